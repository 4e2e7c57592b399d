"""From the words of `perfexp run`, or a study from Python, to a checked configuration."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from perfexp.errors import MAX_SAMPLES, InputError, unknown_name, whole_number
from perfexp.harness.config.additions import Additions
from perfexp.harness.config.cluster_config import ClusterConfig, cluster_settings
from perfexp.harness.config.defaults import GROUP_KEYS, base_defaults, shipped
from perfexp.harness.config.grid import AXES, Grid, make_grid
from perfexp.harness.config.layers import check_keys, interpolate, stack
from perfexp.harness.config.study import (
    SIZES,
    Section,
    find_study,
    read_overrides,
    read_study,
    study_of,
    yaml_file,
)
from perfexp.harness.config.values import (
    Layer,
    Verbatim,
    is_null,
    single_text,
    single_value,
    sweep,
    truth,
)
from perfexp.harness.observables import OBSERVABLES
from perfexp.harness.user_code import is_users

Study = Mapping[str, Any] | str | os.PathLike[str]


@dataclass(frozen=True)
class Config:
    grids: list[Grid]
    out: Path
    cluster: ClusterConfig
    observe: list[str]
    count: bool
    count_error: float
    store_colorings: bool
    write_report: bool
    batch_size: int | None
    max_blocks: int
    resolved: dict[str, Any]  # all of the above as plain data, in the form of a study
    additions: Additions
    command: list[str]  # for the manifest


def load_config(
    words: Sequence[str], config_dir: str | None = None, config_name: str | None = None
) -> Config:
    """From the overrides and flags of `perfexp run`."""
    flags = {"--config-dir": config_dir, "--config-name": config_name}
    typed = ["perfexp", "run", *(f"{flag}={text}" for flag, text in flags.items() if text), *words]
    command = read_overrides(words)
    folder, primary = _own_conf(config_dir, config_name)
    if primary is None and not any(
        key in ("experiment", "k", "k_ratio", "method") or key.startswith("graph.")
        for key in command
    ):
        command["experiment"] = Verbatim(shipped("experiments") / "demo.yaml")
    return _compose(primary, command, Additions(folder), typed)


def config_of(study: Study, out: str | os.PathLike[str] | None) -> Config:
    """From the arguments of `perfexp.run_sweep`."""
    additions, typed = Additions(), ["python", "perfexp.run_sweep"]
    command: Layer = {} if out is None else {"out": Verbatim(os.fspath(out))}
    if isinstance(study, str | os.PathLike):
        return _compose(
            None, command | {"experiment": Verbatim(os.fspath(study))}, additions, typed
        )
    if not isinstance(study, Mapping):
        raise InputError(
            "The config must be a mapping such as {'graph': graph, 'k': 9}, or a study's name or "
            f"path, and not a {type(study).__name__}."
        )
    section = study_of(additions.as_text(study))
    if "grids" not in study and not is_null(section.settings.get("experiment")):
        command, section.settings = section.settings | command, {}  # as on the command line
    return _compose((None, section), command, additions, typed)


def _own_conf(
    config_dir: str | None, config_name: str | None
) -> tuple[Path | None, tuple[str | None, Section] | None]:
    """The user's conf/, if it is asked for, and the name and content of its primary file."""
    if config_dir is None and config_name is None:
        return None, None
    folder = Path(config_dir or "conf").expanduser()
    if config_dir is not None and not folder.is_dir():
        raise InputError(f"There is no folder {config_dir}. Check --config-dir.")
    path = yaml_file(folder, config_name or "config")
    if path is None and config_name not in (None, "config", "config.yaml"):
        if config_dir is not None:
            raise InputError(f"{folder} has no {config_name}.yaml. Check --config-name.")
        path = find_study(str(config_name))
    if path is None:
        return folder, None
    study = read_study(path)
    # Hydra's `defaults` list may choose an experiment, which then lies over the primary file.
    chosen = single_text("experiment", study.settings.get("experiment"))
    if chosen and (file := yaml_file(folder / "experiment", chosen)):
        study = read_study(file).on_top_of(study)
    return folder, (None if path.stem == "config" else path.stem, study)


def _compose(
    primary: tuple[str | None, Section] | None,
    command: Layer,
    additions: Additions,
    typed: list[str],
) -> Config:
    name, study = primary or (None, Section())
    if experiment := single_text("experiment", command.pop("experiment", None)):
        path = find_study(experiment, additions.folder)
        study.settings.pop("experiment", None)
        named = read_study(path)
        name = path.stem
        study = named.on_top_of(study) if additions.folder else study.on_top_of(named)
    name = single_text("experiment", study.settings.pop("experiment", None)) or name
    size = _size(stack(base_defaults(), study.settings, command))
    sized = study.sizes.get(size, Section())
    chosen = list(_grids(study, sized, size, command, additions))

    given = stack(study.settings, sized.settings, command)
    settings = interpolate(_with_defaults(given, chosen[0][0], command, additions))
    cluster, options = cluster_settings(settings), _options(settings)
    out = single_text("out", settings["out"]) or f"outputs/{name or 'sweep'}"
    resolved = {
        "experiment": name,
        "description": single_text("description", settings["description"]),
        "size": size,
        **_describe(chosen),
        "out": out,
        **options,
        "cluster": cluster,
        "report": study.report,
    }
    grids = [grid for _, grid in chosen]
    for each in *options["observe"], *(method for grid in grids for method in grid.axes["method"]):
        if is_users(each):
            additions.function(each)  # a mistake in a name should not wait for a worker
    return Config(
        grids,
        Path(out).expanduser(),
        ClusterConfig(**cluster),
        **options,
        resolved=resolved,
        additions=additions,
        command=typed,
    )


