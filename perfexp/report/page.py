"""index.html: one file that needs no network, and stays small however large the sweep."""

import base64
import shlex
from importlib.resources import files
from itertools import groupby
from typing import NamedTuple

import jinja2

from perfexp.harness.user_code import is_users
from perfexp.report.evidence import Evidence
from perfexp.report.tables import ReportTable
from perfexp.report.verdict import Verdict, cell_name

_MOST_ROWS = 120
_MOST_STOPPED = 40
_MOST_COMMANDS = 20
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
    verdict: Verdict,
    tables: list[ReportTable],
    pictures: list[Picture],
    left_out: list[str],
) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    template = environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
    manifest = evidence.manifest
    commands = dict.fromkeys(shlex.join(entry["command"]) for entry in manifest.get("history", []))
    stopped = [cell for cell in evidence.cells.values() if cell["status"] != "done"]
    stopped.sort(key=lambda cell: ("failed", "partial", "skipped").index(cell["status"]))
    return template.render(
        title=title,
        description=(manifest.get("config") or {}).get("description"),
        verdict=verdict,
        tables=[(table, _spans(table)) for table in tables],
        most_rows=_MOST_ROWS,
        pictures=pictures,
        left_out=left_out,
        stopped=[
            (cell_name(cell), cell["status"], cell["reason"][:_LONGEST_REASON])
            for cell in stopped[:_MOST_STOPPED]
        ],
        stopped_count=len(stopped),
        anywhere=_commands_for_anywhere(evidence),
        sources=[*filter(None, (entry.get("sources") for entry in manifest.get("history", [])))][
            -1:
        ],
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


def _spans(table: ReportTable) -> list[tuple[str, int]]:
    headers = groupby(above for above, _ in table.columns if above)
    return [(text, len(list(alike))) for text, alike in headers]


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
