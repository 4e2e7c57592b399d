import asyncio
import json
import os
import re
import resource
import shlex
import shutil
import signal
import socket
import stat
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import dask
import pytest
from distributed import Worker

from perfexp import InputError, InputWarning
from perfexp.harness.cluster import job_queues, network, old_jobs
from perfexp.harness.cluster.clusters import check_cluster, connect
from perfexp.harness.cluster.job_scripts import job_script
from perfexp.harness.cluster.queue_commands import Slurm
from perfexp.harness.config.compose import load_config
from tests.harness import support
from tests.harness.mock_queue import REASON, MockQueue
from tests.harness.support import AWKWARD, LOOPBACK_INTERFACE, wait_until

HEADERS = {
    "slurm": ["#SBATCH -p short", "#SBATCH -A 007", "#SBATCH -t 26:30:00", "#SBATCH --mine"],
    "pbs": ["#PBS -q short", "#PBS -A 007", "#PBS -l walltime=26:30:00", "#PBS --mine"],
    "sge": ["#$ -q short", "#$ -P 007", "#$ -l h_rt=26:30:00", "#$ --mine", "#$ -S /bin/bash"],
    "lsf": ["#BSUB -q short", '#BSUB -P "007"', "#BSUB -W 26:30", "#BSUB --mine"],
}
IDLE = 1, False  # tasks, and whether they advance


