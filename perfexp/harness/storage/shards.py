"""A shard is some batches of runs: one file in each table's folder, all with the same name.

Its file in batches/ appears last and holds the others' checksums, and its own checksum is the
name. So a shard either counts as a whole, or is known to be incomplete or damaged.
"""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any

import pyarrow as pa

from perfexp.harness.storage import parquet, schemas
from perfexp.harness.storage.schemas import BATCHES, SHARDED, observables_in

LEDGER = "batches"
# pandas takes a folder's columns from its first file. Where shards differ, this empty one has all.
ALL_COLUMNS = "0-columns.parquet"


@dataclass(frozen=True)
class DrawnBatch:
    """Consecutive runs of one cell."""

    cell: str
    start: int
    stop: int
    blocks: int
    seconds: float
    task_seconds: float
    tally: bytes
    tables: dict[str, pa.Table]

    @property
    def runs(self) -> range:
        return range(self.start, self.stop)

    @property
    def nbytes(self) -> int:
        return len(self.tally) + sum(table.nbytes for table in self.tables.values())

    def __getstate__(self) -> dict[str, Any]:
        """Most of a row repeats the row above, so tables travel compressed."""
        return vars(self) | {"tables": {name: _packed(t) for name, t in self.tables.items()}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        tables = {name: _unpacked(data) for name, data in state["tables"].items()}
        vars(self).update(state, tables=tables)


def _packed(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())


def _unpacked(data: bytes) -> pa.Table:
    return pa.ipc.open_stream(data, options=pa.ipc.IpcReadOptions(use_threads=False)).read_all()


_SUMMARY = ["cell", "start", "stop", "blocks", "seconds", "task_seconds"]


def write_shard(
    directory: Path, number: int, batches: Sequence[DrawnBatch], definitions: dict[str, str]
) -> str:
    """Returns the shard's name. `definitions` lets a lost cells.parquet be rebuilt."""
    parts = {name: [b.tables[name] for b in batches if name in b.tables] for name in SHARDED}
    # Promoted, since cells' observables differ.
    whole = {name: pa.concat_tables(p, promote_options="default") for name, p in parts.items() if p}
    contents = {name: parquet.encode(table) for name, table in whole.items()}
    checksums = json.dumps({name: parquet.checksum(data) for name, data in contents.items()})
    ledger = pa.Table.from_pylist([_ledger_row(b, definitions[b.cell]) for b in batches], BATCHES)
    observables = json.dumps(observables_in(whole["runs"]))
    contents[LEDGER] = parquet.encode(ledger, checksums=checksums, observables=observables)
    name = parquet.name_for(number, contents[LEDGER])
    files = {directory / table / name: data for table, data in contents.items()}
    parquet.write_files(files, staging=directory)
    return name


def read_summaries(directory: Path, name: str, *, deep: bool) -> list[dict[str, Any]]:
    """A row for each batch. Raises DamagedError; only if `deep` does it look past the ledger."""
    path = directory / LEDGER / name
    parquet.verify(path)
    ledger = parquet.read_table(path, [*_SUMMARY, "definition", "colorings_rows"])
    schemas.check_format(int(ledger.schema.metadata[b"perfexp_format_version"]), path)
    if deep:
        for table, checksum in json.loads(ledger.schema.metadata[b"checksums"]).items():
            parquet.verify(directory / table / name, checksum)
    observables = json.loads(ledger.schema.metadata.get(b"observables", "[]"))
    return [row | {"observables": observables} for row in ledger.to_pylist()]


def read_batches(directory: Path, name: str, tables: Iterable[str] = SHARDED) -> list[DrawnBatch]:
    rows = parquet.read_table(directory / LEDGER / name).to_pylist()
    batches = [DrawnBatch(**{key: r[key] for key in (*_SUMMARY, "tally")}, tables={}) for r in rows]
    for table in tables:
        if any(counts := [row[f"{table}_rows"] for row in rows]):
            whole = parquet.read_table(directory / table / name)
            whole = whole.cast(schemas.schema_of(table, observables_in(whole)))
            for batch, count, stop in zip(batches, counts, accumulate(counts), strict=True):
                batch.tables.update({table: whole[stop - count : stop]} if count else {})
    return batches


def _ledger_row(batch: DrawnBatch, definition: str) -> dict[str, Any]:
    counts = {f"{table}_rows": len(batch.tables.get(table, ())) for table in SHARDED}
    return vars(batch) | counts | {"definition": definition}
