"""The keys by which a study chooses, groups and names rows."""

import inspect
import json
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

from perfexp.graphs.families import FAMILIES
from perfexp.output.wording import method_label
from perfexp.report.evidence import Row

OPTION = "options."  # before the name of a method's option
MODEL = ("palettes",)  # besides the graph and k, the keys that say which colorings are meant
OPEN_KEYS = OPTION, "graph."  # any name may follow these; after the second, a family's parameter


class _Keys(dict[str, str]):
    """Each key's header. Options and parameters are keys too, whatever their names."""

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key) or str(key).startswith(OPEN_KEYS)

    def __missing__(self, key: str) -> str:
        return key.partition(".")[2]


_OWN_KEYS = {
    "grid": "Grid",
    "graph": "Graph",
    "family": "Family",
    "replicate": "Replicate",
    "n": "n",
    "m": "m",
    "delta": "Δ",
    "degeneracy": "Degeneracy",
    "k": "k",
    "k_ratio": "k/Δ",
    "k_asked": "k asked",
    "k_ratio_asked": "k/Δ above",
    "paper_k": "Paper's k",
    "floor_k": "⌊8Δ/3⌋ + 1",
    "method": "Method",
    "method_used": "Method used",
    "palettes": "Palettes",
    "sweeps": "Sweeps",
    "drift_share": "Drift over the method's own",
    "seed": "Seed",
}
_PARAMETERS = (name for each in FAMILIES.values() for name in inspect.signature(each).parameters)
KEYS = _Keys(_OWN_KEYS | {name: name for name in _PARAMETERS if name not in _OWN_KEYS})

Groups = dict[tuple[Any, ...], list[Row]]


def select(rows: list[Row], where: Mapping[str, Sequence[Any]]) -> list[Row]:
    for key, values in where.items():
        allowed = set(map(_comparable, values))
        rows = [row for row in rows if _comparable(row.get(key)) in allowed]
    return rows


def group(rows: list[Row], keys: Sequence[str]) -> Groups:
    """Methods and grids keep the study's order, the rest ascend, and no value comes last."""
    groups: Groups = defaultdict(list)
    for row in rows:
        groups[tuple(row.get(key) for key in keys)].append(row)
    ranks = [_ranks(key, [values[i] for values in groups]) for i, key in enumerate(keys)]

    def place(values: tuple[Any, ...]) -> list[int]:
        return [rank[value] for rank, value in zip(ranks, values, strict=True)]

    return {values: groups[values] for values in sorted(groups, key=place)}


def option_keys(rows: list[Row]) -> list[str]:
    """Those of the options that some of these rows were given."""
    names = {name for text in {row["options"] for row in rows} for name in json.loads(text)}
    return [OPTION + name for name in sorted(names)]


def settings(rows: list[Row]) -> list[str]:
    """Besides the graph, k and the method, the keys that make another experiment of a row."""
    return [*MODEL, "sweeps", *option_keys(rows)]


def missing_keys(rows: list[Row], keys: Sequence[str]) -> list[str]:
    """The keys to add so that a group holds only replicates and seeds of one experiment."""
    added: list[str] = []
    for key in "graph", "method", "k", *settings(rows):
        telling = ["k_asked", "k_ratio_asked"] if key == "k" else [key]
        groups = group(rows, [*keys, *added]).values()
        if key not in keys and any(varies(alike, each) for alike in groups for each in telling):
            added.append(key)
    return added


def varies(rows: list[Row], key: str) -> bool:
    return len({row.get(key) for row in rows}) > 1


def key_text(key: str, row: Row) -> str:
    value = row.get(key)
    if key == "method":
        return method_label(row["method"], row["exact"])
    if value is None or value == "":
        absent = "not set" if key.startswith(OPTION) else "n/a"
        return {"sweeps": "own", "palettes": "full"}.get(key, absent)
    if key in ("n", "m"):
        return f"{value:,}"
    if key in ("k_ratio", "drift_share"):
        return f"{value:.2f}"
    if key.startswith(OPTION):  # in full, since no two values may look alike
        return str(value).removesuffix(".0" * isinstance(value, float))
    return f"{value:g}" if isinstance(value, float) else str(value)


def named_value(key: str, row: Row) -> str:
    """The value, with the key's name wherever the value alone would not tell what it is."""
    text = key_text(key, row)
    if key in ("grid", "graph", "family", "method"):
        return text
    if key == "palettes":
        return row.get(key) or "full palettes"
    if key == "k_ratio_asked" and row[key] is not None:
        return f"k > {f'({text})' if '/' in text else text}Δ"
    if key == "k_asked":
        return "least k" if text == "least" else f"k = {text}"
    if key == "sweeps":
        return "own drift" if row[key] is None else f"{text} sweep{'' if text == '1' else 's'}"
    return f"{key if key in ('seed', 'replicate') else KEYS[key]} = {text}"


def named_values(keys: Sequence[str], row: Row) -> str:
    return ", ".join(named_value(key, row) for key in keys)


def _ranks(key: str, values: list[Any]) -> dict[Any, int]:
    known = [value for value in dict.fromkeys(values) if value is not None]
    if key not in ("method", "grid"):
        known.sort(key=_natural_order)
    return {value: rank for rank, value in enumerate([*known, None])}


def _natural_order(value: Any) -> list[Any]:
    """Text and numbers by turns, so that g9 comes before g10, and 8/3 before 2.85."""
    if not isinstance(value, str):
        return ["", value]
    with suppress(ValueError, ZeroDivisionError):
        if re.fullmatch(r"[\d./]+", value):
            return ["", Fraction(value)]
    # In a label such as gnp(p=0.25) the digits after a point are a fraction, and in a.1.10 not.
    parts = re.split(r"((?<==)[0-9]+\.[0-9]+|[0-9]+)", value.casefold())
    return [Fraction(part) if place % 2 else part for place, part in enumerate(parts)]


def _comparable(value: Any) -> Any:
    """YAML's 3 and 3.0 both match the text "3" of a k_ratio that was asked for."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return value
