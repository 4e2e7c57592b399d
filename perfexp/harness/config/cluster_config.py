"""The keys of the `cluster` group, checked."""

import re
from dataclasses import dataclass, field
from typing import Any

from dask.utils import parse_bytes, parse_timedelta

from perfexp.errors import InputError, whole_number
from perfexp.harness.config.values import (
    Layer,
    Text,
    is_null,
    single_text,
    single_value,
    truth,
    unquote,
)

MAX_WORKERS = 10_000

_LAST_PORT = 65_535


@dataclass(frozen=True)
class ClusterConfig:
    """conf/ says which kind takes which keys, and what they mean."""

    kind: str
    workers: int | None = None
    memory: str | None = None
    dashboard: bool = False
    interface: str | None = None
    queue: str | None = None
    account: str | None = None
    walltime: str = "01:00:00"
    lifetime: str | None = None
    adapt: bool = False
    tls: bool = True
    directives: list[str] = field(default_factory=list)
    prologue: list[str] = field(default_factory=list)
    address: str | None = None
    tls_ca: str | None = None
    tls_cert: str | None = None
    tls_key: str | None = None
    port: int | None = None
    worker_interface: str | None = None
    worker_ports: str | None = None


def cluster_settings(layer: Layer) -> dict[str, Any]:
    """The layer's cluster keys, as arguments for `ClusterConfig`."""
    settings = {
        name: _READERS.get(name, single_text)(key, text)
        for key, text in layer.items()
        if (name := key.removeprefix("cluster.")) != key
    }
    if settings["kind"] == "remote" and settings["address"] is None:
        raise InputError("cluster=remote needs cluster.address, such as tcp://127.0.0.1:8786.")
    if settings["kind"] not in ("local", "remote") and settings["workers"] is None:
        raise InputError(
            f"cluster={settings['kind']} needs a number for cluster.workers: the most jobs at "
            "once. With cluster.adapt=true, it submits only as many as there is work for."
        )
    return settings


def walltime_seconds(walltime: str) -> int:
    parts = re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", walltime)
    if parts is None:
        raise InputError(f"cluster.walltime must be HH:MM:SS or D-HH:MM:SS, not {walltime!r}.")
    days, hours, minutes, seconds = (int(part or 0) for part in parts.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def _number(key: str, text: Text) -> int | None:
    most = _LAST_PORT if key == "cluster.port" else MAX_WORKERS
    return None if is_null(text) else whole_number(key, single_value(key, text), 1, most)


def _ports(key: str, text: Text) -> str | None:
    if (ports := single_text(key, text)) is not None:
        ends = re.fullmatch(r"([0-9]+)-([0-9]+)", ports)
        if ends is None or not 0 < int(ends[1]) < int(ends[2]) <= _LAST_PORT:
            raise InputError(f"{key} must be a range of ports, such as 9000-9100, not {ports!r}.")
    return ports


def _walltime(key: str, text: Text) -> str:
    walltime = single_text(key, text) or ""
    if walltime_seconds(walltime) < 60:
        raise InputError(f"{key} must be at least a minute.")
    return walltime


def _amount(key: str, text: Text) -> str | None:
    parse, example = (parse_bytes, "4GB") if key == "cluster.memory" else (parse_timedelta, "50m")
    if (amount := single_text(key, text)) is None:
        return None
    try:
        if amount[-1].isalpha() and parse(amount) > 0:
            return amount
    except (ValueError, KeyError, IndexError, OverflowError):
        pass
    raise InputError(f"{key} must be an amount with its unit, such as {example}, not {amount!r}.")


def _word(key: str, text: Text) -> str | None:
    """A name that goes into a job script, where nothing else could be quoted portably."""
    word = single_text(key, text)
    if word is not None and not re.fullmatch(r"\w[\w.@:/+,-]*", word):
        raise InputError(f"{key} may hold letters, digits and . @ : / + , - only, not {word!r}.")
    return word


def _lines(key: str, text: Text) -> list[str]:
    if isinstance(text, list):
        return text
    if text is None or is_null(text) or text == "[]":
        return []
    if not text.startswith("[") or not text.endswith("]"):
        return unquote(text).splitlines()
    items = re.findall(r"""(?:'[^']*'|"[^"]*"|[^,])+""", text[1:-1])
    return [unquote(item.strip()) for item in items]


_READERS = {
    "walltime": _walltime,
    "worker_ports": _ports,
    **dict.fromkeys(["workers", "port"], _number),
    **dict.fromkeys(["memory", "lifetime"], _amount),
    **dict.fromkeys(["dashboard", "adapt", "tls"], truth),
    **dict.fromkeys(["interface", "worker_interface", "queue", "account"], _word),
    **dict.fromkeys(["directives", "prologue"], _lines),
}
