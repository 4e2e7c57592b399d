"""Parquet files that are whole or absent, and whose damage is always noticed."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from perfexp.output.files import replacing

_ROW_GROUP_ROWS = 2**17
_DISTINCT_IN_EACH_ROW = {"run", "seconds", "coloring_hash", "tally", "tails", "heads", "nodes"}
# pandas takes the types of a whole folder from its first file, which may have no null in these.
_NULL_IN_SOME_FILES = {"first_node"}


class DamagedError(Exception):
    """A stored file is not as it was written."""

    def __init__(self, path: Path, cause: str):
        super().__init__(f"{path} {cause}")


def table_of(rows: Iterable[dict[str, Any]], schema: pa.Schema) -> pa.Table:
    """In chunks, since a million dicts at once would take gigabytes."""
    remaining, chunks = iter(rows), []
    while chunk := list(islice(remaining, 10_000)):
        chunks.append(pa.RecordBatch.from_pylist(chunk, schema))
    return pa.Table.from_batches(chunks, schema)


def to_frame(table: pa.Table) -> Any:
    """The same DataFrame that `pandas.read_parquet` gives for the file that `encode` makes."""
    return _annotated(table).to_pandas()


def _annotated(table: pa.Table, **metadata: str) -> pa.Table:
    """Also tells pandas to use Int64 where it would use floats, which round a 64-bit seed.

    That is in a column with a null. The others stay NumPy's int64, which more libraries take.
    """
    columns = [
        {"name": name, "field_name": name, "pandas_type": "int64", "numpy_type": "Int64"}
        for name, column in zip(table.column_names, table.columns, strict=True)
        if column.type == pa.int64() and (column.null_count or name in _NULL_IN_SOME_FILES)
    ]
    described = {"index_columns": [], "columns": [each | {"metadata": None} for each in columns]}
    metadata |= {"pandas": json.dumps(described)} if columns else {}
    added = {key.encode(): value for key, value in metadata.items()}
    return table.replace_schema_metadata((table.schema.metadata or {}) | added)


def encode(table: pa.Table, **metadata: str) -> pa.Buffer:
    pq.write_table(
        _annotated(table, **metadata),
        sink := pa.BufferOutputStream(),
        compression="zstd",
        row_group_size=_ROW_GROUP_ROWS,
        use_dictionary=[
            f"{column.name}.list.element" if pa.types.is_large_list(column.type) else column.name
            for column in table.schema
            if column.name not in _DISTINCT_IN_EACH_ROW
        ],
        write_page_checksum=True,
    )
    return sink.getvalue()


def write_files(contents: Mapping[Path, pa.Buffer], staging: Path | None = None) -> None:
    """The files appear in this order, and only after all of them were written."""
    with ExitStack() as stack:
        for path, content in reversed(list(contents.items())):
            path.parent.mkdir(exist_ok=True)
            stack.enter_context(replacing(path, staging=staging)).write_bytes(content)


def read_table(path: Path, columns: list[str] | None = None) -> pa.Table:
    with path.open("rb") as file:  # what the system refuses is an OSError, and no sign of damage
        try:
            return pq.ParquetFile(file, page_checksum_verification=True).read(columns)
        except (pa.ArrowException, OSError, UnicodeError) as error:
            if isinstance(error, MemoryError) or getattr(error, "errno", None):
                raise
            raise DamagedError(path, "is truncated or damaged") from None


def row_groups(path: Path, columns: list[str]) -> Iterator[pa.Table]:
    """With those of these columns that the file has."""
    with path.open("rb") as file:
        shard = pq.ParquetFile(file)
        yield from (shard.read_row_group(at, columns) for at in range(shard.num_row_groups))


def checksum(content: pa.Buffer) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def verify(path: Path, expected: str = "") -> None:
    """Against this checksum, or else the one in its name."""
    try:
        with path.open("rb") as file:
            found = hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except FileNotFoundError:
        raise DamagedError(path, "is missing") from None
    if found != (expected or path.stem.partition("-")[2]):
        raise DamagedError(path, "is truncated or damaged")


def name_for(number: int, content: pa.Buffer) -> str:
    """A name that holds the file's checksum."""
    return f"{number:06}-{checksum(content)}.parquet"


def files_in(folder: Path) -> list[Path]:
    """Those that Arrow and pandas would read."""
    entries = folder.iterdir() if folder.is_dir() else []
    return sorted(path for path in entries if not path.name.startswith((".", "_")))
