"""Files of fixed and of allowed colors: on each row a vertex, and then its color or colors."""

import re
import unicodedata
import warnings
from collections.abc import Hashable, Iterator
from decimal import Decimal
from functools import cached_property
from os import PathLike
from typing import NamedTuple

from perfexp.errors import InputWarning
from perfexp.graphs.graph import Graph
from perfexp.text.cells import MISSING, excerpt
from perfexp.text.decoding import TextFile
from perfexp.text.rows import Row, read_rows, split_lines
from perfexp.text.tables import ROWS_TO_JUDGE_BY, is_remark

_DELIMITERS = ["\t", ";", ",", "|", ":", "=", None]
_VERTEX_HEADERS = [
    re.compile(rf"(?i)({words})[\W_]*(id|name|label)?")
    for words in ("vertex|vertices|nodes?|sites?", "v|name|label", "id")
]
_COLOR_HEADER = re.compile(r"(?i)(fixed|allowed|palette|colou?r)s?([\W_]*colou?rs?)?[\W_]*\d*")
_NUMBER = re.compile(r"[+-]?[0-9]{1,30}([.,][0-9]{0,30})?(e[+-]?[0-9]{1,2})?", re.IGNORECASE)
_BETWEEN_COLORS = re.compile(r"[\s,;|()[\]{}]+")


class _Entry(NamedTuple):
    line: int
    node: Hashable
    cells: list[str]  # that hold its colors


def read_fixed(path: str | PathLike[str], graph: Graph) -> dict[Hashable, int]:
    """The {node: color} in a file with a vertex of `graph` and its color on each row."""
    fixed: dict[Hashable, int] = {}
    with TextFile(path) as file:
        entries = list(_entries(file, graph))
    for line, node, cells in entries:
        for color in _colors(file, line, [re.sub(r"^(\d+),0+$", r"\1", cell) for cell in cells]):
            if fixed.setdefault(node, color) != color:
                cause = f"vertex {node!r} is fixed to both {fixed[node]} and {color}."
                raise file.error(f"{cause} Keep one, or give the file as allowed colors.", line)
    if not fixed:
        raise file.error("no vertex is given a color.", entries[0].line)
    if free := [entry for entry in entries if entry.node not in fixed]:
        cause = f"left {len(free):,} of the vertices free, such as this one, which has no color."
        warnings.warn(str(file.error(cause, free[0].line)), InputWarning, stacklevel=2)
    return fixed


def read_allowed(path: str | PathLike[str], graph: Graph) -> dict[Hashable, list[int]]:
    """The {node: colors} in a file with a vertex of `graph` and colors on each row.

    The colors may be in one cell, in several, or on several rows.
    """
    allowed: dict[Hashable, list[int]] = {}
    with TextFile(path) as file:
        entries = list(_entries(file, graph))
    if all(re.fullmatch(r"\d+,0+", cell) for entry in entries for cell in entry.cells):
        for line, _, cells in (entry for entry in entries if entry.cells):
            raise file.error(f"{cells[0]!r} may be one color or two. Part colors by blanks.", line)
    for line, node, cells in entries:
        if not (colors := _colors(file, line, cells)):
            cause = f"vertex {node!r} is allowed no color. Give it one, or leave it out."
            raise file.error(cause, line)
        if len(set(colors)) < len(colors):
            cause = f"vertex {node!r} has a color twice. List its colors, not a 0 or 1 for each."
            raise file.error(cause, line)
        allowed[node] = sorted({*allowed.get(node, ()), *colors})
    return allowed


class _Vertices:
    """Finds a vertex by its name as written, or else by a spelling that fits no other."""

    def __init__(self, graph: Graph) -> None:
        self._nodes = graph.nodes
        self._exact = _by_spelling([str(node) for node in graph.nodes])

    @cached_property
    def _loose(self) -> dict[str, int | None]:
        return _by_spelling([_loosely(str(node)) for node in self._nodes])

    def find(self, name: str) -> int | None:
        return self._exact[name] if name in self._exact else self._loose.get(_loosely(name))


def _by_spelling(names: list[str]) -> dict[str, int | None]:
    found: dict[str, int | None] = {}
    for v, name in enumerate(names):
        found[name] = None if name in found else v
    return found


def _loosely(name: str) -> str:
    """Without what spreadsheets and typists change: case, blanks, apostrophes, forms of numbers."""
    name = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    name = re.sub(r"'|(?<=\W) | (?=\W)", "", name)
    return name if (number := _whole(name)) is None else str(number)


def _whole(word: str) -> int | None:
    """NumPy writes 2 as 2.000e+00, and a spreadsheet may write 2,0."""
    number = Decimal(word.replace(",", ".")) if _NUMBER.fullmatch(word) else None
    return int(number) if number is not None and number == int(number) else None


