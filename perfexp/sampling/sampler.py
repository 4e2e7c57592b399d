"""The Python interface to the samplers."""

import threading
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from importlib import import_module
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import seconds_compiling
from perfexp.compiling.machine import scratch
from perfexp.errors import (
    MAX_SAMPLES,
    MAX_SWEEPS,
    MAX_THREADS,
    BlockLimitError,
    InputError,
    Seed,
    seed_or_fresh,
    whole_number,
)
from perfexp.output.progress import progress_bar
from perfexp.output.wording import counted
from perfexp.sampling.methods import make_plan, resolve
from perfexp.sampling.methods.function import FunctionPlan
from perfexp.sampling.methods.method import Method, Options
from perfexp.sampling.palettes import Allowed, Fixed
from perfexp.sampling.plan import Batch, Plan, TraceRow
from perfexp.sampling.problem import Problem
from perfexp.sampling.streams import derive_key

if TYPE_CHECKING:
    import pandas as pd

_UPDATES_PER_BATCH = 1_000_000  # some milliseconds: threads share out the runs in such pieces


@dataclass(frozen=True, eq=False, repr=False)
class Draws:
    """Samples, one per row, and what each cost. `Sampler.sample` returns them.

    Attributes:
        colors: int32 of shape (size, n), from 0 to k − 1. Column i belongs to `nodes[i]`.
        blocks: for each sample, the SamplerUnit blocks drawn, or the trials of `elimination`.
        updates: the updates in those blocks. Replays are not counted again. It is −1 where a
            user's function does not report them.
        seconds: the time spent sampling, without set-up.
        nodes: the vertices' names.
        seed: the whole number that gives these samples again.

    >>> import perfexp
    >>> perfexp.Sampler([(0, 1), (1, 2), (2, 0)], 7).sample(4, seed=1).to_frame().shape
    (4, 3)
    """

    colors: NDArray[np.int32]
    blocks: NDArray[np.int64]
    updates: NDArray[np.int64]
    seconds: NDArray[np.float64]
    nodes: Sequence[Hashable]
    seed: int

    def to_frame(self) -> "pd.DataFrame":
        """The colors as a pandas DataFrame: a row per sample, a column per vertex."""
        import pandas as pd

        columns = pd.Index(list(self.nodes), tupleize_cols=False)
        return pd.DataFrame(self.colors, columns=columns, copy=True)

    def __repr__(self) -> str:
        size, n = self.colors.shape
        cost = f", {self.seconds.mean():.2g} s each" if size else ""
        return f"<Draws: {counted(size, 'coloring')} of n = {n:,}, seed {self.seed}{cost}>"


