"""The tasks that run on workers. Each may run twice, and none touches the file system."""

import pickle
import time
from typing import NamedTuple

import pyarrow as pa

from perfexp.errors import InputError, TooFewColorsError
from perfexp.graphs.graph import Graph
from perfexp.harness.cells import Cell, CountOutcome, Setup
from perfexp.harness.cluster.attempts import announce
from perfexp.harness.config.plan import GraphSpec
from perfexp.harness.execute import keeping
from perfexp.harness.execute.batches import CellSampler, Settings
from perfexp.harness.execute.comparing import difference_when_redone
from perfexp.harness.spans import split
from perfexp.harness.storage.names import with_geometry
from perfexp.harness.storage.shards import DrawnBatch
from perfexp.harness.user_code import UserFunction, method_named
from perfexp.sampling.methods.method import Options
from perfexp.sampling.palettes import Palettes
from perfexp.sampling.problem import Problem

_SECONDS_TO_TIME = 0.05


class Refused(NamedTuple):
    """The method does not take the cell, or no longer gives the run that is stored."""

    reason: str


class Started(NamedTuple):
    """A cell that was set up. If little was missing, it is in `batches` and nothing is `left`."""

    setup: Setup
    batches: list[DrawnBatch]
    left: list[range]
    pickled_sampler: bytes = b""
    batch_size: int = 1


def build_graph(spec: GraphSpec, function: UserFunction | None) -> tuple[Graph, float]:
    announce(f"building {spec.label}", at_once=function is not None)
    began = time.perf_counter()
    return spec.build(function), time.perf_counter() - began


def least_k(graph: Graph, method: str, function: UserFunction | None, options: Options) -> int:
    keeping.make_room()
    announce(f"finding the least k for {method}", at_once=function is not None)
    graph = with_geometry(graph) if function else graph
    return int(method_named(method, function).least_k(graph, **options))


def start_cell(
    graph: Graph,
    cell: Cell,
    palettes: Palettes | None,
    settings: Settings,
    missing: list[range],
    stored: pa.Table | None,
) -> Refused | Started:
    """`stored` is a row of runs/, which must come out the same again."""
    keeping.make_room()
    announce(f"setting up {cell.describe()}", at_once=bool(cell.functions))
    try:
        ready = CellSampler(cell, cell.problem(graph, palettes), settings)
    except InputError as refusal:
        return _refused(refusal, stored)
    _announce_drawing(cell)
    batches, seconds_per_run = [], ready.seconds_per_run
    try:  # a user's function can refuse only once it is called; in a later run, that is a failure
        if stored and (difference := difference_when_redone(ready, stored, "stored", "now")):
            return Refused(difference)
        if cell.functions and not stored:
            batches = [ready.draw(missing[0][:1])]
    except TooFewColorsError as refusal:
        return _refused(refusal, stored)
    if cell.functions:
        batches = _timed_batches(ready, batches, missing[0], settings.batch_size)
        seconds_per_run = batches[-1].task_seconds / len(batches[-1].runs)
        missing = [range(batches[-1].stop, missing[0].stop), *missing[1:]]
    size, left = ready.batch_size(seconds_per_run), sum(map(len, missing))
    # Other workers would not have their tables before this one is done.
    is_brief = left * seconds_per_run < (ready.setup.setup_seconds or 0)
    if left <= size or (is_brief and left <= ready.runs_that_fit and not settings.batch_size):
        batches += [ready.draw(runs) for gap in missing for runs in split(gap, size)]
        return Started(ready.setup, batches, [])
    return Started(ready.setup, batches, missing, pickle.dumps(keeping.pack(ready)), size)


def draw_batch(parcel: keeping.Parcel, runs: range) -> DrawnBatch:
    with keeping.opened(parcel) as ready:
        _announce_drawing(ready.cell)
        return ready.draw(runs)


def count(problem: Problem, cell: Cell, error: float, seed: int) -> CountOutcome:
    from perfexp.counting.estimate import count_of

    show = announce(f"counting {cell.graph} {cell.palettes}".rstrip() + f", k={cell.k}")
    try:
        found = count_of(problem, rel_error=error, seed=seed, progress=show)
    except InputError as refusal:
        return CountOutcome(error, count_reason=str(refusal))
    digits = None if found.integer is None else str(found.integer)
    return CountOutcome(error, found.log_count, *found.log_interval, digits, count_kind=found.kind)


def _announce_drawing(cell: Cell) -> None:
    """In the words that the user gets if it takes long."""
    announce(f"no result from {cell.describe()}", at_once=bool(cell.functions))


def _refused(refusal: InputError, stored: pa.Table | None) -> Refused:
    return Refused(f"it is now refused: {refusal}" if stored else str(refusal))


def _timed_batches(
    ready: CellSampler, batches: list[DrawnBatch], runs: range, most: int | None
) -> list[DrawnBatch]:
    """Only a clock can tell what a user's code costs. The first run may include its compiling."""
    batches, runs, size = batches or [ready.draw(runs[:1])], runs[1:], 1
    while runs and (len(batches) == 1 or batches[-1].task_seconds < _SECONDS_TO_TIME) and not most:
        batches.append(ready.draw(runs[:size]))
        runs, size = runs[size:], min(8 * size, ready.runs_that_fit)
    again = batches[max(len(batches) - 2, 0)].tables["runs"]
    if difference := difference_when_redone(ready, again, "at first", "when repeated"):
        cell = ready.cell
        names = cell.method if "coloring_hash" in difference else cell.observe or cell.method
        raise InputError(
            f"{names} does not give the same result twice ({difference}). A sampler must take all "
            "its randomness from `rng`, and an observable must depend on the coloring alone."
        )
    return batches
