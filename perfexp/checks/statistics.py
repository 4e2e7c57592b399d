"""Whole numbers that sum up a coloring, whatever its colors are called. Each takes O(n + m).

They are what `distance` compares with exact samples, what `swaps` compares before and after a
swap, and what a chain's autocorrelation is measured on.
"""

import numpy as np
from numpy.typing import NDArray

from perfexp.checks.sums import relabeled
from perfexp.compiling.decorators import inlined, kernel
from perfexp.sampling.coloring import Adjacency, adjacency, neighbors_of
from perfexp.sampling.methods.kempe import DONE, find_chain
from perfexp.sampling.methods.start import first_fit
from perfexp.sampling.problem import Problem

Values = dict[str, NDArray]  # by the name of a statistic: its value in each run

_DISTANCES = 3, 4, 8
_KEMPE_EDGES = 3
_SCALE = 16  # a root is kept to this many parts of 1
FINGERPRINT_BITS = 10

# Stored tallies know a statistic by its place here. docs/uniformity.md says what each counts.
NAMES = (
    *("colors_around", "frozen_vertices", "kempe_chains", "winding"),
    *(f"equal_{steps}_apart" for steps in (2, *_DISTANCES)),
    *("class_sizes", "staggering", "first_fit", "fingerprint"),
)


class Statistics:
    def __init__(self, problem: Problem):
        graph, self._k, self._graph = problem.graph, problem.k, problem.graph
        order, parents, depths = search_tree(adjacency(graph))
        # Each vertex is paired with the one so many steps nearer to a root, or with the root.
        ancestors = [parents]
        while len(ancestors) < max(_DISTANCES):
            ancestors.append(parents[ancestors[-1]])
        self._tree = np.array([order, parents, *(ancestors[d - 1] for d in _DISTANCES)], np.uint32)
        self._edges = np.array(graph.edges())[:, :: graph.m // _KEMPE_EDGES + 1].T.copy()
        classes = first_fit(graph)
        turns = np.exp(2j * np.pi * classes / (classes.max(initial=0) + 1))
        sides = np.ones(graph.n), 1 - 2 * (depths % 2), turns.real, turns.imag
        weights = np.rint(_SCALE * np.array(sides)).astype(np.int64).view(np.uint64)
        self._weights = np.vstack([weights, scrambled(graph.n)]).T.copy()

    def __call__(self, colors: NDArray[np.int32]) -> Values:
        labels, k = relabeled(colors, self._k)
        counts = _count(adjacency(self._graph), labels, k, self._k, self._tree, self._edges)
        sizes, staggered, real, imaginary, hashes = class_squares(labels, k, self._weights)
        # A square would take far more values than its root, and each must be stored.
        roots = np.sqrt([sizes, staggered, real + imaginary]).astype(np.int64)
        # A hash of the partition into color classes tells one that comes too often.
        fingerprints = (hashes >> np.uint64(64 - FINGERPRINT_BITS)).astype(np.int64)
        return dict(zip(NAMES, [*counts, *roots, fingerprints], strict=True))


def joined(parts: list[Values]) -> Values:
    """The values of some batches, end to end. One that a batch lacks is NaN there."""
    names = dict.fromkeys(name for part in parts for name in part)
    blanks = [np.full(len(part["fingerprint"]), np.nan) for part in parts]
    pairs = list(zip(parts, blanks, strict=True))
    return {name: np.hstack([part.get(name, blank) for part, blank in pairs]) for name in names}


def scrambled(n: int) -> NDArray[np.uint64]:
    """Fixed numbers that look random. NumPy promises to keep a bit generator's raw output."""
    return np.asarray(np.random.PCG64(0).random_raw(n))


@kernel
def search_tree(graph: Adjacency) -> tuple[NDArray, NDArray, NDArray]:
    """The order, parents and depths of a breadth-first search. A root is its own parent."""
    order, parents, depths = np.arange(graph.n), np.arange(graph.n), np.full(graph.n, -1)
    found = done = 0
    for root in range(graph.n):
        if depths[root] < 0:
            order[found], depths[root], found = root, 0, found + 1
        while done < found:
            v, done = order[done], done + 1
            for w in neighbors_of(graph, v):
                if depths[w] < 0:
                    order[found], parents[w], depths[w], found = w, v, depths[v] + 1, found + 1
    return order, parents, depths


@kernel
def class_squares(colors: NDArray[np.int32], k: int, weights: NDArray) -> NDArray:
    """[j, run] is the sum over the color classes of (the class's sum of weights[:, j])²."""
    columns = weights.shape[1]
    squares = np.zeros((columns, len(colors)), weights.dtype)
    sums = np.zeros((k, columns), weights.dtype)
    for run in range(len(colors)):
        for v in range(len(weights)):
            for j in range(columns):
                sums[np.uint32(colors[run, v]), j] += weights[v, j]
        for i in range(min(k, len(weights))):
            color = i if k <= len(weights) else colors[run, i]
            for j in range(columns):
                squares[j, run] += sums[color, j] * sums[color, j]
                sums[color, j] = 0
    return squares


@kernel
def _count(
    graph: Adjacency, rows: NDArray, labels: int, k: int, tree: NDArray, edges: NDArray
) -> NDArray[np.int64]:
    """The first of `NAMES`, in their order."""
    counts, around = np.zeros((3 + len(tree), len(rows)), np.int64), np.zeros(labels, np.int32)
    others, chain = np.zeros(graph.n, np.int32), np.zeros(graph.n, np.uint32)
    for run in range(len(rows)):
        colors = rows[run]
        for v in range(graph.n):
            distinct = walks = 0
            for w in neighbors_of(graph, v):
                before = around[np.uint32(colors[w])]
                around[np.uint32(colors[w])] = before + 1
                distinct, walks = distinct + (before == 0), walks + before
            for w in neighbors_of(graph, v):
                around[np.uint32(colors[w])] = 0
            counts[0, run] += distinct
            counts[1, run] += distinct == k - 1
            counts[4, run] += walks
            for i in range(2, len(tree)):
                counts[3 + i, run] += colors[v] == colors[tree[i, v]]
        for edge in range(len(edges)):  # the chains on the two colors of its ends
            one, other = colors[edges[edge, 0]], colors[edges[edge, 1]]
            for v in range(graph.n):
                in_pair = (colors[v] == one) | (colors[v] == other)
                others[v] = one + other - colors[v] if in_pair else DONE
            for v in range(graph.n):
                counts[2, run] += find_chain(graph, colors, others, v, chain) > 0
        if k == 3:
            counts[3, run] = _winding(graph, colors, tree[0], tree[1], others)
    return counts


@inlined
def _winding(
    graph: Adjacency, colors: NDArray, order: NDArray, parents: NDArray, heights: NDArray
) -> int:
    """Three colors stand on a circle, and this sums how often the graph's cycles go round it.

    No move of a single vertex changes that, and on a torus nothing local shows it.
    """
    total = 0
    for v in order:
        heights[v] = heights[parents[v]] + (colors[v] - colors[parents[v]] + 4) % 3 - 1
    for v in range(graph.n):
        for w in neighbors_of(graph, v):
            total += (v < w) * (heights[v] + (colors[w] - colors[v] + 4) % 3 - 1 - heights[w])
    return abs(total)
