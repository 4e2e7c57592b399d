"""The `report:` section of a study, checked."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from perfexp.errors import InputError, unknown_name
from perfexp.report.keys import KEYS
from perfexp.report.measures import MEASURES, OBSERVED, measure

STANDARD_FIGURES = (
    *("time_vs_n", "time_vs_delta", "blocks", "phase_diagram"),
    *("list_sizes", "frequencies", "p_values", "correlations"),
)
FIGURE_KINDS = (
    *(*STANDARD_FIGURES, "updates_vs_n", "updates_vs_delta"),
    *("threshold", "reach", "curve", "power_law"),
)
_RESERVED_TABLES = ("exponents", "figures")

Where = dict[str, list[Any]]


@dataclass(frozen=True)
class TableSpec:
    name: str
    rows: list[str]
    measures: list[str]
    columns: list[str] = field(default_factory=list)
    where: Where = field(default_factory=dict)
    caption: str = ""

    @property
    def keys(self) -> list[str]:
        return [*self.rows, *self.columns, *self.where]


@dataclass(frozen=True)
class FigureSpec:
    name: str
    kind: str
    where: Where = field(default_factory=dict)
    caption: str = ""
    xlabel: str = ""
    ylabel: str = ""
    x: str = ""  # this and the next two are for curves
    y: str = ""
    lines: list[str] = field(default_factory=list)

    @property
    def keys(self) -> list[str]:
        return [self.x, *self.lines, *self.where]


@dataclass(frozen=True)
class Spec:
    title: str | None
    label: str | None  # what the LaTeX labels start with
    tables: list[TableSpec] | None  # None for the standard ones, which depend on the sweep
    figures: list[FigureSpec]


def read_spec(section: Any, *, observed: bool = False) -> Spec:
    """Raises InputError, so a sweep can call this before it spends any time.

    If `observed`, a measure of any name passes: only runs show what an observable is called.
    """
    spec = _spec(section)
    if not observed:
        for wanted in *(spec.tables or ()), *spec.figures:
            check_measures(wanted, ())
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


def _spec(section: Any) -> Spec:
    given = _mapping(section, "report", ("title", "label", "tables", "figures"))
    figures = given.get("figures", STANDARD_FIGURES)
    if isinstance(figures, str | list | tuple):
        figures = dict.fromkeys(_names(figures, "report.figures", FIGURE_KINDS, "figure"))
    tables = _named(given.get("tables"), "report.tables")
    return Spec(
        _text(given.get("title"), "report.title") or None,
        _text(given.get("label"), "report.label") or None,
        [_table(*item) for item in tables.items()] if "tables" in given else None,
        [_figure(*item) for item in _named(figures, "report.figures").items()],
    )


def _table(name: str, section: Any) -> TableSpec:
    place = f"report.tables.{name}"
    if name.lower() in _RESERVED_TABLES:
        raise InputError(f"The report has its own {name}.md. Give {place} another name.")
    given = _mapping(section, place, ("rows", "columns", "measures", "where", "caption"))
    rows, columns = (
        _names(given.get(part), f"{place}.{part}", KEYS, "key") for part in ("rows", "columns")
    )
    if twice := set(rows) & set(columns):
        raise InputError(f"{place} has {min(twice)} in both rows and columns. Keep one.")
    if not (measures := _names(given.get("measures"), f"{place}.measures", None, "measure")):
        raise InputError(f"{place} needs measures, such as `measures: [blocks, time]`.")
    caption = _text(given.get("caption"), f"{place}.caption")
    return TableSpec(name, rows, measures, columns, _where(given, place), caption)


def _figure(name: str, section: Any) -> FigureSpec:
    place = f"report.figures.{name}"
    texts = "caption", "xlabel", "ylabel"
    given = _mapping(section, place, ("kind", "where", *texts, "x", "y", "lines"))
    axes = {"x", "y", "lines"} & given.keys()
    kind = _one(given.get("kind", "curve" if axes else name), place, FIGURE_KINDS, "figure")
    caption, xlabel, ylabel = (_text(given.get(key), f"{place}.{key}") for key in texts)
    common = name, kind, _where(given, place), caption, xlabel, ylabel
    if kind not in ("curve", "power_law"):
        if axes:
            raise InputError(f"{place} is no curve, so it takes no {min(axes)}. Remove one.")
        return FigureSpec(*common)
    if not {"x", "y"} <= axes:
        raise InputError(f"{place} needs x and y, such as `x: delta` and `y: blocks`.")
    return FigureSpec(
        *common,
        x=_one(given["x"], f"{place}.x", KEYS, "key"),
        y=_one(given["y"], f"{place}.y", None, "measure"),
        lines=_names(given.get("lines"), f"{place}.lines", KEYS, "key"),
    )


def _where(given: dict[str, Any], place: str) -> Where:
    where = {}
    for key, value in _mapping(given.get("where"), f"{place}.where", KEYS).items():
        where[key] = value if isinstance(value, list) else [value]
        if any(isinstance(each, list | dict) for each in where[key]):
            raise InputError(f"{place}.where.{key} takes a value or a list of values.")
    return where


def _mapping(section: Any, place: str, known: Collection[str] | None = None) -> dict[str, Any]:
    if not isinstance(section, dict | None):
        raise InputError(f"{place} must have lines of the form `key: value`.")
    for key in section or {}:
        if known is not None and key not in known:
            raise unknown_name(f"key in {place}:", key, known)
    return dict(section or {})


def _named(section: Any, place: str) -> dict[str, Any]:
    """The names become those of files and of LaTeX labels."""
    given = _mapping(None if section == [] else section, place)
    for name in given:
        if not re.fullmatch(r"[A-Za-z0-9][\w-]{0,79}", name, re.ASCII):
            raise InputError(
                f"{name!r} in {place} cannot name a file. Use up to 80 letters, digits, _ and -."
            )
    if len({name.lower() for name in given}) < len(given):
        raise InputError(f"Two names in {place} differ only in case. Change one.")
    return given


def _names(value: Any, place: str, known: Collection[str] | None, kind: str) -> list[str]:
    if isinstance(value, str):
        value = value.replace(",", " ").split()
    listed = [] if value is None else value if isinstance(value, list | tuple) else [value]
    return list(dict.fromkeys(_one(name, place, known, kind) for name in listed))


def _one(name: Any, place: str, known: Collection[str] | None, kind: str) -> str:
    """With `known` None, any text passes."""
    if not isinstance(name, str) or not name or (known is not None and name not in known):
        raise unknown_name(f"{kind} in {place}:", name, MEASURES if known is None else known)
    return name


def _text(value: Any, place: str) -> str:
    if isinstance(value, list | dict):
        raise InputError(f"{place} must be text. Put it in quotes.")
    return "" if value is None else " ".join(str(value).split())
