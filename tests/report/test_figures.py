import math
import re
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.markers import CARETDOWN

from perfexp.report.figures import lists, make_figure
from perfexp.report.figures.looks import method_look, series_looks
from perfexp.report.figures.style import NothingToShow, journal_style
from perfexp.report.numbers import Estimate
from perfexp.report.spec import STANDARD_FIGURES, FigureSpec
from perfexp.sampling.methods import METHODS


def plotted(evidence, rows, kind, **keys):
    with journal_style():
        return make_figure(evidence, rows, FigureSpec("name", kind, **keys))


def legend_of(plot):
    (legend,) = plot.figure.legends
    labels = [text.get_text().replace("\xa0", " ") for text in legend.texts]
    return dict(zip(labels, legend.legend_handles, strict=True))


def variants(row, *changes):
    return [row | {"cell": str(i)} | change for i, change in enumerate(changes)]


def timed(seconds):
    return {"time": Estimate(seconds, 0.9 * seconds, 1.1 * seconds)}


@pytest.mark.parametrize("x", ["n", "delta"])
def test_scaling_keeps_apart_files_of_one_size(evidence, row, x):
    files = {"a": (10, 1), "b": (10, 100), "c": (100, 100)}
    rows = variants(row, *({"graph": name, x: at} | timed(y) for name, (at, y) in files.items()))
    plot = plotted(evidence, rows, f"time_vs_{x}")
    assert plot.figure.axes[0].lines[0].get_xydata().tolist() == [[10, 1], [10, 100], [100, 100]]
    assert (plot.fits[0].points, plot.fits[0].exponent.value) == (3, pytest.approx(1))


def test_scaling_averages_replicates(evidence, row):
    graphs = {"graph": "a", "n": 10} | timed(1), {"graph": "b", "n": 100} | timed(20)
    rows = variants(row, *graphs, *[graphs[0] | {"replicate": 1} | timed(2.25)] * 4)
    line = plotted(evidence, rows, "time_vs_n").figure.axes[0].lines[0]
    assert line.get_xydata().tolist() == [[10, 2], [100, 20]]


def test_no_point_of_jss_lies_above_the_line_of_its_bound(evidence, row):
    rows = variants(row, *({"graph": str(n), "n": n} | timed(n**2 / 100) for n in (10, 20, 40)))
    points, _, bound = plotted(evidence, rows, "time_vs_n").figure.axes[0].lines
    assert min(bound.get_ydata() / points.get_ydata()) == pytest.approx(1)


def test_the_theorem_is_marked_only_where_it_holds(evidence, row):
    short = {"sweeps": 1, "drift_share": 0.1, "guaranteed": False, "blocks": Estimate(5, 4, 6)}
    rows = variants(row, short, {"sweeps": 10, "drift_share": 1})
    plot = plotted(evidence, rows, "curve", x="sweeps", y="blocks")
    assert "the theorem: at most 2" in legend_of(plot)
    assert plot.figure.axes[0].lines[-1].get_xydata().tolist() == [[10, 2]]
    for guaranteed in True, False:
        legend = legend_of(plotted(evidence, [row | {"guaranteed": guaranteed}], "blocks"))
        assert ("the theorem: at most this" in legend) == guaranteed


@pytest.mark.parametrize(("low", "is_cut"), [(0.5, False), (1e-9, True)])
def test_an_interval_that_is_cut_says_so(evidence, row, low, is_cut):
    rows = variants(row, {"n": 5, "time": Estimate(1, low, 2)}, {"n": 9} | timed(100))
    plot = plotted(evidence, rows, "curve", x="n", y="time")
    (axes,) = plot.figure.axes
    assert axes.get_ylim()[0] > 1e-3
    assert (CARETDOWN in [line.get_marker() for line in axes.lines]) == is_cut
    assert ("arrowhead" in plot.caption) == is_cut


@pytest.mark.parametrize("kind", ["list_sizes", "phase_diagram", "time_vs_n", "blocks"])
def test_an_axis_has_one_scale_and_names_it(evidence, kind):
    panels = plotted(evidence, evidence.rows, kind).figure.axes
    assert any(axes.get_xlabel() or axes.get_ylabel() for axes in panels)
    for axes in panels:
        for axis in axes.xaxis, axes.yaxis:
            assert axis.get_scale() in ("linear", "log")
            if label := axis.get_label_text():
                assert label.endswith("log scale") == (axis.get_scale() == "log")


@pytest.mark.parametrize("kind", ["threshold", "phase_diagram"])
def test_the_landmarks_are_named_and_their_names_do_not_overlap(evidence, row, kind):
    rows = variants(row | {"k_asked": "least"}, {"k_ratio": 20, "k": 40, "delta": 2}, {})
    figure = plotted(evidence, rows, kind).figure
    figure.draw_without_rendering()
    axes = figure.axes[0]
    names = {text.get_text().partition(":")[0]: text.xy[1] for text in axes.texts}
    heights = (axes.transAxes - axes.transData).transform([(1, y) for y in names.values()])[:, 1]
    expected = {"3": 3, "8/3": 8 / 3, "5/2": 2.5, "2": 2, "11/6": 11 / 6}
    assert dict(zip(names, heights, strict=True)) == pytest.approx(expected)
    places = [text.get_position()[1] * axes.bbox.height / figure.dpi * 72 for text in axes.texts]
    assert -np.diff(places).max() > 0.85 * axes.texts[0].get_fontsize()


