"""Anyone's samples, from a file or from Python, a batch at a time."""

import re
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfexp.errors import InputError
from perfexp.graphs.graph import Graph
from perfexp.samples.columns import SampleRows, SampleStream, by_vertex, data_columns
from perfexp.samples.marks import warn_if_inexact, warn_of_mark
from perfexp.samples.sample_text import has_lists, listed_samples, text_stream
from perfexp.text.decoding import TextFile

BATCH_CELLS = 2**21
_GIVEN = "The table of samples"
_NO_PART = re.compile(r"[._].*|.*\.not-exact\.json")  # Spark and Dask leave _SUCCESS and the like


def read_samples(
    graph: Graph, k: int, samples: Any, encoding: str | None, stack: ExitStack
) -> SampleStream:
    """The samples, with column v for vertex v. `stack` closes whatever this opens."""
    if isinstance(samples, str | PathLike) and Path(samples).expanduser().is_dir():
        parts = _parts(graph, k, Path(samples).expanduser(), encoding)
        stream = SampleStream(str(samples), stack.enter_context(closing(parts)))
    else:
        stream = _stream(graph, k, samples, encoding, stack)
        stream = stream._replace(batches=by_vertex(graph, stream))
    if (first := next(stream.batches, None)) is None:
        raise InputError(f"{stream.source} holds no samples.")
    return stream._replace(batches=chain([first], stream.batches))


def _parts(
    graph: Graph, k: int, folder: Path, encoding: str | None
) -> Generator[SampleRows, None, None]:
    """Each file may order its columns in its own way, and part 2 comes before part 10."""
    paths = (path for path in folder.rglob("*") if path.is_file() and path.stat().st_size)
    for path in sorted(paths, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), str(path))):
        if not any(map(_NO_PART.fullmatch, path.relative_to(folder).parts)):
            with ExitStack() as stack:
                batches = by_vertex(graph, _stream(graph, k, path, encoding, stack))
                yield from (SampleRows(batch.values) for batch in batches)


def _stream(
    graph: Graph, k: int, samples: Any, encoding: str | None, stack: ExitStack
) -> SampleStream:
    if isinstance(samples, str | PathLike):
        file = stack.enter_context(TextFile(samples, encoding))
        warn_of_mark(file.path)
        if file.head.startswith(b"\x93NUMPY"):
            path = _on_disk(file, stack)
            with _undamaged(str(file.path), "it is damaged, cut short, or not an array of numbers"):
                return _of_array(str(file.path), np.load(path, mmap_mode="r", allow_pickle=False))
        if file.head.startswith(b"PAR1"):
            return _of_parquet(graph, str(file.path), _on_disk(file, stack), stack)
        if has_lists(file):
            return _of_rows(graph, str(file.path), listed_samples(file))
        return text_stream(graph, k, file)
    if hasattr(samples, "to_pandas"):  # a table of Arrow or Polars
        samples = samples.to_pandas()
    if hasattr(samples, "iloc") and samples.ndim == 2:
        if lists := [name for name, cells in samples[:1].items() if np.ndim(cells.tolist()) == 2]:
            return _of_rows(graph, _GIVEN, samples[_only(_GIVEN, lists)])
        frame = samples.iloc[:, data_columns(graph, list(map(str, samples.columns)))]
        return _of_array(_GIVEN, frame.to_numpy(), list(map(str, frame.columns)))
    if hasattr(samples, "colors") and hasattr(samples, "nodes"):
        return _of_array(_GIVEN, samples.colors, list(map(str, samples.nodes)))
    if np.ma.is_masked(samples):
        raise InputError(f"{_GIVEN} has masked colors. Leave those samples out.")
    if hasattr(samples, "__array__") and (array := np.asarray(samples)).dtype != object:
        return _of_array(_GIVEN, array)
    if isinstance(samples, Iterable) and not isinstance(samples, Mapping | bytes):
        return _of_rows(graph, _GIVEN, samples)
    raise InputError(
        "Give the samples as a file's path, an array, a DataFrame, Draws, or an iterable of rows "
        f"or of {{node: color}}, not {type(samples).__name__}."
    )


