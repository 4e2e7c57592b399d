"""Finding the table in a CSV-like file: its delimiter, the titles above it, and its header."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from perfexp.errors import InputError
from perfexp.text.cells import DAMAGED, MISSING, is_number, masked
from perfexp.text.decoding import TextFile
from perfexp.text.rows import Row, Rows, read_rows, split_lines

_DELIMITERS = "\t;,|"
_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": None, " ": None}
ROWS_TO_JUDGE_BY = 200
MORE_ROWS = 10_000  # in a sorted table, a vertex may be slow to come in both columns
_MOST_TITLE_ROWS = 20
_RULE = re.compile(r"[\s|+:]*[-=]{3}[-=\s|+:]*")  # under the header of a table in Markdown
# Two numbers, or two names and a Python dict: what follows may hold any delimiter.
_PARTED_BY_BLANKS = re.compile(r"\s*(\d+ +\d+(\s|$)|[^\s,;]+ [^\s,;]+ \{.*\}\s*$)")


@dataclass(frozen=True)
class TextTable:
    """What the start of a file shows of the table in it."""

    file: TextFile
    delimiter: str | None  # None: runs of spaces and tabs
    comment_marks: str
    titles: list[Row]
    header: Row | None
    sample: list[Row]  # the first rows of data

    @property
    def layout(self) -> str:
        return f"fields parted by {repr(self.delimiter) if self.delimiter else 'blanks'}"

    def describe(self, header: int | None) -> str:
        """The layout, given the line of the header."""
        return f"{self.layout}, {f'a header on line {header}' if header else 'no header'}"

    @property
    def names(self) -> list[str]:
        """One per column. R writes none above its row numbers, and pandas prints blanks."""
        line, names = self.header or Row(0, [])
        rows = [row.cells for row in self.sample]
        if len(names) < 2 or not rows or not all(len(r) == len(names) + 1 and r[-1] for r in rows):
            return names
        numbered = any(all(r[0] == str(i) for i, r in enumerate(rows, low)) for low in (0, 1))
        above, below = (self.file.preview[at - 1] for at in (line, self.sample[0].line))
        indent = len(below) - len(below.lstrip(" ")) + len(rows[0][0])
        indented = self.delimiter is None and above.startswith(" " * (indent + 1))
        return ["", *names] if numbered or indented else names

    def rows(self) -> Iterator[Rows]:
        """The data, a block at a time: no comments, fences, rules or headers of joined files."""
        above = [*self.titles, *filter(None, [self.header])]
        first = self.sample[0].line if self.sample else above[-1].line + 1 if above else 1
        start = enumerate(self.file.preview[:ROWS_TO_JUDGE_BY], 1)
        rules = [line for line, text in start if _RULE.fullmatch(text)]
        for rows in read_rows(self.file, self.delimiter, self.comment_marks):
            skipped = (rows.lines < first) | rows.equal(self.header.cells if self.header else [])
            if rows.start_with("`#").any():
                skipped |= rows.equal(["```"]) | rows.equal(["#"])
            if len(rows := rows[~(skipped | np.isin(rows.lines, rules))]):
                yield rows

    @cached_property
    def longer_sample(self) -> list[Row]:
        blocks = replace(self, file=self.file.start()).rows()
        return [row for block in blocks for row in block[:MORE_ROWS].as_text()]

    def filled_rows(self) -> Iterator[Row]:
        """The data, a row at a time and without their empty cells."""
        for block in self.rows():
            yield from (Row(line, list(filter(None, cells))) for line, cells in block.as_text())

    def has_marked_rows(self) -> bool:
        """Whether a comment near the start has the shape of a row of data."""
        start = (text for text in self.file.preview[:1000] if re.match(r"[#%][^\s#%]", text))
        marked = [(0, text) for text in start if text[0] in self.comment_marks]
        rows = split_lines(self.file, marked, self.delimiter)
        return any(len(row.cells) == len(data.cells) for row in rows for data in self.sample[:1])


def find_list(file: TextFile, delimiter: str | None, lines: list[str]) -> TextTable:
    """A table of rows of any length. What would be a title is a vertex without an edge here."""
    table = find_table(file, delimiter=delimiter or list_delimiter(lines) or "space", header=False)
    return replace(table, titles=[], sample=[*table.titles, *table.sample])


def find_table(
    file: TextFile,
    *,
    delimiter: str | None = None,
    header: bool | None = None,
    is_header: Callable[[Sequence[Row]], bool] = lambda rows: False,
) -> TextTable:
    """Work out whatever is not given.

    A header is a row of words above a column of numbers, or one that the caller knows:
    `is_header(rows)` is asked about `rows[0]`, and may look at the rows below it.
    """
    marks = "".join(mark for mark in "#%" if not _starts_names(mark, file.preview))
    numbered = enumerate(file.preview, 1)
    filled = ((at, line) for at, line in numbered if not is_remark(line, marks))
    lines = list(islice(filled, ROWS_TO_JUDGE_BY))
    if lines and (hint := re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0][1], re.IGNORECASE)):
        delimiter, lines = delimiter or hint[1], lines[1:]  # Excel's own way to name it
    if delimiter is None:
        delimiter = _guess_delimiter([line for _, line in lines])
    else:
        delimiter = parse_delimiter(delimiter)
    rows = split_lines(file, lines, delimiter)
    at = None if header is False else _find_header(rows, is_header)
    has_header = at is not None or bool(header)
    at = _count_titles(rows) if at is None else at
    top = rows[at] if has_header and rows[at:] else None
    data = [row for row in rows[at:] if not top or row.cells != top.cells]  # joined files repeat it
    return TextTable(file, delimiter, marks, rows[:at], top, data)


def list_delimiter(lines: Sequence[str]) -> str | None:
    """The delimiter of rows that differ in length, so that many may have no need of one."""
    lines = [line.strip() for line in masked("\n".join(lines)).split("\n")]
    for delimiter in _DELIMITERS:
        parted = sum(delimiter in line for line in lines)
        spaced = sum(" " in line and delimiter not in line for line in lines)
        if parted and (parted >= spaced or delimiter == "\t"):
            return delimiter
    return None


def recurs(cells: Sequence[str], rows: Sequence[Row]) -> bool:
    """Whether one of these cells is also in the rows, which marks it as data."""
    wanted = set(cells) - {""}
    return any(wanted.intersection(row.cells) for row in rows)


def _starts_names(mark: str, lines: Sequence[str]) -> bool:
    """Whether # or % starts a name in the second column, as in hashtags, and so no comment."""
    filled = [line for line in lines[:ROWS_TO_JUDGE_BY] if line.strip()]
    unmarked = [line for line in filled if not line.lstrip().startswith(("#", "%"))]
    return any(re.match(rf'[^\s,;]+[\s,;]+"?{mark}\w', line) for line in unmarked or filled)


