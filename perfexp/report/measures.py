"""What a table or a curve can show, and how several cells come to one entry."""

import math
from collections.abc import Callable, Sequence
from statistics import fmean, median
from typing import Any, Literal, NamedTuple

from perfexp.checks.distance import rounded_down
from perfexp.checks.registry import TESTS, subjects
from perfexp.checks.verdicts import FAIL, NO_EVIDENCE, PASS, TOO_FEW
from perfexp.report import numbers
from perfexp.report.bounds import TIME_BOUND
from perfexp.report.evidence import Row
from perfexp.report.numbers import Estimate

OBSERVED = "observed."  # before an observable's name, where a key or a measure has that name too

_SECONDS = {0: "s", -3: "ms", -6: "µs", -9: "ns", -12: "ps"}
_COUNTS = {0: "", 3: "thousands", 6: "millions", 9: "billions"}
_LONGEST_INTEGER = 24  # digits


class Measure(NamedTuple):
    header: str
    kind: Literal["estimate", "fact", "total", "word", "p_value", "detectable"]
    units: dict[int, str] = {0: ""}  # noqa: RUF012  (by their power of ten)
    limits: tuple[float, float] = (0, math.inf)
    digits: int = 3  # of a value that has no error
    write: Callable[[float], str] | None = None  # for a fact, in place of that many digits


# These need a count, and no runs.
OF_COUNTS = {
    "count": Measure("Colorings", "word"),
    "count_kind": Measure("Kind", "word"),
    "log_count": Measure("ln colorings", "estimate", digits=8),
    "per_site": Measure("Colorings per site", "estimate", digits=7),
    "limit_per_site": Measure("Extrapolated", "estimate", digits=7),
    "series_per_site": Measure("Published", "fact", write="{:.7g}".format),
}
MEASURES = {
    "runs": Measure("Runs", "total"),
    "blocks": Measure("Mean blocks", "estimate", limits=(1, math.inf)),
    "coalescence": Measure("P[coalesce]", "estimate", limits=(0, 1)),
    "time": Measure("Time per sample", "estimate", _SECONDS),
    "updates": Measure("Updates per sample", "estimate", _COUNTS),
    "updates_per_vertex": Measure("Updates per vertex", "estimate"),
    "update_time": Measure("Time per update", "estimate", _SECONDS),
    "setup_seconds": Measure("Set-up", "fact", _SECONDS, digits=2),
    "block_sweeps": Measure("Drift (sweeps)", "fact", write=lambda x: f"{round(x, 1):.15g}"),
    "half_sweeps": Measure("Drift for P = 1/2", "estimate"),
    "slack": Measure("Slack", "estimate"),
    "update_bound": Measure("Bound on updates", "fact", _COUNTS, digits=4),
    "time_over_bound": Measure("Time over bound", "estimate", _SECONDS),
    **OF_COUNTS,
    "k": Measure("k", "fact", write=lambda k: f"{k:g}" if k % 1 else str(int(k))),
    "k_ratio": Measure("k/Δ", "fact", write="{:.2f}".format),
    "guaranteed": Measure("Guaranteed", "word"),
    "verdict": Measure("Verdict", "word"),
    "distance": Measure("Distance (lower bound)", "fact", limits=(0, 1), write=rounded_down),
    **{f"p_{test}": Measure(f"p({test})", "p_value", limits=(0, 1)) for test in TESTS},
    **{f"detectable_{t}": Measure(f"Detectable({t})", "detectable", digits=2) for t in TESTS},
}

# What stands under a table that has the measure.
NOTES = {
    "setup_seconds": "Set-up was timed once.",
    "half_sweeps": "The drift for P = 1/2 is interpolated; its bounds are the nearest lengths "
    "tried that are surely too short and surely long enough.",
    "slack": "Slack is the own drift over that for P = 1/2.",
    "update_bound": "The bound on updates is two whole blocks.",
    "time_over_bound": f"The bound on time is {TIME_BOUND}.",
    "count_kind": "A proved interval holds at any sample size; a normal one rests on the central "
    "limit theorem.",
    "per_site": "Colorings per site is the n-th root of their number.",
    "limit_per_site": "Extrapolated is W in ln colorings = n ln W + c, through this side and the "
    "one before. Its bounds follow from the two counts' bounds, and leave out the error of that "
    "form.",
    "series_per_site": "Published is for the infinite lattice: Lieb's exact value for the square "
    "one at k = 3, Shrock and Tsai's simulation for the honeycomb, and else Salas and Sokal's "
    "series.",
    "distance": "The distance is a lower bound on the total variation distance from exact samples. "
    "All bounds of a sweep hold together 999 times in 1,000; 0 proves nothing.",
}


