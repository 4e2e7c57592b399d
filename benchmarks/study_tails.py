"""Are the p-values valid far out in the tail, where no simulation reaches?

Each case lists outcomes as pairs of a chance and the results that perfexp gives for the outcome.
"""

import itertools
import math
from collections import Counter, defaultdict
from functools import partial

import networkx as nx
import numpy as np
from scipy import special, stats

from benchmarks.study_output import publish
from perfexp.checks.battery import Battery
from perfexp.checks.registry import TESTS
from perfexp.checks.sums import OPTIONAL
from perfexp.sampling.problem import Problem

METHOD = """
These are thin cases, with about the fewest samples that the tests accept, whose outcomes can be
listed with their exact chances. Samples with each outcome go through the tally and the test as
they would in a sweep. `conditional` and `preference` draw their own decoys, so they are given the
sums instead. An entry is the chance of a p-value below that level, as a multiple of the level: a
valid test stays at or under 1. Outcomes too rare to list count as failures.

The last column is the worst such multiple for the plain chi-squared tail of the same statistic.
"""
LEVELS = (0.1, 0.05, 0.01, 1e-4, 1e-6, 1e-8)
NEGLIGIBLE = 1e-19


def results_of(names, battery, colors, blocks=None):
    tally = battery.tally(colors, blocks)
    return [TESTS[name].result(tally.design, tally.sums, tally.samples, 1e-8) for name in names]


def without_edges(n, k):
    return Battery(Problem.of(nx.empty_graph(n), k), has_blocks=False)


