"""What every statistical test provides, and the runs that it is given."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfexp.checks.design import Design
from perfexp.checks.statistics import Statistics
from perfexp.checks.sums import Sums
from perfexp.checks.verdicts import Claim, Result
from perfexp.sampling.problem import Problem


class Runs(NamedTuple):
    """The consecutive runs start, start + 1, … of one sampler."""

    problem: Problem
    design: Design
    colors: NDArray[np.int32]  # a row per run, a column per vertex
    blocks: NDArray[np.int64]  # a number per run; empty for a method without blocks
    start: int
    thorough: bool  # as in `Battery`
    key: NDArray[np.uint64]  # of the tests' own random numbers
    statistics: Statistics


class StatisticalTest(NamedTuple):
    """A test works in two steps, so that workers can do the first and no coloring need be kept.

    `tally` reduces some runs to sums, which are added to those of the other runs. `result` takes
    the design, the sums, the number of runs and the level for `detectable`. It gives None only
    where the design alone shows that the test could not fail.
    """

    name: str
    claim: Claim  # what a failure refutes
    fault: str  # what a failure shows, as a sentence without its full stop
    # Whether its p-value holds only if renaming the colors leaves the true distribution as it is.
    assumes_colors_alike: bool
    tally: Callable[[Runs], Sums]
    result: Callable[[Design, Sums, int, float], Result | None]
    applies: Callable[[Design], bool] = lambda design: True
    is_joint: bool = False  # it looks at several vertices together, which a pass needs
