"""The bytes of a file, decompressed if its content says that it is compressed."""

import bz2
import gzip
import lzma
import re
import sys
import zlib
from collections.abc import Generator
from contextlib import nullcontext
from pathlib import Path
from typing import Any, BinaryIO

from perfexp.errors import InputError

CHUNK_BYTES = 2**20
MAX_BYTES = 64 * 2**30
# Real graphs shrink by a factor of 3 to 50, so a bomb gives itself away long before MAX_BYTES.
MAX_EXPANSION = 250
EXPANSION_ALLOWANCE = 128 * 2**20

SUFFIXES = (".gz", ".bz2", ".xz")
_OPENERS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}


def read_chunks(path: Path) -> Generator[bytes, None, None]:
    """The content of `path`, or of standard input for `-`. It is read once, so pipes work."""
    try:
        with nullcontext(sys.stdin.buffer) if str(path) == "-" else _open(path) as file:
            stored = _Stored(file)
            openers = (open_ for magic, open_ in _OPENERS.items() if re.match(magic, stored.start))
            content, size = next((open_(stored) for open_ in openers), stored), 0
            while chunk := content.read(CHUNK_BYTES):
                size += len(chunk)
                _check_size(path, size, stored.bytes_read)
                yield chunk
    except EOFError:
        raise InputError(f"{path}: the compressed data is cut short. Fetch it again.") from None
    except (OSError, lzma.LZMAError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or f"the compressed data is damaged ({error})"
        raise InputError(f"{path}: {cause}.") from None


def _open(path: Path) -> BinaryIO:
    if "\0" in str(path):
        raise InputError(f"{str(path)!r} is not a file name.")
    return path.expanduser().open("rb") if str(path).startswith("~/") else path.open("rb")


def _check_size(path: Path, size: int, stored: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{path} holds more than {MAX_BYTES // 2**30} GiB, which is the limit.")
    if size > max(EXPANSION_ALLOWANCE, MAX_EXPANSION * stored):
        raise InputError(
            f"{path} decompresses to more than {MAX_EXPANSION} times its size, which is the "
            "limit. If it is genuine, decompress it first."
        )


class _Stored:
    """A stream that shows its first bytes in advance, and counts those it hands out."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.start = file.read(8)
        self.bytes_read = 0

    def read(self, size: int) -> bytes:
        data = self.start[self.bytes_read : self.bytes_read + size]
        data += self._file.read(size - len(data))
        self.bytes_read += len(data)
        return data
