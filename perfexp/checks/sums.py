"""The things that a tally adds up. All are integers, so the order of adding cannot matter."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfexp.checks.design import MAX_BINS
from perfexp.compiling.decorators import kernel

Sums = dict[str, Any]  # each value is an int, an int64 array or a Histogram

# Starts the name of a sum that the tallies of some earlier release lack.
OPTIONAL = "optional."

# 0 to 31, then the numbers with five significant bits. Rounding down to one bounds a histogram.
ALL_ROUND_BELOW = 32
ROUND_NUMBERS = np.unique(np.arange(ALL_ROUND_BELOW) << np.arange(58)[:, None])


@dataclass(frozen=True, eq=False)
class Histogram:
    """A count for each key that came up, for keys too many to give each a place. The keys rise."""

    keys: NDArray[np.int64]
    counts: NDArray[np.int64]

    @classmethod
    def of(cls, values: NDArray[np.int64]) -> "Histogram":
        return cls(*np.unique(values, return_counts=True))

    def __add__(self, other: "Histogram") -> "Histogram":
        keys = np.concatenate([self.keys, other.keys])
        order = np.argsort(keys, kind="stable")  # merges the two sorted halves in linear time
        keys, counts = keys[order], np.concatenate([self.counts, other.counts])[order]
        firsts = np.flatnonzero(np.diff(keys, prepend=-1))
        return Histogram(keys[firsts], np.add.reduceat(counts, firsts))


def added(one: Any, other: Any) -> Any:
    """An array that is shorter than the other is taken to go on with zeros."""
    if not isinstance(one, np.ndarray) or len(one) == len(other):
        return one + other
    shorter, longer = sorted((one, other), key=len)
    total = longer.copy()
    total[: len(shorter)] += shorter
    return total


def exact_sum(whole_numbers: NDArray[np.float64]) -> int:
    """The sum, without rounding or overflow, of floats that hold whole numbers."""
    is_small = np.abs(whole_numbers).sum() < 2**52
    return int(whole_numbers.sum()) if is_small else sum(map(int, whole_numbers.tolist()))


def relabeled(colors: NDArray[np.int32], k: int) -> tuple[NDArray[np.int32], int]:
    """The same classes under labels below the number returned, which a huge k does not swell."""
    if k <= max(MAX_BINS, colors.size):
        return colors, k
    used, labels = np.unique(colors, return_inverse=True)
    return labels.reshape(colors.shape).astype(np.int32), len(used)


def classes_by_size(colors: NDArray[np.int32], k: int) -> NDArray[np.int64]:
    """[a] is the number of colors that just a vertices have, summed over the rows."""
    found = _classes_by_size(*relabeled(colors, k))
    found[0] = len(colors) * k - found[1:].sum()
    return found


@kernel
def _classes_by_size(colors: NDArray[np.int32], k: int) -> NDArray[np.int64]:
    runs, n = colors.shape
    sizes, found = np.zeros(k, np.int32), np.zeros(n + 1, np.int64)
    for run in range(runs):
        for v in range(n):
            sizes[np.uint32(colors[run, v])] += 1
        for i in range(min(n, k)):  # of many colors, only those that came up
            color = np.uint32(i if k <= n else colors[run, i])
            found[sizes[color]] += 1
            sizes[color] = 0
    return found
