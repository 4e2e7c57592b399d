"""Exact samples down to the chromatic number. The package `elimination` holds its parts."""

import math
from contextlib import suppress
from dataclasses import replace

from perfexp.errors import MAX_COLORS, whole_number
from perfexp.graphs.graph import Graph
from perfexp.sampling.certificate import degeneracy
from perfexp.sampling.elimination.pilot import SECOND, Pilot
from perfexp.sampling.elimination.plan import EliminationPlan
from perfexp.sampling.methods.method import Method, Working
from perfexp.sampling.problem import OutOfReachError, Problem
from perfexp.sampling.search import FEW_EDGES, least_passing, once_per_graph

_MOST_ROWS = 4_000_000
_REFUSAL_WORK = 5 * SECOND  # on the search for a k that works


def plan(problem: Problem, sweeps: float | None, *, rows: int | None = None) -> EliminationPlan:
    best = Pilot(problem, _checked(rows)).best()
    laws, seconds = best.laws, best.sample_work() / SECOND
    return EliminationPlan(problem, laws.layout.small, best.rows, best.trials, seconds, laws)


def least_k(graph: Graph, *, rows: int | None = None) -> int:
    high = degeneracy(graph) + 1
    while not _works(graph, high, rows):
        if high == MAX_COLORS:
            return MAX_COLORS + 1
        high = min(2 * high, MAX_COLORS)
    return least_k_from(graph, high, rows)


def least_k_from(graph: Graph, high: int, rows: int | None) -> int:
    """The least k up to `high`, which some method takes. If it fails at one less, that is all."""
    if high > 5 and _works(graph, high - 1, rows):
        high = least_passing(lambda k: _works(graph, k, rows), 4, high - 1)
    # One by one from here, since a bipartite graph is easy with 2 colors and hard with 3.
    while high > 1 and _works(graph, high - 1, rows):
        high -= 1
    return high


def working_k(
    problem: Problem, *, rows: int | None = None, found: Working | None = None
) -> Working | None:
    """A bounded search above the problem's k, and below one that was `found` to work."""
    failed, step = problem.k, 1
    left = float(_REFUSAL_WORK) * (problem.graph.m <= 2 * FEW_EDGES)  # else one try takes it all
    k = found.k - 1 if found else failed + 1
    has_free_vertex = not (problem.palettes and problem.palettes.restricted.all())
    while has_free_vertex and left > 0 and failed < k <= MAX_COLORS:
        pilot = Pilot(replace(problem, k=k), rows)
        try:
            found = Working(k, pilot.best(enough=SECOND / 2, limit=left).sample_work() / SECOND)
        except OutOfReachError:
            failed, step = k, 2 * step
        left -= max(pilot.work, _REFUSAL_WORK / 40)
        k = (failed + found.k) // 2 if found else failed + step
    return found


def works(problem: Problem, rows: int | None = None, limit: float = math.inf) -> bool:
    with suppress(OutOfReachError):
        return bool(Pilot(problem, _checked(rows)).best(enough=0, limit=limit))
    return False


@once_per_graph
def _works(graph: Graph, k: int, rows: int | None) -> bool:
    return works(Problem(graph, k), rows)


def _checked(rows: object) -> int | None:
    return None if rows is None else whole_number("options.rows", rows, 1, _MOST_ROWS)


_NEEDS = "tables that lose little: a graph that is small, or sparse enough for its k"
METHOD = Method(
    "elimination", plan, least_k, _NEEDS, working_k, takes_palettes=True, takes_sweeps=False
)
