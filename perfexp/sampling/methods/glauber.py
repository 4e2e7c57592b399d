"""Glauber dynamics for a fixed number of steps: an approximate baseline."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import kernel
from perfexp.compiling.machine import is_raised, nanoseconds
from perfexp.graphs.graph import Graph
from perfexp.sampling.coloring import Adjacency, Coloring, neighbors_of
from perfexp.sampling.methods.method import Method
from perfexp.sampling.methods.walk import Walk, color_first_fit
from perfexp.sampling.plan import Batch
from perfexp.sampling.problem import Problem
from perfexp.sampling.schedule import updates_of
from perfexp.sampling.streams import LISTS, below, start_stream


class Glauber(Walk):
    def driver(self) -> Callable[..., int]:
        return _run


def plan(problem: Problem, sweeps: float | None) -> Glauber | None:
    graph, k = problem.graph, problem.k
    if k <= graph.max_degree:
        return None
    if sweeps is None:
        if k < least_k(graph):
            return None
        # Jerrum's bound for a total variation distance of 1/100.
        delta = graph.max_degree
        sweeps = (k - delta) / (k - 2 * delta) * math.log(100 * max(graph.n, 1))
    return Glauber(graph, k, updates_of(sweeps, graph.n))


def least_k(graph: Graph) -> int:
    return 2 * graph.max_degree + 1


@kernel
def _run(
    graph: Adjacency, chi: Coloring, updates: int, stop: NDArray[np.uint8], batch: Batch
) -> int:
    order = np.arange(graph.n, dtype=np.int32)
    for row in range(len(batch.blocks)):
        began = nanoseconds()
        start_stream(chi.stream, batch.key, batch.first_run + row, 0, LISTS)
        color_first_fit(graph, chi)
        for _ in range(updates):
            if is_raised(stop):
                return row
            v = below(chi.stream, graph.n)
            chi.look_at(neighbors_of(graph, v))
            chi.colors[v] = chi.draw_free()
        batch.record(row, chi.colors, order, 1, updates, began)
    return len(batch.blocks)


METHOD = Method(
    "glauber",
    plan,
    least_k,
    "k > 2Δ for its mixing bound, or else k > Δ and a number of sweeps",
    exact=False,
)
