"""Two seeded searches that propose the set S of a certificate. Neither is trusted."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import inlined, kernel
from perfexp.graphs.graph import Graph
from perfexp.sampling.coloring import Adjacency, adjacency, neighbors_of
from perfexp.sampling.streams import Stream, below, chance, search_stream

Members = NDArray[np.bool_]
Counts = NDArray[np.int32]

_ONE = 1 << 30  # probabilities are integers over this, so that every machine finds the same set
_RESAMPLING_PASSES = 100
_ANNEALING_WORK = 150_000_000  # neighbors visited in the longest cooling
_SHORTEST_COOLING, _LONGEST_COOLING = 32, 16_384  # in sweeps
_HOT = 0.75  # the chance to accept one more unit of penalty; it falls to 0, or flaws would remain
_MEMBER_WEIGHT = 4  # an outsider's excess counts for less, as the order often absorbs it


def moser_tardos_sets(graph: Graph, k: int) -> Iterator[Members]:
    """The paper's Proposition 3.1, where its η is positive and k > (3 − η)Δ."""
    delta = graph.max_degree
    eta = 1 / 3 - 2 * math.sqrt(math.log(delta) / delta) if delta > 1 else 0
    if eta > 0 and k > (3 - eta) * delta:
        density = round(_ONE * (eta + 1 / 3) / 2)
        most_outside = int((1 - eta) * delta)
        yield resample(adjacency(graph), density, most_outside, search_stream("resampling"))


@kernel
def resample(graph: Adjacency, density: int, most_outside: int, stream: Stream) -> Members:
    """Draw S at random, then redraw the neighbors of any vertex with too many in it or outside."""
    members = np.zeros(graph.n, np.bool_)
    for v in range(graph.n):
        members[v] = chance(stream, density, _ONE)
    for _ in range(_RESAMPLING_PASSES):
        settled = True
        for v in range(graph.n):
            neighbors, inside = neighbors_of(graph, v), 0
            for w in neighbors:
                inside += members[w]
            if inside > graph.max_degree // 3 or len(neighbors) - inside > most_outside:
                settled = False
                for w in neighbors:
                    members[w] = chance(stream, density, _ONE)
        if settled:
            break
    return members


def annealed_sets(graph: Graph, b: int) -> Iterator[Members]:
    """Simulated annealing, cooled ever more slowly; yields the sets whose members are all valid."""
    arrays, sweeps = adjacency(graph), _SHORTEST_COOLING
    needed = graph.degrees - np.int32(b)  # neighbors in S that leave at most b outside
    affordable = _ANNEALING_WORK // (2 * graph.m + 1)
    longest = max(min(affordable, 64 * graph.n, _LONGEST_COOLING), 4 * sweeps)
    while sweeps <= longest:
        members, inside = np.zeros(graph.n, np.bool_), np.zeros(graph.n, np.int32)
        stream = search_stream("annealing", sweeps)
        for sweep in range(sweeps):
            tolerance = int(_ONE * _HOT * (1 - sweep / sweeps))
            if _anneal(arrays, needed, members, inside, tolerance, stream) and sweep % 8 == 7:
                yield members
        sweeps *= 2


@kernel
def _anneal(
    graph: Adjacency,
    needed: Counts,
    members: Members,
    inside: Counts,
    tolerance: int,
    stream: Stream,
) -> bool:
    """One Metropolis sweep. Returns whether every member now meets its conditions."""
    most = graph.max_degree // 3
    for v in range(graph.n):
        step = -1 if members[v] else 1
        rise = _penalty(not members[v], inside[v], needed[v], most)
        rise -= _penalty(members[v], inside[v], needed[v], most)
        for w in neighbors_of(graph, v):
            rise += _penalty(members[w], inside[w] + step, needed[w], most)
            rise -= _penalty(members[w], inside[w], needed[w], most)
        while rise > 0 and below(stream, _ONE) < tolerance:
            rise -= 1
        if rise <= 0:
            members[v] = not members[v]
            for w in neighbors_of(graph, v):
                inside[w] += step
    unfit = 0
    for v in range(graph.n):
        unfit += members[v] and not needed[v] <= inside[v] <= most
    return unfit == 0


@inlined
def _penalty(member: bool, inside: int, needed: int, most: int) -> int:
    short = max(needed - inside, 0)
    return short + member * (_MEMBER_WEIGHT * (short + max(inside - most, 0)) - short)
