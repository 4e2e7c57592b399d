"""`perfexp merge`"""

import argparse
from pathlib import Path

from perfexp.output.wording import counted

EXAMPLE = "perfexp merge laptop/sweep cluster/sweep -o all"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directories", type=Path, nargs="+", metavar="DIR", help="sweeps to join")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="DIR",
        help="a new directory, or a sweep to add to",
    )


def run(arguments: argparse.Namespace) -> int:
    from perfexp.harness.merge import merge

    directories, out = arguments.directories, arguments.output
    merged = merge(directories, out, ["perfexp", "merge", *map(str, directories), "-o", str(out)])
    held = f"{counted(merged.runs, 'run')} of {counted(merged.cells, 'cell')}"
    print(f"{out} has {held}. Identical runs that were counted once: {merged.repeats:,}.")
    return 0
