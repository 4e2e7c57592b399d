"""Expanding the grids of a config into graphs and points, without building anything."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product
from pathlib import Path
from typing import Any, NamedTuple

from perfexp.errors import InputError, whole_number
from perfexp.graphs.convert import as_graph
from perfexp.graphs.families import FAMILIES
from perfexp.graphs.graph import Graph
from perfexp.harness.config.additions import OBJECT, Additions
from perfexp.harness.config.graph_files import expand_path
from perfexp.harness.config.grid import PALETTE_KEYS, Grid
from perfexp.harness.config.palette_choices import check_choice
from perfexp.harness.config.values import MAX_CELLS, check_grid_size
from perfexp.harness.user_code import UserFunction, is_users
from perfexp.sampling.methods.function import parameters_of


@dataclass(frozen=True)
class GraphSpec:
    """How to get a graph: its family, and its parameters as JSON with sorted keys."""

    family: str
    parameters: str

    @cached_property
    def arguments(self) -> dict[str, Any]:
        return dict(json.loads(self.parameters))

    @property
    def replicate(self) -> int:
        return int(self.arguments.get("replicate", 0))

    @cached_property
    def label(self) -> str:
        """A short name for tables, which leaves out the replicate."""
        if self.family == "file":
            index = self.arguments.get("index")
            return Path(self.arguments["path"]).name + ("" if index is None else f"[{index}]")
        if self.family in ("networkx", OBJECT):
            return str(next(iter(self.arguments.values())))
        shape = sorted(self.shape.items(), key=lambda item: item[0] not in ("n", "side"))
        return f"{self.family}({', '.join(f'{key}={value}' for key, value in shape)})"

    def build(self, function: UserFunction | None = None) -> Graph:
        """For the families that ship, and with its function for a user's."""
        if function is None:
            return FAMILIES[self.family](**self.shape)(self.replicate)
        spelled = {keyword.lower(): keyword for keyword in function.keywords}
        keywords = {spelled.get(key, key): value for key, value in self.shape.items()}
        keywords |= {"seed": self.replicate} if function.takes("seed") else {}
        built = function.call(f"for {self.label}", **keywords)
        try:
            return as_graph(built)
        except InputError as error:
            raise function.fault(f"returned no graph. {error}") from None

    @property
    def shape(self) -> dict[str, Any]:
        return {key: value for key, value in self.arguments.items() if key != "replicate"}


class Point(NamedTuple):
    """One combination of a grid's values. It becomes a cell once its graph is known."""

    grid: str
    graph: GraphSpec
    k: int | str | None
    k_ratio: str | None
    method: str
    sweeps: float | None
    seed: int
    runs: int
    fixed: str | None
    allowed: str | None
    options: tuple[tuple[str, Any], ...] = ()  # those given that its method declares, by name
    observe: tuple[str, ...] = ()

    @property
    def palettes(self) -> str:
        """A label for its fixed and allowed colors, which is empty if it has none."""
        choices = {"fixed": self.fixed, "allowed": self.allowed}
        return " ".join(f"{key}={name}" for key, name in choices.items() if name)


def plan_points(
    grids: Sequence[Grid], additions: Additions | None = None, observe: Sequence[str] = ()
) -> list[Point]:
    """Raises InputError for a graph that cannot exist, and first for a grid past the limit."""
    additions = additions or Additions()
    points: list[Point] = []
    for grid in grids:
        for key in PALETTE_KEYS:
            for name in grid.axes[key]:
                check_choice(key, name, additions)
        ks, ratios, _, _, *others = grid.axes.values()
        axes = [ks, ratios, list(islice(_variants(grid, additions), MAX_CELLS + 1)), *others]
        size = math.prod(map(len, axes))
        check_grid_size(len(points) + size * math.prod(map(len, grid.graph.values())))
        graphs: dict[GraphSpec, None] = {}
        for values in product(*grid.graph.values()):
            for spec in _specs(grid.family, dict(zip(grid.graph, values, strict=True)), additions):
                graphs[spec] = None
                check_grid_size(len(points) + len(graphs) * size)
        for graph, k, ratio, (method, sweeps, options), *rest in product(graphs, *axes):
            fields = grid.name, graph, k, ratio, method, sweeps, *rest, options, tuple(observe)
            points.append(Point._make(fields))
    return points


def _variants(grid: Grid, additions: Additions) -> Iterator[tuple[str, float | None, Any]]:
    """Each method, with each choice of the sweeps and options that it takes."""
    methods = {name: additions.method(name) for name in grid.axes["method"]}
    # If none takes sweeps, each is left to refuse them.
    some_sweep = any(method.takes_sweeps for method in methods.values())
    for name, method in methods.items():
        lengths = grid.axes["sweeps"] if method.takes_sweeps or not some_sweep else [None]
        own = dict(sorted(method.own(grid.options).items()))
        for sweeps, *values in product(lengths, *own.values()):
            options = {key: x for key, x in zip(own, values, strict=True) if x is not None}
            method.check(options)
            yield name, sweeps, tuple(options.items())


def _specs(family: str, arguments: dict[str, Any], additions: Additions) -> Iterator[GraphSpec]:
    """One, but for a path that holds several graphs. A key that is null has its default."""
    whole_number("graph.replicate", arguments.get("replicate", 0), 0, 2**63 - 1)
    parameters = parameters_of(FAMILIES[family]) if family in FAMILIES else ()
    for each in additions.function(family).parameters if is_users(family) else parameters:
        if each.default is each.empty and arguments.get(each.name.lower(), 0) is None:
            raise InputError(f"graph={family} needs a value for graph.{each.name}.")
    for found in expand_path(arguments) if family == "file" else [arguments]:
        given = {key: value for key, value in found.items() if value is not None}
        spec = GraphSpec(family, json.dumps(given, sort_keys=True))
        if family in FAMILIES:
            FAMILIES[family](**spec.shape)  # which checks them, and builds nothing
        yield spec
