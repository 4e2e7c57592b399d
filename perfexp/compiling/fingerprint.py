"""A hash of everything that a kernel is compiled from, and of nothing else.

numba compiles a function from its bytecode, the values of the globals that it names, and the
types of its arguments, which bring their methods. The hash follows the same links, so it needs no
list of files. What numba is taught in other ways is taught in this folder, which is hashed whole.
"""

import hashlib
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np

_TOOLS = [
    sys.version,
    *(library.__version__ for library in (numba, llvmlite, np)),
    *(getattr(numba.config, name, None) for name in ("BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT")),
    *(
        hashlib.sha256(path.read_bytes()).digest()
        for path in sorted(Path(__file__).parent.glob("*.py"))
        if path.name != "cache.py"  # it only stores bytes
    ),
]


def fingerprint(function: Any, *circumstances: Any) -> str:
    """`circumstances` are the types of the arguments, and the processor."""
    packages = {"perfexp", function.__module__.partition(".")[0]}
    digest = hashlib.sha256()
    pending: list[Any] = [_TOOLS, circumstances, function]
    followed: dict[Any, int] = {}  # functions and classes may refer to each other in circles
    while pending:
        thing = pending.pop()
        if isinstance(thing, FunctionType | type):
            name = f"{thing.__module__}.{thing.__qualname__}"
            is_new = thing not in followed and name.partition(".")[0] in packages
            label = f"{name} {followed.setdefault(thing, len(followed))}"
            parts = list(_definition(thing)) if is_new else []
        else:
            label, parts = _contents(thing)
        digest.update(repr((label, len(parts))).encode())
        pending += parts
    return digest.hexdigest()[:32]


def _definition(thing: Any) -> Iterator[Any]:
    if isinstance(thing, type):
        yield from (thing.__bases__, getattr(thing, "_fields", None))
        yield getattr(thing, "_field_defaults", None)
        yield {name: it for name, it in vars(thing).items() if isinstance(it, FunctionType)}
        yield {name: it.value for name, it in getattr(thing, "__members__", {}).items()}
        return
    yield from (thing.__code__, thing.__defaults__, thing.__kwdefaults__)
    yield [cell.cell_contents for cell in thing.__closure__ or ()]
    yield from _named(thing.__globals__, sorted(set(_names_in(thing.__code__))))


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _named(namespace: dict[str, Any], names: list[str]) -> Iterator[Any]:
    """The values of these names, here and in the modules of perfexp that they lead to."""
    for name in filter(namespace.__contains__, names):
        yield name, (value := namespace[name])
        if isinstance(value, ModuleType) and value.__name__.startswith("perfexp"):
            yield from _named(vars(value), [other for other in names if other != name])


def _contents(thing: Any) -> tuple[Any, list[Any]]:
    """What describes a value in every process alike, and the values inside it."""
    if isinstance(thing, CodeType):
        names = thing.co_argcount, thing.co_names, thing.co_varnames, thing.co_freevars
        return (thing.co_code, thing.co_exceptiontable, names), list(thing.co_consts)
    if isinstance(thing, ModuleType):
        return thing.__name__, []
    if isinstance(thing, np.ndarray):
        return (thing.dtype, thing.shape, thing.tobytes()), []
    if isinstance(thing, tuple | list):
        return "sequence", [type(thing), *thing]
    if isinstance(thing, dict):
        return "dict", list(thing.items())
    if isinstance(thing, set | frozenset):
        return "set", sorted(thing, key=repr)
    if isinstance(thing, numba.types.Type):
        links = ("instance_class", "types", "dtype", "dispatcher")
        return str(thing), [getattr(thing, link, None) for link in links]
    if hasattr(thing, "__wrapped__"):  # a compiled function or an intrinsic
        options = getattr(thing, "targetoptions", {})
        return "wrapper", [thing.__wrapped__, options.get("inline"), options.get("nogil")]
    return repr(thing), []  # at worst it holds an address, and the kernel is compiled each time
