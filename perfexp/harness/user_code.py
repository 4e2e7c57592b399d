"""A user's own functions: finding them, sending them to workers, and saying where they failed.

A name from a directory is imported only with `--import-code`.
"""

import functools
import importlib
import inspect
import io
import marshal
import pickle
import sys
import sysconfig
import traceback
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from perfexp.errors import InputError, TooFewColorsError, unknown_name
from perfexp.harness.sources import Source, is_own, source_of
from perfexp.sampling.methods import resolve
from perfexp.sampling.methods.function import method_calling, parameters_of
from perfexp.sampling.methods.method import Method


def is_users(name: str) -> bool:
    """Whether a method, family or observable is named as `module:function`."""
    return ":" in name


@dataclass(frozen=True)
class UserFunction:
    """A function that can be called in any process, also where its file does not exist."""

    name: str
    place: str  # where it is defined, such as "mine.py, line 5"
    pickled: bytes
    folders: tuple[str, ...]  # in which a worker may find what the function imports as it runs
    parameters: tuple[inspect.Parameter, ...]  # each default is None, as it may not pickle
    source: Source = field(compare=False)
    python: str = sysconfig.get_python_version()  # compiled code runs under no other

    @classmethod
    def of(cls, function: Callable[..., Any], name: str) -> "UserFunction":
        inner, module = _innermost(function), name.partition(":")[0]
        code = getattr(inner, "__code__", None)
        folders = _own_folders(sys.modules.get(getattr(inner, "__module__", "")))
        place = _place(code.co_filename, code.co_firstlineno) if code else ""
        parameters = tuple(
            p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else None)
            for p in parameters_of(function)
        )
        pickled, source = _pickled(function, name, folders), source_of(function, module, folders)
        return cls(name, place, pickled, tuple(map(str, folders)), parameters, source)

    @property
    def keywords(self) -> list[str]:
        """The parameters that can be given by name."""
        named = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY
        return [each.name for each in self.parameters if each.kind in named]

    @property
    def label(self) -> str:
        return f"{self.name} ({self.place})" if self.place else self.name

    @property
    def method(self) -> Method:
        return method_calling(self.name, self.label, self.parameters, self.call)

    def takes(self, keyword: str) -> bool:
        return keyword in self.keywords or any(p.kind is p.VAR_KEYWORD for p in self.parameters)

    def load(self) -> Callable[..., Any]:
        return _unpickled(self)

    def call(self, when: str, /, *arguments: Any, **keywords: Any) -> Any:
        """`when` is for the message, as in "in run 7"."""
        function = self.load()
        try:
            return function(*arguments, **keywords)
        except MemoryError:
            raise
        except TooFewColorsError as error:
            raise TooFewColorsError(f"{self.name} refused {when}: {error}") from None
        except (Exception, SystemExit) as error:
            raise InputError(f"{self.name} raised {_describe(error, when, self.place)}") from error

    def fault(self, what: str) -> InputError:
        return InputError(f"{self.label} {what}")


def method_named(name: str, function: UserFunction | None) -> Method:
    """On a worker, where a user's function has come along with its name."""
    return function.method if function else resolve(name)


def import_function(name: str, copy: Path | None = None) -> UserFunction:
    """`module:function`, from the current folder, or else from `copy`, or as it is installed."""
    module_name, _, path = name.partition(":")
    if not all(word.isidentifier() for word in [*module_name.split("."), *path.split(".")]):
        raise InputError(f"{name!r} names no function. For `f` in mine.py, write mine:f.")
    if copy is None or _has_module(Path.cwd(), module_name):
        return _function_in(Path.cwd(), name)
    # Another function may come from another version of the same module.
    writes, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        return _function_in(copy, name)
    finally:
        sys.dont_write_bytecode = writes
        for key in [key for key in sys.modules if _has_module(copy, key) or (copy / key).is_dir()]:
            del sys.modules[key]


def _has_module(folder: Path, module_name: str) -> bool:
    stem = module_name.replace(".", "/")
    return any((folder / (stem + end)).is_file() for end in (".py", "/__init__.py"))


