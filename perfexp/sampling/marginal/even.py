"""The odds where no vertex is summed out, so that every open color has the weight 1."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from perfexp.compiling.bits import Mask, load, nth, single
from perfexp.compiling.machine import as_int, compiled_methods, rarely
from perfexp.sampling.coloring import Adjacency
from perfexp.sampling.lists.interface import Colors, Vertices
from perfexp.sampling.marginal.masks import Masks, any_of
from perfexp.sampling.marginal.odds import Bounds, Totals
from perfexp.sampling.marginal.weights import two_places
from perfexp.sampling.streams import Stream, below, below_from, two_halves


@compiled_methods
class EvenScales(NamedTuple):
    lists: Masks

    def hasty_sweeps(self) -> int:
        return 2

    def try_shortcut(self, v: int, stream: Stream) -> tuple[int, float]:
        """All else that SPLIT can give has a chance of at most (other open colors)/(plain ones)."""
        open_colors, possible, _ = self.lists.around(v)
        plain = open_colors - possible
        coin, bits = two_halves(stream)
        if rarely(coin * len(plain) <= len(open_colors & possible) << 32):
            return -1, (coin * 2**21 + (bits >> 11)) * 2.0**-53
        return nth(plain, below_from(bits, stream, len(plain))), 0.0

    def odds_at(
        self, graph: Adjacency, v: int, kept: Vertices, summed: Vertices, hasty: bool
    ) -> "EvenOdds":
        lists = self.lists
        seen = lists.survey_hastily(v, len(kept)) if hasty else lists.survey_fully(v, kept)
        total, rest = float(len(seen.open)), len(seen.contested)
        most = min(rest, seen.rivals)
        totals = Totals(
            plain=float(len(seen.plain)),
            base=float(len(seen.open) - rest - seen.groups),
            rest=float(rest),
            floor=float(rest - most),
            low=total,
            high=total,
            most_taken=most + seen.groups,
            carries=as_int(0),
        )
        return EvenOdds(totals, seen.open, seen.plain, seen.contested, lists.groups)

    def draw_summed(self, graph: Adjacency, t: int, stream: Stream) -> int:
        return any_of(self.lists.around(t)[0], stream)


@compiled_methods
class EvenOdds(NamedTuple):
    totals: Totals
    open: Mask
    plain: Mask
    contested: Mask
    groups: NDArray[Any]

    def bounds_of(self, color: int) -> Bounds:
        bit = single(self.groups, color)
        weight = 1.0 if bool(bit & self.open) else 0.0
        return Bounds(weight, weight, weight - bool(bit & self.contested), bool(bit & self.plain))

    def draw_plain(self, stream: Stream) -> int:
        return any_of(self.plain, stream)

    def draw_group(self, stream: Stream) -> tuple[int, int]:
        left, group = below(stream, as_int(self.totals.base - self.totals.plain)), -1
        while left >= 0:
            group += 1
            left -= len(load(self.groups, group)) - 1
        members = load(self.groups, group)
        first, second = two_places(len(members), stream)
        return nth(members, first), nth(members, second)

    def draw_extras(self, count: int, colors: Colors, stream: Stream) -> None:
        # Two are drawn whether they are needed or not, which is quicker than a branch.
        (first, second), choices = two_halves(stream), len(self.contested)
        colors[0] = nth(self.contested, below_from(first, stream, choices))
        colors[1] = nth(self.contested, below_from(second, stream, choices))
        if rarely(count > 2):
            for i in range(2, count):
                colors[i] = any_of(self.contested, stream)

    def ready_for_proposals(self) -> None:
        pass

    def propose(self, stream: Stream) -> int:
        return any_of(self.open, stream) if bool(self.open) else -1

    def without(self, color: int) -> "EvenOdds":
        left = self.open - single(self.groups, color)
        return EvenOdds(self.totals, left, self.plain, self.contested, self.groups)
