"""format_1/ was written by commit 4c7c2af and format_2/ by cbef964. Never write them again.

Each sweep/ has 30 runs per cell of study.yaml; first_40_runs.csv has that release's next ten too.
"""

import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import perfexp

STUDY = "experiment=study.yaml"
DONE, SKIPPED = {1: 5, 2: 6}, {1: 4, 2: 2}


@pytest.fixture(autouse=True, params=[1, 2])
def version(request, tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent / f"format_{request.param}", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    yield request.param
    sys.modules.pop("mine", None)


def assert_pinned(directory, runs, but=()):
    pinned = pd.read_csv("first_40_runs.csv", dtype={"cell": str, "coloring_hash": str})
    pinned = pinned[(pinned.run < runs) & ~pinned.cell.isin(but)].reset_index(drop=True)
    found = perfexp.load(directory).runs
    found = found[found.cell.isin(pinned.cell)][pinned.columns].reset_index(drop=True)
    pd.testing.assert_frame_equal(found.astype(pinned.dtypes), pinned)


def files():
    return {path: path.read_bytes() for path in Path("sweep").rglob("*") if path.is_file()}


def test_it_opens_whole_and_unchanged(verb, version):
    before, result, runs = files(), perfexp.load("sweep"), 30 * DONE[version]
    assert_pinned("sweep", 30)
    for table in "cells", "points":
        stored = pd.read_parquet(f"sweep/{table}.parquet")
        loaded = getattr(result, table)[stored.columns]
        pd.testing.assert_frame_equal(loaded, stored, check_dtype=False)
    assert len(result.runs) == len(result.colorings) == runs
    assert result.checks.cell.nunique() == DONE[version]
    named = result.cells.query("family == 'file'").iloc[0]
    assert "007" in result.graph(named.graph_id).nodes
    assert result.allowed(named.cell) == ({"007": [2]} if version == 2 else {})
    assert f"{DONE[version]} done, {SKIPPED[version]} skipped" in verb("status", "sweep").out
    assert f"Redid {runs} runs" in verb("reproduce", "sweep", "--all", "--import-code").out
    assert files() == before


def test_it_resumes_with_the_released_samples_and_auto_tries_again(sweep, version):
    before = perfexp.load("sweep").cells
    if version == 1:
        assert pd.isna(before.method_used[0])  # it cannot tell where `sweeps` was set
        assert list(before.method_used[1:4]) == ["adaptive", "jss", "glauber"]
    assert "k=least stays" in sweep(STUDY, "runs=40", "out=sweep").err
    assert_pinned("sweep", 40)
    result = perfexp.load("sweep")
    assert set(result.cells.cell) == set(before.cell)
    assert "fail" not in set(result.checks.verdict)
    assert set(result.cells.format_version) == {3}
    cycles = result.cells.query("n == 8")
    used = cycles.query("status == 'done'").set_index("k").method_used.to_dict()
    assert used.pop(2, "elimination") == "elimination"
    assert used == ({4: "marginal"} if version == 1 else {})
    if version == 1:  # the others are not tried for ever
        sweep(STUDY, "runs=40", "out=sweep", "cluster.address=nowhere://")


def test_it_merges_with_a_sweep_of_today(sweep, verb, version):
    cells = perfexp.load("sweep").cells
    study = Path("study.yaml").read_text().partition("  tuples:")[0]  # its names were text then
    least = cells.query("family == 'torus'").k.item()
    Path("study.yaml").write_text(study.replace("k: least", f"k: {least}"))
    for runs in 30, 40:  # merge cannot cut a batch of a user's method
        sweep(STUDY, f"runs={runs}", "out=today")
    for out in "merged", "sweep":
        assert "counted once: 150" in verb("merge", "sweep", "today", "-o", out).out
        assert_pinned(out, 40, but=cells.query("family == 'mine:ladder'").cell)
        verb("reproduce", out, "--all", "--import-code")
