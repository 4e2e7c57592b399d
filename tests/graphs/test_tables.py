"""A table is read on evidence, with everything in it accounted for, or it is refused."""

import re
from itertools import product

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from perfexp import InputError
from perfexp.graphs.convert import as_graph
from tests.graphs.writers import named_edges, read


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")

    def save(content, name="graph"):
        (folder / name).write_text(content, encoding="utf-8")
        return folder / name

    return save


@pytest.mark.parametrize(
    ("name", "content", "edges"),
    [
        ("g", "pipe,junction_from,junction_to,d1,d2\nP,1,2,1,1\nQ,3,4,2,1\n", "1-2 3-4"),
        ("g", "u,v,start,end\n1,2,10,20\n2,3,20,30\n", "1-2 2-3"),
        ("g", "who,whom,from_year,to_year\na,b,1990,1995\nb,c,1995,1999\n", "a-b b-c"),
        ("g", "left,right,flow1,flow2\n4,5,1,2\n5,6,2,3\n4,6,1,3\n", "4-5 4-6 5-6"),
        ("g", "id,gene1,gene2,p\n7,x,y,0.1\n9,z,w,0.2\n", "x-y z-w"),
        ("g", "year,reader,book,rating\n2001,a,x,4\n2002,b,x,5\n", "a-x x-b"),
        ("g", "from,to\n2e+05,7\n7,1.5e+06\n1500000,200000\n", "7-200000 7-1500000 200000-1500000"),
        ("g", "from,to\n1e5,2e5\n2e5,100000\n", "1e5-2e5 2e5-100000"),
        ("g", "from,to,delay\na,b,0\nb,c,0\nc,d,3\n", "a-b b-c c-d"),
        ("g", "land;borders\nNew Ay;Bee|Sea\nBee;New Ay\nSea;\n", "New Ay-Bee New Ay-Sea"),
        ("g", "id\tneighbours\n1\t[2, 3]\n2\t[1]\n3\t[1]\n4\t[]\n", "1-2 1-3"),
        ("g", "4\nw 2\nx z\nx 1\nw\ny 0\n\nz 1\nw\n", "w-x w-z"),
        ("g.gal", "0 3 m key\n2 0\n0 1\n1\n1 1\n0\n", "0-1"),
        ("g", "0 3 map FIPS\n37009 37005 0\n37005 37171 0.5\n", "37005-37009 37005-37171"),
        ("g.gwt", "4\n1 3 1\n3 1 1\n", "1-3"),
        ("g", "*Vertices 3\n*Edges\n1 2\n*DATE: 3 May\n2 3\n", "1-2 2-3"),
        ("g.sif", "lac binds 945\nara binds 945 17\n", "lac-945 945-ara ara-17"),
        ("g.sif", "1,3-BPG makes 3-PG\n3-PG makes 2,3-BPG\n", "1,3-BPG-3-PG 3-PG-2,3-BPG"),
        ("g", "a,1 pp b,2\nb,2 pd c,3\n", "a,1-b,2 b,2-c,3"),
        ("g", "ftp://a,ftp://b\nftp://b,ftp://c\n", "ftp://a-ftp://b ftp://b-ftp://c"),
        ("g", "subject,verb,object\na,knows,b\nb,likes,c\nc,knows,d\n", "a-b b-c c-d"),
        ("g", "colors = 3\n1,2\n2,3\n", "1-2 2-3"),
        ("g", "id,parent\n2,1\n3,1\n", "1-2 1-3"),
        ("g", "from,to\n-2,-1\n-1,0\n", "-2--1 -1-0"),
        ("g.sif", "a pp 1\nb pp 1.5\n", "a-1 b-1.5"),
        ("g", "land,borders,\na,b;c,\nb,a,\nc,a,\n", "a-b a-c"),
        ("g", "bee,plant,visits\na,x,2\na,y,1\nb,x,5\n", "a-x a-y x-b"),
        ("g", "Source,Target,Id,Label\na,b,0,\nb,c,1,\na,c,2,\n", "a-b a-c b-c"),
        ("g", "from,to\n1.0E7,1\n10000000,2\n", "1-10000000 2-10000000"),
        ("g", "0 3 my map ID\n1 2 0.5\n2 3 1\n", "1-2 2-3"),
        ("g", "0 3\n1 2 0.5\n2 1 0.5\n2 3 1\n3 2 1\n", "1-2 2-3"),
        ("g", "id1,id2,begin,stop\n1,2,5,6\n3,3,6,7\n", "1-2"),
        ("g", "state,neighbors\na,b\n", "a-b"),
        ("g.col", "3 4\n1 2\n2 1\n2 3\n3 2\n", "1-2 2-3"),
    ],
)
def test_what_has_evidence_is_read(saved, name, content, edges):
    assert named_edges(read(saved(content, name))[0]) == edges


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("g", "no,up,down\n11,1,2\n12,1,3\n15,2,3\n", "first column seems to hold no vertices"),
        ("g", "1700000000 1 2\n1700000060 2 3\n1700000090 1 3\n1700000095 3 4\n", "first column"),
        ("g", "x1,x2,this,that\n3,4,1,2\n4,4,2,3\n4,3,1,3\n", "numbered attributes"),
        ("g", "goals1,goals2,home,away\n1,2,A,B\n2,3,B,C\n4,1,C,D\n", "numbered attributes"),
        ("g", "phase1,phase2,this,that\n9,8,1,2\n8,7,2,3\n9,9,3,4\n", "numbered attributes"),
        ("g", "from,linked,to\na,1,b\nb,0,c\nc,1,d\n", "long form"),
        ("g", "from,to,x\na,b,Y\na,c,N\nb,c,Y\n", "long form"),
        ("g", "from,to\na;b,c\nc,d\nd,a\nd,b\n", "'a;b' seems to be several"),
        ("g", "from,to\na,b+c\nb,a\nc,a\n", "seems to be several"),
        ("g", "1,2,1.5\n3,2.5\n2,4,1.5\n", "'2.5' seems to be a weight"),
        ("g", "guest,city,floor\nAnn,Oslo,3\nBo,Rome,4\n", "no vertex in common"),
        ("g", "vertex,degree\n1,2\n2,2\n3,2\n", "only one end"),
        ("g", "Ann,3\nBo,4\nAnn,5\n", "no vertex in common"),
        ("g", "from,to\na,b/c\nb,c\n", "'b/c' seems to be several"),
        ("g", "from,to\n1,2 3\n2,4 5\n", "'2 3' seems to be several"),
        ("g", "i,j,x\n1,2,0.0\n1,3,2.5\n2,3,1.5\n", "long form"),
        ("g", "a x TRUE\na y FALSE\nb x TRUE\nb y TRUE\n", "long form"),
        ("g", "from,to,linked\na,b,1\nb,c,0\nc,d,1\n", "long form"),
        ("g", "from,to,cost\n1,2,5\n2,7\n3,1,4\n", "line 3: the header has 3 fields"),
        ("g", "from,to\n,b\n,b\n,c\n", "a column is empty"),
        ("g", "drug,effect,gene\na,ups,b\nb,ups,c\nc,downs,d\n", "after the second column"),
        ("g", "name,friend1,friend2\nAl,Bo,Cy\nBo,Cy,Di\nCy,Di,Al\n", "after the second column"),
        ("g", "from,to,to2\na,b,c\nb,c,d\n", "'to2' may hold ends too"),
        ("g", "from_x,from_y,to_x,to_y\n0,0,0,1\n0,1,1,1\n", "'from_y' may hold ends too"),
        ("g", "id,team\n0,1\n1,2\n2,3\n3,0\n4,0\n", "a table of vertices"),
        ("g", "from,to\na,x;y\nb,y;z\n", "'x;y' seems to be several"),
        ("g", "from,to,conflict\na,b,no\nb,c,yes\nc,d,yes\n", "long form"),
        ("g", "from,to\n1,2\n2,NA\n3,NA\n", "line 3: '2 NA' seems to be no edge"),
        ("g", "id,parent\n1,-1\n2,1\n3,1\n4,-1\n", "line 2: '1 -1' seems to be no edge"),
        ("g", "from,to\nint,int\n1,2\n2,3\n", "line 2: 'int int' seems to be no edge"),
        ("g", "from,to\na,b\nb,c\n\nId,Label\na,Ann\n", "line 5: 'Id Label' seems to be no edge"),
        ("g", "gene target\na b\na c\n", "--header or --no-header"),
        ("g", "5 4\n1 2\n1 3\n3 4\n3 5\n", "--header or --no-header"),
        ("g", "land,borders\n,b;c\nb,a\n", "line 2: expected only a vertex"),
        ("g", "from,to\na,b\n#N/A,b\nb,c\n", "line 3: '#N/A b' seems to be no edge"),
        ("g", "from,to\n1,2\n#DIV/0!,2\n2,3\n", "line 3: '#DIV/0! 2' seems to be no edge"),
        ("g.gal", "3\n1 2\n2\n2 1\n1\n3 0\n", "2 neighbors on the next line"),
        ("g.gal", "3\n1 1\n2\n2 1\n1\n", "truncated"),
        ("g.gal", "2\n1 1\n9\n2 0\n", "'9' has no list"),
        ("g.gwt", "0 3 map FIPS\n37009 37005 1\n", "no neighbor"),
        ("g.col", "4 2\n1 2\n2 3\n", "an edge or the numbers of vertices"),
        ("g.col", "p edge 2 1\ne 1 2\nf 1 0\n", "counted from 1"),
    ],
)
def test_what_has_none_is_refused(saved, name, content, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(content, name))


