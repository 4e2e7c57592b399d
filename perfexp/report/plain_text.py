"""Tables as Markdown and as CSV."""

import re
from typing import Any

from perfexp.output.spreadsheets import csv_line
from perfexp.report.tables import ReportTable

# An underscore inside a word, and a bracket that opens no link, are text already.
_MARKUP = re.compile(r"[\\`*|$~#&<>]|(?<![^\W_])_|_(?![^\W_])|\](?=[(:\[])|!(?=\[)|\[(?=[\^\[])")


def markdown_text(text: str) -> str:
    return _MARKUP.sub(lambda mark: "\\" + mark[0], " ".join(text.split()))


def markdown(table: ReportTable) -> str:
    headers = [*table.stubs, *(": ".join(filter(None, pair)) for pair in table.columns)]
    lines = [_markdown_row(headers), "|" + ":--|" * len(table.stubs) + "--:|" * len(table.columns)]
    lines += map(_markdown_row, table.rows)
    parts = [f"**Table.** {markdown_text(table.caption)}", "\n".join(lines)]
    return "\n\n".join(filter(None, [*parts, markdown_text(" ".join(table.notes))])) + "\n"


def comma_separated(table: ReportTable) -> str:
    """A line for each entry's cells, and NA where there is no value: `status` says why."""
    rows = (map(_field, record.values()) for record in table.records)
    return csv_line(table.records[0]) + "".join(map(csv_line, rows))


def _markdown_row(entries: list[str]) -> str:
    return "| " + " | ".join(map(markdown_text, entries)) + " |"


def _field(value: Any) -> Any:
    if value is None or value == "":
        return "NA"
    return f"{value:.6g}" if isinstance(value, float) else value
