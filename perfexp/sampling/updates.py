"""The single-vertex updates. Each draws a new list from the neighbors' lists alone, and has a
decoding that takes any coloring inside the lists to a uniform free color in the new list.

K, s, h and J are as in `Neighborhood`. In a decoding, j is the number of slack colors that the
neighbors really have, so K − j colors are free. c1 is uniform over the colors in no neighbor's
list, and is drawn from `bits`, 32 random bits that serve nothing else. docs/algorithms.md has
the proofs.
"""

from perfexp.compiling.decorators import inlined
from perfexp.sampling.coloring import Coloring
from perfexp.sampling.lists.interface import Cover, Lists, Neighborhood
from perfexp.sampling.streams import Stream, below, chance

# DISJOINT's branch is chosen by a uniform real, of which the first binary digits come early.
COIN_BITS = 16
_PAIR, _PAIR_COLOR, _OTHER_COLOR, _SETTLED = range(4)

# SHRINK's p is rounded up to a multiple of 1/64, and its products must fit in a word.
_P_STEPS = 64
_LARGEST_PRODUCT = 2.0**62


@inlined
def compress(lists: Lists, v: int, cover: Cover, size: int, bits: int, stream: Stream) -> int:
    """The list becomes the cover A and one color outside it. Needs deg(v) ≤ |A| = size < k."""
    extra = lists.draw_uncovered(cover, size, bits, stream)
    lists.set_compressed(v, cover, extra)
    return extra


@inlined
def decode_compress(
    lists: Lists, cover: Cover, size: int, extra: int, chi: Coloring, free: int
) -> int:
    if chi.is_free(extra) and chance(chi.stream, chi.k - size, free):
        return extra
    while True:
        color = lists.cover_color(cover, below(chi.stream, size))
        if chi.is_free(color):
            return color


@inlined
def seeding_applies(around: Neighborhood) -> bool:
    K, s, _, J, _ = around
    return s < K and s * s <= (K - J) * (J + s)


@inlined
def seeding(lists: Lists, v: int, around: Neighborhood, bits: int, stream: Stream) -> int:
    """Two slack colors, drawn with repetition, and c1. Returns the length of the list."""
    count = 0
    for _ in range(2 if around.s else 0):
        lists.drawn[count] = lists.slack_color(around, below(stream, around.s))
        count += count == 0 or lists.drawn[1] != lists.drawn[0]
    lists.drawn[count] = lists.draw_unlisted(around, bits, stream)
    lists.set_drawn(v, count + 1)
    return count + 1


@inlined
def decode_seeding(lists: Lists, around: Neighborhood, count: int, chi: Coloring, j: int) -> int:
    K, s, _, _, _ = around
    if s and chance(chi.stream, s * s, (K - j) * (j + s)):
        return first_free(lists, chi)
    return lists.drawn[count - 1]


@inlined
def disjoint_applies(around: Neighborhood, floor: int) -> bool:
    """`floor` is any bound from the lists with h ≤ floor ≤ j. The paper's is h."""
    K, s, h, J, _ = around
    return s * (K - floor) <= (K - floor + h) * (K - J)


@inlined
def coin_settles(around: Neighborhood, coin: int) -> bool:
    """Whether DISJOINT applies and gives c1 alone on this coin, whatever the pairs and local J.

    Its other branches come first and have probability at most s/(K − J) together.
    """
    return coin * (around.K - around.J) >= around.s << COIN_BITS


@inlined
def disjoint(
    lists: Lists, v: int, around: Neighborhood, floor: int, coin: int, bits: int, stream: Stream
) -> tuple[int, int, int]:
    """A list of one or two colors; with h = 0 this is CONTRACT. Returns (branch, c1, c2)."""
    K, s, h, J, _ = around
    e, total = s - 2 * h, (K - floor) * (K - J)
    x = (coin * total + below(stream, total)) >> COIN_BITS  # uniform below total
    up_to_pair = h * (K - J)
    up_to_pair_color = up_to_pair + 2 * h * (J - floor)
    if x < up_to_pair:
        c1, c2 = lists.pair(around, below(stream, h))
        lists.set_two(v, c1, c2)
        return _PAIR, c1, c2
    c1 = lists.draw_unlisted(around, bits, stream)
    if x >= up_to_pair_color + e * (K - floor):
        lists.set_one(v, c1)
        return _SETTLED, c1, c1
    branch, first, choices = (
        (_PAIR_COLOR, e, 2 * h) if x < up_to_pair_color else (_OTHER_COLOR, 0, e)
    )
    c2 = lists.slack_color(around, first + below(stream, choices))
    lists.set_two(v, c1, c2)
    return branch, c1, c2


