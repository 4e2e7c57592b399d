"""A user's `function(graph, k, rng, **options)` as a method. Each of its results is verified."""

import functools
import inspect
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from inspect import Parameter
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfexp.errors import MAX_COLORS, InputError, TooFewColorsError
from perfexp.graphs.graph import Graph
from perfexp.sampling.methods.method import REQUIRED, Method
from perfexp.sampling.plan import Batch
from perfexp.sampling.problem import Problem
from perfexp.sampling.search import least_passing

NOT_TOLD = -1  # in place of a number of updates

Call = Callable[..., Any]

_GIVEN_BY_US = ("allowed", "sweeps")


def method_from(function: Callable[..., Any], name: str) -> Method:
    return method_calling(
        name, name, parameters_of(function), functools.partial(call_plainly, function)
    )


def method_calling(name: str, label: str, parameters: Sequence[Parameter], call: Call) -> Method:
    """`label` names it in a message. `call` takes words like "in run 7" before its arguments."""
    named = {p.name: p for p in parameters}
    takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters)
    declared = [p for p in parameters if p.kind is p.KEYWORD_ONLY and p.name not in _GIVEN_BY_US]

    def plan(problem: Problem, sweeps: float | None, /, **options: Any) -> FunctionPlan:
        if problem.palettes or ("allowed" in named and named["allowed"].default is REQUIRED):
            options["allowed"] = problem.allowed()
        if sweeps is not None and (takes_all or "sweeps" in named):
            options["sweeps"] = sweeps
        return FunctionPlan(call, label, problem, options)

    def least_k(graph: Graph, /, **options: Any) -> int:
        return _least_k(lambda k: plan(Problem(graph, k), None, **options), graph, name)

    plan.__signature__ = inspect.Signature(declared)  # type: ignore[attr-defined]
    needs, takes_palettes = "a k that it does not refuse", takes_all or "allowed" in named
    return Method(name, plan, least_k, needs, exact=False, takes_palettes=takes_palettes)


def call_plainly(
    function: Callable[..., Any], when: str, /, *arguments: Any, **keywords: Any
) -> Any:
    return function(*arguments, **keywords)


def name_of(function: Callable[..., Any]) -> str:
    """`module:function`, and for a `functools.partial` also its arguments."""
    if isinstance(function, functools.partial) and not hasattr(function, "__name__"):
        words = [*map(repr, function.args), *(f"{k}={v!r}" for k, v in function.keywords.items())]
        return f"{name_of(function.func)}({' '.join(words).replace(',', '')})"
    own = getattr(function, "__name__", type(function).__name__)
    return f"{getattr(function, '__module__', None) or '__main__'}:{own}"


def parameters_of(function: Callable[..., Any]) -> list[Parameter]:
    try:
        return list(inspect.signature(function).parameters.values())
    except ValueError:  # one that is written in C
        return []


def read_only(graph: Graph) -> Graph:
    """For a user's code, which must not change what later runs and the tests see."""
    indptr, indices = graph.indptr.view(), graph.indices.view()
    indptr.flags.writeable = indices.flags.writeable = False
    return replace(graph, indptr=indptr, indices=indices)


