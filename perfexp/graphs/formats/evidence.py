"""Whether everything in a table is accounted for, if it is read as a list of edges.

The ends must be names, each other field must be a weight, a label or a remark, and the rows must
not be another layout of a graph. A rule yields what breaks it, and the format that might explain
that.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice, pairwise, takewhile
from typing import Any

import numpy as np

from perfexp.graphs.formats.ends import Ends, are_simple, meet, plain
from perfexp.text.cells import DAMAGED, MISSING, entry, excerpt, is_number, masked
from perfexp.text.tables import TextTable

Doubts = Iterator[tuple[str, str | None]]

_NO_NAME = re.compile(r"\{(.*:.*)?\}|[-=<>:]{2,}|\.{2,3}|→")
_FLAG = re.compile(
    "value|weight|freq|label|"
    "(is|has)?(edge|link(ed)?|tie|adj(acent)?|connected|present|exists?|conflicts?|neighbou?rs?)"
)
_CAPTION = re.compile(
    r"(totals?|sum|count|mean|average|graph|nodes|vertices|edges|end|eof|[nm] ?=)\W*|-1"
)
_NO_VERTEX = {"...", "#N/A", "#REF!", "#VALUE!", "#NAME?"}
HEADINGS = {"source", "Source", "from", "From", "id", "Id", "ID", "node", "Node", "vertex"}
HEADINGS |= {"target", "Target", "name", "Name", "neighbor", "neighbour"}
_ANSWERS = {"no": 0.0, "n": 0.0, "f": 0.0, "yes": 1.0, "y": 1.0, "t": 1.0}
_QUANTITY = re.compile(r"[-+$€£]?\.?\d|-inf")


def from_ends_on(cells: list[str], ends: Ends) -> list[str]:
    """A row's ends and its later fields, up to a comment or the dict that networkx writes."""
    later = takewhile(lambda cell: not cell.startswith(("{", "#", "%")), cells[max(ends) + 1 :])
    return [*(cells[end] for end in ends if end < len(cells)), *later]


def unexplained(texts: list[list[str]], width: int, delimited: bool) -> Doubts:
    """`texts` are rows as `from_ends_on` gives them, of which a header covers `width` fields."""
    remedy = "" if delimited else ". If names hold blanks, quote them or part the fields by tabs"
    edges = [list(filter(None, row)) for row in texts if len(row) > 1 and all(row[:2])]
    pairs, extras = [(row[0], row[1]) for row in edges], {cell for row in edges for cell in row[2:]}
    names = sorted(set(chain(*pairs)))
    words = [name for name in names if not is_number(name)]
    broken = [word for word in words if re.search(r"[][(){}]|:$|\d:\s", masked(word))]
    for word in [*filter(_NO_NAME.fullmatch, words), *broken * (3 * len(broken) >= len(names))]:
        yield f"{excerpt(word)} seems to be no name of a vertex{remedy}", None
    # Fractions can name vertices, but then they come again, and 0 is seldom among them.
    fractions = [name for name in names if (entry(name) or 0) % 1]
    widths, ids = set(map(len, edges)), not words and all(map(str.isdigit, extras))
    if fractions and (0 in map(entry, names) or not meet(pairs) or len(widths) > 1):
        yield f"{excerpt(fractions[0])} seems to be a weight, not a vertex", None
    labels = {cell for cell in extras if entry(cell) is None and not _QUANTITY.match(cell)}
    could_be_names = ids or (words and (labels or len(words) < len(names)))
    if len(widths) > 1 and max(widths) > width and (could_be_names or len(widths) > 2):
        cause = "the rows have many lengths, like an adjacency list"
        listed = ids or (delimited and meet(pairs))
        yield (cause, "adjlist") if listed else (cause + remedy, None)
    if len(edges) == 1 and (len(labels) > 1 or len(edges[0]) > 5) and not width:
        yield "this does not look like an edge", None
    # A column of labels holds no vertex, and has fewer values than one of vertices.
    few_heads = len({head for _, head in pairs}) <= len({row[2] for row in edges if row[2:]})
    are_halves = (labels and (few_heads or len(words) < len(names))) or not are_simple(pairs)
    if (words and extras and are_halves and not meet(pairs)) or not labels.isdisjoint(names):
        yield f"vertices seem to come after the second column too{remedy}", None


