"""A core with its vertices numbered as a trial draws them, so that the last is eliminated first."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from perfexp.graphs.graph import Graph
from perfexp.sampling.elimination.core import Core
from perfexp.sampling.elimination.orders import components, least_reach_first, narrow_front
from perfexp.sampling.elimination.shapes import Edges

Scope = tuple[int, ...]  # rising vertices


class Layout:
    """The anchors come first, then each component, and last the peeled vertices.

    Vertices are eliminated by least reach while that is at most `small`, and then along a front.
    """

    def __init__(self, core: Core, small: int) -> None:
        self.core, self.k, self.small, anchors = core, core.k, small, range(len(core.anchors))
        first, left = least_reach_first(core.neighbors, small)
        rank = {v: -i for i, v in enumerate(first + narrow_front(left))}
        parts = [sorted(part, key=rank.__getitem__) for part in components(core.neighbors)]
        bounds = accumulate(map(len, parts), initial=len(anchors))
        self.components = [range(*pair) for pair in pairwise(bounds)]
        tabled = [*anchors, *(v for part in parts for v in part)]
        order = np.concatenate([np.array(tabled, np.int32), core.peeled[::-1]])
        self.number = np.empty_like(order)  # by the core's vertex
        self.number[order] = np.arange(len(order))
        ones, others = core.graph.edges()
        edges = Graph.from_edges(len(order), self.number[ones], self.number[others])
        tails = np.repeat(np.arange(edges.n, dtype=np.int32), edges.degrees)
        is_earlier = edges.indices < tails
        self.neighbors = edges.indices[is_earlier]  # of each vertex, those that are drawn before it
        self.neighbor_starts = np.pad(is_earlier.cumsum(), (1, 0))[edges.indptr]
        self.palettes = core.palettes.of(order)
        # The same as lists, for the vertices that need tables.
        starts = pairwise(self.neighbor_starts[len(anchors) : len(tabled) + 1].tolist())
        self.earlier: list[Sequence[int]] = [range(anchor) for anchor in anchors]
        self.earlier += [self.neighbors[start:stop].tolist() for start, stop in starts]
        self.sizes: list[int] = self.palettes.sizes(self.k)[: len(tabled)].tolist()

    def edges(self, scope: Sequence[int]) -> Edges:
        bits: dict[int, int] = {}
        edges = []
        for v in scope:
            joined = 0
            for w in self.earlier[v]:
                if w in bits:
                    joined |= bits[w]
            edges.append(joined)
            bits[v] = 1 << len(bits)
        return tuple(edges)
