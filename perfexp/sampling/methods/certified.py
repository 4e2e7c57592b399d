"""A guarantee from about 2.54Δ, given a certificate. The package `certified` holds its parts."""

from perfexp.graphs.graph import Graph
from perfexp.sampling.certificate import Certificate, degeneracy
from perfexp.sampling.certified import bounds
from perfexp.sampling.certified.chain import CertifiedChain
from perfexp.sampling.certified.search import propose_certificate
from perfexp.sampling.certified.verifier import verified_seed_degree
from perfexp.sampling.chain import DISJOINT
from perfexp.sampling.methods.method import Method
from perfexp.sampling.phases import COLLAPSE, RECOLLAPSE, SWEEP
from perfexp.sampling.problem import Problem
from perfexp.sampling.schedule import Schedule, Stage, renumbered
from perfexp.sampling.search import least_passing, once_per_graph


def plan(problem: Problem, sweeps: float | None) -> Schedule | None:
    graph, k = problem.graph, problem.k
    certificate = _proposal(graph, k) if k > graph.max_degree else None
    schedule = certificate and schedule_of(graph, k, certificate)
    return schedule.with_sweeps(sweeps) if schedule else None


def schedule_of(graph: Graph, k: int, certificate: Certificate) -> Schedule | None:
    """The block that the theorem covers; None if the verifier refuses the certificate."""
    degree = verified_seed_degree(graph, k, certificate)
    if degree is None:
        return None
    (order, seeded), delta = certificate, graph.max_degree
    repeats = bounds.sweeps_to_settle(seeded, bounds.seed_rate(delta, k, degree))
    opening = (
        Stage("seeds", COLLAPSE, DISJOINT, 0, seeded),
        *[Stage("seeds", RECOLLAPSE, DISJOINT, 0, seeded)] * repeats,
        Stage("collapse", COLLAPSE, DISJOINT, seeded, graph.n),
    )
    length = graph.n * bounds.sweeps_to_settle(graph.n, bounds.sweep_rate(delta, k))
    drift = Stage("sweep", SWEEP, DISJOINT, 0, length)
    return Schedule(renumbered(graph, order), order, k, opening, drift, length, CertifiedChain)


@once_per_graph
def least_k(graph: Graph) -> int:
    floor = bounds.fewest_colors(graph.max_degree)
    if _proposal(graph, floor):
        return floor
    unseeded = 2 * graph.max_degree + degeneracy(graph)
    return least_passing(lambda k: _proposal(graph, k) is not None, floor + 1, unseeded)


def _proposal(graph: Graph, k: int) -> Certificate | None:
    return propose_certificate(graph, k) if bounds.enough_colors(graph.max_degree, k) else None


METHOD = Method(
    "certified",
    plan,
    least_k,
    "k of about 2.54Δ (more at small Δ) and a certificate",
    has_theorem=True,
)
