"""What a worker does for a cell: set up its sampler once, then draw and summarize batches."""

import hashlib
import json
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from perfexp.checks.battery import Battery
from perfexp.checks.observables import OBSERVABLES, Observable, UserObservable
from perfexp.checks.pooled import color_counts
from perfexp.compiling.decorators import seconds_compiling
from perfexp.errors import InputError
from perfexp.harness.cells import Cell, Held, Setup
from perfexp.harness.storage.names import with_geometry
from perfexp.harness.storage.schemas import COLORINGS, FREQUENCIES, RUNS, TRACES
from perfexp.harness.storage.shards import DrawnBatch
from perfexp.harness.user_code import UserFunction, method_named
from perfexp.sampling.methods.function import NOT_TOLD
from perfexp.sampling.plan import TraceRow
from perfexp.sampling.problem import Problem
from perfexp.sampling.sampler import Draws, Sampler

_BATCH_BYTES = 16 * 2**20
_BYTES_PER_ROW = 200
_MOST_COLORS_COUNTED = 100_000  # or n. Beyond that, a sweep would do little but write zeros
_MAX_BLOCKS = 1_000_000

# A long cell gets longer batches, so that a driver can feed more workers.
_BATCHES_PER_CELL = 128
_LEAST_BATCH_SECONDS, _MOST_BATCH_SECONDS = 0.5, 20


@dataclass(frozen=True)
class Settings:
    """What a command says about all of its cells."""

    functions: Mapping[str, UserFunction]  # the user's samplers and observables, by name
    store_colorings: bool
    max_blocks: int
    batch_size: int | None = None

    def of(self, cell: Cell) -> "Settings":
        """Without the other cells' samplers, which need not travel with this one."""
        needed = self.functions.keys() & cell.functions
        return replace(self, functions={name: self.functions[name] for name in needed})

    @classmethod
    def to_redo(cls, cell: Cell, functions: Mapping[str, UserFunction], held: Held) -> "Settings":
        return cls(functions, False, max(held.blocks, _MAX_BLOCKS)).of(cell)


