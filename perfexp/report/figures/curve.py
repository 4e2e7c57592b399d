"""Any measure against any key: lines over numbers, or rows of dots for names.

The kind `power_law` draws fitted lines, on logarithmic axes.
"""

from itertools import cycle
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from perfexp.output.wording import counted
from perfexp.report import measures
from perfexp.report.evidence import Evidence, Row, distinct_cells
from perfexp.report.figures import series, style
from perfexp.report.figures.looks import Look
from perfexp.report.keys import KEYS, group, key_text, missing_keys, settings
from perfexp.report.numbers import Estimate, Fit, power_law, with_margin
from perfexp.report.spec import FigureSpec

Points = dict[Any, Estimate]  # by the value of x

_MOST_NAMES = 36
_RANGE_FOR_LOGARITHMS = 15
_DASHES = "-", "--", ":", "-."
_THEOREM = {"coalescence": (0.5, "at least 1/2"), "blocks": (2, "at most 2")}


def plot(evidence: Evidence, rows: list[Row], spec: FigureSpec) -> style.Plot:
    x, y, measure = spec.x, spec.y, measures.measure(spec.y)
    done = [row for row in rows if row["status"] == "done" or not measure.needs_runs]
    valueless = [row for row in done if not measures.number(y, [row])]
    valueless = [row for row in valueless if not (y == "distance" and row["exact"])]
    done = [row for row in done if measures.number(y, [row])]
    placeless = [row for row in done if row.get(x) is None]
    if not (done := [row for row in done if row.get(x) is not None]):
        raise style.NothingToShow(f"no finished cell has both {x} and {y}")
    candidates = list(group(done, spec.lines + missing_keys(done, [x, *spec.lines])).values())
    chosen, scope = series.choose(evidence, candidates, rows)
    looks = [each.look for each in chosen]
    power = measures.unit_power(y, done) if "s" in measure.units.values() else 0
    points = [_points(cells, x, y, 10.0**-power) for cells, *_ in chosen]
    estimates = [estimate for each in points for estimate in each.values()]
    is_log = y not in ("coalescence", "distance") and _is_wide([each.value for each in estimates])
    if is_fitted := spec.kind == "power_law":
        fits, is_log = _fits(chosen, points, x, y), True
    caption = f"{spec.ylabel or measure.header} against {KEYS[x].lower().replace('δ', 'Δ')}"
    caption += ", with 95% intervals. " if measure.kind == "estimate" else ". "
    caption += series.arrowheads(estimates) * is_log
    if is_named := isinstance(done[0][x], str):
        for look in looks:
            look["linestyle"] = "none"
        labels = {value: key_text(x, alike[0]) for (value,), alike in group(done, [x]).items()}
        caption += f"Only the first {_MOST_NAMES} names are shown. " * (len(labels) > _MOST_NAMES)
        labels = dict(list(labels.items())[:_MOST_NAMES])
        axes, places = _dots(points, looks, labels, is_log), {at: i for i, at in enumerate(labels)}
    else:
        axes = _lines(points, looks, x, is_log, is_fitted)
        places = {at: at for each in points for at in each}
    entries = series.legend_entries(chosen)
    if is_fitted:
        slopes = (f": slope\xa0{with_margin(fit.exponent)}" for fit in fits)
        entries = [(mark, text + end) for (mark, text), end in zip(entries, slopes, strict=True)]
        caption += "The lines are fitted power laws. "
    if (x, y) == ("graph", "k"):
        entries += _mark_degrees(axes, evidence, done, places)
        is_log = True
    # An exact sample's value does not depend on how long a chain runs.
    has_bands = x in settings(rows) and (y == "time" or y not in measures.MEASURES)
    exact = [row for row in placeless if row["exact"] and has_bands]
    if exact:
        entries += _bands(axes, exact, y, 10.0**-power, is_named)
        caption += "A band is the 95% interval of the exact samples. "
    for name, lacking, shown in (x, placeless, exact), (y, valueless, []):
        if left_out := len(distinct_cells(lacking)) - len(distinct_cells(shown)):
            scope += f" Left out: {counted(left_out, 'cell')} with no value of {name}."
    caption += f"{measure.note} " * (y == "distance")
    covered = [places[at] for at in _guaranteed_places(chosen, x) if at in places]
    if y in _THEOREM and covered:
        entries.append(_mark_theorem(axes, y, covered, is_named))
        caption += "The theorem holds only where it is marked: at a method's own block length. "
    along = "x" if is_named else "y"
    axes.set(**{f"{along}label": style.fitted(measures.header(y, power), 36)})
    if is_log:
        style.log_scale(axes, along, most=measure.limits[1])
    if y == "distance":
        axes.set(**{f"{along}lim": (-0.04, 1.04)})
    if y == "k_ratio":
        axes.figure.set_figheight(axes.figure.get_figheight() + 0.5 * is_named)  # type: ignore[union-attr]
        style.landmark_lines(axes, sideways=is_named)
        caption += style.LANDMARKS_CAPTION
    figure = axes.get_figure(root=True)
    assert figure is not None
    style.legend_below(figure, entries)
    return style.Plot(figure, caption + scope, fits if is_fitted else ())


