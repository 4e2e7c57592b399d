"""A graph as a file lists it, self-loops and repeats included, and checks that formats share."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from perfexp.errors import MAX_EDGES, MAX_VERTICES, InputError
from perfexp.text.cells import is_whole
from perfexp.text.decoding import TextFile
from perfexp.text.rows import Rows
from perfexp.text.tables import TextTable, find_table

MAX_RECORDS = 2 * MAX_EDGES  # a file may list each edge in both directions

WEIGHTS = "ignored weights and other extra columns"
VALUES = "ignored the values of the entries"
DIRECTIONS = "ignored the directions of edges"

Listings = Iterator[Callable[[], "Listing"]]  # for each graph of a file, a function that reads it


class GraphFile(TextFile):
    """A file, and what the user said of the table in it."""

    header: bool | None = None
    delimiter: str | None = None
    columns: str | None = None

    @cached_property
    def table(self) -> TextTable:
        """With a header, if there is one, among its rows."""
        return find_table(self, delimiter=self.delimiter, header=False)

    def declared(self, word: str, things: str, line: int) -> int:
        """The number of "vertices" or "edges" that a header gives."""
        if not is_whole(word):
            raise self.expected(f"the number of {things}", word, line)
        self.check_limit(int(word), things, line)
        return int(word)

    def check_limit(self, count: int, things: str, line: int | None = None) -> None:
        if count > (limit := MAX_VERTICES if things == "vertices" else MAX_RECORDS):
            cause = f"{count:,} {things} are more than {limit:,} {things}, the limit."
            raise self.error(cause, line)

    def cut_short(self, found: int, declared: int, things: str, line: int) -> InputError:
        cause = f"the file ends after {found:,} of the {declared:,} {things} that its header"
        return self.error(f"{cause} declares. It is truncated; if not, correct the header.", line)


class UnclearError(InputError):
    """A refusal, with keywords of `read_graph` that might help. They are tried before advised."""

    def __init__(self, error: InputError, *tries: dict[str, Any]) -> None:
        super().__init__(str(error))
        self.tries = tries


class Listing:
    """What a reader fills in: the vertices, edges between their positions, and notes."""

    def __init__(self, file: GraphFile, nodes: Sequence[Hashable] = (), layout: str = "") -> None:
        self.file, self.nodes, self.layout = file, nodes, layout
        self.records = 0
        self.notes: dict[str, None] = {}
        self.allowed: dict[Hashable, list[int]] = {}  # the colors of some vertices, from 0
        self._tails, self._heads = [np.empty(0, np.int32)], [np.empty(0, np.int32)]

    def add(self, tails: ArrayLike, heads: ArrayLike) -> "Listing":
        self._tails.append(np.asarray(tails, np.int32))
        self._heads.append(np.asarray(heads, np.int32))
        self.records += len(self._tails[-1])
        self.file.check_limit(self.records, "edges")
        return self

    def add_rows(self, rows: Rows, column: int, n: int | None = None, first: int = 1) -> None:
        """Add an edge per row, whose ends are in `column` and the next, numbered from `first`."""
        n = len(self.nodes) if n is None else n
        short = rows.widths < column + 2
        rows.refuse(short, "an edge needs two ends, but found", "Is the file truncated?")
        self.add(*(rows.column(end).vertices(n, first) for end in (column, column + 1)))
        self.note(WEIGHTS, np.any(rows.widths > column + 2))

    def keep_once_if_mutual(self) -> bool:
        """Where every edge is listed from both its ends, that is the format's way and no repeat."""
        tails, heads = (ends.astype(np.int64) for ends in self.ends())
        mutual = np.array_equal(np.sort(tails << 32 | heads), np.sort(heads << 32 | tails))
        if mutual:
            self._tails, self._heads = ([ends[tails <= heads]] for ends in self.ends())
            self.records = len(self._tails[0])
        return mutual

    def note(self, what: str, when: object = True) -> None:
        """Tell the user, once, of something that was dropped or assumed."""
        if when:
            self.notes[what] = None

    def ends(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        if len(self._tails) > 1:
            self._tails, self._heads = [np.concatenate(self._tails)], [np.concatenate(self._heads)]
        return self._tails[0], self._heads[0]

    def loops(self) -> int:
        return int(np.count_nonzero(np.equal(*self.ends())))

    def check_count(self, declared: int | None, line: int) -> "Listing":
        """Refuse a file with too few edges. Some published headers count each edge twice."""
        if declared is not None and declared != (found := self.records):
            if found < declared != 2 * found:
                raise self.file.cut_short(found, declared, "edges", line)
            self.note(f"found {found:,} edges where the header declares {declared:,}")
        return self

    def use_labels(self, labels: Iterable[str | None]) -> None:
        """Name the vertices that have a label by it, unless two would then share a name."""
        names = [label or node for node, label in zip(self.nodes, labels, strict=True)]
        if len(set(map(str, names))) < len(names):
            self.note("named the vertices by their ids, since their labels repeat")
        else:
            self.nodes = names


def not_zero(file: GraphFile, body: Iterable[Rows], size: int, line: int) -> NDArray[np.int64]:
    """Where a matrix is not 0, if its `size` values run on from row to row, below `line`."""
    found, positions = 0, [np.zeros(0, np.int64)]
    for rows in body:
        fields = rows.flatten()[0]
        if found + len(fields) > size:
            raise fields.error(size - found, f"the matrix has more than {size:,} values.")
        positions.append(found + np.flatnonzero(fields.reals()))
        found, line = found + len(fields), int(rows.lines[-1])
    if found < size:
        raise file.cut_short(found, size, "values", line)
    return np.concatenate(positions)


def unrank(positions: NDArray[np.int64], lengths: NDArray[np.int64]) -> tuple[NDArray, NDArray]:
    """The row and column of each position, when rows of these lengths are laid end to end."""
    starts = np.cumsum(lengths) - lengths
    rows = np.searchsorted(starts, positions, side="right") - 1
    return rows, positions - starts[rows]
