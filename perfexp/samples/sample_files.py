"""The formats in which samples are written: a row per sample, a column per vertex."""

import os
import shutil
import sys
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from perfexp.errors import InputError
from perfexp.output.destinations import writing
from perfexp.output.spreadsheets import csv_line
from perfexp.samples import sample_parquet
from perfexp.samples.marks import mark_path, mark_text
from perfexp.text.cells import printable

_LEAST_BYTES_PER_COLOR = {".parquet": 1 / 8, ".csv": 2, ".npy": 4}
SUFFIXES = tuple(_LEAST_BYTES_PER_COLOR)

Colors = NDArray[np.int32]
Write = Callable[[Colors], object]


def check_room(path: Path, size: int, n: int) -> None:
    """Refuse, before any sampling, what could not be finished."""
    suffix = path.suffix.lower()
    needed = size * n * _LEAST_BYTES_PER_COLOR[suffix]
    free = shutil.disk_usage(path.resolve().parent).free
    if 0 < free < needed:  # some network file systems report nothing free
        raise InputError(
            f"{size:,} samples of {n:,} vertices take at least {needed / 1e9:,.1f} GB, and "
            f"{path} has room for {free / 1e9:,.1f} GB. Lower --size."
        )
    if suffix == ".parquet":
        sample_parquet.check_shape(size, n)


@contextmanager
def open_samples(
    path: Path | None, nodes: Sequence[Hashable], size: int, record: dict[str, Any]
) -> Iterator[Write]:
    """Yield `write(colors)` for `size` rows in all. With no path, CSV goes to standard output."""
    if path is None:
        with _csv_writer(sys.stdout.buffer, nodes, size, record) as write:
            yield write
        return
    suffix = path.suffix.lower()
    writer: Any = {".parquet": sample_parquet.writer, ".csv": _csv_writer, ".npy": _npy_writer}
    needs_mark = not (suffix == ".parquet" or record["exact"])  # Parquet holds the record itself
    with writing(path) as file:
        with writer[suffix](file, nodes, size, record) as write:
            yield write
        if needs_mark:  # before the samples appear, so that they are never without it
            file.flush()
            with writing(mark_path(path)) as mark:
                mark.write(mark_text(record, Path(file.name)).encode())
    if not needs_mark and os.path.isfile(mark_path(path)):  # noqa: PTH113 (Path raises on a long name)
        mark_path(path).unlink()  # it was about the samples that these replace


@contextmanager
def _csv_writer(file: BinaryIO, nodes: Sequence[Hashable], *_: object) -> Iterator[Write]:
    def write(colors: Colors) -> None:
        file.write(_csv_rows(colors))
        file.flush()

    file.write((printable(csv_line(nodes)) if file.isatty() else csv_line(nodes)).encode())
    yield write


def _csv_rows(colors: Colors) -> bytes:
    """Look up each color's digits and comma, padded with zero bytes, then squeeze those out."""
    if not colors.size:
        return b"\n" * len(colors)
    used = np.flatnonzero(np.bincount(colors.ravel()))
    cells = np.zeros(used[-1] + 1, f"S{len(str(used[-1])) + 1}")
    cells[used] = [f"{color}," for color in used.tolist()]
    text = cells[colors]
    text[:, -1] = np.char.replace(text[:, -1], b",", b"\n")
    return text.tobytes().translate(None, b"\0")


@contextmanager
def _npy_writer(file: BinaryIO, nodes: Sequence[Hashable], size: int, _: object) -> Iterator[Write]:
    header = {"descr": "<i4", "fortran_order": False, "shape": (size, len(nodes))}
    np.lib.format.write_array_header_1_0(file, header)
    yield lambda colors: file.write(colors.astype("<i4", copy=False).tobytes())
