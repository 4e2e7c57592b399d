"""The pilot: what it reaches and refuses, and how it can be watched and stopped."""

import os
import signal
import threading
from contextlib import nullcontext

import networkx as nx
import pytest

from perfexp import InputError, Sampler, TooFewColorsError, lattice, read_graph
from perfexp.graphs.families import FAMILIES
from perfexp.sampling.elimination import pilot
from perfexp.sampling.problem import OutOfReachError, Problem
from tests.sampling.support import is_proper


@pytest.mark.filterwarnings("ignore::perfexp.InputWarning")
@pytest.mark.parametrize(
    ("name", "k"),
    [("karate.mtx", 5), ("lesmis.graph", 10), ("Cogentco.graphml", 3), ("mug88_1.col", 4)],
)
def test_public_graphs_need_no_cut_at_their_chromatic_number(shared, name, k):
    graph = read_graph(shared / "graphs" / name)
    draws = Sampler(graph, k, "elimination").sample(20, seed=0)
    assert is_proper(graph, draws.colors) and (draws.blocks == 1).all()
    with pytest.raises(TooFewColorsError, match=f"No proper {k - 1}-coloring.* work is {k}\\b"):
        Sampler(graph, k - 1, "elimination")


def test_a_forest_needs_no_table():
    forest = FAMILIES["barabasi_albert"](50_000, 1)(0)
    sampler = Sampler(forest, 2, "elimination")
    assert not sampler._plan.laws.parts and is_proper(forest, sampler.sample(3, seed=0).colors)


def test_components_are_accepted_on_their_own():
    one = nx.grid_2d_graph(6, 6)
    alone, together = (
        Sampler(graph, 3, "elimination", options={"rows": 10}).sample(200, seed=0).updates.mean()
        for graph in (one, nx.disjoint_union_all([one] * 30))
    )
    assert alone > 2 * len(one) and together == pytest.approx(30 * alone, rel=0.4)


def test_palettes_that_leave_no_coloring_are_proved_to():
    with pytest.raises(TooFewColorsError, match="exists with these fixed and allowed colors"):
        Sampler(nx.cycle_graph(5), 9, "elimination", allowed=dict.fromkeys(range(5), (3, 8)))


def test_a_hopeless_graph_is_refused_from_its_first_tables():
    search = pilot.Pilot(Problem.of(FAMILIES["gnp"](250, 0.5)(0), 40))
    with pytest.raises(OutOfReachError, match=r"10\^\d+ trials|every trial ran out"):
        search.best()
    assert search.work < 5 * pilot.SECOND


def test_a_refusal_gives_the_trials_of_the_best_order(monkeypatch):
    """With 1,000 rows, the best order of this grid loses 16 bits and the worst over 100."""
    monkeypatch.setattr(pilot, "_HOPELESS_SLACK", 10)
    monkeypatch.setattr(pilot, "SECOND", pilot.SECOND // 10)
    with pytest.raises(OutOfReachError, match=r"roughly 10\^[3-8] trials"):
        pilot.Pilot(Problem.of(lattice("square", 40), 4)).best()


def test_a_large_grid_is_not_given_up_on_its_first_rung():
    search = pilot.Pilot(Problem.of(lattice("square", 96), 4))
    assert search.latest(lambda found: found.rows > 1000).rows == 4000


@pytest.mark.parametrize("rows", [0, 2.5, "many", 10**9])
def test_bad_rows_are_refused(rows):
    with pytest.raises(InputError, match=r"options\.rows"):
        Sampler(nx.petersen_graph(), 3, "elimination", options={"rows": rows})


def test_the_set_up_shows_its_progress_and_hears_ctrl_c(monkeypatch):
    shown = []

    def show(done, total, outlook):
        shown.append((done, outlook))
        if len(shown) == 50:
            threading.Thread(target=os.kill, args=(os.getpid(), signal.SIGINT)).start()

    monkeypatch.setattr(pilot, "late_progress_bar", lambda _: nullcontext(show))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        Sampler(lattice("square", 100), 5, "elimination")
    signal.signal(signal.SIGINT, previous)
    assert shown[49] == (0.005, "tables of 1,000 rows") and len(shown) < 10_000
