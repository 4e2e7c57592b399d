import re

import networkx as nx
import pytest

import perfexp
from perfexp.graphs.convert import as_graph
from perfexp.graphs.families import random_regular
from perfexp.sampling.methods import adaptive, auto, marginal
from tests.sampling.support import is_proper


@pytest.mark.parametrize(("delta", "k"), [(3, 7), (8, 19), (32, 75), (64, 150)])
def test_samples_random_regular_graphs_far_below_eight_thirds(delta, k):
    for seed in range(3):
        sampler = perfexp.Sampler(random_regular(1000, delta, seed), k)
        draws = sampler.sample(20, seed=0)
        assert is_proper(sampler.graph, draws.colors) and draws.blocks.mean() < 3
        assert sampler.exact and not sampler.guaranteed


@pytest.mark.filterwarnings("ignore::perfexp.InputWarning")
@pytest.mark.parametrize(("name", "k"), [("le450_5a", 63), ("anna", 76), ("games120", 27)])
def test_samples_published_graphs(shared, name, k):
    graph = perfexp.read_graph(shared / "graphs" / f"{name}.col")
    assert is_proper(graph, perfexp.Sampler(graph, k).sample(50, seed=0).colors)


@pytest.mark.parametrize(
    ("graph", "k", "cause"),
    [
        (nx.complete_graph(12), 3, "No proper 3-coloring"),
        (nx.karate_club_graph(), 4, "No proper 4-coloring"),
        (random_regular(200, 8, 0), 7, r"would take \w+ 10\^\d+ trials"),
    ],
)
def test_a_refusal_names_its_cause_and_a_k_that_works(graph, k, cause):
    with pytest.raises(perfexp.TooFewColorsError, match=f"{cause}.* a sample takes") as refusal:
        perfexp.Sampler(graph, k)
    working = int(re.search(r"work is (\d+)", str(refusal.value))[1])
    sampler = perfexp.Sampler(graph, working)
    assert working == auto.least_k(sampler.graph)
    assert is_proper(sampler.graph, sampler.sample(5, seed=0).colors)


@pytest.mark.parametrize(("k", "used"), [(7, "adaptive"), (5, "marginal"), (4, "elimination")])
def test_it_says_which_method_ran_and_gives_its_samples(k, used):
    graph = random_regular(200 if k > 4 else 40, 3, 0)
    auto, named = perfexp.Sampler(graph, k), perfexp.Sampler(graph, k, used)
    assert (auto.method, auto.method_used, named.method_used) == ("auto", used, used)
    assert (auto.sample(20, seed=0).colors == named.sample(20, seed=0).colors).all()


def test_falls_back_on_jss_where_the_pilot_fails_and_a_theorem_holds(monkeypatch):
    monkeypatch.setattr(adaptive, "coalescence_times", lambda schedule: [])
    graph = nx.petersen_graph()
    sampler = perfexp.Sampler(graph, 10)
    assert sampler.guaranteed and not perfexp.Sampler(graph, 10, sweeps=2).guaranteed
    expected = perfexp.Sampler(graph, 10, "jss").sample(5, seed=0).colors
    assert (sampler.sample(5, seed=0).colors == expected).all()


def test_a_large_hub_needs_few_colors_and_little_memory():
    graph = nx.cycle_graph(100_000)
    graph.add_edges_from((0, v) for v in range(2, 10_000))
    sampler = perfexp.Sampler(graph, 12_000)
    assert is_proper(sampler.graph, sampler.sample(2, seed=0).colors)
    stored = sum(getattr(part, "nbytes", 0) for part in sampler._plan.new_chain().lists)
    assert stored < 20 * (sampler.graph.n + sampler.graph.m)


def test_one_lucky_trial_does_not_set_the_block_length():
    graph = random_regular(1000, 12, 0)
    assert perfexp.Sampler(graph, marginal.least_k(graph)).sample(20, seed=0).blocks.mean() < 5


@pytest.mark.parametrize("graph", [nx.complete_graph(257), nx.complete_bipartite_graph(256, 256)])
def test_the_pilots_that_a_dense_graph_is_spared_would_stall_with_room_to_spare(graph):
    graph = as_graph(graph)
    assert adaptive._is_hopeless(graph, 465) and not adaptive._is_hopeless(graph, 466)
    assert not adaptive.coalescence_times(adaptive.bare_schedule(graph, 2 * 256))


def test_a_dense_graph_is_refused_after_one_more_pilot():
    with pytest.raises(perfexp.TooFewColorsError, match="work is 675"):
        perfexp.Sampler(nx.complete_bipartite_graph(300, 300), 400)
