"""An adjacency matrix as rows of text, as NumPy, pandas, R and spreadsheets write it."""

import numpy as np
from numpy.typing import NDArray

from perfexp.graphs.formats.edge_columns import names_source_and_target
from perfexp.graphs.formats.grid import Grid, are_labels, entry, find_frame, has_words, read_grid
from perfexp.graphs.formats.listing import DIRECTIONS, Listing
from perfexp.graphs.formats.names import ints_if_plain
from perfexp.text.cells import is_whole
from perfexp.text.decoding import TextFile

_TOO_WIDE_FOR_EDGES = 100  # columns


def recognizes(file: TextFile, *, header: bool | None = None, delimiter: str | None = None) -> bool:
    """A few edges with their weights make a square of numbers too, so the entries must tell."""
    frame = find_frame(file, delimiter)
    if frame is None or len(rows := frame.sample()) < 2:
        return False
    if len(rows[0]) > _TOO_WIDE_FOR_EDGES:
        numbers = len(rows) > 3 and len(rows[1]) == len(rows[0]) and not has_words(rows[-1][1:])
        numbers = numbers and not rows[1][0].endswith(":")
        return numbers and not names_source_and_target(frame.table.sample)
    if any(len(row) != len(rows[0]) for row in rows):
        return False
    top, left = rows[0], [row[0] for row in rows]
    wordy = sum(has_words(row[1:]) for row in rows[1:])
    if (
        wordy <= 1 < len(rows) - 2
        and has_words(left[1:])
        and are_labels(left[1:])
        and set(left[1:]) <= set(top[1:])
    ):
        return True  # if it is cut short or has a bad cell, `read` says so
    if wordy:
        return False
    if (labels := _find_labels(top, left, header)) is None:
        return False
    has_top, has_left = labels
    if has_top and has_left and has_words(top[1:]) and set(top[1:]) == set(left[1:]):
        return True
    matrix = np.array([[entry(cell) for cell in row[has_left:]] for row in rows[has_top:]], float)
    hollow, symmetric = not matrix.diagonal().any(), (matrix == matrix.T).all()
    if len(matrix) < 3:  # without labels, a list of edges gives the same graph if there is an edge
        return len(matrix) == 2 and hollow and symmetric and (has_left or not matrix.any())
    if hollow and (symmetric or (has_left and has_words(left[1:]))):
        return True
    if names_source_and_target(frame.table.sample):
        return False
    if not _could_be_edges(matrix[:, :2]):
        return bool(hollow or symmetric)
    if hollow:
        cause = "this may be the matrix of a directed graph, or a list of edges with weights."
        line = frame.table.sample[0].line
        raise file.error(f"{cause} Give --format matrix or --format edgelist.", line)
    return False


def read(file: TextFile, *, header: bool | None = None, delimiter: str | None = None) -> Listing:
    grid = read_grid(file, delimiter)
    if (labels := _find_labels(grid.top, grid.left, header)) is None:
        raise grid.error(
            f"an adjacency matrix must be square, but this has {len(grid.left):,} rows of "
            f"{len(grid.top):,} fields. Is it truncated? If its rows and its columns are different "
            "vertices, give --format biadjacency; if it lists edges, --columns 1,2."
        )
    has_top, has_left = labels
    n, (tails, heads) = len(grid.left) - has_top, grid.entries(has_top, has_left)
    _check_size(grid, n, labelled=has_top or has_left)
    if header is None and not has_top:
        _doubt_numbering(grid)
    names = grid.left[has_top:] if has_left else grid.top if has_top else []
    same_labels = has_top and has_left and set(grid.top[1:]) == set(names)
    if same_labels:  # perhaps in another order
        position = {name: v for v, name in enumerate(names)}
        heads = np.array([position[name] for name in grid.top[1:]], np.int32)[heads]
    listing = grid.listing()
    listing.nodes = ints_if_plain(names) if names else range(n)
    listing.add(tails, heads)
    symmetric, hollow = listing.keep_once_if_mutual(), not (tails == heads).any()
    if has_top and has_left and not same_labels and not (symmetric and hollow):
        raise grid.error(
            "the rows and the columns of this matrix have different labels. If they are different "
            "vertices, give --format biadjacency; if not, make the labels agree."
        )
    listing.note(DIRECTIONS, not symmetric)
    complete = n > 2 and grid.weighted and np.count_nonzero(tails != heads) == n * (n - 1)
    listing.note("found no 0 off the diagonal, so every two vertices are joined", complete)
    return listing


def _find_labels(top: list[str], left: list[str], header: bool | None) -> tuple[bool, bool] | None:
    """Whether the first row and the first column are labels. None if no way leaves a square."""
    surplus = len(left) - len(top)
    if surplus == 1:
        fits = header is not False and are_labels(top) and not has_words(left[1:])
        return (True, False) if fits else None
    if surplus == -1:
        fits = not header and are_labels(left) and not has_words(top[1:])
        return (False, True) if fits else None
    if surplus:
        return None
    numbered = not top[0] and all(map(is_whole, top[1:] + left[1:]))
    wanted = numbered or has_words(top) if header is None else header
    if wanted and are_labels(top[1:]) and are_labels(left[1:]):
        return True, True
    return None if header or has_words(top + left) else (False, False)


def _could_be_edges(ends: NDArray[np.float64]) -> bool:
    are_vertices = np.isfinite(ends).all() and (ends >= 0).all() and (ends == ends.round()).all()
    distinct = len(np.unique(ends, axis=0)) == len(ends)
    return bool(are_vertices and distinct and (ends[:, 0] != ends[:, 1]).all())


def _check_size(grid: Grid, n: int, *, labelled: bool) -> None:
    frame = grid.frame
    if frame.size_row and int(frame.size_row.cells[0]) != n:
        cause = (
            f"this line gives the size {frame.size_row.cells[0]}, but the matrix has {n:,} rows."
        )
        raise frame.table.file.error(cause, frame.size_row.line)
    padded = len(frame.table.sample[0].cells) > len(grid.top)
    if padded and not labelled and not all(grid.top):
        raise grid.error("empty cells hide the size of this matrix. Write 0 in them.")


def _doubt_numbering(grid: Grid) -> None:
    """Labels 1 to n with a 0 in the corner make a symmetric matrix of one more vertex."""
    numbering = [float(v) for v in range(len(grid.top))]
    counts = list(map(entry, grid.top)) == numbering == list(map(entry, grid.left))
    if counts and len(numbering) > 3 and not grid.weighted:
        raise grid.error("the first row may be labels or weights. Give --header or --no-header.")