def other_delimiter(table: TextTable) -> Doubts:
    """Blanks may part fields that hold commas, and commas those that hold blanks."""
    pairs = [(row.cells[0], row.cells[1]) for row in table.sample if row.cells[1:]]
    if table.delimiter == "\t" or table.header or vars(table.file).get("delimiter") or meet(pairs):
        return
    lines = [masked(table.file.preview[row.line - 1]).strip() for row in table.sample]
    rows = [re.split(r"(?<![,;|\s])\s+(?![,;|\s])", line) for line in lines]
    marks = {len(re.findall("[,;|]", cell)) for cells in rows for cell in cells[:2]}
    are_even = len(set(map(len, rows))) == 1
    blanks_fit = are_even and len(marks) == 1 and len(rows[0]) > 1
    if blanks_fit if table.delimiter else any(marks) and not are_even:
        yield "both blanks and another mark could part these fields. Give --delimiter", None


def other_layouts(texts: list[list[str]], has_header: bool) -> Doubts:
    rows = [[entry(text) if is_number(text) else text for text in row if text] for row in texts]
    if len(rows) < 2 or not all(rows):
        return
    is_rectangle = len(set(map(len, texts))) == 1 < len(texts[0])
    is_flat = len(set(map(len, rows))) == 1 and len(rows) <= 3 <= len(rows[0])
    if is_flat and not has_header and _lies_on_its_side(rows):
        cause = "this seems to be a row of tails above a row of heads"
        yield cause, "edge-index" if len(rows) == 2 else None
    values = np.array([list(map(entry, row)) for row in texts] if is_rectangle else [], float)
    are_numbers = is_rectangle and not np.isnan(values[1:, 1:]).any()
    if are_numbers and _is_matrix(values, texts, has_header):
        if (np.count_nonzero(values, axis=0) == 2).all():
            yield "this may be an incidence matrix, which is not read", None
        is_two_mode = not has_header or np.isin(values[1:, 1:], (0, 1)).all()
        cause = "this seems to be a matrix, but not plainly an adjacency matrix"
        yield cause, "biadjacency" if is_two_mode else None
    has_extras = any(row[2:] for row in rows)
    if has_extras and _list_each_other([(row[0], row[1:]) for row in rows]):
        yield "this seems to be an adjacency list", "adjlist"
    by_position = (_list_each_other([*enumerate(rows, low)]) for low in (0, 1))
    if (has_extras or rows[3:]) and any(by_position):
        yield "these seem to be each vertex's neighbors. Start each row with its vertex", None


def stray_row(nodes: Sequence[Any], pairs: np.ndarray) -> int | None:
    """A row that is no edge: a total or a missing value among numbers, or another header."""
    if not isinstance(nodes[0], str):
        return None
    words = list(islice((name for name in nodes if name == "-1" or not is_number(name)), 5))
    few = words if len(words) < min(5, len(nodes) - len(words)) and "-2" not in nodes else []
    for name in sorted({*few, *{*_NO_VERTEX, *HEADINGS}.intersection(nodes)}):
        row = int((pairs == nodes.index(name)).any(axis=1).argmax())
        is_mark = name.lower() in MISSING or _CAPTION.fullmatch(name.lower()) or DAMAGED.match(name)
        are_words = not any(is_number(nodes[v]) for v in pairs[row])
        stands_apart = are_words and np.isin(pairs, pairs[row]).any(axis=1).sum() == 1
        if name in _NO_VERTEX or (few and is_mark) or (stands_apart and (few or row)):
            return row
    return None


def several_in_one(nodes: Sequence[Any], pairs: np.ndarray) -> str | None:
    """Why a name seems to be several vertices. Lists are rare in the first column."""
    if isinstance(nodes, range):
        return None
    cell = _list_among_heads(nodes, pairs, ";,|/ ") or _list_among_heads(
        nodes, pairs[:, ::-1], ";|"
    )
    return cell and f"{excerpt(cell)} seems to be several neighbors in one cell."


def _list_among_heads(nodes: Sequence[Any], pairs: np.ndarray, marks: str) -> str | None:
    """A name that is only ever a head, and is several vertices with a mark between them."""
    is_tail = np.bincount(pairs[:, 0], minlength=len(nodes)) > 0
    tails, heads = (
        {str(nodes[v]) for v in np.flatnonzero(s)[:10_000]} for s in (is_tail, ~is_tail)
    )
    known, is_keyed = tails | heads, bool(is_tail.sum() == len(pairs))
    for mark in sorted(set(marks + ":+" * (is_keyed and " " in marks)).difference(*tails)):
        lists = {h: {p.strip(" '\"[]{}()") for p in h.split(mark)} for h in heads if mark in h}
        partly = [head for head, parts in lists.items() if parts & known]
        wholly = [head for head in lists if all(p in known or p.isdigit() for p in lists[head])]
        overlap = len(set(chain(*lists.values()))) < sum(map(len, lists.values()))
        are_lists = partly[1:] or (overlap and (mark == ";" or min(lists).startswith("[")))
        if wholly or (are_lists and is_keyed):
            return min(wholly or partly or lists)
    return None


