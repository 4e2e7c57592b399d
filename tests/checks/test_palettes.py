"""Under fixed and allowed colors, exact samples pass and biased ones fail."""

import itertools
import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.rejection import rejection_sample
from benchmarks.study_power import BOUNDARY, GRID, repaired
from perfexp import InputError, Sampler, check_samples
from perfexp.checks.battery import Battery, Tally
from perfexp.graphs.convert import as_graph
from perfexp.sampling.problem import Problem
from tests.checks.samples import is_calibrated, is_valid

LEFT_OUT = ["partitions", "per_vertex", "pooled", "independence"]
RING, UNEVEN = nx.cycle_graph(6), {0: [3], 1: [0, 1], 2: [1, 2, 3], 4: [0, 3]}


def exact(graph, k, size, allowed, seed=0):
    return rejection_sample(as_graph(graph), k, size, np.random.default_rng(seed), allowed)[0]


def failed(check):
    return {result.test for result in check.results if result.verdict == "fail"}


@given(
    st.builds(nx.gnp_random_graph, st.just(5), st.floats(0, 1), st.integers(0, 99)),
    st.dictionaries(st.integers(0, 4), st.sets(st.integers(0, 3), min_size=1, max_size=3)),
)
def test_every_coloring_is_counted_and_told_from_the_others(graph, allowed):
    every = itertools.product(*(allowed.get(v, range(4)) for v in graph))
    proper = [colors for colors in every if all(colors[v] != colors[w] for v, w in graph.edges)]
    if len(proper) > 1:
        battery = Battery(Problem.of(graph, 4, allowed=allowed), has_blocks=False)
        assert battery.design.colorings == len(proper)
        assert battery.tally(proper).sums["whole"].counts.tolist() == [1] * len(proper)


def test_exact_samples_pass_and_the_tests_left_out_are_named():
    colors = exact(RING, 4, 5000, UNEVEN)
    check = check_samples(RING, 4, colors, allowed=UNEVEN)
    verdicts = {result.test: result.verdict for result in check.results}
    assert verdicts == dict.fromkeys(["whole", "conditional", "preference"], "pass")
    assert check.left_out == LEFT_OUT and ", ".join(LEFT_OUT) in check.reason
    assert repr(check) == "<Check: pass, 5,000 samples, 3 tests passed, 4 left out>"
    assert {"whole", "conditional", "per_vertex"} <= failed(check_samples(RING, 4, colors))


def test_p_values_are_calibrated():
    def p_values(told):
        batches = np.split(exact(RING, 4, 300 * 200, UNEVEN), 300)
        battery = Battery(Problem.of(RING, 4, allowed=told), has_blocks=False)
        return np.array([[r.p_value for r in battery.tally(b).results()] for b in batches]).T

    whole, conditional, preference = p_values(UNEVEN)
    assert is_calibrated(whole) and is_calibrated(conditional) and is_valid(preference)
    assert not is_valid(p_values(UNEVEN | {4: [0, 2, 3]})[2])


def test_a_sampler_that_repairs_the_boundary_afterwards_fails():
    k, colors = 9, repaired(GRID, 9)(1500, 0, 0)
    assert "preference" in failed(check_samples(GRID, k, colors, fixed=BOUNDARY))
    draws = Sampler(GRID, k, fixed=BOUNDARY).sample(1500, seed=0)
    assert check_samples(GRID, k, draws, fixed=BOUNDARY).passed


@pytest.mark.parametrize("k", [3, 1_000_000])
def test_a_slight_liking_for_the_first_allowed_color_fails(k):
    graph, rng = nx.empty_graph(400), np.random.default_rng(0)
    allowed = dict.fromkeys(graph, (1, 2))
    fair, biased = (1 + (rng.random((200, 400)) > chance) for chance in (0.5, 0.52))
    assert check_samples(graph, k, fair, allowed=allowed).passed
    check = check_samples(graph, k, biased, allowed=allowed)
    assert failed(check) == {"preference"} and "the vertices together take color 1 " in check.reason


def test_a_bias_of_the_detectable_size_is_mostly_found():
    graph, rng, allowed = nx.empty_graph(70), np.random.default_rng(0), {0: [0, 1]}
    battery = Battery(Problem.of(graph, 2, allowed=allowed, fixed={1: 0}), has_blocks=False)

    def result(shift):
        colors = rng.integers(2, size=(2000, 70))
        colors[:, 0], colors[:, 1] = rng.random(2000) < 0.5 + shift, 0
        return battery.tally(colors).results()[0]

    size = result(0).detectable
    assert sum(result(size).p_value < 1e-8 for _ in range(40)) >= 27  # 1e-4 in the binomial's tail
    assert sum(result(size / 3).p_value < 1e-8 for _ in range(40)) <= 1


@pytest.mark.parametrize("color", [0, 2, 4, 6])
def test_a_color_outside_the_palette_is_named(color):
    check = check_samples(nx.path_graph("ab"), 8, [[7, 5], [7, color]], allowed={"b": [1, 3, 5]})
    assert check.verdict == "fail"
    assert check.reason == f"Row 2 gives vertex b the color {color}, which it may not take."


def test_colors_are_never_shifted():
    colors = exact(RING, 4, 100, UNEVEN)
    with pytest.raises(InputError, match=r"row 1 has color 4.*from 0 to 3"):
        check_samples(RING, 4, colors + 1, allowed=UNEVEN)


def test_a_single_coloring_leaves_nothing_to_test():
    check = check_samples(nx.path_graph(3), 2, [[1, 0, 1]] * 50, fixed={0: 1})
    assert (check.verdict, check.results) == ("nothing to test", [])


def test_tallies_add_up_and_keep_their_palettes():
    colors, blocks = exact(RING, 4, 200, UNEVEN), np.random.default_rng(0).geometric(0.5, 200)
    battery = pickle.loads(pickle.dumps(Battery(Problem.of(RING, 4, allowed=UNEVEN))))
    early, late = battery.tally(colors[:77], blocks[:77]), (colors[77:], blocks[77:])
    whole = Tally.from_bytes(early.to_bytes()) + battery.tally(*late, start=77)
    assert whole == battery.tally(colors, blocks)
    assert [r.test for r in whole.results()] == ["whole", "conditional", "preference", "geometric"]
    assert len(whole.frequencies) == len(battery.watched) == 0
    with pytest.raises(InputError, match="palettes"):
        early + Battery(Problem.of(RING, 4, fixed={0: 3})).tally(*late, start=77)