def _size(settings: Layer) -> str:
    if (size := str(single_text("size", settings["size"])).lower()) not in SIZES:
        raise unknown_name("size", size, SIZES)
    return size


def _grids(
    study: Section, sized: Section, size: str, command: Layer, additions: Additions
) -> Iterator[tuple[str, Grid]]:
    """A grid for each section and each option of `graph` in it, with that option."""
    sections = sized.grids or study.grids or {"": Section()}
    written: set[str] = set()
    taken: set[str] = set()
    found = False
    for name, section in sections.items():
        own_size = section.sizes.get(size, Section()).settings
        for key in *section.settings, *own_size:
            if not key.startswith("graph."):
                check_keys([key], [*AXES, "graph"], f" in grid {name}:")
        given = stack(study.settings, section.settings, sized.settings, own_size, command)
        written |= {key for key in given if key.startswith("graph.") and not is_null(given[key])}
        for option in _graph_options(given, additions):
            taken |= additions.defaults("graph", option, given).keys()
            grid = make_grid(name, interpolate(_with_defaults(given, option, command, additions)))
            # A study may leave its files for the user to name.
            if grid.family != "file" or grid.graph["path"]:
                found = True
                yield option, grid
    # With another family on the command line, the study's keys for its own family lapse.
    check_keys(sorted(written & command.keys() if "graph.family" in command else written), taken)
    if not found:
        raise InputError("graph=file needs graph.path, the name of a graph file or a folder.")


def _graph_options(given: Layer, additions: Additions) -> list[str]:
    implied = {} if is_null(given.get("graph.path")) else {"graph.family": "file"}
    text = (base_defaults() | implied | given)["graph.family"]
    return [str(name) for name in sweep("graph", text, additions.options("graph"))]


def _with_defaults(given: Layer, graph: str, command: Layer, additions: Additions) -> Layer:
    """Every key that this option of `graph` and the chosen cluster take, and no other."""
    base = base_defaults()
    cluster = str(single_value("cluster", (base | given)["cluster.kind"]))
    defaults = (
        base | additions.defaults("graph", graph, given) | additions.defaults("cluster", cluster)
    )
    lapsed = given.keys() - command.keys() if "cluster.kind" in command else set()
    check_keys(
        (
            key
            for key in given
            if not key.startswith("graph.") and not (key.startswith("cluster.") and key in lapsed)
        ),
        [*defaults, "experiment", "graph", "cluster"],
    )
    kept = {key: text for key, text in given.items() if key in defaults}
    return stack(defaults, kept) | {key: defaults[key] for key in GROUP_KEYS.values()}


def _options(settings: Layer) -> dict[str, Any]:
    def count(key: str) -> int:
        return whole_number(key, single_value(key, settings[key]), 1, MAX_SAMPLES)

    error = single_value("count_error", settings["count_error"])
    if not isinstance(error, float) or not 0 < error < 1:
        raise InputError(f"count_error must lie between 0 and 1, not {error!r}. Write 2% as 0.02.")
    observed = sweep("observe", settings["observe"] or None, OBSERVABLES)
    return {
        "observe": list(dict.fromkeys(_observable(str(x)) for x in observed if x is not None)),
        "count": truth("count", settings["count"]),
        "count_error": error,
        "store_colorings": truth("store_colorings", settings["store_colorings"]),
        "write_report": truth("write_report", settings["write_report"]),
        "batch_size": None if is_null(settings["batch_size"]) else count("batch_size"),
        "max_blocks": count("max_blocks"),
    }


def _observable(name: str) -> str:
    if not is_users(name) and name.lower() not in OBSERVABLES:
        raise unknown_name("observable", name, [*OBSERVABLES, "module:function"])
    return name if is_users(name) else name.lower()


def _describe(grids: list[tuple[str, Grid]]) -> dict[str, Any]:
    """What all grids share, and under `grids` what each has of its own."""

    def plain(axes: dict[str, list[Any]]) -> dict[str, Any]:
        return {key: values[0] if len(values) == 1 else values for key, values in axes.items()}

    names = Counter(grid.name for _, grid in grids)
    described = {
        grid.name if names[grid.name] == 1 else f"{grid.name} {option}".strip(): {
            "graph": {"family": grid.family, **plain(grid.graph)},
            **plain(grid.axes),
        }
        for option, grid in grids
    }
    first, *others = described.values()
    shared = {key: first[key] for key in first if all(first[key] == other[key] for other in others)}
    own = {
        name: {key: grid[key] for key in grid if key not in shared}
        for name, grid in described.items()
    }
    return shared | {"grids": own if others else None}
