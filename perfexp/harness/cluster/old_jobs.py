"""Finding a directory's jobs again, also after their driver was killed.

Their name is noted in the directory before the first is submitted, and so is each further server
as soon as it has taken one.
"""

import json
import re
import time
import warnings
from pathlib import Path

from perfexp.errors import InputWarning
from perfexp.harness.cluster.queue_commands import QUEUES, Queue, QueueError
from perfexp.output.files import replacing

_NOTE = ".jobs.json"
_SECONDS_BEFORE_LISTINGS = (0, 0, 1, 3)  # a queue may list a cancelled job for a moment longer


def noted_queues(directory: Path) -> list[Queue]:
    """Those in which jobs may be left. A copy of a directory has another inode, and so none."""
    try:
        return [
            QUEUES[row["kind"]](row["name"], row["cluster"])
            for row in json.loads((directory / _NOTE).read_bytes())
            if row["inode"] == directory.stat().st_ino
            and re.fullmatch(r"perfexp-[0-9a-f]{7}", row["name"])
        ]
    except (OSError, ValueError, TypeError, KeyError):
        return []


def note_queue(directory: Path, queue: Queue) -> None:
    if queue not in (noted := noted_queues(directory)):
        _write_note(directory, [*noted, queue])


def cancel_jobs(directory: Path) -> int:
    """Returns how many there were. Call it only with the directory's lock."""
    cancelled, left = 0, []
    for queue in (noted := noted_queues(directory)):
        try:
            cancelled += _cancel(queue)
        except QueueError as error:
            left.append(queue)
            message = (
                f"Jobs named {queue.name} may be left in {queue.server or 'the queue'}: {error}. "
                f"Cancel them with {queue.canceller}, or run this command again where that works."
            )
            warnings.warn(message, InputWarning, stacklevel=1)
    if left != noted:
        _write_note(directory, left)
    return cancelled


def _cancel(queue: Queue) -> int:
    cancelled: set[str] = set()
    for pause in _SECONDS_BEFORE_LISTINGS:
        time.sleep(pause)
        if not (jobs := queue.jobs()):
            return len(cancelled)
        queue.cancel(jobs)
        cancelled.update(job.id for job in jobs)
    raise QueueError(f"it still lists them after {queue.canceller}")


def _write_note(directory: Path, queues: list[Queue]) -> None:
    if not queues:
        (directory / _NOTE).unlink(missing_ok=True)
        return
    kinds, inode = {class_: kind for kind, class_ in QUEUES.items()}, directory.stat().st_ino
    rows = [
        {"kind": kinds[type(queue)], "cluster": queue.server, "name": queue.name, "inode": inode}
        for queue in queues
    ]
    with replacing(directory / _NOTE) as temporary:
        temporary.write_text(json.dumps(rows), encoding="utf-8")
