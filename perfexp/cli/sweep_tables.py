"""What `run` and `status` print about cells."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from perfexp.checks.distance import rounded_down
from perfexp.checks.registry import TESTS, verdict_text
from perfexp.checks.verdicts import FAIL, LEFT_OUT, UNIFORMITY, WHY_LEFT_OUT
from perfexp.cli.terminal import print_table
from perfexp.output.wording import counted_statuses, may_be_exact, method_label, options_in_words

Row = dict[str, Any]

MOST_ROWS = 200
_MOST_NOTES = 20
_SETTINGS = {"replicate": 0, "sweeps": None, "seed": 0}  # shown unless all cells have this


def print_cells(cells: Sequence[Row], checks: Iterable[Row] | None = None) -> None:
    """A row a cell; with `checks`, also a p-value for each test of uniformity.

    The other tests share the column `others`: their least p-value, times their number.
    """
    shown = cells[:MOST_ROWS]
    by_cell: dict[str, list[Row]] = defaultdict(list)
    left_out: dict[str, None] = {}
    for check in checks or ():
        if check["verdict"] == LEFT_OUT:
            left_out[check["test"]] = None
        else:
            by_cell[check["cell"]].append(check)
    present = {_column(check) for cell in shown for check in by_cell[cell["cell"]]}
    tests = [test for test in (*TESTS, "others") if test in present]
    varying = [key for key in _SETTINGS if len({_SETTINGS[key], *(c[key] for c in cells)}) > 1]
    header = ["graph", "n", "Δ", "k", "k/Δ", "method", *varying, "runs", "blocks", "time/run"]
    rows = (
        [
            *_parameters(cell),
            *(_plain(cell[key]) for key in varying),
            *_measures(cell),
            *(_p_value(by_cell[cell["cell"]], test) for test in tests),
            _verdict(cell, None if checks is None else by_cell[cell["cell"]]),
        ]
        for cell in shown
    )
    header += ["distance ≥" if test == "distance" else f"p({test})" for test in tests]
    print_table([*header, "result"], rows)
    if len(cells) > len(shown):
        print(f"... and {len(cells) - len(shown):,} more cells, which are in cells.parquet.")
    if left_out:
        print(f"Left out where {WHY_LEFT_OUT}: {', '.join(left_out)}.")


def print_reasons(cells: Sequence[Row]) -> None:
    for status in "failed", "skipped":
        stopped = [cell for cell in cells if cell["status"] == status]
        print_notes(f"{status}: {name_of(cell)}: {cell['reason']}" for cell in stopped)


def print_failures(cells: Mapping[str, Row], failures: Sequence[Row]) -> None:
    """A line for each failed test, headed by the claim that it refutes."""
    for exact in True, False:
        print_notes(
            _failure(cells[check["cell"]], check) for check in failures if check["exact"] == exact
        )


def _failure(cell: Row, check: Row) -> str:
    test = TESTS[check["test"]]
    refuted = test.claim.refuted
    is_news = may_be_exact(cell["method"], cell["exact"])
    heading = refuted if is_news else f"an inexact method, {refuted.lower()}"
    fault = f"{test.fault}: {check['detail']}" if test.name == "distance" else test.fault
    return f"{heading}: {name_of(cell)}: {test.name}, p = {check['p_value']:.2g}. {fault}."


def print_notes(notes: Iterable[str]) -> None:
    distinct = list(dict.fromkeys(notes))
    for note in distinct[:_MOST_NOTES]:
        print(note)
    if len(distinct) > _MOST_NOTES:
        print(f"... and {len(distinct) - _MOST_NOTES:,} more.")


def count_statuses(cells: Sequence[Row]) -> str:
    return f"Cells: {counted_statuses(cell['status'] for cell in cells)}."


def name_of(cell: Row) -> str:
    method = _with_options(cell["method"], cell)
    method += "" if cell["sweeps"] is None else f" sweeps={cell['sweeps']:g}"
    return f"{_with_palettes(cell['graph'], cell)}, k={_plain(cell['k'])}, {method}"


def _with_options(method: str, cell: Row) -> str:
    return " ".join([method, *options_in_words(cell["options"])])


def _with_palettes(graph: str, cell: Row) -> str:
    return f"{graph} {cell['palettes']}".rstrip()


def _parameters(cell: Row) -> list[str]:
    ratio = "-" if cell["k_ratio"] is None else f"{cell['k_ratio']:.2f}"
    sizes = [_plain(cell[key]) for key in ("n", "delta", "k")]
    # n and Δ say all that the long label of the usual family would.
    graph = cell["family"] if cell["family"] == "random_regular" and cell["n"] else cell["graph"]
    method = _with_options(method_label(cell["method"], cell["exact"]), cell)
    return [_with_palettes(graph, cell), *sizes, ratio, method]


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


def _verdict(cell: Row, checks: Iterable[Row] | None) -> str:
    if cell["status"] != "done":
        return str(cell["status"])
    if checks is None:
        return "done"
    return verdict_text({check["test"]: check["verdict"] for check in checks})
