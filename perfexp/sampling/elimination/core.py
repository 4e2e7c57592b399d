"""What needs no table: palettes become edges, and vertices with a constant factor are peeled."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import inlined, kernel
from perfexp.graphs.graph import Graph
from perfexp.sampling.coloring import Adjacency, adjacency, neighbors_of
from perfexp.sampling.palettes import Palettes
from perfexp.sampling.problem import NoColoringError, Problem

_MOST_BARRED = 32  # a palette that lacks more colors stays a list, which the tables know by size


@dataclass(frozen=True, eq=False)
class Core:
    """A problem as a graph, whose first vertices are anchors: each stands for one color.

    The anchors form a clique, whose edges are not stored. The problem's own vertices follow, each
    joined to the anchors of the colors that it may not have.
    """

    graph: Graph
    k: int
    anchors: NDArray[np.int32]  # their colors
    palettes: Palettes  # those that edges do not express
    peeled: NDArray[np.int32]  # in the order of their removal
    factors: NDArray[np.int32]  # for each of them, its free colors in any coloring of the rest

    @classmethod
    def of(cls, problem: Problem) -> "Core":
        graph, k, palettes = problem.graph, problem.k, problem.palettes
        anchors, lists = np.zeros(0, np.int32), Palettes.full(graph.n)
        if palettes:
            graph, anchors, lists = _anchored(graph, k, *_propagated(graph, k, palettes))
        peeled, factors = _peel(adjacency(graph), len(anchors), lists.sizes(k), k)
        if not factors.all():
            raise NoColoringError
        return cls(graph, k, anchors, lists, peeled, factors)

    @property
    def size(self) -> int:
        """The number of vertices that need tables."""
        return self.graph.n - len(self.anchors) - len(self.peeled)

    @cached_property
    def neighbors(self) -> dict[int, list[int]]:
        """The graph on the vertices that need tables."""
        kept = np.arange(self.graph.n) >= len(self.anchors)
        kept[self.peeled] = False
        starts, heads = self.graph.indptr, self.graph.indices
        rows = ((v, heads[starts[v] : starts[v + 1]]) for v in np.flatnonzero(kept).tolist())
        return {v: row[kept[row]].tolist() for v, row in rows}


def _propagated(
    graph: Graph, k: int, palettes: Palettes
) -> tuple[dict[int, set[int]], dict[int, set[int]]]:
    """Take each single color from the neighbors, for as long as that leaves further single ones.

    Returns the colors that vertices may have, and for those that may have most, the others.
    """
    allowed: dict[int, set[int]] = defaultdict(set)
    barred: dict[int, set[int]] = defaultdict(set)
    for v, color in zip(palettes.owners().tolist(), palettes.colors.tolist(), strict=True):
        allowed[v].add(color)
    single = [v for v, colors in allowed.items() if len(colors) == 1]
    for v in single:  # which grows
        (color,) = allowed[v]
        for w in graph.indices[graph.indptr[v] : graph.indptr[v + 1]].tolist():
            if w not in allowed:
                barred[w].add(color)
                if len(barred[w]) == k - 1:
                    allowed[w] = set(range(k)) - barred.pop(w)
                    single.append(w)
            elif color in allowed[w]:
                allowed[w].remove(color)
                if not allowed[w]:
                    raise NoColoringError
                single += [w] * (len(allowed[w]) == 1)
    return allowed, barred


def _anchored(
    graph: Graph, k: int, allowed: dict[int, set[int]], barred: dict[int, set[int]]
) -> tuple[Graph, NDArray[np.int32], Palettes]:
    for v in [v for v, row in allowed.items() if 1 < len(row) >= k - _MOST_BARRED]:
        barred[v] = set(range(k)) - allowed.pop(v)
    pairs = np.array([(v, color) for v in barred for color in barred[v]], np.int32).reshape(-1, 2)
    anchors, anchor_of = np.unique(pairs[:, 1], return_inverse=True)
    sizes = np.zeros(graph.n, np.int64)
    sizes[list(allowed)] = [len(row) for row in allowed.values()]
    tails, heads = graph.edges()
    matters = (sizes[tails] != 1) & (sizes[heads] != 1)  # a single color has had its effect
    shift = len(anchors)
    tails = np.concatenate([tails[matters], pairs[:, 0]]) + shift
    heads = np.concatenate([heads[matters] + shift, anchor_of])
    colors = np.array([color for v in sorted(allowed) for color in sorted(allowed[v])], np.int32)
    lists = Palettes(np.pad(sizes.cumsum(), (shift + 1, 0)), colors)
    return Graph.from_edges(shift + graph.n, tails, heads), anchors, lists


@kernel
def _peel(
    graph: Adjacency, anchors: int, sizes: NDArray[np.int64], k: int
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Remove each vertex whose neighbors form a clique. Forests and chordal graphs vanish."""
    peeled, factors = np.empty(graph.n, np.int32), np.empty(graph.n, np.int32)
    degrees, queue = np.empty(graph.n, np.int32), np.empty(graph.n, np.int32)
    is_queued, around = np.empty(graph.n, np.bool_), np.empty(graph.n, np.int32)
    count, first, end = 0, anchors, graph.n
    for v in range(graph.n):
        degrees[v], queue[v], is_queued[v] = len(neighbors_of(graph, v)), v, True
    while first < end:
        v, first, degree = queue[first % graph.n], first + 1, 0
        is_queued[v] = False
        if degrees[v] > (k if sizes[v] == k else 0):
            continue
        for w in neighbors_of(graph, v):
            around[degree] = w
            degree += degrees[w] >= 0
        if _is_clique(graph, anchors, around, degree):
            peeled[count], factors[count], degrees[v] = v, sizes[v] - degree, -1
            count += 1
            for i in range(degree):
                u = around[i]
                degrees[u] -= 1
                if not is_queued[u]:
                    queue[end % graph.n], is_queued[u], end = u, True, end + 1
    return peeled[:count], factors[:count]


@inlined
def _is_clique(graph: Adjacency, anchors: int, rising: NDArray[np.int32], count: int) -> bool:
    for i in range(count):
        if rising[i] >= anchors:
            row, low = neighbors_of(graph, rising[i]), 0
            for j in range(i):
                high = len(row) if low < len(row) and row[low] < rising[j] else low
                while low < high:
                    middle = (low + high) // 2
                    low, high = (middle + 1, high) if row[middle] < rising[j] else (low, middle)
                if low == len(row) or row[low] != rising[j]:
                    return False
                low += 1
    return True
