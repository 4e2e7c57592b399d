"""The few things that the kernels need and numba lacks."""

import inspect
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numpy.typing import DTypeLike, NDArray

from perfexp.compiling.decorators import INLINED

Class = TypeVar("Class", bound=type)

# Kernels call an intrinsic without its first argument, which a type checker cannot know.
intrinsic = cast(Callable[[Any], Callable[..., Any]], extending.intrinsic)

# These hide that a value is narrow or constant, for which numba would compile a callee again.
as_int = cast(Callable[[Any], int], np.int64)
as_bool = cast(Callable[[Any], bool], np.bool_)

_ARGUMENT_COUNTS: dict[str, int] = {}  # of the compiled methods, by name
_CACHE_LINE = 64
_WORD = ir.IntType(64)


def scratch(length: int, dtype: DTypeLike) -> NDArray[Any]:
    """Zeros on cache lines of their own, so that threads do not slow each other."""
    size = length * np.dtype(dtype).itemsize
    raw = np.zeros(size + 2 * _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype)


def compiled_methods(cls: Class) -> Class:
    """Let kernels call the methods of a named tuple, which are inlined into them."""
    for name, member in vars(cls).items():
        if inspect.isfunction(member) and member.__module__ == cls.__module__:
            _register_method(name, inspect.signature(member))
    return cls


def _register_method(name: str, signature: inspect.Signature) -> None:
    """One registration serves every class with a method of this name, so their arguments agree."""

    def find(self: Any, *arguments: Any) -> Any:
        return getattr(self.instance_class, name, None)

    find.__signature__ = signature  # type: ignore[attr-defined]
    if name not in _ARGUMENT_COUNTS:
        _ARGUMENT_COUNTS[name] = len(signature.parameters)
        options: dict[str, Any] = {"jit_options": INLINED, "strict": False}
        extending.overload_method(types.BaseNamedTuple, name, **options)(find)
    elif _ARGUMENT_COUNTS[name] != len(signature.parameters):
        raise TypeError(
            f"Another compiled method is named {name}, with other arguments. Rename one."
        )


@intrinsic
def span(_: Any, array: Any, start: Any, stop: Any) -> Any:
    """array[start:stop], without the checks of a slice, and without keeping the array alive."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        view.data = builder.gep(view.data, [arguments[1]])
        view.nitems = builder.sub(arguments[2], arguments[1])
        view.shape = cgutils.pack_array(builder, [view.nitems])
        view.strides = cgutils.pack_array(builder, [_WORD(array.dtype.bitwidth // 8)])
        view.meminfo = view.meminfo.type(None)
        return view._getvalue()

    return array(array, types.int64, types.int64), build


@intrinsic
def multiply_wide(_: Any, left: Any, right: Any) -> Any:
    """The high and the low word of the product of two unsigned words."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(word, wide) for word in arguments))
        halves = [builder.lshr(product, wide(64)), product]
        return cgutils.pack_array(builder, [builder.trunc(half, _WORD) for half in halves])

    return types.UniTuple(types.uint64, 2)(types.uint64, types.uint64), build


@intrinsic
def rarely(_: Any, condition: Any) -> Any:
    """The condition, with a hint that keeps its branch out of the hot path."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bit = ir.IntType(1)
        expect = builder.module.declare_intrinsic(
            "llvm.expect", [bit], ir.FunctionType(bit, [bit] * 2)
        )
        return builder.call(expect, [arguments[0], bit(0)])

    return types.boolean(types.boolean), build


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring array[index] into the cache."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        integer = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [address.type, integer, integer, integer])
        hint = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(hint, [address, integer(0), integer(3), integer(1)])  # read, keep, data
        return context.get_dummy_value()

    return types.none(array, types.int64), build


@intrinsic
def is_raised(_: Any, flag: Any) -> Any:
    """Whether flag[0] is set, read afresh each time, since another thread sets it."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(flag)(context, builder, arguments[0]).data
        return cgutils.is_not_null(builder, builder.load_atomic(data, "monotonic", 1))

    return types.boolean(flag), build


@intrinsic
def nanoseconds(_: Any) -> Any:
    """The clock of `time.perf_counter`, which every system has, and which needs no GIL."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if sys.version_info < (3, 13):
            shape, name = ir.FunctionType(_WORD, []), "_PyTime_GetPerfCounter"
            return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), [])
        now = cgutils.alloca_once(builder, _WORD)
        shape, name = ir.FunctionType(ir.IntType(32), [now.type]), "PyTime_PerfCounterRaw"
        builder.call(cgutils.get_or_insert_function(builder.module, shape, name), [now])
        return builder.load(now)

    return types.int64(), build
