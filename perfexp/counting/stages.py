"""Taking a graph apart, a few vertices at a time, so that its colorings can be estimated.

For an independent set I, Z(G)/Z(G − I) is the mean, over uniform colorings of G − I, of the
product over I of the number of free colors. One set of samples thus serves many vertices.
"""

import heapq
import math
from collections import defaultdict
from dataclasses import dataclass

from perfexp.counting.remainder import Remainder

# A stage's product is close to log-normal. Its mean is easy to estimate only while the deviation
# of its logarithm stays small, even if all its factors rise and fall together.
_MAX_DEVIATION = 1.0
# Two hubs seldom share a color, but then all their common neighbors gain one. So that no such rare
# event carries the mean, one vertex's color may move the product's logarithm by this at most.
_MAX_LOAD = 0.5


@dataclass(frozen=True)
class Removal:
    """A stage's independent set. What is left after it is `Remainder.removed[gone:]`."""

    number: int
    gone: int
    vertices: list[int]
    neighborhoods: list[list[int]]  # of each of its vertices, in that graph
    load: float  # about the most that one vertex's color can move the product's logarithm


def dismantle(rest: Remainder) -> tuple[list[int], list[Removal]]:
    """Remove every vertex, the steadiest factors first. Returns the constant ones, and stages."""
    factors: list[int] = []
    stages: list[Removal] = []
    queue: list[tuple[float, int, int]] = []  # a heap of (deviation, vertex, degree), some stale
    while True:
        factors += rest.remove_constant_factors()
        if not rest.neighbors:
            return factors, stages
        # A fixed vertex stays to the last: the chance that its color is free can be tiny.
        for v in rest.tested - rest.fixed.keys():
            heapq.heappush(queue, (_deviation(rest, v), v, len(rest.neighbors[v])))
        rest.tested.clear()
        chosen, load = _independent_set(rest, queue)
        neighborhoods = [sorted(rest.neighbors[v]) for v in chosen]
        for v in chosen:
            rest.remove(v)
        stages.append(Removal(len(stages), len(rest.removed), chosen, neighborhoods, load))


def _independent_set(
    rest: Remainder, queue: list[tuple[float, int, int]]
) -> tuple[list[int], float]:
    chosen: list[int] = []
    barred: set[int] = set()
    total, loads = 0.0, defaultdict[int, float](float)
    while queue:
        deviation, v, degree = queue[0]
        if v not in barred and len(rest.neighbors.get(v, ())) == degree:
            total += deviation
            one_color = 1 / max(rest.palette_size(v) - degree, 1)
            load = max((loads.get(w, 0) for w in rest.neighbors[v]), default=0)
            if total > max(_MAX_DEVIATION, deviation) or (load and load + one_color > _MAX_LOAD):
                break
            for w in rest.neighbors[v]:
                loads[w] += one_color
            chosen.append(v)
            barred |= rest.neighbors[v] | {v}  # they come back with their new degrees
        heapq.heappop(queue)
    return chosen, max(loads.values(), default=0)


def _deviation(rest: Remainder, v: int) -> float:
    """About that of the logarithm of the number of colors free at v."""
    around, k = rest.neighbors[v], rest.palette_size(v)
    degree = len(around)
    if v in rest.palettes or not rest.palettes.keys().isdisjoint(around):
        variance = degree / 4  # at worst, each neighbor takes away a color half the time
    else:
        variance = degree * (degree - 1) / (2 * k)  # as neighbors' colors coincide
    return math.sqrt(variance) / k * math.exp(min(degree / max(k - 0.5, 0.5), 50))
