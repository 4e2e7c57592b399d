"""Jain, Sah and Sawhney's sampler, for k > 8Δ/3 given a certificate."""

from fractions import Fraction

from perfexp.graphs.graph import Graph
from perfexp.sampling.certificate import degeneracy, find_certificate
from perfexp.sampling.chain import DISJOINT, SEEDING
from perfexp.sampling.methods.method import Method
from perfexp.sampling.phases import COLLAPSE, RECOLLAPSE
from perfexp.sampling.problem import Problem
from perfexp.sampling.schedule import Schedule, Stage, published_schedule
from perfexp.sampling.search import least_passing, once_per_graph


def plan(problem: Problem, sweeps: float | None) -> Schedule | None:
    graph, k = problem.graph, problem.k
    certificate = find_certificate(graph, k) if k >= _floor(graph) else None
    if certificate is None:
        return None
    (order, seeded), delta = certificate, graph.max_degree
    opening = (
        Stage("phase 1", COLLAPSE, SEEDING, 0, seeded),
        Stage("phase 2", RECOLLAPSE, DISJOINT, 0, seeded),
        Stage("phase 3", COLLAPSE, DISJOINT, seeded, graph.n),
    )
    rho = (k - Fraction(5 * delta, 2)) / (k - delta)
    schedule = published_schedule(graph, k, opening, DISJOINT, rho, order, "phase 4")
    return schedule.with_sweeps(sweeps)


@once_per_graph
def least_k(graph: Graph) -> int:
    unseeded = max(2 * graph.max_degree + 1 + degeneracy(graph), _floor(graph))
    return least_passing(lambda k: find_certificate(graph, k) is not None, _floor(graph), unseeded)


def _floor(graph: Graph) -> int:
    # The proof of Phase 3 does not cover Δ = 1 with k = 3.
    return 4 if graph.max_degree == 1 else 8 * graph.max_degree // 3 + 1


METHOD = Method("jss", plan, least_k, "k > 8Δ/3 and a certificate", has_theorem=True)
