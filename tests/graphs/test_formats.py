"""What each format allows, and how published files bend it."""

import networkx as nx
import numpy as np
import pytest

from perfexp import InputError
from perfexp.graphs.convert import as_graph
from perfexp.graphs.reading import count_graphs, read_graphs
from tests.graphs import writers
from tests.graphs.writers import named_edges, read

MM = "%%MatrixMarket matrix"
XML = "<graphml><graph>{}</graph></graphml>"

# The file, then its n, its edges, and part of the warning ("" for none).
CASES = {
    "dimacs: loops, repeats, isolated": (
        "p edge 5 4\ne 1 2\ne 2 1\ne 3 3\ne 2 3\n",
        *(5, "1-2 2-3", "dropped 1 self-loop; merged 1 repeated"),
    ),
    "dimacs: capitals, comments": ("C x\nP COL 3 2\nE 1 2\ncomment\n\n\tE\t2 3", 3, "1-2 2-3", ""),
    "dimacs: count doubled": ("p edge 3 4\ne 1 2\ne 2 3\n", 3, "1-2 2-3", "declares 4"),
    "dimacs: count halved": ("p edges 2 1\ne 1 2\ne 2 1\n", 2, "1-2", "declares 1"),
    "dimacs: weights": ("p band 2 1\nn 1 5\ne 1 2 -9.5\n", 2, "1-2", "ignored weights"),
    "dimacs: no p line": ("c x\ne 1 2\ne 2 4\n", 4, "1-2 2-4", "no `p` line"),
    "dimacs: no edge": ("p edge 3 0\n", 3, "", ""),
    "dimacs: no vertex": ("p edge 0 0\n", 0, "", ""),
    "dimacs: flow": ("p max 3 2\nn 1 s\nn 3 t\na 1 2 4\na 2 3 4\n", 3, "1-2 2-3", "directions"),
    "binary: preamble overcounted": ("12\np edge 2 1\n\0\x80", 2, "1-2", ""),
    "pace: other problem": ("p tdp 3 1\nc x\n3 1\n", 3, "1-3", ""),
    "pace: two sides, ordering": ("p ocr 1 2 2 1\n2\n1\n3\n1 2\n1 3\n", 3, "1-2 1-3", ""),
    "stp: other sections": (
        '33D32945 STP File\nSECTION Comment\nName "x"\nEND\nSECTION Graph\nNodes 3\nEdges 1\n'
        "E 1 3 5\nEND\nSECTION Terminals\nT 1\nEND\nEOF\n",
        *(3, "1-3", "weights"),
    ),
    "mtx: no banner": ("% x\n3 3 2\n2 1\n3 2\n", 3, "1-2 2-3", ""),
    "mtx: one percent sign": (f"{MM[1:]} coordinate pattern general\n3 3 1\n2 1\n", 3, "1-2", ""),
    "mtx: size commented": (f"{MM} coordinate pattern general\n%3 3 1\n2 1\n", 3, "1-2", ""),
    "mtx: zeros": (
        f"{MM} coordinate real general\n3 3 3\n2 1 0.0e0\n3 1 1.5D-3\n3 2 -1\n",
        *(3, "1-3 2-3", "entries that are 0"),
    ),
    "mtx: complex": (f"{MM} coordinate complex hermitian\n2 2 1\n2 1 0 1\n", 2, "1-2", "values"),
    "mtx: array": (f"{MM} ARRAY real general\n3 3\n0\n0\n2\n0\n0\n0\n0\n1\n0", 3, "1-3 2-3", "val"),
    "mtx: skew array": (f"{MM} array integer skew-symmetric\n3 3\n0\n4\n-1\n", 3, "1-3 2-3", "val"),
    "mtx: complex array": (f"{MM} array complex hermitian\n2 2\n0 0\n0 1\n0 0\n", 2, "1-2", "val"),
    "metis: blank lines are vertices": ("4 1\n\n4\n% x\n\n2\n", 4, "2-4", ""),
    "metis: last blank lines stripped": ("4 1\n2\n1", 4, "1-2", ""),
    "metis: vertex weights": ("3 1 010\n9 3\n9\n9 1\n", 3, "1-3", "weights"),
    "metis: sizes": ("2 1 100\n9 2\n9 1\n", 2, "1-2", "weights"),
    "graph6: the specification's": ("DQc\n", 5, "0-2 0-4 1-3 3-4", ""),
    "sparse6: the specification's": (":Fa@x^\n", 7, "0-1 0-2 1-2 5-6", ""),
    "digraph6: the specification's": ("&DI?AO?\n", 5, "0-2 0-4 1-3 3-4", "directions"),
    "graph6: nauty's remarks": (">A geng -c 2\nA_\n>Z 1 graphs generated\n", 2, "0-1", ""),
    "pajek: labels": (
        '*Network n\n*vertices 3\n1 "a b" 0.1 0.2\n3 007\n*Arcs :1 "r"\n1 2 1 c Blue\n*Edges\n3 2',
        *(3, "a b-2 2-007", "directions"),
    ),
    "pajek: labels repeat": ("*Vertices 2\n1 a\n2 a\n*Edges\n1 2\n", 2, "1-2", "labels repeat"),
    "pajek: lists, title": ("Mine\n*Vertices 4\n*Arcslist\n1 2 3\n4\n", 4, "1-2 1-3", "direct"),
    "pajek: two-mode matrix": ("*Vertices 3 1\n*Matrix\n0 2\n", 3, "1-3", ""),
    "pajek: relations": ("*Vertices 3\n*Edges\n2: 1 3\n", 3, "1-3", ""),
    "pajek: project": (
        "*Partition p\n*Vertices 2\n7\n7\n*Network n\n*Vertices 2\n*Edges\n1 2\n"
        "*Vector v\n*Vertices 2\n0.5\n1\n",
        *(2, "1-2", ""),
    ),
    "gml: no labels, gaps, edge first": (
        'Creator "x [" graph [ edge [ source 9 target 3 ] node [ id 9 ] node [ id 3 ]]',
        *(2, "9-3", ""),
    ),
    "gml: entities, nesting, comments": (
        '# x\ngraph\n[ comment "two\nlines # ]" directed 1\nnode [ graphics [ id 7 label "no" ] '
        'id 1 label "R&amp;D &#233;&not" ] node [ id 2 label "NA" ] edge [ source 1 target 2 ] ]',
        *(2, "R&D é&not-NA", "directions"),
    ),
    "graphml: nested, foreign data": (
        XML.format(
            '<edge source="a" target="007"/><node id="a"><data><node id="no"/></data>'
            '<graph><node id="007"/></graph></node>'
        ),
        *(2, "a-007", "nested"),
    ),
    "graphml: undeclared": (XML.format('<edge source="a" target="b"/>'), 2, "a-b", "added 2"),
    "graphml: declared encoding": (
        '<?xml version="1.0" encoding="windows-1251"?>'
        + XML.format('<node id="\xff"/><node id="b"/><edge source="\xff" target="b"/>'),
        *(2, "я-b", ""),
    ),
    "list: gaps, order": ("30 10\n10 5\n", 3, "5-10 10-30", ""),
    "list: huge ids": (f"{10**17} 5\n5 {10**12}\n", 3, f"5-{10**12} 5-{10**17}", ""),
    "list: names as written": ("007,7\n7,NA\nNA,-1\n-1,007", 4, "007-7 007--1 7-NA NA--1", "'NA'"),
    "list: mixed separators": ("1\t2\n2\t3\n3 4\n", 4, "1-2 2-3 3-4", ""),
    "list: aligned by tabs": ("a\t\tb\nlonger\ta\n", 3, "a-b a-longer", ""),
    "list: networkx's data": ("a b {'w': 1, 'c': 2}\nb c {}\n", 3, "a-b b-c", "extra columns"),
    "list: hashtags": ("# tags\n#a,#b\n#b,c\n", 3, "#a-#b #b-c", ""),
    "list: edge commented out": ("1,2\n#2,3\n2,4\n", 3, "1-2 2-4", "for comments"),
    "list: n and m first": ("4 2\n1 2 1\n2 3 -1\n", 4, "1-2 2-3", "size of the graph"),
    "list: n first, from 0": ("3\n0 1\n", 3, "0-1", "size of the graph"),
    "list: first row may be counts": ("3 2\n1 2\n1 3\n", 3, "1-2 1-3 2-3", "--header"),
    "list: flow network": ("source,a\na,target\nsource,target\n", 3, None, ""),
    "list: names like a header": ("v1,v2\nv2,v3\n", 3, "v1-v2 v2-v3", ""),
    "konect: isolated": ("% sym unweighted\n% 1 3 3\n1 2 \n", 3, "1-2", ""),
    "konect: bipartite": ("% bip unweighted\n% 2 1 3\n1 1\n1 2\n", 4, "L1-R1 L1-R2", "two sides"),
    "csv: columns by name": ("Id,TARGET ,Source\n1,b,a\n2,c,b\n", 3, "a-b b-c", "extra"),
    "csv: unknown header, numbers": ("wer;wen\n1;2\n2;3\n", 3, "1-2 2-3", "equal numbers"),
    "csv: unknown header, weights": ("A;B;C\na;b;1,5\nb;c;2\n", 3, "a-b b-c", "'A' and 'B'"),
    "csv: twin header": ("protein1 protein2\nx y\nz w\n", 4, "x-y z-w", ""),
    "csv: title, empty rows": ("My net,\n,\nfrom,to\na,b\n,\n\nb,c\n,", 3, "a-b b-c", "1 row"),
    "csv: title, no header": ("My net\n1,2\n2,3\n", 3, "1-2 2-3", ""),
    "csv: Excel's hint": ("sep=|\na,b|c\nc|d,e\n", 3, "a,b-c c-d,e", ""),
    "csv: quotes": ('"from", "to"\n"a ""x""", "b,\nc"\n', 2, 'a "x"-b,\nc', ""),
    "csv: commas in names": ("Doe, J;Roe, K\nRoe, K;Poe, E\n", 3, None, ""),
    "csv: pandas index": (",0,1\n0,a,b\n1,b,c\n", 3, "a-b b-c", "extra"),
    "csv: R's row names": ('"from" "to"\n"1" "a b" "c"\n"2" "c" "d"\n', 3, "a b-c c-d", "extra"),
    "csv: joined files": ("from,to\na,b\n\xef\xbb\xbffrom,to\nb,c\n", 3, "a-b b-c", ""),
    "csv: floats and gaps": ("from,to\n1,2.0\n2,3.0\n4,\n", 4, "1-2.0 2.0-3.0", "other spelling"),
    "csv: combining accent": ("a,\xc3\xa9\ne\xcc\x81,b\nb,a", 3, "a-é a-b é-b", "other spelling"),
    "csv: letter case": ("Al,Bo\nBO,Al\n", 3, "Al-Bo Al-BO", "'Bo' and 'BO'"),
    "csv: a word among numbers": ("from,to\n1,2\n2,3\nhub,5\n", 5, None, "'hub'"),
    "matrix: bare": ("0,1,1\n1,0,0\n1,0,0\n", 3, "0-1 0-2", ""),
    "sparse6: more padding than needed": (":Fa@x^~~\n", 7, "0-1 0-2 1-2 5-6", ""),
    "pajek: description": ("*Description a b\n*Vertices 3\n*Edges\n1 3\n", 3, "1-3", ""),
    "dimacs: NetworKit's SNAP": ("p 3 1 u u 0\n2 0\n", 3, "0-2", ""),
    "list: more weights than rows": ("0 1 .5 .1 .2 .3\n1 2 .4 .6 .7 .8\n", 3, "0-1 1-2", "extra"),
    "adjlist: a hub first": (
        f"0: {' '.join(map(str, range(1, 200)))}\n" + "".join(f"{v}: 0\n" for v in range(1, 200)),
        *(200, None, ""),
    ),
    "csv: Windows-1252": ("from,to\nJos\xe9,\x8aime\n", 2, "José-Šime", "--encoding"),
    "csv: code page in a comment": ("# \xcf\xf0\xe8\xe2\xe5\xf2\na,b\nb,c\n", 3, "a-b b-c", ""),
}


