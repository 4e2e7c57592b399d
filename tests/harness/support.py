"""Real Dask processes on loopback, and ways to look at a sweep's directory."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil

import perfexp
from perfexp.harness.storage.contents import Contents

AWKWARD = "o u't $HOME; (é)"  # as the name of a directory
ON_LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
LOOPBACK_INTERFACE = "lo0" if sys.platform == "darwin" else "lo"
PATIENCE = 300  # seconds; a cold cache on a loaded machine is slow


def wait_until(condition, process=None):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return result


def environment(first=None):
    """Makes a child import this checkout, or before that the folder `first`."""
    folders = [first, Path(perfexp.__file__).parent.parent]
    return os.environ | {"PYTHONPATH": os.pathsep.join(str(each) for each in folders if each)}


def family_of(process):
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(process.pid)
        return [parent, *parent.children(recursive=True)]
    return []


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def started(*words, cwd, env=None, quiet=False, **options):
    """`python -m` these words, in a process group of its own as under a terminal."""
    output = subprocess.DEVNULL if quiet else subprocess.PIPE
    with subprocess.Popen(
        [sys.executable, "-m", *map(str, words)],
        cwd=cwd,
        env=env or environment(),
        stdout=output,
        stderr=output,
        text=True,
        start_new_session=True,
        **options,
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                kill(family_of(process))


@contextmanager
def scheduler(folder, *flags):
    """Yields its address and its process."""
    file = folder / "scheduler.json"
    words = ["dask", "scheduler", *ON_LOOPBACK, "--port", 0, "--scheduler-file", file, *flags]
    with started(*words, cwd=folder, quiet=True) as process:
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("\n}"), process)
        yield json.loads(file.read_text())["address"], process


def worker(address, folder, *flags, env=None):
    words = ["dask", "worker", address, *ON_LOOPBACK, "--nthreads", 1, "--no-nanny", *flags]
    return started(*words, cwd=folder, env=env, quiet=True)


def samples(directory):
    """All that must not depend on how a sweep went, as plain pandas reads it."""
    runs = pd.read_parquet(Path(directory) / "runs")
    columns = ["cell", "run", "blocks", "updates", "coloring_hash"]
    return sorted(runs[columns].itertuples(index=False, name=None))


def assert_same_results(one, other):
    assert samples(one) == samples(other)
    for table, order in ("checks.parquet", ["cell", "test"]), ("traces", ["cell", "step"]):
        left, right = (
            pd.read_parquet(Path(directory) / table).sort_values(order, ignore_index=True)
            for directory in (one, other)
        )
        pd.testing.assert_frame_equal(left, right, check_exact=True)
    assert frequencies(one) == frequencies(other)


def frequencies(directory):
    table = pd.read_parquet(Path(directory) / "frequencies")
    return {key: list(sum(rows.counts)) for key, rows in table.groupby(["cell", "vertex"])}


def shards(directory):
    return sorted(path.name for path in Path(directory, "batches").glob("[!.]*"))


def held(directory):
    """The spans of runs that a sweep of one cell has stored."""
    (cell,) = (contents := Contents.of(Path(directory), deep=False)).cells.values()
    return contents.held(cell).spans


def stored_runs(directory):
    if not shards(directory):
        return 0
    contents = Contents.of(Path(directory), deep=False)
    return sum(contents.held(cell).spans.count for cell in contents.cells.values())
