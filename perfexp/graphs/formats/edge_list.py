"""Edge lists, one edge a row: SNAP, KONECT, CSV and TSV."""

import re
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from perfexp.graphs.formats.edge_columns import choose_columns, names_the_ends
from perfexp.graphs.formats.edge_doubts import check_first_rows, check_rows
from perfexp.graphs.formats.edge_rows import FirstRows
from perfexp.graphs.formats.listing import WEIGHTS, Listing, edge_count, vertex_count
from perfexp.graphs.formats.names import Mentions
from perfexp.output.wording import counted
from perfexp.text.cells import excerpt, is_number, is_whole
from perfexp.text.decoding import TextFile
from perfexp.text.rows import Rows
from perfexp.text.tables import Table, find_table

_KONECT = re.compile(r"%\s*(sym|asym|bip)\b.*(?:\n%\s*(\d+)\s+(\d+)\s+(\d+)\s*$)?", re.IGNORECASE)
_SNAP = re.compile(r"#\s*Nodes:\s*\d+\s+Edges:\s*(\d+)", re.IGNORECASE)


@dataclass(frozen=True)
class Counts:
    """What the file says of its own size."""

    n: int | None = None
    m: int | None = None
    sides: tuple[int, int] | None = None  # of a bipartite graph, each numbered from 1


def recognizes(file: TextFile) -> bool:
    """Whether it is plainly rows of edges, whatever its suffix says."""
    rows = [row.cells for row in find_table(file).sample]
    if len(rows) < 3 or len(rows[0]) < 2 or len(set(map(len, rows))) > 1:
        return False
    could_be_metis = is_whole(rows[0][0]) and int(rows[0][0]) >= len(rows) - 1
    return not could_be_metis and not rows[0][0].startswith("*")


def read(
    file: TextFile,
    *,
    header: bool | None = None,
    delimiter: str | None = None,
    columns: str | None = None,
) -> Listing:
    listing = Listing(file)
    table = find_table(file, delimiter=delimiter, header=header, is_header=names_the_ends)
    listing.note(f"skipped {counted(len(table.titles), 'row')} above the table", table.titles)
    table, counts = _find_counts(listing, table, header)
    ends = choose_columns(listing, table, columns)
    # KONECT's first line, like --columns, says that these are edges.
    is_settled = columns is not None or _KONECT.match(next(filter(str.strip, file.preview), ""))
    first = None if is_settled else FirstRows(table, ends, guessed_delimiter=delimiter is None)
    if first:
        check_first_rows(first)
    mentions, lone, last_line = Mentions(listing), [], 1
    for block in table.rows():
        rows = _without_remarks(listing, table, block)
        if first:
            check_rows(first, rows)
        lone.append(_add_rows(listing, mentions, rows, ends))
        last_line = int(rows.lines[-1]) if len(rows) else last_line
    alone = np.concatenate(lone or [np.zeros(0, bool)])
    if not len(alone):
        raise file.error("the file lists no edges.", len(file.preview))
    if alone.all() and first and table.header is None:
        cause = "no row has two ends. Give --delimiter, or --columns 1,2 if there are no edges."
        raise file.error(cause, last_line)
    pairs = mentions.number().reshape(-1, 2)
    if header is None and table.header is None:
        _doubt_first_row(listing, table, pairs)
    pairs = _apply_counts(listing, counts, pairs[~alone] if alone.any() else pairs)
    listing.add(pairs[:, 0], pairs[:, 1])
    listing.check_count(counts.m, last_line)
    return listing


def _without_remarks(listing: Listing, table: Table, rows: Rows) -> Rows:
    """Drop comments, the end of a code fence, and the headers of files that were joined."""
    remark = rows.start_with(table.comment_marks)
    if remark.any():
        marked = rows[remark]
        edge_like = (marked.widths == len(table.sample[0].cells)) if table.sample else False
        edge_like &= marked.column(0).lengths() > 1
        listing.note("took the rows that start with # or % for comments", np.any(edge_like))
    rows = table.without_comments(rows)
    if not table.header or len(cells := table.header.cells) < 2:
        return rows
    is_header = np.ones(len(rows), bool)
    for column, cell in enumerate(cells[:100]):
        is_header &= rows.widths > column
        is_header[is_header] = rows[is_header].column(column).equal(cell)
    return rows[~is_header]


def _add_rows(
    listing: Listing, mentions: Mentions, rows: Rows, ends: tuple[int, int]
) -> NDArray[np.bool_]:
    """Mention both ends of each row, and return which rows have only one, which stands for both."""
    rows.refuse(
        rows.widths <= max(ends),
        "an edge needs two ends, but found",
        "If the file is not truncated, give --delimiter, or --format adjlist for lone vertices.",
    )
    tails, heads = rows.column(ends[0]), rows.column(ends[1])
    no_tail, no_head = tails.lengths() == 0, heads.lengths() == 0
    alone = no_tail | no_head
    if alone.any() or (rows.widths > 2).any():
        filled = rows.filled()
        rows.refuse(
            (no_tail & no_head) | (alone & (filled > 1)),
            "an end of the edge is empty in",
            "Delete the row, or give --columns.",
        )
        listing.note(WEIGHTS, (filled > 2).any())
        listing.note("took each row with one empty end for a vertex with no edge", alone.any())
    pairs = np.column_stack([tails.which, heads.which])
    if alone.any():
        pairs[no_tail, 0], pairs[no_head, 1] = pairs[no_tail, 1], pairs[no_head, 0]
    mentions.add(replace(tails, which=pairs.ravel()))
    return alone


