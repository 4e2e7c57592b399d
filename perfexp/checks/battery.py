"""The battery: all tests that apply to one problem, fed one batch of colorings at a time."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from perfexp.checks import conditional, independence, partitions, whole
from perfexp.checks.definition import Runs
from perfexp.checks.design import MAX_BINS, Design
from perfexp.checks.enumeration import count_in_palettes, count_partitions
from perfexp.checks.proper import verify
from perfexp.checks.registry import applicable
from perfexp.checks.statistics import Statistics
from perfexp.checks.sums import Sums
from perfexp.checks.tally import Stretch, Tally
from perfexp.errors import MAX_SAMPLES, InputError, whole_number
from perfexp.sampling.methods.start import search
from perfexp.sampling.problem import Problem
from perfexp.sampling.streams import derive_key

__all__ = ["Battery", "Tally"]

_MAX_WATCHED = 32
_MAX_FREQUENCIES, _MAX_THOROUGH_FREQUENCIES = 2**16, 2**22


class Battery:
    """Turns batches of colorings into tallies.

    `has_blocks` says that each run comes with its number of blocks, and `guaranteed` that a
    theorem bounds it.

    `thorough` is for a single set of samples, whose tally need not be small nor cheap beside
    sampling: it watches far more vertices, and gives every run to the conditional test.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        has_blocks: bool = True,
        guaranteed: bool = False,
        thorough: bool = False,
    ) -> None:
        self.problem, self.thorough, self.statistics = problem, thorough, Statistics(problem)
        graph, k, palettes = problem.graph, problem.k, problem.palettes
        room = (_MAX_THOROUGH_FREQUENCIES if thorough else _MAX_FREQUENCIES) // min(k, MAX_BINS)
        self.design = Design(
            digest=graph.digest[:16],
            n=graph.n,
            k=k,
            watched=min(graph.n, room if thorough else min(room, _MAX_WATCHED)),
            partitions=() if palettes else count_partitions(graph, k),
            has_open_walks=conditional.has_open_walks(graph),
            has_blocks=bool(has_blocks),
            guaranteed=bool(guaranteed),
            palettes=palettes.digest[:16] if palettes else "",
            colorings_in_palettes=count_in_palettes(graph, k, palettes) if palettes else 0,
        )
        if _needs_swaps(problem, self.design):
            is_forced = search(graph, k, forced=True) is not None
            self.design = replace(self.design, needs_swaps=True, has_one_partition=is_forced)
        # The vertices that the rows of `Tally.frequencies` belong to.
        self.watched = self.design.spread(0 if palettes else self.design.watched)

    def tally(
        self, colors: ArrayLike, blocks: ArrayLike | None = None, *, start: int = 0, seed: int = 0
    ) -> Tally:
        """Tally the runs start, start + 1, …, one per row, having verified them.

        The tests draw random numbers from `seed`, which must differ from experiment to experiment.
        """
        design, colors = self.design, self._checked(colors)
        start = whole_number("start", start, 0, MAX_SAMPLES)
        verify(self.problem, colors, start)
        counted = _checked_blocks(blocks, len(colors)) if design.has_blocks else np.zeros(0, int)
        key = derive_key("checks", seed)
        runs = Runs(
            self.problem, design, colors, counted, start, self.thorough, key, self.statistics
        )
        sums: Sums = {}
        for test in applicable(design):
            sums |= test.tally(runs)
        if len(colors) == 0:
            return Tally(design, sums, ())
        first, last = independence.probe(design, colors[[0, -1]]).tolist()
        return Tally(design, sums, (Stretch(start, start + len(colors), first, last),))

    def _checked(self, colors: ArrayLike) -> NDArray[np.int32]:
        array, n, k = np.asarray(colors), self.design.n, self.design.k
        if array.ndim != 2 or array.shape[1] != n:
            raise InputError(f"Expected colors of shape (runs, {n}), not {array.shape}.")
        if array.size and (array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= k):
            raise InputError(f"Colors must be whole numbers from 0 to {k - 1}.")
        return np.require(array, np.int32, ["C", "W", "A"])


def _needs_swaps(problem: Problem, design: Design) -> bool:
    """Whether `conditional` may be blind, and the graph is too large for the tests that list."""
    if not design.has_a_choice or whole.TEST.applies(design) or partitions.TEST.applies(design):
        return False
    sizes = problem.palettes.sizes(problem.k) if problem.palettes else problem.k
    can_freeze = np.any((sizes > 1) & (sizes <= problem.graph.degrees + 1))
    return bool(can_freeze) or not design.has_open_walks


def _checked_blocks(blocks: ArrayLike | None, runs: int) -> NDArray[np.int64]:
    array = np.asarray(blocks)
    if array.shape != (runs,) or (runs and (array.dtype.kind not in "iu" or array.min() < 1)):
        raise InputError("Give each run's number of blocks, or set has_blocks=False.")
    return array.astype(np.int64, copy=False)
