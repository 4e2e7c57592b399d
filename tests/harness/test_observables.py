import math
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import perfexp
from perfexp.checks import observables
from perfexp.checks.observables import EqualByDistance, FreeColors, Staggered, SublatticeOrder
from perfexp.graphs.convert import as_graph
from perfexp.harness.means import staggered_estimates
from perfexp.harness.storage.names import with_geometry
from perfexp.sampling.palettes import palettes_of
from perfexp.sampling.problem import Problem

GRID = "graph=torus graph.side=4 k=13 method=jss runs=90 batch_size=25"


def colorings(graph, k):
    return np.random.default_rng(1).integers(k, size=(5, graph.n), dtype=np.int32)


def measure(kind, graph, k, colors, palettes=None):
    return kind(Problem(graph, k, palettes))(np.asarray(colors, np.int32), range(len(colors)))


@pytest.mark.parametrize(
    "source", [nx.path_graph(11), nx.gnp_random_graph(30, 0.07, seed=2), nx.empty_graph(3)]
)
def test_equal_colors_by_distance_against_networkx(source, monkeypatch):
    monkeypatch.setattr(observables, "_ENTRIES_AT_ONCE", 35)
    graph = as_graph(source)
    colors, distances = colorings(graph, 3), dict(nx.shortest_path_length(source))
    measured = measure(EqualByDistance, graph, 3, colors)
    assert list(measured) == [f"equal_at_{d}" for d in range(1, 9)]
    for name, values in measured.items():
        pairs = [(v, w) for v in source for w, d in distances[v].items() if name == f"equal_at_{d}"]
        expected = [np.mean([row[v] == row[w] for v, w in pairs] or math.nan) for row in colors]
        np.testing.assert_allclose(values, expected)


def test_a_large_graph_gets_a_bounded_number_of_true_pairs(monkeypatch):
    monkeypatch.setattr(observables, "_MOST_PAIRS", 1000)
    pairs = observables._pairs_by_distance(as_graph(nx.cycle_graph(5000)))
    assert 1000 <= sum(each.shape[1] for each in pairs) < 2100
    for distance, (tails, heads) in enumerate(pairs, 1):
        assert set((tails - heads) % 5000) == {distance, 5000 - distance}


@pytest.mark.parametrize("allowed", [{}, {0: [1], 3: [0, 2], 33: [1, 2, 3]}])
def test_free_colors_against_sets(allowed, monkeypatch):
    monkeypatch.setattr(observables, "_ENTRIES_AT_ONCE", 400)
    source = nx.karate_club_graph()
    graph = as_graph(source)
    colors = colorings(graph, 6)
    expected = [
        np.mean([len(set(allowed.get(v, range(6))) - set(row[list(source[v])])) for v in source])
        for row in colors
    ]
    found = measure(FreeColors, graph, 6, colors, palettes_of(graph, 6, None, allowed))
    np.testing.assert_allclose(found["free_colors"], expected)


