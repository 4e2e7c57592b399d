"""Any measure against any key: lines over numbers, or rows of dots for names.

The kind `power_law` draws fitted lines, on logarithmic axes.
"""

from itertools import cycle
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from perfexp.report import measures
from perfexp.report.evidence import Evidence, Row, distinct_cells
from perfexp.report.figures import series, style
from perfexp.report.figures.looks import Look
from perfexp.report.keys import KEYS, MODEL, group, key_text, missing_keys, settings
from perfexp.report.numbers import Estimate
from perfexp.report.spec import FigureSpec

Points = dict[Any, Estimate]  # by the value of x

_MOST_NAMES = 36
_RANGE_FOR_LOGARITHMS = 15
_DASHES = "-", "--", ":", "-."
_THEOREM = {"coalescence": (0.5, "at least 1/2"), "blocks": (2, "at most 2")}


def plot(evidence: Evidence, rows: list[Row], spec: FigureSpec) -> series.Plot:
    x, y, measure = spec.x, spec.y, measures.measure(spec.y)
    valued = [row for row in rows if row["status"] == "done" or y in measures.OF_COUNTS]
    valued = [row for row in valued if measures.number(y, [row])]
    if not (done := [row for row in valued if row.get(x) is not None]):
        raise style.NothingToShow(f"no finished cell has both {x} and {y}")
    rule = f"up to {series.MOST} series of the cells with {x} and {y}"
    if is_named := isinstance(done[0][x], str):
        first = list(group(done, [x]))[:_MOST_NAMES]
        done = [row for row in done if (row[x],) in first]
        rule += f", for up to {_MOST_NAMES} names"
    candidates = list(group(done, spec.lines + missing_keys(done, [x, *spec.lines])).values())
    chosen, figure = series.choose(evidence, candidates), style.new_figure(2.3)
    power = measures.unit_power(y, done) if "s" in measure.units.values() else 0
    axes, points = figure.subplots(), [_points(each.rows, x, y, 10.0**-power) for each in chosen]
    estimates = [estimate for each in points for estimate in each.values()]
    is_log = y not in ("coalescence", "distance") and _is_wide([each.value for each in estimates])
    places, fits, notes = {at: at for each in points for at in each}, [], ""
    if spec.kind == "power_law":
        entries, fits = _fitted(axes, points, chosen, x, y)
        is_log, notes = True, "The lines are fitted power laws. "
    elif is_named:
        labels = {value: key_text(x, alike[0]) for (value,), alike in group(done, [x]).items()}
        places = {value: place for place, value in enumerate(labels)}
        figure.set_figheight(_dots(axes, points, chosen, labels, is_log) + 0.5 * (y == "k_ratio"))
    else:
        for each, (_, _, look) in zip(points, chosen, strict=True):
            series.plot_estimates(axes, list(each), list(each.values()), look, is_log=is_log)
    if not is_named:
        _scale_x(axes, x, list(places), always_log=bool(fits))
    caption = f"{spec.ylabel or measure.header} against {KEYS[x].lower().replace('δ', 'Δ')}"
    caption += ", with 95% intervals. " if measure.kind == "estimate" else ". "
    caption += series.arrowheads(estimates) * is_log + notes
    entries = entries if fits else [each.entry() for each in chosen]
    if (x, y) == ("graph", "k"):
        entries += _mark_degrees(axes, evidence, done, places)
        is_log = True
    # An exact sample's value does not depend on how long a chain runs.
    has_bands = x in settings(rows) and (y == "time" or y not in measures.MEASURES)
    if exact := [row for row in valued if has_bands and row["exact"] and row.get(x) is None]:
        entries += _bands(axes, exact, y, 10.0**-power, is_named)
        caption += "A band is the 95% interval of the exact samples. "
    caption += f"{measures.NOTES['distance']} " * (y == "distance")
    if y in _THEOREM and (covered := [places[at] for at in _guaranteed_places(chosen, x)]):
        entries.append(_mark_theorem(axes, y, covered, is_named))
        caption += "The theorem holds only where it is marked: at a method's own block length. "
    along = "x" if is_named else "y"
    axes.set(**{f"{along}label": style.fitted(measures.header(y, power), 36)})
    if is_log:
        style.log_scale(axes, along, most=measure.limits[1])
    elif y == "distance":
        axes.set(**{f"{along}lim": (-0.04, 1.04)})
    else:
        style.end_axis_at(axes, along, measure.limits[1])
    if y == "k_ratio":
        style.landmark_lines(axes, sideways=is_named)
        caption += style.LANDMARKS_CAPTION
    style.legend_below(figure, entries)
    rivals = [row for row in rows if y == "distance" and row["exact"] and row["status"] == "done"]
    return series.Plot(figure, caption, chosen, rule, fits, exact + rivals)


