"""The sizes of the lists through the phases of one block."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from perfexp.report.evidence import Evidence, Row, distinct_cells
from perfexp.report.figures import series, style
from perfexp.report.keys import group
from perfexp.report.spec import FigureSpec

_MOST_PANELS = 4
_MOST_STEPS = 400
_PAST_COALESCENCE = 1.5  # the axis ends this many times as late, if the drift is longer

# Lighter as the lists shrink.
_SIZES = {"one": "#EEEEEE", "two": "#B4B4B4", "three": "#6E6E6E", "more": "#222222"}
_LABELS = ("1 color", "2", "3", "more")
_COALESCED: dict[str, Any] = {"color": style.BLACK, "linestyle": "--", "linewidth": 0.8}


def plot(evidence: Evidence, rows: list[Row], spec: FigureSpec) -> series.Plot:
    traced = {key for piece in evidence.sweep.scan("traces", ["cell"]) for key in set(piece.cell)}
    candidates = [row for row in distinct_cells(rows) if row["cell"] in traced and row["n"]]
    if not (candidates := [cell for cell in candidates if cell["exact"]] or candidates):
        raise style.NothingToShow("no cell of a method with lists has its first runs")
    hardest = [[min(alike, key=_ease)] for alike in group(candidates, ["method"]).values()]
    chosen = series.choose(evidence, hardest, _MOST_PANELS)
    pieces = evidence.sweep.scan("traces", cells=[each.rows[0]["cell"] for each in chosen])
    traces = dict(list(pd.concat(pieces).sort_values("step").groupby("cell")))
    figure = style.new_figure(1.3 * len(chosen) + 0.2)
    panels = figure.subplots(len(chosen), 2, sharey=True, squeeze=False, width_ratios=(2, 5))
    for (bars, area), ((cell,), label, _) in zip(panels, chosen, strict=True):
        _plot_block(bars, area, traces[cell["cell"]], cell["n"])
        bars.set_title(style.fitted(label, 48))
    figure.supylabel("Share of the vertices")
    swatches = [Patch(facecolor=color, edgecolor=style.GRAY, lw=0.4) for color in _SIZES.values()]
    coalesced = Line2D([], [], **_COALESCED), "coalesced"
    style.legend_below(figure, [*zip(swatches, _LABELS, strict=True), coalesced])
    caption = (
        "Vertices by the size of their list in one block: after each opening phase (bars), and "
        "through the drift, up to a little after every list had one color. A vertex that marginal "
        "sums out counts as more until all its neighbors have one. "
    )
    rule = f"up to {_MOST_PANELS} methods with lists, each by its hardest cell"
    return series.Plot(figure, caption, chosen, rule)


def _ease(cell: Row) -> tuple[bool, float, int]:
    return cell["sweeps"] is not None, cell["k_ratio"] or np.inf, -cell["n"]


def _plot_block(bars: Axes, area: Axes, trace: pd.DataFrame, n: int) -> None:
    trace = trace[trace["stage"] != "summed out"]  # it follows the drift, and changes no list
    stages, shares = trace["stage"].tolist(), trace[list(_SIZES)].to_numpy() / n
    has_drift = stages[-1] in ("drift", "sweep", "phase 4") or stages.count(stages[-1]) > 1
    opening = stages.index(stages[-1]) if has_drift else len(stages)
    bottoms = shares.cumsum(axis=1) - shares
    width = 0.8 if opening < 10 else 1  # gaps between many bars would look like stripes
    for i, color in enumerate(_SIZES.values()):
        bars.bar(range(opening), shares[:opening, i], width, bottoms[:opening, i], color=color)
    if opening > 2:  # there is room for one name only, or for a few numbers
        bars.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    else:
        bars.set_xticks(range(1, opening), stages[1:opening])
    bars.set(ylim=(0, 1), yticks=(0, 0.5, 1), xlim=(0.4, opening - 0.4))
    bars.set_xlabel("Opening", fontsize=7)
    updates, drift = trace["updates"].to_numpy()[opening - 1 :], shares[opening - 1 :]
    sweeps = (updates - updates[0]) / max(np.diff(updates).max(initial=0), 1)
    kept = np.unique(np.geomspace(1, len(sweeps), _MOST_STEPS).round().astype(int)) - 1
    area.stackplot(sweeps[kept], drift[kept].T, colors=list(_SIZES.values()), linewidth=0)
    end = whole = sweeps[-1]
    if (decided := np.flatnonzero(drift[:, 0] == 1)).size:
        area.axvline(sweeps[decided[0]], **_COALESCED, clip_on=False)
        end = min(whole, np.ceil(_PAST_COALESCENCE * max(sweeps[decided[0]], 1)))
    area.set_xlim(0, end or 1)
    area.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    shown = f": the first {end:,.0f} of {whole:,.0f}" if end < whole else ""
    area.set_xlabel(f"Sweeps of the drift{shown}", fontsize=7)
