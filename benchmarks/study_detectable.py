"""Is a bias of the size `detectable` really found about 9 times in 10?"""

import networkx as nx
import numpy as np

from benchmarks.rejection import greedy_sample, rejection_sample
from benchmarks.study_output import publish
from perfexp.checks.battery import Battery
from perfexp.sampling.problem import Problem

REPEATS, LEVEL = 1000, 1e-8
METHOD = f"""
`detectable` is read from the result of an exact sampler. A bias of that size is then planted
{REPEATS:,} times, and the last column is the share with a p-value below {LEVEL:g}. Its standard
error is about 1%.
"""


def uneven(battery, size, bias, rng):
    """Every other color is commoner by the factor 1 + bias, and the rest are rarer."""
    k = battery.design.k
    return rng.choice(
        k, (size, battery.problem.graph.n), p=(1 + bias * np.tile([1, -1], k // 2)) / k
    )


def one_uneven(battery, size, bias, rng):
    colors = uneven(battery, size, 0, rng)
    colors[:, 0] = uneven(battery, size, bias, rng)[:, 0]
    return colors


def lazy(battery, size, bias, rng):
    """Vertices keep their colors so often that agreement is commoner by `bias`."""
    fresh, kept = uneven(battery, size, 0, rng), bias / (1 - 1 / battery.design.k)
    last = np.where(rng.random(fresh.shape) < kept, 0, np.arange(size)[:, None])
    return np.take_along_axis(fresh, np.maximum.accumulate(last), axis=0)


def partly_greedy(battery, size, bias, rng):
    """On the 4-cycle at k = 3, the `estimate` of greedy coloring is about −0.048."""
    greedy = round(size * bias / 0.048)
    exact = rejection_sample(battery.problem.graph, 3, size - greedy, rng)[0]
    return np.r_[exact, greedy_sample(battery.problem.graph, 3, greedy, rng)]


# test, graph's name, graph, values of k, samples, sampler
CASES = [
    ("whole", "one vertex", nx.empty_graph(1), (4, 100), 5000, uneven),
    ("conditional", "4-cycle", nx.cycle_graph(4), (3,), 20_000, partly_greedy),
    ("per_vertex", "5 vertices, no edges", nx.empty_graph(5), (4, 100), 5000, one_uneven),
    ("pooled", "100 vertices, no edges", nx.empty_graph(100), (4, 100), 500, uneven),
    ("independence", "100 vertices, no edges", nx.empty_graph(100), (4, 100), 500, lazy),
]


def result_of(test, battery, colors):
    return next(each for each in battery.tally(colors).results(LEVEL) if each.test == test)


def rows():
    rng = np.random.default_rng(0)
    for test, name, graph, ks, size, draw in CASES:
        for k in ks:
            battery = Battery(Problem.of(graph, k), has_blocks=False)
            bias = result_of(test, battery, draw(battery, size, 0, rng)).detectable
            biased = (draw(battery, size, bias, rng) for _ in range(REPEATS))
            found = np.mean([result_of(test, battery, each).p_value < LEVEL for each in biased])
            yield f"`{test}`", f"{name}, k = {k}, {size:,} samples", f"{bias:.3g}", f"{found:.0%}"


if __name__ == "__main__":
    header = "Test", "Case", "`detectable`", "Found"
    publish("detectable", "Biases of the detectable size", METHOD, header, rows(), labels=2)
