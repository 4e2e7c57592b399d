import fcntl
import os
import platform
import re
import resource
import shutil
import subprocess
import sys
from contextlib import redirect_stderr
from pathlib import Path

import pytest

import perfexp
from perfexp.compiling import cache as kernel_cache
from perfexp.compiling.decorators import kernel

PACKAGE = Path(perfexp.__file__).parent

FINGERPRINTS = """
import numba, perfexp
from perfexp.compiling.fingerprint import fingerprint
from perfexp.sampling.certified.chain import CertifiedChain
from perfexp.sampling.lists.masks import mask_lists
from perfexp.sampling.lists.interface import _read_sizes
from perfexp.sampling.phases import run_phase
print(fingerprint(run_phase.py_func, numba.typeof(CertifiedChain(*range(6)))))
print(fingerprint(_read_sizes.py_func, numba.typeof(mask_lists(5, 3, 2))))
"""


def python(script, cwd=None, **environment):
    environment = os.environ | {name: str(value) for name, value in environment.items()}
    return subprocess.check_output(
        [sys.executable, "-c", script], cwd=cwd, env=environment, text=True
    ).split()


def test_a_fingerprint_follows_what_a_kernel_reaches_and_not_where_it_lies(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "perfexp")

    def after(*edits):
        for file, old, new in edits:
            text = (copy / file).read_text("utf-8")
            assert old in text
            (copy / file).write_text(text.replace(old, new), "utf-8")
        return python(FINGERPRINTS, tmp_path)

    phase, sizes = python(FINGERPRINTS)
    assert [phase, sizes] == after(
        ("sampling/sampler.py", "\nclass Sampler", "\nUNUSED = 1\nclass Sampler"),
        ("sampling/phases.py", "\n@kernel", "\n# A comment.\n@kernel"),
    )
    # A constant in another file, and methods that only an argument's type leads to.
    edited = after(("sampling/updates.py", "\nCOIN_BITS = ", "\nCOIN_BITS = 1 + "))
    assert edited[0] != phase and edited[1] == sizes
    method = "def size_of(self, v: int) -> int:\n"
    again = after(("sampling/lists/masks.py", method, method + "        v += 1\n"))
    assert again[0] == edited[0] and again[1] != sizes
    assert not {*again} & {*after(("compiling/bits.py", "IRBuilder.or_", "IRBuilder.xor"))}


