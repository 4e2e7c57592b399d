"""Starting or reaching the Dask cluster that the config names."""

import asyncio
import logging
import shutil
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Nanny, Security

from perfexp.errors import InputError, InputWarning
from perfexp.harness.cluster import deaths, network
from perfexp.harness.cluster.job_queues import JobQueue
from perfexp.harness.cluster.job_scripts import WORKER_SETTINGS, example_job
from perfexp.harness.cluster.network import LOOPBACK
from perfexp.harness.cluster.queue_commands import QUEUES
from perfexp.harness.cluster.workers import Connection
from perfexp.harness.config.cluster_config import ClusterConfig
from perfexp.harness.interrupts import deaf_children, uninterrupted

_SECONDS_TO_CONNECT = 15
_SECONDS_TO_CLOSE = 2
_NEWEST_DASK_TRIED = "2026.11"
_FILES_PER_JOB, _FILES_PER_LOCAL_WORKER = 5, 26  # sockets, and for a process of ours also pipes
_DASK_SETTINGS = WORKER_SETTINGS | {
    "distributed.scheduler.allowed-failures": 1,  # the pool finds out who was to blame
    "distributed.scheduler.work-stealing-interval": "200ms",
    "distributed.admin.large-graph-warning-threshold": "1TB",
    "distributed.deploy.lost-worker-timeout": "5s",
    # Dask's checks on itself take time from workers that share the driver's cores.
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.scheduler.active-memory-manager.start": False,
}


class _Client(Client):
    """Closed by its stack, also if it never connects, and never by the garbage collector.

    Dask's finalizer runs in any thread and takes the lock under which a new event loop starts.
    In that loop's own thread, it makes the next client or cluster of this process fail.
    """

    def __init__(self, stack: ExitStack, scheduler: Any, **options: Any):
        self._stack = stack
        super().__init__(scheduler, set_as_default=False, **options)

    def start(self, **options: Any) -> None:
        self._stack.callback(self._release)
        super().start(**options)

    def _release(self) -> None:
        with suppress(OSError):  # the scheduler may be gone
            self.close(timeout=_SECONDS_TO_CLOSE)
        self._loop_runner.stop()  # `close` leaves it running after a failure

    def __del__(self) -> None:
        pass


def check_cluster(config: ClusterConfig) -> None:
    """Refuse what cannot work, before the sweep's directory is touched."""
    if config.dashboard and find_spec("bokeh") is None:
        raise InputError("The dashboard needs bokeh: pip install bokeh.")
    if config.kind == "remote":
        for file in config.tls_ca, config.tls_cert, config.tls_key:
            if file is not None and not Path(file).is_file():
                raise InputError(f"There is no TLS file {file}.")
    elif config.kind == "local":
        network.allow_open_files(config.workers or CPU_COUNT, _FILES_PER_LOCAL_WORKER)
    else:
        _check_queue(config)


def _check_queue(config: ClusterConfig) -> None:
    example_job(config, Path())
    naming = ("-J", "--job-name") if config.kind in ("slurm", "lsf") else "-N"
    if any(line.startswith(naming) for line in config.directives):
        message = "The name in cluster.directives is overridden: perfexp finds its jobs by theirs."
        warnings.warn(message, InputWarning, stacklevel=1)
    if config.interface is not None:
        network.address_of(config.interface)
    if shutil.which(command := QUEUES[config.kind].submitter) is None:
        raise InputError(
            f"cluster={config.kind} needs the command {command}, which is not on the PATH. "
            "Run this on a machine from which you submit jobs."
        )
    network.allow_open_files(config.workers or 1, _FILES_PER_JOB)


@contextmanager
def connect(
    config: ClusterConfig, directory: Path, client: Client | None = None
) -> Iterator[Connection]:
    """A user's own `client` takes the place of `config`, and is left as it was."""
    stack = ExitStack()
    try:
        if client is not None:
            yield Connection(client, 1, "scale the client's cluster up")
            return
        _check_internals()
        stack.enter_context(dask.config.set(_DASK_SETTINGS))
        stack.enter_context(_quiet())
        if config.kind == "remote":
            yield _remote(config, stack)
            return
        with uninterrupted(), deaf_children():
            if config.kind == "local":
                connection = _local(config, stack)
            else:
                connection = _job_queue(config, directory, stack)
        if config.dashboard:
            print(f"Dashboard: {connection.client.dashboard_link}", file=sys.stderr)
        yield connection
    except AttributeError as error:
        if not any(kind.__module__.startswith("distributed") for kind in type(error.obj).__mro__):
            raise
        raise _too_new(str(error)) from None
    finally:
        with uninterrupted():
            stack.close()


