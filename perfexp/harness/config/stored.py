"""A sweep's directory as a study: its points, on the graphs and palettes that it keeps.

It needs none of the files from which it was made, so it runs wherever it has been sent.
"""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

from perfexp.errors import InputError
from perfexp.graphs.graph import Graph
from perfexp.harness.cells import PointRow
from perfexp.harness.config.additions import OBJECT
from perfexp.harness.config.grid import LEAST
from perfexp.harness.config.plan import GraphSpec, Point
from perfexp.harness.config.study import Section
from perfexp.harness.config.values import Verbatim, check_grid_size
from perfexp.harness.storage import kept_code, manifest
from perfexp.harness.storage.contents import Contents
from perfexp.harness.storage.parquet import DamagedError
from perfexp.harness.user_code import UserFunction, is_users
from perfexp.sampling.palettes import Palettes

# Not the cluster: it holds shell lines and an address, and a directory is only data.
_TAKEN_OVER = "count", "count_error", "store_colorings", "write_report", "batch_size", "max_blocks"


class StoredSweep:
    def __init__(self, directory: Path):
        found = {}
        with suppress(DamagedError):  # its points are enough
            found = manifest.read_manifest(directory)
        self.contents = Contents(directory, found, deep=False)
        self.config: dict[str, Any] = found.get("config") or {}  # of its latest command
        self._rows = {GraphSpec(r.family, r.parameters): r for r in self.contents.points.values()}
        self.points = list(map(self._point, self.contents.points.values()))
        cells = (self.contents.cells[row.cell] for row in self.contents.points.values())
        self.restricted = {
            (point.graph, point.fixed, point.allowed, cell.k): cell
            for point, cell in zip(self.points, cells, strict=True)
            if point.palettes
            and (not cell.palettes_id or cell.palettes_id in self.contents.palettes)
        }

    def study(self) -> Section:
        """All but its grid."""
        old = self.config
        settings = {key: old[key] for key in _TAKEN_OVER if isinstance(old.get(key), int | float)}
        if self.contents.has_colorings is not None:
            settings["store_colorings"] = self.contents.has_colorings
        settings |= {key: Verbatim(old[key]) for key in ("description", "size") if old.get(key)}
        if old.get("experiment"):
            settings["experiment"] = Verbatim(Path(old["experiment"]).name)
        return Section(settings, report=old.get("report"))

    def change(self, changes: dict[str, list[Any]]) -> None:
        """Give each point every combination of these values."""
        choices = [dict(zip(changes, values, strict=True)) for values in product(*changes.values())]
        bases = dict.fromkeys(point._replace(**choices[0]) for point in self.points)
        check_grid_size(len(bases) * len(choices))
        self.points = [point._replace(**choice) for point in bases for choice in choices]

    def functions(self, given: Iterable[str], *, import_code: bool) -> dict[str, UserFunction]:
        """The user's functions that its points need, besides those that the command has given."""
        needed = {name for p in self.points for name in (p.graph.family, p.method, *p.observe)}
        if (names := sorted(set(filter(is_users, needed)) - set(given))) and not import_code:
            raise InputError(
                f"This would run {', '.join(names)}, which {self.contents.directory} names. If you "
                "trust it, give `perfexp run` the flag --import-code."
            )
        return {name: kept_code.import_kept(self.contents, name) for name in names}

    def graphs(self, specs: Iterable[GraphSpec]) -> Iterator[tuple[GraphSpec, Graph]]:
        """Those that came from a file or from Python. The others are built again."""
        for spec in specs:
            if spec.family in ("file", OBJECT):
                if (row := self._rows[spec]).graph_id not in self.contents.graphs.facts:
                    raise InputError(
                        f"{self.contents.directory} has lost its copy of {spec.label}. Run the "
                        "sweep's own command again to restore it."
                    )
                yield spec, self.contents.graph_of(row)

    def palettes(self, *key: Any) -> Palettes | None:
        """By a key of `restricted`. Raises InputError if they were refused."""
        if (cell := self.restricted[key]).is_placeholder:
            raise InputError(cell.reason)
        return self.contents.palettes_of(cell)

    def _point(self, row: PointRow) -> Point:
        cell = self.contents.cells[row.cell]
        k = row.k_asked if row.k_asked in (None, LEAST) else int(str(row.k_asked))
        labels = re.fullmatch(r"(?:fixed=(.*?))?(?: ?allowed=(.*))?", row.palettes, re.DOTALL)
        fixed, allowed = labels.groups() if labels else (None, None)
        options, observe = tuple(json.loads(row.options).items()), tuple(cell.observables)
        asked = k, row.k_ratio_asked, row.method, row.sweeps, row.seed, cell.runs_wanted
        spec = GraphSpec(row.family, row.parameters)
        return Point(row.grid, spec, *asked, fixed, allowed, options, observe)
