"""Choosing the vertices to sum out: an independent set, the larger the better."""

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import kernel
from perfexp.graphs.graph import Graph
from perfexp.sampling.coloring import Adjacency, adjacency, neighbors_of

Members = NDArray[np.bool_]


def independent_set(graph: Graph, eligible: Members) -> Members:
    """One side, if the eligible vertices are bipartite, unless a greedy choice is larger."""
    arrays, side, greedy = adjacency(graph), np.zeros_like(eligible), np.zeros_like(eligible)
    is_bipartite = _take_sides(arrays, eligible, side, *np.zeros((2, graph.n), np.int32))
    entries = np.zeros((2, graph.n + graph.m + 1), np.int32)
    degrees, tops = np.zeros(graph.n, np.int32), np.zeros(graph.max_degree + 1, np.int32)
    _take_greedily(arrays, eligible.copy(), greedy, degrees, tops, *entries)
    return side if is_bipartite and side.sum() >= greedy.sum() else greedy


@kernel
def _take_sides(
    graph: Adjacency, eligible: Members, chosen: Members, sides: NDArray, queue: NDArray
) -> bool:
    """Choose the larger side, +1 or −1, of each component. False at an odd cycle."""
    for root in range(graph.n):
        if eligible[root] and not sides[root]:
            queue[0], sides[root], size, done, balance = root, 1, 1, 0, 0
            while done < size:
                v, done = queue[done], done + 1
                balance += sides[v]
                for w in neighbors_of(graph, v):
                    if sides[w] == sides[v]:
                        return False
                    if eligible[w] and not sides[w]:
                        queue[size], sides[w], size = w, -sides[v], size + 1
            for i in range(size):
                chosen[queue[i]] = (sides[queue[i]] > 0) == (balance >= 0)
    return True


@kernel
def _take_greedily(
    graph: Adjacency,
    left: Members,
    chosen: Members,
    degrees: NDArray,
    tops: NDArray,
    vertices: NDArray,
    beneath: NDArray,
) -> None:
    """Choose a vertex with the fewest neighbors left, remove those, and go on.

    Each degree has a stack of entries, linked from `tops` through `beneath`, down to entry 0.
    A vertex is entered again whenever its degree falls.
    """
    entries = least = 0
    for v in range(graph.n - 1, -1, -1):
        if left[v]:
            for w in neighbors_of(graph, v):
                degrees[v] += left[w]
            entries += 1
            vertices[entries], beneath[entries], tops[degrees[v]] = v, tops[degrees[v]], entries
    while least < len(tops):
        entry = tops[least]
        if entry == 0:
            least += 1
            continue
        v, tops[least] = vertices[entry], beneath[entry]
        if left[v]:
            chosen[v], left[v] = True, False
            for w in neighbors_of(graph, v):
                if left[w]:
                    left[w] = False
                    for u in neighbors_of(graph, w):
                        if left[u]:
                            degrees[u] -= 1
                            entries += 1
                            vertices[entries], beneath[entries] = u, tops[degrees[u]]
                            tops[degrees[u]], least = entries, min(least, degrees[u])
