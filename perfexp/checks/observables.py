"""Quantities that are measured on each coloring, and become columns of runs/.

An observable is made once for a cell. It then maps colorings, one per row, to named columns.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import combinations
from numbers import Real
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from perfexp.checks.pooled import color_counts
from perfexp.checks.statistics import class_squares, search_tree
from perfexp.checks.sums import relabeled
from perfexp.errors import InputError
from perfexp.graphs.families.lattices import SQUARE, Lattice
from perfexp.graphs.graph import Graph
from perfexp.sampling.coloring import adjacency
from perfexp.sampling.methods.function import Call, parameters_of, read_only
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
    Σ|A_c − B_c| / n, the order parameter of Wang, Swendsen and Kotecký (1989). It is about
    √(k/n) for noise alone, which hides any weaker order.
    """

    def __init__(self, problem: Problem):
        labels = _sublattices(problem.graph)
        self._k = problem.k
        self._parts = [np.flatnonzero(labels == label) for label in np.unique(labels)]

    def __call__(self, colors: Colors, runs: range) -> Columns:
        labels, k = relabeled(colors, self._k)
        shares = [color_counts(labels.take(part, axis=1), k) / len(part) for part in self._parts]
        apart = [np.abs(one - other).sum(axis=1) / 2 for one, other in combinations(shares, 2)]
        return {"sublattice_order": np.mean(apart, axis=0) if apart else np.full(len(runs), np.nan)}


class Staggered:
    """The staggered magnetization M = Σ ε(v)·σ(v), as in Ferreira and Sokal (1999).

    The colors σ are unit vectors to the corners of a simplex, and ε is ±1 on two sublattices, or a
    cube root of 1 on three. The structure factor is |M|²/n under the longest wave of a torus.
    """

    def __init__(self, problem: Problem):
        graph, labels = problem.graph, _sublattices(problem.graph)
        self._k, self._has_sublattices = problem.k, labels.any()
        phases = [labels / (labels.max(initial=0) + 1)]
        if isinstance(graph, Lattice) and graph.periodic and graph.kind == SQUARE:
            axes = graph.dimension - (graph.length not in (None, graph.side))  # of that extent
            phases += list(phases[0] + graph.positions.T[:axes] / graph.side)
        angles = 2 * np.pi * np.array(phases)
        self._weights = np.vstack([np.cos(angles), np.sin(angles)]).T.copy()

    def __call__(self, colors: Colors, runs: range) -> Columns:
        k, n = self._k, len(self._weights) if self._has_sublattices else math.nan
        squares = class_squares(*relabeled(colors, k), self._weights)
        squares = (k * squares - self._weights.sum(axis=0)[:, None] ** 2) / max(k - 1, 1)
        plain, *waves = np.add(*np.split(squares, 2)).clip(0) / n
        return {
            "staggered_m2": plain / n,
            "staggered_m4": (plain / n) ** 2,
            "susceptibility": plain,
            "structure_factor": np.mean(waves, axis=0) if waves else np.full(len(runs), np.nan),
        }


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
    "staggered": Staggered,
    "equal_by_distance": EqualByDistance,
    "free_colors": FreeColors,
}


class UserObservable:
    """`function(graph, colors)` returns a number, or a mapping of names to numbers.

    It also gets `k` and `allowed` if it names them, and no `functools.partial` has set them.
    """

    def __init__(
        self, problem: Problem, function: Callable[..., Any], name: str, label: str, call: Call
    ):
        """`label` names the function in a message, and `call` calls it, as for a method."""
        self._graph, self._name, self._label, self._call = problem.graph, name, label, call
        asked = {p.name for p in parameters_of(function)[2:]}
        asked -= set(getattr(function, "keywords", ()))
        given = {"k": problem.k, "allowed": problem.allowed()}
        self._keywords = {word: given[word] for word in asked & given.keys()}

    def __call__(self, colors: Colors, runs: range) -> Columns:
        graph, own_name = read_only(self._graph), self._name.partition(":")[2]
        columns: Columns = {}
        for row, run in enumerate(runs):
            found = self._call(f"in run {run}", graph, colors[row].copy(), **self._keywords)
            for key, value in found.items() if isinstance(found, Mapping) else [(own_name, found)]:
                if (name := str(key)) not in columns:
                    if len(columns) == MOST_COLUMNS:
                        raise InputError(f"{self._label} returned over {MOST_COLUMNS:,} names.")
                    columns[name] = np.full(len(runs), np.nan)
                columns[name][row] = self._number(value, run)
        return columns

    def _number(self, value: Any, run: int) -> float:
        if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
            value = value.item()
        if not isinstance(value, Real):
            raise InputError(
                f"{self._label} returned a {type(value).__name__} in run {run}. It must return a "
                "number, or a mapping of names to numbers; NaN stands for no value."
            )
        return float(value)


def _slices(length: int, width: int) -> Iterator[slice]:
    step = max(_ENTRIES_AT_ONCE // max(width, 1), 1)
    return (slice(start, start + step) for start in range(0, length, step))


def _sublattices(graph: Graph) -> NDArray[np.int32]:
    """A lattice's own, or the sides of a connected bipartite graph; for any other, just one."""
    whole = np.zeros(graph.n, np.int32)
    if isinstance(graph, Lattice):
        try:
            return graph.sublattices
        except InputError:  # they do not meet across the seam
            return whole
    depths, (tails, heads) = search_tree(adjacency(graph))[2], graph.edges()
    sides = (depths % 2).astype(np.int32)
    return sides if depths[1:].all() and (sides[tails] != sides[heads]).all() else whole


def _pairs_by_distance(graph: Graph) -> list[NDArray[np.int32]]:
    """Every ordered pair; or if they are too many, those that start at some scattered vertices."""
    entries = np.ones(len(graph.indices), bool), graph.indices.copy(), graph.indptr.copy()
    matrix = sparse.csr_array(entries, shape=(graph.n, graph.n))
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
            ring = (ring @ matrix) > reached
            reached = reached + ring
            rows, heads = ring.nonzero()
            at_distance.append(np.array([sources[rows], heads], np.int32))
            pairs += len(heads)
        done += len(sources)
    return [np.concatenate(parts, axis=1) for parts in found]
