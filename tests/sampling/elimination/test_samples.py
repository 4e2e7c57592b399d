"""The samples' distribution with cuts forced, beside a control that accepts every trial."""

import pickle

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from perfexp import BlockLimitError, Sampler, check_samples, lattice
from perfexp.sampling.elimination import trials
from tests.sampling.elimination.test_contract import all_colorings
from tests.sampling.support import LEVEL, is_proper, p_uniform

CUBE = nx.convert_node_labels_to_integers(nx.hypercube_graph(3))
CASES = {  # the graph, k, rows and palettes
    "Petersen": (nx.petersen_graph(), 3, 3, {}),
    "cube": (CUBE, 4, 2, {}),
    "anchors": (CUBE, 4, 4, {0: [2], 3: [0, 1], 5: [0, 2, 3]}),
    "lists": (nx.cycle_graph(5), 40, 2, {v: [0, 1 + v % 2, 30 + v // 2] for v in range(5)}),
    "many colors": (nx.cycle_graph(4), 13, 1, {0: [0, 1], 2: [0, 1]}),
    "components and a tree": (
        nx.disjoint_union(nx.tadpole_graph(5, 1), nx.cycle_graph(4)),
        3,
        1,
        {},
    ),
}


@pytest.fixture(params=[False, True], ids=["as shipped", "accepting all"])
def is_control(request, monkeypatch):
    def accepting_all(self, *arguments, chances=trials.Trials.chances):
        numbers, powers, _ = chances(self, *arguments)
        return numbers, powers, numbers > 0

    if request.param:
        monkeypatch.setattr(trials.Trials, "chances", accepting_all)
    return request.param


def with_rows(graph, k, rows, **others):
    return Sampler(graph, k, "elimination", options={"rows": rows}, **others)


@pytest.mark.parametrize("case", CASES)
def test_uniform_over_all_colorings(case, is_control):
    graph, k, rows, allowed = CASES[case]
    colorings = np.array(all_colorings(graph, [allowed.get(v, range(k)) for v in graph]))
    draws = with_rows(graph, k, rows, allowed=allowed).sample(150_000, seed=1)
    digits = k ** np.arange(len(graph))
    assert (p_uniform(draws.colors @ digits, colorings @ digits) < LEVEL) == is_control


@pytest.mark.parametrize(("graph", "k"), [(nx.petersen_graph(), 5), (CUBE, 7)])
def test_the_partitions_come_up_as_often_as_they_should(graph, k, is_control):
    colors = with_rows(graph, k, 2).sample(60_000, seed=1).colors
    (found,) = [
        each for each in check_samples(graph, k, colors).results if each.test == "partitions"
    ]
    assert (found.p_value < LEVEL) == is_control


def test_a_far_correlation_on_a_strip_is_that_of_the_transfer_matrix(is_control):
    side, length, size = 6, 7, 60_000
    rings = np.array(all_colorings(nx.cycle_graph(side), [range(3)] * side))
    step = (rings[:, None] != rings).all(axis=2).astype(float)
    ends = np.linalg.matrix_power(step, length - 1)
    truth = ends[rings[:, None, 0] == rings[:, 0]].sum() / ends.sum()
    strip = lattice("square", side, length=length, cylinder=True)
    colors = with_rows(strip, 3, 12).sample(size, seed=1).colors
    equal = int((colors[:, 0] == colors[:, -side]).sum())
    assert abs(truth - 1 / 3) > 5 / size**0.5  # so that there is a correlation to be seen
    assert (stats.binomtest(equal, size, truth).pvalue < LEVEL) == is_control


def test_hubs_agree_as_often_as_they_should():
    leaves, k, size = 2000, 300, 4000  # 299²⁰⁰⁰ is far beyond a float
    odds = ((k - 1) / (k - 2)) ** leaves / (k - 1)
    graph = nx.complete_bipartite_graph(2, leaves)
    colors = Sampler(graph, k, "elimination").sample(size, seed=1).colors
    equal = int((colors[:, 0] == colors[:, 1]).sum())
    assert stats.binomtest(equal, size, odds / (1 + odds)).pvalue > LEVEL
    assert stats.binomtest(equal, size, 1 / k).pvalue < LEVEL  # as for hubs that are drawn blindly


def test_a_run_keeps_its_first_accepted_trial_however_it_is_drawn(monkeypatch):
    sampler = with_rows(lattice("square", 7), 3, 10)
    draws = sampler.sample(300, seed=5)
    assert draws.blocks.mean() > 3 and is_proper(sampler.graph, draws.colors)
    others = [
        sampler.sample(300, seed=5, threads=3),
        pickle.loads(pickle.dumps(sampler)).sample(300, seed=5),
    ]
    for lanes in 1, 7:
        monkeypatch.setattr(trials, "_MOST_LANES", lanes)
        others.append(sampler.sample(300, seed=5))
    for other in others:
        assert (other.colors == draws.colors).all() and (other.blocks == draws.blocks).all()
    run = int(draws.blocks.argmax())
    assert (sampler.sample(seed=5, start=run).colors == draws.colors[run]).all()
    with pytest.raises(BlockLimitError, match=f"Run {run} had none"):
        with_rows(sampler.graph, 3, 10, max_blocks=draws.blocks[run] - 1).sample(300, seed=5)
