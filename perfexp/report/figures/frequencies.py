"""How often each watched vertex took each color, in the band that chance allows."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from scipy import special

from perfexp.checks.intervals import TAIL
from perfexp.output.wording import counted
from perfexp.report.evidence import Evidence, Row, distinct_cells, is_judged
from perfexp.report.figures import series, style
from perfexp.report.figures.looks import Look
from perfexp.report.keys import group
from perfexp.report.spec import FigureSpec

_MOST_PANELS = 3
_MOST_GROUPS = 48
_LEAST_EXPECTED = 5
_INNER, _OUTER = "#C8C8C8", "#ECECEC"


def plot(evidence: Evidence, rows: list[Row], spec: FigureSpec) -> series.Plot:
    candidates = [row for row in distinct_cells(rows) if row["status"] == "done" and row["n"]]
    candidates = [row for row in candidates if not row.get("palettes")]  # colors must be alike
    best = [max(alike, key=_interest) for alike in group(candidates, ["method"]).values()]
    best.sort(key=lambda cell: (not _is_uneven(cell), not is_judged(cell)))
    counts = _counts(evidence, [cell["cell"] for cell in best[:_MOST_PANELS]])
    if not counts:
        raise style.NothingToShow("no cell with full palettes is finished")
    chosen = series.choose(evidence, [[cell] for cell in best if cell["cell"] in counts])
    figure = style.new_figure(0.7 + 1.15 * len(chosen))
    panels = figure.subplots(len(chosen), squeeze=False)[:, 0]
    for axes, ((cell,), label, look) in zip(panels, chosen, strict=True):
        _plot_cell(axes, cell, counts[cell["cell"]], look)
        axes.set_title(style.fitted(f"{label}, {counted(cell['runs'], 'run')}", 46))
    panels[-1].set_xlabel("Color")
    figure.supylabel("Frequency over expected")
    bands = [(Patch(color=_INNER), "95% for each dot"), (Patch(color=_OUTER), "95% for all dots")]
    style.legend_below(figure, bands)
    caption = (
        "Color frequencies of the watched vertices. Under uniformity a dot lies in the inner band, "
        "and all of a panel's dots in the outer one, with probability at least 95%. Where colors "
        "are many or runs few, a dot stands for a range of colors. "
    )
    rule = f"up to {_MOST_PANELS} methods, each by one cell with full palettes, uneven ones first"
    return series.Plot(figure, caption, chosen, rule)


def _is_uneven(cell: Row) -> bool:
    return bool(cell["checks"].get("per_vertex", {}).get("verdict") == "fail")


def _interest(cell: Row) -> tuple[bool, float]:
    return _is_uneven(cell), cell["runs"] / cell["k"]


def _counts(evidence: Evidence, cells: list[str]) -> dict[str, NDArray[np.int64]]:
    """For each cell, a row per watched vertex."""
    sums: dict[str, dict[int, NDArray[np.int64]]] = {}
    for piece in evidence.sweep.scan("frequencies", ["cell", "vertex", "counts"], cells=cells):
        for cell, vertex, counts in piece.itertuples(index=False):
            by_vertex = sums.setdefault(cell, {})
            by_vertex[vertex] = by_vertex.get(vertex, 0) + counts
    return {cell: np.array([each[v] for v in sorted(each)]) for cell, each in sums.items()}


def _plot_cell(axes: Axes, cell: Row, counts: NDArray[np.int64], look: Look) -> None:
    runs, k, bins = cell["runs"], cell["k"], counts.shape[1]
    groups = min(bins, _MOST_GROUPS, max(runs // _LEAST_EXPECTED, 2))
    first_bins = np.arange(groups + 1) * bins // groups
    first_colors = -(-first_bins * k // bins)
    observed, shares = np.add.reduceat(counts, first_bins[:-1], axis=1), np.diff(first_colors) / k
    edges, expected = first_colors - 0.5, runs * shares
    for tail, color in (TAIL / observed.size, _OUTER), (TAIL, _INNER):
        low, high = (_quantile(level, runs, shares) / expected for level in (tail, 1 - tail))
        axes.stairs(high, edges, baseline=low, fill=True, color=color, linewidth=0)
    across = 0.2 + 0.6 * (np.arange(len(observed))[:, None] + 0.5) / len(observed)
    places = edges[:-1] + across * np.diff(edges)
    size = look["markersize"] * (0.6 if observed.size < 200 else 0.35)
    look |= {"markersize": size, "markeredgewidth": 0.4, "linestyle": "none"}
    axes.plot(places.ravel(), (observed / expected).ravel(), **look)
    axes.axhline(1, color=style.GRAY, linewidth=0.6)
    axes.use_sticky_edges = False
    axes.set_xlim(edges[0], edges[-1])
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1))
    axes.ticklabel_format(useOffset=False, style="plain")


def _quantile(level: float, runs: int, shares: NDArray[np.float64]) -> NDArray[np.int64]:
    """Of the binomial law, by bisection, since importing scipy.stats takes longer than a report."""
    low, high = np.zeros(len(shares), np.int64), np.full(len(shares), runs)
    while (low < high).any():
        middle = (low + high) // 2
        reached = (middle >= runs) | (special.betaincc(middle + 1, runs - middle, shares) >= level)
        low, high = np.where(reached, low, middle + 1), np.where(reached, middle, high)
    return high