def test_advice_is_given_only_if_it_reads(saved):
    with pytest.raises(InputError, match="With --format adjlist, it has n = 4, m = 4"):
        read(saved("1 2 3\n2 3\n3 4\n"))
    with pytest.raises(InputError, match="many lengths") as refusal:
        read(saved("1 2 3\n1 4 5\n3 4\n"))  # no adjacency list has two lines for a vertex
    assert "--format" not in str(refusal.value)
    with pytest.raises(InputError, match=r"in one cell\.$"):
        read(saved("from,to\na,b/c\nb,c\n"))
    with pytest.raises(InputError, match=r"in one cell\.$"):
        read(saved("from,to\na;b,c\nc,d\nd,a\nb,d\n"))
    with pytest.raises(InputError, match=r"in one cell\.$"):
        read(saved("from,to,size\na,b;c,1\nb,a;c,2\nc,a;b,3\n"))


@pytest.mark.parametrize("content", ["source,weight\na,1\nb,2\n", "from,to\na,\na,\n"])
def test_columns_are_not_advised_where_an_end_is_missing(saved, content):
    with pytest.raises(InputError) as refusal:
        read(saved(content))
    assert "--columns" not in str(refusal.value)


def test_numbers_that_may_count_two_kinds_of_thing_get_a_warning(saved):
    path = saved("user,item\n1,2\n1,3\n2,3\n")
    assert "equal numbers in 'user' and 'item'" in read(path)[1]
    assert not read(path, columns="user,item")[1]


