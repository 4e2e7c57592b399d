import itertools
import math
from functools import partial
from unittest.mock import patch

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks.study_counting import (
    bipartite_count,
    by_stages,
    cycle_count,
    hubs_count,
    ladder_count,
    wheel_count,
)
from perfexp import InputError, Sampler, TooFewColorsError, count_colorings
from perfexp.checks.battery import Battery
from perfexp.counting import allocation, estimate, exact, weights
from perfexp.graphs.convert import as_graph
from perfexp.sampling.elimination.trials import Trials
from perfexp.sampling.methods import auto, resolve
from perfexp.sampling.problem import Problem

SURE = 1 - 1e-5
PETERSEN = nx.petersen_graph()
COXETER = nx.Graph(
    edge for i in range(7) for j in (1, 2, 3) for edge in [(i, (i, j)), ((i, j), ((i + j) % 7, j))]
)
estimated = partial(count_colorings, exact=False)


@pytest.fixture(params=[estimated, by_stages], ids=["trials", "stages"])
def either_way(request):
    return request.param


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
def test_published_counts_and_closed_forms(graph, k, truth, either_way):
    count = either_way(graph, k, rel_error=0.01, confidence=SURE, seed=0)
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
def test_published_counts_at_few_colors(graph, k, log, either_way):
    low, high = either_way(graph, k, rel_error=0.1, confidence=SURE, seed=0).log_interval
    assert low < log < high


@pytest.mark.parametrize(("k", "truth"), [(1, 0), (2, 0), (3, 120), (4, 12_960)])
def test_a_small_graph_is_counted_exactly_at_any_k(k, truth):
    count = count_colorings(PETERSEN, k)
    assert count.exact and count.integer == count.count == truth
    assert math.exp(count.log_count) == pytest.approx(truth)
    assert repr(count) == f"<Count: exactly {truth:,}>"


@pytest.mark.parametrize(
    ("graph", "k", "truth"),
    [
        (nx.grid_2d_graph(8, 8), 4, 5336900216006709884938623 * 4),  # OEIS A068254
        (nx.grid_2d_graph(8, 8), 5, 3258395057698765483724093981321824 * 5),  # A068255
        (nx.line_graph(nx.complete_bipartite_graph(5, 5)), 5, 161_280),  # A002860
        (nx.line_graph(nx.complete_bipartite_graph(6, 6)), 6, 812_851_200),
        (nx.disjoint_union_all([PETERSEN] * 201), 3, 120**201),
        (nx.cycle_graph(3000), 5, cycle_count(3000, 5)),
        (nx.complete_bipartite_graph(2, 1000), 156, hubs_count(1000, 156)),
        (nx.complete_bipartite_graph(20, 20), 40, bipartite_count(20, 40)),
    ],
    ids=["grid at 4", "grid at 5", "Latin 5", "Latin 6", "201 parts", "cycle", "hubs", "dense"],
)
def test_exact_counts(graph, k, truth):
    count = count_colorings(graph, k)
    assert (count.integer, count.kind) == (truth, "exact")


def test_an_exact_count_too_long_to_print_keeps_its_logarithm():
    count = count_colorings(nx.cycle_graph(20_000), 3)
    assert count.exact and count.integer is None
    assert count.log_count == pytest.approx(20_000 * math.log(2), rel=1e-14)


@pytest.mark.parametrize("effort", [exact.QUICK, exact.Effort(0, 0, 10**6)], ids=["tables", "sets"])
@given(st.integers(0, 6), st.integers(1, 4), st.integers(0, 99), st.data())
def test_exact_counts_with_palettes_agree_with_enumeration(effort, n, k, seed, data):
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
        with patch.object(estimate, "QUICK", effort):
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
def test_estimates_with_palettes_hold_the_exact_count(graph, k, palettes, either_way):
    count = either_way(graph, k, **palettes, rel_error=0.05, confidence=SURE, seed=0)
    assert count.samples and holds(count, count_colorings(graph, k, **palettes).integer)
    assert not holds(count, count_colorings(graph, k).integer)


def test_a_rare_event_with_a_huge_weight_is_not_missed(either_way):
    def counts(leaves, k, repeats, **options):
        graph = nx.complete_bipartite_graph(2, leaves)
        return [either_way(graph, k, seed=seed, **options) for seed in range(repeats)]

    missed = sum(not holds(count, hubs_count(30, 1000)) for count in counts(30, 1000, 25))
    assert missed <= stats.binom.isf(1e-4, 25, 0.05)
    (count,) = counts(1000, 170, 1, rel_error=0.5, confidence=SURE)
    assert holds(count, hubs_count(1000, 170))
    assert not holds(count, 170 * 169 * 168**1000)  # the colorings in which the hubs differ


