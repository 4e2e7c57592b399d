"""What a sweep says while a task takes long, and how its workers end."""

import os
import re
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import perfexp
from perfexp.counting import estimate
from perfexp.harness.cluster import attempts, deaths
from perfexp.harness.cluster import driver as driver_module
from perfexp.harness.execute import tasks
from perfexp.harness.storage import lock
from tests.harness import support
from tests.harness.mock_queue import MockQueue
from tests.harness.support import LOOPBACK_INTERFACE, started, wait_until

MINE = """
import os
import numba

@numba.njit
def spin(x):
    while x != 0:  # an odd number stays odd
        x *= 3
    return x

def hangs(graph, k, rng):
    spin(0)
    open("spinning", "w").close()
    return spin(1)

def exits(graph, k, rng):
    os._exit(3)
"""
# `perfexp`, but quick to call a task long. Its first argument is the platform to pass for.
IMPATIENT = """
import sys, types
from perfexp.cli.main import main
from perfexp.harness.cluster import driver, forking
from perfexp.output import progress

driver._SECONDS_TO_BE_LONG = progress._SECONDS_BETWEEN_LOG_LINES = 0.5
if sys.argv[1] == "darwin":
    forking.sys = types.SimpleNamespace(platform="darwin")
main(sys.argv[2:])
"""
RUN = ["run", "graph=cycle", "k=7", "cluster.workers=1", "write_report=false", "out=o"]


@pytest.fixture(autouse=True)
def files(verb):
    Path("mine.py").write_text(MINE)
    Path("impatient.py").write_text(IMPATIENT)


def hears(driver, pattern):
    return any(re.search(pattern, line) for line in driver.stderr)


@pytest.mark.parametrize("where", ["this platform", "darwin", "a job"])
def test_a_hang_in_compiled_code_is_named_and_ends_with_its_driver(verb, where, monkeypatch):
    words = [*RUN, "method=mine:hangs"]
    if where == "a job":
        queue = MockQueue(Path("queue").absolute(), "slurm")
        monkeypatch.setenv("PATH", str(queue.folder), prepend=os.pathsep)
        words += ["cluster=slurm", f"cluster.interface={LOOPBACK_INTERFACE}"]
    with started("impatient", where, *words, cwd=".") as driver, ExitStack() as stack:
        parents = [driver]
        if where == "a job":
            script = wait_until(lambda: queue.jobs, driver)[0]
            parents.append(stack.enter_context(subprocess.Popen(["bash", script])))
            stack.callback(lambda: support.kill(support.family_of(parents[1])))
        wait_until(Path("spinning").exists, driver)
        family = [each for parent in parents for each in support.family_of(parent)]
        stack.callback(support.kill, family)
        named = r"no result from cell \w+ \(cycle.*mine:hangs.*\) for 0:00:\d\d"
        assert hears(driver, named)
        assert re.search(named, verb("status", "o").out)
        driver.kill()
        wait_until(lambda: not any(map(support.is_alive, family)))


def test_an_exit_is_told_by_its_code_and_spares_other_cells(cli):
    done = cli(*RUN, "method=mine:exits,glauber", "runs=5", env=support.environment())
    assert done.returncode == 1, done.stderr
    cells = perfexp.load("o").cells.set_index("method")
    assert cells.status.to_dict() == {"mine:exits": "failed", "glauber": "done"}
    assert "exited with code 3" in (reason := cells.reason["mine:exits"])
    assert "memory" not in reason


@pytest.mark.parametrize(
    "events, cause",
    [
        ([{"worker": "w", "code": -11}], "signal 11 .*compiled code"),
        ([{"worker": "other", "rss": 1}, {"worker": "w", "code": -9}], "signal 9 .*outside"),
        ([{"worker": "w", "rss": 9e8}, {"worker": "w", "code": -15}], "memory, at 900 MB"),
        ([{"action": "worker-ttl-timed-out", "workers": ["w"], "ttl": 300}], "300 s.*nogil"),
    ],
)
def test_memory_is_blamed_only_on_evidence(events, cause):
    assert re.search(cause, said := deaths.cause_of_death("w", events))
    assert ("memory" in said) == ("memory" in cause)
    assert deaths.cause_of_death("a third", events) is None


def test_a_long_set_up_and_a_long_count_say_how_far_they_are(monkeypatch, tmp_path):
    """On a worker in this process, where both can be held until `status` has told of them."""
    seen = []

    def wait_for(pattern):
        seen.append(wait_until(lambda: re.search(pattern, lock.holder(tmp_path / "o")["outlook"])))

    def set_up(*arguments):
        wait_for(r"setting up cell \w+ \(cycle.*\) for 0:00:\d\d")
        return real_set_up(*arguments)

    def count(problem, progress, **options):
        progress(1, 4)
        wait_for(r"about \S+ left; counting cycle.*, k=7: 25%, about \S+ to go")
        return real_count(problem, **options)

    real_set_up, real_count = tasks.CellSampler, estimate.count_of
    monkeypatch.setattr(tasks, "CellSampler", set_up)
    monkeypatch.setattr(estimate, "count_of", count)
    monkeypatch.setattr(attempts, "_SECONDS_BETWEEN_REPORTS", 0.05)
    monkeypatch.setattr(driver_module, "_SECONDS_TO_BE_LONG", 0.1)
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    config = {"graph": "cycle", "k": 7, "runs": 5, "count": True, "write_report": False}
    with (
        LocalCluster(n_workers=1, processes=False, **loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        perfexp.run_sweep(config, "o", client)
    assert len(seen) == 2
