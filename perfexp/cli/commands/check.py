"""`perfexp check`: test anyone's samples for uniformity."""

import argparse
import json
import math
from typing import TYPE_CHECKING, Any

from perfexp.cli.graph_file import add_problem_arguments, load_problem

if TYPE_CHECKING:
    from perfexp.checks.outcome import Check

EXAMPLE = "perfexp check graph.col -k 40 samples.csv"

_HEADER = ("test", "samples", "statistic", "dof", "p-value", "detectable", "verdict")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser)
    parser.add_argument(
        "samples",
        metavar="SAMPLES",
        help="a .npy, CSV or Parquet file with a row per sample and a column per vertex, and "
        "colors from 0 or from 1; - is standard input",
    )
    parser.add_argument(
        "--against",
        metavar="exact|FILE",
        help="bound the distance from exact samples, which are drawn here or read from a file",
    )
    parser.add_argument("--chain", action="store_true", help="the rows are states of one chain")
    parser.add_argument(
        "--observe",
        metavar="NAME,...",
        default="",
        help="more statistics for those two: observables of ours, or module:function",
    )
    parser.add_argument(
        "--alpha",
        type=float,
        default=0.001,
        help="the most chance with which an exact sampler fails (default: %(default)s)",
    )
    parser.add_argument("--samples-encoding", metavar="NAME", help="such as cp1251 or shift_jis")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    from perfexp.checks.checking import check_samples

    check = check_samples(
        **load_problem(arguments, arguments.samples, arguments.against),
        samples=arguments.samples,
        against=arguments.against,
        chain=arguments.chain,
        observe=[_observable(name) for name in arguments.observe.split(",") if name],
        alpha=arguments.alpha,
        encoding=arguments.samples_encoding,
        progress=True,
    )
    if arguments.json:
        print(json.dumps(check.to_dict(), indent=2))
    else:
        _print(check)
    return 0 if check.passed else 1


def _observable(name: str) -> Any:
    if ":" not in name:
        return name
    from perfexp.harness.user_code import import_function

    return import_function(name).load()


def _print(check: "Check") -> None:
    from perfexp.cli.terminal import print_table

    rows = [
        [
            result.test,
            f"{result.samples:,}",
            _number(result.statistic, ",.1f"),
            _number(result.dof, ",.0f"),
            _number(result.p_value, ".2g"),
            _number(100 * result.detectable, ".3g", "%"),
            result.verdict,
        ]
        for result in check.results
        if result.test != "proper"
    ]
    if rows:
        print_table(_HEADER, rows)
        print()
    print(f"{check.verdict.upper()}: {check.reason}")


def _number(value: float, style: str, unit: str = "") -> str:
    return "-" if math.isnan(value) else f"{value:{style}}{unit}"
