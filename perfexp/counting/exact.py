"""Counting exactly, a component at a time: the steps of `elimination`, where none needs a cut."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal, localcontext
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from perfexp.counting.barred_sets import BarredSets
from perfexp.counting.result import EXACT_DIGITS, Progress
from perfexp.sampling.elimination.core import Core
from perfexp.sampling.elimination.layout import Layout, Scope
from perfexp.sampling.elimination.shapes import LONGEST_SCOPE, Edges, Shapes


class Effort(NamedTuple):
    rows: int  # of one table
    all_rows: int  # of a component's tables together, beyond a few per vertex
    sets: int  # for `BarredSets`


QUICK, PATIENT = Effort(300_000, 10**7, 5_000_000), Effort(2_000_000, 10**8, 40_000_000)
_ORDERS = (24, 0, 5)
_FEW_ROWS = 200  # per vertex: no other order is then looked for


def constant_factor(core: Core) -> Decimal:
    """That of the peeled vertices."""
    factors, times = np.unique(core.factors, return_counts=True)
    with localcontext(EXACT_DIGITS):
        return math.prod(map(pow, map(Decimal, factors.tolist()), times.tolist()), start=Decimal(1))


def count_exactly(core: Core, effort: Effort, show: Progress) -> Decimal | None:
    """None if that needs more effort."""
    layouts, shapes = cache(partial(Layout, core)), Shapes(core.k, effort.rows)
    other_way, count = BarredSets(core, effort.sets), constant_factor(core)
    done = itertools.count(1)
    for index in range(len(layouts(_ORDERS[0]).components) if core.size else 0):
        best = None
        for layout in map(layouts, _ORDERS):
            component = layout.components[index]
            few = _FEW_ROWS * len(component)
            most = best[0] if best else effort.all_rows + few
            best = _steps(layout, component, shapes, most) or best
            if best and best[0] < few:
                break
        with localcontext(EXACT_DIGITS):
            if best:
                count *= _sum_out(best[1], shapes, lambda: show(next(done), core.size))
            elif (found := other_way.count(index)) is None:
                return None
            else:
                count *= found
        if not count:
            break
    return count


def _steps(
    layout: Layout, component: range, shapes: Shapes, most_rows: int
) -> tuple[int, list[tuple[Scope, Edges]]] | None:
    """The rows in all, and each vertex with its whole reach; None if they do not fit."""
    reaches: dict[int, set[int]] = defaultdict(set)
    rows, steps = 0, []
    for v in reversed(component):
        scope = (*sorted(reaches.pop(v, set()).union(layout.earlier[v])), v)
        is_plain = len(scope) <= LONGEST_SCOPE and layout.sizes[v] == layout.k
        if not (is_plain and shapes.fits(edges := layout.edges(scope))):
            return None
        if (rows := rows + shapes.of(edges).rows) > most_rows:
            return None
        steps.append((scope, edges))
        reaches[scope[-min(len(scope), 2)]].update(scope[:-2])
    return rows, steps


def _sum_out(steps: list[tuple[Scope, Edges]], shapes: Shapes, show: Callable[[], None]) -> Decimal:
    """Only the last step leaves a table over no more than anchors, and that has one row."""
    one = 1 if len(steps) < 1000 else Decimal(1)  # integers are quicker, but grow without bound
    buckets: dict[int, list[tuple[Scope, np.ndarray]]] = defaultdict(list)
    for scope, edges in steps:
        shape = shapes.of(edges)
        product = shape.ways().astype(object)
        for held, table in buckets.pop(scope[-1], []):
            product *= table.take(shapes.part(edges, tuple(map(scope.index, held)))[1])
        firsts = np.flatnonzero(np.diff(shape.above, prepend=-1))
        sums = np.zeros(shape.shorter.rows, object)
        sums[shape.above[firsts]] = np.add.reduceat(product, firsts) * one
        buckets[scope[-min(len(scope), 2)]].append((scope[:-1], sums))
        show()
    return Decimal(sums[0])
