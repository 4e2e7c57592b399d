"""A user's function as a method of `Sampler`."""

import threading

import networkx as nx
import numpy as np
import pytest

import perfexp
from perfexp.sampling.methods import resolve
from perfexp.sampling.problem import Problem

PATH = nx.path_graph("abc")


def shifted(graph, k, rng, *, steps=10):
    if k < steps:
        raise perfexp.TooFewColorsError(f"It needs {steps} colors.")
    first = int(rng.integers(k))
    return {"a": first, "b": (first + 1) % k, "c": first}, 2, steps


def test_a_function_has_options_and_reports_its_costs():
    sampler = perfexp.Sampler(PATH, 5, shifted, options={"steps": 4})
    draws = sampler.sample(30, seed=1)
    assert sampler.method.endswith(":shifted") and not sampler.exact
    assert set(draws.blocks) == {2} and set(draws.updates) == {4}
    assert set(draws.colors[:, 0]) == set(range(5))
    assert (sampler.sample(5, seed=1, start=25, threads=2).colors == draws.colors[25:]).all()


def test_a_function_runs_in_the_callers_thread_on_a_graph_that_it_cannot_change():
    def look(graph, k, rng):
        assert threading.current_thread() is threading.main_thread()
        assert not graph.indices.flags.writeable
        return [0, 1, 0]

    assert perfexp.Sampler(PATH, 2, look).sample(2, threads=2).updates.tolist() == [-1, -1]


@pytest.mark.parametrize("steps", [2, 3, 4, 11])
def test_a_function_that_refuses_has_a_least_k(steps):
    assert resolve(shifted).least_k(Problem.of(PATH, 1).graph, steps=steps) == steps
    with pytest.raises(perfexp.TooFewColorsError, match="It needs"):
        perfexp.sample_coloring(PATH, steps - 1, method=shifted, options={"steps": steps})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": shifted, "options": {"step": 1}}, "Did you mean 'steps'"),
        ({"method": "jss", "options": {"steps": 1}}, "jss has no options"),
        ({"method": shifted, "options": 3}, "must be a mapping"),
        ({"method": lambda graph, k, rng, *, steps: 0}, "no default for its option 'steps'"),
        ({"method": shifted, "fixed": {"a": 0}}, "a parameter `allowed`"),
        ({"method": lambda *_: [0, 1, 1]}, "color 1 for both neighbors 'b' and 'c' in run 0"),
        ({"method": lambda *_: (np.arange(3), 1, -1)}, "-1 as its number of updates"),
        ({"method": lambda *_, allowed: [0, 1, 0], "fixed": {"c": 2}}, "'c' is not allowed"),
    ],
)
def test_a_mistake_is_named(arguments, message):
    with pytest.raises(perfexp.InputError, match=message):
        perfexp.Sampler(PATH, 12, **arguments).sample()


def test_a_problems_digest_goes_by_its_colorings_and_not_by_names():
    digests = [Problem.of(PATH, 3), Problem.of(PATH, 4), Problem.of(PATH, 3, fixed={"a": 0})]
    assert len({problem.digest for problem in digests}) == 3
    assert Problem.of(nx.path_graph(3), 3, allowed={0: [0]}).digest == digests[2].digest
