"""Pajek: `*Vertices n` and their labels, then sections of edges, of lists or of a matrix.

A project file (.paj) holds several networks, among partitions and vectors that are passed over.
"""

import html
import re
from collections.abc import Iterable
from functools import partial
from itertools import islice

from perfexp.graphs.formats.listing import DIRECTIONS, GraphFile, Listing, Listings, not_zero
from perfexp.text.cells import excerpt, is_whole
from perfexp.text.rows import Row, Rows, preview_words, read_rows, read_sections

_OTHER_DATA = {"*partition", "*vector", "*permutation", "*cluster", "*hierarchy"}
_OPENINGS = {"*vertices", "*network", *_OTHER_DATA}
_REMARK = re.compile(r"\*(description|date):?", re.IGNORECASE)  # anywhere; it ends no section
_ENTITY = re.compile(r"&#\d{1,7};")  # how a label holds a quote, or a letter beyond ASCII


def is_pajek(file: GraphFile) -> bool:
    """It opens with a keyword, perhaps below a title."""
    keywords = {words[0].lower() for words in islice(preview_words(file, "%#"), 20)}
    return any(word in _OPENINGS or _REMARK.fullmatch(word) for word in keywords)


def read_pajek(file: GraphFile) -> Listings:
    listing, in_other_data, first_mode, end = None, False, 0, (0, 0)
    blocks = map(_without_remarks, read_rows(file, comments="%#"))
    for heading, body in read_sections(blocks, lambda rows: rows.start_with("*")):
        words = [*heading.cells, "", "", ""]
        keyword, counts = words[0].lower().partition(":")[0], words[1:]
        if keyword == "*network" or keyword in _OTHER_DATA:
            in_other_data = keyword in _OTHER_DATA
        if keyword in _OPENINGS and listing:
            yield partial(_finish, listing, *end)
            listing = None
        if in_other_data or keyword in ("", "*network"):
            continue
        if keyword == "*vertices":
            n = file.declared(counts[0], "vertices", heading.line)
            first_mode = min(int(counts[1]), n) if is_whole(counts[1]) else 0
            listing = Listing(file, range(1, n + 1))
            end = _add_labels(listing, heading.line, body)
        elif listing:
            _add_edges(listing, Row(heading.line, [keyword]), body, first_mode)
            end = 0, 0
        else:
            raise file.error(f"expected `*Vertices n` before {excerpt(keyword)}.", heading.line)
    if listing:
        yield partial(_finish, listing, *end)


def _without_remarks(rows: Rows) -> Rows:
    remark = rows.start_with("*")
    remark[remark] = [bool(_REMARK.fullmatch(word)) for word in rows[remark].column(0)]
    return rows[~remark]


def _add_labels(listing: Listing, line: int, body: Iterable[Rows]) -> tuple[int, int]:
    """Returns the last line, and how many vertices were listed."""
    n, labels = len(listing.nodes), dict[int, str]()
    for rows in body:
        line, labelled = int(rows.lines[-1]), rows[rows.widths > 1]
        labels |= dict.fromkeys(rows.column(0).vertices(n).tolist(), "")
        labels |= zip(labelled.column(0).vertices(n).tolist(), labelled.column(1), strict=True)
    if any(labels.values()):
        unescape = partial(_ENTITY.sub, lambda entity: html.unescape(entity[0]))
        listing.use_labels(unescape(labels.get(v, "")) for v in range(n))
    return line, len(labels)


def _add_edges(listing: Listing, heading: Row, body: Iterable[Rows], first_mode: int) -> None:
    (line, (section,)), n = heading, len(listing.nodes)
    if section == "*matrix":  # of two modes, it has a row for each vertex of the first
        ones = not_zero(listing.file, body, (first_mode or n) * (n - first_mode), line)
        listing.add(ones // max(n - first_mode, 1), ones % max(n - first_mode, 1) + first_mode)
    elif section not in ("*edges", "*arcs", "*edgeslist", "*arcslist"):
        raise listing.file.expected("*Edges, *Arcs, a list or *Matrix", section, line)
    for rows in body:
        listing.note(DIRECTIONS, section.startswith("*arcs"))
        if section.endswith("list"):
            fields, row, column = rows.flatten()
            vertices = fields.vertices(n)
            listing.add(vertices[column == 0][row[column > 0]], vertices[column > 0])
        else:  # `2: 5 7` is an edge of relation 2
            related = rows.column(0).end_with(":")
            listing.add_rows(rows[related], 1)
            listing.add_rows(rows[~related], 0)


def _finish(listing: Listing, line: int, listed: int) -> Listing:
    """`line` is 0 if a section of edges came after the vertices."""
    if 0 < listed < len(listing.nodes):
        raise listing.file.cut_short(listed, len(listing.nodes), "vertices", line)
    listing.note("found no section of edges", line)
    return listing
