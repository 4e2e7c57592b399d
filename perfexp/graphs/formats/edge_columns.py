"""Which two columns of a table hold the ends of the edges."""

import re
from collections.abc import Sequence

from perfexp.errors import InputError, unknown_name
from perfexp.graphs.formats.listing import Listing
from perfexp.text.cells import excerpt
from perfexp.text.rows import Row
from perfexp.text.tables import Table, recurs

_NOUN = r"(node|vertex|vertices)?(id|name|label)?"
_TAIL = re.compile(rf"(source|src|from|tail|start|origin|sender|parent|ego){_NOUN}")
_HEAD = re.compile(rf"(target|tgt|dst|dest|destination|to|head|end|receiver|child|alter){_NOUN}")
_LETTERS = (["u", "v"], ["i", "j"])


def names_the_ends(rows: Sequence[Row]) -> bool:
    """Whether `rows[0]` is a header such as `source,target` or `protein1,protein2`."""
    cells, below = rows[0].cells, rows[1:]
    if cells[:3] == ["", "0", "1"]:  # pandas, for columns with no names
        return True
    named = named_columns(cells, below)
    if not below:  # `node1,node2` alone is an edge
        return named is not None and bool(_TAIL.fullmatch(_plain(cells[named[0]])))
    # In a flow network `source` and `target` are vertices, and come again in other rows.
    others = [row for row in below if row.cells != cells]
    return named is not None and not all(recurs([cells[column]], others) for column in named)


def names_source_and_target(rows: Sequence[Row]) -> bool:
    """Like `names_the_ends`, but not for `v1,v2,v3` and the like, which head a matrix as well."""
    words = [_plain(cell) for cell in rows[0].cells[:100]]
    named = named_columns(rows[0].cells, rows[1:])
    if named is None or not names_the_ends(rows):
        return False
    stem = words[named[0]][:-1]
    return f"{stem}3" not in words and f"{stem}c" not in words


def choose_columns(listing: Listing, table: Table, columns: str | None) -> tuple[int, int]:
    """The columns that the user names, or else the header, or else the first two in use."""
    written, names = table.header.cells if table.header else [], header_cells(table)
    if columns is not None:
        return _parse_columns(columns, names)
    if named := named_columns(written, table.sample):
        shift = len(names) - len(written)
        return named[0] + shift, named[1] + shift
    rows = [row.cells for row in table.sample]
    in_use = sorted({column for row in [*rows, names] for column, cell in enumerate(row) if cell})
    if len(in_use) > 2 and names[:1] == [""] and in_use[0] == 0:  # pandas and R number the rows
        del in_use[0]
    tail, head = in_use[:2] if len(in_use) > 1 else (0, 1)
    if len(in_use) > 2 and head < len(names):
        chosen = f"{excerpt(names[tail])} and {excerpt(names[head])}"
        listing.note(f"took the columns {chosen} for the ends (give --columns for others)")
    return tail, head


def header_cells(table: Table) -> list[str]:
    """A name for each column. R writes none above its row numbers, and pandas prints blanks."""
    if table.header is None:
        return []
    line, names = table.header
    rows = [row.cells for row in table.sample]
    if len(names) < 2 or not rows or not all(len(r) == len(names) + 1 and r[-1] for r in rows):
        return names
    numbered = all(cells[0] == str(i) for i, cells in enumerate(rows, 1))
    header_indent, row_indent = (
        len(text) - len(text.lstrip(" "))
        for text in (table.file.preview[at - 1] for at in (line, table.sample[0].line))
    )
    indented = table.delimiter is None and header_indent > row_indent + len(rows[0][0])
    return ["", *names] if numbered or indented else names


def named_columns(cells: list[str], below: Sequence[Row]) -> tuple[int, int] | None:
    """The columns that the header `cells` calls the ends, if it does."""
    words = [_plain(cell) for cell in cells[:100]]
    tails = [column for column, word in enumerate(words) if _TAIL.fullmatch(word)]
    heads = [column for column, word in enumerate(words) if _HEAD.fullmatch(word)]
    if tails and heads:
        # A timed edge has a `start` and an `end` besides.
        tail = min(tails, key=lambda column: words[column] == "start")
        head = min(heads, key=lambda column: words[column] == "end")
        return tail, head
    for column in range(len(words) - 1):
        if _are_twins(words[column], words[column + 1], column, below):
            return column, column + 1
    # `node1 relation node2`
    ends = [Row(line, cells[:3:2]) for line, cells in below]
    if len(words) > 2 and not recurs(cells[:3], below) and _are_twins(words[0], words[2], 0, ends):
        return 0, 2
    return None


def _are_twins(first: str, second: str, column: int, below: Sequence[Row]) -> bool:
    """Whether two names are like `node1` and `node2`, and unlike the data below them."""
    data = [_plain(cell) for row in below for cell in row.cells[column : column + 2]]
    if (first in data) != (second in data):
        return False
    if [first, second] in _LETTERS:
        return not any(len(cell) == 1 and cell.isalpha() for cell in data)
    stem = first[:-1]
    if not stem.isalpha() or second[:-1] != stem or first[-1] + second[-1] not in ("12", "ab"):
        return False
    if len(stem) < 3:  # `a1,a2` is a header only above numbers
        return all(map(str.isdigit, data))
    return not any(cell.startswith(stem) for cell in data if cell not in (first, second))


def _plain(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell.lower())


def _parse_columns(columns: str, names: list[str]) -> tuple[int, int]:
    lowered, chosen = [name.lower() for name in names], []
    for word in (part.strip() for part in str(columns).split(",")):
        if word.isascii() and word.isdigit() and 0 < int(word[:9]) < 10**8:
            chosen.append(int(word) - 1)
        elif word and word.lower() in lowered:
            chosen.append(lowered.index(word.lower()))
        elif names:
            raise unknown_name("column", word, names[:50])
        else:
            raise InputError(f"Found no header with a column {word!r}. Give numbers, or --header.")
    if len(chosen) != 2 or chosen[0] == chosen[1]:
        raise InputError(f"--columns takes two different columns, such as 1,3, not {columns!r}.")
    return chosen[0], chosen[1]
