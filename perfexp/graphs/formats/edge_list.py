"""Edge lists, one edge per row: SNAP, KONECT, GWT, CSV and TSV. And one on its side."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfexp.errors import InputError, unknown_name
from perfexp.graphs.formats import evidence
from perfexp.graphs.formats.ends import ONE_END, Ends, choose_ends, named_ends, names_the_ends
from perfexp.graphs.formats.listing import WEIGHTS, GraphFile, Listing, UnclearError
from perfexp.graphs.formats.names import from_neighbors, number_mentions
from perfexp.graphs.formats.neighbors import SPATIAL_HEADER
from perfexp.output.wording import counted
from perfexp.text.cells import excerpt, is_number, is_whole
from perfexp.text.rows import Fields, Row, Rows
from perfexp.text.tables import TextTable, find_table

_KONECT = re.compile(r"%\s*(sym|asym|bip)\b.*(?:\n%\s*(\d+)\s+(\d+)\s+(\d+)\s*$)?", re.IGNORECASE)
_SNAP = re.compile(r"#\s*Nodes:\s*\d+\s+Edges:\s*(\d+)", re.IGNORECASE)


class _Counts(NamedTuple):
    """What the file says of its own size."""

    n: int | None = None
    m: int | None = None
    sides: tuple[int, int] | None = None  # of a bipartite graph, each numbered from 1


def is_edges(file: GraphFile) -> bool:
    """Whether a .net or a .graph is plainly rows of edges, which are often given these names."""
    rows = [row.cells for row in file.table.sample]
    if file.suffix not in (".net", ".graph") or len(rows) < 3 or len(set(map(len, rows))) > 1:
        return False
    could_be_metis = is_whole(rows[0][0]) and int(rows[0][0]) >= len(rows) - 1
    return len(rows[0]) > 1 and not could_be_metis and not rows[0][0].startswith("*")


def read_edges(file: GraphFile) -> Listing:
    table = find_table(file, delimiter=file.delimiter, header=file.header, is_header=_is_header)
    listing = Listing(file)
    listing.note(f"skipped {counted(len(table.titles), 'row')} above the table", table.titles)
    konect = _KONECT.match("\n".join(islice(filter(str.strip, file.preview), 2)))
    table, counts = _find_counts(listing, table, konect)
    if file.columns is not None or konect:  # its first line says that these are edges
        ends = _parse_columns("1,2" if file.columns is None else file.columns, table.names)
        return _read(listing, table, ends, counts, checked=False)
    return _read(listing, table, _ends_on_evidence(table), counts, checked=True)


def is_gwt(file: GraphFile) -> bool:
    """GeoDa's list of weights: `0 n layer key`, then two ends and a distance on each row."""
    first, *rest = [row.cells for row in file.table.sample] or [[]]
    if not first[1:] or first[0] != "0" or not is_whole(first[1]) or set(map(len, rest)) != {3}:
        return False
    if first[2:]:
        return len(first) > 3 and not is_number(first[-1])
    return 2 < len({end for cells in rest for end in cells[:2]}) <= int(first[1]) and len(rest) > 3


def read_gwt(file: GraphFile) -> Listing:
    (line, cells), *rest = file.table.sample or [Row(1, [])]
    if not (header := SPATIAL_HEADER.fullmatch(" ".join(cells))) or len(cells) == 3:
        return read_edges(file)  # some leave the header out
    n = file.declared(header[1] or header[2], "vertices", line)
    table = replace(file.table, titles=file.table.sample[:1], sample=rest)
    listing = _read(Listing(file), table, (0, 1), _Counts(n), checked=False)
    if len(listing.nodes) != n:
        cause = f"this line declares {n:,} vertices, but the rows name {len(listing.nodes):,}."
        raise file.error(f"{cause} Add a row `v v 0` for each that has no neighbor.", line)
    listing.layout = table.describe(line)
    return listing


