"""Testing anyone's samples for uniformity."""

import hashlib
import itertools
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from perfexp.checks import distance
from perfexp.checks.autocorrelation import mixing_of, pieces
from perfexp.checks.battery import Battery
from perfexp.checks.colorings import ImproperRowError, Show, read_colorings
from perfexp.checks.observables import OBSERVABLES, Observable, UserObservable
from perfexp.checks.outcome import Check, conclude
from perfexp.checks.registry import left_out
from perfexp.checks.statistics import Values, joined
from perfexp.checks.verdicts import ALPHA, FAIL, MIN_SAMPLES, Result, judge
from perfexp.errors import InputError, unknown_name
from perfexp.output.progress import progress_bar
from perfexp.sampling.methods.function import call_plainly, name_of
from perfexp.sampling.palettes import Allowed, Fixed
from perfexp.sampling.problem import Problem
from perfexp.sampling.sampler import Sampler

Batches = Iterator[NDArray[np.int32]]

_FEWEST_EXACT = 200
_EXACT_AT_ONCE, _CELLS_AT_ONCE = 256, 2**22


def check_samples(
    graph: Any,
    k: int,
    samples: Any,
    *,
    fixed: Fixed | None = None,
    allowed: Allowed | None = None,
    against: Any = None,
    chain: bool = False,
    observe: Iterable[str | Callable[..., Any]] = (),
    alpha: float = ALPHA,
    encoding: str | None = None,
    progress: bool | Callable[[float, float], None] | None = None,
) -> Check:
    """Test whether samples are independent, uniform proper k-colorings, for any k.

    Args:
        graph: anything that `Sampler` takes as a graph.
        k: the number of colors. They run from 0 to k − 1 or, without palettes, from 1 to k.
        samples: one per row, with a column per vertex: the path of a .npy, CSV or Parquet file, an
            array, a DataFrame, `Draws`, or an iterable of rows or of {node: color}. Columns that
            are named by the vertices are matched by name, others by position.
        fixed: {node: color} for vertices that must have that color.
        allowed: {node: colors} for vertices that may take only those. With either, the tests that
            need all colors to be alike are left out.
        against: "exact" to compare with as many exact samples, which are drawn here; or exact
            samples of your own, in any form that `samples` takes.
        chain: the rows are successive states of one Markov chain. It is thinned for the tests.
        observe: more statistics for `against` and `chain`: names of observables, or functions
            `f(graph, colors)`, as in a sweep.
        alpha: the most chance with which an exact sampler fails.
        encoding: of a text file, where it cannot be told from the file.
        progress: True for a progress bar, or a function to call with the number of samples read so
            far and about how many there are.

    Raises:
        InputError: the samples cannot be read, or do not fit the graph or k. A coloring that is
            improper, or outside the palettes, is no error: it is a failed check.
        TooFewColorsError: no method can draw the exact samples.

    Examples:
        >>> from perfexp import Sampler
        >>> square = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")]
        >>> check_samples(square, 5, Sampler(square, 5).sample(2000, seed=0))
        <Check: pass, 2,000 samples, 6 tests passed>
        >>> check_samples(square, 5, [[0, 1, 0, 1]] * 2000, fixed={"a": 0})
        <Check: fail, 2,000 samples, failed whole, conditional, preference, 4 left out>
    """
    judge([], alpha=alpha)  # refuses a bad alpha before a long read
    problem = Problem.of(graph, k, fixed=fixed, allowed=allowed)
    if problem.graph.n == 0:
        return conclude([], 0, [])
    battery, mixing = Battery(problem, has_blocks=False, thorough=True), None
    measure = _measure(battery, observe)
    if observe and against is None and not chain:
        raise InputError("Observables serve only `against` and `chain`. Give one, or no observe.")
    if isinstance(against, Sampler):
        raise InputError('against takes "exact" or samples, such as `sampler.sample(1000)`.')
    if not battery.design.has_a_choice:
        against, chain = None, False
    elif isinstance(against, str) and against == "exact":
        against = Sampler._of(problem)  # a refusal, too, should come before a long read
    elif isinstance(against, str) and against != "-" and not Path(against).expanduser().exists():
        raise InputError(f'against takes "exact" or samples, and there is no file {against}.')
    with ExitStack() as stack:
        bar = stack.enter_context(progress_bar("checking", progress is True))
        rows = read_colorings(problem, samples, encoding, progress if callable(progress) else bar)
        batches: Batches = stack.enter_context(closing(rows))
        try:
            if chain:
                states = _spooled(problem, batches, stack.enter_context(tempfile.TemporaryFile()))
                mixing = mixing_of(problem, measure, states)
                batches = pieces(states, mixing.thinned)
            seed, batches = _seeded(batches)
            tally, own = battery.tally(np.zeros((0, problem.graph.n), np.int32)), []
            for colors in batches:
                tally += battery.tally(colors, start=tally.samples, seed=seed)
                own += [] if against is None else [measure(colors)]
        except ImproperRowError as error:
            row, fault = error.args
            result = Result("proper", row, p_value=0.0, verdict=FAIL, detail=fault)
            return Check(FAIL, f"{fault[0].upper()}{fault[1:]}.", row, [result])
        tests = [each.test for each in tally.results() if not chain or each.test != "independence"]
        level = alpha / max(len(tests) + (against is not None), 1)
        results = [each for each in tally.results(level) if each.test in tests]
        if against is not None:
            exact = _exact(problem, against, tally.samples, seed, bar)
            results.append(distance.compare(joined(own), joined([*map(measure, exact)]), level))
    size = mixing.rows.stop if mixing else tally.samples
    return conclude(judge(results, alpha=alpha), size, left_out(battery.design), mixing)