def _points(rows: list[Row], x: str, y: str, scale: float) -> Points:
    groups = group(rows, [x]).items()
    found = {at: measures.number(y, distinct_cells(alike)) for (at,), alike in groups}
    return {at: estimate.times(scale) for at, estimate in found.items() if estimate}


def _is_wide(values: list[float]) -> bool:
    return min(values) > 0 and max(values) > _RANGE_FOR_LOGARITHMS * min(values)


def _fits(chosen: list[series.Series], points: list[Points], x: str, y: str) -> list[Fit]:
    fits = []
    for (rows, *_), each in zip(chosen, points, strict=True):
        numbers = [*each, *(estimate.value for estimate in each.values())]
        if len(each) < 2 or isinstance(numbers[0], str) or min(numbers) <= 0:
            raise style.NothingToShow(f"each line needs two points, with {x} and {y} above 0")
        name = series.name_series([rows]).common
        fits.append(Fit(y, x, name, len(each), _power_law(each)[0]))
    return fits


def _power_law(points: Points) -> tuple[Estimate, float]:
    return power_law(list(points), [estimate.value for estimate in points.values()])


def _lines(points: list[Points], looks: list[Look], x: str, is_log: bool, is_fitted: bool) -> Axes:
    axes = style.new_figure(2.3).subplots()
    for each, look in zip(points, looks, strict=True):
        marks = look | {"linestyle": "none"} if is_fitted else look
        series.plot_estimates(axes, list(each), list(each.values()), marks, is_log=is_log)
        if is_fitted:
            (exponent, factor), ends = _power_law(each), [min(each), max(each)]
            axes.plot(ends, [factor * at**exponent.value for at in ends], **series.line_alone(look))
    axes.set_xlabel(style.AXIS_NAMES.get(x, KEYS[x]))
    if _is_wide(places := [at for each in points for at in each]) or is_fitted:
        style.log_scale(axes, "x", places if isinstance(places[0], int) else [])
    elif isinstance(places[0], int):
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    return axes


def _dots(points: list[Points], looks: list[Look], labels: dict[Any, str], is_log: bool) -> Axes:
    texts = [style.fitted(label, 22) for label in labels.values()]
    pitch = max(0.3 if "\n" in "".join(texts) else 0.13, 0.05 * len(points))
    axes = style.new_figure(0.7 + pitch * len(labels)).subplots()
    places = {value: place for place, value in enumerate(labels)}
    for i, (each, look) in enumerate(zip(points, looks, strict=True)):
        shift = 0.8 * ((i + 0.5) / len(points) - 0.5)
        shown = {places[at] + shift: estimate for at, estimate in each.items() if at in places}
        series.plot_estimates(
            axes, list(shown), list(shown.values()), look, sideways=True, is_log=is_log
        )
    for place in range(0, len(labels), 2):
        axes.axhspan(place - 0.5, place + 0.5, color="#f0f0f0", linewidth=0, zorder=0)
    axes.set_yticks(range(len(labels)), texts, fontsize=6.5)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    return axes


def _bands(axes: Axes, rows: list[Row], y: str, scale: float, sideways: bool) -> list[Any]:
    """One for each problem, or for a time for each method too. Returns the legend's entries."""
    keys = ["graph", "k", "palettes", *["method"] * (y == "time")]
    groups, entries = list(group(rows, keys).values()), []
    line, span = (axes.axvline, axes.axvspan) if sideways else (axes.axhline, axes.axhspan)
    for alike, label, dashes in zip(groups, series.name_series(groups).labels, cycle(_DASHES)):
        if found := measures.number(y, distinct_cells(alike)):
            value, *ends = found.times(scale)
            band = span(
                *(value if end is None else end for end in ends), color="#DDDDDD", lw=0, zorder=0
            )
            middle = line(value, color=style.GRAY, linewidth=0.6, linestyle=dashes, zorder=1)
            entries.append(((band, middle), f"exact: {label}"))
    return entries


def _mark_degrees(
    axes: Axes, evidence: Evidence, rows: list[Row], places: dict[Any, int]
) -> list[Any]:
    """Beside each graph's k. One color more than either of these is enough for a coloring."""
    rows, entries = [row for row in rows if row["graph"] in places], []
    evidence.add_degeneracies(rows)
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
