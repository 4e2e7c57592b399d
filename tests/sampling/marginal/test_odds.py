"""The compiled bounds and decodings, against weights worked out from their definition."""

from fractions import Fraction
from math import prod
from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba.extending import overload
from scipy.stats import binomtest

from perfexp.compiling.bits import load, single
from perfexp.compiling.decorators import inlined, kernel
from perfexp.compiling.machine import as_bool, as_int, span
from perfexp.graphs.convert import as_graph
from perfexp.sampling.marginal import block
from perfexp.sampling.marginal.arrays import sparse_scales
from perfexp.sampling.marginal.odds import Bounds
from perfexp.sampling.marginal.plan import MarginalPlan
from perfexp.sampling.marginal.updates import chance_to_keep
from perfexp.sampling.palettes import Palettes
from tests.sampling.support import LEVEL, stream_of

DRAWS = 20_000
ROUNDING = 1 + 1e-12


class Rows(NamedTuple):
    starts: np.ndarray
    colors: np.ndarray


class Scene(NamedTuple):
    """Vertex 0 is updated. Those from len(lists) on are summed out."""

    graph: nx.Graph
    k: int
    palettes: list
    lists: list
    colors: list

    def weights(self):
        def free_at(v):
            near = [w for w in self.graph[v] if 0 < w < len(self.lists)]
            return set(self.palettes[v]) - {self.colors[w] for w in near}

        tilting = [free_at(t) for t in self.graph[0] if t >= len(self.lists)]
        return {
            c: prod(Fraction(len(free), len(free) - (c not in free)) for free in tilting)
            for c in free_at(0)
        }


def scene_of(seed, summed, summed_palettes):
    rng = np.random.default_rng(seed)
    k, kept = int(rng.integers(4, 14)), int(rng.integers(2, 9))
    colors, graph = rng.integers(k, size=kept).tolist(), nx.empty_graph(kept + summed)

    def around(color, size):
        return sorted({color, *rng.choice(k, size, replace=False).tolist()})

    palettes = [around(color, k - rng.choice([0, 0, 1, 3])) for color in colors]
    sizes = rng.choice([0, 0, 1, 1, 2, 3, k], kept)
    lists = [[c for c in around(colors[v], sizes[v]) if c in palettes[v]] for v in range(kept)]
    graph.add_edges_from((0, w) for w in range(1, kept) if colors[w] != colors[0] and w % 3)
    for t in range(kept, kept + summed):
        palettes.append(around(0, k - rng.choice([0, 1]) * summed_palettes))
        others = rng.permutation(range(1, kept))[: rng.integers(min(len(palettes[t]) - 1, 5))]
        graph.add_edges_from((t, int(w)) for w in [0, *others])
    return Scene(graph, k, palettes, lists, colors)


def is_listed(lists, v, color):
    raise NotImplementedError("only compiled code calls it")


@overload(is_listed, jit_options={"_nrt": False})
def _is_listed(lists, v, color):
    def in_masks(lists, v, color):
        listed = load(lists.masks, 2 * v) | load(lists.masks, 2 * v + 1)
        return bool(listed & single(lists.masks, color))

    def in_arrays(lists, v, color):
        found = color < lists.prefixes[v]
        for i in range(lists.lengths[v]):
            found |= lists.colors[lists.starts[v] + i] == color
        return found

    return in_masks if "masks" in lists.fields else in_arrays


@kernel
def observe(*arguments):
    return _observe(*arguments)


@inlined
def _observe(chain, real, lists, colors, hasty, decoding, draws, bounds, counts):
    """The odds at vertex 0, and how often each color is decoded and lies in the new list."""
    scales, v = chain.scales, as_int(0)
    for w in range(chain.kept):
        scales.lists.set_colors(w, span(lists.colors, lists.starts[w], lists.starts[w + 1]))
        real.lists.set_one(w, colors[w])
    kept, summed = block._neighbors(chain, v, as_bool(False))
    odds = scales.odds_at(chain.graph, v, kept, summed, hasty)
    for c in range(len(counts)):
        bounds[c, 0], bounds[c, 1], bounds[c, 2], bounds[c, 3] = odds.bounds_of(c)
    truth = real.odds_at(chain.graph, v, kept, summed, hasty)
    for _ in range(draws):
        color = block._update(chain, v, hasty, truth, decoding)
        counts[color] += is_listed(scales.lists, v, color)
    return odds.totals


def flattened(rows):
    return Rows(
        np.cumsum([0, *map(len, rows)]), np.array([c for row in rows for c in row], np.int32)
    )


