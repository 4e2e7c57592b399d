"""Estimating one stage's ratio Z(G)/Z(G − I) from exact samples of G − I."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import kernel
from perfexp.counting.result import Request
from perfexp.counting.stages import Removal
from perfexp.errors import TooFewColorsError
from perfexp.graphs.graph import Graph
from perfexp.sampling.methods import auto
from perfexp.sampling.problem import OutOfReachError, Problem
from perfexp.sampling.sampler import Sampler

_BATCH_CELLS = 2**20
_ORDERS_TO_TRY = 100
# Tables for every stage would take too long, and nobody reads these refusals.
_METHOD = replace(auto.METHOD, tries=auto.CHAINS, working_k=lambda problem: None)


@dataclass(frozen=True)
class Subgraphs:
    """What is left of a problem after each stage."""

    problem: Problem
    removed: NDArray[np.int64]  # the vertices, in the order of their removal
    request: Request
    keeps_samplers: bool  # else each is built anew, so that one subgraph is held at a time

    def sampler_after(self, stage: Removal) -> tuple[Sampler, NDArray[np.int64]]:
        """A sampler of what is left after the stage, and each vertex's column in its draws.

        Near the least k, a pilot can pass on the graph and fail on a part of it by bad luck.
        Another order of the vertices gives another pilot; no sample has a say in this.
        """
        graph, k, palettes = self.problem.graph, self.problem.k, self.problem.palettes
        left, (tails, heads) = np.sort(self.removed[stage.gone :]), graph.edges()
        column = np.full(graph.n, -1, np.int64)
        for attempt in range(_ORDERS_TO_TRY):
            column[left] = np.arange(len(left))
            inside = np.minimum(column[tails], column[heads]) >= 0
            part = Graph.from_edges(len(left), column[tails[inside]], column[heads[inside]])
            problem = Problem(part, k, palettes and palettes.of(left))
            with suppress(TooFewColorsError):
                return Sampler._of(problem, _METHOD), column
            if attempt == 0 and not _METHOD.first_plan(self.problem, None, {}):
                break  # it was no bad luck
            left = np.random.RandomState(attempt).permutation(left)  # a stream that numpy froze
        raise OutOfReachError


class Ratio:
    """The running mean of a stage's product of free colors, in units of a typical product."""

    def __init__(self, parts: Subgraphs, stage: Removal, palettes: dict[int, list[int]]) -> None:
        self._parts, self._stage, k = parts, stage, parts.problem.k
        rows = [palettes.get(v, []) for v in stage.vertices]
        sizes = np.array([len(row) or k for row in rows])
        degrees = np.array([len(around) for around in stage.neighborhoods])
        self._bounds = np.concatenate([[0], degrees.cumsum()])
        self._palette_bounds = np.cumsum([0, *map(len, rows)])
        self._palettes = np.array([color for row in rows for color in row], np.int64)
        self._typical = np.maximum(sizes * (1 - 1 / k) ** degrees, 1)
        self._kept: tuple[Sampler, NDArray[np.int64]] | None = None
        self.cost = float(10 + (parts.problem.graph.degrees[parts.removed[stage.gone :]] + 1).sum())
        self.drawn = 0
        self.forget()

    def forget(self) -> None:
        self.size, self._sum, self._squares = 0, 0.0, 0.0  # of product − 1, to keep its digits

    @property
    def spread(self) -> float:
        """The product's relative variance; infinite while every product has been 0.

        With many colors, neighbors may never coincide in the samples. So it counts in two more
        samples in which two do, as Agresti and Coull do for a proportion.
        """
        mean = self._sum / self.size
        if mean <= -1:
            return math.inf
        variance = max(self._squares - self._sum * mean, 0) / (self.size - 1)
        return variance / (1 + mean) ** 2 + 2 * self._stage.load**2 / self.size

    @property
    def log_mean(self) -> float:
        bias = -self.spread / (2 * self.size)  # of the logarithm of a mean
        return math.log1p(self._sum / self.size) + float(np.log(self._typical).sum()) - bias

    def draw(self, size: int) -> Iterator[int]:
        """Add that many samples, yielding the size of each batch. Batches ignore the threads."""
        parts, stage, request = self._parts, self._stage, self._parts.request
        sampler, column = built = self._kept or parts.sampler_after(stage)
        self._kept = built if parts.keeps_samplers else None
        members = column[np.concatenate(stage.neighborhoods)]
        arrays = members, self._bounds, self._palettes, self._palette_bounds, self._typical
        taken, rows = np.zeros(sampler.k, np.uint8), max(_BATCH_CELLS // sampler.graph.n, 32)
        seed = request.seed << 32 | stage.number
        for first in range(0, size, rows):
            count = min(rows, size - first)
            draws = sampler.sample(count, seed=seed, threads=request.threads, start=self.drawn)
            excess = _products(draws.colors, *arrays, taken) - 1
            self._sum += float(excess.sum())
            self._squares += float((excess**2).sum())
            self.size += count
            self.drawn += count
            yield count


@kernel
def _products(
    colors: NDArray,
    members: NDArray,
    bounds: NDArray,
    palettes: NDArray,
    palette_bounds: NDArray,
    typical: NDArray,
    taken: NDArray,
) -> NDArray[np.float64]:
    """For each sample, the product over the neighborhoods of free colors / typical."""
    products = np.ones(len(colors))
    for row in range(len(colors)):
        for i in range(len(typical)):
            free = len(taken)
            for member in range(bounds[i], bounds[i + 1]):
                free -= taken[colors[row, members[member]]] == 0
                taken[colors[row, members[member]]] = 1
            if palette_bounds[i] < palette_bounds[i + 1]:
                free = 0
                for place in range(palette_bounds[i], palette_bounds[i + 1]):
                    free += taken[palettes[place]] == 0
            for member in range(bounds[i], bounds[i + 1]):
                taken[colors[row, members[member]]] = 0
            products[row] *= free / typical[i]
    return products
