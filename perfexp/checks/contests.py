"""Setting a vertex's own color against decoys, which `conditional` and `preference` both do.

Three decoys are drawn from the free colors of a vertex. Then it is recolored uniformly, which keeps
a uniform coloring uniform, and the next vertex follows. Read backwards, that is a Glauber sweep
that ends at the sample. So the own color is equally likely to be any of the four candidates,
whatever happened at the later vertices.

Give each color a score, which may depend on the sample's later vertices. The sum of 3·own − decoys,
called the excess, is then a martingale. Each step has a known variance, and is at most as skewed as
a coin of bias 1/4.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from perfexp.checks import tails
from perfexp.checks.definition import Runs
from perfexp.compiling.decorators import inlined

CANDIDATES = 4  # the vertex's own color, then the decoys
# Decoys are dear, so a long sweep draws them for its first runs and then for one in eight.
_FULL_WORK, _FEWEST_FULL, _MOST_FULL, _THEN_EVERY = 2**25, 64, 100_000, 8

# The best tilt depends on the variance, which is random. So the bound averages over these
# multiples of a guess, with Cauchy's weights; a poor guess costs power, and nothing else.
_MULTIPLES = np.exp(np.linspace(-12, 12, 193))
_WEIGHTS = 1 / (1 + np.log(_MULTIPLES) ** 2)
_LOG_WEIGHTS = np.log(_WEIGHTS / _WEIGHTS.sum())
_USUAL_Z = 5  # of an excess that just fails
_COIN_FACTOR = 4 / (3 * math.log(3))  # such a coin's tails are within a normal's of this variance


class Lists(NamedTuple):
    """Each vertex's neighbors and palette, for kernels. Without palettes, `starts` is empty."""

    indptr: NDArray[np.uint32]
    indices: NDArray[np.uint32]
    starts: NDArray[np.int64]
    allowed: NDArray[np.int32]


def lists_of(runs: Runs) -> Lists:
    graph, palettes = runs.graph, runs.palettes
    starts = palettes.starts if palettes else np.zeros(0, np.int64)
    allowed = palettes.colors if palettes else np.zeros(0, np.int32)
    return Lists(graph.indptr.view(np.uint32), graph.indices.view(np.uint32), starts, allowed)


def chosen_runs(runs: Runs) -> NDArray[np.int64]:
    """The numbers of the runs that get decoys."""
    graph, start = runs.graph, runs.start
    every = np.arange(start, start + len(runs.colors))
    if runs.thorough:
        return every
    full = min(max(_FULL_WORK // (graph.n + 2 * graph.m), _FEWEST_FULL), _MOST_FULL)
    late = max(start, full)
    thinned = every[late - start + -late % _THEN_EVERY :: _THEN_EVERY]
    return np.concatenate([every[: late - start], thinned])


class ExcessBound:
    """How far from 0 an exact sampler's excess can lie.

    `variance` sums the steps' variances, and `squared_variances` is at least the sum of their
    squares. `guess` is a guess at `variance` that was made without a look at the samples.
    """

    def __init__(self, variance: float, squared_variances: float, guess: float) -> None:
        self._variance = variance
        self._tilts = tilts = _MULTIPLES * _USUAL_Z / math.sqrt(guess)
        # The worst step of variance σ² is the coin (Bennett). Its ln E[exp(tilt·step)] is at most
        # `_COIN_FACTOR`·(tilt·σ)²/2 (Kearns and Saul), and (tilt·σ)²/2 + (tilt·σ)³/√27 (Taylor).
        normal = tilts**2 * float(variance) / 2
        cubes = math.sqrt(variance * squared_variances)  # at least Σσ³
        log_moments = np.minimum(_COIN_FACTOR * normal, normal + tilts**3 * cubes / math.sqrt(27))
        # Half the weight goes to the tilts of the other sign, which add next to nothing.
        self._offsets = _LOG_WEIGHTS - math.log(2) - log_moments

    def log_tail(self, excess: float) -> float:
        """Markov's bound: each exp(tilt·excess − log moment) has a mean of at most 1."""
        return -float(np.logaddexp.reduce(self._tilts * abs(excess) + self._offsets))

    def detectable(self, level: float) -> float:
        """The mean excess with which the tail falls below `level` 9 times in 10."""
        goal = math.log(level)
        surely_fails = ((1 - goal - self._offsets) / self._tilts).min()
        fails = optimize.brentq(lambda at: self.log_tail(at) - goal, 0, surely_fails, rtol=1e-3)
        return float(fails + tails.Z_POWER * math.sqrt(self._variance))


@inlined
def draw_decoys(
    lists: Lists,
    sample: NDArray,
    run: int,
    current: NDArray,
    taken_at: NDArray,
    candidates: NDArray,
) -> None:
    """Fill row v of `candidates` with v's own color, its decoys and its new color.

    The randomness depends on the run's number alone. `current` has room for a coloring, and
    `taken_at` holds a zero for each color, before and after.
    """
    indptr, indices, starts, allowed = lists
    for v in range(len(current)):
        current[v] = candidates[v, 0] = sample[v]
    state = _mix(np.uint64(run) ^ np.uint64(0x6465636F79730001))
    for v in range(len(current)):
        for arc in range(indptr[v], indptr[v + 1]):
            taken_at[current[indices[np.uint32(arc)]]] = v + 1
        listed = starts[v + 1] - starts[v] if len(starts) else 0
        choices, drawn = listed or len(taken_at), 1
        while drawn <= CANDIDATES:  # it ends, since the own color is free
            state += np.uint64(0x9E3779B97F4A7C15)
            color = np.uint32(np.int64(_mix(state) >> np.uint64(11)) * 2.0**-53 * choices)
            if listed:
                color = np.uint32(allowed[starts[v] + color])
            candidates[v, drawn] = color
            drawn += taken_at[color] != v + 1
        current[v] = candidates[v, CANDIDATES]
    for v in range(len(current)):  # every mark is at some vertex's old color or its new one
        taken_at[candidates[v, 0]] = taken_at[current[v]] = 0


@inlined
def _mix(state: np.uint64) -> np.uint64:
    """SplitMix64's output function."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))
