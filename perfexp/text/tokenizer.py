"""The compiled loops that cut a block of UTF-8 text into rows and fields.

A field in quotes or in brackets, such as the tuple `(0, 1)`, may hold the delimiter. CSV readers
need rows of one length and a delimiter of one character, which most graph formats do not have.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import inlined, kernel

NOT_A_NUMBER = -1
BLANKS = 0  # in place of a delimiter: runs of spaces and tabs part the fields
_NEWLINE, _TAB, _SPACE, _QUOTE, _ZERO = b'\n\t "0'
_CLOSER = np.zeros(256, np.uint8)  # of each opening bracket
_CLOSER[list(b"([{")] = list(b")]}")
_MAX_DIGITS = 18  # what an int64 always holds

Bytes = NDArray[np.uint8]
Offsets = NDArray[np.int32]


class Tokens(NamedTuple):
    """Field f is `data[starts[f]:ends[f]]`, and row r has fields firsts[r] to firsts[r + 1] − 1."""

    data: Bytes
    starts: Offsets
    ends: Offsets
    values: NDArray[np.int64]  # of each field that is all digits, else NOT_A_NUMBER
    firsts: Offsets
    lines: NDArray[np.int64]  # the number of the line on which each row starts


def tokenize(block: bytes, delimiter: int, line: int) -> tuple[Tokens, bytes, int]:
    """Split a block that ends in a newline and starts on `line`.

    If a quoted field is still open at its end, that row is handed back with its line number.
    """
    size = len(block) + 1  # only the pages that get used take memory
    data = np.frombuffer(bytearray(block), np.uint8)
    kinds = (np.int32, np.int32, np.int64, np.int32, np.int64)
    room = Tokens(data, *(np.empty(size, kind) for kind in kinds))  # type: ignore[arg-type]
    rows, used, line = _split(room, delimiter, line)
    tokens = room._replace(firsts=room.firsts[: rows + 1], lines=room.lines[:rows])
    return tokens, block[used:], line


@kernel
def _split(out: Tokens, delimiter: int, line: int) -> tuple[int, int, int]:
    data = out.data
    at = row = field = 0
    out.firsts[0] = 0
    while at < len(data):
        row_start, breaks, filled, balanced = at, 0, False, True
        while True:
            at = _skip_blanks(data, at, delimiter)
            if delimiter == BLANKS and data[at] == _NEWLINE:
                break
            start = end = at
            if data[at] == _QUOTE and (delimiter != BLANKS or _closes_in_line(data, at)):
                end, at, inner_breaks = _unquote(data, at)
                if at == len(data):
                    return row, row_start, line
                breaks += inner_breaks
            elif _CLOSER[data[at]] and balanced:  # to try again would take quadratic time
                end = at = _past_brackets(data, at)
                balanced = at > start
            end, at = _finish_field(data, end, at, delimiter)
            out.starts[field], out.ends[field] = start, end
            out.values[field] = _number(data, start, end)
            field += 1
            filled |= end > start
            if data[at] == _NEWLINE:
                break
            at += 1
        if not filled:  # a spreadsheet's empty row is a blank line
            field = out.firsts[row]
        out.lines[row], out.firsts[row + 1] = line, field
        at, row, line = at + 1, row + 1, line + breaks + 1
    return row, at, line


@inlined
def _is_blank(byte: int, delimiter: int) -> bool:
    return byte <= _SPACE and byte != _NEWLINE and byte != delimiter


@inlined
def _skip_blanks(data: Bytes, at: int, delimiter: int) -> int:
    while _is_blank(data[at], delimiter):
        at += 1
    return at


@inlined
def _closes_in_line(data: Bytes, at: int) -> bool:
    at += 1
    while data[at] != _NEWLINE:
        if data[at] == _QUOTE:
            at += 1
            if data[at] != _QUOTE:
                return True
        at += 1
    return False


@inlined
def _past_brackets(data: Bytes, start: int) -> int:
    """Where the bracket at `start` has closed, or `start` if a tab or newline comes first."""
    opener, at, depth = data[start], start, 0
    while data[at] != _NEWLINE and data[at] != _TAB:
        depth += int(data[at] == opener) - int(data[at] == _CLOSER[opener])
        at += 1
        if depth == 0:
            return at
    return start


@inlined
def _unquote(data: Bytes, at: int) -> tuple[int, int, int]:
    """Strip a field's quotes in place; return its end, where to go on, and its line breaks."""
    end, breaks = at, 0
    at += 1
    while at < len(data):
        if data[at] == _QUOTE:
            at += 1
            if data[at] != _QUOTE:
                break
        breaks += data[at] == _NEWLINE
        data[end] = data[at]
        end, at = end + 1, at + 1
    return end, at, breaks


@inlined
def _finish_field(data: Bytes, end: int, at: int, delimiter: int) -> tuple[int, int]:
    """Take in the unquoted rest of a field; return its end, without padding, and the separator."""
    rest = at
    if delimiter == BLANKS:
        while data[at] > _SPACE:
            at += 1
    else:
        while data[at] != delimiter and data[at] != _NEWLINE:
            at += 1
    stop = at
    while stop > rest and data[stop - 1] <= _SPACE:
        stop -= 1
    if rest != end:  # the quotes that were stripped left a gap
        for i in range(stop - rest):
            data[end + i] = data[rest + i]
    return end + stop - rest, at


@inlined
def _number(data: Bytes, start: int, end: int) -> int:
    if not 0 < end - start <= _MAX_DIGITS:
        return NOT_A_NUMBER
    value = 0
    for at in range(start, end):
        digit = data[at] - _ZERO
        if not 0 <= digit <= 9:
            return NOT_A_NUMBER
        value = 10 * value + digit
    return value