def read_edge_index(file: GraphFile) -> Listing:
    """A row of tails above a row of heads, perhaps above one of weights."""
    rows = list(islice(chain.from_iterable(block.as_text() for block in file.table.rows()), 5))
    line, cells = rows[-1].line if rows else 1, [row.cells for row in rows]
    if cells and (file.header or (file.header is None and not cells[0][0])):
        cells = [row[not cells[0][0] :] for row in cells[1:]]  # without pandas' labels
    elif file.header is None and cells[2:] and cells[0] == list(map(str, range(len(cells[0])))):
        raise file.error("the first row may be a header. Give --header or --no-header.", line)
    pairs = [pair for pair in zip(*cells[:2], strict=False) if any(pair)]
    if len(cells) not in (2, 3) or len(set(map(len, cells))) > 1 or not all(map(all, pairs)):
        raise file.error("expected a row of tails and a row of heads, of the same length.", line)
    listing = from_neighbors(file, ((line, tail, [head]) for tail, head in pairs))
    listing.note(WEIGHTS, cells[2:])
    return listing


def _is_header(rows: Sequence[Row]) -> bool:
    return rows[0].cells[:3] == ["", "0", "1"] or names_the_ends(rows)  # pandas numbers its columns


def _ends_on_evidence(table: TextTable) -> Ends:
    """The ends, if they can be told and the rest of the first rows is accounted for."""
    names, named = table.names, named_ends(table.names)
    sample = table.longer_sample if any(names) and not named else table.sample
    rows = [evidence.from_ends_on(row.cells, (0, 1)) for row in sample]
    ends, cause = choose_ends(names, rows)
    texts = [evidence.from_ends_on(row.cells, ends) for row in table.sample]
    width, doubts = max(len(names) - max(ends) + 1, 0), list[tuple[str, str | None]]()
    if [cells[0] for cells in rows[:2]] == ["source", "target"] and rows[0][2:]:
        doubts.append(("this seems to be a table of edges on its side", "edge-index"))
    if not named:
        # In the first rows of a long adjacency list, few neighbors have had their own rows.
        is_keyed = len({row[0] for row in texts if row[2:]}) == len(texts) > 100
        has_header = any(name and not name.isdigit() for name in names)
        lists = table.longer_sample if is_keyed else table.sample
        many = [evidence.from_ends_on(row.cells, ends) for row in lists]
        doubts += chain(evidence.other_delimiter(table), evidence.other_layouts(many, has_header))
    # Under a full header with delimiters, only a last column of text can overflow.
    if not named or (any(row[width:] for row in texts) and (not table.delimiter or width < 3)):
        doubts += evidence.unexplained(texts, width, bool(table.delimiter))
    if cause:
        # What a header shows is surer than what the rows resemble.
        doubts.insert(len(doubts) if not names or any(f for _, f in doubts) else 0, (cause, None))
    for cause, format in doubts:
        raise _refusal(table, cause, table.sample[0].line if table.sample else 1, format)
    return ends


def _refusal(table: TextTable, cause: str, line: int, format: str | None = None) -> InputError:
    remedy = " If two columns do hold the ends, name them by --columns." * (cause != ONE_END)
    error = table.file.error(f"{cause}.{remedy}", line)
    return UnclearError(error, {"format": format}) if format else error


def _read(
    listing: Listing, table: TextTable, ends: Ends, counts: _Counts, checked: bool
) -> Listing:
    file, names = listing.file, table.names

    def label(column: int) -> str:
        return "".join(names[column:][:1]) or str(column + 1)

    chosen = " and ".join(excerpt(label(end)) if names else label(end) for end in ends)
    layout = table.describe(table.header.line if table.header else None)
    listing.layout = f"{layout}, the ends in columns {chosen}"
    listing.note("took the rows that start with # or % for comments", table.has_marked_rows())
    lone, lines, blocks = [], [], list[Rows]()

    def mentions() -> Iterator[Fields]:
        for rows in table.rows():
            blocks[:] = blocks or [rows]
            if checked:
                _check_odd_rows(table, ends, rows)
            fields, alone = _ends_of(listing, rows, ends, len(names))
            lone.append(alone)
            lines.append(rows.lines.astype(np.uint32))
            yield fields

    pairs, alone = number_mentions(listing, mentions()).reshape(-1, 2), np.concatenate(lone)
    line, last_line = int(lines[0][0]), int(lines[-1][-1])
    if alone.all() and ((checked and not names) or len(set(pairs[:, 0].tolist())) < len(pairs)):
        raise file.error("no row has two ends: a column is empty, or --delimiter is needed.", line)
    if cause := evidence.several_in_one(listing.nodes, pairs):
        raise UnclearError(file.error(cause), {"format": "adjlist", "header": bool(names) or None})
    if file.header is None and not names:
        _doubt_first_row(listing, table, pairs, line)
    if (at := evidence.stray_row(listing.nodes, pairs)) is not None:
        row = excerpt(" ".join(str(listing.nodes[v]) for v in pairs[at]))
        if checked:
            remedy = "Delete it, or empty the cell of a missing end. If it is one, give --columns."
            raise file.error(f"{row} seems to be no edge. {remedy}", np.concatenate(lines)[at])
        listing.note(f"took {row} for an edge, though it seems to be none")
    if checked and not named_ends(names) and not is_number(label(ends[1])):  # as `user,item`
        shared = f"took equal numbers in {chosen} for one vertex (give --columns to confirm it)"
        listing.note(shared, is_number(str(listing.nodes[0])))
    pairs = pairs[~alone] if alone.any() else pairs
    values = evidence.value_columns(list(map(label, range(blocks[0].widths.min())[:100])), ends)
    if cause := evidence.long_form(pairs, {label(at): blocks[0].column(at) for at in values}):
        raise file.error(cause, line)
    pairs = _apply_counts(listing, counts, pairs)
    return listing.add(pairs[:, 0], pairs[:, 1]).check_count(counts.m, last_line)