@pytest.fixture
def saved(tmp_path):
    def save(content, name="graph"):
        (tmp_path / name).write_bytes(content.encode("latin-1"))
        return tmp_path / name

    return save


@pytest.mark.parametrize("case", CASES)
def test_the_content_alone_gives_the_graph(saved, case):
    content, n, edges, note = CASES[case]
    graph, warning = read(saved(content))
    assert graph.n == n
    assert edges is None or named_edges(graph) == edges
    assert note in warning if note else not warning


@pytest.mark.parametrize(
    ("name", "content", "options", "edges"),
    [
        ("g", "1 0\n1 1\n0 0\n", {"format": "biadjacency"}, "L1-R1 L2-R1 L2-R2"),
        ("g", ",x,y,z\na,1,0,1\nb,0,2,0\n", {"format": "biadjacency"}, "a-x a-z b-y"),
        ("g", "0 0 1 2\n1 2 2 3\n", {"format": "edge-index"}, "0-1 0-2 1-2 2-3"),
        ("g", ",0,1\nsource,0,3\ntarget,7,5\nw,3,7\n", {"format": "edge-index"}, "0-7 3-5"),
        ("g", "a b c\nb d\n", {"format": "adjlist"}, "a-b a-c b-d"),
        ("g", "a likes b c\n", {"format": "sif"}, "a-b a-c"),
        ("g", "0 1 2\n0 0 0\n0 3 0\n", {"format": "matrix"}, "0-1 0-2 1-2"),
        ("g.csv", "p edge 2 1\ne 1 2\n", {}, "1-2"),
        ("g.graph", "a b\nb c\nc d\n", {}, "a-b b-c c-d"),
        ("g.GRAPH", "3 2\n2\n3\n\n", {}, "1-2 2-3"),  # each edge at one end only
        ("g.graph", "2 3 100\n1 2\n1\n", {}, "1-2"),  # the 10th DIMACS Challenge's multigraph
        ("g", "x,y\nb,c\n", {"header": True}, "b-c"),
        ("g", "from,to\nb,c\n", {"header": False}, "from-to b-c"),
        ("g", "3 2\n1 2\n1 3\n", {"header": True}, "1-2 1-3"),
        ("g", "a:b\nb:c\n", {"delimiter": ":"}, "a-b b-c"),
        ("g", "a,1 b\nb c,2\n", {"delimiter": "space"}, "a,1-b b-c,2"),
        ("g", "t,Who,Whom\n1,a,b\n", {"columns": "who,whom"}, "a-b"),
        ("g", "a pp b\nb pp c\n", {"columns": "1,3"}, "a-b b-c"),
        ("g", "\xe4\xe0,\xed\xe5\xf2\n", {"encoding": "cp1251"}, "да-нет"),
        ("g", "3 3\n2 3\n1 3\n1 2\n", {"format": "EdgeList"}, "1-2 1-3 2-3"),
    ],
)
def test_names_and_options_settle_what_content_cannot(saved, name, content, options, edges):
    assert named_edges(read(saved(content, name), **options)[0]) == edges


