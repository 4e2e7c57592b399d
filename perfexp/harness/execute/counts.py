"""The tasks that count colorings: one for all the cells that differ only in how they sample."""

import pickle
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial

from perfexp.harness.cells import Cell, CountOutcome, identify
from perfexp.harness.cluster.pool import Job, Shared, Task
from perfexp.harness.execute.tasks import count
from perfexp.harness.storage.store import Store


class Counting:
    def __init__(self, store: Store, cells: Iterable[Cell], error: float):
        self._store, self._error, self._done = store, error, 0
        self._due: dict[int, list[Cell]] = defaultdict(list)  # by the count's seed
        self._begun: dict[int, Job] = {}
        for cell in cells:
            if not (cell.is_placeholder or cell.count.serves(error)):
                self._due[identify("count", *cell.problem_key, cell.seed)[1]].append(cell)

    def share_done(self) -> float:
        return (self._done + sum(job.share_done for job in self._begun.values())) / len(self._due)

    def tasks(self) -> Iterator[Task]:
        for seed, (cell, *_) in self._due.items():
            arguments = cell, self._error, seed
            problem = Shared(pickle.dumps(self._store.problem_of(cell)))
            job = self._begun[seed] = Job(partial(self._failed, seed))
            yield Task(job, count, arguments, partial(self._counted, seed), problem)

    def _counted(self, seed: int, outcome: CountOutcome) -> Iterable[Task]:
        self._done += 1
        self._begun.pop(seed, None)
        for cell in self._due[seed]:
            cell.count = outcome
        return ()

    def _failed(self, seed: int, reason: str) -> None:
        self._counted(seed, CountOutcome(count_reason=reason))
