"""One actual coloring, as replay and the approximate samplers see it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import pasted
from perfexp.compiling.machine import compiled_methods, scratch, span
from perfexp.graphs.graph import Graph
from perfexp.sampling.lists.interface import Colors, Vertices
from perfexp.sampling.streams import Stream, below, new_stream


class Adjacency(NamedTuple):
    """A graph for kernels. Unsigned arrays spare numba's test for a negative index."""

    n: int
    max_degree: int
    indptr: Vertices
    indices: Vertices


@pasted
def neighbors_of(graph: Adjacency, v: int) -> Vertices:
    ends = span(graph.indptr, v, v + 2)
    return span(graph.indices, ends[0], ends[1])


def adjacency(graph: Graph) -> Adjacency:
    # Arrays that arrive read-only, as from Arrow or Dask, would compile every kernel again.
    arrays = (
        np.require(a, np.int32, ["C", "W"]).view(np.uint32) for a in (graph.indptr, graph.indices)
    )
    return Adjacency(graph.n, graph.max_degree, *arrays)


@compiled_methods
class Coloring(NamedTuple):
    k: int
    colors: Colors
    seen: NDArray[np.int64]  # by color: equal to seen[k] for those that the last look found
    stream: Stream

    def look_at(self, neighbors: Vertices) -> int:
        """Note the neighbors' colors for `is_free`, and return the number of free colors."""
        self.seen[self.k] += 1
        now, free = self.seen[self.k], self.k
        for w in neighbors:
            color = np.uint32(self.colors[w])
            free -= self.seen[color] != now
            self.seen[color] = now
        return free

    def is_free(self, color: int) -> bool:
        return self.seen[color] != self.seen[self.k]

    def draw_free(self) -> int:
        while True:
            color = below(self.stream, self.k)
            if self.is_free(color):
                return color


def new_coloring(n: int, k: int) -> Coloring:
    return Coloring(k, scratch(n, np.int32), scratch(k + 1, np.int64), new_stream())
