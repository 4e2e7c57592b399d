"""The test `conditional`: given the rest, is a vertex's color uniform over its free colors?

Each vertex's own color is set against decoys (see contests.py). The score of color c at vertex v is
the number of two-step walks from v to a later vertex of color c. A contest is a vertex whose four
candidates do not all score alike.
"""

import math

import numpy as np
from numpy.typing import NDArray

from perfexp.checks import tails
from perfexp.checks.contests import (
    CANDIDATES,
    ExcessBound,
    Setting,
    chosen_runs,
    draw_decoys,
    setting_of,
)
from perfexp.checks.definition import Runs, StatisticalTest
from perfexp.checks.design import MAX_BINS, Design
from perfexp.checks.intervals import ratio_interval, ratio_sums
from perfexp.checks.sums import OPTIONAL, Sums, exact_sum
from perfexp.checks.verdicts import MIN_SAMPLES, UNIFORMITY, Result, too_few
from perfexp.compiling.decorators import inlined, kernel
from perfexp.graphs.graph import Graph

_MIN_CONTESTS = 100
_SQUARED_VARIANCES = f"{OPTIONAL}conditional.squared_variances"
_RATIO = f"{OPTIONAL}conditional.ratio"
_TOTALS = (
    *("conditional.own", "conditional.decoys", "conditional.variance", "conditional.contests"),
    _SQUARED_VARIANCES,
)
_USUAL_VARIANCE = 8  # of one vertex in one run


def has_open_walks(graph: Graph) -> bool:
    """Whether some two-step walk joins vertices that are not neighbors.

    That is false only for disjoint cliques, in which every free color scores 0.
    """
    ends, other_ends = graph.edges()
    least = np.arange(graph.n)  # of each vertex and its neighbors
    linked = graph.degrees > 0
    least[linked] = np.minimum(least[linked], graph.indices[graph.indptr[:-1][linked]])
    closed = np.array_equal(least[ends], least[other_ends])
    return not (closed and np.array_equal(np.bincount(least)[least], graph.degrees + 1))


def _tally(runs: Runs) -> Sums:
    chosen = chosen_runs(runs)
    totals = _contests(setting_of(runs), runs.colors, chosen, runs.start)
    own, decoys = totals[:2].astype(np.int64)
    ratio = ratio_sums(chosen, (CANDIDATES - 1) * own, decoys)
    sums = {name: exact_sum(total) for name, total in zip(_TOTALS, totals, strict=True)}
    return sums | {"conditional.runs": len(chosen), _RATIO: ratio}


def _result(design: Design, sums: Sums, samples: int, level: float) -> Result:
    """`estimate` is the relative excess of same-colored pairs two steps apart."""
    runs = sums["conditional.runs"]
    own, decoys, variance, contests = (sums[name] for name in _TOTALS[:4])
    if runs < MIN_SAMPLES:
        return too_few("conditional", runs)
    if contests < _MIN_CONTESTS:
        return too_few("conditional", runs, "more samples, or vertices with more free colors")
    excess = (CANDIDATES - 1) * own - decoys
    statistic, estimate = excess**2 / variance, excess / max(decoys, 1)
    squared_variances = sums.get(_SQUARED_VARIANCES, math.inf)
    bound = ExcessBound(variance, squared_variances, _USUAL_VARIANCE * design.n * runs)
    typical_win = math.sqrt((CANDIDATES - 1) * variance / contests)
    low, high = ratio_interval(sums.get(_RATIO), typical_win, typical_win)
    return Result(
        "conditional",
        runs,
        statistic,
        1,
        tails.p_value(tails.chi_squared_tail(statistic, 1), lambda: bound.log_tail(excess)),
        detectable=bound.detectable(level) / max(decoys, 1),
        estimate=estimate,
        low=float(np.maximum(low, 0)) - 1,
        high=high - 1,
        detail=f"vertices two steps apart share a color{design.modulus} "
        f"{abs(estimate):.2%} {'more' if excess > 0 else 'less'} often than expected",
    )


@kernel
def _contests(setting: Setting, colors: NDArray, runs: NDArray, start: int) -> NDArray[np.float64]:
    """The `_TOTALS` of each run, in O(n + m) per run."""
    graph, totals = setting.graph, np.zeros((len(_TOTALS), len(runs)))
    candidates = np.zeros((graph.n, CANDIDATES + 1), np.uint32)
    scores, later = np.zeros((graph.n, CANDIDATES), np.int32), np.zeros(MAX_BINS, np.int32)
    for i in range(len(runs)):
        draw_decoys(setting, colors[runs[i] - start], runs[i], candidates)
        _score(graph.indptr, graph.indices, candidates, scores, later)
        _add_up(scores, totals[:, i])
    return totals


@inlined
def _score(
    indptr: NDArray, indices: NDArray, candidates: NDArray, scores: NDArray, later: NDArray
) -> None:
    """Count the walks by their middle vertex, whose neighbors are taken from last to first."""
    for middle in range(len(scores)):
        first, end = np.int64(indptr[middle]), np.int64(indptr[middle + 1])
        for arc in range(end - 1, first - 1, -1):
            v = indices[np.uint32(arc)]
            own, a, b, c = candidates[v, 0], candidates[v, 1], candidates[v, 2], candidates[v, 3]
            walks = later[own], later[a], later[b], later[c]  # all read before any is written
            later[own] = walks[0] + 1
            scores[v, 0] += walks[0]
            scores[v, 1] += walks[1]
            scores[v, 2] += walks[2]
            scores[v, 3] += walks[3]
        for arc in range(first, end):
            later[candidates[indices[np.uint32(arc)], 0]] = 0


@inlined
def _add_up(scores: NDArray, totals: NDArray) -> None:
    """Fill in a run's `_TOTALS`, and clear the scores."""
    own = decoys = variance = contests = squared_variances = 0.0
    for v in range(len(scores)):
        mine, lead, squares = float(scores[v, 0]), 0.0, 0.0
        for j in range(CANDIDATES):
            lead += scores[v, j] - mine
            squares += (scores[v, j] - mine) ** 2
            scores[v, j] = 0
        own += mine
        decoys += lead + (CANDIDATES - 1) * mine
        step_variance = CANDIDATES * squares - lead**2
        variance += step_variance
        squared_variances += step_variance**2
        contests += squares > 0
    totals[0], totals[1], totals[2], totals[3] = own, decoys, variance, contests
    totals[4] = squared_variances


TEST = StatisticalTest(
    "conditional",
    UNIFORMITY,
    fault="Given the other vertices, a vertex's color is not uniform over its free colors",
    assumes_colors_alike=False,
    tally=_tally,
    result=_result,
    applies=lambda design: design.has_open_walks and design.has_a_choice,
    is_joint=True,
)
