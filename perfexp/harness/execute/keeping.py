"""A worker keeps a cell's sampler from batch to batch, since its tables may take a minute to make.

No message tells a worker that a cell has ended, and a driver that was killed could send none. So
a sampler is let go once it has been idle for a while, or sooner if memory is short.
"""

import pickle
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import psutil
from distributed import get_worker

from perfexp.harness.cluster.attempts import announce
from perfexp.harness.execute.batches import CellSampler

# It waits this many times its set-up, so that making it again adds little to a longer wait.
_SET_UPS_TO_WAIT, _LEAST_SECONDS_TO_WAIT = 3, 5.0
_SHARE_OF_MEMORY = 1 / 3  # past this, another cell's set-up first frees the idle samplers


class Parcel(NamedTuple):
    """A sampler as it travels. A plan leaves out whatever it can make again."""

    key: str
    pickled: bytes


@dataclass
class _Kept:
    sampler: CellSampler | None = None
    users: int = 0
    idle_since: float = field(default_factory=time.monotonic)
    opening: threading.Lock = field(default_factory=threading.Lock)


_kept: dict[str, _Kept] = {}
_lock = threading.Lock()


def pack(sampler: CellSampler) -> Parcel:
    """The worker that made it keeps it too."""
    parcel = Parcel(uuid.uuid4().hex, pickle.dumps(sampler))
    with _using(parcel.key) as kept:
        kept.sampler = sampler
    return parcel


@contextmanager
def opened(parcel: Parcel) -> Iterator[CellSampler]:
    with _using(parcel.key) as kept:
        with kept.opening:
            if kept.sampler is None:
                make_room()
                kept.sampler = pickle.loads(parcel.pickled)
                announce(f"setting up {kept.sampler.cell.describe()}")
                kept.sampler.sampler.compile()  # here, so that one thread makes its tables
        yield kept.sampler


def make_room() -> None:
    if _kept and psutil.Process().memory_info().rss > _SHARE_OF_MEMORY * _memory_limit():
        with _lock:
            for key in [key for key, kept in _kept.items() if not kept.users]:
                del _kept[key]


def _memory_limit() -> int:
    return int(get_worker().memory_manager.memory_limit or psutil.virtual_memory().total)


@contextmanager
def _using(key: str) -> Iterator[_Kept]:
    with _lock:
        if key not in _kept:
            _kept[key] = _Kept()
            threading.Thread(target=_free_when_idle, args=[key], daemon=True).start()
        kept = _kept[key]
        kept.users += 1
    try:
        yield kept
    finally:
        with _lock:
            kept.users, kept.idle_since = kept.users - 1, time.monotonic()


def _free_when_idle(key: str) -> None:
    while key in _kept:
        time.sleep(1)
        with _lock:
            if key in _kept and _is_stale(_kept[key]):
                del _kept[key]


def _is_stale(kept: _Kept) -> bool:
    set_up = (kept.sampler and kept.sampler.setup.setup_seconds) or 0
    patience = max(_SET_UPS_TO_WAIT * set_up, _LEAST_SECONDS_TO_WAIT)
    return not kept.users and time.monotonic() - kept.idle_since > patience