def test_a_cache_folder_that_cannot_be_made_gives_way_to_a_temporary_one(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert kernel_cache._cache_folder.__wrapped__().parent == tmp_path


@pytest.fixture
def compile_anew(tmp_path, monkeypatch):
    """Call a small kernel as a new process would; return whether it came from the cache."""
    monkeypatch.setattr(kernel_cache, "_cache_folder", lambda: tmp_path)

    def call(argument=1, between=lambda: None):
        dispatcher = kernel(_scale)
        between()
        assert dispatcher(argument) == FACTOR * argument
        return bool(dispatcher.stats.cache_hits)

    return call


FACTOR = 2


def _scale(x):
    return FACTOR * x


def test_the_cache_is_used_until_a_constant_changes(compile_anew, monkeypatch):
    assert [compile_anew(), compile_anew(), compile_anew(0.25)] == [False, True, False]
    monkeypatch.setitem(globals(), "FACTOR", 3)
    assert not compile_anew()


@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_torn_file_is_compiled_again_and_replaced(compile_anew, tmp_path, kept):
    compile_anew()
    (path,) = tmp_path.iterdir()
    os.truncate(path, int(kept * path.stat().st_size))
    assert [compile_anew(), compile_anew()] == [False, True]


def test_changed_machine_code_is_never_run(compile_anew, tmp_path):
    compile_anew()
    (path,) = tmp_path.rglob("*.code")
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    assert not compile_anew()


@pytest.mark.parametrize("finishes", [True, False])
def test_a_process_that_compiles_is_awaited_but_not_for_ever(
    compile_anew, tmp_path, monkeypatch, finishes
):
    compile_anew()
    (path,) = tmp_path.iterdir()
    hidden, said = path.rename(tmp_path / "hidden"), []
    monkeypatch.setattr(kernel_cache, "_PATIENCE", 60 if finishes else 0.1)
    with path.with_suffix(".lock").open("a") as lock:

        def hear(news, kernel):
            said.append(news)
            if finishes:
                hidden.rename(path)
                lock.close()

        monkeypatch.setattr(kernel_cache, "announce", hear)
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert compile_anew() == finishes
    assert "another process" in said[0]


def test_a_full_cache_is_no_error(compile_anew, tmp_path):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        compile_anew()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not list(tmp_path.rglob("*.code"))


def test_a_cache_that_becomes_unwritable_is_no_error(compile_anew, tmp_path):
    def block():
        shutil.rmtree(tmp_path)
        tmp_path.touch()

    assert not compile_anew(between=block)
    assert not compile_anew()


@pytest.mark.parametrize(
    ("where", "heard"), [("terminal", 1), ("file", 2), ("job's pipe", 2), ("pipe", 0)]
)
def test_compiling_is_announced_where_someone_reads_it(where, heard, tmp_path, monkeypatch):
    for name in kernel_cache._JOB_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    if where == "job's pipe":
        monkeypatch.setenv("SLURM_JOB_ID", "1")
    if where == "file":
        ends = [os.open(tmp_path / "log", os.O_RDWR | os.O_CREAT) for _ in range(2)]
    else:
        ends = os.openpty() if where == "terminal" else os.pipe()
    monkeypatch.setattr(kernel_cache, "_cache_folder", lambda: tmp_path)
    monkeypatch.setattr("multiprocessing.parent_process", lambda: None)
    kernel_cache._say_once.cache_clear()
    reader, writer = os.fdopen(ends[0]), os.fdopen(ends[1], "w")
    with reader, writer, redirect_stderr(writer):
        for name in "perfexp.first", "perfexp.second", "perfexp.second":
            with kernel_cache.Entry(name, "0").read_or_claim() as code:
                assert code is None
        print("end", file=writer, flush=True)
        lines = list(iter(reader.readline, "end\n"))
    assert len(lines) == heard and all(line.startswith("perfexp: compiling") for line in lines)
    assert heard < 2 or "compiling second." in lines[1]


WITHOUT_INTERNALS = """
import warnings, numba
{damage}
with warnings.catch_warnings(record=True) as caught:
    from perfexp.compiling import decorators
from tests.sampling.test_golden import GOLDEN, fingerprint
print(decorators._internals, "cannot tune numba" in str(caught[0].message))
print(fingerprint("greedy", 4, 20, None) == GOLDEN["greedy", 4, 20, None])
"""


@pytest.mark.parametrize(
    "damage",
    [
        "import sys; sys.modules['numba.core.compiler_machinery'] = None",
        "numba.__version__ = '9.0.0'; del numba.core.compiler.CompileResult._rebuild",
    ],
    ids=["a module has moved", "a later version works otherwise"],
)
def test_a_numba_that_does_not_fit_gives_a_warning_and_the_same_samples(damage, tmp_path):
    said = python(WITHOUT_INTERNALS.format(damage=damage), NUMBA_CACHE_DIR=tmp_path)
    assert said == ["None", "True", "True"]


def test_the_trial_of_an_unknown_numba_passes_on_this_one():
    from perfexp.compiling import decorators, internals

    assert decorators._internals is internals
    internals.try_out()


def test_one_file_reaches_into_numbas_compiler_and_one_folder_teaches_it():
    """The fingerprint counts on the second: it cannot follow a call to what overloads it."""
    for path in PACKAGE.rglob("*.py"):
        text = path.read_text("utf-8")
        imports = re.findall(r"(?m)^ *(?:from|import) (?:numba|llvmlite)\b.*", text)
        assert path.parent.name == "compiling" or not imports, path
        inner = {line for line in imports if "numba.core" in line}
        assert path.name == "internals.py" or inner <= {"from numba.core import cgutils"}, path


VECTORIZED = """
import re, numba
from perfexp.compiling import internals
from perfexp.compiling.decorators import kernel

def gather(values, places):
    total = 0
    for place in places:
        total |= values[place]
    return total

def is_vectorized(decorator):
    dispatcher = decorator(gather)
    dispatcher.compile("(int64[::1], uint32[::1])")
    return bool(re.search("vpgather", *dispatcher.inspect_asm().values()))

print(is_vectorized(kernel), is_vectorized(numba.njit))
del internals._KernelLibrary._optimize_final_module
print(is_vectorized(lambda function: numba.njit(function, **internals.OPTIONS)))
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it compiles for an x86 processor")
def test_our_loops_are_not_vectorized_for_avx_512_though_a_users_are(tmp_path):
    target = {"NUMBA_CPU_NAME": "skylake-avx512", "NUMBA_CPU_FEATURES": ""}
    ours, users, with_optsize_alone = python(VECTORIZED, NUMBA_CACHE_DIR=tmp_path, **target)
    assert (ours, users, with_optsize_alone) == ("False", "True", "True")


PLAIN_PROCESSOR = """
import numpy as np
from perfexp.compiling import bits
from perfexp.compiling.decorators import kernel
from tests.sampling.test_golden import GOLDEN, fingerprint

@kernel
def nth(masks, row, rank):
    return bits.nth(bits.load(masks, row), rank)

for width in bits.WIDTHS:
    members = np.random.default_rng(0).random((50, width)) < np.linspace(0, 1, 50)[:, None]
    masks = np.packbits(members, bitorder="little").view(bits.mask_dtype(width))
    for row, colors in enumerate(map(np.flatnonzero, members)):
        assert [nth(masks, row, rank) for rank in range(len(colors))] == list(colors)
print(any("pdep" in code for code in nth.inspect_asm().values()))
for case in ("marginal", 4, 15, None), ("elimination", 2, 5, None):
    assert fingerprint(*case) == GOLDEN[case], case
"""


def test_a_processor_without_bit_or_vector_instructions_gives_the_same_samples(tmp_path):
    """`nth` alone has other code there, and these two methods do arithmetic on reals."""
    target = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    assert python(PLAIN_PROCESSOR, NUMBA_CACHE_DIR=tmp_path, **target) == ["False"]
