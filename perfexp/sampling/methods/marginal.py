"""Exact samples below 2Δ, and with palettes. The package `marginal` holds its block."""

from contextlib import suppress
from dataclasses import replace

from perfexp.errors import MAX_COLORS
from perfexp.graphs.graph import Graph
from perfexp.sampling.certificate import degeneracy
from perfexp.sampling.marginal.pilot import piloted_plan, sweep_work
from perfexp.sampling.marginal.plan import MarginalPlan
from perfexp.sampling.methods.method import Method, Working
from perfexp.sampling.palettes import Palettes
from perfexp.sampling.problem import NoColoringError, Problem
from perfexp.sampling.search import DENSE, FEW_EDGES, least_passing, once_per_graph


def plan(problem: Problem, sweeps: float | None) -> MarginalPlan | None:
    graph, k, palettes = problem.graph, problem.k, problem.palettes
    if palettes is None and graph.n and k <= degeneracy(graph):
        return None  # some vertices each have k neighbors among them, and no list there shrinks
    found = piloted_plan(graph, k, palettes or Palettes.full(graph.n))
    return found if found is None or sweeps is None else replace(found, sweeps=sweeps)


@once_per_graph
def least_k(graph: Graph) -> int:
    found = _working_k(Problem(graph, degeneracy(graph)), quickly=False)
    return found.k if found else MAX_COLORS + 1


def working_k(problem: Problem) -> Working | None:
    """For a refusal, which should be quick: on a large graph, it may not be the least."""
    failed = problem.k if problem.palettes else max(problem.k, degeneracy(problem.graph))
    return _working_k(replace(problem, k=failed), quickly=True)


def _working_k(problem: Problem, quickly: bool) -> Working | None:
    """Doubles k until it works, then bisects. Small k come first, as large ones compile anew."""
    graph, failed, found = problem.graph, problem.k, {}

    def works(k: int) -> bool:
        with suppress(NoColoringError):
            if planned := plan(replace(problem, k=k), None):
                found[k] = Working(k, planned.sweeps * sweep_work(planned) * 1e-9)
        return k in found

    if quickly and degeneracy(graph) >= DENSE:
        likely = 9 * degeneracy(graph) // 4
        if likely > failed and works(likely):
            return found[likely]
    plenty = min(3 * graph.max_degree + 2, MAX_COLORS)  # past it, only palettes are in the way
    while (high := min(2 * failed + 1, plenty)) > failed and not works(high):
        failed = high
    if high <= failed:
        return None
    step = failed // 16 + 1 if quickly and graph.m > FEW_EDGES else 1
    grid = range(high, failed, -step)[::-1]
    return found[grid[least_passing(lambda index: works(grid[index]), 0, len(grid) - 1)]]


METHOD = Method("marginal", plan, least_k, "a pilot that coalesces", working_k, takes_palettes=True)
