"""Trials: drawing a part backwards through its tables, many trials in step, one in each lane."""

from typing import NamedTuple

import numpy as np
from numpy import uint8, uint32
from numpy.typing import NDArray

from perfexp.compiling.decorators import inlined, kernel
from perfexp.compiling.machine import is_raised, prefetch, rarely, scratch, span
from perfexp.sampling.elimination.laws import Laws, Lookups, Part, Words
from perfexp.sampling.elimination.shapes import LONGEST_SCOPE, UNSEEN
from perfexp.sampling.elimination.tables import DECIMALS, UNIT
from perfexp.sampling.streams import Key, below, start_stream, uniform

_TAKEN = UNSEEN + 1  # a neighbor has the color
_FEW_COLORS = 12  # up to here it is quicker to weigh every color than those that were seen
_MOST_LANES, _MOST_CELLS = 256, 2**23
_SHIFT = 500


class Lanes(NamedTuple):
    """The first four arrays are by lane. The rest, for one vertex, are by place in `alive`."""

    streams: NDArray[np.uint64]
    weights: NDArray[np.float64]  # 1/q so far is weights · 2^exponents; 0 if the trial failed
    exponents: NDArray[np.int64]
    coins: NDArray[np.float64]
    alive: Words  # the lanes whose trials have not failed
    rows: Words
    classes: Words
    seen_counts: Words
    seen: Words  # (lanes, room): the colors of the classes, and then of further neighbors
    marks: NDArray[np.uint8]  # (lanes, k): each color's class, UNSEEN or _TAKEN
    every_color: Words
    sums: NDArray[np.int64]


