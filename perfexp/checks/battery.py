"""The battery: all tests that apply to one graph and k, fed one batch of colorings at a time."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from perfexp.checks import conditional, independence
from perfexp.checks.definition import Runs
from perfexp.checks.design import MAX_BINS, Design
from perfexp.checks.enumeration import count_in_palettes, count_partitions
from perfexp.checks.proper import verify_allowed, verify_proper
from perfexp.checks.registry import applicable
from perfexp.checks.sums import Sums
from perfexp.checks.tally import Stretch, Tally
from perfexp.errors import MAX_SAMPLES, InputError, whole_number
from perfexp.sampling.problem import Problem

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
        self.graph, self.thorough = problem.graph, thorough
        k = problem.k
        self.palettes = palettes = problem.palettes
        room = (_MAX_THOROUGH_FREQUENCIES if thorough else _MAX_FREQUENCIES) // min(k, MAX_BINS)
        self.design = Design(
            digest=self.graph.digest[:16],
            n=self.graph.n,
            k=k,
            watched=min(self.graph.n, room if thorough else min(room, _MAX_WATCHED)),
            partitions=() if palettes else count_partitions(self.graph, k),
            has_open_walks=conditional.has_open_walks(self.graph),
            has_blocks=bool(has_blocks),
            guaranteed=bool(guaranteed),
            palettes=palettes.digest[:16] if palettes else "",
            colorings_in_palettes=count_in_palettes(self.graph, k, palettes) if palettes else 0,
        )
        # The vertices that the rows of `Tally.frequencies` belong to.
        self.watched = self.design.spread(0 if palettes else self.design.watched)
        self._edges = self.graph.edges()

    def tally(self, colors: ArrayLike, blocks: ArrayLike | None = None, *, start: int = 0) -> Tally:
        """Tally the runs start, start + 1, …, one a row, having verified them."""
        design, colors = self.design, self._checked(colors)
        start = whole_number("start", start, 0, MAX_SAMPLES)
        verify_proper(self.graph, self._edges, colors, start)
        if self.palettes:
            verify_allowed(self.graph, self.palettes, colors, start)
        counted = _checked_blocks(blocks, len(colors)) if design.has_blocks else np.zeros(0, int)
        runs = Runs(self.graph, self.palettes, design, colors, counted, start, self.thorough)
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


def _checked_blocks(blocks: ArrayLike | None, runs: int) -> NDArray[np.int64]:
    array = np.asarray(blocks)
    if array.shape != (runs,) or (runs and (array.dtype.kind not in "iu" or array.min() < 1)):
        raise InputError("Give each run's number of blocks, or set has_blocks=False.")
    return array.astype(np.int64, copy=False)
