import json
import subprocess
import sys

import pandas as pd
import pytest

from perfexp.harness.config.compose import load_config
from perfexp.harness.config.plan import plan_points
from perfexp.report.build import write_report
from perfexp.report.spec import read_spec
from tests.conftest import ROOT
from tests.harness.support import environment
from tests.report.support import compile_tables

STUDIES = sorted({path.stem for path in (ROOT / "experiments").glob("*.yaml")} - {"demo"})


def few_colors(table):
    rows = table("per_site").query("family == 'torus'").set_index(["k", "side"])
    errors = rows[["per_site", "limit_per_site"]].sub(rows.series_per_site, axis=0).abs()
    assert errors.limit_per_site[3, 8] < 2e-3 < 0.02 < errors.per_site[3, 8]
    assert errors.per_site[5, 12] < 1e-3
    assert table("exponents").exponent.between(1.5, 1.85).tolist() == [True]


def mixing(table):
    distances = table("distance").groupby("sweeps").distance
    assert distances.min()[1] > 0.3
    assert distances.max()[64] == 0
    assert table("never").query("sweeps == 64").distance.min() > 0.1


def public_graphs(table):
    rows = table("least_k").set_index(["graph", "method"])
    assert rows.loc["karate_club", "auto"][["delta", "degeneracy", "k"]].tolist() == [17, 4, 5]
    assert rows.k["petersen.col", "auto"] == 3 < rows.k["petersen.col", "marginal"]


def reach(table):
    ran = table("updates").query("status == 'done' and side == 8").groupby("k").method.agg(set)
    assert ran[3] == {"elimination"}
    assert ran[11] == {"elimination", "marginal", "adaptive", "certified"}


def theorem(table):
    assert (table("slack").coalescence_low > 0.5).all()
    assert (table("slack").slack_low > 2).all()
    assert table("coalescence").blocks_low.max() > 2


def scaling(table):
    fits = table("exponents").query("measure == 'updates' and against == 'n'")
    assert len(fits) == 3
    assert fits.exponent.between(0.9, 1.5).all()


def threshold(table):
    rows = table("least_k")
    k = rows.pivot(index=["delta", "paper_k"], columns="method", values="k").reset_index()
    assert k.eval("marginal < adaptive <= certified < jss <= paper_k").tolist() == [True] * 2


def methods(table):
    ran = table("time").query("status == 'done'").groupby("k_ratio_asked").method.agg(set)
    assert ran[1.9] == {"marginal", "flip"}
    assert ran[2.6] == ran[1.9] | {"certified", "adaptive", "glauber"}
    assert ran[3] == ran[2.6] | {"jss", "bc20"}
    assert table("many_colors").time.count() == 8


def lattices(table):
    counts = table("per_site").dropna(subset="series_per_site")
    assert counts.series_per_site.tolist() == [5.166697, 9.091003]
    widths = counts.per_site_high - counts.per_site_low
    assert widths.between(1e-4, 0.06).all()
    assert ((counts.per_site - counts.series_per_site).abs() < widths).all()  # four errors
    assert (table("observables").eval("equal_at_2_low > 1 / k")).tolist() == [True] * 3


def uniformity(table):
    assert set(table("p_values").query("exact").verdict) == {"pass"}
    assert "fail" in set(table("p_values").query("not exact").verdict)
    assert table("other_tests").query("exact").groupby("method").blocks.max().min() > 1.25


def real_graphs(table):
    assert {"karate_club", "petersen.col"} <= set(table("least_k").graph)


@pytest.mark.parametrize("name", STUDIES)
def test_quick_size(name, sweep, tmp_path):
    folder = [f"graph.path={ROOT / 'examples/*.col'}"] * name.endswith("_graphs")
    sweep(f"experiment={name} size=quick out=out", *folder)
    page = write_report(tmp_path / "out")
    assert "PASS:" in page.read_text("utf-8")
    assert "No figure" not in page.read_text("utf-8")
    assert "No table" not in page.read_text("utf-8")
    globals()[name](lambda table: pd.read_csv(page.with_name(f"{table}.csv")))
    log, _ = compile_tables(sorted(page.parent.glob("*.tex")), tmp_path)
    assert "Overfull" not in log


@pytest.mark.parametrize("name", STUDIES)
def test_full_size_can_be_planned(name):
    config = load_config([f"experiment={name}"])
    assert read_spec(config.resolved["report"], None if config.observe else ()).tables
    points = plan_points(config.grids)
    quick = plan_points(load_config([f"experiment={name}", "size=quick"]).grids)
    assert sum(point.runs for point in points) > sum(point.runs for point in quick)
    assert name != "uniformity" or {point.runs for point in points} == {1_000_000}


def test_publishing_replaces_the_results_and_names_no_path(address, tmp_path):
    (tmp_path / "results/methods").mkdir(parents=True)
    (tmp_path / "results/methods/stale.png").touch()
    script = ROOT / "benchmarks/publish_results.py"
    words = ["methods", "size=quick", "cluster=remote", f"cluster.address={address}"]
    subprocess.run([sys.executable, script, *words], cwd=tmp_path, env=environment(), check=True)
    files = {path.name: path.read_bytes() for path in (tmp_path / "results/methods").iterdir()}
    assert {"time.tex", "time.md", "time.csv", "time.pdf", "time.png"} <= files.keys()
    assert "stale.png" not in files
    assert "host" not in json.loads(files["manifest.json"])["workers"][0]
    assert not any(bytes(path) in data for data in files.values() for path in (tmp_path, ROOT))
