import itertools
import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from numba import njit
from scipy.stats import chisquare

import perfexp
from perfexp.graphs.convert import as_graph
from perfexp.sampling.coloring import adjacency
from perfexp.sampling.methods.flip import LARGEST_CLUSTER, TICKETS, WINNING_TICKETS, flip
from perfexp.sampling.methods.start import proper_start, search
from tests.sampling.support import LEVEL, p_uniform, proper_colorings


@njit
def flip_transitions(graph, k, colorings, codes, digits):
    """Counts over every vertex, color and ticket: the transition matrix, times n·k·TICKETS."""
    counts = np.zeros((len(colorings), len(colorings)), np.int64)
    cluster, colors = np.empty(LARGEST_CLUSTER, np.int64), np.empty(graph.n, np.int32)
    for row in range(len(colorings)):
        for v in range(graph.n):
            for color in range(k):
                for ticket in range(TICKETS):
                    code = 0
                    for u in range(graph.n):
                        colors[u] = colorings[row, u]
                    flip(graph, colors, v, color, ticket, cluster)
                    for u in range(graph.n):
                        code += colors[u] * digits[u]
                    column = np.searchsorted(codes[:-1], code)
                    counts[row, column] += codes[column] == code
    return counts


def test_the_tickets_are_vigodas_probabilities():
    chances = [Fraction(size * won, TICKETS) for size, won in enumerate(WINNING_TICKETS)]
    assert chances[1:] == [Fraction(p) for p in ("1", "13/42", "1/6", "2/21", "1/21", "1/84")]


def test_flip_keeps_the_uniform_distribution_and_flips_clusters_at_their_rates():
    graph, k = nx.path_graph(7), 3
    colorings, digits = proper_colorings(graph, k), k ** np.arange(6, -1, -1)
    counts = flip_transitions(adjacency(as_graph(graph)), k, colorings, colorings @ digits, digits)
    assert (counts.sum(axis=1) == 7 * k * TICKETS).all()  # no step leaves the proper colorings
    assert (counts == counts.T).all()
    moved = (colorings[:, None] != colorings[None]).sum(axis=2)
    for size in range(1, LARGEST_CLUSTER + 1):
        assert set(counts[moved == size]) - {0} == {size * WINNING_TICKETS[size]}
    assert not counts[moved == 7].any()


@pytest.mark.parametrize("method", ["glauber", "flip"])
def test_a_baseline_mixes_at_its_default_length_and_not_in_one_sweep(method):
    graph, k, digits = nx.cycle_graph(4), 5, 5 ** np.arange(4)
    mixed, unmixed = (
        p_uniform(
            perfexp.Sampler(graph, k, method, sweeps=sweeps).sample(20_000, seed=0).colors @ digits,
            proper_colorings(graph, k) @ digits,
        )
        for sweeps in (None, 1)
    )
    assert unmixed < LEVEL < mixed


@pytest.mark.parametrize(("method", "factor"), [("glauber", 7 / 4), ("flip", 10 / 4.5)])
def test_a_baseline_defaults_to_its_mixing_bound_and_needs_sweeps_below_it(method, factor):
    graph = nx.petersen_graph()
    sampler = perfexp.Sampler(graph, 10, method)
    assert sampler.updates_per_block == math.ceil(10 * factor * math.log(1000))
    assert not sampler.exact and not sampler.guaranteed
    with pytest.raises(perfexp.TooFewColorsError, match="number of sweeps"):
        perfexp.Sampler(graph, 5, method)
    assert perfexp.Sampler(graph, 5, method, sweeps=3).sample(seed=0).updates[0] == 30


def chains_of(graph, colors, pair):
    return list(nx.connected_components(graph.subgraph(v for v in graph if colors[v] in pair)))


def swapped(colors, vertices, pair):
    return tuple(sum(pair) - color if v in vertices else color for v, color in enumerate(colors))


