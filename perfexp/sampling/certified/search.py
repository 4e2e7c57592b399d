"""Looks for the seeds of a certificate, with a fixed stream and an effort counted in work.

Samples depend on the certificate, so no number here may change.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import inlined, kernel
from perfexp.compiling.machine import as_int, compiled_methods
from perfexp.graphs.graph import Graph
from perfexp.sampling.certificate import Certificate, peel
from perfexp.sampling.certified.bounds import seed_rate
from perfexp.sampling.coloring import Adjacency, adjacency, neighbors_of
from perfexp.sampling.search import least_passing, once_per_graph
from perfexp.sampling.streams import Stream, below, search_stream

# A unit of work is about one visit to a neighbor.
_LEAST_WORK, _WORK_PER_EDGE = 50_000_000, 1000
_PIECE_WORK = 2_000_000  # between returns to Python, where Ctrl-C is heard
_MOST_ROUNDS = 200
_RELUCTANCE = 16  # one move in so many is taken although it adds a unit of misfit
_SLOWEST_RATE = Fraction(7, 8)  # any rate below 1 is valid, but the seeds' sweeps grow without end


@compiled_methods
class _Seeds(NamedTuple):
    graph: Adjacency
    members: NDArray[np.bool_]
    inside: NDArray[np.int32]  # each vertex's neighbors that are seeds
    needed: NDArray[np.int32]  # a seed must have at least so many,
    most: int  # and at most so many

    def misfit(self, v: int, step: int) -> int:
        """How far v would be from fit to be a seed, with `step` more seeds beside it."""
        inside = self.inside[v] + step
        return max(self.needed[v] - inside, 0) + max(inside - self.most, 0)

    def cost_of_toggling(self, v: int) -> int:
        step = -1 if self.members[v] else 1
        cost = step * self.misfit(v, as_int(0))
        for w in neighbors_of(self.graph, v):
            change = self.misfit(as_int(w), step) - self.misfit(as_int(w), as_int(0))
            cost += self.members[w] * change
        return cost

    def toggle(self, v: int) -> None:
        self.members[v] = not self.members[v]
        for w in neighbors_of(self.graph, v):
            self.inside[w] += 1 if self.members[v] else -1


@once_per_graph
def propose_certificate(graph: Graph, k: int) -> Certificate | None:
    """Peel what can be peeled, make seeds of half the rest, repair the seeds, and repeat."""
    arrays, b = adjacency(graph), k - 2 * graph.max_degree
    stream = search_stream("certified search")
    members, inside = np.zeros(graph.n, np.bool_), np.zeros(graph.n, np.int32)
    needed = graph.degrees - np.int32(b)
    seeds = _Seeds(arrays, members, inside, needed, _largest_degree(graph.max_degree, k))
    work_left = _LEAST_WORK + _WORK_PER_EDGE * graph.m
    for _ in range(_MOST_ROUNDS):
        peeled, stuck = peel(arrays, members, b), ~members
        stuck[peeled] = False
        if not stuck.any():
            order = np.concatenate([np.flatnonzero(members), peeled], dtype=np.int32)
            return Certificate(order, int(members.sum()))
        _enlist_half(seeds, stuck, stream)
        while work := _repair(seeds, stream):
            if (work_left := work_left - work) < 0:
                return None
    return None


def _largest_degree(delta: int, k: int) -> int:
    most = min(k - 2 * delta, delta)
    return least_passing(lambda degree: seed_rate(delta, k, degree + 1) > _SLOWEST_RATE, 0, most)


@kernel
def _enlist_half(seeds: _Seeds, stuck: NDArray[np.bool_], stream: Stream) -> None:
    for v in range(len(stuck)):
        if stuck[v] and below(stream, as_int(2)):
            seeds.toggle(v)


@kernel
def _repair(seeds: _Seeds, stream: Stream) -> int:
    """Try a move at each unfit seed, for a while. Returns the work, and 0 if all were fit."""
    work = 0
    while work < _PIECE_WORK:
        before = work
        for v in range(seeds.graph.n):
            if seeds.members[v] and seeds.misfit(v, as_int(0)):
                work += 1 + _try_a_move(seeds, v, stream)
        if work == before:
            break
        work += seeds.graph.n // 8
    return work


@inlined
def _try_a_move(seeds: _Seeds, v: int, stream: Stream) -> int:
    """A Metropolis step at v, or at a neighbor whose change would help v. Returns the work."""
    neighbors = neighbors_of(seeds.graph, v)
    choice = below(stream, len(neighbors) + 1)
    w = as_int(neighbors[choice]) if choice < len(neighbors) else v
    if w != v and seeds.members[w] != (seeds.inside[v] > seeds.most):
        return 0
    cost = seeds.cost_of_toggling(w)
    while cost > 0 and below(stream, as_int(_RELUCTANCE)) == 0:
        cost -= 1
    if cost <= 0:
        seeds.toggle(w)
    return len(neighbors_of(seeds.graph, w))
