import pickle
import re
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import perfexp
from perfexp.harness.storage.shards import DrawnBatch


def test_a_batch_travels_whole_and_compressed():
    columns = {"cell": ["0123456789abcdef"] * 10_000, "mine": [None, 0.5] * 5000}
    runs = pa.table(columns, metadata={"perfexp_format_version": "2"})
    batch = DrawnBatch("cell", 0, len(runs), 7, 0.1, 0.2, b"tally", {"runs": runs})
    sent = pickle.dumps(batch)
    assert len(sent) < batch.nbytes / 4
    assert pickle.loads(sent) == batch
    assert pickle.loads(sent).tables["runs"].equals(runs, check_metadata=True)


def test_the_manuals_line_for_polars_reads_cells_with_other_observables(sweep):
    polars = pytest.importorskip("polars")
    manual = (Path(__file__).parents[2] / "docs" / "output.md").read_text("utf-8")
    for words in "k=7", "k=8 observe=free_colors", "k=9":
        sweep(f"graph=cycle runs=5 out=DIR {words}")
    runs = eval(re.search(r"`(polars\..*)`", manual)[1], {"polars": polars}).collect()
    assert (len(runs), set(runs.drop_nulls("free_colors")["k"])) == (15, {8})


def test_millions_of_colors_are_not_counted_one_by_one(sweep):
    sweep("graph=cycle k=100000,10000000 method=glauber sweeps=1 runs=3 out=o")
    counts = perfexp.load("o").runs.set_index("k").color_counts
    assert list(map(len, counts[100_000])) == [100_000] * 3
    assert counts[10_000_000].isna().all()
    assert pq.read_table("o/batches").num_rows == 2  # each cell fits in one
