"""Running a sweep's tasks on its cluster, while storing results and showing progress."""

import json
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import cached_property
from itertools import chain

from distributed import Client

from perfexp.harness.cluster import old_jobs
from perfexp.harness.cluster.attempts import Report
from perfexp.harness.cluster.clusters import connect
from perfexp.harness.cluster.pool import Pool, Task
from perfexp.harness.config.compose import Config
from perfexp.harness.execute.forecast import Pace, duration
from perfexp.harness.storage import manifest
from perfexp.harness.storage.store import Store
from perfexp.output.progress import progress_bar

_SECONDS_BETWEEN_TICKS = 0.2
_SHARE_FOR_FORECASTS = 0.01  # of the driver's time, since one reads every cell
_SECONDS_TO_BE_LONG = 30  # a batch is sized for at most 20
_MOST_NAMED = 2


class Driver:
    """Starts the cluster only when there is a task for it. `stack` closes it."""

    def __init__(self, config: Config, store: Store, stack: ExitStack, client: Client | None):
        self._config, self._store, self._stack, self._client = config, store, stack, client
        if cancelled := old_jobs.cancel_jobs(config.out):
            print(f"Cancelled the jobs that an earlier command left: {cancelled}.", file=sys.stderr)

    @cached_property
    def _pool(self) -> Pool:
        connection = connect(self._config.cluster, self._config.out, self._client)
        return Pool(self._stack.enter_context(connection))

    def run(self, stage: str, tasks: Iterable[Task], share_done: Callable[[], float]) -> None:
        tasks = iter(tasks)
        if (first := next(tasks, None)) is None:
            return
        pool, pace = self._pool, Pace()
        share = next_tick = next_forecast = 0.0
        with progress_bar(stage) as show:

            def tick() -> None:
                nonlocal share, next_tick, next_forecast
                manifest.add_workers(self._store.manifest, [*map(json.loads, pool.machines)])
                pool.machines.clear()
                self._store.flush_if_due()
                if (now := time.monotonic()) < next_tick:
                    return
                next_tick = now + _SECONDS_BETWEEN_TICKS
                if now > next_forecast:
                    share = share_done()
                    next_forecast = now + (time.monotonic() - now) / _SHARE_FOR_FORECASTS
                left = pace.seconds_left(now, share, sum(pool.workers.threads.values()))
                show(share, 1, self._publish(left, pool.tend(), *_long(pool.running(), now)))

            pool.run(chain([first], tasks), tick)
        self._publish(0)

    def _publish(self, seconds_left: float | None, *notes: str) -> str:
        """Leave the outlook where `perfexp status` finds it, now and after a stop."""
        threads, parts = sum(self._pool.workers.threads.values()), [*filter(None, notes)]
        if seconds_left is not None:
            parts.insert(0, f"about {duration(seconds_left)} left")
            self._store.manifest["worker_seconds_left"] = round(seconds_left * threads)
        self._store.lock.sign(threads, outlook := "; ".join(parts))
        return outlook


def _long(reports: list[Report], now: float) -> list[str]:
    """A note on each task that shows its progress, or has long shown nothing."""
    notes = []
    for report in reports:
        seconds = now - report.began
        if share := report.share_done:
            left = duration(seconds * max(1 / share - 1, 0))
            notes.append(f"{report.activity}: {share:.0%}, about {left} to go")
        elif seconds > _SECONDS_TO_BE_LONG:
            notes.append(f"{report.activity} for {duration(seconds)}")
    more = len(notes) - _MOST_NAMED
    return [*notes[:_MOST_NAMED], f"{more} more long tasks" if more > 0 else ""]
