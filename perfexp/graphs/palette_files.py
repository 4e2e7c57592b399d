"""Files of fixed and of allowed colors: on each row a vertex, and then its color or colors."""

import re
import warnings
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cache
from os import PathLike

from perfexp.errors import InputWarning
from perfexp.graphs.formats.ends import plain
from perfexp.graphs.graph import Graph
from perfexp.text.cells import MISSING, as_whole, excerpt, is_number, loosely
from perfexp.text.decoding import TextFile
from perfexp.text.rows import Row, read_rows, split_lines
from perfexp.text.tables import ROWS_TO_JUDGE_BY, is_remark

_Find = Callable[[str], int | None]  # a vertex's position, from its name
_Entry = tuple[int, Hashable, list[str]]  # a line, its vertex, and the cells with its colors

_DELIMITERS = ["\t", ";", ",", "|", ":", "=", None]
_VERTEX_HEADERS = [
    re.compile(rf"(?i)({words})[\W_]*(id|name|label)?")
    for words in ("vertex|vertices|nodes?|sites?", "v|name|label", "id")
]
_COLOR_HEADER = re.compile(r"(?i)(fixed|allowed|palette|colou?r)s?([\W_]*colou?rs?)?[\W_]*\d*")
_NO_COLOR = re.compile(r"(forbid|exclu|ban|disallow|not|unavail|weight|cost|priorit|prob|degree).*")
_NO, _YES = {"0", "0.0", "false", "no", "n", "f"}, {"1", "1.0", "true", "yes", "y", "t"}


@dataclass(frozen=True, eq=False, repr=False)
class GraphWithLists(Graph):
    """A graph whose own file says which colors some vertices may take, here counted from 0."""

    allowed: dict[Hashable, list[int]]


def read_fixed(path: str | PathLike[str], graph: Graph) -> dict[Hashable, int]:
    """The {node: color} in a file with a vertex of `graph` and its color, or −1, on each row."""
    fixed: dict[Hashable, int] = {}
    with TextFile(path) as file:
        entries = list(_entries(file, graph))
    for line, node, cells in entries:
        if "(1)" in cells:  # as accountants write −1
            raise file.error("'(1)' may be 1 or −1. Write it without brackets.", line)
        for color in _colors(file, line, [re.sub(r"^(\D?\d+),0+$", r"\1", cell) for cell in cells]):
            if color != -1 and fixed.setdefault(node, color) != color:
                cause = f"vertex {node!r} is fixed to both {fixed[node]} and {color}."
                raise file.error(f"{cause} Keep one, or give the file as allowed colors.", line)
    if not any(cells for *_, cells in entries):
        raise file.error("no vertex is given a color.", entries[0][0])
    if free := [line for line, _, cells in entries if not cells]:
        cause = f"left {len(free):,} of the vertices free, such as this one, which has no color."
        warnings.warn(str(file.error(cause, free[0])), InputWarning, stacklevel=2)
    return fixed


def read_allowed(path: str | PathLike[str], graph: Graph) -> dict[Hashable, list[int]]:
    """The {node: colors} in a file with a vertex of `graph` and colors on each row.

    The colors may be in one cell, in several, or on several rows.
    """
    allowed: dict[Hashable, list[int]] = {}
    with TextFile(path) as file:
        entries = list(_entries(file, graph))
    decimals = all(re.fullmatch(r"\d+,0+", cell) for *_, cells in entries for cell in cells)
    are_flags = all(cell in ("0", "1") for *_, cells in entries for cell in cells)
    for line, node, cells in entries:
        if not (colors := _colors(file, line, cells)):
            cause = "is allowed no color. Give it one, or leave it out."
        elif decimals:
            cause = f"has {cells[0]!r}, which may be one color or two. Part colors by blanks."
        elif len(set(colors)) < len(colors) or (are_flags and colors == [1, 0]):
            cause = "has a color twice, or flags. List its colors, not a 0 or 1 for each."
        elif cells[1:] and allowed.get(node, sorted(colors)) != sorted(colors):
            cause = "comes again with several columns. Drop any column of weights or flags."
        else:
            allowed[node] = sorted({*allowed.get(node, ()), *colors})
            continue
        raise file.error(f"vertex {node!r} {cause}", line)
    return allowed


def _finder(graph: Graph) -> _Find:
    """Finds a vertex by its name as written, or else by a spelling that fits no other."""

    def loose(name: str) -> object:
        return name if (number := as_whole(name := loosely(name))) is None else number

    @cache
    def positions(spelling: Callable[[str], object]) -> dict[object, int | None]:
        found: dict[object, int | None] = {}
        for v, name in enumerate(map(spelling, map(str, graph.nodes))):
            found[name] = None if name in found else v
        return found

    exact = positions(str)
    return lambda name: exact[name] if name in exact else positions(loose).get(loose(name))


def _entries(file: TextFile, graph: Graph) -> Iterator[_Entry]:
    rows = _rows(file, find := _finder(graph))
    top = next((at for at, row in enumerate(rows) if not _is_heading(row.cells, find)), None)
    if top is None:
        cause = "found no row with a vertex of the graph and then its colors, such as `a,0`."
        raise file.error(cause, len(file.preview) or 1)
    if top > 1 and any(map(_COLOR_HEADER.fullmatch, rows[top - 2].cells)):
        top -= rows[top - 1].cells[-1] == "0"  # not pandas' header, but a row without its vertex
    header = rows[top - 1] if top else Row(1, [])
    rows = [row for row in rows[top:] if row.cells != header.cells]  # joined files repeat it
    column, color_columns = _choose_columns(file, header, rows)
    for line, cells in rows:
        if (v := find(name := "".join(cells[column:][:1]))) is None:
            example = f" Its vertices are named like {str(graph.nodes[0])!r}." if graph.n else ""
            raise file.error(f"the graph has no vertex {excerpt(name)}.{example}", line)
        kept = (cell for at, cell in enumerate(cells) if at in color_columns)
        yield line, graph.nodes[v], [cell for cell in kept if cell.lower() not in MISSING]
    file.warn_of_guess("Save the file as UTF-8 if that is wrong.")


