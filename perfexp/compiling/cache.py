"""A cache of compiled code that is never stale, and whose failures cost only time.

numba's own cache misses an edit to a callee in another file, and fails on a read-only install, a
full disk or a torn file. So kernels are cached in a folder of the user's, named by a hash of all
the source that they could reach. Each is compiled under a lock, and checked when it is loaded.
"""

import fcntl
import hashlib
import os
import pickle
import tempfile
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_PACKAGE = Path(__file__).parent.parent
_WITH_KERNELS = ("compiling", "text", "graphs", "sampling", "checks", "counting")
_SOURCES = ("*.py", *(f"{folder}/**/*.py" for folder in _WITH_KERNELS))


class _CheckedFiles(IndexDataCacheFile):
    """Each entry carries a checksum, and the signature and processor that it was compiled for.

    numba numbers its entries. Two machines that do not see each other's locks can take the same
    number, and one would then run the other's machine code.
    """

    def save(self, key: Any, data: Any) -> None:
        entry = dumps((key, data))
        super().save(key, (hashlib.sha256(entry).digest(), entry))

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # unpickling a damaged file can raise anything
            checksum, entry = super().load(key)
            if hashlib.sha256(entry).digest() == checksum:
                its_key, data = pickle.loads(entry)
                return data if its_key == key else None
        return None

    def _load_index(self) -> Any:
        with suppress(Exception):
            return super()._load_index()
        return {}


class _Cache(FunctionCache):
    def __init__(self, function: Any):
        super().__init__(function)
        # The folder's name already stands for the source.
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, None)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import its whole compiler and SciPy, for a third of our start-up.
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


def cache_on_disk(dispatcher: Any) -> None:
    """Does nothing if no folder can be written."""
    if (folder := _cache_folder()) is None or not (kept := _cache_in(folder, dispatcher.py_func)):
        return
    compile_or_load = dispatcher.compile
    lock = folder / f"{dispatcher.py_func.__module__}.{dispatcher.__name__}.lock"

    def compile_once(signature: Any) -> Any:
        with global_compiler_lock, ExitStack() as stack:
            with suppress(OSError):  # the disk may be full, or have no locks
                folder.mkdir(parents=True, exist_ok=True)  # the user may have cleared the cache
                fcntl.flock(stack.enter_context(lock.open("a")), fcntl.LOCK_EX)
            return compile_or_load(signature)

    dispatcher._cache, dispatcher.compile = kept, compile_once


def _cache_in(folder: Path, function: Any) -> _Cache | None:
    settings: Any = numba.config
    users_folder, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
    try:
        kept = _Cache(function)
    except (OSError, RuntimeError):
        return None
    finally:
        settings.CACHE_DIR = users_folder
    # If it cannot write there, numba turns to a folder of its own, where code would go stale.
    return kept if Path(kept.cache_path).is_relative_to(folder) else None


@cache
def _cache_folder() -> Path | None:
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(path for pattern in _SOURCES for path in _PACKAGE.glob(pattern)):
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    for root in _cache_roots():
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so a folder that someone else owns will not do.
            if root.stat().st_uid == os.getuid():
                folder = root / digest.hexdigest()[:20]
                folder.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def _cache_roots() -> list[Path]:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return [
        Path(os.environ.get("NUMBA_CACHE_DIR") or home, "perfexp"),
        Path(tempfile.gettempdir(), f"perfexp-{os.getuid()}"),
    ]
