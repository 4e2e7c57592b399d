"""The one place that turns a user's file into text, however it was compressed and encoded.

Whatever the file used, lines end in "\\n" and no byte-order mark is left.
"""

import codecs
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Self

from perfexp.errors import InputError, InputWarning
from perfexp.text.cells import excerpt
from perfexp.text.compression import CHUNK_BYTES, SUFFIXES, read_chunks

MAX_LINE = 64 * 2**20  # characters
MAX_WHOLE_TEXT = 64 * 2**20  # characters, for `read_text`

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",  # before UTF-16, whose mark starts it
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,80}encoding\s*=\s*[\"']([\w.-]+)")
_NOT_SAMPLES = "If it holds samples, name the graph's file before it. If it is the graph, save it"
_NOT_TEXT = {
    rb"\x93NUMPY": f"a NumPy array. {_NOT_SAMPLES} by numpy.savetxt",
    rb"(?s)PAR1[\0-\x1f]": f"a Parquet table. {_NOT_SAMPLES} as CSV",
    rb"ARROW1\0\0": "an Arrow or Feather table. Save it as CSV",
    rb"(?s)PK\x03\x04.{26}[\w./]+?\.npy": (
        "an .npz archive. Save the array by numpy.savetxt, or a sparse one by scipy.io.mmwrite"
    ),
    rb"MATLAB \d\.\d MAT-file|\x89HDF\r\n": "MATLAB or HDF5 data. Save it as Matrix Market or CSV",
    rb"\x80[\x02-\x05][\x95c}\](]": "a Python pickle, which is never loaded. Save it as text",
    rb"SQLite format 3\0": "an SQLite database. Export the table as CSV",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"PK\x03\x04": "a zip archive or a workbook. Unpack it, or save the sheet as CSV",
    rb"\xd0\xcf\x11\xe0": "a workbook. Save the sheet as CSV",
    rb"(?s).{257}ustar[ \0]": "a tar archive. Unpack it, and name the file inside",
    rb"\x28\xb5\x2f\xfd": "compressed by zstd. Decompress it, or use gzip, bzip2 or xz",
    rb"\x1f\x8b|\xfd7zXZ\x00|BZh[1-9]1AY": "compressed twice. Decompress it once",
    rb"%PDF-": "a PDF document",
}
# Bytes that are not UTF-8 come out of "surrogateescape" as these code points.
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# Western languages seldom have three such letters in a row, or use the bytes that have no letter.
_FOREIGN = re.compile("[\udc80-\udcff][^\0-\x7f]{2}|[\udc81\udc83\udc8d\udc8f\udc90\udc9d]")
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


def read_text(path: str | PathLike[str], *, encoding: str | None = None) -> str:
    """All of a small file."""
    with TextFile(path, encoding) as file:
        text = io.StringIO()
        for chunk in file.chunks():
            text.write(chunk)
            if text.tell() > MAX_WHOLE_TEXT:
                raise file.error(f"the file is longer than {MAX_WHOLE_TEXT // 2**20} MiB.")
        file.warn_of_guess("Save the file as UTF-8 if that is wrong.")
        return text.getvalue()


