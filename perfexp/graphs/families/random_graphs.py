"""Random graphs, built on arrays so that a million vertices take seconds.

The arguments are taken on trust: `families` checks them.
"""

import math

import numpy as np
from numpy.typing import NDArray

from perfexp.graphs.families.frozen_random import FrozenRandom, first_of_its_kind
from perfexp.graphs.graph import Graph

Edges = NDArray[np.int64]  # shape (2, m)

_SWITCHING_ROUNDS = 200  # a tiny pairing can get stuck, and is then drawn again


def regular(n: int, delta: int, seed: int) -> Graph:
    """A random pairing whose loops and repeats are switched away: nearly, not exactly, uniform."""
    if 2 * delta > n - 1 and delta > 0:
        return _complement(regular(n, n - 1 - delta, seed))
    rng = FrozenRandom(seed)
    while True:
        edges = rng.permutation(np.repeat(np.arange(n), delta)).reshape(2, -1)
        if _make_simple(edges, rng, bipartite=False):
            return Graph.from_edges(n, *edges)


def bipartite_regular(half: int, delta: int, seed: int) -> Graph:
    """Made as `regular` is, with each edge between the first `half` vertices and the rest."""
    if 2 * delta > half:
        missing = np.ones((half, half), bool)
        tails, heads = bipartite_regular(half, half - delta, seed).edges()
        missing[tails, heads - half] = False
        left, right = np.nonzero(missing)
        return Graph.from_edges(2 * half, left, half + right)
    rng = FrozenRandom(seed)
    ends = np.repeat(np.arange(half), delta)
    while True:
        edges = np.stack([ends, half + rng.permutation(ends)])
        if _make_simple(edges, rng, bipartite=True):
            return Graph.from_edges(2 * half, *edges)


def gnp(n: int, p: float, seed: int) -> Graph:
    """Each pair of vertices is an edge with probability p."""
    rng = FrozenRandom(seed)
    pairs = n * (n - 1) // 2
    ranks = rng.subset(pairs, rng.binomial(pairs, p))
    vertices = np.arange(n)
    pairs_below = vertices * (vertices - 1) // 2
    heads = np.searchsorted(pairs_below, ranks, side="right") - 1
    return Graph.from_edges(n, ranks - pairs_below[heads], heads)


def barabasi_albert(n: int, m: int, seed: int) -> Graph:
    """From a star of m edges, each new vertex joins m others, chosen in proportion to degree."""
    rng = FrozenRandom(seed)
    ends = np.empty((m * (n - m), 2), np.int32)
    ends[:m, 0], ends[:m, 1] = 0, np.arange(1, m + 1)
    by_degree = ends.ravel()  # lists each vertex once for each of its edges
    for v in range(m + 1, n):
        edges = m * (v - m)
        chosen: set[int] = set()
        while len(chosen) < m:
            chosen.update(by_degree[rng.below(2 * edges, m - len(chosen))].tolist())
        ends[edges : edges + m] = [(v, w) for w in sorted(chosen)]
    return Graph.from_edges(n, *ends.T)


def geometric(n: int, radius: float, seed: int) -> Graph:
    """Uniform points in the unit square, joined when they are at most `radius` apart."""
    from scipy.spatial import KDTree

    points = FrozenRandom(seed).random_sample((n, 2))
    return Graph.from_edges(n, *KDTree(points).query_pairs(radius, output_type="ndarray").T)


def radius_for(n: int, mean_degree: float) -> float:
    """The radius that gives this mean degree away from the square's border."""
    return math.sqrt(mean_degree / (math.pi * max(n - 1, 1)))


def _keys(tails: NDArray[np.int64], heads: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.minimum(tails, heads) << 32 | np.maximum(tails, heads)


def _loops_and_repeats(edges: Edges) -> NDArray[np.int64]:
    return np.flatnonzero((edges[0] == edges[1]) | ~first_of_its_kind(_keys(*edges)))


def _make_simple(edges: Edges, rng: FrozenRandom, *, bipartite: bool) -> bool:
    """Switch loops and repeats away, in place. False if some are left."""
    faulty = _loops_and_repeats(edges)
    for _ in range(_SWITCHING_ROUNDS):
        if not len(faulty):
            return True
        faulty = _switch(edges, faulty, rng, bipartite)
    return False


def _switch(
    edges: Edges, faulty: NDArray[np.int64], rng: FrozenRandom, bipartite: bool
) -> NDArray[np.int64]:
    """Turn each faulty ab and a random sound cd into ac and bd, where both of these are new.

    Returns the edges that are still faulty. If `bipartite`, each vertex stays in its row.
    """
    partners = rng.below(edges.shape[1], len(faulty))
    side = np.ones_like(faulty) if bipartite else rng.below(2, len(faulty))
    a, b = edges[:, faulty]
    c, d = edges[side, partners], edges[1 - side, partners]
    present = np.sort(_keys(*edges))
    proposed = np.concatenate([_keys(a, c), _keys(b, d)])
    absent = present.take(np.searchsorted(present, proposed), mode="clip") != proposed
    new = (absent & first_of_its_kind(proposed)).reshape(2, -1).all(axis=0)
    made = new & (a != c) & (b != d) & first_of_its_kind(partners) & ~np.isin(partners, faulty)
    edges[:, faulty[made]] = a[made], c[made]
    edges[:, partners[made]] = (d[made], b[made]) if bipartite else (b[made], d[made])
    return faulty[~made]


def _complement(graph: Graph) -> Graph:
    missing = np.triu(np.ones((graph.n, graph.n), bool), 1)
    missing[graph.edges()] = False
    tails, heads = np.nonzero(missing)
    return Graph.from_edges(graph.n, tails, heads)
