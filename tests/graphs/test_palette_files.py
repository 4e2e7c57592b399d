import networkx as nx
import pandas as pd
import pytest

from perfexp import InputError, InputWarning
from perfexp.graphs.convert import as_graph
from perfexp.graphs.palette_files import read_allowed, read_fixed
from perfexp.sampling.problem import Problem

WORDS = as_graph(nx.path_graph(["a", "b", "New York", "José", "#c", "NA"]))
NUMBERS = as_graph(nx.path_graph(9))
GRID = as_graph(nx.grid_2d_graph(2, 2))


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (path := tmp_path / "colors").write_bytes(text.encode(encoding))
        return path

    return save


@pytest.mark.parametrize(
    "text",
    [
        "a,0\nb,2\n",
        "a 0\r\nb   2",
        "a: 0\nb: 2\n",
        "a = 0\nb = 2  # the corner\n",
        "vertex\tcolor\na\t0\nb\t2\na\t0\n",
        "sep=;\nBoundary of run 3;\n\n;Node;Colour;\n;A;0,0;\n;;\n;b;2,0;\n",
        "# by hand\ncolor,site,why\n0,a,edge\n2,b,\n",
        ",node,color\n0,a,0.0\n1,b,2.0\n",
        ",0\na,0\nb,2\n",
        '"v" "color"\n"1" "a" 0\n"2" "b" 2\n',
        "| vertex | color |\n|---|---|\n| a | 0 |\n| b | 2 |\n",
        "site;state\nJosé;-1,0\na;0\nNA;-1\nb;2\n",
        "a,０\nJosé,−1\nb,2\n",
        "Knoten,Farbe\na,0\nKnoten,Farbe\nb,2\n",
    ],
)
def test_fixed_colors_as_people_save_them(saved, text):
    assert read_fixed(saved(text), WORDS) == {"a": 0, "b": 2}


@pytest.mark.parametrize(
    "text",
    [
        "1,0,2\n5,3\n",
        "1 0 2\n5 3\n",
        "1.0e+00 0.0e+00\n1.0e+00 2.0e+00\n5.0e+00 3.0e+00\n",
        "1 0,2\n5 3\n",
        "1,0 2\n5,3\n",
        "1: [0, 2]\n5: [3]\n",
        "vertex,colors\n1,0,2\n5,3\n",
        'vertex,allowed\n1,"{2, 0}"\n5,{3}\n',
        "vertex;color\n1;0\n5;3\n1;2\n",
        "vertex,color 1,color 2,weight\n1,0,2,7\n5,3,,8\n",
        "site,option 1,option 2\n1,0,2\n5,3,\n",
        "vertex,color,allowed\n1,0,1\n1,2,1\n5,3,1\n",
        ",0,1\n1,0,2.0\n5,3,\n",
        "id,node,colors\n0,1.0,0;2\n1,5.0,3\n",
    ],
)
def test_allowed_colors_as_people_save_them(saved, text):
    assert read_allowed(saved(text), NUMBERS) == {1: [0, 2], 5: [3]}


@pytest.mark.parametrize("graph", [WORDS, NUMBERS, GRID], ids=["words", "numbers", "tuples"])
@pytest.mark.parametrize("sep", ",;\t ")
def test_what_pandas_writes(saved, graph, sep):
    fixed = {node: v % 3 for v, node in enumerate(graph.nodes)}
    allowed = {node: [color, 4] for node, color in fixed.items()}
    for colors, read in (fixed, read_fixed), (allowed, read_allowed):
        frame = pd.DataFrame(colors.items(), columns=["vertex", "color"])
        for options in {}, {"index": False}, {"index": False, "header": False}:
            assert read(saved(frame.to_csv(sep=sep, **options), "utf-16"), graph) == colors


def test_an_endless_range_of_colors_is_refused_at_once():
    with pytest.raises(InputError, match="the color 3, but with k = 3"):
        Problem.of(NUMBERS, 3, allowed={0: range(10**12)})


def test_a_blank_never_joins_two_numbers(saved):
    assert read_allowed(saved("1 0,2\n"), as_graph(nx.path_graph(11))) == {1: [0, 2]}


def test_tuples_need_no_quotes(saved):
    assert read_fixed(saved("(0, 1),2\n(1,1),0\n"), GRID) == {(0, 1): 2, (1, 1): 0}


def test_a_vertex_with_an_empty_cell_stays_free(saved):
    with pytest.warns(InputWarning, match="line 2: left 1"):
        assert read_fixed(saved("a,1\nb,\n"), WORDS) == {"a": 1}


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_fixed, "9,0\n1,1\n", "line 1: the graph has no vertex '9'"),
        (read_fixed, "x,0\n1,1\n", "line 1: the graph has no vertex 'x'"),
        (read_fixed, "1,red\n2,0\n", "line 1: expected a color, but found 'red'"),
        (read_fixed, "1,0.5\n", "found '0.5'"),
        (read_fixed, "1,0\n2,1\n1,3\n", "line 3: vertex 1 is fixed to both 0 and 3"),
        (read_fixed, "0\n1\n2\n", "no vertex is given a color"),
        (read_fixed, "vertex,color\n", "found no row"),
        (read_fixed, "1,0\n2,(1)\n", "line 2: .* may be 1 or −1"),
        (read_allowed, "node,color\n,0\n1,1\n", "line 2: the graph has no vertex ''"),
        (read_allowed, "node,c0,c1\n1,1,\n2,,1\n", "'c1' may hold weights or flags"),
        (read_allowed, "node,red,blue\n1,0,1\n2,0,1\n", "'blue' may hold weights or flags"),
        (read_allowed, "ok,node,color\n1,1,2\n0,1,3\n", "'ok' may hold weights or flags"),
        (read_fixed, "", "found no row"),
        (read_allowed, "1,0\n2,\n", "line 2: vertex 2 is allowed no color"),
        (read_allowed, "1,0-3\n", "found '0-3'"),
        (read_allowed, ",0,1,2\n4,1,0,1\n", "not a 0 or 1 for each"),
        (read_allowed, ",0,1\n0,5,2\n1,6,3\n", "vertices or row numbers"),
        (read_allowed, "node,slot,score\n1,0,4\n2,1,3\n", "'score' may hold weights or flags"),
        (read_allowed, "node,color,ok\n1,0,yes\n1,2,no\n", "'ok' may hold weights or flags"),
        (read_allowed, "node,forbidden\n1,0\n", "'forbidden' may hold"),
        (read_allowed, "1 0 5\n1 2 7\n", "line 2: vertex 1 comes again"),
        (read_allowed, "1;2,0\n2;3,0\n", "one color or two"),
    ],
)
def test_refusal(saved, read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(text), NUMBERS)
