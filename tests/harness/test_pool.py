"""The pool, on real Dask workers that live in this process and so start at once."""

import sys
import threading
import time

import pytest
from distributed import Client, LocalCluster, Worker, get_worker

from perfexp import InputError, InputWarning
from perfexp.harness.cluster import attempts, pool, workers
from perfexp.harness.cluster.pool import Job, Pool, Task
from tests.harness.support import wait_until

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
GOOD, BAD = "127.0.0.1", "127.0.0.2"

released = threading.Event()
calls = []


class Cluster:
    def __init__(self, client):
        self.client, self.workers = client, []
        self.results, self.failures = [], []

    def add(self, host=GOOD, **options):
        if host != GOOD and sys.platform == "darwin":
            pytest.skip("a Mac has only one loopback address")

        async def start():
            address = self.client.scheduler.address
            return await Worker(address, nthreads=1, **LOOPBACK | {"host": host}, **options)

        self.workers.append(self.client.sync(start))
        return self.workers[-1]

    def task(self, function, *arguments):
        def keep(result):
            self.results.append(result)
            return ()

        return Task(Job(self.failures.append), function, arguments, keep)

    def run(self, tasks, tick=lambda: None):
        Pool(workers.Connection(self.client, 1)).run(tasks, tick)


@pytest.fixture
def cluster(monkeypatch):
    monkeypatch.setattr(workers, "_SECONDS_BETWEEN_LOOKS", 0.05)
    released.clear(), calls.clear()
    with LocalCluster(n_workers=0, **LOOPBACK) as own, Client(own, set_as_default=False) as client:
        yield (made := Cluster(client))
        released.set()
        for worker in made.workers:
            client.sync(worker.close)


def endless():
    calls.append("endless")
    released.wait()


def where(fault=None):
    calls.append(host := get_worker().ip)
    time.sleep(0.01)
    if fault is not None:
        raise fault
    return host


def broken_on_one_host():
    return where(OSError("bad disk") if get_worker().ip == BAD else None)


def test_a_task_longer_than_any_workers_life_fails_and_those_behind_it_run(cluster, monkeypatch):
    monkeypatch.setattr(attempts, "_SECONDS_BETWEEN_REPORTS", 0.1)

    def replace_the_worker():
        assert len(cluster.workers) < 12
        if not cluster.client.nthreads():
            cluster.add(lifetime=1)

    cluster.run([cluster.task(endless), cluster.task(where)], replace_the_worker)
    (reason,) = cluster.failures
    assert "cluster.walltime" in reason
    assert cluster.results == [GOOD] and calls.count("endless") >= 3


def test_the_last_seconds_of_many_workers_do_not_fail_a_task():
    flight = pool._Flight(Task(Job(pytest.fail), where, (), list))
    for worker in range(50):
        flight.first_heard = time.monotonic() - 10
        flight.report = attempts.Report(0, str(worker), lifetime=3600, began=0)
        pool._cut_short(flight)
    assert not flight.lives_lost


def test_a_bad_host_fails_no_task_and_is_shunned(cluster):
    cluster.add(GOOD), cluster.add(BAD)
    with pytest.warns(InputWarning, match=f"fail on {BAD} .*bad disk"):
        cluster.run(cluster.task(broken_on_one_host) for _ in range(150))
    assert (cluster.results, cluster.failures) == ([GOOD] * 150, [])
    assert BAD not in calls[-20:]


@pytest.mark.parametrize("fault, tries", [(ValueError("x"), 2), (InputError("x"), 1)])
def test_a_task_that_fails_everywhere_fails(cluster, fault, tries):
    cluster.add(GOOD), cluster.add(BAD)
    cluster.run([cluster.task(where, fault)])
    assert len(cluster.failures) == 1
    assert len(set(calls)) == len(calls) == tries


def stuck_on_the_good_host():
    if get_worker().ip == GOOD:
        return endless()
    calls.append(BAD)
    wait_until(lambda: "both are known" in calls)
    raise OSError("bad disk")


def test_a_task_does_not_wait_for_a_host_that_has_left(cluster):
    def script():
        while BAD not in calls:
            yield
        good = cluster.add(GOOD)
        time.sleep(0.1)
        yield
        calls.append("both are known")
        while "endless" not in calls:
            yield
        cluster.client.retire_workers([good.address])

    cluster.add(BAD)
    steps = script()
    cluster.run([cluster.task(stuck_on_the_good_host)], lambda: next(steps, None))
    assert calls == [BAD, "both are known", "endless", BAD]
    assert len(cluster.failures) == 1
