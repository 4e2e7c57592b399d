"""The keys of the `cluster` group, checked."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any

from dask.utils import parse_bytes, parse_timedelta

from perfexp.errors import InputError, read_fields
from perfexp.harness.config.values import Flag, Layer, is_null, number_up_to, single_text, unquote

_MOST_WORKERS, _LAST_PORT = 10_000, 65_535


def walltime_seconds(walltime: str) -> int:
    parts = re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", walltime)
    if parts is None:
        raise InputError(f"cluster.walltime must be HH:MM:SS or D-HH:MM:SS, not {walltime!r}.")
    days, hours, minutes, seconds = (int(part or 0) for part in parts.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def _ports(key: str, setting: Any) -> str | None:
    if (ports := single_text(key, setting)) is not None:
        ends = re.fullmatch(r"([0-9]+)-([0-9]+)", ports)
        if ends is None or not 0 < int(ends[1]) < int(ends[2]) <= _LAST_PORT:
            raise InputError(f"{key} must be a range of ports, such as 9000-9100, not {ports!r}.")
    return ports


def _walltime(key: str, setting: Any) -> str:
    if walltime_seconds(walltime := single_text(key, setting) or "") < 60:
        raise InputError(f"{key} must be at least a minute.")
    return walltime


def _amount(key: str, setting: Any) -> str | None:
    parse, example = (parse_bytes, "4GB") if key == "cluster.memory" else (parse_timedelta, "50m")
    amount = single_text(key, setting)
    with suppress(ValueError, KeyError, IndexError, OverflowError):
        if amount is None or (amount[-1].isalpha() and parse(amount) > 0):
            return amount
    raise InputError(f"{key} must be an amount with its unit, such as {example}, not {amount!r}.")


def _word(key: str, setting: Any) -> str | None:
    """A name that goes into a job script, where nothing else could be quoted portably."""
    word = single_text(key, setting)
    if word is not None and not re.fullmatch(r"\w[\w.@:/+,-]*", word):
        raise InputError(f"{key} may hold letters, digits and . @ : / + , - only, not {word!r}.")
    return word


def _lines(key: str, setting: Any) -> list[str]:
    if isinstance(setting, list) or is_null(setting):
        return [] if is_null(setting) else setting
    if not setting.startswith("[") or not setting.endswith("]"):
        return unquote(setting).splitlines()
    items = re.findall(r"""(?:'[^']*'|"[^"]*"|[^,])+""", setting[1:-1])
    return [unquote(item.strip()) for item in items]


@dataclass(frozen=True)
class ClusterConfig:
    """conf/ says which kind takes which keys, and what they mean."""

    kind: Annotated[str, single_text]
    workers: Annotated[int | None, number_up_to(_MOST_WORKERS)] = None
    memory: Annotated[str | None, _amount] = None
    dashboard: Flag = False
    interface: Annotated[str | None, _word] = None
    queue: Annotated[str | None, _word] = None
    account: Annotated[str | None, _word] = None
    walltime: Annotated[str, _walltime] = "01:00:00"
    lifetime: Annotated[str | None, _amount] = None
    adapt: Flag = False
    tls: Flag = True
    directives: Annotated[Sequence[str], _lines] = ()
    prologue: Annotated[Sequence[str], _lines] = ()
    address: Annotated[str | None, single_text] = None
    tls_ca: Annotated[str | None, single_text] = None
    tls_cert: Annotated[str | None, single_text] = None
    tls_key: Annotated[str | None, single_text] = None
    port: Annotated[int | None, number_up_to(_LAST_PORT)] = None
    worker_interface: Annotated[str | None, _word] = None
    worker_ports: Annotated[str | None, _ports] = None


def cluster_settings(layer: Layer) -> dict[str, Any]:
    """The layer's cluster keys, as arguments for `ClusterConfig`."""
    own = {key.removeprefix("cluster."): layer[key] for key in layer if key.startswith("cluster.")}
    settings = read_fields(ClusterConfig, own, "cluster.")
    if settings["kind"] == "remote" and settings["address"] is None:
        raise InputError("cluster=remote needs cluster.address, such as tcp://127.0.0.1:8786.")
    if settings["kind"] not in ("local", "remote") and settings["workers"] is None:
        raise InputError(
            f"cluster={settings['kind']} needs a number for cluster.workers: the most jobs at "
            "once. With cluster.adapt=true, it submits only as many as there is work for."
        )
    return settings
