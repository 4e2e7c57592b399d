"""What Dask sees of a task: bytes that only a worker of the right version opens."""

import pickle
from collections.abc import Callable
from typing import Any

from perfexp.version import __version__


def stamp() -> str:
    """What a worker must share with the driver. Other versions look for this function here."""
    from perfexp.sampling.streams import STREAM_VERSION

    return f"perfexp {__version__} with stream version {STREAM_VERSION}"


def opener() -> Callable[..., Any]:
    """The function of every task. It is local, so that it reaches a worker without perfexp."""
    ours = stamp()

    def open_and_run(function: bytes, *arguments: Any) -> Any:
        try:
            from perfexp.harness.cluster.envelope import stamp

            theirs = stamp()
        except Exception as error:
            theirs = f"no perfexp that works ({error!r})"
        if theirs != ours:
            raise ImportError(f"A worker has {theirs}, but this is {ours}.", name="perfexp")
        return pickle.loads(function)(*arguments)

    return open_and_run


def is_refusal(error: BaseException) -> bool:
    return isinstance(error, ImportError) and error.name == "perfexp"
