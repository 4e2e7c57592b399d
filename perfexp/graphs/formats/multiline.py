"""networkx's multiline adjacency list: a line `vertex count`, then that many lines of neighbors.

A dict of the edge's data may follow each neighbor.
"""

import re
from collections.abc import Iterator
from itertools import islice

from perfexp.graphs.formats.adjacency_list import is_from_networkx
from perfexp.graphs.formats.listing import WEIGHTS, Listing, cut_short
from perfexp.graphs.formats.names import Neighbors
from perfexp.text.cells import excerpt
from perfexp.text.decoding import TextFile

_VERTEX = re.compile(r"(.*[^\s,;|])[\s,;|]+(\d{1,9})")
_DATA = re.compile(r"[\s,;|]\{.*\}$")
_ONE_NAME = re.compile(r"[^\s,;|]+")
_LINES_TO_JUDGE_BY = 5000


def recognizes(file: TextFile) -> bool:
    """By lines with data below a line without, or else by counts that fit the whole file."""
    lines = list(islice(filter(_is_data, map(str.strip, file.preview)), _LINES_TO_JUDGE_BY))
    counts = [_VERTEX.fullmatch(text) for text in lines]
    if not lines or not counts[0]:
        return False
    if all(count and count[2] == "0" for count in counts):  # no edges, or a star with its hub at 0
        return is_from_networkx(file) and len(lines) < _LINES_TO_JUDGE_BY
    at = 0
    while at < len(lines):
        if not (count := counts[at]):
            return False
        below = lines[at + 1 : at + 1 + int(count[2])]
        if not all(_DATA.search(text) or _ONE_NAME.fullmatch(text) for text in below):
            return False
        at += 1 + int(count[2])
    fits = 1 + int(counts[0][2]) < len(lines) and len(lines) in (at, _LINES_TO_JUDGE_BY)
    return (fits and not is_from_networkx(file)) or any(map(_DATA.search, lines))


def read(file: TextFile) -> Listing:
    graph = Neighbors(file)
    for line, vertex, neighbors in _lists(file):
        graph.add(line, vertex, [_DATA.sub("", text).strip() for text in neighbors])
        graph.listing.note(WEIGHTS, any(_DATA.search(t) and t[-2:] != "{}" for t in neighbors))
    if is_from_networkx(file):
        for line, name in graph.unlisted():
            raise file.error(f"{excerpt(name)} has no list of its own. Is it truncated?", line)
    return graph.finish()


def _lists(file: TextFile) -> Iterator[tuple[int, str, list[str]]]:
    data = ((line, text.strip()) for line, text in file.lines() if _is_data(text.strip()))
    for line, text in data:
        if not (found := _VERTEX.fullmatch(text)):
            cause = f"expected a vertex and its number of neighbors, but found {excerpt(text)}."
            raise file.error(cause, line)
        neighbors = [text for _, text in islice(data, int(found[2]))]
        if len(neighbors) < int(found[2]):
            raise cut_short(file, len(neighbors), int(found[2]), "neighbors", line)
        yield line, found[1], neighbors


def _is_data(text: str) -> bool:
    return bool(text) and not text.startswith(("#", "```"))
