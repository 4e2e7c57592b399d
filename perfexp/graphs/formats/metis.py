"""METIS: `n m [fmt [ncon]]`, then a line of neighbors for each vertex; a blank line has none."""

from dataclasses import dataclass

import numpy as np

from perfexp.errors import InputError
from perfexp.graphs.formats.catalog import FORMATS
from perfexp.graphs.formats.listing import DIRECTIONS, Listing, cut_short, edge_count, vertex_count
from perfexp.text.cells import excerpt, is_whole
from perfexp.text.decoding import TextFile
from perfexp.text.rows import Fields, Row, Rows, read_rows, take_header

_COMMENTS = "%#"
_LINES_TO_JUDGE_BY = 5000


@dataclass(frozen=True)
class _Header:
    n: int
    m: int
    skip: int  # a vertex's size and weights come before its neighbors
    step: int  # 2 if a weight follows each neighbor
    sizes_only: bool  # fmt 100, which the 10th DIMACS Challenge uses for multigraphs instead


def recognizes(file: TextFile) -> bool:
    """It has no mark, so see whether the lines list each other as neighbors."""
    if file.suffix in FORMATS["edgelist"].suffixes:
        return False  # a cycle's lines of two neighbors also make a list of edges
    lines = [line.split() for line in file.preview[:_LINES_TO_JUDGE_BY]]
    lines = [words for words in lines if not words or words[0][0] not in _COMMENTS]
    start = next((at for at, words in enumerate(lines) if words), None)
    if start is None:
        return False
    try:
        header = _parse_header(file, Row(1, lines[start]))
    except InputError:
        return False
    lists = [words[header.skip :: header.step] for words in lines[start + 1 :]]
    if any(lists[header.n :]) or not all(is_whole(word) for words in lists for word in words):
        return False
    arcs = {(v, int(word)) for v, words in enumerate(lists, 1) for word in words}
    if not all(1 <= w <= header.n and (w > len(lists) or (w, v) in arcs) for v, w in arcs):
        return False
    mutual = sum(v < w <= len(lists) for v, w in arcs)
    return mutual >= 5 or 0 < 2 * mutual == 2 * header.m == len(arcs)  # too many to be chance


def read(file: TextFile) -> Listing:
    first, body = take_header(file, read_rows(file), _COMMENTS)
    header = _parse_header(file, first)
    listing, done, line = Listing(file, range(1, header.n + 1)), 0, first.line
    sizes: list[tuple[np.ndarray, Fields]] = []
    for block in body:
        rows = block[~block.start_with(_COMMENTS)]
        rows, extra = rows[: header.n - done], rows[header.n - done :]
        extra.refuse(extra.widths > 0, f"the header declares {header.n:,} vertices, but here is")
        _add_neighbors(listing, header, rows, done)
        if header.sizes_only:
            sizes.append((done + np.flatnonzero(rows.widths), rows[rows.widths > 0].column(0)))
        done, line = done + len(rows), int(rows.lines[-1]) if len(rows) else line
    if sizes and listing.records + sum(len(fields) for _, fields in sizes) == header.m:
        for vertices, fields in sizes:  # no sizes after all, but the first neighbors
            listing.add(vertices, fields.vertices(header.n))
    else:
        listing.note("ignored the weights", header.skip or header.step > 1)
    return _each_edge_once(listing, header, done, line)


def _parse_header(file: TextFile, row: Row) -> _Header:
    line, words = row
    if not 2 <= len(words) <= 4 or not all(map(is_whole, words)):
        found = excerpt(" ".join(words))
        raise file.error(f"expected `n m [fmt [ncon]]`, but found {found}.", line)
    code = f"{int(words[2]) if len(words) > 2 else 0:03}"
    if len(code) > 3 or set(code) - {"0", "1"}:
        raise file.error(f"fmt must be three digits that are 0 or 1, not {words[2]}.", line)
    sizes, weights, edge_weights = map(int, code)
    if weights and len(words) > 3:
        weights = min(max(int(words[3]), 1), 2**30)
    n, m = vertex_count(file, words[0], line), edge_count(file, words[1], line)
    return _Header(n, m, sizes + weights, 1 + edge_weights, code == "100")


def _add_neighbors(listing: Listing, header: _Header, rows: Rows, done: int) -> None:
    unpaired = (rows.widths > 0) & ((rows.widths - header.skip) % header.step != 0)
    rows.refuse(unpaired, "expected a weight after each neighbor, but found")
    fields, row, column = rows.flatten()
    neighbor = (column >= header.skip) & ((column - header.skip) % header.step == 0)
    listing.add(done + row[neighbor], fields[neighbor].vertices(header.n))


def _each_edge_once(arcs: Listing, header: _Header, done: int, line: int) -> Listing:
    """Both ends should list each edge. Where they do not, see if lines are missing."""
    loops = int(np.count_nonzero(np.equal(*arcs.ends())))
    # Files differ in whether they list a loop twice, and some list each edge at one end only.
    complete = 2 * header.m in (arcs.records, arcs.records + loops, 2 * arcs.records)
    mutual = arcs.keep_once_if_mutual()
    if done < header.n and not (complete and mutual):  # editors strip blank lines from the end
        raise cut_short(arcs.file, done, header.n, "vertices", line)
    if not (mutual or complete):
        raise arcs.file.error(
            f"the lines list {arcs.records:,} neighbors, not twice the header's {header.m:,} edges,"
            " and not all list each other. The file is truncated or damaged.",
            line,
        )
    arcs.note(DIRECTIONS, not mutual)
    arcs.note(f"found {arcs.records:,} edges where the header declares {header.m:,}", not complete)
    return arcs
