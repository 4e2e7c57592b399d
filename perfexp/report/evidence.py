"""All that a report knows: a row for each grid point, with its cell's estimates and checks."""

import json
import math
from collections import defaultdict
from functools import cache
from itertools import pairwise
from operator import sub
from pathlib import Path
from typing import Any

import pandas as pd

from perfexp.checks.blocks import coalescence_interval, widened_interval
from perfexp.checks.registry import verdict_of
from perfexp.harness.load import load
from perfexp.harness.means import Moments, moments_of
from perfexp.output.wording import may_be_exact
from perfexp.report import bounds
from perfexp.report.numbers import Estimate, positive_mean
from perfexp.sampling.certificate import degeneracy

Row = dict[str, Any]  # the columns of `points` and `cells`, and the measures; None for no value

_COSTS = ("blocks", "updates", "seconds")
_OF_A_CHECK = ("p_value", "verdict", "detectable", "estimate")


class Evidence:
    """Its size grows with the cells, and not with the runs."""

    def __init__(self, directory: Path):
        self.sweep = load(directory)
        self.manifest = self.sweep.manifest
        self.cells = {row["cell"]: row for row in _records(self.sweep.cells)}
        moments = moments_of(contents := self.sweep._contents, _COSTS)
        for key, cell in self.cells.items():
            columns = (moments.get((key, name), Moments()) for name in _COSTS)
            cell |= _estimates(cell, *columns) | _counts(cell) | bounds.of_cell(cell)
            cell |= {"checks": {}, "observed": {}, "problem": contents.cells[key].problem_key}
        for check in _records(self.sweep.checks[["cell", "test", *_OF_A_CHECK]]):
            self.cells[check["cell"]]["checks"][check["test"]] = check
        observed = _records(self.sweep.observables)
        self.observables = list(dict.fromkeys(each["observable"] for each in observed))
        for each in observed:
            if each["mean"] is not None and math.isfinite(each["mean"]):
                estimate = Estimate(each["mean"], each["low"], each["high"])
                self.cells[each["cell"]]["observed"][each["observable"]] = estimate
        for cell in self.cells.values():
            cell["distance"] = cell["checks"].get("distance", {}).get("estimate")
            verdicts = {test: check["verdict"] for test, check in cell["checks"].items()}
            cell["verdict"] = verdict_of(verdicts) if cell["status"] == "done" else cell["status"]
        _compare_block_lengths(list(self.cells.values()))
        self.rows = self._points()
        _extrapolate(self.rows)

    def add_degeneracies(self, rows: list[Row]) -> None:
        """Only on demand, since it reads each graph."""
        of_graph = cache(lambda key: degeneracy(self.sweep._contents.graphs.get(key)))
        for row in rows:
            row["degeneracy"] = row["graph_id"] and of_graph(row["graph_id"])

    def _points(self) -> list[Row]:
        rows = [self.cells[point["cell"]] | point for point in _records(self.sweep.points)]
        listed = {row["cell"] for row in rows}
        for key, cell in self.cells.items():
            if key not in listed:  # points.parquet was lost, or lags behind the shards
                rows.append(cell | {"grid": "", "k_asked": str(cell["k"]), "k_ratio_asked": None})
        for row in rows:
            row["shape"] = json.loads(row["parameters"])
            row["shape"].pop("replicate", None)
            for name, given in row["shape"].items():
                row[f"graph.{name}"] = str(given) if isinstance(given, list | dict) else given
                row.setdefault(name, row[f"graph.{name}"])
        _tell_namesakes_apart(rows)
        return rows


def is_judged(cell: Row) -> bool:
    """Unlike the cells of a baseline or a control, which are expected to fail."""
    return may_be_exact(cell["method"], cell["exact"])


def distinct_cells(rows: list[Row]) -> list[Row]:
    """Several grid points can come to one cell, which must count once."""
    first: dict[str, Row] = {}
    for row in rows:
        first.setdefault(row["cell"], row)
    return list(first.values())


def _records(frame: pd.DataFrame) -> list[Row]:
    return list(frame.astype(object).where(frame.notna(), None).to_dict("records"))


def _tell_namesakes_apart(rows: list[Row]) -> None:
    """Rows of one name are averaged, so only replicates of one graph may keep sharing it."""
    paths = defaultdict(set)
    for row in rows:
        paths[row["graph"]].add(row["shape"].get("path"))
    for row in rows:
        if len(paths[row["graph"]]) > 1 and "path" in row["shape"]:
            row["graph"] = str(Path(row["shape"]["path"]).with_name(row["graph"]))
    contents = defaultdict(set)
    built = [row for row in rows if row["graph_id"]]
    for row in built:
        contents[row["graph"], row["replicate"]].add(row["graph_id"])
    for row in built:
        if len(contents[row["graph"], row["replicate"]]) > 1:
            row["graph"] += f" ({row['graph_id'][:6]})"


