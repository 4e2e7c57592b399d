"""A `Graph` from whatever Python object holds a graph."""

import sys
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from numbers import Integral, Real
from os import PathLike
from typing import Any

import numpy as np

from perfexp.errors import InputError, InputWarning
from perfexp.graphs.formats.ends import choose_ends, come_later, named_ends
from perfexp.graphs.formats.evidence import long_form, other_layouts, several_in_one, value_columns
from perfexp.graphs.graph import Graph
from perfexp.graphs.reading import read_graph
from perfexp.text.cells import as_whole
from perfexp.text.tables import MORE_ROWS

_NAME_THEM = (
    "For edges, pass only the two ends, or name them source and target. A matrix needs the same "
    "labels on its rows and its columns."
)


_Edges = tuple[Sequence[Hashable], np.ndarray]  # the vertices, and pairs of positions among them


def as_graph(graph: Any) -> Graph:
    """The simple undirected graph that an object holds. Every function that takes a graph calls it.

    Args:
        graph: a `Graph`; a file's path; a graph of networkx, igraph or rustworkx; a square array
            or sparse matrix; pairs of vertices, in a list, an array or a DataFrame; or a mapping
            from each vertex to its neighbors.

    >>> as_graph({"a": ["b", "c"], "d": []}).nodes
    ['a', 'd', 'b', 'c']
    >>> as_graph([(0, 1), (1, 2)])
    Graph(n=3, m=2, max_degree=2)
    """
    if isinstance(graph, Graph):
        return graph
    if isinstance(graph, str | PathLike):
        return read_graph(graph)
    nodes, ends = _edges_of(graph)
    if loops := np.count_nonzero(ends[:, 0] == ends[:, 1]):
        message = f"Dropped {loops:,} self-loop(s): no proper coloring allows one."
        warnings.warn(message, InputWarning, stacklevel=3)
    return Graph.from_edges(len(nodes), ends[:, 0], ends[:, 1], nodes)


def _edges_of(graph: Any) -> _Edges:
    if _is(graph, "networkx", "Graph"):
        return _among(list(graph), graph.edges())
    if _is(graph, "igraph", "Graph"):
        return _of_igraph(graph)
    if _is(graph, "rustworkx", "PyGraph", "PyDiGraph"):
        return _among(list(graph.node_indices()), graph.edge_list())
    if _is(graph, "scipy.sparse", "sparray", "spmatrix"):
        return _of_matrix(graph)
    if _is(graph, "pandas", "DataFrame") or getattr(getattr(graph, "dtype", 0), "names", None):
        return _of_frame(graph)
    if hasattr(graph, "to_pandas"):  # a table of Arrow or Polars
        return _edges_of(graph.to_pandas())
    if _is(graph, "networkx.classes.reportviews", "OutEdgeView"):  # which is a mapping too
        return _of_pairs(graph())
    if _is(graph, "rustworkx", "EdgeList", "WeightedEdgeList"):  # which is an array too
        return _of_pairs(edge[:2] for edge in graph)
    if isinstance(graph, Mapping) or _is(graph, "pandas", "Series"):
        return _of_neighbors(graph)
    if hasattr(graph, "__array__"):
        return _of_array(graph if np.ma.isMaskedArray(graph) else np.asarray(graph))
    if _is_collection(graph):
        return _of_rows(_in_order(graph))
    raise InputError(
        "A graph is a perfexp.Graph, a file's path, a graph of networkx, igraph or rustworkx, an "
        "adjacency matrix, pairs of vertices or a mapping of neighbors, "
        f"not {type(graph).__name__}."
    )


def _is(value: object, module: str, *classes: str) -> bool:
    """Whoever holds such an object has imported its library, so we need not."""
    library = sys.modules.get(module)
    return isinstance(value, tuple(getattr(library, name, ()) for name in classes))


def _of_igraph(graph: Any) -> _Edges:
    names = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
    if len(set(names)) < len(names):
        message = "Named the vertices by their indices, since their names repeat."
        warnings.warn(message, InputWarning, stacklevel=5)
        names = range(len(names))
    return names, np.array(graph.get_edgelist(), np.int64).reshape(-1, 2)


def _of_matrix(matrix: Any, names: Sequence[Hashable] | None = None) -> _Edges:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"An adjacency matrix must be square; this one is {matrix.shape}.")
    if not _are_finite(matrix if isinstance(matrix, np.ndarray) else matrix.tocoo().data):
        raise InputError("An adjacency matrix must hold finite numbers, with 0 for no edge.")
    return names or range(matrix.shape[0]), np.transpose(matrix.nonzero())


