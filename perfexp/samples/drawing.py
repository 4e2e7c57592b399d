"""A picture of one coloring: a planar lattice as its tiling, any other graph with a layout."""

import colorsys
import io
import math
import re
import warnings
from collections.abc import Hashable, Mapping
from os import PathLike, fspath
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from perfexp.errors import InputError
from perfexp.graphs.convert import as_graph
from perfexp.graphs.families.lattices import as_planar_lattice
from perfexp.graphs.graph import Graph
from perfexp.output.destinations import check_destination, writing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".pdf", ".svg")
MAX_VERTICES = 500
MAX_TILES = 1_000_000

_MOST_NAMED = 100
_MOST_OUTLINED = 10_000
_MOST_IN_LEGEND = 24
_LONGEST_NAME = 24
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
_PAIR = re.compile(r"\((-?\d{1,9}), ?(-?\d{1,9})\)", re.ASCII)

# Okabe and Ito's colors for color-blind readers, then five more. Black text shows on all.
_FILLS = (
    *("#E69F00", "#56B4E9", "#009E73", "#F0E442", "#2B7BBA", "#D55E00", "#CC79A7"),
    *("#E8E8E8", "#8C7A6B", "#B5E0C0", "#8E6BC9", "#FBC4B4"),
)


def plot_coloring(
    graph: Any,
    colors: ArrayLike | Mapping[Hashable, int],
    *,
    path: str | PathLike[str] | None = None,
    axes: "Axes | None" = None,
    title: str | None = None,
) -> "Figure":
    """Picture a coloring. Returns the matplotlib figure, which a notebook shows.

    A planar `lattice`, or a grid whose vertices are named (x, y), becomes a tiling of up to a
    million tiles. Any other graph is laid out, up to 500 vertices.

    Args:
        graph: Anything that `Sampler` takes as a graph.
        colors: A row of `Draws.colors`, or a mapping from each vertex to its color.
        path: A .png, .pdf or .svg file to write.
        axes: The matplotlib axes to draw on, instead of a new figure.
        title: A line above the picture.

    >>> import perfexp
    >>> patch = perfexp.lattice("honeycomb", 4)
    >>> figure = perfexp.plot_coloring(patch, patch.sublattices, title="Two colors")
    >>> figure.axes[0].get_title()
    'Two colors'
    """
    graph = as_graph(graph)
    check_size(graph)
    numbers, tiles = _color_array(graph, colors), _tiles(graph)
    target = None if path is None else check_destination(fspath(path), SUFFIXES, "")
    if axes is None:
        inches = 6 if tiles is not None else min(max(1.1 * math.sqrt(graph.n), 5), 18)
        axes = _new_figure(inches).subplots()
    axes.set_axis_off()
    if title:
        axes.set_title(title, fontsize=10, parse_math=False, wrap=True)
    if tiles is None:
        _draw_network(axes, graph, numbers)
    else:
        _draw_tiling(axes, tiles, numbers)
    figure = axes.get_figure(root=True)
    assert figure is not None
    if target:
        with writing(target) as file:
            file.write(_rendered(figure, target.suffix[1:].lower()))
    return figure


def check_size(graph: Graph) -> None:
    """Refuse a graph that is too large to picture, before any time goes into sampling it."""
    if graph.n > MAX_VERTICES and (graph.n > MAX_TILES or _tiles(graph) is None):
        raise InputError(
            f"A picture takes at most {MAX_VERTICES} vertices, or {MAX_TILES:,} of a planar "
            f"lattice, and this graph has {graph.n:,}. Picture a smaller one."
        )


def _color_array(graph: Graph, colors: ArrayLike | Mapping[Hashable, int]) -> NDArray[np.int64]:
    if isinstance(colors, Mapping) or hasattr(colors, "to_dict"):  # a Series goes by its index too
        by_name = dict(colors.items())  # type: ignore[union-attr]
        if missing := [node for node in graph.nodes if node not in by_name]:
            raise InputError(f"The vertex {missing[0]!r} has no color. Give one for every vertex.")
        colors = [by_name[node] for node in graph.nodes]
    array = np.asarray(colors)
    if array.shape not in ((graph.n,), (1, graph.n)):
        raise InputError(
            f"A picture takes one coloring of {graph.n:,} vertices, such as draws.colors[0], "
            f"and these colors have the shape {array.shape}."
        )
    if array.size and (array.dtype.kind not in "iu" or array.min() < 0):
        raise InputError("Colors must be whole numbers, counted from 0.")
    return array.ravel().astype(np.int64)


def _tiles(graph: Graph) -> NDArray[np.float64] | None:
    """Each vertex's polygon, if the graph is a planar lattice."""
    if (centers := _grid_points(graph)) is not None:
        return centers[:, None] + np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 2
    lattice = as_planar_lattice(graph)
    return lattice.tiles() if lattice else None