class Trials:
    """The room for one thread's trials."""

    def __init__(self, laws: Laws, stop: NDArray[np.uint8]) -> None:
        self.laws, self.stop, layout, k = laws, stop, laws.layout, laws.layout.k
        self.width = width = int(np.clip(_MOST_CELLS // (len(layout.number) + k), 1, _MOST_LANES))
        room = min(k, LONGEST_SCOPE + layout.core.graph.max_degree) + 1
        self._lanes = Lanes._make(
            [
                scratch(4 * width, np.uint64),
                *(scratch(width, kind) for kind in ["f8", "i8", "f8", "u4", "u4", "u4", "u4"]),
                np.zeros((width, room), uint32),
                np.full((width, k), UNSEEN, uint8),
                np.arange(k if k <= _FEW_COLORS else 0, dtype=uint32),
                scratch(
                    max(room, int(np.diff(layout.palettes.starts).max(initial=0))) + 1, np.int64
                ),
            ]
        )
        self.colors = self.blank(len(layout.sizes), width)

    def blank(self, vertices: int, lanes: int) -> Words:
        """Colors by vertex and lane, in which the anchors have theirs."""
        colors, anchors = np.zeros((vertices, lanes), uint32), self.laws.layout.core.anchors
        colors[: len(anchors)] = anchors[:, None]
        return colors

    def draw(
        self, vertices: range, key: Key, runs: NDArray, trials: NDArray, colors: Words
    ) -> None:
        """In lane i, make trial trials[i] of run runs[i]. Each part has streams of its own."""
        first, end = vertices.start, vertices.stop
        _draw(self.laws.lookups, self._lanes, first, end, key, runs, trials, colors, self.stop)

    def chances(self, part: Part, key: Key, runs: NDArray, trials: NDArray) -> tuple[NDArray, ...]:
        """For each trial, 1/(U·q) as a number and a power of 2, and whether it is accepted."""
        self.draw(part.vertices, key, runs, trials.ravel(), self.colors)
        lanes, count, (whole, rest) = self._lanes, len(runs), divmod(part.log_bound, UNIT)
        numbers = lanes.weights[:count] / float(DECIMALS.power(2, DECIMALS.divide(rest, UNIT)))
        powers = lanes.exponents[:count] - whole
        chances = np.ldexp(numbers, powers.clip(-4000, 4000).astype(np.int32))
        if not self.stop[0] and (chances > 1).any():
            raise AssertionError("A trial's weight is above its bound. This is a bug in perfexp.")
        return numbers, powers, lanes.coins[:count] < chances

    def many(self, part: Part, key: Key, first: int, count: int) -> tuple[NDArray, NDArray]:
        """1/(U·q) as numbers and powers of 2, for the first trials of so many runs."""
        pieces = np.array_split(np.arange(first, first + count), -(-count // self.width))
        found = [self.chances(part, key, runs, np.ones_like(runs)) for runs in pieces]
        return np.concatenate([row[0] for row in found]), np.concatenate([row[1] for row in found])


@kernel
def _draw(
    lookups: Lookups,
    lanes: Lanes,
    first: int,
    end: int,
    key: Key,
    runs: NDArray[np.int64],
    trials: NDArray[np.int64],
    colors: Words,
    stop: NDArray[np.uint8],
) -> None:
    alive = len(runs)
    for lane in range(alive):
        stream = span(lanes.streams, 4 * lane, 4 * lane + 4)
        start_stream(stream, key, runs[lane], trials[lane], first)
        lanes.coins[lane] = uniform(stream)
        lanes.alive[lane], lanes.weights[lane], lanes.exponents[lane] = lane, 1, 0
    for v in range(first, end):
        if is_raised(stop) or not alive:
            return
        _find_rows(lookups, lanes, v, alive, colors)
        _mark_neighbors(lookups, lanes, v, alive, colors)
        alive = _draw_vertex(lookups, lanes, v, alive, colors)


@inlined
def _find_rows(lookups: Lookups, lanes: Lanes, v: int, alive: int, colors: Words) -> None:
    """From the colors on v's scope to where its weights lie in the pool."""
    for i in range(alive):
        lanes.rows[i] = lanes.classes[i] = 0
    width = 1
    for place in range(lookups.scope_starts[v], lookups.scope_starts[v + 1]):
        w, level = lookups.scopes[place], lookups.levels[place]
        for i in range(alive):
            color, classes = colors[w, lanes.alive[i]], lanes.classes[i]
            mark = min(uint32(lanes.marks[i, color]), classes)
            lanes.marks[i, color], lanes.seen[i, mark] = mark, color
            lanes.classes[i] = classes + (mark == classes)
            lanes.rows[i] = lookups.pool[uint32(level + lanes.rows[i] * width + mark)]
        width = min(width + 1, lookups.k)
    for i in range(alive):
        lanes.rows[i] = lookups.weight_starts[v] + lanes.rows[i] * width
        lanes.seen_counts[i] = lanes.classes[i]
        prefetch(lookups.pool, lanes.rows[i])


@inlined
def _mark_neighbors(lookups: Lookups, lanes: Lanes, v: int, alive: int, colors: Words) -> None:
    for w in span(lookups.neighbors, lookups.neighbor_starts[v], lookups.neighbor_starts[v + 1]):
        for i in range(alive):
            color = colors[w, lanes.alive[i]]
            lanes.seen[i, lanes.seen_counts[i]] = color
            lanes.seen_counts[i] += lanes.marks[i, color] == UNSEEN
            lanes.marks[i, color] = _TAKEN


@inlined
def _draw_vertex(lookups: Lookups, lanes: Lanes, v: int, alive: int, colors: Words) -> int:
    """Color v in each lane, by whole-number weights. Returns how many lanes are still alive."""
    k, sums, survivors = lookups.k, lanes.sums, 0
    palette = span(lookups.palettes, lookups.palette_starts[v], lookups.palette_starts[v + 1])
    palette = palette if len(palette) else lanes.every_color
    for i in range(alive):
        lane, row, classes = lanes.alive[i], lanes.rows[i], lanes.classes[i]
        marks, seen = lanes.marks[i], span(lanes.seen[i], 0, lanes.seen_counts[i])
        weighed, total = palette if len(palette) else seen, 0
        for j in range(len(weighed)):
            mark = uint32(marks[weighed[j]])
            weight = lookups.pool[row + min(mark, classes, uint32(k - 1))]
            sums[j], total = total, total + weight * (mark != _TAKEN)
        sums[len(weighed)] = listed = total
        if not len(palette) and len(seen) < k:  # all the other colors weigh the same
            total += (k - len(seen)) * lookups.pool[row + classes]
        if total:
            stream = span(lanes.streams, 4 * lane, 4 * lane + 4)
            ticket, j = below(stream, total), 0
            if ticket < listed:
                for later in range(1, len(weighed)):
                    j += sums[later] <= ticket
                color, share = weighed[j], sums[j + 1] - sums[j]
            else:
                color, share = uint32(below(stream, k)), lookups.pool[row + classes]
                while marks[color] != UNSEEN:
                    color = uint32(below(stream, k))
            colors[uint32(v), lane], lanes.alive[survivors] = color, lane
            survivors += 1
            _weigh(lanes, lane, total / share)
        else:
            lanes.weights[lane] = 0
        for color in lanes.every_color if k <= _FEW_COLORS else seen:
            marks[color] = UNSEEN
    return survivors


@inlined
def _weigh(lanes: Lanes, lane: int, factor: float) -> None:
    lanes.weights[lane] *= factor
    if rarely(lanes.weights[lane] > 2.0**_SHIFT):
        lanes.weights[lane] *= 2.0**-_SHIFT
        lanes.exponents[lane] += _SHIFT
