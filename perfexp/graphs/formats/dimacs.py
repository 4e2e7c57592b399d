"""The formats of the DIMACS and PACE challenges.

As text, a line `p KIND n m` is followed by edges, as `e u v`, as `a u v` or as a bare `u v`. A line
`f v c …` lists the colors that v may take, from 1. Georgia Tech's SNAP, which NetworKit writes,
starts with `p n m DIRECTED WEIGHTS FIRST_VERTEX`.

The binary form is the length of a text preamble, the preamble, and the lower triangle as bits. Row
i, from 0, takes i // 8 + 1 bytes, with the most significant bit first.

SteinLib's STP, which PACE 2018 used for .gr, is `SECTION Graph`, `Nodes n`, `E u v w` and `END`.
"""

import re
from itertools import islice
from typing import NamedTuple

import numpy as np

from perfexp.errors import MAX_VERTICES
from perfexp.graphs.formats.listing import DIRECTIONS, GraphFile, Listing, unrank
from perfexp.text.cells import is_whole
from perfexp.text.compression import CHUNK_BYTES
from perfexp.text.rows import Row, Rows, preview_words, read_rows, read_sections

_COMMENTS = "c#%"
_DESCRIPTORS = "ndvx"  # a vertex's weight, the geometry, its coordinates, a generator's parameter
_NOT_GRAPHS = {"cnf", "wcnf", "sat", "aux", "hs", "htd"}
_START = re.compile(  # of the lines that are no comments
    r"p [a-z]\S* \d+ \d|p \d+ \d+ [ud] [uilfd]\n|(.*\n)*p (edges?|col|sp|tw) \d"
    r"|(p \d+ \d+\n)?(e \d+ \d.*\n)+\Z|p \d+ \d+\n(\d+ \d+\n)+\Z",
    re.IGNORECASE,
)
_LENGTH = re.compile(rb" *(\d{1,6}) *\r?\n")
_PREAMBLE = re.compile(rb"^p[ \t]+[a-z]+[ \t]+\d+.*", re.MULTILINE | re.IGNORECASE)


class _Size(NamedTuple):
    """What the `p` line declares."""

    n: int
    m: int | None = None
    has_ordering: bool = False  # `p ocr` with a cutwidth: the vertices follow, one per line
    first: int = 1  # the number of the first vertex


def is_text(file: GraphFile) -> bool:
    lines = (" ".join(words[:5]) + "\n" for words in islice(preview_words(file, _COMMENTS), 20))
    return bool(_START.match("".join(lines)))


def read_text(file: GraphFile) -> Listing:
    listing, size, line = Listing(file), None, 1
    for rows in read_rows(file, comments=_COMMENTS):
        line = int(rows.lines[-1])
        if size is None and not listing.records and (size := _first_size(file, rows)):
            listing.note("took the first line for `n m`", not rows[:1].start_with("p").any())
            rows = rows[1:]
        _add_lines(listing, rows, size or _Size(MAX_VERTICES))
    if size is None:
        if not listing.records:
            raise file.error("found neither a line such as `p edge 10 15` nor any edge.", line)
        size = _Size(int(max(ends.max() for ends in listing.ends())) + 1)
        listing.note("took the largest vertex for n, since there is no `p` line")
    listing.nodes = range(size.first, size.first + size.n)
    return listing.check_count(size.m, line)


def _first_size(file: GraphFile, rows: Rows) -> _Size | None:
    """A bare first line is `n m` if m counts the lines below it and no edge could end there."""
    line, words = rows.row(0)
    if words[0][0] in "pP":
        return _parse_size(file, Row(line, words))
    if len(words) != 2 or not all(map(is_whole, words)):
        return None
    n, m = map(int, words)
    if m == len(rows) - 1 or (m > len(rows) and not file.fits_in_head):
        if m > n and (rows[1:].column(1).reals() <= n).all():
            return _parse_size(file, Row(line, ["p", *words]))
        if m <= n:
            cause = "this may be an edge or the numbers of vertices and edges."
            raise file.error(f"{cause} Start with a line `p edge n m`.", line)
    return None


def _parse_size(file: GraphFile, row: Row) -> _Size:
    line, words = row
    kind = words[1].lower() if len(words) > 1 and not words[1].isdigit() else ""
    counts = words[2:] if kind else words[1:]
    if kind in _NOT_GRAPHS:
        raise file.error(f"`p {kind}` declares a problem that is not a graph.", line)
    sides = 2 if kind == "ocr" and len(counts) >= 3 else 1  # each with its own count
    n = sum(file.declared(word, "vertices", line) for word in counts[:sides] or [""])
    file.check_limit(n, "vertices", line)
    m = file.declared(counts[sides], "edges", line) if counts[sides:] else None
    return _Size(n, m, sides == 2 and len(counts) > 3, int(bool(kind) or counts[4:] != ["0"]))


