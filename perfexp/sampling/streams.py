"""Random streams: xoshiro256++, started from Philox4x64-10 of (run, block, purpose) and a key."""

import hashlib

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from perfexp.compiling.decorators import inlined, kernel
from perfexp.compiling.machine import as_int, multiply_wide, rarely, scratch

STREAM_VERSION = 1  # stored with all results; it stays 1, as a released method's samples do

LISTS, VERTICES, DECODING = range(3)  # what a stream decides

Stream = NDArray[np.uint64]
Key = NDArray[np.uint64]


def derive_key(domain: str, seed: int = 0) -> Key:
    """A 128-bit key. Pilots and searches have domains of their own, which no seed reaches."""
    digest = hashlib.blake2b(f"{domain}:{seed:x}".encode(), digest_size=16).digest()
    return np.frombuffer(digest, "<u8").astype(np.uint64)


def new_stream() -> Stream:
    return scratch(4, np.uint64)


def search_stream(search: str, attempt: int = 0) -> Stream:
    start_stream(stream := new_stream(), derive_key(search), attempt, 0, 0)
    return stream


@kernel
def start_stream(stream: Stream, key: Key, run: int, block: int, purpose: int) -> None:
    """Set the state to Philox4x64-10 (Salmon et al. 2011) of (run, block, purpose, 0)."""
    a, b, c, d = uint64(run), uint64(block), uint64(purpose), uint64(0)
    left, right = key[0], key[1]
    for _ in range(10):
        high_a, low_a = multiply_wide(uint64(0xD2E7470EE14C6C93), a)
        high_c, low_c = multiply_wide(uint64(0xCA5A826395121157), c)
        a, b, c, d = high_c ^ b ^ left, low_c, high_a ^ d ^ right, low_a
        left += uint64(0x9E3779B97F4A7C15)
        right += uint64(0xBB67AE8584CAA73B)
    stream[0], stream[1], stream[2], stream[3] = a, b, c, d


@inlined
def next_word(stream: Stream) -> np.uint64:
    """xoshiro256++ (Blackman and Vigna 2021)."""
    a, b, c, d = stream[0], stream[1], stream[2], stream[3]
    word = _rotate(a + d, uint64(23)) + a
    c ^= a
    d ^= b
    stream[0], stream[1] = a ^ d, b ^ c
    stream[2], stream[3] = c ^ (b << uint64(17)), _rotate(d, uint64(45))
    return word


@inlined
def below(stream: Stream, bound: int) -> int:
    """A uniform integer in [0, bound), by multiplication and rejection (Lemire 2019)."""
    size = uint64(bound)
    while True:
        value, fraction = multiply_wide(next_word(stream), size)
        if not (rarely(fraction < size) and fraction < (uint64(0) - size) % size):
            return as_int(value)


@inlined
def below_from(bits: int, stream: Stream, bound: int) -> int:
    """Like `below`, for a bound under 2³¹, but it tries 32 given random bits first."""
    product = bits * bound
    fraction = product & 0xFFFFFFFF
    if rarely(fraction < bound) and fraction < (1 << 32) % bound:
        return below(stream, bound)
    return product >> 32


@inlined
def two_halves(stream: Stream) -> tuple[int, int]:
    """Twice 32 random bits, for the price of one word."""
    word = next_word(stream)
    return as_int(word >> uint64(32)), as_int(word & uint64(0xFFFFFFFF))


@inlined
def chance(stream: Stream, numerator: int, denominator: int) -> bool:
    return below(stream, denominator) < numerator


@inlined
def uniform(stream: Stream) -> float:
    """A uniform multiple of 2⁻⁵³ in [0, 1)."""
    return as_int(next_word(stream) >> uint64(11)) * 2.0**-53


@inlined
def _rotate(word: np.uint64, bits: np.uint64) -> np.uint64:
    return (word << bits) | (word >> (uint64(64) - bits))