@dataclass(frozen=True)
class FunctionPlan:
    """Unlike a kernel it draws run by run, in the caller's thread, where Ctrl-C is heard."""

    call: Call
    label: str
    problem: Problem
    keywords: Mapping[str, Any]
    guaranteed = has_geometric_blocks = False
    sweeps, block_updates = math.nan, NOT_TOLD

    def fill(self, seed: int, batch: Batch, show: Callable[[int, int], None]) -> None:
        for row in range(len(batch.blocks)):
            drawn = self.draw(seed, batch.first_run + row)
            batch.colors[row], batch.blocks[row], batch.updates[row], batch.seconds[row] = drawn
            show(row + 1, len(batch.blocks))

    def draw(self, seed: int, run: int) -> tuple[NDArray[Any], int, int, float]:
        """The run's colors, blocks, updates and seconds."""
        rng = np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=[run])))
        graph, began = self._graph, time.perf_counter()
        result = self.call(f"in run {run}", graph, self.problem.k, rng, **self.keywords)
        seconds = time.perf_counter() - began
        try:
            colors, blocks, updates = _unpacked(result)
            array = _checked(self.problem, colors)
            _verify(self.problem, self._edges, array)
        except InputError as error:
            raise InputError(
                f"{self.label} returned {error} in run {run}. {_wanted(self.problem)}"
            ) from None
        return array, blocks, updates, seconds

    @functools.cached_property
    def _graph(self) -> Graph:
        return read_only(self.problem.graph)

    @functools.cached_property
    def _edges(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        return self.problem.graph.edges()


def _least_k(plan_at: Callable[[int], FunctionPlan], graph: Graph, name: str) -> int:
    """Doubles k from Δ + 1 until one run is not refused, then bisects."""

    def works(k: int) -> bool:
        try:
            plan_at(k).draw(0, 0)
        except TooFewColorsError:
            return False
        except InputError as error:
            raise InputError(
                f"At k = {k}: {error} To have a least k, it must raise TooFewColorsError below it."
            ) from error
        return True

    failed, k = 0, min(graph.max_degree + 1, MAX_COLORS)
    while not works(k):
        if k == MAX_COLORS:
            raise TooFewColorsError(f"{name} refuses every k that was tried, up to {k:,}.")
        failed, k = k, min(2 * k, MAX_COLORS)
    return least_passing(works, failed + 1, k)


def _unpacked(result: Any) -> tuple[Any, int, int]:
    has_costs = isinstance(result, tuple) and len(result) in (2, 3) and not np.isscalar(result[0])
    colors, *costs = result if has_costs else (result, 1)
    for cost, unit, bits in zip(costs, ("blocks", "updates"), (40, 63), strict=False):
        if not isinstance(cost, Integral) or not 0 <= int(cost) < 2**bits:
            raise InputError(f"{cost!r:.60} as its number of {unit}")
    return colors, int(costs[0]), int(costs[1]) if costs[1:] else NOT_TOLD


def _checked(problem: Problem, colors: Any) -> NDArray[Any]:
    graph = problem.graph
    try:
        array = np.asarray(
            [colors[v] for v in graph.nodes] if isinstance(colors, Mapping) else colors
        )
    except KeyError as error:
        raise InputError(f"no color for the vertex {error}") from None
    except ValueError:
        raise InputError("nested lists") from None
    if array.shape != (graph.n,):
        raise InputError(f"colors of shape {array.shape}" if array.ndim else f"{colors!r:.60}")
    if array.size and array.dtype.kind not in "iu":
        raise InputError(f"colors of type {array.dtype}")
    if array.size and not 0 <= array.min() <= array.max() < problem.k:
        raise InputError(f"the color {array.min() if array.min() < 0 else array.max()}")
    return array


def _verify(problem: Problem, edges: tuple[NDArray[Any], ...], colors: NDArray[Any]) -> None:
    (tails, heads), nodes, palettes = edges, problem.graph.nodes, problem.palettes
    if (equal := colors[tails] == colors[heads]).any():
        v, w = tails[equal.argmax()], heads[equal.argmax()]
        raise InputError(f"the color {colors[v]} for both neighbors {nodes[v]!r} and {nodes[w]!r}")
    if palettes:
        owners, outside = palettes.owners(), palettes.restricted.copy()
        outside[owners[colors[owners] == palettes.colors]] = False
        if outside[v := int(outside.argmax())]:
            raise InputError(f"the color {colors[v]}, which {nodes[v]!r} is not allowed,")


def _wanted(problem: Problem) -> str:
    return (
        "It must return colors, (colors, blocks) or (colors, blocks, updates): a proper coloring, "
        f"as {problem.graph.n:,} whole numbers from 0 to {problem.k - 1}, and whole numbers."
    )
