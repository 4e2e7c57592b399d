"""Joining sweeps. Every run that two of them share is compared, and then counted once."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from perfexp.errors import InputError, warn
from perfexp.harness.cells import Cell, CountOutcome
from perfexp.harness.checks import write_checks
from perfexp.harness.execute.batches import CellSampler, Settings
from perfexp.harness.execute.comparing import COMPARED, first_difference
from perfexp.harness.means import write_means
from perfexp.harness.spans import Spans
from perfexp.harness.storage import kept_code, manifest, shards
from perfexp.harness.storage.contents import Contents
from perfexp.harness.storage.schemas import observables_in
from perfexp.harness.storage.store import Store, open_store
from perfexp.harness.user_code import is_users
from perfexp.sampling.streams import STREAM_VERSION

_NO_LIMIT = 10**12  # blocks; the runs that are redrawn are known to end


class Merged(NamedTuple):
    cells: int
    runs: int
    repeats: int


class _Place(NamedTuple):
    """Where a stored batch is."""

    source: Contents
    shard: str
    row: int
    runs: range


def merge(directories: Sequence[Path], out: Path, command: list[str]) -> Merged:
    """`out` may be new, or a sweep that is to be added to. On a conflict nothing is written."""
    distinct = {path.resolve(): path for path in directories if path.resolve() != out.resolve()}
    sources = [Contents.of(path) for path in distinct.values()]
    with open_store(out) as store:
        everyone = [store, *sources] if store.manifest or store.damaged else sources
        _check_sources(everyone, out)
        wanted, repeats = _choose(store, everyone)
        _merge_records(store, sources, everyone, command)
        store.flush()  # so that a merge that is cut short lists the cells that it lacks
        for source in sources:
            _copy_runs(store, source, wanted)
        store.flush()
        write_checks(store)
        write_means(store)
        runs = sum(store.held(cell).spans.count for cell in store.cells.values())
        return Merged(len(store.cells), runs, repeats)


def _check_sources(sources: list[Contents], out: Path) -> None:
    if not sources:
        raise InputError(f"{out} is not the directory of a sweep.")
    colorings = next((s.has_colorings for s in sources if s.has_colorings is not None), None)
    stream_version = sources[0].manifest.get("stream_version", STREAM_VERSION)
    for source in sources:
        source.check_compatible(stream_version, colorings)
        for cause in source.all_damaged.values():
            raise InputError(
                f"{cause}, so its runs may conflict with the true ones. "
                f"Run the sweep of {source.directory} again to redo them, then merge."
            )


def _choose(store: Store, sources: list[Contents]) -> tuple[dict[_Place, list[range]], int]:
    """Which runs to take from each batch, and how many are left out as repeats."""
    places: dict[str, list[_Place]] = defaultdict(list)
    for source in sources:
        for shard in source.shards:
            for row, batch in enumerate(shards.read_summaries(source.directory, shard, deep=False)):
                runs = range(batch["start"], batch["stop"])
                places[batch["cell"]].append(_Place(source, shard, row, runs))
    wanted, repeats = {}, 0
    for key, found in places.items():
        # The fullest source first: then the others' batches seldom have to be cut.
        found.sort(key=lambda at: (at.source is not store, -_count(at.source, key)))
        _check_observables(key, [place.source for place in found])
        _compare_overlaps(found, found[0].source.cells[key])
        taken = Spans()
        for place in found:
            wanted[place] = taken.gaps(place.runs)
            repeats += len(place.runs) - sum(map(len, wanted[place]))
            for gap in wanted[place]:
                taken.add(gap)
    _runs_of.cache_clear()
    return wanted, repeats


def _check_observables(key: str, sources: list[Contents]) -> None:
    first = sources[0].cells[key]
    for source in sources:
        if set((cell := source.cells[key]).observables) != set(first.observables):
            raise InputError(
                f"The runs of {cell.describe()} have observe={first.observe or 'null'} in "
                f"{sources[0].directory}, but observe={cell.observe or 'null'} in "
                f"{source.directory}. Run one of the sweeps again with the other's setting."
            )


def _count(source: Contents, key: str) -> int:
    return source.held(source.cells[key]).spans.count


@lru_cache(maxsize=8)
def _runs_of(directory: Path, shard: str) -> list[pa.Table]:
    tables = [batch.tables["runs"] for batch in shards.read_batches(directory, shard, ["runs"])]
    return [table.select(["run", *COMPARED, *observables_in(table)]) for table in tables]


def _slice(place: _Place, runs: range) -> pa.Table:
    table = _runs_of(place.source.directory, place.shard)[place.row]
    return table.slice(runs.start - place.runs.start, len(runs))


def _compare_overlaps(places: list[_Place], cell: Cell) -> None:
    """Of the batches that start before another, the one that ends last has all that they share."""
    one, *later = sorted(places, key=lambda place: place.runs.start)
    for other in later:
        if both := range(other.runs.start, min(one.runs.stop, other.runs.stop)):
            names = f"in {one.source.directory}", f"in {other.source.directory}"
            _refuse(cell, first_difference(_slice(one, both), _slice(other, both), *names))
        one = max(one, other, key=lambda place: place.runs.stop)


def _refuse(cell: Cell, difference: str | None) -> None:
    if difference:
        raise InputError(
            f"The runs conflict in {cell.describe()}, {difference}. "
            "`perfexp reproduce` tells which directory is wrong."
        )


def _merge_records(
    store: Store, sources: list[Contents], everyone: list[Contents], command: list[str]
) -> None:
    first = everyone[0].manifest
    history = [entry for source in everyone for entry in source.manifest.get("history", [])]
    workers = [worker for source in everyone for worker in source.manifest.get("workers", [])]
    distinct = [entry for i, entry in enumerate(history) if entry not in history[:i]]
    past = {"history": distinct, "code": kept_code.join(store, everyone)}
    store.manifest = manifest.with_command(past, command, first["config"], first["stream_version"])
    manifest.add_workers(store.manifest, workers)
    store.set_damage_aside()
    for source in sources:
        for key, facts in source.graphs.facts.items():
            store.add_graph(source.graphs.get(key), facts.seconds)
        for key in source.names:
            store.names.add(source.names.get(key))
        for cell in source.cells.values():
            if palettes := source.palettes_of(cell):
                store.palettes.add(palettes)
            known = store.cells.get(cell.cell, cell)
            has_runs = any(each.held(cell).batches for each in everyone[: everyone.index(source)])
            takes_over = not has_runs and (source.held(cell).batches or not known.stopped)
            store.cells[cell.cell] = _joined(*((cell, known) if takes_over else (known, cell)))
        for point_key, point in source.points.items():
            if store.cells[store.points.setdefault(point_key, point).cell].is_placeholder:
                store.points[point_key] = point
    used = {point.cell for point in store.points.values()}
    for key in {key for key, cell in store.cells.items() if cell.is_placeholder} - used:
        del store.cells[key]


def _joined(kept: Cell, other: Cell) -> Cell:
    best = min(kept.count, other.count, key=CountOutcome.shortfall)
    return replace(kept, runs_wanted=max(kept.runs_wanted, other.runs_wanted), count=best)


def _copy_runs(store: Store, source: Contents, wanted: dict[_Place, list[range]]) -> None:
    for shard in source.shards:
        for row, batch in enumerate(shards.read_batches(source.directory, shard)):
            for runs in wanted[_Place(source, shard, row, batch.runs)]:
                if runs == batch.runs:
                    store.add_batch(batch)
                elif not is_users((cell := store.cells[batch.cell]).method):
                    store.add_batch(_cut(store, source, batch, runs))
                else:
                    warn(
                        f"Runs {runs.start:,} to {runs.stop - 1:,} of {cell.describe()} are left "
                        f"out: their tests would need {cell.method}, which merge does not import. "
                        f"Merge into a new directory, or run the sweep with out={store.directory}."
                    )


def _cut(
    store: Store, source: Contents, batch: shards.DrawnBatch, runs: range
) -> shards.DrawnBatch:
    """A tally cannot be cut, so these runs are drawn again. Their rows in runs/ are kept."""
    cell = store.cells[batch.cell]
    settings = Settings({}, "colorings" in batch.tables, _NO_LIMIT)
    redrawn = CellSampler(cell, store.problem_of(cell), settings).draw(runs)
    stored = batch.tables["runs"].slice(runs.start - batch.start, len(runs))
    names = f"in {source.directory}", "when redone here"
    _refuse(cell, first_difference(stored, redrawn.tables["runs"], *names))
    seconds = float(stored["seconds"].to_numpy().sum())
    return replace(redrawn, seconds=seconds, tables=redrawn.tables | {"runs": stored})
