"""Reading a graph file of any format."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from inspect import isgeneratorfunction
from os import PathLike
from typing import Any

import numpy as np

from perfexp.errors import InputError, InputWarning, unknown_name, whole_number
from perfexp.graphs.formats.catalog import FORMATS
from perfexp.graphs.formats.detection import format_function, recognize
from perfexp.graphs.formats.evidence import several_in_one
from perfexp.graphs.formats.listing import GraphFile, Listing, Listings, UnclearError
from perfexp.graphs.graph import Graph
from perfexp.graphs.palette_files import GraphWithLists
from perfexp.output.wording import counted

_NAMES = {alias: name for name, format in FORMATS.items() for alias in (name, *format.aliases)}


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
    options = {"header": header, "delimiter": delimiter, "columns": columns}
    return read_described(path, format=format, index=index, encoding=encoding, **options)[0]


def read_described(
    path: str | PathLike[str], index: int | None = None, **options: Any
) -> tuple[Graph, str, str]:
    """The graph, its format, and the layout that was inferred or given, if the format has one."""
    wanted, count, listing = 0 if index is None else whole_number("index", index, 0), 0, None
    with _graphs_in(path, **options) as (file, format, graphs):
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
    return _simplify(listing), format, listing.layout


def read_graphs(path: str | PathLike[str], **options: Any) -> Iterator[Graph]:
    """Every graph of a file, in one pass."""
    with _graphs_in(path, **options) as (*_, graphs):
        yield from (_simplify(read()) for read in graphs)


def count_graphs(path: str | PathLike[str], **options: Any) -> int:
    """The number of graphs in a file. Where the format holds only one, it is not read."""
    with _graphs_in(path, **options) as (*_, graphs):
        return sum(1 for _ in graphs)


@contextmanager
def _graphs_in(
    path: str | PathLike[str], format: Any = None, encoding: str | None = None, **options: Any
) -> Iterator[tuple[GraphFile, str, Listings]]:
    if format is not None and str(format).lower() not in _NAMES:
        raise unknown_name("format", format, _NAMES)
    options = {name: value for name, value in options.items() if value is not None}
    with GraphFile(path, encoding) as file:
        vars(file).update(options)
        by_name = None
        try:
            if not (name := _NAMES[format.lower()] if format else recognize(file, options)):
                by_name = next((n for n in FORMATS if file.suffix in FORMATS[n].suffixes), None)
                name = by_name or "edgelist"
            for unused in (option for option in options if option not in FORMATS[name].options):
                cause = f"--{unused} is for edge lists, and this is read as {name}."
                raise file.error(f"{cause} Leave it out, or give --format edgelist.")
            yield file, name, _each(file, name)
        except InputError as error:
            hints = list(_advice(file, options, error)) if isinstance(error, UnclearError) else []
            if by_name:
                hints.append(f"(Read as {by_name} because of its name; --format overrides that.)")
            raise InputError(" ".join([str(error), *hints])) from None


def _each(file: GraphFile, format: str) -> Listings:
    read = format_function("read", format)
    graphs = read(file) if isgeneratorfunction(read) else iter([partial(read, file)])
    if (first := next(graphs, None)) is None:
        raise file.error("the file holds no graph.", max(len(file.preview), 1))
    yield first
    yield from graphs


def _advice(file: GraphFile, options: dict[str, Any], error: UnclearError) -> Iterator[str]:
    """The flags under which the start of the file does read, with what they make of it."""
    for flags in error.tries:
        vars(start := file.start()).update(options | flags)
        with suppress(InputError):
            listing = next(_each(start, flags["format"]))()
            graph = Graph.from_edges(len(listing.nodes), *listing.ends())
            header = " --header" if flags.get("header") else ""
            what = f"{'it' if file.fits_in_head else 'its start'} has n = {graph.n:,}"
            if not several_in_one(listing.nodes, np.transpose(listing.ends())):
                yield f"With --format {flags['format']}{header}, {what}, m = {graph.m:,}."


def _simplify(listing: Listing) -> Graph:
    """The simple undirected graph, and one warning with all that there is to say about it."""
    file, nodes = listing.file, listing.nodes
    # A guess at the encoding matters only if it shows in a name.
    names = () if isinstance(nodes, range) else map(str, nodes)
    if file.guessed_line and not all(map(str.isascii, names)):
        if file.foreign_line:
            cause = "this is neither UTF-8 nor Western text."
            raise file.error(f"{cause} Give --encoding, such as cp1251 or gbk.", file.foreign_line)
        guess = f"read line {file.guessed_line}, which is not UTF-8, as Windows-1252"
        listing.note(f"{guess} (give --encoding if names look wrong)")
    graph, loops = Graph.from_edges(len(nodes), *listing.ends(), nodes), listing.loops()
    repeats = listing.records - loops - graph.m
    listing.note(f"dropped {counted(loops, 'self-loop')}", loops)
    listing.note(f"merged {counted(repeats, 'repeated or reversed edge')}", repeats)
    if listing.notes:
        layout = f" (Read with {listing.layout}.)" if listing.layout else ""
        message = f"{file.path}: {'; '.join(listing.notes)}.{layout}"
        warnings.warn(message, InputWarning, stacklevel=4)
    if listing.allowed:
        return GraphWithLists(graph.indptr, graph.indices, nodes, listing.allowed)
    return graph
