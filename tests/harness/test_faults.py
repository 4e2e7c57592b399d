"""Real signals and real limits, on the cluster that `perfexp run` starts itself."""

import errno
import itertools
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

import perfexp
from perfexp.cli.main import main
from perfexp.output import progress
from tests.harness import support
from tests.harness.support import assert_same_results, held, started, stored_runs, wait_until

GRID = "graph.n=200 graph.delta=3 k=9 method=jss batch_size=20"
# With more runs than it can finish, so that a fault always finds the sweep under way.
ENDLESS = ["perfexp", "run", *GRID.split(), "runs=1e9", "out=o"]


def assert_it_ends_as_if_undisturbed(sweep):
    runs = f"runs={perfexp.load('o').runs.run.max() + 30}"
    sweep(GRID, runs, "out=o")
    sweep(GRID, runs, "batch_size=null", "out=undisturbed")
    assert_same_results("o", "undisturbed")


def workers_of(driver):
    """On Linux they are children of a fork server, and elsewhere of the driver."""
    return [each for each in support.family_of(driver)[1:] if each.net_connections()]


def test_kill_9_at_random_moments(sweep, verb, tmp_path):
    moments = random.Random(1)
    for whole_family in True, False:
        before = stored_runs("o")
        with started(*ENDLESS, "cluster.workers=1", cwd=tmp_path) as driver:
            wait_until(lambda before=before: stored_runs("o") > before, driver)
            family = support.family_of(driver)
            time.sleep(moments.uniform(0, 2))
            support.kill(family if whole_family else family[:1])
            wait_until(lambda family=family: not any(map(support.is_alive, family)))
        result = perfexp.load("o")
        assert result.cells.runs.sum() == len(result.runs) > before
        assert set(result.checks.verdict) == set(result.cells.status) == {"partial"}
        assert "Not running" in verb("status", "o").out
    assert_it_ends_as_if_undisturbed(sweep)


def test_a_crash_between_any_two_files(sweep, monkeypatch):
    class Crash(BaseException):
        pass

    def replace(path, target):
        if len(renamed) < len(struck):  # each sweep gets one file further than the last
            renamed.append(target)
            return real_replace(path, target)
        left_behind.extend(out.glob("*/.*"))  # by a kill, which polars cannot read past
        raise Crash(Path(target).resolve().relative_to(out.resolve()).parts[0])

    grid, real_replace = "graph=cycle graph.n=9 k=7,8 runs=60 batch_size=25", Path.replace
    sweep(grid, "out=whole")
    struck, left_behind = [], []
    while True:
        out, renamed = Path(f"o{len(struck)}"), []
        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", replace)
            try:
                sweep(grid, f"out={out}")
                break
            except Crash as crash:
                struck.append(str(crash))
        sweep(grid, f"out={out}")
        assert_same_results(out, "whole")
    assert not left_behind
    written = {path.relative_to("whole").parts[0] for path in Path("whole").rglob("*.parquet")}
    assert "runs" in written and {"manifest.json", *written} <= set(struck)


def test_a_worker_killed_in_mid_batch_and_then_ctrl_c(sweep, verb, tmp_path):
    with started(*ENDLESS, "cluster.workers=2", cwd=tmp_path) as driver:
        wait_until(lambda: stored_runs("o"), driver)
        assert f"process {driver.pid}" in sweep(GRID, "out=o", status=2).err
        wait_until(lambda: "Time left: about" in verb("status", "o").out, driver)
        assert all(part in verb("status", "o").out for part in ("Running", "partial"))

        workers_of(driver)[0].kill()
        at_the_kill = held("o").stop
        wait_until(lambda: held("o").stop > at_the_kill, driver)
        past_what_it_had = held("o").stop + 200
        wait_until(lambda: not held("o").gaps(range(past_what_it_had)), driver)
        wait_until(lambda: len(workers_of(driver)) == 2, driver)
        press_ctrl_c(driver)
    assert not held("o").gaps(range(past_what_it_had))
    assert_it_ends_as_if_undisturbed(sweep)


