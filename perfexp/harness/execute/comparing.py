"""Whether runs that were made twice came out the same."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from perfexp.harness.cells import Cell
from perfexp.harness.execute.batches import CellSampler
from perfexp.harness.spans import split
from perfexp.harness.storage import parquet
from perfexp.harness.storage.contents import Contents
from perfexp.harness.storage.schemas import observables_in

COMPARED = ["coloring_hash", "blocks"]


def columns_of(contents: Contents) -> list[str]:
    """Those of runs/ that a comparison needs."""
    return ["cell", "run", "updates", *COMPARED, *contents.observables]


def stored_runs(contents: Contents, counts: Mapping[str, int]) -> Iterator[tuple[Cell, pa.Table]]:
    """That many runs of each of these cells, spread evenly.

    They come from every file that can be read, so that an altered run is named, not just its file.
    """
    samples = defaultdict(list)  # each comes whole, at the end
    for path in parquet.files_in(contents.directory / "runs") if counts else []:
        try:
            table = parquet.read_table(path, columns_of(contents))
        except parquet.DamagedError:
            continue  # it is on the list of damage
        groups = pc.run_end_encode(table["cell"].combine_chunks())
        ends = [0, *groups.run_ends.to_pylist()]
        for key, start, stop in zip(groups.values.to_pylist(), ends, ends[1:], strict=False):
            if key in counts:
                cell, stored = contents.cells[key], table[start:stop]
                spans = contents.held(cell).spans
                if counts[key] < (spans.count or cell.runs_wanted):
                    spread = np.linspace(0, (spans.stop or cell.runs_wanted) - 1, counts[key])
                    samples[key].append(stored.filter(np.isin(stored["run"], spread.round())))
                else:
                    yield cell, stored
    for key, pieces in samples.items():
        yield contents.cells[key], pa.concat_tables(pieces, promote_options="permissive")


def difference_when_redone(
    sampler: CellSampler, stored: pa.Table, then: str, now: str, threads: int = 1
) -> str | None:
    """The first, in these rows of runs/."""
    cell, runs = sampler.cell, stored["run"].to_numpy()
    also = ["updates"] if cell.method in cell.functions else []  # which it counts itself
    if len(sampler.observables) == len(cell.observables):
        also += observables_in(stored)  # so that a column that it no longer gives is missed
    breaks = (np.flatnonzero(np.diff(runs) != 1) + 1).tolist()
    for start, stop in zip([0, *breaks], [*breaks, len(runs)], strict=True):
        for rows in split(range(start, stop), sampler.runs_that_fit):
            first = int(runs[rows.start])
            redone = sampler.redo(range(first, first + len(rows)), threads)
            if found := first_difference(stored[rows.start : rows.stop], redone, then, now, also):
                return found
    return None


def first_difference(
    one: pa.Table, other: pa.Table, one_is: str, other_is: str, also: Sequence[str] = ()
) -> str | None:
    """Of two tables with the same runs in the same order, in all that `other` has measured."""
    names = dict.fromkeys([*COMPARED, *observables_in(other), *also])
    shared = set(one.column_names) & set(other.column_names)
    unequal = [name for name in names if name not in shared or not one[name].equals(other[name])]
    if not unequal:
        return None
    pairs = zip(one.to_pylist(), other.to_pylist(), strict=True)
    differences = (
        f"run {left['run']}: {name} is {left.get(name)} {one_is}, but {right.get(name)} {other_is}"
        for left, right in pairs
        for name in unequal
        if not _same(left.get(name), right.get(name))
    )
    return next(differences, None)


def _same(one: object, other: object) -> bool:
    """An observable's last digits may depend on the processor."""
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-12)
    return one == other
