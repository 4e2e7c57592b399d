import pickle
from dataclasses import astuple
from functools import reduce
from itertools import pairwise
from operator import add

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from perfexp import InputError
from perfexp.checks.battery import Battery, Tally
from perfexp.checks.proper import ImproperColoringError
from perfexp.checks.sums import exact_sum
from perfexp.checks.verdicts import judge
from perfexp.sampling.problem import Problem
from tests.checks.samples import exact

CYCLE = nx.cycle_graph(5)
COLORS = exact(CYCLE, 4, 200)
BLOCKS = np.random.default_rng(0).geometric(0.4, 200)
BATTERY = Battery(Problem.of(CYCLE, 4), guaranteed=True)


def part(start, stop):
    return BATTERY.tally(COLORS[start:stop], BLOCKS[start:stop], start=start)


@given(st.lists(st.integers(0, 200), max_size=8), st.randoms())
def test_any_batches_in_any_order_give_the_same_tally(cuts, random):
    parts = [part(*ends) for ends in pairwise([0, *sorted(cuts), 200])]
    random.shuffle(parts)
    stored = [Tally.from_bytes(each.to_bytes()) for each in parts]
    assert reduce(add, stored).to_bytes() == part(0, 200).to_bytes()
    assert repr(reduce(add, parts).results()) == repr(part(0, 200).results())


def test_thinned_runs_do_not_depend_on_the_batches():
    colors, battery = exact(CYCLE, 4, 800), Battery(Problem.of(CYCLE, 4), has_blocks=False)
    whole = battery.tally(colors, start=99_600)
    early = battery.tally(colors[:403], start=99_600)
    assert whole == early + battery.tally(colors[403:], start=100_003)
    assert [r.samples for r in whole.results() if r.test == "conditional"] == [400 + 400 // 8]


def test_adding_leaves_its_operands_alone():
    left = part(0, 100)
    assert (left + part(100, 200)).samples == 200
    assert left == part(0, 100) != part(0, 101)


def test_runs_cannot_count_twice_and_graphs_cannot_mix():
    with pytest.raises(InputError, match="Run 90 is in both"):
        part(0, 100) + part(90, 120)
    with pytest.raises(InputError, match="different graphs"):
        part(0, 100) + Battery(Problem.of(CYCLE, 5)).tally(COLORS, BLOCKS, start=100)


def test_frequencies_are_the_counts_of_the_watched_vertices():
    graph = nx.path_graph(100)
    colors, battery = exact(graph, 40, 50), Battery(Problem.of(graph, 40), has_blocks=False)
    counts = [np.bincount(colors[:, v], minlength=40) for v in battery.watched]
    assert len(battery.watched) == 32
    assert np.array_equal(battery.tally(colors).frequencies, counts)


def test_a_tally_does_not_grow_with_the_runs():
    tally = reduce(add, (BATTERY.tally(COLORS, BLOCKS, start=200 * i) for i in range(500)))
    assert tally.samples == 100_000
    assert len(tally.to_bytes()) < 2 * len(part(0, 200).to_bytes()) < 3000


def test_a_pickled_battery_tallies_alike():
    assert pickle.loads(pickle.dumps(BATTERY)).tally(COLORS, BLOCKS) == part(0, 200)


def test_a_tally_of_the_first_version_is_still_read():
    tally = Tally.from_bytes(bytes.fromhex(FIRST_VERSION))
    colors = np.tile([[0, 1, 0], [0, 1, 2], [2, 0, 1]], (40, 1))
    battery, blocks = (
        Battery(Problem.of(nx.path_graph(3), 3), guaranteed=True),
        np.tile([1, 1, 4], 40),
    )
    fresh, more = battery.tally(colors, blocks), battery.tally(colors, blocks, start=120)
    assert tally.frequencies.tolist() == [[80, 0, 40], [40, 80, 0], [40, 40, 40]]
    for old, new in (tally, fresh), (more + tally, fresh + more):
        assert len(old.results()) == 8
        for stored, today in zip(judge(old.results()), judge(new.results()), strict=True):
            assert (stored.test, stored.verdict) == (today.test, today.verdict)
            if stored.test != "conditional":  # it drew other decoys
                assert repr(astuple(stored)[:4]) == repr(astuple(today)[:4])
                assert stored.detail == today.detail
            # It lacks the sums for these two intervals, which are then not given.
            if stored.test in ("conditional", "independence"):
                assert np.isnan(stored.low) and today.low < stored.estimate < today.high


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"", "not a stored"), (b"tally\x04abc", "newer perfexp"), (b"tally\x01abc", "damaged")],
)
def test_bad_bytes_are_refused(data, message):
    with pytest.raises(InputError, match=message):
        Tally.from_bytes(data)


def test_an_improper_coloring_is_named_even_across_processes():
    colors = COLORS.copy()
    colors[7] = [0, 1, 2, 2, 3]
    with pytest.raises(ImproperColoringError) as caught:
        BATTERY.tally(colors, BLOCKS, start=1000)
    message = str(pickle.loads(pickle.dumps(caught.value)))
    assert "Run 1007" in message and "edge 2 – 3 have color 2" in message


@pytest.mark.parametrize(
    ("colors", "blocks"),
    [
        (COLORS + 1, BLOCKS),
        (COLORS - 1, BLOCKS),
        (COLORS[:, 1:], BLOCKS),
        (COLORS / 2, BLOCKS),
        (COLORS, None),
        (COLORS, BLOCKS - 1),
    ],
)
def test_bad_batches_are_refused(colors, blocks):
    with pytest.raises(InputError):
        BATTERY.tally(colors, blocks)


def test_sums_are_exact_past_the_digits_of_a_float():
    assert exact_sum(np.array([2.0**70, 1.0, 1.0])) == 2**70 + 2


FIRST_VERSION = """
74616c6c7901785edd51518e82400c75e37e6c3c46bff8680c0c445d2fa1ff8698110a4c44c60ca3688c67d93deab6ea
66c5232cc940e7bdf6b57d5c20a7d6940dcc2f909b925a0f7328269b587d86c5741aeb224f142070428cb0bdbd3bedb3
8af25bbcd7ce1b6f6cd3c27c15628811462942a5dbb5dd53b3ee74bd65cabb03ddd14d6db33fa43c68a71b4fa2263957
84d63b127d1164c54885281f0c535c296990a6dca03dec38e102bf722a09f1711917dad422b882cab4de964eef800b13
2ecb6c93dfc6d5f59863cffbb24c14aa3e955366cf424c923e613b36425a3d0bb9836c2f83f6e0a376463719b14ff104
c13439b123393134d6a523da5123dd675cd723dbca1442ac403ba7cf8009ce78f69ed5cfabcdd824e1c9ad8fe43c9d9e
4a23854a7ec8deda87270f4d15a11247eec4786f3b72ea3ecc3314c3fc0549ee495dc5752f1eab04e330bd5e4783e132
f85a2c82b7f760b91c04819ce0fbb41c7e8c3818fcbbe70783a8c870
"""
