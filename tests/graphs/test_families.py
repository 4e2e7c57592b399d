import networkx as nx
import numpy as np
import pytest
from scipy.spatial import KDTree

from perfexp.errors import InputError
from perfexp.graphs.families import FAMILIES, lattice, random_regular
from perfexp.graphs.families.fixed_graphs import BUNDLED


def build(family, seed=0, **parameters):
    return FAMILIES[family](**parameters)(seed)


def to_networkx(graph):
    twin = nx.empty_graph(graph.n)
    twin.add_edges_from(zip(*graph.edges(), strict=True))
    return twin


@pytest.mark.parametrize(
    ("family", "parameters", "expected"),
    [
        ("grid", {"side": 4}, nx.grid_graph([4, 4])),
        ("grid", {"side": 3, "dimension": 3}, nx.grid_graph([3, 3, 3])),
        ("grid", {"side": 1}, nx.empty_graph(1)),
        ("torus", {"side": 5}, nx.grid_graph([5, 5], periodic=True)),
        ("hypercube", {"dimension": 4}, nx.hypercube_graph(4)),
        ("cycle", {"n": 7}, nx.cycle_graph(7)),
        ("complete", {"n": 6}, nx.complete_graph(6)),
        ("complete_bipartite", {"left": 2, "right": 5}, nx.complete_bipartite_graph(2, 5)),
        ("complete_bipartite", {"left": 3}, nx.complete_bipartite_graph(3, 3)),
        ("regular_tree", {"delta": 2, "depth": 3}, nx.path_graph(7)),
        ("regular_tree", {"delta": 5, "depth": 1}, nx.star_graph(5)),
        ("line_of_complete", {"order": 5}, nx.line_graph(nx.complete_graph(5))),
        ("line_of_complete", {"order": 2}, nx.empty_graph(1)),
        ("gnp", {"n": 6, "p": 1}, nx.complete_graph(6)),
        ("gnp", {"n": 1, "mean_degree": 0}, nx.empty_graph(1)),
        ("random_geometric", {"n": 5, "radius": 1.5}, nx.complete_graph(5)),
    ],
)
def test_families_match_networkx(family, parameters, expected):
    assert nx.is_isomorphic(to_networkx(build(family, **parameters)), expected)


def test_regular_tree_has_full_inner_vertices():
    tree = build("regular_tree", delta=4, depth=3)
    assert nx.is_tree(to_networkx(tree))
    assert np.bincount(tree.degrees).tolist() == [0, 36, 0, 0, 17]


def test_every_small_regular_graph_is_built():
    for n in range(1, 13):
        for delta in range(0, n, 1 + n % 2):
            for seed in range(5):
                assert random_regular(n, delta, seed).degrees.tolist() == [delta] * n


@pytest.mark.parametrize(("n", "delta"), [(100, 95), (400, 199), (400, 200), (50_000, 8)])
def test_dense_and_large_regular_graphs(n, delta):
    assert set(random_regular(n, delta, 1).degrees) == {delta}


def test_regular_graphs_have_the_expected_number_of_triangles():
    # Asymptotically Poisson with mean (Δ − 1)³/6, which a structured graph would miss.
    graphs = [to_networkx(random_regular(300, 5, seed)) for seed in range(40)]
    triangles = np.mean([sum(nx.triangles(graph).values()) / 3 for graph in graphs])
    assert abs(triangles - 64 / 6) < 4 * np.sqrt(64 / 6 / 40)


@pytest.mark.parametrize(
    ("family", "parameters", "edges", "tolerance"),
    [
        ("random_regular", {"n": 2000, "delta": 6}, 6000, 0),
        ("random_bipartite_regular", {"n": 2000, "delta": 6}, 6000, 0),
        ("barabasi_albert", {"n": 2000, "m": 3}, 3 * 1997, 0),
        ("gnp", {"n": 2000, "mean_degree": 6}, 6000, 4 * 6000**0.5),
        ("random_geometric", {"n": 2000, "mean_degree": 6}, 5843, 5 * 6000**0.5),  # less the border
    ],
)
def test_random_families_follow_their_seed(family, parameters, edges, tolerance):
    first, again, other = (build(family, seed, **parameters) for seed in (1, 1, 2))
    assert first.digest == again.digest != other.digest
    assert abs(first.m - edges) <= tolerance


def test_every_small_bipartite_regular_graph_is_built():
    for half, delta in [(h, d) for h in range(1, 8) for d in range(h + 1)] + [(200, 100)]:
        for seed in range(3):
            graph = build("random_bipartite_regular", seed, n=2 * half, delta=delta)
            tails, heads = graph.edges()
            assert graph.degrees.tolist() == [delta] * 2 * half
            assert (tails < half).all() and (heads >= half).all()


@pytest.mark.parametrize(
    ("family", "parameters", "digest"),
    [
        ("random_regular", {"n": 200, "delta": 30}, "8f80c8bf93870dbc"),
        ("torus", {"side": 5, "dimension": 3}, "3f1dba0f6d8aa35f"),
        ("grid", {"side": 6}, "375e8107428d1fc6"),
    ],
)
def test_released_graphs_stay_as_they_were(family, parameters, digest):
    assert build(family, 1, **parameters).digest.startswith(digest)


LATTICES = [  # the kind, its degree, sublattices, and triangles at a vertex
    ("square", 4, 2, 0),
    ("cubic", 6, 2, 0),
    ("triangular", 6, 3, 6),
    ("honeycomb", 3, 2, 0),
    ("kagome", 4, 3, 2),
]


