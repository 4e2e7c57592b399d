"""Samples as lists, as joined files and as folders read like one clean table."""

import json
from contextlib import ExitStack

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from perfexp import InputError, InputWarning
from perfexp.graphs.convert import as_graph
from perfexp.output.spreadsheets import csv_line
from perfexp.samples.sample_tables import read_samples

GRAPH = as_graph(nx.empty_graph(range(1, 41)))  # so wide that NumPy wraps its rows
COLORS = np.random.default_rng(0).integers(0, 12, (90, 40))
FRAME = pd.DataFrame(COLORS, columns=list(map(str, GRAPH.nodes)))
LISTS = pd.DataFrame({"step": range(90), "state": list(COLORS), "energy": 0.5})


@pytest.fixture
def read(tmp_path):
    def run(samples, graph=GRAPH, k=12):
        if isinstance(samples, str):
            (tmp_path / "samples").write_text(samples)
            samples = tmp_path / "samples"
        with ExitStack() as stack:
            batches = read_samples(graph, k, samples, None, stack).batches
            return np.concatenate([batch.values for batch in batches]).tolist()

    return run


def lines(rows):
    return "".join(f"{row}\n" for row in rows)


def joined(frame, **options):
    return "".join(frame[at : at + 30].to_csv(**options) for at in range(0, len(frame), 30))


LAYOUTS = {
    "printed arrays": lines(COLORS),
    "one printed array": np.array2string(COLORS, threshold=10**6),
    "tuples": lines(map(tuple, COLORS.tolist())),
    "NumPy's scalars": "# chain 1\n" + lines(map(list, COLORS)),
    "JSON": json.dumps(COLORS.tolist()),
    "JSON lines": LISTS.to_json(orient="records", lines=True),
    "arrays in CSV": LISTS.to_csv(),
    "joined arrays": joined(LISTS),
    "frame": LISTS,
    "series": LISTS.state,
    "Arrow": pa.Table.from_pandas(LISTS),
    "joined": joined(FRAME, index=False, sep=";"),
    "joined, with an index": joined(FRAME.add_prefix("v").iloc[:, ::-1]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_samples(read, layout):
    assert read(LAYOUTS[layout]) == COLORS.tolist()


def test_names_that_differ_by_an_apostrophe_keep_their_columns(read):
    graph = as_graph(nx.empty_graph(["=1+1", "'=1+1", "b"]))
    assert read(csv_line(graph.nodes[::-1]) + "0,1,2\n", graph) == [[2, 1, 0]]


def test_parts_come_in_order_whatever_their_formats_and_columns(read, tmp_path):
    (folder := tmp_path / "out").mkdir()
    FRAME[:20].iloc[:, ::-1].to_csv(folder / "part.2.csv.gz")
    FRAME[:0].to_csv(folder / "part.3.csv")
    LISTS[20:50].to_parquet(folder / "part.10.parquet")
    np.save(folder / "part.11.npy", COLORS[50:])
    (folder / "_metadata").write_text("no samples")
    assert read(folder) == COLORS.tolist()
    (folder / "notes.txt").write_text("no samples")
    with pytest.raises(InputError, match=r"notes\.txt: found no row"):
        read(folder)


def test_a_header_that_is_also_a_coloring_is_dropped_only_where_chance_cannot_explain_it(read):
    with pytest.warns(InputWarning, match="line 32: took this row for the header"):
        assert read(joined(FRAME, index=False), k=50) == COLORS.tolist()
    few = np.random.default_rng(0).integers(0, 4, (900, 3)).tolist()
    assert [1, 2, 3] in few
    text = pd.DataFrame(few, columns=[1, 2, 3]).to_csv(index=False)
    assert read(text, as_graph(nx.empty_graph([1, 2, 3])), k=4) == few


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (LISTS.assign(other=LISTS.state), "lists in the columns"),
        (LISTS.assign(other=LISTS.state.map(list)).to_csv(), "expected one list"),
        (lines(COLORS.tolist()) + "1, 2, 3\n", "line 91: expected one list"),
        (lines(COLORS.tolist())[:-9], "truncated"),
        (str(COLORS), "the same vertices|other than numbers|one list"),  # abridged by dots
        (np.ma.masked_equal(COLORS, 3), "masked"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_refusal(read, samples, cause):
    with pytest.raises(InputError, match=cause):
        read(samples)
