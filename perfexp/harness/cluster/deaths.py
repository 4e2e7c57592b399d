"""How workers end: with their driver, and otherwise for a cause that is told only on evidence.

A user's compiled function may hold Python's lock for hours, and then no thread of its worker can
act. So all this is left to the system and to the nanny, the process that Dask starts a worker from.
"""

import ctypes
import fcntl
import multiprocessing
import os
import signal
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from distributed import Nanny, Status

TOPICS = _EXITS, _MEMORY, _SCHEDULER = "perfexp-exits", "worker-restart-memory", "scheduler"
NANNY_INTERNALS = "_on_worker_exit_sync", "worker_address"
UNKNOWN_CAUSE = "Its worker vanished. The worker's log, or the queue's, may say why."


def end_with_nanny() -> None:
    """Runs on a worker. A local worker's nanny is a part of the driver.

    When the nanny's end of their pipe closes, the system sends SIGIO, and C's `_exit` handles it.
    """
    if nanny := multiprocessing.parent_process():
        libc = ctypes.CDLL(None)
        libc.signal(signal.SIGIO, libc._exit)
        with suppress(OSError):  # then Dask's own thread ends the worker, once it can
            fcntl.fcntl(nanny.sentinel, fcntl.F_SETOWN, os.getpid())
            fcntl.fcntl(nanny.sentinel, fcntl.F_SETFL, os.O_ASYNC)


def dask_setup(nanny: Any) -> None:
    """Dask calls this in each nanny of the clusters that we start."""
    restart = nanny._on_worker_exit_sync

    def report_and_restart(code: int) -> None:
        if nanny.status == Status.running:
            nanny.log_event(_EXITS, {"worker": nanny.worker_address, "code": code})
        restart(code)

    nanny._on_worker_exit_sync = report_and_restart
    nanny.loop.add_callback(_close_with_scheduler, nanny)


async def _close_with_scheduler(nanny: Nanny) -> None:
    with suppress(OSError):
        connection = await nanny.rpc.connect(nanny.scheduler_addr)
        await connection.read()  # nothing comes but its end
    await nanny.close(timeout=1)


def cause_of_death(worker: str, events: Iterable[dict[str, Any]]) -> str | None:
    """By the first event of `TOPICS` about this worker, since the others follow from that one."""
    for event in events:
        if event.get("action") == "worker-ttl-timed-out" and worker in event["workers"]:
            return (
                f"Its worker gave no sign of life for {event['ttl']:.0f} s. A compiled function "
                "that runs so long must release Python's lock: in numba, with nogil=True."
            )
        if event.get("worker") == worker and "rss" in event:
            held = f"{event['rss'] / 1e6:,.0f} MB"
            return f"Its worker ran out of memory, at {held}. Raise cluster.memory."
        if event.get("worker") == worker and "code" in event:
            return _ending(event["code"])
    return None


def _ending(code: int) -> str:
    if code >= 0:
        return f"Its worker exited with code {code}. Look for a call of exit in the code it ran."
    hint = (
        "Look for a fault in the compiled code that it ran."
        if -code in (signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT, signal.SIGFPE, signal.SIGILL)
        else "That comes from outside: the system's or the queue's log says if it was for a limit."
    )
    return f"Its worker was ended by signal {-code} ({signal.strsignal(-code)}). {hint}"
