"""What every method declares, whether it is ours or a user's."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from perfexp.errors import InputError, unknown_name
from perfexp.sampling.plan import Plan
from perfexp.sampling.problem import Problem

if TYPE_CHECKING:
    from perfexp.sampling.methods.function import FunctionPlan

    AnyPlan = Plan | FunctionPlan

Options = Mapping[str, Any]

REQUIRED = inspect.Parameter.empty  # in place of an option's default


class Working(NamedTuple):
    """A k at which a method works, for a refusal to name."""

    k: int
    seconds: float | None = None  # roughly those of a sample there, from counted work


@dataclass(frozen=True)
class Method:
    """A way to draw colorings.

    Attributes:
        plan: `plan(problem, sweeps, **options)` sets it up, or returns None if k is too small.
            It may raise `OutOfReachError` instead, to say why. Its keyword-only parameters are
            the method's options.
        least_k: `least_k(graph, **options)` is a k at which it plans, and at k − 1 does not.
        needs: what it asks of k, in words.
        working_k: `working_k(problem, **options)` names a k for a refusal, or None. It is for
            a method whose `least_k` is slow or that takes palettes.
        has_theorem: one bounds its expected blocks by 2, from `least_k` on.
        tries: the methods that it turns to, in this order, if it has no plan of its own.
    """

    name: str
    plan: Callable[..., "AnyPlan | None"] | None
    least_k: Callable[..., int]
    needs: str
    working_k: Callable[..., Working | None] | None = None
    exact: bool = True
    has_theorem: bool = False
    takes_palettes: bool = False
    takes_sweeps: bool = True
    tries: tuple["Method", ...] = ()

    @cached_property
    def options(self) -> dict[str, Any]:
        """The default of each option, by its name."""
        if self.plan is None:
            return {name: value for tried in self.tries for name, value in tried.options.items()}
        parameters = inspect.signature(self.plan).parameters.values()
        return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}

    def own(self, options: Options) -> dict[str, Any]:
        """Those of these options that it declares."""
        return {name: value for name, value in options.items() if name in self.options}

    def check(self, options: Options) -> None:
        if not isinstance(options, Mapping):
            raise InputError(f"options must be a mapping, as in {{'rows': 1000}}, not {options!r}.")
        for name in options:
            if not self.options:
                raise InputError(f"{self.name} has no options, so leave out {name!r}.")
            if name not in self.options:
                raise unknown_name(f"option of {self.name}:", name, self.options)
        for name, default in self.options.items():
            if default is REQUIRED and name not in options:
                raise InputError(f"{self.name} has no default for its option {name!r}. Give it.")

    def first_plan(
        self, problem: Problem, sweeps: float | None, options: Options
    ) -> tuple[str, "AnyPlan"] | None:
        """The method that really runs, and its plan; None if k is too small."""
        for tried in self.tries or (self,):
            fits = tried.takes_palettes or not problem.palettes
            if fits and tried.plan and (plan := tried.plan(problem, sweeps, **tried.own(options))):
                return tried.name, plan
        return None
