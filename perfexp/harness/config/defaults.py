"""The files that ship with perfexp: Hydra's defaults and groups, and the studies."""

from functools import cache
from pathlib import Path
from typing import Any, cast

from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf

from perfexp.harness.config.values import Layer

_PACKAGE = Path(__file__).parents[2]

# The key under each group that names its option.
GROUP_KEYS = {"graph": "graph.family", "cluster": "cluster.kind"}


def shipped(folder: str) -> Path:
    """A wheel has the folder inside the package, and a checkout beside it."""
    inside = _PACKAGE / folder
    return inside if inside.is_dir() else _PACKAGE.parent / folder


def names_in(folder: str) -> list[str]:
    return sorted(path.stem for path in shipped(folder).glob("*.yaml"))


@cache
def defaults_of(group: str = "", choice: str = "") -> Layer:
    """Of one graph family or kind of cluster. Without one, of all the other keys."""
    with initialize_config_dir(str(shipped("conf").absolute()), version_base="1.3"):
        composed = compose("config", [f"{group}={choice}"] if group else [])
    tree = cast(dict[str, Any], OmegaConf.to_container(composed))
    if group:
        return {f"{group}.{key}": value for key, value in tree[group].items()}
    return {key: tree.pop(name)[key.split(".")[1]] for name, key in GROUP_KEYS.items()} | tree
