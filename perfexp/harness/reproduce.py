"""Redoing stored runs from their directory alone, and comparing them bit for bit."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import groupby

import numpy as np
import pyarrow as pa

from perfexp.errors import BlockLimitError, InputError
from perfexp.harness.cells import Cell
from perfexp.harness.execute.batches import CellSampler, Settings
from perfexp.harness.execute.comparing import COMPARED, first_difference
from perfexp.harness.spans import split
from perfexp.harness.storage import environment, parquet
from perfexp.harness.storage.contents import Contents
from perfexp.harness.user_code import import_function, is_users
from perfexp.output.progress import Show
from perfexp.sampling.streams import STREAM_VERSION

_MAX_BLOCKS = 1_000_000


@dataclass
class Comparison:
    runs: int = 0
    cells: set[str] = field(default_factory=set)
    difference: str | None = None  # the first
    damaged: list[str] = field(default_factory=list)
    not_imported: list[str] = field(default_factory=list)  # what they gave was not compared


def reproduce(
    contents: Contents, runs_a_cell: int | None, threads: int, show: Show, *, import_code: bool
) -> Comparison:
    """Compare that many runs of each cell, spread evenly, or with None all of them."""
    comparison = Comparison(damaged=list(contents.all_damaged.values()))
    held = [contents.held(cell).spans.count for cell in contents.cells.values()]
    total = sum(min(count, runs_a_cell or count) for count in held)
    names = sorted(
        {
            name
            for cell in contents.cells.values()
            for name in (cell.method, *cell.observables)
            if is_users(name) and contents.held(cell).batches
        }
    )
    functions = {name: import_function(name) for name in names if import_code}
    comparison.not_imported = [name for name in names if name not in functions]

    @lru_cache(maxsize=4)
    def sampler_of(key: str, max_blocks: int) -> CellSampler:
        cell = contents.cells[key]
        observe = [name for name in cell.observables if name not in comparison.not_imported]
        return stored_sampler(contents, cell, Settings(functions, observe, False, max_blocks))

    for cell, stored in _chosen_runs(contents, runs_a_cell):
        if cell.method in comparison.not_imported:
            continue
        try:
            sampler = sampler_of(cell.cell, max(_MAX_BLOCKS, int(np.max(stored["blocks"]))))
            for piece in _consecutive(stored, sampler.runs_that_fit):
                first = piece["run"][0].as_py()
                redone = sampler.redo(range(first, first + len(piece)), threads)
                if difference := first_difference(piece, redone, "stored", "redone"):
                    comparison.difference = f"{cell.describe()}, {difference}"
                    return comparison
                comparison.runs += len(piece)
                comparison.cells.add(cell.cell)
                show(comparison.runs, total)
        except (InputError, BlockLimitError) as error:
            comparison.difference = f"{cell.describe()} cannot be redone: {error}"
            break
    return comparison


def stored_sampler(contents: Contents, cell: Cell, settings: Settings) -> CellSampler:
    return CellSampler(cell, contents.problem_of(cell), settings)


def differing_versions(contents: Contents) -> list[str]:
    """Between now and any command or worker that had a part in the directory."""
    manifest = contents.manifest
    now = environment.versions() | {
        "stream version": STREAM_VERSION,
        "git commit": environment.perfexp_commit(),
    }
    records = [{"stream version": manifest.get("stream_version")}]
    for entry in manifest, *manifest.get("history", []), *manifest.get("workers", []):
        records.append(entry.get("versions", {}) | {"git commit": entry.get("git_commit")})
    lines = (
        f"{name}: {then} then, {now.get(name) or 'none'} now"
        for record in records
        for name, then in record.items()
        if then is not None and then != now.get(name)
    )
    return list(dict.fromkeys(lines))


def _chosen_runs(contents: Contents, runs_a_cell: int | None) -> Iterator[tuple[Cell, pa.Table]]:
    """From every file that can be read, so that an altered run is named, and not just its file."""
    for path in parquet.files_in(contents.directory / "runs"):
        try:
            table = parquet.read_table(path, ["cell", "run", *COMPARED, *contents.observables])
        except parquet.DamagedError:
            continue  # it is on the list of damage
        start = 0
        for key, rows in groupby(table["cell"].to_pylist()):
            stored = table.slice(start, sum(1 for _ in rows))
            start += len(stored)
            if cell := contents.cells.get(key):
                if runs_a_cell is not None and runs_a_cell < cell.runs_wanted:
                    last = (contents.held(cell).spans.stop or cell.runs_wanted) - 1
                    spread = np.linspace(0, last, runs_a_cell).round()
                    stored = stored.filter(np.isin(stored["run"], spread))
                if len(stored):
                    yield cell, stored


def _consecutive(stored: pa.Table, most: int) -> Iterator[pa.Table]:
    breaks = (np.flatnonzero(np.diff(stored["run"]) != 1) + 1).tolist()
    for start, stop in zip([0, *breaks], [*breaks, len(stored)], strict=True):
        for rows in split(range(start, stop), most):
            yield stored.slice(rows.start, len(rows))