def _of_array(array: np.ndarray, names: Sequence[Hashable] | None = None) -> _Edges:
    is_square = array.ndim == 2 and len(array) == array.shape[1] and array.dtype.kind in "biuf"
    if np.ma.is_masked(array) and not is_square:
        raise InputError("Some ends of these edges are masked. Leave those edges out.")
    array = np.ma.filled(array, 0)  # a masked entry is no edge
    is_small = is_square and len(array) in (2, 3) and array.dtype.kind != "b"
    if is_small and (len(array) == 2 or not _is_plainly_matrix(array)):
        raise InputError(
            f"A {len(array)} × {len(array)} array may be an adjacency matrix or a list of edges. "
            "For a matrix, pass scipy.sparse.csr_array(array); for edges, "
            "[tuple(row[:2]) for row in array]."
        )
    if is_square:
        return _of_matrix(np.asarray(array), names)
    if array.shape[1:] == (2,) and _are_ids(array):
        ids, positions = np.unique(np.asarray(array), return_inverse=True)
        return list(map(int, ids.tolist())), positions.reshape(-1, 2)
    if array.shape[1:] == (2,) or (array.ndim == 1 and array.dtype.kind == "O"):
        return _of_pairs(array.tolist())
    hint = " If its two rows hold the ends, transpose it." if array.shape[:-1] == (2,) else ""
    raise InputError(
        "An array must be a square adjacency matrix of numbers, or have a row for each edge and "
        f"two columns; this one is {array.shape}, of {array.dtype}.{hint}"
    )


def _of_frame(table: Any) -> _Edges:
    """A DataFrame, or records with named fields. Its ends are told as those of a file are."""
    import pandas as pd

    frame = pd.DataFrame(table)
    if named_ends(list(map(str, frame.index.names))):
        frame = frame.reset_index()
    labels, header = list(frame.index), list(map(str, frame.columns))
    if len(header) < 2 and len(labels) != len(header):
        raise InputError(f"This table has no two columns. {_NAME_THEM}")
    # Polars has no index, and `to_records` and `itertuples` make a first column of it.
    heads_rows = len(header) == len(labels) + 1 and {*map(str, frame.iloc[:, 0])} == {*header[1:]}
    if header[2:] and (heads_rows or header[0].lower() in ("index", "unnamed: 0")):
        return _of_frame(frame.set_index(frame.columns[0]))
    if labels == list(frame.columns) == list(range(len(labels))):
        return _of_array(frame.to_numpy())
    if len(header) == len(set(header)) == len(labels) and set(header) == set(map(str, labels)):
        # `read_csv` makes text of the labels of columns, but not of rows.
        matrix = frame.set_axis(header, axis=1)[list(map(str, labels))]
        values = matrix.apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
        return _of_matrix(values, labels)
    rows = [list(map(str, row)) for row in frame.iloc[:MORE_ROWS, :20].itertuples(index=False)]
    ends = named_ends(header)
    if not ends and len(header) == len(labels) > 2 and all(t.kind in "biuf" for t in frame.dtypes):
        values = frame.to_numpy(float, na_value=np.nan)
        if np.array_equal(values, values.T) or np.isin(values, (0, 1)).all():
            has_index = labels != list(range(len(labels))) and frame.index.is_unique
            return _of_matrix(values, labels if has_index else list(frame.columns))
        raise InputError(f"This square table may be a matrix or a list of edges. {_NAME_THEM}")
    found, cause = choose_ends(header, rows if header[2:] else [])
    if header[3:] and not (ends or cause):
        cause = next(other_layouts(rows[:200], True), [None])[0]
    if cause:
        question = f"Cannot tell which of the columns {header[:10]} are the ends"
        raise InputError(f"{question}: {cause}. {_NAME_THEM}")
    pairs = frame.iloc[:, list(found)]
    if (gaps := pairs.isna().any(axis=1)).any():
        raise InputError(f"Row {labels[gaps.argmax()]!r} lacks an end. Fill or drop it.")
    is_bulk = len(pairs) > 2 and pairs.to_numpy().dtype.kind in "iu"
    two = pairs.itertuples(False, None)
    nodes, edges = _of_array(pairs.to_numpy()) if is_bulk else _of_pairs(two)
    if cause := several_in_one(nodes, edges):
        raise InputError(f"In this table, {cause} Split it, as by `explode`.")
    later = {header[at]: map(str, frame.iloc[:, at]) for at in value_columns(header, found)}
    return _unless_long_form((nodes, edges), later)


def _of_neighbors(mapping: Any) -> _Edges:
    pairs, values = [], list[str]()
    for vertex, neighbors in mapping.items():
        if not _is_collection(neighbors):
            raise InputError(f"Give {vertex!r} a list of neighbors, not {neighbors!r:.80}.")
        pairs += [_pair((vertex, neighbor)) for neighbor in _in_order(neighbors)]
        values += map(str, neighbors.values()) if isinstance(neighbors, Mapping) else []
    keys = [key for key in mapping.keys() if isinstance(key, str)]  # noqa: SIM118 (it may be a Series)
    are_parts = 1 < len(keys) < 10 and (named_ends(keys) or "edges" in keys)
    if are_parts and {neighbor for _, neighbor in pairs}.isdisjoint(keys):
        raise InputError(
            f"The keys {keys} seem to be no vertices. Pass the edges alone, or a DataFrame."
        )
    rows = [] if isinstance(mapping, Mapping) else list(mapping)
    widths = {2 if isinstance(row, tuple) and len(row) == 3 else len(row) for row in rows}
    if widths == {2} and set(pairs) != {(head, tail) for tail, head in pairs}:
        raise InputError(
            "This Series may hold edges or each vertex's neighbors. For edges, pass "
            "series.to_list(); for neighbors, a dict."
        )
    nodes = _distinct([*mapping.keys(), *(neighbor for _, neighbor in pairs)])
    return _unless_long_form(_among(nodes, pairs), {"values": values})


