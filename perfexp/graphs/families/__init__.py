"""The graph families that a sweep can name.

A family is a function that checks its parameters at once, and returns a recipe: a function from
a seed to the graph. So a sweep refuses an impossible graph before anything is built.
"""

import math
from collections.abc import Callable
from functools import partial

from perfexp.errors import MAX_EDGES, MAX_VERTICES, InputError, unknown_name, whole_number
from perfexp.graphs.families import fixed_graphs, lattices, random_graphs
from perfexp.graphs.families.lattices import SQUARE, UNIT_CELLS, Lattice
from perfexp.graphs.graph import Graph

Recipe = Callable[[int], Graph]

_MAX_DIMENSION = 64


def random_regular(n: int, delta: int, seed: int) -> Graph:
    """A random graph on n vertices, each of degree delta."""
    return _random_regular(n, delta)(seed)


def lattice(
    kind: str,
    side: int,
    *,
    periodic: bool = False,
    length: int | None = None,
    cylinder: bool = False,
) -> Lattice:
    """A lattice: a `Graph` that also has `positions`, `sublattices` and a `boundary`.

    Args:
        kind: "square", "cubic", "triangular", "honeycomb", "kagome" or "diced".
        side: The number of unit cells along each axis. A cell has two vertices in the honeycomb
            lattice, three in the kagome and diced lattices, and otherwise one.
        periodic: Whether opposite sides are joined.
        length: The number of unit cells along the last axis, for a rectangle.
        cylinder: Whether opposite sides are joined, except at the two ends of the last axis.

    >>> import perfexp
    >>> patch = perfexp.lattice("triangular", 10)
    >>> patch.n, patch.max_degree, len(patch.fixed_boundary())
    (100, 6, 36)
    """
    dimensions = {SQUARE: 2, "cubic": 3} | dict.fromkeys(UNIT_CELLS, 2)
    if not isinstance(kind, str) or kind not in dimensions:
        raise unknown_name("lattice", kind, dimensions)
    shape = side, dimensions[kind], periodic, length, cylinder
    return _lattice(SQUARE if kind == "cubic" else kind, *shape)(0)


def _random_regular(n: int, delta: int) -> Recipe:
    n, delta = _vertices("n", n), whole_number("graph.delta", delta, 0)
    if delta >= n or n * delta % 2:
        cause = "delta must be less than n" if delta >= n else "n·delta must be even"
        raise InputError(f"No {delta}-regular graph has {n:,} vertices: {cause}.")
    _check_size(n, n * delta / 2)
    return lambda seed: random_graphs.regular(n, delta, seed)