def _estimates(cell: Row, blocks: Moments, updates: Moments, seconds: Moments) -> Row:
    if not (runs := cell["runs"]):
        return {}
    found = {"time": _mean(seconds)}
    if cell["geometric_blocks"] or blocks.most > 1:
        total = round(blocks.mean * runs)
        low, high = (
            coalescence_interval(runs, total)
            if cell["exact"] and cell["geometric_blocks"]
            else widened_interval(runs, total, blocks.std**2, blocks.most)
        )
        found["coalescence"] = Estimate(runs / total, low, high)
        found["blocks"] = Estimate(total / runs, 1 / high, 1 / low)
    if updates.samples == runs:  # a user's function need not report them
        if "blocks" in found and cell["updates_per_block"] is not None:
            found["updates"] = found["blocks"].times(updates.mean / blocks.mean)
        else:
            found["updates"] = _mean(updates) if updates.squares else Estimate(*[updates.mean] * 3)
        if cell["n"]:
            found["updates_per_vertex"] = found["updates"].times(1 / cell["n"])
        if updates.mean:
            found["update_time"] = found["time"].times(1 / updates.mean)
    if scale := bounds.time_bound(cell["n"], cell["delta"], cell["k"]):
        found["time_over_bound"] = found["time"].times(1 / scale)
    return found


def _mean(column: Moments) -> Estimate:
    return positive_mean(column.samples, column.mean, column.std, column.most)


def _counts(cell: Row) -> Row:
    logs = [cell.get(f"log_count{end}") for end in ("", "_low", "_high")]
    if None in logs or not all(map(math.isfinite, logs)):  # type: ignore[arg-type]
        return {"log_count": None}
    per_site = Estimate(*(math.exp(each / cell["n"]) for each in logs)) if cell["n"] else None
    return {"log_count": Estimate(*logs), "per_site": per_site}  # type: ignore[arg-type]


def _extrapolate(rows: list[Row]) -> None:
    """A periodic lattice has no boundary, so the ratio of two counts leaves just the bulk."""
    alike: dict[str, dict[int, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        is_periodic = row["family"] == "torus" or row["shape"].get("periodic")
        if is_periodic and row["log_count"] and not row["palettes_id"]:
            key = row["family"], row["k"], row["shape"] | {"side": None}
            alike[repr(key)][row["n"]].append(row)
    for sizes in alike.values():
        for small, large in pairwise(sorted(sizes)):
            value, low, high = sizes[small][0]["log_count"]
            for row in sizes[large]:
                gains = map(sub, row["log_count"], (value, high, low))
                row["limit_per_site"] = Estimate(*(math.exp(g / (large - small)) for g in gains))


def _compare_block_lengths(cells: list[Row]) -> None:
    """Set each cell's drift beside the method's own, where the sweep has both."""
    alike = defaultdict(list)
    for cell in cells:
        if "coalescence" in cell and cell["status"] == "done":
            alike[cell["problem"], cell["method"], cell["options"], cell["seed"]].append(cell)
    for group in alike.values():
        own = next((cell for cell in group if cell["sweeps"] is None), None)
        if own is None or not own["block_sweeps"]:
            continue
        for cell in group:
            cell["drift_share"] = cell["block_sweeps"] / own["block_sweeps"]
        half = _half_way(sorted((cell["block_sweeps"], cell["coalescence"]) for cell in group))
        if half is not None:
            own["half_sweeps"] = Estimate(*half)
            if half[1] > 0:
                own["slack"] = Estimate(*(own["block_sweeps"] / half[i] for i in (0, 2, 1)))


def _half_way(curve: list[tuple[float, Any]]) -> tuple[float, float, float] | None:
    """Where P[coalesce] crosses 1/2, and the nearest lengths that are surely below and above."""
    below = [sweeps for sweeps, chance in curve if chance.high < 0.5]
    above = [sweeps for sweeps, chance in curve if chance.low >= 0.5]
    if below and above and below[-1] < above[0]:
        for (short, worse), (long, better) in pairwise(curve):
            if short >= below[-1] and worse.value < 0.5 <= better.value:
                share = (0.5 - worse.value) / (better.value - worse.value)
                return short + share * (long - short), below[-1], above[0]
    return None
