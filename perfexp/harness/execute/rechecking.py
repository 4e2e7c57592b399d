"""Before anything is added: are the stored results those of the user's code as it is now?

If a function's fingerprint is not the directory's, all that it gave is redone and compared. If it
is, a sample is still redone, since the function may read a file or call a library that changed.
"""

import pickle
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from itertools import chain

import pyarrow as pa

from perfexp.errors import InputError, TooFewColorsError, warn
from perfexp.graphs.graph import Graph
from perfexp.harness.cells import Cell, PointRow
from perfexp.harness.cluster.attempts import announce
from perfexp.harness.cluster.pool import Job, Shared, Task
from perfexp.harness.config.compose import Config
from perfexp.harness.config.grid import LEAST
from perfexp.harness.config.plan import GraphSpec
from perfexp.harness.execute import keeping
from perfexp.harness.execute.batches import CellSampler, Settings
from perfexp.harness.execute.comparing import difference_when_redone, stored_runs
from perfexp.harness.execute.tasks import build_graph
from perfexp.harness.spans import split
from perfexp.harness.storage import kept_code, names
from perfexp.harness.storage.graph_store import graph_id
from perfexp.harness.storage.store import Store
from perfexp.harness.user_code import UserFunction
from perfexp.output.wording import counted
from perfexp.sampling.problem import Problem

RunTasks = Callable[[str, Iterable[Task], Callable[[], float]], None]

_MOST_SAMPLED, _SECONDS_TO_SAMPLE = 100, 0.2  # per cell, where no fingerprint has changed
_SECONDS_PER_TASK, _SETUPS_PER_TASK = 5, 4


