"""A chain beside an exact cell, from the sweep to its report."""

from pathlib import Path

import pandas as pd
import pytest

import perfexp
from perfexp.report.evidence import Evidence
from perfexp.report.figures.style import relabel
from perfexp.report.verdict import judge_sweep
from tests.report.test_figures import legend_of, plotted

STUDY = """
graph: {family: torus, side: 4}
k: 13
runs: 400
batch_size: 150
observe: mine:first
grids:
  exact: {method: jss}
  chain: {method: glauber, sweeps: [0, 1, 50]}
  shifted: {method: "mine:shifted", options.by: [0, 1]}
  alone: {method: glauber, k: 12, sweeps: 1}
report:
  tables: {far: {rows: [side, graph.dimension, sweeps], measures: [distance], where: {grid: chain}}}
  figures: {}
"""
MINE = """
import numpy as np

def first(graph, colors):
    return colors[0]

def shifted(graph, k, rng, *, by):
    (tails, heads), tries = graph.edges(), rng.integers(k, size=(400, graph.n))
    colors = tries[(tries[:, tails] != tries[:, heads]).all(axis=1)][0]
    return (colors - by * colors[0]) % k
"""


def test_a_sweep_says_where_the_distance_was_last_seen(sweep):
    Path("study.yaml").write_text(STUDY)
    Path("mine.py").write_text(MINE)
    said = sweep("experiment=study.yaml out=o").out
    assert "distance ≥" in said and "glauber sweeps=0: distance" in said
    evidence = Evidence(Path("o"))
    rows = evidence.rows
    assert [row["distance"] and row["distance"] > 0 for row in rows] == [None, 1, 1, 0, 0, 1, None]
    details = "\n".join(judge_sweep(list(evidence.cells.values())).details)
    assert "last seen at 1 sweep, and none from 50 sweeps on" in details
    assert "is still seen at by = 1" in details  # only the observable knows the colors' names
    table = pd.read_csv(perfexp.write_report("o").with_name("far.csv"))
    assert table[["side", "graph.dimension"]].to_numpy().tolist() == [[4, 2]] * 3
    assert table.distance[0] > 0.8 and table.distance[2] == 0

    plot = plotted(evidence, rows[:4], "curve", x="sweeps", y="first")
    (band,), exact = plot.figure.axes[0].patches, rows[0]["observed"]["first"]
    assert (band.get_y(), band.get_y() + band.get_height()) == pytest.approx(exact[1:])
    assert "exact: jss" in legend_of(plot)

    plot = plotted(evidence, rows[:4], "curve", x="sweeps", y="p_per_vertex")
    relabel(plot.figure, "", "Chance")
    (axes,) = plot.figure.axes
    assert (axes.get_ylim()[1], axes.get_ylabel()) == (1, "Chance, log scale")
    assert (
        axes.get_xlabel() == "Sweeps"
        and "1 finished cell, and with them all of jss" in plot.caption
    )


@pytest.mark.parametrize("exact", ["[a.txt, b.txt]", "a.txt"])
def test_an_observable_is_not_compared_across_other_names(sweep, exact):
    """Both paths have the same edges, and `shifted` by 0 is exact."""
    Path("a.txt").write_text("ann bo\nbo cy\n")
    Path("b.txt").write_text("di bo\nbo cy\n")
    Path("mine.py").write_text(f"{MINE}\ndef ann(graph, colors):\n    return 'ann' in graph.nodes")
    Path("study.yaml").write_text(f"""
grids:
  exact: {{graph.path: {exact}, method: jss}}
  mine: {{graph.path: [a.txt, b.txt], method: "mine:shifted", options.by: 0, seed: 1}}
""")
    said = sweep("experiment=study.yaml k=7 observe=mine:ann runs=200 out=o").out
    assert perfexp.load("o").checks.query("test == 'distance'").estimate.tolist() == [0, 0]
    assert "b.txt, k=7, mine:shifted by=0 seed=1" in said


def test_one_coloring_under_many_names_gets_no_pass_in_a_sweep(sweep):
    Path("latin.py").write_text("""
import networkx as nx, numpy as np

def rook():
    return nx.cartesian_product(nx.complete_graph(7), nx.complete_graph(7))

def cyclic(graph, k, rng):
    return rng.permutation(k)[np.add.outer(range(k), range(k)).ravel() % k]
""")
    said = sweep("graph.family=latin:rook k=7 method=latin:cyclic runs=100 out=o").out
    verdict = judge_sweep(list(Evidence(Path("o")).cells.values()))
    assert "no evidence" in said and verdict.headline.startswith("NO VERDICT")
    assert "Not tested, for want of samples that it can use: conditional" in str(verdict.details)
