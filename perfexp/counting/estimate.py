"""The number of proper colorings: exact where that is quick, and else estimated.

The estimate comes from the weights of trials, and where those scatter, from stages.
"""

import math
from contextlib import nullcontext, suppress
from decimal import Decimal
from typing import Any

from perfexp.counting.allocation import count_by_stages
from perfexp.counting.exact import PATIENT, QUICK, constant_factor, count_exactly
from perfexp.counting.result import Count, Progress, Request
from perfexp.counting.weights import cheapest_weights
from perfexp.errors import (
    MAX_THREADS,
    InputError,
    Seed,
    TooFewColorsError,
    fraction,
    seed_or_fresh,
    whole_number,
)
from perfexp.output.progress import progress_bar
from perfexp.sampling.elimination.core import Core
from perfexp.sampling.elimination.pilot import SECOND
from perfexp.sampling.palettes import Allowed, Fixed
from perfexp.sampling.problem import NoColoringError, OutOfReachError, Problem
from perfexp.sampling.sampler import Sampler

_SHORT_WORK, _LONG_WORK = 60 * SECOND, 10**5 * SECOND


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
    """The number of proper k-colorings: exact where that is quick, else within 1 + rel_error.

    Args:
        graph: anything that `Sampler` takes.
        k: the number of colors. An estimate needs about as many as `Sampler` does.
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
        TooFewColorsError: an exact count is out of reach, and k too small for an estimate.

    >>> import networkx as nx, perfexp
    >>> perfexp.count_colorings(nx.petersen_graph(), 3)
    <Count: exactly 120>
    >>> perfexp.count_colorings(nx.petersen_graph(), 3, fixed={0: 2}).integer
    40
    """
    return count_of(
        Problem.of(graph, k, fixed, allowed), exact, rel_error, confidence, seed, threads, progress
    )


def count_of(
    problem: Problem,
    exact: bool | None = None,
    rel_error: float = 0.02,
    confidence: float = 0.95,
    seed: Seed | None = None,
    threads: int = 1,
    progress: bool | Progress | None = False,
) -> Count:
    seed, threads = seed_or_fresh("seed", seed), whole_number("threads", threads, 1, MAX_THREADS)
    confidence, rel_error = fraction("confidence", confidence), fraction("rel_error", rel_error)
    if exact not in (None, True, False):
        raise InputError(f"exact must be True, False or None, not {exact!r}.")
    bar = nullcontext(progress) if callable(progress) else progress_bar("Counting", bool(progress))
    with bar as show:
        request = Request(math.log1p(rel_error), confidence, seed, threads, show)
        try:
            return _count(problem, exact, request)
        except NoColoringError:
            return Count.of(Decimal(0), request)


def _count(problem: Problem, exact: bool | None, request: Request) -> Count:
    core = Core.of(problem)
    is_scarce = problem.palettes or 3 * problem.k <= 8 * problem.graph.max_degree
    quick = QUICK._replace(sets=PATIENT.sets) if is_scarce else QUICK  # estimates cost more there
    effort = PATIENT if exact else quick if exact is None or not core.size else None
    if effort and (count := count_exactly(core, effort, request.show)) is not None:
        return Count.of(count, request)
    if exact:
        raise InputError("The graph is too large for an exact count. Ask for an estimate instead.")
    if estimate := _estimate(problem, Count.of(constant_factor(core), request).log_count, request):
        return estimate
    if exact is None and (count := count_exactly(core, PATIENT, request.show)) is not None:
        return Count.of(count, request)
    Sampler._of(problem)  # its refusal says what stands in the way, and which k works
    raise TooFewColorsError(
        f"At k = {problem.k} the graph can be sampled but not counted: the trials' weights "
        "scatter, and a part of it does not coalesce. Use a larger k."
    )


def _estimate(problem: Problem, constant: float, request: Request) -> Count | None:
    weights = cheapest_weights(problem, request)
    is_first = weights and (weights.is_steady or weights.work < _SHORT_WORK)
    if weights and is_first and (count := weights.estimate(constant)):
        return count
    with suppress(OutOfReachError):
        return count_by_stages(problem, request)
    return weights.estimate(constant) if weights and weights.work < _LONG_WORK else None
