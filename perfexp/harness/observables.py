"""Quantities that are measured on each coloring, and become columns of runs/.

An observable is made once for a cell. It then maps colorings, one a row, to named columns.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from numbers import Real
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from perfexp.errors import InputError
from perfexp.graphs.families.lattices import Lattice
from perfexp.graphs.graph import Graph
from perfexp.harness.user_code import UserFunction
from perfexp.sampling.methods.function import read_only
from perfexp.sampling.palettes import Palettes
from perfexp.sampling.problem import Problem

Colors = NDArray[np.int32]
Columns = dict[str, NDArray[np.float64]]  # NaN where there is no value

MOST_COLUMNS = 1000

_FARTHEST = 8
_MOST_PAIRS = 2**20
_ENTRIES_AT_ONCE = 2**21


class Observable(Protocol):
    def __call__(self, colors: Colors, runs: range) -> Columns: ...


class SublatticeOrder:
    """The total variation distance between the shares of the colors on two sublattices.

    With three sublattices it is the mean over their pairs. With two of equal size it is
    Σ|A_c − B_c| / n, the order parameter of Wang, Swendsen and Kotecký (1989).
    """

    def __init__(self, problem: Problem):
        labels = _sublattices(problem.graph)
        self._k = problem.k
        self._parts = [np.flatnonzero(labels == label) for label in np.unique(labels)]

    def __call__(self, colors: Colors, runs: range) -> Columns:
        from perfexp.checks.pooled import color_counts

        shares = [
            color_counts(colors.take(part, axis=1), self._k) / len(part) for part in self._parts
        ]
        apart = [np.abs(one - other).sum(axis=1) / 2 for one, other in combinations(shares, 2)]
        return {"sublattice_order": np.mean(apart, axis=0) if apart else np.full(len(runs), np.nan)}


class EqualByDistance:
    """For each distance in the graph up to 8, the share of such pairs that have equal colors."""

    def __init__(self, problem: Problem):
        self._type = np.min_scalar_type(problem.k)
        self._pairs = _pairs_by_distance(problem.graph)

    def __call__(self, colors: Colors, runs: range) -> Columns:
        by_vertex = np.ascontiguousarray(colors.T, self._type)
        columns = {}
        for distance, (tails, heads) in enumerate(self._pairs, 1):
            equal = np.zeros(len(runs))
            for some in _slices(len(tails), len(runs)):
                equal += (by_vertex[tails[some]] == by_vertex[heads[some]]).sum(0, dtype=np.int32)
            columns[f"equal_at_{distance}"] = equal / (len(tails) or math.nan)
        return columns


class FreeColors:
    """The mean over the vertices of the allowed colors that no neighbor has."""

    def __init__(self, problem: Problem):
        self._graph, self._k = problem.graph, problem.k
        self._palettes = problem.palettes or Palettes.full(problem.graph.n)

    def __call__(self, colors: Colors, runs: range) -> Columns:
        graph, k, palettes = self._graph, self._k, self._palettes
        # Vertex v with color c is written v·k + c, so that one sort groups the repeats.
        starts = np.repeat(np.arange(graph.n) * k, graph.degrees)
        narrow = np.flatnonzero(np.repeat(palettes.restricted, graph.degrees))
        allowed = palettes.owners() * k + palettes.colors
        taken = np.zeros(len(runs))
        for rows in _slices(len(runs), len(starts)):
            seen = np.sort(starts + colors[rows].take(graph.indices, axis=1))
            counts = np.diff(seen, prepend=-1) != 0
            counts[:, narrow] &= np.isin(seen[:, narrow], allowed)
            taken[rows] = counts.sum(axis=1)
        return {"free_colors": (palettes.sizes(k).sum() - taken) / (graph.n or math.nan)}


OBSERVABLES: dict[str, Callable[[Problem], Observable]] = {
    "sublattice_order": SublatticeOrder,
    "equal_by_distance": EqualByDistance,
    "free_colors": FreeColors,
}


@dataclass(frozen=True)
class UserObservable:
    """`function(graph, colors)` returns a number, or a mapping of names to numbers.

    It also gets `k` and `allowed` if it names them, and no `functools.partial` has set them.
    """

    function: UserFunction
    problem: Problem

    def __call__(self, colors: Colors, runs: range) -> Columns:
        own_name = self.function.name.partition(":")[2]
        graph, given = (
            read_only(self.problem.graph),
            {"k": self.problem.k, "allowed": self.problem.allowed()},
        )
        asked = {p.name for p in self.function.parameters[2:]} - set(
            getattr(self.function.load(), "keywords", ())
        )
        keywords = {name: value for name, value in given.items() if name in asked}
        columns: Columns = {}
        for row, run in enumerate(runs):
            found = self.function.call(f"in run {run}", graph, colors[row].copy(), **keywords)
            for key, value in found.items() if isinstance(found, Mapping) else [(own_name, found)]:
                if (name := str(key)) not in columns:
                    if len(columns) == MOST_COLUMNS:
                        raise self.function.fault(f"returned over {MOST_COLUMNS:,} names.")
                    columns[name] = np.full(len(runs), np.nan)
                columns[name][row] = self._number(value, run)
        return columns

    def _number(self, value: Any, run: int) -> float:
        if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
            value = value.item()
        if not isinstance(value, Real):
            raise self.function.fault(
                f"returned a {type(value).__name__} in run {run}. It must return a number, or a "
                "mapping of names to numbers; NaN stands for no value."
            )
        return float(value)


def _slices(length: int, width: int) -> Iterator[slice]:
    step = max(_ENTRIES_AT_ONCE // max(width, 1), 1)
    return (slice(start, start + step) for start in range(0, length, step))


def _adjacency(graph: Graph) -> Any:
    from scipy import sparse

    entries = np.ones(len(graph.indices), bool), graph.indices.copy(), graph.indptr.copy()
    return sparse.csr_array(entries, shape=(graph.n, graph.n))


def _sublattices(graph: Graph) -> NDArray[np.int32]:
    """A lattice's own, or the sides of a connected bipartite graph; for any other, just one."""
    from scipy.sparse import csgraph

    whole = np.zeros(graph.n, np.int32)
    if isinstance(graph, Lattice):
        try:
            return graph.sublattices
        except InputError:  # they do not meet across the seam
            return whole
    if graph.m == 0:
        return whole
    distances = csgraph.dijkstra(_adjacency(graph), indices=0, unweighted=True)
    if np.isinf(distances).any():
        return whole
    sides, (tails, heads) = distances.astype(np.int32) % 2, graph.edges()
    return sides if (sides[tails] != sides[heads]).all() else whole


def _pairs_by_distance(graph: Graph) -> list[NDArray[np.int32]]:
    """Every ordered pair; or if they are too many, those that start at some scattered vertices."""
    from scipy import sparse

    adjacency = _adjacency(graph)
    order = np.argsort(np.arange(graph.n, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15))
    found = [[np.zeros((2, 0), np.int32)] for _ in range(_FARTHEST)]
    done = pairs = 0
    while done < graph.n and pairs < _MOST_PAIRS:
        sources = order[done : 2 * done + 1]
        places = np.arange(len(sources)), sources
        ring = reached = sparse.csr_array(
            (np.ones(len(sources), bool), places), shape=(len(sources), graph.n)
        )
        for at_distance in found:
            ring = (ring @ adjacency) > reached
            reached = reached + ring
            rows, heads = ring.nonzero()
            at_distance.append(np.array([sources[rows], heads], np.int32))
            pairs += len(heads)
        done += len(sources)
    return [np.concatenate(parts, axis=1) for parts in found]