def _check_odd_rows(table: TextTable, ends: Ends, rows: Rows) -> None:
    """Anywhere in the file, a row of another length than the first ones must be explained too."""
    known = [1, 2, len(table.names), *{len(row.cells) for row in table.sample}]
    odd = rows[~np.isin(rows.widths, known)][:1000].as_text()
    if odd and (table.delimiter is None or len(table.names) < 3):
        texts = [evidence.from_ends_on(row.cells, ends) for row in [*table.sample, *odd]]
        for cause, _ in evidence.unexplained(texts, 0, bool(table.delimiter)):
            raise _refusal(table, cause, odd[0].line)


def _ends_of(listing: Listing, rows: Rows, ends: Ends, width: int) -> tuple[Fields, NDArray]:
    """Both ends of each row, and which rows have only one, which then stands for both."""
    hint = "Is the file truncated, or a column missing?"
    rows.refuse(rows.widths <= max(ends), "an edge needs two ends, but found", hint)
    if listing.file.columns is None:
        rows.refuse(rows.widths < width, f"the header has {width} fields, but fewer are in", hint)
    listing.note("took rows that are shorter than the header for edges", rows.widths.min() < width)
    tails, heads = rows.column(ends[0]), rows.column(ends[1])
    no_tail, no_head = tails.lengths() == 0, heads.lengths() == 0
    pairs, alone = np.column_stack([tails.which, heads.which]), no_tail | no_head
    if alone.any() or (rows.widths > 2).any():
        filled = rows.filled()
        wrong = (no_tail & no_head) | (alone & (filled > 1))
        rows.refuse(wrong, "an end of the edge is empty in", "Fill it in, or delete the row.")
        listing.note(WEIGHTS, (filled > 2).any())
        listing.note("took each row with one empty end for a vertex with no edge", alone.any())
        pairs[no_tail, 0], pairs[no_head, 1] = pairs[no_tail, 1], pairs[no_head, 0]
    return replace(tails, which=pairs.ravel()), alone


def _doubt_first_row(
    listing: Listing, table: TextTable, pairs: NDArray[np.int32], line: int
) -> None:
    """Two words that never come again may be an edge, or a header; so may pandas's 0 and 1."""
    names = [str(listing.nodes[v]) for v in pairs[0]]
    unnamed_columns = names == ["0", "1"] and not is_number(str(listing.nodes[-1]))
    if len(pairs) == 1 or (any(map(is_number, names)) and not unnamed_columns):
        return
    # networkx, which ends a row in a dict, writes no header.
    if np.isin(pairs[1:], pairs[0]).any() or any(r.cells[-1][:1] == "{" for r in table.sample[:1]):
        return
    row, stand_apart = excerpt(" ".join(names)), (np.bincount(pairs.ravel())[pairs] == 1).all(1)
    is_odd = evidence.HEADINGS & {*names} or (len(pairs) > 10 and stand_apart.sum() == 1)
    if table.delimiter is not None or is_odd:
        cause = f"{row} may be a header or an edge. Give --header or --no-header."
        raise listing.file.error(cause, line)
    listing.note(f"took {row} on line {line} for an edge (give --header if it is none)")


