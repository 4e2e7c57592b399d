"""Formats that give each vertex and then its neighbors, with something between the two.

| Format | A vertex | Its neighbors |
|---|---|---|
| GAL, of GeoDa, PySAL and spdep | `vertex count`, below `n` or `0 n layer key` | on the next line |
| networkx's multiline list | `vertex count` | one per line, each perhaps before a dict |
| LGL | `# vertex` | one per line, each perhaps before a weight |
| Cytoscape's SIF | `vertex relation` | on the same line |
"""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice

from perfexp.errors import InputError
from perfexp.graphs.formats.adjacency_list import is_from_networkx
from perfexp.graphs.formats.ends import names_the_ends
from perfexp.graphs.formats.listing import WEIGHTS, GraphFile, Listing, UnclearError
from perfexp.graphs.formats.names import Neighbors, from_neighbors
from perfexp.text.cells import excerpt, is_number
from perfexp.text.tables import TextTable, find_list, is_remark, recurs

_Lines = Iterator[tuple[int, str]]

SPATIAL_HEADER = re.compile(r"\s*(?:0\s+(\d+)(?:\s+\S.*)?|(\d+))\s*")
_COUNTED = re.compile(r"(.*[^\s,;|])[\s,;|]+(\d{1,9})")
_DATA = re.compile(r"[\s,;|]\{.*\}$")
_LGL = re.compile(r"#\s*(?P<vertex>[^\s#]+)|(?P<neighbor>[^\s#]+)(?:\s+(?P<weight>[-+.\d]\S*))?")
# Cytoscape's own relations, and the arrows that people draw between two names.
_RELATION = re.compile(r"pp|pd|pr|rc|cr|gl|pm|mp|interacts?(\W?with)?|<?[-–—=]+>?|[→↔]")
_TABS = "If names hold blanks, part all fields by tabs. An edge list needs --columns."


def _first_lists(
    file: GraphFile, parse: Callable[[GraphFile, _Lines], Iterable[Neighbors]]
) -> list[Neighbors]:
    """The lists at the start of the file, or none if it breaks the format's rules."""
    lines, lists = enumerate(file.preview[:5000], 1), list[Neighbors]()
    with suppress(InputError):
        lists += parse(file, lines)
        return lists
    is_cut = not next(lines, None) and (len(file.preview) > 5000 or not file.fits_in_head)
    return lists if is_cut else []


def _data(lines: _Lines, comments: tuple[str, ...] = ("#", "```")) -> _Lines:
    stripped = ((line, text.strip()) for line, text in lines)
    return ((line, text) for line, text in stripped if text and not text.startswith(comments))


def _counted(file: GraphFile, line: int, text: str) -> tuple[str, int]:
    if not (found := _COUNTED.fullmatch(text)):
        raise file.expected("a vertex and its number of neighbors", text, line)
    return found[1], int(found[2])


def is_gal(file: GraphFile) -> bool:
    return sum(len(neighbors) for *_, neighbors in _first_lists(file, _gal)) > 2


def read_gal(file: GraphFile) -> Listing:
    return from_neighbors(file, _gal(file, file.lines()), "GAL gives each vertex one.")


def _gal(file: GraphFile, lines: _Lines) -> Iterator[Neighbors]:
    data, found = _data(lines), 0
    line, text = next(data, (1, ""))
    if not (header := SPATIAL_HEADER.fullmatch(text)):
        raise file.expected("`n` or `0 n layer key`", text, line)
    n = file.declared(header[1] or header[2], "vertices", line)
    for found, (line, text) in enumerate(data, 1):
        vertex, count = _counted(file, line, text)
        neighbors = next(data, (line, ""))[1].split() if count else []
        if len(neighbors) != count or found > n or " " in vertex:
            cause = f"expected one of {n:,} vertices, and {count:,} neighbors on the next line."
            raise file.error(cause, line)
        yield line, vertex, neighbors
    if found < n:
        raise file.cut_short(found, n, "vertices", line)


def is_multiline(file: GraphFile) -> bool:
    """By dicts below a line without one, or else by counts that fit the whole file."""
    lists = _first_lists(file, _multiline)
    below = [text for *_, texts in lists for text in texts]
    if not below:  # no edges, or a star with its hub at 0
        return bool(lists) and is_from_networkx(file) and len(file.preview) < 5000
    bare = [text for text in below if not _DATA.search(text)]
    fits = len(bare) < len(below) or (len(lists) > 1 and not is_from_networkx(file))
    return fits and not any(re.search(r"[\s,;|]", text) for text in bare)


def read_multiline(file: GraphFile) -> Listing:
    lists = list(_multiline(file, file.lines()))
    names = ((line, v, [_DATA.sub("", text).strip() for text in texts]) for line, v, texts in lists)
    listing = from_neighbors(file, names, "Is it truncated?" if is_from_networkx(file) else "")
    listing.note(WEIGHTS, any(re.search(r"\{.+\}$", text) for *_, texts in lists for text in texts))
    return listing


def _multiline(file: GraphFile, lines: _Lines) -> Iterator[Neighbors]:
    for line, text in (data := _data(lines)):
        vertex, count = _counted(file, line, text)
        yield line, vertex, (below := [text for _, text in islice(data, count)])
        if len(below) < count:
            raise file.cut_short(len(below), count, "neighbors", line)


