"""The odds where some vertices are summed out, from lists that are bit masks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.bits import fill_with, load, multiply_at, nothing, nth, only_if
from perfexp.compiling.machine import as_int, compiled_methods, rarely
from perfexp.sampling.coloring import Adjacency, neighbors_of
from perfexp.sampling.lists.interface import Vertices
from perfexp.sampling.marginal.masks import Masks, any_of
from perfexp.sampling.marginal.weights import FACTORS_PER_CARRY, WeightedOdds, Weights, tilt
from perfexp.sampling.streams import Stream, uniform


@compiled_methods
class Direct(NamedTuple):
    """Each color is its own slot."""

    k: int

    def slot_of(self, color: int) -> tuple[int, float]:
        return color, 1.0

    def color_in(self, slot: int, stream: Stream) -> int:
        return as_int(slot)


@compiled_methods
class TiltedScales(NamedTuple):
    lists: Masks
    k: int
    weights: Weights
    beside: NDArray[np.uint32]  # beside[w] = v + 1 only if w is a neighbor of v

    def hasty_sweeps(self) -> int:
        return 0

    def try_shortcut(self, v: int, stream: Stream) -> tuple[int, float]:
        return -1, uniform(stream)

    def odds_at(
        self, graph: Adjacency, v: int, kept: Vertices, summed: Vertices, hasty: bool
    ) -> WeightedOdds:
        lists, weights, k = self.lists, self.weights, self.k
        seen = lists.survey_fully(v, kept)
        fill_with(weights.low, k, seen.open)
        fill_with(weights.high, k, seen.open)
        fill_with(weights.plain, k, seen.plain)
        for group in range(seen.groups):
            members, start = load(lists.groups, group), weights.starts[group]
            for i in range(len(members)):
                weights.members[start + i] = nth(members, i)
            weights.starts[group + 1] = start + len(members)
        for w in kept:
            self.beside[w] = v + 1
        lists.set_mask(v, nothing(lists.masks))  # so that the summed-out neighbors do not see v
        for i in range(len(summed)):
            self._tilt_by(graph, v, as_int(summed[i]))
            if rarely((i + 1) % FACTORS_PER_CARRY == 0):
                weights.carry(k)
        carries = weights.align(k) if rarely(len(summed) >= FACTORS_PER_CARRY) else 0
        totals = weights.add_up(k, seen.groups, len(seen.contested), seen.rivals, carries)
        return WeightedOdds(totals, weights, k, seen.groups, Direct(k))

    def draw_summed(self, graph: Adjacency, t: int, stream: Stream) -> int:
        return any_of(self.lists.around(t)[0], stream)

    def _tilt_by(self, graph: Adjacency, v: int, t: int) -> None:
        masks, low, high = self.lists.masks, self.weights.low, self.weights.high
        open_at_t, possible, _ = self.lists.around(t)
        most_free = len(open_at_t)
        if not bool(possible):
            multiply_at(low, high, self.k, ~open_at_t, ~open_at_t, tilt(most_free), tilt(most_free))
            return
        rivals, untouched, doubtful = 0, open_at_t, nothing(masks)
        for w in neighbors_of(graph, t):
            colors = load(masks, 2 * as_int(w) + 1)
            rivals += bool(colors & open_at_t)
            is_apart = bool(colors) & (not bool(colors - untouched))  # it surely takes one more
            untouched -= only_if(is_apart, colors)
            most_free -= is_apart
            # A neighbor of v cannot tilt a color that is free at v: it does not have it.
            doubtful |= only_if(self.beside[w] != v + 1, colors)
        least_free = len(open_at_t) - min(rivals, len(possible & open_at_t))
        multiply_at(
            low, high, self.k, ~open_at_t, ~open_at_t | doubtful, tilt(most_free), tilt(least_free)
        )