def _function_in(folder: Path, name: str) -> UserFunction:
    module_name, _, path = name.partition(":")
    found: Any = _import(module_name, name, folder)
    for attribute in path.split("."):
        if not callable(getattr(found, attribute, None)):
            others = [key for key, value in vars(found).items() if callable(value)]
            home = Path(getattr(found, "__file__", None) or module_name).name
            raise unknown_name(f"function in {home}:", attribute, others)
        found = getattr(found, attribute)
    return UserFunction.of(found, name)


def _import(module_name: str, name: str, folder: Path) -> ModuleType:
    sys.path.insert(0, here := str(folder))
    importlib.invalidate_caches()
    try:
        return importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        absent = error.name if isinstance(error, ModuleNotFoundError) else None
        if absent and f"{module_name}.".startswith(f"{absent}."):
            raise InputError(
                f"There is no module {module_name} for {name}, in this folder or installed. "
                "For `f` in mine.py, write mine:f."
            ) from None
        raise InputError(f"{module_name} raised {_describe(error, 'on import', '')}") from error
    finally:
        sys.path.remove(here)


def _describe(error: BaseException, when: str, otherwise: str) -> str:
    """Names the last line that ran of the user's own, and not one deep in a library."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if is_own(f.filename)]
    place = _place(frames[-1].filename, frames[-1].lineno) if frames else otherwise
    at = f", at {place}" if place else ""
    return f"{type(error).__name__} {when}{at}: {error}".removesuffix(": ")


def _place(file: str, line: int | None) -> str:
    return f"{Path(file).name}, line {line}"


def _innermost(function: Any) -> Any:
    while isinstance(function, functools.partial):
        function = function.func
    return inspect.unwrap(function)


def _own_folders(module: ModuleType | None) -> list[Path]:
    """The current one, and the one from which the module was imported unless it is installed."""
    folders = [Path.cwd()]
    if module and (file := getattr(module, "__file__", None)) and is_own(file):
        depth = module.__name__.count(".") + (Path(file).stem == "__init__")
        folders += Path(file).absolute().parents[depth : depth + 1]
    return list(dict.fromkeys(folders))


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # cloudpickle would drop the name of its file
            return marshal.loads, (marshal.dumps(value),)
        # A function under `functools.cache` would travel as a name that no worker knows.
        if type(value) is type(_unpickled) and is_own(inspect.getfile(_innermost(value))):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _pickled(function: Callable[..., Any], name: str, folders: list[Path]) -> bytes:
    """With all the code that it uses from these folders; failing that, by name."""
    try:
        with ExitStack() as stack, io.BytesIO() as sink:
            known = cloudpickle.list_registry_pickle_by_value()
            for key, module in list(sys.modules.items()):
                if key not in known and _lies_in(key, module, folders):
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            _Pickler(sink).dump(function)
            return sink.getvalue()
    except Exception:  # it uses a lock, an open file or a C library: workers must import it
        try:
            return bytes(cloudpickle.dumps(function))
        except Exception as error:
            raise InputError(
                f"{name} cannot be sent to a worker ({error}). Define it at the top of a module "
                "that the workers can import."
            ) from error


def _lies_in(key: str, module: object, folders: list[Path]) -> bool:
    about = vars(module) if type(module) is ModuleType else {}
    file = about.get("__file__") or ""
    if about.get("__name__") != key or not file.endswith(".py"):
        return False
    return file.startswith(tuple(map(str, folders))) and is_own(file)


@functools.lru_cache(maxsize=64)  # so that its caches and compiled code outlast a batch
def _unpickled(function: UserFunction) -> Callable[..., Any]:
    if function.python != (here := sysconfig.get_python_version()):
        raise function.fault(f"needs workers with Python {function.python}, and one has {here}.")
    sys.path += [folder for folder in function.folders if folder not in sys.path]
    try:
        return pickle.loads(function.pickled)
    except Exception as error:
        raise function.fault(
            f"cannot be loaded on a worker: {type(error).__name__}: {error}. Install what it "
            "imports there."
        ) from error
