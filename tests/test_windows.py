"""Only sweeps need POSIX. Here what Windows lacks is hidden, which is all that Linux can try."""

import re
import subprocess
import sys

from tests.conftest import ROOT

SCRIPT = """
import os, shutil, signal, sys, time
import numba, psutil, pyarrow  # on Windows they run other code
for module in "fcntl grp posix pty pwd resource syslog termios tty".split():
    sys.modules[module] = None
for module, names in {
    os: "fork getuid geteuid getpgid killpg nice pread pwrite sched_getaffinity setsid"
    " sysconf uname wait waitid",
    signal: "SIGALRM SIGHUP SIGKILL SIGPIPE SIGQUIT SIGUSR1 alarm pthread_sigmask setitimer",
    time: "CLOCK_MONOTONIC clock_gettime clock_gettime_ns",
}.items():
    for name in names.split():
        vars(module).pop(name, None)

import perfexp
from perfexp.cli.main import main
from perfexp.compiling.cache import Entry

graph = sys.argv[1]
for command in (
    f"info {graph}",
    f"sample {graph} -k 10 --size 300 --seed 1 -o out.parquet",
    f"check {graph} -k 10 out.parquet",
    f"count {graph} -k 10",
):
    assert main(command.split()) == 0, command
try:
    perfexp.Sampler(perfexp.read_graph(graph), 10).sample(10**12)
except perfexp.InputError as error:
    print(error)
with Entry("a kernel", "never compiled").read_or_claim() as code:
    print("claimed", code)
for command in "run experiment=demo", "status out", "report out", "merge a b -o c", "reproduce out":
    assert main(command.split()) == 2, command
"""


def test_sampling_counting_and_checking_need_no_posix_and_a_sweep_says_to_use_wsl(tmp_path):
    (tmp_path / "graph.col").write_bytes((ROOT / "examples" / "petersen.col").read_bytes())
    # Without an encoding, Windows would read and write text in its own code page.
    options = ["-X", "warn_default_encoding", "-W", "always::EncodingWarning"]
    command = [sys.executable, *options, "-c", SCRIPT, "graph.col"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "more than this machine has" in done.stdout and "claimed None" in done.stdout
    assert done.stderr.count("use WSL") == 5
    assert not re.search(r"perfexp/(?!.*site-packages).*: EncodingWarning", done.stderr)
