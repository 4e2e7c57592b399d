"""What a user adds to what ships: functions, objects from Python, and a conf/ of their own."""

import hashlib
import numbers
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from perfexp.errors import InputError, unknown_name
from perfexp.graphs.convert import as_graph
from perfexp.graphs.graph import Graph
from perfexp.harness.config.defaults import GROUP_KEYS, defaults_of, names_in
from perfexp.harness.config.layers import check_keys, stack
from perfexp.harness.config.study import read_group_option
from perfexp.harness.config.values import Layer, Verbatim, check_grid_size
from perfexp.harness.user_code import UserFunction, import_function, is_users
from perfexp.sampling.methods import resolve
from perfexp.sampling.methods.function import name_of
from perfexp.sampling.methods.method import Method

OBJECT = "object"  # the family of a graph that was given from Python


@dataclass
class Additions:
    """Results go by names. So each function, graph or mapping gets one, and is kept here."""

    folder: Path | None = None
    graphs: dict[str, Graph] = field(default_factory=dict)
    colors: dict[str, Mapping[Any, Any]] = field(default_factory=dict)  # for `fixed`, `allowed`
    functions: dict[str, UserFunction] = field(default_factory=dict)
    texts: dict[str, bytes] = field(default_factory=dict)  # of the YAML files that were read
    _given: dict[str, Any] = field(default_factory=dict)

    def function(self, name: str) -> UserFunction:
        if name not in self.functions:
            self.functions[name] = import_function(name)
        return self.functions[name]

    def method(self, name: str) -> Method:
        return self.function(name).method if is_users(name) else resolve(name)

    def note(self, path: Path) -> None:
        """Under its path from the current folder, so that the same command finds the copy."""
        here = Path(os.path.relpath(path))
        self.texts[path.name if ".." in here.parts else here.as_posix()] = path.read_bytes()

    def choices(self, group: str) -> list[str]:
        return sorted({*names_in(f"conf/{group}"), *self._own_files(group)})

    def defaults(self, group: str, choice: str, given: Iterable[str] = ()) -> Layer:
        """The keys that this `graph` or `cluster` takes, with their defaults."""
        if group == "graph" and choice in self.graphs:
            return {"graph.family": OBJECT, "graph.object": Verbatim(choice)}
        path = self._own_files(group).get(choice)
        own: Layer = {}
        if path:
            own = read_group_option(path, group)
            self.note(path)
        kind = str(own.pop(GROUP_KEYS[group], choice))
        if group == "graph" and is_users(kind):
            base = self._keys_of_family(kind, [*given, *own])
        elif kind.lower() in names_in(f"conf/{group}"):
            base = defaults_of(group, kind.lower())
        elif own and kind == choice:
            line = "family: torus" if group == "graph" else "kind: slurm"
            raise InputError(f"{path} needs a line such as `{line}`.")
        else:
            noun = "graph family" if group == "graph" else group
            raise unknown_name(noun, kind, self.choices(group))
        check_keys(own, base, f" in {group}/{choice}.yaml:")
        return stack(base, own)

    def named(self, value: Any, key: str = "") -> Any:
        """A study from Python, or a part of one, with names in place of its objects."""
        if key == "report" or value is None:
            return value
        if key in ("fixed", "allowed"):
            choices = value if isinstance(value, list | tuple) else [value]
            return [self._name_colors(key, choice) for choice in choices]
        if key == "graph" and not _is_graph_settings(value):
            several = isinstance(value, list | tuple) and not any(map(_is_edge, value))
            return [self._name_graph(graph) for graph in (value if several else [value])]
        if isinstance(value, Mapping):
            under = f"{key}." if key in ("grids", "options") else ""  # the user chooses these names
            return {str(k): self.named(v, under + str(k).lower()) for k, v in value.items()}
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if isinstance(value, Collection) and not isinstance(value, str | bytes):
            check_grid_size(len(value))
            return [self.named(item, f"{key}[{at}]") for at, item in enumerate(value)]
        is_function = callable(value) and not key.startswith("options.")  # which are stored
        return self._name_function(value) if is_function else _plain(key, value)

    def _own_files(self, group: str) -> dict[str, Path]:
        paths = (self.folder / group).glob("*.y*ml") if self.folder else []
        return {path.stem: path for path in paths}

    def _keys_of_family(self, name: str, given: Iterable[str]) -> Layer:
        function = self.function(name)
        keys = [f"graph.{key.lower()}" for key in function.keywords]
        keys += [key for key in given if key.startswith("graph.") and function.takes(key)]
        own: Layer = {key: None for key in keys if key != "graph.seed"}
        return own | {"graph.family": name, "graph.replicate": 0}

    def _name_function(self, function: Any) -> str:
        if self._given.setdefault(name := name_of(function), function) != function:
            raise InputError(
                f"Two different functions are named {name}, and results go by the name. "
                "Define each with `def`, or set its `__name__`."
            )
        self.functions[name] = UserFunction.of(function, name)
        return Verbatim(name)

    def _name_graph(self, given: Any) -> Any:
        if isinstance(given, str) or callable(given):
            return self.named(given)
        graph = as_graph(given)
        title = getattr(given, "name", None) or getattr(given, "kind", None)
        title = title if isinstance(title, str) else "graph"
        self.graphs[name := f"{title} ({graph.digest[:8]})"] = graph
        return Verbatim(name)

    def _name_colors(self, key: str, given: Any) -> Any:
        if given is None or isinstance(given, str | os.PathLike):
            return self.named(given)
        if not hasattr(given, "items"):
            raise InputError(f"{key} must map vertices to colors, or name a file that does.")
        colors = {node: list(c) if isinstance(c, Iterable) else c for node, c in given.items()}
        text = sorted(f"{node}: {sorted(map(str, np.ravel(row)))}" for node, row in colors.items())
        digest = hashlib.sha256(repr(text).encode()).hexdigest()
        self.colors[name := f"given ({digest[:8]})"] = colors
        return Verbatim(name)


def _plain(key: str, value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return Verbatim(os.fspath(value))
    if isinstance(value, np.integer | np.bool_ | np.float64):
        return value.item()
    if type(value) in (int, bool, float, Verbatim):
        return value
    if isinstance(value, str | numbers.Real):
        return str(value)  # a Fraction means 8/3, and a float32 0.1, not their nearest floats
    raise InputError(
        f"{key or 'A setting'} cannot be a {type(value).__name__}. Give a number, a text, "
        "or a list of these; graph, method and observe also take functions."
    )


def _is_edge(item: Any) -> bool:
    is_pair = isinstance(item, tuple) or (isinstance(item, list) and np.isscalar([*item, 0][0]))
    return is_pair and len(item) == 2


def _is_graph_settings(value: Any) -> bool:
    """As against a mapping of vertices to their neighbors, in which each value is a collection."""
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        return False
    if "family" in value or not all(isinstance(row, list | tuple | set) for row in value.values()):
        return not any(isinstance(row, Mapping) for row in value.values())
    return not all(isinstance(item, str) for row in value.values() for item in row) or (
        value.keys() <= {"path"}
    )
