"""The paper's updates without its worst case: local bounds, and sweeps that a pilot chose."""

from dataclasses import replace

import numpy as np

from perfexp.errors import MAX_COLORS
from perfexp.graphs.graph import Graph
from perfexp.sampling.certificate import degeneracy
from perfexp.sampling.chain import ADAPTIVE
from perfexp.sampling.methods.method import Method, Working
from perfexp.sampling.phases import COLLAPSE, SWEEP
from perfexp.sampling.pilot import coalescence_times, enough_sweeps
from perfexp.sampling.problem import Problem
from perfexp.sampling.schedule import Schedule, Stage, renumbered
from perfexp.sampling.search import DENSE, FEW_EDGES, least_passing, once_per_graph


def plan(problem: Problem, sweeps: float | None) -> Schedule | None:
    graph, k = problem.graph, problem.k
    if k <= graph.max_degree or _is_hopeless(graph, k):
        return None
    schedule = bare_schedule(graph, k)
    if times := coalescence_times(schedule):
        return schedule.with_sweeps(enough_sweeps(times) if sweeps is None else sweeps)
    return None


def bare_schedule(graph: Graph, k: int) -> Schedule:
    """The collapse by falling degree, with no sweeps yet."""
    order = np.argsort(-graph.degrees, kind="stable").astype(np.int32)
    opening = (Stage("collapse", COLLAPSE, ADAPTIVE, 0, graph.n),)
    sweeps = Stage("sweep", SWEEP, ADAPTIVE, 0, 0)
    return Schedule(renumbered(graph, order), order, k, opening, sweeps, proven_drift=None)


def least_k(graph: Graph) -> int:
    return _least_on_grid(graph, 1)


def working_k(problem: Problem) -> Working:
    """For a refusal, which should be quick: on a large graph, from at most six pilots."""
    graph = problem.graph
    k = _least_on_grid(graph, graph.max_degree // 16 + 1 if graph.m > FEW_EDGES else 1)
    return Working(k, (10 * graph.n + 2 * graph.m) * 20e-9)  # some twenty sweeps


@once_per_graph
def _least_on_grid(graph: Graph, step: int) -> int:
    schedule, top = bare_schedule(graph, 0), min(3 * graph.max_degree + 1, MAX_COLORS)
    grid = range(top, graph.max_degree, -step)[::-1] or [graph.max_degree + 1]

    def coalesces(index: int) -> bool:
        k = grid[index]
        return not _is_hopeless(graph, k) and bool(coalescence_times(replace(schedule, k=k)))

    return grid[least_passing(coalesces, 0, len(grid) - 1)]


def _is_hopeless(graph: Graph, k: int) -> bool:
    """Where all vertices have d neighbors, the lists need over 2d colors to shrink at all.

    At a large d no luck makes up for that, and the lists grow so long that a pilot is slow.
    """
    return graph.max_degree >= DENSE and degeneracy(graph) >= max(DENSE, 0.55 * k)


METHOD = Method("adaptive", plan, least_k, "k > Δ and a pilot that coalesces", working_k)
