"""A method's block, fixed before any sampling: an order of the vertices and a list of stages."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.bits import WIDTHS
from perfexp.compiling.machine import scratch
from perfexp.graphs.graph import Graph
from perfexp.sampling.cftp import couple_from_the_past
from perfexp.sampling.chain import PERMUTE, Chain
from perfexp.sampling.coloring import adjacency, new_coloring
from perfexp.sampling.lists.arrays import array_lists
from perfexp.sampling.lists.interface import Lists, list_sizes
from perfexp.sampling.lists.masks import mask_lists
from perfexp.sampling.phases import COLLAPSE, DRIFT, RECOLLAPSE, run_phase
from perfexp.sampling.plan import Batch, TraceRow
from perfexp.sampling.stages import StagedBlocks, Stages, start_block
from perfexp.sampling.streams import Key, new_stream


class Stage(NamedTuple):
    name: str
    phase: int
    rule: int
    first: int
    end: int


@dataclass(frozen=True)
class Schedule:
    graph: Graph  # renumbered: its vertex v is the user's vertex order[v]
    order: NDArray[np.int32]
    k: int
    opening: tuple[Stage, ...]
    drift: Stage
    proven_drift: int | None  # from this length on, a block coalesces at least half the time
    chain_class: type[Chain] = Chain

    @property
    def guaranteed(self) -> bool:
        return self.proven_drift is not None and self.drift_updates >= self.proven_drift

    @property
    def drift_updates(self) -> int:
        return self.drift.end

    @property
    def sweeps(self) -> float:
        return self.drift_updates / max(self.graph.n, 1)

    @cached_property
    def block_updates(self) -> int:
        return sum(map(self.updates_in, (*self.opening, self.drift)))

    def updates_in(self, stage: Stage) -> int:
        """The stage's updates, its COMPRESS updates included."""
        steps, (indptr, indices) = stage.end - stage.first, (self.graph.indptr, self.graph.indices)
        if stage.phase not in (COLLAPSE, RECOLLAPSE):
            return steps
        neighbors = indices[indptr[stage.first] : indptr[stage.end]]
        later = np.count_nonzero(neighbors >= stage.end)
        within = np.count_nonzero(neighbors >= stage.first) - later
        return int(steps + later + (within // 2 if stage.phase == COLLAPSE else 0))

    def with_sweeps(self, sweeps: float | None) -> Self:
        """The same schedule with a drift of sweeps·n updates; None leaves it as it is."""
        if sweeps is None:
            return self
        return replace(self, drift=self.drift._replace(end=updates_of(sweeps, self.graph.n)))

    def new_chain(self, stop: NDArray[np.uint8] | None = None) -> Chain:
        return self.chain_class(
            graph=adjacency(self.graph),
            lists=self._new_lists(),
            stream=new_stream(),
            vertex_stream=new_stream(),
            chi=new_coloring(self.graph.n, self.k),
            stop=scratch(1, np.uint8) if stop is None else stop,
        )

    def worker(self, stop: NDArray[np.uint8]) -> Callable[[Batch], int]:
        chain, stages, order = self.driver_arguments(stop)
        blocks = StagedBlocks(chain, stages, chain.chi.colors, stop)
        return partial(couple_from_the_past, blocks, order, self.block_updates)

    def trace(self, key: Key) -> list[TraceRow]:
        """The first block of run 0, with a row for each phase and each n updates of the drift."""
        chain, n, updates = self.new_chain(), self.graph.n, 0
        start_block(chain, key, 0, 1)
        rows = [TraceRow.of("start", 0, list_sizes(chain.lists, n))]
        end = self.drift.end
        sweeps = (self.drift._replace(first=i, end=min(i + n, end)) for i in range(0, end, n or 1))
        for stage in itertools.chain(self.opening, sweeps):
            run_phase(chain, *stage[1:], False)
            updates += self.updates_in(stage)
            rows.append(TraceRow.of(stage.name, updates, list_sizes(chain.lists, n)))
        return rows

    def driver_arguments(self, stop: NDArray[np.uint8]) -> tuple[Chain, Stages, NDArray[np.int32]]:
        stages = np.array([stage[1:] for stage in (*self.opening, self.drift)], np.int64)
        return self.new_chain(stop), stages, np.require(self.order, requirements="W")

    def _new_lists(self) -> Lists:
        graph = self.graph
        if self.k <= max(WIDTHS):
            return mask_lists(self.k, graph.n, graph.max_degree)
        # No list has more than J + 2 colors, and only Huber's J can exceed the degree.
        bounds = np.maximum(graph.degrees, graph.max_degree if self.drift.rule == PERMUTE else 1)
        return array_lists(self.k, bounds + 2)


def published_schedule(
    graph: Graph,
    k: int,
    opening: tuple[Stage, ...],
    drift_rule: int,
    rho: Fraction,
    order: NDArray[np.int32] | None = None,
    drift_name: str = "drift",
) -> Schedule:
    """The opening, then ⌈2·n·ln(n)/ρ⌉ updates at random vertices, where ρ bounds the drift."""
    order = np.arange(graph.n, dtype=np.int32) if order is None else order
    length = math.ceil(2 * graph.n * math.log(max(graph.n, 2)) / rho)
    drift = Stage(drift_name, DRIFT, drift_rule, 0, length)
    return Schedule(renumbered(graph, order), order, k, opening, drift, length)


def renumbered(graph: Graph, order: NDArray[np.int32]) -> Graph:
    """The graph with vertex order[v] as its vertex v, and without names."""
    if np.all(order[1:] > order[:-1]):
        return Graph(graph.indptr, graph.indices, range(graph.n))
    rank = np.empty_like(order)
    rank[order] = np.arange(graph.n)
    tails, heads = graph.edges()
    return Graph.from_edges(graph.n, rank[tails], rank[heads])


def updates_of(sweeps: float, n: int) -> int:
    """⌈sweeps·n⌉, forgiving the rounding in a `sweeps` that was computed as updates/n."""
    return math.ceil(sweeps * n * (1 - 1e-15))
