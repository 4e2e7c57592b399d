"""The one file that reaches into numba's compiler, for tighter loops and a shorter wait.

No sample depends on it: `decorators.py` does without it on a numba that it does not fit.
"""

import pickle
from contextlib import ExitStack
from types import SimpleNamespace
from typing import Any

import numba
from numba.core import serialize, sigutils
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, CompileResult, DefaultPassBuilder
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.runtime import rtsys
from numba.core.typed_passes import NativeLowering

from perfexp.compiling import cache
from perfexp.compiling.fingerprint import fingerprint


class _RolledLowering(Lower):
    def post_lower(self) -> None:
        super().post_lower()
        # Our loops are short and indirect, so unrolling and vectorizing them only costs time.
        self.function.attributes.add("optsize")


class _KernelLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        # In spite of `optsize`, LLVM vectorizes where masks can stand in for a loop's remainder,
        # as with AVX-512. We hold the compiler's lock, so no other code meets this setting.
        settings: Any = numba.config
        users_choice, settings.LOOP_VECTORIZE = settings.LOOP_VECTORIZE, False
        try:
            super()._optimize_final_module()
        finally:
            settings.LOOP_VECTORIZE = users_choice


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
        library = _InlinedLibrary if state.flags.no_cpython_wrapper else _KernelLibrary
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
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


OPTIONS: dict[str, Any] = {"no_cfunc_wrapper": True, "pipeline_class": _Compiler}


class _DiskCache:
    """Stands in for numba's cache. A dispatcher asks it to load, and failing that to save."""

    cache_path = None

    def __init__(self, function: Any) -> None:
        self.function = function
        self.turn = ExitStack()  # to compile: it lasts from a failed load to the end of compiling

    def load_overload(self, signature: Any, context: Any) -> Any:
        entry = self._entry(signature, context)
        if (code := self.turn.enter_context(entry.read_or_claim())) is None:
            return None
        rtsys.initialize(context)  # numba would import its whole compiler and SciPy instead
        return CompileResult._rebuild(context, *pickle.loads(code))

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # which are addresses in this process
            self._entry(signature, result.target_context).write(serialize.dumps(result._reduce()))

    def _entry(self, signature: Any, context: Any) -> cache.Entry:
        types = sigutils.normalize_signature(signature)[0]
        hashed = fingerprint(self.function, types, context.codegen().magic_tuple())
        return cache.Entry(f"{self.function.__module__}.{self.function.__name__}", hashed)


def cache_on_disk(dispatcher: Any) -> None:
    compile_or_load = dispatcher.compile
    dispatcher._cache = kept = _DiskCache(dispatcher.py_func)

    def compile_in_turn(signature: Any) -> Any:
        with global_compiler_lock, kept.turn:
            return compile_or_load(signature)

    dispatcher.compile = compile_in_turn


def try_out() -> None:
    """Raise if this numba cannot compile, store and load a small kernel in our way."""
    inlined: dict[str, Any] = {**OPTIONS, "_nrt": False, "no_cpython_wrapper": True}
    add_up = numba.njit(lambda pair: pair[0] + pair[1], **inlined)

    def successor(x: int) -> int:
        return add_up((x, 1))

    for _ in "compile", "load":
        cache_on_disk(dispatcher := numba.njit(successor, **OPTIONS))
        if dispatcher(2) != 3:
            raise ArithmeticError("a kernel gave a wrong result")
