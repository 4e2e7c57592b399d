"""The test `preference`: does a vertex take each color as often as its free colors imply?

It stands in for `per_vertex` and `pooled` under palettes, where the true frequencies are unknown.
Each vertex's own color is set against decoys (see contests.py), once for each color, which scores 1
while the others score 0. That is done for each watched vertex, and for all vertices together.
"""

import math

import numpy as np
from numpy.typing import NDArray

from perfexp.checks import tails
from perfexp.checks.contests import (
    CANDIDATES,
    ExcessBound,
    Setting,
    chosen_runs,
    draw_decoys,
    setting_of,
)
from perfexp.checks.definition import Runs, StatisticalTest
from perfexp.checks.design import Design
from perfexp.checks.sums import Sums
from perfexp.checks.verdicts import MIN_SAMPLES, UNIFORMITY, Result, too_few
from perfexp.compiling.decorators import kernel

_MIN_VARIANCE = 50
_USUAL_VARIANCE, _MOST_VARIANCE = 2, 4  # of one vertex and color in one run


def _tally(runs: Runs) -> Sums:
    """The sums have a row for each watched vertex, and a last one for all vertices."""
    design, chosen = runs.design, chosen_runs(runs)
    rows = np.full(design.n, design.watched)
    rows[design.spread(design.watched)] = np.arange(design.watched)
    sums = np.zeros((2, design.watched + 1, design.bins), np.int64)
    _add_contests(setting_of(runs), runs.colors, chosen, runs.start, rows, sums)
    sums[:, -1] = sums.sum(axis=1)
    return {"preference": sums.ravel(), "preference.runs": len(chosen)}


def _result(design: Design, sums: Sums, samples: int, level: float) -> Result:
    """The largest squared z. `detectable` is a change in one vertex's chance of one color."""
    runs, (excess, variance) = sums["preference.runs"], sums["preference"].reshape(2, -1)
    if runs < MIN_SAMPLES:
        return too_few("preference", runs)
    tested = np.flatnonzero(variance >= _MIN_VARIANCE)
    if len(tested) == 0:
        return too_few("preference", runs, "more samples, or vertices with more free colors")
    squares = excess[tested].astype(np.float64) ** 2 / variance[tested]
    worst, statistic = tested[squares.argmax()], float(squares.max())
    row, color = divmod(int(worst), design.bins)
    of_all = row == design.watched

    def bound(variance: int, vertices: int) -> ExcessBound:
        guess = _USUAL_VARIANCE * vertices * runs
        return ExcessBound(variance, _MOST_VARIANCE * variance, guess)

    # The bound counts the untested entries too, since the samples decide which those are.
    tail = bound(int(variance[worst]), design.n if of_all else 1).log_tail(excess[worst])
    p_value = tails.p_value(
        1 - (1 - tails.chi_squared_tail(statistic, 1)) ** len(tested),
        lambda: math.log(len(excess)) + tail,
    )
    widest = bound(int(variance[: -design.bins].max()), 1)
    who = "the vertices together take"
    if not of_all:
        who = f"vertex number {design.spread(design.watched)[row] + 1} in the graph's order takes"
    return Result(
        "preference",
        runs,
        statistic,
        1,
        p_value,
        detectable=widest.detectable(level / len(excess)) / ((CANDIDATES - 1) * runs),
        detail=f"the largest departure is that {who} color {color}{design.modulus} "
        f"{'more' if excess[worst] > 0 else 'less'} often than expected",
    )


@kernel
def _add_contests(
    setting: Setting, colors: NDArray, runs: NDArray, start: int, rows: NDArray, sums: NDArray
) -> None:
    """Add each vertex's excess to sums[0], and its variance to sums[1], by row and color."""
    candidates = np.zeros((len(rows), CANDIDATES + 1), np.uint32)
    for run in runs:
        draw_decoys(setting, colors[run - start], run, candidates)
        for v in range(len(rows)):
            sums[0, rows[v], candidates[v, 0]] += CANDIDATES
            for i in range(CANDIDATES):
                sums[0, rows[v], candidates[v, i]] -= 1
                for j in range(CANDIDATES):  # a color that is held c times gets c·(4 − c) in all
                    sums[1, rows[v], candidates[v, i]] += candidates[v, i] != candidates[v, j]


TEST = StatisticalTest(
    "preference",
    UNIFORMITY,
    fault="Vertices favor some of their free colors",
    assumes_colors_alike=False,
    tally=_tally,
    result=_result,
    applies=lambda design: bool(design.palettes) and design.has_a_choice,
    is_joint=True,
)
