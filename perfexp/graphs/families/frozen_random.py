"""The random numbers behind the families, which no version of NumPy can change.

NumPy freezes the bits of PCG64 and the methods of `RandomState`, but not those of `Generator`.
These are the numbers that `Generator` gave in NumPy 2.0 to 2.4, made from the frozen parts.
"""

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from perfexp.compiling.decorators import kernel
from perfexp.compiling.machine import multiply_wide

Integers = NDArray[np.int64]


class FrozenRandom(np.random.RandomState):
    def __init__(self, seed: int) -> None:
        self.bits = np.random.PCG64(seed)
        super().__init__(self.bits)

    def below(self, bound: int, count: int) -> Integers:
        """Uniform integers below a bound under 2³², by Lemire's multiplication and rejection."""
        if bound == 1:
            return np.zeros(count, np.int64)
        products = self.randint(2**32, size=count, dtype=np.uint32) * uint64(bound)
        kept = (products[products.astype(np.uint32) >= 2**32 % bound] >> 32).view(np.int64)
        return kept if len(kept) == count else np.append(kept, self.below(bound, count - len(kept)))

    def subset(self, population: int, count: int) -> Integers:
        """Distinct uniform integers below `population`. No other draw may follow."""
        bounds = np.arange(population - count, population) + 1
        if population > 10_000 and count > population // 20:
            deck = np.arange(population)
            _swap_from_the_end(deck, self._below_each(bounds[::-1].copy()))
            return deck[population - count :]
        # Floyd's method: a draw that is in the subset already gives way to its bound less one.
        drawn = self._below_each(bounds)
        gives_way = ~first_of_its_kind(drawn)
        high = np.flatnonzero(drawn >= population - count)
        for i in high:
            gives_way[i] |= gives_way[drawn[i] - (population - count)]
        return np.where(gives_way, bounds - 1, drawn)

    def _below_each(self, bounds: Integers) -> Integers:
        drawn, words = np.zeros_like(bounds), self.bits.random_raw(len(bounds) + 1)
        while not _multiply_and_reject(words, bounds, drawn):
            words = np.append(words, self.bits.random_raw(len(words)))
        return drawn


def first_of_its_kind(values: Integers) -> NDArray[np.bool_]:
    first = np.zeros(len(values), bool)
    first[np.unique(values, return_index=True)[1]] = True
    return first


@kernel
def _multiply_and_reject(words: NDArray[np.uint64], bounds: Integers, drawn: Integers) -> bool:
    """A bound up to 2³² takes half a word, and 1 takes nothing. False if the words ran out."""
    halves = 0
    for i in range(len(bounds)):
        bound = uint64(bounds[i])
        while bound > 1:
            if halves + 2 >= 2 * len(words):
                return False
            if bound <= 2**32:
                word, scale = words[halves // 2] >> uint64(halves % 2 * 32), uint64(32)
                halves += 1
            else:
                word, scale = words[(halves + 1) // 2], uint64(0)
                halves += 2
            drawn[i], fraction = multiply_wide(word << scale, bound)
            if fraction >> scale >= ((uint64(0) - (bound << scale)) >> scale) % bound:
                break
    return True


@kernel
def _swap_from_the_end(deck: Integers, places: Integers) -> None:
    for i in range(len(places)):
        deck[-1 - i], deck[places[i]] = deck[places[i]], deck[-1 - i]
