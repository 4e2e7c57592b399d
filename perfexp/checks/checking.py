"""Testing anyone's samples for uniformity."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfexp.checks.battery import Battery
from perfexp.checks.proper import ImproperColoringError
from perfexp.checks.registry import TESTS, left_out, subjects
from perfexp.checks.verdicts import ALPHA, FAIL, PASS, TOO_FEW, WHY_LEFT_OUT, Result, judge, overall
from perfexp.errors import InputError
from perfexp.graphs.graph import Graph
from perfexp.output.progress import progress_bar
from perfexp.output.wording import counted
from perfexp.samples.columns import SampleRows
from perfexp.samples.sample_tables import read_samples
from perfexp.sampling.palettes import Allowed, Fixed
from perfexp.sampling.problem import Problem

_LOOKAHEAD_CELLS = 2**23  # how far to look for a 0 or a k, which tells where colors start


@dataclass(frozen=True, repr=False)
class Check:
    """The outcome of `check_samples`. It is true if the samples passed.

    Attributes:
        verdict: "pass", "fail", "too few samples" or "nothing to test".
        reason: the verdict explained, in a few lines.
        samples: how many were read.
        results: one for each test that applies.
        left_out: the tests that fixed or allowed colors rule out.
    """

    verdict: str
    reason: str
    samples: int
    results: list[Result]
    left_out: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return self.verdict == PASS

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain values for JSON, with None for a number that has no meaning."""
        results = [
            {name: _plain(value) for name, value in vars(result).items()} for result in self.results
        ]
        return vars(self) | {"results": results, "left_out": list(self.left_out)}

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        parts = [counted(self.samples, "sample")]
        if failed := [result.test for result in self.results if result.verdict == FAIL]:
            parts.append(f"failed {', '.join(failed)}")
        elif passed := sum(result.verdict == PASS for result in self.results):
            parts.append(f"{counted(passed, 'test')} passed")
        if self.left_out:
            parts.append(f"{len(self.left_out)} left out")
        return f"<Check: {self.verdict}, {', '.join(parts)}>"


