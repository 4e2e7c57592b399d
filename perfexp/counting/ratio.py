"""Estimating one stage's ratio Z(G)/Z(G − I) from exact samples of G − I."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import kernel
from perfexp.counting.stages import Stage
from perfexp.errors import TooFewColorsError
from perfexp.graphs.graph import Graph
from perfexp.sampling.sampler import Sampler

_BATCH_CELLS = 2**20
_ORDERS_TO_TRY = 100


@dataclass(frozen=True)
class Problem:
    """What all the stages share."""

    graph: Graph
    k: int
    palettes: dict[int, list[int]]
    removed: NDArray[np.int64]  # the vertices, in the order of their removal
    seed: int
    threads: int
    keeps_samplers: bool  # else each is built anew, so that one subgraph is held at a time

    def sampler_after(self, stage: Stage) -> tuple[Sampler, NDArray[np.int64]]:
        """A sampler of what is left after the stage, and each vertex's column in its draws.

        Near the least k, a pilot can pass on the graph and fail on a part of it by bad luck.
        Another order of the vertices gives another pilot; no sample has a say in this.
        """
        left, (tails, heads) = np.sort(self.removed[stage.gone :]), self.graph.edges()
        column = np.full(self.graph.n, -1, np.int64)
        for attempt in range(_ORDERS_TO_TRY):
            column[left] = np.arange(len(left))
            inside = np.minimum(column[tails], column[heads]) >= 0
            part = Graph.from_edges(len(left), column[tails[inside]], column[heads[inside]])
            allowed = {int(column[v]): row for v, row in self.palettes.items() if column[v] >= 0}
            with suppress(TooFewColorsError):
                return Sampler(part, self.k, allowed=allowed), column
            if attempt == 0:  # if the whole graph is refused too, that names a k that works
                whole = Graph(self.graph.indptr, self.graph.indices, range(self.graph.n))
                Sampler(whole, self.k, allowed=self.palettes)
            left = np.random.RandomState(attempt).permutation(left)  # a stream that numpy froze
        raise TooFewColorsError(
            f"At k = {self.k}, a part of the graph does not coalesce. Use a larger k."
        )


class Ratio:
    """The running mean of a stage's product of free colors, in units of a typical product."""

    def __init__(self, problem: Problem, stage: Stage) -> None:
        self._problem, self._stage, k = problem, stage, problem.k
        rows = [problem.palettes.get(v, []) for v in stage.vertices]
        sizes = np.array([len(row) or k for row in rows])
        degrees = np.array([len(around) for around in stage.neighborhoods])
        self._bounds = np.concatenate([[0], degrees.cumsum()])
        self._palette_bounds = np.cumsum([0, *map(len, rows)])
        self._palettes = np.array([color for row in rows for color in row], np.int64)
        self._typical = np.maximum(sizes * (1 - 1 / k) ** degrees, 1)
        self._one_color = 1 / max(int((sizes - degrees).min()), 1)  # the most that one can change
        self._kept: tuple[Sampler, NDArray[np.int64]] | None = None
        self.cost = float(10 + (problem.graph.degrees[problem.removed[stage.gone :]] + 1).sum())
        self.drawn = 0
        self.forget()

    def forget(self) -> None:
        self.size, self._sum, self._squares = 0, 0.0, 0.0  # of product − 1, to keep its digits

    @property
    def spread(self) -> float:
        """The product's relative variance; infinite while every product has been 0.

        With many colors, neighbors may never coincide in the samples. So it counts in two more
        samples with one free color more, as Agresti and Coull do for a proportion.
        """
        mean = self._sum / self.size
        if mean <= -1:
            return math.inf
        variance = max(self._squares - self._sum * mean, 0) / (self.size - 1)
        return variance / (1 + mean) ** 2 + 2 * self._one_color**2 / self.size

    @property
    def log_mean(self) -> float:
        bias = -self.spread / (2 * self.size)  # of the logarithm of a mean
        return math.log1p(self._sum / self.size) + float(np.log(self._typical).sum()) - bias

    def draw(self, size: int) -> Iterator[int]:
        """Add that many samples, yielding the size of each batch. Batches ignore the threads."""
        problem, stage = self._problem, self._stage
        sampler, column = built = self._kept or problem.sampler_after(stage)
        self._kept = built if problem.keeps_samplers else None
        members = column[np.concatenate(stage.neighborhoods)]
        arrays = members, self._bounds, self._palettes, self._palette_bounds, self._typical
        taken, rows = np.zeros(problem.k, np.uint8), max(_BATCH_CELLS // sampler.graph.n, 32)
        seed = problem.seed << 32 | stage.number
        for first in range(0, size, rows):
            count = min(rows, size - first)
            draws = sampler.sample(count, seed=seed, threads=problem.threads, start=self.drawn)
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
