"""On real workers, a cell is set up once per worker, and let go afterwards."""

from pathlib import Path
from types import SimpleNamespace

import pytest
from distributed import Client

import perfexp
from perfexp.harness.execute import keeping
from tests.harness.support import wait_until


@pytest.fixture
def client(address):
    with Client(address, set_as_default=False) as client:
        yield client


def test_each_worker_sets_a_cell_up_once_and_frees_it(client, tmp_path):
    log = str(tmp_path / "log")

    def watch():
        """Notes each sampler that this worker makes or unpickles, and the end of each."""
        import os
        import weakref

        from perfexp.harness.execute.batches import CellSampler

        def note(word):
            with Path(log).open("a") as file:
                print(os.getpid(), word, file=file)

        def new(cls, *_):
            sampler = object.__new__(cls)
            if os.environ.get("WATCHED") == log:
                note("made")
                weakref.finalize(sampler, note, "freed")
            return sampler

        os.environ["WATCHED"], CellSampler.__new__ = log, staticmethod(new)

    def workers_that(word):
        lines = Path(log).read_text().splitlines()
        return sorted(line.split()[0] for line in lines if line.endswith(word))

    client.wait_for_workers(2)
    client.run(watch)
    config = {"graph": "cycle", "k": 7, "runs": 300, "batch_size": 3, "write_report": False}
    perfexp.run_sweep(config, tmp_path / "o", client)
    client.run(lambda: __import__("os").environ.pop("WATCHED"))
    assert len(workers_that("made")) == len(set(workers_that("made"))) == 2
    wait_until(lambda: workers_that("freed") == workers_that("made"))


class Ready:
    setup = SimpleNamespace(setup_seconds=60)


@pytest.mark.parametrize(("limit", "is_kept"), [(2**60, True), (1, False)])
def test_short_memory_frees_the_idle_samplers_alone(monkeypatch, limit, is_kept):
    monkeypatch.setattr(keeping, "_kept", {})
    monkeypatch.setattr(keeping, "_memory_limit", lambda: limit)
    idle, busy = keeping.pack(Ready()), keeping.pack(Ready())
    with keeping.opened(busy) as first:
        keeping.make_room()
        with keeping.opened(busy) as second:
            assert second is first
    assert (idle.key in keeping._alive) == is_kept
