"""Verifying that colorings are proper, apart from whatever made them."""

from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import kernel
from perfexp.errors import InputError
from perfexp.graphs.graph import Graph
from perfexp.sampling.palettes import Palettes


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


def verify_proper(
    graph: Graph, edges: tuple[NDArray, NDArray], colors: NDArray[np.int32], start: int
) -> None:
    tails, heads = edges
    row = _first_improper(tails.view(np.uint32), heads.view(np.uint32), colors)
    if row < len(colors):
        edge = np.argmax(colors[row, tails] == colors[row, heads])
        tail, head = int(tails[edge]), int(heads[edge])
        color = int(colors[row, tail])
        raise ImproperColoringError(start + row, (graph.nodes[tail], graph.nodes[head]), color)


def verify_allowed(graph: Graph, palettes: Palettes, colors: NDArray[np.int32], start: int) -> None:
    row, v = _first_forbidden(palettes.starts, palettes.colors, colors)
    if row < len(colors):
        raise ImproperColoringError(start + row, (graph.nodes[v],), int(colors[row, v]))


@kernel
def _first_improper(tails: NDArray, heads: NDArray, colors: NDArray) -> int:
    for row in range(len(colors)):
        for edge in range(len(tails)):
            if colors[row, tails[edge]] == colors[row, heads[edge]]:
                return row
    return len(colors)


@kernel
def _first_forbidden(starts: NDArray, allowed: NDArray, colors: NDArray) -> tuple[int, int]:
    for row in range(len(colors)):
        for v in range(colors.shape[1]):
            low, high = starts[v], starts[v + 1]
            while high - low > 1:  # a palette rises, so bisect it
                middle = (low + high) // 2
                low, high = (middle, high) if allowed[middle] <= colors[row, v] else (low, middle)
            if low < high and allowed[low] != colors[row, v]:
                return row, v
    return len(colors), 0
