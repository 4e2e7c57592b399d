"""What `run` and `status` print about cells."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pyarrow.compute as pc

from perfexp.checks.distance import rounded_down
from perfexp.checks.registry import TESTS, verdict_text
from perfexp.checks.verdicts import FAIL, LEFT_OUT, UNIFORMITY, WHY_LEFT_OUT
from perfexp.cli.terminal import print_table
from perfexp.harness.checks import checks_table
from perfexp.harness.means import means_table
from perfexp.harness.storage.contents import Contents
from perfexp.output.wording import counted_statuses, may_be_exact, method_label, options_in_words

Row = dict[str, Any]

_MOST_ROWS, _MOST_NOTES = 200, 20
_SETTINGS = {"replicate": 0, "sweeps": None, "seed": 0}  # shown unless all cells have this


def print_summary(contents: Contents, asked: list[str]) -> bool:
    """Returns whether these cells all ran, and no exact method failed a test."""
    rows = [contents.row(contents.cells[key]) for key in asked]
    cells, checks = dict(zip(asked, rows, strict=True)), checks_table(contents)
    shown, has_failed = pc.field("cell").isin(asked[:_MOST_ROWS]), pc.field("verdict") == FAIL
    print_cells(rows, checks.filter(shown).to_pylist())
    _print_measured(cells, means_table(contents).filter(shown).to_pylist())
    print_reasons(rows)
    failed = [check for check in checks.filter(has_failed).to_pylist() if check["cell"] in cells]
    print_failures(cells, failed)
    print(f"{count_statuses(rows)} The results are in {contents.directory}")
    return not any([*(row["status"] == "failed" for row in rows), *(c["exact"] for c in failed)])


def print_cells(cells: Sequence[Row], checks: Sequence[Row] | None = None) -> None:
    """A row per cell; with `checks`, also a p-value for each test of uniformity.

    The other tests share the column `others`: their least p-value, times their number.
    """
    shown, by_cell = cells[:_MOST_ROWS], defaultdict(list)
    left_out = dict.fromkeys(c["test"] for c in checks or () if c["verdict"] == LEFT_OUT)
    for check in (check for check in checks or () if check["verdict"] != LEFT_OUT):
        by_cell[check["cell"]].append(check)
    present = {_column(check) for cell in shown for check in by_cell[cell["cell"]]}
    tests = [test for test in (*TESTS, "others") if test in present]
    varying = [key for key in _SETTINGS if len({_SETTINGS[key], *(c[key] for c in cells)}) > 1]

    def line(cell: Row, own: list[Row]) -> list[str]:
        result = cell["status"]
        if result == "done" and checks is not None:
            result = verdict_text({check["test"]: check["verdict"] for check in own})
        settings = [*_parameters(cell), *(_plain(cell[key]) for key in varying)]
        return [*settings, *_measures(cell), *(_p_value(own, test) for test in tests), result]

    header = ["graph", "n", "Δ", "k", "k/Δ", "method", *varying, "runs", "blocks", "time/run"]
    header += ["distance ≥" if test == "distance" else f"p({test})" for test in tests]
    print_table([*header, "result"], (line(cell, by_cell[cell["cell"]]) for cell in shown))
    if len(cells) > len(shown):
        print(f"... and {len(cells) - len(shown):,} more cells, which are in cells.parquet.")
    if left_out:
        print(f"Left out where {WHY_LEFT_OUT}: {', '.join(left_out)}.")
    print()


def _print_measured(cells: dict[str, Row], means: list[Row]) -> None:
    def line(cell: Row, what: str, value: float, *ends: Any, kind: str | None = None) -> list[str]:
        style = ".6g" if None in ends else f".{_digits(*ends)}g"
        interval = "-" if None in ends else " to ".join(f"{end:{style}}" for end in ends)
        interval = kind if kind == "exact" else interval + f" ({kind})" * bool(kind)
        return [_name_of(cell), what, f"{value:{style}}", interval]

    order = {key: place for place, key in enumerate(cells)}
    means.sort(key=lambda mean: order[mean["cell"]])
    rows = [line(cells[m["cell"]], m["observable"], m["mean"], m["low"], m["high"]) for m in means]
    for cell in cells.values():
        if cell["count_exact"] and len(cell["count_exact"]) < 30:
            rows.append([_name_of(cell), "count", cell["count_exact"], "exact"])
        elif cell["log_count"] is not None:
            logs = (cell[f"log_count{end}"] for end in ("", "_low", "_high"))
            rows.append(line(cell, "log_count", *logs, kind=cell["count_kind"]))
    if rows:
        print_table(["cell", "quantity", "estimate", "95% interval"], rows[:_MOST_ROWS])
        more = "... and more, which are in observables.parquet and cells.parquet.\n"
        print(more if rows[_MOST_ROWS:] else "")
    uncounted = (cell for cell in cells.values() if cell["count_reason"])
    print_notes(f"not counted: {_name_of(cell)}: {cell['count_reason']}" for cell in uncounted)


def _digits(low: float, high: float) -> int:
    """Enough to show how narrow an interval is."""
    ratio = abs(high) / (high - low) if high > low else 0
    return 3 + int(math.log10(ratio)) if 1e4 < ratio < 1e12 else 6


def print_reasons(cells: Sequence[Row]) -> None:
    for status in "failed", "skipped":
        stopped = [cell for cell in cells if cell["status"] == status]
        print_notes(f"{status}: {_name_of(cell)}: {cell['reason']}" for cell in stopped)


def print_failures(cells: Mapping[str, Row], failures: Sequence[Row]) -> None:
    """A line for each failed test, headed by the claim that it refutes."""
    notes = defaultdict(list)
    for check in failures:
        cell, test = cells[check["cell"]], TESTS[check["test"]]
        heading, p = test.claim.refuted, f"p = {check['p_value']:.2g}"
        if not may_be_exact(cell["method"], cell["exact"]):
            heading = f"an inexact method, {heading.lower()}"
        fault = f"{test.fault}: {check['detail']}" if test.name == "distance" else test.fault
        notes[cell["exact"]].append(f"{heading}: {_name_of(cell)}: {test.name}, {p}. {fault}.")
    print_notes(notes[True])
    print_notes(notes[False])


def print_notes(notes: Iterable[str]) -> None:
    distinct = list(dict.fromkeys(notes))
    for note in distinct[:_MOST_NOTES]:
        print(note)
    if len(distinct) > _MOST_NOTES:
        print(f"... and {len(distinct) - _MOST_NOTES:,} more.")


def count_statuses(cells: Sequence[Row]) -> str:
    return f"Cells: {counted_statuses(cell['status'] for cell in cells)}."


def _name_of(cell: Row) -> str:
    settings = [f"{key}={_plain(cell[key])}" for key in _SETTINGS if cell[key] != _SETTINGS[key]]
    method = " ".join([cell["method"], *options_in_words(cell["options"]), *settings])
    return f"{cell['graph']} {cell['palettes']}".rstrip() + f", k={_plain(cell['k'])}, {method}"


def _parameters(cell: Row) -> list[str]:
    ratio = "-" if cell["k_ratio"] is None else f"{cell['k_ratio']:.2f}"
    sizes = [_plain(cell[key]) for key in ("n", "delta", "k")]
    # n and Δ say all that the long label of the usual family would.
    graph = cell["family"] if cell["family"] == "random_regular" and cell["n"] else cell["graph"]
    method = [method_label(cell["method"], cell["exact"]), *options_in_words(cell["options"])]
    return [f"{graph} {cell['palettes']}".rstrip(), *sizes, ratio, " ".join(method)]


def _measures(cell: Row) -> list[str]:
    runs = f"{cell['runs']:,}"
    if cell["status"] in ("partial", "failed"):
        runs += f" of {cell['runs_wanted']:,}"
    if not cell["runs"]:
        return [runs, "-", "-"]
    return [runs, f"{cell['mean_blocks']:.3f}", _duration(cell["mean_seconds"])]


def _plain(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _duration(seconds: float) -> str:
    for unit, size in ("s", 1), ("ms", 1e-3), ("µs", 1e-6):
        if seconds >= 0.9995 * size:
            return f"{seconds / size:.{0 if seconds >= 99.95 * size else 1}f} {unit}"
    return f"{seconds * 1e9:.0f} ns"


def _column(check: Row) -> str:
    return str(check["test"]) if TESTS[check["test"]].claim == UNIFORMITY else "others"


def _p_value(checks: Iterable[Row], column: str) -> str:
    tested = [c for c in checks if _column(c) == column and not math.isnan(c["p_value"])]
    if not tested:
        return "-"
    least = min(tested, key=lambda check: check["p_value"])
    if column == "distance":
        return rounded_down(least["estimate"]) + "!" * (least["verdict"] == FAIL)
    p_value = min(least["p_value"] * len(tested), 1)
    return f"{p_value:.2g}" + ("!" if least["verdict"] == FAIL else "")