@pytest.fixture
def queue(request, tmp_path, monkeypatch):
    mock = MockQueue(tmp_path / "queue", getattr(request, "param", "slurm"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(mock.folder), prepend=os.pathsep)
    for name in "_LEAST_PAUSE", "_MOST_PAUSE", "_SECONDS_AFTER_A_REFUSAL", "_SECONDS_IDLE":
        monkeypatch.setattr(job_queues, name, 0.1)
    return mock


each_queue = pytest.mark.parametrize("queue", HEADERS, indirect=True)


def words(kind, *settings):
    settings = f"interface={LOOPBACK_INTERFACE}", "workers=1", *settings
    return [f"cluster={kind}", *{s.split("=")[0]: f"cluster.{s}" for s in settings}.values()]


@contextmanager
def connected(queue, *settings, out="o"):
    Path(out).mkdir(exist_ok=True)
    with connect(load_config(words(queue.kind, *settings)).cluster, Path(out)) as connection:
        yield connection


def script(kind, *settings):
    config = load_config(words(kind, *settings)).cluster
    return job_script(config, "tcp://127.0.0.1:1", Path("/o/logs/j-0.log"))


def flags_of(text):
    return dict(pairwise(shlex.split(text.strip().splitlines()[-1])))


@each_queue
def test_jobs_are_submitted_explained_replaced_and_cancelled(queue):
    settings = [
        "workers=2",
        "queue=short",
        "account=007",
        "walltime=1-02:30:00",
        "directives=[--mine]",
    ]
    prologue = "prologue=['module load python', 'echo a,b']"
    with connected(queue, *settings, prologue, out=AWKWARD) as connection:
        wait_until(lambda: connection.tend(*IDLE) == f"jobs waiting in the queue: 2 ({REASON})")
        text = queue.jobs[0].read_text()
        flags = flags_of(text)
        assert stat.S_IMODE(Path(flags["--tls-key"]).stat().st_mode) == 0o600
        queue.jobs[0].unlink()
        wait_until(lambda: queue.submitted == 3)
        with pytest.warns(InputWarning, match="ended before its worker connected"):
            connection.tend(*IDLE)
    assert {*HEADERS[queue.kind], "module load python", "echo a,b"} <= set(text.splitlines())
    assert flags["distributed.cli.dask_worker"].startswith("tls://127.0.0.1:")
    assert (flags["--nthreads"], flags["--lifetime"]) == ("1", "85860s")
    assert not Path(flags["--tls-key"]).exists()
    assert not queue.jobs and not old_jobs.noted_queues(Path(AWKWARD))


@pytest.mark.parametrize("kind, request_", [("slurm", "--mem="), ("pbs", "mem="), ("lsf", "-M ")])
def test_memory_can_be_left_out(kind, request_):
    assert request_ in script(kind)
    assert request_ not in script(kind, "memory=null")
    assert flags_of(script(kind, "memory=null"))["--memory-limit"] == "0"


def test_memory_by_the_core_takes_the_place_of_mem():
    text = script("slurm", "directives=['--mem-per-cpu=4G']")
    assert "--mem=" not in text and flags_of(text)["--memory-limit"] == "4GB"


def test_the_queues_own_errors_have_a_log():
    assert "#$ -o /o/logs/queue.log" in script("sge")


def test_workers_find_their_own_interface_unless_told():
    assert "--interface" not in script("slurm")
    flags = flags_of(script("slurm", "worker_interface=ib1", "worker_ports=9000-9100"))
    assert (flags["--interface"], flags["--worker-port"]) == ("ib1", "9000:9100")


@pytest.mark.parametrize(
    "queue, setting",
    [
        ("slurm", "directives=['-M far']"),
        ("slurm", "SBATCH_CLUSTERS"),
        ("pbs", "queue=short@far"),
        ("pbs", "directives=['-q @far']"),
    ],
    indirect=["queue"],
)
def test_jobs_on_another_server_are_found_there_and_their_namesakes_here_spared(
    queue, setting, monkeypatch
):
    if "=" not in setting:
        monkeypatch.setenv(setting, "far")
    with connected(queue, *[setting] * ("=" in setting)) as connection:
        queue.add_strangers_job(wait_until(lambda: queue.far_jobs)[0].name)
        wait_until(lambda: REASON in connection.tend(*IDLE))
        assert "far" in [noted.server for noted in old_jobs.noted_queues(Path("o"))]
    assert (len(queue.jobs), queue.far_jobs, queue.submitted) == (1, [], 1)


def test_a_job_that_outlives_its_worker_is_cancelled_and_replaced(queue, monkeypatch):
    monkeypatch.setattr(job_queues, "_SECONDS_TO_RETURN", 0)
    with connected(queue, "tls=false") as connection:
        first = wait_until(lambda: queue.jobs)[0]
        flags = flags_of(first.read_text())
        wait_until(lambda: connection.tend(*IDLE))

        async def come_and_go():
            loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
            address = flags["distributed.cli.dask_worker"]
            async with Worker(address, name=flags["--name"], **loopback):
                while connection.tend(*IDLE):
                    await asyncio.sleep(0.05)

        connection.client.sync(come_and_go)
        wait_until(lambda: queue.submitted == 2)
        assert not first.exists()


def test_a_job_that_has_taken_over_our_number_is_spared(queue):
    with connected(queue):
        queue.add_strangers_job(wait_until(lambda: queue.jobs)[0].name)
        wait_until(lambda: queue.submitted == 2)
    assert [job.read_text() for job in queue.jobs] == ["a stranger's"]


@each_queue
def test_a_users_name_for_the_jobs_is_overridden(queue):
    setting = f"directives=['{'-J' if queue.kind in ('slurm', 'lsf') else '-N'} mine']"
    with pytest.warns(InputWarning, match="overridden"):
        check_cluster(load_config(words(queue.kind, setting)).cluster)
    with connected(queue, setting):
        wait_until(lambda: queue.jobs)
    assert not queue.jobs


def test_a_note_of_the_released_version_is_read(queue):
    row = {"kind": "slurm", "cluster": "far", "name": "perfexp-0123abc"}
    Path(".jobs.json").write_text(json.dumps([row | {"inode": Path().stat().st_ino}]))
    assert old_jobs.noted_queues(Path()) == [Slurm("perfexp-0123abc", "far")]


@pytest.mark.parametrize(
    "kind, key, value, sites, ours",
    [
        ("slurm", "job-mem", "99G", "--mem=99G", "--mem=8192M"),
        ("pbs", "resource-spec", "select=1:ncpus=36:mem=99GB", "mem=99GB", "ncpus=1:mem=8192MB"),
        ("lsf", "mem", 99 * 2**20, "-M 99MB", '-M 8192MB\n#BSUB -R "rusage[mem=8192MB]"'),
    ],
)
def test_our_memory_wins_over_the_sites_which_null_lets_through(kind, key, value, sites, ours):
    with dask.config.set({f"jobqueue.{kind}.{key}": value}):
        chosen, left = script(kind, "memory=8GiB"), script(kind, "memory=null")
    assert ours in chosen and sites not in chosen
    assert sites in left and ours not in left


def test_the_sites_lists_are_kept_ahead_of_ours():
    site = {
        "queue": "sites",
        "job-extra-directives": ["-t 5", "--mem-per-cpu=1G"],
        "job-script-prologue": ["module load site"],
        "worker-extra-args": ["--lifetime", "9s", "--resources", "site=1"],
    }
    with dask.config.set({f"jobqueue.slurm.{key}": value for key, value in site.items()}):
        text = script("slurm", "directives=['-t 7']", "prologue=['module load mine']")
    assert re.findall(r"#SBATCH -t (.*)", text) == ["7"]
    assert re.findall(r"--mem(-per-cpu)?=(.*)", text) == [("-per-cpu", "1G"), ("-per-cpu", "3815M")]
    assert re.findall(r"module load (.*)", text) == ["site", "mine"]
    assert "#SBATCH -p sites" in text
    assert (flags_of(text)["--resources"], flags_of(text)["--lifetime"]) == ("site=1", "3240s")


@pytest.mark.parametrize(
    "kind, ours, theirs",
    [
        ("sge", "-q short", "-q long"),
        ("sge", "-l h_rt=01:00:00", "-l h_rt=7200"),
        ("pbs", "-l select=1:", "-l select=2"),
        ("lsf", "-W 01:00", "-W 2:00"),
    ],
)
def test_a_directive_leaves_no_rival_for_the_queue_to_choose(kind, ours, theirs):
    assert ours in script(kind, "queue=short", "directives=['-l other=1', '-x']")
    text = script(kind, "queue=short", f"directives=['{theirs}']")
    assert theirs in text and ours not in text


def test_lsf_reserves_memory_only_once():
    assert script("lsf", """directives=['-R "rusage[tmp=5:mem=7]"']""").count("rusage") == 1


@each_queue
def test_a_dry_run_shows_the_job_and_submits_none(queue, verb):
    settings = "queue=short", "account=007", "walltime=1-02:30:00", "directives=[--mine]"
    out = verb("run", "--dry-run", "graph=cycle", *words(queue.kind, *settings), "out=o").out
    assert set(HEADERS[queue.kind]) <= set(out.splitlines())
    assert f"--tls-key {Path('o/.tls/key.pem').absolute()} " in out
    assert not queue.submitted and not Path("o").exists()


def test_the_port_can_be_chosen(queue):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(InputError, match="Cannot listen"), connected(queue, f"{port=}"):
            pass
    with connected(queue, f"{port=}"):
        assert f"tls://127.0.0.1:{port} " in wait_until(lambda: queue.jobs)[0].read_text()


def test_a_name_that_leads_to_loopback_gives_way_to_the_only_network(monkeypatch):
    monkeypatch.setattr(socket, "gethostbyname", lambda _: "127.0.1.1")
    networks = {"lo": "127.0.0.1", "eth0": "192.0.2.7"}
    monkeypatch.setattr(network, "_addresses", lambda: networks)
    assert network.own_address() == "192.0.2.7"
    networks["ib0"] = "198.51.100.7"
    with pytest.warns(InputWarning, match="interface to one of eth0, ib0"):
        assert network.own_address() == "127.0.0.1"


def test_the_limit_of_open_files_is_raised_or_named():
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, (256, hard))
        network.allow_open_files(200, 4)
        assert resource.getrlimit(resource.RLIMIT_NOFILE)[0] > 800
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
    with pytest.raises(InputError, match="ulimit -Hn"):
        network.allow_open_files(2**63, 4)


