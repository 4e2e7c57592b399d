import json

import networkx as nx
import pytest

import perfexp
from perfexp.cli.main import main
from tests.graphs import writers


@pytest.fixture
def info(tmp_path, capsys):
    def run(graph, *flags):
        (tmp_path / "g").write_bytes(writers.dimacs(graph))
        assert main(["info", str(tmp_path / "g"), *flags]) == 0
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize(
    "graph", [nx.empty_graph(0), nx.empty_graph(3), nx.gnm_random_graph(40, 45, seed=0)]
)
def test_the_facts_are_those_of_networkx(info, graph):
    facts = json.loads(info(graph, "--json"))
    del facts["least_guaranteed_k"]
    assert facts == {
        "n": len(graph),
        "m": graph.size(),
        "max_degree": max((degree for _, degree in graph.degree), default=0),
        "degeneracy": max(nx.core_number(graph).values(), default=0),
        "components": nx.number_connected_components(graph),
    }


def test_each_least_k_works(info):
    graph = nx.petersen_graph()
    facts = json.loads(info(graph, "--json", "--coalescing"))
    least = facts["least_guaranteed_k"]
    assert set(least) == {"auto", "certified", "jss", "bc20", "huber"}
    assert (least["bc20"], least["huber"]) == (3 * 3 + 1, 3 * 5 + 1)
    assert all(perfexp.Sampler(graph, least[m], m).guaranteed for m in ("certified", "jss"))
    assert facts["least_coalescing_k"] == 3  # the chromatic number
    assert perfexp.Sampler(graph, facts["least_coalescing_k"]).sample().colors.shape == (1, 10)


def test_the_text_is_plain(info):
    lines = [" ".join(line.split()) for line in info(nx.petersen_graph()).splitlines()]
    assert lines[:3] == ["vertices, n 10", "edges, m 15", "maximum degree 3"]
    assert "least guaranteed k, bc20 10" in lines


def test_what_was_dropped_is_said_once_on_standard_error(cli, tmp_path):
    (tmp_path / "g.col").write_text("p edge 2 4\ne 1 1\ne 2 2\ne 1 2\ne 2 1\n")
    done = cli("info", "g.col", "--json")
    assert json.loads(done.stdout)["m"] == 1
    assert done.stderr == (
        "perfexp: warning: g.col: dropped 2 self-loops; merged 1 repeated or reversed edge.\n"
    )


def test_how_a_table_was_read_is_said(tmp_path, capsys):
    (path := tmp_path / "g").write_text("wer;wen\n1;2\n2;3\n")
    how = "edgelist, fields parted by ';', a header on line 1, the ends in columns 'wer' and 'wen'"
    assert main(["info", str(path)]) == main(["count", str(path), "-k", "2"]) == 0
    out, err = capsys.readouterr()
    assert f"read as {how}" in " ".join(out.split())
    assert f"perfexp: read {path} as {how}.\n" in err


def test_no_control_character_of_a_name_reaches_the_terminal(tmp_path, capsys):
    (path := tmp_path / "g\x1b[2J").write_text("from,to\na\x1b[2Jb,c\n")
    for colors in "0,0\n", "7,0\n":  # an improper coloring, and no coloring at all
        (tmp_path / "samples").write_text(colors)
        assert main(["check", str(path), "-k", "3", str(tmp_path / "samples")])
        shown = "".join(capsys.readouterr())
        assert r"a\x1b[2Jb" in shown and "\x1b" not in shown