def observed(scene, as_arrays, hasty=False, draws=DRAWS):
    graph, k, kept = as_graph(scene.graph), scene.k, len(scene.lists)
    palettes = Palettes(*flattened([row if len(row) < k else [] for row in scene.palettes]))
    plan = MarginalPlan(graph, np.arange(graph.n), k, palettes, kept)
    chain, real = plan.new_chain()._replace(stream=stream_of(0)), plan.new_chain().scales
    if as_arrays:
        scales, real = (sparse_scales(k, palettes, np.full(graph.n, k)) for _ in range(2))
        chain = chain._replace(scales=scales)
    bounds, counts = np.zeros((k, 4)), np.zeros(k, np.int64)
    state = flattened(scene.lists), np.array(scene.colors), hasty, stream_of(0, 1)
    totals = observe(chain, real, *state, draws, bounds, counts)
    return totals, [Bounds(*row) for row in bounds], counts


def least_p(counts, weights):
    total = sum(weights.values())
    assert set(np.flatnonzero(counts)) <= set(weights)
    tests = (binomtest(counts[c], counts.sum(), float(w / total)) for c, w in weights.items())
    return min(test.pvalue for test in tests) * len(weights)


@pytest.mark.parametrize("kind", ["even", "hasty", "tilted", "sparse"])
@settings(max_examples=150)
@given(seed=st.integers(0, 2**32), summed=st.integers(1, 4))
def test_the_decoders_inequalities_hold_and_its_law_is_right(kind, seed, summed):
    summed = {"tilted": summed, "sparse": summed - 1}.get(kind, 0)
    scene = scene_of(seed, summed, summed_palettes=kind != "sparse")
    weights = scene.weights()
    totals, bounds, counts = observed(scene, kind == "sparse", kind == "hasty")
    for color, weight in weights.items():
        low, high, base, _ = bounds[color]
        assert base <= low <= weight * ROUNDING and weight <= high * ROUNDING  # so 0 ≤ r ≤ x
    assert all(color in weights for color, bound in enumerate(bounds) if bound.is_plain)
    assert sum(bounds[color].base for color in weights) == pytest.approx(totals.base)
    assert sum(bound.high - bound.base for bound in bounds) == pytest.approx(totals.rest)
    assert sum(bound.high > 0 for bound in bounds) - len(weights) <= totals.most_taken
    total = float(sum(weights.values()))
    assert totals.base + totals.floor <= total * ROUNDING
    if totals.floor and totals.base:
        assert 0 <= chance_to_keep.py_func(totals, total) <= ROUNDING  # so H ≥ Σr/Z
    assert counts.sum() == DRAWS and least_p(counts, weights) > LEVEL


def test_the_same_test_rejects_weights_without_the_tilts():
    scene = scene_of(1, 4, summed_palettes=True)
    assert len(set(scene.weights().values())) > 1
    assert least_p(observed(scene, False)[2], dict.fromkeys(scene.weights(), 1)) < LEVEL


@pytest.mark.parametrize("as_arrays", [False, True])
@pytest.mark.parametrize("spokes", [600, 4000])
def test_a_hub_keeps_its_weights_in_range(as_arrays, spokes):
    """Colors 0 and 1 both gain (3/2)^spokes, far past the largest float, and 1 once more."""
    graph, colors = nx.empty_graph(4), [0, 0, 1, 1]
    for t, end in enumerate([1, 2] * spokes + [3], start=4):
        graph.add_edges_from([(0, t), (end, t)])
    scene = Scene(graph, 4, [range(4)] * len(graph), [[0], [0], [1], [1, 3]], colors)
    counts = observed(scene, as_arrays, draws=1000)[2]
    assert least_p(counts, {0: 2, 1: 3}) > LEVEL


@pytest.mark.parametrize("leaves", [5, 20, 50, 53, 54, 60, 300, 1500])
@pytest.mark.parametrize("neighbors_list", [[2, 3, 9], [0, 2, 3], [2, 3], list(range(10))])
def test_weights_that_differ_by_many_powers_of_two_keep_their_law(leaves, neighbors_list):
    """Each leaf doubles the weight of every color but 0, so the least weight is next to nothing."""
    palettes = [[0, 2, 3, 4, 5, 6], range(10), *[[0, 1]] * leaves]
    scene = Scene(nx.star_graph(leaves + 1), 10, palettes, [[0], neighbors_list], [0, 2])
    assert least_p(observed(scene, False, draws=2000)[2], scene.weights()) > LEVEL
