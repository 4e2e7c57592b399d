import io

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse

from perfexp import Graph, InputError, InputWarning, sample_coloring
from perfexp.graphs.convert import as_graph
from tests.graphs.writers import named_edges

WHEEL = nx.wheel_graph(6)
FORMS = {
    "array": nx.to_numpy_array,
    "truths": lambda g: nx.to_numpy_array(g) != 0,
    "triangle": lambda g: np.triu(nx.to_numpy_array(g)) / 2,
    "nested lists": lambda g: nx.to_numpy_array(g).tolist(),
    "sparse": nx.to_scipy_sparse_array,
    "old sparse": lambda g: scipy.sparse.coo_matrix(nx.to_numpy_array(g)),
    "pairs": lambda g: list(g.edges)[::-1],
    "lists": lambda g: list(map(list, g.edges)),
    "generator": lambda g: iter(g.edges),
    "view": lambda g: g.edges,
    "with data": lambda g: g.edges(data=True),
    "with weights": lambda g: [(u, v, 2) for u, v in g.edges],
    "sets": lambda g: set(map(frozenset, g.edges)),
    "edge array": lambda g: np.array(g.edges),
    "floats": lambda g: np.array(g.edges, float),
    "frame": lambda g: nx.to_pandas_edgelist(g).assign(w=0.5)[["w", "source", "target"]],
    "two columns": lambda g: pd.DataFrame(g.edges, columns=["x", "y"]).convert_dtypes(),
    "arrow": lambda g: pa.Table.from_pandas(nx.to_pandas_edgelist(g)),
    "adjacency frame": lambda g: nx.to_pandas_adjacency(g).iloc[:, ::-1],
    "read_csv": lambda g: pd.read_csv(io.StringIO(nx.to_pandas_adjacency(g).to_csv()), index_col=0),
    "labels in a column": lambda g: pa.table(
        nx.to_pandas_adjacency(g).add_prefix("").reset_index()
    ),
    "records": lambda g: nx.to_pandas_edgelist(g).to_records(),
    "itertuples": lambda g: nx.to_pandas_edgelist(g).set_axis(["p", "q"], axis=1).itertuples(),
    "masked": lambda g: np.ma.masked_equal(nx.to_numpy_array(g, nonedge=9), 9),
    "neighbors": nx.to_dict_of_lists,
    "series": lambda g: pd.Series(nx.to_dict_of_lists(g)),
    "dicts": nx.to_dict_of_dicts,
    "adj": lambda g: g.adj,
    "igraph": lambda g: pytest.importorskip("igraph").Graph(list(g.edges)),
    "rustworkx": lambda g: pytest.importorskip("rustworkx").networkx_converter(g),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("shape", [WHEEL, nx.complete_graph(3)], ids=["wheel", "triangle"])
def test_every_form_gives_the_same_graph(form, shape):
    graph = as_graph(FORMS[form](shape))
    assert graph.digest == as_graph(shape).digest
    assert list(map(repr, graph.nodes)) == list(map(repr, shape))


def test_a_square_table_is_named_by_its_index_or_else_its_columns():
    columns = {"V1": [0, 1, 0], "V2": [1, 0, 1], "V3": [0, 1, 0]}
    assert named_edges(as_graph(pa.table(columns))) == "V1-V2 V2-V3"
    assert named_edges(as_graph(pd.DataFrame(columns, index=[1, 2, 3]))) == "1-2 2-3"


def test_a_path_is_read(tmp_path):
    nx.write_edgelist(WHEEL, path := tmp_path / "wheel", data=False)
    expected = sample_coloring(WHEEL, 20, seed=1)
    assert sample_coloring(path, 20, seed=1) == sample_coloring(str(path), 20, seed=1) == expected


def test_names_and_lone_vertices_are_kept():
    assert as_graph([((0, 1), "b"), ("b", 3)]).nodes == [(0, 1), "b", 3]
    assert as_graph({"z": {"y", "x"}, "alone": ()}).nodes == ["z", "alone", "x", "y"]
    assert named_edges(as_graph(np.array([["a", "b"], ["b", "c"]]))) == "a-b b-c"
    assert (
        named_edges(as_graph([[0, 1], [1, 2]]))
        == named_edges(as_graph(((0, 1), (1, 2))))
        == "0-1 1-2"
    )
    big = pd.DataFrame({"u": np.array([2**60 + 1], "u8"), "v": [2**60]})
    assert as_graph(big).nodes == [2**60, 2**60 + 1]
    with pytest.warns(InputWarning, match="1 self-loop"):
        assert as_graph([(7, 7), (1, 2)]).nodes == [1, 2, 7]


def test_igraph_keeps_its_names_and_rustworkx_its_indices():
    named = pytest.importorskip("igraph").Graph.TupleList([("b", "a"), ("a", "c")], directed=True)
    assert as_graph(named).nodes == ["b", "a", "c"]
    named.vs["name"] = ["x", "x", "y"]
    with pytest.warns(InputWarning, match="names repeat"):
        assert named_edges(as_graph(named)) == "0-1 1-2"
    gapped = pytest.importorskip("rustworkx").generators.directed_path_graph(5)
    gapped.remove_node(1)
    assert as_graph(gapped).nodes == [0, 2, 3, 4]
    assert named_edges(as_graph(gapped)) == named_edges(as_graph(gapped.edge_list())) == "2-3 3-4"


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        (np.array([[0, 1], [1, 2]]), "2 × 2.*csr_array"),
        ([[0, 3], [3, 0]], "2 × 2"),
        (pd.DataFrame([[0, 1], [1, 0]]), "2 × 2"),
        (np.array([[0, 1, 5], [1, 2, 5], [2, 3, 5]]), "3 × 3"),
        (np.array([[0, 1, 2], [1, 2, 3]]), "transpose"),
        (np.full((4, 4), np.nan), "finite"),
        (np.array([[0, 1], [1, 2], [2, np.nan]]), "nan cannot name"),
        (np.arange(4), "square"),
        ([[1, 2, 3], [0], [0], [0]], "lists of neighbors"),
        (["ab", "bc"], "pair of vertices"),
        ([([0], [1])], "cannot name"),
        ({"a": "bc"}, "list of neighbors"),
        ({0: 1}, "list of neighbors"),
        (pd.DataFrame({"x": [1], "y": [2], "z": [3]}), "which of the columns"),
        (pd.DataFrame({"source": [1, 2], "target": [2, None]}), "Row 1 lacks"),
        (pd.Series([(0, 1), (1, 2), (0, 2), (2, 3)]), "series.to_list"),
        (pd.DataFrame(WHEEL.edges).itertuples(name=None), "an index"),
        (pd.DataFrame(np.triu(np.full((4, 4), 2), 1)).add_prefix("V"), "a matrix or a list"),
        (pd.DataFrame({"from": [1, 2], "to": ["2", "3"]}), "Both '2' and 2"),
        ({"0": [1], "1": [0]}, "Both '0' and 0"),
        (np.ma.masked_equal([[0, 1], [1, 2], [2, -1]], -1), "masked"),
        (scipy.sparse.csr_array([[0, np.nan], [np.nan, 0]]), "finite"),
        (5, "not int"),
    ],
)
def test_refusal(graph, cause):
    with pytest.raises(InputError, match=cause):
        as_graph(graph)


def test_to_networkx_keeps_names_order_and_lone_vertices():
    graph = nx.grid_2d_graph(2, 3)
    graph.add_node("alone")
    copy = as_graph(graph).to_networkx()
    assert list(copy) == list(graph)
    assert nx.utils.edges_equal(copy.edges, graph.edges)
    with pytest.raises(InputError, match="same name"):
        Graph.from_edges(2, [0], [1], "aa").to_networkx()
