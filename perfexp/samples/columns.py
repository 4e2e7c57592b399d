"""Which column of a table of samples belongs to which vertex."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfexp.errors import InputError
from perfexp.graphs.graph import Graph
from perfexp.output.spreadsheets import as_text
from perfexp.text.cells import excerpt, loosely

_ROW_LABEL = re.compile(r"|unnamed: \d+|__index_level_\d+__|index|run|sample|draw|row|id|#")
_NUMBERED = re.compile(r"[^\W\d]*[ _.]?(\d+)")  # 7, V7, x_7, vertex 7


class SampleRows(NamedTuple):
    values: NDArray  # one row per sample, perhaps as floats
    lines: NDArray[np.int64] | None = None  # of a text file


class SampleStream(NamedTuple):
    source: str
    batches: Iterator[SampleRows]
    rough_size: int = 0  # for a progress bar
    names: list[str] | None = None
    first_row_may_be_names: bool = False


def data_columns(graph: Graph, names: Sequence[str]) -> list[int]:
    """All columns but those that label the rows, such as pandas' index."""
    labels = [i for i, name in enumerate(names) if labels_rows(name)]
    extra = set(labels[: max(len(names) - graph.n, 0)])
    return [i for i in range(len(names)) if i not in extra]


def labels_rows(name: str) -> bool:
    return bool(_ROW_LABEL.fullmatch(name.strip().lower()))


def is_numbering(names: Sequence[str]) -> bool:
    """Whether the names are 0, 1, 2, … or 1, 2, 3, …, as programs give to columns."""
    numbers = [_number(name) for name in names]
    return any(numbers == [str(i + first) for i in range(len(names))] for first in (0, 1))


def columns_by_name(graph: Graph, names: Sequence[str]) -> NDArray[np.int64] | None:
    """Each vertex's column, if the names are those of the vertices."""
    spellings: list[Callable[[str], str]] = [str, loosely, _number]  # strictest first
    if any(name.startswith("''") for name in names):  # as we write them in CSV
        names = [name[1:] if as_text(name[1:]) == name else name for name in names]
    for spelling in spellings if len(names) == graph.n else []:
        column = {spelling(name): i for i, name in enumerate(names)}
        order = [column.get(spelling(str(node)), -1) for node in graph.nodes]
        if len(set(order) - {-1}) == graph.n:
            return np.array(order, dtype=np.int64)
    return None


def by_vertex(graph: Graph, stream: SampleStream) -> Iterator[SampleRows]:
    """The batches, with column v for vertex v."""
    try:
        first = next(stream.batches, None)
    except InputError:  # a column that is no vertex explains its odd cells
        if len(stream.names or []) != graph.n:
            _refuse_misnamed(graph, stream.source, stream.names or [])
        raise
    if first is None:
        return
    order, skip = _arrange(graph, stream, first.values)
    rest = SampleRows(first.values[skip:], None if first.lines is None else first.lines[skip:])
    for batch in chain([rest], stream.batches):
        if batch.values.shape[1] != first.values.shape[1]:
            raise InputError(f"{stream.source} has rows of different lengths.")
        yield batch._replace(values=batch.values.take(order, axis=1))


def _arrange(graph: Graph, stream: SampleStream, values: NDArray) -> tuple[NDArray[np.int64], int]:
    """Each vertex's column, and 1 if the first row of `values` turns out to be a header."""
    (rows, width), names = values.shape, stream.names or []
    extra = int(width == graph.n + 1 and _counts_rows(values[:, 0]))
    if width - extra != graph.n:
        _refuse_misnamed(graph, stream.source, names)
        hint = "It seems to be transposed." if rows == graph.n else "Is this the right graph?"
        raise InputError(
            f"{stream.source} has {width:,} columns, but the graph has {graph.n:,} vertices. "
            f"Give one sample per row and one column per vertex. {hint}"
        )
    values, names = values[:, extra:], names[extra:]
    readings = [(np.arange(graph.n), 0)]
    if stream.first_row_may_be_names:
        by_name = columns_by_name(graph, [str(int(value)) for value in values[0]])
        readings += [] if by_name is None else [(by_name, 1)]
    elif (by_name := columns_by_name(graph, names)) is not None:
        readings = [(by_name, 0), *(readings if is_numbering(names) else [])]
    elif not is_numbering(names) and names != list(map(str, graph.nodes)):
        _refuse_misnamed(graph, stream.source, names)
    # A header of numbers may name the vertices, or count the columns, or be a first sample.
    # Only under the right reading are the colorings proper.
    order, skip = min(readings, key=lambda reading: _clashes(graph, values[:64], reading[0]))
    return order + extra, skip


def _refuse_misnamed(graph: Graph, source: str, names: Sequence[str]) -> None:
    """Raise if some of the columns are named by vertices, given that not all are."""
    missing = {loosely(str(node)): str(node) for node in graph.nodes}
    stray = [name for name in names if missing.pop(loosely(name), None) is None]
    if len(stray) == len(names):
        return
    none, joint = ("none", "and") if len(names) == graph.n else ("no column", "but")
    causes = [f"{none} is named {excerpt(name)}" for name in list(missing.values())[:1]]
    more = f" ({len(stray) - 1:,} more like it)" if stray[1:] else ""
    causes += [f"the column {excerpt(name)} is no vertex of its own{more}" for name in stray[:1]]
    raise InputError(
        f"{source}: {', and '.join(causes) or 'the names are not distinct'}. It has "
        f"{len(names):,} columns, {joint} the graph has {graph.n:,} vertices. Name one column by "
        "each vertex, or drop the header to match them by position."
    )


def _counts_rows(column: NDArray) -> bool:
    """Colors may rise by 1 for a row or two by chance, so a short count must start at 0 or 1."""
    rises = (np.diff(column.astype(float)) == 1).all()
    return bool(rises and (len(column) > 2 or column[0] in (0, 1)))


def _clashes(graph: Graph, values: NDArray, order: NDArray) -> int:
    tails, heads = graph.edges()
    return sum(int(np.count_nonzero(row[tails] == row[heads])) for row in values[:, order])


def _number(name: str) -> str:
    match = _NUMBERED.fullmatch(loosely(name))
    return (match[1].lstrip("0") or "0") if match else loosely(name)
