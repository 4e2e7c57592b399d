"""The registry of graph file formats. It imports no reader, so `--help` can use it."""

from typing import NamedTuple


class Format(NamedTuple):
    reader: str  # module.name, in perfexp.graphs.formats
    suffixes: tuple[str, ...] = ()  # which decide where the content does not
    aliases: tuple[str, ...] = ()
    options: tuple[str, ...] = ()  # the keywords of `read_graph` that its reader heeds
    bare: bool = False  # only rows of names or numbers, with no header that declares a graph


_TABLE = ("header", "delimiter")

# Content is tried in this order, so the formats with the plainest marks come first.
FORMATS = {
    "dimacs-binary": Format("dimacs.binary", (".b",)),
    "dimacs": Format(
        "dimacs.text", (".col", ".clq", ".gr", ".dimacs"), ("col", "dimacs-sp", "pace")
    ),
    "stp": Format("dimacs.steiner", (".stp",)),
    "pajek": Format("pajek.pajek", (".net", ".paj")),
    "graphml": Format("markup.graphml", (".graphml",)),
    "gml": Format("markup.gml", (".gml",)),
    "mtx": Format("matrix_market.mtx", (".mtx", ".mm"), ("matrix-market",)),
    "graph6": Format("graph6.graph6", (".g6", ".s6", ".d6"), ("sparse6", "digraph6")),
    "metis": Format("metis.metis", (".graph", ".metis", ".mgraph")),
    "gal": Format("neighbors.gal", (".gal",)),
    "gwt": Format("edge_list.gwt", (".gwt",)),
    "matrix": Format("matrix.square", options=_TABLE, bare=True),
    "biadjacency": Format("matrix.biadjacency", options=_TABLE, bare=True),
    "edge-index": Format("edge_list.edge_index", options=_TABLE, bare=True),
    "multiline-adjlist": Format("neighbors.multiline", bare=True),
    "lgl": Format("neighbors.lgl", bare=True),
    "adjlist": Format("adjacency_list.adjlist", options=_TABLE, bare=True),
    "sif": Format("neighbors.sif", options=("delimiter",), bare=True),
    "edgelist": Format(
        "edge_list.edges", (), ("csv", "tsv", "snap", "konect"), (*_TABLE, "columns"), bare=True
    ),
}
