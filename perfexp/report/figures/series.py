"""Choosing, naming and plotting the few series or cells that one figure can hold."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import CARETDOWN, CARETLEFT, CARETRIGHT, CARETUP

from perfexp.output.wording import counted
from perfexp.report.evidence import Evidence, Row, distinct_cells
from perfexp.report.figures.looks import Look, series_looks
from perfexp.report.keys import MODEL, named_value, option_keys, varies
from perfexp.report.numbers import Estimate, Fit, power_law, with_margin

MOST = 8  # series in a figure

_LONGEST_BAR = 10  # as a factor, on a logarithmic axis
_NAMED = ("file", "networkx", "object")  # families whose graphs have only a name in common
_SAID_BY_SIZES = ("n", "delta", "side", "depth", "order", "left", "right")


class Series(NamedTuple):
    rows: list[Row]
    label: str  # what tells it from the others
    look: Look

    def entry(self, ending: str = "") -> tuple[Any, str]:
        """For a legend."""
        return Line2D([], [], **self.look), self.label + ending


class Plot(NamedTuple):
    figure: Figure
    caption: str
    shown: list[Series]
    rule: str  # which finished cells it shows, for the caption of one that has not all
    fits: Sequence[Fit] = ()
    beside: Sequence[Row] = ()  # shown too, but in no series


def choose(evidence: Evidence, candidates: list[list[Row]], most: int = MOST) -> list[Series]:
    """The first of each method, then the second, and so on, so that every method gets a place."""
    places = defaultdict(list)
    for place, candidate in enumerate(candidates):
        places[candidate[0]["method"]].append(place)
    turns = [place for turn in zip_longest(*places.values()) for place in turn if place is not None]
    chosen = [candidates[at] for own in places.values() for at in own if at in turns[:most]]
    return list(map(Series, chosen, name_series(chosen)[0], series_looks(evidence, chosen)))


def name_series(series: Sequence[list[Row]]) -> tuple[list[str], str]:
    """What tells each from the others, and what they share."""
    facts = [_facts(rows) for rows in series]
    if any(rows[0]["sweeps"] is not None for rows in series):
        for own, rows in zip(facts, series, strict=True):
            own += [named_value("sweeps", rows[0])] * all(row["sweeps"] is None for row in rows)
    common = [fact for fact in facts[0] if all(fact in other for other in facts)]
    labels = [", ".join(fact for fact in own if fact not in common) for own in facts]
    methods = [named_value("method", rows[0]) for rows in series]
    return [label or m for label, m in zip(labels, methods, strict=True)], ", ".join(common)


def scope(plot: Plot, rows: list[Row]) -> str:
    """The end of a caption: what all series share, and which of the rows it leaves out."""
    common = name_series([each.rows for each in plot.shown])[1]
    shown = [*plot.beside, *(row for each in plot.shown for row in each.rows)]
    cells, methods = ({row[key] for row in shown} for key in ("cell", "method"))
    rest = [row for row in distinct_cells(rows) if row["cell"] not in cells]
    statuses = Counter(row["status"].replace("done", "finished") for row in rest)
    left_out = ", ".join(counted(count, f"{status} cell") for status, count in statuses.items())
    if absent := dict.fromkeys(row["method"] for row in rest if row["method"] not in methods):
        left_out += f", and with them all of {', '.join(absent)}"
    rule = plot.rule * ("finished" in statuses)
    parts = {"Throughout": common, "Shown": rule, "Left out": left_out}
    return " ".join(f"{heading}: {text}." for heading, text in parts.items() if text)


def plot_estimates(
    axes: Axes,
    places: Sequence[float],
    estimates: Sequence[Estimate],
    look: Look,
    *,
    sideways: bool = False,
    is_log: bool = False,
) -> None:
    """On a logarithmic axis an interval that would flatten the figure ends in an arrowhead."""
    at = np.array(places)
    values, lows, highs = ends(estimates)

    def plot(xs: Any, ys: Any, **keywords: Any) -> None:
        axes.plot(*((ys, xs) if sideways else (xs, ys)), **keywords)

    if is_log:
        cuts = np.maximum(lows, values / _LONGEST_BAR), np.minimum(highs, values * _LONGEST_BAR)
        heads = (CARETLEFT, CARETRIGHT) if sideways else (CARETDOWN, CARETUP)
        for whole, cut, head in zip((lows, highs), cuts, heads, strict=True):
            if (is_cut := whole != cut).any():
                plot(at[is_cut], cut[is_cut], marker=head, color=look["color"], ls="none", ms=3)
        lows, highs = cuts
    bars = axes.hlines if sideways else axes.vlines
    bars(at, lows, highs, color=look["color"], linewidth=0.7)
    plot(at, values, **look | ({"markersize": 1.5} if len(values) > 40 else {}))


def plot_line(axes: Axes, xs: Any, ys: Any, look: Look) -> None:
    axes.plot(xs, ys, **look)[0].set_marker("")


def plot_fit(
    axes: Axes, each: Series, xs: list[Any], estimates: list[Estimate], x: str, y: str
) -> tuple[tuple[Any, str], Fit]:
    """The points, and a power law through them. Returns it with its entry in the legend."""
    exponent, factor = power_law(xs, [estimate.value for estimate in estimates])
    plot_estimates(axes, xs, estimates, each.look | {"linestyle": "none"}, is_log=True)
    span = [min(xs), max(xs)]
    plot_line(axes, span, [factor * end**exponent.value for end in span], each.look)
    fit = Fit(y, x, name_series([each.rows])[1], len(xs), exponent)
    return each.entry(f": slope\xa0{with_margin(exponent)}"), fit


def arrowheads(estimates: Sequence[Estimate]) -> str:
    """For the caption of a figure with these estimates on a logarithmic axis."""
    values, lows, highs = ends(estimates)
    is_cut = ((lows < values / _LONGEST_BAR) | (highs > values * _LONGEST_BAR)).any()
    return "An interval that ends in an arrowhead goes on beyond it. " * bool(is_cut)


def ends(estimates: Sequence[Estimate]) -> Any:
    """A row each of the values, the lows and the highs."""
    rows = [[each.value if end is None else end for end in each] for each in estimates]
    return np.array(rows, np.float64).reshape(-1, 3).T


def _facts(rows: list[Row]) -> list[str]:
    """What holds for all these rows."""
    first = rows[0]
    is_named = first["family"] in _NAMED and not varies(rows, "graph")
    keys = ["method", "graph"] if is_named else ["method", "family", "n", "delta"]
    facts = [named_value(key, first) for key in keys if not varies(rows, key)]
    if first["family"] not in _NAMED:
        facts += [
            f"{key} = {value}"
            for key, value in first["shape"].items()
            if key not in _SAID_BY_SIZES
            and (key != "dimension" or varies(rows, "delta"))
            and all(row["shape"].get(key) == value for row in rows)
        ]
    asked = [key for key in ("k_ratio_asked", "k_asked") if first[key] is not None]
    is_one_cell = len({row["cell"] for row in rows}) == 1
    colors = [key for key in (["k"] if is_one_cell else [*asked, "k"]) if not varies(rows, key)]
    others = [key for key in (*MODEL, "sweeps", "replicate", "seed") if not varies(rows, key)]
    others = [key for key in others if first.get(key) or (key == "sweeps" and first[key] == 0)]
    options = [key for key in option_keys(rows) if not varies(rows, key)]
    return facts + [named_value(key, first) for key in colors[:1] + options + others]
