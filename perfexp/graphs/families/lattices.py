"""Lattices: graphs that also know their geometry, their sublattices and their boundary."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfexp.errors import InputError
from perfexp.graphs.graph import Graph

SQUARE = "square"  # in any dimension, and so also paths, cycles, cubic lattices and hypercubes

_SLANTED_AXES = np.array([[1, 0], [1 / 2, math.sqrt(3) / 2]])


class Axis(NamedTuple):
    extent: int  # in unit cells
    stride: int  # between the numbers of two cells that are next to each other along it
    is_joined: bool


class UnitCell(NamedTuple):
    """A lattice is copies of its unit cell. Their axes are 60° apart, unless it is square."""

    sites: list[tuple[float, ...]]  # along those axes
    bonds: list[tuple[int, ...]]  # from a site to a site of the cell (dx, dy, …) away
    bond_length: float = 1
    sublattices: int = 3

    @property
    def degrees(self) -> NDArray[np.intp]:
        """By site, in the infinite lattice."""
        return np.bincount([site for bond in self.bonds for site in bond[:2]])


_HONEYCOMB_BONDS = [(0, 1, 0, 0), (1, 0, 1, 0), (1, 0, 0, 1)]
UNIT_CELLS = {
    "triangular": UnitCell([(0, 0)], [(0, 0, 1, 0), (0, 0, 0, 1), (0, 0, 1, -1)]),
    "honeycomb": UnitCell([(0, 0), (1 / 3, 1 / 3)], [*_HONEYCOMB_BONDS], 1 / math.sqrt(3), 2),
    "kagome": UnitCell(
        [(0, 0), (1 / 2, 0), (0, 1 / 2)],
        [(0, 1, 0, 0), (0, 2, 0, 0), (1, 2, 0, 0), (1, 0, 1, 0), (2, 0, 0, 1), (1, 2, 1, -1)],
        1 / 2,
    ),
    "diced": UnitCell(
        [(0, 0), (1 / 3, 1 / 3), (-1 / 3, -1 / 3)],
        [*_HONEYCOMB_BONDS, (0, 2, 0, 0), (2, 0, -1, 0), (2, 0, 0, -1)],
        1 / math.sqrt(3),
        2,
    ),
}


def unit_cell(kind: str, dimension: int) -> UnitCell:
    steps = np.eye(dimension, dtype=int).tolist()
    return UNIT_CELLS.get(kind) or UnitCell([(0,) * dimension], [(0, 0, *x) for x in steps], 1, 2)


@dataclass(frozen=True, eq=False, repr=False)
class Lattice(Graph):
    """A `Graph` from `perfexp.lattice`. Its vertices are numbered by unit cell, x fastest."""

    kind: str
    side: int
    dimension: int
    periodic: bool
    length: int | None = None  # along the last axis, if that is not `side`
    cylinder: bool = False  # periodic along all axes but the last

    @cached_property
    def positions(self) -> NDArray[np.float64]:
        """Shape (n, dimension). Neighbors are 1 apart, except across a periodic seam."""
        return self._places(self._cells()).reshape(self.n, -1)

    @cached_property
    def sublattices(self) -> NDArray[np.int32]:
        """Each vertex's sublattice, counted from 0: a proper coloring with 2 or 3 colors."""
        sites, period = len(self._cell.sites), self._cell.sublattices
        if sites > 1:
            return np.minimum(np.arange(self.n, dtype=np.int32) % sites, period - 1)
        for extent, _, is_joined in self._axes():
            if is_joined and extent % period:
                raise InputError(
                    f"A periodic {self.kind} lattice of side {extent} has no sublattices. "
                    f"Choose a side that is a multiple of {period}."
                )
        weights = [1] * self.dimension if self.kind == SQUARE else [1, -1]
        return (self._cells() @ weights % period).astype(np.int32)

    @cached_property
    def boundary(self) -> NDArray[np.intp]:
        """The vertices with fewer neighbors than in the infinite lattice, in rising order."""
        return np.flatnonzero(self.degrees < np.resize(self._cell.degrees, self.n))

    def fixed_boundary(self) -> dict[Hashable, int]:
        """For `fixed=`: each boundary vertex gets the number of its sublattice as its color.

        >>> import perfexp
        >>> perfexp.lattice("square", 3).fixed_boundary()
        {0: 0, 1: 1, 2: 0, 3: 1, 5: 1, 6: 0, 7: 1, 8: 0}
        """
        if self.periodic:
            raise InputError(
                "A periodic lattice has no boundary to fix. Use one that is not periodic "
                "(in a sweep, graph=grid or graph.periodic=false)."
            )
        colors = self.sublattices[self.boundary]
        return dict(zip(self.boundary.tolist(), colors.tolist(), strict=True))

    def tiles(self) -> NDArray[np.float64]:
        """Shape (n, corners, 2): in the plane, the polygon of the points nearest to each vertex."""
        around = self._places(np.array(list(product((0, 1, -1), repeat=2)))) @ (1, 1j)
        steps = around.ravel() - around[0, :, None]  # from each site of the middle cell
        angles = np.sort(np.angle(steps[np.isclose(abs(steps), 1)]).reshape(len(steps), -1))
        halves = (np.roll(angles, -1, axis=1) - angles) % (2 * np.pi) / 2
        corners = np.exp(1j * (angles + halves)) / (2 * np.cos(halves))
        shapes = np.stack([corners.real, corners.imag], axis=-1)
        return np.asarray(self.positions[:, None] + np.resize(shapes, (self.n, *shapes.shape[1:])))

    @property
    def _cell(self) -> UnitCell:
        return unit_cell(self.kind, self.dimension)

    def _axes(self) -> list[Axis]:
        return _axes(self.side, self.dimension, self.periodic, self.length, self.cylinder)

    def _cells(self) -> NDArray[np.int64]:
        """The coordinates of each unit cell."""
        extents, strides, _ = zip(*self._axes(), strict=True)
        return np.asarray(np.arange(math.prod(extents))[:, None] // strides % extents)

    def _places(self, cells: NDArray[np.int64]) -> NDArray[np.float64]:
        """Shape (cells, sites, dimension)."""
        places = cells[:, None] + np.array(self._cell.sites, float)
        return places if self.kind == SQUARE else places @ _SLANTED_AXES / self._cell.bond_length


def build(kind: str, *shape: Any) -> Lattice:
    """`shape` is the further fields of a `Lattice`, taken on trust: `families` checks them."""
    cell, axes = unit_cell(kind, shape[1]), _axes(*shape)
    cells = np.arange(math.prod(axis.extent for axis in axes), dtype=np.int32)
    sites, tails, heads = len(cell.sites), [], []
    for tail, head, *steps in cell.bonds:
        far, kept = cells.copy(), np.ones(len(cells), bool)
        for (extent, stride, is_joined), step in zip(axes, steps, strict=True):
            if step:
                beyond = (cells // stride % extent + step) // extent  # 0, or ±1 past an end
                far += (step - beyond * extent) * stride
                kept &= is_joined | (beyond == 0)
        tails.append(cells[kept] * sites + tail)
        heads.append(far[kept] * sites + head)
    graph = Graph.from_edges(sites * len(cells), np.concatenate(tails), np.concatenate(heads))
    return Lattice(graph.indptr, graph.indices, graph.nodes, kind, *shape)


def as_planar_lattice(graph: Graph) -> Lattice | None:
    """The planar lattice with this very adjacency, if any: a stored graph has lost its geometry."""
    if isinstance(graph, Lattice):
        return graph if graph.dimension == 2 else None
    for kind in SQUARE, *UNIT_CELLS:
        cell = unit_cell(kind, 2)
        side = math.isqrt(graph.n // len(cell.sites))
        fits = graph.n == len(cell.sites) * side**2 and graph.max_degree == cell.degrees.max()
        if fits and side >= 3:
            found = build(kind, side, 2, graph.m == len(cell.bonds) * side**2)
            if found.digest == graph.digest:
                return found
    return None


def _axes(
    side: int, dimension: int, periodic: bool, length: int | None = None, cylinder: bool = False
) -> list[Axis]:
    across = [Axis(side, side**axis, periodic or cylinder) for axis in range(dimension - 1)]
    return [*across, Axis(length or side, side ** (dimension - 1), periodic)]