def is_lgl(file: GraphFile) -> bool:
    """With weights it looks like an edge list with comments of one word, so look for more."""
    if not (lists := _first_lists(file, _lgl)) or file.suffix == ".lgl":
        return bool(lists)
    arcs = [(vertex, name) for _, vertex, names in lists for name in names]
    vertices, neighbors = {vertex for _, vertex, _ in lists}, {name for _, name in arcs}
    if not arcs or len({(u, v) for u, v in arcs if u != v}) < len(arcs):
        return False
    if not _has_weights(file):
        return not any(re.search("[,;|:]", name) for name in neighbors - vertices)
    if len(vertices) > 1 and vertices & neighbors:
        return True
    is_count = len(vertices) == 1 and is_number(lists[0][1]) and lists[0][1] not in ("0", "1")
    if is_count or len(set(map(is_number, vertices | neighbors))) > 1:
        return False
    error = file.error("this may be LGL, or a list of edges below a comment.", 1)
    raise UnclearError(error, {"format": "lgl"}, {"format": "edgelist"})


def read_lgl(file: GraphFile) -> Listing:
    listing = from_neighbors(file, _lgl(file, file.lines()))
    listing.note(WEIGHTS, _has_weights(file))
    return listing


def _has_weights(file: GraphFile) -> bool:
    return any(re.match(r"\s*[^\s#]+\s+\S", text) for text in file.preview[:5000])


def _lgl(file: GraphFile, lines: _Lines) -> Iterator[Neighbors]:
    vertex = None
    for line, text in _data(lines, ()):
        if not (found := _LGL.fullmatch(text)) or not (vertex := found["vertex"] or vertex):
            raise file.expected("`# vertex`, or a neighbor below one", text, line)
        yield line, vertex, [found["neighbor"]] if found["neighbor"] else []


def is_sif(file: GraphFile) -> bool:
    """Without the suffix, the second column must stand out from the first and the third."""
    table = _sif_table(file)
    edges = [cells for row in table.sample if len(cells := list(filter(None, row.cells))) > 1]
    if not edges or min(map(len, edges)) < 3 or names_the_ends(table.sample):
        return False
    sources, relations = {cells[0] for cells in edges}, {cells[1] for cells in edges}
    targets = {name for cells in edges for name in cells[2:]}
    if not all(re.search(r"\w", name) and name[0] != "{" and name[-1] != ";" for name in targets):
        return False
    apart, narrow = not relations & (sources | targets), max(map(len, edges)) == 3
    if file.suffix == ".sif":  # unless it is plainly edges with weights or labels
        fractions = any(is_number(name) and not name.isdigit() for name in targets - sources)
        fractions &= not all(map(_RELATION.fullmatch, relations))
        return not fractions and (not relations & sources or bool(sources & targets))
    if apart and all(map(_RELATION.fullmatch, relations)):
        return narrow or (len(edges) > 1 and all(relation[0].isalpha() for relation in relations))
    words = apart and not any(map(is_number, sources | relations | targets))
    few = len(relations) < len(targets) and bool(sources & targets)
    has_header = not recurs(table.sample[0].cells, table.sample[1:])
    return words and few and not has_header and (narrow or table.delimiter is not None)


def read_sif(file: GraphFile) -> Listing:
    table, lists, relations = _sif_table(file), [], dict[str, int]()
    for line, (source, *rest) in table.filled_rows():
        # Weights after the target, or blanks within a name, would pass for more targets.
        weighted = rest[2:] and is_number(rest[-1]) and not (rest[1] + rest[-1]).isdigit()
        inner = rest[1:-1] if rest else source.split()[1:-1]
        is_split = any(word in relations or _RELATION.fullmatch(word) for word in inner)
        if len(rest) == 1 or weighted or is_split:
            wanted = "a source, a relation and targets without weights"
            raise file.expected(wanted, " ".join([source, *rest]), line, _TABS)
        lists.append((line, source, rest[1:]))
        relations |= dict.fromkeys(rest[:1], line)
    vertices = {name for _, source, targets in lists for name in (source, *targets)}
    for relation in (name for name in relations if name in vertices and not is_number(name)):
        cause = f"{excerpt(relation)} is both a relation and a vertex."
        raise file.error(f"{cause} {_TABS}", relations[relation])
    words = [targets[0] if targets[1:] else "" for *_, targets in lists if targets]
    if table.delimiter is None and len(set(words)) == 1 < len(words) and words[0]:
        raise file.error(f"{excerpt(words[0])} follows every relation. {_TABS}", lists[0][0])
    listing = from_neighbors(file, lists)
    listing.layout = table.layout
    listing.note("ignored the kinds of relation", len(relations) > 1)
    return listing


def _sif_table(file: GraphFile) -> TextTable:
    """Tabs part the fields if there are any, and else blanks, if that gives rows of three."""
    start = [text for text in file.preview[:5000] if not is_remark(text)]
    lines = [text.strip() for text in start[:200]]
    has_commas = any("," in text and " " in text for text in lines)  # within names
    rows = [text.split() for text in lines if " " in text or ("," in text and not has_commas)]
    relation = re.compile(r"[\w-]+") if file.suffix == ".sif" else _RELATION
    by_blanks = rows and all(words[2:] and relation.fullmatch(words[1]) for words in rows)
    delimiter = "space" if by_blanks and "\t" not in "".join(lines) else None
    return find_list(file, file.delimiter or delimiter, start)
