"""nauty's formats, one graph a line, six bits a character: graph6, sparse6 and digraph6.

A line that starts with `:` is sparse6, with `&` digraph6, and with `;` the sparse6 of the edges
in which the graph differs from the one before.
"""

import re
from functools import partial

import numpy as np
from numpy.typing import NDArray

from perfexp.errors import InputError
from perfexp.graphs.formats.listing import DIRECTIONS, GraphFile, Listing, Listings, unrank

_HEADER = re.compile(r"\A>>(graph6|sparse6|digraph6)<<")
_LINE = re.compile(r"[:&][?-~]+|;[?-~]*|[?-~]+")
_SIZE = re.compile(r"[:&]?(?:~~(.{6})|~([^~].{2})|([^~:&]))")  # n, in 6, 3 or 1 characters
_LOG = re.compile(r">[AZE] ")  # nauty's remarks, if standard error went to the same file


def is_graph6(file: GraphFile) -> bool:
    lines = [line.strip() for line in file.preview[:100] if line.strip() and not _LOG.match(line)]
    if not lines or _HEADER.match(lines[0]):
        return bool(lines)
    if not all(map(_LINE.fullmatch, lines)) or lines[0][0] == ";":
        return False
    try:
        _decode(file, 1, lines[0])
    except InputError:
        return len(file.preview) == 1 and not file.fits_in_head
    return True


def read_graph6(file: GraphFile) -> Listings:
    previous = None
    for line, text in file.lines():
        text = _HEADER.sub("", text.strip())
        if not text or _LOG.match(text):
            continue
        if not _LINE.fullmatch(text) or (text[0] == ";" and previous is None):
            raise file.expected("graph6 or sparse6", text, line)
        # Only the line before is needed, so it is decoded now rather than kept in a chain.
        before = previous() if previous and text[0] == ";" else None
        previous = partial(_decode, file, line, text, before)
        yield previous


def _decode(file: GraphFile, line: int, text: str, before: Listing | None = None) -> Listing:
    if before:
        n = len(before.nodes)
        old, changed = (
            np.maximum(tails, heads).astype(np.int64) * n + np.minimum(tails, heads)
            for tails, heads in (before.ends(), _sparse_edges(file, line, n, text[1:]))
        )
        return Listing(file, range(n)).add(*np.divmod(np.setxor1d(old, changed), max(n, 1)))
    if not (size := _SIZE.match(text)):
        raise file.error("the line ends within the number of vertices. It is truncated.", line)
    digits = size[1] or size[2] or size[3]
    n = sum((ord(digit) - 63) << 6 * place for place, digit in enumerate(digits[::-1]))
    file.check_limit(n, "vertices", line)
    listing, body, directed = Listing(file, range(n)), text[size.end() :], text[0] == "&"
    if text[0] == ":":
        return listing.add(*_sparse_edges(file, line, n, body))
    cells = n * n if directed else n * (n - 1) // 2
    if len(body) != (wanted := -(-cells // 6)):
        cause = f"{n:,} vertices take {wanted:,} characters, not {len(body):,}."
        raise file.error(f"{cause} The line is truncated or damaged.", line)
    listing.note(DIRECTIONS, directed)
    lengths = np.full(n, n) if directed else np.arange(n)
    return listing.add(*unrank(np.flatnonzero(_bits(body)[:cells]), lengths))


def _bits(text: str) -> NDArray[np.uint8]:
    sixes = np.frombuffer(text.encode(), np.uint8) - np.uint8(63)
    return np.unpackbits(sixes[:, None], axis=1)[:, 2:].ravel()


def _sparse_edges(file: GraphFile, line: int, n: int, body: str) -> tuple[np.ndarray, np.ndarray]:
    """The bits are pairs of one bit b and a vertex x, read with a present vertex v, from 0.

    Each pair adds b to v. Then, if x > v, v jumps to x; otherwise x–v is an edge.
    """
    width = max(n - 1, 0).bit_length()
    bits = _bits(body)
    records = bits[: len(bits) - len(bits) % (width + 1)].reshape(-1, width + 1)
    x = np.zeros(len(records), np.int32)
    for column in range(1, width + 1):
        x = x << 1 | records[:, column]
    steps = np.cumsum(records[:, 0], dtype=np.int32)
    jumped = np.maximum.accumulate(np.append(np.int32(0), x - steps))
    v = steps + jumped[:-1]
    # Padding fills the last character. Some programs write more of it, always as ones.
    beyond = records[v >= n]
    if beyond.size > 6 + width and not beyond[1:].all():
        raise file.error(f"an edge has an end beyond the {n:,} vertices.", line)
    edge = (x <= v) & (v < n)
    return v[edge], x[edge]
