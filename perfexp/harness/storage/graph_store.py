"""A sweep's graphs, names and palettes. Many share a file, so that a large grid needs few."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from perfexp.errors import InputError
from perfexp.graphs.graph import Graph
from perfexp.harness.storage import parquet
from perfexp.harness.storage.schemas import GRAPHS, NAMES, PALETTES
from perfexp.sampling.palettes import Palettes

_FILE_BYTES = 16 * 2**20


class GraphFacts(NamedTuple):
    graph_id: str
    n: int
    m: int
    delta: int
    seconds: float


class _RowStore:
    """A folder of large rows. Only `columns`, of which the first is the key, stay in memory."""

    def __init__(self, folder: Path, columns: list[str]):
        self.folder = folder
        self.damaged: dict[Path, str] = {}
        self._columns = columns
        self._places: dict[str, tuple[Path, int]] = {}
        self._unwritten: dict[str, pa.Table] = {}
        self._unwritten_bytes = 0
        self._last_read: tuple[Path, pa.Table] | None = None
        for path in parquet.files_in(folder):
            try:
                parquet.verify_by_name(path)
                self._index(path, parquet.read_table(path, columns))
            except parquet.DamagedError as error:
                self.damaged[path] = str(error)

    @property
    def is_full(self) -> bool:
        return self._unwritten_bytes > _FILE_BYTES

    def flush(self) -> None:
        if self._unwritten:
            table = pa.concat_tables(self._unwritten.values())
            content = parquet.encode(table)
            path = self.folder / parquet.name_for(len(self._places), content)
            parquet.write_files({path: content}, staging=self.folder.parent)
            self._index(path, table)
            self._unwritten, self._unwritten_bytes = {}, 0

    def __contains__(self, key: str) -> bool:
        return key in self._places or key in self._unwritten

    def __iter__(self) -> Iterator[str]:
        return iter([*self._places, *self._unwritten])

    def _add(self, key: str, row: pa.Table) -> None:
        self._unwritten[key] = row
        self._unwritten_bytes += row.get_total_buffer_size()

    def _row(self, key: str) -> pa.Table:
        if key in self._unwritten:
            return self._unwritten[key]
        if key not in self._places:
            raise InputError(
                f"{self.folder} has no sound copy of {key}. Run the sweep again to rebuild it."
            )
        path, row = self._places[key]
        if self._last_read is None or self._last_read[0] != path:
            self._last_read = path, parquet.read_table(path)
        return self._last_read[1].slice(row, 1)

    def _index(self, path: Path, table: pa.Table) -> None:
        for row, key in enumerate(table[self._columns[0]].to_pylist()):
            self._places[key] = path, row


class GraphStore(_RowStore):
    def __init__(self, directory: Path):
        self.facts: dict[str, GraphFacts] = {}
        super().__init__(directory / "graphs", list(GraphFacts._fields))

    def add(self, graph: Graph, seconds: float) -> None:
        if (key := graph_id(graph)) not in self:
            self.facts[key] = GraphFacts(key, graph.n, graph.m, graph.max_degree, seconds)
            self._add(key, _as_row(graph, self.facts[key]))

    def get(self, key: str) -> Graph:
        return _from_row(self._row(key))

    def _index(self, path: Path, table: pa.Table) -> None:
        super()._index(path, table)
        for facts in table.select(self._columns).to_pylist():
            self.facts[facts["graph_id"]] = GraphFacts(**facts)


class NameStore(_RowStore):
    """Graphs with the same edges are stored once, but each keeps its own names and geometry."""

    def __init__(self, directory: Path):
        super().__init__(directory / "names", ["names_id"])

    def add(self, description: str) -> str:
        if (key := hashlib.sha256(description.encode()).hexdigest()[:16]) not in self:
            self._add(key, pa.table([[key], [description]], schema=NAMES))
        return key

    def get(self, key: str) -> str:
        return str(self._row(key)["description"][0].as_py())


class PaletteStore(_RowStore):
    """A row lists only the vertices that cannot take every color."""

    def __init__(self, directory: Path):
        super().__init__(directory / "palettes", ["palettes_id"])

    def add(self, palettes: Palettes) -> str:
        if (key := palettes.digest[:16]) not in self:
            vertices = np.flatnonzero(palettes.restricted)
            arrays = vertices, np.diff(palettes.starts)[vertices], palettes.colors
            lists = [pa.LargeListArray.from_arrays([0, len(a)], a.astype(np.int32)) for a in arrays]
            self._add(key, pa.table([[key], *lists], schema=PALETTES))
        return key

    def get(self, key: str, n: int) -> Palettes:
        row = self._row(key)
        vertices, sizes, colors = (np.array(row[name][0].values) for name in PALETTES.names[1:])
        lengths = np.zeros(n + 1, np.int64)
        lengths[vertices + 1] = sizes
        return Palettes(lengths.cumsum(), colors)


def graph_id(graph: Graph) -> str:
    return graph.digest[:16]


def _as_row(graph: Graph, facts: GraphFacts) -> pa.Table:
    nodes = graph.nodes
    first = nodes.start if isinstance(nodes, range) and nodes.step == 1 else None
    names = None if first is not None else [str(node) for node in nodes]
    ends = [pa.LargeListArray.from_arrays([0, graph.m], side) for side in graph.edges()]
    return pa.table([*([fact] for fact in facts), *ends, [first], [names]], schema=GRAPHS)


def _from_row(row: pa.Table) -> Graph:
    n, first = row["n"][0].as_py(), row["first_node"][0].as_py()
    tails, heads = (np.asarray(row[side][0].values) for side in ("tails", "heads"))
    nodes = row["nodes"][0].as_py() if first is None else range(first, first + n)
    return Graph.from_edges(n, tails, heads, nodes)
