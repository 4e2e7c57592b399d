"""All that the tests need to know of a graph, in a few numbers that every tally carries."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

MAX_BINS = 2**14


@dataclass(frozen=True)
class Design:
    digest: str  # of the graph, so that tallies of different graphs cannot be added
    n: int
    k: int
    watched: int  # how many vertices have their own color frequencies
    partitions: tuple[int, ...]  # [b]: partitions into b independent sets; empty if too many
    has_open_walks: bool  # some two-step walk joins vertices that may share a color
    has_blocks: bool
    guaranteed: bool  # a theorem says that a block coalesces at least half the time
    palettes: str = ""  # their digest, if any vertex has fixed or allowed colors
    colorings_in_palettes: int = 0  # 0 if too many to list
    # Earlier releases stored neither, and their tallies must still add to today's.
    needs_swaps: bool = field(default=False, compare=False)  # see swaps.py
    has_one_partition: bool = field(default=False, compare=False)  # sought only for that test

    @property
    def colorings(self) -> int:
        """The number of proper colorings, or 0 where there are too many to work it out."""
        if self.palettes:
            return self.colorings_in_palettes
        return sum(count * math.perm(self.k, b) for b, count in enumerate(self.partitions))

    @property
    def has_a_choice(self) -> bool:
        """False if there is plainly just one coloring."""
        return self.n > 0 and self.k > 1 and self.colorings_in_palettes != 1

    @property
    def bins(self) -> int:
        """Frequencies are kept by color or, for a huge k, by this many ranges of colors."""
        return min(self.k, MAX_BINS)

    @property
    def modulus(self) -> str:
        """What a finding of the contests must add after a color."""
        return f" (modulo {self.bins:,})" * (self.bins < self.k)

    def bin_of(self, colors: NDArray) -> NDArray:
        return colors if self.k == self.bins else colors.astype(np.int64) * self.bins // self.k

    def grouped(self, counts: NDArray, groups: int) -> tuple[NDArray, NDArray]:
        """Counts by bin, summed over ranges of bins, and each range's share of the colors."""
        first_bins = np.arange(groups + 1) * self.bins // groups
        first_colors = -(-first_bins * self.k // self.bins)
        return np.add.reduceat(counts, first_bins[:-1], axis=-1), np.diff(first_colors) / self.k

    def spread(self, count: int) -> NDArray[np.int64]:
        """That many vertices, or all, evenly spaced in the graph's order."""
        count = min(count, self.n)
        return np.arange(count, dtype=np.int64) * self.n // max(count, 1)
