"""Reading a graph file of any format."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from os import PathLike
from typing import Any

from perfexp.errors import InputError, InputWarning, whole_number
from perfexp.graphs.formats.catalog import FORMATS, LAST_RESORT
from perfexp.graphs.formats.detection import by_name, canonical, reader, recognize
from perfexp.graphs.formats.listing import Listing
from perfexp.graphs.graph import Graph
from perfexp.output.wording import counted
from perfexp.text.decoding import TextFile


def read_graph(
    path: str | PathLike[str],
    *,
    format: str | None = None,
    index: int | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    columns: str | None = None,
) -> Graph:
    """The simple undirected graph in a file, which may be compressed by gzip, bzip2 or xz.

    Whatever is not given is found from the file. One `InputWarning` says what was dropped, merged
    or assumed, and `InputError` names the line and the cause if the file cannot be read.

    Args:
        path: the file, or "-" for standard input.
        format: such as dimacs, graphml, matrix or edgelist; `perfexp info --help` lists them all.
        index: which graph of a file that holds several, from 0.
        encoding: of a file that is neither UTF-8, UTF-16 nor Windows-1252.
        header: whether the first row of an edge list or a matrix is a header.
        delimiter: between the fields of a row: one character, "tab" or "space".
        columns: the two that hold an edge list's ends, as "from,to" or, counting from 1, "2,3".

    >>> import pathlib, perfexp
    >>> _ = pathlib.Path("friends.csv").write_text("from,to\\nAnn,Bo\\nBo,Cy\\n")
    >>> perfexp.read_graph("friends.csv").nodes
    ['Ann', 'Bo', 'Cy']
    """
    wanted = 0 if index is None else whole_number("index", index, 0)
    options = {"header": header, "delimiter": delimiter, "columns": columns}
    with _graphs_in(path, format, encoding, options) as (file, graphs):
        count, listing = 0, None
        for count, read in enumerate(graphs, 1):
            if count == wanted + 1:
                listing = read()
                if index is not None:
                    break
    if listing is None:
        held = counted(count, "graph")
        raise file.error(f"there is no index {wanted:,} in a file of {held}; they count from 0.")
    several = index is None and count > 1
    listing.note(f"read the first of {count:,} graphs (give --index for another)", several)
    return _simplify(listing)


def read_graphs(
    path: str | PathLike[str], *, format: str | None = None, encoding: str | None = None
) -> Iterator[Graph]:
    """Every graph of a file, in one pass."""
    with _graphs_in(path, format, encoding, {}) as (_, graphs):
        for read in graphs:
            yield _simplify(read())


def count_graphs(
    path: str | PathLike[str], *, format: str | None = None, encoding: str | None = None
) -> int:
    """The number of graphs in a file. Where the format holds only one, it is not read."""
    with _graphs_in(path, format, encoding, {}) as (_, graphs):
        return sum(1 for _ in graphs)


@contextmanager
def _graphs_in(
    path: str | PathLike[str], format: str | None, encoding: str | None, options: dict[str, Any]
) -> Iterator[tuple[TextFile, Iterator[Callable[[], Listing]]]]:
    """The open file, and for each of its graphs a function that reads it."""
    asked = None if format is None else canonical(format)
    options = {name: value for name, value in options.items() if value is not None}
    with TextFile(path, encoding) as file:
        certain = asked or recognize(file, options)
        name = certain or by_name(file)
        if unused := [option for option in options if option not in FORMATS[name].options]:
            raise file.error(
                f"--{unused[0]} is for edge lists, and this is read as {name}. "
                "Leave it out, or give --format edgelist."
            )
        try:
            yield file, _each(file, name, options)
        except InputError as error:
            if certain or name == LAST_RESORT:
                raise
            hint = f"(Read as {name} because of its name; --format overrides that.)"
            raise InputError(f"{error} {hint}") from None


def _each(file: TextFile, format: str, options: dict[str, Any]) -> Iterator[Callable[[], Listing]]:
    module = reader(format)
    if hasattr(module, "read"):
        yield partial(module.read, file, **options)
        return
    graphs = module.read_each(file, **options)
    if (first := next(graphs, None)) is None:
        raise file.error("the file holds no graph.", max(len(file.preview), 1))
    yield first
    yield from graphs


def _simplify(listing: Listing) -> Graph:
    _doubt_encoding(listing)
    graph, notes = listing.simplify()
    if notes:
        warnings.warn(f"{listing.file.path}: {'; '.join(notes)}.", InputWarning, stacklevel=3)
    return graph


def _doubt_encoding(listing: Listing) -> None:
    """A guess at the encoding matters only if it shows in a name."""
    file, nodes = listing.file, listing.nodes
    if not file.guessed_line or isinstance(nodes, range) or all(str(v).isascii() for v in nodes):
        return
    if file.foreign_line:
        cause = "this is neither UTF-8 nor Western text. Give --encoding, such as cp1251 or gbk."
        raise file.error(cause, file.foreign_line)
    listing.note(
        f"read line {file.guessed_line}, which is not UTF-8, as Windows-1252 "
        "(give --encoding if names look wrong)"
    )
