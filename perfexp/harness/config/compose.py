"""From the words of `perfexp run`, or a study from Python, to a checked configuration."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from perfexp.checks.observables import OBSERVABLES
from perfexp.errors import MAX_SAMPLES, InputError, fraction, read_fields, warn
from perfexp.harness.config import study as studies
from perfexp.harness.config import values
from perfexp.harness.config.additions import Additions
from perfexp.harness.config.cluster_config import ClusterConfig, cluster_settings
from perfexp.harness.config.defaults import GROUP_KEYS, defaults_of, shipped
from perfexp.harness.config.grid import AXES, PALETTE_KEYS, Grid, known_name, make_grid
from perfexp.harness.config.layers import check_keys, interpolate, stack
from perfexp.harness.config.study import Section
from perfexp.harness.config.values import Flag, Layer, Verbatim, is_null, single_text, sweep
from perfexp.harness.user_code import is_users

if TYPE_CHECKING:
    from perfexp.harness.config.stored import StoredSweep

Study = Mapping[str, Any] | str | os.PathLike[str]

_OPEN = ("graph.", "options.")  # which keys these groups have depends on families and methods
_OF_A_GRID = {*AXES, *PALETTE_KEYS}


def _observables(key: str, setting: Any) -> list[str]:
    given = (name for name in sweep(key, setting or None, OBSERVABLES) if name is not None)
    return list(dict.fromkeys(known_name("observable", name, OBSERVABLES) for name in given))


@dataclass(frozen=True)
class Config:
    """conf/config.yaml says what the keys mean."""

    grids: list[Grid]
    out: Path
    cluster: ClusterConfig
    resolved: dict[str, Any]  # all keys as plain data, in the form of a study
    additions: Additions
    command: list[str]  # for the manifest
    observe: Annotated[list[str], _observables]
    count: Flag
    count_error: Annotated[float, values.single_value, fraction]
    store_colorings: Flag
    write_report: Flag
    batch_size: Annotated[int | None, values.number_up_to(MAX_SAMPLES)]
    max_blocks: Annotated[int, values.number_up_to(MAX_SAMPLES, may_be_null=False)]
    redo: Flag
    stored: "StoredSweep | None" = None  # whose points take the place of the grids


def load_config(
    words: Sequence[str],
    config_dir: str | None = None,
    config_name: str | None = None,
    *,
    import_code: bool = False,
) -> Config:
    """From the overrides and flags of `perfexp run`."""
    flags = {"--config-dir": config_dir, "--config-name": config_name}
    typed = ["perfexp", "run", *(f"{flag}={text}" for flag, text in flags.items() if text), *words]
    typed += ["--import-code"] * import_code
    command = studies.read_overrides(words)
    folder = Path(config_dir or "conf").expanduser() if config_dir or config_name else None
    primary = studies.read_primary(folder, config_dir, config_name) if folder else None
    if primary is None and (stored := _stored_sweep(command, otherwise="demo")):
        return _going_on(stored, command, Additions(folder), typed, import_code)
    if primary is None and _names_no_study(command):
        command["experiment"] = Verbatim(shipped("experiments") / "demo.yaml")
    study = studies.take_experiment(command, folder).on_top_of(primary or Section())
    return _compose(study, command, Additions(folder), typed)


def config_of(study: Study, out: str | os.PathLike[str] | None) -> Config:
    """From the arguments of `perfexp.run_sweep`."""
    if isinstance(study, str | os.PathLike):
        study = {"experiment": Verbatim(os.fspath(study))}
    if not isinstance(study, Mapping):
        raise InputError(
            "The config must be a mapping such as {'graph': graph, 'k': 9}, or a study's name or "
            f"path, and not a {type(study).__name__}."
        )
    additions = Additions()
    section = studies.study_of(additions.named(study))
    command: Layer = {} if out is None else {"out": Verbatim(os.fspath(out))}
    typed, whole = ["python", "perfexp.run_sweep"], section.settings | command
    if section == Section(section.settings) and (stored := _stored_sweep(whole, otherwise=None)):
        return _going_on(stored, whole, additions, typed, import_code=False)
    if "grids" not in study and not is_null(section.settings.get("experiment")):
        command, section.settings = section.settings | command, {}  # as on the command line
        section = section.on_top_of(studies.take_experiment(command))
    return _compose(section, command, additions, typed)


def _names_no_study(command: Layer) -> bool:
    names = "experiment", "k", "k_ratio", "method"
    return not any(key in names or key.startswith("graph.") for key in command)


def _stored_sweep(command: Layer, otherwise: str | None) -> "StoredSweep | None":
    """The directory that `experiment` names, or that of `out` if the command names no study.

    Such a command would `otherwise` run this experiment, and may have made the directory.
    """
    key = "out" if _names_no_study(command) else "experiment"
    name = None
    with suppress(InputError):  # it refers to the study's keys, or is refused later
        name = single_text(key, interpolate(defaults_of() | command).get(key))
    if not name or not Path(name, "points.parquet").expanduser().is_file():
        return None
    with suppress(InputError):
        if key == "experiment" and studies.find_study(name):
            return None
    from perfexp.harness.config.stored import StoredSweep  # slow to import

    stored = StoredSweep(Path(name).expanduser())
    changed = {each for each in command if each in _OF_A_GRID or each.startswith(_OPEN)}
    changed -= {"runs", "seed"}
    if "size" in command and command["size"] != stored.config.get("size"):
        changed.add("size")
    if changed and (key != "out" or stored.config.get("experiment") != otherwise):
        raise InputError(
            f"Only runs and seed can change in the grid that {name} holds. To set {min(changed)}, "
            "give the whole sweep; manifest.json has its commands."
        )
    return None if changed or not stored.points else stored


def _going_on(
    stored: "StoredSweep", command: Layer, additions: Additions, typed: list[str], import_code: bool
) -> Config:
    command.pop("experiment", None)
    config = _compose(stored.study(), command, additions, typed)
    (stand_in,) = config.grids  # the default one, with what the command changes in it
    axes = stand_in.axes | {"observe": [tuple(config.observe)]}
    stored.change({key: axes[key] for key in axes if key in command})
    additions.functions |= stored.functions(additions.functions, import_code=import_code)
    kind = stored.config.get("cluster", {}).get("kind", "local")
    if kind != "local" and "cluster.kind" not in command:
        warn(f"This sweep was last run with cluster={kind}. Without that key, it runs here.")
    unchanged = {*axes, "graph", "grids"} - command.keys()
    now = {key: value for key, value in config.resolved.items() if key not in unchanged}
    return replace(config, grids=[], stored=stored, resolved=stored.config | now)


def _compose(study: Section, command: Layer, additions: Additions, typed: list[str]) -> Config:
    name = single_text("experiment", study.settings.pop("experiment", None))
    for path in study.files:
        additions.note(path)
    size = studies.size_in(defaults_of() | study.settings | command)
    sized = study.sizes.get(size, Section())
    given = stack(study.settings, sized.settings, command)
    kind = str(values.single_value("cluster", (defaults_of() | given)["cluster.kind"]))
    defaults = defaults_of() | additions.defaults("cluster", kind)

    layers = {}
    for title, section in (sized.grids or study.grids or {"": Section()}).items():
        own = section.settings, section.sizes.get(size, Section()).settings
        strange = (key for layer in own for key in layer if not key.startswith(_OPEN))
        check_keys(strange, [*_OF_A_GRID, "graph", "options"], f" in grid {title}:")
        layers[title] = stack(study.settings, own[0], sized.settings, own[1], command)
    grids = _grids(layers, defaults, command, additions)

    settings = _filled(given, defaults | additions.defaults("graph", grids[0].choice, given))
    cluster = cluster_settings(settings)
    plain = read_fields(Config, settings)
    out = single_text("out", settings["out"]) or f"outputs/{name or 'sweep'}"
    resolved = {
        "experiment": name,
        "description": single_text("description", settings["description"]),
        "size": size,
        **_describe(grids),
        "out": out,
        **plain,
        "cluster": cluster,
        "report": study.report,
    }
    for each in filter(is_users, plain["observe"]):
        additions.function(each)  # a mistake in a name should not wait for a worker
    place = Path(out).expanduser()
    return Config(grids, place, ClusterConfig(**cluster), resolved, additions, typed, **plain)


def _grids(
    layers: dict[str, Layer], defaults: Layer, command: Layer, additions: Additions
) -> list[Grid]:
    """One for each layer and each choice of `graph` in it. Refuses a key that none takes."""
    grids, taken = [], {*defaults, "experiment", "graph", "cluster"}
    for title, given in layers.items():
        implied = {} if is_null(given.get("graph.path")) else {"graph.family": "file"}
        chosen = (defaults | implied | given)["graph.family"]
        for choice in map(str, sweep("graph", chosen, additions.choices("graph"))):
            family = additions.defaults("graph", choice, given)
            grids.append(make_grid(title, choice, _filled(given, defaults | family), additions))
            methods = map(additions.method, grids[-1].axes["method"])
            taken |= {*family, *(f"options.{key}" for each in methods for key in each.options)}
    # If the command line chooses other families, say, the study's keys for its own lapse.
    choosers = GROUP_KEYS | {"options": "method"}
    lapsed = tuple(f"{group}." for group, key in choosers.items() if key in command)
    written = (
        key
        for given in layers.values()
        for key, value in given.items()
        if (key in command or not key.startswith(lapsed))
        and not (key.startswith(_OPEN) and is_null(value))
    )
    check_keys(written, taken)
    # A study may leave its files for the user to name.
    if not (grids := [grid for grid in grids if grid.family != "file" or grid.graph["path"]]):
        raise InputError("graph=file needs graph.path, the name of a graph file or a folder.")
    return grids


def _filled(given: Layer, defaults: Layer) -> Layer:
    """A setting for each key of `defaults`, and for no other but options."""
    keys = (key for key in given if key in defaults or key.startswith("options."))
    kept = {key: given[key] for key in keys if key not in GROUP_KEYS.values()}
    return interpolate(stack(defaults, kept))


def _describe(grids: list[Grid]) -> dict[str, Any]:
    """What all grids share, and under `grids` what each has of its own."""
    names = Counter(grid.name for grid in grids)
    titles = (g.name if names[g.name] == 1 else f"{g.name} {g.choice}".strip() for g in grids)
    described = dict(zip(titles, map(Grid.as_study, grids), strict=True))
    first, *others = described.values()
    shared = {key: first[key] for key in first if all(first[key] == o.get(key) for o in others)}
    own = {
        name: {key: grid[key] for key in grid if key not in shared}
        for name, grid in described.items()
    }
    return shared | {"grids": own if others else None}
