"""A task on its worker: what it says while it runs, and what comes back.

A task that takes a while reports what it is doing. From that the driver names it in the progress,
and notices one that no worker lives long enough for.
"""

import asyncio
import json
import pickle
import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from distributed import get_worker

from perfexp.errors import BlockLimitError, InputError
from perfexp.harness.cluster import deaths
from perfexp.harness.storage import environment

_SECONDS_BETWEEN_REPORTS = 1.0


class Failure(NamedTuple):
    reason: str
    anywhere: bool = False  # if so, a try on another machine would be a waste


class Returned(NamedTuple):
    result: Any
    seconds: float
    worker: str
    machine: str  # its hardware and versions, in JSON


class Report(NamedTuple):
    task: int
    worker: str
    lifetime: float | None  # of the worker
    began: float  # when this activity did, by the worker's monotonic clock
    activity: str = "loading a task"
    share_done: float | None = None


@dataclass(eq=False)
class _Running:
    worker: Any
    topic: str
    report: Report
    sent: Report | None = None

    def next_event(self) -> dict[str, Any]:
        self.sent = report = self.report
        return {"topic": self.topic, "msg": [time.monotonic() - report.began, *report]}

    def show(self, done: float, total: float, *_: Any) -> None:
        self.report = self.report._replace(share_done=float(done / total) if total else None)


_running: dict[int, _Running] = {}  # by thread


def announce(activity: str, *, at_once: bool = False) -> Callable[..., None]:
    """Say what this task does from now on. Returns `show(done, total)`, for its progress.

    Before a user's code say it `at_once`: that code may keep every other thread from running.
    """
    if (task := _running.get(threading.get_ident())) is None:
        return lambda *_: None
    task.report = task.report._replace(activity=activity, began=time.monotonic(), share_done=None)
    if at_once:  # the worker's own `log_event` returns before it has sent anything
        sending = task.worker.scheduler.log_event(**task.next_event())
        asyncio.run_coroutine_threadsafe(sending, task.worker.loop.asyncio_loop).exception()
    return task.show


def attempt(topic: str, number: int, call: bytes, *shared: Any) -> Returned:
    worker, thread = get_worker(), threading.get_ident()
    machine, began = _settle_in(bool(worker.nanny)), time.monotonic()
    _running[thread] = _Running(
        worker, topic, Report(number, worker.address, worker.lifetime, began)
    )
    try:
        return Returned(result_of(call, *shared), time.monotonic() - began, worker.address, machine)
    finally:
        del _running[thread]


def result_of(call: bytes, *shared: Any) -> Any:
    """Each of `shared` is a first argument of the call, pickled or not."""
    try:
        function, arguments = pickle.loads(call)
        opened = [pickle.loads(item) if isinstance(item, bytes) else item for item in shared]
        return function(*opened, *arguments)
    except (BlockLimitError, InputError) as error:
        return Failure(str(error), anywhere=True)
    except MemoryError as error:
        return Failure(f"Out of memory. {error}".strip())
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{Path(frame.filename).name}, line {frame.lineno}"
        return Failure(f"{type(error).__name__}: {error} ({place})")


@cache
def _settle_in(has_nanny: bool) -> str:
    if has_nanny:
        deaths.end_with_nanny()
    threading.Thread(target=_keep_reporting, daemon=True).start()
    return json.dumps(environment.hardware() | {"versions": environment.versions()})


def _keep_reporting() -> None:
    """On the tasks that are still running after a whole pause, and so not on most."""
    while True:
        before = list(_running.values())
        time.sleep(_SECONDS_BETWEEN_REPORTS)
        for task in before:
            if task in _running.copy().values() and task.report is not task.sent:
                task.worker.log_event(**task.next_event())
