"""Whether a table is an edge list at all.

The first two columns of almost any text make a graph, but often not the one that was meant. So
every other field needs an explanation, such as a weight or a label, and the table must not look
like something else. Each doubt is a function of the first rows. It returns what the file seems to
be and what to do about it, or None.
"""

import re
from itertools import pairwise

import numpy as np

from perfexp.errors import InputError
from perfexp.graphs.formats.edge_columns import names_source_and_target
from perfexp.graphs.formats.edge_rows import (
    Cell,
    FirstRows,
    are_simple,
    before_remark,
    distinct,
    is_id,
    is_quantity,
    meet,
)
from perfexp.graphs.formats.grid import entry
from perfexp.text.cells import MISSING, excerpt, is_number, masked
from perfexp.text.rows import Rows, split_lines
from perfexp.text.tables import recurs

_BLANKS = "If names hold blanks, quote them or part the fields by tabs"
_ADJACENCY = "this seems to be an adjacency list. Give --format adjlist"
_EDGE_INDEX = "this seems to be a row of tails above a row of heads. Give --format edge-index"
_MATRIX = (
    "this seems to be a matrix, but not plainly an adjacency matrix. If it is one, give "
    "--format matrix; if its rows and columns are different vertices, --format biadjacency"
)
_CAPTION = re.compile(
    r"(totals?|sum|count|mean|average|graph|nodes|vertices|edges|end|eof|[nm] ?=)\W*", re.IGNORECASE
)
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def check_first_rows(first: FirstRows) -> None:
    header, is_delimited = first.table.header, first.table.delimiter is not None
    if not (header and names_source_and_target([header, *first.rows])):
        doubts = [_tgf, _pieces_of_names, _other_delimiter, _edge_index, _matrix, _adjacency_list]
        doubts += [_prose, _row_numbers, _blanks_in_names, _later_vertices]
    elif all(len(before_remark(row.cells)) <= len(first.header) for row in first.rows):
        doubts = []
    elif is_delimited and len(first.header) > 2:  # a last column of text may hold the delimiter
        doubts = [_row_numbers]
    else:
        doubts = [_row_numbers, _blanks_in_names, _later_vertices]
    for doubt in doubts if first.rows else []:
        if cause := doubt(first):
            raise _refusal(first, cause, first.rows[0].line)


def check_rows(first: FirstRows, rows: Rows) -> None:
    """Anywhere in the file, refuse a row that is plainly no edge, or unlike the first rows."""
    for line, cells in (*rows[:20].as_text(), *rows[-20:].as_text()):
        if _is_caption(first, first.from_ends_on(cells)):
            found = excerpt(" ".join(filter(None, cells)))
            raise _refusal(first, f"{found} seems to be no edge. Delete that line", line)
    if first.table.delimiter is not None and len(first.header) > 2:
        return
    known = [1, 2, len(first.header), *{len(row.cells) for row in first.rows}]
    room = max([1, *(len(texts) - 2 for texts in first.texts)])
    for line, cells in rows[~np.isin(rows.widths, known)][:1000].as_text():
        extras = list(filter(None, first.from_ends_on(cells)[2:]))
        are_weights = len(extras) <= room and all(map(is_quantity, extras))
        if not are_weights and (first.words or is_quantity(extras[0])):
            cause = f"{excerpt(' '.join(cells))} has more fields than the rows above. {_BLANKS}"
            raise _refusal(first, f"{cause}; for an adjacency list, give --format adjlist", line)


def _refusal(first: FirstRows, cause: str, line: int) -> InputError:
    columns = ",".join(str(end + 1) for end in first.ends)
    remedy = f"If columns {columns} do hold the edges, give --columns {columns}."
    return first.table.file.error(f"{cause}. {remedy}", line)


