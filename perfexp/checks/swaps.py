"""The test `swaps`: do the samples look the same after some swaps of Kempe chains?

It is for problems in which single vertices can be frozen, so that `conditional` sees nothing. The
swaps are their own reverse, so an exact sample and its swapped copy are exchangeable. Any score is
then as likely to rise as to fall, and a sign test is exact. The scores are the statistics, and the
bits of a fingerprint, which lean one way if the same few partitions keep coming.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from perfexp.checks import tails
from perfexp.checks.contests import Setting, chosen_runs, setting_of
from perfexp.checks.definition import Runs, StatisticalTest
from perfexp.checks.design import Design
from perfexp.checks.proper import is_allowed
from perfexp.checks.statistics import FINGERPRINT_BITS, scrambled
from perfexp.checks.sums import OPTIONAL, Sums
from perfexp.checks.verdicts import UNIFORMITY, Result, too_few
from perfexp.compiling.decorators import kernel
from perfexp.compiling.machine import span
from perfexp.sampling.methods.kempe import find_chain
from perfexp.sampling.streams import below, start_stream

_SIGNS, _RUNS = f"{OPTIONAL}swaps.signs", f"{OPTIONAL}swaps.runs"
_ROUNDS = 3
_MOST_RUNS = 4000  # of a sweep's cell: this test is dear, and what it finds is gross
_MIN_CHANGES = 40


def _tally(runs: Runs) -> Sums:
    chosen = chosen_runs(runs, _MOST_RUNS)
    before = runs.colors[chosen - runs.start]
    after = _swapped(setting_of(runs), before, chosen)
    changes = _scores(runs, after) - _scores(runs, before)
    return {_SIGNS: np.vstack([changes > 0, changes < 0]).sum(axis=1), _RUNS: len(chosen)}


def _scores(runs: Runs, colors: NDArray[np.int32]) -> NDArray[np.int64]:
    """A change of names alone is no evidence, unless names are all that can differ."""
    values = runs.statistics(colors)
    fingerprint = values.pop("fingerprint")
    if runs.design.has_one_partition:
        fingerprint = (colors.astype(np.uint64) @ scrambled(runs.design.n)).view(np.int64) >> 48
    return np.vstack([*values.values(), fingerprint >> np.arange(FINGERPRINT_BITS)[:, None] & 1])


def _result(design: Design, sums: Sums, samples: int, level: float) -> Result | None:
    """The most lopsided score. `detectable` is its chance to rise, less its chance to fall."""
    if _SIGNS not in sums:
        return None
    runs, (rises, falls) = sums[_RUNS], sums[_SIGNS].reshape(2, -1)
    changes = rises + falls
    if changes.max() < _MIN_CHANGES:
        return too_few("swaps", runs, "more samples, or ones that a swap of a Kempe chain changes")
    chances = np.minimum(2 * special.bdtr(np.minimum(rises, falls), changes, 0.5), 1)
    worst, scores = chances.argmin(), np.count_nonzero(changes)
    z = math.sqrt(2 * math.log(2 * len(chances) / level)) + tails.Z_POWER
    return Result(
        "swaps",
        runs,
        float((rises - falls)[worst] ** 2 / max(changes[worst], 1)),
        1,
        tails.p_value(
            1 - (1 - chances[worst]) ** scores,
            lambda: math.log(len(chances) * chances[worst] + tails.LEAST_P),
        ),
        detectable=z * math.sqrt(changes.max()) / runs,
        detail=f"the most lopsided score rose {rises[worst]:,} times and fell {falls[worst]:,}",
    )


@kernel
def _swapped(setting: Setting, rows: NDArray[np.int32], runs: NDArray) -> NDArray[np.int32]:
    """Each round pairs the colors that add up to a random total, modulo k, which takes no table."""
    graph, k, stream, rows = setting.graph, setting.k, setting.stream, rows.copy()
    others, chain = np.zeros(graph.n, np.int32), np.zeros(graph.n, np.uint32)
    for row in range(len(rows)):
        start_stream(stream, setting.key, runs[row], 1, 0)
        colors = rows[row]
        for _ in range(_ROUNDS):
            total = below(stream, k)
            for v in range(graph.n):
                others[v] = total - colors[v] + k * (colors[v] > total)
            for v in range(graph.n):
                both, size = colors[v] + others[v], find_chain(graph, colors, others, v, chain)
                swaps = size > 0 and below(stream, 2) == 1
                for u in span(chain, 0, size):
                    swaps &= is_allowed(setting.palettes, u, both - colors[u])
                for u in span(chain, 0, size * swaps):
                    colors[u] = both - colors[u]
    return rows


TEST = StatisticalTest(
    "swaps",
    UNIFORMITY,
    fault="Swapping Kempe chains changes how the samples look, as when a few partitions repeat",
    assumes_colors_alike=False,
    tally=_tally,
    result=_result,
    applies=lambda design: design.needs_swaps,
    is_joint=True,
)
