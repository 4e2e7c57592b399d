"""A step of Vigoda's flip dynamics, which swaps small Kempe chains."""

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import inlined
from perfexp.compiling.machine import span
from perfexp.sampling.coloring import Adjacency, neighbors_of

# A cluster of size a flips with probability p_a/a, for p = 1, 13/42, 1/6, 2/21, 1/21, 1/84.
TICKETS = 2520
WINNING_TICKETS = (0, 2520, 390, 140, 60, 24, 5)
LARGEST_CLUSTER = 6


@inlined
def flip(
    graph: Adjacency,
    colors: NDArray[np.int32],
    v: int,
    color: int,
    ticket: int,
    cluster: NDArray[np.int64],
) -> None:
    """Swap v's color with `color` on their Kempe cluster at v, if the ticket wins at its size."""
    both = colors[v] + color
    cluster[0], size, done = v, 1, 0
    while done < size:
        partner = both - colors[cluster[done]]
        for w in neighbors_of(graph, cluster[done]):
            if colors[w] == partner and w not in span(cluster, 0, size):
                if size == LARGEST_CLUSTER or ticket >= WINNING_TICKETS[size + 1]:
                    return
                cluster[size] = w
                size += 1
        done += 1
    for u in span(cluster, 0, size):
        colors[u] = both - colors[u]