def test_sublattice_order():
    def order(graph, *colors):
        return list(measure(SublatticeOrder, graph, 4, colors)["sublattice_order"])

    path = as_graph(nx.path_graph(6))
    assert order(path, [0, 1, 0, 1, 2, 3], [0, 1, 2, 0, 1, 2], [0, 1, 0, 2, 1, 2]) == pytest.approx(
        [1, 0, 2 / 3]
    )
    kagome = perfexp.lattice("kagome", 3)
    assert order(kagome, kagome.sublattices, kagome.sublattices // 2) == pytest.approx([1, 2 / 3])
    assert np.isnan(order(as_graph(nx.petersen_graph()), [0] * 10))


@pytest.mark.parametrize("kind", ["square", "cubic", "triangular", "honeycomb", "kagome"])
@pytest.mark.parametrize("periodic", [False, True])
def test_a_stored_lattice_gets_its_geometry_back(kind, periodic):
    lattice = perfexp.lattice(kind, 6, periodic=periodic)
    stored = perfexp.Graph(lattice.indptr, lattice.indices, lattice.nodes)
    assert np.array_equal(with_geometry(stored).sublattices, lattice.sublattices)


@pytest.mark.parametrize(("kind", "side"), [("square", 4), ("square", 5), ("triangular", 6)])
def test_staggered_against_sums_over_pairs_of_spins(kind, side):
    graph, k = perfexp.lattice(kind, side, periodic=True), 5
    colors = colorings(graph, k)
    found = measure(Staggered, graph, k, colors)
    if side == 5:  # it has no sublattices
        assert np.isnan([*found.values()]).all()
        return
    products = (k * (colors[:, :, None] == colors[:, None]) - 1) / (k - 1)

    def squared(turns):
        return (products * np.cos(2 * np.pi * np.subtract.outer(turns, turns))).sum(axis=(1, 2))

    turns = graph.sublattices / (graph.sublattices.max() + 1)
    assert found["staggered_m2"] == pytest.approx(squared(turns) / graph.n**2)
    assert found["susceptibility"] == pytest.approx(squared(turns) / graph.n)
    waves = np.mean([squared(turns + x / side) for x in graph.positions.T], axis=0) / graph.n
    np.testing.assert_allclose(found["structure_factor"], waves if kind == "square" else np.nan)


def test_the_jackknife_covers_the_true_ratio():
    """For the square of a normal vector in 3 dimensions, the Binder ratio is 5/3."""
    m2 = np.random.default_rng(0).chisquare(3, (400, 64, 30))
    sums = np.stack([m2**0, m2, m2**2, m2, m2], axis=-1).sum(axis=2)
    _, lows, highs = np.transpose([staggered_estimates(each, 8)["binder_ratio"] for each in sums])
    least = stats.binom.ppf(1e-4, 400, 0.95)
    assert ((lows < 5 / 3) & (highs > 5 / 3)).sum() >= least > ((lows < 1.6) & (highs > 1.6)).sum()


def test_means_and_intervals_over_several_shards(sweep, verb):
    sweep(GRID, "observe=glob(*)", "runs=31", "out=o")
    said = sweep(GRID, "observe=glob(*)", "out=o")
    result, runs = perfexp.load("o"), pd.read_parquet("o/runs")
    means = result.observables.set_index("observable")
    assert list(means.index) == [
        "sublattice_order",
        *("staggered_m2", "staggered_m4", "susceptibility", "structure_factor"),
        *(f"equal_at_{d}" for d in (1, 2, 3, 4)),
        *("free_colors", "binder_ratio", "correlation_length"),
    ]
    mean = runs[list(means.index[1:5])].mean()
    assert means["mean"].binder_ratio == pytest.approx(mean.staggered_m4 / mean.staggered_m2**2)
    excess = max(mean.susceptibility / mean.structure_factor - 1, 0)
    assert means["mean"].correlation_length == pytest.approx(math.sqrt(excess / 2))
    for name in "sublattice_order", "free_colors":
        expected = stats.ttest_1samp(runs[name], 0).confidence_interval(0.95)
        assert (means.low[name], means.high[name]) == pytest.approx(tuple(expected))
        assert f"{runs[name].mean():.6g}" in said.out
    pd.testing.assert_frame_equal(pd.read_parquet("o/observables.parquet"), result.observables)
    verb("reproduce", "o", "--all")


def test_the_intervals_cover_the_true_mean(sweep):
    """On a path, the ends of two edges in a row are alike with chance 1/(k − 1)."""
    sweep("graph=grid graph.side=12 graph.dimension=1 k=7 method=jss runs=100 seed=range(100)",
          "observe=equal_by_distance", "out=o")  # fmt: skip
    means = perfexp.load("o").observables.query("observable == 'equal_at_2'")

    def covering(value):
        return int(((means.low <= value) & (value <= means.high)).sum())

    assert covering(1 / 7) < stats.binom.ppf(1e-4, 100, 0.95) <= covering(1 / 6)


def test_cells_with_other_observables_share_a_directory(sweep, verb):
    sweep(GRID, "out=o")
    sweep(GRID, "k=14", "observe=free_colors", "out=o")
    assert "observe=null" in sweep(GRID, "observe=free_colors", "out=o", status=2).err
    assert "observe=free_colors" in sweep(GRID, "k=14", "runs=99", "out=o", status=2).err
    assert not sweep(GRID, "k=13,14", "out=o").err
    verb("merge", "o", "-o", "copy")
    for runs in pd.read_parquet("o/runs"), perfexp.load("o").runs, perfexp.load("copy").runs:
        assert dict(runs.groupby("k").free_colors.count()) == {13: 0, 14: 90}
    sweep(GRID, "k=14", "out=plain")
    assert "observe=null" in verb("merge", "o", "plain", "-o", "m", status=2).err
    assert not Path("m").exists()


def test_counts_are_shared_by_methods_and_added_to_a_finished_sweep(sweep):
    grid = "graph=cycle graph.n=6 k=7,8 method=auto,jss runs=5 out=o"
    sweep(grid)
    assert perfexp.load("o").cells.log_count.isna().all()
    sweep(grid, "count=true", "count_error=0.05")
    cells = perfexp.load("o").cells
    for k, rows in cells.groupby("k"):
        assert rows.log_count.nunique() == 1
        assert rows.log_count.iloc[0] == pytest.approx(math.log((k - 1) ** 6 + k - 1), abs=0.1)
    assert (cells.log_count_low <= cells.log_count).all()
    sweep(grid, "count=true", "count_error=0.05", "cluster.address=nowhere://")


def test_a_count_says_its_kind_and_an_estimate_of_format_2_is_made_again(sweep, verb):
    grid = "graph=grid graph.side=3,16 k=4 method=elimination runs=5 count=true out=o"
    assert "(proved)" in sweep(grid).out
    cells = perfexp.load("o").cells
    assert list(cells.count_kind) == ["exact", "proved"]
    Path("s.yaml").write_text("report: {figures: []}")
    verb("report", "o", "--study", "s.yaml")
    assert list(pd.read_csv("o/report/counts.csv").count_kind) == ["exact", "proved"]
    old = cells.drop(columns="count_kind").assign(format_version=2, log_count=1.0)
    old.to_parquet("o/cells.parquet")
    assert list(perfexp.load("o").cells.count_kind.fillna("")) == ["exact", ""]
    sweep(grid)
    assert list(perfexp.load("o").cells.log_count) == [1, cells.log_count[1]]


def test_counting_is_a_stage_of_its_own_after_the_sampling(sweep, monkeypatch):
    monkeypatch.setattr("perfexp.output.progress._SECONDS_BETWEEN_LOG_LINES", 0)
    said = sweep("graph=cycle graph.n=6 k=7,8 runs=5 count=true out=o").err
    stages = re.findall(r"^(Sampling|Counting): ", said, re.M)
    assert [*dict.fromkeys(stages)] == ["Sampling", "Counting"] and stages[-1] == "Counting"