class Recheck:
    """`asked` has the cells of this command's points."""

    def __init__(self, store: Store, config: Config, asked: Collection[str]):
        self._store, self._redo, self._asked = store, config.redo, asked
        self._functions = config.additions.functions
        self._before = {name: kept_code.fingerprint_of(store, name) for name in self._functions}
        self._stale: set[str] = set()  # cells whose runs differ
        self._stale_points: list[PointRow] = []  # which may now lead to other cells
        self._done = self._due = 0

    def run(self, run_tasks: RunTasks) -> dict[str, UserFunction]:
        """Refuses results that differ, or with `redo` sets them aside.

        Returns the functions that are now known to give all their stored results.
        """
        store, vouched = self._store, dict(self._functions)
        edited = {n for n, now in vouched.items() if now.source.fingerprint != self._before[n]}
        cells, counts = [], {}
        for cell in store.cells.values():
            if not (store.held(cell).batches and (own := self._functions.keys() & cell.functions)):
                continue
            if not self._can_redo(cell):
                for name in own & edited & vouched.keys():
                    self._pass_over(cell, vouched.pop(name).name)
            elif own & edited:
                counts[cell.cell] = store.held(cell).spans.count
            else:
                cells.append(cell)
        retimed = {key: store.cells[key].method for key in counts}
        for cell in (cell for cell in cells if cell.cell in self._asked):
            counts[cell.cell] = min(self._runs_in(_SECONDS_TO_SAMPLE, cell), _MOST_SAMPLED)
        families = self._building(self._functions.keys() if self._redo else edited)
        run_tasks("Rechecking", chain(families, self._redoing(counts)), self._share_done)

        # A sample that differs shows a change that no fingerprint did.
        caught = {name for cell in cells if cell.cell in self._stale for name in cell.functions}
        counts = {c.cell: store.held(c).spans.count for c in cells if caught & set(c.functions)}
        run_tasks("Rechecking", self._redoing(counts), self._share_done)

        for name in edited & {name for key, name in retimed.items() if key not in self._stale}:
            if self._before[name]:
                warn(f"{name} has changed, but gives the stored runs. They keep their old times.")
        redrawn = self._stale.intersection(self._asked)  # where the least k may now be another
        self._stale_points += [
            r for r in store.points.values() if r.k_asked == LEAST and r.cell in redrawn
        ]
        if stale := self._stale | {row.cell for row in self._stale_points}:
            kept = store.set_aside(self._stale, self._stale_points)
            what = counted(len(stale), "cell")
            warn(f"Your code gives other results for {what}. The sweep as it was is in {kept}.")
        return vouched

    def _can_redo(self, cell: Cell) -> bool:
        """Its method may not be imported, or its graph be lost to damage."""
        keys = cell.graph_id, cell.names_id, cell.palettes_id
        places = self._store.graphs, self._store.names, self._store.palettes
        is_whole = all(key is None or key in kept for key, kept in zip(keys, places, strict=True))
        return is_whole and (cell.method in self._functions or cell.method not in cell.functions)

    def _pass_over(self, cell: Cell, name: str) -> None:
        message = (
            f"changed since {self._store.directory} got {cell.describe()}, which this command "
            f"cannot recheck. `perfexp run out={self._store.directory} --import-code` can."
        )
        if self._before[name]:
            raise InputError(f"{name} has {message}")
        warn(f"{name} may have {message}")

    def _share_done(self) -> float:
        return self._done / max(self._due, 1)

    def _building(self, families: Collection[str]) -> Iterator[Task]:
        points_on = defaultdict(list)
        for row in self._store.points.values():
            if row.family in families and row.graph_id:
                points_on[GraphSpec(row.family, row.parameters)].append(row)
        for spec, rows in points_on.items():
            job, built = Job(partial(_fail, spec.label)), partial(self._built, rows)
            yield Task(job, build_graph, (spec, self._functions[spec.family]), built)

    def _redoing(self, counts: dict[str, int]) -> Iterator[Task]:
        """That many runs of each cell. Every task sets up the sampler, so it should be worth it."""
        self._due += sum(counts.values())
        jobs = {key: Job(partial(_fail, self._store.cells[key].describe())) for key in counts}
        for cell, stored in stored_runs(self._store, counts):
            problem = Shared(pickle.dumps(self._store.problem_of(cell)))
            settings = Settings.to_redo(cell, self._functions, self._store.held(cell))
            to_set_up = cell.setup.setup_seconds or 0 if cell.setup else 0
            size = self._runs_in(_SECONDS_PER_TASK + _SETUPS_PER_TASK * to_set_up, cell)
            for rows in split(range(0 if cell.cell in self._stale else len(stored)), size):
                piece = stored.take(list(rows))  # a slice would be pickled with the whole
                compared = partial(self._compared, jobs[cell.cell], cell, len(rows))
                yield Task(jobs[cell.cell], _redo, (cell, settings, piece), compared, problem)

    def _runs_in(self, seconds: float, cell: Cell) -> int:
        held = self._store.held(cell)
        return max(int(seconds * held.spans.count / max(held.task_seconds, 1e-9)), 1)

    def _built(self, rows: list[PointRow], built: tuple[Graph, float]) -> list[Task]:
        (description, is_faithful), stored = names.describe(built[0]), self._store.names
        for row in rows:
            # Only a user's code sees the names.
            key = str(row.names_id) if is_faithful and self._store.cells[row.cell].functions else ""
            if row.graph_id != graph_id(built[0]) or (
                key in stored and stored.get(key) != description
            ):
                self._refuse_unless_redo(f"{row.graph} is no longer the graph that was stored")
                self._stale_points.append(row)
        return []

    def _compared(self, job: Job, cell: Cell, runs: int, difference: str | None) -> list[Task]:
        self._done += runs
        if difference:
            self._refuse_unless_redo(f"in {cell.describe()}, {difference}")
            self._stale.add(cell.cell)
            job.failed = True  # its other runs need no check
        return []

    def _refuse_unless_redo(self, difference: str) -> None:
        if not self._redo:
            raise InputError(
                f"Your code has changed since {self._store.directory} got its runs: {difference}. "
                "Nothing was added. With redo=true, the cells that differ are drawn anew, and the "
                "old ones kept in replaced/. Or restore your code; sources/ may have it."
            )


def _fail(what: str, reason: str) -> None:
    """Not even `redo` gives up results for code that does not run."""
    raise InputError(
        f"Nothing was added, since {what} could not be rechecked. Mend the code, or choose another "
        f"directory. {reason}"
    )


def _redo(problem: Problem, cell: Cell, settings: Settings, stored: pa.Table) -> str | None:
    keeping.make_room()
    announce(f"rechecking {cell.describe()}", at_once=True)
    for function in settings.functions.values():
        function.load()  # if it cannot be, that is no refusal
    try:
        sampler = CellSampler(cell, problem, settings)
    except InputError as refusal:  # as when one of the cell's options is gone
        return f"it is now refused: {refusal}"
    try:
        return difference_when_redone(sampler, stored, "stored", "now")
    except TooFewColorsError as refusal:
        return f"it is now refused: {refusal}"
