"""Chooses what `marginal` sums out, and its sweeps, from trial blocks that no sample uses.

Its effort is counted in work and never in seconds, so its answer is the same on every machine.
Samples depend on that answer, so no number here may change.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from perfexp.compiling.bits import WIDTHS
from perfexp.compiling.decorators import kernel
from perfexp.compiling.machine import as_int
from perfexp.graphs.graph import Graph
from perfexp.sampling.coloring import neighbors_of
from perfexp.sampling.lists.interface import list_sizes
from perfexp.sampling.marginal.arrays import Arrays
from perfexp.sampling.marginal.block import MarginalChain, advance
from perfexp.sampling.marginal.plan import MarginalPlan
from perfexp.sampling.marginal.summed import independent_set
from perfexp.sampling.palettes import Palettes
from perfexp.sampling.problem import NoColoringError
from perfexp.sampling.streams import LISTS, derive_key, start_stream

# A unit of work is about one visit to a neighbor.
_TRIALS_WORK = 20_000_000  # no further trial starts after this much
_PATIENCE_WORK = 40_000_000  # a trial stalls after this much without progress
_PIECE_WORK = 2_000_000  # between returns to Python, where Ctrl-C is heard
_MOST_TRIALS = 16
_LEAST_PATIENCE, _MOST_PATIENCE = 3, 300  # in sweeps
_PROGRESS = 0.97  # the spare colors must fall below this share of their last record
_FEW_SPARE = 20  # from here on, the time to coalesce is mostly luck
_LONG_LISTS = 16  # on average; a large graph whose lists are longer is given up
_MOST_SUMMED_DEGREE = 256  # summing a vertex out costs the square of its degree
_FEW_SWEEPS = 8  # summing out is not tried if it could pay only with fewer than these


class _Coalescence(NamedTuple):
    sweeps: int
    last_sweeps: int  # those that began with few spare colors


def piloted_plan(graph: Graph, k: int, palettes: Palettes) -> MarginalPlan | None:
    """The cheaper of the plans that coalesce: with no vertex summed out, or with many.

    Raises:
        NoColoringError: a trial proved that there is no proper coloring.
    """
    sizes, degrees = palettes.sizes(k), graph.degrees.astype(np.int64)
    eligible = (sizes > degrees) & (degrees <= _MOST_SUMMED_DEGREE)
    if k > max(WIDTHS):
        eligible &= ~palettes.restricted
    best = None
    # With nothing summed out, it takes more than twice as many colors as neighbors.
    if not eligible.any() or (degrees * np.minimum(sizes - 2 * degrees, degrees)).sum() >= 0:
        best = _with_sweeps(MarginalPlan.summing_out(np.zeros_like(eligible), graph, k, palettes))
    # A sweep with vertices summed out is at least three times the work of one without.
    if not eligible.any() or (best and best.sweeps <= 3 * _FEW_SWEEPS):
        return best
    summing = MarginalPlan.summing_out(independent_set(graph, eligible), graph, k, palettes)
    plans = [plan for plan in (best, _with_sweeps(summing)) if plan]
    return min(plans, key=lambda plan: plan.sweeps * sweep_work(plan), default=None)


def _with_sweeps(plan: MarginalPlan) -> MarginalPlan | None:
    """Enough sweeps that few blocks fail, since a failed block runs twice. None if trials stall."""
    chain, work, spent, stalled = plan.new_chain(), sweep_work(plan), 0, 0
    trials: list[_Coalescence] = []
    for number in range(_MOST_TRIALS):
        start_stream(chain.stream, derive_key("marginal pilot"), number, 1, LISTS)
        if trial := _run_trial(plan, chain, work):
            trials.append(trial)
        elif (stalled := stalled + 1) > len(trials):
            return None
        spent += work * (trial.sweeps + 1 if trial else _MOST_PATIENCE)
        if spent > _TRIALS_WORK:
            break
    return replace(plan, sweeps=_enough_sweeps(trials))


def _enough_sweeps(trials: list[_Coalescence]) -> int:
    """The mean, and a margin for its spread, the last lists to settle, and having few trials."""
    count, (sweeps, last_sweeps) = len(trials), map(sum, zip(*trials, strict=True))
    spread = math.sqrt(count * sum(trial.sweeps**2 for trial in trials) - sweeps**2)
    return round((sweeps + spread + 0.6 * last_sweeps + sweeps / (6 * count)) / count)


def _run_trial(plan: MarginalPlan, chain: MarginalChain, work: int) -> _Coalescence | None:
    advance(chain, 0, plan.kept)
    sweeps = last_sweeps = record_sweep = wasted = 0
    record = float("inf")
    while spare := int(list_sizes(chain.scales.lists, plan.kept).sum()) - plan.kept:
        if spare < _PROGRESS * record:
            record, record_sweep, wasted = spare, sweeps, 0
        patience = _LEAST_PATIENCE if wasted > _PATIENCE_WORK else _MOST_PATIENCE
        if sweeps - record_sweep >= max(record_sweep, patience):
            return None
        sweeps, last_sweeps = sweeps + 1, last_sweeps + (spare <= _FEW_SPARE)
        if not _sweep_in_pieces(plan, chain, sweeps, work):
            return None
        wasted += max(work, _reading_work(plan, chain))
    if _has_clash(chain):
        raise NoColoringError  # the block would have taken a proper coloring to a proper one
    return _Coalescence(sweeps, last_sweeps)


def _sweep_in_pieces(plan: MarginalPlan, chain: MarginalChain, sweep: int, work: int) -> bool:
    """False if the lists grow too long to read."""
    kept = plan.kept
    piece = -(-kept // min(8 * (work // _PIECE_WORK) + 1, 64))
    for first in range(sweep * kept, (sweep + 1) * kept, piece):
        advance(chain, first, min(first + piece, (sweep + 1) * kept))
        if _reading_work(plan, chain) > _LONG_LISTS * work + _PATIENCE_WORK:
            return False
    return True


def _reading_work(plan: MarginalPlan, chain: MarginalChain) -> int:
    """The colors that a sweep would read one by one, with the lists as they are now."""
    lists = chain.scales.lists
    return int(plan.readings @ lists.lengths) if isinstance(lists, Arrays) else 0


def sweep_work(plan: MarginalPlan) -> int:
    degrees, slots = plan.graph.degrees.astype(np.int64), min(plan.k, max(WIDTHS))
    kept, summed = degrees[: plan.kept], degrees[plan.kept :]
    if len(summed) == 0 and plan.k == slots:
        return int((8 + kept).sum())
    return int((32 + slots + 4 * kept).sum() + (summed * (8 + slots // 4 + summed)).sum())


@kernel
def _has_clash(chain: MarginalChain) -> bool:
    lists = chain.scales.lists
    for v in range(chain.kept):
        for w in neighbors_of(chain.graph, v):
            if w < v and lists.only_color(v) == lists.only_color(as_int(w)):
                return True
    return False
