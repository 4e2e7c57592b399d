"""The figures. Each kind has a module with `plot(evidence, rows, spec)`, which spec.py names."""

from importlib import import_module

from perfexp.report.evidence import Evidence, Row
from perfexp.report.figures import series, style
from perfexp.report.spec import FIGURE_KINDS, FigureSpec


def make_figure(evidence: Evidence, rows: list[Row], spec: FigureSpec) -> series.Plot:
    """With its whole caption, which ends with what it leaves out of these rows."""
    plot = import_module(f"{__name__}.{FIGURE_KINDS[spec.kind]}").plot(evidence, rows, spec)
    style.relabel(plot.figure, spec.xlabel, spec.ylabel)
    caption = f"{spec.caption} {plot.caption} {series.scope(plot, rows)}"
    return plot._replace(caption=" ".join(caption.split()))