def _only(source: str, lists: list[Any]) -> Any:
    if lists[1:]:
        raise InputError(f"{source} has lists in the columns {lists}. Keep only the colorings.")
    return lists[0]


def _on_disk(file: TextFile, stack: ExitStack) -> Path:
    """These formats need to seek, so a pipe or a compressed file is copied first."""
    if file.path.is_file():
        with file.path.open("rb") as stored:
            if stored.read(4) == file.head[:4]:
                return file.path
    folder = stack.enter_context(TemporaryDirectory(prefix="perfexp-", ignore_cleanup_errors=True))
    with Path(folder, "samples").open("wb") as copy:
        copy.writelines(file.raw())
    return Path(copy.name)


@contextmanager
def _undamaged(source: str, cause: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # NumPy lets even the errors of Python's own parser through
        raise InputError(f"{source}: {cause} ({error}).") from None


def _of_array(source: str, array: NDArray, names: list[str] | None = None) -> SampleStream:
    if array.ndim not in (1, 2):
        raise InputError(
            f"{source} has the shape {array.shape}. Give a row per sample and a column per vertex."
        )
    array = np.atleast_2d(array)
    rows = _rows_per_batch(array.shape[1])
    parts = (array[first : first + rows] for first in range(0, len(array), rows))
    return SampleStream(source, (_numbers(source, part) for part in parts), len(array), names)


def _of_rows(graph: Graph, source: str, samples: Iterable[Any]) -> SampleStream:
    head = list(islice(rows := iter(samples), 1))
    rows, keys = chain(head, rows), list(head[0]) if head and isinstance(head[0], Mapping) else None

    def batches() -> Iterator[SampleRows]:
        while part := list(islice(rows, _rows_per_batch(8 * graph.n))):
            try:
                array = np.array([[row[key] for key in keys] for row in part] if keys else part)
            except (KeyError, TypeError, ValueError):
                array = np.zeros(0)
            if array.ndim != 2:
                raise InputError(f"{source}: each sample must list or map the same vertices.")
            yield _numbers(source, array)

    return SampleStream(source, batches(), names=keys and list(map(str, keys)))


def _of_parquet(graph: Graph, source: str, path: Path, stack: ExitStack) -> SampleStream:
    import pyarrow.parquet as pq

    cause = "this Parquet file is damaged or cut short"
    with _undamaged(source, cause):
        limits = {"thrift_string_size_limit": 2**31 - 1, "thrift_container_size_limit": 2**31 - 1}
        file = stack.enter_context(pq.ParquetFile(path, pre_buffer=False, **limits))
        schema = file.schema_arrow
        index = (schema.pandas_metadata or {}).get("index_columns", [])
    warn_if_inexact(source, (schema.metadata or {}).get(b"perfexp", b""))
    names = ["" if name in index else name for name in schema.names]
    kept = [i for i in data_columns(graph, names) if schema.field(i).name not in index]

    def columns(wanted: list[int]) -> Iterator[list[NDArray]]:
        with _undamaged(source, cause):
            for part in file.iter_batches(max(_rows_per_batch(graph.n), 64)):
                yield [part.column(i).to_numpy(zero_copy_only=False) for i in wanted]

    if lists := [field.name for field in schema if "list" in str(field.type)]:
        parts = columns([schema.names.index(_only(source, lists))])
        return _of_rows(graph, source, (row for (column,) in parts for row in column))
    batches = (_numbers(source, np.array(part, ndmin=2).T) for part in columns(kept))
    return SampleStream(source, batches, file.metadata.num_rows, [names[i] for i in kept])


def _rows_per_batch(width: int) -> int:
    return max(BATCH_CELLS // max(width, 1), 1)


def _numbers(source: str, array: NDArray) -> SampleRows:
    if array.dtype.kind in "iufbOSU":
        with suppress(TypeError, ValueError, OverflowError):
            return SampleRows(np.asarray(array, None if array.dtype.kind in "iuf" else np.float64))
    raise InputError(f"{source} holds something other than numbers. Colors must be whole numbers.")
