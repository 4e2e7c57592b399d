"""The lists of `marginal` for any k, and their odds, in memory that does not grow as n·k.

Only colors that a nearby list names get a slot of their own. All others have the same weight,
and share the last slot. A summed-out vertex must have the full palette here.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import pasted
from perfexp.compiling.machine import as_int, compiled_methods, scratch, span
from perfexp.sampling.coloring import Adjacency, neighbors_of
from perfexp.sampling.lists.interface import Colors, Vertices
from perfexp.sampling.marginal.weights import (
    FACTORS_PER_CARRY,
    WeightedOdds,
    Weights,
    new_weights,
    tilt,
)
from perfexp.sampling.palettes import Palettes
from perfexp.sampling.streams import Stream, below, uniform

_UNLISTED, _ONCE, _SHARED, _TAKEN = range(4)  # what a color is to the lists last scanned


@compiled_methods
class Arrays(NamedTuple):
    """The list of v is the colors below prefixes[v], and colors[starts[v]:][:lengths[v]]."""

    k: int
    prefixes: NDArray[np.int32]
    lengths: NDArray[np.int32]
    starts: NDArray[np.int64]
    colors: Colors
    palette_starts: NDArray[np.int64]
    palette_colors: Colors
    repeated: NDArray[np.bool_]  # by color; all false between calls

    def size_of(self, v: int) -> int:
        return as_int(self.prefixes[v] + self.lengths[v])

    def only_color(self, v: int) -> int:
        return as_int(self.colors[self.starts[v]])

    def set_one(self, v: int, color: int) -> None:
        self.colors[self.starts[v]], self.prefixes[v], self.lengths[v] = color, 0, 1

    def set_colors(self, v: int, colors: Colors) -> None:
        room, length = span(self.colors, self.starts[v], self.starts[v + 1]), 0
        for color in colors:
            if not self.repeated[color]:
                room[min(length, len(room) - 1)], self.repeated[color] = color, True
                length += 1
        for color in colors:
            self.repeated[color] = False
        self.prefixes[v], self.lengths[v] = (0, length) if length <= len(room) else (self.k, 0)

    def set_open(self, v: int) -> None:
        if len(_palette_of(self, v)):
            self.set_colors(v, _palette_of(self, v))
        else:
            self.prefixes[v], self.lengths[v] = self.k, 0

    def compress(self, v: int, degree: int, stream: Stream) -> tuple[int, int, int]:
        palette = _palette_of(self, v)
        spare = (len(palette) or self.k) - degree
        if spare <= 0:
            self.set_open(v)
            return -1, -1, 0
        extra, last = degree + below(stream, spare), degree - 1
        if len(palette):
            extra, last = as_int(palette[extra]), as_int(palette[last]) if degree else -1
            self.set_colors(v, span(palette, 0, degree + 1))
            self.colors[self.starts[v] + degree] = extra
        else:
            self.set_one(v, extra)
            self.prefixes[v] = degree
        return extra, last, spare


@pasted
def _palette_of(lists: Arrays, v: int) -> Colors:
    """Empty for the full palette."""
    return span(lists.palette_colors, lists.palette_starts[v], lists.palette_starts[v + 1])


@pasted
def _named_by(lists: Arrays, v: int) -> Colors:
    return span(lists.colors, lists.starts[v], lists.starts[v] + lists.lengths[v])


@compiled_methods
class Sparse(NamedTuple):
    """Color c has a slot of its own if slots[c] < used and colors[slots[c]] = c."""

    k: int
    used: int
    slots: NDArray[np.uint32]
    colors: Colors

    def has_slot(self, color: int) -> bool:
        return self.slots[color] < self.used and self.colors[self.slots[color]] == color

    def slot_of(self, color: int) -> tuple[int, float]:
        """Also the color's share of the weight in that slot."""
        if self.has_slot(color):
            return as_int(self.slots[color]), 1.0
        return self.used, 1 / (self.k - self.used)

    def color_in(self, slot: int, stream: Stream) -> int:
        if slot < self.used:
            return as_int(self.colors[slot])
        while True:
            color = below(stream, self.k)
            if not self.has_slot(color):
                return color


