"""Which two columns of a table hold the ends of the edges. A file and a DataFrame are asked alike.

Two columns are the ends only on evidence:

1. The header names them: `source,target`, `from_bus,to_bus`, `protein1,protein2`.
2. They come first, apart from known attributes, and some vertex stands in both.
3. They hold names of one kind, and no other column could be an end: the header names none, or
   names recur in both columns, and the others hold numbers beside words or fractions beside ids.

Even then, no further column may have as good a claim.
"""

import re
from collections.abc import Sequence
from itertools import chain, product

from perfexp.text.cells import as_whole, entry, excerpt, is_number, is_whole
from perfexp.text.rows import Row
from perfexp.text.tables import recurs

Ends = tuple[int, int]
Pairs = Sequence[tuple[object, object]]

ONE_END = "the header names only one end. Add the other, or head the two `source` and `target`"

_TAIL = re.compile("source|src|from|tail|start|origin|sender|parent|ego|subject")
_HEAD = re.compile("target|tgt|destination|dest|dst|to|head|end|receiver|child|alter|object")
_NOUN = re.compile("(node|vertex|vertices)?(id|name|label)?")
_NEIGHBOR = re.compile("neighbo|friend|adj|next|target|parent|child")
_TWINS = re.compile(r"u v|i j|([a-z]{3,}|v|id)1 \1[2]|([a-z]{3,}|id|)a \2b")
_ANY_COLUMN = re.compile(".?|col(umn)?|var|field|unnamed")  # what programs put before its number
_ATTRIBUTE = re.compile(
    r"(edge|link)?(weight|value|freq(uency)?|count|degree|score|rating|cost|length|dist(ance)?|"
    r"capacity|type|kind|relation|date(time)?|time(stamp)?|year|age|size|amount|priority|"
    r"prob(ability)?|lat(itude)?|lon(g|gitude)?|port|valid|note|remark|comment)s?\d*"
)
_NUMBERED = "the first two columns may be numbered attributes, or else the ends"
_ROW_LABEL = re.compile(r"|unnamed\d+|index|(edge|link|row)(id|no|number)")


def plain(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell.lower())


def names_the_ends(rows: Sequence[Row]) -> bool:
    """Whether `rows[0]` is a header such as `source,target`, and unlike the data below it."""
    if (ends := named_ends(cells := rows[0].cells)) is None:
        return False
    names, below = [cells[end] for end in ends], [row for row in rows if row.cells != cells]
    if _TAIL.search(plain(names[0])):  # a flow network has vertices `source` and `target`
        return not all(recurs([name], below) for name in names)
    stem = plain(names[0])[:-1]  # and `node1,node2` may be an edge
    alike = re.compile(f"{stem}.*" if stem else "[a-z]")
    data = [plain(cell) for row in below for cell in row.cells[ends[0] : ends[1] + 1]]
    return bool(data) and not any(map(alike.fullmatch, data))


def named_ends(header: list[str]) -> Ends | None:
    """Names that attributes have too, such as `start,end`, count only near the table's start."""
    words = list(map(plain, header[:100]))
    tails, heads = (
        {at: side.sub("", word, 1) for at, word in enumerate(words) if side.search(word)}
        for side in (_TAIL, _HEAD)
    )
    weak = []
    for tail, head in product(tails, heads):
        are_plain = _NOUN.fullmatch(tails[tail]) and _NOUN.fullmatch(heads[head])
        if are_plain and words[tail] != "start" and words[head] != "end":
            return tail, head
        if are_plain or (tails[tail] == heads[head] and not _ATTRIBUTE.fullmatch(tails[tail])):
            weak.append((tail, head))
    columns = _candidates(words, range(len(words)))
    for tail, head in product(columns[:2], columns[1:3]):
        has_third = {f"{words[tail][:-1]}{third}" for third in "3c"} & set(words)
        are_listed = tail > 0 and _NEIGHBOR.match(words[tail])  # as in `name,friend1,friend2`
        if _TWINS.fullmatch(f"{words[tail]} {words[head]}") and not (has_third or are_listed):
            weak.append((tail, head))
    return next((pair for pair in weak if min(pair) in columns[:2]), None)


def choose_ends(header: list[str], rows: list[list[str]]) -> tuple[Ends, str | None]:
    """The likeliest ends, and why they are in doubt, if they are."""
    found = named_ends(header) or _unnamed_ends(header, rows)
    return ((0, 1), found) if isinstance(found, str) else (found, _rival(header, found, rows))


def _unnamed_ends(header: list[str], rows: list[list[str]]) -> Ends | str:
    """The ends by rule 2 or 3, or why there is no evidence."""
    words = list(map(plain, header[:100]))
    used = sorted({at for cells in [header, *rows] for at, cell in enumerate(cells[:100]) if cell})
    if len(columns := _candidates(words, used)) < 2:
        return ONE_END if used[1:] else (0, 1)
    numbered = [bool(re.fullmatch(r"\D*\d+", words[at])) for at in columns if at < len(words)]
    first = _pairs(rows, columns[:2])
    if all(numbered[:2]) and not all(numbered) and meet(_pairs(rows, columns[2:4])):
        return _NUMBERED
    if come_later(rows, columns, has_names=not all(numbered)):
        return "the first column seems to hold no vertices, but to count or to group the rows"
    is_keyed = len(dict(first)) == len(first) > 1 and columns[1] < len(words)
    if is_keyed and _is_vertex_table(*(words[at] for at in columns[:2])):
        return "this seems to be a table of vertices, not of edges"
    alike = {is_number(tail) for tail, _ in first} == {is_number(head) for _, head in first}
    recur = len(dict(first)) < len(first) > len({head for _, head in first}) and are_simple(first)
    kinds = [{_kind(row[at]) for row in rows if row[at:]} for at in columns]
    stand_out = recur and not any(kind <= kinds[0] for kind in kinds[2:])
    if meet(first) or (alike and (all(numbered) or len(columns) == 2 or stand_out)):
        return columns[0], columns[1]
    return f"columns {columns[0] + 1} and {columns[1] + 1} have no vertex in common"