def test_numbers_that_turn_into_names_late_keep_their_edges(saved):
    lines = "".join(f"{v} {v + 1}\n" for v in range(100_000))  # more than one block
    graph, _ = read(saved(lines + "100000 x\n"))
    assert graph.digest == as_graph(nx.path_graph(100_002)).digest
    assert graph.nodes[-2:] == ["100000", "x"]


@pytest.mark.parametrize("write", [writers.graph6, writers.sparse6, writers.gml, writers.pajek])
def test_a_file_of_several_graphs(saved, write):
    graphs = [nx.path_graph(3), nx.cycle_graph(5), nx.star_graph(3)]
    path = saved("".join(write(graph).decode() for graph in graphs))
    digests = [as_graph(graph).digest for graph in graphs]
    assert count_graphs(path) == 3
    assert [read(path, index=i)[0].digest for i in range(3)] == digests
    first, warning = read(path)
    assert first.digest == digests[0] and "first of 3 graphs" in warning


def test_incremental_sparse6_toggles_edges(saved):
    toggled = nx.empty_graph(7)
    toggled.add_edges_from([(0, 1), (3, 4)])
    change = nx.to_sparse6_bytes(toggled, header=False).decode().removeprefix(":F")
    graphs = map(named_edges, read_graphs(saved(f":Fa@x^\n;{change};\n")))
    assert list(graphs) == ["0-1 0-2 1-2 5-6", "0-2 1-2 3-4 5-6", "0-2 1-2 3-4 5-6"]


