"""`perfexp info`: what a graph is like, and how many colors each method needs for it."""

import argparse
import json
from typing import TYPE_CHECKING, Any

from perfexp.cli.graph_file import add_graph_arguments, load_described, load_graph

if TYPE_CHECKING:
    from perfexp.graphs.graph import Graph

EXAMPLE = "perfexp info graph.col --coalescing"

_LABELS = {
    "n": "vertices, n",
    "m": "edges, m",
    "max_degree": "maximum degree",
    "degeneracy": "degeneracy",
    "components": "components",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--coalescing",
        action="store_true",
        help="also find the least k at which auto samples, by trial runs",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_graph_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.json:
        facts = describe(load_graph(arguments), coalescing=arguments.coalescing)
        print(json.dumps(facts, indent=2))
    else:
        graph, how, _ = load_described(arguments)
        _print_facts(describe(graph, coalescing=arguments.coalescing), how)
    return 0


def describe(graph: "Graph", *, coalescing: bool) -> dict[str, Any]:
    from perfexp.sampling.certificate import degeneracy
    from perfexp.sampling.methods import METHODS, least_guaranteed_k

    covered = ["auto", *(name for name, method in METHODS.items() if method.has_theorem)]
    facts = {
        "n": graph.n,
        "m": graph.m,
        "max_degree": graph.max_degree,
        "degeneracy": int(degeneracy(graph)),
        "components": _count_components(graph),
        "least_guaranteed_k": {name: int(least_guaranteed_k(graph, name)) for name in covered},
    }
    if coalescing:
        facts["least_coalescing_k"] = int(METHODS["auto"].least_k(graph))
    return facts


def _count_components(graph: "Graph") -> int:
    import numpy as np
    from scipy.sparse import csgraph, csr_array

    arrays = np.ones(len(graph.indices)), graph.indices, graph.indptr
    adjacency = csr_array(arrays, shape=(graph.n, graph.n))
    # The matrix is symmetric, so its strong components will do, and they need no transpose.
    return int(csgraph.connected_components(adjacency, connection="strong")[0])


def _print_facts(facts: dict[str, Any], how: str) -> None:
    rows = [(label, facts[key]) for key, label in _LABELS.items()]
    rows += [(f"least guaranteed k, {name}", k) for name, k in facts["least_guaranteed_k"].items()]
    if "least_coalescing_k" in facts:
        rows.append(("least k that auto samples", facts["least_coalescing_k"]))
    rows.append(("read as", how))
    width = max(len(label) for label, _ in rows)
    for label, value in rows:
        print(f"{label:<{width}}  {value}")
