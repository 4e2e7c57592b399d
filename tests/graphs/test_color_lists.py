"""The `f` lines of a DIMACS file restrict the colors wherever its graph goes."""

import json

import pytest

import perfexp
from perfexp.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::perfexp.InputWarning")


@pytest.fixture
def path(tmp_path):
    """A path 1 – 2 – 3 whose ends take colors 1 or 2, and 3. It has 4 colorings with k = 4."""
    (tmp_path / "g.col").write_text("p edge 3 2\ne 1 2\nf 1 1 2\ne 2 3\nf 3 3\n")
    return tmp_path / "g.col"


def test_counts_keep_to_the_lists(path, capsys):
    assert main(["count", str(path), "-k", "4", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["integer"] == 4
    graph = perfexp.read_graph(path)
    assert perfexp.count_colorings(graph, 4, allowed={1: [1, 3]}).integer == 2
    with pytest.raises(perfexp.InputError, match="not among its allowed"):
        perfexp.count_colorings(graph, 4, fixed={3: 0})
    with pytest.raises(perfexp.InputError, match="`f` line for vertex 3 lists the color 3"):
        perfexp.count_colorings(graph, 2)


def test_samples_and_checks_keep_to_the_lists(path):
    colors = perfexp.Sampler(path, 4).sample(200, seed=0).colors
    assert set(map(tuple, colors.tolist())) == {(0, 1, 2), (0, 3, 2), (1, 0, 2), (1, 3, 2)}
    assert perfexp.check_samples(path, 4, colors).passed
    assert perfexp.check_samples(path, 4, [[0, 1, 0]]).verdict == "fail"