def is_remark(line: str, marks: str = "#%") -> bool:
    """Whether a line is blank, a comment, a code fence or a rule."""
    start = line.lstrip()[:2]
    drawn = line.startswith("```") or _RULE.fullmatch(line) is not None
    return (start[:1] in marks and not DAMAGED.match(line)) or start in ("# ", "% ") or drawn


def parse_delimiter(name: str) -> str | None:
    if name.lower() in _NAMED_DELIMITERS:
        return _NAMED_DELIMITERS[name.lower()]
    if len(name) != 1 or not name.isascii() or name in '"\n\r\0':
        raise InputError(f"The delimiter must be one ASCII character, tab or space, not {name!r}.")
    return name


def _guess_delimiter(lines: Sequence[str]) -> str | None:
    if 2 * sum(bool(_PARTED_BY_BLANKS.match(line)) for line in lines) > len(lines):
        return None
    lines = masked("\n".join(lines)).split("\n")

    def merit(delimiter: str) -> tuple[int, bool, int, int]:
        """The lines that it parts; whether it is a tab; the lines that it parts alike; its uses."""
        counts = Counter(line.count(delimiter) for line in lines if delimiter in line)
        # In "Doe, Jane" a space follows, which it seldom does after a true delimiter.
        tight = sum(line.count(delimiter) - line.count(delimiter + " ") for line in lines)
        return counts.total(), delimiter == "\t", max(counts.values(), default=0), tight

    best = max(_DELIMITERS, key=merit)
    if 2 * merit(best)[0] <= len(lines) and best not in lines[-1]:
        return None
    # Tabs that only line columns up come in runs, and part no more than blanks do.
    aligned = any(re.search(r"\S\t\t+\S", line) for line in lines) and merit(best)[2] < len(lines)
    return None if best == "\t" and aligned and not any(" " in line for line in lines) else best


def _find_header(rows: Sequence[Row], is_header: Callable[[Sequence[Row]], bool]) -> int | None:
    candidates = range(min(len(rows), _MOST_TITLE_ROWS))
    known = (at for at in candidates if is_header(rows[at:]) and not _is_data(rows, at))
    typed = (at for at in reversed(candidates) if _heads_numbers(rows, at))
    at = next(known, None)
    return next(typed, None) if at is None else at


def _is_data(rows: Sequence[Row], count: int) -> bool:
    """Whether the data has begun above row `count`: a row's two ends both come again below it."""
    pairs = [Row(line, cells[:2]) for line, cells in rows]
    above = (at for at in range(count) if rows[at].cells != rows[count].cells)
    return any(all(recurs([cell], pairs[at + 1 :]) for cell in pairs[at].cells) for at in above)


def _heads_numbers(rows: Sequence[Row], at: int) -> bool:
    """Whether this row is all words, and some column has only numbers below it and none above."""
    cells, above, below = rows[at].cells, rows[:at], rows[at + 1 :]
    below = [row for row in below if row.cells != cells]  # joined files repeat their header
    if any(map(is_number, cells)) or recurs(cells[:2], below):
        return False
    for column, cell in enumerate(cells[:100]):
        values = [value for value in _column(below, column) if value.lower() not in MISSING]
        numeric = values and all(map(is_number, values))
        numbers_above = any(map(is_number, _column(above, column)))
        if numeric and not numbers_above and cell.lower() not in MISSING:
            return True
    return False


def _column(rows: Sequence[Row], column: int) -> list[str]:
    return [row.cells[column] for row in rows if column < len(row.cells)]


def _count_titles(rows: Sequence[Row]) -> int:
    """The rows at the top that hold one piece of text, above rows that hold more."""
    for at, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        filled = [cell for cell in row.cells if cell]
        if len(filled) > 1 or is_number(filled[0]) or recurs(filled, rows[at + 1 :]):
            return at
    return 0
