"""The number of proper colorings: exact where that is quick, and else estimated from samples.

The estimate is the reduction of Jerrum, Valiant and Vazirani, with the stages of `stages.py`.
"""

import math
from collections.abc import Callable
from contextlib import nullcontext
from numbers import Real
from typing import Any

import numpy as np
from scipy import special

from perfexp.counting.allocation import sample_until, variance_of
from perfexp.counting.exact import PATIENT_WORK, QUICK_WORK, count_exactly
from perfexp.counting.ratio import Problem, Ratio
from perfexp.counting.remainder import Remainder
from perfexp.counting.result import ROUNDING, Count
from perfexp.counting.stages import dismantle
from perfexp.errors import (
    MAX_COLORS,
    MAX_THREADS,
    InputError,
    Seed,
    TooFewColorsError,
    seed_or_fresh,
    whole_number,
)
from perfexp.graphs.convert import as_graph
from perfexp.graphs.graph import Graph
from perfexp.output.progress import progress_bar
from perfexp.sampling.palettes import Allowed, Fixed, palettes_of

_KEPT_SIZE = 5_000_000  # vertices and edges in all the stages' samplers together

Progress = Callable[[float, float], None]


def count_colorings(
    graph: Any,
    k: int,
    *,
    fixed: Fixed | None = None,
    allowed: Allowed | None = None,
    exact: bool | None = None,
    rel_error: float = 0.02,
    confidence: float = 0.95,
    seed: Seed | None = None,
    threads: int = 1,
    progress: bool | Progress | None = False,
) -> Count:
    """The number of proper k-colorings: exact for a small graph, else within 1 + rel_error.

    Args:
        graph: anything that `Sampler` takes.
        k: the number of colors. An estimate needs one at which `Sampler(graph, k)` works.
        fixed: {node: color} for vertices whose color is given.
        allowed: {node: colors} for vertices that may take only some colors.
        exact: True tries harder for the exact count, and refuses to estimate. False estimates
            even a small graph.
        rel_error: the time of an estimate grows as 1/rel_error².
        confidence: the chance that `log_interval` holds the true value.
        seed: an estimate depends on it, and not on `threads`. None draws one.
        threads: how many cores sample.
        progress: True for a progress bar, or a function of the work done and the work planned.

    Raises:
        TooFewColorsError: the graph is too large for an exact count, and cannot be sampled.

    >>> import networkx as nx, perfexp
    >>> perfexp.count_colorings(nx.petersen_graph(), 3)
    <Count: exactly 120>
    >>> perfexp.count_colorings(nx.petersen_graph(), 3, fixed={0: 2}).integer
    40
    """
    graph, k = as_graph(graph), whole_number("k", k, 1, MAX_COLORS)
    seed, threads = seed_or_fresh("seed", seed), whole_number("threads", threads, 1, MAX_THREADS)
    confidence, rel_error = _fraction("confidence", confidence), _fraction("rel_error", rel_error)
    if exact not in (None, True, False):
        raise InputError(f"exact must be True, False or None, not {exact!r}.")
    palettes = palettes_of(graph, k, fixed, allowed)

    def exactly(work: int) -> Count | None:
        rest = Remainder(graph, k, palettes)
        factors = list(rest.remove_constant_factors())
        last = 0 if 0 in factors else count_exactly(rest, work)
        return None if last is None else Count.product_of([*factors, last], confidence, seed)

    if count := exactly(PATIENT_WORK if exact else QUICK_WORK if exact is None else 0):
        return count
    if exact:
        raise InputError("The graph is too large for an exact count. Ask for an estimate instead.")
    bar = nullcontext(progress) if callable(progress) else progress_bar("Counting", bool(progress))
    try:
        with bar as show:
            rest = Remainder(graph, k, palettes)
            return _estimate(graph, rest, rel_error, confidence, seed, threads, show)
    except TooFewColorsError:
        if exact is None and (count := exactly(PATIENT_WORK)):
            return count
        raise


def _estimate(
    graph: Graph,
    rest: Remainder,
    rel_error: float,
    confidence: float,
    seed: int,
    threads: int,
    show: Progress,
) -> Count:
    factors, stages = dismantle(rest)
    constant = Count.product_of(factors, confidence, seed)
    if constant.integer == 0:  # a part of the graph has no coloring
        return constant
    is_small = len(stages) * (graph.n + graph.m) <= _KEPT_SIZE
    removed = np.array(rest.removed)
    problem = Problem(graph, rest.k, rest.palettes, removed, seed, threads, is_small)
    ratios = [Ratio(problem, stage) for stage in stages]
    z = -float(special.ndtri((1 - confidence) / 2))
    sample_until((math.log1p(rel_error) / max(z, 0.1)) ** 2, ratios, show)
    log = math.fsum([constant.log_count, *(ratio.log_mean for ratio in ratios)])
    margin = z * math.sqrt(variance_of(ratios)) + ROUNDING * abs(log)
    samples = sum(ratio.drawn for ratio in ratios)
    return Count(log, (log - margin, log + margin), confidence, samples, seed)


def _fraction(name: str, value: object) -> float:
    if isinstance(value, Real) and 0 < float(value) < 1:
        return float(value)
    raise InputError(f"{name} must lie between 0 and 1, not {value!r}. Write 2% as 0.02.")