@pytest.mark.parametrize("name", ["{}", "{}00000000000", "v{}"], ids=["dense", "sparse", "words"])
def test_many_names_keep_their_edges(saved, name):
    """Enough names for several blocks, and for Arrow to number them."""
    edges = np.random.default_rng(0).integers(1, 100_000, (100_000, 2)).tolist()
    written = [(name.format(u), name.format(v)) for u, v in edges if u != v]
    graph, _ = read(saved("".join(f"{u} {v}\n" for u, v in written)))
    nodes = np.array(graph.nodes, str)
    found = zip(*(nodes[ends].tolist() for ends in graph.edges()), strict=True)
    assert set(map(frozenset, found)) == set(map(frozenset, written))


def test_weights_in_a_long_file_are_told_from_neighbors(saved):
    """In the first rows of either, no vertex has yet come twice."""
    rows = np.random.default_rng(0).integers(1000, 30_000, (20_000, 3))
    rows[:, 0] = np.arange(1000, 21_000)
    weighted = saved("".join(f"{u} {v} {w}\n" for u, v, w in rows))
    assert read(weighted)[0].digest == read(weighted, columns="1,2")[0].digest
    lists = "".join(f"{v} {(v + 700) % 3000} {(v - 700) % 3000}\n" for v in range(3000))
    with pytest.raises(InputError, match="adjacency list"):
        read(saved(lists))
