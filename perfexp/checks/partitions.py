"""The test `partitions`: does each pattern of equal colors come up as often as it should?

A coloring partitions the vertices into classes of one color, and a partition with b classes stands
for k(k−1)…(k−b+1) colorings. Partitions are far fewer than colorings, so fewer samples will do.
"""

import math

import numpy as np
from numpy.typing import NDArray

from perfexp.checks import multinomial
from perfexp.checks.definition import Runs, StatisticalTest
from perfexp.checks.design import Design
from perfexp.checks.sums import Histogram, Sums
from perfexp.checks.verdicts import MIN_SAMPLES, UNIFORMITY, Result, too_few
from perfexp.compiling.decorators import kernel

_MIN_ALONE = 2  # the expected count at which a partition gets a cell of its own
_MIN_POOLED = 5
_MIN_OUTSIDE_LARGEST = 15


def _tally(runs: Runs) -> Sums:
    return {"partitions": Histogram.of(_codes(runs.colors))}


def _result(design: Design, sums: Sums, samples: int, level: float) -> Result:
    if samples < MIN_SAMPLES:
        return too_few("partitions", samples)
    observed, expected = _cells(design, sums["partitions"], samples)
    if samples - expected.max() < _MIN_OUTSIDE_LARGEST:
        return too_few("partitions", samples, "more samples: nearly all would fall in one cell")
    detail = f"{sum(design.partitions):,} partitions in {len(expected):,} cells"
    return multinomial.fit("partitions", observed, expected, level, detail)


@kernel
def _codes(colors: NDArray[np.int32]) -> NDArray[np.int64]:
    """A number for each run's partition.

    The classes are numbered as they first appear, so that of vertex v is at most v. The code is
    the sum of class(v)·v!, from which each class can be read back.
    """
    runs, n = colors.shape
    codes, classes = np.zeros(runs, np.int64), np.zeros(n, np.int64)
    for run in range(runs):
        used, place = 0, 1
        for v in range(n):
            own = used
            for w in range(v):
                own = classes[w] if colors[run, w] == colors[run, v] else own
            classes[v] = own
            used += own == used
            codes[run] += own * place
            place *= v + 1
    return codes


def _class_counts(codes: NDArray[np.int64], n: int) -> NDArray[np.int64]:
    return np.max([codes // math.factorial(v) % (v + 1) for v in range(n)], axis=0) + 1


def _cells(design: Design, seen: Histogram, samples: int) -> tuple[NDArray, NDArray]:
    """Observed and expected counts. Rare partitions are pooled by their number of classes."""
    classes, colorings = _class_counts(seen.keys, design.n), design.colorings
    cells: list[NDArray] = []
    pool = np.zeros(2)
    for b, count in enumerate(design.partitions):  # the rarest come first
        mean, counts = samples * math.perm(design.k, b) / colorings, seen.counts[classes == b]
        if mean >= _MIN_ALONE:
            cells.append(np.c_[np.pad(counts, (0, count - len(counts))), np.full(count, mean)])
        else:
            pool += counts.sum(), count * mean
            if pool[1] >= _MIN_POOLED:
                cells.append(pool[None])
                pool = np.zeros(2)
    table = np.concatenate(cells)
    table[table[:, 1].argmin()] += pool
    return table[:, 0], table[:, 1]


TEST = StatisticalTest(
    "partitions",
    UNIFORMITY,
    fault="Some patterns of equal colors come up too often",
    assumes_colors_alike=True,
    tally=_tally,
    result=_result,
    applies=lambda design: sum(design.partitions) > 1,
    is_joint=True,
)
