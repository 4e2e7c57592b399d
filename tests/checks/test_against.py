"""Evidence, the distance from exact samples, and chains."""

import math

import networkx as nx
import numpy as np
import pytest
from scipy import signal, stats

from perfexp import InputError, Sampler, check_samples, lattice
from perfexp.checks.autocorrelation import autocorrelation_time
from perfexp.checks.battery import Battery
from perfexp.checks.distance import compare, rounded_down
from perfexp.checks.statistics import Statistics
from perfexp.sampling.problem import Problem
from tests.checks.samples import exact, is_valid
from tests.checks.test_few_colors import every_coloring

PETERSEN = nx.petersen_graph()


def renamed(rows, k, seed=0):
    names = np.random.default_rng(seed).random((len(rows), k)).argsort(axis=1)
    return np.take_along_axis(names, rows, axis=1)


def verdicts(check):
    return {result.test: result.verdict for result in check.results}


def one_latin_square(order, size):
    rook = nx.cartesian_product(nx.complete_graph(order), nx.complete_graph(order))
    square = [(row + column) % order for row, column in rook]
    return rook, order, renamed(np.tile(square, (size, 1)), order)


def test_one_latin_square_under_many_names_never_passes():
    check = check_samples(*one_latin_square(9, 3000))
    assert [test for test, verdict in verdicts(check).items() if verdict == "fail"] == ["swaps"]
    # At a prime order, a swap only renames two colors.
    check = check_samples(*one_latin_square(7, 300))
    assert check.verdict == "no evidence" and not check and verdicts(check)["per_vertex"] == "pass"
    assert "Tested" not in check.reason and "Not tested: swaps needs" in check.reason


@pytest.mark.parametrize("fixed", [None, {0: 1}])
def test_swaps_are_calibrated_and_find_a_small_pool_of_colorings(fixed):
    graph = lattice("kagome", 3, periodic=True)  # every vertex is frozen
    rows, rng = every_coloring(graph, 3), np.random.default_rng(0)
    rows = rows[rows[:, 0] == 1] if fixed else rows
    battery = Battery(Problem.of(graph, 3, fixed), has_blocks=False)
    object.__setattr__(battery.design, "needs_swaps", True)  # with palettes, `whole` would do

    def p_value(pool, seed):
        results = battery.tally(rng.choice(pool, 200), seed=seed).results()
        return next(each.p_value for each in results if each.test == "swaps")

    assert is_valid([p_value(rows, seed) for seed in range(100)])
    assert p_value(rng.choice(rows, 2), 0) < 1e-8


def test_a_single_partition_needs_every_order_of_the_names():
    graph = lattice("triangular", 6)
    shifted = (graph.sublattices + np.random.default_rng(0).integers(3, size=(300, 1))) % 3
    assert verdicts(check_samples(graph, 3, shifted))["swaps"] == "fail"
    assert check_samples(graph, 3, renamed(shifted, 3))


def test_the_decoys_are_not_the_same_in_every_experiment():
    battery = Battery(Problem.of(PETERSEN, 8), has_blocks=False)
    colors = exact(PETERSEN, 8, 50)
    tallies = [battery.tally(colors, seed=seed) for seed in (0, 0, 1)]
    assert tallies[0] == tallies[1] != tallies[2]


