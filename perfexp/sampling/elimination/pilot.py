"""Chooses the order and the tables' size, from trials that no sample uses.

Its effort is counted in work and never in seconds, so its answer is the same on every machine.
Samples depend on that answer, so no number here may change. Work is about a nanosecond.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from perfexp.output.progress import late_progress_bar
from perfexp.output.wording import counted
from perfexp.sampling.elimination.core import Core
from perfexp.sampling.elimination.laws import Laws, Part
from perfexp.sampling.elimination.layout import Layout
from perfexp.sampling.elimination.orders import least_reach_first
from perfexp.sampling.elimination.shapes import TooManyRowsError
from perfexp.sampling.elimination.steps import Elimination
from perfexp.sampling.elimination.tables import DECIMALS, UNIT
from perfexp.sampling.elimination.trials import Trials
from perfexp.sampling.problem import OutOfReachError, Problem
from perfexp.sampling.streams import derive_key

SECOND = 10**9
PATIENCE = 30 * SECOND  # for all the set-up
MOST_TRIALS = 50_000  # for a sample, so that hardly any run meets `max_blocks`
MOST_VERTICES = 500_000  # that need tables
LADDER = tuple(1000 * 4**rung for rung in range(6))

_ORDERS = (0, 5, 24)  # values of a layout's `small`
_MOST_BYTES = 900 * 2**20
_MOST_WASTE = 4 * SECOND  # on the rejected trials of a sample
_SAMPLES = 10_000  # larger tables must pay for themselves in so many
_LARGE, _SMALL_REST = 20_000, 2000  # vertices
_RUNG_WORK = 3.5  # the next rung multiplies the work and the memory by about this
_BEST_LUCK, _WORST_LUCK = 0.55, 0.9  # and, we hope, the loss by a number between these
NATS = 0.6931471805599453 / UNIT  # in a unit of the tables
_HOPELESS_SLACK = 200


class Attempt(NamedTuple):
    """Tables of some order and size, and what trials showed of them."""

    laws: Laws
    rows: int
    work: int
    bytes: int
    losses: list[float]  # by part; infinite if every trial failed

    @property
    def trials(self) -> list[float]:
        return [_exp(loss) for loss in self.losses]

    def sample_work(self, share_of_loss: float = 1) -> float:
        pairs = zip(self.laws.parts, self.losses, strict=True)
        drawn = math.fsum(len(part.vertices) * _exp(share_of_loss * loss) for part, loss in pairs)
        return drawn * self.laws.vertex_work + 30 * len(self.laws.vertices)

    def is_in_reach(self, share_of_loss: float = 1) -> bool:
        waste = self.sample_work(share_of_loss) - self.sample_work(0)
        most = _exp(share_of_loss * max(self.losses, default=0))
        return most <= MOST_TRIALS and waste <= _MOST_WASTE


class _GivenUpError(Exception):
    """On these tables."""


class _InterruptedError(Exception):
    """A caller's limit on the work has been reached."""


