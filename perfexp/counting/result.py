"""What `count_colorings` is asked, and its answer."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from decimal import MAX_EMAX, Context, Decimal
from typing import Any, NamedTuple

from perfexp.errors import MAX_SAMPLES, InputError

_MOST_DIGITS = 4000  # Python refuses to print, or to read, an integer of over 4,300
# No number that adds to a count is larger than the count, so one of fewer digits is never rounded.
EXACT_DIGITS = Context(prec=_MOST_DIGITS, Emax=MAX_EMAX)
_LOG_OF_LARGEST_FLOAT = 709
_ROUNDING = 1e-13  # of a sum of logarithms, relative to it

Progress = Callable[[float, float], None]


class Request(NamedTuple):
    margin: float  # the most that the interval of the logarithm may reach each way
    confidence: float
    seed: int
    threads: int
    show: Progress


def affordable(samples: float) -> int:
    """Refuses a number of samples that would never end, and else rounds it up."""
    if samples > MAX_SAMPLES:
        raise InputError(f"That would take {samples:.0e} samples. Allow a larger rel_error.")
    return math.ceil(samples)


@dataclass(frozen=True, repr=False)
class Count:
    """The number of proper colorings, exact or estimated.

    Attributes:
        log_count: its natural logarithm; −inf if there is no proper coloring.
        log_interval: holds the true logarithm, with probability `confidence` if it is estimated.
        confidence: as asked for.
        samples: the colorings or trials drawn; 0 if the count is exact.
        seed: the whole number that gives this estimate again.
        integer: the exact count, if it is known and has at most 4,000 digits; else None.
        kind: that of the interval: "exact"; "proved", by a bound that holds for any number of
            samples; or "normal", by the central limit theorem.

    >>> import perfexp
    >>> perfexp.count_colorings([(0, 1), (1, 2), (2, 0)], 5)
    <Count: exactly 60>
    """

    log_count: float
    log_interval: tuple[float, float]
    confidence: float
    samples: int
    seed: int
    integer: int | None = None
    kind: str = "exact"

    @classmethod
    def of(cls, count: Decimal, request: Request) -> "Count":
        log = float(count.ln(Context(prec=20)))
        interval = log * (1 - _ROUNDING), log * (1 + _ROUNDING)
        integer = int(count) if count.adjusted() < _MOST_DIGITS or not count else None
        return cls(log, interval, request.confidence, 0, request.seed, integer)

    @classmethod
    def estimated(
        cls, log: float, below: float, above: float, samples: int, kind: str, request: Request
    ) -> "Count":
        log, rounding = float(log), _ROUNDING * abs(log)
        interval = float(log - below - rounding), float(log + above + rounding)
        return cls(log, interval, request.confidence, samples, request.seed, None, kind)

    @property
    def exact(self) -> bool:
        """Whether the count is free of sampling error."""
        return self.samples == 0

    @property
    def count(self) -> float:
        """The count itself: an int if it is exact, and infinity past the range of a float."""
        if self.log_count >= _LOG_OF_LARGEST_FLOAT:
            return math.inf
        return math.exp(self.log_count) if self.integer is None else self.integer

    def to_dict(self) -> dict[str, Any]:
        """The attributes and `exact`, fit for JSON: the logarithms of 0 are None."""
        logs = {"log_count": None, "log_interval": None} if self.integer == 0 else {}
        return {"exact": self.exact, **asdict(self), **logs}

    def __repr__(self) -> str:
        if self.integer is not None and self.integer < 10**24:
            return f"<Count: exactly {self.integer:,}>"
        if self.exact:
            return f"<Count: {power_of_ten(self.log_count, 6)}, exact>"
        low, high = (power_of_ten(log, self.decimals) for log in self.log_interval)
        return (
            f"<Count: about {power_of_ten(self.log_count, self.decimals)}, "
            f"{self.kind} {100 * self.confidence:g}% interval {low} to {high}>"
        )

    @property
    def decimals(self) -> int:
        """Enough for two digits of the interval's width."""
        low, high = self.log_interval
        return min(max(2 - math.floor(math.log10(high - low)), 2), 9) if high > low else 9


def power_of_ten(log: float, decimals: int) -> str:
    """e to the `log`, which may be far beyond a float.

    >>> power_of_ten(1000, 2)
    '1.97e+434'
    """
    exponent = math.floor(log / math.log(10))
    digits, _, carry = f"{math.exp(log - exponent * math.log(10)):.{decimals}e}".partition("e")
    return f"{digits}e{exponent + int(carry):+03d}"
