"""What `elimination` reaches, what its samples cost, and a knowledge compiler beside it.

python benchmarks/benchmark_elimination.py [PART ...] [--graphs FOLDER]

The parts are reach, largest, speed, refusals and d4. `reach` takes the public graphs from FOLDER.
`d4` needs the extra `benchmark`.
"""

import argparse
import itertools
import json
import math
import subprocess
import sys
import time
from pathlib import Path

import networkx as nx
from yardstick import drawing, in_new_process, peak_memory, plain_sweeps, print_table, seconds_each

from perfexp import Sampler, TooFewColorsError, count_colorings, lattice, read_graph
from perfexp.compiling.decorators import seconds_compiling
from perfexp.graphs.convert import as_graph
from perfexp.graphs.families import FAMILIES, random_regular

PUBLIC = {"karate.mtx": 5, "lesmis.graph": 10, "anna.col": 11, "Cogentco.graphml": 3}
PUBLIC |= {"mug88_1.col": 4, "power.gml": 6, "rome99.gr": 4, "jagmesh7.mtx": 7}
REACH = ["Graph", "k", "Rows", "Trials per sample", "Set-up", "A sample", "Peak memory"]

# d4 reserves over 4 GB, and cannot be interrupted, so it gets a capped process of its own.
D4 = """
import json, resource, sys, time, py_d4
resource.setrlimit(resource.RLIMIT_AS, (8 * 2**30, 8 * 2**30))
clauses, variables = json.load(sys.stdin)
began = time.perf_counter()
count = py_d4.Solver(clauses, variables).count().getResult()
print(count, time.perf_counter() - began)
"""


def square(side, periodic=False):
    return f"square {side}²{', torus' * periodic}", lattice("square", side, periodic=periodic)


def latin(order):
    return f"Latin squares of order {order}", nx.line_graph(
        nx.complete_bipartite_graph(order, order)
    )


def regular(n, delta=3):
    return f"{delta}-regular, n = {n:,}", random_regular(n, delta, 0)


def reach(folder):
    framed = square(34)[1]
    cases = [(*square(20), 3), (*square(64), 4), (*square(128), 5)]
    cases += [("square 32² in a fixed boundary", framed, 4, framed.fixed_boundary())]
    cases += [(*square(32, True), 4), (*square(64, True), 5)]
    cases += [("honeycomb, n = 1,058", lattice("honeycomb", 23), 3)]
    cases += [("triangular 32²", lattice("triangular", 32), 5)]
    cases += [(*regular(120), 3), (*regular(1000), 4), (*latin(6), 6)]
    cases += [("tree, n = 1,000,000", FAMILIES["barabasi_albert"](10**6, 1)(0), 2)]
    if folder:
        cases += [(Path(name).stem, read_graph(folder / name), k) for name, k in PUBLIC.items()]
    print_table(REACH, (in_new_process(_reach_row, *case) for case in cases))


def largest(_):
    """Grow each graph until it is refused."""
    grids = {3: [24, 28, 32], 4: [80, 96, 128], 5: [192, 224, 256]}
    cubic = {3: [300, 400, 500], 4: [1500, 2000, 3000]}
    ladders = [[(*square(side), k) for side in sides] for k, sides in grids.items()]
    ladders += [[(*regular(n), k) for n in sizes] for k, sizes in cubic.items()]
    print_table(REACH, itertools.chain.from_iterable(map(_until_refused, ladders)))


def _until_refused(cases):
    for case in cases:
        yield (row := in_new_process(_reach_row, *case))
        if "refused" in row:
            return


def speed(_):
    cases = [(*square(32, True), 6), (*square(32, True), 5), (*square(32), 4)]
    rows = [(*case, "elimination") for case in cases] + [(*cases[0], "marginal")]
    header = ["Graph", "k", "Method", "A sample", "In plain sweeps"]
    print_table(header, (in_new_process(_speed_row, *row) for row in rows))


