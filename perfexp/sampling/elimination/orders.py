"""Orders of elimination. A front suits meshes, and least reach first suits graphs with hubs."""

import heapq
from collections.abc import Collection, Mapping

Neighbors = Mapping[int, Collection[int]]


def components(neighbors: Neighbors) -> list[list[int]]:
    seen: set[int] = set()
    found = []
    for v in neighbors:
        if v not in seen:
            found.append(_breadth_first(neighbors, v))
            seen.update(found[-1])
    return found


def least_reach_first(neighbors: Neighbors, small: int) -> tuple[list[int], Neighbors]:
    """Eliminate by rising reach, up to `small`. Returns that order, and the reaches of the rest."""
    left = {v: set(row) for v, row in neighbors.items()}
    order, heap = [], sorted((len(reach), v) for v, reach in left.items() if len(reach) <= small)
    while heap:
        size, v = heapq.heappop(heap)
        if v in left and len(left[v]) == size:
            order.append(v)
            reach = left.pop(v)
            for w in reach:
                left[w] |= reach
                left[w] -= {v, w}
                if len(left[w]) <= small:
                    heapq.heappush(heap, (len(left[w]), w))
    return order, left


def narrow_front(neighbors: Neighbors) -> list[int]:
    """Cross each component from its rim, always by the vertex that adds least to the front."""
    unseen = {v: len(row) for v, row in neighbors.items()}  # of its neighbors
    seen_at: dict[int, int] = {}
    order: dict[int, None] = {}
    heap: list[tuple[int, int, int]] = []  # ties go to the vertex that was seen first

    def see(v: int) -> None:
        seen_at[v] = len(seen_at)
        for w in neighbors[v]:
            unseen[w] -= 1
        for w in (v, *neighbors[v]):
            if w in seen_at and w not in order:
                heapq.heappush(heap, (unseen[w], seen_at[w], w))

    for component in components(neighbors):
        see(_breadth_first(neighbors, component[-1])[-1])
        while heap:
            if (v := heapq.heappop(heap)[2]) not in order:
                order[v] = None
                for w in sorted(w for w in neighbors[v] if w not in seen_at):
                    see(w)
    return list(order)


def _breadth_first(neighbors: Neighbors, start: int) -> list[int]:
    order, seen = [start], {start}
    for v in order:  # which grows
        order += (new := sorted([w for w in neighbors[v] if w not in seen]))
        seen.update(new)
    return order
