"""Adjacency lists: on each line a vertex and then its neighbors, with or without a colon between.

networkx writes them without, and tables hold them in a second cell. House of Graphs and nauty's
`listg` write them with, and may put several graphs in a file. In .gra the number of vertices comes
first, and each line ends in `#`.
"""

import re
from collections.abc import Iterator
from functools import partial
from itertools import takewhile

from perfexp.graphs.formats.listing import GraphFile, Listing, Listings
from perfexp.graphs.formats.names import Neighbors, from_neighbors
from perfexp.text.cells import excerpt, is_number, is_whole, masked
from perfexp.text.rows import Row
from perfexp.text.tables import TextTable, find_list, list_delimiter, parse_delimiter, recurs

_LIST = re.compile(r"(.+?)(?::(?:\s|$)|->|=>|→)(.*)|([^:]+):(?!//)([^:]*)")
_END = re.compile(r"(?<![^\s:,;])#(\s.*)?$|(?<![^\s;])//.*$|[,;]$")
_GROUP = r"""\((?:[^()]|\([^()]*\))*\)|"[^"]*"|'[^']*'(?!\w)"""  # may hold the delimiter
_SIZE = re.compile(r"(\d{1,12})(?:[\s,;]+\d+)?|Graph \d+, order (\d{1,12})\.")
_NEIGHBORS = re.compile(r"(?i)(neighbou?rs|adjacen(t|cy|cies)|borders)([\W_]*(ids?|list|to))?")
_BLANKS = "If names hold blanks, part them by another delimiter, such as a tab."
_MOST_TITLES = 3


def is_from_networkx(file: GraphFile) -> bool:
    """Its two writers of adjacency lists put the time in a comment at the top."""
    return any(re.match(r"# GMT \w{3} \w{3} ", text.lstrip('" \t')) for text in file.preview[:8])


def is_adjlist(file: GraphFile) -> bool:
    top = file.table.sample[0].cells if file.table.sample else []
    if is_from_networkx(file) or (top[1:] and not any(top[2:]) and _NEIGHBORS.fullmatch(top[1])):
        return True
    plain = file.suffix == ".adjlist" and not any(text[-1] == "}" for text in _start(file))
    return plain or _has_colons(file, sure=file.suffix in (".adjlist", ".gra"))


def read_adjlist(file: GraphFile) -> Listings:
    if not is_from_networkx(file) and _has_colons(file, sure=True):
        yield from _read_with_colons(file)
    else:
        yield partial(_read_plain, file)


def _start(file: GraphFile) -> list[str]:
    return list(filter(None, map(_content, file.preview[:1000])))


def _content(text: str) -> str:
    text = text.strip()
    return "" if text.startswith(("#", "%", "//", "```")) else _END.sub("", text).strip()


def _read_plain(file: GraphFile) -> Listing:
    # networkx has a line for each vertex, so most may be one name with blanks in it.
    whole, start = is_from_networkx(file), file.table.sample
    lines = [text for text in _start(file) if list_delimiter([text]) or not whole]
    is_even = not whole and file.table.delimiter and len({len(row.cells) for row in start}) == 1
    seconds = masked(" ".join(cell for row in start for cell in row.cells[1:2]))
    in_cells = is_even and (len(start[0].cells) == 2 or re.search("[;,|]", seconds))
    table = file.table if in_cells else find_list(file, file.delimiter, lines)
    if in_cells:  # the second cell of each row is a list
        halves = list(_two_cells(table))
        lists = list(_split(halves, None, halves[1:]))
    else:
        rows = [(line, list(takewhile("#".__ne__, cells))) for line, cells in table.filled_rows()]
        lists = [(line, cells[0], cells[1:]) for line, cells in rows if cells]
    header = file.header
    if header is None and in_cells and _NEIGHBORS.fullmatch(start[0].cells[1]):
        header = True
    elif header is None and len(lists) > 2 and lists[0][2] and not whole:
        top, below = table.sample[0].cells, [Row(0, [v, *names]) for _, v, names in lists[1:]]
        header = not any(map(is_number, top)) and not recurs(top, below)
        if header and not (any(map(_NEIGHBORS.match, top)) or is_number(lists[1][1])):
            cause = f"{excerpt(' '.join(top))} may be a header. Give --header or --no-header."
            raise file.error(cause, lists[0][0])
    listing = _finish(file, lists[bool(header) :], None, f"Is it truncated? {_BLANKS}" * whole)
    listing.note("found the column of neighbors empty", in_cells and not listing.records)
    listing.layout = table.describe(lists[0][0] if header else None)
    return listing


def _two_cells(table: TextTable) -> Iterator[tuple[int, str, str]]:
    for rows in table.rows():
        wrong = (rows.column(0).lengths() == 0) | (rows.filled() > 2)
        rows.refuse(wrong, "expected only a vertex and its neighbors, but found")
        yield from ((line, cells[0], "".join(cells[1:])) for line, cells in rows.as_text())


