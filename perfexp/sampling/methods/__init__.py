"""The methods by name. To add one, write a module like bc20.py and list its method here."""

from collections.abc import Callable
from typing import Any

from perfexp.errors import MAX_COLORS, InputError, TooFewColorsError, unknown_name
from perfexp.graphs.graph import Graph
from perfexp.sampling.methods import (
    adaptive,
    auto,
    bc20,
    certified,
    controls,
    elimination,
    huber,
    jss,
    marginal,
    walk,
)
from perfexp.sampling.methods.function import FunctionPlan, method_from, name_of
from perfexp.sampling.methods.method import Method, Options, Working
from perfexp.sampling.plan import Plan
from perfexp.sampling.problem import NoColoringError, OutOfReachError, Problem

METHODS = {
    method.name: method
    for method in (
        auto.METHOD,
        adaptive.METHOD,
        marginal.METHOD,
        elimination.METHOD,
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
    cause, delta = f"k = {problem.k} is too few colors for {method.name}", problem.graph.max_degree
    try:
        if found := method.first_plan(problem, sweeps, options):
            return found
        cause += f", which needs {method.needs}; here Δ = {delta}."
    except NoColoringError:
        kind = " with these fixed and allowed colors" if problem.palettes else ""
        cause = f"No proper {problem.k}-coloring of this graph exists{kind}."
        raise TooFewColorsError(f"{cause} {_remedy(problem, method, options)}") from None
    except OutOfReachError as obstacle:
        cause += f" (here Δ = {delta}): {obstacle}."
    instead = "" if method.tries else _instead(problem, method)
    if sweeps is not None and method in walk.METHODS:
        method = METHODS["kempe"]  # whose least k is that of their common start
    raise TooFewColorsError(f"{cause} {_remedy(problem, method, options)}{instead}")


def least_guaranteed_k(graph: Graph, name: str) -> int:
    """The least k at which a theorem covers the method; `auto` falls back on that of `jss`."""
    return resolve("jss" if name == "auto" else name).least_k(graph)


def _remedy(problem: Problem, method: Method, options: Options) -> str:
    whose = ""
    if not method.working_k:
        working: Working | None = Working(method.least_k(problem.graph, **options))
    elif not (working := method.working_k(problem, **options)) and method is elimination.METHOD:
        whose, working = " with auto", auto.chains_working_k(problem)
    if working is None and problem.palettes:
        return "A larger k did not help. Allow more colors at each vertex, or fix some."
    if working is None:
        return "No k was found to work."
    beyond = f", but k is limited to {MAX_COLORS:,}" if working.k > MAX_COLORS else ""
    cost = f", where a sample takes {_rough(working.seconds)}" if working.seconds else ""
    return f"The least k found to work{whose} is {working.k}{beyond}{cost}."


def _instead(problem: Problem, method: Method) -> str:
    """The other methods that take this k."""
    others = ["auto"] * auto.is_seen_to_work(problem, method)
    proved = [other for other in METHODS.values() if other.has_theorem and other is not method]
    others += [other.name for other in proved if other.first_plan(problem, None, {})]
    return f" Use {' or '.join(others)} at this k." if others else ""


def _rough(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= size:
            return f"roughly {float(f'{seconds / size:.0g}'):g} {unit}"
    return "under 1 ms"
