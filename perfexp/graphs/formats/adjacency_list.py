"""Adjacency lists: on each line a vertex and then its neighbors, with or without a colon between.

networkx writes them without. House of Graphs and nauty's `listg` write them with, and may put
several graphs in a file. In .gra the number of vertices comes first, and each line ends in `#`.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from perfexp.graphs.formats.listing import Listing, cut_short
from perfexp.graphs.formats.names import Neighbors
from perfexp.text.cells import excerpt, is_number, is_whole, masked
from perfexp.text.decoding import TextFile
from perfexp.text.tables import ROWS_TO_JUDGE_BY, find_table, list_delimiter, parse_delimiter

_LIST = re.compile(r"(.+?)(?::(?:\s|$)|->|=>|→)(.*)|([^:]+):([^:]*)")
_END = re.compile(r"(?<![^\s:,;])(#(\s.*)?|//.*)$|[,;]$")
_GROUP = r"""\((?:[^()]|\([^()]*\))*\)|"[^"]*"|'[^']*'(?!\w)"""  # may hold the delimiter
_SIZE = re.compile(r"(\d{1,12})(?:[\s,;]+\d+)?|Graph \d+, order (\d{1,12})\.")
_BLANK = r"\s"
_MOST_TITLES = 3


def recognizes(file: TextFile, *, delimiter: str | None = None) -> bool:
    if is_from_networkx(file):
        return True
    return _has_colons(file, delimiter, sure=file.suffix in (".adjlist", ".gra")) or (
        file.suffix == ".adjlist" and not any(text.rstrip()[-1:] == "}" for text in _start(file))
    )


def read_each(file: TextFile, *, delimiter: str | None = None) -> Iterator[Callable[[], Listing]]:
    if not is_from_networkx(file) and _has_colons(file, delimiter, sure=True):
        yield from _read_with_colons(file, delimiter)
    else:
        yield partial(_read_plain, file, delimiter)


def is_from_networkx(file: TextFile) -> bool:
    """Its two writers of adjacency lists put the time in a comment at the top."""
    return any(re.match(r"# GMT \w{3} \w{3} ", text.lstrip('" \t')) for text in file.preview[:8])


def _start(file: TextFile) -> list[str]:
    lines = map(_content, file.preview[: 5 * ROWS_TO_JUDGE_BY])
    return [text for text in lines if text]


def _content(text: str) -> str:
    text = text.strip()
    return "" if text.startswith(("#", "%", "//", "```")) else _END.sub("", text).strip()


def _read_plain(file: TextFile, delimiter: str | None) -> Listing:
    lines, whole = _start(file), is_from_networkx(file)
    if whole:  # it has a line for each vertex, so most may be one name with blanks in it
        lines = [text for text in lines if list_delimiter([text])]
    delimiter = delimiter or list_delimiter(lines) or "space"
    table = find_table(file, delimiter=delimiter, header=False)
    table = replace(table, titles=[], sample=[*table.titles, *table.sample])  # lone vertices
    graph = Neighbors(file)
    blanks = "If names hold blanks, write the file with another delimiter, such as a tab."
    for block in table.rows():
        for line, cells in table.without_comments(block).as_text():
            names = [cell for cell in cells[: cells.index("#") if "#" in cells else None] if cell]
            if whole and names and names[0] in graph.listed:
                raise file.error(f"a second line starts with {excerpt(names[0])}. {blanks}", line)
            if names:
                graph.add(line, names[0], names[1:])
    for line, name in graph.unlisted() if whole else []:
        cause = f"networkx gives each vertex a line, but {excerpt(name)} has none."
        raise file.error(f"{cause} Is the file truncated? {blanks}", line)
    return _finish(graph, None)


def _has_colons(file: TextFile, delimiter: str | None, *, sure: bool) -> bool:
    """Names may hold colons too, so unless `sure` the lines must read like lists."""
    lines = _start(file)
    if any(_LIST.fullmatch(text) and not _LIST.fullmatch(masked(text)) for text in lines):
        return False
    top = next((at for at, text in enumerate(lines) if _LIST.fullmatch(text)), len(lines))
    lines = [text for text in lines[top:] if not _SIZE.fullmatch(text)]
    if top > _MOST_TITLES or not lines or delimiter == ":":
        return False
    if not all(map(_LIST.fullmatch, lines)):
        return 2 * sum(bool(re.match(r"\d+ ?:(\s|$)", text)) for text in lines) > len(lines) > 2
    lists = list(map(_splitter(file, delimiter), lines))
    vertices = {vertex for vertex, _ in lists}
    neighbors = {name for _, names in lists for name in names}
    if vertices & neighbors or not neighbors:
        return True
    spaced = all(re.search(r":(\s|$)|->|=>|→", text) for text in lines)
    alike = len({(is_number(name), " " in name) for name in vertices | neighbors}) == 1
    return (spaced and (sure or alike)) or (sure and all(map(is_whole, vertices)))


