"""Counting exactly where tables would be too large, as on dense graphs or with many colors.

All that the colored vertices mean to the rest is, for each color, the set of later vertices that
cannot take it. Colorings that give the same sets, whichever color has which, are counted together.
"""

from collections import Counter, defaultdict
from functools import cached_property

from perfexp.sampling.elimination.core import Core
from perfexp.sampling.elimination.orders import components

_MOST_VERTICES = 2000  # so that a set, and a count, are short integers

# (a set of later vertices, with the next one as bit 0; how many colors are barred from just those)
State = tuple[tuple[int, int], ...]


class BarredSets:
    """A unit of its work is one set written into a state."""

    def __init__(self, core: Core, work: int) -> None:
        self._core, self._work = core, work

    @cached_property
    def _components(self) -> list[list[int]]:
        return components(self._core.neighbors)

    def count(self, index: int) -> int | None:
        """The colorings of that component; None if that needs more work than is left."""
        if len(self._components[index]) > _MOST_VERTICES:
            return None
        neighbors = {v: set(self._core.neighbors[v]) for v in self._components[index]}
        order = _narrow_order(neighbors)
        rank = {v: i for i, v in enumerate(order)}
        ways = {_first_state(self._core, order): 1}
        for i, v in enumerate(order):
            later = sum(1 << (rank[w] - i - 1) for w in neighbors[v] if rank[w] > i)
            cost = sum(len(state) ** 2 for state in ways)
            if cost * (1 + (len(order) - i) // 4) > self._work:  # states seldom shrink fast
                return None
            self._work -= cost
            ways = _color_next(ways, later)
        return sum(ways.values())


def _color_next(ways: dict[State, int], later_neighbors: int) -> dict[State, int]:
    after: dict[State, int] = defaultdict(int)
    for state, count in ways.items():
        shifted: dict[int, int] = {}
        for barred, colors in state:
            shifted[barred >> 1] = shifted.get(barred >> 1, 0) + colors
        for barred, colors in state:
            if not barred & 1:
                sets, old, new = shifted.copy(), barred >> 1, barred >> 1 | later_neighbors
                if left := sets.pop(old) - 1:
                    sets[old] = left
                sets[new] = sets.get(new, 0) + 1
                after[tuple(sorted(sets.items()))] += count * colors
    return after


def _first_state(core: Core, order: list[int]) -> State:
    listed, flipped = 0, Counter[int]()  # the vertices with a list; by color, the exceptions
    starts, anchors = core.palettes.starts, core.anchors
    for i, v in enumerate(order):
        around = core.graph.indices[core.graph.indptr[v] : core.graph.indptr[v + 1]]
        listed |= int(starts[v] < starts[v + 1]) << i
        barred = anchors[around[around < len(anchors)]]
        for color in (*core.palettes.colors[starts[v] : starts[v + 1]], *barred):
            flipped[color] |= 1 << i
    sets = Counter(listed ^ vertices for vertices in flipped.values())
    sets[listed] += core.k - len(flipped)
    return tuple((+sets).items())


def _narrow_order(neighbors: dict[int, set[int]]) -> list[int]:
    """Each time the vertex that least widens the border of those taken."""
    order, left, unreached = [], set(neighbors), set(neighbors)
    border: dict[int, None] = {}  # in the order reached, which settles ties
    while left:
        v = min(border or sorted(left), key=lambda v: len(neighbors[v] & unreached))
        order.append(v)
        left.remove(v)
        border.pop(v, None)
        border.update(dict.fromkeys(sorted(neighbors[v] & unreached)))
        unreached -= neighbors[v] | {v}
    return order