class TextFile:
    """A file that is read once, by one of `raw`, `chunks`, `blocks` and `lines`.

    `head` and `preview` show how it starts, at any time. Use it in a `with` statement.
    """

    def __init__(self, path: str | PathLike[str], encoding: str | None = None) -> None:
        if not isinstance(path, str | PathLike):
            raise InputError(f"Expected the path of a file, not {type(path).__name__}.")
        self.path = Path(path)
        self._rest = read_chunks(self.path)
        self.head = next(self._rest, b"")
        self.fits_in_head = len(self.head) < CHUNK_BYTES
        self._encoding = _choose_encoding(self.head, encoding)
        self.guessed_line: int | None = None  # the first line that was read as Windows-1252
        self.foreign_line: int | None = None  # the first such line that makes no sense in it

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._rest.close()

    @property
    def suffix(self) -> str:
        """The last one but for those of compression, in lower case."""
        suffixes = [suffix.lower() for suffix in self.path.suffixes]
        return next((suffix for suffix in reversed(suffixes) if suffix not in SUFFIXES), "")

    @cached_property
    def preview(self) -> list[str]:
        """The lines in the first megabyte. If the file goes on, a line cut in two is left out."""
        text = "".join(self._decode([self.head], final=self.fits_in_head))
        *lines, last = text.split("\n")
        return [*lines, last] if last and (self.fits_in_head or not lines) else lines

    def start(self) -> Self:
        """A copy that holds only the preview, on which a way of reading can be tried."""
        start = object.__new__(type(self))
        vars(start).update(path=self.path, _rest=iter(()), _encoding="utf-8", fits_in_head=True)
        start.head, start.guessed_line = "\n".join(self.preview).encode(errors="replace"), None
        return start

    def raw(self) -> Iterator[bytes]:
        return chain([self.head], self._rest)

    def chunks(self) -> Iterator[str]:
        """The text, cut anywhere."""
        return self._decode(self.raw(), final=True)

    def blocks(self) -> Iterator[tuple[int, str]]:
        """The text, cut after a "\\n", with the number of each block's first line."""
        line, length = 1, 0
        pending: list[str] = []
        for chunk in self.chunks():
            cut = chunk.rfind("\n") + 1
            if cut:
                yield line, "".join([*pending, chunk[:cut]])
                line, length, pending = line + chunk.count("\n"), 0, []
            pending.append(chunk[cut:])
            length += len(chunk) - cut
            if length > MAX_LINE:
                raise self.error(f"the line is longer than {MAX_LINE // 2**20} MiB.", line)
        if length:
            yield line, "".join([*pending, "\n"])

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line after its number, without its "\\n"."""
        for first, block in self.blocks():
            yield from enumerate(block[:-1].split("\n"), first)

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}{'' if line is None else f', line {line}'}: {cause}")

    def expected(self, wanted: str, found: str, line: int, remedy: str = "") -> InputError:
        return self.error(f"expected {wanted}, but found {excerpt(found)}. {remedy}".strip(), line)

    def warn_of_guess(self, remedy: str) -> None:
        if self.guessed_line:
            cause = f"this is not UTF-8, so it was read as Windows-1252. {remedy}"
            warnings.warn(str(self.error(cause, self.guessed_line)), InputWarning, stacklevel=3)

    def _decode(self, chunks: Iterable[bytes], *, final: bool) -> Iterator[str]:
        for magic, what in _NOT_TEXT.items():
            if re.match(magic, self.head):
                raise self.error(f"this is not text but {what}.")
        errors = "strict" if self._encoding else "surrogateescape"
        decoder = codecs.getincrementaldecoder(self._encoding or "utf-8")(errors)
        newlines = io.IncrementalNewlineDecoder(decoder, translate=True)
        line = 1
        for chunk in chain(chunks, [b""] if final else []):
            try:
                text = newlines.decode(chunk, final=not chunk)
            except UnicodeError as error:
                before = chunk[: getattr(error, "start", 0)].decode(str(self._encoding), "ignore")
                line += before.count("\n")
                cause = f"this is not valid {self._encoding}: the file is damaged, or it needs"
                raise self.error(f"{cause} another --encoding.", line) from None
            yield self._clean(text, line)
            line += text.count("\n")

    def _clean(self, text: str, line: int) -> str:
        if (nul := text.find("\0")) >= 0:
            cause = "found binary data where text should be: the file is damaged, or is not text."
            raise self.error(cause, line + text.count("\n", 0, nul))
        if not text.isascii() and (stray := _STRAY_BYTE.search(text)):
            self.guessed_line = self.guessed_line or line + text.count("\n", 0, stray.start())
            if not self.foreign_line and (run := _FOREIGN.search(text)):
                self.foreign_line = line + text.count("\n", 0, run.start())
            text = text.translate(_WINDOWS_1252)
        # Joined files have marks in the middle, and DOS ended a file with Ctrl-Z.
        return text.replace("\ufeff", "").replace("\x1a", "")


def _choose_encoding(head: bytes, asked: str | None) -> str | None:
    """A byte-order mark outranks the caller, and the caller the content. None: UTF-8, or guess."""
    if asked is not None and not _is_encoding(asked):
        raise InputError(f"Unknown encoding {asked!r}. Try utf-8, utf-16, cp1252 or shift_jis.")
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if asked and codecs.lookup(asked).name != "utf-16":  # which leaves the byte order open
        return asked
    # Text is mostly ASCII, so in UTF-16 every other byte is mostly zero.
    even, odd = head[:1000:2].count(0), head[1:1000:2].count(0)
    if asked or (max(even, odd) > len(head[:1000]) / 8 and min(even, odd) <= max(even, odd) / 8):
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = match[1].decode() if (match := _DECLARED.match(head)) else "utf"
    # An editor that saves in another encoding leaves the declaration as it was.
    return declared if not declared.lower().startswith("utf") and _is_encoding(declared) else None


def _is_encoding(name: str) -> bool:
    try:
        b"text".decode(name, "ignore")
    except (LookupError, ValueError, TypeError):
        return False
    return "escape" not in codecs.lookup(name).name
