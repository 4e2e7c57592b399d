"""index.html: one file that needs no network, and stays small however large the sweep."""

import base64
import shlex
from importlib.resources import files
from itertools import islice
from typing import NamedTuple

import jinja2

from perfexp.harness.user_code import is_users
from perfexp.report.evidence import Evidence
from perfexp.report.tables import ReportTable
from perfexp.report.verdict import cell_name, judge_sweep

_MOST_ROWS, _MOST_STOPPED, _MOST_COMMANDS = 120, 40, 20
_LONGEST_REASON = 600


class Picture(NamedTuple):
    name: str
    caption: str
    is_wide: bool
    png: bytes
    pdf: bytes


def page(
    title: str,
    evidence: Evidence,
    tables: list[ReportTable],
    pictures: list[Picture],
    left_out: list[str],
) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    template = environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
    history, cells = evidence.manifest.get("history", []), list(evidence.cells.values())
    commands = dict.fromkeys(shlex.join(entry["command"]) for entry in history)
    stopped = [cell for cell in cells if cell["status"] != "done"]
    stopped.sort(key=lambda cell: ("failed", "partial", "skipped").index(cell["status"]))
    reasons = ((cell_name(c), c["status"], c["reason"][:_LONGEST_REASON]) for c in stopped)
    return template.render(
        title=title,
        description=(evidence.manifest.get("config") or {}).get("description"),
        verdict=judge_sweep(cells),
        tables=tables,
        most_rows=_MOST_ROWS,
        pictures=pictures,
        left_out=left_out,
        stopped=list(islice(reasons, _MOST_STOPPED)),
        stopped_count=len(stopped),
        anywhere=_commands_for_anywhere(evidence),
        sources=[entry["sources"] for entry in history if entry.get("sources")][-1:],
        commands=list(commands)[-_MOST_COMMANDS:],
        command_count=len(commands),
        facts=_provenance(evidence),
    )


def _commands_for_anywhere(evidence: Evidence) -> list[str]:
    name = f"./{evidence.sweep.directory.resolve().name}"
    used = (f"{c['family']}{c['method']}{c['observe']}" for c in evidence.cells.values())
    flag = ["--import-code"] * any(map(is_users, used))
    return [
        shlex.join(["perfexp", "reproduce", name, "--all", *flag]),
        shlex.join(["perfexp", "run", f"experiment={name}/", f"out={name}-again", *flag]),
    ]


def _provenance(evidence: Evidence) -> dict[str, str]:
    manifest = evidence.manifest
    machines = {
        f"{worker.get('processor')}, {worker.get('cores')} cores, {worker.get('platform')}": None
        for worker in manifest.get("workers", [])
    }
    facts = {
        "Started": manifest.get("started"),
        "Commit of perfexp": manifest.get("git_commit"),
        "Commit of the working directory": manifest.get("working_directory_commit"),
        "Stream version": manifest.get("stream_version"),
        "Versions": ", ".join(map(" ".join, manifest.get("versions", {}).items())),
        "Workers": "; ".join(machines),
    }
    return {name: str(fact) for name, fact in facts.items() if fact not in (None, "")}