def _measure(battery: Battery, observe: Any) -> Callable[[NDArray], Values]:
    """The statistics and the observables."""
    observables: list[Observable] = []
    for each in [observe] if isinstance(observe, str) or callable(observe) else observe:
        if callable(each):
            name, call = name_of(each), partial(call_plainly, each)
            observables.append(UserObservable(battery.problem, each, name, name, call))
        elif each in OBSERVABLES:
            observables.append(OBSERVABLES[each](battery.problem))
        else:
            raise unknown_name("observable", each, OBSERVABLES)

    def measure(colors: NDArray[np.int32]) -> Values:
        values = battery.statistics(colors)
        for observable in observables:
            for name, column in observable(colors, range(len(colors))).items():
                values[f"observable {name}"] = column
        return values

    return measure


def _seeded(batches: Batches) -> tuple[int, Batches]:
    """A hash of the first rows differs from experiment to experiment, yet a check is repeatable."""
    digest, head, wanted = hashlib.sha256(), [], MIN_SAMPLES
    while wanted > 0 and (colors := next(batches, None)) is not None:
        digest.update(colors[:wanted].astype("<i4").tobytes())
        head.append(colors)
        wanted -= len(colors)
    return int.from_bytes(digest.digest()[:7], "big"), itertools.chain(head, batches)


def _spooled(problem: Problem, batches: Batches, file: IO[bytes]) -> NDArray:
    """A chain is read twice, to find its thinning and to test it, and may not fit in memory."""
    kind = np.min_scalar_type(problem.k - 1)
    for colors in batches:
        file.write(colors.astype(kind).tobytes())
    file.flush()
    return np.memmap(file, kind, "r").reshape(-1, problem.graph.n)


def _exact(problem: Problem, against: Any, samples: int, seed: int, show: Show) -> Batches:
    if isinstance(against, Sampler):
        size = min(max(samples, _FEWEST_EXACT), distance.MOST_RUNS) * (samples >= MIN_SAMPLES)
        step = min(_CELLS_AT_ONCE // problem.graph.n + 1, _EXACT_AT_ONCE)
        for start in range(0, size, step):
            show(start, size)
            yield against.sample(min(step, size - start), seed=seed, start=start).colors
        return
    try:
        yield from read_colorings(problem, against, None, show)
    except ImproperRowError as error:
        raise InputError(f"The samples to compare with are not exact: {error.args[1]}.") from None
