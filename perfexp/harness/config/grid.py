"""One grid of a sweep: a family, and the values of each of its axes, checked."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from perfexp.errors import MAX_COLORS, MAX_SAMPLES, InputError, unknown_name, whole_number
from perfexp.graphs.families.fixed_graphs import BUNDLED
from perfexp.harness.config.additions import Additions
from perfexp.harness.config.values import Layer, Text, is_null, single_text, sweep, truth
from perfexp.harness.user_code import is_users
from perfexp.sampling.methods import METHODS
from perfexp.sampling.sampler import checked_sweeps

LEAST = "least"


@dataclass(frozen=True)
class Grid:
    """Its points are all combinations of its values."""

    name: str
    choice: str  # of `graph`: the family, or a user's file in conf/graph, or an object's name
    family: str
    graph: dict[str, list[Any]]
    axes: dict[str, list[Any]]  # by the keys of AXES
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
    axes = {
        key: list(dict.fromkeys(map(check, _axis_values(key, layer[key]))))
        for key, check in AXES.items()
    }
    methods = [additions.method(method) for method in axes["method"]]
    options = {
        option: list(dict.fromkeys(sweep(key, layer[key])))
        for method in methods
        for option in method.options
        if not is_null(layer.get(key := f"options.{option}"))
    }
    if None in axes["k"] and None in axes["k_ratio"]:
        raise InputError("Give the number of colors, as k or as k_ratio.")
    if LEAST in axes["k"] and (
        ours := [m.name for m in methods if not m.exact and m.name in METHODS]
    ):
        raise InputError(
            f"k=least is for exact methods and yours. Give {ours[0]} a k or a k_ratio."
        )
    if LEAST in axes["k"] and any(axes["fixed"] + axes["allowed"]):
        raise InputError("k=least does not go with fixed or allowed colors. Give k as a number.")
    return Grid(name, choice, family, graph, axes, options)


def is_exact(method: str) -> bool:
    """A user's sampler is not taken on trust."""
    return method in METHODS and METHODS[method].exact


def _axis_values(key: str, text: Text) -> list[Any]:
    return _paths(key, text) or [None] if key in ("fixed", "allowed") else sweep(key, text, METHODS)


def _graph_values(family: str, key: str, text: Text) -> list[Any]:
    if family != "file":
        return sweep(key, text, BUNDLED)
    if key == "graph.path":
        return [path for path in _paths(key, text) if path is not None]
    if key in ("graph.delimiter", "graph.columns", "graph.encoding"):
        return [single_text(key, ",".join(map(str, text)) if isinstance(text, list) else text)]
    values = sweep(key, text)
    if key == "graph.header":
        return [None if value is None else truth(key, value) for value in values]
    return values


def _paths(key: str, text: Text) -> list[str | None]:
    """The name of a file is taken as it is; other text may be a list of names."""
    if isinstance(text, list):
        return [path for item in text for path in _paths(key, item)]
    whole = single_text(key, text)
    if whole is None or type(text) is not str or _exists(whole) or "," not in whole:
        return [whole]
    if not all(map(_exists, parts := whole.split(","))):
        with suppress(InputError):
            return [None if path is None else str(path) for path in sweep(key, text)]
    return [None if is_null(part) else part for part in parts]


def _exists(path: str) -> bool:
    try:
        return Path(path).expanduser().exists()
    except (OSError, RuntimeError):  # a list of names can be too long for one name
        return False


def _k(value: Any) -> int | str | None:
    if value is None:
        return None
    return LEAST if str(value).lower() == LEAST else whole_number("k", value, 1, MAX_COLORS)


def _k_ratio(value: Any) -> str | None:
    """As text, so that 8/3 and 2.85 stay exact."""
    if value is None:
        return None
    text = str(value).replace(" ", "")
    try:
        # As a float first, since Fraction would work out all the digits of 1e999999999.
        if 0 < float(text.partition("/")[0]) < math.inf and 0 < Fraction(text) <= MAX_COLORS:
            return text
    except (ValueError, ZeroDivisionError):
        pass
    raise InputError(f"k_ratio must be a positive number such as 2.85 or 8/3, not {value!r}.")


def _method(value: Any) -> str:
    if is_users(str(value)):
        return str(value)
    if (name := str(value).lower()) not in METHODS:
        raise unknown_name("method", value, METHODS)
    return name


AXES: dict[str, Callable[[Any], Any]] = {
    "k": _k,
    "k_ratio": _k_ratio,
    "method": _method,
    "sweeps": checked_sweeps,
    "seed": lambda value: whole_number("seed", value, 0, 2**63 - 1),
    "runs": lambda value: whole_number("runs", value, 1, MAX_SAMPLES),
    "fixed": lambda path: path,
    "allowed": lambda path: path,
}
