"""Setting a vertex's own color against decoys, which `conditional` and `preference` both do.

Three decoys are drawn from the free colors of a vertex. Then it is recolored uniformly, which keeps
a uniform coloring uniform, and the next vertex follows. Read backwards, that is a Glauber sweep
that ends at the sample. So the own color is equally likely to be any of the four candidates,
whatever happened at the later vertices.

Give each color a score, which may depend on the sample's later vertices. The sum of 3·own − decoys,
called the excess, is then a martingale. Each step has a known variance, and is at most as skewed as
a coin of bias 1/4.

All this takes the decoys to be random. Were they the same in every experiment, their luck would
shift every excess on a small graph alike. So each cell and each check has a key of its own.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from perfexp.checks import tails
from perfexp.checks.definition import Runs
from perfexp.checks.design import MAX_BINS
from perfexp.checks.proper import PaletteArrays, palette_arrays
from perfexp.compiling.decorators import inlined
from perfexp.sampling.coloring import Adjacency, adjacency, neighbors_of
from perfexp.sampling.streams import Stream, below, new_stream, start_stream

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


class Setting(NamedTuple):
    """All that decoys are drawn from, for kernels."""

    graph: Adjacency
    k: int
    palettes: PaletteArrays
    key: NDArray[np.uint64]
    stream: Stream
    current: NDArray[np.uint32]  # room for a coloring
    taken_at: NDArray[np.int64]  # by a color's remainder: the last step at which a neighbor had it


def setting_of(runs: Runs) -> Setting:
    problem = runs.problem
    room = new_stream(), np.zeros(runs.design.n, np.uint32), np.zeros(MAX_BINS, np.int64)
    return Setting(adjacency(problem.graph), problem.k, palette_arrays(problem), runs.key, *room)


def chosen_runs(runs: Runs, before: float = math.inf) -> NDArray[np.int64]:
    """The numbers of the runs that get a dear test. In a sweep they all lie below `before`."""
    graph, start = runs.problem.graph, runs.start
    every = np.arange(start, start + len(runs.colors))
    if runs.thorough:
        return every
    full = min(max(_FULL_WORK // (graph.n + 2 * graph.m), _FEWEST_FULL), _MOST_FULL)
    return every[((every < full) | (every % _THEN_EVERY == 0)) & (every < before)]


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
def draw_decoys(setting: Setting, sample: NDArray, run: int, candidates: NDArray) -> None:
    """Fill row v of `candidates` with v's own color, its decoys and its new color.

    They are given modulo `MAX_BINS`, so that no table needs a place for each of millions of colors.
    """
    graph, k, (starts, allowed), key, stream, current, taken_at = setting
    start_stream(stream, key, run, 0, 0)
    for v in range(graph.n):
        current[v] = sample[v]
    for v in range(graph.n):
        step, neighbors = run * graph.n + v + 1, neighbors_of(graph, v)
        for w in neighbors:
            taken_at[current[w] % MAX_BINS] = step
        candidates[v, 0] = current[v] % MAX_BINS
        listed, drawn = starts[v + 1] - starts[v] if len(starts) else 0, 1
        while drawn <= CANDIDATES:  # it ends, since the own color is free
            choice = below(stream, listed or k)
            current[v] = allowed[starts[v] + choice] if listed else choice
            candidates[v, drawn] = current[v] % MAX_BINS
            is_free = taken_at[candidates[v, drawn]] != step
            if k > MAX_BINS and not is_free:  # the neighbor may have just the same remainder
                is_free = True
                for w in neighbors:
                    is_free &= current[w] != current[v]
            drawn += is_free
