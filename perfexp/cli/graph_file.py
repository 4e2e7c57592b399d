"""The arguments by which every verb names a graph file, and a problem on that graph."""

import argparse
import sys
from typing import TYPE_CHECKING, Any

from perfexp.errors import InputError
from perfexp.graphs.formats.catalog import FORMATS
from perfexp.text.cells import printable

if TYPE_CHECKING:
    from perfexp.graphs.graph import Graph


def add_graph_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a graph file, perhaps compressed; - is standard input"
    )
    group = parser.add_argument_group("reading FILE (all found from the file unless given)")
    group.add_argument("--format", help=f"one of {', '.join(FORMATS)}")
    group.add_argument(
        "--index", type=int, metavar="I", help="which graph in a file of several, from 0"
    )
    group.add_argument("--encoding", metavar="NAME", help="such as cp1251 or shift_jis")
    group.add_argument(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether the first row of an edge list or a matrix is a header",
    )
    group.add_argument(
        "--delimiter", metavar="CHAR", help="between fields: a character, tab or space"
    )
    group.add_argument(
        "--columns",
        metavar="A,B",
        help="the two columns of an edge list that hold the ends: names, or numbers from 1",
    )


def load_graph(arguments: argparse.Namespace) -> "Graph":
    """Also says how a table was read, since that is inferred."""
    graph, how, inferred = load_described(arguments)
    if inferred:
        print(printable(f"perfexp: read {arguments.file} as {how}."), file=sys.stderr)
    return graph


def load_described(arguments: argparse.Namespace) -> tuple["Graph", str, bool]:
    """The graph, how its file was read, and whether that took inference."""
    from perfexp.graphs.reading import read_described

    names = ("format", "index", "encoding", "header", "delimiter", "columns")
    graph, format, layout = read_described(arguments.file, **{n: vars(arguments)[n] for n in names})
    return graph, ", ".join(filter(None, [format, layout])), FORMATS[format].bare


def add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    add_graph_arguments(parser)
    parser.add_argument("-k", type=int, required=True, help="the number of colors")
    group = parser.add_argument_group("colors of some vertices (whole numbers from 0 to k - 1)")
    group.add_argument("--fixed", metavar="FILE", help="a vertex and its color on each row")
    group.add_argument(
        "--allowed", metavar="FILE", help="a vertex and the colors that it may take on each row"
    )


def load_problem(arguments: argparse.Namespace, *others: str | None) -> dict[str, Any]:
    """As the keywords of `Problem.of`. `others` are the verb's further files."""
    from perfexp.graphs.palette_files import read_allowed, read_fixed

    fixed, allowed = arguments.fixed, arguments.allowed
    if [arguments.file, fixed, allowed, *others].count("-") > 1:
        raise InputError("Only one file can be standard input.")
    return {
        "graph": (graph := load_graph(arguments)),
        "k": arguments.k,
        "fixed": None if fixed is None else read_fixed(fixed, graph),
        "allowed": None if allowed is None else read_allowed(allowed, graph),
    }
