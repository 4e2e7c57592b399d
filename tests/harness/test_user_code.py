"""A user's samplers, families and observables. The workers' folder has none of their files."""

import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import perfexp
from tests.harness.support import environment, samples

EXAMPLE = Path(perfexp.__file__).parents[1] / "examples" / "mine.py"
GRID = "graph=mine:wheel graph.spokes=4 k=8 method=mine:rejection observe=mine:used runs=60"

FAULTY = """\
import functools, os, random
import numpy as np
from mine import rejection

def raises(graph, k, rng):
    return helper(graph)

@functools.cache
def helper(graph):
    return np.zeros(3).reshape(graph.n)

def improper(graph, k, rng): return [0] * graph.n
def short(graph, k, rng): return [0, 1, 2]
def floats(graph, k, rng): return np.arange(graph.n) / 1
def too_high(graph, k, rng): return np.arange(graph.n) + k
def nothing(graph, k, rng): pass
def leaves(graph, k, rng): raise SystemExit(3)
def meddles(graph, k, rng): graph.indices[0] = 0
def unseeded(graph, k, rng): return rejection(graph, k, np.random.default_rng())
def by_name(graph, k, rng): return dict(zip(graph.nodes, rejection(graph, k, rng)[0]))
def text(graph, colors): return "red"
def blocks(graph, colors): return 1
def noisy(graph, colors): return random.random()
def no_graph(seed): return 7
"""