def _points(rows: list[Row], x: str, y: str, scale: float) -> Points:
    groups = group(rows, [x]).items()
    found = {at: measures.number(y, distinct_cells(alike)) for (at,), alike in groups}
    return {at: estimate.times(scale) for at, estimate in found.items() if estimate}


def _is_wide(values: list[float]) -> bool:
    return min(values) > 0 and max(values) > _RANGE_FOR_LOGARITHMS * min(values)


def _fitted(axes: Axes, points: list[Points], chosen: list[series.Series], x: str, y: str) -> Any:
    """Returns the legend's entries, and the fits."""
    drawn = []
    for each, one in zip(points, chosen, strict=True):
        numbers = [*each, *(estimate.value for estimate in each.values())]
        if len(each) < 2 or isinstance(numbers[0], str) or min(numbers) <= 0:
            raise style.NothingToShow(f"each line needs two points, with {x} and {y} above 0")
        drawn.append(series.plot_fit(axes, one, list(each), list(each.values()), x, y))
    return map(list, zip(*drawn, strict=True))


def _scale_x(axes: Axes, x: str, places: list[Any], *, always_log: bool) -> None:
    axes.set_xlabel(style.AXIS_NAMES.get(x, KEYS[x]))
    if always_log or _is_wide(places):
        style.log_scale(axes, "x", places if isinstance(places[0], int) else [])
    elif isinstance(places[0], int):
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))


def _dots(
    axes: Axes, points: list[Points], chosen: list[series.Series], labels: Any, is_log: bool
) -> float:
    """A row for each name. Returns the height that the figure needs."""
    texts = [style.fitted(label, 22) for label in labels.values()]
    for i, (each, (_, _, look)) in enumerate(zip(points, chosen, strict=True)):
        look["linestyle"], shift = "none", 0.8 * ((i + 0.5) / len(points) - 0.5)
        places = [list(labels).index(at) + shift for at in each]
        series.plot_estimates(axes, places, [*each.values()], look, sideways=True, is_log=is_log)
    for place in range(0, len(labels), 2):
        axes.axhspan(place - 0.5, place + 0.5, color="#f0f0f0", linewidth=0, zorder=0)
    axes.set_yticks(range(len(labels)), texts, fontsize=6.5)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    return 0.7 + max(0.3 if "\n" in "".join(texts) else 0.13, 0.05 * len(points)) * len(labels)


def _bands(axes: Axes, rows: list[Row], y: str, scale: float, sideways: bool) -> list[Any]:
    """One for each problem, or for a time for each method too. Returns the legend's entries."""
    keys = ["graph", "k", *MODEL, *["method"] * (y == "time")]
    groups, entries = list(group(rows, keys).values()), []
    line, span = (axes.axvline, axes.axvspan) if sideways else (axes.axhline, axes.axhspan)
    for alike, label, dashes in zip(groups, series.name_series(groups)[0], cycle(_DASHES)):
        if found := measures.number(y, distinct_cells(alike)):
            value, low, high = series.ends([found.times(scale)])[:, 0]
            band = span(low, high, color="#DDDDDD", lw=0, zorder=0)
            middle = line(value, color=style.GRAY, linewidth=0.6, linestyle=dashes, zorder=1)
            entries.append(((band, middle), f"exact: {label}"))
    return entries


def _mark_degrees(axes: Axes, evidence: Evidence, rows: list[Row], places: Any) -> list[Any]:
    """Beside each graph's k. One color more than either of these is enough for a coloring."""
    evidence.add_degeneracies(rows)
    entries = []
    for key, marker, label in ("degeneracy", "|", "degeneracy"), ("delta", "^", "Δ"):
        spots = [row[key] for row in rows], [places[row["graph"]] for row in rows]
        entries.append((axes.plot(*spots, marker, color=style.INK, mfc="none", ms=4.5)[0], label))
    return entries


def _guaranteed_places(chosen: list[series.Series], x: str) -> list[Any]:
    """Where a theorem covers all that is plotted, so that no point can seem to break it."""
    groups = group([row for each in chosen for row in each.rows], [x])
    return [at for (at,), alike in groups.items() if all(row["guaranteed"] for row in alike)]


def _mark_theorem(axes: Axes, y: str, places: list[Any], sideways: bool) -> tuple[Line2D, str]:
    bound, words = _THEOREM[y]
    ends = places, [bound] * len(places)
    look: Look = {"color": style.BLACK, "ls": "none", "marker": "|" if sideways else "_", "ms": 9}
    (marks,) = axes.plot(*(ends[::-1] if sideways else ends), **look, markeredgewidth=1.4)
    return marks, f"the theorem: {words}"
