"""Keeping a sweep's jobs in a queue: one for each worker, replaced when it ends.

A thread does it, since a busy queue can take a minute to answer. It asks only while some job has
no worker, or no work.
"""

import itertools
import secrets
import statistics
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from queue import SimpleQueue

from distributed import LocalCluster

from perfexp.errors import InputError, InputWarning
from perfexp.harness.cluster import old_jobs
from perfexp.harness.cluster.job_scripts import job_script
from perfexp.harness.cluster.queue_commands import QUEUES, Listed, Queue, QueueError
from perfexp.harness.config.cluster_config import ClusterConfig

_SECONDS_PER_ROUND = 0.1  # each submits at most one job
_SECONDS_TO_RETURN = 30  # for a worker that its job restarts
_SECONDS_IDLE = 10  # before `adapt` gives jobs back
_SECONDS_AFTER_A_REFUSAL = 60
_SECONDS_OF_FAILURES = 1800  # of the queue's commands, with no worker, that end the sweep
_LEAST_PAUSE, _MOST_PAUSE = 2.0, 120.0  # between questions, which burden a shared queue
_LOSSES_PER_WORKER = 3  # so many jobs that end, with no work done anywhere, are no accident
_LOSSES_TO_REPORT = 3

_LISTING, _SUBMITTING = "the queue does not list its jobs", "the queue refuses jobs"
_CHECK_THE_START = (
    "Check cluster.prologue, that the nodes see this directory, and that they can reach this "
    "machine: see cluster.interface and cluster.port."
)
_REMEDIES = {
    "PartitionTimeLimit": "lower cluster.walltime, or choose another cluster.queue",
    "MaxWallDuration": "lower cluster.walltime",
    "h_rt=": "cluster.walltime may be too long for that queue",
    "PartitionConfig": "check cluster.memory and cluster.directives",
}


@dataclass(eq=False)
class _QueuedJob:
    queue: Queue
    number: str
    log: Path  # its stem is the worker's name
    seen_at: float = 0.0  # when its worker was last connected, if ever
    misses: int = 0  # listings that lacked it


