"""Sweeps: from a config to cells, to tasks on a cluster, to a directory of tables."""

from importlib.util import find_spec

from perfexp.errors import InputError

if not find_spec("fcntl"):
    raise InputError(
        "Sweeps need the locks and signals of Linux or macOS. On Windows, use WSL for them; "
        "sampling, counting and checking work without it."
    )
