"""One look for all figures: a journal's column, embedded fonts, and no meaning in hue alone."""

import io
import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.optimize import isotonic_regression

from perfexp.report.bounds import LANDMARKS
from perfexp.report.numbers import superscript

WIDTH = 3.35  # inches, or 85 mm

BLACK, GRAY, INK = "#000000", "#777777", "#444444"  # hues belong to the methods

LANDMARKS_CAPTION = (
    "Dashed lines mark where published results for all graphs end, and bind no other method: the "
    "proofs for bc20 (3) and jss (8/3), the barrier to the paper's approach (5/2), and the rapid "
    "mixing of the inexact glauber (2) and flip (11/6). "
)
AXIS_NAMES = {"n": "Vertices n", "delta": "Maximum degree Δ", "k": "Colors k"}

_CHARACTERS_A_LINE = 54
_LOG = ", log scale"
_LEGEND_LINE, _LABEL_PITCH = 0.135, 0.115  # inches

_STYLE = {
    "font.size": 8,
    "axes.titlesize": 7,
    "axes.titlelocation": "left",
    "axes.titlepad": 3,
    "legend.fontsize": 7,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "figure.labelsize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.8,
    "legend.frameon": False,
    "legend.labelspacing": 0.3,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
    "legend.handlelength": 2.8,
    "legend.borderpad": 0.1,
    "text.parse_math": False,  # a $ in a name is a dollar
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "savefig.dpi": 300,
}


class NothingToShow(Exception):
    """The sweep lacks what this figure or table shows; the message says what."""


@contextmanager
def journal_style() -> Iterator[None]:
    """Whatever the user's matplotlibrc says."""
    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)  # type: ignore[arg-type]
        yield


def new_figure(height: float, width: float = WIDTH) -> Figure:
    return Figure((width, height), layout="constrained")


def rendered(figure: Figure) -> tuple[bytes, bytes]:
    """As PNG and as PDF, with no date in them, so that the same data give the same bytes."""
    png, pdf = io.BytesIO(), io.BytesIO()
    figure.savefig(png, format="png")
    figure.set_layout_engine(None)  # laying out takes half the time, and once is enough
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return png.getvalue(), pdf.getvalue()


def relabel(figure: Figure, xlabel: str, ylabel: str) -> None:
    """Put a study's own labels, where it gives any, in place of the figure's."""
    for which, label in ("x", xlabel), ("y", ylabel):
        shared = getattr(figure, f"_sup{which}label")
        texts = [shared] if shared else [getattr(a, f"{which}axis").label for a in figure.axes]
        for text in ([each for each in texts if each.get_text()] or texts[:1]) if label else ():
            text.set_text(fitted(label, 36) + _LOG * text.get_text().endswith(_LOG))


def fitted(text: str, width: int = _CHARACTERS_A_LINE, lines: int = 2) -> str:
    """Wrapped, cut in the middle if too long, and with code points where the font has no glyph."""
    text = re.sub(r"[^\S\xa0]+", " ", text)
    text = "".join(mark if ord(mark) in _glyphs() else f"[U+{ord(mark):04X}]" for mark in text)
    if len(text) > (room := width * lines - 6 * (lines - 1)):
        text = f"{text[: room // 2 - 1]}…{text[-(room // 2) :]}"
    glued = text.replace(" = ", "\xa0=\xa0").replace(" ± ", "\xa0±\xa0")
    return "\n".join(textwrap.wrap(glued, width))