def _rival(header: list[str], ends: Ends, rows: list[list[str]]) -> str | None:
    """Why other columns may hold ends: `from,to,to2`, `from_x,from_y,to_x` or `r1,r2,this,that`."""
    words = list(map(plain, header[:100]))
    if _are_outdone(words, ends, rows):
        return _NUMBERED
    stems = [word.rstrip("0123456789") for word in words]
    own = [stems[end] for end in ends if end < len(stems) and not _ANY_COLUMN.fullmatch(stems[end])]
    for at in (at for at in range(len(words)) if at not in ends):
        is_half = min(ends) < at < max(ends) and _TAIL.search(words[at])
        if stems[at] in own or (is_half and not _NOUN.fullmatch(_TAIL.sub("", words[ends[0]], 1))):
            return f"the column {excerpt(header[at])} may hold ends too"
    return None


def _are_outdone(words: list[str], ends: Ends, rows: list[list[str]]) -> bool:
    """Whether two columns with no number in their names make better edges than numbered `ends`."""
    others = [at for at in _candidates(words, range(len(words))) if at not in ends][:2]
    numbered = {at for at, word in enumerate(words) if word[-1:].isdigit()}
    if numbered & {*ends, *others} != set(ends) or _NOUN.fullmatch(words[ends[0]][:-1]):
        return False
    first, later = _pairs(rows, list(ends)), _pairs(rows, others)
    kinds = [set(map(_kind, chain(*pairs))) for pairs in (first, later)]
    is_odd = not meet(first) or any(u == v for u, v in first) or kinds == [{"id"}, {"word"}]
    return is_odd and meet(later) and are_simple(later)


def _is_vertex_table(key: str, other: str) -> bool:
    """`id,team` describes each vertex, but `id,parent` and `node,other_node` join it to one."""
    names_another = _NEIGHBOR.search(other) or _HEAD.match(other) or other.endswith(key)
    return bool(key and _NOUN.fullmatch(key) and not names_another)


def meet(pairs: Pairs) -> bool:
    """Whether some name is in both columns. If none is, the graph would have to be bipartite."""
    return not {u for u, _ in pairs}.isdisjoint(v for _, v in pairs)


def are_simple(pairs: Pairs) -> bool:
    """Whether these edges have no loop, and none comes twice in the same direction."""
    return len({(u, v) for u, v in pairs if u != v}) == len(pairs)


def _candidates(words: list[str], columns: Sequence[int]) -> list[int]:
    """The columns that the header does not call an attribute, or a label of the rows."""
    kept = [at for at in columns if at >= len(words) or not _ATTRIBUTE.fullmatch(words[at])]
    is_labelled = kept[2:] and words and kept[0] == 0 and _ROW_LABEL.fullmatch(words[0])
    return kept[1:] if is_labelled else kept


def come_later(rows: list[list[str]], columns: list[int], has_names: bool) -> bool:
    """Whether the second and third columns are as good ends, after a key, a time or a layer."""
    first, later = _pairs(rows, columns[:2]), _pairs(rows, columns[1:3])
    keys, ends = [key for key, _ in first], set(chain(*later))
    are_ids = all(map(is_whole, ends))
    are_words = all(entry(end) is None and not end[0].isdigit() for end in ends)
    if not (len(first) == len(later) > 1 and (are_ids or are_words) and are_simple(later)):
        return False
    counts = any(keys == [str(low + at) for at in range(len(keys))] for low in (0, 1))
    if counts or (has_names and len(set(keys)) == len(keys)):
        # A path or a cycle has such a first column too, and so may a tree that counts from 1.
        heads, ending = [head for _, head in first], (keys[0], str(len(keys)), str(len(keys) + 1))
        is_chain = len(keys) > 2 and heads[:-1] == keys[1:] and (has_names or heads[-1] in ending)
        is_forest = len({frozenset(pair) for pair in first if pair[0] != pair[1]}) == len(keys)
        return not is_chain and (has_names or not (is_forest and keys[0] == "1"))
    are_times = are_ids and min(map(len, keys)) > max(map(len, ends)) + 2
    return meet(later) and (are_times or (len(set(keys)) < 5 < len(keys) and not are_simple(first)))


def _kind(cell: str) -> str:
    return "id" if is_whole(cell) else "quantity" if re.match(r"-?\d", cell) else "word"


def _pairs(rows: list[list[str]], columns: list[int]) -> list[tuple[str, str]]:
    """The rows' cells in two columns, where both are filled, with one spelling for each number."""
    cells = ([row[at] for at in columns if at < len(row) and row[at]] for row in rows)
    spelled = ([c if (whole := as_whole(c)) is None else str(whole) for c in row] for row in cells)
    return [(row[0], row[1]) for row in spelled if row[1:]]
