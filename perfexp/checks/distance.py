"""The test `distance`: how far, at least, are the samples from exact ones in total variation?

The distance is at least the gap between the chances of any event, such as that a statistic lies in
some range. Whatever its law F, the i-th least of N values has F(value) ≥ a Beta(i, N + 1 − i)
variable ≥ F(just below it). That bounds F from both sides, at all ranks and for all statistics at
once (Bonferroni), so the range may be chosen after a look at the samples.
"""

import math
from decimal import ROUND_DOWN, Context
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from perfexp.checks.contests import chosen_runs
from perfexp.checks.definition import Runs, StatisticalTest
from perfexp.checks.statistics import NAMES, Values
from perfexp.checks.sums import OPTIONAL, Histogram, Sums
from perfexp.checks.verdicts import MIN_SAMPLES, UNIFORMITY, Result, too_few

MOST_RUNS = 100_000  # of a sweep's cell, and of the exact samples that a check draws
SUM = f"{OPTIONAL}distance"  # one histogram, of a statistic's value·`_PLACES` + its place in NAMES
_PLACES = 16
_LEAST_P = 1e-100


def values_in(histogram: Histogram | None) -> Values:
    """A tally has no histogram if an earlier release drew some of its runs."""
    if histogram is None:
        return {}
    values, places = np.divmod(np.repeat(histogram.keys, histogram.counts), _PLACES)
    return {name: values[places == place] for place, name in enumerate(NAMES)}


def compare(own: Values, exact: Values, level: float) -> Result:
    """`estimate` is above the true distance with chance at most `level`.

    It is positive just where the p-value is below `level`. NaN counts as the greatest value.
    """
    names = sorted(own.keys() & exact.keys())
    sizes = [min((len(side[name]) for name in names), default=0) for side in (own, exact)]
    if min(sizes) < MIN_SAMPLES:
        return too_few("distance", sizes[0], f"{MIN_SAMPLES} samples and as many exact ones")
    pairs = [(np.sort(own[name]), np.sort(exact[name])) for name in names]

    def bounds(log_level: float) -> list[float]:
        chance = math.exp(log_level) / (4 * len(pairs))  # for each side of each band
        gaps = [(_lead(one, other, chance), _lead(other, one, chance)) for one, other in pairs]
        return [max(below, above, below + above) for below, above in gaps]

    found = bounds(math.log(level))
    best, log_p = int(np.argmax(found)), math.log(_LEAST_P)
    if max(bounds(0)) <= 0:
        log_p = 0
    elif max(bounds(log_p)) <= 0:
        log_p = optimize.brentq(lambda at: max(bounds(at)), log_p, 0, xtol=1e-6)
    least = max(found[best], 0.0)
    shown = f"at least {rounded_down(least)}, as {names[best]} shows"
    return Result(
        "distance",
        sizes[0],
        p_value=math.exp(log_p),
        estimate=least,
        detail=f"against {sizes[1]:,} exact samples, the total variation distance is {shown}"
        if least
        else f"no statistic tells them from {sizes[1]:,} exact samples, which proves nothing",
    )


def rounded_down(bound: float) -> str:
    """To two digits, and never up, which would overstate it."""
    return f"{Context(2, ROUND_DOWN).create_decimal(bound):f}"


def _lead(one: NDArray, other: NDArray, chance: float) -> float:
    """From sorted values: at least how far one's distribution function rises above the other's."""
    (ranks, lows), (other_ranks, other_lows) = _band(len(one), chance), _band(len(other), chance)
    highs = np.append(1 - other_lows[::-1], 1)
    return float((lows - highs[other[other_ranks].searchsorted(one[ranks], "right")]).max())


@lru_cache(maxsize=64)
def _band(size: int, chance: float) -> tuple[NDArray, NDArray]:
    """About 4√size ranks, from 0 and alike from both ends, and a lower bound on F at each."""
    half = np.rint((size - 1) * np.sin(np.linspace(0, np.pi / 4, 2 * math.isqrt(size))) ** 2)
    ranks = np.union1d(half, size - 1 - half).astype(int)
    return ranks, special.betaincinv(ranks + 1, size - ranks, chance / len(ranks))


def _tally(runs: Runs) -> Sums:
    """A check has no use for them: it keeps each run's values."""
    if runs.thorough:
        return {}
    values = runs.statistics(runs.colors[chosen_runs(runs, MOST_RUNS) - runs.start]).values()
    return {SUM: Histogram.of(np.column_stack([*values]) * _PLACES + np.arange(len(NAMES)))}


TEST = StatisticalTest(
    "distance",
    UNIFORMITY,
    fault="The samples differ from exact ones",
    assumes_colors_alike=False,
    tally=_tally,
    result=lambda design, sums, samples, level: None,  # it takes two tallies: see `compare`
    applies=lambda design: design.has_a_choice,
    is_joint=True,
)