def legend_below(figure: Figure, entries: Sequence[tuple[Any, str]]) -> None:
    """Under the axes, where it hides no data. The figure grows by its height."""
    labels = [" " * label.startswith("_") + fitted(label, 46) for _, label in entries]
    longest = max(len(line) for label in labels for line in label.split("\n"))
    columns = min(max((_CHARACTERS_A_LINE + 6) // (longest + 10), 1), len(labels))
    lines = math.ceil(sum(label.count("\n") + 1 for label in labels) / columns)
    figure.set_figheight(figure.get_figheight() + _LEGEND_LINE * lines)
    handles = [handle for handle, _ in entries]
    figure.legend(handles, labels, loc="outside lower center", ncols=columns)


def end_axis_at(axes: Axes, which: str, most: float) -> tuple[float, float]:
    """Its margin would pass for possible values, such as a chance above 1. Returns its ends."""
    low, high = sorted(axes.get_xlim() if which == "x" else axes.get_ylim())
    if high > most:
        axes.set(**{f"{which}lim": (low, most)})
        for line in axes.lines:
            line.set_clip_on(False)
    return low, min(high, most)


def log_scale(axes: Axes, which: str, values: Sequence[float] = (), most: float = math.inf) -> None:
    """Call after plotting and labelling. Ticks are at the `values` if few and well apart."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    if label := axis.get_label_text():
        axis.set_label_text(label + _LOG)
    low, high = end_axis_at(axes, which, most)
    decades, ticks = math.log10(high) - math.log10(low), sorted(set(values))
    gaps = [math.log10(b / a) for a, b in pairwise(ticks)]
    needed = max((len(tick_text(tick)) + 1.5 for tick in ticks), default=0) / 42
    if ticks and min(gaps, default=decades) >= needed * decades:
        axis.set_major_locator(ticker.FixedLocator(ticks))
    elif decades < 0.8:
        axis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]))
    else:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < 2.2 else (1,)))
    axis.set_minor_locator(ticker.NullLocator())
    plain = decades < 2.2 or (low > 1e-3 and high < 1e5) or bool(ticks and high < 1e5)
    axis.set_major_formatter(lambda value, _: tick_text(value, plain))


def tick_text(value: float, plain: bool = True) -> str:
    if value <= 0 or value == 1 or (plain and 1e-4 <= value < 1e6):
        return f"{value:,.6g}"
    lead, _, exponent = f"{value:.2e}".partition("e")
    return f"{float(lead):g}×10{superscript(int(exponent))}".removeprefix("1×")


def landmark_lines(axes: Axes, *, sideways: bool = False, in_full: bool = False) -> None:
    """Dashed lines at the published values of k/Δ, named in the margin. Call it last."""
    axis = axes.xaxis if sideways else axes.yaxis
    line = axes.axvline if sideways else axes.axhline
    for landmark in LANDMARKS.values():
        line(landmark.ratio, color=GRAY, linewidth=0.6, linestyle=(0, (4, 2)), zorder=1)
    ratios = [landmark.ratio for landmark in LANDMARKS.values()]
    ends = axis.get_transform().transform([*ratios, *axis.get_view_interval()])
    shares = ((ends[:-2] - ends[-2]) / (ends[-1] - ends[-2])).tolist()
    inches = (axes.bbox.width * 0.7 if sideways else axes.bbox.height) / axes.figure.dpi
    for (name, landmark), share, place in zip(
        LANDMARKS.items(), shares, spread(shares, _LABEL_PITCH / inches), strict=True
    ):
        text = f"{name}: {landmark.meaning if in_full else landmark.brief}"
        point, start = ((share, 1), (place, 1.02)) if sideways else ((1, share), (1.03, place))
        look: dict[str, Any] = {"rotation": 90, "ha": "center"} if sideways else {"va": "center"}
        if abs(place - share) * inches > 0.02:
            look["arrowprops"] = {"arrowstyle": "-", "color": GRAY, "lw": 0.4, "shrinkA": 0}
            look["arrowprops"] |= {"shrinkB": 0, "relpos": (0.5, 0) if sideways else (0, 0.5)}
        size = 7.5 if in_full else 6.5
        axes.annotate(text, point, start, "axes fraction", color=INK, fontsize=size, **look)


def spread(falling: list[float], gap: float) -> list[float]:
    """The nearest places for labels, in the same order, that are at least `gap` apart."""
    shifts = gap * np.arange(len(falling))
    return list(isotonic_regression(falling + shifts, increasing=False).x - shifts)


@cache
def _glyphs() -> frozenset[int]:
    return frozenset(font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap())
