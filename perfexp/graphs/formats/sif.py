"""Cytoscape's SIF: `source relation target …` on each line, or a vertex alone.

If the file has tabs, they part the fields, and names may hold blanks.
"""

import re
from collections.abc import Container
from dataclasses import replace

from perfexp.graphs.formats.edge_columns import names_the_ends
from perfexp.graphs.formats.listing import Listing
from perfexp.graphs.formats.names import Neighbors
from perfexp.text.cells import excerpt, is_number
from perfexp.text.decoding import TextFile
from perfexp.text.rows import Row
from perfexp.text.tables import Table, find_table, list_delimiter

# Cytoscape's own relations, and the arrows that people draw between two names.
_RELATION = re.compile(r"pp|pd|pr|rc|cr|gl|pm|mp|interacts?(\W?with)?|<?[-–—=]+>?|[→↔]")
_TABS = "If names hold blanks, part the fields by tabs; or give --columns for an edge list."


def recognizes(file: TextFile, *, delimiter: str | None = None) -> bool:
    """Without the suffix, the second column must stand out from the first and the third."""
    table = _table(file, delimiter)
    rows = [cells for _, cells in map(_filled, table.sample)]
    edges = [cells for cells in rows if len(cells) > 1]
    if not edges or min(map(len, edges)) < 3 or names_the_ends(table.sample):
        return False
    sources, relations = {cells[0] for cells in edges}, {cells[1] for cells in edges}
    targets = {name for cells in edges for name in cells[2:]}
    if not all(re.search(r"\w", name) and name[0] != "{" and name[-1] != ";" for name in targets):
        return False
    if all(map(_RELATION.fullmatch, relations)) and not relations & (sources | targets):
        named = len(edges) > 1 and all(relation[0].isalpha() for relation in relations)
        return named or max(map(len, edges)) == 3 or file.suffix == ".sif"
    if any(map(is_number, targets)) and not any(map(is_number, sources)):
        return False  # weights
    if file.suffix == ".sif":
        return not (relations & sources and not sources & targets)
    words = not any(map(is_number, sources | relations)) and not relations & (sources | targets)
    narrow = all(len(cells) == 3 for cells in edges) or table.delimiter is not None
    return words and narrow and bool(sources & targets) and len(relations) < len(targets)


def read(file: TextFile, *, delimiter: str | None = None) -> Listing:
    table, graph = _table(file, delimiter), Neighbors(file)
    relations: dict[str, int] = {}
    _refuse_shifted_columns(table)
    for block in table.rows():
        for line, cells in map(_filled, table.without_comments(block).as_text()):
            if len(cells) == 2 or (len(cells) == 1 and _hides_relation(cells[0], relations)):
                found = excerpt(" ".join(cells))
                cause = f"expected a source, a relation and targets, but found {found}."
                raise file.error(f"{cause} If the file has tabs, only they part the fields.", line)
            graph.add(line, cells[0], cells[2:])
            if len(cells) > 1:
                relations.setdefault(cells[1], line)
    vertices = graph.listed.union(name for _, name in graph.unlisted())
    for relation, line in relations.items():
        if relation in vertices and not is_number(relation):
            raise file.error(f"{excerpt(relation)} is both a relation and a vertex. {_TABS}", line)
    graph.listing.note("ignored the kinds of relation", len(relations) > 1)
    return graph.finish()


def _table(file: TextFile, delimiter: str | None) -> Table:
    lines = [text for text in file.preview[:5000] if not text.lstrip().startswith(("#", "%"))]
    table = find_table(file, delimiter=delimiter or list_delimiter(lines) or "space", header=False)
    # What would be a title above a table is a vertex without an edge here.
    return replace(table, titles=[], sample=[*table.titles, *table.sample])


def _filled(row: Row) -> Row:
    return Row(row.line, [cell for cell in row.cells if cell])


def _hides_relation(name: str, relations: Container[str]) -> bool:
    return any(word in relations or _RELATION.fullmatch(word) for word in name.split()[1:-1])


def _refuse_shifted_columns(table: Table) -> None:
    """Weights after the target, or blanks within a name, would pass for more targets."""
    rows = [row for row in map(_filled, table.sample) if len(row.cells) > 2]
    for line, (_, _, *targets) in rows:
        if any(_RELATION.fullmatch(name) for name in targets[:-1]):
            raise table.file.error(f"a relation comes among the targets. {_TABS}", line)
        last = targets[-1]
        all_numbered = last.isdigit() and targets[0].isdigit()
        if len(targets) > 1 and is_number(last) and not all_numbered:
            cause = f"{excerpt(last)} may be a target or a weight. Give --columns 1,3 if it is"
            raise table.file.error(f"{cause} a weight.", line)
    same_second_word = len({row.cells[2] for row in rows}) == 1 < len(rows)
    if same_second_word and table.delimiter is None and all(len(row.cells) > 3 for row in rows):
        word = excerpt(rows[0].cells[2])
        raise table.file.error(f"{word} follows every relation. {_TABS}", rows[0].line)
