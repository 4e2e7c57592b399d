"""Feeding tasks to Dask: a bounded number at once, with each failure blamed on its own job."""

import asyncio
import pickle
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import count, groupby, islice
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Future, KilledWorker

from perfexp.errors import InputError
from perfexp.harness.cluster import deaths, envelope
from perfexp.harness.cluster.attempts import Failure, Report, Returned, attempt
from perfexp.harness.cluster.workers import LOST_SCHEDULER, Connection, Failures, Workers, host_of

# Dask's messages cost less for many tasks at once, so more are in flight when they are short.
_LEAST_PER_THREAD, _MOST_PER_THREAD = 3, 48
_SECONDS_PER_THREAD = 0.5
_INLINE_BYTES = 128 * 2**10
_SECONDS_PER_TICK = 0.05
_SECONDS_TO_FETCH = 0.25  # the longest that a result waits for others
_TICKS_TO_HEAR_OF_A_DEATH = 40
_TRIES = 3  # of a task: on so many hosts, or for so many workers' lives


@dataclass(eq=False)
class Job:
    """Tasks that fail together."""

    on_failure: Callable[[str], None]
    failed: bool = False
    share_done: float = 0.0  # as a task of it last reported

    def fail(self, reason: str) -> None:
        if not self.failed:
            self.failed = True
            self.on_failure(reason)


@dataclass(eq=False)
class Shared:
    """A pickled first argument of many tasks. A large one goes to the cluster just once."""

    pickled: bytes
    future: Future | None = None


@dataclass(frozen=True)
class Task:
    job: Job
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    # Returns the tasks that follow: a list of any jobs' tasks, or an iterator over one job's.
    on_result: Callable[[Any], Iterable["Task"]]
    shared: Shared | None = None


@dataclass(eq=False)
class _Flight:
    """A task that Dask has been given, or is about to be."""

    task: Task
    failures: Failures = field(default_factory=dict)
    hosts: set[str] = field(default_factory=set)  # to which it is held, if any
    future: Any = None
    fetching: bool = False
    report: Report | None = None  # the latest from where it runs now, with `began` by our clock
    first_heard: float = 0.0  # from that worker
    lives_lost: int = 0  # workers that gave it most of their lifetime, in vain


