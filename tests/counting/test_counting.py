import itertools
import math
from functools import partial

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks.study_counting import bipartite_count, cycle_count, ladder_count, wheel_count
from perfexp import InputError, Sampler, TooFewColorsError, count_colorings
from perfexp.checks.battery import Battery
from perfexp.counting import allocation, estimate, ratio
from perfexp.graphs.convert import as_graph
from perfexp.sampling.methods import auto
from perfexp.sampling.problem import Problem

SURE = 1 - 1e-5
PETERSEN = nx.petersen_graph()
COXETER = nx.Graph(
    edge for i in range(7) for j in (1, 2, 3) for edge in [(i, (i, j)), ((i, j), ((i + j) % 7, j))]
)
estimated = partial(count_colorings, exact=False)


def holds(count, truth):
    return count.log_interval[0] <= math.log(truth) <= count.log_interval[1]


@pytest.mark.parametrize(
    ("graph", "k", "truth"),
    [
        (PETERSEN, 8, 144_278_400),
        (nx.hypercube_graph(3), 8, 3_440_024),
        (nx.grid_2d_graph(3, 3), 10, 283_982_490),
        (nx.cycle_graph(501), 7, cycle_count(501, 7)),
        (nx.cycle_graph(5), 10**6, cycle_count(5, 10**6)),
        (nx.ladder_graph(12), 7, ladder_count(12, 7)),
        (nx.complete_bipartite_graph(6, 6), 17, bipartite_count(6, 17)),
        (nx.wheel_graph(41), 8, wheel_count(40, 8)),
    ],
    ids=["Petersen", "cube", "grid", "cycle", "many colors", "ladder", "bipartite", "k below Δ"],
)
def test_published_counts_and_closed_forms(graph, k, truth):
    count = estimated(graph, k, rel_error=0.01, confidence=SURE, seed=0)
    assert holds(count, truth)
    assert count.log_interval[1] - count.log_count <= math.log(1.01) + 1e-9
    assert count.samples > 0 and count.integer is None
    assert count_colorings(graph, k).integer == truth


@pytest.mark.parametrize(
    ("graph", "k", "log"),
    [
        (nx.grid_2d_graph(9, 9), 7, 135.716918),
        (nx.grid_2d_graph(9, 9), 8, 149.392651),
        (COXETER, 7, math.log(709217913680036905200)),
    ],
)
def test_published_counts_at_few_colors(graph, k, log):
    low, high = estimated(graph, k, rel_error=0.1, confidence=SURE, seed=0).log_interval
    assert low < log < high


@pytest.mark.parametrize(("k", "truth"), [(1, 0), (2, 0), (3, 120), (4, 12_960)])
def test_a_small_graph_is_counted_exactly_at_any_k(k, truth):
    count = count_colorings(PETERSEN, k)
    assert count.exact and count.integer == count.count == truth
    assert math.exp(count.log_count) == pytest.approx(truth)
    assert repr(count) == f"<Count: exactly {truth:,}>"


@given(st.integers(0, 6), st.integers(1, 4), st.integers(0, 99), st.data())
def test_exact_counts_with_palettes_agree_with_enumeration(n, k, seed, data):
    graph = nx.gnp_random_graph(n, 0.5, seed)
    palettes = [
        data.draw(st.just(range(k)) | st.sets(st.integers(0, k - 1), min_size=1)) for _ in graph
    ]
    truth = sum(
        all(colors[v] != colors[w] for v, w in graph.edges)
        for colors in itertools.product(*palettes)
    )
    if any(len({*palettes[v], *palettes[w]}) == 1 < k for v, w in graph.edges):
        with pytest.raises(InputError, match="both fixed"):
            count_colorings(graph, k, allowed=dict(enumerate(palettes)))
    else:
        assert count_colorings(graph, k, allowed=dict(enumerate(palettes))).integer == truth


@pytest.mark.parametrize(
    ("graph", "k", "palettes"),
    [
        (nx.grid_2d_graph(6, 6), 7, {"fixed": {(0, i): i % 2 for i in range(6)}}),
        (nx.wheel_graph(60), 6, {"fixed": {0: 3}}),
        (PETERSEN, 30, {"allowed": {v: [(v + i) % 9 for i in range(6)] for v in range(8)}}),
        (nx.star_graph(12), 4, {"allowed": {v: [v % 2, 2] for v in range(13)}}),
    ],
    ids=["boundary", "fixed hub", "uneven", "often no free color"],
)
def test_estimates_with_palettes_hold_the_exact_count(graph, k, palettes):
    count = estimated(graph, k, **palettes, rel_error=0.05, confidence=SURE, seed=0)
    assert count.samples and holds(count, count_colorings(graph, k, **palettes).integer)
    assert not holds(count, count_colorings(graph, k).integer)


def test_a_stage_at_which_no_color_is_ever_free_is_refused():
    with pytest.raises(TooFewColorsError, match="hardly any"):
        estimated(nx.cycle_graph(4), 3, allowed={0: [0, 1], 1: [0, 2], 2: [2], 3: [1, 2]})


