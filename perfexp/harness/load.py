"""`perfexp.load`: a sweep's tables as DataFrames."""

import json
import warnings
from collections.abc import Collection, Hashable, Iterator, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from perfexp.errors import InputError, InputWarning, unknown_name
from perfexp.graphs.graph import Graph
from perfexp.harness.means import means_table
from perfexp.harness.storage.contents import Contents
from perfexp.harness.storage.names import with_geometry
from perfexp.harness.storage.parquet import to_frame
from perfexp.harness.storage.schemas import SHARDED
from perfexp.output.wording import counted, counted_statuses


def load(directory: str | PathLike[str]) -> "Sweep":
    """The results in the `out` directory of a sweep, be it finished, running or killed.

    A damaged shard is left out, with a warning, and its cells count as partial. Nothing is changed,
    and none of the code that the directory names is imported.

    Args:
        directory: The `out` of a sweep.

    >>> import perfexp
    >>> perfexp.load("sweep").runs.groupby("method").size().to_dict()  # after out=sweep
    {'auto': 90, 'glauber': 30, 'jss': 30}
    """
    contents = Contents.of(Path(directory).expanduser())
    for cause in contents.damaged.values():
        message = f"{cause}, and is left out. Run the sweep again to redo it."
        warnings.warn(message, InputWarning, stacklevel=2)
    return Sweep(contents)


class Sweep:
    """A directory as it was when `load` was called. Each table is read when it is first used.

    docs/output.md describes the tables. `asked` names the cells of the grid that `run_sweep` was
    given, and after `load` all cells.
    """

    def __init__(self, contents: Contents, asked: list[str] | None = None):
        self.asked = list(contents.cells) if asked is None else asked
        self._contents = contents
        self.directory: Path = contents.directory
        self.manifest: dict[str, Any] = contents.manifest

    @cached_property
    def cells(self) -> pd.DataFrame:
        return _with_options(to_frame(self._contents.cells_table()))

    @cached_property
    def points(self) -> pd.DataFrame:
        return _with_options(to_frame(self._contents.points_table()))

    @cached_property
    def checks(self) -> pd.DataFrame:
        from perfexp.harness.checks import checks_table

        return checks_table(self._contents).to_pandas()

    @cached_property
    def observables(self) -> pd.DataFrame:
        """A row for each cell and observable: the mean, with its 95% interval."""
        return means_table(self._contents).to_pandas()

    @cached_property
    def runs(self) -> pd.DataFrame:
        return self._whole("runs", "run")

    @cached_property
    def frequencies(self) -> pd.DataFrame:
        return self._whole("frequencies", "start", "vertex")

    @cached_property
    def traces(self) -> pd.DataFrame:
        return self._whole("traces", "step")

    @cached_property
    def colorings(self) -> pd.DataFrame:
        """Empty unless the sweep had store_colorings=true."""
        return self._whole("colorings", "run")

    def graph(self, graph_id: str) -> Graph:
        """With the names of the first cell on it; or give a cell's name, for that cell's graph."""
        contents = self._contents
        cell = next((c for c in contents.cells.values() if graph_id in (c.graph_id, c.cell)), None)
        return with_geometry(contents.graph_of(cell) if cell else contents.graphs.get(graph_id))

    def allowed(self, cell: str) -> dict[Hashable, list[int]]:
        """A cell's fixed and allowed colors, as the argument `allowed` of `Sampler`."""
        if (found := self._contents.cells.get(cell)) is None:
            raise InputError(f"{self.directory} has no cell {cell!r}. See the table `cells`.")
        return self._contents.problem_of(found).allowed() if found.palettes_id else {}

    def scan(
        self,
        table: str,
        columns: Sequence[str] | None = None,
        *,
        cells: Collection[str] | None = None,
    ) -> Iterator[pd.DataFrame]:
        """`runs`, `frequencies`, `traces` or `colorings` in bounded pieces, in any order."""
        if table not in SHARDED:
            raise unknown_name("table", table, SHARDED)
        columns = [] if columns is None else list(columns)  # pandas' own have no truth value
        for column in columns:
            if column not in (known := self._contents.schema(table).names):
                raise unknown_name("column", column, known)
        return (to_frame(piece) for piece in self._contents.scan(table, columns, cells))

    def __repr__(self) -> str:
        contents = self._contents
        cells, observables = contents.cells.values(), len(contents.observables)
        runs = counted(sum(contents.held(cell).spans.count for cell in cells), "run")
        statuses = counted_statuses(map(contents.status, cells))
        held = f"{counted(len(cells), 'cell')} ({statuses}), {runs}"
        held += f", {counted(observables, 'observable')}" * bool(observables)
        return f"<Sweep {str(self.directory)!r}: {held}>"

    def _whole(self, table: str, *order: str) -> pd.DataFrame:
        pieces = [self._contents.schema(table).empty_table(), *self._contents.scan(table)]
        keys = [(key, "ascending") for key in ("cell", *order)]
        return to_frame(pa.concat_tables(pieces).sort_by(keys))


def _with_options(frame: pd.DataFrame) -> pd.DataFrame:
    """A column `options.NAME` for each option that some row has."""
    parsed = {text: json.loads(text) for text in frame["options"].unique()}
    for name in sorted({name for options in parsed.values() for name in options}):
        frame[f"options.{name}"] = pd.array([parsed[text].get(name) for text in frame["options"]])
    return frame
