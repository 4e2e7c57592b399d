"""Pins each method's samples. No hash here may change: a better stream gets a new method's name."""

import hashlib

import networkx as nx
import numpy as np
import pytest

import perfexp
from perfexp.graphs.families import random_regular

# (method, the graph's reach, k, sweeps): one row at least for each representation of the lists.
GOLDEN = {
    ("auto", 4, 20, None): "316632ca5b940ffa",
    ("auto", 4, 22, 4): "5591f200e30bdfca",
    ("auto", 10, 50, None): "b58e78d77c6fae42",
    ("auto", 16, 76, None): "497c591fa4d11cd9",
    ("auto", 30, 145, None): "9c9f246b15d28fd4",
    ("auto", 58, 275, None): "ff0ee1f191c607ee",
    ("auto", 2, 7, None): "b7f0726d83091c9e",
    ("marginal", 4, 20, None): "6971cc731efb02e8",
    ("marginal", 4, 15, None): "5d1cc700b99edc84",
    ("marginal", 2, 8, 3): "180e1acaea1ac657",
    ("marginal", 35, 140, None): "57b27c0733346196",
    ("marginal", 55, 300, None): "6cd4b70828f73aa8",
    ("marginal", 2, 300, None): "547f5586c21fc536",
    ("jss", 6, 35, None): "3b1f19b9ba759b6a",
    ("jss", 6, 35, 14): "135f616f62cd8366",
    ("jss", 50, 290, None): "785e994b615fd246",
    ("elimination", 1, 3, None): "0d109372cde16ad6",
    ("elimination", 2, 5, None): "94174da2c68cfc90",
    ("elimination", 2, 300, None): "72fe5e4660416eb0",
    ("elimination", 4, 14, None): "4122da37749e59b6",
    ("auto", 2, 4, None): "c5238bef2435e2a7",
    ("certified", 6, 31, None): "f72f986b4e88770a",
    ("certified", 6, 31, 5): "f2cfe83cb100a131",
    ("certified", 51, 259, None): "bd348e4f549a6ec0",
    ("bc20", 4, 26, None): "2a3e3efb7c84a8b5",
    ("huber", 2, 30, None): "d8ee223263f06864",
    ("huber", 2, 300, None): "02414b7f98a93622",
    ("glauber", 4, 20, None): "b4b0c8341fa21e1b",
    ("flip", 4, 20, None): "a24db4aabb819aa0",
    ("kempe", 4, 20, 10): "6bfe616dadb5ac2c",
    ("kempe", 4, 7, 10): "2bafe225a97e36fb",
    ("kempe", 4, 4, 10): "297e6a3e87fff283",  # the start is searched for
    ("glauber", 4, 7, 10): "7ec8ef00131c9565",
    ("glauber", 4, 4, 10): "05ee6197c4265ca6",
    ("flip", 4, 4, 10): "1565da35257a0cba",
    ("greedy", 4, 20, None): "7671de1055daa1ac",
    ("discard", 4, 20, None): "10de9181683b57b5",
    ("stop_early", 4, 20, None): "aa68c6114099d50d",
}


def fingerprint(method, reach, k, sweeps, **palettes):
    """On 120 vertices round a circle, each joined to `reach` later ones, and a pendant path."""
    steps = np.array([1 + i * 7 % 59 for i in range(reach)])
    tails, heads = np.repeat(np.arange(120), reach), (np.arange(120)[:, None] + steps) % 120
    graph = perfexp.Graph.from_edges(123, [*tails + 3, 0, 1], [*heads.ravel() + 3, 1, 2])
    return digest(perfexp.Sampler(graph, k, method, sweeps=sweeps, **palettes))


def digest(sampler):
    draws = sampler.sample(20, seed=2026)
    data = draws.colors.astype("<i4").tobytes() + draws.blocks.astype("<i8").tobytes()
    return hashlib.sha256(data).hexdigest()[:16]


@pytest.mark.parametrize("case", GOLDEN, ids=str)
def test_the_samples_are_the_released_ones(case):
    assert fingerprint(*case) == GOLDEN[case]


@pytest.mark.parametrize(("k", "pinned"), [(9, "b8d4f351a1984e14"), (300, "f03a8f91b2dddc76")])
def test_so_are_those_with_palettes(k, pinned):
    palettes = {"fixed": {5: 3}, "allowed": {0: [1], 9: range(6), 50: [0, k - 1]}}
    assert fingerprint("auto", 2, k, None, **palettes) == pinned


@pytest.mark.parametrize(("k", "pinned"), [(5, "e263b92828b8be73"), (300, "91283caf0bc9e0b5")])
def test_so_are_those_of_elimination_with_palettes_and_rows(k, pinned):
    palettes = {"fixed": {5: 3}, "allowed": {0: [1], 9: range(4), 50: [0, k - 1]}}
    assert fingerprint("elimination", 2, k, None, options={"rows": 300}, **palettes) == pinned


@pytest.mark.parametrize(
    ("graph", "k", "pinned"),
    [
        (perfexp.lattice("square", 40), 5, "ff6311fe5543aab8"),  # tables are shared
        (perfexp.lattice("honeycomb", 8, periodic=True), 3, "3363b860aa75a6b1"),
        (random_regular(120, 3, 0), 3, "96c842efaf72b9e0"),
        (
            nx.disjoint_union(nx.les_miserables_graph(), nx.complete_bipartite_graph(3, 200)),
            10,
            "d08cf442c4d5ecc0",
        ),
    ],
)
def test_so_are_the_choices_of_its_pilot(graph, k, pinned):
    assert digest(perfexp.Sampler(graph, k, "elimination")) == pinned


def test_so_is_a_start_that_took_repairs():
    across, down = (np.subtract.outer(each, each) for each in np.divmod(np.arange(36), 6))
    queens = perfexp.Graph.from_edges(36, *np.nonzero(across * down * (across**2 - down**2) == 0))
    start = perfexp.Sampler(queens, 7, "kempe", sweeps=0).sample(seed=0).colors[0]
    assert "".join(map(str, start)) == "253460460123035641621035346512512304"
