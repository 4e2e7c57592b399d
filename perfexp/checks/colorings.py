"""From a user's samples to verified colorings whose colors start at 0."""

from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfexp.checks.proper import ImproperColoringError, verify
from perfexp.errors import InputError
from perfexp.samples.columns import SampleRows
from perfexp.samples.sample_tables import read_samples
from perfexp.sampling.problem import Problem

Show = Callable[[float, float], None]

_LOOKAHEAD_CELLS = 2**23  # how far to look for a 0 or a k, which tells where colors start


class ImproperRowError(Exception):
    """Its arguments are the number of the row, and what is wrong with it."""


def read_colorings(
    problem: Problem, samples: Any, encoding: str | None, show: Show
) -> Generator[NDArray[np.int32], None, None]:
    graph, k = problem.graph, problem.k
    with ExitStack() as stack:
        stream = read_samples(graph, k, samples, encoding, stack)
        # Palettes name the colors from 0, so samples must too.
        shift, ahead = (0, []) if problem.palettes else _first_color(k, stream.batches)
        ends: dict[int, str] = {}  # where a 0 and a k were first seen
        done = 0
        for batch in chain(ahead, stream.batches):
            _check_colors(problem, stream.source, batch, done, ends)
            colors = np.ascontiguousarray(batch.values, np.int32) - shift
            colors[colors < 0] = k - 1  # should a 0 turn up after all, it takes the one unused
            try:
                verify(problem, colors)
            except ImproperColoringError as error:
                color = int(batch.values[error.run, graph.nodes.index(error.nodes[0])])
                fault = f"{_place(batch, error.run, done)} {error.fault(color)}"
                raise ImproperRowError(done + error.run + 1, fault) from None
            yield colors
            done += len(colors)
            show(done, max(done, stream.rough_size))


def _first_color(k: int, batches: Iterator[SampleRows]) -> tuple[int, list[SampleRows]]:
    """0 or 1, and the batches that it took to tell."""
    ahead: list[SampleRows] = []
    for batch in batches:
        ahead.append(batch)
        decided = (batch.values == 0).any() or (batch.values == k).any()
        if decided or sum(each.values.size for each in ahead) > _LOOKAHEAD_CELLS:
            break
    return int(not any((each.values == 0).any() for each in ahead)), ahead


def _check_colors(
    problem: Problem, source: str, batch: SampleRows, done: int, ends: dict[int, str]
) -> None:
    graph, k, values = problem.graph, problem.k, batch.values
    wrong = ~((values >= 0) & (values <= k))
    if values.dtype.kind == "f":
        wrong |= values != np.floor(values)
    if wrong.any():
        row, v = divmod(int(wrong.argmax()), graph.n)
        found = "no color" if np.isnan(values[row, v]) else f"color {values[row, v]:.10g}"
        raise InputError(
            f"{source}, {_place(batch, row, done)}: vertex {graph.nodes[v]} has {found}. "
            f"With k = {k}, colors are whole numbers from 0 to {k - 1}, or from 1 to {k}."
        )
    for end in {0, k} - set(ends):
        if (at_end := values == end).any():
            ends[end] = _place(batch, int(at_end.argmax()) // graph.n, done)
    if problem.palettes and k in ends:
        raise InputError(
            f"{source}, {ends[k]} has color {k}. With fixed or allowed colors, the samples' "
            f"colors must run from 0 to {k - 1}, as those do."
        )
    if len(ends) == 2:
        raise InputError(
            f"{source} has both color 0, in {ends[0]}, and color {k}, in {ends[k]}. "
            f"That is more than k = {k} colors. Is k right?"
        )


def _place(batch: SampleRows, row: int, done: int) -> str:
    line = "" if batch.lines is None else f" (line {batch.lines[row]})"
    return f"row {done + row + 1}{line}"
