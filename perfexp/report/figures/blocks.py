"""The blocks that runs needed, against the geometric law."""

from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy import special

from perfexp.checks.intervals import TAIL
from perfexp.report.evidence import Evidence, Row, distinct_cells, is_judged
from perfexp.report.figures import series, style
from perfexp.report.figures.looks import Look
from perfexp.report.numbers import Estimate, with_bounds
from perfexp.report.spec import FigureSpec

_MOST_CELLS = 4
_MOST_POINTS = 20
_MOST_MEAN = 6  # a far longer tail would squeeze the others against the axis


def plot(evidence: Evidence, rows: list[Row], spec: FigureSpec) -> series.Plot:
    done = [row for row in distinct_cells(rows) if row["status"] == "done" and "blocks" in row]
    if not done:
        raise style.NothingToShow("no cell of a method with blocks is finished")
    chosen = series.choose(evidence, [[cell] for cell in _spread(done)])
    cells, figure = [each.rows[0] for each in chosen], style.new_figure(2.2)
    axes, entries, counts = figure.subplots(), [], _histograms(evidence, cells)
    for cell, each in zip(cells, chosen, strict=True):
        _plot_cell(axes, cell, counts[cell["cell"]], each.look)
        entries.append(each.entry(": mean\xa0" + with_bounds(cell["blocks"]).replace(" ", "\xa0")))
    last = max(*(max(each) + 1 for each in counts.values()), 4)
    if all(cell["guaranteed"] for cell in cells):  # or the others would seem to break it
        lengths = np.linspace(1, min(last, 64))
        (bound,) = axes.plot(lengths, 2 ** (1 - lengths), color=style.BLACK, ls=":", zorder=1)
        entries.append((bound, "the theorem: at most this"))
    axes.set(xlabel="Blocks b", ylabel="Share with b or more", xlim=(1 - last / 20, last * 1.05))
    axes.set_ylim(0.02 / max(cell["runs"] for cell in cells), 1.5)  # below every interval
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    style.log_scale(axes, "y")
    style.legend_below(figure, entries)
    caption = (
        "Blocks per run (markers, with 95% intervals) against the geometric law of the same mean "
        "(lines). An arrow is the upper limit where no run was as long. "
    )
    rule = f"up to {_MOST_CELLS} cells with blocks, whose means lie far apart"
    return series.Plot(figure, caption, chosen, rule)


def _spread(cells: list[Row]) -> list[Row]:
    """Cells whose means lie far apart, the greatest first."""
    exact = [cell for cell in cells if is_judged(cell)] or cells
    ordered = sorted(exact, key=lambda cell: (-cell["mean_blocks"], -cell["runs"]))
    ordered = [cell for cell in ordered if cell["mean_blocks"] <= _MOST_MEAN] or ordered[-1:]
    means = np.log([cell["mean_blocks"] for cell in ordered])
    targets = np.linspace(means[0], means[-1], _MOST_CELLS)
    return [ordered[i] for i in sorted({int(np.abs(means - at).argmin()) for at in targets})]


def _histograms(evidence: Evidence, cells: list[Row]) -> dict[str, Counter[int]]:
    counts: dict[str, Counter[int]] = {cell["cell"]: Counter() for cell in cells}
    for piece in evidence.sweep.scan("runs", ["cell", "blocks"], cells=counts):
        for (cell, blocks), count in piece.value_counts().items():
            counts[cell][int(blocks)] += int(count)
    return counts


def _plot_cell(axes: Axes, cell: Row, counts: Counter[int], look: Look) -> None:
    runs, longest = cell["runs"], max(counts)
    places = np.unique(np.linspace(1, longest, _MOST_POINTS).round()).tolist()
    reached = [sum(count for blocks, count in counts.items() if blocks >= at) for at in places]
    shares = [_share(count, runs) for count in reached]
    series.plot_estimates(axes, places, [Estimate(1), *shares[1:]], look | {"linestyle": "none"})
    limit = 1 - TAIL ** (1 / runs)
    axes.plot(longest + 1, limit, marker=r"_", color=look["color"], markersize=5)
    arrow = {"arrowstyle": "->", "color": look["color"], "lw": 0.7, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (longest + 1, limit / 2.5), (longest + 1, limit), arrowprops=arrow)
    if longest > 1:
        lengths = np.array([1, longest + 1])
        law = (1 - cell["coalescence"].value) ** (lengths - 1)
        series.plot_line(axes, lengths, law, look)


def _share(count: int, runs: int) -> Estimate:
    """With Clopper and Pearson's interval."""
    high = special.betainccinv(count + 1, runs - count, TAIL) if count < runs else 1
    return Estimate(count / runs, special.betaincinv(count, runs - count + 1, TAIL), high)
