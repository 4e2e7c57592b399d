"""Summing the vertices out, one step each, and the law of each vertex that this leaves."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from perfexp.sampling.elimination.laws import Laws, LawWriter
from perfexp.sampling.elimination.layout import Layout, Scope
from perfexp.sampling.elimination.shapes import LONGEST_SCOPE, Edges, Places, Shapes
from perfexp.sampling.elimination.tables import UNIT, Shelf, Table, cut, sum_out
from perfexp.sampling.problem import NoColoringError

Bucket = Iterable[tuple[Scope, Table]]

_SHARING_LOSS = 0.25  # about the most bits that standing in for tables may lose in all


class _Outcome(NamedTuple):
    weights: int  # where they are stored
    log: int  # that of the factor that goes into U
    slack: float
    live: list[tuple[Places, Table]]


class Elimination:
    """The live tables, each in the bucket of the vertex of its scope that goes first."""

    def __init__(self, layout: Layout, rows: int) -> None:
        self._layout, self._shapes, self._shelf = layout, Shapes(layout.k, rows), Shelf()
        self._writer = LawWriter(layout)
        self._buckets: dict[int, list[tuple[Scope, Table]]] = defaultdict(list)
        self._pulls: dict[int, dict[int, float]] = defaultdict(dict)  # squared, by the later vertex
        self._most_pull = 1 / max(layout.k - 1, 1) ** 2
        self._known_steps: dict[tuple, _Outcome] = {}
        self._length = 0  # of the last scope that had to be chosen
        self._work = self._bytes = 0
        self.has_cut = False  # so far, in this component
        self.slack = 0.0  # a rough guess at the bits lost so far

    @property
    def work(self) -> int:
        """In about nanoseconds."""
        return self._work + self._shapes.work

    @property
    def bytes(self) -> int:
        return self._bytes + self._writer.bytes

    def run(self, watch: Callable[[float], None]) -> Laws:
        """`watch` is told the share that is done after each step, and may raise."""
        done = 0
        for component in self._layout.components:
            self.has_cut = False
            log = 0
            for v in reversed(component):
                log += self._step(v)
                watch((done := done + 1) / self._layout.core.size)
            self._writer.end_component(component, log, self.has_cut)
        return self._writer.laws()

    def _step(self, v: int) -> int:
        """Sum v out. Returns the logarithm of the factor that goes into U."""
        bucket, layout = self._buckets.pop(v, []), self._layout
        reach = sorted({v}.union(layout.earlier[v], *(scope for scope, _ in bucket)))
        pulls = self._pulls.pop(v, {}) | dict.fromkeys(layout.earlier[v], self._most_pull)
        scope, edges = self._choose_scope(reach, pulls)
        self.has_cut |= len(scope) < len(reach) or layout.sizes[v] < layout.k
        self._spread_pull(scope[:-1], pulls)
        # In terms of places in the reach, a lattice's steps repeat.
        place = {w: i for i, w in enumerate(reach)}.__getitem__
        placed = tuple((tuple(map(place, held)), table) for held, table in bucket)
        key = edges, tuple(map(place, scope)), placed, layout.sizes[v], self.has_cut
        if key not in self._known_steps:
            self._known_steps[key] = self._work_out(*key[:-1])
        weights, log, slack, left = self._known_steps[key]
        self.slack += slack + (len(layout.earlier[v]) - edges[-1].bit_count()) / layout.k
        self._writer.add(v, scope[:-1], edges[:-1], weights, self._shapes)
        for places, table in left:
            self._buckets[reach[places[-1]]].append((tuple(reach[i] for i in places), table))
        self._work += 15_000 + 3500 * len(scope) + 500 * len(reach)
        return log

    def _choose_scope(self, reach: list[int], pulls: dict[int, float]) -> tuple[Scope, Edges]:
        """The whole reach if it fits, and else the vertices with the most pull."""
        edges_of, fits = self._layout.edges, self._shapes.fits
        if len(reach) <= LONGEST_SCOPE and fits(edges := edges_of(reach)):
            return tuple(reach), edges
        ranked = sorted(reach[-2::-1], key=lambda w: -pulls.get(w, 0))

        def fitting(length: int) -> tuple[Scope, Edges] | None:
            scope = (*sorted(ranked[:length]), reach[-1])
            return (scope, edges) if fits(edges := edges_of(scope)) else None

        most = min(len(ranked), LONGEST_SCOPE) - 1
        self._length = min(self._length, most)
        while not (found := fitting(self._length)):
            self._length -= 1
        while self._length < most and (longer := fitting(self._length + 1)):
            found, self._length = longer, self._length + 1
        return found

    def _spread_pull(self, others: Scope, pulls: dict[int, float]) -> None:
        """With v gone, any two vertices that it pulled on pull on each other."""
        most, pulled = self._most_pull, list[tuple[int, float]]()
        for b in others:
            pull, known = pulls.get(b, 0), self._pulls[b]
            for a, its_pull in pulled:
                total = known.get(a, 0) + pull * its_pull
                known[a] = total if total < most else most
            pulled.append((b, pull))

    def _work_out(self, edges: Edges, scope: Places, bucket: Bucket, colors: int) -> _Outcome:
        shape, inside, left = self._shapes.of(edges), set(scope), []
        product, slack = np.zeros(shape.rows), 0.0
        for held, table in self._merged(bucket, inside):
            if not inside.issuperset(held):
                near = tuple(i for i, w in enumerate(held) if w in inside)
                table, far, lost = cut(table, near, self._shapes)
                slack += lost
                left.append((held[:-1], far))
                held = tuple(held[i] for i in near)
                self._work += 30 * len(far.logs)
            product += self._lifted(held, table, scope, edges)
        weights, summed = sum_out(shape, product, colors)
        self._work += 15 * shape.rows
        scaled = [(held, *self._scaled(table)) for held, table in [*left, (scope[:-1], summed)]]
        live = [(held, table) for held, table, _ in scaled if table]
        return _Outcome(self._writer.store(weights), sum(log for *_, log in scaled), slack, live)

    def _merged(self, bucket: Bucket, inside: set[int]) -> Bucket:
        """Multiply each table into one that contains it and will be cut: one cut loses less."""
        hosts: dict[Scope, Table] = {}
        holding: dict[int, list[Scope]] = defaultdict(list)
        for held, table in sorted(bucket, key=lambda item: -len(item[0])):
            if host := next(filter(set(held).issubset, holding[held[0]]), None):
                edges, logs = hosts[host].edges, hosts[host].logs
                hosts[host] = Table(edges, logs + self._lifted(held, table, host, edges))
            elif inside.issuperset(held):
                yield held, table
            else:
                hosts[held] = table
                for w in held:
                    holding[w].append(held)
        yield from hosts.items()

    def _lifted(self, held: Scope, table: Table, scope: Scope, edges: Edges) -> np.ndarray:
        """The table's entries, by the rows of a scope that contains its own."""
        _, rows = self._shapes.part(edges, tuple(map(scope.index, held)))
        self._work += 5000 + 2 * len(rows)
        return table.logs.take(rows)

    def _scaled(self, table: Table) -> tuple[Table | None, int]:
        """The table over its largest entry, or None if that is all ones, and the factor for U."""
        if (top := table.logs.max(initial=-np.inf)) == -np.inf:
            raise NoColoringError
        tolerance = self.has_cut * _SHARING_LOSS * UNIT / len(self._layout.sizes)
        self._work += 50_000 + 8 * len(table.logs)
        if top - table.logs.min() <= tolerance:
            return None, int(top)
        own = Table(table.edges, table.logs - top)
        shared, log = self._shelf.share(own, tolerance)
        self._bytes += 1000 + own.logs.nbytes * (shared is own)
        return shared, int(top) + log
