"""What a graph has besides its edges: its vertices' names, and a lattice's geometry.

They are kept as JSON, since reading a directory must run none of its code.
"""

import json
from dataclasses import fields, replace
from typing import Any

import numpy as np

from perfexp.graphs.families import lattices
from perfexp.graphs.graph import Graph

_GEOMETRY = fields(lattices.Lattice)[len(fields(Graph)) :]


def describe(graph: Graph) -> tuple[str, bool]:
    """Also whether every name is kept as it is. One of a class unknown here becomes text."""
    unknown = []

    def plain(value: Any) -> Any:
        if isinstance(value, range):
            return {"range": [value.start, value.stop, value.step]}
        if isinstance(value, frozenset):
            return {"frozenset": sorted(value, key=repr)}
        if isinstance(value, np.number | np.bool_):
            return value.item()
        unknown.append(value)
        return str(value)

    about = {"nodes": graph.nodes if isinstance(graph.nodes, range) else [*graph.nodes]}
    if isinstance(graph, lattices.Lattice):
        about |= {key.name: getattr(graph, key.name) for key in _GEOMETRY}
    return json.dumps(about, default=plain), not unknown


def restore(graph: Graph, description: str) -> Graph:
    about = {key: _hashable(value) for key, value in json.loads(description).items()}
    kind = lattices.Lattice if about.keys() - {"nodes"} else Graph
    return kind(graph.indptr, graph.indices, **about)


def with_geometry(graph: Graph) -> Graph:
    """A graph from a file or from format 2 is a lattice too, if it has just a lattice's edges."""
    if isinstance(graph, lattices.Lattice):
        return graph
    found, dimension = lattices.as_planar_lattice(graph), graph.max_degree // 2
    side = round(graph.n ** (1 / dimension)) if dimension else 0
    if not found and side and side**dimension == graph.n:
        periodic = side > 2 and graph.m == dimension * graph.n
        found = lattices.build(lattices.SQUARE, side, dimension, periodic)
    return replace(found, nodes=graph.nodes) if found and found.digest == graph.digest else graph


def _hashable(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_hashable, value))
    if not isinstance(value, dict):
        return value
    return range(*value["range"]) if "range" in value else frozenset(_hashable(value["frozenset"]))
