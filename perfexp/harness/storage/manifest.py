"""manifest.json: how a directory came to be."""

import json
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from perfexp.errors import InputError
from perfexp.harness.storage import environment
from perfexp.harness.storage.parquet import DamagedError
from perfexp.harness.storage.schemas import FORMAT_VERSION, check_format
from perfexp.output.files import replacing

NAME = "manifest.json"

Manifest = dict[str, Any]


def read_manifest(directory: Path) -> Manifest:
    """Raises DamagedError if the directory is a sweep's, but its manifest is lost."""
    path = directory / NAME
    try:
        manifest = json.loads(path.read_bytes())
        version = int(manifest["format_version"])
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        if (directory / "points.parquet").exists() and (directory / "cells.parquet").exists():
            raise DamagedError(path, "is missing or damaged") from None
        raise InputError(
            f"{directory} is not the directory of a sweep: it has no {NAME} from perfexp."
        ) from None
    check_format(version, directory)
    return dict(manifest)


def write_manifest(directory: Path, manifest: Manifest) -> None:
    with replacing(directory / NAME) as temporary:
        temporary.write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")


def with_command(
    manifest: Manifest, command: list[str], config: dict[str, Any], stream_version: int
) -> Manifest:
    """The top level describes the latest command, and `history` all of them."""
    entry = {
        "command": command,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "git_commit": environment.perfexp_commit(),
        "working_directory_commit": environment.commit_of(Path()),
        "versions": environment.versions(),
        "config": config,
    }
    return {
        "format_version": FORMAT_VERSION,
        "stream_version": stream_version,
        **entry,
        "code": manifest.get("code", {}),
        "workers": manifest.get("workers", []),
        "history": [*manifest.get("history", []), entry],
    }


def add_workers(manifest: Manifest, workers: list[dict[str, Any]]) -> None:
    """Workers that are alike, on one host, share an entry."""
    for worker in workers:
        if worker not in manifest["workers"]:
            manifest["workers"].append(worker)
