"""How perfexp compiles with numba: the three decorators, and the options that they share."""

import multiprocessing
import sys
import threading
import time
from collections.abc import Callable
from functools import cache
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

from perfexp.compiling.cache import cache_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])


class _RolledLowering(Lower):
    def post_lower(self) -> None:
        super().post_lower()
        # Our loops are short and indirect, so unrolling and vectorizing them only costs time.
        self.function.attributes.add("optsize")


class _InlinedLibrary(JITCodeLibrary):
    """An inlined function is optimized as part of its kernel, and needs no machine code.

    numba would do both at every level of calls, which doubles the time to compile.
    """

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None)  # it would write into the machine code

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@register_pass(mutates_CFG=True, analysis_only=False)
class _RolledLoweringPass(NativeLowering):
    _name = "perfexp_rolled_lowering"
    lowering_class = _RolledLowering

    def run_pass(self, state: Any) -> Any:
        if state.flags.no_cpython_wrapper:
            state.library = _InlinedLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        return super().run_pass(state)


class _Compiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_RolledLoweringPass if step is NativeLowering else step, description)
            for step, description in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "pipeline_class": _Compiler,
}
INLINED: dict[str, Any] = {
    **_OPTIONS,
    "forceinline": True,
    "_nrt": False,  # without reference counts, passing tuples of arrays costs nothing
    "no_cpython_wrapper": True,
}

_this_thread = threading.local()


def seconds_compiling() -> float:
    """The time that this thread has spent so far on compiling kernels, or on loading them."""
    return getattr(_this_thread, "seconds", 0.0)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher: Any = numba.njit(function, nogil=True, **_OPTIONS)
    cache_on_disk(dispatcher)
    compile_or_load, compile_anew = dispatcher.compile, dispatcher._compiler.compile

    def timed(signature: Any) -> Any:
        began = time.perf_counter() - seconds_compiling()
        try:
            return compile_or_load(signature)
        finally:
            _this_thread.seconds = time.perf_counter() - began

    def announced(*arguments: Any) -> Any:
        _announce_compiling()
        return compile_anew(*arguments)

    dispatcher.compile, dispatcher._compiler.compile = timed, announced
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


@cache
def _announce_compiling() -> None:
    if sys.stderr and sys.stderr.isatty() and not multiprocessing.parent_process():
        print("perfexp: compiling. This takes some seconds, the first time only.", file=sys.stderr)
