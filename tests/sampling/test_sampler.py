import math
import os
import pickle
import signal
import threading

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import perfexp
from perfexp.graphs.convert import as_graph
from perfexp.sampling.cftp import couple_from_the_past
from perfexp.sampling.methods import METHODS, least_guaranteed_k
from tests.sampling.support import is_proper

PETERSEN = nx.petersen_graph()
EXACT = [name for name, method in METHODS.items() if method.exact]


@pytest.mark.parametrize("method", METHODS)
def test_a_sample_depends_on_its_index_and_not_on_size_threads_or_pickling(method):
    sampler = perfexp.Sampler(
        PETERSEN, 20, method, sweeps=3 if METHODS[method].takes_sweeps else None
    )
    whole = sampler.sample(300, seed=5)
    for other, rows in [
        (sampler.sample(300, seed=5, threads=3), slice(None)),
        (sampler.sample(7, seed=5), slice(7)),
        (pickle.loads(pickle.dumps(sampler)).sample(50, seed=5, start=100), slice(100, 150)),
    ]:
        assert (other.colors == whole.colors[rows]).all()
        assert (other.blocks == whole.blocks[rows]).all()
    assert (sampler.sample(300, seed=6).colors != whole.colors).any(axis=1).all()
    assert (whole.seconds > 0).all()


def test_a_fresh_seed_is_reported():
    sampler = perfexp.Sampler(PETERSEN, 10)
    first, second = sampler.sample(3), sampler.sample(3)
    assert first.seed != second.seed
    assert (sampler.sample(3, seed=first.seed).colors == first.colors).all()


ODD_GRAPHS = {
    "no vertex": nx.Graph(),
    "one vertex": nx.empty_graph(1),
    "no edge": nx.empty_graph(5),
    "one edge": nx.path_graph(2),
    "components": nx.disjoint_union_all(
        [nx.complete_graph(4), nx.empty_graph(2), nx.path_graph(3)]
    ),
    "hub": nx.star_graph(17),
}


@pytest.mark.parametrize("name", ODD_GRAPHS)
@pytest.mark.parametrize("method", METHODS)
def test_odd_graphs_work_at_the_least_k(method, name):
    graph = as_graph(ODD_GRAPHS[name])
    k = METHODS[method].least_k(graph)
    sampler = perfexp.Sampler(graph, k, method, sweeps=3 if method == "kempe" else None)
    draws = sampler.sample(10, seed=0)
    assert draws.colors.shape == (10, graph.n) and is_proper(graph, draws.colors)
    assert ((draws.colors >= 0) & (draws.colors < k)).all()
    assert sampler.sample(0).colors.shape == (0, graph.n)


@given(st.integers(1, 25), st.integers(0, 100), st.sampled_from(["auto", "jss", "bc20"]))
def test_any_graph_samples_at_its_least_guaranteed_k(n, percent, method):
    graph = as_graph(nx.gnp_random_graph(n, percent / 100, seed=n))
    sampler = perfexp.Sampler(graph, least_guaranteed_k(graph, method), method)
    assert is_proper(graph, sampler.sample(20, seed=0).colors)


def test_labels_and_their_order_are_kept():
    graph = nx.Graph([("b", (1, 2)), ((1, 2), 0), (0, frozenset("x")), ((1, 2), "007")])
    coloring = perfexp.sample_coloring(graph, 9, seed=0)
    assert list(coloring) == list(graph) == list(perfexp.Sampler(graph, 9).sample().nodes)
    assert all(coloring[u] != coloring[v] for u, v in graph.edges)
    assert {type(color) for color in coloring.values()} == {int}


def test_every_form_of_a_graph_gives_the_same_samples():
    looped = nx.MultiGraph([*PETERSEN.edges, (0, 0), (0, 1)])
    expected = perfexp.sample_coloring(PETERSEN, 9, seed=1)
    for form in (nx.to_scipy_sparse_array(PETERSEN), nx.DiGraph(PETERSEN)):
        assert perfexp.sample_coloring(form, 9, seed=1) == expected
    with pytest.warns(perfexp.InputWarning, match="self-loop"):
        assert perfexp.Sampler(looped, 9).graph.m == 15


@pytest.mark.parametrize(
    ("method", "k", "rho"), [("jss", 9, 1.5 / 6), ("bc20", 10, 1 / 7), ("huber", 16, 1 / 13)]
)
def test_the_drift_has_the_theorems_length_and_guaranteed_follows_it(method, k, rho):
    sampler = perfexp.Sampler(PETERSEN, k, method)
    assert sampler.sweeps * 10 == pytest.approx(math.ceil(20 * math.log(10) / rho))
    assert perfexp.Sampler(PETERSEN, k, method, sweeps=sampler.sweeps).guaranteed
    assert not perfexp.Sampler(PETERSEN, k, method, sweeps=sampler.sweeps - 0.1).guaranteed


def test_updates_count_every_compress():
    # Phase 1 on K4: 2 + 5 COMPRESS. Phase 2: 2 + 4. Phase 3: 2 + 1. Then two sweeps.
    sampler = perfexp.Sampler(nx.complete_graph(4), 9, "jss", sweeps=2)
    assert [row.updates for row in sampler.trace()] == [0, 7, 13, 16, 20, 24]
    draws = sampler.sample(20, seed=0)
    assert (draws.updates == 24 * draws.blocks).all()