def test_ctrl_c_does_not_wait_for_a_run_of_hours(sweep, tmp_path):
    Path("s.yaml").write_text("grids: [{sweeps: 1e9, runs: 1}, {runs: 20}]")
    words = "perfexp", "run", *GRID.split(), "experiment=s", "cluster.workers=2", "out=o"
    with started(*words, cwd=tmp_path) as driver:
        wait_until(lambda: stored_runs("o"), driver)
        press_ctrl_c(driver)
    assert list(pd.read_parquet("o/cells.parquet").status) == ["partial", "done"]


def press_ctrl_c(driver):
    family = support.family_of(driver)
    os.killpg(driver.pid, signal.SIGINT)
    _, err = driver.communicate(timeout=60)
    assert driver.returncode == 130
    assert "run the same command again" in err
    assert "Traceback" not in err
    wait_until(lambda: not any(map(support.is_alive, family)))


def test_a_closed_pipe_never_passes_for_success(verb, sweep, monkeypatch):
    def closed_pipe():
        reading, writing = os.pipe()
        os.close(reading)
        return open(writing, "w", buffering=1)  # noqa: PTH123

    with closed_pipe() as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", pipe)
        patch.setattr(progress, "_SECONDS_BETWEEN_LOG_LINES", 0)
        sweep(GRID, "runs=1e9", "out=o", status=141)
    with closed_pipe() as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        sweep("graph=cycle k=7 sweeps=0.01 max_blocks=1 runs=5 out=failing", status=1)
        sweep("graph=cycle runs=5 out=fine", status=0)


def test_a_full_disk(sweep, address, tmp_path):
    mount = "mkdir -p small && mount -t tmpfs -o size=400k tmpfs small"
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    if (
        not shutil.which("unshare")
        or subprocess.run([*private, mount], capture_output=True).returncode
    ):
        pytest.skip("this user cannot mount a small file system")
    grid = "graph=cycle graph.n=30 k=9 runs=40000"
    remote = f"cluster=remote cluster.address={address}"
    run = f'"$0" -m perfexp run {grid} {remote} write_report=false out=small/o'
    script = f"{mount} && {run} runs=500 && {run}; status=$?; cp -r small/o o; exit $status"
    done = subprocess.run(
        [*private, script, sys.executable],
        capture_output=True,
        text=True,
        env=support.environment(),
    )
    assert done.returncode == 1
    assert "No space left on device. What was stored is safe." in done.stderr
    assert "Traceback" not in done.stderr
    assert 500 <= len(support.samples("o")) < 40000
    sweep(grid, "out=o")
    sweep(grid, "out=whole")
    assert_same_results("o", "whole")


@contextmanager
def disk_full_at(monkeypatch, part):
    """As the system does it: with no path in the error."""

    def write_bytes(path, content):
        if part in (path.parent.name, next(files)):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real(path, content)

    real, files = Path.write_bytes, itertools.count()
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", write_bytes)
        yield


def test_a_merge_or_a_report_on_a_full_disk(sweep, verb, monkeypatch):
    sweep("graph=cycle graph.n=9 k=7,8 runs=60 out=a")
    for file in itertools.count():
        with disk_full_at(monkeypatch, file):
            if main(["merge", "a", "-o", out := f"m{file}"]) == 0:
                break
        said = verb("status", out).out
        assert "Not running" in said and f"perfexp merge a -o {out}" in said
    assert file > 5
    verb("merge", "a", "-o", "m4")
    assert_same_results("m4", "a")
    verb("merge", "m0", "nowhere", "-o", "m4", status=2)
    assert "Finished" in verb("status", "m4").out
    with disk_full_at(monkeypatch, "report"):
        assert re.search("Cannot write a/report/.*Make room", verb("report", "a", status=1).err)


def test_a_cell_that_runs_out_of_memory_fails_alone(sweep, cli):
    grid = "graph=complete k=40 runs=300 batch_size=10 write_report=false"
    sweep(grid, "graph.n=5,6", "out=whole")  # which also spares the small worker any compiling
    limits = "cluster.workers=1", "cluster.memory=900MB"
    done = cli(
        "run", *grid.split(), "graph.n=5,15000,6", *limits, "out=o", env=support.environment()
    )
    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    cells = perfexp.load("o").cells.set_index("graph")
    assert sorted(cells.status) == ["done", "done", "failed"]
    assert "out of memory" in cells.reason["complete(n=15000)"]
    assert_same_results("o", "whole")
