"""Drawing samples straight into a file, so that they need not fit in memory."""

import json
import time
from collections.abc import Iterator
from contextlib import nullcontext
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from perfexp.errors import MAX_SAMPLES, MAX_THREADS, InputError, Seed, seed_or_fresh, whole_number
from perfexp.graphs.graph import Graph
from perfexp.output.destinations import check_destination
from perfexp.output.progress import progress_bar
from perfexp.output.wording import may_be_exact
from perfexp.samples import drawing, sample_files
from perfexp.sampling.sampler import Sampler
from perfexp.sampling.streams import STREAM_VERSION
from perfexp.version import __version__

SUFFIXES = (*sample_files.SUFFIXES, *drawing.SUFFIXES)

_BATCH_CELLS = 2**22
_BATCH_SECONDS = 0.25


def write_samples(
    sampler: Sampler,
    path: str | PathLike[str],
    size: int = 1,
    *,
    seed: Seed | None = None,
    threads: int = 1,
    picture: str | PathLike[str] | None = None,
    progress: bool = False,
) -> int:
    """Write the colors of `sampler.sample(size, seed=seed)` as they come, and return the seed.

    Args:
        sampler: what draws them.
        path: a .parquet, .csv or .npy file, which is replaced only when all are written; "-" for
            CSV on standard output; or a .png, .pdf or .svg file for the picture of one sample.
        size, seed, threads, progress: as for `Sampler.sample`.
        picture: a .png, .pdf or .svg file for a picture of the first sample, besides.

    >>> import numpy, perfexp, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     seed = perfexp.write_samples(perfexp.Sampler([(0, 1)], 5), f"{folder}/out.npy", 100)
    ...     numpy.load(f"{folder}/out.npy").shape
    (100, 2)
    """
    size = whole_number("size", size, 1, MAX_SAMPLES)
    threads = whole_number("threads", threads, 1, MAX_THREADS)
    seed, graph = seed_or_fresh("seed", seed), sampler.graph
    table, pictures = check_outputs(graph, size, path, picture)
    sampler.compile()  # or the bar would count it in its estimate
    rows = sample_files.open_samples(table, graph.nodes, size, _record(sampler, seed))
    with (
        rows if table or fspath(path) == "-" else nullcontext(lambda colors: None) as write,
        progress_bar("sampling", progress) as show,
    ):
        show(0, size)
        for start, colors in _batches(sampler, size, seed, threads):
            for target in pictures if start == 0 else []:
                drawing.plot_coloring(graph, colors[0], path=target, title=summary(sampler, seed))
            write(colors)
            show(start + len(colors), size)
    return seed


def check_outputs(
    graph: Graph, size: int, path: str | PathLike[str], picture: str | PathLike[str] | None
) -> tuple[Path | None, list[Path]]:
    """The file of samples and those of pictures. Refuses what could not be finished."""
    table = None if fspath(path) == "-" else check_destination(fspath(path), SUFFIXES)
    pictures = [check_destination(fspath(picture), drawing.SUFFIXES)] if picture else []
    if table and table.suffix.lower() in drawing.SUFFIXES:
        if size > 1:
            raise InputError(
                f"{table} can picture one sample, not {size:,}. Write them to a .parquet, .csv or "
                ".npy file, and give --draw for a picture of the first."
            )
        pictures.append(table)
        table = None
    if pictures:
        drawing.check_size(graph)
    if table:
        sample_files.check_room(table, size, graph.n)
    return table, pictures


def summary(sampler: Sampler, seed: int) -> str:
    doubt = "NOT known to be exact" if may_be_exact(sampler.method, False) else "NOT exact"
    exactness = "exactly uniform" if sampler.exact else doubt
    method = " ".join([sampler.method, *(f"{name}={x}" for name, x in sampler.options.items())])
    return f"k = {sampler.k}, method {method} ({exactness}), seed {seed}"


def _batches(
    sampler: Sampler, size: int, seed: int, threads: int
) -> Iterator[tuple[int, sample_files.Colors]]:
    """Batches grow until they take a moment. The samples do not depend on where they are cut."""
    most = max(threads, _BATCH_CELLS // max(sampler.graph.n, 1))
    start, batch = 0, threads
    while start < size:
        began = time.monotonic()
        draws = sampler.sample(min(batch, size - start), seed=seed, threads=threads, start=start)
        if time.monotonic() - began < _BATCH_SECONDS:
            batch = min(2 * batch, most)
        yield start, draws.colors
        start += len(draws.colors)


def _record(sampler: Sampler, seed: int) -> dict[str, Any]:
    """What identifies the samples, so that they can be drawn again."""
    return {
        "version": __version__,
        "stream_version": STREAM_VERSION,
        "graph_digest": sampler.graph.digest,
        "palettes_digest": sampler.palettes.digest if sampler.palettes else None,
        "k": sampler.k,
        "method": sampler.method,
        "method_used": sampler.method_used,
        "exact": sampler.exact,
        "guaranteed": sampler.guaranteed,
        "sweeps": sampler.sweeps_asked,
        "options": json.loads(json.dumps(dict(sampler.options), default=str)),
        "seed": seed,
    }