def _is_caption(first: FirstRows, texts: list[str]) -> bool:
    """A title, a count or a total among vertices that are numbers, or the dots of a printout."""
    if len(texts) > 1 and all(text in ("..", "...") for text in texts):
        return True
    if not len(first.words) < 3 <= len(first.numbers):
        return False
    words = [text for text in texts[:2] if text and not is_number(text)]
    usual = len(first.filled[len(first.filled) // 2])
    is_longer = len(list(filter(None, texts))) > usual
    return any(is_longer or _CAPTION.fullmatch(word) for word in words)


def _tgf(first: FirstRows) -> str | None:
    """Vertices with their labels, a line with only #, and then the edges."""
    lines = [text.strip() for text in first.table.file.preview[:10_000]]
    if [text for text in lines if text.startswith("#")] != ["#"]:
        return None
    ids = [text.split()[0] for text in lines[: lines.index("#")] if text]
    ends = {end for text in lines[lines.index("#") + 1 :] for end in text.split()[:2]}
    if ends and distinct(ids) and ends <= set(ids):
        return "this seems to be TGF. Delete the vertices above the #, or export it as GraphML"
    return None


def _pieces_of_names(first: FirstRows) -> str | None:
    broken = [word for word in first.words if re.search(r"[][(){}]", masked(word))]
    dicts = [word for word in first.words if re.fullmatch(r"\{(.*:.*)?\}", word)]
    if dicts or 3 * len(broken) >= len(first.names) > 0:
        return f"{excerpt([*dicts, *broken][0])} seems to be no name of a vertex. {_BLANKS}"
    if not first.pairs:
        return None
    if all(re.search(r":$|\d:\s", str(tail)) for tail in first.tails):
        return _ADJACENCY
    if all(re.fullmatch(r"[-=<>:→]+", str(head)) for head in first.heads):
        return "a mark stands between the names. Give --format sif, or --format adjlist"
    places = all(re.fullmatch(r"\(\d+, \d+\)", str(tail)) for tail in first.tails)
    if places and distinct(first.tails) and all(map(is_quantity, first.heads)):
        return "this seems to be a printed sparse matrix. Save it by scipy.io.mmwrite"
    return None


def _other_delimiter(first: FirstRows) -> str | None:
    """Blanks part the fields, and the commas that were found are in the names or the weights."""
    file, delimiter = first.table.file, first.table.delimiter
    if delimiter == "\t" or not first.guessed_delimiter:
        return None
    if delimiter is None:  # or the reverse, where lone vertices outnumber the rows with a comma
        found = re.search(r"[,;|]", masked(" ".join(set(first.words) & set(first.heads))))
        uneven = len(set(map(len, first.filled))) > 1
        return _both_could_part(found[0]) if found and uneven and not meet(first.pairs) else None
    lines = [(row.line, file.preview[row.line - 1]) for row in first.rows]
    if all(re.search(r"[^,;|\s] \{.*\}\s*$", text) for _, text in lines):
        return f"blanks part these fields, and the names hold {delimiter!r}. {_BLANKS}"
    rows = [row.cells for row in split_lines(file, [(n, masked(t)) for n, t in lines], None)]
    if len(set(map(len, rows))) != 1 or len(rows[0]) < 2 or meet(first.pairs):
        return None
    uses = {cell.strip(delimiter).count(delimiter) for cells in rows for cell in cells[:2]}
    in_weights = uses == {0} and all(len(cells) == 3 and is_number(cells[2]) for cells in rows)
    in_names = len(uses) == 1 and uses != {0} and not any("q" in cells[0] for cells in rows)
    return _both_could_part(delimiter) if in_weights or in_names else None


def _both_could_part(delimiter: str) -> str:
    return f"both blanks and {delimiter!r} could part these fields. Give --delimiter"


def _edge_index(first: FirstRows) -> str | None:
    """A row of tails above a row of heads, with perhaps a third row above or below them."""
    rows = first.filled
    labels = [row.cells[0].lower() for row in first.rows[:2]]
    if labels == ["source", "target"] and len(first.rows[0].cells) > 2:  # pandas, transposed
        return _EDGE_INDEX
    if len(rows) not in (2, 3) or len(set(map(len, rows))) > 1 or len(rows[0]) < 3:
        return None
    for tails, heads in pairwise(rows):
        ends = {*tails, *heads}
        if not (all(map(is_id, ends)) or not any(map(is_quantity, ends))):
            continue
        gapless = any(ends == set(range(low, low + len(ends))) for low in (0, 1))
        joined = len(ends) < 2 * len(tails) and len(first.names) == 2 * len(rows)
        better = len(tails) > len(rows) and (gapless or joined or len(tails) > 5)
        if are_simple(list(zip(tails, heads, strict=True))) and (
            better or not are_simple(first.pairs)
        ):
            return _EDGE_INDEX
    return None


def _matrix(first: FirstRows) -> str | None:
    """One that is plainly an adjacency matrix has been read as such, and does not come here."""
    rows = [[entry(text) for text in texts] for texts in first.texts]
    if len(rows) < 2 or len(set(map(len, rows))) > 1:
        return None
    if len(rows[0]) < 3:
        return _MATRIX if len(rows) > 2 and first.names <= {0, 1} and first.pairs else None
    values = np.array(rows, float)  # with NaN for words
    if np.isnan(values[1:, 1:]).any():
        return None
    width, simple = values.shape[1], are_simple(first.pairs) and len(first.pairs) == len(rows)
    has_labels = distinct(first.tails) and (width > 3 or bool(first.words or first.header))
    fractional = (values % 1 > 0).any(axis=0)
    ends_stand_out = simple and not fractional[:2].any() and fractional[2:].all()
    signs = [
        _is_sparse(values) and not simple,
        _is_sparse(values[not first.header and not is_quantity(first.texts[0][1]) :, 1:])
        and has_labels,
        np.isin(values, (0, 1)).all() and not (simple and width == 3),
        width > max(5, len(rows) - 2) and not ends_stand_out,
        width > 3 and not simple and _all_columns_alike(first),
        _are_measurements(first),
    ]
    return _MATRIX if any(signs) else None


def _is_sparse(values: np.ndarray) -> bool:
    """Whether 0 is as common as in a matrix, and not only in one column, like a star's hub."""
    zero, width = values == 0, values.shape[1]
    everywhere = zero.any(axis=0).sum() >= min(width, 3) and 0 < zero[:, 0].sum() < len(zero)
    everywhere &= len(zero) < 20 or zero[:, :2].mean(axis=0).min() > 0.1
    return bool((everywhere and zero[:, :2].mean() >= 0.25) or (zero.mean() > 0.5 and width > 3))


def _all_columns_alike(first: FirstRows) -> bool:
    """As in a table of colorings: the same few numbers, again and again, in every column."""
    columns = map(set, zip(*first.filled, strict=False))
    return all(2 * len(column & first.names) > len(column | first.names) for column in columns)


def _are_measurements(first: FirstRows) -> bool:
    """Fractions can name vertices, but then the names come again, and 0 is seldom among them."""
    fractions = not first.words and not all(number.is_integer() for number in first.numbers)
    return fractions and (0 in first.names or len(first.names) == 2 * len(first.pairs))


def _adjacency_list(first: FirstRows) -> str | None:
    rows = first.filled
    if len({len(r.cells) for r in first.rows if r.cells == before_remark(r.cells)}) > 2:
        return (
            f"the rows have many lengths. If each lists neighbors, give --format adjlist. {_BLANKS}"
        )
    if len(rows) < (2 if first.extras else 4) or not all(rows):
        return None
    if first.extras and distinct(cells[0] for cells in rows):
        if _list_each_other(first, None):
            return _ADJACENCY
        if len(set(map(len, rows)) - {1}) > 1 and _extras_could_be_vertices(first):
            return f"{_ADJACENCY}. {_BLANKS}" if first.words else _ADJACENCY
    if _list_each_other(first, 0) or _list_each_other(first, 1):
        remedy = "Start each row with its vertex, and give --format adjlist"
        return f"these seem to be each vertex's neighbors. {remedy}"
    return None


def _list_each_other(first: FirstRows, low: int | None) -> bool:
    """A row's vertex is its first cell, or else its number, counted from `low`."""

    def lists(rows: list[list[Cell]]) -> dict[Cell, list[Cell]]:
        if low is None:
            return {cells[0]: cells[1:] for cells in rows if cells}
        return {float(v): cells for v, cells in enumerate(rows, low)}

    neighbors = lists(first.filled)
    arcs = [(v, w) for v, listed in neighbors.items() for w in listed]
    if not are_simple(arcs):
        return False
    mutual = all(v in neighbors[w] for v, w in arcs if w in neighbors)
    if all(w in neighbors for _, w in arcs):  # the k nearest neighbors need not be mutual
        return mutual or min(map(len, neighbors.values())) > 2
    if not mutual or len(neighbors) < 100:
        return False
    # At the top of a long file, few of the neighbors have had their own rows. So look further.
    neighbors = lists(first.many_filled)
    later = [(v, w) for v, listed in neighbors.items() for w in listed[1:] if w in neighbors]
    return len(later) > 5 and all(v in neighbors[w] for v, w in later)


def _extras_could_be_vertices(first: FirstRows) -> bool:
    extras = first.extras
    if not first.words:
        largest = max(first.numbers) + len(extras)
        return all(is_id(cell) and float(cell) <= largest for cell in extras)
    unrepeated = distinct(extras) and len(extras) > 1 and not first.header
    return not any(map(is_quantity, extras)) and (unrepeated or not first.names.isdisjoint(extras))


def _prose(first: FirstRows) -> str | None:
    """Several words, none of which comes again, or one long line of anything."""
    cells, below = first.rows[0].cells, first.rows[1:]
    if first.header or cells != before_remark(cells):
        return None
    words = first.table.delimiter is None and len(cells) > 2 and not any(map(is_number, cells[:3]))
    if (not below and len(cells) > 5) or (words and not recurs(cells, below)):
        return "this does not look like an edge. Give --format, --delimiter or --header"
    return None


def _row_numbers(first: FirstRows) -> str | None:
    """The ends come second and third, after a count of the rows, a time or a letter."""
    rows = first.filled
    if len(rows) < 2 or any(len(cells) < 3 for cells in rows):
        return None
    keys, later = [cells[0] for cells in rows], [(cells[1], cells[2]) for cells in rows]
    are_words = all(isinstance(end, str) and not _DATE.match(end) for pair in later for end in pair)
    are_ids = all(is_id(end) for pair in later for end in pair)
    if not (are_words or are_ids) or any(u == v for u, v in later):
        return None
    if keys not in [list(range(low, low + len(keys))) for low in (0, 1)]:
        are_times = all(float(k) > 10**9 if isinstance(k, float) else _DATE.match(k) for k in keys)
        are_letters = all(str(key).isalpha() and len(str(key)) == 1 for key in keys) and are_ids
        unlike = are_times or (are_letters and len(set(keys)) < 3) or (are_words and is_id(keys[0]))
        doubtful = unlike and meet(later) and not meet(first.pairs)
    elif are_words:
        doubtful = True
    else:
        # A path or a cycle has such a first column too, and so may a tree that counts from 1.
        is_chain = first.heads[:-1] == keys[1:] and first.heads[-1] in (
            keys[0],
            len(keys),
            len(keys) + 1,
        )
        is_forest = len({frozenset(pair) for pair in first.pairs if pair[0] != pair[1]}) == len(
            keys
        )
        doubtful = distinct(later) and not is_chain and not (is_forest and keys[0] == 1)
    return "the first column seems to hold no vertices. Give --columns 2,3" if doubtful else None


def _blanks_in_names(first: FirstRows) -> str | None:
    if first.table.delimiter is not None or not first.extras:
        return None
    widths = set(map(len, first.filled))
    wide = [row.cells for row, t in zip(first.rows, first.texts, strict=True) if len(t) > 2]
    before_dict = any(cells[-1].startswith("{") for cells in wide)  # networkx puts nothing there
    if not first.words:
        doubtful = before_dict and widths != {3}
    else:
        word_follows = not all(is_quantity(cells[2]) for cells in first.filled if len(cells) > 2)
        uneven = max(widths) > len(first.header) if first.header else len(widths) > 1
        # The first word of a name is seldom the second word of another, and it repeats.
        halves = not meet(first.pairs) and not distinct(first.pairs)
        word_and_number = not meet(first.pairs) and bool(first.numbers) and max(widths) > 3
        one_head = halves and len(set(first.heads)) == 1
        doubtful = (
            before_dict or one_head or (word_follows and (uneven or halves or word_and_number))
        )
    if not doubtful:
        return None
    return f"more than two words seem to name the ends. {_BLANKS}; for SIF, give --format sif"


def _later_vertices(first: FirstRows) -> str | None:
    """A label is no vertex, and a column of labels has fewer values than one of vertices."""
    labels = {
        cell for cell in first.extras if isinstance(cell, str) and cell.lower() not in MISSING
    }
    thirds = {cells[2] for cells in first.filled if len(cells) > 2}
    if first.words and all(map(is_id, [*first.tails, *thirds])):  # numbers on both sides of words
        like_tails = not thirds.isdisjoint(first.tails) or len(set(first.heads)) == 1
    else:
        like_tails = bool(first.words) and not any(map(is_quantity, thirds))
    few_heads = len(set(first.heads)) * (1 if not distinct(first.pairs) else 2) <= len(thirds)
    if labels & first.names or (like_tails and few_heads and not meet(first.pairs)):
        remedy = "For `source relation target`, give --format sif; for neighbors, --format adjlist"
        return f"vertices seem to come after the second column too. {remedy}"
    return None
