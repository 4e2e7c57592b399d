"""A graph family, three samplers and an observable of your own. `repair` is subtly biased.

    cd examples
    perfexp run graph=mine:wheel graph.spokes=5 k=6 method=auto,mine:rejection,mine:repair \\
        observe=mine:used runs=5000 out=wheels

Every coloring of `repair` is proper, and each vertex takes each color equally often. Yet the sweep
finds that they are not uniform, while `auto` and `rejection` pass.
"""

import networkx as nx
import numpy as np

import perfexp


def wheel(*, spokes, seed):
    return nx.wheel_graph(spokes + 1)


def rejection(graph, k, rng):
    """Exact: color at random, and start afresh until no edge clashes."""
    tails, heads = graph.edges()
    tries = 1
    while ((colors := rng.integers(k, size=graph.n))[tails] == colors[heads]).any():
        tries += 1
    return colors, tries


def repair(graph, k, rng):
    """Biased: it recolors only the ends of the edges that clash.

    The colors that it keeps are known not to have clashed, so they are no longer a fair draw.
    """
    tails, heads = graph.edges()
    colors = rng.integers(k, size=graph.n)
    while (clashes := colors[tails] == colors[heads]).any():
        ends = np.union1d(tails[clashes], heads[clashes])
        colors[ends] = rng.integers(k, size=len(ends))
    return colors


def chain(graph, k, rng, *, steps=10):
    """Nearly uniform after enough steps, each of which recolors one vertex if it can."""
    neighbors = graph.to_networkx()
    colors = nx.greedy_color(neighbors)
    if k <= max(colors.values()):
        raise perfexp.TooFewColorsError("The greedy start needs more colors.")
    for _ in range(steps):
        v, color = graph.nodes[rng.integers(graph.n)], rng.integers(k)
        if all(colors[w] != color for w in neighbors[v]):
            colors[v] = color
    return colors, 1, steps


def used(graph, colors):
    """The number of different colors."""
    return len(set(colors))