class Pool:
    def __init__(self, connection: Connection):
        self.workers = Workers(connection.client)
        self.machines: set[str] = set()  # behind the latest results, for the caller to take
        self._client: Any = connection.client
        self._connection = connection
        self._tick: Callable[[], None] = lambda: None
        self._fetched: SimpleQueue[dict[int, Any]] = SimpleQueue()
        self._looked_at = self._fetched_at = 0.0
        self._reports: deque[Any] = deque()
        self._obituaries: deque[Any] = deque(maxlen=1000)
        self._flying: dict[int, _Flight] = {}
        self._group, self._numbers = uuid.uuid4().hex, count()
        self._roots: Iterator[Task] = iter(())
        self._followers: deque[Iterator[Task]] = deque()  # each is of one job
        self._branches: deque[Task] = deque()  # begun only when there is no follower
        # Dask blames bystanders too. So the first task of a job to be on a worker that dies is
        # a suspect, to be tried alone, and until then the rest of its job is put off.
        self._suspects: dict[Job, _Flight] = {}
        self._put_off: list[Iterator[Task]] = []
        self._seconds_per_task = _SECONDS_PER_THREAD  # a running mean
        self._one_ended = False

    def run(self, tasks: Iterable[Task], tick: Callable[[], None]) -> None:
        """Return when these, and all that follow from them, have succeeded or failed.

        `tick` is called many times a second, on this thread.
        """
        self._roots, self._tick = iter(tasks), tick
        self.workers.look_if_due()
        topics = {self._group: self._reports} | dict.fromkeys(deaths.TOPICS, self._obituaries)
        for topic, events in topics.items():
            self._client.subscribe_topic(topic, events.append)
        try:
            while self._fill() or self._suspects:
                if self._flying:
                    self._collect(alone=False)
                else:
                    self._try_suspects()
        finally:  # the client may be the user's, and go on
            with suppress(Exception):
                self._drop(self._flying)
                for topic in topics:
                    self._client.unsubscribe_topic(topic)

    def running(self) -> list[Report]:
        """The tasks that have reported and not ended, with the oldest activity first."""
        reports = [f.report for f in self._flying.values() if f.report and not f.future.done()]
        return sorted(reports, key=lambda report: report.began)

    def tend(self) -> str:
        """Returns what the workers wait for, if anything. Call it often."""
        ended, self._one_ended = self._one_ended, False
        waiting = self._connection.tend(len(self._flying), ended or bool(self.running()))
        return waiting or ("" if self.workers.threads else f"no worker: {self._connection.hint}")

    def _try_suspects(self) -> None:
        suspects, self._suspects = self._suspects, {}
        for job, flight in suspects.items():
            self._obituaries.clear()
            self._submit([] if job.failed else [flight])
            while self._flying:
                self._collect(alone=True)
        self._followers.extend(self._put_off)
        self._put_off.clear()

    def _fill(self) -> bool:
        """Returns whether any task is in flight."""
        threads = max(sum(self.workers.threads.values()), self._connection.expected_workers)
        each = _SECONDS_PER_THREAD / self._seconds_per_task
        most = int(min(max(each, _LEAST_PER_THREAD), _MOST_PER_THREAD)) * threads
        if (room := most - len(self._flying)) >= most / 3:
            self._submit([_Flight(task) for task in islice(iter(self._next, None), room)])
        return bool(self._flying)

    def _next(self) -> Task | None:
        """Finish the jobs that were begun before beginning others."""
        while self._followers or self._branches:
            if not self._followers:
                self._followers.append(iter([self._branches.popleft()]))
            task = next(self._followers[0], None)
            if task and not task.job.failed and task.job not in self._suspects:
                return task
            rest = self._followers.popleft()
            if task and task.job in self._suspects:
                self._put_off += [iter([task]), rest]
        return next(self._roots, None)

    def _submit(self, flights: list[_Flight]) -> None:
        for flight in flights:
            flight.hosts = self.workers.hosts_for(flight.failures)
        for (hosts, _), alike in groupby(flights, lambda f: (f.hosts, f.task.shared is None)):
            numbered = {next(self._numbers): flight for flight in alike}
            keys, sealed = zip(*map(self._describe, numbered.items()), strict=True)
            sources, workers = [envelope.OPEN] * len(keys), [*hosts] or None
            futures = self._client.map(eval, sources, sealed, key=[*keys], workers=workers)
            for flight, future in zip(numbered.values(), futures, strict=True):
                flight.future, flight.fetching, flight.report = future, False, None
            self._flying |= numbered

    def _describe(self, numbered: tuple[int, _Flight]) -> tuple[Any, dict[str, Any]]:
        """Its key, and its envelope."""
        number, task = numbered[0], numbered[1].task
        shared = [] if task.shared is None else [self._send(task.shared)]
        # Dask hands the tasks of one large group to whichever worker is free. Otherwise it would
        # send them all to the worker that has their sampler.
        group = next((str(item.key) for item in shared if isinstance(item, Future)), self._group)
        call = partial(attempt, self._group, number, pickle.dumps((task.function, task.arguments)))
        return (f"{task.function.__name__}-{group[-32:]}", number), envelope.sealed(call, *shared)

    def _send(self, shared: Shared) -> bytes | Future:
        if len(shared.pickled) <= _INLINE_BYTES:
            return shared.pickled
        # A task and not a scatter, so that Dask can make it again when its workers are lost.
        if shared.future is None or shared.future.status == "error":
            key, sealed = (
                f"unpickle-{uuid.uuid4().hex}",
                envelope.sealed(pickle.loads, shared.pickled),
            )
            shared.future = self._client.submit(eval, envelope.OPEN, sealed, key=key)
        return shared.future

    async def _fetch(self, futures: dict[int, Future]) -> None:
        """Dask's as_completed never yields a task that fails after its result was lost."""
        try:
            outcomes = await self._client.gather(list(futures.values()))
        except (Exception, asyncio.CancelledError) as error:
            if len(futures) > 1:
                await asyncio.gather(*(self._fetch(dict([each])) for each in futures.items()))
                return
            outcomes = [error]
        self._fetched.put(dict(zip(futures, outcomes, strict=True)))

    def _fetch_finished(self) -> None:
        """Many at once, since a round trip for each result would be most of the driver's work."""
        if (now := time.monotonic()) - self._looked_at < _SECONDS_PER_TICK:
            return
        self._looked_at = now
        unfetched = {n: flight for n, flight in self._flying.items() if not flight.fetching}
        finished = {n: flight.future for n, flight in unfetched.items() if flight.future.done()}
        if not finished:
            self._fetched_at = now
        elif len(finished) >= len(unfetched) / 3 or now - self._fetched_at > _SECONDS_TO_FETCH:
            self._fetched_at = now
            for number in finished:
                self._flying[number].fetching = True
            self._client.loop.add_callback(self._fetch, finished)

    def _collect(self, *, alone: bool) -> None:
        self._fetch_finished()
        with suppress(Empty):
            for number, outcome in self._fetched.get(timeout=_SECONDS_PER_TICK).items():
                for flight in self._drop([number]):
                    self._land(flight, outcome, alone)
        self._hear_reports()
        if self.workers.look_if_due():
            self._review()
        self._tick()

    def _drop(self, numbers: Iterable[int]) -> list[_Flight]:
        flights = [self._flying.pop(number) for number in list(numbers) if number in self._flying]
        for flight in flights:
            flight.future.release()
        return flights

    def _land(self, flight: _Flight, outcome: Returned | BaseException, alone: bool) -> None:
        self._one_ended = True
        if isinstance(outcome, BaseException):
            self._blame(flight, outcome, alone)
        elif not isinstance(outcome.result, Failure):
            self.workers.succeeded(outcome.worker, flight.failures)
            self.machines.add(outcome.machine)
            self._seconds_per_task += (outcome.seconds - self._seconds_per_task) / 8
            following = flight.task.on_result(outcome.result)
            if isinstance(following, Iterator):
                self._followers.append(following)
            else:
                self._branches.extend(following)
        elif outcome.result.anywhere:
            flight.task.job.fail(outcome.result.reason)
        else:
            self._try_elsewhere(flight, outcome.worker, outcome.result.reason)

    def _blame(self, flight: _Flight, error: BaseException, alone: bool) -> None:
        job = flight.task.job
        if theirs := envelope.other_version(error):
            raise InputError(
                f"A worker has {theirs}, but this is {envelope.stamp()}. "
                "Install the same version for every worker, then run the same command to go on."
            )
        if isinstance(error, CancelledError | asyncio.CancelledError | OSError):
            raise ConnectionError(LOST_SCHEDULER)
        if not isinstance(error, KilledWorker):
            job.fail(f"{type(error).__name__}: {error}")
        elif alone:
            worker = error.last_worker.address
            self._try_elsewhere(flight, worker, self._cause_of_death(worker))
        elif job in self._suspects:
            self._put_off.append(iter([flight.task]))
        else:
            flight.failures[host_of(error.last_worker.address)] = "Its workers die."
            self._suspects[job] = flight

    def _cause_of_death(self, worker: str) -> str:
        for _ in range(_TICKS_TO_HEAR_OF_A_DEATH):  # the scheduler may notice before the nanny
            if cause := deaths.cause_of_death(worker, [e for _, e in self._obituaries.copy()]):
                return cause
            time.sleep(_SECONDS_PER_TICK)
        return deaths.UNKNOWN_CAUSE

    def _try_elsewhere(self, flight: _Flight, worker: str, reason: str) -> None:
        flight.failures[host_of(worker)] = reason
        has_hope = len(flight.failures) < _TRIES and self.workers.hosts_for(flight.failures)
        if has_hope and not flight.task.job.failed:
            self._submit([flight])
        else:
            flight.task.job.fail(reason)

    def _hear_reports(self) -> None:
        while self._reports:
            _, (seconds, *fields) = self._reports.popleft()
            report = Report(*fields)._replace(began=time.monotonic() - seconds)
            if flight := self._flying.get(report.task):
                if flight.report is None or flight.report.worker != report.worker:
                    _cut_short(flight)
                    flight.first_heard = report.began
                flight.report, flight.task.job.share_done = report, report.share_done or 0.0

    def _review(self) -> None:
        """Deal with the tasks whose workers have left."""
        for number, flight in list(self._flying.items()):
            if flight.report and flight.report.worker not in self.workers.threads:
                _cut_short(flight)
            if flight.hosts and not flight.hosts & self.workers.hosts:
                self._submit(self._drop([number]))  # it would wait for those hosts for ever
        overlong = {f.task.job for f in self._flying.values() if f.lives_lost >= _TRIES}
        self._drop(n for n, flight in self._flying.items() if flight.task.job in overlong)


def _cut_short(flight: _Flight) -> None:
    """When a worker leaves at the end of its lifetime, Dask starts its task again, uncounted.

    We count only long tries, since a short task may meet several workers in their last seconds.
    """
    lifetime, flight.report = flight.report and flight.report.lifetime, None
    if lifetime and time.monotonic() - flight.first_heard > lifetime / 2:
        flight.lives_lost += 1
        if flight.lives_lost >= _TRIES:
            flight.task.job.fail(
                f"Its set-up or a batch of its runs was cut short {_TRIES} times by the end of a "
                f"worker's life, of about {lifetime:,.0f} s. Raise cluster.walltime, and "
                "cluster.lifetime if you set it, or lower batch_size."
            )
