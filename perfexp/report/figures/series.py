"""Choosing, naming and plotting the few series or cells that one figure can hold."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.markers import CARETDOWN, CARETLEFT, CARETRIGHT, CARETUP

from perfexp.output.wording import counted
from perfexp.report.evidence import Evidence, Row
from perfexp.report.figures.looks import Look, series_looks
from perfexp.report.keys import named_value, option_keys, varies
from perfexp.report.numbers import Estimate

_LONGEST_BAR = 10  # as a factor, on a logarithmic axis
_NAMED = ("file", "networkx", "object")  # families whose graphs have only a name in common
_SAID_BY_SIZES = ("n", "delta", "side", "depth", "order", "left", "right")


class Names(NamedTuple):
    labels: list[str]  # what tells each series from the others
    common: str  # what they share


class Series(NamedTuple):
    rows: list[Row]
    label: str
    look: Look


def choose(
    evidence: Evidence, candidates: list[list[Row]], rows: list[Row], most: int = 8
) -> tuple[list[Series], str]:
    """Some of them, and the `scope` for the caption."""
    chosen = in_turns(candidates, most)
    names, looks = name_series(chosen), series_looks(evidence, chosen)
    found = list(map(Series, chosen, names.labels, looks))
    return found, scope(names, len(chosen), len(candidates), "series", rows)


def in_turns(candidates: list[list[Row]], most: int) -> list[list[Row]]:
    """The first of each method, then the second, and so on, so that every method gets a place."""
    places = defaultdict(list)
    for place, candidate in enumerate(candidates):
        places[candidate[0]["method"]].append(place)
    turns = [place for turn in zip_longest(*places.values()) for place in turn if place is not None]
    return [candidates[place] for own in places.values() for place in own if place in turns[:most]]


def legend_entries(chosen: list[Series]) -> list[tuple[Any, str]]:
    return [(Line2D([], [], **each.look), each.label) for each in chosen]


def name_series(series: Sequence[list[Row]]) -> Names:
    facts = [_facts(rows) for rows in series]
    if any(rows[0]["sweeps"] is not None for rows in series):
        for own, rows in zip(facts, series, strict=True):
            own += [named_value("sweeps", rows[0])] * all(row["sweeps"] is None for row in rows)
    common = [fact for fact in facts[0] if all(fact in other for other in facts)]
    labels = [", ".join(fact for fact in own if fact not in common) for own in facts]
    methods = [named_value("method", rows[0]) for rows in series]
    return Names([label or m for label, m in zip(labels, methods, strict=True)], ", ".join(common))


def scope(names: Names, shown: int, total: int, noun: str, rows: list[Row]) -> str:
    """The end of a caption: what all series share, and what is left out."""
    parts = [f"Throughout: {names.common}."] * bool(names.common)
    if shown < total:
        parts.append(f"Shown: {shown} of {total:,} {noun}.")
    for status in "partial", "failed", "skipped":
        if count := len({row["cell"] for row in rows if row["status"] == status}):
            parts.append(f"Left out: {counted(count, f'{status} cell')}.")
    return " ".join(parts)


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
    values, lows, highs = _ends(estimates)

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


def arrowheads(estimates: Sequence[Estimate]) -> str:
    """For the caption of a figure with these estimates on a logarithmic axis."""
    values, lows, highs = _ends(estimates)
    is_cut = ((lows < values / _LONGEST_BAR) | (highs > values * _LONGEST_BAR)).any()
    return "An interval that ends in an arrowhead goes on beyond it. " * bool(is_cut)


def line_alone(look: Look) -> Look:
    return look | {"marker": ""}


def _ends(estimates: Sequence[Estimate]) -> Any:
    ends = [[each.value if end is None else end for end in each] for each in estimates]
    return np.array(ends, np.float64).reshape(-1, 3).T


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
    others = [key for key in ("palettes", "sweeps", "replicate", "seed") if not varies(rows, key)]
    others = [key for key in others if first.get(key) or (key == "sweeps" and first[key] == 0)]
    options = [key for key in option_keys(rows) if not varies(rows, key)]
    return facts + [named_value(key, first) for key in colors[:1] + options + others]
