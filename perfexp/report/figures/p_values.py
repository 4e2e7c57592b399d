"""The distribution of the p-values: its bulk beside the uniform law, and its tail by method."""

import math

import numpy as np
from matplotlib.axes import Axes

from perfexp.checks.intervals import TAIL
from perfexp.checks.verdicts import ALPHA, LEFT_OUT
from perfexp.output.wording import counted
from perfexp.report.evidence import Evidence, Row, distinct_cells
from perfexp.report.figures import series, style
from perfexp.report.keys import group, key_text
from perfexp.report.numbers import superscript
from perfexp.report.spec import FigureSpec

_MOST_STEPS = 500
_MOST_DOTS = 400  # of a method; the least p-values are always among them
_DECADES_PAST_FAILURE = 4


def plot(evidence: Evidence, rows: list[Row], spec: FigureSpec) -> series.Plot:
    cells = [row for row in distinct_cells(rows) if row["status"] == "done"]
    methods = [alike for alike in group(cells, ["method"]).values() if len(_p_values(alike))]
    if not methods:
        raise style.NothingToShow("no finished cell has enough samples for a test")
    chosen = series.choose(evidence, methods, len(methods))
    labels = [style.fitted(key_text("method", alike[0]), 24) for alike in methods]
    strips = 0.2 + (0.26 if "\n" in "".join(labels) else 0.17) * len(methods)
    figure = style.new_figure(2.4 + strips)
    grid = figure.add_gridspec(2, height_ratios=(2, 0.4 + strips))
    bulk, tail = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    _plot_bulk(bulk.subplots(), cells)
    checks = [check for cell in evidence.cells.values() for check in cell["checks"].values()]
    level = ALPHA / sum(check["verdict"] != LEFT_OUT for check in checks)
    _plot_tail(tail.subplots(), chosen, labels, level)
    caption = (
        "The p-values. Above: those of exact samplers lie on or below the diagonal, as small ones "
        "are upper bounds; the band holds them 95% of the time if the tests are independent, which "
        "those of one cell are not quite. Below: by method; left of the dashed line a test fails. "
        "The one-sided test of the theorem's bound is left out. "
    )
    return series.Plot(figure, caption, chosen, "the methods with enough samples for a test")


def _p_values(cells: list[Row]) -> np.ndarray:
    checks = (check for cell in cells for check in cell["checks"].values())
    tested = (check["p_value"] for check in checks if check["test"] != "coalescence")
    return np.sort([p for p in tested if p is not None])


def _plot_bulk(axes: Axes, cells: list[Row]) -> None:
    kinds = (True, "exact methods", style.BLACK, "-"), (False, "others", style.GRAY, "--")
    for exact, label, color, dashes in kinds:
        if not (count := len(values := _p_values([c for c in cells if c["exact"] == exact]))):
            continue
        kept = np.unique(np.linspace(0, count - 1, _MOST_STEPS).round().astype(int))
        xs, ys = [0, *values[kept], 1], [0, *(kept + 1) / count, 1]
        label = f"{label}, {counted(count, 'test')}"
        axes.step(xs, ys, where="post", color=color, linestyle=dashes, label=label, clip_on=False)
        if exact:
            half = math.sqrt(-math.log(TAIL) / (2 * count))  # Dvoretzky, Kiefer and Wolfowitz
            axes.fill_between((0, 1), 0, (half, 1 + half), color="#ECECEC", linewidth=0)
    axes.plot((0, 1), (0, 1), color=style.GRAY, linewidth=0.6, zorder=1, label="uniform law")
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="p", ylabel="Share at or below p")
    axes.legend(loc="lower right")


def _plot_tail(axes: Axes, chosen: list[series.Series], labels: list[str], level: float) -> None:
    edge = 3 * math.ceil((_DECADES_PAST_FAILURE - math.log10(level)) / 3)
    for place, (cells, _, look) in enumerate(chosen):
        values = _p_values(cells)
        kept = np.unique(np.geomspace(1, len(values), 4 * _MOST_DOTS).round().astype(int)) - 1
        depths = np.log10(np.maximum(values[kept], 10.0**-edge))
        heights = place + 0.6 * ((np.arange(len(kept)) * 0.618 + 0.5) % 1 - 0.5)
        look.update(linestyle="none", markeredgewidth=0.5, markersize=0.7 * look["markersize"])
        axes.plot(depths, heights, **look, clip_on=False)
    axes.axvline(math.log10(level), color=style.GRAY, linewidth=0.6, linestyle=(0, (4, 2)))
    axes.text(math.log10(level), -0.6, "fails ← ", ha="right", fontsize=6.5, color=style.INK)
    axes.set_yticks(range(len(labels)), labels)
    ticks = range(0, -edge - 1, -edge // 3)
    texts = [f"10{superscript(tick)}" if tick else "1" for tick in ticks]
    axes.set_xticks(ticks, [*texts[:-1], f"≤ {texts[-1]}"])
    axes.set(xlim=(-edge - 0.4, 0), ylim=(len(labels) - 0.5, -0.5), xlabel="p, log scale")
    axes.tick_params(axis="y", length=0)
