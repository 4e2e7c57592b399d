"""Bounding lists as bit masks, for k up to 256."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.bits import (
    Mask,
    halves,
    load,
    load_two,
    mask_dtype,
    nothing,
    nth,
    single,
    store,
    two_of_nothing,
    up_to,
)
from perfexp.compiling.machine import compiled_methods, prefetch, scratch, span
from perfexp.sampling.lists.interface import Colors, Neighborhood, Vertices
from perfexp.sampling.streams import Stream, below, below_from


class _MaskSets(NamedTuple):
    listed: Mask
    slack: Mask
    paired: Mask


@compiled_methods
class MaskLists(NamedTuple):
    """masks[2v] is the list of v if it has one color, else masks[2v + 1] is; the other is empty.

    So Q and the slack take one OR of double width for each neighbor, and no branch.
    """

    k: int
    masks: NDArray[Any]
    pairs: NDArray[Any]
    drawn: Colors

    def reset(self) -> None:
        for v in range(len(self.masks) // 2):
            self._put(v, nothing(self.masks), up_to(self.masks, self.k - 1))

    def expect(self, v: int) -> None:
        prefetch(self.masks, 2 * v)

    def size_of(self, v: int) -> int:
        return len(self._decided(v) | self._undecided(v))

    def is_decided(self, v: int) -> bool:
        return bool(self._decided(v))

    def only_color(self, v: int) -> int:
        return nth(self._decided(v), 0)

    def set_one(self, v: int, color: int) -> None:
        self._put(v, single(self.masks, color), nothing(self.masks))

    def set_two(self, v: int, first: int, second: int) -> None:
        self.set_compressed(v, single(self.masks, first), second)

    def set_drawn(self, v: int, count: int) -> None:
        colors = none = nothing(self.masks)
        for color in span(self.drawn, 0, count):
            colors |= single(self.masks, color)
        self._put(v, colors if count == 1 else none, none if count == 1 else colors)

    def set_compressed(self, v: int, cover: Mask, color: int) -> None:
        self._put(v, nothing(self.masks), cover | single(self.masks, color))

    def glance(self, neighbors: Vertices, degree: int) -> Neighborhood:
        none = nothing(self.masks)
        both = two_of_nothing(self.masks)
        odd = len(neighbors) % 4
        for w in span(neighbors, 0, odd):
            both |= load_two(self.masks, w)
        for i in range(odd, len(neighbors), 4):  # the hottest loop of all, unrolled
            four = span(neighbors, i, i + 4)
            both |= load_two(self.masks, four[0]) | load_two(self.masks, four[1])
            both |= load_two(self.masks, four[2]) | load_two(self.masks, four[3])
        taken, possible = halves(both)
        q, slack = len(taken), possible - taken
        sets = _MaskSets(taken | possible, slack, none)
        return Neighborhood(self.k - q, len(slack), 0, degree - q, sets)

    def survey(self, neighbors: Vertices, glance: Neighborhood) -> Neighborhood:
        listed, slack, paired = glance.sets
        once, shared, undecided = nothing(self.masks), listed - slack, 0
        for w in neighbors:
            colors = self._undecided(w)
            shared |= once & colors
            once |= colors
            store(self.pairs, undecided, colors)  # kept only if counted, which spares a branch
            undecided += bool(colors)
        apart = h = 0
        for i in range(undecided):
            colors = load(self.pairs, i)
            store(self.pairs, apart, colors)
            apart += not bool(colors & shared)
        for i in range(apart):
            colors = load(self.pairs, i)
            is_pair = len(colors) == 2
            store(self.pairs, h, colors)
            paired |= colors if is_pair else nothing(self.masks)
            h += is_pair
        J = min(undecided, glance.s - h)
        return Neighborhood(glance.K, glance.s, h, J, _MaskSets(listed, slack, paired))

    def draw_unlisted(self, around: Neighborhood, bits: int, stream: Stream) -> int:
        return nth(~around.sets.listed, below_from(bits, stream, around.K - around.s))

    def slack_color(self, around: Neighborhood, index: int) -> int:
        _, slack, paired = around.sets
        e = around.s - 2 * around.h
        return nth(slack - paired if index < e else paired, index if index < e else index - e)

    def pair(self, around: Neighborhood, index: int) -> tuple[int, int]:
        colors = load(self.pairs, index)
        return nth(colors, 0), nth(colors, 1)

    def draw_slack(self, around: Neighborhood, count: int, stream: Stream) -> None:
        left = around.sets.slack
        for i in range(count):
            self.drawn[i] = nth(left, below(stream, around.s - i))
            left -= single(self.masks, self.drawn[i])

    def greedy_cover(self, marked: Vertices, size: int) -> Mask:
        around = self.glance(marked, len(marked))
        listed = around.sets.listed
        if len(listed) <= size:
            return self._padded(listed, size)
        around = self.survey(marked, around)
        unpaired = listed - around.sets.paired
        cover = self._least(unpaired, min(size, len(unpaired)))
        room = size - len(cover)
        for i in range(room // 2):
            cover |= load(self.pairs, i)
        return cover | self._least(load(self.pairs, room // 2), room % 2)

    def hitting_cover(self, marked: Vertices, size: int) -> Mask:
        cover = nothing(self.masks)
        for w in marked:
            cover |= single(self.masks, nth(self._decided(w) | self._undecided(w), 0))
        return self._padded(cover, size)

    def cover_color(self, cover: Mask, index: int) -> int:
        return nth(cover, index)

    def draw_uncovered(self, cover: Mask, size: int, bits: int, stream: Stream) -> int:
        return nth(~cover, below_from(bits, stream, self.k - size))

    def _padded(self, cover: Mask, size: int) -> Mask:
        return cover | self._least(~cover, size - len(cover))

    def _least(self, colors: Mask, count: int) -> Mask:
        return colors & up_to(self.masks, nth(colors, count - 1)) if count else nothing(self.masks)

    def _decided(self, v: int) -> Mask:
        return load(self.masks, 2 * v)

    def _undecided(self, v: int) -> Mask:
        return load(self.masks, 2 * v + 1)

    def _put(self, v: int, decided: Mask, undecided: Mask) -> None:
        store(self.masks, 2 * v, decided)
        store(self.masks, 2 * v + 1, undecided)


def mask_lists(k: int, n: int, max_degree: int) -> MaskLists:
    dtype = mask_dtype(k)
    return MaskLists(k, scratch(2 * n, dtype), scratch(max_degree + 1, dtype), scratch(k, np.int32))
