"""How often does each test give a small p-value when the sampler is exact?"""

import argparse
import math
from collections import defaultdict

import networkx as nx
import numpy as np

from benchmarks.rejection import rejection_sample
from benchmarks.study_output import publish
from perfexp.checks.battery import Battery
from perfexp.sampling.problem import Problem

METHOD = """
Each case is repeated {repeats:,} times on fresh samples from a rejection sampler that shares no
code with perfexp's; its tries stand in for blocks. An entry is the share of the repeats with a
p-value below that level. Up to 0.1 it is proved not to exceed the level, but for the noise of the
simulation: one standard error is {errors}.
Above 0.1 the p-values are approximate.
"""
# name, graph, k, samples, and perhaps palettes
CASES = [
    ("4-cycle", nx.cycle_graph(4), 7, 2000),
    ("5-cycle (sparse cells)", nx.cycle_graph(5), 7, 1000),
    ("Petersen (few runs)", nx.petersen_graph(), 8, 30),
    ("star of 12 leaves (skewed)", nx.star_graph(12), 4, 40),
    ("3-regular, n = 100", nx.random_regular_graph(3, 100, seed=1), 100, 100),
    ("200-cycle (sparse cells)", nx.cycle_graph(200), 1000, 200),
    ("K(2, 5) (k below Δ)", nx.complete_bipartite_graph(2, 5), 3, 300),
    ("6-cycle with palettes", nx.cycle_graph(6), 4, 200, {0: [3], 1: [0, 1], 2: [1, 2, 3]}),
    # A try succeeds with chance exactly 1/2, the theorem's bound.
    ("one edge (P = 1/2)", nx.path_graph(2), 2, 200),
    ("star of 21 leaves (a frozen hub)", nx.star_graph(21), 8, 150),
]
LEVELS = (0.001, 0.01, 0.05, 0.1, 0.2, 0.5)


def p_values(graph, k, samples, repeats, rng, allowed=None):
    """By test, NaN where it had too few samples."""
    battery, found = (
        Battery(Problem.of(graph, k, allowed=allowed), guaranteed=k == 2),
        defaultdict(list),
    )
    for first in range(0, repeats, 50):
        count = min(repeats - first, 50)
        colors, tries = rejection_sample(battery.problem.graph, k, count * samples, rng, allowed)
        for arguments in zip(np.split(colors, count), np.split(tries, count), strict=True):
            for result in battery.tally(*arguments, seed=int(rng.integers(2**62))).results():
                found[result.test].append(result.p_value)
    return {test: np.array(ps) for test, ps in found.items() if np.isnan(ps).mean() < 0.5}


def rows(repeats):
    for seed, (name, graph, k, samples, *allowed) in enumerate(CASES):
        label = f"{name}, k = {k:,}, {samples:,} samples"
        rng = np.random.default_rng(seed)
        for test, ps in p_values(graph, k, samples, repeats, rng, *allowed).items():
            yield label, f"`{test}`", *(f"{np.mean(ps < level):.4f}" for level in LEVELS)
            label = ""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=2000)
    repeats = parser.parse_args().repeats
    errors = [f"{math.sqrt(level * (1 - level) / repeats):.4f} at {level}" for level in LEVELS[:4]]
    method = METHOD.format(repeats=repeats, errors=", ".join(errors))
    header = "Case", "Test", *(f"p < {level}" for level in LEVELS)
    publish("calibration", "P-values of an exact sampler", method, header, rows(repeats), labels=2)


if __name__ == "__main__":
    main()
