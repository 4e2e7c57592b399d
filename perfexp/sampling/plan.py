"""What a method hands to `Sampler`: a plan, which fills batches of runs."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.machine import compiled_methods, nanoseconds
from perfexp.sampling.streams import Key


@compiled_methods
class Batch(NamedTuple):
    """Consecutive runs to draw, and the rows that receive them."""

    key: Key
    first_run: int
    max_blocks: int
    colors: NDArray[np.int32]
    blocks: NDArray[np.int64]
    updates: NDArray[np.int64]
    seconds: NDArray[np.float64]

    def record(
        self,
        row: int,
        colors: NDArray[np.int32],
        order: NDArray[np.int32],
        blocks: int,
        updates: int,
        began: int,
    ) -> None:
        """Store a finished run, in which colors[v] belongs to the graph's vertex order[v]."""
        for v in range(len(colors)):
            self.colors[row, np.uint32(order[v])] = colors[v]
        self.blocks[row], self.updates[row] = blocks, updates
        self.seconds[row] = (nanoseconds() - began) * 1e-9


class TraceRow(NamedTuple):
    """After a stage: the block's updates so far, and the vertices by the size of their list."""

    stage: str
    updates: int
    one: int
    two: int
    three: int
    more: int

    @classmethod
    def of(cls, stage: str, updates: int, sizes: NDArray[np.int64]) -> "TraceRow":
        return cls(stage, updates, *np.bincount(sizes.clip(max=4), minlength=5)[1:].tolist())


class Plan(Protocol):
    """A method, set up for one problem. It may also have:

    - `sample_cost`: roughly a whole sample's time in plain updates, if that is not one block's.
      It sizes batches, and must come from no clock.
    - `runs_in_step`: how many runs it draws most cheaply together.
    - `failure`: its words for a run that reached `max_blocks`.
    - `has_geometric_blocks = False`, unless a run's blocks are independent tries at one success.
    - `trace(key) -> list[TraceRow]`, if it keeps lists.
    """

    @property
    def guaranteed(self) -> bool: ...

    @property
    def sweeps(self) -> float: ...

    @property
    def block_updates(self) -> int: ...

    def worker(self, stop: NDArray[np.uint8]) -> Callable[[Batch], int]:
        """A function for one thread, which fills a batch and returns how many runs it finished."""
