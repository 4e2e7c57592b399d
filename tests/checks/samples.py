"""Exact and deliberately wrong samples, made without perfexp's samplers."""

import math

import numpy as np
from scipy import stats

from benchmarks.rejection import greedy_sample, rejection_sample
from perfexp.checks.battery import Battery
from perfexp.checks.verdicts import judge
from perfexp.graphs.convert import as_graph
from perfexp.sampling.problem import Problem


def exact(graph, k, size, seed=0):
    return rejection_sample(as_graph(graph), k, size, np.random.default_rng(seed))[0]


def greedy(graph, k, size, seed=0):
    return greedy_sample(as_graph(graph), k, size, np.random.default_rng(seed))


def judged(graph, k, colors, blocks=None, **options):
    problem = Problem.of(graph, k, options.pop("fixed", None), options.pop("allowed", None))
    battery = Battery(problem, has_blocks=blocks is not None, **options)
    return {result.test: result for result in judge(battery.tally(colors, blocks).results())}


def failed(results):
    return {name for name, result in results.items() if result.verdict == "fail"}


def is_valid(p_values):
    """Small p-values are no commoner than they claim."""
    return all(
        np.less(p_values, level).sum() <= stats.binom.isf(1e-4, len(p_values), level)
        for level in (0.01, 0.1)
    )


def is_calibrated(p_values):
    """Valid, and from 0.2 up within the Dvoretzky–Kiefer–Wolfowitz band at 1e-4."""
    levels, count = np.linspace(0.2, 1, 81), len(p_values)
    shares = np.sort(p_values).searchsorted(levels, "right") / count
    band = math.sqrt(math.log(2 / 1e-4) / (2 * count))
    return is_valid(p_values) and np.abs(shares - levels).max() < band
