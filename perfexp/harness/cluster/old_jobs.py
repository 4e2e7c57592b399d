"""Finding a directory's jobs again, also after their driver was killed.

All jobs of a driver share a name, which is noted in the directory before the first is submitted.
Ids would not do: queues reuse them, and a kill can come between a submission and its note.
"""

import json
import re
import secrets
import time
import warnings
from pathlib import Path
from typing import NamedTuple

from perfexp.errors import InputWarning
from perfexp.harness.cluster.queue_commands import COMMANDS, Commands, QueueError
from perfexp.output.files import replacing

_NOTE = ".jobs.json"
_SECONDS_AFTER_CANCELLING = (0, 1, 3)  # a queue may list a job for a moment longer


class JobName(NamedTuple):
    kind: str
    cluster: str | None
    name: str
    inode: int  # of the directory, so that a copy of it leaves the original's jobs alone

    @property
    def commands(self) -> Commands:
        return COMMANDS[self.kind](self.cluster)


def name_jobs(directory: Path, kind: str, cluster: str | None) -> JobName:
    name = f"perfexp-{secrets.token_hex(4)[:7]}"  # PBS allows 15 characters
    fresh = JobName(kind, cluster, name, directory.stat().st_ino)
    _note(directory, [*noted_names(directory), fresh])
    return fresh


def noted_names(directory: Path) -> list[JobName]:
    """Those under which jobs may still be in a queue."""
    try:
        return [
            noted
            for noted in (JobName(**row) for row in json.loads((directory / _NOTE).read_bytes()))
            if noted.kind in COMMANDS
            and noted.inode == directory.stat().st_ino
            and re.fullmatch(r"perfexp-[0-9a-f]{7}", noted.name)
        ]
    except (OSError, ValueError, TypeError):
        return []


def cancel_jobs(directory: Path) -> int:
    """Returns how many there were. Call it only with the directory's lock."""
    cancelled, left = 0, []
    for noted in (names := noted_names(directory)):
        try:
            cancelled += _cancel(noted)
        except QueueError as error:
            left.append(noted)
            message = (
                f"Jobs named {noted.name} may be left in the queue: {error}. Cancel them with "
                f"{noted.commands.canceller}, or run this command again where that works."
            )
            warnings.warn(message, InputWarning, stacklevel=1)
    if left != names:
        _note(directory, left)
    return cancelled


def _cancel(noted: JobName) -> int:
    commands = noted.commands
    cancelled: set[str] = set()

    def ours() -> list[str]:
        return [job.id for job in commands.jobs() if job.name == noted.name]

    for pause in _SECONDS_AFTER_CANCELLING:
        if not (ids := ours()):
            return len(cancelled)
        commands.cancel(ids)
        cancelled.update(ids)
        time.sleep(pause)
    raise QueueError(f"it still lists them after {commands.canceller}")


def _note(directory: Path, names: list[JobName]) -> None:
    if not names:
        (directory / _NOTE).unlink(missing_ok=True)
        return
    with replacing(directory / _NOTE) as temporary:
        temporary.write_text(json.dumps([noted._asdict() for noted in names]), encoding="utf-8")
