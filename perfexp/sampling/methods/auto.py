"""The default method, which takes the first exact method that works."""

from contextlib import suppress

from perfexp.graphs.graph import Graph
from perfexp.sampling.elimination.pilot import SECOND
from perfexp.sampling.methods import adaptive, elimination, jss, marginal
from perfexp.sampling.methods.method import Method, Working
from perfexp.sampling.problem import OutOfReachError, Problem
from perfexp.sampling.search import FEW_EDGES

# Its samples rest on this order: only add at the end.
CHAINS = adaptive.METHOD, jss.METHOD, marginal.METHOD
_TRIES = *CHAINS, elimination.METHOD

_HUB = 128  # on a large graph with such a degree, each pilot of `marginal` takes seconds


def least_k(graph: Graph, *, rows: int | None = None) -> int:
    """A k at which `auto` samples, while its pilots fail at k − 1."""
    coalescing = min(adaptive.least_k(graph), marginal.least_k(graph))
    return elimination.least_k_from(graph, coalescing, rows)


def working_k(problem: Problem, *, rows: int | None = None) -> Working | None:
    return elimination.working_k(problem, rows=rows, found=chains_working_k(problem))


def chains_working_k(problem: Problem) -> Working | None:
    graph = problem.graph
    if graph.m > 2 * FEW_EDGES and graph.max_degree >= _HUB > 4 * graph.m / graph.n:
        return None if problem.palettes else adaptive.working_k(problem)
    return marginal.working_k(problem)


def is_seen_to_work(problem: Problem, refused: Method) -> bool:
    """For another method's refusal, so `elimination` gets only a short try."""
    with suppress(OutOfReachError):
        if any(chain.first_plan(problem, None, {}) for chain in CHAINS):
            return True
        return refused is not elimination.METHOD and elimination.works(problem, limit=SECOND)
    return False


_NEEDS = "a pilot that coalesces, or what elimination needs"
METHOD = Method("auto", None, least_k, _NEEDS, working_k, takes_palettes=True, tries=_TRIES)