@pytest.mark.parametrize("k", [6, 10_000_000])
def test_the_statistics_ignore_names_and_agree_with_plain_counts(k):
    graph = nx.disjoint_union(nx.gnp_random_graph(12, 0.3, seed=0), nx.path_graph(3))
    colors, statistics = exact(graph, 6, 20), Statistics(Problem.of(graph, k))
    found = statistics(colors.astype(np.int32))
    again = statistics((renamed(colors, 6) * (k // 6)).astype(np.int32))
    assert all((found[name] == again[name]).all() for name in found)
    for run, row in enumerate(colors):
        around = [len({row[w] for w in graph[v]}) for v in graph]
        assert found["colors_around"][run] == sum(around)
        assert found["frozen_vertices"][run] == around.count(k - 1)
        assert found["class_sizes"][run] == int(16 * np.linalg.norm(np.bincount(row)))
        pairs = [np.isin(row, row[edge]) for edge in statistics._edges]
        pieces = [nx.number_connected_components(graph.subgraph(np.flatnonzero(p))) for p in pairs]
        assert found["kempe_chains"][run] == sum(pieces)


def test_the_bound_holds_at_its_level_and_comes_near_the_true_distance():
    rng, true = np.random.default_rng(0), 2 * stats.norm.cdf(0.5) - 1

    def found(shift, level, size):
        return compare({"x": rng.normal(shift, size=size)}, {"x": rng.normal(size=size)}, level)

    assert is_valid([found(0, 0.1, 100).p_value for _ in range(300)])
    bounds = [found(1, 0.1, 100).estimate for _ in range(100)]
    assert np.greater(bounds, true).sum() <= stats.binom.isf(1e-4, 100, 0.1)
    assert true - 0.03 < found(1, 1e-3, 100_000).estimate < true
    assert rounded_down(0.9999) == "0.99" and rounded_down(0.001289) == "0.0012"


def test_against_exact_samples_drawn_or_given(tmp_path):
    good = exact(PETERSEN, 4, 1000)
    check = check_samples(PETERSEN, 8, exact(PETERSEN, 8, 300), against="exact")
    assert check and check.distance == 0 and "proves nothing" in check.reason
    np.save(tmp_path / "exact.npy", good + 1)
    stuck = renamed(good[np.arange(500) % 2], 4)
    check = check_samples(PETERSEN, 4, stuck, against=tmp_path / "exact.npy")
    assert 0.5 < check.distance < 1 and "as fingerprint shows" in check.reason
    assert check.to_dict()["distance"] == check.distance
    assert check_samples(PETERSEN, 4, good).distance is None
    with pytest.raises(InputError, match="to compare with are not exact: row 1 is not"):
        check_samples(PETERSEN, 4, good, against=np.zeros((50, 10), int))
    with pytest.raises(InputError, match='takes "exact" or samples, and there is no file exatc'):
        check_samples(PETERSEN, 4, good, against="exatc")


def test_an_observable_sees_what_the_statistics_cannot():
    def first_is_last(graph, colors, k):
        return int(colors[0] == k - 1)

    good, other = exact(PETERSEN, 4, 2000), exact(PETERSEN, 4, 500, seed=1)
    shifted = (other + 3 - other[:, :1]) % 4
    assert check_samples(PETERSEN, 4, shifted, against=good, observe="free_colors").distance == 0
    with pytest.raises(InputError, match="free_colors"):
        check_samples(PETERSEN, 4, shifted, against=good, observe="free_color")
    check = check_samples(PETERSEN, 4, shifted, against=good, observe=[first_is_last])
    assert 0.6 < check.distance < 3 / 4 and "observable first_is_last" in check.reason


def test_glauber_on_an_odd_torus_stays_far_however_long_it_runs():
    graph = lattice("square", 5, periodic=True)
    truth = np.random.default_rng(0).choice(every_coloring(graph, 3), 2000)
    colors = Sampler(graph, 3, "glauber", sweeps=300).sample(1000, seed=0).colors
    check = check_samples(graph, 3, renamed(colors, 3), against=truth)
    assert 0.35 < check.distance < 0.5 and "winding" in check.reason  # it reaches half of them


@pytest.mark.parametrize("correlation", [0, 0.5, 0.95])
def test_the_autocorrelation_time_of_a_known_series(correlation):
    size, true = 200_000, (1 + correlation) / (1 - correlation)
    series = signal.lfilter([1], [1, -correlation], np.random.default_rng(0).normal(size=size))
    error = math.sqrt(2 * (10 * true + 1) / size)  # Madras and Sokal's, for a window of 5 times
    assert autocorrelation_time(series) == pytest.approx(true, rel=4 * error)


def lazy(rows, chance):
    """A chain that takes the next row with this chance: every time is 2/chance − 1."""
    return rows[np.cumsum(np.random.default_rng(0).random(len(rows)) < chance) % len(rows)]


def test_a_chain_is_judged_with_its_dependence_allowed_for():
    states = lazy(exact(PETERSEN, 8, 30_000), 0.1)
    unaware = check_samples(PETERSEN, 8, states)
    assert verdicts(unaware)["independence"] == "fail" and "say so with `chain`" in unaware.reason
    check = check_samples(PETERSEN, 8, states, chain=True, against="exact")
    assert check and check.samples == 30_000 and check.distance == 0
    assert check.autocorrelation_time == pytest.approx(19, rel=4 * math.sqrt(2 * 191 / 27_000))
    assert check.effective_samples == pytest.approx(27_000 / check.autocorrelation_time)
    assert 0.9**check.thinning < 0.05 and "independence" not in verdicts(check)
    biased = lazy(exact(PETERSEN, 5, 30_000), 0.1)
    assert check_samples(PETERSEN, 8, biased, chain=True).verdict == "fail"


def test_a_short_or_stuck_chain_gets_no_verdict():
    states = lazy(exact(PETERSEN, 8, 600), 0.1)
    check = check_samples(PETERSEN, 8, states, chain=True, against="exact")
    assert check.verdict == "too few samples" and "too short to tell" in check.reason
    for rows in states[:1], states[[0] * 100]:
        check = check_samples(PETERSEN, 8, rows, chain=True)
        assert check.verdict == "too few samples" and "never changed" in check.reason
        assert check.autocorrelation_time == math.inf and check.thinning is None
