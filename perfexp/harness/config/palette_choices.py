"""The keys `fixed` and `allowed`: a file, a mapping from Python, a boundary or `f` lines."""

from pathlib import Path
from typing import Any

from perfexp.errors import InputError
from perfexp.graphs.families.lattices import Lattice, as_planar_lattice
from perfexp.graphs.graph import Graph
from perfexp.graphs.palette_files import read_allowed, read_fixed
from perfexp.harness.config.additions import Additions
from perfexp.sampling.palettes import Palettes, palettes_of

BOUNDARY = "boundary"
F_LINES = "f-lines"  # the color lists in a DIMACS file
_KEYWORDS = {("fixed", BOUNDARY), ("allowed", F_LINES)}


def check_choice(key: str, name: str | None, additions: Additions) -> None:
    needs_file = name not in additions.colors and (key, name) not in _KEYWORDS
    if name and needs_file and not Path(name).expanduser().is_file():
        wanted = "a table of vertices and colors" + ", or boundary for a lattice" * (key == "fixed")
        raise InputError(f"There is no file {name}. {key} takes {wanted}.")


def read_palettes(
    graph: Graph, k: int, fixed: str | None, allowed: str | None, additions: Additions
) -> Palettes | None:
    def colors(name: str | None, read: Any) -> Any:
        if name is None or name in additions.colors:
            return name and additions.colors[name]
        return read(Path(name).expanduser(), graph)

    given = _boundary(graph) if fixed == BOUNDARY else colors(fixed, read_fixed)
    lists = None if allowed == F_LINES else colors(allowed, read_allowed)  # the graph holds those
    return palettes_of(graph, k, given, lists)


def _boundary(graph: Graph) -> dict[Any, int]:
    lattice: Any = graph if isinstance(graph, Lattice) else as_planar_lattice(graph)
    if lattice is None:
        raise InputError(
            "fixed=boundary needs a lattice: grid, triangular, honeycomb, kagome or diced. For "
            "another graph, give a file of vertices and colors."
        )
    return {graph.nodes[v]: color for v, color in lattice.fixed_boundary().items()}
