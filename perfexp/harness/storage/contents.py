"""What a sweep's directory holds, worked out from its files without changing any."""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from perfexp.errors import InputError
from perfexp.graphs.graph import Graph
from perfexp.harness.cells import Asked, Cell, Held, PointRow
from perfexp.harness.storage import names, parquet, schemas, shards
from perfexp.harness.storage.graph_store import GraphStore, NameStore, PaletteStore
from perfexp.harness.storage.manifest import Manifest, read_manifest
from perfexp.harness.storage.parquet import DamagedError
from perfexp.sampling.palettes import Palettes
from perfexp.sampling.problem import Problem

_NOTHING = Held()


class Contents:
    """The shards have the last word on which runs exist: cells.parquet may lag behind them.

    Unless `deep`, only the ledgers of the shards are checked for damage.
    """

    def __init__(self, directory: Path, manifest: Manifest, *, deep: bool = True):
        self.directory = directory
        self.manifest = manifest
        self.damaged: dict[Path, str] = {}  # a shard is listed by its ledger
        self.cells = {row["cell"]: Cell.from_row(row) for row in self._rows("cells")}
        points = (PointRow(**row) for row in self._rows("points"))
        self.points = {point.key: point for point in points}
        self._count_shards(deep=deep)
        self.points = {key: row for key, row in self.points.items() if row.cell in self.cells}

    def _count_shards(self, *, deep: bool) -> None:
        self.shards: list[str] = []
        self.has_colorings: bool | None = None  # None until there are runs
        self.observables: dict[str, None] = {}  # the further columns of runs/, in order
        self._column_sets: set[tuple[str, ...]] = set()
        self._held: dict[str, Held] = {}
        for path in parquet.files_in(self.directory / shards.LEDGER):
            try:
                self.count_shard(path.name, deep=deep)
            except DamagedError as error:
                self.damaged[path] = str(error)

    @classmethod
    def of(cls, directory: Path, *, deep: bool = True) -> "Contents":
        if not directory.is_dir():
            raise InputError(f"There is no directory {directory}. Give the `out` of a sweep.")
        try:
            return cls(directory, read_manifest(directory), deep=deep)
        except DamagedError as error:
            raise InputError(f"{error}. Run the sweep's command again to restore it.") from None

    @cached_property
    def graphs(self) -> GraphStore:
        return GraphStore(self.directory)

    @cached_property
    def palettes(self) -> PaletteStore:
        return PaletteStore(self.directory)

    @cached_property
    def names(self) -> NameStore:
        return NameStore(self.directory)

    @property
    def all_damaged(self) -> dict[Path, str]:
        return self.damaged | self.graphs.damaged | self.names.damaged | self.palettes.damaged

    def palettes_of(self, cell: Cell) -> Palettes | None:
        return self.palettes.get(cell.palettes_id, cell.n or 0) if cell.palettes_id else None

    def graph_of(self, cell: Asked) -> Graph:
        graph = self.graphs.get(str(cell.graph_id))
        return names.restore(graph, self.names.get(cell.names_id)) if cell.names_id else graph

    def problem_of(self, cell: Cell) -> Problem:
        return cell.problem(self.graph_of(cell), self.palettes_of(cell))

    def schema(self, table: str) -> pa.Schema:
        return schemas.schema_of(table, self.observables)

    def scan(
        self, table: str, columns: Sequence[str] | None = None, cells: Collection[str] | None = None
    ) -> Iterator[pa.Table]:
        """A sharded table, one row group at a time."""
        wanted = list(columns or self.schema(table).names)
        chosen = pa.array([] if cells is None else list(cells), pa.string())
        for path in filter(Path.exists, (self.directory / table / name for name in self.shards)):
            for piece in parquet.row_groups(path, list({"cell", *wanted})):
                piece = piece if cells is None else piece.filter(pc.is_in(piece["cell"], chosen))
                for absent in set(wanted) - set(piece.column_names):  # other cells' observables
                    piece = piece.append_column(absent, pa.nulls(len(piece), pa.float64()))
                if len(piece):
                    yield piece.select(wanted)

    def held(self, cell: Cell) -> Held:
        return self._held.get(cell.cell, _NOTHING)

    def status(self, cell: Cell) -> str:
        is_done = self.held(cell).spans.count >= cell.runs_wanted
        return "done" if is_done else str(cell.stopped or "partial")

    def row(self, cell: Cell) -> dict[str, Any]:
        """Its row of cells.parquet."""
        held, runs, status = self.held(cell), self.held(cell).spans.count, self.status(cell)
        reasons = {"done": "", "partial": f"{runs:,} of {cell.runs_wanted:,} runs are finished."}
        return cell.as_dict() | {
            "k_ratio": cell.k / cell.delta if cell.k and cell.delta else None,
            "status": status,
            "reason": reasons.get(status, cell.reason),
            "runs": runs,
            "mean_blocks": held.blocks / runs if runs else None,
            "mean_seconds": held.seconds / runs if runs else None,
        }

    def cells_table(self) -> pa.Table:
        return parquet.table_of(map(self.row, self.cells.values()), schemas.CELLS)

    def points_table(self) -> pa.Table:
        names = schemas.POINTS.names
        rows = ({name: getattr(row, name) for name in names} for row in self.points.values())
        return parquet.table_of(rows, schemas.POINTS)

    def check_compatible(self, stream_version: int, colorings: bool | None) -> None:
        """Refuse to add runs that would not be of a kind with those here."""
        found = {cell.stream_version for cell in self.cells.values()}
        found.add(self.manifest.get("stream_version", stream_version))
        if others := found - {stream_version}:
            raise InputError(
                f"{self.directory} was sampled with stream version {min(others)}, not "
                f"{stream_version}, so the same seeds give other samples. Use the version of "
                "perfexp in its manifest.json, or choose another directory."
            )
        if None not in (colorings, self.has_colorings) and colorings != self.has_colorings:
            setting = f"store_colorings={str(self.has_colorings).lower()}"
            raise InputError(
                f"The runs in {self.directory} were made with {setting}, and a directory cannot "
                "mix both kinds. Use the same setting, or choose another directory."
            )

    def count_shard(self, name: str, *, deep: bool) -> None:
        for batch in (batches := shards.read_summaries(self.directory, name, deep=deep)):
            spans = self._held.get(batch["cell"], _NOTHING).spans
            if spans.overlaps(range(batch["start"], batch["stop"])):
                raise DamagedError(self.directory / "runs" / name, "repeats another shard's runs")
        row = 0
        for batch in batches:
            self._count_batch(batch, (name, row))
            row += batch["stop"] - batch["start"]
        self.observables |= dict.fromkeys(batches[0]["observables"])
        self._column_sets.add(tuple(batches[0]["observables"]))
        self.shards.append(name)

    def _count_batch(self, batch: Mapping[str, Any], place: tuple[str, int]) -> None:
        key = batch["cell"]
        held = self._held.setdefault(key, Held(first_run=place))
        held.spans.add(range(batch["start"], batch["stop"]))
        held.batches += 1
        held.blocks += batch["blocks"]
        held.seconds += batch["seconds"]
        held.task_seconds += batch["task_seconds"]
        self.has_colorings = batch["colorings_rows"] > 0
        listed = self.cells.get(key)
        if held.batches == 1 and not (listed and listed.setup and listed.setup.method_used):
            # cells.parquet is lost, or older than this shard
            defined = Cell.from_row(json.loads(batch["definition"]))
            defined.runs_wanted = self.cells.get(key, defined).runs_wanted
            defined.count = self.cells.get(key, defined).count
            self.cells[key] = defined
        self.cells[key].runs_wanted = max(self.cells[key].runs_wanted, batch["stop"])

    def _rows(self, table: str) -> Iterable[dict[str, Any]]:
        path = self.directory / f"{table}.parquet"
        try:
            for chunk in parquet.read_table(path).to_batches(10_000) if path.exists() else ():
                yield from chunk.to_pylist()
        except DamagedError as error:
            self.damaged[path] = str(error)
