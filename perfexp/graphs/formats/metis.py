"""METIS: `n m [fmt [ncon]]`, then a line of neighbors for each vertex; a blank line has none."""

import re
from itertools import dropwhile
from operator import not_

import numpy as np

from perfexp.graphs.formats.listing import DIRECTIONS, GraphFile, Listing
from perfexp.text.cells import is_whole
from perfexp.text.rows import read_rows, take_header

_COMMENTS = "%#"
_HEADER = re.compile(r"([0-9]{1,30}) ([0-9]{1,30})(?: 0*([01]{1,3})(?: ([0-9]{1,9}))?)?")


def is_metis(file: GraphFile) -> bool:
    """It has no mark, so see whether the lines list each other as neighbors."""
    if file.suffix in (".csv", ".tsv", ".edges", ".edgelist"):
        return False  # a cycle's lines of two neighbors also make a list of edges
    lines = (line.split() for line in file.preview[:5000] if line.lstrip()[:1] not in [*_COMMENTS])
    first, *rest = list(dropwhile(not_, lines)) or [[]]
    if not (header := _HEADER.fullmatch(" ".join(first))):
        return False
    n, m, (skip, step) = int(header[1]), int(header[2]), _layout(header)
    lists = [words[skip::step] for words in rest]
    if any(lists[n:]) or not all(is_whole(word) for words in lists for word in words):
        return False
    arcs = {(v, int(word)) for v, words in enumerate(lists, 1) for word in words}
    fits = all(1 <= w <= n and (w > len(lists) or (w, v) in arcs) for v, w in arcs)
    mutual = sum(v < w <= len(lists) for v, w in arcs)
    return fits and (mutual >= 5 or 0 < 2 * mutual == 2 * m == len(arcs))  # too many for chance


def read_metis(file: GraphFile) -> Listing:
    (line, words), body = take_header(file, read_rows(file), _COMMENTS)
    if not (header := _HEADER.fullmatch(text := " ".join(words))):
        raise file.expected("`n m [fmt [ncon]]`, where fmt is up to three bits", text, line)
    n, m = file.declared(words[0], "vertices", line), file.declared(words[1], "edges", line)
    listing, done, (skip, step), sizes = Listing(file, range(1, n + 1)), 0, _layout(header), []
    for block in body:
        rows = block[~block.start_with(_COMMENTS)]
        rows, extra = rows[: n - done], rows[n - done :]
        extra.refuse(extra.widths > 0, f"the header declares {n:,} vertices, but here is")
        unpaired = (rows.widths > 0) & ((rows.widths - skip) % step != 0)
        rows.refuse(unpaired, "expected a weight after each neighbor, but found")
        fields, row, column = rows.flatten()
        neighbor = (column >= skip) & ((column - skip) % step == 0)
        listing.add(done + row[neighbor], fields[neighbor].vertices(n))
        if header[3] == "100":  # which the 10th DIMACS Challenge uses for multigraphs instead
            sizes.append((done + row[column == 0], fields[column == 0]))
        done, line = done + len(rows), int(rows.lines[-1]) if len(rows) else line
    if sizes and listing.records + sum(len(fields) for _, fields in sizes) == m:
        for vertices, fields in sizes:  # no sizes after all, but the first neighbors
            listing.add(vertices, fields.vertices(n))
    else:
        listing.note("ignored the weights", skip or step > 1)
    # Files differ in whether they list a loop twice, and some list each edge at one end only.
    complete = 2 * m in np.add(listing.records, [0, listing.loops(), listing.records])
    mutual = listing.keep_once_if_mutual()
    if done < n and not (complete and mutual):  # editors strip blank lines from the end
        raise file.cut_short(done, n, "vertices", line)
    if not (mutual or complete):
        cause = f"the lines list {listing.records:,} neighbors, not twice the header's {m:,} edges,"
        raise file.error(f"{cause} and not all list each other. Is the file truncated?", line)
    listing.note(DIRECTIONS, not mutual)
    listing.note(f"found {listing.records:,} edges where the header declares {m:,}", not complete)
    return listing


def _layout(header: re.Match[str]) -> tuple[int, int]:
    """The sizes and weights that come before a vertex's neighbors, and the fields per neighbor."""
    sizes, weights, edge_weights = map(int, (header[3] or "").zfill(3))
    return sizes + weights * max(int(header[4] or 1), 1), 1 + edge_weights
