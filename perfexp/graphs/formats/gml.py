"""GML: nested lists of keys and values, `graph [ node [ id 1 ] edge [ source 1 target 2 ] ]`."""

import html
import re
from collections.abc import Callable, Iterator
from functools import partial

from perfexp.graphs.formats.listing import DIRECTIONS, MAX_NESTING, Listing
from perfexp.graphs.formats.names import Declarations
from perfexp.text.cells import excerpt
from perfexp.text.decoding import TextFile
from perfexp.text.rows import MAX_QUOTED

_TOKEN = re.compile(r'"[^"]*"?|#.*|[\[\]]|[^\s\[\]"]+')
_START = re.compile(r"(?:^|[\s\]])graph\s*\[", re.IGNORECASE)
_ENTITY = re.compile(r"&(#\d{1,7}|#x[0-9a-fA-F]{1,6}|\w+);")
_WANTED = {"id", "label", "source", "target", "directed", "weight", "value"}


def recognizes(file: TextFile) -> bool:
    lines = (line for line in file.preview[:200] if not line.lstrip().startswith(("#", "%")))
    text = re.sub(r'"[^"]*"', '""', "\n".join(lines))
    found = _START.search(text)
    return found is not None and not set(text[: found.start()]) & set("<{,;")


def read_each(file: TextFile) -> Iterator[Callable[[], Listing]]:
    graph = Declarations(file)
    for path, values, line in _lists(file):
        match path:
            case ["graph", "node"]:
                name = _required(file, values, "id" if "id" in values else "label", line)
                graph.add_node(name, line, values.get("label"))
            case ["graph", "edge"]:
                source, target = (_required(file, values, e, line) for e in ("source", "target"))
                graph.add_edge(source, target, line)
                graph.listing.note("ignored the weights", "weight" in values or "value" in values)
            case ["graph"]:
                for name, mention in graph.undeclared.items():
                    raise file.error(f"no node has the id {excerpt(name)}.", mention)
                graph.listing.note(DIRECTIONS, values.get("directed") == "1")
                yield partial(graph.finish, numbers=True)
                graph = Declarations(file)


def _required(file: TextFile, values: dict[str, str], key: str, line: int) -> str:
    if key not in values:
        raise file.error(f"this list has no `{'id' if key == 'label' else key}`.", line)
    return values[key]


def _lists(file: TextFile) -> Iterator[tuple[list[str], dict[str, str], int]]:
    """Each list as it closes: the keys that lead to it, its plain values, and its first line."""
    path: list[str] = []
    stack: list[tuple[dict[str, str], int]] = [({}, 1)]
    key, line = None, 1
    for line, token in _tokens(file):
        if key is None and token == "]" and path:
            yield path, *stack.pop()
            path.pop()
        elif key is None:
            if not (token[0].isalpha() or token[0] == "_"):
                raise file.error(f"expected a key, but found {excerpt(token)}.", line)
            key = token.lower()
        elif token == "]":
            raise file.error(f"the key {excerpt(key)} has no value.", line)
        elif token == "[":
            if len(path) == MAX_NESTING:
                raise file.error(f"lists nest deeper than the limit of {MAX_NESTING}.", line)
            path.append(key)
            stack.append(({}, line))
            key = None
        else:
            if key in _WANTED:
                stack[-1][0].setdefault(key, _text(token))
            key = None
    if path or key:
        raise file.error("the file ends within a list. It is truncated.", line)


def _tokens(file: TextFile) -> Iterator[tuple[int, str]]:
    quoted: list[str] = []  # the lines so far of a string that spans several
    opened = length = 0
    for line, text in file.lines():
        if quoted:
            end, quote, text = text.partition('"')
            quoted.append(end + quote)
            length += len(end) + 1
            if length > MAX_QUOTED:
                break
            if quote:
                yield opened, "\n".join(quoted)
                quoted = []
        for token in _TOKEN.findall(text):
            if token[0] == '"' and not token.endswith('"', 1):
                quoted, opened, length = [token], line, 0
            elif token[0] != "#":
                yield line, token
    if quoted:
        raise file.error("a quote opens here and never closes.", opened)


def _text(token: str) -> str:
    if token[0] != '"':
        return token
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1])
