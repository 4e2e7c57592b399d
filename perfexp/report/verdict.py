"""What a reader must know first: whether the samples passed, and what is missing."""

from collections import Counter
from typing import Literal, NamedTuple

from perfexp.checks.distance import rounded_down
from perfexp.checks.registry import claims, subjects
from perfexp.checks.verdicts import ALPHA, FAIL, PASS, TOO_FEW
from perfexp.output.wording import counted, counted_statuses
from perfexp.report.evidence import Row, is_judged
from perfexp.report.keys import MODEL, group, named_value, named_values, option_keys, varies
from perfexp.report.numbers import p_value_text

_MOST_FAILURES = 10


class Verdict(NamedTuple):
    tone: Literal["good", "bad", "open"]
    headline: str
    details: list[str]


def judge_sweep(cells: list[Row]) -> Verdict:
    """It judges the methods that should be exact: ours that are, and the user's own."""
    judged = [cell for cell in cells if is_judged(cell)]
    statuses = Counter(cell["status"] for cell in cells)
    failures = _checks(judged, FAIL)
    passes = _checks([cell for cell in judged if cell["verdict"] == PASS], PASS)
    details = [
        f"{cell_name(cell)} fails the {check['test']} test, {_p(check['p_value'])}."
        for cell, check in failures[:_MOST_FAILURES]
    ]
    details += [*_coverage(cells, judged), *_inexact(cells), *_distances(cells)]
    if failures:
        refuted = ", ".join(claim.refuted for claim in claims(c["test"] for _, c in failures))
        methods = ", ".join(dict.fromkeys(cell["method"] for cell, _ in failures))
        headline = f"{refuted}: {methods} failed {counted(len(failures), 'test')}."
        return Verdict("bad", headline, details)
    evidence = "No exact cell has been tested."
    if passes:
        tests, tested = counted(len(passes), "test"), {cell["cell"] for cell, _ in passes}
        subject = subjects(check["test"] for _, check in passes)
        evidence = f"{tests} of {subject} found no fault in {counted(len(tested), 'cell')}."
    if statuses["failed"]:
        return Verdict("bad", f"FAILED: {counted(statuses['failed'], 'cell')}. {evidence}", details)
    if statuses["partial"]:
        return Verdict("open", f"INCOMPLETE: the sweep has not finished. {evidence}", details)
    if not passes:
        return Verdict("open", f"NO VERDICT. {evidence}", details)
    details.append(f"A sweep of exact samplers fails at most once in {round(1 / ALPHA):,}.")
    return Verdict("good", f"PASS: {evidence}", details)


def cell_name(cell: Row) -> str:
    keys = ["graph", "k", "method", *option_keys([cell])]
    keys += ["sweeps"] * (cell["sweeps"] is not None)
    return named_values([*keys, *filter(cell.get, [*MODEL, "replicate", "seed"])], cell)


def _p(value: float) -> str:
    text = p_value_text(value)
    return f"p {text}" if text.startswith("<") else f"p = {text}"


def _checks(cells: list[Row], verdict: str) -> list[tuple[Row, Row]]:
    pairs = ((cell, check) for cell in cells for check in cell["checks"].values())
    return [(cell, check) for cell, check in pairs if check["verdict"] == verdict]


def _coverage(cells: list[Row], judged: list[Row]) -> list[str]:
    parts = counted_statuses(cell["status"] for cell in cells)
    runs = sum(cell["runs"] for cell in cells)
    wanted = sum(cell["runs_wanted"] for cell in cells if cell["status"] != "skipped")
    lines = [f"Cells: {parts}. Runs: {runs:,}{f' of {wanted:,}' * (runs < wanted)}."]
    done = [cell for cell in judged if cell["status"] == "done"]
    if untested := sum(cell["verdict"] not in (PASS, FAIL) for cell in done):
        where = counted(untested, "cell")
        lines.append(f"No evidence, too few samples or nothing to test in {where}.")
    if starved := Counter(check["test"] for _, check in _checks(done, TOO_FEW)):
        tests = ", ".join(f"{test} in {counted(count, 'cell')}" for test, count in starved.items())
        lines.append(f"Not tested, for want of samples that it can use: {tests}.")
    return lines


def _inexact(cells: list[Row]) -> list[str]:
    lines = []
    for (method,), own in group([cell for cell in cells if not cell["exact"]], ["method"]).items():
        verdicts = Counter(cell["verdict"] for cell in own)
        tested = counted(verdicts[PASS] + verdicts[FAIL], "tested cell")
        found = f"a fault was found in {verdicts[FAIL]:,} of {tested}"
        doubt = "known to be exact, and no test can prove it" if is_judged(own[0]) else "exact"
        lines.append(f"{method} is not {doubt}: {found}.")
    return lines


def _distances(cells: list[Row]) -> list[str]:
    """Along `sweeps` or each option that varies, the last value at which a distance showed."""
    compared = [cell for cell in cells if cell.get("distance") is not None]
    lines = []
    for own in group(compared, ["graph", "k", *MODEL, "method"]).values():
        varying = [key for key in ("sweeps", *option_keys(own)) if varies(own, key)]
        for key in varying or ["method"]:
            others = [each for each in varying if each != key]
            for alike in group(own, others).values():
                keys = ["graph", "k", *filter(own[0].get, MODEL), "method", *others]
                lines.append(f"{named_values(keys, alike[0])}: {_last_seen(alike, key)}.")
    return lines


def _last_seen(cells: list[Row], key: str) -> str:
    steps = [max(each, key=lambda cell: cell["distance"]) for each in group(cells, [key]).values()]
    if not (seen := [cell for cell in steps if cell["distance"]]):
        return "no distance from exact samples was seen, which proves nothing"
    found = f"a distance from exact samples of at least {rounded_down(seen[-1]['distance'])}"
    if len(steps) == 1:
        return found
    if seen[-1] is steps[-1]:
        return f"{found} is still seen at {named_value(key, seen[-1])}"
    after = named_value(key, steps[steps.index(seen[-1]) + 1])
    return f"{found} was last seen at {named_value(key, seen[-1])}, and none from {after} on"
