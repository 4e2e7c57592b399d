"""The one writer of a sweep's directory."""

import json
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from perfexp.errors import InputError, warn
from perfexp.graphs.graph import Graph
from perfexp.harness.cells import PointRow
from perfexp.harness.interrupts import uninterrupted
from perfexp.harness.storage import lock, manifest, parquet, shards
from perfexp.harness.storage.contents import Contents
from perfexp.harness.storage.schemas import SHARDED
from perfexp.harness.storage.shards import DrawnBatch
from perfexp.output.files import FULL_DISK

_SHARD_BYTES, _GRAPH_FILE_BYTES = 48 * 2**20, 16 * 2**20
_BYTES_BESIDE_A_BATCH = 8_000  # its Python and Arrow objects

# A kill loses at most this share of the time so far, and a day's sweep has a few hundred shards.
_SHARE_AT_RISK = 0.05
_LEAST_SECONDS, _MOST_SECONDS = 2, 600
_SHARE_FOR_LISTING = 0.1  # of the driver's time, since a huge cells.parquet is slow to write


class Store(Contents):
    """Change `cells`, `points` and `manifest` in place; `flush` writes them with the batches."""

    def __init__(self, directory: Path, held_lock: lock.Lock):
        lost = {}
        try:
            found = {} if _is_unused(directory) else manifest.read_manifest(directory)
        except parquet.DamagedError as error:
            found, lost = {}, {directory / manifest.NAME: str(error)}
        super().__init__(directory, found)
        self.damaged |= lost
        self.lock = held_lock
        self._batches: list[DrawnBatch] = []
        self._bytes = 0
        self._opened = time.monotonic()
        self._due = self._opened + _LEAST_SECONDS
        self._written_points = dict(self.points)

    def set_damage_aside(self) -> None:
        """Move what cannot be trusted to damaged/, so that the sweep sees its runs as missing."""
        aside = self.directory / "damaged"
        known = {shards.ALL_COLUMNS, *self.shards, *(path.name for path in self.damaged)}
        # pandas would read these too, but no ledger vouches for them.
        files = (path for table in SHARDED for path in parquet.files_in(self.directory / table))
        strays = {p: f"{p} belongs to no complete shard" for p in files if p.name not in known}
        for path, cause in (self.all_damaged | strays).items():
            is_ledger = path.parent == self.directory / shards.LEDGER
            siblings = [self.directory / table / path.name for table in SHARDED if is_ledger]
            for file in filter(Path.exists, [*siblings, path]):
                aside.mkdir(exist_ok=True)
                file.replace(aside / "-".join(file.relative_to(self.directory).parts))
            warn(f"{cause}. It is set aside in {aside}, and what it held will be redone.")
        self.damaged.clear()
        self._write_all_columns()
        for folder in ".", "graphs", "names", "palettes", shards.LEDGER, *SHARDED:
            for leftover in (self.directory / folder).glob(f".{'[0-9a-f]' * 16}.tmp"):
                leftover.unlink()

    def set_aside(self, stale: set[str], points: list[PointRow]) -> Path:
        """Remove these cells' runs, and these points with the cells that only they lead to.

        First the whole sweep is kept as it is, in the directory that is returned.
        """
        self.flush()
        kept = self._keep_copy()
        for row in points:
            self.points.pop(row.key, None)
        gone = {row.cell for row in points} - {row.cell for row in self.points.values()}
        self._drop_summaries()
        shutil.rmtree(self.directory / "report", ignore_errors=True)
        for name in self.shards:
            self._take_from_shard(name, stale | gone)
        self.cells = {key: cell for key, cell in self.cells.items() if key not in gone}
        for key in stale - gone:
            self.cells[key].setup = None
        self._count_shards(deep=False)
        self._write_all_columns()
        self.flush()
        return kept

    def _keep_copy(self) -> Path:
        """By hard links where there are such, since a file here is replaced and never changed."""

        def link(source: str, target: str) -> None:
            try:
                os.link(source, target)
            except OSError:
                shutil.copy2(source, target)

        targets = (self.directory / "replaced" / str(number) for number in count(1))
        kept = next(target for target in targets if not target.exists())
        left_out = shutil.ignore_patterns(".*", "replaced", "damaged")
        shutil.copytree(self.directory, kept, symlinks=True, ignore=left_out, copy_function=link)
        return kept

    def _take_from_shard(self, name: str, cells: set[str]) -> None:
        """If it is cut short, the shard repeats another's runs, which is known as damage."""
        if cells & {row["cell"] for row in shards.read_summaries(self.directory, name, deep=False)}:
            rest = [b for b in shards.read_batches(self.directory, name) if b.cell not in cells]
            with uninterrupted():
                if rest:
                    self._new_shard(int(name.partition("-")[0]), rest)
                for table in shards.LEDGER, *SHARDED:
                    (self.directory / table / name).unlink(missing_ok=True)

    def add_graph(self, graph: Graph, seconds: float) -> None:
        self.graphs.add(graph, seconds)
        if max(self.graphs.unwritten_bytes, self.names.unwritten_bytes) > _GRAPH_FILE_BYTES:
            self._write_data()

    def add_batch(self, batch: DrawnBatch) -> None:
        self._batches.append(batch)
        self._bytes += batch.nbytes + _BYTES_BESIDE_A_BATCH
        if self._bytes > _SHARD_BYTES:
            self._write_data()

    def flush_if_due(self) -> None:
        if time.monotonic() > self._due:
            self.flush()

    def flush(self) -> None:
        """In an order that leaves a sound directory wherever it is cut short."""
        with uninterrupted():
            self._write_data()
            began = time.monotonic()
            tables = {"cells": self.cells_table()}
            if self.points != self._written_points or not self._path("points").exists():
                tables["points"] = self.points_table()
            parquet.write_files({self._path(n): parquet.encode(t) for n, t in tables.items()})
            self._written_points = dict(self.points)
        now = time.monotonic()
        at_risk = max(_SHARE_AT_RISK * (now - self._opened), _LEAST_SECONDS)
        self._due = now + min(max(at_risk, (now - began) / _SHARE_FOR_LISTING), _MOST_SECONDS)

    def _write_data(self) -> None:
        with uninterrupted():
            manifest.write_manifest(self.directory, self.manifest)
            for rows in self.graphs, self.names, self.palettes:
                rows.flush()
            if self._batches:
                self._write_shard()

    def _drop_summaries(self) -> None:
        """They would no longer cover just the runs that are here."""
        for summary in "checks", "observables":
            self._path(summary).unlink(missing_ok=True)

    def _new_shard(self, number: int, batches: list[DrawnBatch]) -> str:
        cells = {batch.cell for batch in batches}
        definitions = {key: json.dumps(self.cells[key].as_dict()) for key in cells}
        return shards.write_shard(self.directory, number, batches, definitions)

    def _write_shard(self) -> None:
        self._drop_summaries()
        number = int(self.shards[-1].partition("-")[0]) + 1 if self.shards else 0
        name = self._new_shard(number, sorted(self._batches, key=lambda b: (b.cell, b.start)))
        self._batches, self._bytes = [], 0
        self.count_shard(name, deep=False)
        self._write_all_columns()

    def _write_all_columns(self) -> None:
        path = self.directory / "runs" / shards.ALL_COLUMNS
        if len(self._column_sets) > 1:
            content = parquet.encode(self.schema("runs").empty_table())
            parquet.write_files({path: content}, staging=self.directory)
        else:
            path.unlink(missing_ok=True)

    def _path(self, table: str) -> Path:
        return self.directory / f"{table}.parquet"


