"""The things that a tally adds up. All are integers, so the order of adding cannot matter."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import kernel

Sums = dict[str, Any]  # each value is an int, an int64 array or a Histogram

# Starts the name of a sum that stored tallies of version 1 lack.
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
    total, size = _sum_and_size(whole_numbers)
    return int(total) if size < 2**52 else sum(map(int, whole_numbers.tolist()))


@kernel
def _sum_and_size(numbers: NDArray[np.float64]) -> tuple[float, float]:
    total = size = 0.0
    for number in numbers:
        total += number
        size += abs(number)
    return total, size
