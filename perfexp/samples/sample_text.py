"""Samples in a CSV or the like, as programs write it and as people save it."""

import re
import warnings
from collections.abc import Iterator
from itertools import chain

import numpy as np

from perfexp.errors import InputWarning
from perfexp.graphs.graph import Graph
from perfexp.samples.columns import (
    SampleRows,
    SampleStream,
    columns_by_name,
    data_columns,
    is_numbering,
    labels_rows,
)
from perfexp.text.cells import DAMAGED, excerpt, is_number
from perfexp.text.decoding import TextFile
from perfexp.text.rows import Row, Rows, read_rows
from perfexp.text.tables import find_table, is_remark

_MAX_TITLE_ROWS = 1000
_OPENS_LIST = re.compile(r"(?<!\w)\[\s*(np\.\w+\()?\d|^\(\d[\d, ]*\),?$")
_LIST = re.compile(r"[\[(]([^][()]*)[\])]")


def has_lists(file: TextFile) -> bool:
    """Whether samples stand in brackets. A header may have some too, so it does not count."""
    lines = [text for text in file.preview[:100] if not is_remark(text)]
    return any(map(_OPENS_LIST.search, lines[1:] or lines))


def listed_samples(file: TextFile) -> Iterator[list[str]]:
    """The colors in each pair of brackets. NumPy wraps a long array over several lines."""
    pieces, found = [], 0
    for line, text in file.lines():
        pieces.append(re.sub(r"np\.\w+\((.*?)\)", r"\1", "" if is_remark(text) else text))
        if pieces[-1].rfind("[") > pieces[-1].rfind("]") or (pieces[1:] and "]" not in text):
            continue
        text, pieces = " ".join(pieces), []
        lists = _LIST.findall(text)
        # Other cells may stand beside one list, but several must be the items of an outer list.
        lost = found and not lists and re.search(r"\d", text)
        if lost or (len(lists) > 1 and "[[" not in text):
            raise file.expected("one list of colors", text, line)
        found += len(lists)
        yield from (colors.replace(",", " ").split() for colors in lists)
    if pieces:
        raise file.error("the file ends within a list of colors. It is truncated.", line)


def text_stream(graph: Graph, k: int, file: TextFile) -> SampleStream:
    blocks = read_rows(file, find_table(file).delimiter, comments="")
    above, rows = _first_row_of_numbers(graph, file, blocks)
    first, line = _words(rows, 0), int(rows.lines[0])
    names = _header_among(graph, above, len(first))
    labels = [first[i] for i in data_columns(graph, first)][-graph.n :]
    may_be_colors = all(word.isdecimal() and len(word) < 9 and int(word) <= k for word in labels)
    by_name = columns_by_name(graph, labels)
    in_order = is_numbering(labels) or (by_name is not None and (np.diff(by_name) > 0).all())
    may_be_names = in_order or by_name is not None
    if may_be_names:
        is_header = not may_be_colors or labels_rows(first[0]) or (in_order and not names)
    else:
        is_header = not names and len(first) != graph.n and not all(map(is_number, first))
    undecided = may_be_names and not is_header and not names  # until the rows below it tell
    top = first if is_header or undecided else above[-1] if above else []
    if is_header:
        rows = next((block for block in chain([rows[1:]], blocks) if len(block)), rows[1:])
        names = (len(rows) and _as_header(first, len(_words(rows, 0)), graph.n)) or first
    width = len(names or first)
    kept = data_columns(graph, names) if names else list(range(width))
    may_be_sample = top is first and may_be_colors and not labels_rows(first[0])
    blocks = (block.without_comments("#`") for block in chain([rows], blocks))
    data = (_without_headers(block, Row(line, top), may_be_sample) for block in blocks)
    # The number of rows, if they are like the first ones; too few for a pipe or an archive.
    stored = file.path.stat().st_size if file.path.is_file() else 0
    size = len(file.preview) * stored // len(file.head)
    batches, names = _batches(file, data, width, kept, top), names and [names[i] for i in kept]
    return SampleStream(str(file.path), batches, size, names, undecided)


def _first_row_of_numbers(
    graph: Graph, file: TextFile, blocks: Iterator[Rows]
) -> tuple[list[list[str]], Rows]:
    """The rows above it, and the rest of its block from it on."""
    above: list[list[str]] = []
    for rows in blocks:
        for row in range(min(len(rows), _MAX_TITLE_ROWS)):
            words = _words(rows, row)
            filled = [word for word in words if word]
            numbers = sum(map(is_number, filled))
            is_comment = words[0].startswith(("#", "`")) and not DAMAGED.fullmatch(words[0])
            mostly_numbers = 2 * numbers > len(filled) >= min(graph.n, 2)
            below_names = bool(above) and len(above[-1]) == len(words) > numbers >= graph.n
            if (mostly_numbers or below_names) and not is_comment:
                return above, rows[row:]
            if not is_comment or len(words) >= graph.n:
                above.append(words)
        if len(rows) > _MAX_TITLE_ROWS:
            break
    raise file.error("found no row of numbers. Give one sample per row and one column per vertex.")


def _header_among(graph: Graph, above: list[list[str]], width: int) -> list[str] | None:
    """The row that names the vertices, or else the last one, if it is as wide as the table."""
    headers = [_as_header(words, width, graph.n) for words in above]
    cut = [words[:width] for words in above if len(words) > width]  # over empty columns
    for names in filter(None, [*headers, *cut]):
        if columns_by_name(graph, names[-graph.n :]) is not None:
            return names
    return headers[-1] if headers else None


def _as_header(above: list[str], width: int, n: int) -> list[str] | None:
    """The row as a header of this width, or None if it is a title.

    NumPy puts a # before its header, and R leaves out the name over its row labels.
    """
    if above and above[0].startswith("# "):
        above = [above[0][2:], *above[1:]]
    elif above[:1] == ["#"] and len(above) == width + 1:
        above = above[1:]
    if len(above) == n == width - 1 and "" not in above:
        above = ["", *above]
    return above if len(above) == width and above.count("") <= 1 else None


def _words(rows: Rows, row: int) -> list[str]:
    words = rows.words(row, int(rows.widths[row]))
    while not words[-1]:
        words.pop()
    return words


def _without_headers(rows: Rows, header: Row, may_be_sample: bool) -> Rows:
    """Joined files repeat their header.

    One such as 1,2,3 may also be a coloring, and to drop true samples would bias the rest. So it
    is dropped only where the other rows show that a coloring hardly ever comes twice.
    """
    repeats = rows.equal(header.cells)
    if may_be_sample and (repeats := repeats & (rows.lines > header.line)).any():
        others = [tuple(cells) for _, cells in rows[~repeats].as_text()]
        if 50 * (len(others) - len(set(others)) + 1) > len(others):
            return rows
        cause = "took this row for the header again, though it could be a coloring."
        warnings.warn(str(rows.error(int(repeats.argmax()), cause)), InputWarning, stacklevel=2)
    return rows[~repeats]


def _batches(
    file: TextFile, blocks: Iterator[Rows], width: int, kept: list[int], top: list[str]
) -> Iterator[SampleRows]:
    # A last column that is empty in the first row, such as one of remarks, shows only above it.
    hint = f"If the column {excerpt(top[width])} is no vertex, drop it." if top[width:] else ""
    for rows in filter(len, blocks):
        values = rows.rectangle(0, width, kept, hint).reals()
        yield SampleRows(values.reshape(len(rows), -1), rows.lines)
    file.warn_of_guess("Give --samples-encoding if that is wrong.")
