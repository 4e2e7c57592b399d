"""P-values hold under an exact sampler, and intervals under a faulty one."""

from collections import defaultdict

import networkx as nx
import numpy as np
import pytest
from scipy import special, stats

from benchmarks import study_intervals, study_tails
from benchmarks.rejection import rejection_sample
from perfexp.checks import multinomial
from perfexp.checks.battery import Battery
from perfexp.sampling.problem import Problem
from tests.checks.samples import exact, greedy, is_calibrated, judged

REPEATS = 300
EVERY = {"conditional", "per_vertex", "pooled", "independence", "geometric"}


@pytest.mark.parametrize(
    ("graph", "k", "samples", "tests"),
    [
        (nx.cycle_graph(5), 7, 900, EVERY | {"whole", "partitions"}),
        (nx.petersen_graph(), 8, 40, EVERY),
        (nx.star_graph(12), 4, 60, EVERY),
        (nx.cycle_graph(300), 300, 150, EVERY),
    ],
)
def test_p_values_are_calibrated(graph, k, samples, tests):
    battery, rng, found = Battery(Problem.of(graph, k)), np.random.default_rng(0), defaultdict(list)
    for _ in range(REPEATS):
        for result in battery.tally(
            *rejection_sample(battery.problem.graph, k, samples, rng)
        ).results():
            found[result.test] += [] if np.isnan(result.p_value) else [result.p_value]
    for test in tests:
        assert len(found[test]) > 0.9 * REPEATS, test
        assert is_calibrated(found[test]), test


def test_the_measure_rejects_a_naive_pooled_test_and_a_biased_sampler():
    graph = nx.cycle_graph(4)
    pooled = [np.bincount(exact(graph, 7, 100, seed).ravel()) for seed in range(REPEATS)]
    assert not is_calibrated(stats.chisquare(pooled, axis=1).pvalue)
    biased = [judged(graph, 3, greedy(graph, 3, 200, seed)) for seed in range(100)]
    assert not is_calibrated([results["partitions"].p_value for results in biased])


THIN_CASES = [
    "one vertex, k = 2, 30 samples",
    "one vertex, k = 20, 45 samples",
    "two vertices, k = 600, 9,100 samples",
    "one vertex, k = 1,000, 26,001 samples",
    "100 contests",
    "60 runs of 120 blocks",
]


@pytest.mark.parametrize("case", THIN_CASES)
def test_tails_hold_where_the_chi_squared_tail_does_not(case):
    laws = study_tails.laws(study_tails.CASES[case]).values()

    def worst(column):
        levels = study_tails.LEVELS
        return max(study_tails.excess(law[0], law[column], at) for law in laws for at in levels)

    assert worst(1) <= 1 < worst(2)


@pytest.mark.parametrize(
    ("interval", "case"),
    [
        ("`independence`", "half repeated, 300 samples"),
        ("`independence`", "stuck in spells of 20, 1,000 samples"),
        ("`conditional`", "star, k = 8, half in 3 colors, 100 samples"),
        ("P[coalesce], widened", "0.8 or 0.2 by the run, 100 runs"),
    ],
)
def test_intervals_cover_a_real_effect(interval, case):
    assert covers(study_intervals.CASES[interval][case])


def test_an_interval_from_the_null_law_does_not_cover():
    assert not covers(lambda: study_intervals.blocks("coalescence", [0.9, 0.05], 100))


def covers(case):
    _, held, _ = study_intervals.coverage(case, REPEATS, np.random.default_rng(0))
    return len(held) == REPEATS and held.sum() >= stats.binom.ppf(1e-4, REPEATS, 0.95)


@pytest.mark.parametrize(("samples", "k"), [(30, 2), (30, 4), (45, 20)])
def test_the_bound_on_g_rests_on_its_true_moments(samples, k):
    rows, chances = study_tails.occupancies(samples, k)
    statistics = 2 * rows @ special.kl_div(np.arange(rows.shape[1]), samples / k)
    for tilt in 0.1, 0.4:
        moment = multinomial._log_moment((samples / k,), (k,), tilt)
        assert 0 <= moment - np.log(chances @ np.exp(tilt * statistics / 2)) < 1e-3


def test_rare_events_do_not_fail_the_conditional_test():
    """A t-test over runs fails here whenever no two leaves happen to share a color."""
    graph = nx.star_graph(3)
    results = [judged(graph, 2000, exact(graph, 2000, 300, seed)) for seed in range(50)]
    assert {each["conditional"].verdict for each in results} == {"too few samples"}
    assert judged(graph, 2000, exact(graph, 2000, 50_000))["conditional"].verdict == "pass"
