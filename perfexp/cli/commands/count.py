"""`perfexp count`: the number of proper colorings, exact or estimated."""

import argparse
import json

from perfexp.cli.graph_file import add_problem_arguments, load_problem

EXAMPLE = "perfexp count graph.col -k 40 --rel-error 0.01"

_KINDS = {"proved": "proved", "normal": "normal: it rests on the central limit theorem"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser)
    parser.add_argument(
        "--rel-error",
        type=float,
        default=0.02,
        metavar="E",
        help="the relative error; the time grows as 1/E² (default: %(default)s)",
    )
    parser.add_argument(
        "--confidence",
        type=float,
        default=0.95,
        metavar="C",
        help="the chance that the interval holds the count (default: %(default)s)",
    )
    parser.add_argument("--seed", type=int, help="default: a fresh one, which is shown")
    parser.add_argument(
        "--threads", type=int, default=1, help="they do not change the answer (default: 1)"
    )
    parser.add_argument(
        "--exact",
        action=argparse.BooleanOptionalAction,
        help="insist on the exact count, or on an estimate (default: exact where that is quick)",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    from perfexp.counting.estimate import count_colorings
    from perfexp.counting.result import power_of_ten

    names = ("exact", "rel_error", "confidence", "seed", "threads")
    options = {name: getattr(arguments, name) for name in names}
    count = count_colorings(**load_problem(arguments), **options, progress=True)
    if arguments.json:
        print(json.dumps(count.to_dict(), indent=2))
        return 0
    (low, high), decimals = count.log_interval, count.decimals
    number = power_of_ten(count.log_count, decimals) if count.integer is None else count.integer
    print(f"colorings     {number}")
    print(f"ln colorings  {count.log_count:.{decimals}f}")
    if count.exact:
        rounded = ", up to rounding" if count.integer is None else ""
        print(f"samples       none: the count is exact{rounded}")
    else:
        least, most = power_of_ten(low, decimals), power_of_ten(high, decimals)
        print(f"interval      {least} to {most}, with {100 * count.confidence:g}% confidence")
        print(f"its kind      {_KINDS[count.kind]}")
        print(f"ln interval   {low:.{decimals}f} to {high:.{decimals}f}")
        print(f"samples       {count.samples:,}, seed {count.seed}")
    return 0