def refusals(_):
    cases = [("G(250, 1/2)", FAMILIES["gnp"](250, 0.5)(0), 40)]
    cases += [("Barabási–Albert, n = 100,000", FAMILIES["barabasi_albert"](10**5, 3)(0), 5)]
    rows = [(*case, method) for case in cases for method in ("elimination", "auto")]
    header = ["Graph", "k", "Method", "Refused in", "Message"]
    print_table(header, (in_new_process(_refusal_row, *row) for row in rows))


def d4(_):
    cases = [(*square(side), k) for side, k in [(6, 4), (7, 4), (8, 4), (10, 3)]]
    cases += [("karate", nx.karate_club_graph(), 5), (*latin(5), 5), (*regular(60), 3)]
    _d4_row(*square(4), 3)  # loads the kernels
    header = ["Graph", "k", "d4's count", "Our exact count", "Our first sample"]
    print_table(header, (_d4_row(*case) for case in cases))


def _d4_row(name, graph, k):
    """A variable per vertex and color. One edge's colors are fixed, which helps d4."""
    graph = as_graph(graph)
    has = [[v * k + color + 1 for color in range(k)] for v in range(graph.n)]
    edges = [(has[v], has[w]) for v, w in zip(*graph.edges(), strict=True)]
    pairs = [pair for row in has for pair in itertools.combinations(row, 2)]
    pairs += [pair for edge in edges for pair in zip(*edge, strict=True)]
    clauses = [*has, *([-a, -b] for a, b in pairs), edges[0][0][:1], edges[0][1][1:2]]
    times = [time.perf_counter()]
    count = count_colorings(graph, k, exact=True).integer
    times.append(time.perf_counter())
    Sampler(graph, k, "elimination").sample()
    ours = [
        f"{end - start:.3f} s" for start, end in itertools.pairwise([*times, time.perf_counter()])
    ]
    try:
        given = json.dumps([clauses, graph.n * k])
        said = subprocess.check_output(
            [sys.executable, "-c", D4], input=given, text=True, timeout=60
        )
    except subprocess.TimeoutExpired:
        return [name, k, "over 60 s", *ours]
    *_, found, seconds = said.split()
    assert int(found) * k * (k - 1) == count
    return [name, k, f"{float(seconds):.2f} s", *ours]


def _reach_row(name, graph, k, fixed=None):
    began = time.perf_counter()
    try:
        sampler = Sampler(graph, k, "elimination", fixed=fixed)
    except TooFewColorsError:
        return [name, k, "refused", "", f"{time.perf_counter() - began:.1f} s", "", peak_memory()]
    size = min(math.ceil(3 / sampler.sample(3, seed=0).seconds.mean()) + 20, 2000)
    began, draws = time.perf_counter(), sampler.sample(size, seed=1)
    seconds = (time.perf_counter() - began) / size
    cost = f"{sampler.setup_seconds:.1f} s", f"{seconds * 1e3:,.3g} ms", peak_memory()
    return [name, k, f"{sampler._plan.rows:,}", f"{draws.blocks.mean():,.1f}", *cost]


def _speed_row(name, graph, k, method):
    sampler = Sampler(graph, k, method)
    plain, sample = seconds_each(plain_sweeps(graph, k), drawing(sampler, least=500))
    return [name, k, f"`{method}`", f"{sample / 500 * 1e3:.2f} ms", f"{sample / 500 / plain:.0f}"]


def _refusal_row(name, graph, k, method):
    began = time.perf_counter() - seconds_compiling()
    try:
        said = repr(Sampler(graph, k, method))
    except TooFewColorsError as refusal:
        said = str(refusal)
    return [
        name,
        k,
        f"`{method}`",
        f"{time.perf_counter() - seconds_compiling() - began:.1f} s",
        said,
    ]


if __name__ == "__main__":
    parts = {part.__name__: part for part in (reach, largest, speed, refusals, d4)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--graphs", type=Path)
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments.graphs)
