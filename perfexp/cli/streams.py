"""Standard output and error, when whoever read them has gone."""

import errno
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any

from perfexp.text.cells import printable


class _Stream:
    """Drops its text once its terminal has hung up, or once its pipe is closed.

    If `closing_stops`, a closed pipe first raises BrokenPipeError. `shown` is applied to all text.
    """

    def __init__(self, stream: Any, *, closing_stops: bool, shown: Callable[[str], str] = str):
        self._stream, self._closing_stops = stream, closing_stops
        self._was_terminal, self._shown = stream.isatty(), shown

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._guarded(self._stream.write, self._shown(text))
        return len(text)

    def flush(self) -> None:
        self._guarded(self._stream.flush)

    def _guarded(self, action: Callable[..., Any], *arguments: Any) -> None:
        try:
            action(*arguments)
        except OSError as error:
            closed = isinstance(error, BrokenPipeError)
            if not (closed or (error.errno == errno.EIO and self._was_terminal)):
                raise
            with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())  # Python flushes again at exit
            if closed and self._closing_stops:
                raise


@contextmanager
def guarded_streams() -> Iterator[None]:
    """A command whose results go unread still ends with its true status.

    One whose progress goes into a closed pipe is stopped, as a shell's user expects.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # some locales have no Δ
    # Python has None for a stream that was closed from the start.
    out: Any = _Stream(sys.stdout or io.StringIO(), closing_stops=False, shown=printable)
    err: Any = _Stream(sys.stderr or io.StringIO(), closing_stops=True)
    with redirect_stdout(out), redirect_stderr(err):
        yield
