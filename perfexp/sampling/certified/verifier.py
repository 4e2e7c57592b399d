"""What makes a set of seeds and an order a certificate. It shares no code with the search."""

from perfexp.graphs.graph import Graph
from perfexp.sampling.certificate import Certificate, most_neighbors
from perfexp.sampling.certified.bounds import enough_colors, seed_rate


def verified_seed_degree(graph: Graph, k: int, certificate: Certificate) -> int | None:
    """The most seeds that any seed has as neighbors; None if the theorem does not apply."""
    most, delta = most_neighbors(graph, certificate), graph.max_degree
    if most is None or not enough_colors(delta, k) or max(most) > k - 2 * delta:
        return None
    return most[0] if seed_rate(delta, k, most[0]) < 1 else None
