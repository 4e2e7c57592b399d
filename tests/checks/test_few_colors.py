"""With k at or below Δ, many vertices have a single free color. That is no reason to fail."""

import networkx as nx
import numpy as np
import pytest

from perfexp import Sampler, check_samples
from perfexp.graphs.convert import as_graph


def every_coloring(graph, k):
    graph, rows = as_graph(graph), np.zeros((1, 0), int)
    for v in range(graph.n):
        neighbors = graph.indices[graph.indptr[v] : graph.indptr[v + 1]]
        taken = (rows[:, neighbors[neighbors < v], None] == np.arange(k)).any(axis=1)
        parents, colors = np.nonzero(~taken)
        rows = np.c_[rows[parents], colors]
    return rows


@pytest.mark.parametrize(
    ("graph", "k", "frozen"),
    [
        (nx.cycle_graph(40), 2, True),
        (nx.star_graph(30), 2, True),
        (nx.complete_multipartite_graph(4, 4, 4), 3, True),
        (nx.triangular_lattice_graph(4, 6), 3, True),
        (nx.petersen_graph(), 3, False),
        (nx.grid_2d_graph(4, 4), 3, False),
        (nx.wheel_graph(8), 4, False),
    ],
    ids=["cycle", "star", "tripartite", "triangular", "Petersen", "grid", "wheel"],
)
def test_exact_samples_pass_and_lopsided_ones_fail(graph, k, frozen):
    rows, rng = every_coloring(graph, k), np.random.default_rng(0)
    check = check_samples(graph, k, rng.choice(rows, 2000))
    verdicts = {result.test: result.verdict for result in check.results}
    assert check.passed
    assert verdicts["conditional"] == ("too few samples" if frozen else "pass")
    lopsided = np.r_[rows, rows[rows[:, 0] == 0]]
    assert check_samples(graph, k, rng.choice(lopsided, 2000)).verdict == "fail"


def test_marginal_passes_on_a_graph_with_a_hub():
    graph = nx.wheel_graph(40)
    draws = Sampler(graph, 8, "marginal").sample(1000, seed=0)
    check = check_samples(graph, 8, draws)
    assert [result.verdict for result in check.results] == ["pass"] * 5
    pairs = (draws.colors[:, :, None] == draws.colors[:, None]).sum(axis=(1, 2))
    choosy = check_samples(graph, 8, draws.colors[pairs > np.median(pairs)])
    assert [each.test for each in choosy.results if each.verdict == "fail"] == [
        "conditional",
        "swaps",
    ]
