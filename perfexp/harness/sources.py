"""What a user's function is made of: a fingerprint of all that it reaches, and its modules' text.

The fingerprint follows the live objects, so it also serves in a notebook. It ignores comments,
docstrings, the layout, and whatever else stands in the same file. It cannot see a compiled
library, or what the function reads as it runs.
"""

import ast
import dis
import hashlib
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from perfexp.errors import warn

_LIBRARIES = Path(__file__).parents[1], Path(sysconfig.get_path("stdlib"))


class Source(NamedTuple):
    fingerprint: str  # after Python's version, since it rests on the bytecode
    files: dict[str, bytes]  # by their paths from the folder that they are imported from


def is_own(file: str) -> bool:
    """As against a file of Python, of perfexp or of an installed library."""
    path = Path(file)
    installed = {"site-packages", "dist-packages"} & set(path.parts) or file.startswith("<frozen")
    return not installed and not any(map(path.is_relative_to, _LIBRARIES))


def source_of(function: object, module: str, folders: list[Path]) -> Source:
    """`module` is the one that it was taken from, and `folders` are where it may find others."""
    reach = _Reach()
    reach.add(function)
    # What is imported inside a function has no objects yet, so there the text counts.
    late = _files(reach.imports, folders)
    reach.add({name: ast.dump(_tree(text)) for name, text in late.items()})
    package = getattr(sys.modules.get(module.partition(".")[0]), "__file__", None)
    if package and not is_own(package):  # a user may have installed their own
        path = Path(package)
        parts = sorted(path.parent.rglob("*.py")) if path.stem == "__init__" else [path]
        reach.add([part.read_bytes() for part in parts])
    fingerprint = f"{sysconfig.get_python_version()}-{reach.digest.hexdigest()[:16]}"
    return Source(fingerprint, _files([module, *reach.modules], folders) | late)


class _Reach:
    """Hashes objects with all that they refer to, but a library's code only by its name."""

    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        self.modules: list[str] = []  # the user's, whose code was met
        self.imports: list[str] = []  # what that code imports as it runs
        self._seen: dict[int, tuple[int, object]] = {}  # kept alive, so that no id comes again

    def add(self, root: object) -> None:
        waiting = [root]
        while waiting:
            if isinstance(value := waiting.pop(), bytes):
                word: object = hashlib.sha256(value).digest()
            elif type(value) in (str, int, float, complex, bool, type(None)):
                word = hex(value) if type(value) is int else value
            elif id(value) in self._seen:
                word = ["again", self._seen[id(value)][0]]
            else:
                if not isinstance(value, tuple | frozenset):  # which Python may or may not share
                    self._seen[id(value)] = len(self._seen), value
                waiting += (parts := self._parts(value))
                word = [type(value).__name__, len(parts)]
            self.digest.update(f"{word!a},".encode())

    def _parts(self, value: Any) -> list[Any]:
        if type(value) in (list, tuple, set, frozenset, dict):
            items = value.items() if isinstance(value, dict) else value
            return sorted(items, key=repr) if isinstance(value, set | frozenset) else list(items)
        if isinstance(value, FunctionType):
            return self._parts_of_function(value)
        if isinstance(value, type | ModuleType):
            home = value.__module__ if isinstance(value, type) else value.__name__
            if not _is_users_module(home):
                return [home, value.__name__]
            self.modules.append(home)
            own = [(k, v) for k, v in vars(value).items() if callable(v) or not k.startswith("__")]
            return [*getattr(value, "__bases__", ()), *own]
        if isinstance(value, property):
            return [value.fget, value.fset]
        with suppress(Exception):
            # functools.cache and numba wrap a function in a state that says nothing.
            if hasattr(value, "__wrapped__") and not _is_users_module(type(value).__module__):
                return [value.__wrapped__]
            pickled = value.__reduce_ex__(4)
            return [list(part) if isinstance(part, Iterator) else part for part in pickled]
        return [type(value), getattr(value, "__dict__", None)]  # such as a lock or an open file

    def _parts_of_function(self, function: FunctionType) -> list[Any]:
        parts: list[Any] = [function.__defaults__, function.__kwdefaults__, vars(function)]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # an empty one
                parts.append(cell.cell_contents)
        if not is_own(function.__code__.co_filename):
            return [function.__module__, function.__qualname__, *parts[2:]]
        self.modules.append(function.__module__ or "")  # one that `exec` made may have none
        names, codes = function.__globals__, [function.__code__]
        for code in codes:
            parts += [code.co_varnames, code.co_argcount, code.co_exceptiontable]
            steps = [s for s in dis.get_instructions(code) if s.opname != "EXTENDED_ARG"]
            for at, (operation, argument) in enumerate((s.opname, s.argval) for s in steps):
                if isinstance(argument, CodeType):
                    codes.append(argument)
                    continue
                parts += [operation, argument]
                if operation in ("LOAD_GLOBAL", "LOAD_NAME"):
                    parts.append(names.get(argument))
                elif operation == "IMPORT_NAME":
                    level, members = steps[at - 2].argval, steps[at - 1].argval or ()
                    self.imports += _imported(argument, level, members, names.get("__package__"))
        return parts


def _is_users_module(name: str) -> bool:
    about = getattr(sys.modules.get(name), "__dict__", {})
    places = [about["__file__"]] if about.get("__file__") else about.get("__path__", [])
    return name == "__main__" or any(map(is_own, places))


def _imported(module: str, level: int, members: Iterable[str], package: str | None) -> list[str]:
    """The modules that `from module import members` may load."""
    with suppress(ImportError):
        module = resolve_name("." * level + module, package)
    return [module, *(f"{module}.{member}" for member in members)]


def _files(modules: list[str], folders: list[Path]) -> dict[str, bytes]:
    """Those of these modules that are the user's, with their packages and all that they import."""
    files, names, done = {}, list(modules), {""}
    for name in (name for name in names if name not in done):
        done.add(name)
        names.append(package := name.rpartition(".")[0])
        if not (path := _file_of(name, folders)):
            continue
        package, text = name if path.stem == "__init__" else package, _text_as_imported(name, path)
        files[Path(*package.split("."), path.name).as_posix()] = text
        for node in ast.walk(_tree(text)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                members = (alias.name for alias in node.names)
                names += _imported(node.module or "", node.level, members, package)
    return files


def _file_of(module: str, folders: list[Path]) -> Path | None:
    if module in sys.modules:
        paths = [Path(getattr(sys.modules[module], "__file__", None) or "")]
    else:
        stem = module.replace(".", "/")
        paths = [folder / (stem + end) for folder in folders for end in ("/__init__.py", ".py")]
    return next((p for p in paths if p.suffix == ".py" and is_own(str(p)) and p.is_file()), None)


def _text_as_imported(module: str, path: Path) -> bytes:
    """Python goes on running a module as it first read it, until it is reloaded."""
    text, spec = path.read_bytes(), getattr(sys.modules.get(module), "__spec__", None)
    if spec and (first := vars(spec).setdefault("perfexp_text", text)) != text:
        warn(f"{path} has changed, but its old code runs until you reload it.")
        return bytes(first)
    return text


def _tree(text: bytes) -> ast.AST:
    try:
        return ast.parse(text)
    except (SyntaxError, ValueError):  # whoever imports it will say so
        return ast.Constant(text)
