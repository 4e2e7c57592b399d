"""DIMACS and PACE: a line `p KIND n m`, then edges as `e u v`, as `a u v` or as a bare `u v`.

Georgia Tech's SNAP, which NetworKit writes, starts with `p n m DIRECTED WEIGHTS FIRST_VERTEX`.
"""

import re
from dataclasses import dataclass
from itertools import islice

from perfexp.errors import MAX_VERTICES
from perfexp.graphs.formats.listing import DIRECTIONS, Listing, edge_count, vertex_count
from perfexp.text.decoding import TextFile
from perfexp.text.rows import Rows, preview_words, read_rows

_COMMENTS = "c#%"
_DESCRIPTORS = "ndvx"  # a vertex's weight, the geometry, its coordinates, a generator's parameter
_NOT_GRAPHS = {"cnf", "wcnf", "sat", "aux", "hs", "htd"}
_PROBLEM = re.compile(r"p [a-z]\S* \d+ \d|p \d+ \d+ [ud] [uilfd]$", re.IGNORECASE)
_USUAL_PROBLEM = re.compile(r"p (edges?|col|sp|tw) \d", re.IGNORECASE)
_BARE_PROBLEM = re.compile(r"p \d+ \d+", re.IGNORECASE)
_EDGE = re.compile(r"e \d+ \d", re.IGNORECASE)


@dataclass(frozen=True)
class Problem:
    """What the `p` line declares."""

    n: int
    m: int | None
    has_ordering: bool = False  # `p ocr` with a cutwidth: the vertices follow, one a line
    first: int = 1  # the number of the first vertex


def recognizes(file: TextFile) -> bool:
    lines = [" ".join(words[:5]) for words in islice(preview_words(file, _COMMENTS), 20)]
    if not lines:
        return False
    has_problem = _PROBLEM.match(lines[0]) or any(map(_USUAL_PROBLEM.match, lines))
    has_bare_problem = len(lines) > 1 and _BARE_PROBLEM.fullmatch(lines[0])
    return bool(has_problem) or all(map(_EDGE.match, lines[1:] if has_bare_problem else lines))


def read(file: TextFile) -> Listing:
    listing, problem, last_line = Listing(file), None, 1
    for block in read_rows(file):
        rows = block.without_comments(_COMMENTS)
        last_line = int(rows.lines[-1]) if len(rows) else last_line
        if problem is None and not listing.records and rows[:1].start_with("p").any():
            problem, rows = parse_problem(file, rows.words(0), int(rows.lines[0])), rows[1:]
        _add_edges(listing, rows, problem or Problem(MAX_VERTICES, None))
    if problem is None:
        if not listing.records:
            raise file.error("found neither a line such as `p edge 10 15` nor any edge.", last_line)
        problem = Problem(int(max(ends.max() for ends in listing.ends())) + 1, None)
        listing.note("took the largest vertex for n, since there is no `p` line")
    listing.nodes = range(problem.first, problem.first + problem.n)
    listing.check_count(problem.m, last_line)
    return listing


def parse_problem(file: TextFile, words: list[str], line: int) -> Problem:
    kind = words[1].lower() if len(words) > 1 and not words[1].isdigit() else ""
    counts = words[2:] if kind else words[1:]
    if kind in _NOT_GRAPHS:
        raise file.error(f"`p {kind}` declares a problem that is not a graph.", line)
    if not counts:
        raise file.error("the `p` line needs the numbers of vertices and edges.", line)
    if kind == "ocr" and len(counts) >= 3:  # two sides, each with its own count
        n = sum(vertex_count(file, side, line) for side in counts[:2])
        m = edge_count(file, counts[2], line)
        return Problem(vertex_count(file, str(n), line), m, has_ordering=len(counts) > 3)
    n = vertex_count(file, counts[0], line)
    first = 0 if not kind and counts[4:] == ["0"] else 1
    return Problem(n, edge_count(file, counts[1], line) if len(counts) > 1 else None, first=first)


def _add_edges(listing: Listing, rows: Rows, problem: Problem) -> None:
    lettered = rows.start_with("ea")
    if not lettered.all():
        bare, described = rows.start_with("0123456789-"), rows.start_with(_DESCRIPTORS + "f")
        described &= rows.column(0).lengths() == 1
        unknown = ~(lettered | bare | described)
        if rows[unknown][:1].start_with("p").any():
            rows.refuse(unknown, "one `p` line must come before the edges, but found")
        rows.refuse(unknown, "expected a comment or an edge such as `e 1 2`, but found")
        listing.note("ignored the lines that describe vertices", described.any())
        listing.add_rows(
            rows[bare & (rows.widths > problem.has_ordering)], 0, problem.n, problem.first
        )
    listing.note(DIRECTIONS, rows.start_with("a").any())
    listing.add_rows(rows[lettered], 1, problem.n, problem.first)
