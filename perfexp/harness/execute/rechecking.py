"""Before anything is added: are the stored results those of the user's code as it is now?

If a function's fingerprint is not the directory's, all that it gave is redone and compared. If it
is, some runs are all the same, since the function may read a file or call a library that changed.
"""

import pickle
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import pyarrow as pa

from perfexp.errors import InputError, InputWarning, TooFewColorsError
from perfexp.graphs.graph import Graph
from perfexp.harness.cells import Cell, PointRow
from perfexp.harness.cluster.attempts import announce
from perfexp.harness.cluster.pool import Job, Shared, Task
from perfexp.harness.config.compose import Config
from perfexp.harness.config.plan import GraphSpec
from perfexp.harness.execute import keeping
from perfexp.harness.execute.batches import CellSampler, Settings
from perfexp.harness.execute.comparing import difference_when_redone, stored_runs
from perfexp.harness.execute.tasks import build_graph
from perfexp.harness.storage import kept_code, names
from perfexp.harness.storage.graph_store import graph_id
from perfexp.harness.storage.store import Store
from perfexp.harness.user_code import UserFunction
from perfexp.output.wording import counted
from perfexp.sampling.problem import Problem

RunTasks = Callable[[str, Iterable[Task], Callable[[], float]], None]

_MOST_SAMPLED, _SECONDS_TO_SAMPLE = 100, 0.2  # per cell, where no fingerprint has changed
_SECONDS_PER_TASK = 5


def recheck(
    store: Store, config: Config, asked: set[str], run: RunTasks
) -> dict[str, UserFunction]:
    """Returns the functions that are known to give all their stored results.

    Results that differ are refused, or with `redo` set aside. `asked` has this command's cells.
    """
    functions = config.additions.functions
    before = {name: kept_code.fingerprint_of(store, name) for name in functions}
    suspects = {name for name in before if before[name] != functions[name].source.fingerprint}
    cells = [cell for cell in store.cells.values() if store.held(cell).batches]
    cells = [cell for cell in cells if functions.keys() & cell.functions]
    check = _Check(store, config)
    possible = [cell for cell in cells if check.can_redo(cell)]
    whole = [cell for cell in possible if suspects & set(cell.functions)]
    sampled = [
        cell for cell in possible if cell.cell in asked and not suspects & set(cell.functions)
    ]
    unchecked = {
        name: c for c in cells if not check.can_redo(c) for name in suspects & set(c.functions)
    }
    for name, cell in unchecked.items():
        message = (
            f"{name} {'has' if before[name] else 'may have'} changed since {store.directory} got "
            f"{cell.describe()}, and this command lacks what it takes to recheck it. "
            f"`perfexp run out={store.directory} --import-code` rechecks every cell."
        )
        if before[name]:
            raise InputError(message)
        warnings.warn(message, InputWarning, stacklevel=2)

    families = functions.keys() if config.redo else suspects
    run("Rechecking", check.tasks(families, whole, sampled), check.share_done)
    if caught := {name for cell in sampled if cell.cell in check.stale for name in cell.functions}:
        others = [
            c for c in possible if caught & set(c.functions) and not suspects & set(c.functions)
        ]
        run("Rechecking", check.tasks([], others, []), check.share_done)
    if check.stale or check.stale_points:
        kept = store.set_aside(check.stale, check.stale_points)
        what = counted(len(check.stale | {row.cell for row in check.stale_points}), "cell")
        message = f"Your code gives other results for {what}. The sweep as it was is in {kept}."
        warnings.warn(message, InputWarning, stacklevel=2)
    for name in sorted({c.method for c in whole if c.cell not in check.stale} & suspects):
        if before[name]:
            message = f"{name} has changed, but gives the stored runs. They keep their old times."
            warnings.warn(message, InputWarning, stacklevel=2)
    return {name: function for name, function in functions.items() if name not in unchecked}