def test_a_method_looks_the_same_in_every_figure(evidence):
    for methods in ["jss", "bc20", "glauber"], ["bc20"]:
        rows = [row for row in evidence.rows if row["method"] in methods and row["k"] == 10]
        dots = plotted(evidence, rows, "curve", x="graph", y="time", lines=["method"])
        for plot in dots, plotted(evidence, rows, "time_vs_n"):
            (line,) = [line for label, line in legend_of(plot).items() if "bc20" in label]
            assert (line.get_color(), line.get_marker()) == ("#DDB300", "v")


def lab(color):
    """CIELAB, in which a distance of about 2 is just seen."""
    linear = ((np.array(to_rgb(color)) + 0.055) / 1.055) ** 2.4
    matrix = [[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]]
    x, y, z = np.cbrt(matrix @ linear)
    return 116 * y - 16, 500 * (x - y), 200 * (y - z)


def looks_of(*methods):
    cells = {name: {"method": name, "exact": True} for name in methods}
    return {name: method_look(SimpleNamespace(cells=cells), cell) for name, cell in cells.items()}


def test_all_methods_can_be_told_apart():
    looks = looks_of(*METHODS, *(f"mine:f{i}" for i in range(6)))
    for one, other in combinations(looks.values(), 2):
        assert one["marker"] != other["marker"]
        assert math.dist(lab(one["color"]), lab(other["color"])) > 24, (one, other)
    assert looks_of("mine:f0")["mine:f0"] == looks["mine:f0"]


def test_series_of_one_method_keep_its_marker_and_differ(evidence, row):
    looks = series_looks(evidence, [[row]] * 4)
    assert {look["marker"] for look in looks} == {"^"}
    assert len({look["linestyle"] for look in looks}) == 4
    assert min(np.diff([lab(look["color"])[0] for look in looks])) > 10


def test_correlations_end_where_they_cannot_be_told_from_zero(evidence, row):
    chances = [(0, 0, 0), (0.28, 0.26, 0.3), (0.192, 0.188, 0.196), (0.2, 0.19, 0.21), (1, 1, 1)]
    observed = {f"equal_at_{d}": Estimate(*p) for d, p in enumerate(chances, 1)}
    (axes,) = plotted(evidence, [row | {"k": 5, "observed": observed}], "correlations").figure.axes
    assert axes.lines[0].get_ydata() == pytest.approx([1 / 4, 0.1, 0.01])
    assert axes.collections[0].get_segments()[2][:, 1] == pytest.approx([0.005, 0.015])


def test_a_long_opening_has_few_ticks():
    stages = ["start", *["seeds"] * 40, "collapse", "sweep", "sweep"]
    trace = pd.DataFrame({"stage": stages, "updates": range(len(stages))})
    bars, area = Figure().subplots(1, 2)
    lists._plot_block(bars, area, trace.assign(one=0, two=0, three=0, more=1), n=1)
    assert 2 <= sum(1 <= tick <= 41 for tick in bars.get_xticks()) <= 5


def test_a_power_law_is_fitted_and_the_caption_counts_the_cells_without_a_value(evidence, row):
    values = [{"n": n, "observed": {"mass": Estimate(3 * n**1.5)}} for n in (4, 6, 9)]
    rows = variants(row, *values, {"n": 12})
    plot = plotted(evidence, rows, "power_law", x="n", y="mass")
    assert plot.fits[0].exponent.value == pytest.approx(1.5)
    assert (plot.figure.axes[0].get_xscale(), plot.figure.axes[0].get_yscale()) == ("log", "log")
    assert "with n and mass. Left out: 1 finished cell." in plot.caption
    with pytest.raises(NothingToShow, match="two points"):
        plotted(evidence, rows[:1], "power_law", x="n", y="mass")


@pytest.mark.parametrize("least", [1e-300, 0.2])
def test_an_axis_of_p_values_ends_at_1(evidence, row, least):
    assert plotted(evidence, evidence.rows, "p_values").figure.axes[1].get_xlim()[1] == math.log(1)
    values = [{"k": k, "checks": {"whole": {"p_value": p}}} for k, p in [(9, least), (10, 1)]]
    plot = plotted(evidence, variants(row, *values), "curve", x="k", y="p_whole")
    assert plot.figure.axes[0].get_ylim()[1] == 1


def test_reach_marks_each_cell_at_its_n_and_k(evidence, row):
    rows = variants(row, {"n": 10, "k": 9}, {"n": 100, "k": 9, "status": "skipped"})
    axes = plotted(evidence, rows, "reach").figure.axes[0]
    assert axes.collections[0].get_offsets().tolist() == [[10, 9]]
    assert [[100, 9]] in [line.get_xydata().tolist() for line in axes.lines]


@pytest.mark.parametrize("kind", [*STANDARD_FIGURES[:-1], "reach"])
def test_every_caption_counts_the_cells_that_its_figure_leaves_out(evidence, row, kind):
    unbuilt = {"method": "flip", "status": "failed", "k_ratio": None, "runs": 0}
    plot = plotted(evidence, evidence.rows + variants(row, unbuilt), kind)
    counts = re.findall(r"(\d+) \w+ cell", plot.caption.partition("Left out: ")[2])
    shown = {each["cell"] for series in plot.shown for each in series.rows}
    assert sum(map(int, counts)) + len(shown) == len(evidence.cells) + 1
    assert "1 failed cell, and with them all of" in plot.caption and "flip." in plot.caption
