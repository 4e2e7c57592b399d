"""A proper coloring for a Markov chain to start from. It depends on the graph and k alone."""

import heapq
import random
from collections import Counter, defaultdict

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import kernel
from perfexp.graphs.graph import Graph
from perfexp.sampling.coloring import Adjacency, Coloring, adjacency, neighbors_of, new_coloring

# The search may look at each arc 8 times, and spend this on repairs: a second or two at most.
_LOOKS, _REPAIRS_PER_ARC, _MOST_REPAIRS = 8, 1000, 1_000_000
_NOISE = 0.05  # how often a vertex takes a color from its neighbors without counting them


def proper_start(graph: Graph, k: int) -> NDArray[np.int32] | None:
    colors = first_fit(graph)
    return colors if colors.max(initial=0) < k else search(graph, k)


def first_fit(graph: Graph) -> NDArray[np.int32]:
    """Each vertex in turn takes its least free color, which is at most Δ."""
    chi = new_coloring(graph.n, graph.max_degree + 2)
    chi.colors[:] = chi.k - 1  # a color that blocks nothing
    _fit(adjacency(graph), chi)
    return chi.colors


@kernel
def _fit(graph: Adjacency, chi: Coloring) -> None:
    for v in range(graph.n):
        chi.look_at(neighbors_of(graph, v))
        color = 0
        while not chi.is_free(color):
            color += 1
        chi.colors[v] = color


def search(graph: Graph, k: int, *, forced: bool = False) -> NDArray[np.int32] | None:
    """Color next the vertex that sees the most colors (Brélaz's DSATUR).

    One that sees them all takes a color that few neighbors have, and those lose theirs. If
    `forced`, give up at the first choice: success then proves that there is just one coloring,
    but for the names of its colors.
    """
    chance = random.Random(0).random  # the one generator whose numbers Python promises to keep
    colors, degrees = [-1] * graph.n, graph.degrees.tolist()
    seen: defaultdict[int, Counter[int]] = defaultdict(Counter)
    waiting = sorted((0, -degree, v) for v, degree in enumerate(degrees))
    size, used = graph.n + 2 * graph.m, 0
    work = _LOOKS * size + min(_REPAIRS_PER_ARC * size, _MOST_REPAIRS)

    def neighbors(v: int) -> list[int]:
        return graph.indices[graph.indptr[v] : graph.indptr[v + 1]].tolist()

    def paint(v: int, color: int) -> None:
        nonlocal work
        work -= degrees[v] + 1
        changed, step = (color, 1) if color >= 0 else (colors[v], -1)
        colors[v] = color
        for w in neighbors(v):
            seen[w][changed] += step
            if not seen[w][changed]:
                del seen[w][changed]
        for w in v, *neighbors(v):
            if colors[w] < 0:
                heapq.heappush(waiting, (-len(seen[w]), -degrees[w], w))

    while waiting and work > 0:
        priority, _, v = heapq.heappop(waiting)
        if colors[v] >= 0 or priority != -len(seen[v]):  # a later entry replaced this one
            continue
        free = [color for color in range(min(used + 1, k)) if color not in seen[v]]
        if forced and len(free) != 1:
            return None
        if free:
            color = free[0]
        else:
            weight = chance() > _NOISE
            color = min((weight * seen[v][each] + chance(), each) for each in range(k))[1]
            for w in [w for w in neighbors(v) if colors[w] == color]:
                paint(w, -1)
        paint(v, color)
        used = max(used, color + 1)
    return None if -1 in colors else np.array(colors, np.int32)
