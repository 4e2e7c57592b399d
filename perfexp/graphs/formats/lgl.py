"""LGL: a line `# vertex`, then a line for each of its neighbors, perhaps with a weight."""

import re

from perfexp.graphs.formats.listing import WEIGHTS, Listing
from perfexp.graphs.formats.names import Neighbors
from perfexp.text.cells import excerpt, is_number
from perfexp.text.decoding import TextFile

_LINE = re.compile(r"#\s*(?P<vertex>[^\s#]+)|(?P<neighbor>[^\s#]+)(?:\s+(?P<weight>[-+.\d]\S*))?")


def recognizes(file: TextFile) -> bool:
    """With weights it looks like an edge list with comments of one word, so look for more."""
    lines = [_LINE.fullmatch(text.strip()) for text in file.preview[:5000] if text.strip()]
    if not lines or None in lines or not (lines[0] and lines[0]["vertex"]):
        return False
    lists: list[tuple[str, list[str]]] = []
    for found in filter(None, lines):
        if found["vertex"]:
            lists.append((found["vertex"], []))
        else:
            lists[-1][1].append(found["neighbor"])
    vertices, neighbors = {v for v, _ in lists}, {w for _, listed in lists for w in listed}
    if any(len({v, *listed}) <= len(listed) for v, listed in lists) and file.suffix != ".lgl":
        return False
    if not any(found and found["weight"] for found in lines):
        is_table = any(re.search("[,;|:]", name) for name in neighbors - vertices)
        return file.suffix == ".lgl" or (bool(neighbors) and not is_table)
    if file.suffix == ".lgl" or (len(lists) > 1 and vertices & neighbors):
        return True
    if len(set(map(is_number, vertices | neighbors))) > 1:
        return False
    if len(lists) == 1 and is_number(lists[0][0]) and float(lists[0][0].replace(",", ".")) > 1:
        return False  # the first vertex would be 0 or 1, so this is a count
    cause = "this may be LGL, or a list of edges below a comment."
    raise file.error(f"{cause} Give --format lgl or --format edgelist.", 1)


def read(file: TextFile) -> Listing:
    graph, vertex = Neighbors(file), None
    for line, text in file.lines():
        if not (text := text.strip()):
            continue
        found = _LINE.fullmatch(text)
        if not found or not (vertex := found["vertex"] or vertex):
            cause = f"expected `# vertex`, or a neighbor below one, but found {excerpt(text)}."
            raise file.error(cause, line)
        graph.add(line, vertex, [found["neighbor"]] if found["neighbor"] else [])
        graph.listing.note(WEIGHTS, found["weight"])
    return graph.finish()
