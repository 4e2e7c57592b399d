"""The tasks that draw the runs which a directory lacks."""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial

import pyarrow as pa

from perfexp.errors import InputError
from perfexp.harness.cells import Cell
from perfexp.harness.cluster.pool import Job, Shared, Task
from perfexp.harness.execute.batches import Settings
from perfexp.harness.execute.comparing import columns_of
from perfexp.harness.execute.forecast import Forecast
from perfexp.harness.execute.tasks import Refused, Started, draw_batch, start_cell
from perfexp.harness.spans import split
from perfexp.harness.storage import parquet
from perfexp.harness.storage.shards import DrawnBatch
from perfexp.harness.storage.store import Store


class Filler:
    def __init__(self, store: Store, cells: Iterable[Cell], settings: Settings):
        self._store, self._settings = store, settings
        self.forecast = Forecast(store, cells)
        self._given_out: dict[str, int] = {}  # by cell, the runs below which all have a task
        self._read_runs = lru_cache(maxsize=2)(self._compared_columns)

    def tasks(self, cell: Cell, graph: Callable[[Cell], Shared]) -> Iterator[Task]:
        """A cell may come again, with more runs wanted, once another point has led to it."""
        first = self._given_out.get(cell.cell, 0)
        missing = self._store.held(cell).spans.gaps(range(first, cell.runs_wanted))
        if cell.stopped or not missing:
            return
        self._given_out[cell.cell] = cell.runs_wanted
        job, palettes = Job(cell.fail), self._store.palettes_of(cell)
        stored = self._run_to_redo(cell)
        arguments = cell, palettes, self._settings.of(cell), missing, stored
        started = partial(self._started, job, cell, bool(stored))
        yield Task(job, start_cell, arguments, started, graph(cell))

    def _run_to_redo(self, cell: Cell) -> pa.Table | None:
        place = self._store.held(cell).first_run
        return place and self._read_runs(place[0]).take([place[1]])

    def _compared_columns(self, shard: str) -> pa.Table:
        return parquet.read_table(self._store.directory / "runs" / shard, columns_of(self._store))

    def _started(
        self, job: Job, cell: Cell, had_runs: bool, result: Refused | Started
    ) -> Iterable[Task]:
        if isinstance(result, Refused) and had_runs:
            raise InputError(
                f"The code has changed since {self._store.directory} got the runs of "
                f"{cell.describe()}: {result.reason}. Nothing was added to the cell. "
                "Restore the code and the versions in manifest.json, or choose another directory."
            )
        if isinstance(result, Refused):
            cell.skip(result.reason)
            return ()
        cell.setup = result.setup
        for batch in result.batches:
            self._drawn(cell, batch)
        sampler, drawn = Shared(result.pickled_sampler), partial(self._drawn, cell)
        batches = (runs for gap in result.left for runs in split(gap, result.batch_size))
        return (Task(job, draw_batch, (runs,), drawn, sampler) for runs in batches)

    def _drawn(self, cell: Cell, batch: DrawnBatch) -> Iterable[Task]:
        self._store.add_batch(batch)
        self.forecast.record(cell, len(batch.runs), batch.task_seconds)
        return ()