def measure(name: str) -> Measure:
    """A name that is none of ours is an observable's."""
    anything = -math.inf, math.inf
    return MEASURES.get(name) or Measure(name.removeprefix(OBSERVED), "estimate", limits=anything)


def check_of(name: str, cell: Row) -> Row:
    return dict(cell["checks"].get(name.partition("_")[2], {}))


def number(name: str, cells: Sequence[Row]) -> Estimate | None:
    """Over the cells that have a value. The bounds of a fact are its least and its greatest."""
    kind, (least, most) = measure(name).kind, measure(name).limits
    if not (found := [value for cell in cells if (value := _value(name, cell)) is not None]):
        return None
    if kind == "p_value":
        return Estimate(min(min(found) * len(found), 1))  # Bonferroni's, for the least of several
    if kind == "total":
        return Estimate(sum(found))
    if kind != "estimate":
        return Estimate(fmean(found), min(found), max(found))
    value, low, high = numbers.pooled(found, positive=least >= 0)
    if low is None or high is None:
        return Estimate(value)
    return Estimate(value, max(low, least), min(high, most))


def unit_power(name: str, cells: Sequence[Row]) -> int:
    """The power of ten in which the typical cell's value reads best."""
    units = measure(name).units
    if len(units) == 1:
        return 0
    values = [found.value for cell in cells if (found := number(name, [cell])) and found.value]
    typical = math.log10(2 * median(values)) if values else 0
    return max((power for power in units if power <= typical), default=min(units))


def header(name: str, power: int) -> str:
    unit = measure(name).units[power]
    return measure(name).header + f" ({unit})" * bool(unit)


def word(name: str, cells: Sequence[Row]) -> str | None:
    if name == "guaranteed":
        answers = {cell[name] for cell in cells if cell["runs"]}
        return "some" if len(answers) > 1 else "yes" if True in answers else "no"
    if name == "count":
        return _count_text(cells)
    if name == "count_kind":
        return ", ".join(sorted({cell[name] for cell in cells} - {None})) or None
    verdicts = [cell["verdict"] for cell in cells]
    worst = (FAIL, "failed", "partial", NO_EVIDENCE, PASS, TOO_FEW)
    return str(next((verdict for verdict in worst if verdict in verdicts), verdicts[0]))


def refuted(cells: Sequence[Row]) -> str:
    """What the failed tests of these cells had tested, such as "independence"."""
    checks = (check for cell in cells for check in cell["checks"].values())
    failed = [check["test"] for check in checks if check["verdict"] == FAIL]
    return subjects(failed) if failed else ""


def number_text(name: str, found: Estimate, power: int) -> str:
    if (kind := measure(name).kind) == "estimate":
        return numbers.with_bounds(found, power, measure(name).digits)
    if kind in ("p_value", "total"):
        return numbers.p_value_text(found.value) if kind == "p_value" else f"{found.value:,}"
    ends = (fact_text(name, end, power) for end in (found.low, found.high) if end is not None)
    return "–".join(dict.fromkeys(ends))


def fact_text(name: str, value: float, power: int = 0) -> str:
    write = measure(name).write
    return write(value) if write else numbers.significant(value, measure(name).digits, power)


def _value(name: str, cell: Row) -> Any:
    if name not in MEASURES:
        return cell["observed"].get(name.removeprefix(OBSERVED))
    if (kind := MEASURES[name].kind) in ("p_value", "detectable"):
        return check_of(name, cell).get(kind)
    return None if cell["status"] == "skipped" and name not in OF_COUNTS else cell.get(name)


def _count_text(cells: Sequence[Row]) -> str | None:
    """Of several cells that differ, the geometric mean."""
    integer, *others = {cell.get("count_exact") for cell in cells}
    if not others and integer is not None and len(integer) <= _LONGEST_INTEGER:
        return str(integer)
    return (logarithm := number("log_count", cells)) and numbers.exponential_text(logarithm)
