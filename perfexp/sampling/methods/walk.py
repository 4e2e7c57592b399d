"""The plan of a sampler that keeps one coloring and no lists."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import inlined
from perfexp.graphs.graph import Graph
from perfexp.sampling.coloring import Adjacency, Coloring, adjacency, neighbors_of, new_coloring
from perfexp.sampling.plan import Batch


@dataclass(frozen=True)
class Walk:
    graph: Graph
    k: int
    drift_updates: int
    guaranteed = has_geometric_blocks = False

    @property
    def sweeps(self) -> float:
        return self.drift_updates / max(self.graph.n, 1)

    @property
    def block_updates(self) -> int:
        return self.drift_updates

    def driver(self) -> Callable[..., int]:
        """The kernel, which takes (graph, coloring, updates, stop, batch)."""
        raise NotImplementedError

    def worker(self, stop: NDArray[np.uint8]) -> Callable[[Batch], int]:
        chi = new_coloring(self.graph.n, self.k)
        return partial(self.driver(), adjacency(self.graph), chi, self.drift_updates, stop)


@inlined
def color_first_fit(graph: Adjacency, chi: Coloring) -> None:
    """The fixed start of the Markov chains: each vertex in turn takes its least free color."""
    for v in range(graph.n):
        chi.colors[v] = chi.k - 1
    for v in range(graph.n):
        chi.look_at(neighbors_of(graph, v))
        color = 0
        while not chi.is_free(color):
            color += 1
        chi.colors[v] = color
