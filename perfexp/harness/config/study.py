"""Reading a study, and the command line's overrides, into layers of settings."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from perfexp.errors import InputError, unknown_name
from perfexp.harness.config.defaults import GROUP_KEYS, names_in, shipped
from perfexp.harness.config.layers import stack
from perfexp.harness.config.values import Layer, Verbatim, is_null, single_text
from perfexp.harness.config.yaml_files import entries, fault, read_yaml

SIZES = ("quick", "full")

_PARTS = ("report", "grids", "defaults", *SIZES)
_INSTEAD_OF_HYDRA = {
    "sweeper": "write a sweep as a list under its own key, such as `k: [13, 14]`",
    "mode": "every run may be a sweep, so there is no mode to choose",
    "searchpath": "name your own conf/ with `--config-dir`",
    "dir": "name the directory with `out`",
    "launcher": "choose where to run with `cluster`, such as `cluster: slurm`",
}


@dataclass
class Section:
    """Settings, and what a size or one of several grids changes in them."""

    settings: Layer = field(default_factory=dict)
    sizes: dict[str, "Section"] = field(default_factory=dict)
    grids: dict[str, "Section"] = field(default_factory=dict)
    report: Any = None
    bases: list[str] = field(default_factory=list)  # what its `defaults` list names
    files: list[Path] = field(default_factory=list)  # from which it was read

    def on_top_of(self, base: "Section") -> "Section":
        return Section(
            stack(base.settings, self.settings),
            base.sizes | self.sizes,
            self.grids or base.grids,
            base.report if self.report is None else self.report,
            files=base.files + self.files,
        )


def read_overrides(words: Sequence[str]) -> Layer:
    layer: Layer = {}
    for word in words:
        key, equals, text = word.partition("=")
        if key.startswith("~"):
            key, text = key[1:], "null"
        elif not equals:
            remedy = f"experiment={word}" if word.endswith((".yaml", ".yml")) else "KEY=VALUE"
            raise InputError(f"{word!r} is not an override. Write {remedy}, with no spaces.")
        if advice := _instead_of_hydra(key.lstrip("+")):
            raise InputError(f"{word}: {advice}.")
        if key.lstrip("+").lower() == "options":
            raise InputError(f"{word}: give each option by its name, as in options.rows=1000.")
        layer[_key(key.lstrip("+"))] = text
    return layer


def size_in(layer: Layer) -> str:
    if (size := str(single_text("size", layer["size"])).lower()) not in SIZES:
        raise unknown_name("size", size, SIZES)
    return size


def take_experiment(command: Layer, conf: Path | None = None) -> Section:
    """Takes the key `experiment` from the command, and reads the study that it names."""
    name = single_text("experiment", command.pop("experiment", None))
    return _titled(find_study(name, conf)) if name else Section()


def read_primary(conf: Path, config_dir: str | None, config_name: str | None) -> Section | None:
    """The primary file of a user's own conf/, under the experiment that its `defaults` choose."""
    if config_dir and not conf.is_dir():
        raise InputError(f"There is no folder {config_dir}. Check --config-dir.")
    if (path := _yaml_file(conf, config_name or "config")) is None:
        if config_name in (None, "config", "config.yaml"):
            return None
        if config_dir:
            raise InputError(f"{conf} has no {config_name}.yaml. Check --config-name.")
        path = find_study(str(config_name))
    study = read_study(path)
    chosen = single_text("experiment", study.settings.get("experiment"))
    if chosen and (file := _yaml_file(conf / "experiment", chosen)):
        return read_study(file).on_top_of(study)
    return study if path.stem == "config" else _titled(path)


def _titled(path: Path) -> Section:
    if is_null((study := read_study(path)).settings.get("experiment")):
        study.settings["experiment"] = Verbatim(path.stem)
    return study


def find_study(name: str, conf: Path | None = None) -> Path:
    """A file of the user's, by its path, or a study that ships with perfexp, by its name."""
    if (path := Path(name).expanduser()).is_file():
        return path
    own = [conf / "experiment", conf / "experiments"] if conf else []
    for folder in *own, Path("experiments"), shipped("experiments"), Path():
        if found := _yaml_file(folder, name):
            return found
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"There is no file {name}. Give the path of a study's YAML file.")
    raise unknown_name("experiment", name, names_in("experiments"))


