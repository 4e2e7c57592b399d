"""The mean of each observable in each cell, with its interval."""

import math
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from perfexp.harness.storage import parquet
from perfexp.harness.storage.contents import Contents
from perfexp.harness.storage.schemas import OBSERVABLES

CONFIDENCE = 0.95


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
    return parquet.table_of(rows, OBSERVABLES)


def write_means(contents: Contents) -> None:
    if contents.observables:
        path = contents.directory / "observables.parquet"
        parquet.write_files({path: parquet.encode(means_table(contents))})


def _by_cell(cells: pa.ChunkedArray, values: pa.ChunkedArray) -> Iterator[tuple[str, Moments]]:
    groups = pa.table({"cell": cells, "x": values}).filter(pc.is_valid(values))
    measures = [("x", measure) for measure in ("count", "mean", "variance", "max")]
    for row in groups.group_by("cell", use_threads=False).aggregate(measures).to_pylist():
        samples = row["x_count"]
        yield (
            row["cell"],
            Moments(samples, row["x_mean"], row["x_variance"] * samples, row["x_max"]),
        )


def _row(contents: Contents, key: str, name: str, moments: Moments) -> dict[str, Any]:
    from scipy.special import stdtrit

    cell, samples, mean = contents.cells[key], moments.samples, moments.mean
    row = {"cell": key, "method": cell.method, "exact": cell.exact, "observable": name}
    row |= {"samples": samples, "mean": mean}
    if samples > 1:
        row["std"] = std = moments.std
        if contents.status(cell) == "done":  # the runs that finish first are a biased sample
            margin = float(stdtrit(samples - 1, (1 + CONFIDENCE) / 2)) * std / samples**0.5
            row |= {"low": mean - margin, "high": mean + margin}
    return row
