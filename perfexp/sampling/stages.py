"""A block as a list of stages, which is how every exact method but `marginal` runs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import inlined, kernel, pasted
from perfexp.compiling.machine import as_bool, as_int, compiled_methods
from perfexp.sampling.chain import Chain
from perfexp.sampling.phases import run_phase
from perfexp.sampling.streams import DECODING, LISTS, VERTICES, Key, start_stream

Stages = NDArray[np.int64]  # a row per stage: phase, rule, first, end


@compiled_methods
class StagedBlocks(NamedTuple):
    chain: Chain
    stages: Stages
    colors: NDArray[np.int32]  # those of the chain, like `stop`
    stop: NDArray[np.uint8]

    def coalesces(self, key: Key, run: int, block: int) -> bool:
        run_block(self.chain, self.stages, key, run, block, False)
        if count_undecided(self.chain):
            return False
        read_coloring(self.chain)
        return True

    def replay(self, key: Key, run: int, block: int) -> None:
        run_block(self.chain, self.stages, key, run, block, True)


@pasted
def run_block(chain: Chain, stages: Stages, key: Key, run: int, block: int, replay: bool) -> None:
    """SamplerUnit. A replay takes the same course, and also moves `chain.chi` along."""
    start_block(chain, key, run, block)
    if replay:
        start_stream(chain.chi.stream, key, run, block, as_int(DECODING))
    for i in range(len(stages)):
        run_phase(chain, stages[i, 0], stages[i, 1], stages[i, 2], stages[i, 3], as_bool(replay))


@kernel
def start_block(chain: Chain, key: Key, run: int, block: int) -> None:
    start_stream(chain.stream, key, run, block, as_int(LISTS))
    start_stream(chain.vertex_stream, key, run, block, as_int(VERTICES))
    chain.lists.reset()


@inlined
def count_undecided(chain: Chain) -> int:
    count = 0
    for v in range(chain.graph.n):
        count += not chain.lists.is_decided(v)
    return count


@inlined
def read_coloring(chain: Chain) -> None:
    """Take the one coloring that is left inside the lists."""
    for v in range(chain.graph.n):
        chain.chi.colors[v] = chain.lists.only_color(v)