class Pilot:
    def __init__(self, problem: Problem, rows: int | None = None) -> None:
        self._problem, self._rows, self._limit, self.work = problem, rows, math.inf, 0
        self._obstacle = "its tables would take too long to make"  # if there are none at all
        self._least_slack = math.inf  # among the orders that were given up

    def best(self, *, enough: float = math.inf, limit: float = math.inf) -> Attempt:
        """Tables that bring a sample into reach, or `OutOfReachError`."""
        best = self.latest(lambda found: found.is_in_reach() and self.work >= enough, limit)
        if not best.is_in_reach():
            loss, tables = max(best.losses), f"with tables of {counted(best.rows, 'row')}"
            trials = f"a sample would take about 10^{loss / math.log(10):,.0f} trials"
            failed = "every trial ran out of colors"
            raise OutOfReachError(f"{tables}, {failed if loss == math.inf else trials}")
        return best

    def latest(self, will_do: Callable[[Attempt], bool], limit: float = math.inf) -> Attempt:
        """The first attempt that will do, or else the last before the work reached its limit.

        Stopping early changes no step before it, so what is in reach then is in reach in the end.
        """
        best, self._limit, self._core = None, limit, Core.of(self._problem)
        with suppress(_InterruptedError), late_progress_bar("Setting up") as self._show:
            for best in self._attempts():
                if will_do(best):
                    break
        if best is None:
            raise OutOfReachError(self._obstacle)
        return best

    def _attempts(self) -> Iterator[Attempt]:
        """Ever better ones, up the ladder for as long as that seems worth the work."""
        rows, layouts, best, before = self._rows, self._layouts(), None, 0
        ladder = sorted({min(rows, LADDER[0]), rows}) if rows else LADDER
        for rung, size in enumerate(ladder):
            if not (tried := list(self._build_each(layouts, size))):
                return
            latest = self._measure(*min(tried, key=lambda built: built[0].log_bound), size)
            # An order that is behind may yet need no cut, so it stays while it is cheap.
            layouts = [laws.layout for laws, work, _ in tried if work < SECOND / 10]
            layouts += [latest.laws.layout] * (latest.laws.layout not in layouts)
            if size == rows or not latest.laws.has_cut:
                yield latest
                return
            luck = _luck(before, latest) if rung else _BEST_LUCK
            before = latest.laws.log_bound
            if not rows and not (best and _is_better(best, latest)):
                yield (best := latest)
            if not rows and not self._climbs(latest, len(ladder) - 1 - rung, luck):
                return
            del tried, latest  # the next tables need the room

    def _layouts(self) -> list[Layout]:
        """On a large graph only one: least reach first if that leaves little, and else a front."""
        orders: tuple[int, ...] = _ORDERS
        if self._core.size > MOST_VERTICES:
            self._obstacle = f"over {MOST_VERTICES:,} vertices would need tables"
            return []
        if self._core.size > _LARGE:
            orders = (5 * (len(least_reach_first(self._core.neighbors, 5)[1]) <= _SMALL_REST),)
        edges = sum(map(len, self._core.neighbors.values()))
        self.work += len(orders) * 2000 * (edges + 4 * self._core.size)
        if self.work > min(PATIENCE, self._limit):
            return []
        layouts = [Layout(self._core, small) for small in orders]
        return list({layout.number.tobytes(): layout for layout in layouts}.values())

    def _build_each(self, layouts: list[Layout], rows: int) -> Iterator[tuple[Laws, int, int]]:
        for layout in layouts:
            with suppress(_GivenUpError, TooManyRowsError):
                yield (built := self._build(layout, rows))
                if not built[0].has_cut:
                    return

    def _build(self, layout: Layout, rows: int) -> tuple[Laws, int, int]:
        elimination, before = Elimination(layout, rows), self.work

        def watch(done: float) -> None:
            self.work = before + elimination.work
            self._show(done, 1, f"tables of {rows:,} rows")
            if self.work > self._limit:
                raise _InterruptedError
            if elimination.bytes > _MOST_BYTES:
                self._obstacle = f"tables of {rows:,} rows need too much memory"
            elif elimination.work > SECOND / 2 and elimination.slack > _HOPELESS_SLACK * done:
                self._least_slack = min(self._least_slack, elimination.slack / done)
                trials = f"roughly 10^{0.3 * self._least_slack:,.0f}"
                self._obstacle = f"by its first tables, a sample would take {trials} trials"
            elif self.work <= PATIENCE:
                return
            raise _GivenUpError

        return elimination.run(watch), elimination.work, elimination.bytes

    def _measure(self, laws: Laws, work: int, size: int, rows: int) -> Attempt:
        trials = Trials(laws, np.zeros(1, np.uint8))
        count = max(min(2**19 // (self._core.size + 1), 2**14, 2**26 // laws.layout.k), 256)
        losses = [_loss(trials, part, count) if part.has_cut else 0 for part in laws.parts]
        self.work += count * self._core.size * laws.vertex_work * laws.has_cut
        return Attempt(laws, rows, work, size, losses)

    def _climbs(self, attempt: Attempt, rungs: int, luck: float) -> bool:
        """Whether larger tables could bring a sample into reach, or save more than they cost."""
        steps = min(attempt.work / 2, 40_000 * self._core.size)  # this does not grow with rows
        work, size, spent, share = attempt.work - steps, 1.0 * attempt.bytes, 1.0 * self.work, 1.0
        for _ in range(rungs):
            work, size = work * _RUNG_WORK, size * _RUNG_WORK
            if (spent := spent + steps + work) > PATIENCE or size > _MOST_BYTES:
                break
            share *= luck
            if attempt.is_in_reach():
                saved = attempt.sample_work() - 1.1 * attempt.sample_work(_BEST_LUCK)
                return _SAMPLES * saved > steps + work + size**2 / 2**25  # memory has a price
            if attempt.is_in_reach(share) or (math.inf in attempt.losses and spent < 4 * SECOND):
                return True
        # The first rung overstates how fast the work grows, so a fair chance earns a second.
        is_first = attempt.rows == LADDER[0] and not attempt.is_in_reach()
        return is_first and attempt.is_in_reach(_BEST_LUCK**rungs)


def _luck(bound_before: int, latest: Attempt) -> float:
    """What the next rung may leave of the loss: twice as much may go as went at the last one."""
    loss, gain = math.fsum(latest.losses), (bound_before - latest.laws.log_bound) * NATS
    share = loss / (loss + gain) if gain > 0 and loss < math.inf else 1
    return min(max(share * share, _BEST_LUCK), _WORST_LUCK)


def _is_better(earlier: Attempt, later: Attempt) -> bool:
    """Both have the same Z, so U compares them with less noise than their trials would."""
    if not (earlier.is_in_reach() and later.is_in_reach()):
        return earlier.is_in_reach()
    if len(earlier.losses) == len(later.losses) == 1:
        gain = (earlier.laws.log_bound - later.laws.log_bound) * NATS
        return earlier.laws.vertex_work * _exp(gain) <= later.laws.vertex_work
    return earlier.sample_work() <= later.sample_work()


def _loss(trials: Trials, part: Part, count: int) -> float:
    """The mean of 1/(U·q) estimates e^−loss, long before any trial is accepted."""
    numbers, powers = trials.many(part, derive_key("elimination pilot"), 0, count)
    if not numbers.any():
        return math.inf
    top = int(powers[numbers > 0].max())
    mean = math.fsum(np.ldexp(numbers, (powers - top).clip(-4000, 0).astype(np.int32))) / count
    return max(-float(DECIMALS.ln(Decimal(mean))) - top * UNIT * NATS, 0)


def _exp(loss: float) -> float:
    """A share of 0 of an infinite loss is NaN here, and means one trial."""
    return 1 if math.isnan(loss) else float(DECIMALS.exp(Decimal(min(loss, 600))))