def _entries(file: TextFile, graph: Graph) -> Iterator[_Entry]:
    vertices = _Vertices(graph)
    rows = _rows(file, vertices)
    top = next((at for at, row in enumerate(rows) if not _is_heading(row.cells, vertices)), None)
    if top is None:
        cause = "found no row with a vertex of the graph and then its colors, such as `a,0`."
        raise file.error(cause, len(file.preview) or 1)
    header = rows[top - 1] if top else Row(1, [])
    rows = [row for row in rows[top:] if row.cells != header.cells]  # joined files repeat it
    column, color_columns = _choose_columns(file, header, rows)
    for line, cells in rows:
        name = cells[column] if column < len(cells) else ""
        if (v := vertices.find(name)) is None:
            example = f" Its vertices are named like {str(graph.nodes[0])!r}." if graph.n else ""
            raise file.error(f"the graph has no vertex {excerpt(name)}.{example}", line)
        kept = (cell for at, cell in enumerate(cells) if at in color_columns)
        yield _Entry(line, graph.nodes[v], [cell for cell in kept if cell.lower() not in MISSING])
    file.warn_of_guess("Save the file as UTF-8 if that is wrong.")


def _rows(file: TextFile, vertices: _Vertices) -> list[Row]:
    """Without remarks and empty columns. The delimiter is the one that sets most vertices apart."""
    lines = list(enumerate(file.preview[:ROWS_TO_JUDGE_BY], 1))

    def merit(delimiter: str | None) -> tuple[int, int]:
        rows = [list(filter(None, row.cells)) for row in split_lines(file, lines, delimiter)]
        parted = [cells for cells in rows if len(cells) > 1]
        found = [[vertices.find(cell) is not None for cell in cells[:3]] for cells in parted]
        return sum(known[0] + any(known) for known in found), len(parted)

    rows = [
        row
        for block in read_rows(file, max(_DELIMITERS, key=merit))
        for row in block.as_text()
        if row.cells
        and (not is_remark(" ".join(row.cells)) or vertices.find(row.cells[0]) is not None)
    ]
    margin = min((next(at for at, cell in enumerate(r.cells) if cell) for r in rows), default=0)
    return [Row(line, cells[margin:]) for line, cells in rows]


def _is_heading(cells: list[str], vertices: _Vertices) -> bool:
    """A title or a header. A row with a vertex or with a color is neither, so slips are refused."""
    filled = list(filter(None, cells))
    if any(map(_COLOR_HEADER.fullmatch, filled)):
        return True
    is_unnamed = not cells[0] or _vertex_column(cells[:1]) is not None
    if is_unnamed and vertices.find(cells[0]) is None and cells[1:] == ["0"]:  # a pandas Series
        return True
    if not cells[0] and cells[1:] == [str(at) for at in range(len(cells) - 1)]:
        return True
    if any(vertices.find(cell) is not None for cell in filled[:1]):
        return False
    has_colors = [all(map(_NUMBER.fullmatch, _words(cell))) for cell in filled]
    return not (any(has_colors[:1]) or any(has_colors[1:2]))


def _vertex_column(header: list[str]) -> int | None:
    named = (
        at for words in _VERTEX_HEADERS for at, name in enumerate(header) if words.fullmatch(name)
    )
    return next(named, None)


def _choose_columns(file: TextFile, top: Row, rows: list[Row]) -> tuple[int, set[int]]:
    """The column of the vertices, and those of the colors."""
    firsts, width = [row.cells[0] for row in rows], max(len(row.cells) for row in rows)
    numbered = any(firsts == [str(at + low) for at in range(len(rows))] for low in (0, 1))
    header = top.cells
    if numbered and width > len(header) > 1 and rows[0].line <= len(file.preview):
        # Above their row numbers, R writes nothing and pandas a blank.
        above, below = (file.preview[row.line - 1] for row in (top, rows[0]))
        if below.startswith('"1"') or (above.startswith(" ") and below.startswith("0")):
            header = ["", *header]
    colors = {at for at, name in enumerate(header) if _COLOR_HEADER.fullmatch(name)}
    if (column := _vertex_column(header)) is None:
        others = [at for at, name in enumerate(header) if name and at not in colors]
        if numbered and header[:1] == [""] and others and width > 2:
            cause = "the first column may hold vertices or row numbers. Head the vertices `vertex`."
            raise file.error(cause, rows[0].line)
        column = others[0] if colors and others and 0 in colors else 0
    if not colors:
        return column, set(range(column + 1, width))
    # `vertex,colors` may head rows of any length.
    named = max(at for at, name in enumerate(header) if name)
    return column, colors | set(range(named, width) if named in colors else ())


def _words(cell: str) -> list[str]:
    return list(filter(None, _BETWEEN_COLORS.split(cell)))


def _colors(file: TextFile, line: int, cells: list[str]) -> list[int]:
    colors: list[int] = []
    for word in _words(" ".join(cells)):
        if word.startswith("#") and colors:  # a comment ends the row
            break
        if (color := _whole(word)) is None:
            cause = f"expected a color, but found {excerpt(word)}. Colors are whole numbers from 0."
            raise file.error(cause, line)
        colors.append(color)
    return colors
