"""Edited code never mixes with old results, and a directory works wherever it is sent."""

import html
import json
import re
import shlex
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import perfexp
from perfexp.harness.storage import shards
from tests.harness.support import samples

FILES = {
    "own.py": """\
from pathlib import Path
from own_tools import is_rare

def ring(n):
    return [(v, (v + 1) % n) for v in range(n)]

def rejection(graph, k, rng, *, tries=1):
    tails, heads = graph.edges()
    while ((colors := rng.integers(k, size=graph.n))[tails] == colors[heads]).any():
        tries += 1
    return colors, tries, 7

def rare(graph, colors):
    return {"rare": is_rare(colors), "size": float(Path(DATA).read_text())}

DATA = %r
""",
    "own_tools.py": "def is_rare(colors):\n    return list(colors) == [9]\n",
}
GRID = "graph=cycle graph.n=4 k=9 method=auto,own:rejection runs=150 out=o"


@pytest.fixture(autouse=True)
def edit(tmp_path, monkeypatch):
    """Returns a function that edits the modules, as between two commands."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(sys, "path", list(sys.path))
    for name, text in FILES.items():
        Path(name).write_text(text.replace("%r", repr(str(tmp_path / "data.txt"))))
    Path("data.txt").write_text("1")

    def change(old="", new=""):
        for name in filter(lambda name: Path(name).exists(), FILES):
            Path(name).write_text(Path(name).read_text().replace(old, new))
        for name in FILES:
            sys.modules.pop(name.removesuffix(".py"), None)

    yield change
    change()


def runs(directory, **where):
    table = perfexp.load(directory).runs
    return table[table.method == where["method"]] if where else table


def one_late_run(edit):
    """An edit of a helper that changes just one of the stored runs, and not an early one."""
    rows = perfexp.load("o").colorings.query("run == 148")
    edit("== [9]", f"== {rows.colors.iloc[0].tolist()}")


def test_an_edit_that_changes_one_run_is_refused_and_redone_alone(sweep, edit):
    words = GRID, "observe=own:rare", "store_colorings=true"
    sweep(*words)
    before = perfexp.load("o")
    old_runs, old_cells = before.runs, before.cells
    one_late_run(edit)
    for more in "runs=200", "k=10", "runs=150":  # even if that cell is not asked for
        if more == "runs=150":  # as in formats 1 and 2
            manifest = json.loads(Path("o/manifest.json").read_text())
            Path("o/manifest.json").write_text(json.dumps(manifest | {"code": {}}))
        assert "run 148: rare is 0.0 stored, but 1.0 now" in sweep(*words, more, status=2).err
        pd.testing.assert_frame_equal(perfexp.load("o").cells, old_cells)

    assert "other results for 1 cell" in sweep(*words, "redo=true").err
    pd.testing.assert_frame_equal(runs("o/replaced/1"), old_runs)
    after = runs("o")
    redone = after.query("rare == 1").cell.item()
    assert perfexp.load("o").observables.query("observable == 'rare'")["mean"].max() == 1 / 150
    pd.testing.assert_frame_equal(after[after.cell != redone], old_runs[old_runs.cell != redone])
    assert sweep(*words, "redo=true").err == ""
    assert not Path("o/replaced/2").exists()


def test_a_mended_sampler_gets_a_new_verdict_and_a_broken_one_costs_nothing(sweep, edit):
    edit("rng.integers(k,", "rng.integers(k - 4,")
    sweep(GRID)
    assert "fail" in set(perfexp.load("o").checks.verdict)
    edit("k - 4,", "k - 4 / 0,")
    assert "ZeroDivisionError" in sweep(GRID, "redo=true", status=2).err
    assert (len(runs("o")), Path("o/replaced").exists()) == (300, False)
    edit("k - 4 / 0,", "k,")
    sweep(GRID, "redo=true")
    assert "fail" not in set(perfexp.load("o").checks.verdict)
    edit("tries, 7", "tries, 8")
    assert "updates is 7 stored, but 8 now" in sweep(GRID, status=2).err
    edit("tries, 8", "tries + 0, 7")
    assert "They keep their old times" in sweep(GRID, "runs=160").err
    assert sweep(GRID, "runs=170").err == ""


def test_what_no_fingerprint_shows_and_a_column_that_is_gone(sweep, edit):
    words = GRID, "observe=own:rare", "runs=20"
    sweep(*words)
    Path("data.txt").write_text("2")
    assert "size is 1.0 stored, but 2.0 now" in sweep(*words, status=2).err
    sweep(*words, "method=auto,own:rejection", "seed=1", "runs=5")
    sweep(*words, "redo=true")
    assert set(runs("o")["size"]) == {2}
    edit('"rare": is_rare(colors), ', "")
    assert "--import-code" in sweep(*words, "method=auto", "redo=true", status=2).err
    assert "rare is 0.0 stored, but None now" in sweep(*words, status=2).err


def test_redo_follows_a_new_least_k_and_a_renamed_option(sweep, edit):
    grid = "graph=cycle graph.n=3 k=least method=own:rejection runs=5 out=o"
    edit("    tails, heads =", "    if k < 5: raise perfexp.TooFewColorsError\n    tails, heads =")
    edit("from pathlib", "import perfexp\nfrom pathlib")
    sweep(grid, "options.tries=1")
    edit("k < 5", "k < 6")
    sweep(grid, "options.tries=1", "redo=true")
    assert list(perfexp.load("o").cells.k) == [6]
    edit("tries", "count")
    assert "now refused" in sweep(grid, status=2).err


def test_an_edited_family_takes_its_old_cells_with_it(sweep, edit):
    sweep("graph=own:ring,cycle graph.n=4,5 k=9 runs=5 out=o")
    sweep("graph=own:ring graph.n=6 k=9 runs=5 out=o")
    edit("for v in range(n)]", "for v in range(n - 1)]")
    assert "no longer the graph" in sweep("graph=own:ring graph.n=7 k=9 out=o", status=2).err
    sweep("out=o redo=true --import-code")
    cells = perfexp.load("o").cells
    assert sorted(zip(cells.n, cells.m, cells.runs, strict=True)) == [
        (n, m, 5) for n, m in [(4, 3), (4, 4), (5, 4), (5, 5), (6, 5)]
    ]


@pytest.mark.filterwarnings("ignore::perfexp.InputWarning")
def test_a_redo_that_is_cut_short_loses_nothing(sweep, edit, monkeypatch):
    sweep(GRID, "runs=20")
    ours = runs("o", method="auto").coloring_hash.tolist()
    edit("tries, 7", "tries + 1, 7")

    def write_and_die(*arguments, write=shards.write_shard):
        write(*arguments)
        raise OSError("cut short")

    with monkeypatch.context() as patch:
        patch.setattr(shards, "write_shard", write_and_die)
        assert "cut short" in sweep(GRID, "runs=20", "redo=true", status=1).err
    assert len(runs("o/replaced/1")) == 40
    sweep(GRID, "runs=20", "redo=true")
    assert runs("o", method="auto").coloring_hash.tolist() == ours
    assert runs("o", method="own:rejection").blocks.min() == 2


def test_merge_refuses_two_versions_even_where_no_run_is_shared(sweep, verb, edit):
    sweep(GRID, "runs=5", "out=a")
    edit("tries, 7", "tries + 0, 7")
    sweep(GRID, "runs=5", "seed=1", "out=b")
    assert "different versions of own:rejection" in verb("merge", "a", "b", "-o", "m", status=2).err
    assert not Path("m").exists()
    sweep("out=a --import-code")
    assert verb("merge", "a", "b", "-o", "m").err == ""
    for name in FILES:
        Path(name).unlink()
    edit()
    assert "Redid 20 runs" in verb("reproduce", "m", "--import-code").out


def test_a_directory_works_elsewhere(sweep, verb, edit, tmp_path, monkeypatch):
    Path("g.csv").write_text("source,target\nx,y\ny,z\n")
    Path("f.csv").write_text("vertex,color\nx,1\n")
    Path("study.yaml").write_text(
        "runs: 10\nobserve: own:rare\ndescription: ${kept}\nreport: {figures: []}\ngrids:\n"
        "  file: {graph.path: g.csv, fixed: f.csv, k: 5}\n"
        "  own: {graph: {family: 'own:ring', n: 4}, k: 9, method: 'own:rejection',"
        " options.tries: [1, 2]}\n"
    )
    sweep("experiment=study.yaml out=o")
    sweep("graph=cycle graph.n=5 k=least method=jss runs=20 out=o")
    verb("report", "o", "--study", "study.yaml")
    (kept,) = Path("o/sources").glob("*/study.yaml")
    assert {p.name: p.read_bytes() for p in kept.parent.iterdir()} == {
        name: Path(name).read_bytes() for name in ("study.yaml", *FILES)
    }
    edit()
    shutil.copytree("o", "there/o")
    for name in *FILES, "g.csv", "f.csv", "study.yaml":
        Path(name).unlink()
    monkeypatch.chdir("there")

    assert "--import-code" in sweep("out=o runs=30", status=2).err
    assert "own" not in sys.modules
    page = Path("o/report/index.html").read_text("utf-8")
    commands = html.unescape(re.search(r"To reproduce.*?<pre>(.*?)</pre>", page, re.DOTALL)[1])
    compare, anew = (shlex.split(line)[1:] for line in commands.splitlines())
    assert "Redid 50 runs of 4 cells" in verb(*compare).out
    sweep("", *anew[1:])
    assert samples("o-again") == samples("o")
    pd.testing.assert_frame_equal(perfexp.load("o-again").points, perfexp.load("o").points)

    assert sweep("out=o runs=30 --import-code").err == ""
    assert list(perfexp.load("o").cells.runs) == [30] * 4
    assert runs("o").rare.count() == 90


def test_out_alone_tops_up_its_sweep(sweep, verb):
    sweep("graph=cycle,complete graph.n=4 k=13 runs=5 store_colorings=true description=d out=o")
    points = perfexp.load("o").points
    sweep("out=o runs=12")
    result = perfexp.load("o")
    pd.testing.assert_frame_equal(result.points, points)
    assert (list(result.cells.runs), len(result.colorings)) == ([12, 12], 24)
    assert (result.manifest["config"]["runs"], result.manifest["config"]["description"]) == (
        12,
        "d",
    )
    said = verb("run", "out=o", "seed=0,1", "--dry-run")
    assert "Planned cells: 4. Runs: 48." in said.out
    assert "last run with cluster=remote" in said.err
    assert "Only runs and seed" in sweep("out=o sweeps=3", status=2).err
    assert "demo" in verb("run", "out=new", "runs=12", "--cfg", "job").out
