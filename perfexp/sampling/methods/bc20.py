"""Bhandari and Chakraborty's sampler, for k > 3Δ."""

from fractions import Fraction

from perfexp.graphs.graph import Graph
from perfexp.sampling.chain import CONTRACT
from perfexp.sampling.methods.method import Method
from perfexp.sampling.phases import COLLAPSE
from perfexp.sampling.problem import Problem
from perfexp.sampling.schedule import Schedule, Stage, published_schedule


def plan(problem: Problem, sweeps: float | None) -> Schedule | None:
    graph, k = problem.graph, problem.k
    if k < least_k(graph):
        return None
    opening = (Stage("collapse", COLLAPSE, CONTRACT, 0, graph.n),)
    rho = Fraction(k - 3 * graph.max_degree, k - graph.max_degree)
    return published_schedule(graph, k, opening, CONTRACT, rho).with_sweeps(sweeps)


def least_k(graph: Graph) -> int:
    return 3 * graph.max_degree + 1


METHOD = Method("bc20", plan, least_k, "k > 3Δ", has_theorem=True)
