import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
# It would mix in constants from those of our modules that happen to be loaded, and so give a test
# other examples after other tests.
providers.is_local_module_file = lambda path: False

ROOT = Path(__file__).parent.parent

# `make quick` leaves out these, and the tests that start processes by one of the fixtures.
SLOW_FIXTURES = {"address", "cli", "cluster", "queue"}
SLOW = (
    "tests/checks/test_against.py",
    "tests/checks/test_calibration.py",
    "tests/checks/test_palettes.py",
    "tests/checks/test_power.py",
    "tests/counting/test_counting.py",
    "tests/graphs/test_other_programs.py",
    "tests/harness/test_clusters.py",
    "tests/harness/test_waiting.py",
    "tests/harness/test_user_code.py",
    "tests/sampling/elimination/test_samples.py",
    "tests/sampling/elimination/test_set_up.py",
    "tests/sampling/marginal/test_laws.py",
    "tests/sampling/marginal/test_odds.py",
    "tests/sampling/marginal/test_reach.py",
    "tests/sampling/marginal/test_samples.py",
    "tests/sampling/test_auto.py",
    "tests/sampling/test_certified.py",
    "tests/sampling/test_exactness.py",
    "tests/sampling/test_updates.py",
    "tests/test_compiled.py",
    "tests/test_docs",
    "tests/test_windows.py",
)
# Only `make test-all` runs these. Shorter tests cover their parts.
LONG = (
    "tests/report/test_studies.py::test_quick_size",
    "tests/test_docs.py::test_the_examples_run[output.md]",
    "tests/test_docs.py::test_the_examples_run[reports.md]",
    "tests/test_docs.py::test_the_examples_run[sweeps.md]",
    "tests/test_docs.py::test_the_examples_run[tutorial.md]",
    "tests/test_compiled.py::test_a_processor_without_bit_or_vector_instructions",
)

gc.set_threshold(100_000)  # with numba's and pandas' heaps, collecting took a tenth of the time


def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(SLOW) or SLOW_FIXTURES & {*item.fixturenames}:
            item.add_marker("slow")
        if item.nodeid.startswith(LONG):
            item.add_marker("long")


@pytest.fixture(scope="session")
def shared():
    """The folder of public graph files and tools; tests that need it skip without it."""
    folder = Path(os.environ.get("PERFEXP_SHARED", ROOT.parent / "shared"))
    if not (folder / "graphs").is_dir():
        pytest.skip("the public graph files are absent")
    return folder


@pytest.fixture
def cli(tmp_path):
    """Run the command in a process of its own, in the test's folder."""

    def run(*words, timeout=600, **options):
        command = [sys.executable, "-m", "perfexp", *map(str, words)]
        return subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, timeout=timeout, **options
        )

    return run
