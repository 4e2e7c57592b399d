"""The `report:` section of a study, checked."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Any

from perfexp.errors import InputError, read_fields, unknown_name
from perfexp.report.keys import KEYS
from perfexp.report.measures import MEASURES, OBSERVED, measure

# The module in figures/ for each kind. A report without a choice has the first eight.
FIGURE_KINDS = {
    **dict.fromkeys(["time_vs_n", "time_vs_delta"], "scaling"),
    **{"blocks": "blocks", "phase_diagram": "phase", "list_sizes": "lists"},
    **{kind: kind for kind in ("frequencies", "p_values", "correlations")},
    **dict.fromkeys(["updates_vs_n", "updates_vs_delta"], "scaling"),
    **{"threshold": "threshold", "reach": "phase", "curve": "curve", "power_law": "curve"},
}
STANDARD_FIGURES = list(FIGURE_KINDS)[:8]


def _mapping(place: str, section: Any, known: Collection[str] | None = None) -> dict[str, Any]:
    if not isinstance(section, dict | None):
        raise InputError(f"{place} must have lines of the form `key: value`.")
    for key in section or {}:
        if known is not None and key not in known:
            raise unknown_name(f"key in {place}:", key, known)
    return dict(section or {})


def _one(kind: str, place: str, name: Any) -> str:
    """A measure may have any name, until the runs show what the observables are called."""
    known: Any = {"key": KEYS, "measure": MEASURES, "figure": FIGURE_KINDS}[kind]
    if not isinstance(name, str) or not name or (kind != "measure" and name not in known):
        raise unknown_name(f"{kind} in {place}:", name, known)
    return name


def _several(kind: str, place: str, value: Any) -> list[str]:
    if isinstance(value, str):
        value = value.replace(",", " ").split()
    listed = [] if value is None else value if isinstance(value, list | tuple) else [value]
    return list(dict.fromkeys(_one(kind, place, name) for name in listed))


def _text(place: str, value: Any) -> str:
    if isinstance(value, list | dict):
        raise InputError(f"{place} must be text. Put it in quotes.")
    return "" if value is None else " ".join(str(value).split())


def _where(place: str, section: Any) -> dict[str, list[Any]]:
    where = {}
    for key, value in _mapping(place, section, KEYS).items():
        where[key] = value if isinstance(value, list) else [value]
        if any(isinstance(each, list | dict) for each in where[key]):
            raise InputError(f"{place}.{key} takes a value or a list of values.")
    return where


Keys = Annotated[list[str], partial(_several, "key")]
Where = Annotated[dict[str, list[Any]], _where]
Text = Annotated[str, _text]


@dataclass(frozen=True)
class TableSpec:
    name: str
    rows: Keys
    measures: Annotated[list[str], partial(_several, "measure")]
    columns: Keys = field(default_factory=list)
    where: Where = field(default_factory=dict)
    caption: Text = ""

    @property
    def keys(self) -> list[str]:
        return [*self.rows, *self.columns, *self.where]


@dataclass(frozen=True)
class FigureSpec:
    name: str
    kind: Annotated[str, partial(_one, "figure")]
    where: Where = field(default_factory=dict)
    caption: Text = ""
    xlabel: Text = ""
    ylabel: Text = ""
    x: Annotated[str, partial(_one, "key")] = ""  # this and the next two are for curves
    y: Annotated[str, partial(_one, "measure")] = ""
    lines: Keys = field(default_factory=list)

    @property
    def keys(self) -> list[str]:
        return [self.x, *self.lines, *self.where]


def _tables(place: str, section: Any) -> list[TableSpec]:
    return [_table(f"{place}.{name}", name, own) for name, own in _named(place, section).items()]


def _figures(place: str, section: Any) -> list[FigureSpec]:
    if isinstance(section, str | list | tuple):
        section = dict.fromkeys(_several("figure", place, section))
    return [_figure(f"{place}.{name}", name, own) for name, own in _named(place, section).items()]


@dataclass(frozen=True)
class Spec:
    figures: Annotated[list[FigureSpec], _figures]
    tables: Annotated[list[TableSpec] | None, _tables] = None  # None for the standard ones
    title: Text = ""
    label: Text = ""  # what the LaTeX labels start with


def read_spec(section: Any, observables: Collection[str] | None = ()) -> Spec:
    """Raises InputError, so a sweep can call this before it spends any time.

    With `observables` None, a measure of any name passes.
    """
    spec = Spec(**_fields(Spec, "report", section, figures=STANDARD_FIGURES))
    if observables is not None:
        for wanted in *(spec.tables or ()), *spec.figures:
            check_measures(wanted, observables)
    return spec


def check_measures(wanted: TableSpec | FigureSpec, observables: Collection[str]) -> None:
    if isinstance(wanted, TableSpec):
        names, place, ours = wanted.measures, f"tables.{wanted.name}.measures", list(MEASURES)
    else:
        names, place = [wanted.y] * bool(wanted.y), f"figures.{wanted.name}.y"
        ours = [name for name in MEASURES if measure(name).kind != "word"]
    for name in names:
        is_observed = name not in MEASURES and name.removeprefix(OBSERVED) in observables
        if name not in ours and not is_observed:
            raise unknown_name(f"measure in report.{place}:", name, [*ours, *observables])


def _fields(kind: type, place: str, section: Any, /, **defaults: Any) -> dict[str, Any]:
    given = _mapping(place, section, kind.__annotations__.keys() - {"name"})
    return read_fields(kind, defaults | given, f"{place}.")


def _table(place: str, name: str, section: Any) -> TableSpec:
    if name.lower() in ("exponents", "figures"):
        raise InputError(f"The report has its own {name}.md. Give {place} another name.")
    spec = TableSpec(name, **_fields(TableSpec, place, section, rows=None, measures=None))
    if twice := set(spec.rows) & set(spec.columns):
        raise InputError(f"{place} has {min(twice)} in both rows and columns. Keep one.")
    if not spec.measures:
        raise InputError(f"{place} needs measures, such as `measures: [blocks, time]`.")
    return spec


def _figure(place: str, name: str, section: Any) -> FigureSpec:
    axes = {"x", "y", "lines"} & _mapping(place, section).keys()
    spec = FigureSpec(name, **_fields(FigureSpec, place, section, kind="curve" if axes else name))
    if FIGURE_KINDS[spec.kind] != "curve" and axes:
        raise InputError(f"{place} is no curve, so it takes no {min(axes)}. Remove one.")
    if FIGURE_KINDS[spec.kind] == "curve" and not {"x", "y"} <= axes:
        raise InputError(f"{place} needs x and y, such as `x: delta` and `y: blocks`.")
    return spec


def _named(place: str, section: Any) -> dict[str, Any]:
    """The names become those of files and of LaTeX labels."""
    for name in (given := _mapping(place, None if section == [] else section)):
        if not re.fullmatch(r"[A-Za-z0-9][\w-]{0,79}", name, re.ASCII):
            remedy = "Use up to 80 letters, digits, _ and -."
            raise InputError(f"{name!r} in {place} cannot name a file. {remedy}")
    if len({name.lower() for name in given}) < len(given):
        raise InputError(f"Two names in {place} differ only in case. Change one.")
    return given
