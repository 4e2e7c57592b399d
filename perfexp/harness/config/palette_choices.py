"""The keys `fixed` and `allowed`: a file, a mapping from Python, a boundary or `f` lines."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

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
    if name is None or name in additions.colors or (key, name) in _KEYWORDS:
        return
    if not Path(name).expanduser().is_file():
        other = f", or {BOUNDARY} for a lattice" if key == "fixed" else ""
        raise InputError(
            f"There is no file {name}. {key} takes a table of vertices and colors{other}."
        )


def read_palettes(
    graph: Graph, k: int, fixed: str | None, allowed: str | None, additions: Additions
) -> Palettes | None:
    choices = (
        _colors("fixed", fixed, graph, additions),
        _colors("allowed", allowed, graph, additions),
    )
    return palettes_of(graph, k, *choices)


def _colors(
    key: str, name: str | None, graph: Graph, additions: Additions
) -> Mapping[Any, Any] | None:
    """The argument `fixed` or `allowed` of a `Sampler` for this graph."""
    if name is None or (key, name) == ("allowed", F_LINES):  # which the graph itself holds
        return None
    if name in additions.colors:
        return additions.colors[name]
    if (key, name) != ("fixed", BOUNDARY):
        return (read_fixed if key == "fixed" else read_allowed)(Path(name).expanduser(), graph)
    lattice = graph if isinstance(graph, Lattice) else as_planar_lattice(graph)
    if lattice is None:
        raise InputError(
            "fixed=boundary needs a lattice: grid, triangular, honeycomb, kagome or diced. For "
            "another graph, give a file of vertices and colors."
        )
    return {graph.nodes[cast(int, v)]: color for v, color in lattice.fixed_boundary().items()}