def _splitter(file: TextFile, delimiter: str | None) -> Callable[[str], tuple[str, list[str]]]:
    """A function from a line to its vertex and the neighbors."""
    start = [_halves(text) for text in _start(file) if _LIST.fullmatch(text)]
    if delimiter is not None:
        delimiter = parse_delimiter(delimiter)
    else:
        delimiter = list_delimiter([listed for _, listed in start])
        if delimiter is None and any(" " in masked(vertex) for vertex, _ in start):
            delimiter = ","  # blanks are part of the names
    name = re.compile(rf"\s*((?:{_GROUP}|[^{re.escape(delimiter) if delimiter else _BLANK}])+)")

    def split(text: str) -> tuple[str, list[str]]:
        vertex, listed = _halves(text)
        return _unquoted(vertex), list(filter(None, map(_unquoted, name.findall(listed))))

    return split


def _halves(text: str) -> tuple[str, str]:
    found = _LIST.fullmatch(text)
    assert found
    vertex, listed = (part.strip() for part in found.groups() if part is not None)
    wrappers = ("[]", "{}") if vertex.startswith("(") else ("[]", "{}", "()")
    is_wrapped = listed[:1] + listed[-1:] in wrappers and masked(listed) == "q"
    return vertex, listed[1:-1] if is_wrapped else listed


def _unquoted(name: str) -> str:
    name = name.strip()
    return name[1:-1] if len(name) > 1 and name[0] == name[-1] in "\"'" else name


def _read_with_colons(file: TextFile, delimiter: str | None) -> Iterator[Callable[[], Listing]]:
    """A new graph starts at a size, or where the first vertex comes again after a blank line."""
    split, graph, first = _splitter(file, delimiter), Neighbors(file), None
    size: tuple[int, int] | None = None
    after_blank = False
    for line, written in file.lines():
        if not (text := _content(written)):
            after_blank = True
            continue
        count, is_list = _SIZE.fullmatch(text), _LIST.fullmatch(text)
        vertex, neighbors = split(text) if is_list else (None, [])
        again = after_blank and vertex == first and len(graph.listed) > 1
        if graph.listed and (count or (again and not any(graph.unlisted()))):
            yield partial(_finish, graph, size)
            graph, size, first = Neighbors(file), None, None
        after_blank = False
        if count:
            size = line, int(count[1] or count[2])
        elif vertex is None and not graph.listed:
            graph.listing.note(f"skipped line {line}, a title", text != "graph_for_greach")
        elif not vertex:
            cause = f"expected a vertex, a colon and its neighbors, but found {excerpt(text)}."
            raise file.error(cause, line)
        elif vertex in graph.listed and len(neighbors) > 1:
            cause = f"{excerpt(vertex)} has a second line, with more than one neighbor."
            raise file.error(f"{cause} Give each vertex one line, without weights.", line)
        else:
            first = first or vertex
            graph.add(line, vertex, neighbors)
    yield partial(_finish, graph, size)


def _finish(graph: Neighbors, size: tuple[int, int] | None) -> Listing:
    """`size` is the line and the number of vertices, if the file declares it."""
    file = graph.listing.file
    numbered = all(map(is_whole, graph.listed))
    for line, name in graph.unlisted():
        if _is_no_vertex(name, graph.listed, numbered):
            cause = f"expected a neighbor, but found {excerpt(name)}, which has no line of its own."
            raise file.error(f"{cause} An adjacency list cannot hold weights.", line)
    listing = graph.finish()
    if size and len(graph.listed) < size[1]:
        raise cut_short(file, len(graph.listed), size[1], "vertices", size[0])
    if size and len(listing.nodes) > size[1]:
        cause = f"this line declares {size[1]:,} vertices, but there are {len(listing.nodes):,}."
        raise file.error(cause, size[0])
    return listing


def _is_no_vertex(name: str, listed: set[str], numbered: bool) -> bool:
    """Whether a neighbor with no line of its own is rather a weight, a mark or several names."""
    if not re.search(r"\w", name) or (is_number(name) and not is_whole(name)):
        return True
    if numbered:
        return not is_whole(name) and not name[0].isalpha()
    glued = any(mark in name and not any(mark in other for other in listed) for mark in "([{:")
    words = name.split()
    spans = (" ".join(words[:end]) for end in range(1, min(len(words), 9)))
    return glued or is_whole(name) or any(span in listed for span in spans)