def glauber_law(graph, k, colors):
    for v in graph:
        free = set(range(k)) - {colors[w] for w in graph[v]}
        for color in free:
            yield swapped(colors, {v}, (colors[v], color)), 1 / len(graph) / len(free)


def flip_law(graph, k, colors):
    for v, color in itertools.product(graph, range(k)):
        pair = colors[v], color
        chain = next(each for each in chains_of(graph, colors, pair) if v in each)
        chance = [0, 1, 13 / 42, 1 / 6, 2 / 21, 1 / 21][len(chain)] / len(chain)
        yield swapped(colors, chain, pair), chance / len(graph) / k
        yield colors, (1 - chance) / len(graph) / k


def kempe_law(graph, k, colors):
    for order in itertools.permutations(range(k)):
        pairs = zip(order[::2], order[1::2], strict=False)
        chains = [(chain, pair) for pair in pairs for chain in chains_of(graph, colors, pair)]
        for coins in itertools.product([0, 1], repeat=len(chains)):
            after = colors
            for chain, pair in itertools.compress(chains, coins):
                after = swapped(after, chain, pair)
            yield after, 1 / math.factorial(k) / 2 ** len(chains)


@pytest.mark.parametrize("k", [3, 4, 5])
@pytest.mark.parametrize(
    ("method", "law"), [("glauber", glauber_law), ("flip", flip_law), ("kempe", kempe_law)]
)
def test_a_step_has_the_textbook_law(method, law, k):
    graph = nx.bull_graph()  # Δ = 3
    sampler = perfexp.Sampler(graph, k, method, sweeps=1 / 5)  # kempe rounds it up to 1
    for start in np.random.default_rng(0).choice(proper_colorings(graph, k), 3):
        sampler._plan = replace(sampler._plan, start=start.astype(np.int32))
        seen = Counter(map(tuple, sampler.sample(8000, seed=0).colors.tolist()))
        chances = Counter()
        for after, chance in law(graph, k, tuple(start.tolist())):
            chances[after] += chance
        chances = +chances
        assert seen.keys() <= chances.keys()
        counts, expected = [seen[each] for each in chances], 8000 * np.array([*chances.values()])
        assert chisquare(counts, expected).pvalue > LEVEL
        assert chisquare(counts).pvalue < LEVEL  # even weights on the same moves would not do


def test_kempe_needs_sweeps_and_mixes_where_single_vertices_are_frozen():
    graph, digits = nx.complete_multipartite_graph(2, 2, 2), 3 ** np.arange(6)
    with pytest.raises(perfexp.InputError, match="give it sweeps"):
        perfexp.Sampler(graph, 3, "kempe")
    frozen, mixed = (
        p_uniform(
            perfexp.Sampler(graph, 3, method, sweeps=30).sample(2000, seed=0).colors @ digits,
            proper_colorings(graph, 3) @ digits,
        )
        for method in ("glauber", "kempe")
    )
    assert frozen < LEVEL < mixed


@pytest.mark.parametrize(
    ("graph", "k", "is_forced"),
    [
        (perfexp.lattice("square", 7, periodic=True), 3, False),
        (perfexp.lattice("triangular", 9, periodic=True), 3, True),
        (as_graph(nx.heawood_graph()), 2, True),
        (as_graph(nx.sudoku_graph()), 9, False),
        (as_graph(nx.random_regular_graph(4, 200, seed=1)), 3, False),
    ],
)
def test_a_start_is_found_with_few_colors(graph, k, is_forced):
    colors, (tails, heads) = proper_start(graph, k), graph.edges()
    assert set(colors) == set(range(k)) and (colors[tails] != colors[heads]).all()
    assert (search(graph, k, forced=True) is not None) == is_forced


@pytest.mark.parametrize("method", ["glauber", "flip", "kempe"])
def test_the_search_for_a_start_ends(method):
    with pytest.raises(perfexp.TooFewColorsError, match="least k found to work is 3"):
        perfexp.Sampler(nx.cycle_graph(5), 2, method, sweeps=1)
