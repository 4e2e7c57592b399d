"""The closed forms of `certified` against enumeration, and its certificates."""

import itertools
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import perfexp
from perfexp.graphs.convert import as_graph
from perfexp.graphs.families import random_regular
from perfexp.sampling.certificate import Certificate
from perfexp.sampling.certified import bounds
from perfexp.sampling.certified.verifier import verified_seed_degree
from perfexp.sampling.methods import certified, least_guaranteed_k
from perfexp.sampling.problem import Problem
from tests.sampling.test_updates import shrink_suffices


def collapse_keeps_its_promise(delta, k):
    """With u later neighbors, and before them single lists, pairs, paths of two, and pendants."""
    for u in range(min(k - 2 * delta, delta) + 1):
        for q, paths in itertools.product(range(delta - u + 1), range((delta - u) // 2 + 1)):
            for pairs in range(delta - u - q - 2 * paths + 1):
                pendants = delta - u - q - 2 * paths - pairs
                listed = q + 2 * pairs + 3 * paths + pendants
                s = (max(delta, listed) + u if u else listed) - q
                h = min(pairs, max(listed - delta, 0) // 2) if u else pairs
                choices = k - q - pairs - paths
                if s * choices - h * (k - delta) > (k - delta) * choices:
                    return False
    return True


@pytest.mark.parametrize("delta", [*range(1, 33), 48])
def test_the_fewest_colors_are_enough_for_every_neighborhood_and_one_less_is_not(delta):
    k = bounds.fewest_colors(delta)
    assert all(collapse_keeps_its_promise(delta, more) for more in (k, k + 1, 3 * delta))
    assert 2 * (k - 1) <= 5 * delta or not collapse_keeps_its_promise(delta, k - 1)


def test_the_fewest_colors_never_exceed_those_of_jss():
    assert all(bounds.fewest_colors(delta) <= 8 * delta // 3 + 1 for delta in range(3000))
    assert bounds.fewest_colors(10**8) / 10**8 == pytest.approx((4 + 13**0.5) / 3, abs=1e-7)


@pytest.mark.parametrize("delta", [3, 4, 6, 8, 12, 17, 24])
def test_the_rate_of_the_seeds_is_that_of_the_worst_neighborhood(delta):
    """By SHRINK's own condition, and not by the closed form of its p."""
    k = bounds.fewest_colors(delta)
    b = k - 2 * delta

    def suffices(d, q, threes, p):
        s = min(delta - d, b) + max(delta, q + 2 * (d - q) + threes) - q
        return s <= k - delta or shrink_suffices(k - q, s, delta - q, 1, p)

    for most in range(1, b + 1):
        rate = bounds.seed_rate(delta, k, most)
        is_tight = not suffices(most, 0, most, rate - Fraction(1, 10**9))
        assert is_tight or rate == 0 or most < delta - b
        assert rate >= 1 or all(
            suffices(d, q, threes, rate * Fraction(threes, d))
            for d in range(1, most + 1)
            for q in range(d + 1)
            for threes in range(d - q + 1)
        )


def is_certificate_by_the_definition(graph, k, order, seeded):
    delta = max(degree for _, degree in graph.degree)
    b, seeds, rank = k - 2 * delta, set(order[:seeded]), {v: i for i, v in enumerate(order)}
    d = max((len(seeds & set(graph[v])) for v in seeds), default=0)
    return (
        2 * k > 5 * delta
        and collapse_keeps_its_promise(delta, k)
        and d <= b
        and (2 * d <= b or (2 * d - b) * (delta + 2 * d - 1) < delta * (k - delta))
        and all(sum(w not in seeds and rank[w] > rank[v] for w in graph[v]) <= b for v in graph)
    )


@given(st.permutations(range(8)), st.integers(0, 8), st.integers(0, 50), st.integers(-1, 1))
def test_the_verifier_is_the_definition(order, seeded, seed, spare):
    graph = nx.gnp_random_graph(8, 0.6, seed=seed)
    k = bounds.fewest_colors(as_graph(graph).max_degree) + spare
    degree = verified_seed_degree(as_graph(graph), k, Certificate(np.array(order), seeded))
    assert (degree is not None) == is_certificate_by_the_definition(graph, k, order, seeded)


@pytest.mark.parametrize(
    ("n", "k", "order", "seeded"),
    [
        (4, 8, [0, 1, 2, 2], 2),
        (4, 8, [0, 1, 2, 3], 1),
        (4, 8, [0, 1, 2, 3], 4),
        (6, 14, [0, 1, 2, 3, 4, 5], 5),
        (6, 13, [0, 1, 2, 3, 4, 5], 3),
    ],
    ids=["no order", "too few seeds", "too many", "seeds that never settle", "too few colors"],
)
def test_a_wrong_proposal_is_never_sampled_from(monkeypatch, n, k, order, seeded):
    monkeypatch.setattr(certified, "_proposal", lambda *_: Certificate(np.array(order), seeded))
    assert certified.plan(Problem.of(nx.complete_graph(n), k), None) is None


@pytest.mark.parametrize(("delta", "k"), [(3, 8), (8, 21), (12, 31), (24, 61), (48, 122)])
def test_random_regular_graphs_are_guaranteed_at_the_fewest_colors(delta, k):
    for seed in range(3):
        graph = random_regular(1000, delta, seed)
        assert least_guaranteed_k(graph, "certified") == k
        assert perfexp.Sampler(graph, k, "certified").guaranteed


def test_too_few_colors_name_the_least_k():
    with pytest.raises(perfexp.TooFewColorsError, match=r"least k found to work is 8\b"):
        perfexp.Sampler(nx.petersen_graph(), 7, "certified")


def test_the_block_is_just_long_enough_for_both_quarters():
    sampler = perfexp.Sampler(nx.complete_graph(4), 8, "certified")
    assert 4 * 0.9**sampler.sweeps <= 1 / 4 < 4 * 0.9 ** (sampler.sweeps - 1)
    assert not perfexp.Sampler(sampler.graph, 8, "certified", sweeps=sampler.sweeps - 1).guaranteed
    three_seeds = certified.schedule_of(sampler.graph, 8, Certificate(np.arange(4), 3))
    rounds = sum(stage.name == "seeds" for stage in three_seeds.opening)
    assert 3 * 0.8 ** (rounds - 1) <= 1 / 4 < 3 * 0.8 ** (rounds - 2)
