"""What the updates ask of the bounding lists, however these are stored.

At a vertex, Q is the set of colors of the neighbors whose list has one color, and the slack is
the rest of the neighbors' lists. A disjoint pair is a neighbor's list of two colors that are in
no other neighbor's list.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import kernel
from perfexp.sampling.streams import Stream

Vertices = NDArray[np.uint32]
Colors = NDArray[np.int32]
Cover = Any  # the set A of COMPRESS


class Neighborhood(NamedTuple):
    K: int  # the number of colors outside Q
    s: int  # the size of the slack
    h: int  # the number of disjoint pairs
    J: int  # no coloring inside the lists gives the neighbors more slack colors than this
    sets: Any  # whatever the lists need to find these colors again


class Lists(Protocol):
    """A neighborhood, and a cover, hold only until the next one is made."""

    @property
    def drawn(self) -> Colors:
        """Room for the colors of one list, in the order in which they were drawn."""

    def reset(self) -> None:
        """Give every vertex all k colors."""

    def expect(self, v: int) -> None:
        """A hint that the list of v will soon be read."""

    def size_of(self, v: int) -> int: ...

    def is_decided(self, v: int) -> bool: ...

    def only_color(self, v: int) -> int: ...

    def set_one(self, v: int, color: int) -> None: ...

    def set_two(self, v: int, first: int, second: int) -> None: ...

    def set_drawn(self, v: int, count: int) -> None:
        """Make drawn[:count], which are distinct, the list of v."""

    def set_compressed(self, v: int, cover: Cover, color: int) -> None: ...

    def glance(self, neighbors: Vertices, degree: int) -> Neighborhood:
        """The neighborhood with no pairs sought, and the paper's J = degree − |Q|."""

    def survey(self, neighbors: Vertices, glance: Neighborhood) -> Neighborhood:
        """Add the pairs, and the local J = min(undecided neighbors, s − h)."""

    def draw_unlisted(self, around: Neighborhood, bits: int, stream: Stream) -> int:
        """A uniform color in no neighbor's list, from 32 fresh bits and more if need be."""

    def slack_color(self, around: Neighborhood, index: int) -> int:
        """One of the s slack colors; the last 2h of them are those of the pairs."""

    def pair(self, around: Neighborhood, index: int) -> tuple[int, int]: ...

    def draw_slack(self, around: Neighborhood, count: int, stream: Stream) -> None:
        """Fill drawn[:count] with distinct slack colors, in uniform order."""

    def greedy_cover(self, marked: Vertices, size: int) -> Cover:
        """`size` colors: those listed outside pairs first, then pair by pair, then any."""

    def hitting_cover(self, marked: Vertices, size: int) -> Cover:
        """`size` colors that meet every one of these lists."""

    def cover_color(self, cover: Cover, index: int) -> int: ...

    def draw_uncovered(self, cover: Cover, size: int, bits: int, stream: Stream) -> int: ...


def list_sizes(lists: Any, n: int) -> NDArray[np.int64]:
    """Of the first n vertices."""
    sizes = np.empty(n, np.int64)
    _read_sizes(lists, sizes)
    return sizes


@kernel
def _read_sizes(lists: Lists, sizes: NDArray[np.int64]) -> None:
    for v in range(len(sizes)):
        sizes[v] = lists.size_of(v)
