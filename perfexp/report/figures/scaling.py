"""Time or updates against n or Δ, with fitted exponents, beside the paper's bound."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from perfexp.graphs.families import FAMILIES
from perfexp.report import bounds, measures
from perfexp.report.evidence import Evidence, Row, distinct_cells
from perfexp.report.figures import series, style
from perfexp.report.keys import KEYS, group, settings
from perfexp.report.numbers import Estimate, power_law
from perfexp.report.spec import FigureSpec

_MOST_SERIES = 6

# The parameters of a family that may change along a series.
_SETTING_BOTH = {"name", "order", "left", "right"}
_SETTING = {
    "n": _SETTING_BOTH | {"n", "side", "length", "depth"},
    "delta": _SETTING_BOTH | {"delta", "mean_degree", "m", "p", "radius", "dimension"},
}


def plot(evidence: Evidence, rows: list[Row], spec: FigureSpec) -> series.Plot:
    y, _, x = spec.kind.partition("_vs_")
    if not (candidates := _series(rows, x, y)):
        raise style.NothingToShow(f"no finished cells differ in {KEYS[x]} alone")
    found, figure = series.choose(evidence, candidates, _MOST_SERIES), style.new_figure(2.2)
    chosen, power = [each.rows for each in found], measures.unit_power(y, rows) * (y == "time")
    axes, points = figure.subplots(), [_points(cells, x, y, 10.0**-power) for cells in chosen]
    drawn = (series.plot_fit(axes, s, *each, x, y) for s, each in zip(found, points, strict=True))
    entries, fits = zip(*drawn, strict=True)
    shown = [estimate for _, estimates in points for estimate in estimates]
    bound_entries, bound_caption = _plot_bound(axes, chosen, x, y, 10.0**-power)
    axes.set(xlabel=style.AXIS_NAMES[x], ylabel=measures.header(y, power))
    style.log_scale(axes, "x", [cell[x] for cells in chosen for cell in cells])
    style.log_scale(axes, "y")
    style.legend_below(figure, [*entries, *bound_entries])
    caption = (
        f"{measures.MEASURES[y].header} against {KEYS[x]}, with 95% intervals and fitted power "
        f"laws; a slope through two points has no interval. Each point is one graph, or the mean "
        f"of its replicates. {series.arrowheads(shown)}{bound_caption}"
    )
    if any(cells[0]["family"] not in FAMILIES.keys() - {"networkx"} for cells in chosen):
        caption += f"These graphs may differ in more than {KEYS[x]}, and a slope includes that. "
    rule = f"the longest series that differ in {KEYS[x]} alone, up to {_MOST_SERIES}"
    return series.Plot(figure, caption, found, rule, fits)


def _series(rows: list[Row], x: str, y: str) -> list[list[Row]]:
    """The longest first, and of those the ones on the largest graphs."""
    alike, others = defaultdict(list), settings(rows)
    for row in rows:
        if row["status"] == "done" and row[x] and y in row and row[y].value > 0:
            free = _SETTING[x] | ({"dimension"} if row["family"] == "hypercube" else set())
            is_ours = row["family"] in FAMILIES  # of another's parameters we know nothing
            shape = tuple(item for item in row["shape"].items() if is_ours and item[0] not in free)
            asked = map(row.get, ("k_asked", "k_ratio_asked", "method", *others))
            alike[row["family"], shape, *asked].append(row)
    found = [distinct_cells(each) for each in alike.values()]
    # Replicates of one random graph differ in Δ, but by chance.
    found = [cells for cells in found if min(_count(cells, x), _count(cells, "graph")) > 1]
    found.sort(key=lambda cells: -max(cell["m"] for cell in cells))
    return sorted(found, key=lambda cells: -min(_count(cells, x), _count(cells, "graph")))


def _count(cells: list[Row], key: str) -> int:
    return len({cell[key] for cell in cells})


def _points(cells: list[Row], x: str, y: str, scale: float) -> tuple[list[Any], list[Estimate]]:
    """Graphs that only share their n or Δ stay apart."""
    graphs = group(cells, [x, "graph"])
    estimates = [measures.number(y, alike) for alike in graphs.values()]
    return [at for at, _ in graphs], [estimate.times(scale) for estimate in estimates if estimate]


def _plot_bound(
    axes: Axes, chosen: Sequence[list[Row]], x: str, y: str, scale: float
) -> tuple[list[tuple[Any, str]], str]:
    """For the first series of `jss`, which is what the paper bounds."""
    cells = next((cells for cells in chosen if cells[0]["method"] == "jss"), [])
    limits = [c.get("update_bound") if y == "updates" else _time_bound(c) for c in cells]
    if not cells or not all(limits) or not all(cell["guaranteed"] for cell in cells):
        return [], ""
    heights = np.array(limits, np.float64)
    caption = "The dotted line is the paper's bound on the mean for jss alone: two whole blocks. "
    label = "bound for jss"
    if y == "time":
        heights *= scale * max([cell["time"].value for cell in cells] / heights)
        label = "shape of the bound for jss"
        caption = (
            f"The dotted line is the paper's O({bounds.TIME_BOUND}) for jss alone, with the "
            "least constant that keeps it above jss's points. "
        )
    places = np.array([cell[x] for cell in cells])
    xs = np.unique(places).tolist()
    ys = [heights[places == at].max() for at in xs]
    (line,) = axes.plot(xs, ys, color=style.BLACK, linestyle=":", zorder=1)
    return [(line, f"{label}: slope {power_law(xs, ys)[0].value:.2f}")], caption


def _time_bound(cell: Row) -> float | None:
    return bounds.time_bound(cell["n"], cell["delta"], cell["k"])