def test_the_exact_count_is_tried_harder_where_sampling_fails(monkeypatch):
    monkeypatch.setattr(estimate, "QUICK_WORK", 10)
    assert count_colorings(PETERSEN, 8, rel_error=0.5).samples > 0
    assert count_colorings(PETERSEN, 8, exact=True).integer == 144_278_400
    assert count_colorings(PETERSEN, 3).integer == 120
    with pytest.raises(InputError, match="too large for an exact count"):
        count_colorings(nx.random_regular_graph(6, 300, seed=0), 20, exact=True)


@given(st.integers(4, 8), st.floats(0.2, 0.8), st.integers(0, 99))
def test_random_graphs_agree_with_enumeration(n, p, seed):
    graph = as_graph(nx.gnp_random_graph(n, p, seed))
    k = 3 * graph.max_degree + 1
    count = estimated(graph, k, confidence=SURE, seed=0)
    assert holds(count, Battery(Problem.of(graph, k)).design.colorings)


@pytest.mark.parametrize(
    ("graph", "k", "truth"),
    [
        (nx.empty_graph(0), 3, 1),
        (nx.empty_graph(5), 1, 1),
        (nx.empty_graph(5), 3, 3**5),
        (nx.balanced_tree(3, 6), 5, 5 * 4**1092),
        (nx.complete_graph(200), 200, math.factorial(200)),
        (nx.windmill_graph(3, 3), 7, 7 * (6 * 5) ** 3),
    ],
    ids=["no vertex", "one color", "no edge", "tree", "clique", "triangles"],
)
def test_trees_and_cliques_are_counted_exactly(graph, k, truth):
    count = estimated(graph, k)
    assert count.samples == 0 and holds(count, truth)
    assert count.integer == truth
    assert count.log_count == pytest.approx(math.log(truth), rel=1e-12)
    assert count.count == (pytest.approx(truth) if truth < 1e300 else math.inf)


@pytest.mark.parametrize("spare", [allocation.SPARE, 0.5], ids=["as planned", "topped up"])
def test_intervals_cover_as_often_as_claimed_and_not_for_a_biased_sampler(monkeypatch, spare):
    monkeypatch.setattr(allocation, "SPARE", spare)

    def covered(repeats):
        options = {"rel_error": 0.005, "confidence": 0.8}
        counts = [estimated(PETERSEN, 8, seed=seed, **options) for seed in range(repeats)]
        assert all(c.log_interval[1] - c.log_count < math.log(1.005) + 1e-9 for c in counts)
        return sum(holds(count, 144_278_400) for count in counts)

    low, high = stats.binom.interval(1 - 1e-4, 100, 0.8)
    assert low <= covered(100) <= high
    monkeypatch.setattr(ratio, "Sampler", partial(Sampler, method="glauber", sweeps=0.5))
    assert covered(30) < stats.binom.ppf(1e-4, 30, 0.8)


def test_the_seed_decides_and_the_threads_do_not():
    graph, shown = nx.grid_2d_graph(6, 6), []
    first = estimated(graph, 11, progress=lambda *both: shown.append(both))
    assert estimated(graph, 11, seed=first.seed, threads=3) == first
    assert estimated(graph, 11, seed=first.seed + 1).log_count != first.log_count
    assert shown == sorted(shown) and shown[-1][0] == pytest.approx(shown[-1][1])


@pytest.mark.parametrize(
    "graph",
    [PETERSEN, nx.wheel_graph(12), nx.karate_club_graph(), nx.grid_2d_graph(5, 5, periodic=True)],
)
def test_counting_works_at_the_least_k_of_sampling(graph):
    count = estimated(graph, auto.least_k(as_graph(graph)), rel_error=0.3, seed=0)
    assert count.samples > 0 and count.log_interval[1] - count.log_count <= math.log(1.3)


def test_a_pilot_that_fails_on_a_part_by_bad_luck_is_tried_again(monkeypatch):
    refusals = []

    def unlucky(part, k, allowed):
        if part.n < 10 and len(refusals) < 3:
            refusals.append(part)
            raise TooFewColorsError
        return Sampler(part, k)

    monkeypatch.setattr(ratio, "Sampler", unlucky)
    assert holds(estimated(PETERSEN, 8, confidence=SURE, seed=0), 144_278_400)
    assert len(refusals) == 3


@pytest.mark.parametrize("k", [8, 9])
def test_too_few_colors_name_a_k_that_works_for_the_whole_graph(k):
    graph = as_graph(nx.random_regular_graph(8, 60, seed=0))
    with pytest.raises(TooFewColorsError, match=f"Δ = 8.* {auto.least_k(graph)}\\b"):
        estimated(graph, k, seed=0)


@pytest.mark.parametrize(
    "options",
    [
        {"rel_error": 0},
        {"rel_error": 2},
        {"rel_error": math.nan},
        {"rel_error": 1e-200},
        {"confidence": 95},
        {"threads": 0},
        {"exact": "yes"},
        {"seed": -1},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        estimated(PETERSEN, 8, **options)
