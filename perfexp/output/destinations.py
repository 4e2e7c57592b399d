"""Files that a command is about to write: checked before the work, and replaced only when whole."""

import os
import shutil
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from perfexp.errors import InputError
from perfexp.output.files import replacing


def check_destination(name: str, suffixes: tuple[str, ...], *sources: str | None) -> Path:
    """`sources` are the files that the command reads, which it must not replace."""
    path = Path(name).expanduser() if name.startswith("~/") else Path(name)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{name}: the name must end in one of {', '.join(suffixes)}.")
    folder = path.resolve().parent
    if not folder.is_dir():
        raise InputError(f"{name}: the folder {path.parent} does not exist.")
    if path.exists() and not path.is_file():
        raise InputError(f"{name} is not a regular file. Choose another name.")
    if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise InputError(f"{name}: you may not write there. Choose another place.")
    inputs = [Path(source) for source in sources if source]
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{name} is one of the files to be read. Choose another name.")
    return path


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """An open file that becomes `path`, or what `path` links to, if the block succeeds."""
    target = path.resolve()
    try:
        with _tidy_on_sigterm(), replacing(target) as temporary, temporary.open("wb") as file:
            if target.exists():
                shutil.copymode(target, temporary)
            yield file
    except OSError as error:
        raise OSError(f"{path} was not written: {error.strerror or error}.") from error


@contextmanager
def _tidy_on_sigterm() -> Iterator[None]:
    """A batch system ends a job this way, which would leave the temporary file behind."""
    with ExitStack() as stack:
        with suppress(ValueError):  # only the main thread may handle signals
            previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
            stack.callback(signal.signal, signal.SIGTERM, previous)
        yield