def _yaml_file(folder: Path, name: str) -> Path | None:
    candidates = (folder / f"{name}{suffix}" for suffix in (".yaml", ".yml", ""))
    return next((path for path in candidates if path.suffix and path.is_file()), None)


def read_study(path: Path, including: tuple[Path, ...] = ()) -> Section:
    """The file, on top of the files beside it that its `defaults` list names."""
    study, including = read_yaml(path, _section), (*including, path.resolve())
    study.files = [path]
    for name in reversed(study.bases):
        base = _yaml_file(path.parent, name)
        if base and base.resolve() not in including:
            study = study.on_top_of(read_study(base, including))
        elif name.strip("/") != "config":  # our own, which lies under every study
            raise InputError(f"{path}: its defaults name {name}, but no other file has that name.")
    return study


def read_group_option(path: Path, group: str) -> Layer:
    """A file such as conf/cluster/ours.yaml. Its `defaults` may name the option that it extends."""
    section = read_yaml(path, _section)
    extended: Layer = {GROUP_KEYS[group]: section.bases[-1]} if section.bases else {}
    return extended | {f"{group}.{key}": value for key, value in section.settings.items()}


def study_of(mapping: dict[str, Any]) -> Section:
    try:
        return _section(mapping)
    except yaml.MarkedYAMLError as error:
        raise InputError(f"In the config, {error.problem}.") from None


def _key(written: str) -> str:
    """Keys are read in any case, but an option is spelled as its method spells it."""
    group, dot, name = written.strip().partition(".")
    key = group.lower() + dot + (name if group.lower() == "options" else name.lower())
    return GROUP_KEYS.get(key, key)


def _instead_of_hydra(key: str, below: object = "") -> str | None:
    """Advice, if the key is one of Hydra's own."""
    if not re.match(r"hydra($|[./])", key.strip().lower()):
        return None
    words = set(re.findall(r"[a-z]+", f"{key} {below}".lower()))
    ours = [advice for word, advice in _INSTEAD_OF_HYDRA.items() if word in words]
    advice = "; ".join(ours or _INSTEAD_OF_HYDRA.values())
    return f"perfexp does not read Hydra's own `hydra` settings. Remove them: {advice}"


def _section(lines: Any, under: object = None, parts: Iterable[str] = _PARTS) -> Section:
    section = Section()
    for key, value in entries(under, lines).items():
        if (name := key.lower()) not in parts:
            section.settings |= _settings(key, key, value)
        elif name in SIZES:
            section.sizes[name] = _section(value, key, {"grids"} & set(parts))
        elif name == "grids":
            named = enumerate(value, 1) if isinstance(value, list) else entries(key, value).items()
            section.grids = {str(at): _section(grid, at, SIZES) for at, grid in named}
        elif name == "defaults":
            _read_defaults(section, key, value if isinstance(value, list) else [value])
        else:
            try:
                section.report = json.loads(json.dumps(value, default=str))
            except (TypeError, ValueError) as error:
                raise fault(key, f"the report section cannot be stored: {error}") from None
    return section


def _read_defaults(section: Section, key: str, items: list[Any]) -> None:
    """Hydra's list: names of files, and options of groups as in `- override /graph: torus`."""
    chosen: Layer = {}
    for item in items:
        if isinstance(item, dict | list):
            for group, option in entries(key, item).items():
                chosen |= _settings(group, group.removeprefix("override").strip(" /"), option)
        elif item != "_self_" and not is_null(item):
            section.bases.append(str(item))
    section.settings = chosen | section.settings


def _settings(key: str, name: str, value: Any) -> Layer:
    """One setting, or one for each key of a mapping. `key` is as it stands in the file."""
    if advice := _instead_of_hydra(name, value):
        raise fault(key, advice)
    if name.lower() == "options":
        value = entries(key, value)
    layer: Layer = {}
    for inner, each in value.items() if isinstance(value, dict) else [("", value)]:
        for item in each if isinstance(each, list) else [each]:
            if isinstance(item, dict | list):
                at = next(iter(item), key) if isinstance(item, dict) else inner or key
                raise fault(at, "expected a plain value here; check the indentation")
        layer[_key(f"{name}.{inner}" if inner else name)] = each
    return layer
