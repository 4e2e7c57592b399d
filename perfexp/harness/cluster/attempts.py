"""A task on its worker: what it says while it runs, and what comes back.

A task that takes a while reports what it is doing. From that the driver names it in the progress,
and notices one that no worker lives long enough for.
"""

import asyncio
import pickle
import threading
import time
import traceback
from collections.abc import Callable
from contextvars import ContextVar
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


class Attempt(NamedTuple):
    result: Any
    seconds: float
    worker: str
    machine: dict[str, Any]  # its hardware and versions


class Report(NamedTuple):
    task: int
    worker: str
    lifetime: float | None  # of the worker
    began: float  # when this activity did, by the worker's monotonic clock
    activity: str = "loading a task"
    share_done: float | None = None


class _Reporter:
    def __init__(self, topic: str, number: int):
        self.worker: Any = get_worker()
        self.report = Report(number, self.worker.address, self.worker.lifetime, time.monotonic())
        self.ended = threading.Event()
        self._topic, self._sent = topic, None

    def keep_reporting(self) -> None:
        while not self.ended.wait(_SECONDS_BETWEEN_REPORTS):
            if self.report is not self._sent:
                self.send()

    def send(self) -> None:
        """Returns once the scheduler has it, which the worker's own `log_event` does not."""
        self._sent = report = self.report
        event = {"topic": self._topic, "msg": [time.monotonic() - report.began, *report]}
        sending = self.worker.scheduler.log_event(**event)
        asyncio.run_coroutine_threadsafe(sending, self.worker.loop.asyncio_loop).exception()

    def show(self, done: float, total: float, *_: Any) -> None:
        self.report = self.report._replace(share_done=float(done / total) if total else None)


_reporter: ContextVar[_Reporter | None] = ContextVar("reporter", default=None)


def announce(activity: str, *, at_once: bool = False) -> Callable[..., None]:
    """Say what this task does from now on. Returns `show(done, total)`, for its progress.

    Before a user's code say it `at_once`: that code may keep every other thread from running.
    """
    if (reporter := _reporter.get()) is None:
        return lambda *_: None
    now = time.monotonic()
    reporter.report = reporter.report._replace(activity=activity, began=now, share_done=None)
    if at_once:
        reporter.send()
    return reporter.show


def attempt(topic: str, number: int, call: bytes, *shared: Any) -> Attempt:
    reporter, began = _Reporter(topic, number), time.perf_counter()
    machine, token = _settle_in(bool(reporter.worker.nanny)), _reporter.set(reporter)
    threading.Thread(target=reporter.keep_reporting, daemon=True).start()
    try:
        result = result_of(call, *shared)
    finally:
        reporter.ended.set()
        _reporter.reset(token)
    return Attempt(result, time.perf_counter() - began, reporter.worker.address, machine)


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
def _settle_in(has_nanny: bool) -> dict[str, Any]:
    if has_nanny:
        deaths.end_with_nanny()
    return environment.hardware() | {"versions": environment.versions()}
