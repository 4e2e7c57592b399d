"""What the set-up leaves for the trials: the law of each vertex, and U, in flat arrays."""

from array import array
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfexp.sampling.elimination.layout import Layout, Scope
from perfexp.sampling.elimination.shapes import Edges, Shapes

Words = NDArray[np.uint32]


class Lookups(NamedTuple):
    """Each `starts` says, by vertex, where its stretch of the next array begins."""

    k: int
    scope_starts: Words
    scopes: Words  # without the vertex itself
    levels: Words  # beside each of those: where the `below` of the scope up to it lies in `pool`
    neighbor_starts: Words
    neighbors: Words  # those that are drawn earlier
    palette_starts: Words
    palettes: Words
    weight_starts: Words
    pool: Words


class Part(NamedTuple):
    """Vertices that are accepted together: a component, or several that have no cut."""

    vertices: range
    log_bound: int  # that of U, in the tables' units
    has_cut: bool


@dataclass(frozen=True, eq=False)
class Laws:
    layout: Layout
    lookups: Lookups
    parts: list[Part]

    @property
    def has_cut(self) -> bool:
        return any(part.has_cut for part in self.parts)

    @property
    def log_bound(self) -> int:
        return sum(part.log_bound for part in self.parts)

    @property
    def peeled(self) -> range:
        return range(len(self.layout.sizes), len(self.layout.number))

    @property
    def vertices(self) -> NDArray[np.int32]:
        """The number here of each of the problem's vertices."""
        return self.layout.number[len(self.layout.core.anchors) :]

    @property
    def vertex_work(self) -> int:
        """About the nanoseconds that a trial takes for a vertex. Large tables miss the cache."""
        lookups = self.lookups
        visits = (len(lookups.scopes) + len(lookups.neighbors)) // (len(self.layout.sizes) + 1)
        return 20 + 2 * visits + 5 * (len(lookups.pool) >> 20).bit_length()


class LawWriter:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._pool = array("I", [1])  # it grows in place. The 1 is a peeled vertex's weight
        self._levels: dict[Edges, tuple[int, ...]] = {(): ()}
        self._steps: dict[int, tuple[Scope, tuple[int, ...], int]] = {}
        self._parts: list[Part] = []

    @property
    def bytes(self) -> int:
        return 4 * len(self._pool)

    def store(self, words: NDArray[np.integer]) -> int:
        self._pool.frombytes(words.tobytes())
        return len(self._pool) - words.size

    def add(self, v: int, scope: Scope, edges: Edges, weights: int, shapes: Shapes) -> None:
        self._steps[v] = scope, self._levels_of(edges, shapes), weights

    def end_component(self, vertices: range, log: int, has_cut: bool) -> None:
        if self._parts and not has_cut and not self._parts[-1].has_cut:
            before = self._parts.pop()
            vertices, log = range(before.vertices.start, vertices.stop), log + before.log_bound
        self._parts.append(Part(vertices, log, has_cut))

    def laws(self) -> Laws:
        layout, order = self._layout, sorted(self._steps)
        steps = [self._steps[v] for v in order]
        lengths, weight_starts = np.zeros((2, len(layout.number)), np.uint32)
        lengths[order], weight_starts[order] = [len(s[0]) for s in steps], [s[2] for s in steps]
        arrays = (
            np.pad(lengths.cumsum(), (1, 0)),
            [w for scope, _, _ in steps for w in scope],
            [start for _, starts, _ in steps for start in starts],
            layout.neighbor_starts,
            layout.neighbors,
            layout.palettes.starts,
            layout.palettes.colors,
            weight_starts,
            np.frombuffer(self._pool, np.uint32),
        )
        lookups = Lookups(layout.k, *(np.asarray(words, np.uint32) for words in arrays))
        return Laws(layout, lookups, self._parts)

    def _levels_of(self, edges: Edges, shapes: Shapes) -> tuple[int, ...]:
        if edges not in self._levels:
            shorter = self._levels_of(edges[:-1], shapes)
            self._levels[edges] = *shorter, self.store(shapes.of(edges).below)
        return self._levels[edges]
