"""How slowly a Markov chain forgets, from its successive states."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from perfexp.checks.statistics import Values, joined
from perfexp.sampling.problem import Problem

LEAST_THINNED = 50  # rows that are about independent: fewer cannot vouch for the time itself
_BURN_IN = 10  # one row in so many, from the start
_LEFT_OVER = 0.01  # the correlation that thinning leaves, if it decays exponentially
_CELLS_AT_ONCE = 2**22


class Mixing(NamedTuple):
    time: float  # 1 + 2 Σ ρ(t), in rows; infinite if something that must change never did
    slowest: str  # what has that time
    rows: range  # those after the burn-in

    @property
    def effective_samples(self) -> float:
        return len(self.rows) / self.time

    @property
    def thinning(self) -> int | None:
        if math.isinf(self.time):
            return None
        next_row = (self.time - 1) / (self.time + 1)
        return math.ceil(math.log(_LEFT_OVER) / math.log(max(next_row, _LEFT_OVER)))

    @property
    def thinned(self) -> range:
        """The rows to test: none, if the chain is too short to tell."""
        rows = self.rows[:: self.thinning] if self.thinning else range(0)
        return rows if len(rows) >= LEAST_THINNED else range(0)


def autocorrelation_time(series: NDArray) -> float:
    """Geyer's initial monotone sequence (1992): sum pairs of lags until noise takes over."""
    if not np.isfinite(series).all() or np.ptp(series) == 0:
        return math.nan
    length = fft.next_fast_len(2 * len(series), real=True)
    sums = fft.irfft(np.abs(fft.rfft(series - series.mean(), length)) ** 2, length)
    pairs = sums[: len(series) // 2 * 2].reshape(-1, 2).sum(axis=1) / sums[0]
    return float(2 * np.minimum.accumulate(pairs).clip(0).sum() - 1)


def mixing_of(problem: Problem, measure: Callable[[NDArray], Values], states: NDArray) -> Mixing:
    """The slowest among the statistics, and some series that depend on the colors' names.

    Tests of frequencies need those, and a chain may take far longer to forget the names.
    """
    rows, parts = range(len(states) // _BURN_IN, len(states)), []
    first, changes = states[rows.start], np.zeros(problem.graph.n, np.int64)
    for colors in pieces(states, rows):
        named = {
            "the sum of the colors": colors.sum(1),
            "the agreement with an early row": (colors == first).sum(1),
        }
        parts.append(measure(colors) | named)
    for earlier, later in zip(pieces(states, rows[:-1]), pieces(states, rows[1:]), strict=True):
        changes += (earlier != later).sum(axis=0)
    # Under palettes a vertex may have just one possible color, though more are allowed.
    changes[(changes == 0) & bool(problem.palettes) & changes.any()] = len(states)
    stiffest = int(changes.argmin())
    name, series = f"the color of vertex {problem.graph.nodes[stiffest]}", states[rows.start :]
    if changes[stiffest] == 0:
        return Mixing(math.inf, name, rows)
    values: Values = joined(parts) | {name: series[:, stiffest]}
    times = {name: autocorrelation_time(each.astype(np.float64)) for name, each in values.items()}
    time, slowest = max((time, name) for name, time in times.items() if not math.isnan(time))
    return Mixing(max(time, 1), slowest, rows)


def pieces(states: NDArray, rows: range) -> Iterator[NDArray[np.int32]]:
    step = _CELLS_AT_ONCE // states.shape[1] + 1
    return (states[rows[i : i + step]].astype(np.int32) for i in range(0, len(rows), step))