def _doubt_first_row(listing: Listing, table: Table, pairs: NDArray[np.int32]) -> None:
    """Two words that never come again may be an edge, or a header; so may pandas's 0 and 1."""
    names = [str(listing.nodes[v]) for v in pairs[0]]
    unnamed_columns = names == ["0", "1"] and not is_number(str(listing.nodes[-1]))
    if len(pairs) == 1 or (any(map(is_number, names)) and not unnamed_columns):
        return
    if (pairs[1:] == pairs[0, 0]).any() or (pairs[1:] == pairs[0, 1]).any():
        return
    row, line = excerpt(" ".join(names)), table.sample[0].line if table.sample else 1
    if table.sample and table.sample[0].cells[-1].startswith("{"):  # networkx writes no header
        return
    stand_apart = (np.bincount(pairs.ravel())[pairs] == 1).all(axis=1)
    if table.delimiter is not None or (len(pairs) > 10 and stand_apart.sum() == 1):
        cause = f"{row} may be a header or an edge. Give --header or --no-header."
        raise listing.file.error(cause, line)
    listing.note(f"took {row} on line {line} for an edge (give --header if it is none)")


def _find_counts(listing: Listing, table: Table, header: bool | None) -> tuple[Table, Counts]:
    file = table.file
    if konect := _KONECT.match("\n".join(islice(filter(str.strip, file.preview), 2))):
        m = edge_count(file, konect[2], 2) if konect[2] else None
        n, right = (vertex_count(file, side or "0", 2) for side in konect.group(3, 4))
        bipartite = konect[1].lower() == "bip"
        return table, Counts(None, m, (n, right)) if bipartite else Counts(n or None, m)
    for line, text in enumerate(file.preview[:10], 1):
        if snap := _SNAP.match(text):
            return table, Counts(None, edge_count(file, snap[1], line))
    if header is None and table.header is None and _starts_with_counts(listing, table):
        table = replace(table, header=table.sample[0], sample=table.sample[1:])
    elif not (table.header and _are_counts(table.header.cells, table)):
        return table, Counts()
    assert table.header is not None
    line, cells = table.header
    listing.note(f"took line {line} for the size of the graph (give --no-header if it is an edge)")
    m = edge_count(file, cells[1], line) if len(cells) > 1 else None
    return replace(table, header=None), Counts(vertex_count(file, cells[0], line), m)


def _starts_with_counts(listing: Listing, table: Table) -> bool:
    """Whether the first row is `n` or `n m`, as in the Gset and in programming contests."""
    below = replace(table, sample=table.sample[1:])
    if not below.sample or not _are_counts(cells := table.sample[0].cells, below):
        return False
    if all(len(row.cells) > len(cells) for row in below.sample):
        return True
    if len(cells) == 1:
        return False
    # Two numbers could be an edge too. No edge has an end above n, so an m above n settles it.
    n, m = map(int, cells)
    lines = [line.split() for line in table.file.preview[table.sample[0].line :] if line.strip()]
    if not table.file.fits_in_head:
        return m > max(n, len(lines))
    if m == len(lines) and m <= n:
        listing.note("took the first row for an edge (give --header if it holds n and m)")
    return m == len(lines) and m > n


def _are_counts(cells: list[str], table: Table) -> bool:
    ends = [cell for row in table.sample for cell in row.cells[:2]]
    if len(cells) > 2 or not all(map(is_whole, cells + ends)):
        return False
    return all(int(end) <= int(cells[0]) for end in ends)


def _apply_counts(listing: Listing, counts: Counts, pairs: NDArray[np.int32]) -> NDArray[np.int32]:
    """Add the vertices that the counts promise and no edge mentions, and part the two sides."""
    if counts.sides is not None:
        return _part_sides(listing, counts.sides, pairs)
    if counts.n is None:
        return pairs
    ids = np.asarray(listing.nodes)
    base = 0 if ids[0] == 0 else 1
    if ids.dtype.kind != "i" or ids[-1] >= counts.n + base:
        listing.note(f"ignored the header's count of {counts.n:,} vertices, which the ids exceed")
        return pairs
    listing.nodes = range(base, counts.n + base)
    return (ids - base).astype(np.int32)[pairs]


def _part_sides(
    listing: Listing, sides: tuple[int, int], pairs: NDArray[np.int32]
) -> NDArray[np.int32]:
    ids, parted = np.asarray(listing.nodes), np.empty_like(pairs)
    vertex_count(listing.file, str(sum(sides)), 2)
    nodes: list[str] = []
    for column, letter in enumerate("LR"):
        mentioned = ids[pairs[:, column]]
        declared = np.arange(1, sides[column] + 1).astype(ids.dtype)
        side = np.union1d(mentioned, declared)
        parted[:, column] = len(nodes) + np.searchsorted(side, mentioned)
        nodes += [f"{letter}{name}" for name in side.tolist()]
    listing.nodes = nodes
    listing.note("named the two sides of the bipartite graph L1, L2, … and R1, R2, …")
    return parted
