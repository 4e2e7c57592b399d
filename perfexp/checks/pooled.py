"""The test `pooled`: over all vertices together, is every color used equally often?

The counts are not multinomial, since neighbors repel. But renaming the colors keeps a sample
uniform. So a run's counts, whatever they are, are dealt to the colors in a uniformly random order.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import special

from perfexp.checks import tails
from perfexp.checks.definition import Runs, StatisticalTest
from perfexp.checks.design import Design
from perfexp.checks.sums import Sums, classes_by_size
from perfexp.checks.verdicts import MIN_SAMPLES, UNIFORMITY, Result, too_few
from perfexp.compiling.decorators import kernel

_POWERS = (2, 3, 4)
_MIN_EVENTS = 100  # a cell's count must be as near normal as a Poisson count of this mean
_STEPS = np.linspace(-4, 4, 65)  # the tilts that the bounds try, in units of their own
_LOG_WEIGHTS = special.log_softmax(-(_STEPS**2) / 2)
_SHARPEST_AT = 1e-6  # the p-value for which the bound on all colors together is tuned


def _tally(runs: Runs) -> Sums:
    design, found = runs.design, classes_by_size(runs.colors, runs.design.k)
    excesses = {a - design.n // design.k: int(found[a]) for a in np.flatnonzero(found).tolist()}
    sums = {f"pooled.power{p}": sum(x**p * times for x, times in excesses.items()) for p in _POWERS}
    return sums | {"pooled": np.bincount(design.bin_of(runs.colors).ravel(), minlength=design.bins)}


@kernel
def color_counts(colors: NDArray[np.int32], k: int) -> NDArray[np.int32]:
    """For each run, how many vertices have each color."""
    counts = np.zeros((len(colors), k), np.int32)
    for run in range(len(colors)):
        for color in colors[run]:
            counts[run, np.uint32(color)] += 1
    return counts


def _result(design: Design, sums: Sums, samples: int, level: float) -> Result | None:
    """The statistic is Pearson's, over the ratio of the runs' variance to the multinomial's."""
    n, k = design.n, design.k
    uses_each_color_once = n == k and sum(design.partitions) == 1
    if not design.has_a_choice or uses_each_color_once:
        return None
    if samples < MIN_SAMPLES:
        return too_few("pooled", samples)
    moments = variance, third, fourth = _central_moments(design, sums, samples)
    if variance == 0:
        return too_few("pooled", samples, "a sample that uses some colors more than others")
    lumpiness = max(third**2 / variance**3, fourth / variance**2 - 3, 1e-12)
    groups = min(design.bins, max(2, int(samples * k / lumpiness / _MIN_EVENTS)))
    observed, shares = design.grouped(sums["pooled"], groups)
    expected = float(samples * n) * shares
    dispersion = variance / (n / k * (1 - 1 / k))
    statistic = float(((observed - expected) ** 2 / expected).sum() / dispersion)

    def log_bound() -> float:
        """The better of two bounds, at the price of a factor of 2."""
        log_moment = partial(_log_moment, design, samples, moments)
        arguments = observed - expected, k * shares, samples * k / groups * variance, log_moment
        return math.log(2) + min(_bound_on_one(*arguments), _bound_on_all(*arguments, k))

    noncentrality = tails.noncentrality(groups - 1, _threshold(k, groups, level))
    ratios = observed / expected
    return Result(
        "pooled",
        samples,
        statistic,
        groups - 1,
        tails.p_value(tails.chi_squared_tail(statistic, groups - 1), log_bound),
        detectable=math.sqrt(noncentrality * dispersion / (samples * n)),
        detail=f"{'colors' if groups == k else f'{groups:,} ranges of colors'} are used "
        f"{ratios.min():.3f} to {ratios.max():.3f} times as often as expected",
    )


def _bound_on_one(
    excess: NDArray, sizes: NDArray, variance: float, log_moment: Callable[[NDArray], NDArray]
) -> float:
    """For a favored or shunned color: ln of Chernoff's bound, times the ranges and their 2 sides.

    A range has `sizes` colors, and its `excess` over the expected count has about `variance`.
    """
    tilts = 3 * _STEPS / math.sqrt(variance)
    exponents = np.outer(excess, tilts) - np.outer(sizes, log_moment(tilts))
    return math.log(2 * len(excess)) - exponents.max()


def _bound_on_all(
    excess: NDArray,
    sizes: NDArray,
    variance: float,
    log_moment: Callable[[NDArray], NDArray],
    k: int,
) -> float:
    """For a bias spread over many colors: Markov's bound on a mixture of likelihood ratios.

    The colors' counts depend on each other. But for a uniform permutation π and f ≥ 0,
    E ∏ f_c(π(c)) ≤ ∏ (E f_c^q)^(1/q), with q = `_holder_exponent(k)`. So the product below has a
    mean of at most 1.
    """
    q = _holder_exponent(k)
    tilts = _STEPS * math.sqrt(_mixture_width(len(excess)) / (q * variance))
    exponents = np.outer(excess, tilts) - np.outer(sizes, log_moment(q * tilts) / q)
    return -special.logsumexp(exponents + _LOG_WEIGHTS, axis=1).sum()


def _holder_exponent(k: int) -> float:
    """Bristiel and Caputo, "Entropy inequalities for random walks and permutations", Cor. 1.14."""
    return k * math.log(k) / math.lgamma(k + 1)


def _mixture_width(groups: int) -> float:
    return tails.chernoff_threshold(groups, _SHARPEST_AT) / groups - 1


def _threshold(k: int, groups: int, level: float) -> float:
    """The statistic at which `_bound_on_all` reaches `level`, if the counts are about normal."""
    width, inflation = _mixture_width(groups), _holder_exponent(k) * (k - 1) / k
    return inflation * (1 + 1 / width) * (2 * math.log(2 / level) + groups * math.log1p(width))


def _log_moment(design: Design, samples: int, moments: list[float], tilts: NDArray) -> NDArray:
    """At least ln E[exp(tilt·excess)] for one color's excess over all runs, by Taylor's theorem."""
    variance, third, fourth = moments
    farthest = (samples * design.k * fourth) ** 0.25  # no count is further from the mean
    mean = design.n / design.k
    largest = np.maximum(tilts * min(farthest, design.n - mean), -tilts * min(farthest, mean))
    # (exp(x) − 1 − x − x²/2 − x³/6)/x⁴, which rises with x. Past 500 the bound is of no use.
    remainder = np.where(largest < 500, special.hyp1f1(1, 5, np.minimum(largest, 500)) / 24, np.inf)
    series = tilts**2 * variance / 2 + tilts**3 * third / 6 + tilts**4 * fourth * remainder
    return samples * np.log1p(series)


def _central_moments(design: Design, sums: Sums, samples: int) -> list[float]:
    """Of one color's count in one run. Integers keep the differences exact."""
    k, offset = design.k, design.n % design.k
    raw = [samples * k, samples * offset, *(sums[f"pooled.power{power}"] for power in _POWERS)]
    return [
        sum(
            math.comb(power, j) * k**j * raw[j] * (-offset) ** (power - j) for j in range(power + 1)
        )
        / (samples * k ** (power + 1))
        for power in _POWERS
    ]


TEST = StatisticalTest(
    "pooled",
    UNIFORMITY,
    fault="Some colors are used more than others",
    assumes_colors_alike=True,
    tally=_tally,
    result=_result,
)