@pytest.mark.parametrize(("kind", "degree", "sublattices", "triangles"), LATTICES)
def test_lattices_join_the_nearest_points_and_wrap(kind, degree, sublattices, triangles):
    patch, torus = lattice(kind, 6), lattice(kind, 6, periodic=True)
    edges = set(zip(*patch.edges(), strict=True))
    points = KDTree(patch.positions)
    assert points.query_pairs(1.001) == edges and not points.query_pairs(0.999)
    assert edges < set(zip(*torus.edges(), strict=True))
    assert set(torus.degrees) == {degree}
    assert set(nx.triangles(to_networkx(torus)).values()) == {triangles}
    tails, heads = torus.edges()
    assert (torus.sublattices[tails] != torus.sublattices[heads]).all()
    assert np.bincount(torus.sublattices).tolist() == [torus.n / sublattices] * sublattices
    seam = np.flatnonzero(patch.degrees != torus.degrees)
    assert patch.fixed_boundary() == {v: torus.sublattices[v] for v in seam}


def test_the_diced_lattice_is_a_tiling_by_rhombi():
    patch, torus = lattice("diced", 6), lattice("diced", 6, periodic=True)
    assert torus.degrees.tolist() == [6, 3, 3] * 36 and nx.is_connected(to_networkx(patch))
    assert len(list(nx.simple_cycles(to_networkx(torus), 4))) == torus.n  # as V − E + F = 0
    assert np.linalg.norm(np.subtract(*patch.positions[[*patch.edges()]]), axis=1) == pytest.approx(
        1
    )
    assert torus.sublattices.tolist() == [0, 1, 1] * 36
    assert (np.not_equal(*torus.sublattices[[*torus.edges()]])).all()
    assert patch.boundary.tolist() == np.flatnonzero(patch.degrees != torus.degrees).tolist()


@pytest.mark.parametrize("joined", [(False, False), (True, False), (True, True)])
def test_square_rectangles_and_cylinders_are_products_of_paths_and_cycles(joined):
    found = lattice("square", 4, length=7, periodic=joined[1], cylinder=joined == (True, False))
    places = dict(enumerate(map(tuple, found.positions.astype(int).tolist())))
    expected = nx.grid_2d_graph(4, 7, periodic=joined)
    assert nx.utils.edges_equal(nx.relabel_nodes(to_networkx(found), places).edges, expected.edges)


@pytest.mark.parametrize("kind", ["cubic", "triangular", "honeycomb", "kagome", "diced"])
def test_a_cylinder_lies_between_its_rectangle_and_its_torus(kind):
    shapes = {}, {"cylinder": True}, {"periodic": True}
    flat, cylinder, torus = (lattice(kind, 6, length=5, **shape) for shape in shapes)
    edges = [set(zip(*each.edges(), strict=True)) for each in (flat, cylinder, torus)]
    layer = torus.n // 5
    assert edges[0] < edges[1] == {(v, w) for v, w in edges[2] if w // layer - v // layer < 4}
    assert set(cylinder.boundary // layer) == {0, 4}
    assert np.not_equal(*cylinder.sublattices[[*cylinder.edges()]]).all()
    assert edges[0] == {
        (v, w) for v, w in zip(*lattice(kind, 6).edges(), strict=True) if w < flat.n
    }


def test_lattices_refuse_what_they_lack():
    with pytest.raises(InputError, match="two open ends"):
        lattice("square", 4, periodic=True, cylinder=True)
    with pytest.raises(InputError, match="side 5 has no sublattices"):
        _ = lattice("square", 4, length=5, periodic=True).sublattices
    with pytest.raises(InputError, match="multiple of 3"):
        _ = lattice("triangular", 4, periodic=True).sublattices
    with pytest.raises(InputError, match="no boundary"):
        lattice("square", 4, periodic=True).fixed_boundary()
    with pytest.raises(InputError, match="honeycomb"):
        lattice("honeycmb", 4)


def test_bundled_graphs():
    assert all(build("networkx", name=name).m > 0 for name in BUNDLED)
    assert "Valjean" in build("networkx", name="les_miserables").nodes


@pytest.mark.parametrize(
    ("family", "parameters", "message"),
    [
        ("random_regular", {"n": 7, "delta": 3}, "must be even"),
        ("random_regular", {"n": 4, "delta": 4}, "less than n"),
        ("random_regular", {"n": 10**11, "delta": 4}, "graph.n must be"),
        ("random_bipartite_regular", {"n": 7, "delta": 2}, "must be even"),
        ("random_bipartite_regular", {"n": 6, "delta": 4}, "at most n/2"),
        ("kagome", {"side": 10**5}, "vertices"),
        ("triangular", {"side": 2, "periodic": True}, "graph.side must be"),
        ("honeycomb", {"side": 4, "periodic": "maybe"}, "true or false"),
        ("complete", {"n": 10**6}, "edges"),
        ("hypercube", {"dimension": 60}, "vertices"),
        ("grid", {"side": 10**8, "dimension": 64}, "vertices"),
        ("regular_tree", {"delta": 10**6, "depth": 64}, "vertices"),
        ("gnp", {"n": 10, "p": 1.5}, "from 0 to 1"),
        ("gnp", {"n": 10, "p": float("nan")}, "from 0 to 1"),
        ("cycle", {"n": 2}, "graph.n must be"),
        ("networkx", {"name": "karate"}, "karate_club"),
    ],
)
def test_impossible_graphs_are_refused_before_building(family, parameters, message):
    with pytest.raises(InputError, match=message):
        FAMILIES[family](**parameters)
