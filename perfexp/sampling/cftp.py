"""Coupling from the past over blocks that are replayed from their seeds: PerfectSampler."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import kernel
from perfexp.compiling.machine import as_int, is_raised, nanoseconds
from perfexp.sampling.plan import Batch
from perfexp.sampling.streams import Key


class Blocks(Protocol):
    """The paper's SamplerUnit. A block is named by the key of a seed, its run and its number."""

    @property
    def colors(self) -> NDArray[np.int32]: ...

    @property
    def stop(self) -> NDArray[np.uint8]:
        """A flag on which a block ends early, with no result."""

    def coalesces(self, key: Key, run: int, block: int) -> bool:
        """Whether the block takes all colorings to the same one, which it leaves in `colors`."""

    def replay(self, key: Key, run: int, block: int) -> None:
        """Take `colors` through the block."""


@kernel
def couple_from_the_past(
    blocks: Blocks, order: NDArray[np.int32], block_updates: int, batch: Batch
) -> int:
    """Fill the batch, and return the runs done: fewer if one hit the cap or was stopped."""
    for row in range(len(batch.blocks)):
        run, began, drawn = batch.first_run + row, nanoseconds(), as_int(1)
        while not blocks.coalesces(batch.key, run, drawn):
            if drawn == batch.max_blocks or is_raised(blocks.stop):
                return row
            drawn += 1
        for block in range(drawn - 1, 0, -1):
            blocks.replay(batch.key, run, block)
        if is_raised(blocks.stop):
            return row
        batch.record(row, blocks.colors, order, drawn, drawn * block_updates, began)
    return len(batch.blocks)
