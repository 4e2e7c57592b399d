"""The block of `certified`. It has a kernel of its own, so that no other method compiles it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import inlined, kernel, pasted
from perfexp.compiling.machine import as_bool, as_int, compiled_methods, is_raised, rarely, span
from perfexp.sampling.cftp import couple_from_the_past
from perfexp.sampling.chain import DISJOINT, Chain
from perfexp.sampling.coloring import neighbors_of
from perfexp.sampling.lists.interface import Neighborhood
from perfexp.sampling.phases import COLLAPSE, SWEEP, look_ahead, spruce_up
from perfexp.sampling.plan import Batch
from perfexp.sampling.schedule import Schedule, Stage
from perfexp.sampling.stages import Stages, count_undecided, read_coloring, start_block
from perfexp.sampling.streams import DECODING, Key, start_stream, two_halves
from perfexp.sampling.updates import (
    COIN_BITS,
    coin_settles,
    decode_disjoint,
    decode_triple,
    disjoint,
    disjoint_applies,
    first_free,
    permute,
    triple,
    triple_applies,
)


class CertifiedSchedule(Schedule):
    def worker(self, stop: NDArray[np.uint8]) -> Callable[[Batch], int]:
        chain, stages, order = self.driver_arguments(stop)
        blocks = _Blocks(chain, stages, chain.chi.colors, stop)
        return partial(couple_from_the_past, blocks, order, self.block_updates)

    def run_stage(self, chain: Chain, stage: Stage, replay: bool = False) -> None:
        run_steps(chain, stage.phase, stage.first, stage.end, replay)


@compiled_methods
class _Blocks(NamedTuple):
    chain: Chain
    stages: Stages
    colors: NDArray[np.int32]  # those of the chain, like `stop`
    stop: NDArray[np.uint8]

    def coalesces(self, key: Key, run: int, block: int) -> bool:
        _run_block(self.chain, self.stages, key, run, block, False)
        if count_undecided(self.chain):
            return False
        read_coloring(self.chain)
        return True

    def replay(self, key: Key, run: int, block: int) -> None:
        start_stream(self.chain.chi.stream, key, run, block, as_int(DECODING))
        _run_block(self.chain, self.stages, key, run, block, True)


@pasted
def _run_block(chain: Chain, stages: Stages, key: Key, run: int, block: int, replay: bool) -> None:
    start_block(chain, key, run, block)
    for i in range(len(stages)):
        run_steps(chain, stages[i, 0], stages[i, 2], stages[i, 3], as_bool(replay))


@kernel
def run_steps(chain: Chain, phase: int, first: int, end: int, replay: bool) -> None:
    """Update the vertices first, …, end − 1, modulo n, or give up once `chain.stop` is raised."""
    v = first % max(chain.graph.n, 1)
    for _ in range(first, end):
        if rarely(is_raised(chain.stop)):
            return
        look_ahead(chain, v)
        if phase != SWEEP:
            spruce_up(chain, v, v if phase == COLLAPSE else end, as_int(DISJOINT), replay)
        update(chain, v, marked_floor(chain, v) if phase == COLLAPSE else 0, replay)
        v = v + 1 if v + 1 < chain.graph.n else 0


@inlined
def marked_floor(chain: Chain, v: int) -> int:
    """The neighbors before v have at least this many slack colors, whatever the coloring.

    A list leaves all but one of its colors unused, and what is not left unused is taken.
    """
    neighbors, marked, unused = neighbors_of(chain.graph, v), 0, 0
    for w in neighbors:
        if w < v:
            marked += 1
            unused += chain.lists.size_of(as_int(w)) - 1
    return chain.lists.glance(span(neighbors, 0, marked), marked).s - unused


@pasted
def update(chain: Chain, v: int, floor: int, replay: bool) -> None:
    """The first of DISJOINT, TRIPLE and PERMUTE that applies, with the paper's J = Δ − |Q|."""
    lists, stream, chi, neighbors = (
        chain.lists,
        chain.stream,
        chain.chi,
        neighbors_of(chain.graph, v),
    )
    glance = lists.glance(neighbors, chain.graph.max_degree)
    high, bits = two_halves(stream)
    coin = high >> (32 - COIN_BITS)
    if coin_settles(glance, coin):  # most updates end here
        color = lists.draw_unlisted(glance, bits, stream)
        lists.set_one(v, color)
    else:
        local = lists.survey(neighbors, glance)
        around = Neighborhood(local.K, local.s, local.h, glance.J, local.sets)
        least = max(floor, around.h)
        j = around.K - chi.look_at(neighbors) if rarely(replay) else 0
        if disjoint_applies(around, least):
            outcome = disjoint(lists, v, around, least, coin, bits, stream)
            color = decode_disjoint(around, least, outcome, chi, j) if rarely(replay) else 0
        elif triple_applies(around):
            count = triple(lists, v, around, bits, stream)
            color = decode_triple(lists, around, count, chi, j) if rarely(replay) else 0
        else:
            permute(lists, v, local, bits, stream)  # a list has room for the local J only
            color = first_free(lists, chi) if rarely(replay) else 0
    if rarely(replay):
        chi.colors[v] = color
