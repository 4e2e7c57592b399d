"""A matrix as rows of text, as NumPy, pandas, R and spreadsheets write it.

It may have labels along its top and its left side, and titles or its size above.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from perfexp.errors import InputError
from perfexp.graphs.formats.ends import names_the_ends
from perfexp.graphs.formats.listing import DIRECTIONS, VALUES, GraphFile, Listing, UnclearError
from perfexp.graphs.formats.names import ints_if_plain
from perfexp.output.wording import counted
from perfexp.text.cells import entry, excerpt, is_whole
from perfexp.text.rows import Fields

_TOO_WIDE_FOR_EDGES = 100  # columns
_LABELS_OR_WEIGHTS = "the first row may be labels or weights. Give --header or --no-header."


class _Matrix:
    """Where a matrix lies, as its first rows show."""

    def __init__(self, file: GraphFile) -> None:
        rows, self.titles, self.size = list(file.table.sample), len(file.table.titles), None
        if not rows:
            raise file.error("the file holds no matrix.", len(file.preview) or 1)
        width = len(rows[-1].cells)
        while len(rows[0].cells) < width - 1 and _has_words(rows[0].cells):
            rows, self.titles = rows[1:], self.titles + 1
        first = rows[0].cells
        is_size = len(first) < min(width, 3) and all(map(is_whole, first)) and first != ["0", "1"]
        if is_size and int(first[0]) in (width, width - 1, len(rows) - 1):
            self.size = int(rows.pop(0).cells[0])
        used = [at for row in rows for at, cell in enumerate(row.cells) if cell]
        self.file, self.sample, self.margin = file, rows, min(used)
        self.rows = [row.cells[self.margin : max(used) + 1] for row in rows]
        if len(self.rows[0]) == len(self.rows[-1]) - 1:  # R writes nothing above the rows' labels
            self.rows[0].insert(0, "")
        self.top, self.left = self.rows[0], [cells[0] for cells in self.rows]

    def error(self, cause: str) -> InputError:
        return self.file.error(cause, self.sample[0].line)

    def read(self) -> "_Matrix":
        """Read the rest. The first row and column stay text until it is known if they label."""
        start, stop = self.margin, self.margin + len(self.top)
        self.left, self.inner, self.weighted = self.top[:1], [], False
        for block in replace(self.file.table, sample=self.sample).rows():
            rows = block[block.lines > self.sample[0].line]
            values = _values(rows.rectangle(start, stop, range(start + 1, stop)))
            row, column = np.divmod(np.flatnonzero(values), max(stop - start - 1, 1))
            self.inner.append(np.array([row + len(self.left), column + 1], np.int32))
            self.left += rows.column(start).texts()
            self.weighted |= not np.isin(values, (0, 1)).all()
        return self

    def listing(self, has_top: bool, has_left: bool) -> tuple[Listing, np.ndarray, np.ndarray]:
        """With no edge yet, and the rows and the columns of the entries that are not 0."""
        border = {(0, at): cell for at, cell in enumerate(self.top) if not has_top}
        border |= {(at, 0): cell for at, cell in enumerate(self.left)}
        border = {at: cell for at, cell in border.items() if at[0] >= has_top and at[1] >= has_left}
        for cell in (cell for cell in border.values() if entry(cell) is None):
            raise self.error(f"{excerpt(cell)} is neither a number nor one of distinct labels.")
        outer = np.array([at for at, cell in border.items() if entry(cell)], np.int32)
        rows, columns = np.concatenate([outer.reshape(-1, 2).T, *self.inner], axis=1)
        labels = " and ".join(["columns"] * has_top + ["rows"] * has_left) or "neither side"
        listing = Listing(self.file, layout=f"{self.file.table.layout}, labels on {labels}")
        listing.note(f"skipped {counted(self.titles, 'row')} above the matrix", self.titles)
        listing.note(VALUES, self.weighted)
        return listing, rows - has_top, columns - has_left

    def find_labels(self) -> tuple[bool, bool] | None:
        """Whether the first row and the first column are labels. None if no square is left."""
        top, left, header = self.top, self.left, self.file.header
        if len(left) == len(top) + 1:
            fits = header is not False and _are_labels(top) and not _has_words(left[1:])
            return (True, False) if fits else None
        if len(left) != len(top):
            fits = not header and _are_labels(left) and not _has_words(top[1:])
            return (False, True) if fits and len(left) == len(top) - 1 else None
        numbered = not top[0] and all(map(is_whole, top[1:] + left[1:]))
        wanted = numbered or _has_words(top) if header is None else header
        if wanted and _are_labels(top[1:]) and _are_labels(left[1:]):
            return True, True
        return None if header or _has_words(top + left) else (False, False)


def is_square(file: GraphFile) -> bool:
    """A few edges with their weights make a square of numbers too, so the entries must tell."""
    if len(file.table.sample) < 2:
        return False
    rows, top, left = (matrix := _Matrix(file)).rows, matrix.top, matrix.left
    if len(top) > _TOO_WIDE_FOR_EDGES:
        numbers = len(rows) > 3 and len(rows[1]) == len(top) and not _has_words(rows[-1][1:])
        return numbers and not left[1].endswith(":") and not names_the_ends(matrix.sample)
    if any(len(row) != len(top) for row in rows):
        return False
    wordy = sum(_has_words(row[1:]) for row in rows[1:])
    labelled = _has_words(left[1:]) and _are_labels(left[1:]) and set(left[1:]) <= set(top[1:])
    if labelled and (wordy <= 1 < len(rows) - 2 or (not wordy and len(left) == len(top))):
        return True  # if it is cut short or has a bad cell, reading says so
    if wordy or (labels := matrix.find_labels()) is None:
        return False
    has_top, has_left = labels
    values = np.array([[entry(cell) for cell in row[has_left:]] for row in rows[has_top:]], float)
    hollow, symmetric = not values.diagonal().any(), (values == values.T).all()
    if len(values) < 3:  # without labels, a list of edges gives the same graph if there is an edge
        return len(values) == 2 and hollow and symmetric and (has_left or not values.any())
    if hollow and (symmetric or (has_left and _has_words(left[1:]))):
        return True
    if names_the_ends(matrix.sample):
        return False
    ends = values[:, :2]
    if (ends < 0).any() or (ends % 1).any() or len({(u, v) for u, v in ends if u != v}) < len(ends):
        return bool(hollow or symmetric)  # since the first two columns are no edges
    if hollow:
        error = matrix.error("this may be the matrix of a directed graph, or edges with weights.")
        raise UnclearError(error, {"format": "matrix"}, {"format": "edgelist"})
    return False


def read_square(file: GraphFile) -> Listing:
    top, left = (matrix := _Matrix(file).read()).top, matrix.left
    if (labels := matrix.find_labels()) is None:
        shape = f"{len(left):,} rows of {len(top):,} fields"
        raise matrix.error(f"an adjacency matrix must be square, not {shape}. Is it truncated?")
    has_top, has_left = labels
    if matrix.size not in (None, n := len(left) - has_top):
        raise matrix.error(f"the line above gives the size {matrix.size}, but {n:,} rows follow.")
    if len(matrix.sample[0].cells) > len(top) and not (has_top or has_left or all(top)):
        raise matrix.error("empty cells hide the size of this matrix. Write 0 in them.")
    # Labels 1 to n with a 0 in the corner make a symmetric matrix of one more vertex.
    counts = list(map(entry, top)) == list(range(n)) == list(map(entry, left))
    if counts and file.header is None and n > 3 and not matrix.weighted:
        raise matrix.error(_LABELS_OR_WEIGHTS)
    listing, tails, heads = matrix.listing(has_top, has_left)
    names = left[has_top:] if has_left else top if has_top else []
    listing.nodes = ints_if_plain(names) if names else range(n)
    if same_labels := has_top and has_left and set(top[1:]) == set(names):  # in any order
        position = {name: v for v, name in enumerate(names)}
        heads = np.array([position[name] for name in top[1:]], np.int32)[heads]
    symmetric = listing.add(tails, heads).keep_once_if_mutual()
    if has_top and has_left and not same_labels and (listing.loops() or not symmetric):
        cause = "the rows and the columns of this matrix have different labels. Make them agree, if"
        raise UnclearError(matrix.error(f"{cause} they are the same."), {"format": "biadjacency"})
    listing.note(DIRECTIONS, not symmetric)
    complete = n > 2 and matrix.weighted and np.count_nonzero(tails != heads) == n * (n - 1)
    listing.note("found no 0 off the diagonal, so every two vertices are joined", complete)
    return listing


def read_biadjacency(file: GraphFile) -> Listing:
    """The rows are the vertices of one side of a bipartite graph, and the columns the other's."""
    top, left = (matrix := _Matrix(file).read()).top, matrix.left
    has_corner = not top[0] and _are_labels(top[1:]) and _are_labels(left[1:])
    numberings = [[str(first + at) for at in range(len(top))] for first in (0, 1)]
    if file.header is None and len(top) > 2 and top in numberings:
        raise matrix.error(_LABELS_OR_WEIGHTS)
    has_top = has_corner or _has_words(top[1:]) if file.header is None else file.header
    has_left = (has_top and has_corner) or _has_words(left[has_top:])
    listing, rows, columns = matrix.listing(has_top, has_left)
    sides = {"L": left[has_top:], "R": top[has_left:]}
    listing.nodes = names = [*sides["L"], *sides["R"]]
    if not (has_top and has_left and _are_labels(names)):
        listing.nodes = [f"{side}{v + 1}" for side in sides for v in range(len(sides[side]))]
        listing.note("named the rows L1, L2, … and the columns R1, R2, …")
    return listing.add(rows, columns + len(sides["L"]))


def _are_labels(cells: Sequence[str]) -> bool:
    return all(cells) and len(set(cells)) == len(cells)


def _has_words(cells: Sequence[str]) -> bool:
    return any(entry(cell) is None for cell in cells)


def _values(fields: Fields) -> np.ndarray:
    values, filled = np.zeros(len(fields)), fields.lengths() > 0
    plain = filled & fields.start_with("0123456789")
    values[plain] = fields[plain].reals()
    others = filled & ~plain
    for at, text in zip(np.flatnonzero(others), fields[others].texts(), strict=True):
        if (value := entry(text)) is None:
            raise fields.error(at, f"expected a number, but found {excerpt(text)}.")
        values[at] = value
    return values
