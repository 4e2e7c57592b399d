"""What the sampling benchmarks share: the plain Glauber sweep, timing, and Markdown tables."""

import resource
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from numba import njit

from perfexp import Graph, Sampler
from perfexp.sampling.coloring import Adjacency, adjacency, neighbors_of
from perfexp.sampling.streams import Stream, below, derive_key, new_stream, start_stream

REPEATS = 21
SECONDS_A_REPEAT = 0.05


@njit(error_model="numpy", _nrt=False)
def _plain_sweeps(
    graph: Adjacency, k: int, colors: np.ndarray, seen: np.ndarray, stream: Stream, sweeps: int
) -> None:
    """At each vertex in order, mark the neighbors' colors and draw colors until one is free."""
    seen[:] = now = 0
    for _ in range(sweeps):
        for v in range(graph.n):
            now += 1
            for w in neighbors_of(graph, v):
                seen[colors[w]] = now
            color = np.uint64(below(stream, k))
            while seen[color] == now:
                color = np.uint64(below(stream, k))
            colors[np.uint64(v)] = color


def plain_sweeps(graph: Graph, k: int) -> Callable[[int], None]:
    """The yardstick, with the samplers' own generator and the narrowest colors."""
    colors, stream = np.zeros(graph.n, np.min_scalar_type(k)), new_stream()
    start_stream(stream, derive_key("yardstick"), 0, 0, 0)
    arrays, seen = adjacency(graph), np.zeros(k, np.int64)
    return lambda sweeps: _plain_sweeps(arrays, k, colors, seen, stream, sweeps)


def seconds_each(*jobs: Callable[[int], object]) -> list[float]:
    """The mean time of one unit of each job. The jobs take turns, so that drift hits all."""
    counts = [_count_for(job) for job in jobs]
    times = [
        [_timed(job, count) / count for job, count in zip(jobs, counts, strict=True)]
        for _ in range(REPEATS)
    ]
    return np.mean(times, axis=0).tolist()


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def drawing(sampler: Sampler, threads: int = 1, least: int = 1) -> Callable[[int], object]:
    seeds = iter(range(10**9))
    return lambda count: sampler.sample(count * least, seed=next(seeds), threads=threads)


def peak_memory() -> str:
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:,.0f} MB"


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _count_for(job: Callable[[int], object]) -> int:
    job(1)
    count = 1
    while _timed(job, count) < SECONDS_A_REPEAT:
        count *= 2
    return count


def _timed(job: Callable[[int], object], count: int) -> float:
    began = time.perf_counter()
    job(count)
    return time.perf_counter() - began