def _has_colons(file: GraphFile, *, sure: bool) -> bool:
    """Names may hold colons too, so unless `sure` the lines must read like lists."""
    lines = _start(file)
    top = next((at for at, text in enumerate(lines) if _LIST.fullmatch(text)), len(lines))
    lines = [text for text in lines[top:] if not _SIZE.fullmatch(text)]
    hidden = any(_LIST.fullmatch(text) and not _LIST.fullmatch(masked(text)) for text in lines)
    if hidden or top > _MOST_TITLES or not lines or file.delimiter == ":":
        return False
    if not all(map(_LIST.fullmatch, lines)):
        return 2 * sum(bool(re.match(r"\d+ ?:(\s|$)", text)) for text in lines) > len(lines) > 2
    halves = [_halves(0, text) for text in lines]
    lists = list(_split(halves, file.delimiter, halves))
    vertices, neighbors = {v for _, v, _ in lists}, {w for *_, names in lists for w in names}
    if vertices & neighbors or not neighbors:
        return True
    spaced = all(re.search(r":(\s|$)|->|=>|→", text) for text in lines)
    alike = len({(is_number(name), " " in name) for name in vertices | neighbors}) == 1
    return (spaced and (sure or alike)) or (sure and all(map(is_whole, vertices)))


def _halves(line: int, text: str) -> tuple[int, str, str]:
    vertex, listed = (part.strip() for part in _LIST.split(text)[1:-1] if part is not None)
    return line, vertex, listed


def _split(
    halves: list[tuple[int, str, str]], delimiter: str | None, start: list[tuple[int, str, str]]
) -> Iterator[Neighbors]:
    """Cut each vertex's text into its neighbors, by the delimiter that those in `start` show."""

    def unwrapped(vertex: str, listed: str) -> str:
        wrappers = ("[]", "{}") if vertex.startswith("(") else ("[]", "{}", "()")
        is_wrapped = listed[:1] + listed[-1:] in wrappers and masked(listed) == "q"
        return listed[1:-1] if is_wrapped else listed

    if delimiter is not None:
        delimiter = parse_delimiter(delimiter)
    elif not (delimiter := list_delimiter([unwrapped(v, text) for _, v, text in start[:1000]])):
        delimiter = "," * any(" " in masked(vertex) for _, vertex, _ in start[:1000])
    stops = re.escape(delimiter) if delimiter else r"\s"
    name = re.compile(rf"\s*((?:{_GROUP}|[^{stops}])+)")
    for line, vertex, listed in halves:
        names = map(_unquoted, name.findall(unwrapped(vertex, listed)))
        yield line, _unquoted(vertex), list(filter(None, names))


def _unquoted(name: str) -> str:
    name = name.strip()
    return name[1:-1] if len(name) > 1 and name[0] == name[-1] in "\"'" else name


def _read_with_colons(file: GraphFile) -> Listings:
    """A new graph starts at a size, or where the first vertex comes again after a blank line."""
    start = [_halves(0, text) for text in _start(file) if _LIST.fullmatch(text)]
    halves, size, after_blank = list[tuple[int, str, str]](), None, False

    def finish(halves: list[tuple[int, str, str]], size: tuple[int, int] | None) -> Listing:
        return _finish(file, list(_split(halves, file.delimiter, start)), size)

    for line, written in file.lines():
        count = _SIZE.fullmatch(text := _content(written))
        listed = _halves(line, text) if _LIST.fullmatch(text) else None
        again = after_blank and listed and halves[1:] and listed[1] == halves[0][1]
        if halves and (count or again):
            yield partial(finish, halves, size)
            halves, size = [], None
        if count:
            size = line, int(count[1] or count[2])
        elif listed and listed[1]:
            halves.append(listed)
        elif text and (halves or listed):
            raise file.expected("a vertex, a colon and its neighbors", text, line)
        after_blank = not text
    yield partial(finish, halves, size)


def _finish(
    file: GraphFile, lists: list[Neighbors], size: tuple[int, int] | None, unlisted: str = ""
) -> Listing:
    """`size` is the line and the number of vertices, if the file declares it."""
    listed = {vertex: line for line, vertex, _ in reversed(lists)}
    numbered = all(map(is_whole, listed))
    marks = set("([{:").difference(*listed)
    for line, vertex, neighbors in lists:
        if listed[vertex] < line and len(neighbors) > 1:
            cause = f"{excerpt(vertex)} has a second line, with more than one neighbor."
            raise file.error(f"{cause} Give each vertex one line, without weights. {_BLANKS}", line)
        for name in neighbors:
            if name not in listed and _is_no_vertex(name, listed, numbered, marks):
                cause = f"expected a neighbor, but found {excerpt(name)}, which has no line of its"
                raise file.error(f"{cause} own. An adjacency list cannot hold weights.", line)
    listing = from_neighbors(file, lists, unlisted)
    if size and not len(listed) >= size[1] >= len(listing.nodes):
        found = f"{len(listed):,} of {len(listing.nodes):,} have a line. Is it truncated?"
        raise file.error(f"this line declares {size[1]:,} vertices, but {found}", size[0])
    return listing


def _is_no_vertex(name: str, listed: dict[str, int], numbered: bool, marks: set[str]) -> bool:
    """Whether a neighbor with no line of its own is rather a weight, a mark or several names."""
    if not re.search(r"\w", name) or (is_number(name) and not is_whole(name)):
        return True
    if numbered:
        return not is_whole(name) and not name[0].isalpha()
    spans = (name[: gap.start()] for gap in re.finditer(r"[\s,;|/]", name[:200]))
    return is_whole(name) or not marks.isdisjoint(name) or any(span in listed for span in spans)