def _rows(file: TextFile, find: _Find) -> list[Row]:
    """Without remarks and empty columns. The delimiter is the one that sets most vertices apart."""
    lines = list(enumerate(file.preview[:ROWS_TO_JUDGE_BY], 1))

    def merit(delimiter: str | None) -> tuple[int, int]:
        rows = [list(filter(None, row.cells)) for row in split_lines(file, lines, delimiter)]
        found = [[find(cell) is not None for cell in cells[:3]] for cells in rows if cells[1:]]
        return sum(known[0] + any(known) for known in found), len(found)

    blocks = read_rows(file, max(_DELIMITERS, key=merit), comments="")
    rows = [row for block in blocks for row in block.as_text()]
    rows = [r for r in rows if not is_remark(" ".join(r.cells)) or find(r.cells[0]) is not None]
    margin = min((next(at for at, cell in enumerate(r.cells) if cell) for r in rows), default=0)
    return [Row(line, cells[margin:]) for line, cells in rows]


def _is_heading(cells: list[str], find: _Find) -> bool:
    """A title or a header. A row with a vertex or with a color is neither, so slips are refused."""
    filled, is_unnamed = list(filter(None, cells)), not cells[0] or _vertex_column(cells[:1]) == 0
    if any(map(_COLOR_HEADER.fullmatch, filled)):
        return True
    if is_unnamed and find(cells[0]) is None and cells[1:] == [*map(str, range(len(cells) - 1))]:
        return True  # pandas numbers its columns
    has_colors = any(all(map(is_number, _words(cell))) for cell in filled[:2])
    return find(filled[0]) is None and not has_colors


def _vertex_column(header: list[str]) -> int | None:
    named = (
        at for kind in _VERTEX_HEADERS for at, name in enumerate(header) if kind.fullmatch(name)
    )
    return next(named, None)


def _choose_columns(file: TextFile, top: Row, rows: list[Row]) -> tuple[int, set[int]]:
    """The column of the vertices, and those of the colors. The rest must be harmless."""
    firsts, width = [row.cells[0] for row in rows], max(len(row.cells) for row in rows)
    numbered = any(firsts == [str(at + low) for at in range(len(rows))] for low in (0, 1))
    header = top.cells
    if numbered and width > len(header) > 1 and rows[0].line <= len(file.preview):
        # Above their row numbers, R writes nothing and pandas a blank.
        above, below = (file.preview[row.line - 1] for row in (top, rows[0]))
        if below.startswith('"1"') or (above.startswith(" ") and below.startswith("0")):
            header = ["", *header]
    colors = [at for at, name in enumerate(header) if _COLOR_HEADER.fullmatch(name)]
    others = [at for at, name in enumerate(header) if name and at not in colors]
    if (column := _vertex_column(header)) is None:
        if numbered and header[:1] == [""] and others and width > 2:
            cause = "the first column may hold vertices or row numbers. Head the vertices `vertex`."
            raise file.error(cause, rows[0].line)
        column = others[0] if others and 0 in colors else 0
    # The columns of colors have one name, perhaps numbered. No other may qualify them.
    stems = {at: plain(name).rstrip("0123456789") for at, name in enumerate(header) if name}
    named = colors or [at for at in others if at > column]
    kept = {
        at for at in named if stems[at] == stems[named[0]] and not _NO_COLOR.fullmatch(stems[at])
    }
    for at in (at for at in stems if at != column and not (numbered and at == 0)):
        cells = {cell.lower() for row in rows for cell in row.cells[at:][:1]}
        if at in kept:  # a tick in each color's own column leaves gaps, which a list has not
            after_gap = any(row.cells[at:][:1] == ["1"] and not row.cells[at - 1] for row in rows)
            may_be_flags = after_gap and at - 1 in kept and cells <= {"", "1"}
        elif at in named and at > column:
            may_be_flags = not (colors and cells <= _YES)
        else:
            may_be_flags = bool(
                cells & _NO and cells <= _NO | _YES and (at > column or cells & _YES)
            )
        if may_be_flags:
            cause = f"the column {excerpt(header[at])} may hold weights or flags, not colors."
            remedy = "Head the colors `color`, and list only those that are allowed."
            raise file.error(f"{cause} {remedy}", top.line)
    # `vertex,colors` may head rows of any length.
    last = max([column, *stems])
    return column, kept.union(range(last + 1, width) if last in kept or not named else ())


def _words(cell: str) -> list[str]:
    return re.findall(r"[^\s,;|()[\]{}]+", cell)


def _colors(file: TextFile, line: int, cells: list[str]) -> list[int]:
    colors: list[int] = []
    for word in _words(" ".join(cells)):
        if word.startswith("#") and colors:  # a comment ends the row
            break
        if (color := as_whole(loosely(word).replace("−", "-"))) is None:
            raise file.expected("a color", word, line, "Colors are whole numbers from 0.")
        colors.append(color)
    return colors
