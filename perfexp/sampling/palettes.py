"""The colors that each vertex may take."""

import hashlib
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfexp.errors import InputError
from perfexp.graphs.graph import Graph
from perfexp.graphs.palette_files import GraphWithLists, read_allowed, read_fixed

Fixed = Mapping[Any, int] | str | PathLike[str]  # or a file of them
Allowed = Mapping[Any, Iterable[int]] | str | PathLike[str]


@dataclass(frozen=True, eq=False)
class Palettes:
    """Vertex v may take colors[starts[v]:starts[v + 1]], which rise; if there are none, any."""

    starts: NDArray[np.int64]
    colors: NDArray[np.int32]

    @classmethod
    def full(cls, n: int) -> "Palettes":
        return cls(np.zeros(n + 1, np.int64), np.zeros(0, np.int32))

    @cached_property
    def restricted(self) -> NDArray[np.bool_]:
        return np.diff(self.starts) > 0

    @cached_property
    def digest(self) -> str:
        arrays = self.starts.astype("<i8"), self.colors.astype("<i4")
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()

    def sizes(self, k: int) -> NDArray[np.int64]:
        return np.where(self.restricted, np.diff(self.starts), k)

    def owners(self) -> NDArray[np.int64]:
        """The vertex that each entry of `colors` belongs to."""
        return np.repeat(np.arange(len(self.restricted)), np.diff(self.starts))

    def of(self, vertices: NDArray[np.integer]) -> "Palettes":
        """The palettes of these vertices, in their order."""
        lengths = np.diff(self.starts)[vertices]
        starts = np.concatenate([[0], lengths.cumsum()])
        shifts = np.repeat(self.starts[vertices] - starts[:-1], lengths)
        return Palettes(starts, self.colors[np.arange(starts[-1]) + shifts])


def palettes_of(
    graph: Graph, k: int, fixed: Fixed | None, allowed: Allowed | None
) -> Palettes | None:
    """A user's fixed and allowed colors, checked; None if they restrict no vertex."""
    if isinstance(fixed, str | PathLike):
        fixed = read_fixed(fixed, graph)
    if isinstance(allowed, str | PathLike):
        allowed = read_allowed(allowed, graph)
    rows = {
        node: _checked_row(node, colors, k) for node, colors in _items("allowed", allowed, "[0, 1]")
    }
    for node, listed in graph.allowed.items() if isinstance(graph, GraphWithLists) else ():
        if max(listed) >= k:
            raise InputError(
                f"The graph's `f` line for vertex {node!r} lists the color {max(listed) + 1}, "
                f"counting from 1, so k must be at least that, not {k}."
            )
        rows[node] = _checked_row(node, set(listed).intersection(rows.get(node, listed)), k)
    for node, given in _items("fixed", fixed, "0"):
        row = _checked_row(node, [given], k)
        if row[0] not in rows.get(node, row):
            raise InputError(
                f"Vertex {node!r} is fixed to color {row[0]}, which is not among its allowed "
                "colors. Change one of the two."
            )
        rows[node] = row
    numbers = {node: v for v, node in enumerate(graph.nodes) if node in rows} if rows else {}
    if unknown := [node for node in rows if node not in numbers]:
        example = f" Its vertices are named like {graph.nodes[0]!r}." if graph.n else ""
        more = f", nor {len(unknown) - 1:,} more that were given colors" if unknown[1:] else ""
        raise InputError(f"The graph has no vertex {unknown[0]!r}{more}.{example}")
    narrow = {v: rows[node] for node, v in numbers.items() if len(rows[node]) < k}
    if not narrow:
        return None
    lengths = np.zeros(graph.n + 1, np.int64)
    lengths[np.array(list(narrow)) + 1] = [len(row) for row in narrow.values()]
    colors = np.fromiter((color for row in narrow.values() for color in row), np.int32)
    palettes = Palettes(lengths.cumsum(), colors)
    _refuse_equal_neighbors(graph, palettes)
    return palettes


def _items(name: str, mapping: Any, example: str) -> Iterable[tuple[Hashable, Any]]:
    if mapping is None:
        return ()
    if not hasattr(mapping, "items"):  # a pandas Series will do
        raise InputError(
            f"{name} must map vertices to colors, as in {{'a': {example}}}, and not be a "
            f"{type(mapping).__name__}."
        )
    return mapping.items()


def _checked_row(node: Hashable, colors: Any, k: int) -> list[int]:
    row = set()
    for color in colors if isinstance(colors, Iterable) else [colors]:  # which may be endless
        if not isinstance(color, Integral) or isinstance(color, bool) or not 0 <= int(color) < k:
            raise InputError(
                f"Vertex {node!r} is given the color {color!r}, but with k = {k} the colors are "
                f"the whole numbers from 0 to {k - 1}."
            )
        row.add(int(color))
    if not row:
        raise InputError(f"Vertex {node!r} is allowed no color. Give it one, or leave it out.")
    return sorted(row)


def _refuse_equal_neighbors(graph: Graph, palettes: Palettes) -> None:
    only, is_fixed = np.full(graph.n, -1, np.int32), np.diff(palettes.starts) == 1
    only[is_fixed] = palettes.colors[palettes.starts[:-1][is_fixed]]
    tails, heads = graph.edges()
    clashes = np.flatnonzero(is_fixed[tails] & (only[tails] == only[heads]))
    if len(clashes):
        v, w = int(tails[clashes[0]]), int(heads[clashes[0]])
        more = f" There are {len(clashes):,} such pairs." if len(clashes) > 1 else ""
        raise InputError(
            f"The neighbors {graph.nodes[v]!r} and {graph.nodes[w]!r} are both fixed to color "
            f"{only[v]}, so no proper coloring exists. Change one of them.{more}"
        )