@inlined
def decode_disjoint(
    around: Neighborhood, floor: int, outcome: tuple[int, int, int], chi: Coloring, j: int
) -> int:
    K, _, _, J, _ = around
    branch, c1, c2 = outcome
    if branch == _SETTLED or not chi.is_free(c2):
        return c1
    if branch == _PAIR_COLOR:
        return c2 if chance(chi.stream, (j - floor) * (K - J), (J - floor) * (K - j)) else c1
    return c2 if branch == _PAIR or chance(chi.stream, K - J, K - j) else c1


@inlined
def shrink_length(around: Neighborhood) -> tuple[int, int]:
    """The least t, then the least p in 64ths, that SHRINK needs; t is 0 where it does not apply.

    The largest j below s is the hardest case, so it alone is checked.
    """
    K, s, _, J, _ = around
    j = min(J, s - 1)
    t, all_taken, draws = 1, j, s  # the falling powers of j and of s with t factors
    while t < s < K and float(draws) * (s - t) * K * _P_STEPS < _LARGEST_PRODUCT:
        draws *= s - t
        if all_taken * (j - t) * (K - j) <= (K - s) * draws:
            excess = _P_STEPS * (all_taken * (s - t) * (K - j) - (K - s) * draws)
            return t, -(-excess // (all_taken * (s - j) * (K - j))) if excess > 0 else 0
        all_taken *= j - t
        t += 1
    return 0, 0


@inlined
def shrink(
    lists: Lists, v: int, around: Neighborhood, t: int, p: int, bits: int, stream: Stream
) -> int:
    """t distinct slack colors, one more with probability p, and c1. Returns the length."""
    count = t + chance(stream, p, _P_STEPS)
    lists.draw_slack(around, count, stream)
    lists.drawn[count] = lists.draw_unlisted(around, bits, stream)
    lists.set_drawn(v, count + 1)
    return count + 1


@inlined
def decode_shrink(
    lists: Lists, around: Neighborhood, t: int, p: int, count: int, chi: Coloring, j: int
) -> int:
    K, s, _, _, _ = around
    total, miss = _P_STEPS * (s - t), _P_STEPS * (s - t) - p * (s - j)
    for i in range(t):
        total, miss = total * (s - i), miss * (j - i)
    # miss/total is the chance that the neighbors have every slack color in the list.
    if j < s and chance(chi.stream, (s - j) * total, (K - j) * (total - miss)):
        return first_free(lists, chi)
    return lists.drawn[count - 1]


@inlined
def triple_applies(around: Neighborhood) -> bool:
    K, s, _, J, _ = around
    return 0 < (s + J - K) * (s - 1) < J * (K - J)


@inlined
def triple(lists: Lists, v: int, around: Neighborhood, bits: int, stream: Stream) -> int:
    """SHRINK with t = 1 and its least p, not rounded. Returns the length, 2 or 3."""
    K, s, _, J, _ = around
    count = 1 + chance(stream, (s + J - K) * (s - 1), J * (K - J))
    lists.draw_slack(around, count, stream)
    lists.drawn[count] = lists.draw_unlisted(around, bits, stream)
    lists.set_drawn(v, count + 1)
    return count + 1


@inlined
def decode_triple(lists: Lists, around: Neighborhood, count: int, chi: Coloring, j: int) -> int:
    K, s, _, J, _ = around
    if chance(chi.stream, s * J * (K - J), (K - j) * (J * (K - J) + j * (s + J - K))):
        return first_free(lists, chi)
    return lists.drawn[count - 1]


@inlined
def permute(lists: Lists, v: int, around: Neighborhood, bits: int, stream: Stream) -> None:
    """Colors outside Q in random order, up to the first outside the slack, and at most J + 1."""
    K, s, _, J, _ = around
    count = 0
    while count <= J and count < s and chance(stream, s - count, K - count):
        count += 1
    lists.draw_slack(around, count, stream)
    if count <= J:
        lists.drawn[count] = lists.draw_unlisted(around, bits, stream)
        count += 1
    lists.set_drawn(v, count)


@inlined
def first_free(lists: Lists, chi: Coloring) -> int:
    """The first free color of the list just drawn, which is PERMUTE's decoding."""
    i = 0
    while not chi.is_free(lists.drawn[i]):
        i += 1
    return lists.drawn[i]
