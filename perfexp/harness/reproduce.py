"""Redoing stored runs from their directory alone, and comparing them bit for bit."""

from dataclasses import dataclass, field
from functools import lru_cache

from perfexp.errors import MAX_SAMPLES, BlockLimitError, InputError
from perfexp.harness.execute.batches import CellSampler, Settings
from perfexp.harness.execute.comparing import difference_when_redone, stored_runs
from perfexp.harness.storage import environment, kept_code
from perfexp.harness.storage.contents import Contents
from perfexp.output.progress import Show
from perfexp.sampling.streams import STREAM_VERSION


@dataclass
class Comparison:
    not_imported: list[str]  # what they gave was not compared
    edited: list[str]  # imported, but not the directory's version
    runs: int = 0
    cells: set[str] = field(default_factory=set)
    difference: str | None = None  # the first


def reproduce(
    contents: Contents, runs_per_cell: int | None, threads: int, show: Show, *, import_code: bool
) -> Comparison:
    """Compare that many runs of each cell, spread evenly, or with None all of them."""
    cells = contents.cells.values()
    names = sorted({n for cell in cells if contents.held(cell).batches for n in cell.functions})
    functions = {name: kept_code.import_kept(contents, name) for name in names if import_code}
    kept = {name: kept_code.fingerprint_of(contents, name) for name in functions}
    edited = [name for name in kept if kept[name] not in (None, functions[name].source.fingerprint)]
    comparison = Comparison([name for name in names if name not in functions], edited)
    able = (cell for cell in cells if cell.method in functions or cell.method not in cell.functions)
    counts = {cell.cell: runs_per_cell or MAX_SAMPLES for cell in able}
    total = sum(min(counts.get(cell.cell, 0), contents.held(cell).spans.count) for cell in cells)

    @lru_cache(maxsize=4)
    def sampler_of(key: str) -> CellSampler:
        cell = contents.cells[key]
        settings = Settings.to_redo(cell, functions, contents.held(cell))
        return CellSampler(cell, contents.problem_of(cell), settings)

    for cell, stored in stored_runs(contents, counts):
        try:
            sampler = sampler_of(cell.cell)
            for start in range(0, len(stored), sampler.runs_that_fit):
                piece = stored.slice(start, sampler.runs_that_fit)
                if found := difference_when_redone(sampler, piece, "stored", "redone", threads):
                    comparison.difference = f"{cell.describe()}, {found}"
                    return comparison
                comparison.runs += len(piece)
                comparison.cells.add(cell.cell)
                show(comparison.runs, total)
        except (InputError, BlockLimitError) as error:
            comparison.difference = f"{cell.describe()} cannot be redone: {error}"
            break
    return comparison


def differing_versions(contents: Contents) -> list[str]:
    """Between now and any command or worker that had a part in the directory."""
    manifest, commit = contents.manifest, environment.perfexp_commit()
    now = environment.versions() | {"stream version": STREAM_VERSION, "git commit": commit}
    records = [{"stream version": manifest.get("stream_version")}]
    for entry in manifest, *manifest.get("history", []), *manifest.get("workers", []):
        records.append(entry.get("versions", {}) | {"git commit": entry.get("git_commit")})
    pairs = (pair for record in records for pair in record.items() if pair[1] is not None)
    differing = dict.fromkeys((name, then) for name, then in pairs if then != now.get(name))
    return [f"{name}: {then} then, {now.get(name) or 'none'} now" for name, then in differing]