def occupancies(samples, k):
    """The likely outcomes for one vertex, and their chances. row[c] colors come up c times."""
    means = k * stats.binom.pmf(np.arange(samples + 1), samples, 1 / k)
    counts = np.arange(np.flatnonzero(means > NEGLIGIBLE)[-1] + 1)
    rows = np.zeros((1, len(counts)), np.int16)
    for count in counts[:1:-1]:
        room = np.minimum((samples - rows @ counts) // count, k - rows.sum(axis=1))
        room = np.minimum(room, int(means[count] + 12 * math.sqrt(means[count])) + 20)
        parents, times = np.nonzero(np.arange(room.max() + 1) <= room[:, None])
        rows = rows[parents]
        rows[:, count] = times
        if len(rows) > 10_000:  # a guess at which ones matter; `excess` charges for the others
            guess = stats.poisson.logpmf(rows[:, count:], means[counts[count:]]).sum(axis=1)
            rows = rows[guess > math.log(NEGLIGIBLE)]
    rows[:, 1] = samples - rows @ counts
    rows[:, 0] = k - rows.sum(axis=1)
    rows = rows[rows[:, 0] >= 0]
    log_ways = special.gammaln([k + 1, samples + 1]).sum() - rows @ special.gammaln(counts + 1)
    log_ways -= special.gammaln(rows + 1.0).sum(axis=1)
    return rows, np.exp(log_ways - samples * math.log(k))


def frequencies(names, samples, k):
    """One vertex. Of outcomes with nearly the same G, the most uneven one stands for all."""
    battery, (rows, chances) = without_edges(1, k), occupancies(samples, k)
    counts = np.arange(rows.shape[1])
    unevenness = rows @ special.xlogy(counts, counts)
    order = np.argsort(-unevenness)
    _, firsts, lumps = np.unique(
        np.round(unevenness[order], 1), return_index=True, return_inverse=True
    )
    for row, chance in zip(rows[order[firsts]], np.bincount(lumps, chances[order]), strict=True):
        if chance > NEGLIGIBLE:
            colors = np.repeat(np.arange(k), np.repeat(counts, row))[:, None]
            yield chance, results_of(names, battery, colors)


def multinomial_outcomes(samples, chances):
    """The first cell takes what the others leave."""
    most = [int(stats.binom.isf(1e-15, samples, chance)) + 2 for chance in chances[1:]]
    rest = np.array(list(itertools.product(*map(range, most))))
    counts = np.c_[samples - rest.sum(axis=1), rest]
    counts = counts[counts[:, 0] >= 0]
    likely = (pmf := stats.multinomial.pmf(counts, samples, chances)) > NEGLIGIBLE
    return zip(pmf[likely], counts[likely], strict=True)


def kinds_of_samples(name, battery, samples, kinds):
    """`kinds` gives colorings that the test cannot tell from others, and their total chance."""
    for chance, counts in multinomial_outcomes(samples, list(kinds.values())):
        yield chance, results_of([name], battery, np.repeat(list(kinds), counts, axis=0))


def partitions_of_two_vertices(samples, k):
    kinds = {(0, 1): 1 - 1 / k, (0, 0): 1 / k}
    return kinds_of_samples("partitions", without_edges(2, k), samples, kinds)


def pooled_on_an_edge(samples):
    kinds = dict.fromkeys([(0, 1), (0, 2), (1, 2)], 1 / 3)
    return kinds_of_samples(
        "pooled", Battery(Problem.of(nx.path_graph(2), 3), has_blocks=False), samples, kinds
    )


def independence_of_one_vertex(pairs, k):
    battery = without_edges(1, k)
    for chance, (_, agreements) in multinomial_outcomes(pairs, [1 - 1 / k, 1 / k]):
        colors = np.maximum(np.arange(pairs + 1) - agreements, 0) % k
        yield chance, results_of(["independence"], battery, colors[:, None])


def most_skewed_contests(runs, chance_of_one):
    """A run may have a contest, in which one of the four candidates scores 1."""
    design = Battery(Problem.of(nx.path_graph(3), 3), has_blocks=False).design
    chances = [1 - chance_of_one, chance_of_one / 4, chance_of_one * 3 / 4]
    for chance, (_, won, lost) in multinomial_outcomes(runs, chances):
        contests = int(won + lost)
        sums = {"runs": runs, "own": int(won), "decoys": int(lost), "contests": contests}
        sums = {f"conditional.{name}": n for name, n in (sums | {"variance": 3 * contests}).items()}
        sums[f"{OPTIONAL}conditional.squared_variances"] = 9 * contests
        yield chance, [TESTS["conditional"].result(design, sums, runs, 1e-8)]


def preference_of_one_vertex(runs):
    """It has two colors. Each run gives one of 2⁴ equally likely rows of four candidates."""
    design = Battery(Problem.of(nx.empty_graph(1), 3, allowed={0: [0, 1]}), has_blocks=False).design
    law = Counter({(0, 0): 1.0})  # of the first color's excess and variance
    for _ in range(runs):
        before, law = law, Counter()
        for row, (excess, variance) in itertools.product(np.ndindex(2, 2, 2, 2), before):
            step = excess + 4 * row[0] - sum(row), variance + sum(row) * (4 - sum(row))
            law[step] += before[excess, variance] / 16
    for (excess, variance), chance in law.items():
        entries = np.array([excess, -excess, 0] * 2 + [variance, variance, 0] * 2)
        sums = {"preference": entries, "preference.runs": runs}
        result = TESTS["preference"].result(design, sums, runs, 1e-8)
        yield chance, [result]


def blocks_battery():
    return Battery(Problem.of(nx.empty_graph(0), 1), guaranteed=True)


def coalescence_at_one_half(runs):
    battery = blocks_battery()
    for failed in range(6 * runs):
        blocks = np.r_[failed + 1, np.ones(runs - 1, int)]
        results = results_of(["coalescence"], battery, np.zeros((runs, 0), int), blocks)
        yield stats.nbinom.pmf(failed, runs, 0.5), results


def geometric_given_the_total(runs, failed):
    """All ways to share out the failed blocks are equally likely. The test has three cells here."""
    battery, every = blocks_battery(), math.comb(runs + failed - 1, failed)
    for once, more in itertools.product(range(runs + 1), repeat=2):
        if once + more <= runs and (left := failed - once - 2 * more) >= 0 and (more or not left):
            ways = math.comb(runs, once) * math.comb(runs - once, more)
            ways *= math.comb(left + more - 1, left) if more else 1
            blocks = np.repeat([1, 2, 3], [runs - once - more, once, more])
            blocks[-1] += left
            results = results_of(["geometric"], battery, np.zeros((runs, 0), int), blocks)
            assert results[0].dof == 1
            yield ways / every, results


BOTH = "whole", "per_vertex"
CASES = {
    "one vertex, k = 2, 30 samples": partial(frequencies, (*BOTH, "pooled"), 30, 2),
    "one vertex, k = 4, 30 samples": partial(frequencies, BOTH, 30, 4),
    "one vertex, k = 9, 30 samples": partial(frequencies, BOTH, 30, 9),
    "one vertex, k = 20, 45 samples": partial(frequencies, ["whole"], 45, 20),
    "one vertex, k = 1,600, 400 samples": partial(frequencies, ["whole"], 400, 1600),
    "one vertex, k = 10,000, 1,000 samples": partial(frequencies, ["whole"], 1000, 10_000),
    "two vertices, k = 600, 9,100 samples": partial(partitions_of_two_vertices, 9100, 600),
    "an edge, k = 3, 100 samples": partial(pooled_on_an_edge, 100),
    "one vertex, k = 2, 103 samples": partial(independence_of_one_vertex, 102, 2),
    "one vertex, k = 1,000, 26,001 samples": partial(independence_of_one_vertex, 26_000, 1000),
    "100 contests": partial(most_skewed_contests, 100, 1),
    "about 120 contests in 3,000 samples": partial(most_skewed_contests, 3000, 0.04),
    "one vertex with two colors, 30 samples": partial(preference_of_one_vertex, 30),
    "30 runs, P[coalesce] = 1/2": partial(coalescence_at_one_half, 30),
    "60 runs of 120 blocks": partial(geometric_given_the_total, 60, 60),
    "300 runs of 400 blocks": partial(geometric_given_the_total, 300, 100),
}


def laws(case):
    """By test, the outcomes' chances, their p-values, and those of the plain chi-squared tail."""
    found = defaultdict(list)
    for chance, results in case():
        for each in results:
            found[each.test].append(
                (chance, each.p_value, special.chdtrc(each.dof, each.statistic))
            )
    return {test: np.array(outcomes).T for test, outcomes in found.items()}


def excess(chances, p_values, level):
    """The chance of a p-value below `level`, as a multiple of it."""
    return (chances[p_values < level].sum() + abs(1 - chances.sum())) / level


def rows():
    for name, case in CASES.items():
        for test, (chances, ours, plain) in laws(case).items():
            worst = max(excess(chances, plain, level) for level in LEVELS)
            entries = (f"{excess(chances, ours, level):.2f}" for level in LEVELS)
            yield f"`{test}`", name, *entries, "–" if np.isnan(plain).all() else f"{worst:,.2f}"


def main():
    header = "Test", "Case", *(f"{level:g}" for level in LEVELS), "Plain"
    publish("tails", "Exact error rates", METHOD, header, rows(), labels=2)


if __name__ == "__main__":
    main()
