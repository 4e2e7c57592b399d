"""A block of `marginal`: COMPRESS the kept vertices, sweep them, and color the summed-out ones.

The kept vertices are numbered first, so they are a prefix of each vertex's neighbors.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import inlined, kernel
from perfexp.compiling.machine import as_bool, as_int, compiled_methods, is_raised, rarely, span
from perfexp.sampling.coloring import Adjacency, neighbors_of
from perfexp.sampling.lists.interface import Colors, Vertices
from perfexp.sampling.marginal.arrays import SparseScales
from perfexp.sampling.marginal.even import EvenScales
from perfexp.sampling.marginal.tilted import TiltedScales
from perfexp.sampling.marginal.updates import (
    UNSURE,
    Tickets,
    decode_compress,
    decode_race,
    decode_split,
    race,
    split,
    split_applies,
)
from perfexp.sampling.problem import NoColoringError
from perfexp.sampling.streams import DECODING, LISTS, Key, Stream, start_stream, uniform

# The lists, and the way from them to the odds at a vertex.
Scales = EvenScales | TiltedScales | SparseScales

_STEPS_BETWEEN_POLLS = 256


class MarginalChain(NamedTuple):
    graph: Adjacency
    kept: int
    kept_degrees: Vertices
    scales: Scales
    tickets: Tickets
    stream: Stream
    stop: NDArray[np.uint8]


@compiled_methods
class MarginalBlocks(NamedTuple):
    chain: MarginalChain
    sweep_updates: int
    real: Scales  # the coloring that a replay carries along, as lists of one color
    decoding: Stream
    colors: Colors
    stop: NDArray[np.uint8]

    def coalesces(self, key: Key, run: int, block: int) -> bool:
        chain, lists = self.chain, self.chain.scales.lists
        start_stream(chain.stream, key, run, block, as_int(LISTS))
        advance(chain, as_int(0), chain.kept + self.sweep_updates)
        for v in range(chain.kept):
            if lists.size_of(v) != 1:
                return False
            self.colors[v] = lists.only_color(v)
        if is_raised(self.stop):
            return False
        start_stream(self.decoding, key, run, block, as_int(DECODING))
        _color_summed(chain, chain.scales, self.colors, self.decoding)
        return True

    def replay(self, key: Key, run: int, block: int) -> None:
        chain, real = self.chain, self.real
        start_stream(chain.stream, key, run, block, as_int(LISTS))
        start_stream(self.decoding, key, run, block, as_int(DECODING))
        for v in range(chain.graph.n):
            real.lists.set_one(v, as_int(self.colors[v]))
        for step in range(chain.kept + self.sweep_updates):
            if is_raised(self.stop):
                return
            v = step % chain.kept
            self.colors[v] = _replay_step(chain, real, v, step, self.decoding)
            real.lists.set_one(v, as_int(self.colors[v]))
        _color_summed(chain, real, self.colors, self.decoding)


@kernel
def advance(chain: MarginalChain, first: int, end: int) -> None:
    """Take these steps of a block, which goes round the kept vertices: COMPRESS the first time."""
    for v in range(first, min(end, chain.kept)):
        chain.scales.lists.compress(v, len(neighbors_of(chain.graph, v)), chain.stream)
    first = max(first, chain.kept)
    while first < end and not is_raised(chain.stop):
        start = first % chain.kept
        steps = min(end - first, chain.kept - start, _STEPS_BETWEEN_POLLS)
        if _is_hasty(chain, first):
            for v in range(start, start + steps):
                _update(chain, v, as_bool(True), None, None)
        else:
            for v in range(start, start + steps):
                _update(chain, v, as_bool(False), None, None)
        first += steps


@inlined
def _update(chain: MarginalChain, v: int, hasty: bool, real: Any, decoding: Any) -> int:
    """Draw the new list of v. Given the real odds, also return its new color."""
    scales, tickets, stream = chain.scales, chain.tickets, chain.stream
    kept, summed = _neighbors(chain, v, False)
    color, coin = (-1, uniform(stream)) if hasty else scales.try_shortcut(v, stream)
    if color >= 0:
        scales.lists.set_one(v, color)
        return color
    odds, limit = scales.odds_at(chain.graph, v, kept, summed, hasty), most_draws(len(kept))
    if rarely(odds.totals.high == 0):
        raise NoColoringError  # the lists left a vertex no color
    if split_applies(odds.totals, limit):
        count, length = split(odds, limit, coin, tickets, stream)
        if real is not None:
            color = decode_split(odds, real, count, length, tickets, decoding)
    else:
        count, length = race(odds, limit, tickets, stream)
        if real is not None:
            color = decode_race(odds, real, count, tickets, decoding)
    if rarely(length == UNSURE):
        scales.lists.set_open(v)
    else:
        scales.lists.set_colors(v, span(tickets.colors, 0, length))
    return color


@inlined
def _replay_step(chain: MarginalChain, real: Scales, v: int, step: int, decoding: Stream) -> int:
    is_first = step == v
    # COMPRESS is an update of the whole graph, in which nobody is summed out.
    kept, summed = _neighbors(chain, v, is_first)
    color = real.lists.only_color(v)
    odds = real.odds_at(chain.graph, v, kept, summed, as_bool(True))
    if not is_first:
        return _update(chain, v, _is_hasty(chain, step), odds, decoding)
    extra, last, spare = chain.scales.lists.compress(v, len(kept), chain.stream)
    return decode_compress(odds, extra, last, spare, decoding) if spare else color


@inlined
def _is_hasty(chain: MarginalChain, step: int) -> bool:
    """In the first sweeps hardly a list is a group, so it may not pay to look for them."""
    sweeps = chain.scales.hasty_sweeps()
    return sweeps > 0 and step < (1 + sweeps) * chain.kept


@inlined
def _color_summed(chain: MarginalChain, scales: Scales, colors: Colors, stream: Stream) -> None:
    """Each takes a uniform free color. Their neighbors' lists must have one color."""
    for t in range(chain.kept, chain.graph.n):
        colors[t] = scales.draw_summed(chain.graph, t, stream)


@inlined
def _neighbors(chain: MarginalChain, v: int, all_kept: bool) -> tuple[Vertices, Vertices]:
    """The kept ones, and the summed-out ones."""
    neighbors = neighbors_of(chain.graph, v)
    kept = len(neighbors) if all_kept else as_int(chain.kept_degrees[np.uint64(v)])
    return span(neighbors, 0, kept), span(neighbors, kept, len(neighbors))


@inlined
def most_draws(kept_degree: int) -> int:
    return 4 * kept_degree + 64
