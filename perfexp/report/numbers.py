"""Estimates, and writing them with only the digits that their intervals justify."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from statistics import fmean, linear_regression, pvariance, stdev
from typing import NamedTuple

from perfexp.checks.intervals import student


class Estimate(NamedTuple):
    """The bounds are None where one measurement allows no interval."""

    value: float
    low: float | None = None
    high: float | None = None

    def times(self, factor: float) -> "Estimate":
        value, low, high = self
        return Estimate(value * factor, low and low * factor, high and high * factor)


class Fit(NamedTuple):
    """A power law of the measure `y` in the key `x`."""

    y: str
    x: str
    series: str
    points: int
    exponent: Estimate


def positive_mean(count: int, mean: float, deviation: float, most: float) -> Estimate:
    """The mean of positive values with a long tail, such as times, given the `most` of them.

    It is Student's interval on a logarithmic scale, so it stays above zero. Long values are rare
    and weigh much, so the upper end allows for one more like the longest.
    """
    if count == 1:
        return Estimate(mean)
    if mean <= 0:
        return Estimate(mean, mean, mean)
    t, error, jump = student(count - 1), deviation / math.sqrt(count), max(most - mean, 0) / count
    high = (mean + jump) * math.exp(t * math.hypot(error, jump) / (mean + jump))
    return Estimate(mean, mean * math.exp(-t * error / mean), high)


def pooled(estimates: Sequence[Estimate], *, positive: bool = False) -> Estimate:
    """The mean of several cells, with the wider of two intervals: between cells, and within."""
    if (count := len(estimates)) == 1:
        return estimates[0]
    values = [each.value for each in estimates]
    mean, deviation = fmean(values), stdev(values)
    below = above = student(count - 1) * deviation / math.sqrt(count)
    if positive:
        _, low, high = positive_mean(count, mean, deviation, max(values))
        below, above = mean - (low or 0), (high or 0) - mean
    within_below = math.hypot(*(e.value - e.low for e in estimates if e.low is not None)) / count
    within_above = math.hypot(*(e.high - e.value for e in estimates if e.high is not None)) / count
    return Estimate(mean, mean - max(below, within_below), mean + max(above, within_above))


def power_law(xs: Sequence[float], ys: Sequence[float]) -> tuple[Estimate, float]:
    """The exponent and the factor of y = c·x^e, by least squares on the logarithms."""
    us, vs = [math.log(x) for x in xs], [math.log(y) for y in ys]
    slope, intercept = linear_regression(us, vs)
    factor = math.exp(min(intercept, 700))
    if (dof := len(us) - 2) == 0:
        return Estimate(slope), factor
    misfit = sum((b - intercept - slope * a) ** 2 for a, b in zip(us, vs, strict=True))
    half = student(dof) * math.sqrt(misfit / dof / len(us) / pvariance(us))
    return Estimate(slope, slope - half, slope + half), factor


def digits(estimate: Estimate, power: int = 0, sure: int = 3) -> tuple[str, str | None, str | None]:
    """The value and its bounds in units of 10^power. Rounding never narrows the interval.

    A value whose interval has no width gets `sure` digits.
    """
    value, low, high = estimate
    if low is None or high is None:
        return significant(value, 2, power), None, None
    if high - low <= 1e-12 * abs(value):
        exact = _text(Decimal(f"{value:.{sure if value % 1 else 15}g}").normalize(), power)
        return exact, exact, exact
    place = _last_place(value, (high - low) / 2)
    # Rather than round down to 0, a bound a little above it keeps its first digit.
    low_place = min(place, math.floor(math.log10(low))) if low > 10.0 ** (place - 3) else place
    return (
        _rounded(value, place, ROUND_HALF_EVEN, power),
        _rounded(low, low_place, ROUND_FLOOR, power),
        _rounded(high, place, ROUND_CEILING, power),
    )


def with_bounds(estimate: Estimate, power: int = 0, sure: int = 3) -> str:
    """Such as 0.983 [0.975, 0.989]."""
    value, low, high = digits(estimate, power, sure)
    return (value if low == high else f"{value} [{low}, {high}]").replace("-", "−")


def exponential_text(logarithm: Estimate) -> str:
    """A number of any size, from its natural logarithm, such as 7.09 [7.01, 7.18] × 10²⁰."""
    power = math.floor(logarithm.value / math.log(10))
    parts = [min((end or 0) - power * math.log(10), 700) for end in logarithm]
    return f"{with_bounds(Estimate(*map(math.exp, parts)), sure=6)} × 10{superscript(power)}"


def with_margin(estimate: Estimate) -> str:
    """Such as 1.13 ± 0.04, for an interval that is symmetric."""
    value, low, high = digits(estimate)
    if estimate.low is not None and estimate.high is not None and low != high:
        half = (estimate.high - estimate.low) / 2
        value += f" ± {_rounded(half, _last_place(estimate.value, half), ROUND_CEILING, 0)}"
    return value.replace("-", "−")


def significant(value: float, count: int, power: int = 0) -> str:
    return _text(Decimal(f"{value:.{count - 1}e}"), power) if value else "0"


def p_value_text(p: float) -> str:
    """Far in the tail only the order of magnitude means anything."""
    if p >= 1e-3:
        return significant(p, 2)
    if p < 1e-99:
        return "< 10" + superscript(-99)
    lead, _, exponent = f"{p:.0e}".partition("e")
    return f"{lead}×10{superscript(int(exponent))}"


def superscript(number: int) -> str:
    return str(number).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def _last_place(value: float, half_width: float) -> int:
    """That of the half-width's first digit, or of its second if the first is a 1."""
    lead, _, exponent = f"{half_width:.6e}".partition("e")
    place = int(exponent) - lead.startswith("1")
    return min(place, math.floor(math.log10(abs(value)))) if abs(value) > half_width / 99 else place


def _rounded(number: float, place: int, rounding: str, power: int) -> str:
    # Through 13 digits, so that 0.1 + 0.2 is not rounded up to 0.4.
    return _text(Decimal(f"{number:.13g}").quantize(Decimal(1).scaleb(place), rounding), power)


def _text(number: Decimal, power: int) -> str:
    return f"{number.scaleb(-power):zf}"
