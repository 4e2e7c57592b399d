"""The kernel of `certified`: its updates, its promises, and whole samples."""

import itertools
import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy.stats import binom, binomtest, chisquare

import perfexp
from perfexp.graphs.convert import as_graph
from perfexp.sampling.certificate import Certificate
from perfexp.sampling.certified import bounds
from perfexp.sampling.certified.chain import CertifiedChain
from perfexp.sampling.chain import DISJOINT
from perfexp.sampling.methods import certified
from perfexp.sampling.phases import COLLAPSE, SWEEP, run_phase
from tests.sampling.support import (
    LEVEL,
    chain_on,
    is_proper,
    membership,
    p_uniform,
    proper_colorings,
    set_list,
)
from tests.sampling.test_exactness import HARD

EITHER_STORAGE = pytest.mark.parametrize("as_arrays", [False, True])


class Trials:
    """Many vertices see neighbors with these lists, and `later` more that they COMPRESS."""

    def __init__(self, lists, later, k, as_arrays, count=10_000):
        self.first, self.end = len(lists), len(lists) + count
        row = [*range(self.first), *range(self.end, self.end + later)]
        rows = [[]] * self.first + [row] * count + [[]] * later
        self.chain = CertifiedChain(*chain_on(rows, k, len(row), as_arrays=as_arrays or k > 32))
        for w, colors in enumerate(lists):
            set_list(self.chain.lists, w, colors)

    def new_lists(self, phase=COLLAPSE, replay=False):
        run_phase(self.chain, phase, DISJOINT, self.first, self.end, replay)
        return membership(self.chain.lists, range(self.first, self.end))

    def decoded(self, coloring):
        self.chain.chi.colors[: self.first] = coloring
        return self.new_lists(replay=True), self.chain.chi.colors[self.first : self.end]


def apart(size, count):
    return np.arange(size * count).reshape(count, size).tolist()


@EITHER_STORAGE
@pytest.mark.parametrize(
    ("lists", "k", "longest"),
    [
        ([[0, 1], [2, 3], [3, 4]], 8, 2),
        ([[0, 1], [2, 3], [4, 5], [5, 6]], 10, 2),
        ([[0], [1, 2], [3, 4], [4, 5], [0, 6]], 11, 2),
        ([[0, 1, 2], [3, 4], [5, 6], [7, 8]], 11, 2),
        ([[0, 1, 2], [3, 4, 5], [5, 6]], 8, 3),
        ([[0], [1, 2, 3], [3, 4, 5], [5, 6, 7]], 10, 3),
        ([[0, 1, 2], [3, 4, 5], [5, 6, 7]], 8, 4),
        ([[0, 1, 2, 3], [3, 4, 5, 6], [7, 8], [0, 8]], 10, 5),
    ],
    ids=["floor", "tight", "taken", "three", "triple", "triple, taken", "all listed", "permute"],
)
def test_every_coloring_in_the_lists_decodes_uniformly(lists, k, longest, as_arrays):
    trials = Trials(lists, 0, k, as_arrays)
    for coloring in itertools.product(*lists):
        member, decoded = trials.decoded(coloring)
        assert member[np.arange(len(decoded)), decoded].all()
        assert member.sum(axis=1).max() == longest
        assert p_uniform(decoded, np.setdiff1d(range(k), coloring)) > LEVEL


def test_that_check_rejects_a_decoding_that_takes_any_free_color_of_a_triple():
    member, _ = Trials([[0, 1, 2], [3, 4, 5], [5, 6]], 0, 8, False).decoded([0, 5, 5])
    member[:, [0, 5]] = False
    decoded = (member * np.random.default_rng(0).random(member.shape)).argmax(axis=1)
    assert p_uniform(decoded, np.setdiff1d(range(8), [0, 5])) < LEVEL


@pytest.mark.parametrize("lists", [apart(2, 5), apart(3, 5), apart(5, 5)])
def test_lists_do_not_depend_on_the_coloring_or_on_replaying(lists):
    forward = Trials(lists, 3, 26, False, 500).new_lists()
    for pick in (min, max):
        replayed, _ = Trials(lists, 3, 26, False, 500).decoded(list(map(pick, lists)))
        assert np.array_equal(replayed, forward)


