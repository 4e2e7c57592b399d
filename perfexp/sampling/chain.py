"""The bounding chain: which update runs at a vertex, and its decoding during a replay."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import inlined, pasted
from perfexp.compiling.machine import compiled_methods, rarely
from perfexp.sampling.coloring import Adjacency, Coloring, neighbors_of
from perfexp.sampling.lists.interface import Cover, Lists, Neighborhood, Vertices
from perfexp.sampling.streams import Stream, two_halves
from perfexp.sampling.updates import (
    COIN_BITS,
    coin_settles,
    compress,
    decode_compress,
    decode_disjoint,
    decode_seeding,
    decode_shrink,
    disjoint,
    disjoint_applies,
    first_free,
    permute,
    seeding,
    seeding_applies,
    shrink,
    shrink_length,
)

# The published rules use Δ and must keep their promise. ADAPTIVE uses local bounds, and takes
# the first of DISJOINT, SHRINK and PERMUTE that applies.
ADAPTIVE, DISJOINT, CONTRACT, SEEDING, PERMUTE = range(5)


@compiled_methods
class Chain(NamedTuple):
    """All that one thread needs to run blocks."""

    graph: Adjacency
    lists: Lists
    stream: Stream  # decides the lists, and so must not depend on `chi`
    vertex_stream: Stream
    chi: Coloring  # the coloring that a replay carries along
    stop: NDArray[np.uint8]

    def rule_for(self, stages_rule: int) -> int:
        """A chain that has only one rule says so here, and the others are compiled away."""
        return stages_rule

    def update_at(self, v: int, rule: int, is_first: bool, replay: bool) -> None:
        """`is_first` in the collapse that marks v, where only the earlier vertices are marked."""
        lists, neighbors = self.lists, neighbors_of(self.graph, v)
        degree = len(neighbors) if rule == ADAPTIVE else self.graph.max_degree
        around = lists.glance(neighbors, degree)
        high, bits = two_halves(self.stream)
        coin = high >> (32 - COIN_BITS)
        if rule <= CONTRACT and coin_settles(around, coin):  # most updates end here
            color = lists.draw_unlisted(around, bits, self.stream)
            lists.set_one(v, color)
        else:
            around = _refined(lists, neighbors, around, rule)
            color = _apply(self, v, around, rule, coin, bits, replay)
        if rarely(replay):
            self.chi.colors[v] = color


@inlined
def compress_at(chain: Chain, v: int, cover: Cover, size: int, bits: int, replay: bool) -> None:
    extra = compress(chain.lists, v, cover, size, bits, chain.stream)
    if rarely(replay):
        free = chain.chi.look_at(neighbors_of(chain.graph, v))
        chain.chi.colors[v] = decode_compress(chain.lists, cover, size, extra, chain.chi, free)


@inlined
def _refined(lists: Lists, neighbors: Vertices, glance: Neighborhood, rule: int) -> Neighborhood:
    if rule > DISJOINT:
        return glance
    K, s, h, local_bound, sets = lists.survey(neighbors, glance)
    return Neighborhood(K, s, h, local_bound if rule == ADAPTIVE else glance.J, sets)


@pasted
def _apply(
    chain: Chain, v: int, around: Neighborhood, rule: int, coin: int, bits: int, replay: bool
) -> int:
    """Set the list of v, and in a replay return its new color."""
    lists, stream, chi = chain.lists, chain.stream, chain.chi
    j = around.K - chi.look_at(neighbors_of(chain.graph, v)) if rarely(replay) else 0
    if rule <= CONTRACT and disjoint_applies(around, around.h):
        outcome = disjoint(lists, v, around, around.h, coin, bits, stream)
        return decode_disjoint(around, around.h, outcome, chi, j) if rarely(replay) else 0
    if rarely(rule == SEEDING) and seeding_applies(around):
        count = seeding(lists, v, around, bits, stream)
        return decode_seeding(lists, around, count, chi, j) if replay else 0
    if rule == ADAPTIVE:
        t, p = shrink_length(around)
        if t:
            count = shrink(lists, v, around, t, p, bits, stream)
            return decode_shrink(lists, around, t, p, count, chi, j) if rarely(replay) else 0
    elif rule != PERMUTE:
        raise AssertionError("An update's promise broke. This is a bug in perfexp.")
    permute(lists, v, around, bits, stream)
    return first_free(lists, chi) if rarely(replay) else 0
