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
from functools import cache
from typing import NamedTuple
from weakref import WeakValueDictionary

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


_alive: WeakValueDictionary[str, CellSampler] = WeakValueDictionary()  # in use, or kept
_kept: dict[CellSampler, float] = {}  # until when


def pack(sampler: CellSampler) -> Parcel:
    """The worker that made it keeps it too."""
    _alive[key := uuid.uuid4().hex] = sampler
    _keep(sampler)
    return Parcel(key, pickle.dumps(sampler))


@contextmanager
def opened(parcel: Parcel) -> Iterator[CellSampler]:
    if (sampler := _alive.get(parcel.key)) is None:
        make_room()
        sampler = _alive.setdefault(parcel.key, pickle.loads(parcel.pickled))
        announce(f"setting up {sampler.cell.describe()}")
        sampler.sampler.compile()
    yield sampler
    _keep(sampler)


def make_room() -> None:
    if _kept and psutil.Process().memory_info().rss > _SHARE_OF_MEMORY * _memory_limit():
        _kept.clear()


def _memory_limit() -> int:
    return int(get_worker().memory_manager.memory_limit or psutil.virtual_memory().total)


def _keep(sampler: CellSampler) -> None:
    patience = max(_SET_UPS_TO_WAIT * (sampler.setup.setup_seconds or 0), _LEAST_SECONDS_TO_WAIT)
    _kept[sampler] = time.monotonic() + patience
    _start_tidying()


@cache
def _start_tidying() -> None:
    threading.Thread(target=_tidy, daemon=True).start()


def _tidy() -> None:
    while True:
        time.sleep(1)
        stale = [sampler for sampler, until in _kept.copy().items() if until < time.monotonic()]
        while stale:  # with no variable that would hold on to the last
            _kept.pop(stale.pop(), None)
