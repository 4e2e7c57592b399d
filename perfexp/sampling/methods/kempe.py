"""A sweep of the dynamics of Wang, Swendsen and Kotecký (1989).

A Kempe chain is a connected piece of the graph on two colors. Swapping the two on it keeps a
coloring proper, and swapping again undoes that. So the uniform distribution stays as it is.
"""

from numpy.typing import NDArray

from perfexp.compiling.decorators import inlined
from perfexp.compiling.machine import span
from perfexp.sampling.coloring import Adjacency, Coloring, neighbors_of
from perfexp.sampling.streams import below

DONE = -1  # in `others`: the vertex is in no chain that is still to be found


@inlined
def sweep(graph: Adjacency, chi: Coloring, others: NDArray, chain: NDArray) -> None:
    """Pair up the colors uniformly, and swap each chain of each pair with chance 1/2."""
    colors, partners = chi.colors, chi.seen
    for color in range(chi.k):
        partners[color] = DONE
    for _ in range(chi.k // 2):
        one = _draw_single(chi)
        partners[one] = one
        other = _draw_single(chi)
        partners[one], partners[other] = other, one
    for v in range(graph.n):
        others[v] = partners[colors[v]]
    for v in range(graph.n):
        both, size = colors[v] + others[v], find_chain(graph, colors, others, v, chain)
        if size and below(chi.stream, 2):
            for u in span(chain, 0, size):
                colors[u] = both - colors[u]


@inlined
def find_chain(graph: Adjacency, colors: NDArray, others: NDArray, v: int, chain: NDArray) -> int:
    """List v's chain, mark it `DONE` and return its size. others[u] is the partner of u's color."""
    if others[v] == DONE:
        return 0
    both = colors[v] + others[v]
    chain[0], others[v], size, done = v, DONE, 1, 0
    while done < size:
        wanted = both - colors[chain[done]]
        for w in neighbors_of(graph, chain[done]):
            if colors[w] == wanted and others[w] != DONE:
                chain[size], others[w] = w, DONE
                size += 1
        done += 1
    return size


@inlined
def _draw_single(chi: Coloring) -> int:
    """A uniform color among those without a partner."""
    while True:
        color = below(chi.stream, chi.k)
        if chi.seen[color] == DONE:
            return color
