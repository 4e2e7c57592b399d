"""`perfexp reproduce`"""

import argparse
from pathlib import Path

from perfexp.errors import MAX_THREADS, InputError, whole_number
from perfexp.output.wording import counted

EXAMPLE = "perfexp reproduce outputs/demo --all --threads 2"

_MOST_RUNS = 10**7


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", type=Path, metavar="DIR", help="the `out` of a sweep")
    amount = parser.add_mutually_exclusive_group()
    amount.add_argument(
        "--runs", type=int, default=10, metavar="N", help="runs of each cell to redo (default: 10)"
    )
    amount.add_argument("--all", action="store_true", help="redo every run")
    parser.add_argument("--threads", type=int, default=1, metavar="N", help="(default: 1)")
    parser.add_argument(
        "--import-code",
        action="store_true",
        help="import and run each module:function that the directory names, from this folder "
        "or else from its own copy; only if you trust it",
    )


def run(arguments: argparse.Namespace) -> int:
    from perfexp.cli.sweep_tables import print_notes
    from perfexp.harness.reproduce import differing_versions, reproduce
    from perfexp.harness.storage.contents import Contents
    from perfexp.output.progress import progress_bar

    runs = None if arguments.all else whole_number("--runs", arguments.runs, 1, _MOST_RUNS)
    threads = whole_number("--threads", arguments.threads, 1, MAX_THREADS)
    contents = Contents.of(arguments.directory)
    with progress_bar("Reproducing") as show:
        comparison = reproduce(contents, runs, threads, show, import_code=arguments.import_code)
    left_out = (
        f"The results of {', '.join(comparison.not_imported)} were not redone, since that would "
        "run code which the directory names. If you trust it, add --import-code."
    )
    if comparison.difference:
        print(f"Not reproduced. The first difference is in {comparison.difference}.")
    elif comparison.runs:
        redone = f"{counted(comparison.runs, 'run')} of {counted(len(comparison.cells), 'cell')}"
        print(f"Redid {redone}: their colorings and block counts are identical.")
    elif not contents.all_damaged:
        no_runs = f"{arguments.directory} holds no runs yet. Run its sweep first."
        raise InputError(left_out if comparison.not_imported else no_runs)
    if comparison.not_imported:
        print(left_out)
    print_notes(f"damaged: {cause}" for cause in contents.all_damaged.values())
    print_notes(f"differs: {name} is not the version in sources/" for name in comparison.edited)
    print_notes(f"differs: {version}" for version in differing_versions(contents))
    return int(bool(comparison.difference or contents.all_damaged))
