"""A job's script. Later lines win: the site's come first, then ours, then the user's.

A site's settings are those that it keeps for dask-jobqueue. We do not import that library, which
makes Ctrl-C end the process as a success, and so can be imported only in the main thread.
"""

import math
import os
import re
import shlex
import sys
from pathlib import Path
from typing import Any

import dask
from dask.utils import parse_bytes, parse_timedelta

from perfexp.errors import InputError
from perfexp.harness.cluster import deaths, network
from perfexp.harness.cluster.queue_commands import QUEUES
from perfexp.harness.config.cluster_config import ClusterConfig, walltime_seconds

WORKER_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.worker.http.routes": [],  # anyone on the machine could read them
    # A worker has nothing to spill, and a paused one would wait for ever.
    **{f"distributed.worker.memory.{step}": False for step in ("target", "spill", "pause")},
}

_SECONDS_TO_CONNECT = 60
_SHARE_OF_WALLTIME = 0.9
_STAGGER = 0.05  # of the lifetime, so that workers do not all leave at once

_MARKERS = {"slurm": "#SBATCH", "pbs": "#PBS", "sge": "#$", "lsf": "#BSUB"}
# Lines, each of which is left out if it lacks a value.
_HEADERS = {
    "slurm": "-p {queue}|-A {account}|-n 1|-c 1|--mem={memory}|-t {time}|--open-mode=append",
    "pbs": "-q {queue}|-A {account}|-l {resources}|-l walltime={time}",
    # SGE would otherwise use its queue's shell, which is often csh.
    "sge": "-q {queue}|-P {account}|-l {resources}|-l h_rt={time}|-cwd|-j y|-S /bin/bash",
    # -M is only a limit, and `rusage` reserves.
    "lsf": '-q {queue}|-P "{account}"|-n 1|-M {memory}B|-R "rusage[mem={reserved}B]"|-W {time}',
}
_ONE_SETTING = re.compile(r"(-[qpAPtWMn] |-l (?:walltime|h_rt|select)=) *[^\s,]+")


def example_job(config: ClusterConfig, directory: Path) -> str:
    """A command and its script. What is known only once the sweep runs is in capitals."""
    name = "perfexp-ID"
    script = job_script(config, "ADDRESS", directory.absolute() / "logs" / f"{name}-0.log")
    try:
        command = shlex.join(QUEUES[config.kind](name).submission(script))
    except ValueError as error:
        raise InputError(f"A line of cluster.directives cannot be read: {error}.") from None
    return f"Each job is submitted by\n  {command}\nwith this script:\n\n{script}"


def job_script(config: ClusterConfig, scheduler: str, log: Path) -> str:
    """The worker is named after its `log`, which is in a folder of the sweep's directory."""
    worker = [shlex.quote(sys.executable), "-m", "distributed.cli.dask_worker", scheduler]
    worker += _site(config, "worker-extra-args", "extra") or []
    flags = _flags(config, log.parent.parent) | {"--name": log.stem}
    worker += [f"{flag} {shlex.quote(str(value))}" for flag, value in flags.items() if value]
    lines = [
        _site(config, "shebang") or "#!/usr/bin/env bash",
        *_header(config, log.with_name("queue.log")),
        f"exec >> {shlex.quote(str(log))} 2>&1",
        'echo "On $(hostname)"',
        *(f"export DASK_{k.upper().replace('.', '__')}='{v}'" for k, v in WORKER_SETTINGS.items()),
        *(_site(config, "job-script-prologue", "env-extra") or []),
        *config.prologue,
    ]
    if scratch := _site(config, "local-directory"):
        worker += ["--local-directory", scratch]  # unquoted, since it is often $TMPDIR
    return "\n".join([*lines, " ".join(map(str, [*worker, "--no-dashboard"])), ""])


