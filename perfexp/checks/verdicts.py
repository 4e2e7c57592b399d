"""What a test reports, and the verdicts on a family of tests."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from perfexp.errors import InputError

PASS, FAIL, TOO_FEW = "pass", "fail", "too few samples"
UNTESTED, NO_EVIDENCE = "nothing to test", "no evidence"
LEFT_OUT, WHY_LEFT_OUT = "left out", "fixed or allowed colors make the colors unlike each other"
ALPHA = 1e-3
MIN_SAMPLES = 30


class Claim(NamedTuple):
    """Something that is true of a correct sampler, and that tests can refute."""

    subject: str  # what was tested, in a word or two
    refuted: str  # the headline of a failure


UNIFORMITY = Claim("uniformity", "NOT UNIFORM")
INDEPENDENCE = Claim("independence", "NOT INDEPENDENT")
GUARANTEE = Claim("guarantee", "GUARANTEE NOT MET")
GEOMETRIC_BLOCKS = Claim("block counts", "BLOCK COUNTS NOT GEOMETRIC")


@dataclass(frozen=True)
class Result:
    """One test's outcome. A number that has no meaning for the test is NaN.

    `detectable` is the least deviation that the test finds 9 times in 10. `low` and `high` bound
    `estimate` with 95% confidence. The verdict is empty until `judge` sets it.
    """

    test: str
    samples: int
    statistic: float = math.nan
    dof: float = math.nan
    p_value: float = math.nan
    verdict: str = ""
    detectable: float = math.nan
    estimate: float = math.nan
    low: float = math.nan
    high: float = math.nan
    detail: str = ""


def too_few(test: str, samples: int, need: str = f"at least {MIN_SAMPLES} samples") -> Result:
    """The result of a test that has too little data for a p-value."""
    return Result(test, samples, verdict=TOO_FEW, detail=f"needs {need}")


def judge(
    results: Iterable[Result], *, tests_in_family: int | None = None, alpha: float = ALPHA
) -> list[Result]:
    """Set the verdicts, so that an exact sampler fails any test of the family with chance ≤ alpha.

    This is Bonferroni's correction, which holds however the tests depend on each other. By
    default the family is `results`. A test with too few samples counts too: whether it has enough
    can depend on the samples, and the size of the family must not.
    """
    if not 0 < alpha < 1:
        raise InputError(f"alpha must lie between 0 and 1, not {alpha!r}.")
    results = list(results)
    level = alpha / max(tests_in_family or 1, len(results))
    return [replace(result, verdict=_verdict(result.p_value, level)) for result in results]


def overall(verdicts: Iterable[str]) -> str:
    """One verdict for several tests: a failure outweighs all, and no evidence is no pass."""
    given = set(verdicts)
    return next((verdict for verdict in (FAIL, PASS, TOO_FEW) if verdict in given), UNTESTED)


def _verdict(p_value: float, level: float) -> str:
    if math.isnan(p_value):
        return TOO_FEW
    return FAIL if p_value < level else PASS
