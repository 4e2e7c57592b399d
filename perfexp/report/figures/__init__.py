"""The figures by kind. Each is plotted from the evidence, the chosen rows and its spec."""

from collections.abc import Callable

from perfexp.report.evidence import Evidence, Row
from perfexp.report.figures import (
    blocks,
    correlations,
    curve,
    frequencies,
    lists,
    p_values,
    phase,
    scaling,
    threshold,
)
from perfexp.report.figures.style import Plot
from perfexp.report.spec import FigureSpec

PLOTTERS: dict[str, Callable[[Evidence, list[Row], FigureSpec], Plot]] = {
    "time_vs_n": scaling.plot,
    "time_vs_delta": scaling.plot,
    "updates_vs_n": scaling.plot,
    "updates_vs_delta": scaling.plot,
    "blocks": blocks.plot,
    "phase_diagram": phase.plot,
    "reach": phase.plot,
    "threshold": threshold.plot,
    "list_sizes": lists.plot,
    "frequencies": frequencies.plot,
    "p_values": p_values.plot,
    "correlations": correlations.plot,
    "curve": curve.plot,
    "power_law": curve.plot,
}