def _grid_points(graph: Graph) -> NDArray[np.int64] | None:
    """Names such as networkx gives its grids, if they fill a rectangle that has just its edges."""
    pairs = []
    for node in graph.nodes:
        if not (found := _PAIR.fullmatch(str(node))):
            return None
        pairs.append((int(found[1]), int(found[2])))
    if not graph.m or len(set(pairs)) < graph.n:
        return None
    points = np.array(pairs)
    sides = np.ptp(points, axis=0) + 1
    steps = np.abs(np.subtract(*points[np.array(graph.edges())]))
    is_inner = steps.sum(axis=1) == 1
    is_seam = (steps.min(axis=1) == 0) & ((steps == sides - 1) & (steps > 0)).any(axis=1)
    is_whole = sides.prod() == graph.n and is_inner.sum() == 2 * graph.n - sides.sum()
    return points if is_whole and (is_inner | is_seam).all() else None


def _draw_tiling(axes: "Axes", tiles: NDArray[np.float64], colors: NDArray[np.int64]) -> None:
    from matplotlib.collections import PolyCollection
    from matplotlib.patches import Patch

    used, places = np.unique(colors, return_inverse=True)
    fills = np.array([_fill(color) for color in used.tolist()])
    is_fine = len(tiles) > _MOST_OUTLINED
    outline = 0 if is_fine else min(12 / math.sqrt(len(tiles)), 1)
    polygons = PolyCollection(tiles, facecolors=fills[places], edgecolors="white", lw=outline)  # type: ignore[arg-type]
    polygons.set(rasterized=is_fine, antialiased=not is_fine)
    axes.add_collection(polygons, autolim=False)
    low, high = tiles.min(axis=(0, 1)), tiles.max(axis=(0, 1))
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    if len(tiles) <= _MOST_NAMED:
        _number(axes, tiles.mean(axis=1), colors)
    elif len(used) <= _MOST_IN_LEGEND:
        axes.legend(
            [Patch(color=fill) for fill in fills],
            [str(color) for color in used],
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncols=min(len(used), 12),
            frameon=False,
            fontsize=8,
            handlelength=1,
            handletextpad=0.3,
            columnspacing=0.9,
        )


def _draw_network(axes: "Axes", graph: Graph, colors: NDArray[np.int64]) -> None:
    from matplotlib.collections import LineCollection

    places = _layout(graph)
    segments = list(places[np.column_stack(graph.edges())])
    axes.add_collection(LineCollection(segments, colors="0.6", linewidths=0.7, zorder=1))
    fills = [_fill(color) for color in colors.tolist()]
    axes.scatter(places[:, 0], places[:, 1], s=300, c=fills, edgecolors="0.2", zorder=2)
    _number(axes, places, colors)
    if graph.n <= _MOST_NAMED:
        for (x, y), node in zip(places, graph.nodes, strict=True):
            _name(axes, str(node), x, y)
    axes.margins(0.06)


def _number(axes: "Axes", places: NDArray[np.float64], colors: NDArray[np.int64]) -> None:
    """Many hues cannot be told apart, so each vertex shows the number of its color too."""
    for (x, y), color in zip(places, colors, strict=True):
        axes.text(x, y, str(color), ha="center", va="center_baseline", fontsize=8, weight="bold")


def _layout(graph: Graph) -> NDArray[np.float64]:
    import networkx as nx

    network = nx.empty_graph(graph.n)
    network.add_edges_from(np.column_stack(graph.edges()).tolist())
    # Components lie a little farther apart than any two vertices that a path joins.
    steps = dict(nx.shortest_path_length(network))
    far = 1 + max((max(row.values()) for row in steps.values()), default=0)
    distances = {v: {w: row.get(w, far) for w in network} for v, row in steps.items()}
    places = nx.kamada_kawai_layout(network, distances, nx.spring_layout(network, seed=0))
    return np.array([places[v] for v in network]).reshape(-1, 2)


def _fill(color: int) -> tuple[float, float, float]:
    from matplotlib.colors import to_rgb

    if color < len(_FILLS):
        return to_rgb(_FILLS[color])
    return colorsys.hls_to_rgb(color * _GOLDEN_RATIO % 1, (0.62, 0.74, 0.84)[color % 3], 0.75)


def _name(axes: "Axes", name: str, x: float, y: float) -> None:
    name = "".join(filter(str.isprintable, name))
    axes.annotate(
        name if len(name) <= _LONGEST_NAME else name[:_LONGEST_NAME] + "…",
        (x, y),
        xytext=(0, -11),
        textcoords="offset points",
        ha="center",
        va="top",
        fontsize=7,
        parse_math=False,
    )


def _new_figure(inches: float) -> "Figure":
    from matplotlib.figure import Figure

    class NotebookFigure(Figure):
        """Jupyter shows a plain `Figure` only once pyplot has been used."""

        def _repr_png_(self) -> bytes:
            return _rendered(self, "png", dpi=100)

    return NotebookFigure(figsize=(inches, inches))


def _rendered(figure: "Figure", form: str, dpi: int = 220) -> bytes:
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # one warning for each letter the font lacks
        figure.savefig(file, format=form, dpi=dpi, bbox_inches="tight")
    return file.getvalue()
