"""A report on a user's own sampler and observables, with counts and a fixed boundary."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from dask.distributed import Client

import perfexp
from perfexp.report.spec import read_spec
from tests.report.support import pdf_text

MINE = """
import numpy as np

def greedy(graph, k, rng):
    colors = np.full(graph.n, -1)
    for v in range(graph.n):
        taken = colors[graph.indices[graph.indptr[v] : graph.indptr[v + 1]]]
        colors[v] = np.setdiff1d(np.arange(k), taken)[rng.integers(2)]
    return colors

def measures(graph, colors):
    return {"below zero": -1.0 - colors[0], "time": 100 + colors[1]}
"""


@pytest.fixture(scope="module")
def result(tmp_path_factory, address):
    folder = tmp_path_factory.mktemp("mine")
    (folder / "reported_code.py").write_text(MINE)
    square = {"graph": {"family": "grid", "side": 3}, "k": [10, 11]}
    config = {
        "grids": {
            "ours": square | {"method": "marginal", "fixed": [None, "boundary"]},
            "mine": square | {"method": "reported_code:greedy"},
        },
        "observe": "reported_code:measures",
        "count": True,
        "runs": 200,
    }
    with pytest.MonkeyPatch.context() as patch, Client(address, set_as_default=False) as client:
        patch.chdir(folder)
        return perfexp.run_sweep(config, folder / "out", client)


def table(result, name):
    return pd.read_csv(result.directory / f"report/{name}.csv").fillna({"palettes": ""})


def test_the_standard_report_has_observables_and_counts(result):
    keys = ["k", "palettes", "method"]
    runs = result.runs.merge(result.cells[["cell", "palettes"]])
    means = runs.groupby(keys)[["below zero", "time"]].mean()
    shown = table(result, "observables").set_index(keys).loc[means.index]
    assert len(shown) == 6
    for column, name in ("below zero", "below zero"), ("time", "observed.time"):
        assert means[column].between(shown[f"{name}_low"], shown[f"{name}_high"]).all()
        assert shown[name].tolist() == pytest.approx(means[column].tolist(), abs=0.051)
    counts = table(result, "counts").query("k == 10 and method == 'marginal'").set_index("palettes")
    rows = np.array([row for row in product(range(10), repeat=3) if row[0] != row[1] != row[2]])
    free = ((rows[:, None] != rows).all(axis=2).sum(axis=1) ** 2).sum()  # by the middle row
    assert counts["count"].to_dict() == {"": free, "fixed=boundary": 9}
    assert counts.per_site["fixed=boundary"] == pytest.approx(9 ** (1 / 9))


def test_a_users_sampler_is_judged_and_never_called_exact(result):
    page = (result.directory / "report/index.html").read_text("utf-8")
    assert "NOT UNIFORM, NOT INDEPENDENT: reported_code:greedy failed" in page
    assert "reported_code:greedy (not known to be exact)</td>" in page
    assert "(not exact)" not in page
    mine = table(result, "cells").query("not exact")
    assert mine.verdict.tolist() == ["fail"] * 2
    assert mine.blocks.isna().all()


def test_a_study_can_plot_observables_and_counts(result):
    figures = {"mine": {"x": "k", "y": "below zero"}, "sites": {"x": "k", "y": "per_site"}}
    figures |= {"updates_vs_n": None, "phase_diagram": {"where": {"grid": "mine"}}}
    page = perfexp.write_report(result.directory, {"report": {"figures": figures}})
    for name, axis in ("mine", "below zero"), ("sites", "Colorings per site"):
        text = pdf_text(page.with_name(f"{name}.pdf"))
        assert all(each in text for each in (axis, "fixed=boundary", "reported_code:greedy"))
    mistyped = {"figures": {"mine": {"x": "k", "y": "below zeor"}}}
    assert read_spec(mistyped, None).figures
    with pytest.raises(perfexp.InputError, match="Did you mean 'below zero'"):
        perfexp.write_report(result.directory, {"report": mistyped})
