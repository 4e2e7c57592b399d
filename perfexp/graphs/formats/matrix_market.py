"""Matrix Market: a square matrix, whose entries off the diagonal are edges unless they are 0."""

import re
from collections.abc import Iterable
from itertools import islice

import numpy as np

from perfexp.graphs.formats.listing import VALUES, GraphFile, Listing, not_zero, unrank
from perfexp.text.cells import is_whole
from perfexp.text.rows import Row, Rows, preview_words, read_rows, take_header

_BANNER = re.compile(r"\s*%+\s*Matrix\s?Market\b.*", re.IGNORECASE)
_COMMENTED_SIZE = re.compile(r"%\s*(\d+)\s+(\d+)\s+(\d+)\s*")
_COMMENTS = "%#"


def is_mtx(file: GraphFile) -> bool:
    """By its banner, or else by a first line `n n entries` that fits what follows."""
    size = next(lines := preview_words(file, _COMMENTS), [])
    if _banner(file) or len(size) != 3 or size[0] != size[1] or not all(map(is_whole, size)):
        return bool(_banner(file))
    entries = [words[:2] for words in lines]
    fits = len(entries) == int(size[2]) if file.fits_in_head else len(entries) < int(size[2])
    return fits and all(is_whole(v) and 1 <= int(v) <= int(size[0]) for e in entries for v in e)


def read_mtx(file: GraphFile) -> Listing:
    banner, body = _banner(file), read_rows(file, comments=_COMMENTS)
    widths = [len(words) for words in islice(preview_words(file, _COMMENTS), 2)]
    # Some comment the size out, to pass the file off as an edge list.
    hidden = filter(None, map(_COMMENTED_SIZE.fullmatch, file.preview[:100]))
    if "pattern" in banner and widths[:1] == [2] and (found := next(hidden, None)):
        size = Row(file.preview.index(found[0]) + 1, list(found.groups()))
    else:
        size, body = take_header(file, body, _COMMENTS)
    dense = "array" in banner or (not banner and widths == [2, 1])
    if len(size.cells) != (2 if dense else 3) or "vector" in banner:
        wanted = "rows and columns" if dense else "rows, columns and entries"
        raise file.error(f"expected the numbers of {wanted} of a square matrix.", size.line)
    n, width = (file.declared(word, "vertices", size.line) for word in size.cells[:2])
    if n != width:
        cause = f"an adjacency matrix must be square; this one is {n:,} × {width:,}."
        raise file.error(cause, size.line)
    listing = Listing(file, range(1, n + 1))
    (_read_array if dense else _read_coordinates)(listing, size, filter(len, body), banner)
    return listing


def _banner(file: GraphFile) -> list[str]:
    return next(filter(_BANNER.match, file.preview[:20]), "").lower().split()


def _read_coordinates(listing: Listing, size: Row, body: Iterable[Rows], banner: list[str]) -> None:
    declared = listing.file.declared(size.cells[2], "edges", size.line)
    n, found, line = len(listing.nodes), 0, size.line
    for rows in body:
        present = np.ones(len(rows), bool)
        if "pattern" not in banner and (valued := rows.widths > 2).any():
            present[valued] = rows[valued].column(2).reals() != 0
            if "complex" in banner:
                present |= rows.column(3).reals() != 0
            listing.note(VALUES)
            listing.note("dropped the entries that are 0", not present.all())
        listing.add(*(rows.column(end).vertices(n)[present] for end in (0, 1)))
        found, line = found + len(rows), int(rows.lines[-1])
    if found < declared:
        raise listing.file.cut_short(found, declared, "entries", line)
    listing.note(f"found {found:,} entries, not the header's {declared:,}", found > declared)


def _read_array(listing: Listing, size: Row, body: Iterable[Rows], banner: list[str]) -> None:
    """Column by column; of a symmetric matrix only the lower triangle, of a skew one its inside."""
    n, parts, skew = len(listing.nodes), 2 if "complex" in banner else 1, "skew-symmetric" in banner
    triangular = skew or "symmetric" in banner or "hermitian" in banner
    cells = (n - skew) * (n - skew + 1) // 2 if triangular else n * n
    ones = np.unique(not_zero(listing.file, body, parts * cells, size.line) // parts)
    top = np.arange(n) + skew if triangular else np.zeros(n, np.int64)
    columns, offsets = unrank(ones, n - top)
    listing.add(top[columns] + offsets, columns).note(VALUES)
