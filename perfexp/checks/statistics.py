"""Whole numbers that sum up a coloring, whatever its colors are called. Each takes O(n + m).

They are what `distance` compares with exact samples, what `swaps` compares before and after a
swap, and what a chain's autocorrelation is measured on.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

from perfexp.checks.sums import relabeled
from perfexp.compiling.decorators import kernel
from perfexp.graphs.graph import Graph
from perfexp.sampling.coloring import Adjacency, adjacency, neighbors_of
from perfexp.sampling.methods.kempe import DONE, find_chain
from perfexp.sampling.methods.start import first_fit
from perfexp.sampling.problem import Problem

Values = dict[str, NDArray]  # by the name of a statistic: its value in each run

_DISTANCES = 3, 4, 8
_KEMPE_EDGES = 3
_SCALE = 16  # a root is kept to this many parts of 1
_FINGERPRINT_BITS = 10


class Statistics:
    def __init__(self, problem: Problem):
        self._graph, self._k = graph, _ = problem.graph, problem.k
        matrix, everyone = matrix_of(graph), np.arange(graph.n)
        pieces = csgraph.connected_components(matrix, connection="strong")[1]
        roots = np.unique(pieces, return_index=True)[1]
        depths, parents, _ = csgraph.dijkstra(
            matrix, indices=roots, return_predecessors=True, unweighted=True, min_only=True
        )
        # Each vertex is paired with the one so many steps nearer to a root, or with the root.
        parents, ancestors = np.where(parents < 0, everyone, parents), [everyone]
        for _ in range(max(_DISTANCES)):
            ancestors.append(parents[ancestors[-1]])
        self._ancestors = np.array([ancestors[steps] for steps in _DISTANCES], np.uint32)
        self._tree = np.array([depths.argsort(), parents], np.uint32)
        self._edges = np.array(graph.edges())[:, :: graph.m // _KEMPE_EDGES + 1].T.copy()
        classes = first_fit(graph)
        turns = np.exp(2j * np.pi * classes / (classes.max(initial=0) + 1))
        sides = np.ones(graph.n), 1 - 2 * (depths % 2), turns.real, turns.imag
        weights = np.rint(_SCALE * np.array(sides)).astype(np.int64).view(np.uint64)
        self._weights = np.vstack([weights, scrambled(graph.n)]).T.copy()

    def __call__(self, colors: NDArray[np.int32]) -> Values:
        labels, k = relabeled(colors, self._k)
        sizes, staggered, real, imaginary, hashes = class_squares(labels, k, self._weights)
        arrays = labels, k, self._k, self._ancestors, self._edges
        names = ["colors_around", "frozen_vertices", "kempe_chains"]
        names += [f"equal_{steps}_apart" for steps in (2, *_DISTANCES)]
        roots = {"class_sizes": sizes, "staggering": staggered, "first_fit": real + imaginary}
        values = {
            **dict(zip(names, _count(adjacency(self._graph), *arrays), strict=True)),
            # A square would take far more values than its root, and each must be stored.
            **{name: np.sqrt(squares).astype(np.int64) for name, squares in roots.items()},
            # A hash of the partition into color classes, which tells one that comes too often.
            "fingerprint": (hashes >> np.uint64(64 - _FINGERPRINT_BITS)).astype(np.int64),
        }
        if self._k == 3:
            values["winding"] = _winding(adjacency(self._graph), labels, *self._tree)
        return values


def joined(parts: list[Values]) -> Values:
    """The values of some batches, end to end. One that a batch lacks is NaN there."""
    names = dict.fromkeys(name for part in parts for name in part)
    blanks = [np.full(len(part["fingerprint"]), np.nan) for part in parts]
    pairs = list(zip(parts, blanks, strict=True))
    return {name: np.hstack([part.get(name, blank) for part, blank in pairs]) for name in names}


def matrix_of(graph: Graph) -> csr_array:
    entries = np.ones(len(graph.indices), bool), graph.indices.copy(), graph.indptr.copy()
    return csr_array(entries, shape=(graph.n, graph.n))


def scrambled(n: int) -> NDArray[np.uint64]:
    """Fixed numbers that look random. NumPy promises to keep a bit generator's raw output."""
    return np.asarray(np.random.PCG64(0).random_raw(n))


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
    graph: Adjacency, rows: NDArray, labels: int, k: int, ancestors: NDArray, edges: NDArray
) -> NDArray[np.int64]:
    counts, around = np.zeros((4 + len(ancestors), len(rows)), np.int64), np.zeros(labels, np.int32)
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
            counts[3, run] += walks
            for i in range(len(ancestors)):
                counts[4 + i, run] += colors[v] == colors[ancestors[i, v]]
        for edge in range(len(edges)):  # the chains on the two colors of its ends
            one, other = colors[edges[edge, 0]], colors[edges[edge, 1]]
            for v in range(graph.n):
                in_pair = (colors[v] == one) | (colors[v] == other)
                others[v] = one + other - colors[v] if in_pair else DONE
            for v in range(graph.n):
                counts[2, run] += find_chain(graph, colors, others, v, chain) > 0
    return counts


@kernel
def _winding(graph: Adjacency, rows: NDArray, order: NDArray, parents: NDArray) -> NDArray:
    """Three colors stand on a circle, and this sums how often the graph's cycles go round it.

    No move of a single vertex changes that, and on a torus nothing local shows it.
    """
    windings, heights = np.zeros(len(rows), np.int64), np.zeros(graph.n, np.int64)
    for run in range(len(rows)):
        colors = rows[run]
        for v in order:
            heights[v] = heights[parents[v]] + (colors[v] - colors[parents[v]] + 4) % 3 - 1
        for v in range(graph.n):
            for w in neighbors_of(graph, v):
                step = (colors[w] - colors[v] + 4) % 3 - 1
                windings[run] += (v < w) * (heights[v] + step - heights[w])
        windings[run] = abs(windings[run])
    return windings
