"""The lists of `marginal` as bit masks, for k up to 256."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.bits import (
    Mask,
    halves,
    load,
    load_two_at,
    mask_dtype,
    nothing,
    nth,
    only_if,
    single,
    store,
    store_two,
    two_of_nothing,
    up_to,
)
from perfexp.compiling.decorators import inlined, kernel
from perfexp.compiling.machine import as_int, compiled_methods, rarely, scratch, span
from perfexp.graphs.graph import Graph
from perfexp.sampling.coloring import Adjacency, adjacency, neighbors_of
from perfexp.sampling.lists.interface import Colors, Vertices
from perfexp.sampling.palettes import Palettes
from perfexp.sampling.streams import Stream, below


class Survey(NamedTuple):
    """The colors at a vertex by kind, as odds.py names them."""

    open: Mask
    plain: Mask
    contested: Mask
    groups: int
    rivals: int  # at least the neighbors that may have a contested color


@compiled_methods
class Masks(NamedTuple):
    """masks[2v] is the list of v if it has one color, else masks[2v + 1] is; the other is empty.

    places[starts[v]:starts[v + 1]] say where the masks of v's kept neighbors lie. They are padded
    with the place of an empty list, so that they can be read four at a time.
    """

    masks: NDArray[Any]
    palettes: NDArray[Any]
    groups: NDArray[Any]  # those of the last survey
    starts: NDArray[np.uint32]
    places: NDArray[np.uint32]

    def size_of(self, v: int) -> int:
        return len(load(self.masks, 2 * v) | load(self.masks, 2 * v + 1))

    def only_color(self, v: int) -> int:
        return nth(load(self.masks, 2 * v), 0)

    def set_one(self, v: int, color: int) -> None:
        store_two(self.masks, v, single(self.masks, color), nothing(self.masks))

    def set_mask(self, v: int, colors: Mask) -> None:
        decided = only_if(len(colors) == 1, colors)
        store_two(self.masks, v, decided, colors - decided)

    def set_colors(self, v: int, colors: Colors) -> None:
        last = np.uint64(len(colors) - 1)  # up to three colors take no branch
        listed = single(self.masks, colors[0]) | single(self.masks, colors[last])
        listed |= single(self.masks, colors[last >> np.uint64(1)])
        if rarely(len(colors) > 3):
            for color in colors:
                listed |= single(self.masks, color)
        self.set_mask(v, listed)

    def set_open(self, v: int) -> None:
        self.set_mask(v, self.around(v)[0])

    def compress(self, v: int, degree: int, stream: Stream) -> tuple[int, int, int]:
        palette = load(self.palettes, v)
        spare = len(palette) - degree
        if spare <= 0:
            self.set_mask(v, palette)
            return -1, -1, 0
        extra = nth(palette, degree + below(stream, spare))
        last = nth(palette, degree - 1) if degree else -1
        first = palette & up_to(self.masks, last) if degree else nothing(self.masks)
        self.set_mask(v, first | single(self.masks, extra))
        return extra, last, spare

    def around(self, v: int) -> tuple[Mask, Mask, int]:
        """The open colors, those in undecided neighbors' lists, and how many the others have."""
        masks, ends = self.masks, span(self.starts, v, v + 2)
        both, first = two_of_nothing(masks), as_int(ends[0])
        while True:
            four = span(self.places, first, first + 4)
            both |= load_two_at(masks, four[0]) | load_two_at(masks, four[1])
            both |= load_two_at(masks, four[2]) | load_two_at(masks, four[3])
            first += 4
            if first == ends[1]:
                taken, possible = halves(both)
                return load(self.palettes, v) - taken, possible, len(taken)

    def survey_hastily(self, v: int, degree: int) -> Survey:
        """Without looking for groups."""
        open_colors, possible, taken = self.around(v)
        plain = open_colors - possible
        return Survey(open_colors, plain, open_colors - plain, as_int(0), degree - taken)

    def survey_fully(self, v: int, kept: Vertices) -> Survey:
        masks, undecided, groups = self.masks, 0, 0
        taken = possible = shared = grouped = nothing(masks)
        for w in kept:
            colors = load(masks, 2 * as_int(w) + 1)
            taken |= load(masks, 2 * as_int(w))
            shared |= possible & colors
            possible |= colors
            store(self.groups, undecided, colors)  # kept only if counted, which spares a branch
            undecided += bool(colors)
        open_colors = load(self.palettes, v) - taken
        for i in range(undecided):
            colors = load(self.groups, i)
            is_group = not bool(colors - (open_colors - shared))
            store(self.groups, groups, colors)
            grouped |= only_if(is_group, colors)
            groups += is_group
        plain = open_colors - possible
        return Survey(open_colors, plain, open_colors - plain - grouped, groups, undecided - groups)


@inlined
def any_of(colors: Mask, stream: Stream) -> int:
    return nth(colors, below(stream, len(colors)))


def new_masks(graph: Graph, kept_degrees: NDArray[np.uint32], k: int, palettes: Palettes) -> Masks:
    n, dtype = graph.n, mask_dtype(k)
    allowed = scratch(n, dtype)
    bits, colors = allowed.view(np.uint8).reshape(n, dtype.itemsize), palettes.colors
    bits[~palettes.restricted] = list((2**k - 1).to_bytes(dtype.itemsize, "little"))
    np.bitwise_or.at(bits, (palettes.owners(), colors // 8), (1 << colors % 8).astype(np.uint8))

    starts = np.zeros(n + 1, np.uint32)
    np.cumsum(np.maximum((kept_degrees + 3) // 4 * 4, 4), out=starts[1:])
    places = np.empty(starts[-1], np.uint32)
    _lay_out(adjacency(graph), kept_degrees, dtype.itemsize // 4, starts, places)
    groups = scratch(graph.max_degree + 1, dtype)
    return Masks(scratch(2 * n + 2, dtype), allowed, groups, starts, places)


@kernel
def _lay_out(
    graph: Adjacency, kept_degrees: NDArray, words: int, starts: NDArray, places: NDArray
) -> None:
    for v in range(graph.n):
        neighbors = neighbors_of(graph, v)
        for i in range(as_int(starts[v + 1] - starts[v])):
            places[starts[v] + i] = words * (
                as_int(neighbors[i]) if i < kept_degrees[v] else graph.n
            )
