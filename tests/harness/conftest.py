import sys
from typing import NamedTuple

import pytest

from perfexp.cli.main import main
from tests.harness import support


class Said(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def address(tmp_path_factory):
    """Of `dask scheduler` with two `dask worker`s, in a folder away from the tests' files."""
    folder = tmp_path_factory.mktemp("cluster")
    with (
        support.scheduler(folder) as (address, _),
        support.worker(address, folder),
        support.worker(address, folder),
    ):
        yield address


@pytest.fixture
def verb(tmp_path, monkeypatch, capsys):
    """Run a verb in this process, in the test's folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        said = Said(main([str(word) for word in words]), *capsys.readouterr())
        assert said.status == status, said
        return said

    yield run
    for name, module in list(sys.modules.items()):  # the next test may have another mine.py
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture
def sweep(verb, address):
    """`perfexp run` on the shared cluster. The words of `grid` are split; the others are not."""

    def run(grid, *words, status=0):
        cluster = ["cluster=remote", f"cluster.address={address}", "cluster.workers=2"]
        return verb("run", *cluster, "write_report=false", *grid.split(), *words, status=status)

    return run
