"""U·q(x) ≥ 1 in exact fractions, with q read from the stored laws by code that shares nothing."""

import itertools
import math
from decimal import Context
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from perfexp import InputError
from perfexp.sampling.elimination import core, steps
from perfexp.sampling.elimination.core import Core
from perfexp.sampling.elimination.layout import Layout
from perfexp.sampling.elimination.steps import Elimination
from perfexp.sampling.elimination.tables import UNIT, Table
from perfexp.sampling.elimination.trials import Trials
from perfexp.sampling.problem import NoColoringError, Problem
from perfexp.sampling.streams import derive_key


def laws_of(problem, rows, small=0):
    return Elimination(Layout(Core.of(problem), small), rows).run(lambda _: None)


def chance(laws, vertices, colors):
    """q of these vertices. `colors` is in the order of drawing."""
    k, *arrays = laws.lookups
    scope_at, scopes, levels, neighbor_at, neighbors, palette_at, palettes, weight_at, pool = arrays
    q = Fraction(1)
    for v in vertices:
        classes, row, width = {}, 0, 1
        for place in range(scope_at[v], scope_at[v + 1]):
            label = classes.setdefault(colors[scopes[place]], len(classes))
            row, width = int(pool[levels[place] + row * width + label]), min(width + 1, k)
        taken = {colors[w] for w in neighbors[neighbor_at[v] : neighbor_at[v + 1]]}
        free = {*(palettes[palette_at[v] : palette_at[v + 1]].tolist() or range(k))} - taken
        weights = {
            c: int(pool[weight_at[v] + row * width + classes.get(c, len(classes))]) for c in free
        }
        q *= Fraction(weights[colors[v]], sum(weights.values()))
    return q


def bound(part):
    """A fraction just below U."""
    context = Context(prec=50)
    return Fraction(context.power(2, context.divide(part.log_bound, UNIT))) * (
        1 - Fraction(1, 10**45)
    )


def all_colorings(graph, palettes):
    found = [()]
    for v, palette in enumerate(palettes):
        earlier = [w for w in graph[v] if w < v]
        found = [(*x, c) for x in found for c in palette if all(x[w] != c for w in earlier)]
    return found


def least_product(laws, colorings):
    """Of U·q. The peeled vertices, which are not accepted, must give all the same chance."""
    anchors, products, rest = laws.layout.core.anchors, [], set()
    for coloring in colorings:
        colors = np.pad(anchors, (0, len(coloring)))
        colors[laws.vertices] = coloring
        products += [
            bound(part) * chance(laws, part.vertices, colors.tolist()) for part in laws.parts
        ]
        rest.add(chance(laws, laws.peeled, colors.tolist()))
    assert rest <= {Fraction(1, math.prod(laws.layout.core.factors.tolist()))}
    return min(products, default=1)


@st.composite
def problems(draw):
    n, k = draw(st.integers(4, 8)), draw(st.integers(2, 4))
    graph = nx.gnm_random_graph(n, draw(st.integers(n, n * k // 2 + 1)), draw(st.integers(0, 999)))
    some = st.sets(st.integers(0, k - 1), min_size=1)
    allowed = draw(st.just({}) | st.dictionaries(st.integers(0, n - 1), some))
    return graph, k, allowed


@settings(max_examples=150)
@given(problems(), st.sampled_from([1, 2, 3, 5, 12]), st.data())
def test_the_bound_holds_for_any_graph_palettes_order_and_cut(case, rows, data):
    graph, k, allowed = case
    colorings = all_colorings(graph, [allowed.get(v, range(k)) for v in graph])
    assume(len(colorings) <= 1500)
    rank = data.draw(st.permutations(range(len(graph) + k))).index
    with pytest.MonkeyPatch.context() as patch:
        order = "perfexp.sampling.elimination.layout.narrow_front"
        patch.setattr(order, lambda left: sorted(left, key=rank))
        patch.setattr(core, "_MOST_BARRED", data.draw(st.sampled_from([0, 32])))  # lists or anchors
        patch.setattr(steps, "_SHARING_LOSS", data.draw(st.sampled_from([0.25, 8])))
        try:
            laws = laws_of(Problem.of(graph, k, allowed=allowed), rows)
        except (NoColoringError, InputError):  # the second for two neighbors fixed to one color
            assert not colorings
        else:
            assert least_product(laws, colorings) >= 1


PRISM = nx.circular_ladder_graph(5)


@pytest.mark.parametrize("rows", [1, 3, 8, 1000])
def test_the_bound_is_above_the_count_just_where_there_is_a_cut(rows):
    laws, colorings = laws_of(Problem.of(PRISM, 3), rows), all_colorings(PRISM, [range(3)] * 10)
    assert least_product(laws, colorings) >= 1
    assert laws.has_cut == (rows < 1000) == (bound(laws.parts[0]) > 1.000001 * len(colorings))


def test_a_cut_that_is_no_bound_is_caught_here_and_in_a_trial(monkeypatch):
    def too_low(*arguments, cut=steps.cut):
        close, far, lost = cut(*arguments)
        return Table(close.edges, close.logs - UNIT), far, lost

    monkeypatch.setattr(steps, "cut", too_low)
    laws = laws_of(Problem.of(PRISM, 3), 8)
    assert least_product(laws, all_colorings(PRISM, [range(3)] * 10)) < 1
    with pytest.raises(AssertionError, match="above its bound"):
        Trials(laws, np.zeros(1, np.uint8)).many(laws.parts[0], derive_key("test"), 0, 200)


@pytest.mark.parametrize(
    ("graph", "k", "allowed", "rows"),
    [
        (nx.grid_2d_graph(30, 30), 4, None, 40),  # 1/q is far beyond a float
        (PRISM, 4, {0: [1], 3: [0, 2], 7: [1, 2, 3]}, 4),
        (PRISM, 50, {0: [1, 2], 1: [2, 3], 5: range(40)}, 4),  # only seen colors are weighed
    ],
)
def test_a_trial_is_weighed_by_the_chance_that_it_had(graph, k, allowed, rows):
    laws = laws_of(Problem.of(graph, k, allowed=allowed), rows)
    trials, (part,) = Trials(laws, np.zeros(1, np.uint8)), laws.parts
    numbers, powers = trials.many(part, derive_key("test"), 0, 8)
    assert numbers.any()
    for lane in np.flatnonzero(numbers):
        q = chance(laws, part.vertices, trials.colors[:, lane].tolist())
        weight = Fraction(numbers[lane]) * Fraction(2) ** int(powers[lane])
        assert float(weight * bound(part) * q) == pytest.approx(1, abs=1e-12)


def test_the_bound_holds_where_the_products_around_hubs_leave_the_range_of_floats():
    graph = nx.complete_bipartite_graph(2, 3000)  # the hubs differ with a chance of 2⁻³⁰⁰⁰
    colorings = [(*hubs, *[2] * 3000) for hubs in itertools.product([0, 1], repeat=2)]
    assert least_product(laws_of(Problem.of(graph, 3), 1000, small=5), colorings) >= 1
