"""`perfexp sample`: colorings of a graph file, streamed to a file or to standard output."""

import argparse
import json
import os
import sys
from typing import TYPE_CHECKING, Any

from perfexp.cli.graph_file import add_problem_arguments, load_problem
from perfexp.errors import (
    MAX_COLORS,
    MAX_SAMPLES,
    MAX_THREADS,
    InputError,
    seed_or_fresh,
    whole_number,
)
from perfexp.output.destinations import check_destination

if TYPE_CHECKING:
    from perfexp.sampling.methods.method import Method

EXAMPLE = "perfexp sample graph.col -k 40 --size 1000 -o out.parquet"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser)
    parser.add_argument("--size", type=float, default=1, metavar="N", help="samples (default: 1)")
    parser.add_argument("--seed", type=int, metavar="S", help="default: drawn, and printed")
    parser.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        default="-",
        help="a .parquet, .csv or .npy file, or .png, .pdf or .svg for a picture "
        "(default: CSV on standard output)",
    )
    parser.add_argument(
        "--method",
        default="auto",
        metavar="M",
        help="default: auto, which is exact; or MODULE:FUNCTION",
    )
    parser.add_argument(
        "--option",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="of the method, such as rows=30000",
    )
    parser.add_argument(
        "--list-methods", action=_ListMethods, nargs=0, help="show the methods and what they need"
    )
    parser.add_argument(
        "--sweeps", type=float, metavar="X", help="updates per vertex, in place of the method's own"
    )
    parser.add_argument(
        "--threads", type=int, default=1, metavar="T", help="any number gives the same samples"
    )
    parser.add_argument(
        "--draw",
        nargs="?",
        const="coloring.png",
        metavar="PICTURE",
        help="also picture the first sample (default: in coloring.png)",
    )


def run(arguments: argparse.Namespace) -> int:
    from perfexp.samples import writing
    from perfexp.samples.marks import mark_path
    from perfexp.sampling.problem import Problem
    from perfexp.sampling.sampler import Sampler

    # A slip in an argument shows before a large graph is read.
    method, options = _method(arguments.method), dict(map(_option, arguments.option))
    method.check(options)
    whole_number("-k", arguments.k, 1, MAX_COLORS)
    size = whole_number("--size", arguments.size, 1, MAX_SAMPLES)
    threads = whole_number("--threads", arguments.threads, 1, MAX_THREADS)
    seed = seed_or_fresh("--seed", arguments.seed)
    output, picture = arguments.output, None if arguments.draw == "-" else arguments.draw
    inputs = arguments.file, arguments.fixed, arguments.allowed
    for name in (name for name in (output, picture) if name not in (None, "-")):
        check_destination(name, writing.SUFFIXES, *inputs)

    problem = Problem.of(**load_problem(arguments))
    table, _ = writing.check_outputs(problem.graph, size, output, picture)
    sampler = Sampler._of(problem, method, options, arguments.sweeps)
    _tell(writing.summary(sampler, seed))
    if output == "-" and not sampler.exact:
        _tell("Standard output carries no mark of that. Use -o for one.")
    writing.write_samples(
        sampler, output, size, seed=seed, threads=threads, picture=picture, progress=True
    )
    if table and os.path.isfile(mark_path(table)):  # noqa: PTH113 (Path raises on a long name)
        _tell(f"Keep {mark_path(table).name} with the samples.")
    return 0


def _method(name: str) -> "Method":
    from perfexp.sampling.methods import resolve

    if ":" not in name:
        return resolve(name)
    from perfexp.harness.user_code import import_function

    return import_function(name).method


def _option(text: str) -> tuple[str, Any]:
    """The value is a number, true or false if it can be, and 1e3 is a whole number."""
    name, _, value = text.partition("=")
    if not (name and value):
        raise InputError(f"--option takes NAME=VALUE, such as rows=30000, and not {text!r}.")
    try:
        found = json.loads(value)
    except ValueError:
        return name, value
    return name, int(found) if isinstance(found, float) and found.is_integer() else found


def _tell(message: str) -> None:
    print(f"perfexp: {message}", file=sys.stderr)


class _ListMethods(argparse.Action):
    """Apart from --help, which must not wait for the samplers to be imported."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from perfexp.cli.terminal import print_table
        from perfexp.sampling.methods import METHODS

        rows = [(name, "yes" if m.exact else "NO", m.needs) for name, m in METHODS.items()]
        print_table(("method", "exact", "needs"), rows)
        parser.exit()
