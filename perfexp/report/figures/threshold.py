"""How few colors each method needs: its least k/Δ against Δ, beside the published limits."""

from perfexp.report import measures
from perfexp.report.evidence import Evidence, Row, distinct_cells
from perfexp.report.figures import series, style
from perfexp.report.keys import group, settings, varies
from perfexp.report.numbers import Estimate
from perfexp.report.spec import FigureSpec


def plot(evidence: Evidence, rows: list[Row], spec: FigureSpec) -> series.Plot:
    done = [row for row in rows if row["status"] == "done" and row["k_ratio"]]
    if not (done := [row for row in done if row["k_asked"] == "least"]):
        raise style.NothingToShow("no cell with k=least and Δ > 0 is finished")
    candidates = list(group(done, ["method", "family", *settings(done)]).values())
    chosen, figure = series.choose(evidence, candidates), style.new_figure(3.6, 1.7 * style.WIDTH)
    axes, labels = figure.subplots(), []
    for cells, label, look in chosen:
        graphs = group(distinct_cells(cells), ["delta", "graph"])
        ratios = [measures.number("k_ratio", alike) or Estimate(0) for alike in graphs.values()]
        look |= {"linewidth": 1.5, "markersize": look["markersize"] + 1}
        series.plot_estimates(axes, [delta for delta, _ in graphs], ratios, look)
        labels.append(style.fitted(label + _promise(cells), 36))
    axes.set_xlabel(style.AXIS_NAMES["delta"], fontsize=9)
    axes.set_ylabel("Fewest colors k, over Δ", fontsize=9)
    axes.tick_params(labelsize=8)
    style.log_scale(axes, "x", [row["delta"] for row in done])
    style.landmark_lines(axes, in_full=True)
    title = style.fitted(spec.caption.removesuffix("."), 80)
    handles = [each.entry()[0] for each in chosen]
    layout = {"alignment": "left", "ncols": 2, "fontsize": 8, "title_fontsize": 9}
    figure.legend(handles, labels, loc="outside upper left", title=title, **layout)
    caption = (
        "The least k that a bounded search found for each method, over Δ; lower is better. Where "
        "the time is proved, a sample takes at most two blocks on average. Elsewhere the method "
        f"did not refuse. {style.LANDMARKS_CAPTION}"
    )
    return series.Plot(figure, caption, chosen, f"up to {series.MOST} series with k=least")


def _promise(cells: list[Row]) -> str:
    if not cells[0]["exact"] or varies(cells, "guaranteed"):
        return ""
    return ": exact, proved time" if cells[0]["guaranteed"] else ": exact, measured time"