def test_columns_overrule_a_refusal_but_not_in_silence(saved):
    graph, warning = read(saved("from,to\na,b\n#N/A,b\n"), columns="1,2")
    assert graph.m == 2 and "took '#N/A b' for an edge" in warning


def test_evidence_may_come_late_in_a_sorted_table(saved):
    rows = [*((0, v, 1) for v in range(1, 500)), (1, 2, 1)]
    frame = pd.DataFrame(rows, columns=["fan", "idol", "since"])
    assert read(saved(frame.to_csv(index=False)))[0].m == as_graph(frame).m == 500


EDGES = pd.DataFrame({"source": [5, 6, 7], "target": [6, 7, 9], "p": [1, 2, 3], "q": [2, 3, 1]})


def test_ends_may_be_the_index_of_a_frame():
    assert named_edges(as_graph(EDGES.set_index(["source", "target"]))) == "5-6 6-7 7-9"


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        (EDGES.to_dict("list"), "no vertices"),
        ({"nodes": [1, 2], "edges": [(1, 2)]}, "no vertices"),
        ({"a": {"b": 0, "c": 1}, "b": {"a": 0, "c": 1}, "c": {"a": 1, "b": 1}}, "long form"),
        ([("a", "b", 0), ("a", "c", 1), ("b", "c", 1)], "long form"),
        (pd.Series([(0, 1, 7), (1, 2, 7), (0, 3, 2)]), "may hold edges"),
        (EDGES.rename(columns={"p": "target2"}), "may hold ends too"),
    ],
)
def test_objects_that_only_resemble_a_graph_are_refused(graph, cause):
    with pytest.raises(InputError, match=cause):
        as_graph(graph)


def test_a_warning_says_how_the_table_was_read(saved):
    _, warning = read(saved("My net\nw;p;q\n0,5;a;b\n0,7;b;c\n"), columns="p,q")
    assert "parted by ';', a header on line 2, the ends in columns 'p' and 'q'" in warning


