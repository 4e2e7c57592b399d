"""Drawing runs: in each part, a run keeps its first accepted trial."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfexp.sampling.elimination.core import Core
from perfexp.sampling.elimination.laws import Laws, Part, Words
from perfexp.sampling.elimination.layout import Layout
from perfexp.sampling.elimination.steps import Elimination
from perfexp.sampling.elimination.trials import Trials
from perfexp.sampling.plan import Batch
from perfexp.sampling.problem import Problem

_FEW_LANES = 16  # with fewer, fetching the tables costs more than the trials
_rebuilding = threading.Lock()


class _StoppedError(Exception):
    pass


@dataclass
class EliminationPlan:
    """A block is a trial. A pickled plan has no tables, and makes them again when it draws."""

    problem: Problem
    small: int  # which order: see `Layout`
    rows: int
    trials: list[float]  # by part: about how many a sample takes
    seconds: float  # about those of a sample, from counted work
    laws: Laws | None = field(repr=False)
    guaranteed = False
    sweeps = 1.0
    failure = "had none of its first {:,} trials accepted. Raise options.rows"

    @property
    def has_geometric_blocks(self) -> bool:
        return len(self.trials) <= 1

    @property
    def block_updates(self) -> int:
        return self.problem.graph.n

    @property
    def sample_cost(self) -> float:
        return self.seconds / 20e-9

    @property
    def runs_in_step(self) -> int:
        """A batch should fill the lanes several times, but not for much over a second."""
        return math.ceil(min(1024 / max(self.trials, default=1), 1 / (self.seconds + 1e-9)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(vars(replace(self, laws=None)).values())

    def worker(self, stop: NDArray[np.uint8]) -> Callable[[Batch], int]:
        def watch(_: float) -> None:
            if stop[0]:
                raise _StoppedError

        with _rebuilding, suppress(_StoppedError):
            if self.laws is None:
                layout = Layout(Core.of(self.problem), self.small)
                self.laws = Elimination(layout, self.rows).run(watch)
        return partial(self._fill, Trials(self.laws, stop)) if self.laws else lambda _: 0

    def _fill(self, trials: Trials, batch: Batch) -> int:
        began, layout, size = time.perf_counter(), trials.laws.layout, len(batch.blocks)
        found, peeled = trials.blank(len(layout.number), size), trials.laws.peeled
        batch.blocks[:], batch.updates[:] = 1, len(peeled)
        for part, expected in zip(trials.laws.parts, self.trials, strict=True):
            accepted = _first_accepted(trials, part, expected, batch, found)
            if not accepted.all():
                return int(accepted.argmin())
            np.maximum(batch.blocks, accepted, out=batch.blocks)
            batch.updates[:] += accepted * len(part.vertices)
        for first in range(0, size or 1, trials.width):  # these need no acceptance
            lanes = np.ascontiguousarray(found[:, first : first + trials.width])
            runs = batch.first_run + first + np.arange(lanes.shape[1])
            trials.draw(peeled, batch.key, runs, np.ones_like(runs), lanes)
            batch.colors[first : first + trials.width] = lanes[trials.laws.vertices].T
        shares = (batch.updates + 1) / (batch.updates + 1).sum()
        batch.seconds[:] = (time.perf_counter() - began) * shares
        return 0 if trials.stop[0] else size


def _first_accepted(
    trials: Trials, part: Part, expected: float, batch: Batch, found: Words
) -> NDArray[np.int64]:
    """Put each run's colors in `found`, and return its trial's number: 0 if it has none."""
    accepted, tried = np.zeros((2, len(batch.blocks)), np.int64)
    vertices = slice(part.vertices.start, part.vertices.stop)
    while len(waiting := np.flatnonzero(accepted == 0)) and not trials.stop[0]:
        # Trials after the accepted one are wasted, so a run gets few at a time if it can.
        each = math.ceil(min(max(expected / 8, _FEW_LANES / len(waiting)), 2 * expected - 1.01))
        each = min(each, trials.width, batch.max_blocks - tried[waiting].max())
        if each == 0:
            break
        waiting = waiting[: trials.width // each]
        numbers = tried[waiting, None] + np.arange(1, each + 1)
        *_, wins = trials.chances(part, batch.key, batch.first_run + waiting.repeat(each), numbers)
        won = np.flatnonzero(wins.reshape(-1, each).any(axis=1))
        lanes = won * each + wins.reshape(-1, each)[won].argmax(axis=1)
        found[vertices, waiting[won]] = trials.colors[vertices, lanes]
        accepted[waiting[won]] = numbers.ravel()[lanes]
        tried[waiting] += each
    return accepted
