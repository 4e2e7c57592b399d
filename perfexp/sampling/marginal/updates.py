"""SPLIT and RACE, each with its decoding. odds.py explains the words.

An update writes colors to `tickets` from the odds alone; they are the new list. Its decoding
also sees `real`, the odds of one coloring inside the lists, in which low = w = high. It returns
one of those colors, and each free color c comes out with probability w(c)/Σw.

Both updates draw until some color is sure to do, but at most `limit` times. Then the list is all
the open colors, and a decoding that has accepted none draws afresh from `real`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import inlined
from perfexp.compiling.machine import as_int, rarely
from perfexp.sampling.marginal.odds import Odds, Totals
from perfexp.sampling.marginal.weights import carried
from perfexp.sampling.streams import Stream, uniform

UNSURE = -1  # in place of a list's length, when an update reached its limit
_WINS_IF_FREE = -1.0


class Tickets(NamedTuple):
    colors: NDArray[np.int32]
    bars: NDArray[np.float64]  # in RACE, a color wins if its weight exceeds its bar


@inlined
def split_applies(totals: Totals, limit: int) -> bool:
    """Whether SPLIT can be used, and is likely to give a shorter list than RACE."""
    _, base, rest, floor, low, high, most_taken, _ = totals
    middle = base + floor / 2  # SPLIT draws about rest/middle extras
    fits = rest < (limit - 2) * base
    return fits and (rest + middle) * low <= (most_taken + 1) * high * middle


@inlined
def split(odds: Odds, limit: int, coin: float, tickets: Tickets, stream: Stream) -> tuple[int, int]:
    """Some extras, then a draw from the base. Returns the number of extras, and of all colors."""
    totals = odds.totals
    grouped, place = totals.base - totals.plain, coin * totals.base
    is_group = place < grouped
    # The coin is still uniform within its part of the base, so it can also count the extras.
    part, place = (grouped, place) if is_group else (totals.plain, place - grouped)
    extras = count_extras(totals, place, part, limit)
    odds.draw_extras(extras, tickets.colors, stream)
    if rarely(extras == limit):
        return extras, UNSURE
    if is_group:
        tickets.colors[extras], tickets.colors[extras + 1] = odds.draw_group(stream)
    else:
        tickets.colors[extras] = odds.draw_plain(stream)
    return extras, extras + 1 + is_group


@inlined
def count_extras(totals: Totals, place: float, part: float, limit: int) -> int:
    """N, from the uniform number u = place/part. With a floor, it takes one of two values.

    With none, N is the least with (rest/(rest + base))ᴺ⁺¹ ≤ u. Otherwise an extra is accepted
    with a chance of at least q = floor/rest, and N is the least with
    (1 − uq)(1 − q)ᴺ ≤ base/(base + floor). Multiplied out, these wait for no division.
    """
    _, base, rest, floor, _, _, _, _ = totals
    left = (rest * part - place * floor) * (base + floor) if floor else rest * part
    right = base * rest * part if floor else place * (rest + base)
    step = (rest - floor if floor else rest) / (rest if floor else rest + base)
    # The processor cannot guess the first two comparisons, so they are made without a branch.
    extras, left = as_int(left > right) + (left * step > right), left * step * step
    while rarely(left > right) and extras < limit:
        extras, left = extras + 1, left * step
    return extras


@inlined
def decode_split(
    odds: Odds, real: Odds, extras: int, length: int, tickets: Tickets, stream: Stream
) -> int:
    totals = odds.totals
    for i in range(extras):
        color = tickets.colors[i]
        _, high, base, _ = odds.bounds_of(color)
        weight = _weight(odds, real, color)
        if weight > base and uniform(stream) * (high - base) < weight - base:
            total = carried(real.totals.plain, totals.carries - real.totals.carries)
            if totals.floor == 0 or uniform(stream) < chance_to_keep(totals, total):
                return color
            break
    if length == UNSURE:
        return real.draw_plain(stream)
    color = tickets.colors[extras]
    return color if _is_free(real, color) else tickets.colors[extras + 1]


@inlined
def chance_to_keep(totals: Totals, total: float) -> float:
    """The extras must give the color with probability 1 − base/Σw, but accept one more often."""
    least, accepted = totals.floor / totals.rest, (total - totals.base) / totals.rest
    may_miss = totals.base / (totals.base + totals.floor)
    miss: float = 1
    while 1 - least > may_miss:  # once for each extra that is always drawn
        may_miss /= 1 - least
        miss *= 1 - accepted
    one_more = (1 - may_miss) / least
    return (1 - totals.base / total) / (1 - miss * (1 - one_more * accepted))


@inlined
def race(odds: Odds, limit: int, tickets: Tickets, stream: Stream) -> tuple[int, int]:
    """Proposals, until one of them must win. Returns their number, and the list's length."""
    odds.ready_for_proposals()
    most_taken, winners = odds.totals.most_taken, 0
    for count in range(limit):
        color = odds.propose(stream)
        if color < 0:
            return count, count
        low, high, _, is_plain = odds.bounds_of(color)
        bar = uniform(stream) * high
        tickets.colors[count], tickets.bars[count] = color, _WINS_IF_FREE if bar < low else bar
        if bar < low:
            winners += 1
            if is_plain or winners > most_taken:
                return count + 1, count + 1
            odds = odds.without(color)  # it has won already, or is taken
    return limit, UNSURE


@inlined
def decode_race(odds: Odds, real: Odds, count: int, tickets: Tickets, stream: Stream) -> int:
    for i in range(count):
        color = tickets.colors[i]
        if _is_free(real, color) and tickets.bars[i] < _weight(odds, real, color):
            return color
    return real.draw_plain(stream)


@inlined
def decode_compress(real: Odds, extra: int, last: int, spare: int, stream: Stream) -> int:
    """The list was the palette up to `last`, and `extra`, one of its `spare` other colors."""
    if _is_free(real, extra) and uniform(stream) < spare / real.totals.plain:
        return extra
    while True:
        color = real.draw_plain(stream)
        if color <= last:
            return color


@inlined
def _is_free(real: Odds, color: int) -> bool:
    return real.bounds_of(color).is_plain


@inlined
def _weight(odds: Odds, real: Odds, color: int) -> float:
    """w(color), on the scale of the odds."""
    return carried(real.bounds_of(color).low, odds.totals.carries - real.totals.carries)
