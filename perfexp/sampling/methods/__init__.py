"""The methods by name. To add one, write a module like bc20.py and give it a row here."""

from collections.abc import Callable
from typing import NamedTuple

from perfexp.errors import MAX_COLORS, InputError, TooFewColorsError, unknown_name
from perfexp.graphs.graph import Graph
from perfexp.sampling.methods import (
    adaptive,
    bc20,
    certified,
    controls,
    flip,
    glauber,
    huber,
    jss,
    marginal,
)
from perfexp.sampling.palettes import Palettes
from perfexp.sampling.plan import Plan

# `auto` takes the first of these that works. Its samples rest on the order: only add at the end.
AUTO_TRIES = ("adaptive", "jss", "marginal")


class Method(NamedTuple):
    plan: Callable[[Graph, int, float | None], Plan | None] | None  # `auto` has none of its own
    least_k: Callable[[Graph], int]
    needs: str
    exact: bool = True
    has_blocks: bool = True
    has_theorem: bool = False  # one that bounds its expected blocks by 2, from `least_k` on


def least_coalescing_k(graph: Graph) -> int:
    """A k at which `auto` samples, while its pilots fail at k − 1."""
    return min(adaptive.least_k(graph), marginal.least_k(graph))


METHODS = {
    "auto": Method(None, least_coalescing_k, marginal.NEEDS),
    "adaptive": Method(adaptive.plan, adaptive.least_k, adaptive.NEEDS),
    "marginal": Method(marginal.plan, marginal.least_k, marginal.NEEDS),
    "certified": Method(certified.plan, certified.least_k, certified.NEEDS, has_theorem=True),
    "jss": Method(jss.plan, jss.least_k, jss.NEEDS, has_theorem=True),
    "bc20": Method(bc20.plan, bc20.least_k, bc20.NEEDS, has_theorem=True),
    "huber": Method(huber.plan, huber.least_k, huber.NEEDS, has_theorem=True),
    "glauber": Method(glauber.plan, glauber.least_k, glauber.NEEDS, exact=False, has_blocks=False),
    "flip": Method(flip.plan, flip.least_k, flip.NEEDS, exact=False, has_blocks=False),
    "greedy": Method(
        controls.plan_greedy, controls.least_greedy_k, "k > Δ", exact=False, has_blocks=False
    ),
    "discard": Method(controls.plan_discard, adaptive.least_k, adaptive.NEEDS, exact=False),
    "stop_early": Method(controls.plan_stop_early, adaptive.least_k, adaptive.NEEDS, exact=False),
}


def make_plan(
    graph: Graph, k: int, name: str, sweeps: float | None, palettes: Palettes | None = None
) -> tuple[str, Plan]:
    """The method that really runs, and its plan."""
    _method(name)
    if palettes and name not in ("auto", "marginal"):
        raise InputError(f"{name} cannot take fixed or allowed colors. Use marginal or auto.")
    if found := _first_plan(graph, k, name, sweeps, palettes):
        return found
    raise TooFewColorsError(_refusal(graph, k, name, palettes))


def least_guaranteed_k(graph: Graph, name: str) -> int:
    """The least k at which a theorem covers the method; `auto` falls back on that of `jss`."""
    return _method("jss" if name == "auto" else name).least_k(graph)


def _method(name: str) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise unknown_name("method", name, METHODS)
    return METHODS[name]


def _first_plan(
    graph: Graph, k: int, name: str, sweeps: float | None, palettes: Palettes | None
) -> tuple[str, Plan] | None:
    for tried in AUTO_TRIES if name == "auto" else (name,):
        plan_of = METHODS[tried].plan
        plan: Plan | None = None
        if tried == "marginal":  # it alone takes palettes, and k ≤ Δ
            plan = marginal.plan(graph, k, sweeps, palettes)
        elif plan_of and not palettes and k > graph.max_degree:
            plan = plan_of(graph, k, sweeps)
        if plan:
            return tried, plan
    return None


def _refusal(graph: Graph, k: int, name: str, palettes: Palettes | None) -> str:
    method = METHODS[name]
    cause = (
        f"k = {k} is too few colors for {name}, which needs {method.needs}; "
        f"here Δ = {graph.max_degree}."
    )
    if name in ("auto", "marginal"):
        working = marginal.working_k(graph, k, palettes)
    else:
        is_piloted = method.least_k is adaptive.least_k
        working = (adaptive.nearly_least_k if is_piloted else method.least_k)(graph)
    if palettes and working is None:
        return (
            "The allowed colors leave too little room for an exact sample: no pilot coalesced, "
            "and a larger k did not help. Allow more colors at each vertex, or fix some."
        )
    beyond = f", but k is limited to {MAX_COLORS:,}" if (working or 0) > MAX_COLORS else ""
    found = f"The least k found to work is {working}{beyond}" if working else "No k was found"
    others = [] if palettes else _others_that_work(graph, k, name)
    instead = f"Use {' or '.join(others)} at this k" if others else "No exact method takes this k"
    return f"{cause} {found}. {instead}."


def _others_that_work(graph: Graph, k: int, name: str) -> list[str]:
    candidates = [other for other, method in METHODS.items() if method.has_theorem]
    return [
        other
        for other in ("auto", *candidates)
        if other != name and _first_plan(graph, k, other, None, None)
    ]
