"""From rows to a table of text, in which no entry is blank."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

from perfexp.checks.registry import TESTS
from perfexp.checks.verdicts import FAIL, LEFT_OUT, TOO_FEW
from perfexp.report import measures, numbers
from perfexp.report.evidence import Evidence, Row, distinct_cells
from perfexp.report.keys import (
    KEYS,
    MODEL,
    group,
    key_text,
    missing_keys,
    named_values,
    option_keys,
    varies,
)
from perfexp.report.measures import MEASURES, NOTES, OBSERVED, OF_COUNTS, measure
from perfexp.report.numbers import Fit
from perfexp.report.spec import TableSpec

_MOST_COLUMN_GROUPS = 40  # past this, a table's columns become rows

_PARTIAL, _INEXACT, _SOME_SKIPPED, _ONE_RUN, _ABSENT = "†", "‡", "§", "¶", "—"
_MARKS = {
    _PARTIAL: "† Partial: the runs that finish first are a biased sample.",
    _INEXACT: "‡ The method is not exact, or not known to be.",
    _SOME_SKIPPED: "§ Some of the entry's cells were skipped.",
    _ONE_RUN: "¶ One run, so no interval.",
    _ABSENT: "— Not in the sweep.",
    "skipped": "Skipped: the method cannot run there.",
    "(fail)": "(fail) Rejected, after correction for all tests of the sweep.",
    "too few": "Too few: the test needs more samples.",
    LEFT_OUT: "Left out: the test needs colors that are all alike.",
    "n/a": "n/a: does not apply.",
}


@dataclass(frozen=True)
class ReportTable:
    """All text is plain: each format escapes it in its own way."""

    name: str
    caption: str
    stubs: list[str]  # the headers of the columns that name a row
    measures: list[str]  # the other headers, which repeat for each of the `compared`
    rows: list[list[str]]
    notes: list[str]
    records: list[dict[str, Any]]  # the same content for programs, an entry's parts apart
    compared: tuple[str, ...] = ("",)  # what stands side by side, such as the methods
    compared_by: str = ""  # the header that they would have as rows

    @property
    def columns(self) -> list[tuple[str, str]]:
        """The headers after the stubs, each under one that may span several."""
        if self.compared_by and len(self.measures) == 1:
            return [(self.measures[0], each) for each in self.compared]
        return [(each, header) for each in self.compared for header in self.measures]

    @property
    def spans(self) -> list[tuple[str, int]]:
        """Those upper headers, each with its number of columns."""
        headers = groupby(above for above, _ in self.columns if above)
        return [(text, len(list(alike))) for text, alike in headers]


def standard_tables(evidence: Evidence) -> list[TableSpec]:
    rows, observables = evidence.rows, evidence.observables
    model = [key for key in MODEL if any(row.get(key) for row in rows)]
    keys = ["graph", "n", "delta", "k", *model, "method", *option_keys(rows)]
    keys += [key for key in ("sweeps", "replicate", "seed") if varies(rows, key)]
    summary = ["runs", "blocks", "coalescence", "time", "verdict"]
    summary += ["distance"] * any(row["distance"] is not None for row in rows)
    caption = "Blocks, time and the verdict of the tests, for each cell."
    tables = [TableSpec("cells", keys, summary, caption=caption)]
    brief = [key for key in keys if key not in ("n", "delta")]
    if names := [OBSERVED * (name in KEYS or name in MEASURES) + name for name in observables]:
        tables.append(TableSpec("observables", brief, names, caption="The mean observables."))
    if any(row["log_count"] or row.get("count_exact") for row in rows):
        counts = ["count", "log_count", "per_site", "count_kind"]
        tables.append(TableSpec("counts", brief, counts, caption="The numbers of colorings."))
    run = {test for row in rows for test in row["checks"]}
    if tests := [f"p_{test}" for test in TESTS if test in run]:
        tables.append(TableSpec("checks", brief, tests, caption="The p-values of each cell."))
    return tables


def make_table(spec: TableSpec, rows: list[Row]) -> ReportTable:
    down, across = _layout(spec, rows)
    powers = {name: measures.unit_power(name, rows) for name in spec.measures}
    columns = {values: alike[0] for values, alike in group(rows, across).items()}
    body, records, is_pooled = [], [], False
    for alike in group(rows, down).values():
        line, entries = [key_text(key, alike[0]) for key in down], group(alike, across)
        for values in columns:
            cells = distinct_cells(entries.get(values, []))
            line += [_entry(name, cells, powers[name], down + across) for name in powers]
            records += [_record(down + across, spec.measures, cells)] if cells else []
            is_pooled |= len(cells) > 1
        body.append(line)
    return ReportTable(
        spec.name,
        spec.caption or ", ".join(measure(name).header for name in powers) + ".",
        [KEYS[key] for key in down],
        [measures.header(*item) for item in powers.items()],
        body,
        _notes(spec, {entry for line in body for entry in line[len(down) :]}, is_pooled),
        records,
        tuple(named_values(across, row) for row in columns.values()),
        ", ".join(KEYS[key] for key in across),
    )


def exponents_table(fits: list[Fit]) -> ReportTable:
    rows, records = [], []
    for fit in fits:
        exponent = numbers.with_margin(fit.exponent) + _ONE_RUN * (fit.exponent.low is None)
        rows.append([measure(fit.y).header, KEYS[fit.x], fit.series, str(fit.points), exponent])
        parts = numbers.digits(fit.exponent)
        record = {"measure": fit.y, "against": fit.x, "series": fit.series, "points": fit.points}
        records.append(record | dict(zip(("exponent", "low", "high"), parts, strict=True)))
    notes = ["Least squares on logarithms, with 95% intervals from the scatter about the line."]
    notes += [f"{_ONE_RUN} Two points, so no interval."] * any(_ONE_RUN in row[-1] for row in rows)
    stubs, headers = ["Measure", "Against", "Series"], ["Points", "Exponent"]
    return ReportTable("exponents", "Fitted exponents.", stubs, headers, rows, notes, records)


def _layout(spec: TableSpec, rows: list[Row]) -> tuple[list[str], list[str]]:
    down, across = spec.rows + missing_keys(rows, spec.rows + spec.columns), spec.columns
    if len(group(rows, across)) > _MOST_COLUMN_GROUPS:
        return down + across, []
    return down or ([] if "graph" in across else ["graph"]), across


def _entry(name: str, cells: list[Row], power: int, shown: list[str]) -> str:
    if not cells:
        return _ABSENT
    text, runs = _text(name, cells, power), sum(cell["runs"] for cell in cells)
    if name in OF_COUNTS:
        return text
    marks = _INEXACT * ("method" not in shown and not cells[0]["exact"])
    if not runs:
        return _status(cells) + marks
    statuses = {cell["status"] for cell in cells}
    marks += _SOME_SKIPPED * ("skipped" in statuses)
    marks += _PARTIAL * bool(statuses & {"partial", "failed"})
    lone = runs == 1 and measure(name).kind == "estimate" and measures.number(name, cells)
    return text + marks + _ONE_RUN * bool(lone and lone.low is None)


def _text(name: str, cells: list[Row], power: int) -> str:
    if (kind := measure(name).kind) == "word":
        text = measures.word(name, cells) or "n/a"
        return f"{text} ({measures.refuted(cells)})" if text == FAIL else text
    tested = cells if kind in ("p_value", "detectable") else []
    verdicts = {measures.check_of(name, cell).get("verdict") for cell in tested}
    if found := measures.number(name, cells):
        has_failed = kind == "p_value" and FAIL in verdicts
        return measures.number_text(name, found, power) + " (fail)" * has_failed
    if verdicts & {TOO_FEW, "partial"}:
        return "too few"
    return LEFT_OUT if LEFT_OUT in verdicts else "n/a"


def _status(cells: list[Row]) -> str:
    statuses = {cell["status"] for cell in cells}
    if statuses == {"done", "skipped"}:
        return "partly skipped"
    return next(each for each in ("failed", "partial", "skipped", "done") if each in statuses)


def _record(keys: list[str], names: list[str], cells: list[Row]) -> dict[str, Any]:
    """Times are in seconds, and counts in ones."""
    record = {key: cells[0].get(key) for key in keys}
    record |= {"exact": cells[0]["exact"], "status": _status(cells), "cells": len(cells)}
    for name in names:
        kind = measure(name).kind
        ran = any(cell["runs"] for cell in cells) or name in OF_COUNTS
        found = measures.number(name, cells) if ran and kind != "word" else None
        if kind == "estimate":
            parts = numbers.digits(found, sure=measure(name).digits) if found else (None,) * 3
            record |= dict(zip((name, f"{name}_low", f"{name}_high"), parts, strict=True))
        elif kind == "word":
            record[name] = measures.word(name, cells) if ran else _status(cells)
        elif kind in ("p_value", "total"):
            record[name] = found and format(found.value, ".2g" if kind == "p_value" else "")
        elif name not in keys:
            record[name] = found and measures.fact_text(name, found.value)
    return record | ({"refuted": measures.refuted(cells)} if "verdict" in names else {})


def _notes(spec: TableSpec, entries: set[str], is_pooled: bool) -> list[str]:
    text = "\n".join(entries)
    notes = ["Intervals are 95% confidence intervals."] * ("[" in text)
    if is_pooled:
        notes.append("Estimates are means over replicates and seeds, and a–b is a range.")
    if is_pooled and any(measure(name).kind == "p_value" for name in spec.measures):
        notes.append("A p-value of several cells is the least times their number (Bonferroni).")
    notes += [NOTES[name] for name in spec.measures if name in NOTES]
    return notes + [note for mark, note in _MARKS.items() if mark in text]
