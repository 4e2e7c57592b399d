import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import perfexp
from tests.sampling.support import LEVEL, is_proper, p_uniform, proper_colorings

PATH = nx.path_graph("abcd")


def test_samples_are_uniform_over_the_colorings_that_respect_them():
    graph, digits = nx.circular_ladder_graph(3), 5 ** np.arange(6)
    possible = proper_colorings(graph, 5)
    possible = possible[(possible[:, 0] == 4) & np.isin(possible[:, 4], [0, 1, 2, 4])]
    allowed = {4: {0, 1, 2, 4}}
    sampler = perfexp.Sampler(graph, 5, fixed=pd.Series({0: 4}), allowed=allowed, sweeps=2)
    draws = sampler.sample(100_000, seed=0)
    assert sampler.method_used == "marginal" and draws.blocks.mean() > 1.3
    assert p_uniform(draws.colors @ digits, possible @ digits) > LEVEL
    assert p_uniform(draws.colors[draws.blocks == 1] @ digits, possible @ digits) < LEVEL


def test_palettes_that_restrict_nothing_change_nothing():
    expected = perfexp.sample_coloring(PATH, 7, seed=0)
    assert perfexp.sample_coloring(PATH, 7, seed=0, fixed={}, allowed={"a": range(7)}) == expected


def test_every_vertex_may_be_fixed():
    fixed = dict(zip("abcd", [0, 1, 0, 1], strict=True))
    assert perfexp.sample_coloring(PATH, 2, fixed=fixed) == fixed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fixed": {"b": 1, "c": 1}}, "'b' and 'c' are both fixed to color 1"),
        ({"fixed": {"b": 1}, "allowed": {"c": [1]}}, "'b' and 'c' are both fixed"),
        ({"allowed": {"d": []}}, "'d' is allowed no color"),
        ({"fixed": {"e": 0}}, "no vertex 'e'"),
        ({"fixed": {"a": 5}}, "'a' is given the color 5.* 0 to 4"),
        ({"allowed": {"a": [0, -1]}}, "'a' is given the color -1"),
        ({"fixed": {"a": "red"}}, "'a' is given the color 'red'"),
        ({"fixed": {"a": 0}, "allowed": {"a": [1, 2]}}, "'a' is fixed to color 0, which is not"),
        ({"fixed": [0, 1]}, "must map vertices to colors"),
        ({"fixed": {"a": 0}, "method": "jss"}, "jss cannot take .* Use auto or marginal"),
        ({"fixed": {"a": 0, "c": 1}, "allowed": {"b": [0, 1]}}, "No proper 5-coloring"),
        ({"allowed": dict.fromkeys("abcd", (0, 1)), "method": "marginal"}, "k did not help"),
    ],
)
def test_a_clash_is_refused_with_its_cause(arguments, message):
    with pytest.raises(perfexp.InputError, match=message):
        perfexp.Sampler(PATH, 5, **arguments)


def test_memory_does_not_grow_as_vertices_times_colors():
    n, k = 20_000, 100_000
    graph, palettes = perfexp.Graph.from_edges(n, range(n - 1), range(1, n)), {5: [7, k - 1]}
    perfexp.Sampler(PATH, k, fixed={"a": 0}).compile()
    tracemalloc.start()
    colors = perfexp.Sampler(graph, k, allowed=palettes).sample(seed=0).colors
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert is_proper(graph, colors) and colors[0, 5] in palettes[5]
    assert peak < 300 * (n + k) < n * k / 8
