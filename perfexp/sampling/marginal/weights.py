"""The odds at a vertex as a table of weights, which has a *slot* for each color that matters."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import inlined
from perfexp.compiling.machine import compiled_methods, scratch, span
from perfexp.sampling.lists.interface import Colors
from perfexp.sampling.marginal.odds import Bounds, Totals
from perfexp.sampling.streams import Stream, below, uniform

Reals = NDArray[np.float64]

# Each summed-out neighbor multiplies a weight by 1 to 2. So at a hub, after every 256 of them,
# a weight that has reached CARRY is divided by it. A power of two adds no rounding.
FACTORS_PER_CARRY = 256
_CARRY = 2.0**FACTORS_PER_CARRY
_LEAST_HIGH = _CARRY**-2  # an open color keeps an upper bound above 0
# SPLIT tells base + floor from the base, and rounding would swamp a floor far below it.
_LEAST_FLOOR = 2.0**-8  # of the base; 0 is always a valid floor


@inlined
def carried(weight: float, carries: int) -> float:
    for _ in range(carries):
        weight /= _CARRY
    return weight


@inlined
def tilt(free: int) -> float:
    """The factor for a color that is not among the `free` ones at a summed-out neighbor."""
    return free / (free - 1)


@compiled_methods
class Weights(NamedTuple):
    """The lists fill in `low`, `high`, `plain` and the groups, and then call `add_up`."""

    low: Reals
    high: Reals
    plain: Reals  # 1 or 0
    base: Reals
    carries: NDArray[np.int32]
    plain_sums: Reals  # running sums, from which colors are drawn
    sums: Reals  # the same for extras or proposals
    group_sums: Reals
    members: NDArray[np.uint32]  # the slots of group g are members[starts[g]:starts[g + 1]]
    starts: NDArray[np.uint32]

    def carry(self, slots: int) -> None:
        for slot in range(slots):
            if self.high[slot] >= _CARRY:
                self.low[slot] /= _CARRY
                self.high[slot] /= _CARRY
                self.carries[slot] += 1

    def align(self, slots: int) -> int:
        """Bring all weights to the scale of the largest, and return its carries."""
        self.carry(slots)
        most = 0
        for slot in range(slots):
            most = max(most, self.carries[slot])
        for slot in range(slots):
            behind, self.carries[slot] = min(most - self.carries[slot], 6), 0  # 6 leave nothing
            if self.high[slot]:
                self.low[slot] = carried(self.low[slot], behind)
                self.high[slot] = max(carried(self.high[slot], behind), _LEAST_HIGH)
        return most

    def add_up(self, slots: int, groups: int, contested: int, rivals: int, carries: int) -> Totals:
        """`rivals` kept neighbors may have one of the `contested` colors."""
        for slot in range(slots):
            self.base[slot] = self.low[slot] * self.plain[slot]
        plain = grouped = rest = floor = low = high = 0.0
        for group in range(groups):
            members = span(self.members, self.starts[group], self.starts[group + 1])
            least = np.inf
            for slot in members:
                least = min(least, self.low[slot])
            for slot in members:
                self.base[slot] = least
            grouped += least * (len(members) - 1)
            self.group_sums[group] = grouped
        for slot in range(slots):
            plain += self.low[slot] * self.plain[slot]
            rest += self.high[slot] - self.base[slot]
            low += self.low[slot]
            high += self.high[slot]
            self.plain_sums[slot] = plain
        if contested > rivals:
            least = np.inf
            for slot in range(slots):
                least = min(least, self.low[slot] if self.high[slot] > 0 else np.inf)
            floor = min(least * (contested - rivals), rest)
            if floor < _LEAST_FLOOR * (plain + grouped):
                floor = 0.0
        most_taken = min(contested, rivals) + groups
        return Totals(plain, plain + grouped, rest, floor, low, high, most_taken, carries)


@compiled_methods
class WeightedOdds(NamedTuple):
    totals: Totals
    weights: Weights
    slots: int
    groups: int
    colors: Any  # turns slots into colors and back: a `Direct` or a `Sparse`

    def bounds_of(self, color: int) -> Bounds:
        weights, (slot, share) = self.weights, self.colors.slot_of(color)
        low, high, base = weights.low[slot], weights.high[slot], weights.base[slot]
        return Bounds(low * share, high * share, base * share, weights.plain[slot] > 0)

    def draw_plain(self, stream: Stream) -> int:
        return self.colors.color_in(_draw(self.weights.plain_sums, self.slots, stream), stream)

    def draw_group(self, stream: Stream) -> tuple[int, int]:
        weights, group = self.weights, _draw(self.weights.group_sums, self.groups, stream)
        members = span(weights.members, weights.starts[group], weights.starts[group + 1])
        first, second = two_places(len(members), stream)
        colors = self.colors
        return colors.color_in(members[first], stream), colors.color_in(members[second], stream)

    def draw_extras(self, count: int, colors: Colors, stream: Stream) -> None:
        weights, total = self.weights, 0.0
        for slot in range(self.slots if count else 0):
            total += weights.high[slot] - weights.base[slot]
            weights.sums[slot] = total
        for i in range(count):
            colors[i] = self.colors.color_in(_draw(weights.sums, self.slots, stream), stream)

    def ready_for_proposals(self) -> None:
        weights, total = self.weights, 0.0
        for slot in range(self.slots):
            total += weights.high[slot]
            weights.sums[slot] = total

    def propose(self, stream: Stream) -> int:
        while self.weights.sums[self.slots - 1] > 0:
            slot = _draw(self.weights.sums, self.slots, stream)
            if self.weights.high[slot] > 0:
                return self.colors.color_in(slot, stream)
            self.ready_for_proposals()  # the sums still held a color that is out of the race
        return -1

    def without(self, color: int) -> "WeightedOdds":
        self.weights.high[self.colors.slot_of(color)[0]] = 0
        return self


@inlined
def two_places(size: int, stream: Stream) -> tuple[int, int]:
    """Two distinct uniform numbers below `size`."""
    first, second = below(stream, size), below(stream, size - 1)
    return first, second + (second >= first)


@inlined
def _draw(sums: Reals, count: int, stream: Stream) -> int:
    """The first place at which the running sums pass a uniform share of their total."""
    target, place = uniform(stream) * sums[np.uint64(count - 1)], 0
    while count > 1:
        half = count >> 1
        place += half * (sums[np.uint64(place + half - 1)] <= target)
        count -= half
    return place


def new_weights(slots: int) -> Weights:
    room = slots + 8  # vector instructions write eight at a time
    reals = {name: scratch(room, np.float64) for name in Weights._fields}
    counts = {name: scratch(room, np.uint32) for name in ("members", "starts")}
    return Weights(**reals | counts | {"carries": scratch(room, np.int32)})
