"""How long it takes to count colorings: exactly, or to 2%."""

import time

import networkx as nx
from yardstick import in_new_process, peak_memory, print_table

from perfexp import Graph, count_colorings, lattice
from perfexp.compiling.decorators import seconds_compiling
from perfexp.graphs.convert import as_graph
from perfexp.graphs.families import random_regular

CASES = [
    ("201 Petersen graphs", lambda: nx.disjoint_union_all([nx.petersen_graph()] * 201), 3),
    ("cycle, n = 3,000", lambda: nx.cycle_graph(3000), 5),
    ("10⁷ isolated vertices", lambda: Graph.from_edges(10**7, [], []), 3),
    ("K(2, 10000)", lambda: nx.complete_bipartite_graph(2, 10_000), 1256),
    ("10 × 20 torus", lambda: lattice("square", 10, length=20, periodic=True), 6),
    ("32 × 32 torus", lambda: lattice("square", 32, periodic=True), 4),
    ("3-regular, n = 200", lambda: random_regular(200, 3, 1), 5),
    ("8-regular, n = 200", lambda: random_regular(200, 8, 1), 15),
    ("G(200, 1/2)", lambda: nx.gnp_random_graph(200, 0.5, seed=1), 203),
]


def row(index):
    name, build, k = CASES[index]
    graph = as_graph(build())
    count_colorings(nx.petersen_graph(), 3, exact=False)  # loads the kernels
    began = time.perf_counter() - seconds_compiling()
    count = count_colorings(graph, k, seed=0)
    seconds = time.perf_counter() - seconds_compiling() - began
    return [name, k, count.kind, f"{count.samples:,}", f"{seconds:.2f} s", peak_memory()]


if __name__ == "__main__":
    header = ["Graph", "k", "Kind", "Samples", "Time", "Peak memory"]
    print_table(header, (in_new_process(row, index) for index in range(len(CASES))))