def _site(config: ClusterConfig, *names: str) -> Any:
    """The first of these settings that the site has. Further names are mostly older ones."""
    found = (dask.config.get(f"jobqueue.{config.kind}.{name}", None) for name in names)
    return next(filter(None, found), None)


def _header(config: ClusterConfig, queues_log: Path) -> list[str]:
    sites = _site(config, "job-extra-directives", "job-extra") or []
    others = " ".join([*sites, *config.directives])
    values, marker = _values(config), _MARKERS[config.kind]
    # LSF refuses a job that reserves memory twice.
    values["reserved"] = None if re.search(r"rusage\[[^]]*\bmem", others) else values["memory"]
    skipped = _site(config, "job-directives-skip", "header-skip") or []
    ours = [
        line.format(**values)
        for line in _HEADERS[config.kind].split("|")
        if all(values[name] for name in re.findall(r"{(\w+)}", line))
    ]
    ours = [line for line in ours if not any(sign in f"{marker} {line}" for sign in skipped)]
    # No quoting of a path works in all four headers.
    log = queues_log if re.fullmatch(r"[\w./+-]+", str(queues_log), re.ASCII) else "/dev/null"
    lines = [*sites, *ours, f"-o {log}", f"-e {log}", *config.directives]
    if per_core := re.search(r"--mem-per-\w+", others):  # SLURM takes only one of the two
        lines = [line.replace("--mem=", f"{per_core[0]}=") for line in lines]
    return [f"{marker} {line}" for line in _without_overridden(lines)]


def _without_overridden(lines: list[str]) -> list[str]:
    """Queues differ on an option that comes twice: SGE, for one, adds both queues to a list."""
    options = [found and found[1] for found in map(_ONE_SETTING.fullmatch, lines)]
    return [line for i, line in enumerate(lines) if (options[i] or "") not in options[i + 1 :]]


def _values(config: ClusterConfig) -> dict[str, str | None]:
    minutes, seconds = divmod(walltime_seconds(config.walltime), 60)
    amount = config.memory or _site(config, "mem")
    memory = f"{math.ceil(parse_bytes(amount) / 2**20)}M" if amount else _site(config, "job-mem")
    resources, account = _site(config, "resource-spec"), _site(config, "account", "project")
    if config.kind == "pbs":
        account = account or os.environ.get("PBS_ACCOUNT")
        if config.memory or not resources:
            resources = "select=1:ncpus=1" + f":mem={memory}B" * bool(memory)
    return {
        "queue": config.queue or _site(config, "queue"),
        "account": config.account or account,
        "memory": memory,
        "resources": resources,
        "time": f"{minutes // 60:02}:{minutes % 60:02}" + f":{seconds:02}" * (config.kind != "lsf"),
    }


def _flags(config: ClusterConfig, directory: Path) -> dict[str, Any]:
    walltime = walltime_seconds(config.walltime)
    lifetime = parse_timedelta(config.lifetime or _SHARE_OF_WALLTIME * walltime)
    if lifetime * (1 + _STAGGER) > walltime:
        raise InputError("cluster.lifetime must be at most 95% of cluster.walltime.")
    certificate, key = network.key_files(directory) if config.tls else (None, None)
    ports = (config.worker_ports or "").replace("-", ":")
    return {
        "--nthreads": 1,
        "--memory-limit": config.memory or "0",
        "--lifetime": f"{max(lifetime, 1):.0f}s",
        "--lifetime-stagger": f"{lifetime * _STAGGER:.0f}s",
        "--death-timeout": _site(config, "death-timeout") or _SECONDS_TO_CONNECT,
        # Without one, it uses its route to the scheduler.
        "--interface": config.worker_interface or _site(config, "interface"),
        "--worker-port": ports,
        "--nanny-port": ports,
        "--dashboard-address": "127.0.0.1:0",
        "--preload-nanny": deaths.__name__,
        "--tls-ca-file": certificate,
        "--tls-cert": certificate,
        "--tls-key": key,
    }
