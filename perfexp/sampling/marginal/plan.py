"""The block of `marginal` for one graph, fixed before any sampling."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.bits import WIDTHS
from perfexp.compiling.machine import scratch
from perfexp.graphs.graph import Graph
from perfexp.sampling.cftp import couple_from_the_past
from perfexp.sampling.coloring import adjacency
from perfexp.sampling.lists.interface import list_sizes
from perfexp.sampling.marginal.arrays import sparse_scales
from perfexp.sampling.marginal.block import (
    MarginalBlocks,
    MarginalChain,
    Scales,
    advance,
    most_draws,
)
from perfexp.sampling.marginal.even import EvenScales
from perfexp.sampling.marginal.masks import new_masks
from perfexp.sampling.marginal.tilted import TiltedScales
from perfexp.sampling.marginal.updates import Tickets
from perfexp.sampling.marginal.weights import new_weights
from perfexp.sampling.palettes import Palettes
from perfexp.sampling.plan import Batch, TraceRow
from perfexp.sampling.schedule import renumbered, updates_of
from perfexp.sampling.streams import LISTS, Key, new_stream, start_stream


@dataclass(frozen=True)
class MarginalPlan:
    graph: Graph  # renumbered: its vertex v is the user's vertex order[v]
    order: NDArray[np.int32]
    k: int
    palettes: Palettes
    kept: int  # the vertices from this one on are summed out
    sweeps: float = 0
    guaranteed = False

    @classmethod
    def summing_out(
        cls, summed: NDArray[np.bool_], graph: Graph, k: int, palettes: Palettes
    ) -> "MarginalPlan":
        """With no sweeps yet. Hubs come first, so that their long lists are soon gone."""
        order = np.lexsort((-graph.degrees, summed)).astype(np.int32)
        kept = graph.n - int(summed.sum())
        return cls(renumbered(graph, order), order, k, palettes.of(order), kept)

    @property
    def block_updates(self) -> int:
        return self.graph.n + updates_of(self.sweeps, self.kept)

    @cached_property
    def kept_degrees(self) -> NDArray[np.uint32]:
        before = np.zeros(len(self.graph.indices) + 1, np.uint32)
        np.cumsum(self.graph.indices < self.kept, dtype=np.uint32, out=before[1:])
        return np.diff(before[self.graph.indptr])

    @cached_property
    def readings(self) -> NDArray[np.int64]:
        """How often a sweep reads each list: for kept neighbors, and through summed-out ones."""
        graph = self.graph
        readers = np.where(np.arange(graph.n) < self.kept, 1, graph.degrees)
        before = np.concatenate([[0], readers[graph.indices].cumsum(dtype=np.int64)])
        return np.diff(before[graph.indptr])

    def worker(self, stop: NDArray[np.uint8]) -> Callable[[Batch], int]:
        order = np.require(self.order, requirements="W")
        return partial(couple_from_the_past, self.new_blocks(stop), order, self.block_updates)

    def new_blocks(self, stop: NDArray[np.uint8]) -> MarginalBlocks:
        n = self.graph.n
        real, updates = self._new_scales(np.ones(n, np.int32)), updates_of(self.sweeps, self.kept)
        chain, colors = self.new_chain(stop), scratch(n, np.int32)
        return MarginalBlocks(chain, updates, real, new_stream(), colors, stop)

    def new_chain(self, stop: NDArray[np.uint8] | None = None) -> MarginalChain:
        draws = most_draws.py_func(self.graph.max_degree) + 2  # type: ignore[attr-defined]
        return MarginalChain(
            adjacency(self.graph),
            self.kept,
            np.require(self.kept_degrees, requirements="W"),
            self._new_scales(self.graph.degrees + 8),
            Tickets(scratch(draws, np.int32), scratch(draws, np.float64)),
            new_stream(),
            scratch(1, np.uint8) if stop is None else stop,
        )

    def trace(self, key: Key) -> list[TraceRow]:
        """A summed-out vertex counts as one color once all its neighbors do, and else as more."""
        chain, kept, n = self.new_chain(), self.kept, self.graph.n
        start_stream(chain.stream, key, 0, 1, LISTS)
        lists, (tails, heads) = chain.scales.lists, self.graph.edges()

        def row(stage: str, updates: int, sizes: NDArray[np.int64]) -> TraceRow:
            sizes = np.concatenate([sizes, np.ones(n - len(sizes), np.int64)])
            sizes[heads[(heads >= kept) & (sizes[tails] > 1)]] = 4
            return TraceRow.of(stage, updates, sizes)

        rows, end = [row("start", 0, self.palettes.sizes(self.k))], self.block_updates - n + kept
        for first in range(0, end, max(kept, 1)):
            advance(chain, first, done := min(first + kept, end))
            rows.append(row("sweep" if first else "compress", done, list_sizes(lists, kept)))
        return [*rows, row("summed out", self.block_updates, list_sizes(lists, kept))]

    def _new_scales(self, room: NDArray[np.int32]) -> Scales:
        if self.k > max(WIDTHS):
            return sparse_scales(self.k, self.palettes, room)
        kept_degrees = np.require(self.kept_degrees, requirements="W")
        lists = new_masks(self.graph, kept_degrees, self.k, self.palettes)
        if self.kept == self.graph.n:
            return EvenScales(lists)
        return TiltedScales(lists, self.k, new_weights(self.k), scratch(self.graph.n, np.uint32))
