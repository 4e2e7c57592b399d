"""Vigoda's flip dynamics for a fixed number of steps: an approximate baseline."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import inlined, kernel
from perfexp.compiling.machine import is_raised, nanoseconds, span
from perfexp.graphs.graph import Graph
from perfexp.sampling.coloring import Adjacency, Coloring, neighbors_of
from perfexp.sampling.methods.method import Method
from perfexp.sampling.methods.walk import Walk, color_first_fit
from perfexp.sampling.plan import Batch
from perfexp.sampling.problem import Problem
from perfexp.sampling.schedule import updates_of
from perfexp.sampling.streams import LISTS, below, start_stream

# A cluster of size a flips with probability p_a/a, for p = 1, 13/42, 1/6, 2/21, 1/21, 1/84.
TICKETS = 2520
WINNING_TICKETS = (0, 2520, 390, 140, 60, 24, 5)
LARGEST_CLUSTER = 6


class Flip(Walk):
    def driver(self) -> Callable[..., int]:
        return _run


def plan(problem: Problem, sweeps: float | None) -> Flip | None:
    graph, k = problem.graph, problem.k
    if k <= graph.max_degree:
        return None
    if sweeps is None:
        if k < least_k(graph):
            return None
        # A step contracts by (k − 11Δ/6)/(nk); this brings the total variation below 1/100.
        sweeps = k / (k - 11 * graph.max_degree / 6) * math.log(100 * max(graph.n, 1))
    return Flip(graph, k, updates_of(sweeps, graph.n))


def least_k(graph: Graph) -> int:
    return 11 * graph.max_degree // 6 + 1


@inlined
def flip(
    graph: Adjacency,
    colors: NDArray[np.int32],
    v: int,
    color: int,
    ticket: int,
    cluster: NDArray[np.int64],
) -> None:
    """Swap v's color with `color` on their Kempe cluster at v, if the ticket wins at its size."""
    both = colors[v] + color
    cluster[0], size, done = v, 1, 0
    while done < size:
        partner = both - colors[cluster[done]]
        for w in neighbors_of(graph, cluster[done]):
            if colors[w] == partner and w not in span(cluster, 0, size):
                if size == LARGEST_CLUSTER or ticket >= WINNING_TICKETS[size + 1]:
                    return
                cluster[size] = w
                size += 1
        done += 1
    for u in span(cluster, 0, size):
        colors[u] = both - colors[u]


@kernel
def _run(
    graph: Adjacency, chi: Coloring, updates: int, stop: NDArray[np.uint8], batch: Batch
) -> int:
    order, cluster = np.arange(graph.n, dtype=np.int32), np.empty(LARGEST_CLUSTER, np.int64)
    for row in range(len(batch.blocks)):
        began = nanoseconds()
        start_stream(chi.stream, batch.key, batch.first_run + row, 0, LISTS)
        color_first_fit(graph, chi)
        for _ in range(updates):
            if is_raised(stop):
                return row
            v, color = below(chi.stream, graph.n), below(chi.stream, chi.k)
            flip(graph, chi.colors, v, color, below(chi.stream, TICKETS), cluster)
        batch.record(row, chi.colors, order, 1, updates, began)
    return len(batch.blocks)


METHOD = Method(
    "flip",
    plan,
    least_k,
    "k > 11Δ/6 for its mixing bound, or else k > Δ and a number of sweeps",
    exact=False,
)
