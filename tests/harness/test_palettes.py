from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from distributed import Client

import perfexp

FILES = "graph.path=g.csv fixed=fixed.csv allowed=allowed.txt k=6 runs=200 store_colorings=true"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("g.csv").write_text("ann,bo\nbo,cy\ncy,di\ndi,ann\n")
    Path("fixed.csv").write_text("vertex,color\nann,2\n")
    Path("allowed.txt").write_text("cy 0 1 2\n")


def test_a_sweep_stores_its_palettes_and_reproduces_alone(sweep, verb):
    sweep(FILES, "runs=120", "out=a")
    sweep(FILES, "out=b")
    for name in "g.csv", "fixed.csv", "allowed.txt":
        Path(name).unlink()
    verb("merge", "b", "-o", "a")
    assert "Redid 200 runs" in verb("reproduce", "a", "--all").out
    result = perfexp.load("a")
    cell, colors = result.cells.iloc[0], np.stack(result.colorings.colors)
    assert (cell.palettes, cell.method_used) == ("fixed=fixed.csv allowed=allowed.txt", "marginal")
    allowed = result.allowed(cell.cell)
    assert allowed == {"ann": [2], "cy": [0, 1, 2]}
    sampler = perfexp.Sampler(result.graph(cell.graph_id), 6, allowed=allowed)
    assert np.array_equal(sampler.sample(200, seed=int(cell.sampler_seed)).colors, colors)
    assert (
        {"pass", "left out"}
        <= set(result.checks.verdict)
        <= {"pass", "left out", "too few samples"}
    )
    verb("report", "a")


def test_a_changed_file_is_refused_and_a_damaged_copy_is_restored(sweep, verb):
    sweep(FILES, "out=o")
    (stored,) = Path("o/palettes").iterdir()
    stored.write_bytes(b"")
    assert stored.name in verb("reproduce", "o", status=1).out
    assert stored.name in sweep(FILES, "out=o").err
    verb("reproduce", "o")
    Path("fixed.csv").write_text("ann,3\n")
    assert "no longer gives the colors" in sweep(FILES, "out=o", status=2).err


def test_a_boundary_is_free_or_fixed(sweep):
    grid = "graph=grid graph.side=4 k=9 fixed=null,boundary store_colorings=true out=o"
    sweep(grid, "runs=10")
    said = sweep(grid, "runs=30", "method=auto,jss", "k=9,13")
    result, lattice = perfexp.load("o"), perfexp.lattice("square", 4)
    assert "jss cannot take fixed" in said.out
    for cell in result.cells.query("method == 'auto'").itertuples():
        colors = np.stack(result.colorings.query("cell == @cell.cell").colors)
        is_fixed = (colors == lattice.sublattices)[:, lattice.boundary].all()
        assert (len(colors), is_fixed) == (30, cell.palettes == "fixed=boundary")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("graph.path=g.csv fixed=clash.csv", "'ann' and 'bo' are both fixed"),
        ("graph.path=g.csv fixed=fixed.csv k=2", "'ann' is given the color 2"),
        ("graph=cycle fixed=fixed.csv", "ann"),
        ("graph=torus graph.side=4 fixed=boundary", "no boundary"),
        ("graph=complete fixed=boundary", "needs a lattice"),
        ("graph=cycle allowed=absent.csv", "no file absent.csv"),
        ("graph=grid fixed=boundary k=least", "Give k as a number"),
    ],
)
def test_a_clash_is_refused_by_name(sweep, words, message):
    Path("clash.csv").write_text("ann,1\nbo,1\n")
    assert message in sweep(words, "out=o", status=2).err


def test_mappings_from_python_reach_a_users_sampler_which_must_respect_them(address):
    def careful(graph, k, rng, allowed):
        return perfexp.Sampler(graph, k, allowed=allowed).sample(seed=rng).colors[0]

    def careless(graph, k, rng, allowed):
        return [3, 4, 5, 3]

    def unaware(graph, k, rng):
        return [0, 1, 2, 3]

    config = {"graph": nx.grid_2d_graph(2, 2), "k": 7, "fixed": {(0, 1): 2}, "runs": 4}
    config |= {"method": [careful, careless, unaware], "write_report": False}
    with Client(address, set_as_default=False) as client, pytest.warns(perfexp.InputWarning):
        cells = perfexp.run_sweep(config, "o", client).cells
    assert list(cells.status) == ["done", "failed", "skipped"]
    assert "(0, 1)" in cells.reason[1]
    assert "parameter `allowed`" in cells.reason[2]


def test_a_sweep_keeps_to_the_lists_of_a_dimacs_file_or_refuses(sweep):
    Path("g.col").write_text("p edge 3 2\ne 1 2\nf 1 1 2\ne 2 3\nf 3 3\n")
    words = "graph.path=g.col k=4 runs=50 store_colorings=true out=o"
    for _ in range(2):  # the first refusal leaves nothing that lets the second try through
        assert "allowed=f-lines" in sweep(words, status=2).err
    sweep(words, "allowed=f-lines", "out=p")
    colorings = set(map(tuple, perfexp.load("p").colorings.colors))
    assert colorings == {(0, 1, 2), (0, 3, 2), (1, 0, 2), (1, 3, 2)}
