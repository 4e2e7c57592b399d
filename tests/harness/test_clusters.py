import re
import shutil
import socket
import threading
from contextlib import suppress
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import dask
import psutil
import pytest
from distributed import Client, Nanny, Security

import perfexp
from perfexp.harness.cluster import clusters
from tests.harness import support
from tests.harness.support import started, stored_runs, wait_until

ENDLESS = ["perfexp", "run", "graph=cycle", "k=7", "runs=1e9", "batch_size=500", "out=o"]

# Loaded by every process of the sweep. It notes and blocks a socket aimed beyond loopback.
WATCHER = """
import os, sys

def watch(event, arguments):
    if event in ("socket.connect", "socket.bind") and isinstance(arguments[1], tuple):
        with open(os.path.join(os.path.dirname(__file__), "hosts"), "a") as log:
            print(arguments[1][0], file=log)
        if arguments[1][0] not in ("127.0.0.1", "::1"):
            raise PermissionError(arguments[1])

sys.addaudithook(watch)
"""


@pytest.mark.parametrize("dashboard", [False, True])
def test_a_local_cluster_stays_on_loopback_and_needs_its_key(tmp_path, dashboard):
    (tmp_path / "sitecustomize.py").write_text(WATCHER)
    words = [*ENDLESS, "cluster.workers=1", f"cluster.dashboard={dashboard}"]
    with started(*words, cwd=tmp_path, env=support.environment(tmp_path)) as driver:
        wait_until(lambda: stored_runs(tmp_path / "o"), driver)
        sockets = [
            each for process in support.family_of(driver) for each in process.net_connections()
        ]
        listening = [each.laddr for each in sockets if each.status == psutil.CONN_LISTEN]
        assert {address.ip for address in listening} == {"127.0.0.1"}
        if not dashboard:
            assert not any(map(answers_a_stranger, listening))
        if dashboard:
            link = re.fullmatch(
                r"Dashboard: (http://127\.0\.0\.1:\d+/status)\n", driver.stderr.readline()
            )
            assert build_opener(ProxyHandler({})).open(link[1]).status == 200
        driver.terminate()
        assert driver.wait(60) == 130
    assert set((tmp_path / "hosts").read_text().split()) <= {"127.0.0.1", "::1"}


def answers_a_stranger(address):
    """Dask greets whoever connects, so a client without the key gets to speak or does not."""
    with socket.create_connection(address, timeout=0.5) as plain, suppress(TimeoutError):
        return bool(plain.recv(1))
    return False


def test_a_scheduler_without_tls_does_answer_a_stranger(address):
    assert answers_a_stranger(("127.0.0.1", int(address.rpartition(":")[2])))


def test_a_worker_of_another_version_is_refused_and_a_lost_scheduler_ends_the_sweep(verb, tmp_path):
    other = tmp_path / "other"
    shutil.copytree(Path(perfexp.__file__).parent, other / "perfexp")
    (other / "perfexp" / "version.py").write_text('__version__ = "0.0.1"\n')
    with support.scheduler(tmp_path) as (address, scheduler):
        remote = [*ENDLESS, "cluster=remote", f"cluster.address={address}"]
        with support.worker(address, other, env=support.environment(other)):
            said = verb(*remote[1:], status=2)
        assert "perfexp 0.0.1" in said.err
        assert stored_runs("o") == 0
        (other / "perfexp" / "__init__.py").write_text("raise ModuleNotFoundError(name='perfexp')")
        with support.worker(address, other, env=support.environment(other)):
            assert "has no perfexp" in verb(*remote[1:], status=2).err

        with support.worker(address, tmp_path), started(*remote, cwd=tmp_path) as driver:
            stored = wait_until(lambda: stored_runs("o"), driver)
            scheduler.kill()
            _, err = driver.communicate(timeout=support.PATIENCE)
    assert driver.returncode == 1
    assert "Lost the connection to the scheduler" in err
    assert "Traceback" not in err
    assert stored_runs("o") >= stored


def test_a_remote_cluster_with_tls(verb, tmp_path):
    keys = Security.temporary()
    Path("cert.pem").write_text(keys.tls_worker_cert)
    Path("key.pem").write_text(keys.tls_worker_key)
    flags = "--tls-ca-file", "cert.pem", "--tls-cert", "cert.pem", "--tls-key", "key.pem"
    with (
        support.scheduler(tmp_path, *flags, "--protocol", "tls") as (address, _),
        support.worker(address, tmp_path, *flags),
    ):
        words = ["run", "graph=cycle", "runs=5", "cluster=remote", f"cluster.address={address}"]
        assert "cluster.tls_ca" in verb(*words, "out=o", status=2).err
        files = "cluster.tls_ca=cert.pem", "cluster.tls_cert=cert.pem", "cluster.tls_key=key.pem"
        verb(*words, *files, "write_report=false", "out=o")
    assert stored_runs("o") == 5


@pytest.mark.parametrize("fault", ["no keys", "no such protocol", "nobody listens"])
def test_a_refused_connection_leaves_nothing_running(verb, monkeypatch, fault):
    monkeypatch.setattr(clusters, "_SECONDS_TO_CONNECT", 0.2)
    protocol = {"no keys": "tls", "no such protocol": "nowhere", "nobody listens": "tcp"}[fault]
    before = event_loops()
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"{protocol}://127.0.0.1:{deaf.getsockname()[1]}"
        said = verb(*ENDLESS[1:], "cluster=remote", f"cluster.address={address}", status=2)
    assert "Cannot reach a scheduler" in said.err
    assert event_loops() <= before


@pytest.mark.parametrize("moved", ["pause", "_on_worker_exit_sync", "subscribe_topic"])
def test_a_dask_that_has_moved_an_internal_is_named(sweep, monkeypatch, moved):
    if moved == "pause":
        monkeypatch.delitem(dask.config.config["distributed"]["worker"]["memory"], moved)
    else:
        monkeypatch.delattr(Client if moved == "subscribe_topic" else Nanny, moved)
    err = sweep("graph=cycle runs=5 out=o", status=2).err
    assert re.search(f"has moved .*{moved}.*pip install", err)


def event_loops():
    return {thread for thread in threading.enumerate() if thread.name == "IO loop"}
