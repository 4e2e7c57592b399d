"""Where each method samples, and at what cost: over Δ and k/Δ, or for `reach` over n and k."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from perfexp.report import measures
from perfexp.report.evidence import Evidence, Row, distinct_cells, is_judged
from perfexp.report.figures import series, style
from perfexp.report.figures.looks import Look
from perfexp.report.keys import KEYS, Groups, group, named_values, option_keys
from perfexp.report.spec import FigureSpec

_MOST_PANELS = 6
_HIGHEST_LINEAR = 4.5  # with a greater k/Δ, the whole axis is logarithmic

_MARKS: dict[str, Look] = {
    "proved time": {"marker": "o", "color": style.BLACK, "mfc": "none", "ms": 8.5, "mew": 0.5},
    "skipped": {"marker": "x", "color": style.GRAY, "ms": 3.5},
    "partial": {"marker": "+", "color": style.BLACK, "ms": 5},
    "failed": {"marker": "$!$", "color": style.BLACK, "ms": 6, "mew": 0.3},
}


def plot(evidence: Evidence, rows: list[Row], spec: FigureSpec) -> series.Plot:
    x, y = ("n", "k") if spec.kind == "reach" else ("delta", "k_ratio")
    cells = [row for row in distinct_cells(rows) if row["k_ratio"]]
    if not cells:
        raise style.NothingToShow("no cell has a known k and Δ > 0")
    methods = list(group(cells, ["method", *option_keys(cells)]).values())
    judged = [each for each in methods if is_judged(each[0])]
    panels = series.choose(evidence, judged or methods, _MOST_PANELS)
    cells = [cell for panel in panels for cell in panel.rows]
    figure = style.new_figure(1 + (1.9 if len(panels) == 1 else 1.45) * len(panels))
    all_axes = figure.subplots(len(panels), sharex=True, sharey=True, squeeze=False)[:, 0]
    spots = [group(panel.rows, [x, y]) for panel in panels]
    costs = [cost for groups in spots for cost in _costs(groups).values() if cost]
    shades = ScalarMappable(LogNorm(min(costs or [1]) / 1.1, max(costs or [1]) * 1.1), "viridis")
    xs, ys = ([cell[key] for cell in cells] for key in (x, y))
    seen: set[str] = set()
    for axes, panel, groups in zip(all_axes, panels, spots, strict=True):
        seen |= _plot_panel(axes, groups, panel.look, shades)
        title = named_values(["method", *option_keys(panel.rows)], panel.rows[0])
        axes.set(title=style.fitted(title, 40), ylabel=KEYS[y])
        if y == "k":
            axes.set_ylim(min(ys) - 0.7, max(ys) + 0.7)
            axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        else:
            axes.set_ylim(min(*ys, 1.8) / 1.08, max(*ys, 3) * 1.06)
    for axes in all_axes if y == "k_ratio" else ():
        if max(ys) > _HIGHEST_LINEAR:
            style.log_scale(axes, "y")
        style.landmark_lines(axes)
    all_axes[-1].set(xlabel=style.AXIS_NAMES[x], xlim=(min(xs) / 1.3, max(xs) * 1.3))
    style.log_scale(all_axes[-1], "x", xs)
    if costs:
        label, room = "Updates per vertex", 0.12 / figure.get_figheight()
        bar = figure.colorbar(shades, ax=list(all_axes), label=label, location="top", pad=room)
        style.log_scale(bar.ax, "x")
    if marks := [(Line2D([], [], ls="none", **_MARKS[n]), n) for n in _MARKS if n in seen]:
        style.legend_below(figure, marks)
    caption = (
        "Where each method samples, shaded by the cost of a sample. Cells with the same "
        f"{KEYS[x]} and k share a marker, shaded by their mean. "
    )
    caption += style.LANDMARKS_CAPTION * (y == "k_ratio")
    if any(0 in _costs(groups).values() for groups in spots):
        caption += "A marker is empty where the method reports no updates. "
    rule = f"up to {_MOST_PANELS} panels, of methods that may be exact if there are such"
    return series.Plot(figure, caption, panels, rule)


def _costs(groups: Groups) -> dict[tuple[Any, ...], float]:
    """Wherever a cell is done. It is 0 for a sampler that counts no updates."""
    costs = {}
    for at, alike in groups.items():
        if done := [cell for cell in alike if cell["status"] == "done"]:
            cost = measures.number("updates_per_vertex", done)
            costs[at] = cost.value if cost else 0
    return costs


def _plot_panel(axes: Axes, groups: Groups, look: Look, shades: ScalarMappable) -> set[str]:
    """Returns the names of the marks that it used."""
    marked = defaultdict(list)
    scale = min(max(100 / len(groups), 0.05), 1) ** 0.5
    if costs := _costs(groups):
        fills = shades.to_rgba(np.ma.masked_equal(list(costs.values()), 0))
        xs, ys = np.transpose(list(costs))
        size, edge = (1.25 * scale * look["markersize"]) ** 2, 0.3 * scale
        axes.scatter(xs, ys, size, fills, marker=look["marker"], edgecolors="k", lw=edge, zorder=3)
    for at, alike in groups.items():
        for status in {cell["status"] for cell in alike} - {"done"}:
            marked[status].append(at)
        if all(cell["status"] == "done" and cell["guaranteed"] for cell in alike):
            marked["proved time"].append(at)
    for name, points in marked.items():
        mark = _MARKS[name] | {"ms": scale * _MARKS[name]["ms"]}
        axes.plot(*np.transpose(points), linestyle="none", zorder=4, **mark)
    return set(marked)
