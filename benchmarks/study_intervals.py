"""Do the 95% intervals of the checks hold the true value when the sampler is faulty?"""

import argparse
import math
from functools import partial

import networkx as nx
import numpy as np

from benchmarks.rejection import greedy_sample, rejection_sample
from benchmarks.study_output import publish
from perfexp.checks.battery import Battery
from perfexp.checks.registry import TESTS
from perfexp.sampling.problem import Problem

METHOD = """
Each case is repeated {repeats:,} times, so a share near 95% has a standard error of {error:.1%}. A
repeat that gives no interval is left out. The true value is exact, but for `conditional`, where it
is the estimate from {truth:,} times as many samples. The width is the median.

The cases marked * break an interval's assumptions on purpose, to show its limits: what is too rare
to be in the sample, or lasts for a good part of it, cannot be allowed for.
"""
TRUTH_FROM = 1000


def interval_of(name, battery, colors, blocks=None):
    tally = battery.tally(colors, blocks)
    result = TESTS[name].result(tally.design, tally.sums, tally.samples, 1e-8)
    return result.estimate, result.low, result.high


def repeated(colors, is_repeat):
    """With each marked sample replaced by the one before it."""
    return colors[np.maximum.accumulate(np.where(is_repeat, 0, np.arange(len(colors))))]


def independence(draw, size, kept, n=100, k=10):
    """Vertices without edges, of which a share `kept` is carried over from sample to sample."""
    battery = Battery(Problem.of(nx.empty_graph(n), k), has_blocks=False)

    def interval(rng):
        return interval_of("independence", battery, draw(rng.integers(k, size=(size, n)), rng))

    return interval, lambda rng: kept + (1 - kept) / k


def whole_repeats(chance, size):
    return independence(lambda fresh, rng: repeated(fresh, rng.random(size) < chance), size, chance)


def lazy_vertices(chance, size):
    def draw(fresh, rng):
        last = np.where(rng.random(fresh.shape) < chance, 0, np.arange(size)[:, None])
        return np.take_along_axis(fresh, np.maximum.accumulate(last), axis=0)

    return independence(draw, size, chance)


def stuck_spells(length, size):
    """Stuck half of the time, in spells of this mean length."""

    def draw(fresh, rng):
        return repeated(fresh, ((rng.random(size) < 1 / length).cumsum() + rng.integers(2)) % 2)

    return independence(draw, size, 0.5)


def conditional(graph, k, draw, size):
    battery = Battery(Problem.of(graph, k), has_blocks=False, thorough=True)

    def interval(rng, size=size):
        return interval_of("conditional", battery, draw(battery.problem.graph, k, size, rng))

    return interval, lambda rng: interval(rng, TRUTH_FROM * size)[0]


def exact(*arguments):
    return rejection_sample(*arguments)[0]


def sticky_greedy(graph, k, size, rng):
    return repeated(greedy_sample(graph, k, size, rng), rng.random(size) < 0.8)


def few_colors(chance, fewer, graph, k, size, rng):
    """Now and then a sample that uses only `fewer` colors."""
    colors, odd = greedy_sample(graph, k, size, rng), rng.random(size) < chance
    colors[odd] = greedy_sample(graph, fewer, odd.sum(), rng)
    return colors


def blocks(name, chances, size):
    """Each run has one of these chances to coalesce."""
    battery = Battery(Problem.of(nx.empty_graph(0), 1), guaranteed=True)

    def interval(rng):
        counts = rng.geometric(rng.choice(chances, size))
        return interval_of(name, battery, np.zeros((size, 0), int), counts)

    return interval, lambda rng: 1 / np.mean(1 / np.array(chances))


SQUARE, STAR = nx.cycle_graph(4), nx.star_graph(12)
CUBIC = nx.circular_ladder_graph(30)
CASES = {
    "`independence`": {
        "an exact sampler, 100 samples": partial(whole_repeats, 0, 100),
        "2% of the samples repeated, 100 samples": partial(whole_repeats, 0.02, 100),
        "2% repeated, 1,000 samples": partial(whole_repeats, 0.02, 1000),
        "half repeated, 30 samples": partial(whole_repeats, 0.5, 30),
        "half repeated, 300 samples": partial(whole_repeats, 0.5, 300),
        "98% repeated, 100 samples": partial(whole_repeats, 0.98, 100),
        "each vertex kept 9 times in 10, 300 samples": partial(lazy_vertices, 0.9, 300),
        "stuck in spells of 20, 1,000 samples": partial(stuck_spells, 20, 1000),
        "stuck in spells of 300, 1,000 samples *": partial(stuck_spells, 300, 1000),
    },
    "`conditional`": {
        "an exact sampler, 4-cycle, k = 7, 200 samples": partial(
            conditional, SQUARE, 7, exact, 200
        ),
        "an exact sampler, star, k = 4, 30 samples": partial(conditional, STAR, 4, exact, 30),
        "greedy, 4-cycle, k = 3, 1,000 samples": partial(
            conditional, SQUARE, 3, greedy_sample, 1000
        ),
        "greedy, cubic, n = 60, k = 4, 30 samples": partial(
            conditional, CUBIC, 4, greedy_sample, 30
        ),
        "the same, 80% repeated, 300 samples": partial(conditional, CUBIC, 4, sticky_greedy, 300),
        "star, k = 8, half in 3 colors, 100 samples": partial(
            conditional, STAR, 8, partial(few_colors, 0.5, 3), 100
        ),
        "star, k = 8, 5% in 2 colors, 300 samples": partial(
            conditional, STAR, 8, partial(few_colors, 0.05, 2), 300
        ),
        "star, k = 8, 1% in 2 colors, 100 samples *": partial(
            conditional, STAR, 8, partial(few_colors, 0.01, 2), 100
        ),
    },
    "P[coalesce], exact": {
        "0.3, 30 runs": partial(blocks, "coalescence", [0.3], 30),
        "0.99, 300 runs": partial(blocks, "coalescence", [0.99], 300),
    },
    "P[coalesce], widened": {
        "0.3, 30 runs": partial(blocks, "geometric", [0.3], 30),
        "0.8 or 0.2 by the run, 100 runs": partial(blocks, "geometric", [0.8, 0.2], 100),
        "0.9 or 0.01 by the run, 1,000 runs": partial(blocks, "geometric", [0.9, 0.01], 1000),
    },
}


def coverage(case, repeats, rng):
    """The true value, whether each interval held it, and their median width."""
    interval, truth_of = case()
    truth = truth_of(rng)
    _, lows, highs = np.array([interval(rng) for _ in range(repeats)]).T
    given = ~np.isnan(lows)
    return truth, ((lows <= truth) & (truth <= highs))[given], np.median((highs - lows)[given])


def rows(repeats):
    rng = np.random.default_rng(0)
    for interval, cases in CASES.items():
        for name, case in cases.items():
            truth, held, width = coverage(case, repeats, rng)
            yield interval, name, f"{truth:.3g}", f"{width:.2g}", f"{held.mean():.1%}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=2000)
    repeats = parser.parse_args().repeats
    error = math.sqrt(0.95 * 0.05 / repeats)
    method = METHOD.format(repeats=repeats, error=error, truth=TRUTH_FROM)
    header = "Interval", "Case", "True value", "Width", "Covered"
    publish("intervals", "Coverage of the 95% intervals", method, header, rows(repeats), labels=2)


if __name__ == "__main__":
    main()