def test_jobs_are_submitted_one_at_a_time_and_as_work_waits(queue):
    queue.after_submitting("mkdir busy || touch overlap; sleep 0.15; rmdir busy")
    with connected(queue, "workers=4", "adapt=true") as connection:
        for tasks, jobs in (1, 1), (3, 3), (50, 4), (2, 2):
            connection.tend(tasks, True)
            wait_until(lambda jobs=jobs: len(queue.jobs) == jobs)
    assert queue.submitted == 4 and not (queue.folder / "overlap").exists()


@pytest.mark.parametrize(
    "queue, command", [("slurm", "sbatch"), ("lsf", "bsub")], indirect=["queue"]
)
def test_a_refusal_gives_the_queues_words(queue, command, verb):
    queue.replace(command, "echo 'No such queue.' >&2; exit 255")
    said = verb("run", "graph=cycle", *words(queue.kind), "out=o", status=2)
    assert "refused the job: No such queue." in said.err


@pytest.mark.parametrize(
    "setting, remedy",
    [
        ("interface=loo", "Did you mean 'lo"),
        ("lifetime=2h", "95%"),
        ("workers=null", "needs a number for cluster.workers"),
        ('directives=[--comment="a]', "No closing quotation"),
        ("port=70000", "65,535"),
        ("worker_ports=9000", "9000-9100"),
    ],
)
def test_bad_settings(queue, verb, setting, remedy):
    assert remedy in verb("run", "graph=cycle", *words("slurm", setting), "out=o", status=2).err
    assert not queue.submitted