def _parse_columns(columns: str, names: list[str]) -> Ends:
    lowered, chosen = [name.lower() for name in names], []
    for word in (part.strip() for part in str(columns).split(",")):
        if is_whole(word) and 0 < int(word) < 10**8:
            chosen.append(int(word) - 1)
        elif word and word.lower() in lowered:
            chosen.append(lowered.index(word.lower()))
        elif names:
            raise unknown_name("column", word, names[:50])
        else:
            raise InputError(f"Found no header with a column {word!r}. Give numbers, or --header.")
    if len(chosen) != 2 or chosen[0] == chosen[1]:
        raise InputError(f"--columns takes two different columns, such as 1,3, not {columns!r}.")
    return chosen[0], chosen[1]


def _find_counts(
    listing: Listing, table: TextTable, konect: re.Match | None
) -> tuple[TextTable, _Counts]:
    """From KONECT's or SNAP's comments, or a first row `n` or `n m`, as in the Gset."""
    file = listing.file
    if konect:
        m = file.declared(konect[2], "edges", 2) if konect[2] else None
        n, right = (file.declared(side or "0", "vertices", 2) for side in konect.group(3, 4))
        is_bipartite = konect[1].lower() == "bip"
        return table, _Counts(None, m, (n, right)) if is_bipartite else _Counts(n or None, m)
    for line, text in enumerate(file.preview[:10], 1):
        if snap := _SNAP.match(text):
            return table, _Counts(None, file.declared(snap[1], "edges", line))
    (line, cells), *below = [*filter(None, [table.header]), *table.sample] or [Row(1, [])]
    ids = [cell for row in below for cell in row.cells[:2]]
    if file.header is False or not below or len(cells) > 2 or not all(map(is_whole, cells + ids)):
        return table, _Counts()
    n, m = int(cells[0]), int(cells[1]) if cells[1:] else None
    is_size = file.header or all(len(row.cells) > len(cells) for row in below)
    if (fits := max(map(int, ids)) <= n) and not is_size and m is not None:
        # Two numbers could be an edge too. No edge has an end above n, so an m above n settles it.
        lines = len(list(filter(str.strip, file.preview[line:])))
        is_size = m > n and (m == lines if file.fits_in_head else m > lines)
        listing.note("took the first row for an edge (give --header if it is n m)", m == lines <= n)
        if 3 < m == lines <= n:  # hardly by chance
            cause = "`n m` may be a header or an edge here. Give --header or --no-header."
            raise file.error(cause, line)
    if not (fits and is_size):
        return table, _Counts()
    listing.note(f"took line {line} for the size of the graph (give --no-header if it is an edge)")
    file.check_limit(n, "vertices", line)
    return replace(table, header=None, sample=below), _Counts(n, m)


def _apply_counts(listing: Listing, counts: _Counts, pairs: NDArray[np.int32]) -> NDArray[np.int32]:
    """Add the vertices that the counts promise and no edge mentions, and part the two sides."""
    if counts.sides is not None:
        ids, parted, nodes = np.asarray(listing.nodes), np.empty_like(pairs), list[str]()
        listing.file.check_limit(sum(counts.sides), "vertices", 2)
        for column, letter in enumerate("LR"):
            mentioned = ids[pairs[:, column]]
            side = np.union1d(mentioned, np.arange(1, counts.sides[column] + 1).astype(ids.dtype))
            parted[:, column] = len(nodes) + np.searchsorted(side, mentioned)
            nodes += [f"{letter}{name}" for name in side.tolist()]
        listing.nodes = nodes
        listing.note("named the two sides of the bipartite graph L1, L2, … and R1, R2, …")
        return parted
    if counts.n in (None, len(listing.nodes)):
        return pairs
    base = 0 if (ids := np.asarray(listing.nodes))[0] == 0 else 1
    if ids.dtype.kind != "i" or ids[-1] >= counts.n + base:
        listing.note(f"ignored the header's count of {counts.n:,} vertices, which the ids exceed")
        return pairs
    listing.nodes = range(base, counts.n + base)
    return (ids - base).astype(np.int32)[pairs]
