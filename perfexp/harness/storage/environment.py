"""The software and hardware on which a sweep ran, with none of the machine's paths."""

import json
import os
import platform
import re
import subprocess
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

from perfexp.version import __version__

_PACKAGES = "numpy numba llvmlite scipy networkx pyarrow pandas dask distributed hydra-core"


def versions() -> dict[str, str]:
    found = {"perfexp": __version__, "python": platform.python_version()}
    for package in _PACKAGES.split():
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def hardware() -> dict[str, Any]:
    return {
        "host": platform.node(),
        "processor": _processor(),
        "cores": os.cpu_count(),
        "memory_bytes": psutil.virtual_memory().total,
        "platform": platform.platform(),
    }


def perfexp_commit() -> str | None:
    """Of the checkout that is running, or the one from which pip installed."""
    package = Path(__file__).parent
    if _said(package, f"git ls-files -- {Path(__file__).name}"):
        return commit_of(package)
    with suppress(metadata.PackageNotFoundError, KeyError, ValueError):
        origin = json.loads(metadata.distribution("perfexp").read_text("direct_url.json") or "")
        return str(origin["vcs_info"]["commit_id"])
    return None


def commit_of(folder: Path) -> str | None:
    """With -dirty at its end if a tracked file has changed since."""
    return _said(folder, "git describe --always --dirty --abbrev=40 --exclude=*") or None


def _said(folder: Path, command: str) -> str:
    with suppress(OSError, subprocess.SubprocessError):
        done = subprocess.run(command.split(), cwd=folder, capture_output=True, timeout=10)
        return done.stdout.decode(errors="replace").strip()
    return ""


def _processor() -> str:
    with suppress(OSError):
        if model := re.search(r"^model name\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.M):
            return model[1]
    on_a_mac = _said(Path(), "sysctl -n machdep.cpu.brand_string")
    return on_a_mac or platform.processor() or platform.machine()