@EITHER_STORAGE
@pytest.mark.parametrize("delta", [3, 5, 7, 8, 11, 12])
def test_the_collapse_leaves_two_colors_beside_the_worst_neighbors(delta, as_arrays):
    k = bounds.fewest_colors(delta)
    for later in range(k - 2 * delta + 1):
        for paths, singles in itertools.product(range((delta - later) // 2 + 1), range(2)):
            if (pairs := delta - later - 2 * paths - singles) >= 0:
                middles = range(2 * pairs + 1, 2 * pairs + 3 * paths, 3)
                bent = [[middle, middle + side] for middle in middles for side in (-1, 1)]
                lists = apart(2, pairs) + bent + [[k - 1]] * singles
                assert Trials(lists, later, k, as_arrays, 400).new_lists().sum(axis=1).max() <= 2


@pytest.mark.parametrize(("delta", "later"), [(5, 1), (7, 1), (11, 2), (48, 11)])
def test_the_collapse_breaks_its_promise_with_one_color_less(delta, later):
    k, pairs = bounds.fewest_colors(delta), apart(2, delta - later)
    assert Trials(pairs, later, k, False).new_lists().sum(axis=1).max() == 2
    assert Trials(pairs, later, k - 1, False, 40_000).new_lists().sum(axis=1).max() == 3


@pytest.mark.parametrize("delta", [3, 8, 12, 24])
def test_a_seed_among_triples_keeps_three_colors_at_most_at_the_proven_rate(delta):
    k = bounds.fewest_colors(delta)
    degree = k - 2 * delta
    rate = float(bounds.seed_rate(delta, k, degree))
    # The bound is attained when no COMPRESS adds a color that is listed already.
    new = math.prod((k - 3 * degree - i) / (k - delta) for i in range(delta - degree))
    for threes in range(degree + 1):
        lists = [colors[: 3 if i < threes else 2] for i, colors in enumerate(apart(3, degree))]
        sizes = Trials(lists, delta - degree, k, False, 3000).new_lists().sum(axis=1)
        assert sizes.max() <= 3
        assert (sizes == 3).sum() <= binom.isf(LEVEL, 3000, rate * threes / degree)
    assert (sizes == 3).sum() >= binom.ppf(LEVEL, 3000, rate * new)


def test_a_sweep_beside_paths_stays_undecided_at_exactly_the_proven_rate():
    lists = [[middle, middle + side] for middle in range(1, 18, 3) for side in (-1, 1)]
    sizes = Trials(lists, 0, 31, False).new_lists(SWEEP).sum(axis=1)
    undecided = int((sizes == 2).sum())
    assert binomtest(undecided, len(sizes), float(bounds.sweep_rate(12, 31))).pvalue > LEVEL


def hasty_sampler(graph, k, seeded, rounds):
    """The first vertices are the seeds, and get only so many sweeps."""
    sampler = perfexp.Sampler(graph, k, "certified")
    certificate = Certificate(np.arange(len(graph), dtype=np.int32), seeded)
    schedule = certified.schedule_of(sampler.graph, k, certificate)
    opening = (*schedule.opening[:rounds], schedule.opening[-1])
    sampler._plan = replace(schedule, opening=opening).with_sweeps(2 if rounds else 3)
    return sampler


def p_partitions(colors, graph, k):
    def codes(colorings):
        first_alike = (colorings[:, :, None] == colorings[:, None, :]).argmax(axis=2)
        return first_alike @ len(graph) ** np.arange(len(graph))

    cells, sizes = np.unique(codes(proper_colorings(graph, k)), return_counts=True)
    counts = np.bincount(np.searchsorted(cells, codes(colors)), minlength=len(cells))
    return chisquare(counts, sizes / sizes.sum() * len(colors)).pvalue


@pytest.mark.parametrize(
    ("graph", "k", "sweeps"),
    [(nx.complete_graph(4), 8, 2), (nx.cycle_graph(5), 6, 1), (nx.complete_graph(2), 3, 0)],
)
def test_uniform_over_all_colorings_when_blocks_fail_often(graph, k, sweeps):
    draws = perfexp.Sampler(graph, k, "certified", sweeps=sweeps).sample(100_000, seed=1)
    digits = k ** np.arange(len(graph))
    assert draws.blocks.mean() > 1.3
    assert p_uniform(draws.colors @ digits, proper_colorings(graph, k) @ digits) > LEVEL


@pytest.mark.parametrize(("rounds", "longer"), [(1, "three"), (0, "more")])
def test_uniform_when_the_fallback_runs_and_not_if_failed_blocks_are_dropped(rounds, longer):
    graph = nx.empty_graph(6)
    graph.add_edges_from(itertools.product([0, 1, 4], [2, 3, 5]))
    sampler = hasty_sampler(graph, 8, 4, rounds)
    collapses = [sampler.trace(seed=seed)[rounds : rounds + 2] for seed in range(300)]
    undone = 0 if rounds else 2  # the two other vertices start with every color
    assert any(getattr(now, longer) > getattr(old, longer) - undone for old, now in collapses)
    draws = sampler.sample(300_000, seed=1)
    assert draws.blocks.mean() > 2 and is_proper(sampler.graph, draws.colors)
    assert p_partitions(draws.colors, graph, 8) > LEVEL
    assert p_partitions(draws.colors[draws.blocks == 1], graph, 8) < LEVEL


def test_blocks_coalesce_on_hard_graphs_at_the_fewest_colors():
    for graph in map(as_graph, [*HARD, nx.empty_graph(0), nx.empty_graph(3)]):
        k = certified.least_k(graph)
        assert k == bounds.fewest_colors(graph.max_degree)
        if k <= 32:  # more colors would compile another kernel
            sampler = perfexp.Sampler(graph, k, "certified")
            draws = sampler.sample(100, seed=0)
            assert sampler.guaranteed and is_proper(graph, draws.colors)
            assert draws.blocks.mean() <= 2
