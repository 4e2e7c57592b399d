"""A user's method is a method: options, refusals, least k, updates, and the graph as given."""

import json
import sys
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from distributed import Client

import perfexp
from perfexp.graphs.convert import as_graph
from perfexp.harness.storage import names
from perfexp.report.evidence import Evidence
from tests.report.test_figures import plotted

MINE = """\
import perfexp

def chain(graph, k, rng, *, steps=3):
    if k < steps:
        raise perfexp.TooFewColorsError(f"{steps} steps need {steps} colors.")
    tails, heads = graph.edges()
    for tries in range(1, 10**4):
        if ((colors := rng.integers(k, size=graph.n))[tails] != colors[heads]).all():
            return colors, tries, tries * steps

def fickle(graph, k, rng):
    if rng.random() < 0.1:
        raise perfexp.TooFewColorsError("Not this time.")
    return chain(graph, k, rng)

def facts(graph, colors, k, allowed):
    return {"colors": k, "restricted": len(allowed), "side": graph.side}
"""

STUDY = """\
graph: {family: cycle, n: [4, 5]}
method: [jss, "mine:chain"]
options: {steps: [4, 8]}
k: [7, least]
runs: 60
report:
  tables:
    cost: {rows: [graph, k_asked, method], measures: [k, updates, blocks]}
    one: {rows: [options.steps], measures: [runs], where: {options.steps: 8}}
    typo: {rows: [options.stpes], measures: [runs]}
  figures:
    phase_diagram:
    threshold:
    updates_vs_n:
    steps: {x: options.steps, y: updates}
"""


@pytest.fixture(autouse=True)
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("mine.py").write_text(MINE)
    yield
    sys.modules.pop("mine", None)


def test_options_refusals_least_k_and_updates_reach_the_report(sweep, verb):
    Path("study.yaml").write_text(STUDY)
    said = sweep("experiment=study.yaml out=o write_report=true")
    assert "k=7, mine:chain steps=8: mine:chain refused in run 0: 8 steps need 8" in said.out
    result = perfexp.load("o")
    own = result.cells.query("method == 'mine:chain' and n == 4").sort_values(["options", "k"])
    assert list(zip(own["options.steps"], own.k, own.status, strict=True)) == [
        (4, 4, "done"),
        (4, 7, "done"),
        (8, 7, "skipped"),
        (8, 8, "done"),
    ]
    runs = result.runs.merge(own[["cell", "options.steps"]])
    assert list(runs.updates) == list(runs.blocks * runs["options.steps"])
    assert set(result.cells.query("method == 'jss'").options) == {"{}"}

    cost = pd.read_csv("o/report/cost.csv").query("method == 'mine:chain' and status == 'done'")
    assert len(cost) == 6  # the options are told apart, though the table did not ask for them
    assert list(cost.updates) == pytest.approx(list(cost.blocks * cost["options.steps"]), rel=0.1)
    assert (cost.updates_low < cost.updates).all()
    assert pd.read_csv("o/report/one.csv").runs.sum() == 120
    assert "No table typo: no cell has options.stpes" in Path("o/report/index.html").read_text()
    assert "mine:chain (not known to be exact), cycle" in Path("o/report/exponents.csv").read_text()
    assert Path("o/report/figures.md").read_text().count("![") == 4
    evidence = Evidence(Path("o"))
    axes = plotted(evidence, evidence.rows, "phase_diagram").figure.axes
    titles = [" ".join(each.get_title("left").split()) for each in axes[:3]]
    assert titles == ["jss", *(f"mine:chain (not known to be exact), steps = {n}" for n in (4, 8))]
    assert "Redid 480 runs" in verb("reproduce", "o", "--all", "--import-code").out


def test_a_refusal_after_the_first_run_is_a_failure(sweep):
    grid = "graph=cycle graph.n=4 k=5 method=mine:fickle seed=0,1,2 out=o"
    sweep(grid, "runs=200", "out=look", status=1)
    failed = perfexp.load("look").cells.query("status == 'failed'").iloc[0]
    run = int(failed.reason.partition("in run ")[2].partition(":")[0])
    sweep(grid, f"seed={failed.seed}", f"runs={run}")
    assert f"refused in run {run}" in sweep(grid, f"seed={failed.seed}", "runs=200", status=1).out


def test_an_observable_gets_k_the_palettes_and_what_the_family_knows(sweep):
    # No guess from the edges could tell that this is a triangular lattice.
    grid = "graph=triangular graph.side=2 graph.periodic=false k=9 fixed=boundary runs=3"
    sweep(grid, "observe=mine:facts", "out=o")
    runs = perfexp.load("o").runs
    assert runs[["colors", "restricted", "side"]].drop_duplicates().to_numpy().tolist() == [
        [9, 4, 2]
    ]


def test_graphs_with_equal_edges_keep_their_own_names(address, verb):
    def total(graph, colors):
        return sum(map(sum, graph.to_networkx()))

    def path(scale):
        return nx.path_graph([(scale, 0), (scale, 1), (scale, 2)])

    config = {"graph": {"family": path, "scale": [1, 10]}, "k": 5, "observe": total}
    with Client(address, set_as_default=False) as client:
        for runs in 4, 8:
            result = perfexp.run_sweep(config | {"runs": runs, "write_report": False}, "o", client)
    assert result.cells.graph_id.nunique() == 1 and list(result.cells.runs) == [8, 8]
    verb("merge", "o", "-o", "copy")
    for cell in (copy := perfexp.load("copy")).cells.itertuples():
        scale = json.loads(cell.parameters)["scale"]
        assert list(copy.graph(cell.cell).nodes) == list(path(scale))
        assert set(copy.runs.query("cell == @cell.cell").total) == {3 * scale + 3}


@pytest.mark.parametrize(
    "nodes", [[7, "7", 7.5], [(0, ("a", 1)), (), True], [frozenset([1, (2,)]), "\udc80é", 2**70]]
)
def test_names_come_back_as_they_were(nodes):
    graph = as_graph(nx.path_graph(nodes))
    description, is_faithful = names.describe(graph)
    restored = names.restore(graph, description).nodes
    assert is_faithful and [(type(v), v) for v in restored] == [(type(v), v) for v in nodes]


def test_a_name_of_another_class_becomes_text_and_is_known_to():
    graph = as_graph(nx.path_graph([Path("a"), 1]))
    description, is_faithful = names.describe(graph)
    assert not is_faithful and names.restore(graph, description).nodes == ("a", 1)
