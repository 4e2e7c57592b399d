"""How perfexp compiles with numba: the three decorators, and the options that they share."""

import threading
import time
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_KNOWN_TO_FIT = {"0.61", "0.67", "0.68"}  # any other numba is tried out first


def _fitting_internals() -> Any:
    try:
        from perfexp.compiling import internals

        if ".".join(numba.__version__.split(".")[:2]) not in _KNOWN_TO_FIT:
            internals.try_out()
    except Exception as error:
        warnings.warn(
            f"perfexp cannot tune numba {numba.__version__} ({error!r:.200}). The samples are the"
            f" same, but each process compiles anew, and slowly. Use numba {max(_KNOWN_TO_FIT)}.",
            stacklevel=1,
        )
        return None
    return internals


def _without_reference_counts() -> dict[str, Any]:
    """numba does not document these options. With them, passing tuples of arrays costs nothing."""
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True}
    if not _internals:
        try:
            numba.njit("int64()", **options)(lambda: 0)
        except Exception:
            return {}
    return options


_internals = _fitting_internals()
_SHARED: dict[str, Any] = {"error_model": "numpy"} | (_internals.OPTIONS if _internals else {})
INLINED: dict[str, Any] = {"forceinline": True} | _SHARED | _without_reference_counts()

_this_thread = threading.local()


def seconds_compiling() -> float:
    """The time that this thread has spent so far on compiling kernels, or on loading them."""
    return getattr(_this_thread, "seconds", 0.0)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher: Any = numba.njit(function, nogil=True, **_SHARED)
    if _internals:
        _internals.cache_on_disk(dispatcher)
    compile_or_load = dispatcher.compile

    def timed(signature: Any) -> Any:
        began = time.perf_counter() - seconds_compiling()
        try:
            return compile_or_load(signature)
        finally:
            _this_thread.seconds = time.perf_counter() - began

    dispatcher.compile = timed
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call, into its callers.

    It counts no references. So it cannot allocate, and only another `inlined` function may
    receive arrays from it, even inside a tuple.
    """
    return cast(Function, numba.njit(function, **INLINED))


def pasted(function: Function) -> Function:
    """Like `inlined`, but never compiled on its own.

    That is quicker for a short function around a large one, and lets it return an array.
    """
    return cast(Function, numba.njit(function, inline="always"))
