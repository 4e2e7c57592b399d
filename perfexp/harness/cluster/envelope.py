"""What Dask sees of a task: bytes that only a worker of the right version opens.

Every version of perfexp has `open_and_run` here, with the driver's stamp as its first argument.
"""

import pickle
from typing import Any

from perfexp.version import __version__

# A task is `eval` of this. A worker that could not even unpickle its function would quit, unheard.
OPEN = f"__import__('importlib').import_module('{__name__}').open_and_run(*arguments)"


class WrongVersionError(Exception):
    """Holds the worker's stamp."""


def stamp() -> str:
    """What a worker must share with the driver."""
    from perfexp.sampling.streams import STREAM_VERSION

    return f"perfexp {__version__} with stream version {STREAM_VERSION}"


def sealed(function: Any, *arguments: Any) -> dict[str, Any]:
    """The second argument of `eval`. Dask replaces a future among `arguments` by its result."""
    return {"arguments": [stamp(), pickle.dumps(function), *arguments]}


def open_and_run(drivers_stamp: str, function: bytes, *arguments: Any) -> Any:
    if stamp() != drivers_stamp:
        raise WrongVersionError(stamp())
    return pickle.loads(function)(*arguments)


def other_version(error: BaseException) -> str | None:
    """What the worker has, if `error` shows that it is not this perfexp."""
    if isinstance(error, ImportError) and str(error.name).startswith("perfexp"):
        return "no perfexp"
    return str(error) if isinstance(error, WrongVersionError) else None