def value_columns(header: list[str], ends: Ends) -> list[int]:
    """Those that might say whether a row is an edge: after the ends, or named like a flag."""
    others = {at: plain(name) for at, name in enumerate(header) if at not in ends}
    return [at for at, w in others.items() if _FLAG.fullmatch(w) or (at > max(ends) and w != "id")]


def long_form(pairs: np.ndarray, columns: Mapping[str, Iterable[str]]) -> str | None:
    """A matrix in long form has a row for each pair of vertices, with 0 where there is no edge."""
    if not (columns and len(pairs)):
        return None
    n, sides = int(pairs.max()) + 1, [int(np.count_nonzero(np.bincount(side))) for side in pairs.T]
    is_full = min(sides) > 1 and len(pairs) >= min(n * (n - 1) // 2, sides[0] * sides[1])
    for name, cells in columns.items():
        if is_full or _FLAG.fullmatch(plain(name)):
            texts = set(islice(cells, None if is_full else 200))
            values = {_ANSWERS.get(text.lower(), entry(text)) for text in texts if is_full or text}
            if any(texts) and 0 in values and (None not in values if is_full else values <= {0, 1}):
                cause = f"a 0 in column {excerpt(name)} may mean no edge, as in a matrix in long"
                return f"{cause} form. Delete those rows, or else that column."
    return None


def _lies_on_its_side(rows: list[list[Any]]) -> bool:
    """Whether two rows, of two or three, make better ends than the first two columns do."""
    pairs = [(row[0], row[1]) for row in rows]
    for tails, heads in pairwise(rows):
        ends = {*tails, *heads}
        alike = {"word" if isinstance(end, str) else end % 1 for end in ends} in ({"word"}, {0})
        gapless = any(ends == set(range(low, low + len(ends))) for low in (0, 1))
        joined = len(ends) < 2 * len(tails) and len(set(chain(*pairs))) == 2 * len(rows)
        better = len(tails) > len(rows) and (gapless or joined or len(tails) > 5)
        on_side = list(zip(tails, heads, strict=True))
        if alike and (better or not are_simple(pairs)) and are_simple(on_side):
            return True
    return False


def _is_matrix(values: np.ndarray, texts: list[list[str]], has_header: bool) -> bool:
    """In a matrix, or a table of colorings, the first two columns are like all the others."""
    (height, width), pairs = values.shape, [(row[0], row[1]) for row in texts]
    simple, fractional = are_simple(pairs), (values % 1 > 0).any(axis=0)
    if width == 2:
        return height > 2 and all(map(all, pairs)) and bool(np.isin(values, (0, 1)).all())
    if width > max(5, height - 2):
        return bool(not simple or fractional[:2].any() or not fractional[2:].all())
    labelled = len(dict(pairs)) == height and (width > 3 or has_header)
    zero = values[:, int(labelled) :] == 0
    sparse = zero.any(axis=0).all() and not zero[:, 0].all() and zero[:, :2].mean() >= 0.25
    names, columns = set(chain(*pairs)), map(set, zip(*texts, strict=True))
    alike = all(2 * len(column & names) > len(column | names) for column in columns)
    unlike_edges = sparse or zero.mean() > 0.5 or (alike and (width > 3 or len(names) < 3))
    return bool((labelled and sparse) or (unlike_edges and not simple))


def _list_each_other(lists: list[tuple[Any, list[Any]]]) -> bool:
    neighbors, arcs = dict(lists), [(v, w) for v, listed in lists for w in listed]
    seen = [v in neighbors[w] for v, w in arcs if w in neighbors]
    if len(neighbors) < len(lists) or not are_simple(arcs):
        return False
    if len(seen) == len(arcs):  # the k nearest neighbors need not be mutual
        return all(seen) or min(map(len, neighbors.values())) > 2
    return len(lists) >= 100 and len(seen) > 10 and all(seen)  # the top of a long file
