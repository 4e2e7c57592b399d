"""How long does it take to count the colorings of 200 vertices to 2%? The target is a minute."""

import math
import time

import networkx as nx

from perfexp import count_colorings
from perfexp.graphs.convert import as_graph
from perfexp.graphs.families import random_regular
from perfexp.sampling.methods import auto

GRAPHS = {
    "3-regular": random_regular(200, 3, 1),
    "8-regular": random_regular(200, 8, 1),
    "32-regular": random_regular(200, 32, 1),
    "10×20 torus": as_graph(nx.grid_2d_graph(10, 20, periodic=True)),
    "G(n, 1/2)": as_graph(nx.gnp_random_graph(200, 0.5, seed=1)),
}


def main():
    count_colorings(nx.petersen_graph(), 8, seed=0)  # compiles
    print("| Graph | Δ | k | ln count | Samples | Seconds, 1 thread | 2 threads | Ratio |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for name, graph in GRAPHS.items():
        for k in (auto.least_k(graph), math.floor(8 * graph.max_degree / 3) + 1):
            count_colorings(graph, k, rel_error=0.5, seed=0)  # compiles
            counts, seconds = [], []
            for threads in (1, 2):
                began = time.perf_counter()
                counts.append(count_colorings(graph, k, rel_error=0.02, seed=0, threads=threads))
                seconds.append(time.perf_counter() - began)
            assert counts[0] == counts[1]
            print(
                f"| {name} | {graph.max_degree} | {k} | {counts[0].log_count:.3f} | "
                f"{counts[0].samples:,} | {seconds[0]:.2f} | {seconds[1]:.2f} | "
                f"{seconds[0] / seconds[1]:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