class Sampler:
    """Draws proper k-colorings of a graph: exactly uniform ones wherever `exact` is true.

    Args:
        graph: a `perfexp.Graph`, a file's path, or a graph of networkx and the like.
        k: the number of colors.
        method: `auto` takes the first that works of `adaptive` (from about 2.3Δ), `jss`,
            `marginal` (often below 2Δ) and `elimination` (down to the chromatic number, up to
            some size). Those with a guarantee are `certified` (from about 2.54Δ), `jss`
            (k > 8Δ/3; Jain, Sah and Sawhney), `bc20` (k > 3Δ; Bhandari and Chakraborty) and
            `huber` (k > Δ(Δ+2)).
            Not exact: `glauber`, `flip`, `kempe`, `greedy`, `discard`, `stop_early`.
            Or your own `function(graph, k, rng)`, which returns a coloring.
        options: {name: value} for the method's options: `rows`, the size of `elimination`'s tables,
            or a function's keyword-only parameters.
        fixed: {node: color} for vertices whose color is given.
        allowed: {node: colors} for vertices that may take only some colors. Both need `auto`,
            `marginal` or `elimination`.
        sweeps: the length of each block, in passes over the vertices, in place of the method's own.
        max_blocks: a run that needs more blocks raises `BlockLimitError`.

    Attributes:
        method_used: the method that really runs, which is never `auto`.
        setup_seconds: the time spent on pilots and searches, without compiling.

    Raises:
        TooFewColorsError: the method cannot sample at this k. The message names one that works.

    >>> import perfexp
    >>> path = perfexp.Graph.from_edges(3, [0, 1], [1, 2])
    >>> sampler = perfexp.Sampler(path, 3, fixed={0: 1}, allowed={1: [1, 2]})
    >>> sampler.method_used, sampler.sample(seed=1).colors[0, :2].tolist()
    ('marginal', [1, 2])
    """

    def __init__(
        self,
        graph: Any,
        k: int,
        method: str | Callable[..., Any] = "auto",
        *,
        options: Options | None = None,
        fixed: Fixed | None = None,
        allowed: Allowed | None = None,
        sweeps: float | None = None,
        max_blocks: int = 1_000_000,
    ) -> None:
        problem = Problem.of(graph, k, fixed, allowed)
        self._set_up(problem, resolve(method), options, sweeps, max_blocks)

    @classmethod
    def _of(
        cls,
        problem: Problem,
        method: str | Method = "auto",
        options: Options | None = None,
        sweeps: float | None = None,
        max_blocks: int = 1_000_000,
    ) -> "Sampler":
        """For the rest of the package, which has its problem already."""
        sampler = cls.__new__(cls)
        sampler._set_up(problem, resolve(method), options, sweeps, max_blocks)
        return sampler

    def _set_up(
        self,
        problem: Problem,
        method: Method,
        options: Options | None,
        sweeps: float | None,
        max_blocks: int,
    ) -> None:
        self.graph, self.k, self.palettes = problem.graph, problem.k, problem.palettes
        self.method, self._is_exact = method.name, method.exact
        self.options = {} if options is None else options
        self._max_blocks = whole_number("max_blocks", max_blocks, 1, 2**62)
        self.sweeps_asked = checked_sweeps(sweeps)
        began = time.perf_counter() - seconds_compiling()
        self.method_used, self._plan = make_plan(problem, method, self.sweeps_asked, self.options)
        self.setup_seconds = time.perf_counter() - seconds_compiling() - began

    @property
    def exact(self) -> bool:
        """Whether the samples are exactly uniform."""
        return self._is_exact

    @property
    def guaranteed(self) -> bool:
        """Whether a theorem bounds the expected blocks by 2, for the schedule that really runs."""
        return self._plan.guaranteed

    @property
    def sweeps(self) -> float:
        """The passes over the vertices in a block, after its opening phases."""
        return self._plan.sweeps

    @property
    def updates_per_block(self) -> int:
        return self._plan.block_updates

    @property
    def _sample_cost(self) -> float:
        return getattr(self._plan, "sample_cost", self._plan.block_updates)

    def sample(
        self,
        size: int = 1,
        *,
        seed: Seed | None = None,
        threads: int = 1,
        start: int = 0,
        progress: bool = False,
    ) -> Draws:
        """Draw the runs start, …, start + size − 1 of a seed.

        Run i depends on the graph and its palettes, k, the method, its options, sweeps, the seed
        and i, and on nothing else: not on the processor, the threads or the release of perfexp.

        Args:
            size: the number of samples.
            seed: a whole number, a NumPy Generator or SeedSequence, or None for a fresh seed.
            threads: how many cores to use. A user's function gets one.
            start: the number of the first run.
            progress: whether to show a progress bar, in a terminal or in Jupyter.
        """
        size = whole_number("size", size, 0, MAX_SAMPLES)
        start = whole_number("start", start, 0, 2**62)
        threads = whole_number("threads", threads, 1, MAX_THREADS)
        draws = self._allocate(size, seed_or_fresh("seed", seed))
        with progress_bar("Sampling", progress) as show:
            if isinstance(self._plan, FunctionPlan):
                self._plan.fill(draws.seed, self._batch(draws, start, slice(0, size)), show)
            else:
                self._fill_in_threads(self._plan, draws, start, threads, show)
        return draws

    def _fill_in_threads(
        self, plan: Plan, draws: Draws, start: int, threads: int, show: Callable[[int, int], None]
    ) -> None:
        size, batches = len(draws.blocks), self._batches(draws, start, threads)
        lock, stop = threading.Lock(), scratch(1, "u1")

        finished = [0] * min(threads, size)

        def work(thread: int) -> None:
            try:
                fill = plan.worker(stop)
                while not stop[0]:
                    with lock:
                        batch = next(batches, None)
                    if batch is None:
                        return
                    if (done := fill(batch)) < len(batch.blocks) and not stop[0]:
                        raise self._limit_error(batch.first_run + done)
                    finished[thread] += done
            except BaseException:
                stop[0] = 1  # the other threads' work is of no use now
                raise

        # Kernels cannot hear Ctrl-C, so they run in other threads and watch a flag.
        with ThreadPoolExecutor(threads) as pool:
            try:
                futures = [pool.submit(work, thread) for thread in range(len(finished))]
                while wait(futures, 0.1).not_done:
                    show(sum(finished), size)
            finally:
                stop[0] = 1
        for future in futures:
            future.result()

    def trace(self, *, seed: int = 0) -> list[TraceRow]:
        """How many lists have 1, 2, 3 and more colors after each phase and sweep of a block."""
        if not hasattr(self._plan, "trace"):
            raise InputError(
                f"{self.method} keeps no lists, so it has no trace. Use a bounding chain."
            )
        return self._plan.trace(derive_key("sample", seed_or_fresh("seed", seed)))

    def compile(self) -> None:
        """Compile the kernel of `sample` now, or load it from the cache."""
        if not isinstance(self._plan, FunctionPlan):
            self._plan.worker(scratch(1, "u1"))(self._batch(self._allocate(0, 0), 0, slice(0, 0)))

    def __repr__(self) -> str:
        used = "" if self.method_used == self.method else f" using {self.method_used}"
        kind = "exact, guaranteed" if self.guaranteed else "exact" if self.exact else "NOT exact"
        return (
            f"<Sampler: {self.graph!r}, k = {self.k}, {self.method}{used}, "
            f"{self.sweeps:.4g} sweeps per block, {kind}>"
        )

    def _allocate(self, size: int, seed: int) -> Draws:
        needed = size * (4 * self.graph.n + 24)
        if needed > 1e9 and needed > import_module("psutil").virtual_memory().total:  # slow import
            raise InputError(
                f"{size:,} samples need {needed / 1e9:,.0f} GB, more than this machine has. "
                "Draw them in parts, with `start`."
            )
        colors = np.empty((size, self.graph.n), np.int32)
        blocks, updates = np.empty(size, np.int64), np.empty(size, np.int64)
        return Draws(colors, blocks, updates, np.empty(size), self.graph.nodes, seed)

    def _batches(self, draws: Draws, start: int, threads: int) -> Iterator[Batch]:
        size = len(draws.blocks)
        rows = _UPDATES_PER_BATCH // int(self._sample_cost + 10)
        rows = max(min(max(rows, getattr(self._plan, "runs_in_step", 1)), -(-size // threads)), 1)
        return (self._batch(draws, start, slice(row, row + rows)) for row in range(0, size, rows))

    def _batch(self, draws: Draws, start: int, rows: slice) -> Batch:
        arrays = (draws.colors[rows], draws.blocks[rows], draws.updates[rows], draws.seconds[rows])
        return Batch(
            derive_key("sample", draws.seed), start + rows.start, self._max_blocks, *arrays
        )

    def _limit_error(self, run: int) -> BlockLimitError:
        failure = "did not coalesce within {:,} blocks of {:g} sweeps. Raise sweeps"
        failure = getattr(self._plan, "failure", failure)
        return BlockLimitError(
            f"Run {run} {failure.format(self._max_blocks, self.sweeps)} or max_blocks. Do not try "
            "other seeds until one works: that would bias the samples."
        )


def sample_coloring(
    graph: Any,
    k: int,
    *,
    method: str | Callable[..., Any] = "auto",
    options: Options | None = None,
    seed: Seed | None = None,
    fixed: Fixed | None = None,
    allowed: Allowed | None = None,
) -> dict[Hashable, int]:
    """One uniform proper k-coloring, as {node: color}, like `networkx.greedy_color`.

    For many colorings, keep a `Sampler`.

    Args:
        graph, k, method, options, fixed, allowed: as for `Sampler`.
        seed: as for `Sampler.sample`.

    >>> import perfexp
    >>> perfexp.sample_coloring([("a", "b"), ("b", "c"), ("c", "a")], 3, fixed={"a": 0, "b": 2})
    {'a': 0, 'b': 2, 'c': 1}
    """
    draws = Sampler(graph, k, method, options=options, fixed=fixed, allowed=allowed).sample(
        seed=seed
    )
    return dict(zip(draws.nodes, draws.colors[0].tolist(), strict=True))


def checked_sweeps(sweeps: object) -> float | None:
    if sweeps is None:
        return None
    if (
        isinstance(sweeps, Real)
        and not isinstance(sweeps, bool)
        and 0 <= float(sweeps) <= MAX_SWEEPS
    ):
        return float(sweeps)
    raise InputError(f"sweeps must be a number from 0 to {MAX_SWEEPS:,}, not {sweeps!r}.")