class JobQueue:
    def __init__(self, config: ClusterConfig, directory: Path, cluster: LocalCluster):
        self.logs = directory.absolute() / "logs"
        self.logs.mkdir(exist_ok=True)
        self._config, self._directory, self._cluster = config, directory, cluster
        self._queue = QUEUES[config.kind](f"perfexp-{secrets.token_hex(4)[:7]}")  # PBS allows 15
        old_jobs.note_queue(directory, self._queue)
        self._most = config.workers or 1
        self._wanted = 1 if config.adapt else self._most
        self._serials = itertools.count()
        self._jobs: list[_QueuedJob] = []
        self._absent: list[_QueuedJob] = []  # those whose worker is not connected
        self._needed_at = self._worked_at = self._asked_at = self._submit_at = time.monotonic()
        self._losses: list[float] = []  # when each job ended, since work was last seen
        self._failed_starts = 0  # since a new worker last connected
        self._pause = _LEAST_PAUSE
        self._failing: dict[str, tuple[float, str]] = {}  # what fails: since when, and how
        self._why_waiting = ""
        self._news: SimpleQueue[Exception] = SimpleQueue()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_up, daemon=True)
        self._thread.start()

    def tend(self, tasks: int, at_work: bool) -> str:
        """Raise or warn of what has gone wrong. Returns what the jobs wait for, if anything."""
        if self._config.adapt:
            self._wanted = min(max(tasks, 1), self._most)
        if at_work:
            self._worked_at = time.monotonic()
        while not self._news.empty():
            if not isinstance(news := self._news.get(), Warning):
                raise news
            warnings.warn(news, stacklevel=1)
        failures = [f"{what}: {how}" for what, (_, how) in dict(self._failing).items()]
        return "; ".join(filter(None, [self._why_waiting if self._absent else "", *failures]))

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        old_jobs.cancel_jobs(self._directory)

    def _keep_up(self) -> None:
        try:
            while not self._closing.wait(_SECONDS_PER_ROUND):
                self._follow_workers()
                now = time.monotonic()
                if len(self._jobs) <= self._wanted:
                    self._needed_at = now
                if not self._absent and now - self._needed_at < _SECONDS_IDLE:
                    self._failing.pop(_LISTING, None)
                elif now > self._asked_at + self._pause * (1 + len(self._jobs) / 100):
                    self._asked_at, self._pause = now, min(2 * self._pause, _MOST_PAUSE)
                    self._attempt(_LISTING, self._review)
                if len(self._jobs) >= self._wanted:
                    self._failing.pop(_SUBMITTING, None)
                elif now > self._submit_at:
                    self._attempt(_SUBMITTING, self._submit)
        except Exception as error:
            self._news.put(error)

    def _follow_workers(self) -> None:
        connected = {worker.name for worker in list(self._cluster.scheduler.workers.values())}
        for job in self._jobs:
            if job.log.stem in connected:
                self._failed_starts = self._failed_starts if job.seen_at else 0
                job.seen_at = time.monotonic()
        if (absent := [j for j in self._jobs if j.log.stem not in connected]) != self._absent:
            self._absent, self._pause = absent, _LEAST_PAUSE

    def _review(self) -> None:
        queues = {job.queue for job in self._jobs}
        listing = {(queue, listed.number): listed for queue in queues for listed in queue.jobs()}
        found = {
            j: listing[j.queue, j.number] for j in self._jobs if (j.queue, j.number) in listing
        }
        self._follow_workers()
        for job in self._absent:
            if job not in found:
                job.misses += 1  # a queue may be slow to list a new job
                self._pause = _LEAST_PAUSE
                if job.misses > 1:
                    self._lose(job, _last_line(job.log))
            elif (
                found[job].state == "broken"
                or 0 < job.seen_at < self._asked_at - _SECONDS_TO_RETURN
            ):
                cause = job.queue.reason(found[job])
                job.queue.cancel([found.pop(job)])
                self._lose(job, cause or _last_line(job.log))
        if time.monotonic() - self._needed_at > _SECONDS_IDLE:
            self._give_back(found)
        self._why_waiting = _explain({job: found[job] for job in self._absent if job in found})

    def _lose(self, job: _QueuedJob, last_words: str) -> None:
        self._jobs.remove(job)
        self._losses = [at for at in self._losses if at > self._worked_at] + [time.monotonic()]
        said = f' It said: "{last_words}"' if last_words else ""
        if len(self._losses) >= _LOSSES_PER_WORKER * self._most:
            what, remedy = (
                ("with no work done", "Raise cluster.walltime, lifetime or memory.")
                if job.seen_at
                else ("before their workers connected", _CHECK_THE_START)
            )
            raise InputError(
                f"{len(self._losses)} jobs ended {what}. The last was {job.number}.{said} "
                f"Their logs are in {self.logs}. {remedy} Then run the same command to go on."
            )
        if not job.seen_at:
            self._failed_starts += 1
            rounds = self._failed_starts // self._most // _LOSSES_PER_WORKER
            self._submit_at = time.monotonic() + min(rounds, 5) * _SECONDS_AFTER_A_REFUSAL
            if self._failed_starts <= _LOSSES_TO_REPORT:
                lost = f"Job {job.number} ended before its worker connected, and is replaced."
                self._news.put(InputWarning(lost + said))

    def _submit(self) -> None:
        serial = next(self._serials)
        log = self.logs / f"{self._queue.name}-{serial}.log"
        script = job_script(self._config, self._cluster.scheduler_address, log)
        try:
            server, number = self._queue.submit(script)
        except QueueError as error:
            if serial == 0:  # later refusals may pass, but this one is of the script
                raise InputError(f"{self._config.kind} refused the job: {error}") from None
            self._submit_at = time.monotonic() + _SECONDS_AFTER_A_REFUSAL
            raise
        old_jobs.note_queue(self._directory, queue := replace(self._queue, server=server))
        self._jobs.append(_QueuedJob(queue, number, log))

    def _give_back(self, found: dict[_QueuedJob, Listed]) -> None:
        """Of the jobs without work, first those that have not begun, and of them the newest."""
        workers = list(self._cluster.scheduler.workers.values())
        busy = {worker.name for worker in workers if worker.processing}
        idle = [job for job in reversed(found) if job.log.stem not in busy]
        idle.sort(key=lambda job: bool(job.seen_at))
        spare = idle[: max(len(self._jobs) - self._wanted, 0)]
        for queue in {job.queue for job in spare}:
            queue.cancel([found[job] for job in spare if job.queue == queue])
        self._jobs = [job for job in self._jobs if job not in spare]
        self._needed_at = time.monotonic()

    def _attempt(self, what: str, command: Callable[[], None]) -> None:
        """A queue's outages pass, so a failure is shown, and is fatal only once it has lasted."""
        try:
            command()
            self._failing.pop(what, None)
        except QueueError as error:
            if what not in self._failing:
                self._news.put(InputWarning(f"{what.capitalize()}: {error}. It is tried again."))
            now = time.monotonic()
            since, _ = self._failing.get(what, (now, ""))
            self._failing[what] = since, str(error)
            in_vain = not self._cluster.scheduler.workers and (what == _LISTING or not self._jobs)
            if in_vain and now - max(since, self._worked_at) > _SECONDS_OF_FAILURES:
                raise InputError(
                    f"For {_SECONDS_OF_FAILURES / 60:.0f} minutes there has been no worker, and "
                    f"{what}: {error}. Once that is mended, run the same command to go on."
                ) from None


def _explain(absent: dict[_QueuedJob, Listed]) -> str:
    parts = []
    if waiting := [job for job, listed in absent.items() if listed.state == "waiting"]:
        commonest = statistics.mode(absent[job].reason for job in waiting)
        job = next(job for job in waiting if absent[job].reason == commonest)
        reason = job.queue.reason(absent[job])
        remedies = [remedy for sign, remedy in _REMEDIES.items() if sign in reason]
        why = "" if reason in ("", "None") else f" ({': '.join([reason, *remedies[:1]])})"
        parts.append(f"jobs waiting in the queue: {len(waiting)}{why}")
    if len(absent) > len(waiting):
        parts.append(f"jobs started but not connected: {len(absent) - len(waiting)}")
    return "; ".join(parts)


def _last_line(log: Path) -> str:
    """Its last error, or else its last line."""
    with suppress(OSError, IndexError):
        lines = [line.strip() for line in log.read_text(errors="replace").splitlines()[1:]]
        errors = [line for line in lines if "Error: " in line]
        return (errors or [*filter(None, lines)])[-1][-300:]
    return ""
