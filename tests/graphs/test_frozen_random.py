"""No graph here may change, whichever NumPy is installed."""

import hashlib

import numpy as np
import pytest

from perfexp.graphs.families import random_graphs
from perfexp.graphs.families.frozen_random import FrozenRandom

# (builder, arguments, seeds): the hashes are of the graphs that were released, on NumPy 2.4.
RELEASED = {
    ("gnp", (200, 0.03), (2714,)): "00611a242114",  # NumPy 2.5 draws another number of edges
    ("gnp", (200, 0.5), range(3)): "70815c24df72",  # by a shuffle
    ("gnp", (20, 0.9), range(50)): "0c392a873553",  # by Floyd's method, with many repeats
    ("gnp", (20, 1.0), (0,)): "17bb0227d443",
    ("gnp", (70000, 1e-06), (0,)): "b314579963a6",  # many draws are rejected
    ("gnp", (92683, 3e-05), (0,)): "a87940f746da",  # the bounds pass 2³²
    ("regular", (10, 3), range(50)): "b3d99cac1b2d",
    ("bipartite_regular", (6, 3), range(50)): "32440d8f85bc",
    ("barabasi_albert", (30, 2), range(10)): "0599b8830e45",
    ("geometric", (100, 0.1), range(3)): "e62d7e8df0d4",
}


def hash_of(builder, arguments, seeds):
    graphs = (getattr(random_graphs, builder)(*arguments, seed) for seed in seeds)
    return hashlib.sha256("".join(graph.digest for graph in graphs).encode()).hexdigest()[:12]


@pytest.mark.parametrize("case", RELEASED, ids=str)
def test_released_graphs_come_without_numpys_generator(case, monkeypatch):
    monkeypatch.delattr(np.random, "Generator")
    monkeypatch.delattr(np.random, "default_rng")
    assert hash_of(*case) == RELEASED[case]


@pytest.mark.skipif(np.lib.NumpyVersion(np.__version__) >= "2.6.0", reason="NumPy may differ")
@pytest.mark.parametrize("bound", [1, 2, 2**31 + 1, 2**32 - 1])  # the third rejects half its draws
def test_bounded_integers_are_numpys_and_leave_the_same_state(bound):
    ours, theirs = FrozenRandom(5), np.random.default_rng(5)
    assert ours.below(bound, 99).tolist() == theirs.integers(bound, size=99).tolist()
    assert ours.bits.state == theirs.bit_generator.state
