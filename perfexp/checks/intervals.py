"""95% intervals that hold when the sampler is faulty, and its runs depend on each other.

The variance that a test's p-value uses is that of an exact sampler, so it says nothing of how
well a fault is measured. These intervals take theirs from the scatter between long stretches of
consecutive runs (the method of batch means).
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from perfexp.checks.sums import ROUND_NUMBERS

TAIL = 0.025  # the chance to miss on each side
_STRETCHES = 8  # more would be shorter, and so less nearly independent


def student(dof: int) -> float:
    return float(special.stdtrit(dof, 1 - TAIL))


def ratio_sums(runs: NDArray[np.int64], above: ArrayLike, below: ArrayLike) -> NDArray[np.int64]:
    """The runs' numerators and denominators, by turns, summed between round numbers."""
    places = ROUND_NUMBERS.searchsorted(runs, "right") - 1
    sums = np.zeros(2 * places.max(initial=-1) + 2, np.int64)
    np.add.at(sums, 2 * places, above)
    np.add.at(sums, 2 * places + 1, below)
    return sums


def ratio_interval(sums: NDArray | None, down: float, up: float) -> tuple[float, float]:
    """Bounds on the mean numerator over the mean denominator; NaN if a tally lacks these sums.

    `down` and `up` are how far one rare event could lower or raise the numerator.
    """
    if sums is None:
        return math.nan, math.nan
    above, below = sums.reshape(-1, 2).T.astype(np.float64)
    if not (total := below.sum()):
        return math.nan, math.nan
    ratio = float(above.sum() / total)
    stretches = ((below.cumsum() - below / 2) / total * _STRETCHES).astype(int)
    stretches = np.minimum(stretches, _STRETCHES - 1)
    shares = np.bincount(stretches, below) / total
    if (count := int(np.count_nonzero(shares))) < 2:
        return math.nan, math.nan
    residuals = np.bincount(stretches, above - ratio * below) / total
    # What depends on the runs before it also ties a stretch to the next.
    scatter = residuals @ residuals + 2 * max(residuals[1:] @ residuals[:-1], 0)
    variance, t = scatter / (1 - shares @ shares), student(count - 1)
    return ratio - _reach(variance, down / total, t), ratio + _reach(variance, up / total, t)


def _reach(variance: float, jump: float, t: float) -> float:
    """The distance d that is t standard errors, if rare jumps that were not seen make it up.

    Those would add d·jump to the variance, as in Wilson's interval for a proportion.
    """
    half = t * t * jump / 2
    return float(half + math.sqrt(half * half + t * t * variance))
