"""Do the intervals of `count_colorings` hold the true count as often as they claim?"""

import argparse
import math
from functools import partial
from typing import NamedTuple
from unittest.mock import patch

import networkx as nx
from scipy import special, stats

from benchmarks.study_output import publish
from perfexp import count_colorings
from perfexp.counting import allocation, estimate


def cycle_count(n, k):
    return (k - 1) ** n + (-1) ** n * (k - 1)


def bipartite_count(side, k):
    """One side uses exactly j colors, and the other any of the rest."""
    onto = [math.perm(k, j) * special.stirling2(side, j, exact=True) for j in range(side + 1)]
    return sum(ways * (k - j) ** side for j, ways in enumerate(onto))


def ladder_count(rungs, k):
    return k * (k - 1) * (k * k - 3 * k + 3) ** (rungs - 1)


def wheel_count(spokes, k):
    return k * cycle_count(spokes, k - 1)


def hubs_count(leaves, k):
    """That of K(2, leaves)."""
    return k * (k - 1) ** leaves + k * (k - 1) * (k - 2) ** leaves


def by_stages(graph, k, **options):
    """As if the trials' weights scattered."""
    with patch.object(estimate, "cheapest_weights", lambda *_: None):
        return count_colorings(graph, k, exact=False, **options)


class Case(NamedTuple):
    name: str
    graph: nx.Graph
    k: int
    rel_error: float
    truth: int | None = None  # None stands for perfexp's exact count, which draws no samples
    confidence: float = 0.95
    fixed: dict | None = None
    spare: float = allocation.SPARE  # below 1, too few samples are planned, and must be topped up
    ways: tuple[str, ...] = ("trials", "stages")


def cases():
    bipartite, ladder, stages = nx.complete_bipartite_graph, nx.ladder_graph(200), ("stages",)
    wheels = nx.disjoint_union_all([nx.wheel_graph(21)] * 15)
    three_hubs = bipartite(3, 100)
    edge = {(0, i): i % 2 for i in range(50)}
    return [
        Case("Petersen", nx.petersen_graph(), 8, 0.005, 144_278_400, ways=stages),
        Case("cube", nx.hypercube_graph(3), 8, 0.005, 3_440_024, 0.8, ways=stages),
        Case("K(30,30)", bipartite(30, 30), 80, 0.1, bipartite_count(30, 80)),
        Case("K(12,12)", bipartite(12, 12), 14, 0.02, bipartite_count(12, 14), ways=("trials",)),
        Case("7×7 torus", nx.grid_2d_graph(7, 7, periodic=True), 3, 0.02, ways=("trials",)),
        Case("9×9 grid", nx.grid_2d_graph(9, 9), 7, 0.1),
        Case("5×50 grid, one side fixed", nx.grid_2d_graph(5, 50), 7, 0.5, fixed=edge, ways=stages),
        Case("ladder, topped up", ladder, 8, 0.1, ladder_count(200, 8), spare=0.5, ways=stages),
        Case("hubs: 15 wheels", wheels, 8, 0.15, wheel_count(20, 8) ** 15, ways=stages),
        Case("hubs: K(2,30)", bipartite(2, 30), 1000, 0.02, hubs_count(30, 1000)),
        Case("hubs: K(2,1000)", bipartite(2, 1000), 170, 0.2, hubs_count(1000, 170)),
        Case("hubs: K(3,100)", three_hubs, 30, 0.1),
        Case("hubs: Barabási–Albert", nx.barabasi_albert_graph(45, 2, seed=0), 9, 0.02),
    ]


def row(case, way, seeds):
    graph, k = case.graph, case.k
    log = math.log(case.truth or count_colorings(graph, k, fixed=case.fixed, exact=True).integer)
    options = {name: getattr(case, name) for name in ("rel_error", "confidence", "fixed")}
    count = by_stages if way == "stages" else partial(count_colorings, exact=False)
    with patch.object(allocation, "SPARE", case.spare):
        counts = [count(graph, k, seed=seed, **options) for seed in seeds]
    covered = sum(low <= log <= high for low, high in (each.log_interval for each in counts))
    low, high = stats.binomtest(covered, len(seeds)).proportion_ci()
    share = f"{covered / len(seeds):.1%} ({low:.1%} to {high:.1%})"
    kinds = " or ".join(sorted({each.kind for each in counts}))
    sizes = [f"{len(graph):,}", f"{k:,}", str(case.rel_error), way, kinds]
    return [case.name, *sizes, f"{case.confidence:.0%}", share]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=200)
    repeats = parser.parse_args().repeats
    method = f"""
Each graph is counted {repeats} times with `exact=False`, against a closed form or an exact count:
from trials, as perfexp would, or by stages, as it would if the trials' weights scattered. The case
that is "topped up" plans half the samples that it needs, so that the rule for adding more decides
when it stops.
"""
    header = ["Graph", "n", "k", "`rel_error`", "From", "Kind", "Claimed", "Covered (95% interval)"]
    pairs = [(case, way) for case in cases() for way in case.ways]
    rows = (row(*pair, range(i * repeats, (i + 1) * repeats)) for i, pair in enumerate(pairs))
    title = "Coverage of the intervals of counts"
    publish("counting", title, method, header, rows)


if __name__ == "__main__":
    main()
