"""`perfexp status`"""

import argparse
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from perfexp.harness.storage.contents import Contents

EXAMPLE = "perfexp status outputs/demo"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", type=Path, metavar="DIR", help="the `out` of a sweep")


def run(arguments: argparse.Namespace) -> int:
    from perfexp.cli.sweep_tables import count_statuses, print_cells, print_notes, print_reasons
    from perfexp.harness.cluster.old_jobs import noted_queues
    from perfexp.harness.storage.contents import Contents
    from perfexp.harness.storage.lock import holder, was_cut_short

    driver = holder(arguments.directory)
    # Checksums of all that a long sweep has stored would compete with it for the disk.
    contents = Contents.of(arguments.directory, deep=driver is None)
    cells = contents.cells_table().to_pylist()
    print_cells(sorted(cells, key=lambda cell: cell["status"] in ("done", "skipped")))
    print_reasons(cells)
    print_notes(f"damaged: {cause}" for cause in contents.damaged.values())
    runnable = [cell for cell in cells if cell["status"] != "skipped"]
    done, wanted = (sum(cell[key] for cell in runnable) for key in ("runs", "runs_wanted"))
    print(f"{count_statuses(cells)} Runs: {done:,} of {wanted:,}.")
    if driver is not None:
        print("Running, as process {pid} on {host}. Workers: {workers}.".format(**driver))
        print(_sentence(driver["outlook"]))
    elif (cut_short := was_cut_short(arguments.directory)) or done < wanted or contents.damaged:
        print(f"Not running. {_time_left(contents) if done < wanted else 'Not finished.'}")
        commands = [entry["command"] for entry in contents.manifest.get("history", [])]
        if due := [command for command in commands if cut_short or command[1] == "run"]:
            print(f"To go on, run its command again. The last was:\n  {shlex.join(due[-1])}")
    else:
        print("Finished.")
    if driver is None:
        for name in dict.fromkeys(queue.name for queue in noted_queues(arguments.directory)):
            print(f"Jobs named {name} may be left in the queue. The next run cancels them.")
    return 0


def _sentence(outlook: str) -> str:
    """The driver's own words, so that its progress bar and this never disagree."""
    if outlook.startswith("about "):
        return f"Time left: {outlook.replace(' left', '', 1)}."
    return f"Time left: unknown for now{outlook and '; '}{outlook}."


def _time_left(contents: "Contents") -> str:
    from perfexp.harness.execute.forecast import Forecast, duration

    seconds = Forecast(contents, contents.cells.values()).seconds_left()
    if seconds is None:
        return "Time left: unknown until the first runs are stored."
    # The driver's last estimate includes set-up, but only the cells of its own command.
    seconds = max(seconds, contents.manifest.get("worker_seconds_left", 0))
    return f"Time left: about {duration(seconds)} on one worker."
