"""The columns of every stored table. docs/output.md says what they mean."""

from collections.abc import Iterable

import pyarrow as pa

from perfexp.errors import InputError

FORMAT_VERSION = 3  # it only adds to formats 1 and 2, whose files are read as they are

_TYPES = {
    "text": pa.string(),
    "long_text": pa.large_string(),
    "int": pa.int64(),
    "real": pa.float64(),
    "bool": pa.bool_(),
    "bytes": pa.large_binary(),
    "int32s": pa.large_list(pa.int32()),
    "int64s": pa.large_list(pa.int64()),
    "texts": pa.large_list(pa.large_string()),
}


def _schema(columns: str) -> pa.Schema:
    pairs = (column.split(":") for column in columns.split())
    metadata = {"perfexp_format_version": str(FORMAT_VERSION)}
    return pa.schema([(name, _TYPES[kind]) for name, kind in pairs], metadata)


RUNS = _schema("""
    cell:text graph_id:text family:text n:int delta:int k:int method:text exact:bool
    run:int blocks:int updates:int seconds:real coloring_hash:text color_counts:int32s
""")
FREQUENCIES = _schema("cell:text exact:bool start:int vertex:int name:text counts:int64s")
TRACES = _schema("""
    cell:text exact:bool step:int stage:text updates:int one:int two:int three:int more:int
""")
COLORINGS = _schema("cell:text exact:bool run:int colors:int32s")
BATCHES = _schema("""
    cell:text start:int stop:int blocks:int seconds:real task_seconds:real definition:text
    tally:bytes runs_rows:int frequencies_rows:int traces_rows:int colorings_rows:int
""")
GRAPHS = _schema("""
    graph_id:text n:int m:int delta:int seconds:real tails:int32s heads:int32s
    first_node:int nodes:texts
""")
PALETTES = _schema("palettes_id:text vertices:int32s sizes:int32s colors:int32s")
NAMES = _schema("names_id:text description:long_text")
CELLS = _schema("""
    cell:text graph_id:text graph:text family:text parameters:text replicate:int
    n:int m:int delta:int k:int k_ratio:real method:text sweeps:real seed:int sampler_seed:int
    exact:bool guaranteed:bool status:text reason:text runs:int runs_wanted:int
    mean_blocks:real mean_seconds:real block_sweeps:real updates_per_block:int
    graph_seconds:real setup_seconds:real compile_seconds:real stream_version:int
    format_version:int method_used:text palettes:text palettes_id:text observe:text
    log_count:real log_count_low:real log_count_high:real count_exact:text count_error:real
    count_reason:text options:text names_id:text geometric_blocks:bool count_kind:text
""")
POINTS = _schema("""
    cell:text grid:text graph_id:text graph:text family:text parameters:text replicate:int
    k_asked:text k_ratio_asked:text method:text exact:bool sweeps:real seed:int palettes:text
    options:text names_id:text
""")
CHECKS = _schema("""
    cell:text method:text exact:bool test:text samples:int statistic:real dof:real p_value:real
    verdict:text detectable:real estimate:real low:real high:real detail:text
""")
OBSERVABLES = _schema("""
    cell:text method:text exact:bool observable:text samples:int mean:real std:real low:real
    high:real
""")

# The tables that grow with the runs, in the order in which a shard's files appear.
SHARDED = {"frequencies": FREQUENCIES, "traces": TRACES, "colorings": COLORINGS, "runs": RUNS}


def schema_of(table: str, observables: Iterable[str]) -> pa.Schema:
    """Of one of SHARDED. The observables are further columns of runs/."""
    further = [(name, pa.float64()) for name in observables if table == "runs"]
    return pa.schema([*SHARDED[table], *further], RUNS.metadata)


def observables_in(runs: pa.Table) -> list[str]:
    return [name for name in runs.column_names if name not in RUNS.names]


def check_format(version: int, where: object) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{where} has format version {version}, and this perfexp reads up to "
            f"{FORMAT_VERSION}. Upgrade perfexp."
        )
