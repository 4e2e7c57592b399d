"""The test `geometric`: is the number of blocks in a run geometric?

It must be, if each block coalesces with the same chance whatever the blocks before it did. The
runs are sorted into cells by their failed blocks, and the cells are tested against the law.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from perfexp.checks import multinomial, tails
from perfexp.checks.blocks import coalescence_interval, widened_interval
from perfexp.checks.definition import Runs, StatisticalTest
from perfexp.checks.design import Design
from perfexp.checks.sums import ALL_ROUND_BELOW, ROUND_NUMBERS, Histogram, Sums, exact_sum
from perfexp.checks.verdicts import GEOMETRIC_BLOCKS, MIN_SAMPLES, Result, too_few

_MIN_EXPECTED = 8


def _tally(runs: Runs) -> Sums:
    failed = runs.blocks - 1
    if failed.max(initial=0) >= ALL_ROUND_BELOW:
        failed = ROUND_NUMBERS[ROUND_NUMBERS.searchsorted(failed, side="right") - 1]
    total = exact_sum(runs.blocks.astype(np.float64))
    return {"blocks": total, "blocks.failed": Histogram.of(failed)}


def _result(design: Design, sums: Sums, samples: int, level: float) -> Result:
    """`estimate` is the share of blocks that coalesced, even with too few samples."""
    blocks, failed = sums["blocks"], sums["blocks.failed"]
    found = _test(samples, blocks, failed, level)
    if samples == 0:
        return found
    deviations = failed.keys - failed.counts @ (failed.keys / samples)
    variance = failed.counts @ deviations**2 / max(samples - 1, 1)
    low, high = widened_interval(samples, blocks, variance, int(failed.keys[-1]) + 1)
    return replace(found, estimate=samples / blocks, low=low, high=high)


def _test(runs: int, blocks: int, failed: Histogram, level: float) -> Result:
    if runs < MIN_SAMPLES:
        return too_few("geometric", runs)
    chance = runs / blocks
    starts = _cell_starts(runs, chance)
    if len(starts) < 3:
        return too_few("geometric", runs, "more runs of three or more blocks")
    cells = np.searchsorted(starts, failed.keys, side="right") - 1
    observed, expected = np.bincount(cells, failed.counts), _expected(runs, chance, starts)
    observed = np.pad(observed, (0, len(starts) - len(observed)))

    def misfit(log_chance: float) -> float:
        means = _expected(runs, math.exp(log_chance), starts)
        return float(multinomial.g_statistic(observed, means))

    # Fitting to the cells costs exactly one degree of freedom. The bounds keep the fit true to
    # the total, part of which the last cell hides.
    bounds = np.log(coalescence_interval(runs, blocks, 1e-15))
    fitted = optimize.minimize_scalar(misfit, bounds=bounds, options={"xatol": 1e-9}).fun
    statistic, dof = min(float(fitted), misfit(math.log(chance))), len(starts) - 2
    excess = (1 / expected).sum() / 6  # about how far the mean of G lies above `dof` (Williams)
    # Given the total, the runs have one law whatever the true chance, so take it to be `chance`.
    # Then P[G so large, given the total] ≤ P[G so large] / P[the total].
    log_total = _log_chance_of_total(runs, blocks)
    p_value = tails.p_value(
        tails.chi_squared_tail(statistic / (1 + excess / dof), dof),
        lambda: multinomial.log_bound(statistic, expected) - log_total,
    )
    threshold = tails.chernoff_threshold(dof + 1, level * math.exp(log_total))
    return Result(
        "geometric",
        runs,
        statistic,
        dof,
        p_value,
        detectable=math.sqrt(tails.noncentrality(dof, threshold) / runs),
        detail=f"{blocks / runs:.4g} blocks per run, in {len(starts)} cells",
    )


def _expected(runs: int, chance: float, starts: NDArray[np.int64]) -> NDArray[np.float64]:
    return -runs * np.diff((1 - chance) ** starts, append=0)


def _log_chance_of_total(runs: int, blocks: int) -> float:
    """That the runs take just so many blocks, if a block coalesces with chance runs/blocks."""
    failed, chance = blocks - runs, runs / blocks
    ways = -math.log(blocks) - special.betaln(runs, failed + 1)
    return float(ways + runs * math.log(chance) + failed * math.log1p(-chance))


def _cell_starts(runs: int, chance: float) -> NDArray[np.int64]:
    """The least number of failed blocks in each cell, such that every cell is well filled."""
    least = max(_MIN_EXPECTED, math.sqrt(runs) / 8)
    reached = runs * (1 - chance) ** ROUND_NUMBERS
    chosen = [0]
    for i in np.flatnonzero(reached >= least):
        if reached[chosen[-1]] - reached[i] >= least:
            chosen.append(int(i))
    return ROUND_NUMBERS[chosen]


TEST = StatisticalTest(
    "geometric",
    GEOMETRIC_BLOCKS,
    fault="A block's chance to coalesce depends on the run, or on the blocks before it",
    assumes_colors_alike=False,
    tally=_tally,
    result=_result,
    applies=lambda design: design.has_blocks,
)
