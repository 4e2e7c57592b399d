"""The problem: which colorings are meant."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from perfexp.errors import MAX_COLORS, whole_number
from perfexp.graphs.convert import as_graph
from perfexp.graphs.graph import Graph
from perfexp.sampling.palettes import Allowed, Fixed, Palettes, palettes_of


class OutOfReachError(Exception):
    """A method's set-up gave up on a problem. The message says what stands in the way."""


class NoColoringError(OutOfReachError):
    """A method's set-up proved that the problem has no coloring."""


@dataclass(frozen=True, eq=False)
class Problem:
    """The proper k-colorings of a graph that keep to the palettes, if there are any.

    `of` makes one from a user's arguments. Whatever takes a problem may trust it.
    """

    graph: Graph
    k: int
    palettes: Palettes | None = None

    @classmethod
    def of(
        cls, graph: Any, k: int, fixed: Fixed | None = None, allowed: Allowed | None = None
    ) -> "Problem":
        graph, k = as_graph(graph), whole_number("k", k, 1, MAX_COLORS)
        return cls(graph, k, palettes_of(graph, k, fixed, allowed))

    @cached_property
    def digest(self) -> str:
        """A SHA-256 of all that decides the colorings, which the vertices' names do not."""
        parts = self.graph.digest, str(self.k), self.palettes.digest if self.palettes else ""
        return hashlib.sha256(" ".join(parts).encode()).hexdigest()

    def allowed(self) -> dict[Hashable, list[int]]:
        """The colors of each restricted vertex, by its name. A fixed vertex has one."""
        if self.palettes is None:
            return {}
        starts, colors, nodes = self.palettes.starts, self.palettes.colors, self.graph.nodes
        vertices = np.flatnonzero(self.palettes.restricted).tolist()
        return {nodes[v]: colors[starts[v] : starts[v + 1]].tolist() for v in vertices}
