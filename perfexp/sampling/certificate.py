"""The seeding set and order under which Phases 1 to 3 of `jss` keep their promises.

With b = k − 2Δ − 1: a vertex in S has at most ⌊Δ/3⌋ neighbors in S and at most b outside it, and
a vertex outside S has at most b neighbors that come later in the order, which lists S first.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import kernel
from perfexp.graphs.graph import Graph
from perfexp.sampling.coloring import Adjacency, adjacency, neighbors_of
from perfexp.sampling.search import least_passing, once_per_graph
from perfexp.sampling.seeding_sets import Members, annealed_sets, moser_tardos_sets


class Certificate(NamedTuple):
    order: NDArray[np.int32]
    seeded: int  # S is order[:seeded]


@once_per_graph
def find_certificate(graph: Graph, k: int) -> Certificate | None:
    """A verified certificate, or None if a bounded, seeded search finds none."""
    b = k - 2 * graph.max_degree - 1
    for members in _candidate_sets(graph, k, b):
        rest = peel(adjacency(graph), members, b)
        order = np.concatenate([np.flatnonzero(members), rest], dtype=np.int32)
        certificate = Certificate(order, int(members.sum()))
        if is_certificate(graph, k, certificate):
            return certificate
    return None


def is_certificate(graph: Graph, k: int, certificate: Certificate) -> bool:
    """The definition, checked without any of the code that searches."""
    most, delta = most_neighbors(graph, certificate), graph.max_degree
    return most is not None and most[0] <= delta // 3 and most[1] <= k - 2 * delta - 1


def most_neighbors(graph: Graph, certificate: Certificate) -> tuple[int, int] | None:
    """In S, of a vertex in S; and later and outside S, of any vertex. None if it is no order."""
    order, seeded = certificate
    if not np.array_equal(np.sort(order), np.arange(graph.n)):
        return None
    rank = np.argsort(order).astype(np.int32)
    v, w = np.repeat(rank, graph.degrees), rank[graph.indices]
    inside = np.bincount(v[(v < seeded) & (w < seeded)], minlength=1)
    later_outside = np.bincount(v[(w >= seeded) & (w > v)], minlength=1)
    return int(inside.max()), int(later_outside.max())


@once_per_graph
def degeneracy(graph: Graph) -> int:
    """The least b for which the empty S will do."""
    arrays, nobody = adjacency(graph), np.zeros(graph.n, np.bool_)
    return least_passing(lambda b: len(peel(arrays, nobody, b)) == graph.n, 0, graph.max_degree)


def _candidate_sets(graph: Graph, k: int, b: int) -> Iterator[Members]:
    yield np.zeros(graph.n, np.bool_)
    yield from moser_tardos_sets(graph, k)
    yield from annealed_sets(graph, b)


@kernel
def peel(graph: Adjacency, members: Members, b: int) -> NDArray[np.int32]:
    """Take vertices outside S that have at most b neighbors left there, for as long as any has."""
    left = np.zeros(graph.n, np.int32)
    order = np.empty(graph.n, np.int32)
    taken = done = 0
    for v in range(graph.n):
        for w in neighbors_of(graph, v):
            left[v] += not members[w]
        if not members[v] and left[v] <= b:
            order[taken] = v
            taken += 1
    while done < taken:
        for w in neighbors_of(graph, order[done]):
            left[w] -= 1
            if left[w] == b and not members[w]:
                order[taken] = w
                taken += 1
        done += 1
    return order[:taken]