def _unless_long_form(edges: _Edges, columns: Mapping[str, Iterable[str]]) -> _Edges:
    if cause := long_form(edges[1], columns):
        raise InputError(f"In this table, {cause}")
    return edges


def _of_rows(rows: list[Any]) -> _Edges:
    """Pairs, or a matrix as nested lists. Tuples of two are always pairs."""
    are_tuples = all(isinstance(row, tuple) for row in rows)
    widths = {len(row) if isinstance(row, list | tuple | np.ndarray) else 0 for row in rows}
    if rows and len(getattr(rows[0], "_fields", ())) > 2:  # such as `itertuples` gives
        return _of_frame(rows)
    if widths == {len(rows)} and all(isinstance(v, Real | np.bool_) for row in rows for v in row):
        array = np.array(rows)
        if len(rows) == 2:
            could_be_matrix = np.isin(array, (0, 1)).all() or not array.diagonal().any()
            return _of_array(array) if could_be_matrix and not are_tuples else _of_pairs(rows)
        if len(rows) != 3 or not are_tuples or _is_plainly_matrix(array):
            return _of_array(array)
    if widths != {3} or not are_tuples:
        return _of_pairs(rows)
    if come_later([list(map(str, row)) for row in rows[:200]], [0, 1, 2], False):
        raise InputError("These triples may start with an index or end in a weight. Pass pairs.")
    return _unless_long_form(_of_pairs(rows), {"3": (str(row[2]) for row in rows)})


def _of_pairs(edges: Iterable[Any]) -> _Edges:
    """As in a file, whole numbers are put in rising order, and other names come as they are met."""
    pairs = list(map(_pair, edges))
    nodes = _distinct(end for pair in pairs for end in pair)
    if all(isinstance(v, Integral) or (isinstance(v, float) and v.is_integer()) for v in nodes):
        nodes = sorted(map(int, nodes))
    return _among(nodes, pairs)


def _distinct(names: Iterable[Any]) -> list[Any]:
    """JSON makes text of a mapping's keys but not of its values, which would split each vertex."""
    nodes = dict.fromkeys(names)
    for text in (node for node in nodes if isinstance(node, str)):
        if (number := as_whole(text)) in nodes and text in (str(number), f"{number}.0"):
            raise InputError(
                f"Both {text!r} and {number} name vertices. Make them all text or all numbers."
            )
    return list(nodes)


def _pair(edge: Any) -> tuple[Any, Any]:
    """In a tuple, a weight or a dict may follow the two ends, as networkx has it."""
    ends = _in_order(edge) if _is_collection(edge) and not isinstance(edge, Mapping) else []
    if len(ends) == 3 and isinstance(edge, tuple) and isinstance(ends[2], Mapping | Real | None):
        del ends[2]
    if len(ends) != 2:
        raise InputError(
            f"An edge must be a pair of vertices, not {edge!r:.80}. Give lists of neighbors as a "
            "mapping, such as dict(enumerate(lists))."
        )
    for end in ends:
        if end is None or not isinstance(end, Hashable) or end != end:
            raise InputError(
                f"{end!r:.80} cannot name a vertex, in the edge {edge!r:.80}. "
                "Use numbers, strings or tuples."
            )
    return ends[0], ends[1]


def _among(nodes: list[Any], pairs: Iterable[tuple[Any, Any]]) -> _Edges:
    position = {node: v for v, node in enumerate(nodes)}
    ends = np.fromiter((position[end] for pair in pairs for end in pair), np.int64)
    return nodes, ends.reshape(-1, 2)


def _is_collection(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _in_order(items: Iterable[Any]) -> list[Any]:
    """A set's own order changes from one process to the next, and the samples would with it."""
    if not isinstance(items, set | frozenset):
        return list(items)
    return sorted(items, key=lambda item: repr(_in_order(item) if isinstance(item, Set) else item))


def _are_finite(array: np.ndarray) -> bool:
    return array.dtype.kind in "biuf" and bool(np.isfinite(array).all())


def _are_ids(array: np.ndarray) -> bool:
    return array.dtype.kind in "iuf" and _are_finite(array) and not (array % 1).any()


def _is_plainly_matrix(array: np.ndarray) -> bool:
    """Unlike three edges with weights, it is symmetric, all 0 and 1, or has a row 0, 0, x."""
    is_symmetric = np.array_equal(array, array.T, equal_nan=True)
    return bool(is_symmetric or np.isin(array, (0, 1)).all() or not array[:, :2].any(axis=1).all())
