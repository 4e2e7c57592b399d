"""One writer per directory.

The system frees a dead process's flock. Some cluster file systems have no flock, or one that
other machines cannot see, so the holder also signs the file and touches it every few seconds.
Clocks may differ, so a file that looks old is watched for a while before its holder counts as dead.

Only a command that ends well empties the file, which thus tells of one that was cut short.
"""

import fcntl
import json
import os
import platform
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from perfexp.errors import InputError

NAME = ".lock"
SECONDS_TO_PRESUME_DEAD = 30

_SECONDS_BETWEEN_BEATS = 3
_SECONDS_TO_WATCH = 10
_SECONDS_TO_GLANCE = 4  # for a reader, whose mistake costs nothing
_SIGNATURE_BYTES = 4000
_LONGEST_OUTLOOK = 600  # characters, of at most six bytes each


class Lock:
    def __init__(self, descriptor: int):
        self._descriptor = descriptor
        me = psutil.Process()
        self._me = {"host": platform.node(), "pid": me.pid, "born": me.create_time()}
        self._signed = b""

    def sign(self, workers: int = 0, outlook: str = "") -> None:
        """`outlook` is the time left, or what the sweep waits for."""
        facts = self._me | {"workers": workers, "outlook": outlook[:_LONGEST_OUTLOOK]}
        text = json.dumps(facts, ensure_ascii=False).encode(errors="replace")
        if text != self._signed:
            # Padded, so that signing again overwrites all of it, and needs no room on the disk.
            os.pwrite(self._descriptor, text.ljust(_SIGNATURE_BYTES), 0)
            self._signed = text


def holder(directory: Path, patience: float = _SECONDS_TO_GLANCE) -> dict[str, Any] | None:
    """The signature of the live process that writes here, if any."""
    path = directory / NAME
    try:
        signature = {"outlook": ""} | json.loads(path.read_bytes())
        if signature["host"] == platform.node():
            process = psutil.Process(signature["pid"])
            if process.status() == psutil.STATUS_ZOMBIE:
                return None
            # If not, the number was reused, or else the clock was set.
            surely = abs(process.create_time() - signature["born"]) < 2
        else:
            surely = abs(time.time() - _touched(path)) < SECONDS_TO_PRESUME_DEAD
        return signature if surely or _beats(path, patience) else None
    except (OSError, ValueError, KeyError, TypeError, psutil.Error):
        return None


def _beats(path: Path, patience: float) -> bool:
    before, deadline = _touched(path), time.monotonic() + patience
    while time.monotonic() < deadline:
        time.sleep(0.2)
        if _touched(path) != before:
            return True
    return False


def _touched(path: Path) -> float:
    with path.open("rb") as file:  # only opening it makes NFS ask its server
        return os.fstat(file.fileno()).st_mtime


def was_cut_short(directory: Path) -> bool:
    """Whether the last command to write here was, given that it has no holder now."""
    return (directory / NAME).exists() and (directory / NAME).stat().st_size > 0


@contextmanager
def locked(directory: Path) -> Iterator[Lock]:
    with os.fdopen(os.open(directory / NAME, os.O_RDWR | os.O_CREAT, 0o666), "rb+") as file:
        _acquire(directory, file.fileno())
        before, cut_short = was_cut_short(directory), True
        try:
            (lock := Lock(file.fileno())).sign()
            with _heartbeat(file.fileno()):
                yield lock
            cut_short = False
        except InputError:  # a refusal leaves the directory as finished as it was
            cut_short = before
            raise
        finally:
            file.truncate(1 if cut_short else 0)  # one byte is nobody's signature


def _acquire(directory: Path, descriptor: int) -> None:
    other = holder(directory, _SECONDS_TO_WATCH)
    taken = far = other is not None and other["host"] != platform.node()
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # it is held, or the file system has no flock
        taken = isinstance(error, BlockingIOError) or other is not None
    if taken:
        who = f" (process {other['pid']} on {other['host']})" if other else ""
        wait = f" If it has just died, try again in {SECONDS_TO_PRESUME_DEAD} s." if far else ""
        raise InputError(
            f"{directory} is locked by another perfexp that is still running{who}. "
            f"Wait for it, stop it, or choose another directory.{wait}"
        )


@contextmanager
def _heartbeat(descriptor: int) -> Iterator[None]:
    stopping = threading.Event()

    def beat() -> None:
        while not stopping.wait(_SECONDS_BETWEEN_BEATS):
            with suppress(OSError):
                os.utime(descriptor)

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
