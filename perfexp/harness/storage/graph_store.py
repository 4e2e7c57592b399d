"""A sweep's graphs, names and palettes. Many share a file, so that a large grid needs few."""

import hashlib
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from perfexp.errors import InputError
from perfexp.graphs.graph import Graph
from perfexp.harness.storage import parquet
from perfexp.harness.storage.schemas import GRAPHS, NAMES, PALETTES
from perfexp.sampling.palettes import Palettes


class GraphFacts(NamedTuple):
    graph_id: str
    n: int
    m: int
    delta: int
    seconds: float


class _RowStore:
    """A folder of large rows. Only `columns`, of which the first is the key, stay in memory."""

    name: str  # of the folder
    columns: tuple[str, ...]

    def __init__(self, directory: Path):
        self.folder = directory / self.name
        self.damaged: dict[Path, str] = {}
        self.unwritten_bytes = 0
        self._places: dict[str, tuple[Path, int]] = {}
        self._unwritten: dict[str, pa.Table] = {}
        self._read = lru_cache(maxsize=1)(parquet.read_table)
        for path in parquet.files_in(self.folder):
            try:
                parquet.verify(path)
                self._index(path, parquet.read_table(path, list(self.columns)))
            except parquet.DamagedError as error:
                self.damaged[path] = str(error)

    def flush(self) -> None:
        if self._unwritten:
            content = parquet.encode(table := pa.concat_tables(self._unwritten.values()))
            path = self.folder / parquet.name_for(len(self._places), content)
            parquet.write_files({path: content}, staging=self.folder.parent)
            self._index(path, table)
            self._unwritten, self.unwritten_bytes = {}, 0

    def __contains__(self, key: str) -> bool:
        return key in self._places or key in self._unwritten

    def __iter__(self) -> Iterator[str]:
        return iter([*self._places, *self._unwritten])

    def _add(self, key: str, row: pa.Table) -> None:
        self._unwritten[key] = row
        self.unwritten_bytes += row.get_total_buffer_size()

    def _row(self, key: str) -> pa.Table:
        if key in self._places:
            path, row = self._places[key]
            return self._read(path).slice(row, 1)
        if key in self._unwritten:
            return self._unwritten[key]
        lack = f"{self.folder} has no sound copy of {key}"
        raise InputError(f"{lack}. Run the sweep again to rebuild it.")

    def _index(self, path: Path, table: pa.Table) -> None:
        self._places |= {key: (path, row) for row, key in enumerate(table[0].to_pylist())}


class GraphStore(_RowStore):
    name, columns = "graphs", GraphFacts._fields

    def __init__(self, directory: Path):
        self.facts: dict[str, GraphFacts] = {}
        super().__init__(directory)

    def add(self, graph: Graph, seconds: float) -> None:
        if (key := graph_id(graph)) not in self:
            facts = self.facts[key] = GraphFacts(key, graph.n, graph.m, graph.max_degree, seconds)
            nodes, shape = graph.nodes, [*([fact] for fact in facts), *map(_as_list, graph.edges())]
            first = nodes.start if isinstance(nodes, range) and nodes.step == 1 else None
            names = None if first is not None else [str(node) for node in nodes]
            self._add(key, pa.table([*shape, [first], [names]], schema=GRAPHS))

    def get(self, key: str) -> Graph:
        row = self._row(key)
        n, first = row["n"][0].as_py(), row["first_node"][0].as_py()
        tails, heads = (np.asarray(row[side][0].values) for side in ("tails", "heads"))
        nodes = row["nodes"][0].as_py() if first is None else range(first, first + n)
        return Graph.from_edges(n, tails, heads, nodes)

    def _index(self, path: Path, table: pa.Table) -> None:
        super()._index(path, table)
        for facts in table.select(self.columns).to_pylist():
            self.facts[facts["graph_id"]] = GraphFacts(**facts)


class NameStore(_RowStore):
    """Graphs with the same edges are stored once, but each keeps its own names and geometry."""

    name, columns = "names", ("names_id",)

    def add(self, description: str) -> str:
        if (key := hashlib.sha256(description.encode()).hexdigest()[:16]) not in self:
            self._add(key, pa.table([[key], [description]], schema=NAMES))
        return key

    def get(self, key: str) -> str:
        return str(self._row(key)["description"][0].as_py())


class PaletteStore(_RowStore):
    """A row lists only the vertices that cannot take every color."""

    name, columns = "palettes", ("palettes_id",)

    def add(self, palettes: Palettes) -> str:
        if (key := palettes.digest[:16]) not in self:
            vertices = np.flatnonzero(palettes.restricted)
            arrays = vertices, np.diff(palettes.starts)[vertices], palettes.colors
            self._add(key, pa.table([[key], *map(_as_list, arrays)], schema=PALETTES))
        return key

    def get(self, key: str, n: int) -> Palettes:
        row = self._row(key)
        vertices, sizes, colors = (np.array(row[name][0].values) for name in PALETTES.names[1:])
        lengths = np.zeros(n + 1, np.int64)
        lengths[vertices + 1] = sizes
        return Palettes(lengths.cumsum(), colors)


def graph_id(graph: Graph) -> str:
    return graph.digest[:16]


def _as_list(numbers: NDArray[np.integer]) -> pa.Array:
    """A column of one row."""
    return pa.LargeListArray.from_arrays([0, len(numbers)], numbers.astype(np.int32, copy=False))
