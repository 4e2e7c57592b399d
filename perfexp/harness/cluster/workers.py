"""The driver's view of a cluster's workers, and telling a faulty machine from a faulty task."""

import time
import warnings
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import urlsplit

from distributed import Client

from perfexp.errors import InputWarning

LOST_SCHEDULER = (
    "Lost the connection to the scheduler. The finished runs are stored: "
    "run the same command to go on."
)

_SECONDS_BETWEEN_LOOKS = 1
_FAULTS_OF_A_BAD_HOST = 3

Failures = dict[str, str]  # of one task: the reason, by host


class Connection(NamedTuple):
    """What every kind of cluster looks like to the driver."""

    client: Client
    expected_workers: int
    hint: str = ""  # for a user who sees no worker arrive
    # Called often, with the number of tasks and whether they advance. Says what workers wait for.
    tend: Callable[[int, bool], str] = lambda *_: ""


class Workers:
    def __init__(self, client: Client):
        self.threads: dict[str, int] = {}  # by address
        self.hosts: set[str] = set()
        self._client, self._next_look = client, 0.0
        self._faults: Counter[str] = Counter()  # by host, since a task last succeeded there
        self._bad: set[str] = set()

    def look_if_due(self) -> bool:
        if time.monotonic() < self._next_look:
            return False
        try:
            if self._client.status != "running":
                raise OSError
            self.threads = dict(self._client.nthreads(callback_timeout=120))
        except (OSError, AttributeError):  # the second is from a client that is reconnecting
            raise ConnectionError(LOST_SCHEDULER) from None
        self.hosts = set(map(host_of, self.threads))
        self._next_look = time.monotonic() + _SECONDS_BETWEEN_LOOKS
        return True

    def hosts_for(self, failures: Failures) -> set[str]:
        """Where to run a task. Empty means anywhere."""
        return self.hosts - self._bad - failures.keys() if failures or self._bad else set()

    def succeeded(self, worker: str, failures: Failures) -> None:
        for host in failures.keys() - self._bad:
            self._faults[host] += 1
            if self._faults[host] >= _FAULTS_OF_A_BAD_HOST and self.hosts - {host} - self._bad:
                self._bad.add(host)
                message = f"Tasks fail on {host} that run elsewhere, so it gets no more: "
                warnings.warn(message + failures[host], InputWarning, stacklevel=1)
        self._faults.pop(host_of(worker), None)


def host_of(worker: str) -> str:
    return str(urlsplit(worker).hostname)
