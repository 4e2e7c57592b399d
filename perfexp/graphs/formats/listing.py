"""A graph as a file lists it, self-loops and repeats included, and checks that formats share."""

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from perfexp.errors import MAX_EDGES, MAX_VERTICES
from perfexp.graphs.graph import Graph
from perfexp.output.wording import counted
from perfexp.text.cells import excerpt, is_whole
from perfexp.text.decoding import TextFile
from perfexp.text.rows import Rows

MAX_NESTING = 100
MAX_RECORDS = 2 * MAX_EDGES  # a file may list each edge in both directions

WEIGHTS = "ignored weights and other extra columns"
DIRECTIONS = "ignored the directions of edges"


class Listing:
    """What a reader fills in: the vertices, edges between their positions, and notes."""

    def __init__(self, file: TextFile, nodes: Sequence[Hashable] = ()) -> None:
        self.file = file
        self.nodes = nodes
        self.records = 0
        self._tails = [np.empty(0, np.int32)]
        self._heads = [np.empty(0, np.int32)]
        self._notes: dict[str, None] = {}

    def add(self, tails: ArrayLike, heads: ArrayLike) -> None:
        self._tails.append(np.asarray(tails, np.int32))
        self._heads.append(np.asarray(heads, np.int32))
        self.records += len(self._tails[-1])
        check_records(self.file, self.records)

    def add_rows(self, rows: Rows, column: int, n: int | None = None, first: int = 1) -> None:
        """Add an edge a row, whose ends are in `column` and the next, numbered from `first`."""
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
            self._notes[what] = None

    def ends(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        if len(self._tails) > 1:
            self._tails, self._heads = [np.concatenate(self._tails)], [np.concatenate(self._heads)]
        return self._tails[0], self._heads[0]

    def check_count(self, declared: int | None, line: int) -> None:
        """Refuse a file with too few edges. Some published headers count each edge twice."""
        found = self.records
        if declared is None or declared == found:
            return
        if found < declared != 2 * found:
            raise cut_short(self.file, found, declared, "edges", line)
        self.note(f"found {found:,} edges where the header declares {declared:,}")

    def use_labels(self, labels: Sequence[str | None]) -> None:
        """Name the vertices that have a label by it, unless two would then share a name."""
        names = [label or node for node, label in zip(self.nodes, labels, strict=True)]
        if len(set(map(str, names))) < len(names):
            self.note("named the vertices by their ids, since their labels repeat")
        elif any(labels):
            self.nodes = names

    def simplify(self) -> tuple[Graph, list[str]]:
        """The simple undirected graph, and all that there is to say about it."""
        tails, heads = self.ends()
        graph = Graph.from_edges(len(self.nodes), tails, heads, self.nodes)
        loops = int(np.count_nonzero(tails == heads))
        repeats = self.records - loops - graph.m
        self.note(f"dropped {counted(loops, 'self-loop')}", loops)
        self.note(f"merged {counted(repeats, 'repeated or reversed edge')}", repeats)
        return graph, list(self._notes)


def unrank(
    positions: NDArray[np.int64], lengths: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The row and column of each position, when rows of these lengths are laid end to end."""
    starts = np.cumsum(lengths) - lengths
    rows = np.searchsorted(starts, positions, side="right") - 1
    return rows, positions - starts[rows]


def vertex_count(file: TextFile, word: str, line: int) -> int:
    return _declared(file, word, line, "vertices", MAX_VERTICES)


def edge_count(file: TextFile, word: str, line: int) -> int:
    return _declared(file, word, line, "edges", MAX_RECORDS)


def check_vertices(file: TextFile, n: int) -> None:
    if n > MAX_VERTICES:
        raise file.error(f"the file has more than {MAX_VERTICES:,} vertices, which is the limit.")


def check_records(file: TextFile, records: int) -> None:
    if records > MAX_RECORDS:
        raise file.error(f"the file lists more than {MAX_RECORDS:,} edges, which is the limit.")


def cut_short(file: TextFile, found: int, declared: int, things: str, line: int) -> Exception:
    return file.error(
        f"the file ends after {found:,} of the {declared:,} {things} that its header declares. "
        "It is truncated; if not, correct the header.",
        line,
    )


def _declared(file: TextFile, word: str, line: int, things: str, limit: int) -> int:
    if not is_whole(word):
        raise file.error(f"expected the number of {things}, but found {excerpt(word)}.", line)
    if int(word) > limit:
        raise file.error(f"the header claims {int(word):,} {things}; the limit is {limit:,}.", line)
    return int(word)
