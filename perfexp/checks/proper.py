"""Verifying that colorings are proper, apart from whatever made them."""

from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import inlined, kernel
from perfexp.errors import InputError
from perfexp.sampling.coloring import Adjacency, adjacency, neighbors_of
from perfexp.sampling.problem import Problem

PaletteArrays = tuple[NDArray[np.int64], NDArray[np.int32]]


class ImproperColoringError(InputError):
    """Both ends of an edge have one color, or a vertex has a color that it may not take."""

    def __init__(self, run: int, nodes: tuple[Hashable, ...], color: int) -> None:
        super().__init__(run, nodes, color)
        self.run, self.nodes, self.color = run, nodes, color

    def fault(self, color: int) -> str:
        """What the run does wrong, given the name of the color."""
        if len(self.nodes) == 1:
            return f"gives vertex {self.nodes[0]} the color {color}, which it may not take"
        edge = " – ".join(map(str, self.nodes))
        return f"is not a proper coloring: both ends of the edge {edge} have color {color}"

    def __str__(self) -> str:
        return f"Run {self.run} {self.fault(self.color)}."


def verify(problem: Problem, colors: NDArray[np.int32], start: int = 0) -> None:
    graph = problem.graph
    row, v, w = _first_fault(adjacency(graph), palette_arrays(problem), colors)
    if row < len(colors):
        nodes = tuple(graph.nodes[each] for each in dict.fromkeys((v, w)))
        raise ImproperColoringError(start + row, nodes, int(colors[row, v]))


def palette_arrays(problem: Problem) -> PaletteArrays:
    """`starts` and `colors` of the palettes, for kernels. Both are empty if there are none."""
    if palettes := problem.palettes:
        return palettes.starts, palettes.colors
    return np.zeros(0, np.int64), np.zeros(0, np.int32)


@inlined
def is_allowed(palettes: PaletteArrays, v: int, color: int) -> bool:
    starts, allowed = palettes
    if len(starts) == 0:
        return True
    low, high = starts[v], starts[v + 1]
    while high - low > 1:  # a palette rises, so bisect it
        middle = (low + high) // 2
        low, high = (middle, high) if allowed[middle] <= color else (low, middle)
    return low == high or allowed[low] == color


@kernel
def _first_fault(graph: Adjacency, palettes: PaletteArrays, rows: NDArray) -> tuple[int, int, int]:
    """A row, and the ends of an edge, or twice a vertex that has a forbidden color."""
    for row in range(len(rows)):
        for v in range(graph.n):
            for w in neighbors_of(graph, v):
                if w > v:  # neighbors rise, and an edge needs one look
                    break
                if rows[row, v] == rows[row, w]:
                    return row, int(np.int64(w)), v
            if not is_allowed(palettes, v, rows[row, v]):
                return row, v, v
    return len(rows), 0, 0