@pytest.fixture(autouse=True)
def mine(tmp_path, monkeypatch):
    """Returns a function that edits mine.py, as between two commands."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(sys, "path", list(sys.path))
    shutil.copy(EXAMPLE, "mine.py")
    Path("faulty.py").write_text(FAULTY)

    def edit(old="", new=""):
        text = Path("mine.py").read_text()
        assert old in text
        Path("mine.py").write_text(text.replace(old, new, 1))
        for module in "mine", "faulty":
            sys.modules.pop(module, None)

    yield edit
    edit()


def test_the_example_catches_its_biased_sampler_and_no_other(sweep):
    words = EXAMPLE.read_text().partition("perfexp run")[2].partition("out=")[0].replace("\\", "")
    said = sweep(words, "out=o", "write_report=true")
    result = perfexp.load("o")
    assert set(result.checks.query("verdict == 'fail'").method) == {"mine:repair"}
    assert list(result.cells.exact) == list(result.cells.method == "auto")
    assert list(result.cells.status.unique()) == ["done"]
    for text in said.out, Path("o/report/index.html").read_text("utf-8"):
        assert "mine:rejection (not known to be exact)" in text


def test_run_i_is_the_same_for_any_batches_and_after_a_resume(sweep):
    sweep(GRID, "out=one")
    sweep(GRID, "runs=25", "batch_size=7", "out=two")
    sweep(GRID, "batch_size=11", "out=two")
    assert [run[:3] + run[4:] for run in samples("one")] == [
        run[:3] + run[4:] for run in samples("two")
    ]
    result = perfexp.load("two")
    cell = result.cells.iloc[0]
    rng = np.random.default_rng(np.random.SeedSequence(int(cell.sampler_seed), spawn_key=[41]))
    colors, tries = sys.modules["mine"].rejection(result.graph(cell.graph_id), 8, rng)
    run = result.runs.iloc[41]
    assert (run.blocks, run.used) == (tries, len(set(colors)))
    assert list(run.color_counts) == list(np.bincount(colors, minlength=8))
    assert run.seconds > 0


def test_a_faulty_sampler_fails_its_cell_and_is_pointed_at(sweep):
    expected = {
        "raises": "ValueError in run 0, at faulty.py, line 10",
        "improper": "(faulty.py, line 12) returned the color 0 for both neighbors 0 and 1 in run 0",
        "short": "(faulty.py, line 13) returned colors of shape (3,) in run 0",
        "floats": "type float64",
        "too_high": "returned the color 13",
        "nothing": "returned None",
        "leaves": "SystemExit in run 0, at faulty.py, line 17",
        "meddles": "read-only",
        "unseeded": "does not give the same result twice",
        "by_name": "",
    }
    methods = ",".join(f"faulty:{name}" for name in expected)
    said = sweep("graph=cycle graph.n=5 k=9 runs=20 out=o", f"method={methods}", status=1)
    cells = perfexp.load("o").cells
    assert list(cells.status) == ["failed"] * 9 + ["done"]
    for reason, part in zip(cells.reason, expected.values(), strict=True):
        assert part in reason
        assert reason in said.out


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("observe=faulty:text", "(faulty.py, line 21) returned a str in run 0"),
        ("observe=faulty:blocks", "a second column named 'blocks'"),
        ("observe=faulty:noisy", "faulty:noisy does not give the same result twice"),
        ("graph=faulty:no_graph", "(faulty.py, line 24) returned no graph"),
    ],
)
def test_a_faulty_observable_or_family_fails_its_cell(sweep, word, message):
    assert message in sweep("graph=cycle k=9 runs=5 out=o", word, status=1).out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("method=mien:rejection", "no module mien"),
        ("method=mine.py:rejection", "write mine:f"),
        ("method=mine:rejectoin", "Did you mean 'rejection'"),
        ("method=broken:f", "ZeroDivisionError on import, at broken.py, line 2"),
        ("graph=mine:wheel", "needs a value for graph.spokes"),
        ("graph=mine:wheel graph.spokes=4 graph.spoke=4", "Did you mean 'graph.spokes'"),
        ("observe=free_colours", "Did you mean 'free_colors'"),
    ],
)
def test_a_wrong_name_is_refused_before_anything_runs(verb, words, message):
    Path("broken.py").write_text("x = 1\n1 / 0\n")
    assert message in verb("run", *words.split(), "out=o", status=2).err
    assert not Path("o").exists()


def test_no_verb_imports_a_stored_name_unless_told_to(sweep, verb, mine):
    sweep(GRID, "method=auto,mine:rejection", "runs=20", "batch_size=20", "out=a")
    sweep(GRID, "method=auto,mine:rejection", "batch_size=60", "out=b")
    mine("import networkx", "open('imported', 'w').close()\nimport networkx")
    assert len(perfexp.load("b").observables) == 2
    verb("status", "b")
    verb("report", "b")
    verb("merge", "a", "b", "-o", "both")
    assert perfexp.load("both").runs.used.count() == 120
    assert "which merge does not import" in verb("merge", "b", "-o", "a").err
    assert list(perfexp.load("a").cells.status) == ["done", "partial"]
    out = verb("reproduce", "b", "--all").out
    assert "Redid 60 runs" in out
    assert "mine:rejection, mine:used were not redone" in out
    assert not Path("imported").exists()
    assert "Redid 120 runs" in verb("reproduce", "b", "--all", "--import-code").out
    assert Path("imported").exists()
    mine("len(set(colors))", "0")
    assert "used is" in verb("reproduce", "b", "--import-code", status=1).out


def test_functions_from_python_with_their_own_arguments(address):
    from distributed import Client

    def rings(N, seed, lengths=1):
        return [(v, (v + 1) % (N + seed)) for v in range(N + seed)]

    def shares(graph, colors, of):
        return {f"share_{color}": np.mean(colors == color) for color in of}

    config = {
        "graph": {"family": rings, "N": np.arange(5, 7), "replicate": range(2)},
        "k": 7,
        "observe": [partial(shares, of=(0, 1)), lambda graph, colors: graph.n],
        "runs": 10,
        "write_report": False,
    }
    with Client(address, set_as_default=False) as client:
        result = perfexp.run_sweep(config, "o", client)
        assert list(result.points.merge(result.cells[["cell", "n"]]).n) == [5, 6, 6, 7]
        assert list(result.runs.share_1) == [row[1] / sum(row) for row in result.runs.color_counts]
        assert list(result.runs["<lambda>"]) == list(result.runs.n)
        with pytest.warns(perfexp.InputWarning, match="1 cell failed.*ZeroDivisionError"):
            perfexp.run_sweep(
                {"graph": "cycle", "method": lambda *_: 1 / 0, "write_report": False}, "p", client
            )
        assert client.submit(abs, -3).result() == 3
    with pytest.raises(perfexp.InputError, match="Two different functions"):
        perfexp.run_sweep({"observe": [lambda *_: 0, lambda *_: 1]}, "q")


def test_a_script_without_a_main_guard_runs_two_sweeps():
    Path("script.py").write_text("""
import networkx as nx, numba, perfexp
print("started")

@numba.njit
def first(colors):
    return colors[0]

def corner(graph, colors):
    return first(colors)

for runs in 5, 9:
    config = {"graph": nx.petersen_graph(), "k": 10, "observe": corner, "runs": runs}
    print(perfexp.run_sweep(config | {"write_report": False, "cluster": {"workers": 1}}, "o"))
""")
    command = [sys.executable, "script.py"]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=300)
    assert done.stdout.splitlines() == [
        "started",
        "<Sweep 'o': 1 cell (1 done), 5 runs, 1 observable>",
        "<Sweep 'o': 1 cell (1 done), 9 runs, 1 observable>",
    ], done.stderr