@pytest.mark.parametrize("method", [name for name in EXACT if name != "elimination"])
def test_the_trace_follows_the_first_block_of_the_first_run(method):
    sweeps = {"auto": 1, "adaptive": 1, "marginal": 2, "certified": 1, "huber": 9}.get(method, 3)
    sampler = perfexp.Sampler(PETERSEN, 17, method, sweeps=sweeps)
    coalesced = []
    for seed in range(40):
        rows = sampler.trace(seed=seed)
        assert rows[0].more == 10 and {sum(row[2:]) for row in rows} == {10}
        coalesced.append(rows[-1].one == 10)
        assert coalesced[-1] == (sampler.sample(seed=seed).blocks[0] == 1)
    assert any(coalesced) and not all(coalesced)


def test_the_phases_of_jss_shrink_the_lists_as_the_paper_says():
    rows = perfexp.Sampler(nx.random_regular_graph(12, 200, seed=0), 34, "jss").trace()
    first, second, third = rows[1:4]
    assert first.three > 0 and second.three == 0 and second.more == first.more > 0
    assert third.one + third.two == 200


@pytest.mark.parametrize(
    ("method", "k", "message"),
    [
        ("bc20", 9, "work is 10. Use auto or certified or jss at this k"),
        ("huber", 10, "work is 16. Use auto or certified or jss or bc20 at this k"),
        ("jss", 8, "Use auto or certified at this k"),
        ("bc20", 3, "work is 10. Use auto at this k"),
        ("bc20", 2, "work is 10.$"),
    ],
)
def test_too_few_colors_names_the_least_k_and_the_methods_that_work(method, k, message):
    with pytest.raises(perfexp.TooFewColorsError, match=message):
        perfexp.Sampler(PETERSEN, k, method)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"k": 9.5}, "whole number"),
        ({"k": 10**12}, "whole number"),
        ({"method": "jjs"}, "Did you mean 'jss'"),
        ({"sweeps": -1}, "sweeps"),
        ({"sweeps": math.nan}, "sweeps"),
        ({"graph": 3.5}, "networkx"),
        ({"size": -1}, "size"),
        ({"size": 10**11}, "in parts"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
    ],
)
def test_a_callers_mistake_is_a_value_error(arguments, message):
    drawing = {key: arguments.pop(key) for key in ("size", "seed", "threads") if key in arguments}
    with pytest.raises(ValueError, match=message):
        perfexp.Sampler(**{"graph": PETERSEN, "k": 10, **arguments}).sample(**drawing)


@pytest.mark.parametrize("threads", [1, 2])
def test_the_cap_on_blocks_raises(threads):
    sampler = perfexp.Sampler(PETERSEN, 10, "jss", sweeps=1, max_blocks=2)
    with pytest.raises(perfexp.BlockLimitError, match="within 2 blocks"):
        sampler.sample(100, seed=0, threads=threads)


@pytest.mark.parametrize("method", ["auto", "marginal", "jss", "glauber", "flip"])
def test_ctrl_c_ends_a_block_that_would_take_hours(method):
    sampler, threads = (
        perfexp.Sampler(PETERSEN, 10, method, sweeps=10**10),
        threading.active_count(),
    )
    sampler.compile()
    timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        sampler.sample(2, threads=2)
    signal.signal(signal.SIGINT, previous)
    timer.join()
    assert threading.active_count() <= threads


def test_read_only_arrays_need_no_new_kernel():
    graph = perfexp.Sampler(PETERSEN, 10).graph
    frozen = perfexp.Graph(
        np.frombuffer(graph.indptr.tobytes(), np.int32), graph.indices, range(10)
    )
    expected = perfexp.sample_coloring(graph, 10, seed=0)
    compiled = [*couple_from_the_past.signatures]
    assert perfexp.sample_coloring(frozen, 10, seed=0) == expected
    assert couple_from_the_past.signatures == compiled


def test_numpy_seeds_and_a_size_written_as_a_float():
    sampler = perfexp.Sampler(PETERSEN, 10)
    for seed_of in (np.random.default_rng, np.random.SeedSequence):
        first, again, other = (sampler.sample(1e1, seed=seed_of(seed)) for seed in (1, 1, 2))
        assert first.colors.shape == (10, 10) and first.seed == again.seed != other.seed
        assert (sampler.sample(10, seed=first.seed).colors == first.colors).all()
    generator = np.random.default_rng(1)
    assert sampler.sample(seed=generator).seed != sampler.sample(seed=generator).seed


def test_a_frame_has_a_column_a_vertex_and_reprs_are_short():
    sampler = perfexp.Sampler(nx.grid_2d_graph(2, 2), 9)
    draws = sampler.sample(3, seed=7)
    frame = draws.to_frame()
    assert list(frame) == [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert (frame.to_numpy() == draws.colors).all()
    assert repr(draws).startswith("<Draws: 3 colorings of n = 4, seed 7")
    assert "k = 9, auto using adaptive" in repr(sampler) and len(repr(sampler)) < 120
