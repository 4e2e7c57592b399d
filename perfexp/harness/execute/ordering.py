"""The order of a sweep's tasks: each graph, and then at once the cells on it."""

import pickle
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

from perfexp.graphs.graph import Graph
from perfexp.harness.cells import Cell
from perfexp.harness.cluster.pool import Job, Shared, Task
from perfexp.harness.config.additions import OBJECT
from perfexp.harness.config.compose import Config
from perfexp.harness.config.graph_files import read_each
from perfexp.harness.config.grid import LEAST
from perfexp.harness.config.plan import Point
from perfexp.harness.execute import tasks
from perfexp.harness.execute.batches import Settings
from perfexp.harness.execute.filling import Filler
from perfexp.harness.execute.resolving import Resolver
from perfexp.harness.storage.store import Store


class Work:
    """All that one command has to do. Making it enters every point in the store."""

    def __init__(self, store: Store, points: Sequence[Point], config: Config):
        self._store, self._additions = store, config.additions
        self.resolver = Resolver(store, points, config)
        self._take_graphs_at_hand(config)
        self.resolver.enter_the_rest()
        asked = config.store_colorings, config.max_blocks, config.batch_size
        self._settings = Settings(config.additions.functions, *asked)
        self.filler = Filler(store, self.resolver.cells(), self._settings)

    def tasks(self) -> Iterator[Task]:
        for spec, points in self.resolver.points_on.items():
            if self.resolver.graph_id(spec):
                yield from self._tasks_for(points)
            else:
                function = self._settings.functions.get(spec.family)
                job = Job(partial(self._fail, points, "Building the graph failed."))
                yield Task(job, tasks.build_graph, (spec, function), partial(self._built, points))

    def _take_graphs_at_hand(self, config: Config) -> None:
        """Files are read here and not on a worker, which need not see this file system."""
        specs = self.resolver.points_on
        files = read_each({spec: spec.arguments for spec in specs if spec.family == "file"})
        objects = ((s, self._additions.graphs[s.label]) for s in specs if s.family == OBJECT)
        began = time.perf_counter()
        for spec, graph in config.stored.graphs(specs) if config.stored else chain(files, objects):
            self.resolver.got_graph(spec, graph, time.perf_counter() - began)
            began = time.perf_counter()

    def _tasks_for(self, points: list[Point]) -> Iterator[Task]:
        """These points have one graph, which is stored."""
        sent: dict[str | None, Shared] = {}

        def graph(cell: Cell) -> Shared:
            if cell.names_id not in sent:
                sent[cell.names_id] = Shared(pickle.dumps(self._store.graph_of(cell)))
            return sent[cell.names_id]

        for cell in self.resolver.cells(points):
            if not cell.is_placeholder:
                yield from self.filler.tasks(cell, graph)
        asking = defaultdict(list)
        for point in points:
            if point.k == LEAST and self.resolver.cells([point])[0].is_placeholder:
                asking[point.method, point.options].append(point)
        for (method, options), waiting in asking.items():
            job = Job(partial(self._fail, waiting, "Finding the least k failed."))
            arguments = method, self._settings.functions.get(method), dict(options)
            shared = graph(self.resolver.cells(waiting)[0])
            yield Task(job, tasks.least_k, arguments, partial(self._found, waiting), shared)

    def _built(self, points: list[Point], result: tuple[Graph, float]) -> list[Task]:
        self.resolver.got_graph(points[0].graph, *result)
        return list(self._tasks_for(points))

    def _found(self, points: list[Point], k: int) -> list[Task]:
        self.resolver.got_least_k(points, k)
        return list(self._tasks_for(points))

    def _fail(self, points: list[Point], what: str, reason: str) -> None:
        for cell in self.resolver.cells(points):
            cell.fail(f"{what} {reason}")
