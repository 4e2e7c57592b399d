"""Picks the verb, and turns errors into one message and an exit status.

A verb is a module with `EXAMPLE`, `add_arguments(parser)` and `run(arguments) -> exit status`.
It imports what is slow inside `run`, so that `--help` answers at once.
"""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any, NoReturn

from perfexp.cli.streams import guarded_streams
from perfexp.errors import BlockLimitError, InputError, unknown_name, warn
from perfexp.text.cells import printable
from perfexp.version import __version__

VERBS = {
    "sample": "Draw exactly uniform colorings of a graph file.",
    "info": "Describe a graph file, and say how many colors each method needs.",
    "check": "Test anyone's samples for uniformity.",
    "count": "Estimate the number of proper colorings.",
    "run": "Run a sweep, or go on with one, and check its samples.",
    "status": "Show a sweep's progress, failures and time left.",
    "report": "Make tables, figures and a page from a sweep's directory.",
    "reproduce": "Rerun stored runs, and compare the results bit for bit.",
    "merge": "Join the directories of several sweeps.",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def main(argv: Sequence[str] | None = None) -> int:
    with guarded_streams(), warnings.catch_warnings():
        warnings.showwarning = _show_warning
        return _run(sys.argv[1:] if argv is None else argv)


def _run(words: Sequence[str]) -> int:
    try:
        status = _dispatch(_without_returns(words))
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        sys.stdout.flush()
        return 141  # as after SIGPIPE, which Windows lacks
    except InputError as error:
        return _fail(str(error), 2)
    except (BlockLimitError, OSError) as error:
        return _fail(str(error), 1)
    except MemoryError:
        return _fail("Out of memory. Use a smaller graph or a machine with more memory.", 1)
    except KeyboardInterrupt as advice:
        return _fail(f"Interrupted. {advice}".rstrip(), 130)


def _without_returns(words: Sequence[str]) -> list[str]:
    """A script that was saved on Windows leaves a carriage return in each line's last word."""
    remedy = "The script has Windows line ends: convert it, as with dos2unix."
    if "\r" in words:
        # After a backslash it also ends the command, so the lines below it have been lost.
        raise InputError(f"An argument is only a carriage return. {remedy}")
    kept = [word if _names_a_file(word) else word.replace("\r", "") for word in words]
    if changed := [word for word, clean in zip(words, kept, strict=True) if word != clean]:
        warn(f"Dropped the carriage return in {changed[0]!r}. {remedy}")
    return kept


def _names_a_file(word: str) -> bool:
    return any(map(os.path.exists, (word, word.partition("=")[2])))


def _dispatch(words: list[str]) -> int:
    if not words or words[0].startswith("-"):
        overview = _overview()
        overview.parse_args(words)
        overview.print_help()
        return 0
    name, *rest = words
    if name not in VERBS:
        raise unknown_name("command", name, VERBS)
    verb = import_module(f"perfexp.cli.commands.{name}")
    parser = _parser(f"perfexp {name}", VERBS[name], f"example:\n  {verb.EXAMPLE}")
    verb.add_arguments(parser)
    arguments = parser.parse_intermixed_args(rest)
    try:
        return int(verb.run(arguments))
    except BrokenPipeError:
        if name == "sample" and arguments.output == "-" and arguments.draw in (None, "-"):
            return 0  # its reader has all that it wanted
        raise


def _overview() -> argparse.ArgumentParser:
    verbs = "\n".join(f"  {name:<10} {summary}" for name, summary in VERBS.items())
    parser = _parser(
        "perfexp",
        f"Exactly uniform proper colorings of graphs.\n\ncommands:\n{verbs}",
        "example:\n  perfexp sample graph.col -k 40 --size 1000 -o out.parquet",
    )
    parser.usage = "perfexp COMMAND [ARGUMENTS]"
    parser.add_argument("--version", action="version", version=f"perfexp {__version__}")
    return parser


def _parser(name: str, description: str, example: str) -> argparse.ArgumentParser:
    parser = _Parser(
        prog=name,
        description=description,
        epilog=example,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # an abbreviation that works today could clash with a later flag
    )
    vars(parser)["color"] = False  # Python 3.14's escape codes would be spelled out
    return parser


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"perfexp: warning: {printable(str(message))}", file=sys.stderr)


def _fail(message: str, status: int) -> int:
    with suppress(OSError):
        print(f"perfexp: {printable(message)}", file=sys.stderr)
    return status
