"""The inexact samplers that keep one coloring and no lists: three Markov chains, and `greedy`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import kernel
from perfexp.compiling.machine import is_raised, nanoseconds
from perfexp.errors import InputError
from perfexp.graphs.graph import Graph
from perfexp.sampling.coloring import Adjacency, Coloring, adjacency, neighbors_of, new_coloring
from perfexp.sampling.methods.flip import TICKETS, flip
from perfexp.sampling.methods.kempe import sweep
from perfexp.sampling.methods.method import Method
from perfexp.sampling.methods.start import first_fit, proper_start
from perfexp.sampling.plan import Batch
from perfexp.sampling.problem import Problem
from perfexp.sampling.schedule import updates_of
from perfexp.sampling.search import least_passing
from perfexp.sampling.streams import LISTS, below, start_stream

GLAUBER, FLIP, KEMPE, GREEDY = range(4)
_OR_SWEEPS = "a number of sweeps, and a k at which its search finds a coloring to start from"


@dataclass(frozen=True, eq=False)
class Walk:
    """Each run starts from the same coloring, and stops after a fixed number of steps."""

    graph: Graph
    k: int
    drift_updates: int
    rule: int
    start: NDArray[np.int32]
    guaranteed = has_geometric_blocks = False

    @property
    def sweeps(self) -> float:
        return self.drift_updates / max(self.graph.n, 1)

    @property
    def block_updates(self) -> int:
        return self.drift_updates

    def worker(self, stop: NDArray[np.uint8]) -> Callable[[Batch], int]:
        chi = new_coloring(self.graph.n, self.k)
        return partial(
            _run, self.rule, self.start, adjacency(self.graph), chi, self.drift_updates, stop
        )


def _plan(rule: int, problem: Problem, sweeps: float | None) -> Walk | None:
    graph, k = problem.graph, problem.k
    if sweeps is None:
        if rule == KEMPE:
            raise InputError("kempe has no mixing bound, so give it sweeps, such as 100.")
        if k < _least_k(rule, graph):
            return None
        # Jerrum's bound and Vigoda's, for a total variation distance of 1/100.
        delta = graph.max_degree
        factor = (k - delta) / (k - 2 * delta) if rule == GLAUBER else k / (k - 11 * delta / 6)
        sweeps = factor * math.log(100 * max(graph.n, 1))
    if (start := proper_start(graph, k)) is None:
        return None
    updates = updates_of(math.ceil(sweeps) if rule == KEMPE else sweeps, graph.n)
    return Walk(graph, k, updates, rule, start)


def _least_k(rule: int, graph: Graph) -> int:
    """That of the mixing bound, if there is one."""
    if rule == KEMPE:
        most = int(first_fit(graph).max(initial=0)) + 1
        return least_passing(lambda k: proper_start(graph, k) is not None, 1, most)
    return 2 * graph.max_degree + 1 if rule == GLAUBER else 11 * graph.max_degree // 6 + 1


@kernel
def _run(
    rule: int,
    start: NDArray[np.int32],
    graph: Adjacency,
    chi: Coloring,
    updates: int,
    stop: NDArray[np.uint8],
    batch: Batch,
) -> int:
    order, others = np.arange(graph.n, dtype=np.int32), np.empty(graph.n, np.int32)
    members = np.empty(graph.n, np.int64)  # of a Kempe chain
    for row in range(len(batch.blocks)):
        began = nanoseconds()
        start_stream(chi.stream, batch.key, batch.first_run + row, 0, LISTS)
        for v in range(graph.n):
            chi.colors[v], others[v] = start[v], v
        for step in range(updates // max(graph.n, 1) if rule == KEMPE else updates):
            if is_raised(stop):
                return row
            if rule == GLAUBER:
                v = below(chi.stream, graph.n)
                chi.look_at(neighbors_of(graph, v))
                chi.colors[v] = chi.draw_free()
            elif rule == FLIP:
                v, color = below(chi.stream, graph.n), below(chi.stream, chi.k)
                flip(graph, chi.colors, v, color, below(chi.stream, TICKETS), members)
            elif rule == KEMPE:
                sweep(graph, chi, others, members)
            else:  # `others` begins with the vertices that are still to be colored
                chosen = below(chi.stream, graph.n - step)
                v, others[chosen] = others[chosen], others[graph.n - step - 1]
                chi.look_at(neighbors_of(graph, v))
                chi.colors[v] = chi.draw_free()
        batch.record(row, chi.colors, order, 1, updates, began)
    return len(batch.blocks)


METHODS = tuple(
    Method(name, partial(_plan, rule), partial(_least_k, rule), needs + _OR_SWEEPS, exact=False)
    for name, rule, needs in (
        ("glauber", GLAUBER, "k > 2Δ for its mixing bound, or else "),
        ("flip", FLIP, "k > 11Δ/6 for its mixing bound, or else "),
        ("kempe", KEMPE, ""),
    )
)
