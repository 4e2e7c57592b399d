"""Estimating a count from trials of `elimination`: their weights have mean Z, and are at most U."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from perfexp.counting.result import Count, Request, affordable
from perfexp.sampling.elimination.pilot import NATS, SECOND, Attempt, Pilot
from perfexp.sampling.elimination.trials import Trials
from perfexp.sampling.problem import NoColoringError, OutOfReachError, Problem
from perfexp.sampling.streams import derive_key

_LADDER = (1000, 8000, 64_000)
_LEAST_TRIALS = 1000  # times the weights' relative variance, where that is above 1
_MOST_SPREAD = 9  # beyond this relative variance, a few trials carry the mean
_LATTICE_DEGREE = 8  # a vertex with more neighbors than this and than k is a hub
_CHEAP = SECOND // 2
_SPARE = 1.2  # trials beyond the plan, so that a second round is seldom needed


class _Round(NamedTuple):
    """Some trials' weights, by part."""

    trials: int
    losses: NDArray[np.float64]  # ln(U / their mean); infinite if all failed
    spreads: NDArray[np.float64]  # their relative variance

    def margins(self, trials: float, risk: float, is_proved: bool) -> tuple[float, float]:
        """How far ln Z may lie below and above its estimate, had there been so many trials."""
        if not is_proved:  # with two more weights, for rare ones that were not seen
            variance = (self.spreads.sum() + 2 / trials) / trials
            return (margin := -special.ndtri(risk / 2) * math.sqrt(variance)), margin
        # Maurer and Pontil's empirical Bernstein bound, for each side of each part.
        log, ranges = math.log(4 * len(self.losses) / risk), np.exp(self.losses.clip(max=100))
        errors = np.sqrt(2 * self.spreads * log / trials) + 7 * log * ranges / (3 * (trials - 1))
        return -np.log1p(-errors).sum() if errors.max() < 1 else math.inf, np.log1p(errors).sum()

    def trials_for(self, request: Request, risk: float, is_proved: bool) -> int:
        trials: float = _LEAST_TRIALS * (1 if is_proved else max(self.spreads.max(), 1))
        while trials < 1e60 and max(self.margins(trials, risk, is_proved)) > request.margin:
            trials *= 1.05
        return math.ceil(trials)


class TrialWeights:
    """One set of tables, and what a first round of trials says that an estimate would cost."""

    def __init__(self, attempt: Attempt, request: Request) -> None:
        self._attempt, self._request, self._drawn = attempt, request, 0
        core, self._local = attempt.laws.layout.core, threading.local()
        self._trial_work = core.size * attempt.laws.vertex_work
        self._round = self._draw(_LEAST_TRIALS)
        # Around a hub, a rare event can carry the count while the weights seem steady.
        self._has_hub = max(map(len, core.neighbors.values())) > max(core.k, _LATTICE_DEGREE)

    @property
    def is_steady(self) -> bool:
        return not self._has_hub and self._round.spreads.max() <= _MOST_SPREAD

    @property
    def is_proved(self) -> bool:
        return not self.is_steady or self._work(True) <= max(3 * self._work(False), _CHEAP)

    @property
    def work(self) -> float:
        return self._work(self.is_proved)

    def estimate(self, constant: float) -> Count | None:
        """Fresh trials, whose number is fixed beforehand. None if they scatter after all."""
        request, is_proved = self._request, self.is_proved
        risk = (1 - request.confidence) * (0.9 if is_proved else 1)
        while True:
            trials = _SPARE * self._round.trials_for(request, risk, is_proved)
            self._round = self._draw(affordable(trials))
            if not (is_proved or self.is_steady):
                return None
            below, above = self._round.margins(self._round.trials, risk, is_proved)
            if max(below, above) <= request.margin:
                log = constant + self._attempt.laws.log_bound * NATS - self._round.losses.sum()
                kind = "proved" if is_proved else "normal"
                return Count.estimated(log, below, above, self._drawn, kind, request)
            risk /= 10 if is_proved else 1  # so that the rounds' risks add up to the one asked for

    def _work(self, is_proved: bool) -> float:
        risk = 1 - self._request.confidence
        return self._round.trials_for(self._request, risk, is_proved) * self._trial_work

    def _draw(self, trials: int) -> _Round:
        piece = int(np.clip(SECOND // 20 // self._trial_work, 256, 2**16))
        runs = range(self._drawn, self._drawn + trials)
        self._drawn, sums = runs.stop, np.zeros((2, len(self._attempt.losses)))
        with ThreadPoolExecutor(threads := self._request.threads) as pool:
            for first in range(0, trials, piece * threads):  # a little at a time, for Ctrl-C
                pieces = [runs[first + i * piece :][:piece] for i in range(threads)]
                sums = sum(pool.map(self._sums, filter(None, pieces)), sums)
                self._request.show(min(first + piece * threads, trials), trials)
        means, squares = sums / trials
        with np.errstate(divide="ignore", invalid="ignore"):
            spreads = np.nan_to_num(squares / means**2 - 1, nan=trials).clip(0)
            losses = self._shifts * math.log(2) - np.log(means)
        return _Round(trials, losses, spreads * trials / (trials - 1))

    @property
    def _shifts(self) -> NDArray[np.int64]:
        """Powers of 2 that bring the weights near 1."""
        return (np.nan_to_num(self._attempt.losses, posinf=0) / math.log(2)).astype(np.int64)

    def _sums(self, runs: range) -> NDArray[np.float64]:
        if not hasattr(self._local, "trials"):
            self._local.trials = Trials(self._attempt.laws, np.zeros(1, np.uint8))
        key, sums = derive_key("count", self._request.seed), []
        for part, shift in zip(self._attempt.laws.parts, self._shifts, strict=True):
            numbers, powers = self._local.trials.many(part, key, runs.start, len(runs))
            weights = np.ldexp(numbers, (powers + shift).clip(-4000, 4000).astype(np.int32))
            sums.append((weights.sum(), (weights**2).sum()))
        return np.array(sums).T


def cheapest_weights(problem: Problem, request: Request) -> TrialWeights | None:
    """Larger tables are made while they would cost less than the estimate, and could be of use."""
    best = None
    for rows in _LADDER:
        try:
            attempt = Pilot(problem, rows).latest(lambda _: True)
        except NoColoringError:
            raise
        except OutOfReachError:
            break
        best = TrialWeights(attempt, request)
        is_hopeless = not best.is_steady and not attempt.is_in_reach(0.25)
        if best.work < 8 * attempt.work + _CHEAP or attempt.work > 2 * SECOND or is_hopeless:
            break
    return best
