"""The methods by name. To add one, write a module like bc20.py and list its method here."""

from collections.abc import Callable
from typing import Any

from perfexp.errors import MAX_COLORS, InputError, TooFewColorsError, unknown_name
from perfexp.graphs.graph import Graph
from perfexp.sampling.methods import (
    adaptive,
    bc20,
    certified,
    controls,
    huber,
    jss,
    marginal,
    walk,
)
from perfexp.sampling.methods.function import FunctionPlan, method_from, name_of
from perfexp.sampling.methods.method import Method, Options
from perfexp.sampling.plan import Plan
from perfexp.sampling.problem import Problem

# `auto` takes the first of these that works. Its samples rest on the order: only add at the end.
AUTO_TRIES = (adaptive.METHOD, jss.METHOD, marginal.METHOD)


def least_coalescing_k(graph: Graph) -> int:
    """A k at which `auto` samples, while its pilots fail at k − 1."""
    return min(adaptive.least_k(graph), marginal.least_k(graph))


AUTO = Method(
    "auto",
    None,
    least_coalescing_k,
    marginal.METHOD.needs,
    marginal.working_k,
    takes_palettes=True,
    tries=AUTO_TRIES,
)

METHODS = {
    method.name: method
    for method in (
        AUTO,
        adaptive.METHOD,
        marginal.METHOD,
        certified.METHOD,
        jss.METHOD,
        bc20.METHOD,
        huber.METHOD,
        *walk.METHODS,
        *controls.METHODS,
    )
}


def resolve(method: str | Callable[..., Any] | Method) -> Method:
    """The one way from a name or a user's function to a method."""
    if isinstance(method, Method):
        return method
    if callable(method):
        return method_from(method, name_of(method))
    if not isinstance(method, str) or method not in METHODS:
        raise unknown_name("method", method, METHODS)
    return METHODS[method]


def make_plan(
    problem: Problem, method: Method, sweeps: float | None, options: Options
) -> tuple[str, Plan | FunctionPlan]:
    """The method that really runs, and its plan."""
    method.check(options)
    if problem.palettes and not method.takes_palettes:
        able = " or ".join(name for name, other in METHODS.items() if other.takes_palettes)
        raise InputError(
            f"{method.name} cannot take fixed or allowed colors. Use {able}, or a function with a "
            "parameter `allowed`, which gets a mapping of vertices to their colors."
        )
    if sweeps is not None and not method.takes_sweeps:
        raise InputError(f"{method.name} makes no sweeps. Leave that setting out.")
    if found := method.first_plan(problem, sweeps, options):
        return found
    raise TooFewColorsError(_refusal(problem, method, options))


def least_guaranteed_k(graph: Graph, name: str) -> int:
    """The least k at which a theorem covers the method; `auto` falls back on that of `jss`."""
    return resolve("jss" if name == "auto" else name).least_k(graph)


def _refusal(problem: Problem, method: Method, options: Options) -> str:
    cause = (
        f"k = {problem.k} is too few colors for {method.name}, which needs {method.needs}; "
        f"here Δ = {problem.graph.max_degree}."
    )
    if method.working_k:
        working = method.working_k(problem, **options)
    else:
        working = method.least_k(problem.graph, **options)
    if problem.palettes and working is None:
        return (
            "The allowed colors leave too little room for an exact sample: no pilot coalesced, "
            "and a larger k did not help. Allow more colors at each vertex, or fix some."
        )
    beyond = f", but k is limited to {MAX_COLORS:,}" if (working or 0) > MAX_COLORS else ""
    found = f"The least k found to work is {working}{beyond}" if working else "No k was found"
    others = [] if problem.palettes else _others_that_work(problem, method)
    instead = f"Use {' or '.join(others)} at this k" if others else "No exact method takes this k"
    return f"{cause} {found}. {instead}."


def _others_that_work(problem: Problem, method: Method) -> list[str]:
    candidates = [AUTO, *(other for other in METHODS.values() if other.has_theorem)]
    return [
        other.name
        for other in candidates
        if other is not method and other.first_plan(problem, None, {})
    ]
