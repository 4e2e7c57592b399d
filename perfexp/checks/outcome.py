"""What a check comes to, in fields and in words."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from perfexp.checks.autocorrelation import LEAST_THINNED, Mixing
from perfexp.checks.distance import rounded_down
from perfexp.checks.registry import TESTS, subjects, verdict_of
from perfexp.checks.verdicts import FAIL, NO_EVIDENCE, PASS, TOO_FEW, UNTESTED, WHY_LEFT_OUT, Result
from perfexp.output.wording import counted


@dataclass(frozen=True, repr=False)
class Check:
    """The outcome of `check_samples`. It is true if the samples passed.

    Attributes:
        verdict: "pass", "fail", "too few samples", "nothing to test", or "no evidence" if only
            tests that look at one vertex at a time could run.
        reason: the verdict explained, in a few lines.
        samples: how many were read.
        results: one for each test that applies.
        left_out: the tests that fixed or allowed colors rule out.
        distance: with `against`, a lower bound on the total variation distance from the exact
            samples' law, which is wrong with chance at most alpha. 0 proves nothing.
        autocorrelation_time: with `chain`, 1 + 2 Σ ρ(t) of the slowest statistic, in rows.
        effective_samples: the rows after the burn-in, over that time.
        thinning: keep one row in so many, and they are nearly independent.
    """

    verdict: str
    reason: str
    samples: int
    results: list[Result]
    left_out: list[str] = field(default_factory=list)
    distance: float | None = None
    autocorrelation_time: float | None = None
    effective_samples: float | None = None
    thinning: int | None = None

    @property
    def passed(self) -> bool:
        return self.verdict == PASS

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain values for JSON, with None for a number that has no meaning."""
        return asdict(self, dict_factory=lambda items: {key: _plain(x) for key, x in items})

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        parts = [counted(self.samples, "sample")]
        if failed := [result.test for result in self.results if result.verdict == FAIL]:
            parts.append(f"failed {', '.join(failed)}")
        elif passed := sum(result.verdict == PASS for result in self.results):
            parts.append(f"{counted(passed, 'test')} passed")
        if self.distance:
            parts.append(f"distance ≥ {rounded_down(self.distance)}")
        if self.left_out:
            parts.append(f"{len(self.left_out)} left out")
        return f"<Check: {self.verdict}, {', '.join(parts)}>"


def _plain(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value.item() if isinstance(value, np.generic) else value


def conclude(
    results: list[Result], samples: int, ruled_out: list[str], mixing: Mixing | None = None
) -> Check:
    by_test = {each.test: each for each in results}
    verdict = verdict_of({each.test: each.verdict for each in results})
    proper = f"All {samples:,} colorings are proper"
    is_short = mixing and not mixing.thinned
    lines = [
        {
            FAIL: f"These are not {'' if mixing else 'independent '}uniform colorings.",
            PASS: f"{proper}, and no test found a bias.",
            NO_EVIDENCE: f"{proper}, but no test that looks at several vertices could run.",
            TOO_FEW: f"The colorings are proper, but {samples:,} are too few to test.",
            UNTESTED: "There is just one proper coloring, so uniformity cannot be tested.",
        }[verdict]
    ]
    for each in results:
        if each.verdict == FAIL:
            lines.append(f"{TESTS[each.test].fault} (test {each.test}): {each.detail}.")
        elif each.verdict == PASS and each.test == "distance":
            lines.append(f"Distance 0: {each.detail}.")
    if "independence" in by_test and by_test["independence"].verdict == FAIL:
        lines.append("If the rows are successive states of one chain, say so with `chain`.")
    lines += _mixing_lines(mixing) if mixing else []
    if verdict == PASS:
        lines.append(f"Tested: {subjects(each.test for each in results if each.verdict == PASS)}.")
    if verdict != UNTESTED and not is_short:
        lines += [f"Not tested: {gap}." for gap in _gaps(by_test, mixing is not None)]
    if ruled_out:
        lines.append(f"Left out, since {WHY_LEFT_OUT}: {', '.join(ruled_out)}.")
    distance = float(np.nan_to_num(by_test["distance"].estimate)) if "distance" in by_test else None
    of_chain = (mixing.time, mixing.effective_samples, mixing.thinning) if mixing else ()
    return Check(verdict, "\n".join(lines), samples, results, ruled_out, distance, *of_chain)


def _gaps(results: dict[str, Result], is_chain: bool) -> list[str]:
    gaps = [f"{each.test} {each.detail}" for each in results.values() if each.verdict == TOO_FEW]
    if "whole" not in results:
        gaps.append("the chance of each coloring, since they are too many to list")
    if "distance" not in results:
        gaps.append("the distance from exact samples, which `against` gives")
    return gaps + ["independence, and colorings that the chain is slow to reach"] * is_chain


def _mixing_lines(mixing: Mixing) -> list[str]:
    if not mixing.thinning:
        return [f"The chain is stuck, or too short to tell: {mixing.slowest} never changed."]
    found = (
        f"The slowest statistic is {mixing.slowest}, with an autocorrelation time of "
        f"{mixing.time:,.1f} rows. After a burn-in of {counted(mixing.rows.start, 'row')}, the "
        f"chain is worth {mixing.effective_samples:,.0f} independent samples."
    )
    if mixing.thinned:
        return [found, f"Keep one row in {mixing.thinning:,}, as the tests did."]
    needed = math.ceil(LEAST_THINNED * mixing.thinning * mixing.rows.stop / len(mixing.rows))
    return [
        found,
        f"The chain is too short to tell, so nothing was tested, and the true time may be far "
        f"longer. It needs at least {needed:,} rows.",
    ]
