"""Stacking layers of settings: the defaults, the study, its grid and size, the command line."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from perfexp.errors import InputError, unknown_name
from perfexp.harness.config.values import Layer, Verbatim, is_null, sweep

# Two ways to say one thing. A layer that uses one clears the other in the layers below.
_ALTERNATIVES = [
    ("k", "k_ratio"),
    ("graph.p", "graph.mean_degree"),
    ("graph.radius", "graph.mean_degree"),
]
_PROSE_AND_SHELL = ("description", "cluster.prologue", "cluster.directives")
_PATHS = ("out", "graph.path", "fixed", "allowed")


def stack(*layers: Layer) -> Layer:
    stacked: Layer = {}
    for layer in layers:
        for pair in _ALTERNATIVES:
            given = [key for key in pair if not is_null(layer.get(key))]
            if len(given) == 2:
                raise InputError(f"Give {pair[0]} or {pair[1]}, not both.")
            if given:
                stacked |= {key: "None" for key in pair if key in stacked}  # so ${k} spells it
        stacked |= layer
    return stacked


def check_keys(keys: Iterable[str], known: Iterable[str], context: str = "") -> None:
    choices = set(known)
    for key in keys:
        if key not in choices:
            if moved := sorted(other for other in choices if other.endswith(f".{key}")):
                raise InputError(f"Unknown key {key!r}. Did you mean {moved[0]!r}?")
            group = key.partition(".")[0]
            near = [other for other in choices if other.startswith(f"{group}.")]
            if group == "options" and not near:
                raise InputError(f"No method of this sweep has options, so leave out {key}.")
            raise unknown_name(f"key{context}", key, near or choices)


def interpolate(layer: Layer) -> Layer:
    """Resolve references such as ${seed}, ${oc.env:HOME} and ${now:%Y-%m-%d}."""
    return {key: _interpolated(key, text, layer) for key, text in layer.items()}


def _interpolated(key: str, setting: Any, layer: Layer) -> Any:
    if isinstance(setting, list):
        return [_interpolated(key, item, layer) for item in setting]
    if type(setting) is not str or "${" not in setting or key in _PROSE_AND_SHELL:
        return setting
    if key in _PATHS and Path(setting).exists():
        return Verbatim(setting)
    try:
        resolved = OmegaConf.create({**_tree(layer), "_text": setting})["_text"]
    except OmegaConfBaseException as error:
        raise InputError(f"Cannot resolve {key}={setting}: {str(error).splitlines()[0]}.") from None
    if OmegaConf.is_config(resolved) or (key not in _PATHS and len(sweep(key, resolved)) > 1):
        raise InputError(f"{key}={setting} refers to a sweep. Use a grid for each of its values.")
    return resolved


def _tree(layer: Layer) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for key, text in layer.items():
        if key not in _PROSE_AND_SHELL:
            group, _, name = key.rpartition(".")
            (tree.setdefault(group, {}) if group else tree)[name] = _spelled(text)
    return tree


def _spelled(value: Any) -> Any:
    """As it stands inside a text such as runs_${sweeps}."""
    if isinstance(value, list):
        return list(map(_spelled, value))
    if isinstance(value, Verbatim):
        return value.replace("${", r"\${")
    return json.dumps(value) if isinstance(value, bool | None) else value