@pytest.mark.parametrize("queue", ["sge"], indirect=True)
def test_jobs_that_keep_ending_unconnected_end_the_sweep_with_their_error(queue, verb):
    queue.after_submitting("bash jobs/$$; rm jobs/$$")
    broken = words("sge", "prologue=['no-such-module || exit']")
    said = verb("run", "graph=cycle", *broken, "out=o", status=2)
    assert "3 jobs ended before their workers connected" in said.err
    assert re.search("no-such-module: .*not found", said.err)
    assert queue.submitted == 3


def test_a_queue_that_does_not_answer_is_reported_and_in_the_end_given_up(queue, monkeypatch):
    with connected(queue) as connection:
        queue.replace("squeue", "echo 'Socket timed out' >&2; exit 1")
        with pytest.warns(InputWarning, match="Socket timed out"):
            wait_until(lambda: "Socket timed out" in connection.tend(*IDLE))
        assert queue.submitted == 1
        monkeypatch.setattr(job_queues, "_SECONDS_OF_FAILURES", 0)
        with pytest.raises(InputError, match="Socket timed out"):
            wait_until(lambda: not connection.tend(*IDLE))
        queue.restore()
    assert not queue.jobs


def test_jobs_that_cannot_be_cancelled_stay_noted(queue, monkeypatch):
    monkeypatch.setattr(old_jobs, "_SECONDS_BEFORE_LISTINGS", [0])
    queue.replace("scancel", "exit 1")
    with pytest.warns(InputWarning, match="may be left"), connected(queue):
        wait_until(lambda: queue.jobs)
    queue.restore()
    monkeypatch.setattr(old_jobs, "_SECONDS_BEFORE_LISTINGS", [0, 0])
    assert old_jobs.cancel_jobs(Path("o")) == 1


def test_a_job_that_takes_until_the_last_pause_to_go_is_not_called_left(queue, monkeypatch):
    def sleep(seconds):
        if seconds == max(old_jobs._SECONDS_BEFORE_LISTINGS):
            queue.jobs[0].unlink()

    old_jobs.note_queue(Path(), ours := Slurm("perfexp-0123abc"))
    ours.submit("")
    queue.replace("scancel", "true")
    monkeypatch.setattr(old_jobs, "time", SimpleNamespace(sleep=sleep))
    assert old_jobs.cancel_jobs(Path()) == 1
    assert not old_jobs.noted_queues(Path())


@contextmanager
def waiting_driver(queue, **options):
    run = "perfexp", "run", "graph=cycle", "runs=5", *words("slurm", "workers=2"), "out=o"
    with support.started(*run, cwd=".", **options) as driver:
        wait_until(lambda: len(queue.jobs) == 2, driver)
        yield driver


def test_a_hangup_cancels_the_jobs(queue):
    def as_in_a_terminal():  # even if the tests run under nohup
        signal.signal(signal.SIGHUP, signal.SIG_DFL)

    with waiting_driver(queue, preexec_fn=as_in_a_terminal) as driver:
        for _ in range(2):
            os.killpg(driver.pid, signal.SIGHUP)
        assert driver.wait(60) == 130
    assert not queue.jobs


def test_status_says_why_jobs_wait_and_those_of_a_killed_driver_are_cancelled(queue, verb, sweep):
    def as_nohup_does():
        signal.signal(signal.SIGHUP, signal.SIG_IGN)

    with waiting_driver(queue, preexec_fn=as_nohup_does) as driver:
        os.killpg(driver.pid, signal.SIGHUP)
        wait_until(lambda: REASON in verb("status", "o").out, driver)
        driver.kill()
    queue.add_strangers_job(1)
    assert "may be left in the queue" in verb("status", "o").out
    shutil.copytree("o", "copy")
    sweep("graph=cycle runs=5 out=copy")
    assert len(queue.jobs) == 3
    assert "an earlier command left: 2" in sweep("graph=cycle runs=5 out=o").err
    assert [job.read_text() for job in queue.jobs] == ["a stranger's"]
