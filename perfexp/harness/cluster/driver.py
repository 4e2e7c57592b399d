"""Running a sweep's tasks on its cluster, while storing results and showing progress."""

import sys
import time
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, ExitStack
from itertools import chain
from typing import Any

from distributed import Client

from perfexp.harness.cluster import old_jobs
from perfexp.harness.cluster.clusters import connect
from perfexp.harness.cluster.connection import Connection
from perfexp.harness.cluster.pool import Pool, Task
from perfexp.harness.cluster.workers import Workers
from perfexp.harness.config.compose import Config
from perfexp.harness.execute.forecast import Pace, duration
from perfexp.harness.storage import manifest
from perfexp.harness.storage.store import Store
from perfexp.output.progress import Show

ProgressBar = Callable[[str], AbstractContextManager[Show]]

_SECONDS_BETWEEN_TICKS = 0.2


class Driver:
    """Starts the cluster only when there is a task for it. `stack` closes it."""

    def __init__(
        self,
        config: Config,
        store: Store,
        stack: ExitStack,
        progress_bar: ProgressBar,
        client: Client | None = None,
    ):
        self._config, self._store, self._stack = config, store, stack
        self._progress_bar = progress_bar
        self._client = client
        self._running: tuple[Connection, Pool] | None = None
        self._threads = 0
        if cancelled := old_jobs.cancel_jobs(config.out):
            print(f"Cancelled the jobs that an earlier command left: {cancelled}.", file=sys.stderr)

    def run(self, stage: str, tasks: Iterable[Task], share_done: Callable[[], float]) -> None:
        tasks = iter(tasks)
        if (first := next(tasks, None)) is None:
            return
        connection, pool = self._running = self._running or self._start()
        pace, ticked = Pace(), 0.0
        with self._progress_bar(stage) as show:

            def tick() -> None:
                nonlocal ticked
                self._store.flush_if_due()
                if (now := time.monotonic()) - ticked > _SECONDS_BETWEEN_TICKS:
                    ticked, share = now, share_done()
                    waiting = connection.tend(pool.demand())
                    show(
                        share,
                        1,
                        self._publish(pace.seconds_left(now, share, self._threads), waiting),
                    )

            pool.run(chain([first], tasks), tick)
        self._publish(0, "")

    def _publish(self, seconds_left: float | None, waiting: str) -> str:
        """Leave the outlook where `perfexp status` finds it, now and after a stop."""
        parts = [waiting] if waiting else []
        if seconds_left is not None:
            parts.insert(0, f"about {duration(seconds_left)} left")
            self._store.manifest["worker_seconds_left"] = round(seconds_left * self._threads)
        self._store.lock.sign(self._threads, outlook := "; ".join(parts))
        return outlook

    def _start(self) -> tuple[Connection, Pool]:
        connection = self._stack.enter_context(
            connect(self._config.cluster, self._config.out, self._client)
        )
        return connection, Pool(connection, Workers(connection, self._workers_changed))

    def _workers_changed(self, threads: int, newcomers: list[dict[str, Any]]) -> None:
        self._threads = threads
        manifest.add_workers(self._store.manifest, newcomers)
