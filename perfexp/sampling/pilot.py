"""Finds a block length for `adaptive` from trial blocks, on randomness that no sample uses.

Its effort is counted in work and never in seconds, so its answer is the same on every machine.
"""

import math
from fractions import Fraction
from typing import NamedTuple

from perfexp.sampling.chain import ADAPTIVE, Chain
from perfexp.sampling.lists.interface import list_sizes
from perfexp.sampling.phases import COLLAPSE, SWEEP, run_phase
from perfexp.sampling.schedule import Schedule
from perfexp.sampling.stages import start_block
from perfexp.sampling.streams import derive_key

# A unit of work is about one visit to a neighbor.
_WORK_PER_COLOR = 8  # to draw one more color into a list, and to read it
_TRIALS_WORK = 4_000_000  # no further trial starts after this much
_PATIENCE_WORK = 40_000_000  # a trial stalls after this much without progress
_PIECE_WORK = 2_000_000  # between returns to Python, where Ctrl-C is heard
_MOST_TRIALS = 16
_LUCKY_SWEEPS = 40  # so slow a trial may have been a fluke, and earns more trials
_LEAST_PATIENCE, _MOST_PATIENCE = 4, 400  # in sweeps
_PROGRESS = 0.97  # the spare colors must fall below this share of their last record


class _Progress(NamedTuple):
    coalesced: bool
    sweeps: int
    work: int


def coalescence_times(schedule: Schedule) -> list[int]:
    """The sweeps that each trial took to coalesce; none if most trials stalled."""
    chain, spent, stalled = schedule.new_chain(), 0, 0
    times: list[int] = []
    for number in range(_MOST_TRIALS):
        trial = _run_trial(chain, number)
        times += [trial.sweeps] if trial.coalesced else []
        stalled += not trial.coalesced
        spent += trial.work
        budget = _TRIALS_WORK * (10 if max(times, default=0) > _LUCKY_SWEEPS else 1)
        if spent > budget or stalled > len(times) + 2:
            break
    return times if len(times) >= stalled else []


def enough_sweeps(times: list[int]) -> int:
    """Somewhat above the mean: the last sweeps are cheap, while a failed block runs twice."""
    return math.ceil(Fraction(115 * sum(times), 100 * len(times))) + 1


def _run_trial(chain: Chain, number: int) -> _Progress:
    n, visits = chain.graph.n, chain.graph.n + len(chain.graph.indices)
    start_block(chain, derive_key("pilot"), number, 1)
    _run_in_pieces(chain, COLLAPSE, visits)
    now = progress = _Progress(False, 0, 4 * visits)
    record = float("inf")
    while spare := int(list_sizes(chain.lists, n).sum()) - n:
        if spare < _PROGRESS * record:
            record, progress = spare, now
        waited, wasted = now.sweeps - progress.sweeps, now.work - progress.work
        if waited >= (_LEAST_PATIENCE if wasted > _PATIENCE_WORK else _MOST_PATIENCE):
            return now
        _run_in_pieces(chain, SWEEP, visits)
        now = _Progress(False, now.sweeps + 1, now.work + visits + _WORK_PER_COLOR * spare)
    return now._replace(coalesced=True)


def _run_in_pieces(chain: Chain, phase: int, visits: int) -> None:
    n = chain.graph.n
    piece = max(_PIECE_WORK * n // max(visits, 1), 1)
    for first in range(0, n, piece):
        run_phase(chain, phase, ADAPTIVE, first, min(first + piece, n), False)