@compiled_methods
class SparseScales(NamedTuple):
    lists: Arrays
    weights: Weights
    slots: NDArray[np.uint32]
    colors: Colors
    roles: NDArray[np.uint8]  # by slot
    listed: NDArray[np.uint32]  # the slots with a role, those that are taken first
    counts: NDArray[np.int64]  # of the slots in use, and of those in `listed`

    def hasty_sweeps(self) -> int:
        return 0

    def try_shortcut(self, v: int, stream: Stream) -> tuple[int, float]:
        return -1, uniform(stream)

    def odds_at(
        self, graph: Adjacency, v: int, kept: Vertices, summed: Vertices, hasty: bool
    ) -> WeightedOdds:
        weights, palette = self.weights, _palette_of(self.lists, v)
        self.counts[0], others = 0, 0.0 if len(palette) else 1.0  # the weight of a new slot
        for color in palette:
            self._slot(color, 1.0)
        taken, rivals, _ = self._scan(v, kept, others)
        contested = 0
        for i in range(self.counts[1]):
            slot = self.listed[i]
            weights.plain[slot] = 0
            if i < taken:
                weights.low[slot] = weights.high[slot] = 0
            contested += weights.high[slot] > 0
        groups = self._find_groups(kept)
        for i in range(len(summed)):
            self._tilt_with(v, neighbors_of(graph, summed[i]), others)
            if (i + 1) % FACTORS_PER_CARRY == 0:
                weights.carry(self.counts[0])
        count = self.counts[0]
        weights.low[count] = weights.high[count] = others * (self.lists.k - count)
        weights.plain[count] = others
        carries = weights.align(count + 1) if len(summed) >= FACTORS_PER_CARRY else 0
        contested -= weights.starts[groups]
        totals = weights.add_up(count + 1, groups, contested, rivals - groups, carries)
        colors = Sparse(self.lists.k, count, self.slots, self.colors)
        return WeightedOdds(totals, weights, count + 1, groups, colors)

    def draw_summed(self, graph: Adjacency, t: int, stream: Stream) -> int:
        self.counts[0] = 0
        for w in neighbors_of(graph, t):
            self._slot(self.lists.only_color(w), 0.0)
        unnamed = Sparse(self.lists.k, self.counts[0], self.slots, self.colors)
        return unnamed.color_in(unnamed.used, stream)

    def _find_groups(self, kept: Vertices) -> int:
        weights, groups = self.weights, 0
        for w in kept:
            start, named = weights.starts[groups], _named_by(self.lists, w)
            if self.lists.prefixes[w] == 0 and len(named) > 1:
                for i in range(len(named)):
                    slot = weights.members[start + i] = self.slots[named[i]]
                    if self.roles[slot] != _ONCE or weights.high[slot] == 0:
                        break
                else:
                    groups += 1
                    weights.starts[groups] = start + len(named)
        return groups

    def _tilt_with(self, v: int, neighbors: Vertices, others: float) -> None:
        taken, rivals, apart = self._scan(v, neighbors, others)
        unsettled = self.lists.k - taken
        low, high = tilt(unsettled - apart), tilt(unsettled - min(rivals, self.counts[1] - taken))
        for i in range(self.counts[1]):
            self.weights.low[self.listed[i]] *= low if i < taken else 1.0
            self.weights.high[self.listed[i]] *= high

    def _scan(self, v: int, neighbors: Vertices, others: float) -> tuple[int, int, int]:
        """Give each color in the neighbors' lists its role, leaving out v.

        Returns the number of taken colors, of lists with other colors, and of lists that meet
        no earlier one.
        """
        lists, prefix, rivals, apart = self.lists, 0, 0, 0
        for slot in span(self.listed, 0, self.counts[1]):
            self.roles[slot] = _UNLISTED
        self.counts[1] = 0
        for w in neighbors:
            if w != v:
                prefix = max(prefix, lists.prefixes[w])
                if lists.size_of(w) == 1:
                    self._cast(lists.only_color(w), _TAKEN, others)
        taken = self.counts[1]
        for color in range(prefix):
            self._cast(color, _SHARED, others)
        for w in neighbors:
            if w != v and lists.size_of(w) > 1:
                is_rival, is_apart = lists.prefixes[w] > 0, lists.prefixes[w] == 0
                for color in _named_by(lists, w):
                    before = self._cast(color, _ONCE, others)
                    is_rival |= before != _TAKEN
                    is_apart &= before == _UNLISTED
                rivals += is_rival
                apart += is_apart
        return taken, rivals, apart

    def _cast(self, color: int, role: int, others: float) -> int:
        """Note one more list with this color, and return the role that it had."""
        slot = self._slot(color, others)
        before = self.roles[slot]
        self.roles[slot] = role if before == _UNLISTED else max(before, _SHARED)
        self.listed[self.counts[1]] = slot
        self.counts[1] += before == _UNLISTED
        return as_int(before)

    def _slot(self, color: int, weight: float) -> np.uint32:
        """The color's slot, which starts with this weight if it is new."""
        count, weights = self.counts[0], self.weights
        if not Sparse(self.lists.k, count, self.slots, self.colors).has_slot(color):
            self.slots[color], self.colors[count], self.counts[0] = count, color, count + 1
            weights.low[count] = weights.high[count] = weights.plain[count] = weight
        return self.slots[color]


def sparse_scales(k: int, palettes: Palettes, room: NDArray[np.integer]) -> SparseScales:
    """A list of more than room[v] colors becomes all k, unless v has a palette of its own."""
    n = len(room)
    starts = np.concatenate([[0], np.where(palettes.restricted, palettes.sizes(k), room).cumsum()])
    lists = Arrays(
        k,
        scratch(n, np.int32),
        scratch(n, np.int32),
        starts,
        scratch(int(starts[-1]), np.int32),
        np.require(palettes.starts, requirements="W"),
        np.require(palettes.colors, requirements="W"),
        scratch(k, np.bool_),
    )
    by_slot = (scratch(k + 1, kind) for kind in (np.uint32, np.int32, np.uint8, np.uint32))
    return SparseScales(lists, new_weights(k), *by_slot, scratch(2, np.int64))  # type: ignore[call-arg]
