import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from PIL import Image

import perfexp

KINDS = {"square": 4, "triangular": 6, "honeycomb": 3, "kagome": 4}


def tiles_of(figure):
    """Each tile's corners and fill, or None for a picture that is no tiling."""
    first = figure.axes[0].collections[0]
    if isinstance(first, PolyCollection):
        return [path.vertices[:-1] for path in first.get_paths()], first.get_facecolor()
    return None


def pairs_that_share_a_side(corners):
    sets = [set(map(tuple, each.round(6) + 0.0)) for each in corners]
    return {(v, w) for w in range(len(sets)) for v in range(w) if len(sets[v] & sets[w]) == 2}


@pytest.mark.parametrize("kind", KINDS)
def test_tiles_share_a_side_just_where_vertices_share_an_edge(kind):
    patch = perfexp.lattice(kind, 4)
    colors = np.random.default_rng(0).integers(14, size=patch.n)
    corners, fills = tiles_of(perfexp.plot_coloring(patch, colors))
    assert {len(each) for each in corners} == {KINDS[kind]}
    assert pairs_that_share_a_side(corners) == set(zip(*patch.edges(), strict=True))
    assert ((fills[:, None] == fills).all(axis=2) == (colors[:, None] == colors)).all()


def test_a_diced_rectangle_is_tiled_by_hexagons_that_share_a_side_along_each_edge():
    patch = perfexp.lattice("diced", 3, length=5)
    corners, _ = tiles_of(perfexp.plot_coloring(patch, patch.sublattices))
    assert {len(each) for each in corners} == {6}
    assert pairs_that_share_a_side(corners) > set(zip(*patch.edges(), strict=True))


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("kind", [*KINDS, "diced"])
def test_a_lattice_that_lost_its_geometry_is_still_tiled(kind, periodic):
    patch = perfexp.lattice(kind, 6, periodic=periodic)
    plain = perfexp.Graph.from_edges(patch.n, *patch.edges())
    corners, _ = tiles_of(perfexp.plot_coloring(plain, patch.sublattices))
    assert np.mean(corners, axis=1) == pytest.approx(patch.positions)


def test_names_are_places_only_if_the_edges_are_those_of_the_grid():
    grid = nx.grid_2d_graph(3, 5)
    as_text = nx.relabel_nodes(grid, str)
    for graph in grid, as_text, nx.grid_2d_graph(3, 5, periodic=True):
        corners, _ = tiles_of(perfexp.plot_coloring(graph, [0] * 15))
        assert np.mean(corners, axis=1).tolist() == [list(node) for node in grid]
    added, removed = nx.Graph([*grid.edges, ((0, 0), (1, 1))]), nx.Graph([*grid.edges][1:])
    for graph in added, removed:
        assert tiles_of(perfexp.plot_coloring(graph, [0] * 15)) is None


def test_a_layout_puts_each_color_by_its_own_name():
    colors = {"c": 7, "a": 12, "b": 0}
    for given in colors, pd.Series(colors), [12, 0, 7]:
        axes = Figure().subplots()
        assert perfexp.plot_coloring(nx.path_graph("abc"), given, axes=axes) is axes.figure
        numbers = {text.get_position(): text.get_text() for text in axes.texts[:3]}
        assert {name.get_text(): int(numbers[name.xy]) for name in axes.texts[3:]} == colors


def test_a_picture_goes_to_a_file_and_to_a_notebook(tmp_path):
    patch = perfexp.lattice("square", 30)
    figure = perfexp.plot_coloring(patch, patch.sublattices, path=tmp_path / "a.png")
    pixels = np.asarray(Image.open(tmp_path / "a.png").convert("RGB")).reshape(-1, 3)
    for fill in (0xE6, 0x9F, 0x00), (0x56, 0xB4, 0xE9):
        assert (pixels == fill).all(axis=1).mean() > 0.3
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("n", "colors", "path", "message"),
    [
        (3, [[0, 1, 0]] * 2, None, r"draws.colors\[0\]"),
        (3, {0: 0, 1: 1}, None, "vertex 2 has no color"),
        (3, ["red"] * 3, None, "whole numbers"),
        (3, [0, 1, 0], "a.bmp", ".png"),
        (501, [0] * 501, None, "at most 500"),
    ],
)
def test_a_mistake_is_named(n, colors, path, message):
    with pytest.raises(perfexp.InputError, match=message):
        perfexp.plot_coloring(nx.path_graph(n), colors, path=path)
