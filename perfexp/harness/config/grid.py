"""One grid of a sweep: a family, and the values of each of its axes, checked."""

import math
import os
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from perfexp.errors import MAX_COLORS, MAX_SAMPLES, InputError, unknown_name, whole_number
from perfexp.graphs.families.fixed_graphs import BUNDLED
from perfexp.harness.config.additions import Additions
from perfexp.harness.config.values import Layer, is_null, single_text, sweep, truth
from perfexp.harness.user_code import is_users
from perfexp.output.wording import may_be_exact
from perfexp.sampling.methods import METHODS
from perfexp.sampling.sampler import checked_sweeps

LEAST = "least"
PALETTE_KEYS = "fixed", "allowed"


@dataclass(frozen=True)
class Grid:
    """Its points are all combinations of its values."""

    name: str
    choice: str  # of `graph`: the family, or a user's file in conf/graph, or an object's name
    family: str
    graph: dict[str, list[Any]]
    axes: dict[str, list[Any]]  # by the keys of AXES, and then PALETTE_KEYS
    options: dict[str, list[Any]]  # those that were given, and that one of its methods declares

    def as_study(self) -> dict[str, Any]:
        def plain(axes: dict[str, list[Any]]) -> dict[str, Any]:
            return {key: values[0] if len(values) == 1 else values for key, values in axes.items()}

        study = {"graph": {"family": self.family, **plain(self.graph)}, **plain(self.axes)}
        return study | ({"options": plain(self.options)} if self.options else {})


def make_grid(name: str, choice: str, layer: Layer, additions: Additions) -> Grid:
    """`layer` has a setting for each axis, and for just the graph keys of its family."""
    family = str(layer["graph.family"])
    graph = {
        key.removeprefix("graph."): _graph_values(family, key, text)
        for key, text in layer.items()
        if key.startswith("graph.") and key != "graph.family"
    }
    axes = {key: [*map(check, sweep(key, layer[key], METHODS))] for key, check in AXES.items()}
    axes |= {key: _paths(key, layer[key] or None) for key in PALETTE_KEYS}
    axes = {key: list(dict.fromkeys(values)) for key, values in axes.items()}
    methods = [additions.method(method) for method in axes["method"]]
    options = {
        option: list(dict.fromkeys(sweep(key, layer[key])))
        for method in methods
        for option in method.options
        if not is_null(layer.get(key := f"options.{option}"))
    }
    if None in axes["k"] and None in axes["k_ratio"]:
        raise InputError("Give the number of colors, as k or as k_ratio.")
    for each in methods:
        if LEAST in axes["k"] and not may_be_exact(each.name, each.exact):
            raise InputError(f"k=least is for exact methods and yours. Give {each.name} another k.")
    if LEAST in axes["k"] and any(axes["fixed"] + axes["allowed"]):
        raise InputError("k=least does not go with fixed or allowed colors. Give k as a number.")
    return Grid(name, choice, family, graph, axes, options)


def is_exact(method: str) -> bool:
    """A user's sampler is not taken on trust."""
    return method in METHODS and METHODS[method].exact


def known_name(kind: str, value: Any, ours: Collection[str]) -> str:
    """One of ours, in any case, or `module:function`."""
    if not is_users(name := str(value)) and (name := name.lower()) not in ours:
        raise unknown_name(kind, value, [*ours, "module:function"])
    return name


def _graph_values(family: str, key: str, setting: Any) -> list[Any]:
    if family != "file":
        return sweep(key, setting, BUNDLED)
    if key == "graph.path":
        return [path for path in _paths(key, setting) if path is not None]
    if key in ("graph.delimiter", "graph.columns", "graph.encoding"):
        joined = ",".join(map(str, setting)) if isinstance(setting, list) else setting
        return [single_text(key, joined)]
    is_flag = key == "graph.header"
    return [truth(key, x) if is_flag and x is not None else x for x in sweep(key, setting)]


def _paths(key: str, setting: Any) -> list[str | None]:
    """The name of a file is taken as it is; other text may be a list of names."""
    if isinstance(setting, list):
        return [path for item in setting for path in _paths(key, item)]
    whole = single_text(key, setting)
    if whole is None or type(setting) is not str or _exists(whole) or "," not in whole:
        return [whole]
    if not all(map(_exists, parts := whole.split(","))):
        with suppress(InputError):
            return [None if path is None else str(path) for path in sweep(key, setting)]
    return [None if is_null(part) else part for part in parts]


def _exists(path: str) -> bool:
    """`Path` would raise for a list of names that is too long for one name."""
    return os.path.exists(os.path.expanduser(path))  # noqa: PTH110, PTH111


def _k(value: Any) -> int | str | None:
    if value is None or str(value).lower() == LEAST:
        return value and LEAST
    return whole_number("k", value, 1, MAX_COLORS)


def _k_ratio(value: Any) -> str | None:
    """As text, so that 8/3 and 2.85 stay exact."""
    if value is None:
        return None
    text = str(value).replace(" ", "")
    with suppress(ValueError, ZeroDivisionError):
        # As a float first, since Fraction would work out all the digits of 1e999999999.
        if 0 < float(text.partition("/")[0]) < math.inf and 0 < Fraction(text) <= MAX_COLORS:
            return text
    raise InputError(f"k_ratio must be a positive number such as 2.85 or 8/3, not {value!r}.")


AXES: dict[str, Callable[[Any], Any]] = {
    "k": _k,
    "k_ratio": _k_ratio,
    "method": lambda value: known_name("method", value, METHODS),
    "sweeps": checked_sweeps,
    "seed": lambda value: whole_number("seed", value, 0, 2**63 - 1),
    "runs": lambda value: whole_number("runs", value, 1, MAX_SAMPLES),
}
