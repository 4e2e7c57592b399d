import os
import re
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import perfexp
from perfexp.compiling import cache as kernel_cache
from perfexp.compiling.decorators import kernel

SCRIPT = """
import perfexp
from perfexp.sampling.methods.controls import _color_greedily as kernel
graph = perfexp.Graph.from_edges(9, range(8), range(1, 9))
print(perfexp.Sampler(graph, 50, "greedy").sample(seed=0).colors.tolist())
print(sum(kernel.stats.cache_hits.values()))
"""


@pytest.fixture
def run(tmp_path):
    """Run SCRIPT on a copy of the package; return its sample, and whether it used the cache."""
    shutil.copytree(Path(perfexp.__file__).parent, tmp_path / "perfexp")
    (tmp_path / "temporary").mkdir()

    def run_with(cache=tmp_path / "cache"):
        folders = {"NUMBA_CACHE_DIR": str(cache), "TMPDIR": str(tmp_path / "temporary")}
        output = subprocess.check_output(
            [sys.executable, "-c", SCRIPT], cwd=tmp_path, env=os.environ | folders, text=True
        )
        sample, hits = output.splitlines()
        return sample, hits != "0"

    return run_with


def test_the_cache_is_used_until_a_callee_in_another_file_changes(run, tmp_path):
    sample, cached = run()
    assert not cached and run() == (sample, True)
    callee = tmp_path / "perfexp" / "sampling" / "streams.py"
    callee.write_text(callee.read_text().replace("uint64(23)", "uint64(24)"))
    edited, cached = run()
    assert edited != sample and not cached


def test_a_cache_folder_that_cannot_be_made_gives_way_to_a_temporary_one(run, tmp_path):
    (tmp_path / "file").touch()
    run(cache=tmp_path / "file" / "cache")
    assert list((tmp_path / "temporary").rglob("*.nbi"))
    assert not list((tmp_path / "perfexp").rglob("*.nbi"))


def test_any_file_that_compiled_code_could_come_from_changes_the_cache_folder(
    tmp_path, monkeypatch
):
    # Kernels reach the lists' methods without importing them, so imports are no guide.
    package = shutil.copytree(Path(perfexp.__file__).parent, tmp_path / "perfexp")
    monkeypatch.setattr(kernel_cache, "_PACKAGE", package)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    sources = [
        path
        for path in package.rglob("*.py")
        if re.search(
            r"@(kernel|inlined|pasted|compiled_methods)|from numba", path.read_text("utf-8")
        )
    ]
    folders = {kernel_cache._cache_folder.__wrapped__()}
    for path in sources:
        path.write_bytes(path.read_bytes() + b"\n")
        folders.add(kernel_cache._cache_folder.__wrapped__())
    assert package / "sampling" / "lists" / "masks.py" in sources
    assert len(folders) == len(sources) + 1


@pytest.fixture
def compile_anew(tmp_path, monkeypatch):
    """Call a small kernel as a new process would; return whether it came from the cache."""
    monkeypatch.setattr(kernel_cache, "_cache_folder", lambda: tmp_path)

    def call(argument=1, between=lambda: None):
        dispatcher = kernel(_double)
        between()
        assert dispatcher(argument) == 2 * argument
        return bool(dispatcher.stats.cache_hits)

    return call


def _double(x):
    return 2 * x


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_torn_file_is_compiled_again_and_replaced(compile_anew, tmp_path, suffix, kept):
    compile_anew()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    os.truncate(path, int(kept * path.stat().st_size))
    assert [compile_anew(), compile_anew()] == [False, True]


def test_changed_machine_code_is_never_run(compile_anew, tmp_path):
    compile_anew()
    (path,) = tmp_path.rglob("*.nbc")
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    assert not compile_anew()


def test_an_entry_that_another_machine_wrote_under_our_number_is_not_run(compile_anew, tmp_path):
    compile_anew(1), compile_anew(0.25)  # the processor is in the key, just as the signature is
    ours, theirs = sorted(tmp_path.rglob("*.nbc"))
    ours.write_bytes(theirs.read_bytes())
    assert [compile_anew(3), compile_anew(3)] == [False, True]


def test_a_full_cache_is_no_error(compile_anew, tmp_path):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        compile_anew()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_cache_that_becomes_unwritable_is_no_error(compile_anew, tmp_path):
    def block():
        shutil.rmtree(tmp_path)
        tmp_path.touch()

    assert not compile_anew(between=block)
    assert not compile_anew()
    assert not list(Path(__file__).parent.rglob("*.nbi"))
