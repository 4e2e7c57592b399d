"""Which test catches which biased sampler, and from how many samples?"""

import argparse
from collections import Counter

import networkx as nx
import numpy as np

from benchmarks.study_output import publish
from perfexp import Sampler
from perfexp.checks.battery import Battery
from perfexp.checks.registry import TESTS
from perfexp.checks.verdicts import FAIL, INDEPENDENCE, UNIFORMITY, judge
from perfexp.graphs.families import random_regular
from perfexp.sampling.problem import Problem

METHOD = """
An entry is the least number of samples, on a doubling scale from 50, from which the test failed in
at least 80% of {repeats} repeats, judged as `perfexp check` does. A dash means not within the
samples drawn. Samplers that are described in words are exact but for that planted bug.
"""
OF_COLORINGS = [name for name, test in TESTS.items() if test.claim in (UNIFORMITY, INDEPENDENCE)]
OF_COLORINGS.remove("distance")  # it needs exact samples to compare with
FIRST_SIZE = 50
GRID = nx.convert_node_labels_to_integers(nx.grid_2d_graph(12, 12))
BOUNDARY = {v: (v + v // 12) % 2 for v in GRID if GRID.degree(v) < 4}


def method(name, sweeps=None, fixed=None):
    def build(graph, k):
        sampler = Sampler(graph, k, name, sweeps=sweeps, fixed=fixed)
        return lambda size, seed, start: sampler.sample(size, seed=seed, start=start).colors

    return build


def spoiled(spoil):
    """An exact sampler with a bug of the kind that the controls lack."""

    def build(graph, k):
        draw = method("auto")(graph, k)
        return lambda size, seed, start: spoil(draw(size, seed, start), k)

    return build


def repeat_a_sample(colors, k):
    colors[1::50] = colors[0::50]
    return colors


def favor_a_color(colors, k):
    """In every tenth sample, swap color 0 with the most used."""
    for row in colors[::10]:
        most, names = np.bincount(row).argmax(), np.arange(k)
        names[[0, most]] = most, 0
        row[:] = names[row]
    return colors


def repaired(graph, k):
    """Exact without palettes; then the boundary is set, and clashing neighbors are recolored."""
    draw = method("marginal")(graph, k)

    def repair(size, seed, start):
        colors, rng = draw(size, seed, start).copy(), np.random.default_rng([seed, start])
        colors[:, list(BOUNDARY)] = list(BOUNDARY.values())
        for v in GRID.nodes - BOUNDARY.keys():
            around = colors[:, list(GRID[v])]
            while (clash := (around == colors[:, [v]]).any(axis=1)).any():
                colors[clash, v] = rng.integers(k, size=clash.sum())
        return colors

    return repair


SAMPLERS = {
    "`auto` (exact)": method("auto"),
    "`greedy`": method("greedy"),
    "`discard`, 1 sweep": method("discard", 1),
    "`discard`": method("discard"),
    "`stop_early`": method("stop_early"),
    "`glauber`, 2 sweeps": method("glauber", 2),
    "1 sample in 50 repeated": spoiled(repeat_a_sample),
    "color 0 favored in 1 of 10": spoiled(favor_a_color),
}
UNDER_PALETTES = {
    "`marginal` (exact)": method("marginal", fixed=BOUNDARY),
    "boundary set afterwards": repaired,
}


def without(name):
    return {sampler: build for sampler, build in SAMPLERS.items() if sampler != name}


# name, graph, k, fixed colors, the most samples, samplers
CASES = [
    ("4-cycle", nx.cycle_graph(4), 7, None, 409_600, without("`discard`")),
    (
        "12-regular, n = 1,000",
        random_regular(1000, 12, 1),
        35,
        None,
        1600,
        without("`discard`, 1 sweep"),
    ),
    ("12 × 12 grid, fixed boundary", GRID, 9, BOUNDARY, 6400, UNDER_PALETTES),
]


def failures(battery, draw, most, repeats):
    """How often each (test, size) failed, and the sizes."""
    sizes = [FIRST_SIZE << doublings for doublings in range((most // FIRST_SIZE).bit_length())]
    failed, seen = Counter(), set()
    for seed in range(repeats):
        tally = battery.tally(draw(0, seed, 0))
        for size in sizes:
            colors = draw(size - tally.samples, seed, tally.samples)
            tally += battery.tally(colors, start=tally.samples, seed=seed)
            for result in judge(tally.results()):
                seen.add(result.test)
                failed[result.test, size] += result.verdict == FAIL
    return failed, sizes, seen


def entry(test, failed, sizes, seen, repeats):
    if test not in seen:
        return "n/a"
    missed = [size for size in sizes if failed[test, size] < 0.8 * repeats]
    return "–" if sizes[-1] in missed else f"{2 * missed[-1] if missed else sizes[0]:,}"


def rows(repeats):
    for name, graph, k, fixed, most, samplers in CASES:
        battery = Battery(Problem.of(graph, k, fixed=fixed), has_blocks=False, thorough=True)
        label = f"{name}, k = {k}, up to {most:,} samples"
        for sampler, build in samplers.items():
            found = failures(battery, build(graph, k), most, repeats)
            yield label, sampler, *(entry(test, *found, repeats) for test in OF_COLORINGS)
            label = ""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    repeats = parser.parse_args().repeats
    header = "Graph", "Sampler", *(f"`{test}`" for test in OF_COLORINGS)
    method = METHOD.format(repeats=repeats)
    publish("power", "Power against biased samplers", method, header, rows(repeats), labels=2)


if __name__ == "__main__":
    main()
