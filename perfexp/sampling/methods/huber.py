"""Huber's sampler, for k > Δ(Δ + 2)."""

from fractions import Fraction

from perfexp.graphs.graph import Graph
from perfexp.sampling.chain import PERMUTE
from perfexp.sampling.methods.method import Method
from perfexp.sampling.phases import SWEEP
from perfexp.sampling.problem import Problem
from perfexp.sampling.schedule import Schedule, Stage, published_schedule


def plan(problem: Problem, sweeps: float | None) -> Schedule | None:
    graph, k = problem.graph, problem.k
    if k < least_k(graph):
        return None
    delta = graph.max_degree
    opening = (Stage("first pass", SWEEP, PERMUTE, 0, graph.n),)
    rho = 1 - Fraction(delta * (delta + 1), k - delta)
    return published_schedule(graph, k, opening, PERMUTE, rho).with_sweeps(sweeps)


def least_k(graph: Graph) -> int:
    return graph.max_degree * (graph.max_degree + 2) + 1


METHOD = Method("huber", plan, least_k, "k > Δ(Δ+2)", has_theorem=True)
