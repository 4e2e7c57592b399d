"""From grid points to cells: given a graph, work out each point's k and palettes."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import fields
from fractions import Fraction
from functools import cache
from operator import attrgetter

from perfexp.errors import InputError, warn
from perfexp.graphs.graph import Graph
from perfexp.graphs.palette_files import GraphWithLists
from perfexp.harness.cells import NO_OPTIONS, Asked, Cell, PointRow, identify
from perfexp.harness.config.compose import Config
from perfexp.harness.config.grid import LEAST, is_exact
from perfexp.harness.config.palette_choices import F_LINES, read_palettes
from perfexp.harness.config.plan import GraphSpec, Point
from perfexp.harness.storage import names
from perfexp.harness.storage.graph_store import GraphFacts, graph_id
from perfexp.harness.storage.store import Store
from perfexp.harness.user_code import is_users
from perfexp.sampling.streams import STREAM_VERSION

_ASKED = attrgetter(*(each.name for each in fields(Asked)[1:]))  # but the cell's name


class Resolver:
    """Keeps a cell in the store for each point: a placeholder at first, then the real one."""

    def __init__(self, store: Store, points: Sequence[Point], config: Config):
        self._store, self._config, self._points = store, config, points
        self.points_on: dict[GraphSpec, list[Point]] = defaultdict(list)
        for point in points:
            self.points_on[point.graph].append(point)
        self._seen: set[GraphSpec] = set()  # built or read by this command
        self._wanted: dict[str, int] = {}
        self._before: dict[str, tuple[int, int]] = {}  # the runs that a cell had, and wanted
        self._graph_ids: dict[GraphSpec, str] = {}
        self._names_ids: dict[GraphSpec, str] = {}
        self._least: dict[tuple[str | None, str, str], int] = {}  # by graph, method and options
        for row in store.points.values():
            spec, cell = GraphSpec(row.family, row.parameters), store.cells[row.cell]
            if row.graph_id is not None:
                self._graph_ids.setdefault(spec, row.graph_id)
            if row.names_id is not None:
                self._names_ids[spec] = row.names_id
            # A user's method may have been edited since.
            if row.k_asked == LEAST and cell.k and not is_users(row.method):
                self._least[row.graph_id, row.method, row.options] = cell.k

    def cells(self, points: Iterable[Point] | None = None) -> list[Cell]:
        """Those of these points, or of all, each once and in the order of the grid."""
        keys = cells_known(self._store, self._points if points is None else points)
        return [self._store.cells[key] for key in keys]

    def graph_id(self, spec: GraphSpec) -> str | None:
        """None if the graph has yet to be built.

        A stored one will not do for a user's family, which may have changed, nor for palettes.
        A user's code needs the names too, which formats 1 and 2 kept only as text.
        """
        if spec not in self._seen:
            points, key = self.points_on[spec], self._names_ids.get(spec)
            lacks_names = key not in self._store.names if key else _has_users_code(points)
            if is_users(spec.family) or lacks_names or any(point.palettes for point in points):
                return None
        key = self._graph_ids.get(spec)
        return key if key in self._store.graphs.facts else None

    def enter_the_rest(self) -> None:
        """Give every point a cell now, so that even a killed sweep lists it."""
        for spec, points in self.points_on.items():
            if spec not in self._seen:
                self._resolve(spec, points)

    def got_graph(self, spec: GraphSpec, graph: Graph, seconds: float) -> None:
        if self._graph_ids.setdefault(spec, graph_id(graph)) != graph_id(graph):
            name = spec.arguments["path"] if spec.family == "file" else spec.label
            seeded = " A family must be random by `seed` alone; redo=true takes the new graph."
            raise InputError(
                f"{name} is no longer the graph that {self._store.directory} was run on. Restore "
                f"it, rename it, or choose another directory.{seeded * is_users(spec.family)}"
            )
        if isinstance(graph, GraphWithLists):
            self._refuse_to_ignore_lists(spec)
        description, is_faithful = names.describe(graph)
        # The text of an object may hold its address, and so change though the graph does not.
        if is_faithful or self._names_ids.get(spec, "") not in self._store.names:
            self._names_ids[spec] = self._store.names.add(description)
        if not is_faithful and _has_users_code(self.points_on[spec]):
            warn(
                f"Your functions get some names of {spec.label} as text. To keep them, name the "
                "vertices by numbers, text, or tuples or frozensets of these."
            )
        self._store.add_graph(graph, seconds)
        self._seen.add(spec)
        self._resolve(spec, self.points_on[spec], graph)

    def got_least_k(self, points: list[Point], k: int) -> None:
        """These points have one graph, and one method with the same options."""
        self._least[self._least_key(points[0])] = k
        self._resolve(points[0].graph, points)

    def withdraw(self) -> None:
        """After a refusal, a cell that was done and got no more runs is done again."""
        for key, (held, wanted) in self._before.items():
            if (cell := self._store.cells.get(key)) and self._store.held(cell).spans.count == held:
                cell.runs_wanted = wanted

    def _resolve(self, spec: GraphSpec, points: list[Point], graph: Graph | None = None) -> None:
        facts = self._store.graphs.facts.get(self.graph_id(spec) or "")

        @cache
        def palettes_id(fixed: str | None, allowed: str | None, k: int) -> str | None:
            assert graph is not None
            if (stored := self._config.stored) and (spec, fixed, allowed, k) in stored.restricted:
                found = stored.palettes(spec, fixed, allowed, k)
            else:
                found = read_palettes(graph, k, fixed, allowed, self._config.additions)
            return None if found is None else self._store.palettes.add(found)

        for point in points:
            before = self._store.points.get((row := _row(point)).key)
            earlier = self._store.cells[before.cell] if before else None
            if earlier and earlier.is_placeholder:
                self._store.cells.pop(earlier.cell)
                earlier = None
            if earlier and earlier.format_version < 3 and (point.k, row.method) == (LEAST, "auto"):
                warn(
                    f"k=least stays {earlier.k} for {spec.label}, as an earlier release found it. "
                    "auto may now do with fewer colors: for that, choose another directory."
                )
            name = identify(*row.key)[0]  # a placeholder's
            cell = Cell(name, *_ASKED(row), stream_version=STREAM_VERSION, runs_wanted=point.runs)
            row.graph_id, row.names_id = self._graph_ids.get(spec), self._names_ids.get(spec)
            if facts:
                cell.graph_id, cell.n, cell.m, cell.delta, cell.graph_seconds = facts
                cell.names_id = row.names_id
            if facts and (k := self._colors(point, facts)):
                cell.k = k
                try:
                    if point.palettes:
                        cell.palettes_id = palettes_id(point.fixed, point.allowed, k)
                except InputError as clash:
                    cell.skip(str(clash))
                else:
                    self._name(cell, point, before)
                if earlier and earlier.palettes_id != cell.palettes_id:
                    raise InputError(
                        f"{point.palettes} no longer gives the colors that {self._store.directory} "
                        "was run with. Restore the file, rename it, or choose another directory."
                    )
            elif earlier and (point.k != LEAST or self._least_key(point) in self._least):
                cell = earlier
            self._enter(row, cell, point)

    def _refuse_to_ignore_lists(self, spec: GraphSpec) -> None:
        """Formats 1 and 2 passed over `f` lines, and their cells go on as they began."""
        cause = f"{spec.label} lists allowed colors in `f` lines, which need allowed={F_LINES}."
        for point in (point for point in self.points_on[spec] if not point.palettes):
            row = self._store.points.get(_row(point).key)
            if row is None or self._store.cells[row.cell].format_version >= 3:
                raise InputError(f"{cause} Give that, or delete those lines.")
            warn(f"{cause} These cells began without them, and so ignore them.")

    def _name(self, cell: Cell, point: Point, earlier: PointRow | None) -> None:
        """Graphs with the same edges share a cell, unless a user's code would see other names."""
        content = cell.graph_id, cell.k, cell.method, cell.sweeps, cell.seed
        rare = filter(None, [cell.palettes_id, json.loads(cell.options)])
        cell.cell, cell.sampler_seed = identify(*content, *rare)
        apart, cells = identify(cell.cell, cell.names_id)[0], self._store.cells
        first = cells.get(cell.cell, cell)
        is_own = first.names_id in (None, earlier and earlier.names_id)
        if is_own and not self._store.held(first).batches:
            first.names_id = cell.names_id
        is_taken = first.names_id not in (None, cell.names_id) and _has_users_code([point])
        cell.cell = apart if is_taken or apart in cells else cell.cell

    def _least_key(self, point: Point) -> tuple[str | None, str, str]:
        return self._graph_ids.get(point.graph), point.method, _options(point)

    def _colors(self, point: Point, facts: GraphFacts) -> int | None:
        if point.k_ratio is not None:
            return math.floor(Fraction(point.k_ratio) * facts.delta) + 1
        return point.k if isinstance(point.k, int) else self._least.get(self._least_key(point))

    def _enter(self, row: PointRow, cell: Cell, point: Point) -> None:
        store, row.cell = self._store, cell.cell
        store.points[row.key] = row
        cell = store.cells.setdefault(cell.cell, cell)
        held = store.held(cell).spans
        if cell.cell not in self._wanted and not cell.is_placeholder:
            self._before[cell.cell] = held.count, cell.runs_wanted
            cell.reopen()
        self._wanted[cell.cell] = max(self._wanted.get(cell.cell, 0), point.runs)
        cell.runs_wanted = max(self._wanted[cell.cell], held.stop)
        self._observe(cell, point.observe)

    def _observe(self, cell: Cell, observe: Sequence[str]) -> None:
        """All runs of a cell have the same observables. A finished one may be asked for fewer."""
        asked, stored = set(observe), set(cell.observables)
        if not self._store.held(cell).batches:
            cell.observe = ",".join(observe)
        elif asked != stored and not (asked < stored and self._store.status(cell) == "done"):
            raise InputError(
                f"The runs of {cell.describe()} in {self._store.directory} were made with "
                f"observe={cell.observe or 'null'}. Use the same setting, or choose another "
                "directory: it will get the same colorings."
            )


def cells_known(store: Store, points: Iterable[Point]) -> dict[str, None]:
    """The names of those to which these points have led so far, in their order."""
    return {row.cell: None for point in points if (row := store.points.get(_row(point).key))}


def _has_users_code(points: list[Point]) -> bool:
    return any(is_users(name) for point in points for name in (point.method, *point.observe))


def _options(point: Point) -> str:
    return json.dumps(dict(point.options), sort_keys=True) if point.options else NO_OPTIONS


def _row(point: Point) -> PointRow:
    spec = point.graph
    return PointRow(
        cell="",
        grid=point.grid,
        graph=spec.label,
        family=spec.family,
        parameters=spec.parameters,
        replicate=spec.replicate,
        k_asked=None if point.k is None else str(point.k),
        k_ratio_asked=point.k_ratio,
        method=point.method,
        exact=is_exact(point.method),
        sweeps=point.sweeps,
        seed=point.seed,
        palettes=point.palettes,
        options=_options(point),
    )
