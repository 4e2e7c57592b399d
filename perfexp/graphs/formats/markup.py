"""GML and GraphML, which declare nodes and edges one by one. An edge may come before its nodes.

GML is nested lists of keys and values, `graph [ node [ id 1 ] edge [ source 1 target 2 ] ]`.

In GraphML a graph inside a node joins the outer one. Expat streams the file. Entities are refused
where they are declared, so none is ever expanded.
"""

import html
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain
from xml.parsers import expat

import numpy as np

from perfexp.graphs.formats.listing import DIRECTIONS, GraphFile, Listing, Listings
from perfexp.graphs.formats.names import ints_if_plain
from perfexp.output.wording import counted
from perfexp.text.cells import excerpt
from perfexp.text.rows import MAX_QUOTED

MAX_NESTING = 100
_TOO_DEEP = f"this nests deeper than the limit of {MAX_NESTING}."
_TOKEN = re.compile(r'"[^"]*"?|#.*|[\[\]\n]|[^\s\[\]"]+')
_ENTITY = re.compile(r"&(#\d{1,7}|#x[0-9a-fA-F]{1,6}|\w+);")
_STRUCTURE = {"graphml", "graph", "node", "edge", "hyperedge"}


class _Declarations:
    def __init__(self, file: GraphFile) -> None:
        self.file, self.listing = file, Listing(file)
        self.labels: dict[str, str | None] = {}
        self.mentions: dict[str, tuple[int, int]] = {}  # each name's number and its first line
        self.ends: list[int] = []

    def add(self, kind: str, values: dict[str, str], line: int) -> None:
        """A "node" or an "edge"."""
        for key in ("id",) if kind == "node" else ("source", "target"):
            if (name := values.get(key)) is None:
                raise self.file.error(f"this {kind} has no `{key}`.", line)
            if kind == "edge":
                self.ends.append(self.mentions.setdefault(name, (len(self.mentions), line))[0])
            elif name in self.labels:
                raise self.file.error(f"a second node has the id {excerpt(name)}.", line)
            else:
                self.labels[name] = values.get("label")

    def finish(self, *, is_gml: bool) -> Listing:
        """The vertices come as declared. Only GML has labels, and ids that are numbers."""
        listing, missing = self.listing, [name for name in self.mentions if name not in self.labels]
        for name in missing if is_gml else []:
            raise self.file.error(f"no node has the id {excerpt(name)}.", self.mentions[name][1])
        listing.note(f"added {counted(len(missing), 'node')} that only edges mention", missing)
        listing.nodes = names = [*self.labels, *missing]
        position = {name: v for v, name in enumerate(names)}
        ends = np.array([position[name] for name in self.mentions], np.int32)[self.ends]
        if is_gml:
            listing.nodes = ints_if_plain(names)
            listing.use_labels(self.labels.values())
        return listing.add(ends[::2], ends[1::2])


def is_gml(file: GraphFile) -> bool:
    lines = (line for line in file.preview[:200] if not line.lstrip().startswith(("#", "%")))
    text = re.sub(r'"[^"]*"', '""', "\n".join(lines))
    return bool(re.match(r"(?i)([^<{,;]*[\s\]])?graph\s*\[", text))


def read_gml(file: GraphFile) -> Listings:
    graph, key, line = _Declarations(file), None, 1
    stack = [("", dict[str, str](), 1)]  # each open list's key, plain values and first line
    for line, token in _tokens(file):
        if key is None and token == "]" and stack[1:]:
            kind, values, opened = stack.pop()
            if len(stack) == 2 and stack[1][0] == "graph" and kind in ("node", "edge"):
                if "label" in values:
                    values.setdefault("id", values["label"])
                graph.add(kind, values, opened)
                graph.listing.note(
                    "ignored the weights", kind == "edge" and {"weight", "value"} & {*values}
                )
            elif len(stack) == 1 and kind == "graph":
                graph.listing.note(DIRECTIONS, values.get("directed") == "1")
                yield partial(graph.finish, is_gml=True)
                graph = _Declarations(file)
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token.lower()
        elif key is None or token == "]":
            raise file.expected("a key and a value", token, line)
        elif token == "[":
            if len(stack) > MAX_NESTING:
                raise file.error(_TOO_DEEP, line)
            stack.append((key, {}, line))
            key = None
        else:
            if token[0] == '"':
                token = _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1])
            stack[-1][1].setdefault(key, token)
            key = None
    if stack[1:] or key:
        raise file.error("the file ends within a list. It is truncated.", line)