def _plain(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value.item() if isinstance(value, np.generic) else value


def check_samples(
    graph: Any,
    k: int,
    samples: Any,
    *,
    fixed: Fixed | None = None,
    allowed: Allowed | None = None,
    alpha: float = ALPHA,
    encoding: str | None = None,
    progress: bool | Callable[[float, float], None] | None = None,
) -> Check:
    """Test whether samples are independent, uniform proper k-colorings, for any k.

    Args:
        graph: anything that `Sampler` takes as a graph.
        k: the number of colors. They run from 0 to k − 1 or, without palettes, from 1 to k.
        samples: one a row, one column a vertex: the path of a .npy, CSV or Parquet file, an array,
            a DataFrame, `Draws`, or an iterable of rows or of {node: color}. Columns that are
            named by the vertices are matched by name, others by position.
        fixed: {node: color} for vertices that must have that color.
        allowed: {node: colors} for vertices that may take only those. With either, the tests that
            need all colors to be alike are left out.
        alpha: the most chance with which an exact sampler fails.
        encoding: of a text file, where it cannot be told from the file.
        progress: True for a progress bar, or a function to call with the number of samples read so
            far and about how many there are.

    Raises:
        InputError: the samples cannot be read, or do not fit the graph or k. A coloring that is
            improper, or outside the palettes, is no error: it is a failed check.

    Examples:
        >>> from perfexp import Sampler
        >>> square = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")]
        >>> check_samples(square, 5, Sampler(square, 5).sample(2000, seed=0))
        <Check: pass, 2,000 samples, 6 tests passed>
        >>> check_samples(square, 5, [[0, 1, 0, 1]] * 2000, fixed={"a": 0})
        <Check: fail, 2,000 samples, failed whole, conditional, preference, 4 left out>
    """
    judge([], alpha=alpha)  # refuses a bad alpha before a long read
    battery = Battery(
        Problem.of(graph, k, fixed=fixed, allowed=allowed), has_blocks=False, thorough=True
    )
    graph, k = battery.graph, battery.design.k
    tally = battery.tally(np.zeros((0, graph.n), np.int32))
    if graph.n == 0:
        return _conclude([], 0, [])
    with ExitStack() as stack:
        bar = stack.enter_context(progress_bar("checking", progress is True))
        show = progress if callable(progress) else bar
        table = read_samples(graph, k, samples, encoding, stack)
        read = _as_in_palettes if battery.palettes else _from_zero
        for batch, colors in read(graph, k, table.source, table.batches):
            try:
                tally += battery.tally(colors, start=tally.samples)
            except ImproperColoringError as error:
                return _improper(graph, error, batch, tally.samples)
            show(tally.samples, max(tally.samples, table.rough_size))
    results = tally.results(level=alpha / max(len(tally.results()), 1))
    return _conclude(judge(results, alpha=alpha), tally.samples, left_out(battery.design))


def _from_zero(
    graph: Graph, k: int, source: str, batches: Iterator[SampleRows]
) -> Iterator[tuple[SampleRows, NDArray[np.int32]]]:
    """Each batch, and its colors counted from 0."""
    ahead: list[SampleRows] = []
    for batch in batches:
        ahead.append(batch)
        decided = (batch.values == 0).any() or (batch.values == k).any()
        if decided or sum(each.values.size for each in ahead) > _LOOKAHEAD_CELLS:
            break
    shift = int(not any((each.values == 0).any() for each in ahead))
    ends: dict[int, str] = {}  # where a 0 and a k were first seen
    done = 0
    for batch in chain(ahead, batches):
        _check_colors(graph, k, source, batch, done, ends)
        # Should a 0 turn up after all, it wraps round to the one color still unused.
        colors = batch.values.astype(np.int32) - shift
        colors[colors < 0] = k - 1
        yield batch, colors
        done += len(colors)


def _as_in_palettes(
    graph: Graph, k: int, source: str, batches: Iterator[SampleRows]
) -> Iterator[tuple[SampleRows, NDArray[np.int32]]]:
    """The same under palettes, which name the colors from 0, so that samples must too."""
    done = 0
    for batch in batches:
        if (too_high := batch.values == k).any():
            place = _place(batch, int(too_high.argmax()) // graph.n, done)
            raise InputError(
                f"{source}, {place} has color {k}. With fixed or allowed colors, the samples' "
                f"colors must run from 0 to {k - 1}, as those do."
            )
        _check_colors(graph, k, source, batch, done, {})
        yield batch, batch.values.astype(np.int32)
        done += len(batch.values)


def _check_colors(
    graph: Graph, k: int, source: str, batch: SampleRows, done: int, ends: dict[int, str]
) -> None:
    values = batch.values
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
    if len(ends) == 2:
        raise InputError(
            f"{source} has both color 0, in {ends[0]}, and color {k}, in {ends[k]}. "
            f"That is more than k = {k} colors. Is k right?"
        )


def _place(batch: SampleRows, row: int, done: int) -> str:
    line = "" if batch.lines is None else f" (line {batch.lines[row]})"
    return f"row {done + row + 1}{line}"


def _improper(graph: Graph, error: ImproperColoringError, batch: SampleRows, done: int) -> Check:
    row = error.run - done
    color = int(batch.values[row, graph.nodes.index(error.nodes[0])])
    detail = f"{_place(batch, row, done)} {error.fault(color)}"
    result = Result("proper", error.run + 1, p_value=0.0, verdict=FAIL, detail=detail)
    return Check(FAIL, f"{detail[0].upper()}{detail[1:]}.", result.samples, [result])


def _conclude(results: list[Result], samples: int, ruled_out: list[str]) -> Check:
    verdict = overall(result.verdict for result in results)
    starved = [f"{each.test} {each.detail}" for each in results if each.verdict == TOO_FEW]
    if verdict == FAIL:
        lines = ["These are not independent uniform colorings."]
        lines += [
            f"{TESTS[each.test].fault} (test {each.test}): {each.detail}."
            for each in results
            if each.verdict == FAIL
        ]
    elif verdict == PASS:
        passed = [each.test for each in results if each.verdict == PASS]
        lines = [f"All {samples:,} colorings are proper, and no test found a bias."]
        lines += [f"Tested: {subjects(passed)}."]
        lines += [f"Not tested: {need}." for need in starved]
    elif verdict == TOO_FEW:
        lines = [f"The colorings are proper, but {samples:,} are too few to test: {starved[-1]}."]
    else:
        lines = ["There is just one proper coloring, so uniformity cannot be tested."]
    if ruled_out:
        lines.append(f"Left out, since {WHY_LEFT_OUT}: {', '.join(ruled_out)}.")
    return Check(verdict, "\n".join(lines), samples, results, ruled_out)