def _random_bipartite_regular(n: int, delta: int) -> Recipe:
    n, delta = _vertices("n", n, least=2), whole_number("graph.delta", delta, 0)
    if n % 2 or 2 * delta > n:
        cause = "n must be even" if n % 2 else "delta must be at most n/2"
        raise InputError(f"No {delta}-regular bipartite graph has {n:,} vertices: {cause}.")
    _check_size(n, n * delta / 2)
    return lambda seed: random_graphs.bipartite_regular(n // 2, delta, seed)


def _gnp(n: int, p: float | None = None, mean_degree: float | None = None) -> Recipe:
    n = _vertices("n", n)
    if p is None:
        p = min(_real("mean_degree", mean_degree, n) / max(n - 1, 1), 1)
    chance = _real("p", p, 1)
    _check_size(n, chance * n * (n - 1) / 2)
    return lambda seed: random_graphs.gnp(n, chance, seed)


def _barabasi_albert(n: int, m: int) -> Recipe:
    n = _vertices("n", n, least=2)
    m = whole_number("graph.m", m, 1, n - 1)
    _check_size(n, m * (n - m))
    return lambda seed: random_graphs.barabasi_albert(n, m, seed)


def _random_geometric(
    n: int, radius: float | None = None, mean_degree: float | None = None
) -> Recipe:
    n = _vertices("n", n)
    if radius is None:
        radius = random_graphs.radius_for(n, _real("mean_degree", mean_degree, n))
    reach = _real("radius", radius, 2)
    _check_size(n, min(math.pi * reach**2, 1) * n * (n - 1) / 2)
    return lambda seed: random_graphs.geometric(n, reach, seed)


def _lattice(
    kind: str, side: int, dimension: int, periodic: bool, length: int | None, cylinder: bool
) -> Callable[[int], Lattice]:
    for name, value in ("periodic", periodic), ("cylinder", cylinder):
        if not isinstance(value, bool):
            raise InputError(f"graph.{name} must be true or false, not {value!r}.")
    if periodic and cylinder:
        raise InputError("A cylinder has two open ends, so it is not periodic. Choose one of them.")
    side = _vertices("side", side, least=3 if periodic or cylinder else 1)
    length = None if length is None else _vertices("length", length, least=3 if periodic else 1)
    dimension = whole_number("graph.dimension", dimension, 1, _MAX_DIMENSION)
    cell, cells = lattices.unit_cell(kind, dimension), side ** (dimension - 1) * (length or side)
    # An open square lattice lacks one edge per line, which matters for hypercubes.
    lacking = (kind == SQUARE and not periodic) * dimension * cells // max(side, length or 1)
    _check_size(len(cell.sites) * cells, len(cell.bonds) * cells - lacking)
    return lambda _: lattices.build(kind, side, dimension, periodic, length, cylinder)


def _grid(
    side: int, dimension: int = 2, length: int | None = None, cylinder: bool = False
) -> Recipe:
    return _lattice(SQUARE, side, dimension, False, length, cylinder)


def _torus(side: int, dimension: int = 2, length: int | None = None) -> Recipe:
    return _lattice(SQUARE, side, dimension, True, length, False)


def _planar_lattice(
    kind: str, side: int, periodic: bool = False, length: int | None = None, cylinder: bool = False
) -> Recipe:
    return _lattice(kind, side, 2, periodic, length, cylinder)


def _hypercube(dimension: int) -> Recipe:
    return _grid(2, dimension)


def _cycle(n: int) -> Recipe:
    return _torus(_vertices("n", n, least=3), 1)


def _complete(n: int) -> Recipe:
    n = _vertices("n", n)
    _check_size(n, n * (n - 1) / 2)
    return lambda _: fixed_graphs.complete(n)


def _complete_bipartite(left: int, right: int | None = None) -> Recipe:
    sides = _vertices("left", left), _vertices("right", left if right is None else right)
    _check_size(sum(sides), math.prod(sides))
    return lambda _: fixed_graphs.complete_bipartite(*sides)


def _regular_tree(delta: int, depth: int) -> Recipe:
    delta = _vertices("delta", delta, least=2)
    depth = whole_number("graph.depth", depth, 0, MAX_VERTICES if delta == 2 else _MAX_DIMENSION)
    n = fixed_graphs.regular_tree_size(delta, depth)
    _check_size(n, n - 1)
    return lambda _: fixed_graphs.regular_tree(delta, depth)


def _line_of_complete(order: int) -> Recipe:
    order = _vertices("order", order, least=2)
    _check_size(math.comb(order, 2), order * math.comb(order - 1, 2))
    return lambda _: fixed_graphs.line_of_complete(order)


def _networkx(name: str) -> Recipe:
    if name not in fixed_graphs.BUNDLED:
        raise unknown_name("networkx graph", name, fixed_graphs.BUNDLED)
    return lambda _: fixed_graphs.bundled(name)


FAMILIES: dict[str, Callable[..., Recipe]] = {
    "random_regular": _random_regular,
    "random_bipartite_regular": _random_bipartite_regular,
    "gnp": _gnp,
    "barabasi_albert": _barabasi_albert,
    "random_geometric": _random_geometric,
    "grid": _grid,
    "torus": _torus,
    **{kind: partial(_planar_lattice, kind) for kind in UNIT_CELLS},
    "hypercube": _hypercube,
    "cycle": _cycle,
    "complete": _complete,
    "complete_bipartite": _complete_bipartite,
    "regular_tree": _regular_tree,
    "line_of_complete": _line_of_complete,
    "networkx": _networkx,
}


def _vertices(name: str, value: object, least: int = 1) -> int:
    return whole_number(f"graph.{name}", value, least, MAX_VERTICES)


def _real(name: str, value: object, most: float) -> float:
    if isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value <= most:
        return float(value)
    raise InputError(f"graph.{name} must be a number from 0 to {most:,}, not {value!r}.")


def _check_size(vertices: int, edges: float) -> None:
    for what, count, limit in ("vertices", vertices, MAX_VERTICES), ("edges", edges, MAX_EDGES):
        if count > limit:
            raise InputError(
                f"This graph would have more than {limit:,} {what}, which is the limit. "
                "Choose smaller parameters."
            )
