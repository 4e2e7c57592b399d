"""What a sample costs, in plain Glauber sweeps of the same run.

python benchmarks/benchmark_sampling.py [PART ...]
"""

import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
from yardstick import drawing, in_new_process, peak_memory, plain_sweeps, print_table, seconds_each

from perfexp import Graph, Sampler, TooFewColorsError, lattice
from perfexp.compiling.decorators import seconds_compiling
from perfexp.graphs.families import random_regular

EXAMPLE = Path(__file__).parent.parent / "examples" / "petersen.col"


COST = ["Graph", "k", "Method", "Sweeps per block", "A sample", "In plain sweeps"]
COST += ["Set-up, in samples", "Peak memory"]


def many_colors() -> None:
    cases = [(1000, 3, 10), (10_000, 8, 22), (2000, 16, 43), (2000, 32, 88), (10**6, 8, 22)]
    rows = ((*case, method) for case in cases for method in ("auto", "marginal"))
    print_table(COST, (in_new_process(_cost_row, *row) for row in rows))


def few_colors() -> None:
    cases = [(1024, "torus", 7), (1024, "torus", 6), (1000, 3, 5), (1000, 8, 15), (1000, 32, 64)]
    cases += [(10**6, "torus", 7)]
    print_table(COST, (in_new_process(_cost_row, *case, "marginal") for case in cases))


def first_use() -> None:
    """Each in a new process with an empty cache."""
    cases = [(8, 22, "adaptive"), (8, 21, "certified"), (8, 22, "marginal"), (8, 15, "marginal")]
    cases += [("torus", 6, "marginal"), (8, 15, "auto"), ("torus", 6, "auto")]
    cases += [("torus", 6, "elimination")]
    print_table(["Graph", "k", "Method", "To the first sample"], (_cold_row(*c) for c in cases))


def refusals() -> None:
    rows = (in_new_process(_refusal_row, k) for k in (500, 1001, 1500, 2000))
    print_table(["k, on K(1000, 1000)", "Seconds", "Message"], rows)


def updates() -> None:
    cases = [("auto", 8, 25), ("jss", 8, 25), ("bc20", 8, 25), ("huber", 8, 100)]
    cases += [("auto", 32, 97), ("jss", 32, 97), ("bc20", 32, 97), ("huber", 32, 1200)]
    header = ["Method", "(Δ, k)", "Updates per vertex", "An update", "In plain updates"]
    print_table(header, (_update_row(*case) for case in cases))


def threads() -> None:
    sampler = Sampler(random_regular(2000, 16, 0), 43)
    one, two = seconds_each(*(drawing(sampler, threads=count, least=200) for count in (1, 2)))
    same = np.array_equal(*(sampler.sample(99, seed=0, threads=t).colors for t in (1, 2)))
    print_table(["Two threads over one", "Same samples"], [[f"{one / two:.2f}", same]])


def hub() -> None:
    print_table(["Graph", "k", "A sample", "Peak memory"], [in_new_process(_hub_row)])


def latency() -> None:
    first = f"import perfexp; s = perfexp.Sampler(perfexp.read_graph({str(EXAMPLE)!r}), 10"
    subprocess.run([sys.executable, "-c", f"{first}).sample()"], check=True)
    began = time.perf_counter()
    subprocess.run([sys.executable, "-c", f"{first}).sample()"], check=True)
    to_first = time.perf_counter() - began

    endless = f"{first}, sweeps=10**10); s.compile(); print(flush=True); s.sample()"
    with subprocess.Popen(
        [sys.executable, "-c", endless],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        child.stdout.readline()
        time.sleep(0.5)
        began = time.perf_counter()
        child.send_signal(signal.SIGINT)
    row = [f"{to_first:.2f} s", f"{time.perf_counter() - began:.2f} s"]
    print_table(["New process to first sample", "Ctrl-C to exit"], [row])


def _named_graph(n: int, delta: int | str) -> tuple[str, Graph]:
    """`delta` is the degree of a random regular graph, or "torus"."""
    if isinstance(delta, str):
        return f"torus, n = {n:,}", lattice("square", math.isqrt(n), periodic=True)
    return f"{delta}-regular, n = {n:,}", random_regular(n, delta, 0)


def _cost_row(n: int, delta: int | str, k: int, method: str) -> list[object]:
    name, graph = _named_graph(n, delta)
    # A process's first set-up pays for imports, and a second on one graph finds work remembered.
    Sampler(_named_graph(900, delta)[1], k, method)
    sampler = Sampler(graph, k, method)
    plain, sample = seconds_each(plain_sweeps(graph, k), drawing(sampler))
    ratios = [f"{sample / plain:.1f}", f"{sampler.setup_seconds / sample:.1f}"]
    cost = [f"{sampler.sweeps:g}", f"{sample * 1e3:,.2f} ms", *ratios, peak_memory()]
    return [name, k, f"`{method}`", *cost]


def _cold_row(*case: object) -> list[object]:
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        return in_new_process(_first_sample_row, *case)


def _first_sample_row(delta: int | str, k: int, method: str) -> list[object]:
    (name, graph), began = _named_graph(1024, delta), time.perf_counter()
    Sampler(graph, k, method).sample()
    return [name, k, f"`{method}`", f"{time.perf_counter() - began:.1f} s"]


def _refusal_row(k: int) -> list[object]:
    tails, heads = np.divmod(np.arange(1000**2), 1000)
    graph = Graph.from_edges(2000, tails, heads + 1000)
    began = time.perf_counter() - seconds_compiling()
    try:
        said = repr(Sampler(graph, k))
    except TooFewColorsError as refusal:
        said = str(refusal)
    return [k, f"{time.perf_counter() - seconds_compiling() - began:.1f}", said]


def _update_row(method: str, delta: int, k: int) -> list[object]:
    graph = random_regular(1000, delta, 0)
    sampler = Sampler(graph, k, method)
    plain, sample = seconds_each(plain_sweeps(graph, k), drawing(sampler))
    each = sampler.updates_per_block / graph.n
    cost = [f"{sample / sampler.updates_per_block * 1e9:.0f} ns", f"{sample / each / plain:.2f}"]
    return [method, (delta, k), f"{each:.0f}", *cost]


def _hub_row() -> list[object]:
    tails, heads = random_regular(99_999, 4, 0).edges()
    spokes = np.arange(10_000)
    graph = Graph.from_edges(100_000, [*tails, *[99_999] * len(spokes)], [*heads, *spokes])
    (sample,) = seconds_each(drawing(Sampler(graph, 12_000)))
    return [graph, 12_000, f"{sample * 1e3:.0f} ms", peak_memory()]


if __name__ == "__main__":
    everything = many_colors, few_colors, updates, threads, hub, latency, first_use, refusals
    parts = {part.__name__: part for part in everything}
    for name in sys.argv[1:] or parts:
        parts[name]()
