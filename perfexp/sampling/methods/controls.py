"""Three samplers that are biased on purpose, to show what a test of uniformity can catch."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import inlined, kernel, pasted
from perfexp.compiling.machine import as_bool, is_raised, nanoseconds
from perfexp.graphs.graph import Graph
from perfexp.sampling.chain import Chain
from perfexp.sampling.methods import adaptive
from perfexp.sampling.methods.method import Method
from perfexp.sampling.methods.walk import GREEDY, Walk
from perfexp.sampling.phases import run_phase
from perfexp.sampling.pilot import coalescence_times, enough_sweeps
from perfexp.sampling.plan import Batch
from perfexp.sampling.problem import Problem
from perfexp.sampling.schedule import Schedule
from perfexp.sampling.stages import Stages, count_undecided, read_coloring, run_block


class Discard(Schedule):
    """`adaptive`, but a block that fails to coalesce is thrown away, not replayed."""

    stops_early = False

    def worker(self, stop: NDArray[np.uint8]) -> Callable[[Batch], int]:
        opening_updates = self.block_updates - self.drift_updates
        return partial(_misuse, *self.driver_arguments(stop), opening_updates, self.stops_early)


class StopEarly(Discard):
    """`adaptive`, but a block ends at the moment at which it coalesces."""

    stops_early = True


def plan_greedy(problem: Problem, sweeps: float | None) -> Walk | None:
    """In random order, each vertex takes a uniform color that no colored neighbor has."""
    graph, k = problem.graph, problem.k
    blank = np.full(graph.n, k, np.int32)  # color k blocks nothing
    return Walk(graph, k, graph.n, GREEDY, blank) if k > graph.max_degree else None


def least_greedy_k(graph: Graph) -> int:
    return graph.max_degree + 1


def plan_discard(problem: Problem, sweeps: float | None) -> Schedule | None:
    # The pilot's shortest length, since there is no bias unless blocks fail.
    return _misused(Discard, problem, sweeps, lambda times: max(min(times), 1))


def plan_stop_early(problem: Problem, sweeps: float | None) -> Schedule | None:
    return _misused(StopEarly, problem, sweeps, enough_sweeps)


def _misused(
    control: type[Schedule],
    problem: Problem,
    sweeps: float | None,
    choose: Callable[[list[int]], int],
) -> Schedule | None:
    bare = adaptive.bare_schedule(problem.graph, problem.k)
    if problem.k <= problem.graph.max_degree or not (times := coalescence_times(bare)):
        return None
    schedule = control(*(getattr(bare, field.name) for field in fields(bare)))
    return schedule.with_sweeps(choose(times) if sweeps is None else sweeps)


METHODS = (
    Method("greedy", plan_greedy, least_greedy_k, "k > Δ", exact=False),
    replace(adaptive.METHOD, name="discard", plan=plan_discard, exact=False),
    replace(adaptive.METHOD, name="stop_early", plan=plan_stop_early, exact=False),
)


@kernel
def _misuse(
    chain: Chain,
    stages: Stages,
    order: NDArray[np.int32],
    opening_updates: int,
    stops_early: bool,
    batch: Batch,
) -> int:
    for row in range(len(batch.blocks)):
        run, began, blocks, updates, coalesced = batch.first_run + row, nanoseconds(), 0, 0, False
        while not coalesced:
            if blocks == batch.max_blocks or is_raised(chain.stop):
                return row
            blocks += 1
            run_block(chain, stages[:-1], batch.key, run, blocks, False)
            updates += opening_updates + _drift(chain, stages[-1], stops_early)
            coalesced = count_undecided(chain) == 0
        read_coloring(chain)
        for block in range(blocks - 1 if stops_early else 0, 0, -1):
            run_block(chain, stages, batch.key, run, block, True)
        batch.record(row, chain.chi.colors, order, blocks, updates, began)
    return len(batch.blocks)


@pasted
def _drift(chain: Chain, stage: NDArray[np.int64], stops_early: bool) -> int:
    """Sweep, perhaps only until every list has one color, and return the updates made."""
    phase, rule, end, step = stage[0], stage[1], stage[3], 0
    undecided = count_undecided(chain) if stops_early else end
    while undecided and step < end:
        # With u vertices undecided, the moment is at least u updates away.
        steps = min(undecided, end - step, chain.graph.n if stops_early else end)
        undecided -= _count_undecided_at(chain, step, steps) if stops_early else 0
        run_phase(chain, phase, rule, step, step + steps, as_bool(False))
        undecided += _count_undecided_at(chain, step, steps) if stops_early else 0
        step += steps
    return step


@inlined
def _count_undecided_at(chain: Chain, first: int, steps: int) -> int:
    count = 0
    for step in range(first, first + steps):
        count += not chain.lists.is_decided(step % chain.graph.n)
    return count
