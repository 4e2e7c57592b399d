"""Which tests apply, the verdicts, and the statistics against plain reckonings."""

import itertools
import math
from importlib import import_module

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from perfexp import Graph, InputError
from perfexp.checks.battery import Battery
from perfexp.checks.conditional import has_open_walks
from perfexp.checks.enumeration import count_partitions
from perfexp.checks.registry import TESTS, verdict_text
from perfexp.checks.verdicts import Result, judge, overall
from perfexp.graphs.convert import as_graph
from perfexp.sampling.problem import Problem
from tests.checks.samples import exact, judged

small_graphs = st.builds(
    nx.gnp_random_graph, st.integers(0, 6), st.floats(0, 1), st.integers(0, 99)
)


@given(small_graphs, st.integers(1, 4))
def test_enumeration_agrees_with_brute_force(graph, k):
    every = itertools.product(range(k), repeat=len(graph))
    proper = sum(all(colors[v] != colors[w] for v, w in graph.edges) for colors in every)
    assert Battery(Problem.of(graph, k)).design.colorings == proper


def test_enumeration_gives_the_published_count_and_stops_at_its_limits():
    assert Battery(Problem.of(nx.petersen_graph(), 8)).design.colorings == 144_278_400
    assert count_partitions(as_graph(nx.empty_graph(20)), 20) == ()
    assert count_partitions(as_graph(nx.complete_graph(21)), 30) == ()
    assert count_partitions(as_graph(nx.complete_graph(20)), 30) == (0,) * 20 + (1,)


@given(small_graphs)
def test_only_disjoint_cliques_lack_open_walks(graph):
    cliques = all(
        graph.degree(v) == len(part) - 1 for part in nx.connected_components(graph) for v in part
    )
    assert has_open_walks(as_graph(graph)) != cliques


def test_the_conditional_score_counts_walks_between_vertices_of_one_color():
    graph = nx.gnp_random_graph(12, 0.3, seed=0)
    colors, walks = exact(graph, 6, 40), np.linalg.matrix_power(nx.to_numpy_array(graph), 2)
    same = sum((np.triu(walks, 1) * (row[:, None] == row)).sum() for row in colors)
    assert (
        Battery(Problem.of(graph, 6), has_blocks=False).tally(colors).sums["conditional.own"]
        == same
    )


def test_full_cells_give_the_textbook_statistics():
    graph = nx.path_graph(2)
    colors = exact(graph, 3, 30_000)
    results, counts = judged(graph, 3, colors), np.unique(colors, axis=0, return_counts=True)[1]
    textbook = stats.power_divergence(counts, lambda_="log-likelihood")
    assert (results["whole"].statistic, results["whole"].p_value) == pytest.approx(tuple(textbook))
    # An edge's two colors differ, which halves the variance of the counts at k = 3.
    pearson = stats.chisquare(np.bincount(colors.ravel())).statistic
    assert results["pooled"].statistic == pytest.approx(2 * pearson)
    assert results["independence"].estimate == pytest.approx((colors[1:] == colors[:-1]).mean())


@pytest.mark.parametrize(
    ("graph", "k", "tests"),
    [
        (nx.empty_graph(0), 3, ""),
        (nx.empty_graph(4), 1, ""),
        (nx.empty_graph(1), 3, "whole per_vertex pooled independence"),
        (nx.empty_graph(3), 3, "whole partitions per_vertex pooled independence"),
        (nx.complete_graph(4), 4, "whole per_vertex independence"),
        (nx.complete_graph(4), 5, "whole per_vertex pooled independence"),
        (nx.petersen_graph(), 8, "partitions conditional per_vertex pooled independence"),
    ],
)
def test_a_test_that_could_not_fail_is_left_out(graph, k, tests):
    verdicts = {name: r.verdict for name, r in judged(graph, k, exact(graph, k, 2000)).items()}
    assert verdicts == dict.fromkeys(tests.split(), "pass")


@pytest.mark.parametrize("samples", [0, 1, 29])
def test_too_few_runs_never_pass(samples):
    graph = nx.cycle_graph(4)
    results = judged(graph, 5, exact(graph, 5, samples), np.ones(samples, int), guaranteed=True)
    assert [each.verdict for each in results.values()] == ["too few samples"] * 8
    assert all(math.isnan(each.p_value) for each in results.values())


def test_many_vertices_and_a_hub_give_a_small_tally():
    n, rng = 100_001, np.random.default_rng(0)
    star = Graph.from_edges(n, np.zeros(n - 1, int), np.arange(1, n))
    battery = Battery(Problem.of(star, 5), has_blocks=False)
    tally = battery.tally(np.zeros((0, n), int))
    for run in range(30):
        steps = np.r_[0, rng.integers(1, 5, n - 1)]
        tally += battery.tally([(rng.integers(5) + steps) % 5], start=run)
    assert [each.verdict for each in judge(tally.results()) if each.test != "swaps"] == ["pass"] * 4
    assert len(tally.to_bytes()) < 2000


def test_the_level_is_shared_among_the_family():
    results = [Result("a", 50, p_value=3e-4), Result("b", 50, p_value=0.5), Result("c", 5)]
    assert [each.verdict for each in judge(results)] == ["fail", "pass", "too few samples"]
    assert judge(results, tests_in_family=4)[0].verdict == "pass"
    assert judge(results, tests_in_family=4, alpha=0.01)[0].verdict == "fail"
    with pytest.raises(InputError, match="alpha"):
        judge(results, alpha=0)


def test_the_overall_verdict_needs_evidence():
    assert overall(["pass", "fail", "too few samples"]) == "fail"
    assert overall(["pass", "too few samples"]) == "pass"
    assert overall(["too few samples"]) == "too few samples"
    assert overall([]) == "nothing to test"


def test_a_verdict_says_what_was_tested():
    assert verdict_text({"whole": "pass", "geometric": "fail"}) == "fail (block counts)"
    assert verdict_text({"whole": "fail", "pooled": "fail", "independence": "fail"}) == (
        "fail (uniformity and independence)"
    )
    assert verdict_text({"whole": "too few samples", "geometric": "pass"}) == "too few samples"


def test_each_test_has_a_file_of_its_name():
    assert all(import_module(f"perfexp.checks.{name}").TEST is TESTS[name] for name in TESTS)
