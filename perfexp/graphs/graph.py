"""The compact, immutable graph on which everything else works."""

import hashlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from perfexp.errors import MAX_EDGES, MAX_VERTICES, InputError, whole_number

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A simple undirected graph. Get one from `read_graph` or `Graph.from_edges`.

    Vertex v, for 0 ≤ v < n, is named `nodes[v]`, and its neighbors, in rising order, are
    `indices[indptr[v]:indptr[v + 1]]`. Both arrays are int32 and must not be changed.

    >>> path = Graph.from_edges(3, [0, 1], [1, 2], nodes=["a", "b", "c"])
    >>> path, path.degrees.tolist(), list(path.to_networkx().edges)
    (Graph(n=3, m=2, max_degree=2), [1, 2, 1], [('a', 'b'), ('b', 'c')])
    """

    indptr: NDArray[np.int32]
    indices: NDArray[np.int32]
    nodes: Sequence[Hashable]

    @classmethod
    def from_edges(
        cls, n: int, tails: ArrayLike, heads: ArrayLike, nodes: Sequence[Hashable] | None = None
    ) -> "Graph":
        """Join each tails[i] to heads[i], counting from 0, without self-loops or repeats."""
        n = whole_number("The number of vertices", n, 0, MAX_VERTICES)
        tails, heads = _vertex_array(tails, n), _vertex_array(heads, n)
        if tails.shape != heads.shape or (nodes is not None and len(nodes) != n):
            raise InputError("Give as many heads as tails, and one name for each vertex.")
        arcs = _sorted_arcs(tails, heads)
        whole_number("The number of edges", len(arcs) // 2, 0, MAX_EDGES)
        indptr = np.searchsorted(arcs, np.arange(n + 1, dtype=np.int64) << 32).astype(np.int32)
        return cls(indptr, arcs.astype(np.int32), range(n) if nodes is None else nodes)

    @property
    def n(self) -> int:
        return len(self.indptr) - 1

    @property
    def m(self) -> int:
        return len(self.indices) // 2

    @cached_property
    def degrees(self) -> NDArray[np.int32]:
        return np.diff(self.indptr)

    @cached_property
    def max_degree(self) -> int:
        return int(self.degrees.max(initial=0))

    @cached_property
    def digest(self) -> str:
        """A SHA-256 of the adjacency, which is all that samples depend on: names are left out."""
        digest = hashlib.sha256(self.n.to_bytes(8, "little"))
        for array in (self.indptr, self.indices):
            digest.update(array.astype("<i4", copy=False).data)
        return digest.hexdigest()

    def edges(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Each edge once, as arrays of tails and heads with tail < head, in rising order."""
        tails = np.repeat(np.arange(self.n, dtype=np.int32), self.degrees)
        rising = tails < self.indices
        return tails[rising], self.indices[rising]

    def to_networkx(self) -> "networkx.Graph":
        """A networkx copy, with the vertices under their names and in their order.

        >>> path = Graph.from_edges(4, [0, 1], [1, 2], nodes="abcd").to_networkx()
        >>> list(path), list(path.edges)
        (['a', 'b', 'c', 'd'], [('a', 'b'), ('b', 'c')])
        """
        import networkx

        names, (tails, heads) = list(self.nodes), self.edges()
        copy = networkx.Graph()
        copy.add_nodes_from(names)
        if len(copy) < self.n:
            raise InputError("Two vertices have the same name, and networkx would merge them.")
        ends = zip(tails.tolist(), heads.tolist(), strict=True)
        copy.add_edges_from((names[tail], names[head]) for tail, head in ends)
        return copy

    def __repr__(self) -> str:
        return f"Graph(n={self.n}, m={self.m}, max_degree={self.max_degree})"


def _vertex_array(ends: ArrayLike, n: int) -> NDArray[np.int32]:
    array = np.asarray(ends).ravel()
    if array.size and (array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= n):
        raise InputError(f"The ends of edges must be whole numbers from 0 to {n - 1}.")
    return array.astype(np.int32, copy=False)


def _sorted_arcs(tails: NDArray[np.int32], heads: NDArray[np.int32]) -> NDArray[np.int64]:
    """Both directions of each edge, once, as tail·2³² + head."""
    proper = tails != heads
    if not proper.all():
        tails, heads = tails[proper], heads[proper]
    arcs = np.concatenate([tails, heads], dtype=np.int64)
    arcs <<= 32
    arcs[: len(heads)] |= heads
    arcs[len(heads) :] |= tails
    arcs.sort()
    first = np.ones(len(arcs), dtype=bool)
    np.not_equal(arcs[1:], arcs[:-1], out=first[1:])
    return arcs if first.all() else arcs[first]
