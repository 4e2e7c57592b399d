"""The rows of a table: the partitions of its scope into at most k independent sets.

Classes are numbered as they first appear along the scope, and rows are in lexicographic order.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import kernel

# The edges inside a scope. For each of its vertices, a bit for each earlier neighbor.
Edges = tuple[int, ...]
Places = tuple[int, ...]  # rising positions in a scope

UNSEEN = 254  # in place of a class, and above them all
LONGEST_SCOPE = 64
_KEPT_BYTES = 250 * 2**20


class TooManyRowsError(Exception):
    """A table would not fit."""


@dataclass(frozen=True, eq=False)
class Shape:
    """The rows of a scope, each of which extends a row of the scope without its last vertex."""

    edges: Edges
    shorter: "Shape"  # the empty scope has None
    below: NDArray[np.int32]  # by a row of `shorter` and the last vertex's class: the row, if any
    above: NDArray[np.int32]  # by row: the row of `shorter`
    last: NDArray[np.uint8]  # by row: the last vertex's class
    classes: NDArray[np.uint8]  # by row: how many there are
    k: int

    @property
    def rows(self) -> int:
        return len(self.last)

    @cached_property
    def levels(self) -> list["Shape"]:
        """The shapes of the scope's first vertex, of its first two, and so on."""
        return [*self.shorter.levels, self] if self.edges else []

    def ways(self) -> NDArray[np.int64]:
        """By row: the colors of the last vertex that give it, whatever colors the others have."""
        others = self.shorter.classes.take(self.above).astype(np.int64)
        return np.where(self.last == others, self.k - others, 1)

    def class_at(self, place: int) -> NDArray[np.uint8]:
        if place == len(self.edges) - 1:
            return self.last
        return self.shorter.class_at(place).take(self.above)


class Shapes:
    """Makes each shape, and each map between two, once for as long as memory allows."""

    def __init__(self, k: int, rows: int) -> None:
        self.k, self._most_rows, self.work = k, rows, 0
        self._fits: dict[Edges, bool] = {}
        self._forget()

    def fits(self, edges: Edges) -> bool:
        """Whether the scope, and each beginning of it, has few enough rows."""
        if edges and edges not in self._fits:
            self._fits[edges] = self.fits(edges[:-1]) and self._count(edges) <= self._most_rows
        return not edges or self._fits[edges]

    def of(self, edges: Edges) -> Shape:
        if (shape := self._shapes.get(edges)) is None:
            shorter = self.of(edges[:-1])
            is_free = self._free_classes(shorter, edges[-1])
            cells = np.flatnonzero(is_free).astype(np.int32)
            if len(cells) > 4 * self._most_rows + 1000:  # a part of a scope can outgrow the whole
                raise TooManyRowsError
            above = cells // is_free.shape[1]
            last = (cells - above * is_free.shape[1]).astype(np.uint8)
            below = np.zeros(is_free.shape, np.int32)
            below.put(cells, np.arange(len(cells), dtype=np.int32))
            classes = np.maximum(shorter.classes.take(above), last + 1)
            self._spend(below.nbytes + 6 * len(cells))
            shape = self._shapes[edges] = Shape(edges, shorter, below, above, last, classes, self.k)
        return shape

    def part(self, edges: Edges, places: Places) -> tuple[Edges, NDArray[np.int32]]:
        """The edges among some vertices of a scope, and their row for each row of the whole."""
        if (found := self._parts.get((edges, places))) is None:
            inner = tuple(
                sum((edges[a] >> b & 1) << i for i, b in enumerate(places)) for a in places
            )
            found = inner, self._restrict(self.of(edges), self.of(inner), places)
            self._spend(found[1].nbytes)
            self._parts[edges, places] = found
        return found

    def _restrict(self, whole: Shape, part: Shape, places: Places) -> NDArray[np.int32]:
        rows, targets = np.zeros(1, np.int32), dict(zip(places, part.levels, strict=True))
        names = np.full((1, min(self.k, len(whole.edges))), UNSEEN, np.uint8)
        for place, level in enumerate(whole.levels):
            if target := targets.get(place):
                step = target.below, target.shorter.classes, place < places[-1]
                rows, names = _descend(level.above, level.last, rows, names, *step)
            else:
                rows = rows.take(level.above)
                names = names.take(level.above, 0) if place < places[-1] else names
        return rows

    def _count(self, edges: Edges) -> int:
        return int(np.count_nonzero(self._free_classes(self.of(edges[:-1]), edges[-1])))

    def _free_classes(self, shape: Shape, neighbors: int) -> NDArray[np.bool_]:
        """By row: the classes that a further vertex can join, a new one included."""
        width = min(self.k, len(shape.edges) + 1)
        is_free = np.tri(width + 1, width, dtype=bool).take(shape.classes, 0)
        starts = np.arange(0, is_free.size, width)
        for place in range(neighbors.bit_length()):
            if neighbors >> place & 1:
                is_free.put(starts + shape.class_at(place), False)
        self.work += 10_000 + is_free.size * (2 + neighbors.bit_count())
        return is_free

    def _spend(self, size: int) -> None:
        self.work += 30_000 + 2 * size
        self._bytes += size + 1000
        if self._bytes > _KEPT_BYTES:
            self._forget()

    def _forget(self) -> None:
        row, label = np.zeros(1, np.int32), np.zeros(1, np.uint8)
        empty = Shape((), None, row, row, label, label, self.k)  # type: ignore[arg-type]
        self._shapes: dict[Edges, Shape] = {(): empty}
        self._parts: dict[tuple[Edges, Places], tuple[Edges, NDArray[np.int32]]] = {}
        self._bytes = 0


@kernel
def _descend(
    above: NDArray[np.int32],
    last: NDArray[np.uint8],
    rows: NDArray[np.int32],
    names: NDArray[np.uint8],
    below: NDArray[np.int32],
    classes: NDArray[np.uint8],
    goes_on: bool,
) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """Take one more vertex into the part. `names` gives, by row, each class's number there."""
    new_rows = np.empty(len(above), np.int32)
    new_names = np.empty((len(above) * goes_on, names.shape[1]), np.uint8)
    for i in range(len(above)):
        parent = np.uint32(above[i])
        row = np.uint32(rows[parent])
        name = min(names[parent, last[i]], classes[row])
        new_rows[i] = below[row, name]
        if goes_on:
            for j in range(names.shape[1]):
                new_names[i, j] = names[parent, j]
            new_names[i, last[i]] = name
    return new_rows, new_names
