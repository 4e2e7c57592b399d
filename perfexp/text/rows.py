"""A text file as rows of fields, a megabyte at a time, so that readers work on whole columns."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, groupby, islice, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfexp.errors import InputError
from perfexp.text.cells import DAMAGED, excerpt
from perfexp.text.decoding import TextFile
from perfexp.text.tokenizer import BLANKS, NOT_A_NUMBER, Tokens, tokenize

MAX_QUOTED = 16 * 2**20  # bytes in a row whose quotes span lines
WORTH_ARROW = 10_000  # fields; for fewer, importing it costs more than it saves
_SPACED_PAIR = re.compile(r"^(\d+) +(\d+) *$", re.MULTILINE)


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_rows(
    file: TextFile, delimiter: str | None = None, comments: str | None = None
) -> Iterator["Rows"]:
    """Every row. With no delimiter, runs of spaces and tabs part the fields.

    With `comments`, blank rows and those that start with one of these characters are left out.
    """
    unfinished, line = b"", 1
    for _, block in file.blocks():
        rows, unfinished, line = _split(file, unfinished, block, delimiter, line)
        if len(rows := rows if comments is None else rows.without_comments(comments)):
            yield rows
        if len(unfinished) > MAX_QUOTED:
            break
    if unfinished:
        raise file.error("a quote opens here and never closes.", line)


def split_lines(
    file: TextFile, lines: Sequence[tuple[int, str]], delimiter: str | None
) -> list[Row]:
    """The rows of some numbered lines, but for blank ones and one whose quote is still open."""
    rows = _split(file, b"", "".join(f"{text}\n" for _, text in lines), delimiter, 0)[0]
    return [Row(lines[at][0], cells) for at, cells in rows.as_text() if cells]


def _split(
    file: TextFile, unfinished: bytes, block: str, delimiter: str | None, line: int
) -> tuple["Rows", bytes, int]:
    if delimiter is None:
        block = block.replace("\xa0", " ")
    elif delimiter == "\t" and " " in block:  # published SNAP files have such stray lines
        block = _SPACED_PAIR.sub("\\1\t\\2", block)
    data = unfinished + block.encode(errors="replace")
    tokens, unfinished, line = tokenize(data, ord(delimiter) if delimiter else BLANKS, line)
    rows = Rows(file, tokens, tokens.firsts[:-1], np.diff(tokens.firsts), tokens.lines)
    return rows, unfinished, line


def take_header(
    file: TextFile, blocks: Iterator["Rows"], comments: str
) -> tuple[Row, Iterator["Rows"]]:
    """The first row that is neither blank nor a comment, and all the rows after it."""
    for rows in blocks:
        if len(first := rows.without_comments(comments)[:1]):
            return first.row(0), chain([rows[rows.lines > first.lines[0]]], blocks)
    raise file.error("the file ends before its header.", max(len(file.preview), 1))


def read_sections(
    blocks: Iterable["Rows"], is_heading: Callable[["Rows"], NDArray[np.bool_]]
) -> Iterator[tuple[Row, Iterator["Rows"]]]:
    """Each heading and the rows under it; first, with an empty heading, those above any."""

    def parts() -> Iterator[tuple[Row, Rows]]:
        heading = Row(1, [])
        for rows in blocks:
            for start, end in pairwise([-1, *np.flatnonzero(is_heading(rows)).tolist(), len(rows)]):
                heading = heading if start < 0 else rows.row(start)
                yield heading, rows[start + 1 : end]

    for heading, group in groupby(parts(), lambda part: part[0]):
        yield heading, (rows for _, rows in group if len(rows))


def preview_words(file: TextFile, comments: str) -> Iterator[list[str]]:
    """The words of each line near the start that is neither blank nor a comment."""
    lines = map(str.split, file.preview)
    return (words for words in lines if words and words[0][0].lower() not in comments)


@dataclass(frozen=True)
class Rows:
    """Some rows of a block. Index it with a slice or a mask to get fewer."""

    file: TextFile
    tokens: Tokens
    firsts: NDArray[np.int32]  # each row's first field, as an index into `tokens`
    widths: NDArray[np.int32]  # its number of fields
    lines: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, which: slice | NDArray[np.bool_]) -> "Rows":
        if not isinstance(which, slice) and which.all():
            return self
        parts = self.firsts[which], self.widths[which], self.lines[which]
        return Rows(self.file, self.tokens, *parts)

    def start_with(self, characters: str) -> NDArray[np.bool_]:
        """Which rows start with one of these ASCII characters, in either case."""
        # A blank row has no field of its own, so what is looked up for it is not used.
        firsts = Fields(self.file, self.tokens, self.firsts)
        return firsts.start_with(characters) & (self.widths > 0)

    def without_comments(self, marks: str) -> "Rows":
        """The rows that are not blank, and do not start with one of `marks`."""
        marked = self.start_with(marks)
        if "#" in marks and (hashed := self.start_with("#")).any():
            marked[hashed] = [not DAMAGED.fullmatch(cell) for cell in self[hashed].column(0)]
        return self[(self.widths > 0) & ~marked]

    def words(self, row: int, most: int = 100) -> list[str]:
        fields = self.firsts[row] + np.arange(min(self.widths[row], most))
        return Fields(self.file, self.tokens, fields).texts()

    def row(self, row: int) -> Row:
        return Row(int(self.lines[row]), self.words(row))

    def as_text(self) -> list[Row]:
        texts = iter(self.flatten()[0].texts())
        shapes = zip(self.lines.tolist(), self.widths.tolist(), strict=True)
        return [Row(line, list(islice(texts, width))) for line, width in shapes]

    def column(self, column: int) -> "Fields":
        self.refuse(self.widths <= column, f"expected at least {column + 1} fields, but found")
        return Fields(self.file, self.tokens, self.firsts + column)

    def flatten(self) -> tuple["Fields", NDArray[np.int64], NDArray[np.int64]]:
        """All the fields, with the row and the column of each."""
        rows = np.repeat(np.arange(len(self)), self.widths)
        columns = np.arange(len(rows)) - (np.cumsum(self.widths) - self.widths)[rows]
        return Fields(self.file, self.tokens, self.firsts[rows] + columns), rows, columns

    def rectangle(self, start: int, stop: int, kept: Sequence[int], remedy: str = "") -> "Fields":
        """The columns `kept`, row by row, of rows that fill those from `start` to `stop` only."""
        widths = np.clip(self.widths, start, stop) - start
        inside = replace(self, firsts=self.firsts + np.minimum(start, self.widths), widths=widths)
        uneven = (self.widths < stop) | (inside.filled() < self.filled())
        cause = f"expected {stop - start:,} fields like the first row, but found"
        self.refuse(uneven, cause, remedy)
        which = np.add.outer(self.firsts, np.array(kept, int))
        return Fields(self.file, self.tokens, which.ravel())

    def equal(self, cells: Sequence[str]) -> NDArray[np.bool_]:
        """Which rows start with these cells. None do if there are no cells."""
        same = (self.widths >= len(cells)) & bool(cells)
        for column, cell in enumerate(cells):
            if same.any():
                same[same] = self[same].column(column).equal(cell)
        return same

    def filled(self) -> NDArray[np.int64]:
        """The number of fields in each row that are not empty."""
        used = slice(self.tokens.firsts[-1])
        before = np.append(0, np.cumsum(self.tokens.ends[used] > self.tokens.starts[used]))
        return before[self.firsts + self.widths] - before[self.firsts]

    def refuse(self, wrong: NDArray[np.bool_], cause: str, remedy: str = "") -> None:
        """Raise if any row is `wrong`, showing the first such row after the cause."""
        if wrong.any():
            row = int(wrong.argmax())
            raise self.error(row, f"{cause} {excerpt(' '.join(self.words(row)))}. {remedy}".strip())

    def error(self, row: int, cause: str) -> InputError:
        return self.file.error(cause, int(self.lines[row]))


@dataclass(frozen=True)
class Fields:
    """Some fields of a block. Index it with a slice or a mask to get fewer."""

    file: TextFile
    tokens: Tokens
    which: NDArray[np.integer]

    def __len__(self) -> int:
        return len(self.which)

    def __getitem__(self, which: slice | NDArray[np.bool_]) -> "Fields":
        return Fields(self.file, self.tokens, self.which[which])

    def __iter__(self) -> Iterator[str]:
        yield from self.texts()

    def lengths(self) -> NDArray[np.int32]:
        return self.tokens.ends.take(self.which) - self.tokens.starts.take(self.which)

    def start_with(self, characters: str) -> NDArray[np.bool_]:
        wanted = np.zeros(256, bool)
        wanted[list((characters.lower() + characters.upper()).encode())] = True
        return wanted.take(self.tokens.data.take(self.tokens.starts.take(self.which), mode="clip"))

    def end_with(self, character: str) -> NDArray[np.bool_]:
        return self.tokens.data[self.tokens.ends[self.which] - 1] == ord(character)

    def equal(self, text: str) -> NDArray[np.bool_]:
        same = self.lengths() == len(wanted := text.encode())
        for offset, byte in enumerate(wanted):
            same[same] = self.tokens.data[self.tokens.starts[self.which[same]] + offset] == byte
        return same

    def texts(self) -> list[str]:
        data, starts, ends = self.tokens.data.data, self.tokens.starts, self.tokens.ends
        spans = zip(starts[self.which].tolist(), ends[self.which].tolist(), strict=True)
        return [str(data[start:end], "utf-8", "replace") for start, end in spans]

    def to_arrow(self) -> Any:
        import pyarrow as pa

        # To Arrow, the block is a string for each field and one for each gap between two.
        used = slice(self.tokens.firsts[-1])
        offsets = np.column_stack([self.tokens.starts[used], self.tokens.ends[used]])
        buffers = map(pa.py_buffer, (offsets, self.tokens.data))
        strings = pa.StringArray.from_buffers(max(offsets.size - 1, 0), *buffers)
        wanted = pa.py_buffer(2 * self.which.astype(np.int64))
        return strings.take(pa.Array.from_buffers(pa.int64(), len(self), [None, wanted]))

    def plain_numbers(self) -> NDArray[np.int64] | None:
        """The values, if every field is a whole number that `str` would write the same way."""
        values = self.tokens.values.take(self.which)
        zero_first = self[self.tokens.data.take(self.tokens.starts.take(self.which)) == ord("0")]
        if (values == NOT_A_NUMBER).any() or (zero_first.lengths() > 1).any():
            return None
        return values

    def reals(self) -> NDArray[np.float64]:
        values = self.tokens.values.take(self.which).astype(np.float64)
        others = np.flatnonzero(values == NOT_A_NUMBER)
        if len(others) > WORTH_ARROW:
            with suppress(ValueError):  # the loop below knows more spellings, and names the line
                return np.asarray(np.from_dlpack(self.to_arrow().cast("float64")), np.float64)
        for i, text in zip(others, self[values == NOT_A_NUMBER].texts(), strict=True):
            try:  # Fortran writes 1.5D+00, and many countries 1,5
                values[i] = float(text.lower().replace("d", "e").replace(",", "."))
            except ValueError:
                raise self.error(i, f"expected a number, but found {excerpt(text)}.") from None
        return values

    def vertices(self, n: int, first: int = 1) -> NDArray[np.int32]:
        """Vertices that the file numbers from `first` on, counted from 0."""
        values, last = self.tokens.values.take(self.which), first + n - 1
        if len(values) and not first <= values.min() <= values.max() <= last:
            i = int(((values < first) | (values > last)).argmax())
            (text,) = self[i : i + 1].texts()
            cause = f"expected the number of a vertex, but found {excerpt(text)}."
            if text.removeprefix("-").isdigit() and len(text) < 40:
                cause = f"vertex {text} is out of range: they run from {first} to {last}."
            raise self.error(i, cause)
        return np.subtract(values, first, dtype=np.int32, casting="unsafe")

    def error(self, i: int | np.integer, cause: str) -> InputError:
        row = np.searchsorted(self.tokens.firsts, self.which[i], side="right") - 1
        return self.file.error(cause, int(self.tokens.lines[row]))
