"""A cache of compiled code that is never stale, and whose failures cost only time.

numba's own cache misses an edit to a callee in another file, and fails on a read-only install, a
full disk or a torn file. Here a file is named by its kernel's fingerprint, and has a checksum.
"""

import hashlib
import multiprocessing
import os
import stat
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO

from perfexp.output.files import replacing

_PATIENCE = 60.0  # seconds to wait for another process to compile a kernel, before we do too
_JOB_VARIABLES = {"SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID", "SGE_TASK_ID"}  # a pipe there is a log


class Entry:
    """The place of one compiled kernel."""

    def __init__(self, kernel: str, fingerprint: str) -> None:
        self.kernel, folder = kernel, _cache_folder()
        self.path = folder and folder / f"{kernel}-{fingerprint}.code"

    def read(self) -> bytes | None:
        with suppress(OSError):
            content = self.path.read_bytes() if self.path else b""
            if content[:32] == hashlib.sha256(content[32:]).digest():
                return content[32:]
        return None

    def write(self, code: bytes) -> None:
        if self.path:
            with suppress(OSError):
                with replacing(self.path) as temporary:
                    temporary.write_bytes(hashlib.sha256(code).digest() + code)
                self.path.with_suffix(".lock").unlink()

    @contextmanager
    def read_or_claim(self) -> Iterator[bytes | None]:
        """The code, or else None and the turn to compile it, for which others wait a while."""
        with ExitStack() as stack:
            if (code := self.read()) is None and self.path:
                with suppress(OSError, ImportError):  # the disk may be full, or have no locks
                    self.path.parent.mkdir(0o700, parents=True, exist_ok=True)  # if it was cleared
                    self._wait_for(stack.enter_context(self.path.with_suffix(".lock").open("ab")))
                code = self.read()
            if code is None:
                announce("compiling{}. This takes some seconds, the first time only.", self.kernel)
            yield code

    def _wait_for(self, lock: IO[bytes]) -> None:
        import fcntl

        deadline = time.monotonic() + _PATIENCE
        while time.monotonic() < deadline:
            with suppress(BlockingIOError):
                return fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            announce("waiting a minute at most while another process compiles{}.", self.kernel)
            time.sleep(0.05)
        return None


def announce(news: str, kernel: str) -> None:
    """A log hears of each kernel. A terminal hears once, and not from the workers of a sweep."""
    with suppress(OSError, ValueError, AttributeError):  # standard error may be anything, or gone
        if sys.stderr.isatty():
            if not multiprocessing.parent_process():
                _say_once(news.format(""))
        elif _JOB_VARIABLES & {*os.environ} or stat.S_ISREG(os.fstat(sys.stderr.fileno()).st_mode):
            _say_once(news.format(kernel.replace("perfexp.", " ")))


@cache
def _say_once(news: str) -> None:
    print(f"perfexp: {news}", file=sys.stderr, flush=True)


@cache
def _cache_folder() -> Path | None:
    user = os.getuid() if hasattr(os, "getuid") else 0  # on Windows every file has the owner 0
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for folder in (
        Path(os.environ.get("NUMBA_CACHE_DIR") or home, "perfexp"),
        Path(tempfile.gettempdir(), f"perfexp-{user}"),
    ):
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so a folder that someone else owns will not do.
            if folder.stat().st_uid == user:
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None
