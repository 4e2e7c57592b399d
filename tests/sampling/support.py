"""Looking into a chain from Python, and a chi-squared test that shares no code with perfexp."""

import itertools

import numpy as np
from scipy.special import chdtrc

from perfexp.sampling.chain import Chain
from perfexp.sampling.coloring import Adjacency, new_coloring
from perfexp.sampling.lists.arrays import ArrayLists, array_lists
from perfexp.sampling.lists.masks import mask_lists
from perfexp.sampling.streams import derive_key, new_stream, start_stream

# Fewer than 10,000 p-values are held against this, so exact code fails one seed in 1,000.
LEVEL = 1e-7


def stream_of(seed, purpose=0):
    stream = new_stream()
    start_stream(stream, derive_key("test", seed), 0, 0, purpose)
    return stream


def chain_on(rows, k, delta, *, as_arrays=False, seed=0):
    """A chain in which vertex v looks at rows[v], whether or not those look back."""
    n, degrees = len(rows), np.array([len(row) for row in rows])
    indptr = np.concatenate([[0], np.cumsum(degrees)]).astype(np.uint32)
    indices = np.concatenate([np.asarray(row, np.uint32) for row in rows])
    in_arrays = as_arrays or k > 256
    lists = array_lists(k, np.full(n, delta + 8)) if in_arrays else mask_lists(k, n, delta)
    chi = new_coloring(n, k)._replace(stream=stream_of(seed, 2))
    graph = Adjacency(n, delta, indptr, indices)
    return Chain(graph, lists, stream_of(seed), stream_of(seed, 1), chi, np.zeros(1, np.uint8))


def set_list(lists, v, colors):
    if isinstance(lists, ArrayLists):
        everything = len(colors) == lists.k
        lists.lengths[v] = 0 if everything else len(colors)
        if not everything:
            lists.colors[lists.starts[v] :][: len(colors)] = colors
    else:
        row = lists.masks[2 * v : 2 * v + 2].view(np.uint8).reshape(2, -1)
        mask = sum(1 << int(color) for color in colors).to_bytes(row.shape[1], "little")
        row[:] = 0
        row[int(len(colors) > 1)] = list(mask)


def membership(lists, vertices):
    """A boolean matrix: whether each color is in the list of each of these vertices."""
    vertices = np.asarray(vertices)
    if not isinstance(lists, ArrayLists):
        rows = lists.masks.view(np.uint8).reshape(len(lists.masks) // 2, 2, -1)[vertices]
        bits = np.unpackbits(rows[:, 0] | rows[:, 1], axis=1, bitorder="little").astype(bool)
        assert not bits[:, lists.k :].any()
        return bits[:, : lists.k]
    member, lengths = np.zeros((len(vertices), lists.k), bool), lists.lengths[vertices]
    for i in range(max(lengths.max(), 1)):
        rows = np.flatnonzero(i < np.maximum(lengths, 1))
        colors = lists.colors[lists.starts[vertices[rows]] + i]
        assert not member[rows, colors].any()
        member[rows, colors] = True
    for row in np.flatnonzero(lengths < 0):
        member[row, lists.cover[: -lengths[row]]] = True
    return member


def p_uniform(outcomes, possible):
    """The p-value for outcomes uniform over `possible`, outside which none may lie."""
    possible = np.sort(possible)
    assert np.isin(outcomes, possible).all()
    assert len(outcomes) >= 10 * len(possible)
    counts = np.bincount(np.searchsorted(possible, outcomes), minlength=len(possible))
    chi_squared = ((counts - counts.mean()) ** 2).sum() / counts.mean()
    return chdtrc(len(possible) - 1, chi_squared) if len(possible) > 1 else 1.0


def proper_colorings(graph, k):
    """All of them, for a small networkx graph on 0, …, n − 1."""
    colorings = np.array(list(itertools.product(range(k), repeat=len(graph))))
    for u, v in graph.edges:
        colorings = colorings[colorings[:, u] != colorings[:, v]]
    return colorings


def is_proper(graph, colors):
    tails, heads = graph.edges()
    return bool((colors[..., tails] != colors[..., heads]).all())