class _Check:
    def __init__(self, store: Store, config: Config):
        self._store, self._redo, self._functions = store, config.redo, config.additions.functions
        self.stale: set[str] = set()  # cells whose runs differ
        self.stale_points: list[PointRow] = []  # whose family gives another graph
        self._jobs: dict[str, Job] = {}
        self._done = self._due = 0

    def can_redo(self, cell: Cell) -> bool:
        """Its method may not be imported, or its graph be lost to damage."""
        store = self._store
        parts = zip(
            (cell.graph_id, cell.names_id, cell.palettes_id),
            (store.graphs, store.names, store.palettes),
            strict=True,
        )
        is_whole = all(key is None or key in kept for key, kept in parts)
        return is_whole and (cell.method in self._functions or cell.method not in cell.functions)

    def share_done(self) -> float:
        return self._done / max(self._due, 1)

    def tasks(
        self, families: Iterable[str], whole: list[Cell], sampled: list[Cell]
    ) -> Iterator[Task]:
        store, points_on = self._store, defaultdict(list)
        for row in store.points.values():
            if row.family in families and row.graph_id:
                points_on[GraphSpec(row.family, row.parameters)].append(row)
        for spec, rows in points_on.items():
            job, built = Job(partial(self._fail, spec.label)), partial(self._built, spec, rows)
            yield Task(job, build_graph, (spec, self._functions[spec.family]), built)
        counts = {cell.cell: store.held(cell).spans.count for cell in whole}
        counts |= {
            c.cell: min(self._runs_in(_SECONDS_TO_SAMPLE, c), _MOST_SAMPLED) for c in sampled
        }
        self._due += sum(counts.values())
        for cell, stored in stored_runs(store, counts):
            job = self._jobs.setdefault(cell.cell, Job(partial(self._fail, cell.describe())))
            problem = Shared(pickle.dumps(store.problem_of(cell)))
            settings = Settings.to_redo(cell, self._functions, store.held(cell))
            size = self._runs_in(_SECONDS_PER_TASK, cell)
            for start in range(0, len(stored), size):
                piece = stored.take(list(range(start, min(start + size, len(stored)))))  # a copy
                compared = partial(self._compared, job, cell, len(piece))
                yield Task(job, _redo, (cell, settings, piece), compared, problem)

    def _runs_in(self, seconds: float, cell: Cell) -> int:
        held = self._store.held(cell)
        return max(int(seconds * held.spans.count / max(held.task_seconds, 1e-9)), 1)

    def _built(
        self, spec: GraphSpec, rows: list[PointRow], built: tuple[Graph, float]
    ) -> list[Task]:
        (description, is_faithful), store = names.describe(built[0]), self._store
        for row in rows:
            sees_names = (
                is_faithful and store.cells[row.cell].functions and str(row.names_id) in store.names
            )
            if row.graph_id != graph_id(built[0]) or (
                sees_names and store.names.get(str(row.names_id)) != description
            ):
                self._refuse_unless_redo(f"{spec.label} is no longer the graph that was stored")
                self.stale_points.append(row)
        return []

    def _compared(self, job: Job, cell: Cell, runs: int, difference: str | None) -> list[Task]:
        self._done += runs
        if difference:
            self._refuse_unless_redo(f"in {cell.describe()}, {difference}")
            self.stale.add(cell.cell)
            job.failed = True  # its other runs need no check
        return []

    def _refuse_unless_redo(self, difference: str) -> None:
        if not self._redo:
            raise InputError(
                f"Your code has changed since {self._store.directory} got its runs: {difference}. "
                "Nothing was added. With redo=true, the cells that differ are drawn anew, and the "
                "old ones kept in replaced/. Or restore your code; sources/ may have it."
            )

    def _fail(self, what: str, reason: str) -> None:
        """Not even `redo` gives up results for code that does not run."""
        raise InputError(f"Nothing was added, since {what} could not be rechecked. {reason}")


def _redo(problem: Problem, cell: Cell, settings: Settings, stored: pa.Table) -> str | None:
    keeping.make_room()
    announce(f"rechecking {cell.describe()}", at_once=True)
    try:
        return difference_when_redone(CellSampler(cell, problem, settings), stored, "stored", "now")
    except TooFewColorsError as refusal:
        return f"it is now refused: {refusal}"