def _add_lines(listing: Listing, rows: Rows, size: _Size) -> None:
    lettered = rows.start_with("ea")
    if not lettered.all():
        bare, single = rows.start_with("0123456789-"), rows.column(0).lengths() == 1
        described, lists = rows.start_with(_DESCRIPTORS) & single, rows.start_with("f") & single
        unknown = ~(lettered | bare | described | lists)
        wanted = "expected a comment, an edge such as `e 1 2`, or one `p` line above the edges,"
        rows.refuse(unknown, f"{wanted} but found")
        listing.note("ignored the lines that describe vertices", described.any())
        listing.add_rows(rows[bare & (rows.widths > size.has_ordering)], 0, size.n, size.first)
        _add_color_lists(listing, rows[lists], size)
    listing.note(DIRECTIONS, rows.start_with("a").any())
    listing.add_rows(rows[lettered], 1, size.n, size.first)


def _add_color_lists(listing: Listing, rows: Rows, size: _Size) -> None:
    vertices = rows.column(1).vertices(size.n, size.first) + size.first
    for v, (line, (_, _, *colors)) in zip(vertices.tolist(), rows.as_text(), strict=True):
        if v in listing.allowed or not colors or not all(is_whole(c) and int(c) for c in colors):
            cause = "a vertex takes one `f` line, which lists its allowed colors, counted from 1."
            raise listing.file.error(cause, line)
        listing.allowed[v] = [int(color) - 1 for color in colors]
        listing.note("took the `f` lines for allowed colors, with their color 1 as color 0")


def is_binary(file: GraphFile) -> bool:
    length = _LENGTH.match(file.head)
    return bool(length and _PREAMBLE.search(file.head, length.end(), length.end() + int(length[1])))


def read_binary(file: GraphFile) -> Listing:
    length = _LENGTH.match(file.head)
    start = length.end() + int(length[1]) if length else 0
    if not (found := _PREAMBLE.search(file.head, 0, start)):
        raise file.error("expected the length of a preamble that has a `p` line.", 1)
    line = file.head.count(b"\n", 0, found.start()) + 1
    n, m, *_ = _parse_size(file, Row(line, found[0].decode("latin-1").split()))
    size, data = (n // 8 + 1) * (4 * (n // 8) + n % 8), bytearray()
    for chunk in file.raw():
        data += chunk
        if len(data) > start + size + len(b"\r\n"):
            cause = f"the bitmap is too long for {n:,} vertices. Was the file copied as text?"
            raise file.error(cause, line)
    if len(data) == start + size - 1 and data[start - 2 : start] == b"\n\0":
        start -= 1  # some published files count their preamble one byte too long
    if len(data) < start + size:
        raise file.cut_short(max(len(data) - start, 0), size, "bytes of bitmap", line)
    listing, bitmap = Listing(file, range(1, n + 1)), np.frombuffer(data, np.uint8, size, start)
    for at in range(0, size, CHUNK_BYTES):
        ones = 8 * at + np.flatnonzero(np.unpackbits(bitmap[at : at + CHUNK_BYTES]))
        rows, columns = unrank(ones, 8 * (np.arange(n) // 8 + 1))
        listing.add(rows[columns <= rows], columns[columns <= rows])
    # The bitmap is whole, so a count that differs is only the header's fault.
    differs = m not in (None, listing.records, 2 * listing.records)
    listing.note(f"found {listing.records:,} edges where the header declares {m}", differs)
    return listing


def is_steiner(file: GraphFile) -> bool:
    start = next(filter(str.strip, file.preview), "")
    return bool(re.match(r"(?i)\s*(33D32945 |SECTION\s+(Graph|Comments?)\s*$)", start))


def read_steiner(file: GraphFile) -> Listing:
    listing, m, inside, line = Listing(file), None, False, 1
    for (line, words), body in read_sections(
        read_rows(file, comments="#"),
        lambda rows: ~rows.start_with("ea") | (rows.column(0).lengths() > 1),
    ):
        match [word.lower() for word in words]:
            case ["section", name]:
                inside = name == "graph"
            case ["nodes", count] if inside:
                listing.nodes = range(1, file.declared(count, "vertices", line) + 1)
            case ["edges" | "arcs", count] if inside:
                m = file.declared(count, "edges", line)
            case ["end"] if inside:
                return listing.check_count(m, line)
        for rows in body if inside else []:
            listing.add_rows(rows, 1)
    raise file.error("the file ends before the END of `SECTION Graph`. It is truncated.", line)