def edge_table(header, row):
    """`row` gives the cells from an edge's number, its ends and two small attributes."""

    def layout(graph, rng):
        edges = enumerate(graph.edges, 1)
        rows = [row(at, u, v, rng.randint(0, 9), rng.randint(1, 9)) for at, (u, v) in edges]
        return pd.DataFrame(rows, columns=header.split())

    return layout


def neighbor_table(header, join):
    def layout(graph, _):
        rows = [(v, join([str(w) for w in graph[v]])) for v in graph]
        return pd.DataFrame(rows, columns=header.split())

    return layout


def long_form(graph, _):
    rows = [(u, v, int(graph.has_edge(u, v))) for u, v in product(graph, graph)]
    return pd.DataFrame(rows, columns=["row", "col", "x"])


def matrix(graph, _):
    return pd.DataFrame(nx.to_numpy_array(graph, dtype=int), columns=list(graph))


TABLES = {
    "named": edge_table("q1 q2 source target", lambda at, u, v, a, b: (a, b, u, v)),
    "paired": edge_table("from_pin to_pin c1 c2", lambda at, u, v, a, b: (u, v, a, b)),
    "unnamed": edge_table("this that c1 c2", lambda at, u, v, a, b: (u, v, a, b)),
    "attributes first": edge_table("c1 c2 this that", lambda at, u, v, a, b: (a, b, u, v)),
    "keyed": edge_table("arc init term c1", lambda at, u, v, a, b: (3 * at, u, v, a)),
    "timed": edge_table("u v start end", lambda at, u, v, a, b: (u, v, a, a + b)),
    "one end lost": edge_table("from cost", lambda at, u, v, a, b: (u, b)),
    "neighbors": neighbor_table("area neighbors", " ".join),
    "neighbors, unnamed": neighbor_table("area touches", ";".join),
    "neighbors, bracketed": neighbor_table("from to", lambda names: f"[{', '.join(names)}]"),
    "long form": long_form,
    "matrix": matrix,
}
MUST_READ = {"named", "paired", "timed", "neighbors", "matrix"}


def gal(graph):
    lists = (f"{v} {graph.degree(v)}\n{' '.join(map(str, graph[v]))}\n" for v in graph)
    return f"0 {len(graph)} layer key\n{''.join(lists)}"


def gwt(graph):
    return f"0 {len(graph)} layer key\n" + "".join(f"{u} {v} 1.5\n" for u, v in graph.edges)


@st.composite
def graphs(draw):
    """With no lone vertex, which a list of edges could not hold, and some vertex of degree 2."""
    name = draw(st.sampled_from([int, lambda v: v + 1, lambda v: 50_000 * v, "n{}x".format]))
    edges = st.tuples(st.integers(0, 11), st.integers(0, 11)).filter(lambda e: e[0] != e[1])
    pairs = [(3, 5), (5, 8), (3, 8), *draw(st.lists(edges, min_size=2, max_size=25))]
    return nx.Graph([(name(u), name(v)) for u, v in draw(st.permutations(pairs))])


def same(found, graph):
    edges = {frozenset(map(str, edge)) for edge in found.to_networkx().edges}
    return found.n == len(graph) and edges == {frozenset(map(str, edge)) for edge in graph.edges}


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=150)
@given(graphs(), st.sampled_from(list(TABLES)), st.sampled_from(",;\t"), st.randoms())
def test_a_graph_comes_back_as_itself_or_is_refused(saved, graph, layout, delimiter, rng):
    """From a file, by any flags that a refusal advises, and from the DataFrame."""
    frame = TABLES[layout](graph, rng)
    path = saved(frame.to_csv(sep=delimiter, index=False))
    try:
        assert same(read(path)[0], graph)
    except InputError as error:
        assert layout not in MUST_READ
        for format, header in re.findall(r"With --format ([\w-]+)( --header)?", str(error)):
            assert same(read(path, format=format, header=bool(header) or None)[0], graph)
    try:
        assert same(as_graph(frame), graph)
    except InputError:
        assert layout not in MUST_READ - {"neighbors"}


@given(graphs(), st.sampled_from([gal, gwt]))
def test_spatial_weights_come_back(saved, graph, write):
    assert same(read(saved(write(graph)))[0], graph)
