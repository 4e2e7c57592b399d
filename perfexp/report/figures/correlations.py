"""How the colors of two vertices depend on each other, against their distance."""

from itertools import takewhile

from matplotlib.ticker import MaxNLocator

from perfexp.report import measures
from perfexp.report.evidence import Evidence, Row, distinct_cells
from perfexp.report.figures import series, style
from perfexp.report.keys import group, missing_keys
from perfexp.report.numbers import Estimate
from perfexp.report.spec import FigureSpec


def plot(evidence: Evidence, rows: list[Row], spec: FigureSpec) -> series.Plot:
    done = [row for row in rows if row["status"] == "done" and row["k"] > 1]
    if not (done := [row for row in done if "equal_at_1" in row["observed"]]):
        raise style.NothingToShow("no finished cell has observe=equal_by_distance")
    keys = ["graph", "k", *missing_keys(done, ["graph", "k"])]
    candidates = [distinct_cells(alike) for alike in group(done, keys).values()]
    chosen, figure = series.choose(evidence, candidates), style.new_figure(2.4)
    axes, shown = figure.subplots(), []
    for cells, _, look in chosen:
        sizes = list(takewhile(lambda size: (size.low or 0) > 0, _sizes(cells)))
        series.plot_estimates(axes, range(1, len(sizes) + 1), sizes, look, is_log=True)
        shown += sizes
    if not shown:
        raise style.NothingToShow("there are too few runs to tell a correlation from 0")
    axes.set(xlabel="Distance d in the graph", ylabel="|Correlation|")
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    style.log_scale(axes, "y")
    style.legend_below(figure, [each.entry() for each in chosen])
    caption = (
        "The correlation (kP − 1)/(k − 1), where P is the chance that two vertices at distance d "
        "have one color, without its sign and with 95% intervals. A line ends before the first "
        f"distance whose interval holds 0. {series.arrowheads(shown)}"
    )
    return series.Plot(figure, caption, chosen, f"up to {series.MOST} series with that observable")


def _sizes(cells: list[Row]) -> list[Estimate]:
    """For the distances 1, 2, …, the correlation with the sign that makes it positive."""
    k, sizes = cells[0]["k"], list[Estimate]()
    while chance := measures.number(f"equal_at_{len(sizes) + 1}", cells):
        sign = 1 if chance.value > 1 / k else -1
        value, *ends = (sign * (k * (1 / k if p is None else p) - 1) / (k - 1) for p in chance)
        sizes.append(Estimate(value, *sorted(ends)))
    return sizes
