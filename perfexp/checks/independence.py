"""The test `independence`: do consecutive runs agree at more or fewer vertices than by chance?

Adding s to every color, modulo k, keeps a sample uniform. So the agreements of two independent
runs are a uniform pick among their agreements under all k shifts, and the picks of all pairs are
independent. That gives the law of the total without any assumption about the graph.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from perfexp.checks import tails
from perfexp.checks.definition import Runs, StatisticalTest
from perfexp.checks.design import Design
from perfexp.checks.intervals import ratio_interval, ratio_sums
from perfexp.checks.sums import OPTIONAL, Sums, classes_by_size
from perfexp.checks.verdicts import INDEPENDENCE, MIN_SAMPLES, Result, too_few

_FEW_PROBES, _MANY_PROBES = 128, 1024
_MIN_VARIANCE = 25
_RATIO = f"{OPTIONAL}independence.ratio"


def probe(design: Design, colors: NDArray[np.int32]) -> NDArray[np.int32]:
    """The colors of the vertices that this test looks at: more where agreement is rare."""
    probes = min(max(_FEW_PROBES, 2 * design.k), _MANY_PROBES)
    return colors if design.n <= probes else colors.take(design.spread(probes), axis=1)


def tally_pairs(design: Design, probed: NDArray[np.int32], start: int) -> Sums:
    """Of each run but the last, with the run after it. Also joins two tallies at their border."""
    differences = np.diff(probed, axis=0)
    differences += np.int32(design.k) * (differences < 0)
    agreements = np.count_nonzero(differences == 0, axis=1)
    return {
        # [a] counts the shifts under which a pair would agree at just a vertices.
        "independence.shifts": classes_by_size(differences, design.k),
        "independence.agreements": int(agreements.sum()),
        _RATIO: ratio_sums(start + np.arange(len(agreements)), agreements, probed.shape[1]),
    }


def _tally(runs: Runs) -> Sums:
    return tally_pairs(runs.design, probe(runs.design, runs.colors), runs.start)


def _result(design: Design, sums: Sums, samples: int, level: float) -> Result | None:
    """`estimate` is the share of the probed vertices that keep their color from run to run."""
    if not design.has_a_choice:
        return None
    if samples < MIN_SAMPLES:
        return too_few("independence", samples)
    shifts, agreements = sums["independence.shifts"], sums["independence.agreements"]
    pairs, probes = int(shifts.sum()) // design.k, len(shifts) - 1
    deviations = np.flatnonzero(shifts) - probes / design.k
    chances = shifts[shifts > 0] / shifts.sum()
    variance = pairs * chances @ deviations**2
    if variance < _MIN_VARIANCE:
        return too_few("independence", samples, "more samples: runs seldom agree anywhere")
    estimate, error = agreements / (pairs * probes), math.sqrt(variance) / (pairs * probes)
    statistic = 2 * pairs * _rate(deviations, chances, agreements / pairs - probes / design.k)
    # A rare pair of runs might agree nowhere, or everywhere.
    low, high = ratio_interval(sums.get(_RATIO), estimate * probes, (1 - estimate) * probes)
    return Result(
        "independence",
        samples,
        statistic,
        1,
        tails.p_value(tails.chi_squared_tail(statistic, 1), lambda: math.log(2) - statistic / 2),
        detectable=error * (math.sqrt(2 * math.log(2 / level)) + tails.Z_POWER),
        estimate=estimate,
        low=float(np.maximum(low, 0)),
        high=float(np.minimum(high, 1)),
        detail=f"consecutive samples agree at {100 * estimate:.4g}% of the vertices, "
        f"against {100 / design.k:.4g}% by chance",
    )


def _rate(values: NDArray, chances: NDArray, mean: float) -> float:
    """Chernoff's exponent: N picks average as far out as `mean` with chance ≤ exp(−N·rate).

    The pairs' laws differ, and `chances` is their mean. That only loosens the bound, since a
    geometric mean is at most the arithmetic one.
    """

    def log_bound(tilt: float) -> float:
        exponents = tilt * (values - mean)
        top = exponents.max()
        return top + math.log(chances @ np.exp(exponents - top))

    best = optimize.minimize_scalar(log_bound, bounds=(-40, 40), options={"xatol": 1e-9})
    return max(-float(best.fun), 0.0)


TEST = StatisticalTest(
    "independence",
    INDEPENDENCE,
    fault="A sample depends on the one before it, or else vertices favor some colors",
    assumes_colors_alike=True,
    tally=_tally,
    result=_result,
)