def test_the_kind_says_what_the_interval_rests_on():
    torus, wide = nx.grid_2d_graph(10, 20, periodic=True), nx.random_regular_graph(8, 200, seed=0)
    assert estimated(torus, 6, seed=0).kind == "proved"
    assert estimated(wide, 15, seed=0).kind == by_stages(PETERSEN, 8, seed=0).kind == "normal"


def test_weights_that_scatter_are_left_for_stages(monkeypatch):
    graph = nx.random_regular_graph(8, 200, seed=0)
    monkeypatch.setattr(estimate, "count_by_stages", lambda *_: "stages")
    monkeypatch.setattr(weights, "_LADDER", (100,))
    assert estimated(graph, 15, rel_error=0.2, seed=0) != "stages"
    monkeypatch.setattr(weights, "_MOST_SPREAD", 0.1)
    assert estimated(graph, 15, rel_error=0.2, seed=0) == "stages"


def test_the_exact_count_is_tried_harder_where_estimates_fail(monkeypatch):
    monkeypatch.setattr(estimate, "QUICK", exact.Effort(0, 0, 0))
    assert count_colorings(PETERSEN, 9, rel_error=0.5).samples > 0
    assert count_colorings(PETERSEN, 8, exact=True).integer == 144_278_400
    monkeypatch.setattr(estimate, "_estimate", lambda *_: None)
    assert count_colorings(PETERSEN, 9).integer == count_colorings(PETERSEN, 9, exact=True).integer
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
        counts = [by_stages(PETERSEN, 8, seed=seed, **options) for seed in range(repeats)]
        assert all(c.log_interval[1] - c.log_count < math.log(1.005) + 1e-9 for c in counts)
        return sum(holds(count, 144_278_400) for count in counts)

    low, high = stats.binom.interval(1 - 1e-4, 100, 0.8)
    assert low <= covered(100) <= high
    biased = partial(Sampler._of, method=resolve("glauber"), sweeps=0.5)
    monkeypatch.setattr(Sampler, "_of", lambda problem, _: biased(problem))
    assert covered(30) < stats.binom.ppf(1e-4, 30, 0.8)


@pytest.mark.parametrize("kind", ["proved", "normal"])
def test_intervals_from_trials_cover_and_not_if_the_weights_are_off(monkeypatch, kind):
    graph = nx.grid_2d_graph(4, 4, periodic=True)
    truth = count_colorings(graph, 4).integer
    monkeypatch.setattr(weights, "_LADDER", (10,))
    monkeypatch.setattr(weights.TrialWeights, "is_proved", kind == "proved")

    def covered(repeats):
        options = {"rel_error": 0.05, "confidence": 0.8}
        counts = [estimated(graph, 4, seed=seed, **options) for seed in range(repeats)]
        assert {count.kind for count in counts} == {kind}
        return sum(holds(count, truth) for count in counts)

    low, high = stats.binom.interval(1 - 1e-4, 60, 0.8)
    assert low <= covered(60) <= (60 if kind == "proved" else high)

    def too_light(*arguments, many=Trials.many):
        numbers, powers = many(*arguments)
        return 0.9 * numbers, powers

    monkeypatch.setattr(Trials, "many", too_light)
    assert covered(20) < stats.binom.ppf(1e-4, 20, 0.8)


def test_the_seed_decides_and_the_threads_do_not(either_way):
    graph, shown = nx.grid_2d_graph(6, 9, periodic=True), []
    first = either_way(graph, 11, rel_error=0.05, progress=lambda *both: shown.append(both))
    assert either_way(graph, 11, rel_error=0.05, seed=first.seed, threads=3) == first
    assert either_way(graph, 11, rel_error=0.05, seed=first.seed + 1).log_count != first.log_count
    assert len(shown) > 1 and shown[-1][0] == pytest.approx(shown[-1][1])


@pytest.mark.parametrize(
    "graph",
    [PETERSEN, nx.wheel_graph(12), nx.karate_club_graph(), nx.grid_2d_graph(5, 5, periodic=True)],
)
def test_counting_works_at_the_least_k_of_sampling(graph):
    count = estimated(graph, auto.least_k(as_graph(graph)), rel_error=0.3, seed=0)
    assert count.samples > 0 and count.log_interval[1] - count.log_count <= math.log(1.3)


def test_a_pilot_that_fails_on_a_part_by_bad_luck_is_tried_again(monkeypatch):
    refusals = []

    def unlucky(part, method, of=Sampler._of):
        if len(refusals) < 3:
            refusals.append(part)
            raise TooFewColorsError
        return of(part, method)

    monkeypatch.setattr(Sampler, "_of", unlucky)
    assert holds(by_stages(PETERSEN, 8, confidence=SURE, seed=0), 144_278_400)
    assert len(refusals) == 3


def test_too_few_colors_name_a_k_that_works():
    with pytest.raises(TooFewColorsError, match=r"Δ = 8.* work is \d+"):
        estimated(nx.random_regular_graph(8, 200, seed=0), 4, seed=0)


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