class CellSampler:
    """All that a batch needs. It is built once, and sent to the workers that draw.

    A user's observable that `settings` lacks is left out. Raises InputError if the method refuses.
    """

    def __init__(self, cell: Cell, problem: Problem, settings: Settings):
        assert cell.sampler_seed is not None
        self.cell, self._seed, self._settings = cell, cell.sampler_seed, settings
        if cell.observe or cell.functions:
            problem = replace(problem, graph=with_geometry(problem.graph))
        self._counts_colors = problem.k <= max(problem.graph.n, _MOST_COLORS_COUNTED)
        self.sampler, self.setup = _set_up(cell, problem, settings)
        self._battery = Battery(
            problem, has_blocks=self.setup.geometric_blocks, guaranteed=self.setup.guaranteed
        )
        at_hand = (n for n in cell.observables if n in OBSERVABLES or n in settings.functions)
        self.observables = {name: _observable(name, problem, settings) for name in at_hand}

    @property
    def runs_that_fit(self) -> int:
        integers = self.sampler.graph.n + self.sampler.k * self._counts_colors
        return max(_BATCH_BYTES // (4 * integers + _BYTES_PER_ROW), 1)

    def draw(self, runs: range) -> DrawnBatch:
        for function in self._settings.functions.values():
            function.load()  # its imports are no part of a run's time
        began = time.perf_counter() - seconds_compiling()
        draws = self._sample(runs, threads=1)
        tally = self._battery.tally(draws.colors, draws.blocks, start=runs.start, seed=draws.seed)
        tables = {"runs": self._runs(draws, runs)}
        if len(self._battery.watched):
            tables["frequencies"] = self._frequencies(tally.frequencies, runs)
        if self._settings.store_colorings:
            numbers = tables["runs"]["run"]
            tables["colorings"] = self._table(COLORINGS, run=numbers, colors=_lists(draws.colors))
        if runs.start == 0 and hasattr(self.sampler._plan, "trace"):
            tables["traces"] = self._trace()
        seconds = time.perf_counter() - seconds_compiling() - began
        totals = int(draws.blocks.sum()), float(draws.seconds.sum()), seconds
        return DrawnBatch(self.cell.cell, runs.start, runs.stop, *totals, tally.to_bytes(), tables)

    def redo(self, runs: range, threads: int = 1) -> pa.Table:
        """Just their rows of runs/."""
        return self._runs(self._sample(runs, threads), runs)

    @property
    def seconds_per_run(self) -> float:
        """From a count of the work and not a clock, so that batches are the same everywhere."""
        graph = self.sampler.graph
        nanoseconds_per_update = 12 + 2 * (2 * graph.m / max(graph.n, 1))
        updates = self.sampler._sample_cost + 3 * graph.n  # the tests cost about 3n
        return 1e-9 * (2000 + updates * nanoseconds_per_update)

    def batch_size(self, seconds_per_run: float) -> int:
        wanted = self.cell.runs_wanted * seconds_per_run / _BATCHES_PER_CELL
        seconds = min(max(wanted, _LEAST_BATCH_SECONDS), _MOST_BATCH_SECONDS)
        size = self._settings.batch_size or max(int(seconds / seconds_per_run), 1)
        return min(size, self.runs_that_fit)

    def _sample(self, runs: range, threads: int) -> Draws:
        return self.sampler.sample(len(runs), seed=self._seed, start=runs.start, threads=threads)

    def _runs(self, draws: Draws, runs: range) -> pa.Table:
        table = self._table(
            RUNS,
            run=np.arange(runs.start, runs.stop),
            blocks=draws.blocks,
            updates=pa.array(draws.updates, mask=draws.updates == NOT_TOLD),
            seconds=draws.seconds,
            coloring_hash=coloring_hashes(draws.colors),
            color_counts=_lists(color_counts(draws.colors, self.sampler.k))
            if self._counts_colors
            else pa.nulls(len(runs), RUNS.field("color_counts").type),
        )
        for name, observable in self.observables.items():
            for column, values in observable(draws.colors, runs).items():
                if column in table.column_names:
                    raise InputError(
                        f"{name} would make a second column named {column!r} in runs/. Rename the "
                        "function, or that key of its mapping."
                    )
                table = table.append_column(column, pa.array(values, mask=np.isnan(values)))
        return table

    def _frequencies(self, counts: NDArray[np.integer], runs: range) -> pa.Table:
        watched = self._battery.watched
        return self._table(
            FREQUENCIES,
            start=np.full(len(watched), runs.start),
            vertex=watched,
            name=[str(self.sampler.graph.nodes[v]) for v in watched.tolist()],
            counts=_lists(counts.astype(np.int64)),
        )

    def _trace(self) -> pa.Table:
        rows = self.sampler.trace(seed=self._seed)
        columns = {name: [getattr(row, name) for row in rows] for name in TraceRow._fields}
        return self._table(TRACES, step=np.arange(len(rows)), **columns)

    def _table(self, schema: pa.Schema, **columns: Any) -> pa.Table:
        """The columns that are not given repeat a field of the cell."""
        length = len(next(iter(columns.values())))
        for column in schema:
            if column.name not in columns:
                value = pa.scalar(getattr(self.cell, column.name), column.type)
                columns[column.name] = pa.repeat(value, length)
        return pa.table(columns, schema=schema)


def _observable(name: str, problem: Problem, settings: Settings) -> Observable:
    if function := settings.functions.get(name):
        return UserObservable(problem, function.load(), name, function.label, function.call)
    return OBSERVABLES[name](problem)


def _set_up(cell: Cell, problem: Problem, settings: Settings) -> tuple[Sampler, Setup]:
    compiled_before = seconds_compiling()
    method = method_named(cell.method, settings.functions.get(cell.method))
    sampler = Sampler._of(
        problem, method, json.loads(cell.options), cell.sweeps, settings.max_blocks
    )
    sampler.compile()
    is_told = sampler.updates_per_block != NOT_TOLD
    return sampler, Setup(
        sampler.method_used,
        bool(sampler.guaranteed),
        float(sampler.sweeps) if is_told else None,
        int(sampler.updates_per_block) if is_told else None,
        float(sampler.setup_seconds),
        seconds_compiling() - compiled_before,
        bool(getattr(sampler._plan, "has_geometric_blocks", True)),
    )


def coloring_hashes(colors: NDArray[np.int32]) -> pa.Array:
    """The first 16 hex digits of the SHA-256 of each row, as little-endian 32-bit integers."""
    rows = np.ascontiguousarray(colors, "<i4")
    data, width, sha256 = rows.tobytes(), 4 * rows.shape[1], hashlib.sha256
    digests = [sha256(data[i * width : (i + 1) * width]).digest() for i in range(len(rows))]
    heads = np.frombuffer(b"".join(digests), "S8")[::4]  # the first 8 of each digest's 32 bytes
    return pa.array(np.frombuffer(heads.tobytes().hex().encode(), "S16"), pa.string())


def _lists(rows: NDArray[np.integer]) -> pa.Array:
    return pa.LargeListArray.from_arrays(np.arange(len(rows) + 1) * rows.shape[1], rows.ravel())
