"""Bounding lists stored like the adjacency, for any k, in O(n + m + k) memory."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.machine import as_int, compiled_methods, prefetch, scratch, span
from perfexp.sampling.lists.interface import Colors, Neighborhood, Vertices
from perfexp.sampling.streams import Stream, below, below_from

_ALL_COLORS = 0  # in place of a length
_UNLISTED, _ONCE, _SHARED, _PAIRED, _TAKEN, _DRAWN = range(6)  # what a color is to the neighbors
_ROLES = 6


class _ArraySets(NamedTuple):
    undecided: int
    slack_is_stored: bool  # it is not, nor are pairs sought, when every color is listed


@compiled_methods
class ArrayLists(NamedTuple):
    """The list of v is colors[starts[v]:][:lengths[v]].

    A length of −a stands for one stored color beside the a colors of the cover. The schedules
    read such a list only under the cover that made it.
    """

    k: int
    starts: NDArray[np.int64]
    lengths: NDArray[np.int32]
    colors: Colors
    roles: NDArray[np.int64]  # by color, offset by roles[k], so that clearing them all is O(1)
    slack: Colors
    cover: Colors
    covered: NDArray[np.int64]  # by color: equal to covered[k] for those in the cover
    drawn: Colors

    def reset(self) -> None:
        for v in range(len(self.lengths)):
            self.lengths[v] = _ALL_COLORS

    def expect(self, v: int) -> None:
        prefetch(self.lengths, v)
        prefetch(self.starts, v)

    def size_of(self, v: int) -> int:
        length = self.lengths[v]
        return self.k if length == _ALL_COLORS else length if length > 0 else 1 - length

    def is_decided(self, v: int) -> bool:
        return self.lengths[v] == 1

    def only_color(self, v: int) -> int:
        return as_int(self.colors[self.starts[v]])

    def set_one(self, v: int, color: int) -> None:
        self.colors[self.starts[v]], self.lengths[v] = color, 1

    def set_two(self, v: int, first: int, second: int) -> None:
        start = self.starts[v]
        self.colors[start], self.colors[start + 1], self.lengths[v] = first, second, 2

    def set_drawn(self, v: int, count: int) -> None:
        for i in range(count):
            self.colors[self.starts[v] + i] = self.drawn[i]
        self.lengths[v] = count

    def set_compressed(self, v: int, cover: int, color: int) -> None:
        self.colors[self.starts[v]], self.lengths[v] = color, -cover

    def glance(self, neighbors: Vertices, degree: int) -> Neighborhood:
        self.roles[self.k] += _ROLES
        q = undecided = 0
        for w in neighbors:
            if self.is_decided(w):
                q += self._role(self.only_color(w)) != _TAKEN
                self._set_role(self.only_color(w), _TAKEN)
            else:
                undecided += 1
        s = self._gather_slack(neighbors, self.k - q) if undecided else 0
        return Neighborhood(self.k - q, s, 0, degree - q, _ArraySets(undecided, s < self.k - q))

    def survey(self, neighbors: Vertices, glance: Neighborhood) -> Neighborhood:
        paired = 0
        for w in neighbors:
            if self.lengths[w] == 2 and glance.sets.slack_is_stored:
                first, second = self.colors[self.starts[w]], self.colors[self.starts[w] + 1]
                if self._role(first) == _ONCE and self._role(second) == _ONCE:
                    self._set_role(first, _PAIRED)
                    self._set_role(second, _PAIRED)
                    self.drawn[paired], self.drawn[paired + 1] = first, second
                    paired += 2
        if paired:
            self._move_pairs_last(glance.s, paired)
        h = paired // 2
        J = min(glance.sets.undecided, glance.s - h)
        return Neighborhood(glance.K, glance.s, h, J, glance.sets)

    def draw_unlisted(self, around: Neighborhood, bits: int, stream: Stream) -> int:
        color = below_from(bits, stream, self.k)
        while self._role(color) != _UNLISTED:
            color = below(stream, self.k)
        return color

    def slack_color(self, around: Neighborhood, index: int) -> int:
        return as_int(self.slack[index])

    def pair(self, around: Neighborhood, index: int) -> tuple[int, int]:
        first = around.s - 2 * around.h + 2 * index
        return self.slack_color(around, first), self.slack_color(around, first + 1)

    def draw_slack(self, around: Neighborhood, count: int, stream: Stream) -> None:
        for i in range(count):
            if around.sets.slack_is_stored:
                chosen = i + below(stream, around.s - i)
                self.drawn[i] = self.slack[chosen]
                self.slack[chosen] = self.slack[i]
            else:
                color = below(stream, self.k)
                while self._role(color) >= _TAKEN:
                    color = below(stream, self.k)
                self._set_role(color, _DRAWN)
                self.drawn[i] = color

    def greedy_cover(self, marked: Vertices, size: int) -> int:
        around = self.survey(marked, self.glance(marked, len(marked)))
        self.covered[self.k] += 1
        count = 0
        for w in marked:
            if self.is_decided(w):
                count = self._add_to_cover(self.only_color(w), count, size)
        for i in range(around.s):
            count = self._add_to_cover(self.slack_color(around, i), count, size)
        return self._padded(count, size)

    def hitting_cover(self, marked: Vertices, size: int) -> int:
        self.covered[self.k] += 1
        count = 0
        for w in marked:
            count = self._add_to_cover(self.only_color(w), count, size)
        return self._padded(count, size)

    def cover_color(self, cover: int, index: int) -> int:
        return as_int(self.cover[index])

    def draw_uncovered(self, cover: int, size: int, bits: int, stream: Stream) -> int:
        color = below_from(bits, stream, self.k)
        while self.covered[color] == self.covered[self.k]:
            color = below(stream, self.k)
        return color

    def _gather_slack(self, neighbors: Vertices, K: int) -> int:
        """Store the slack and return its size, but stop as soon as that is sure to be K."""
        s = cover = 0
        for w in neighbors:
            start, length = self.starts[w], self.lengths[w]
            if length == _ALL_COLORS or s == K:
                return K
            cover = max(cover, -length)
            for color in span(self.colors, start, start + max(length, 1)):
                s = self._add_to_slack(color, s)
        for color in span(self.cover, 0, cover):
            s = self._add_to_slack(color, s)
        return s

    def _add_to_slack(self, color: int, s: int) -> int:
        role = self._role(color)
        if role < _SHARED:
            self._set_role(color, role + 1)
        self.slack[s] = color
        return s + (role == _UNLISTED)

    def _move_pairs_last(self, s: int, paired: int) -> None:
        e = 0
        for color in span(self.slack, 0, s):
            self.slack[e] = color
            e += self._role(color) != _PAIRED
        for i in range(paired):
            self.slack[e + i] = self.drawn[i]

    def _add_to_cover(self, color: int, count: int, size: int) -> int:
        if count == size or self.covered[color] == self.covered[self.k]:
            return count
        self.cover[count], self.covered[color] = color, self.covered[self.k]
        return count + 1

    def _padded(self, count: int, size: int) -> int:
        color = 0
        while count < size:
            count = self._add_to_cover(color, count, size)
            color += 1
        return size

    def _role(self, color: int) -> int:
        return max(self.roles[color] - self.roles[self.k], _UNLISTED)

    def _set_role(self, color: int, role: int) -> None:
        self.roles[color] = self.roles[self.k] + role


def array_lists(k: int, capacities: NDArray[np.int32]) -> ArrayLists:
    """Lists in which vertex v has room for capacities[v] colors."""
    starts = np.concatenate([[0], np.cumsum(capacities, dtype=np.int64)])
    return ArrayLists(
        k=k,
        starts=starts,
        lengths=scratch(len(capacities), np.int32),
        colors=scratch(int(starts[-1]), np.int32),
        roles=scratch(k + 1, np.int64),
        slack=scratch(k + 1, np.int32),
        cover=scratch(k, np.int32),
        covered=scratch(k + 1, np.int64),
        drawn=scratch(k + 1, np.int32),
    )
