"""The first rows of what may be an edge list, laid out for `edge_doubts` to look at."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import takewhile

from perfexp.graphs.formats.edge_columns import header_cells
from perfexp.text.cells import MISSING, entry, is_number
from perfexp.text.rows import split_lines
from perfexp.text.tables import Table, is_remark

Cell = float | str  # a number, or else the text
Pair = tuple[Cell, Cell]

_QUANTITY = re.compile(r"[-+$€£]?\.?\d.*|true|false|[-+]?inf(inity)?", re.IGNORECASE)


class FirstRows:
    """A row is its tail, its head and its extras: the later fields, up to any remark."""

    def __init__(self, table: Table, ends: tuple[int, int], *, guessed_delimiter: bool) -> None:
        self.table, self.ends, self.guessed_delimiter = table, ends, guessed_delimiter
        self.header = header_cells(table)
        # Joined files repeat their header.
        self.rows = [r for r in table.sample if not table.header or r.cells != table.header.cells]
        self.texts = [self.from_ends_on(row.cells) for row in self.rows]
        self.filled = [[_typed(text) for text in texts if text] for texts in self.texts]
        edges = [cells for cells, t in zip(self.filled, self.texts, strict=True) if all(t[:2])]
        self.pairs: list[Pair] = [(cells[0], cells[1]) for cells in edges if len(cells) > 1]
        self.tails, self.heads = [u for u, _ in self.pairs], [v for _, v in self.pairs]
        self.extras = [cell for cells in edges for cell in cells[2:]]
        self.names = {*self.tails, *self.heads}
        self.words = sorted(name for name in self.names if isinstance(name, str))
        self.numbers = sorted(name for name in self.names if isinstance(name, float))

    @cached_property
    def many_filled(self) -> list[list[Cell]]:
        """Like `filled`, for as many rows as the file's preview holds."""
        file, start = self.table.file, self.rows[0].line
        lines = enumerate(file.preview[start - 1 :], start)
        rows = split_lines(
            file, [line for line in lines if not is_remark(line[1])], self.table.delimiter
        )
        return [[_typed(text) for text in self.from_ends_on(row.cells) if text] for row in rows]

    def from_ends_on(self, cells: list[str]) -> list[str]:
        ends = [cells[end] for end in self.ends if end < len(cells)]
        return before_remark([*ends, *cells[max(self.ends) + 1 :]])


def before_remark(cells: list[str]) -> list[str]:
    """A comment, or the dict that networkx writes, may follow the ends."""
    return [*cells[:2], *takewhile(lambda cell: not cell.startswith(("{", "#", "%")), cells[2:])]


def is_quantity(cell: Cell) -> bool:
    """A number, a date or the like, which no one would take for a word of a name."""
    return isinstance(cell, float) or cell.lower() in MISSING or bool(_QUANTITY.fullmatch(cell))


def is_id(cell: Cell) -> bool:
    return isinstance(cell, float) and cell.is_integer() and cell >= 0


def distinct(items: Iterable[object]) -> bool:
    return len(set(listed := list(items))) == len(listed)


def are_simple(pairs: Sequence[Pair]) -> bool:
    """Whether these edges have no loop, and none comes twice in the same direction."""
    return distinct(pairs) and all(u != v for u, v in pairs)


def meet(pairs: Sequence[Pair]) -> bool:
    """Whether some name is in both columns. If none is, the graph would have to be bipartite."""
    return not {u for u, _ in pairs}.isdisjoint(v for _, v in pairs)


def _typed(text: str) -> Cell:
    return entry(text) or 0.0 if is_number(text) else text