def _check_internals() -> None:
    """Those that would fail silently, or far from the driver, if they had moved."""
    missing = [key for key in _DASK_SETTINGS if dask.config.get(key, ...) is ...]
    missing += [name for name in deaths.NANNY_INTERNALS if not hasattr(Nanny, name)]
    if missing:
        raise _too_new(f"it has no {missing[0]}")


def _too_new(fault: str) -> InputError:
    return InputError(
        f"Dask {dask.__version__} has moved something that perfexp uses: {fault}. Upgrade "
        f"perfexp, or pip install 'dask[distributed]=={_NEWEST_DASK_TRIED}.*'."
    )


def _local(config: ClusterConfig, stack: ExitStack) -> Connection:
    workers = config.workers or CPU_COUNT
    # Dask restarts a worker that is silent for minutes, but here a dead one is always noticed.
    stack.enter_context(dask.config.set({"distributed.scheduler.worker-ttl": None}))
    cluster = _own_cluster(
        config,
        stack,
        network.fresh_keys() if config.tls else None,
        host=LOOPBACK,
        n_workers=workers,
        threads_per_worker=1,
        memory_limit=config.memory or "auto",
        preload_nanny=[deaths.__name__],
    )
    stack.callback(cluster.sync, _stop_workers, cluster)
    return Connection(
        _Client(stack, cluster), workers, "they may need more cluster.memory to start"
    )


def _own_cluster(
    config: ClusterConfig, stack: ExitStack, keys: Security | None, **options: Any
) -> LocalCluster:
    if not config.dashboard:  # Dask serves HTTP all the same, and without TLS
        stack.enter_context(dask.config.set({"distributed.scheduler.http.routes": []}))
    cluster = LocalCluster(
        security=keys,
        protocol="tls://" if keys else "tcp://",
        dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": config.dashboard},
        silence_logs=logging.CRITICAL,
        **options,
    )
    stack.callback(cluster.close)
    return cluster


async def _stop_workers(cluster: LocalCluster) -> None:
    """At once: a graceful close would wait for runs whose results nobody wants any more."""
    nannies = list(cluster.workers.values())
    await asyncio.gather(*(nanny.close(timeout=1) for nanny in nannies), return_exceptions=True)


def _job_queue(config: ClusterConfig, directory: Path, stack: ExitStack) -> Connection:
    host = network.address_of(config.interface) if config.interface else network.own_address()
    network.check_port(host, config.port or 0)
    keys = stack.enter_context(network.keys_in(directory.absolute())) if config.tls else None
    cluster = _own_cluster(
        config, stack, keys, host=host, scheduler_port=config.port or 0, n_workers=0
    )
    client = _Client(stack, cluster)
    queue = JobQueue(config, directory, cluster)
    stack.callback(queue.close)
    return Connection(client, config.workers or 1, f"jobs log to {queue.logs}", queue.tend)


def _remote(config: ClusterConfig, stack: ExitStack) -> Connection:
    try:
        security = None
        if config.tls_ca or config.tls_cert or config.tls_key:
            security = Security(
                tls_ca_file=config.tls_ca,
                tls_client_cert=config.tls_cert,
                tls_client_key=config.tls_key,
                require_encryption=True,
            )
        client = _Client(stack, config.address, security=security, timeout=_SECONDS_TO_CONNECT)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"Cannot reach a scheduler at {config.address}: {error}. "
            "Check cluster.address, and for tls:// the keys cluster.tls_ca, tls_cert and tls_key."
        ) from None
    if config.workers and len(client.nthreads()) < config.workers:
        print(f"Waiting for {config.workers} workers at {config.address}.", file=sys.stderr)
        client.wait_for_workers(config.workers)
    return Connection(client, 1, f"start some with `dask worker {config.address}`")


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs lost workers at length. The pool deals with them, and reports what matters."""
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="distributed|dask|bokeh")
            yield
    finally:
        logging.disable(logging.NOTSET)
