"""Matrix Market: a square matrix, whose entries off the diagonal are edges unless they are 0."""

import re
from collections.abc import Iterable
from itertools import islice

import numpy as np

from perfexp.graphs.formats.listing import Listing, cut_short, edge_count, unrank, vertex_count
from perfexp.text.cells import is_whole
from perfexp.text.decoding import TextFile
from perfexp.text.rows import Row, Rows, preview_words, read_rows, take_header

_BANNER = re.compile(r"\s*%+\s*Matrix\s?Market\b(.*)", re.IGNORECASE)
_COMMENTED_SIZE = re.compile(r"%\s*(\d+)\s+(\d+)\s+(\d+)\s*")
_COMMENTS = "%#"
_VALUES = "ignored the values of the entries"


def recognizes(file: TextFile) -> bool:
    """By its banner, or else by a first line `n n entries` that fits what follows."""
    if _banner(file) is not None:
        return True
    size = next(preview_words(file, _COMMENTS), [])
    if len(size) != 3 or size[0] != size[1] or not all(map(is_whole, size)):
        return False
    entries = list(islice(preview_words(file, _COMMENTS), 1, None))
    ends = (end for words in entries for end in words[:2])
    fits = len(entries) == int(size[2]) if file.fits_in_head else len(entries) < int(size[2])
    return fits and all(is_whole(end) and 1 <= int(end) <= int(size[0]) for end in ends)


def read(file: TextFile) -> Listing:
    banner = _banner(file) or []
    if "vector" in banner:
        raise file.error("this is a vector; a graph needs a square matrix.", 1)
    size, body = _take_size(file, banner)
    entries = (rows.without_comments(_COMMENTS) for rows in body)
    dense = "array" in banner or (not banner and _is_bare_array(file))
    if len(size.cells) != (2 if dense else 3):
        wanted = "rows and columns" if dense else "rows, columns and entries"
        raise file.error(f"expected the numbers of {wanted}.", size.line)
    n, width = (vertex_count(file, word, size.line) for word in size.cells[:2])
    if n != width:
        cause = f"an adjacency matrix must be square; this one is {n:,} × {width:,}."
        raise file.error(cause, size.line)
    listing = Listing(file, range(1, n + 1))
    (_read_array if dense else _read_coordinates)(listing, size, entries, banner)
    return listing


def _banner(file: TextFile) -> list[str] | None:
    found = next(filter(None, map(_BANNER.match, file.preview[:20])), None)
    return found[1].lower().split() if found else None


def _take_size(file: TextFile, banner: list[str]) -> tuple[Row, Iterable[Rows]]:
    """The size line and the rest. Some comment it out, to pass the file off as an edge list."""
    if "pattern" in banner and len(next(preview_words(file, _COMMENTS), [])) == 2:
        for line, text in enumerate(file.preview[:100], 1):
            if found := _COMMENTED_SIZE.fullmatch(text):
                return Row(line, list(found.groups())), read_rows(file)
    return take_header(file, read_rows(file), _COMMENTS)


def _is_bare_array(file: TextFile) -> bool:
    return [len(words) for words in islice(preview_words(file, _COMMENTS), 2)] == [2, 1]


def _read_coordinates(listing: Listing, size: Row, body: Iterable[Rows], banner: list[str]) -> None:
    declared = edge_count(listing.file, size.cells[2], size.line)
    n, found, line = len(listing.nodes), 0, size.line
    for rows in filter(len, body):
        rows.refuse(rows.widths < 2, "an entry needs a row and a column, but found")
        tails, heads = rows.column(0).vertices(n), rows.column(1).vertices(n)
        present = np.ones(len(rows), bool)
        if "pattern" not in banner and (valued := rows.widths > 2).any():
            present[valued] = rows[valued].column(2).reals() != 0
            if "complex" in banner:
                present |= rows.column(3).reals() != 0
            listing.note(_VALUES)
            listing.note("dropped the entries that are 0", not present.all())
        listing.add(tails[present], heads[present])
        found, line = found + len(rows), int(rows.lines[-1])
    if found < declared:
        raise cut_short(listing.file, found, declared, "entries", line)
    listing.note(
        f"found {found:,} entries where the header declares {declared:,}", found > declared
    )


def _read_array(listing: Listing, size: Row, body: Iterable[Rows], banner: list[str]) -> None:
    """Column by column; of a symmetric matrix only the lower triangle, of a skew one its inside."""
    n, line = len(listing.nodes), size.line
    parts, skew = 2 if "complex" in banner else 1, "skew-symmetric" in banner
    triangular = skew or "symmetric" in banner or "hermitian" in banner
    declared = parts * ((n - skew) * (n - skew + 1) // 2 if triangular else n * n)
    found, nonzero = 0, [np.zeros(0, np.int64)]
    for rows in filter(len, body):
        fields = rows.flatten()[0]
        if found + len(fields) > declared:
            raise fields.error(declared - found, f"the matrix has more than {declared:,} values.")
        nonzero.append((found + np.flatnonzero(fields.reals())) // parts)
        found, line = found + len(fields), int(rows.lines[-1])
    if found < declared:
        raise cut_short(listing.file, found, declared, "values", line)
    top = np.arange(n) + skew if triangular else np.zeros(n, np.int64)
    columns, offsets = unrank(np.unique(np.concatenate(nonzero)), n - top)
    listing.add(top[columns] + offsets, columns)
    listing.note(_VALUES)