@contextmanager
def open_store(directory: Path) -> Iterator[Store]:
    """Lock a directory that is new, empty or a sweep's."""
    is_new = _make(directory)
    try:
        with lock.locked(directory) as held_lock:
            yield Store(directory, held_lock)
    except OSError as error:
        if error.errno not in FULL_DISK:
            raise
        raise OSError(
            f"Cannot write to {directory}: {error.strerror}. What was stored is safe. "
            "Make room on the disk, then run the same command to go on."
        ) from None
    except InputError:
        if is_new and _is_unused(directory) and lock.holder(directory) is None:
            with suppress(OSError):
                (directory / lock.NAME).unlink()
                directory.rmdir()
        raise


def _make(directory: Path) -> bool:
    """Returns whether the directory had to be made."""
    try:
        if not directory.is_dir():
            directory.mkdir(parents=True)
            return True
    except OSError as error:
        raise InputError(f"Cannot make the directory {directory}: {error.strerror}.") from None
    if not _is_unused(directory):
        if not any((directory / name).exists() for name in (manifest.NAME, "points.parquet")):
            raise InputError(f"{directory} holds other files than a sweep's. Name a new directory.")
        with suppress(parquet.DamagedError):
            manifest.read_manifest(directory)
    return False


def _is_unused(directory: Path) -> bool:
    return all(each.name[0] == "." or each.name == "lost+found" for each in directory.iterdir())
