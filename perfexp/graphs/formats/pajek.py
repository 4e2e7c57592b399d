"""Pajek: `*Vertices n` and their labels, then sections of edges, of lists or of a matrix.

A project file (.paj) holds several networks, among partitions and vectors that are passed over.
"""

import html
import re
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from perfexp.graphs.formats.listing import DIRECTIONS, Listing, cut_short, vertex_count
from perfexp.text.cells import excerpt, is_whole
from perfexp.text.decoding import TextFile
from perfexp.text.rows import Row, Rows, preview_words, read_rows

_OTHER_DATA = {"*partition", "*vector", "*permutation", "*cluster", "*hierarchy"}
_REMARK = "*description"
_ENTITY = re.compile(r"&#\d{1,7};")  # how a label holds a quote, or a letter beyond ASCII
_OPENINGS = {"*vertices", "*network", *_OTHER_DATA}


def recognizes(file: TextFile) -> bool:
    """It opens with a keyword, perhaps below a title."""
    keywords = {words[0].lower() for words in islice(preview_words(file, "%#"), 20)}
    return not keywords.isdisjoint({*_OPENINGS, _REMARK})


def read_each(file: TextFile) -> Iterator[Callable[[], Listing]]:
    network: _Network | None = None
    in_other_data = False
    for block in read_rows(file):
        rows = block.without_comments("%#")
        for heading, body in rows.sections(rows.start_with("*")):
            keyword = heading.cells[0].lower() if heading else ""
            if keyword.rstrip(":") == _REMARK:  # it may come anywhere, and ends no section
                heading, keyword = None, ""
            if keyword == "*network" or keyword in _OTHER_DATA:
                in_other_data = keyword in _OTHER_DATA
            if keyword in _OPENINGS and network:
                yield network.finish()
                network = None
            if in_other_data:
                continue
            if heading and keyword == "*vertices":
                network = _Network(file, heading)
            elif heading and network:
                network.open_section(heading)
            if network:
                network.add(body)
            elif heading and keyword != "*network":
                raise file.error(f"expected `*Vertices n` before {excerpt(keyword)}.", heading.line)
    if network:
        yield network.finish()


class _Network:
    def __init__(self, file: TextFile, heading: Row) -> None:
        self.file, self.line = file, heading.line
        counts = [*heading.cells[1:], "", ""]
        self.n = vertex_count(file, counts[0], self.line)
        # In a two-mode network, the matrix has a row for each vertex of the first mode.
        self.first_mode = min(int(counts[1]), self.n) if is_whole(counts[1]) else 0
        self.listing = Listing(file, range(1, self.n + 1))
        self.labels: dict[int, str | None] = {}
        self.section = "*vertices"
        self.entries = 0  # of the present matrix

    def open_section(self, heading: Row) -> None:
        self._close_section()
        self.section, self.line = heading.cells[0].lower().partition(":")[0], heading.line
        if self.section not in ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix"):
            cause = f"expected *Edges, *Arcs, a list or *Matrix, but found {excerpt(self.section)}."
            raise self.file.error(cause, self.line)

    def add(self, rows: Rows) -> None:
        if not len(rows):
            return
        self.line = int(rows.lines[-1])
        self.listing.note(DIRECTIONS, self.section.startswith("*arcs"))
        if self.section == "*vertices":
            self._add_labels(rows)
        elif self.section == "*matrix":
            self._add_matrix(rows)
        elif self.section.endswith("list"):
            fields, row, column = rows.flatten()
            vertices = fields.vertices(self.n)
            self.listing.add(vertices[column == 0][row[column > 0]], vertices[column > 0])
        else:  # `2: 5 7` is an edge of relation 2
            related = rows.column(0).end_with(":")
            self.listing.add_rows(rows[related], 1)
            self.listing.add_rows(rows[~related], 0)

    def finish(self) -> Callable[[], Listing]:
        self._close_section()
        if self.section == "*vertices" and 0 < len(self.labels) < self.n:
            raise cut_short(self.file, len(self.labels), self.n, "vertices", self.line)
        self.listing.note("found no section of edges", self.section == "*vertices")
        if any(self.labels.values()):
            self.listing.use_labels([_unescape(self.labels.get(v)) for v in range(self.n)])
        return lambda: self.listing

    @property
    def _shape(self) -> tuple[int, int]:
        return self.first_mode or self.n, self.n - self.first_mode

    def _close_section(self) -> None:
        size = self._shape[0] * self._shape[1]
        if self.section == "*matrix" and self.entries < size:
            raise cut_short(self.file, self.entries, size, "matrix entries", self.line)
        self.entries = 0

    def _add_labels(self, rows: Rows) -> None:
        self.labels.update(dict.fromkeys(rows.column(0).vertices(self.n).tolist()))
        labelled = rows[rows.widths > 1]
        vertices = labelled.column(0).vertices(self.n).tolist()
        self.labels.update(zip(vertices, labelled.column(1).texts(), strict=True))

    def _add_matrix(self, rows: Rows) -> None:
        fields, (height, width) = rows.flatten()[0], self._shape
        if self.entries + len(fields) > height * width:
            extra = height * width - self.entries
            raise fields.error(extra, f"the matrix has more than {height} × {width} entries.")
        tails, heads = np.divmod(self.entries + np.flatnonzero(fields.reals()), width)
        self.listing.add(tails, heads + self.first_mode)
        self.entries += len(fields)


def _unescape(label: str | None) -> str | None:
    return label and _ENTITY.sub(lambda entity: html.unescape(entity[0]), label)
