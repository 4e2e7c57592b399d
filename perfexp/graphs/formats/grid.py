"""A matrix written out as text, with or without labels along its top and its left side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from perfexp.graphs.formats.listing import Listing, check_records
from perfexp.output.wording import counted
from perfexp.text.cells import entry, excerpt, is_whole
from perfexp.text.decoding import TextFile
from perfexp.text.rows import Fields, Row
from perfexp.text.tables import Table, find_table


def are_labels(cells: Sequence[str]) -> bool:
    return all(cells) and len(set(cells)) == len(cells)


def has_words(cells: Sequence[str]) -> bool:
    return any(entry(cell) is None for cell in cells)


@dataclass(frozen=True)
class Frame:
    """Where in a file the matrix lies, as its first rows show."""

    table: Table  # whose sample starts with the matrix
    columns: slice  # without the empty ones on either side
    size_row: Row | None  # a line above it with the number of rows

    def sample(self) -> list[list[str]]:
        """R and pandas may write nothing at all above the labels of the rows."""
        rows = [row.cells[self.columns] for row in self.table.sample]
        if len(rows[0]) == len(rows[-1]) - 1:
            rows[0] = ["", *rows[0]]
        return rows


def find_frame(file: TextFile, delimiter: str | None) -> Frame | None:
    table = find_table(file, delimiter=delimiter, header=False)
    rows, titles, size_row = list(table.sample), list(table.titles), None
    if not rows:
        return None
    width = len(rows[-1].cells)
    while len(rows[0].cells) < width - 1 and has_words(rows[0].cells):
        titles.append(rows.pop(0))
    first = rows[0].cells
    is_size = len(first) < min(width, 3) and all(map(is_whole, first))
    if is_size and int(first[0]) in (width, width - 1, len(rows) - 1) and first != ["0", "1"]:
        size_row = rows.pop(0)
    used = [at for row in rows for at, cell in enumerate(row.cells) if cell]
    columns = slice(min(used, default=0), max(used, default=0) + 1)
    return Frame(replace(table, titles=titles, sample=rows), columns, size_row)


@dataclass(frozen=True)
class Grid:
    """A whole matrix. Its first row and column stay text until it is known if they are labels."""

    frame: Frame
    top: list[str]
    left: list[str]  # both start with the corner
    inner: NDArray[np.int32]  # the row and the column of each other entry that is not 0
    weighted: bool

    def error(self, cause: str) -> Exception:
        return self.frame.table.file.error(cause, self.frame.table.sample[0].line)

    def entries(self, has_top: bool, has_left: bool) -> tuple[np.ndarray, np.ndarray]:
        """The rows and the columns of the entries that are not 0, counted without the labels."""
        across = [] if has_top else self._not_zero(self.top, has_left)
        down = [] if has_left else self._not_zero(self.left, 1)
        rows = np.concatenate([np.zeros_like(across), down, self.inner[0]]).astype(np.int32)
        columns = np.concatenate([across, np.zeros_like(down), self.inner[1]]).astype(np.int32)
        return rows - has_top, columns - has_left

    def listing(self) -> Listing:
        table = self.frame.table
        listing = Listing(table.file)
        listing.note(f"skipped {counted(len(table.titles), 'row')} above the matrix", table.titles)
        listing.note("ignored the values of the entries", self.weighted)
        return listing

    def _not_zero(self, cells: list[str], start: int) -> list[int]:
        for cell in cells[start:]:
            if entry(cell) is None:
                raise self.error(f"{excerpt(cell)} is neither a number nor one of distinct labels.")
        return [at for at in range(start, len(cells)) if entry(cells[at])]


def read_grid(file: TextFile, delimiter: str | None) -> Grid:
    if (frame := find_frame(file, delimiter)) is None:
        raise file.error("the file holds no matrix.", len(file.preview) or 1)
    table, top = frame.table, frame.sample()[0]
    start, stop = frame.columns.start, frame.columns.start + len(top)
    left, inner, weighted, found = top[:1], [np.zeros((2, 0), np.int32)], False, 0
    for block in table.rows():
        rows = table.without_comments(block[block.lines > table.sample[0].line])
        fields, row, column = rows.flatten()
        uneven = rows.widths < stop
        uneven[row[((column < start) | (column >= stop)) & (fields.lengths() > 0)]] = True
        rows.refuse(uneven, f"expected {len(top):,} fields like the matrix's first row, but found")
        inside = (start < column) & (column < stop)
        values = _values(fields[inside])
        places = np.array([row[inside] + len(left), column[inside] - start], np.int32)
        inner.append(places[:, values != 0])
        left += fields[column == start].texts()
        weighted |= not np.isin(values, (0, 1)).all()
        check_records(file, found := found + inner[-1].shape[1])
    return Grid(frame, top, left, np.concatenate(inner, axis=1), weighted)


def _values(fields: Fields) -> NDArray[np.float64]:
    values, filled = np.zeros(len(fields)), fields.lengths() > 0
    plain = filled & fields.start_with("0123456789")
    values[plain] = fields[plain].reals()
    others = filled & ~plain
    for at, text in zip(np.flatnonzero(others), fields[others].texts(), strict=True):
        if (value := entry(text)) is None:
            raise fields.error(at, f"expected a number, but found {excerpt(text)}.")
        values[at] = value
    return values