def _tokens(file: GraphFile) -> Iterator[tuple[int, str]]:
    line, unclosed = 1, ""
    for _, block in file.blocks():
        text, unclosed = unclosed + block, ""
        for token in _TOKEN.findall(text):
            if token[0] == '"' and not token.endswith('"', 1):
                unclosed = token
            else:
                if token[0] not in "#\n":
                    yield line, token
                line += token.count("\n")
        if len(unclosed) > MAX_QUOTED:
            break
    if unclosed:
        raise file.error("a quote opens here and never closes.", line)


def is_graphml(file: GraphFile) -> bool:
    return bool(re.match(r"(?is)\s*(?=<).*?<(\w+:)?graphml\b", "\n".join(file.preview)))


def read_graphml(file: GraphFile) -> Listings:
    parser, path = expat.ParserCreate("utf-8"), list[str]()
    graphs = [_Declarations(file)]  # all but the last are finished
    fed = skipped = 0

    def fail(cause: str) -> None:
        raise file.error(cause, skipped + parser.CurrentLineNumber) from None

    def open_element(name: str, attributes: dict[str, str]) -> None:
        tag, inside = name.rpartition(":")[2].lower(), path[-1] if path else None
        # Whatever is inside <data> belongs to some application, even if it is called <node>.
        path.append(tag if tag in _STRUCTURE and inside != "" else "")
        match inside, tag:
            case _ if len(path) > MAX_NESTING:
                fail(_TOO_DEEP)
            case "graph", "node" | "edge":
                graphs[-1].add(tag, attributes, skipped + parser.CurrentLineNumber)
                graphs[-1].listing.note(DIRECTIONS, attributes.get("directed") == "true")
            case "graphml" | "node" | "edge", "graph":
                graphs[-1].listing.note(DIRECTIONS, attributes.get("edgedefault") == "directed")
                graphs[-1].listing.note("joined the nested graphs into one", inside != "graphml")
            case "graph" | "node", "hyperedge" | "locator":
                fail(f"a <{tag}> is not read. Write nodes and edges in its place.")
            case ("graphml", "node" | "edge") | (None, _) if tag != "graphml":
                fail(f"<{tag[:40]}> must be inside a <graph>, inside <graphml>.")

    def close_element(_: str) -> None:
        if path.pop() == "graph" and path == ["graphml"]:
            graphs.append(_Declarations(file))

    parser.StartElementHandler, parser.EndElementHandler = open_element, close_element
    parser.EntityDeclHandler = lambda *_: fail(
        "XML entities are not expanded. Write out their text."
    )
    for chunk in chain(file.chunks(), [None]):
        text = chunk or ""
        if not fed:  # XML allows nothing before its declaration, but people leave space
            skipped, text = skipped + text.count("\n") - text.lstrip().count("\n"), text.lstrip()
        fed += len(data := text.encode(errors="replace"))
        try:
            parser.Parse(data, chunk is None)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code) if chunk else "it is truncated"
            fail(f"the XML is broken: {cause}.")
        if fed - parser.CurrentByteIndex > MAX_QUOTED:
            fail(f"a tag is longer than {MAX_QUOTED // 2**20} MiB, which is the limit.")
        yield from (partial(graph.finish, is_gml=False) for graph in graphs[:-1])
        del graphs[:-1]
