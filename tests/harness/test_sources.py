"""Which edits change a function's fingerprint, and which files go with it."""

import importlib
import subprocess
import sys
from pathlib import Path

import pytest

from perfexp.errors import InputWarning
from perfexp.harness.sources import source_of
from tests.harness.support import environment

FILES = {
    "study_code.py": '''\
import dataclasses, functools, threading
import numba, numpy as np
import tools.weights
from tools.limits import LIMIT

TABLE = np.array([1, 2, 3])
WORDS = {"a", "b", "c", "d"}
LOCK = threading.Lock()

@dataclasses.dataclass
class Scale:
    by: int
    @property
    def twice(self):
        return 2 * self.by

SCALE = Scale(5)

@functools.cache
def cached(x):
    return x + 10

@numba.njit
def compiled(x):
    return x + 20

def shifted(by):
    return lambda x: x + by

shift = shifted(30)

def measure(graph, colors, power=2):
    """Some words."""
    from tools import late
    with LOCK:  # a remark
        parts = [cached(c) + compiled(c) + shift(c) for c in colors if c >= 4]
    return parts, TABLE, WORDS, LIMIT, SCALE.twice, tools.weights.of(1), late.f(), measure

def unrelated():
    return 40
''',
    "tools/weights.py": "def of(x):\n    return x * 50\n",
    "tools/limits.py": "LIMIT = 60\n",
    "tools/late.py": "from .later import N\ndef f():\n    return N + 70\n",
    "tools/later.py": "N = 80  # eighty\n",
    "unused.py": "",
}


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("tools").mkdir()
    yield
    forget()


def forget():
    for name in [name for name in sys.modules if name.startswith(("study_code", "tools"))]:
        del sys.modules[name]


def source(old="", new=""):
    assert any(old in text for text in FILES.values())
    for name, text in FILES.items():
        Path(name).write_text(text.replace(old, new))
    forget()
    importlib.invalidate_caches()
    return source_of(importlib.import_module("study_code").measure, "study_code", [Path.cwd()])


def test_an_edit_counts_just_if_the_function_reaches_it():
    before = source().fingerprint
    reached = [(">= 4", ">= 6"), (">= 4", "> 4"), ("power=2", "power=3"), ("2, 3]", "2, 4]")]
    reached += [('"d"', '"e"'), ("2 * self", "3 * self"), ("Scale(5)", "Scale(6)")]
    reached += [(f"{tens}0", f"{tens}1") for tens in (1, 2, 3, 5, 6, 7, 8)]
    for edit in reached:
        assert source(*edit).fingerprint != before, edit
    harmless = [("40", "41"), ("Some words", "Others"), ("a remark", "x"), ("eighty", "x")]
    for edit in [*harmless, ("\ndef ", "\n\n\ndef ")]:
        assert source(*edit).fingerprint == before, edit


def test_the_files_are_all_that_it_imports():
    assert source().files == {n: text.encode() for n, text in FILES.items() if n != "unused.py"}


def test_another_process_gets_the_same_fingerprint():
    script = (
        "import pathlib, study_code as s; from perfexp.harness.sources import source_of;"
        "print(source_of(s.measure, 'study_code', [pathlib.Path.cwd()]).fingerprint)"
    )
    here = source().fingerprint
    there = subprocess.check_output([sys.executable, "-c", script], env=environment(), text=True)
    assert there.strip() == here


def test_an_edit_that_python_has_not_loaded_is_pointed_out():
    before = source()
    Path("tools/limits.py").write_text("LIMIT = 61\n")
    with pytest.warns(InputWarning, match="limits.py has changed, but its old code runs"):
        assert source_of(sys.modules["study_code"].measure, "study_code", [Path.cwd()]) == before


def test_a_function_without_a_module_has_a_fingerprint():
    one, other = (source_of(eval(f"lambda: {number}", {}), "", []) for number in (1, 2))
    assert one.fingerprint != other.fingerprint
