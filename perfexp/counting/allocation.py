"""Counting by stages, after Jerrum, Valiant and Vazirani, and how many samples each one gets."""

import math

import numpy as np
from scipy import special

from perfexp.counting.ratio import Ratio, Subgraphs
from perfexp.counting.remainder import Remainder
from perfexp.counting.result import Count, Progress, Request, affordable
from perfexp.counting.stages import dismantle
from perfexp.sampling.problem import NoColoringError, OutOfReachError, Problem

_KEPT_SIZE = 5_000_000  # vertices and edges in all the stages' samplers together
# A stage's samples, times its relative variance where that exceeds 1, as for a rare event.
_PILOT_SAMPLES, _MIN_SAMPLES = 200, 400
_LONGEST_PILOT = 100_000
SPARE = 1.1  # samples beyond the plan, so that a top-up is seldom needed
_LEAST_TOP_UP = 0.1


def count_by_stages(problem: Problem, request: Request) -> Count:
    """Raises OutOfReachError if a stage cannot be sampled, or hardly ever leaves a color free."""
    graph, rest = problem.graph, Remainder(problem)
    factors, stages = dismantle(rest)
    if 0 in factors:
        raise NoColoringError
    is_small = len(stages) * (graph.n + graph.m) <= _KEPT_SIZE
    subgraphs = Subgraphs(problem, np.array(rest.removed), request, is_small)
    ratios = [Ratio(subgraphs, stage, rest.palettes) for stage in stages]
    z = -float(special.ndtri((1 - request.confidence) / 2))
    _sample_until((request.margin / max(z, 0.1)) ** 2, ratios, request.show)
    log = math.fsum([*map(math.log, factors), *(ratio.log_mean for ratio in ratios)])
    margin, samples = z * math.sqrt(_variance(ratios)), sum(ratio.drawn for ratio in ratios)
    return Count.estimated(log, margin, margin, samples, "normal" if ratios else "exact", request)


def _sample_until(allowed: float, ratios: list[Ratio], show: Progress) -> None:
    """Sample until the variance of the count's logarithm is within `allowed`."""
    done = total = 0.0

    def draw(ratio: Ratio, size: int) -> None:
        nonlocal done
        for drawn in ratio.draw(size):
            done += ratio.cost * drawn
            show(done, total)

    total = (_PILOT_SAMPLES + _MIN_SAMPLES) * sum(ratio.cost for ratio in ratios)
    for ratio in ratios:
        draw(ratio, _PILOT_SAMPLES)
        while ratio.size < _PILOT_SAMPLES * ratio.spread / 4:
            if ratio.size > _LONGEST_PILOT:
                raise OutOfReachError
            total += ratio.cost * ratio.size
            draw(ratio, ratio.size)
    sizes = _neyman_sizes(ratios, allowed)
    for ratio in ratios:
        ratio.forget()  # samples that chose how many to draw would bias the mean
    while True:
        affordable(sum(sizes))
        total = done + sum(ratio.cost * size for ratio, size in zip(ratios, sizes, strict=True))
        for ratio, size in zip(ratios, sizes, strict=True):
            draw(ratio, size)
        if (excess := _variance(ratios) / allowed - 1) <= 0:
            return
        # All stages grow alike. Were each to grow by its own variance, which is tied to its mean,
        # each would be biased a little, and over hundreds of stages that adds up.
        sizes = [math.ceil(ratio.size * (excess + _LEAST_TOP_UP)) for ratio in ratios]


def _variance(ratios: list[Ratio]) -> float:
    """That of the logarithm of their product."""
    return sum(ratio.spread / ratio.size for ratio in ratios)


def _neyman_sizes(ratios: list[Ratio], allowed: float) -> list[int]:
    """The least work that brings the variance down to `allowed`."""
    scale = SPARE * sum(math.sqrt(r.spread * r.cost) for r in ratios) / max(allowed, 1e-100)
    return [
        math.ceil(max(scale * math.sqrt(r.spread / r.cost), _MIN_SAMPLES * max(r.spread, 1)))
        for r in ratios
    ]
