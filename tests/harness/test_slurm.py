"""A real SLURM. Its commands work only below `with-slurm`, which runs this file as a script."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import perfexp
from tests.harness import support
from tests.harness.support import AWKWARD, assert_same_results, held, started, wait_until

GRID = "graph.n=200 graph.delta=3 k=9 method=jss sweeps=500 batch_size=20 write_report=false"
SLURM = "cluster=slurm cluster.interface=lo cluster.workers=1"
RUN = ["perfexp", "run", *GRID.split(), *SLURM.split(), f"out={AWKWARD}"]


def test_jobs_cancelled_in_the_queue_and_at_work(shared, sweep):
    with_slurm = shared / "tools" / "with-slurm"
    if not (with_slurm.exists() and shutil.which("slurmctld") and os.geteuid() == 0):
        pytest.skip("needs SLURM's packages and root")
    done = subprocess.run(
        [with_slurm, sys.executable, "-m", "tests.harness.test_slurm"],
        capture_output=True,
        text=True,
        env=support.environment(),
        timeout=support.PATIENCE,
    )
    assert done.returncode == 0, done.stderr
    assert "tls://" in "".join(log.read_text() for log in Path(AWKWARD, "logs").iterdir())
    sweep(GRID, f"runs={len(perfexp.load(AWKWARD).runs)}", "out=whole")
    assert_same_results(AWKWARD, "whole")


def cancel_two_jobs():
    """The sweep is endless and its jobs start on hold, so no step races with the clock."""
    rivals = {
        "JOB_NAME": "x",
        "TIMELIMIT": "7",
        "MEM_PER_CPU": "9",
        "WAIT": "1",
        "ARRAY_INX": "1-2",
    }
    env = support.environment() | {f"SBATCH_{key}": value for key, value in rivals.items()}
    directives = "cluster.directives=[-H,-Jmine]"
    with started(*RUN, "runs=1e9", directives, cwd=".", env=env) as driver:

        def next_job():
            return wait_until(lambda: slurm("squeue", "-h", "-t", "PENDING", "-o", "%i"), driver)

        first = next_job()
        assert re.fullmatch(r"perfexp-\w+ 1:00:00 3815M", slurm("squeue", "-h", "-o", "%j %l %m"))
        slurm("scancel", first)
        slurm("scontrol", "release", second := next_job())
        wait_until(lambda: support.stored_runs(AWKWARD), driver)
        slurm("scancel", second)
        third = next_job()
        past_what_it_had = held(AWKWARD).stop + 200
        slurm("scontrol", "release", third)
        wait_until(lambda: not held(AWKWARD).gaps(range(past_what_it_had)), driver)
        driver.terminate()
        _, err = driver.communicate(timeout=support.PATIENCE)
    assert driver.returncode == 130, err
    assert "Traceback" not in err, err
    assert f"Job {first} ended before its worker connected" in err, err


def finish():
    with started(*RUN, f"runs={held(AWKWARD).stop + 30}", cwd=".") as driver:
        _, err = driver.communicate(timeout=support.PATIENCE)
    assert driver.returncode == 0, err
    assert "Traceback" not in err, err


def slurm(*command):
    return subprocess.check_output(command, text=True).strip()


if __name__ == "__main__":
    for step in cancel_two_jobs, finish:
        step()
        wait_until(lambda: not slurm("squeue", "-h"))
