"""The mean of each observable in each cell, and some functions of means, with intervals."""

import math
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from perfexp.checks.intervals import student
from perfexp.harness.storage import parquet
from perfexp.harness.storage.contents import Contents
from perfexp.harness.storage.schemas import OBSERVABLES

JACKKNIFE_GROUPS = 64
_STAGGERED = ["staggered_m2", "staggered_m4", "susceptibility", "structure_factor"]


class Moments(NamedTuple):
    """Of the values that a cell's runs have in one column."""

    samples: int = 0
    mean: float = 0.0
    squares: float = 0.0  # the sum of squared distances from the mean
    most: float = -math.inf

    @property
    def std(self) -> float:
        return math.sqrt(self.squares / max(self.samples - 1, 1))

    def joined(self, other: "Moments") -> "Moments":
        samples, gap = self.samples + other.samples, other.mean - self.mean
        share = other.samples / samples
        squares = self.squares + other.squares + self.samples * share * gap * gap
        return Moments(samples, self.mean + share * gap, squares, max(self.most, other.most))


def moments_of(contents: Contents, columns: Collection[str]) -> dict[tuple[str, str], Moments]:
    """By cell and column of runs/, wherever there is a value."""
    moments: dict[tuple[str, str], Moments] = {}
    for piece in contents.scan("runs", ["cell", *columns]) if columns else ():
        for name in columns:
            for key, part in _by_cell(piece["cell"], piece[name].cast(pa.float64(), safe=False)):
                moments[key, name] = moments.get((key, name), Moments()).joined(part)
    return moments


def means_table(contents: Contents) -> pa.Table:
    moments = moments_of(contents, contents.observables)
    rows = (
        _row(contents, key, name, moments[key, name])
        for key in contents.cells
        for name in contents.observables
        if (key, name) in moments
    )
    return parquet.table_of([*rows, *_functions_of_means(contents)], OBSERVABLES)


def write_means(contents: Contents) -> None:
    if contents.observables:
        path = contents.directory / "observables.parquet"
        parquet.write_files({path: parquet.encode(means_table(contents))})


def _by_cell(cells: pa.ChunkedArray, values: pa.ChunkedArray) -> Iterator[tuple[str, Moments]]:
    groups = pa.table({"cell": cells, "x": values}).filter(pc.is_valid(values))
    measures = [("x", measure) for measure in ("count", "mean", "variance", "max")]
    for row in groups.group_by("cell", use_threads=False).aggregate(measures).to_pylist():
        count = row["x_count"]
        yield row["cell"], Moments(count, row["x_mean"], row["x_variance"] * count, row["x_max"])


def _row(contents: Contents, key: str, name: str, moments: Moments) -> dict[str, Any]:
    cell, samples, mean = contents.cells[key], moments.samples, moments.mean
    row = {"cell": key, "method": cell.method, "exact": cell.exact, "observable": name}
    row |= {"samples": samples, "mean": mean}
    if samples > 1:
        row["std"] = std = moments.std
        if contents.status(cell) == "done":  # the runs that finish first are a biased sample
            margin = student(samples - 1) * std / samples**0.5
            row |= {"low": mean - margin, "high": mean + margin}
    return row


def _functions_of_means(contents: Contents) -> Iterator[dict[str, Any]]:
    """The Binder ratio and the second-moment correlation length, where `staggered` is observed."""
    done = (cell for cell in contents.cells.values() if contents.status(cell) == "done")
    cells = {cell.cell: cell for cell in done if "staggered" in cell.observables}
    sums = {key: np.zeros((JACKKNIFE_GROUPS, 1 + len(_STAGGERED))) for key in cells}
    for piece in contents.scan("runs", ["cell", "run", *_STAGGERED], cells) if cells else ():
        for key, rows in piece.to_pandas().assign(one=1).groupby("cell"):
            values = rows[["one", *_STAGGERED]].to_numpy(np.float64)
            np.add.at(sums[key], rows["run"].to_numpy() % JACKKNIFE_GROUPS, values)
    for key, cell in cells.items():
        about = {"cell": key, "method": cell.method, "exact": cell.exact}
        about["samples"] = int(sums[key][:, 0].sum())
        side = getattr(contents.graph_of(cell), "side", math.nan)
        for name, (mean, low, high) in staggered_estimates(sums[key], side).items():
            if np.isfinite([mean, low, high]).all():
                yield about | {"observable": name, "mean": mean, "low": low, "high": high}


def staggered_estimates(sums: NDArray, side: float) -> dict[str, NDArray]:
    """Each with its bounds, from a row per group of runs: their number, and the columns' sums."""
    total = sums.sum(axis=0)
    kept = np.vstack([total, total - sums[sums[:, 0] > 0]]).T  # all groups, then all but each one
    with np.errstate(all="ignore"):
        m2, m4, susceptibility, structure_factor = kept[1:] / kept[0]
        # The root comes last: near 0 it is too steep for a jackknife.
        excess = _jackknife(susceptibility / structure_factor) - 1
        length = np.sqrt(excess.clip(0)) / (2 * np.sin(np.pi / side))
        return {"binder_ratio": _jackknife(m4 / m2**2), "correlation_length": length}


def _jackknife(ratios: NDArray) -> NDArray:
    """On a logarithmic scale, where a ratio of means is less skewed."""
    groups, logs = len(ratios) - 1, np.log(ratios[1:])
    margin = student(groups - 1) * np.sqrt((groups - 1) * logs.var())
    return np.asarray(ratios[0] * np.exp([0, -margin, margin]))
