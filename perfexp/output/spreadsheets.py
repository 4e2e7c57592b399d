"""Writing CSV in which a spreadsheet finds no formula."""

import csv
import io
import re
from collections.abc import Iterable

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?(e[+-]?[0-9]+)?")


def csv_line(cells: Iterable[object]) -> str:
    """A cell that would be taken for a formula gets an apostrophe before it."""
    texts = [f"'{text}" if _is_formula(text) else text for text in map(str, cells)]
    # Where the delimiter is a semicolon, a spreadsheet would cut a bare `a;=b` into a formula.
    risky = any(re.search("[;\t\r]", text) for text in texts)
    line = io.StringIO()
    writer = csv.writer(
        line, lineterminator="\n", quoting=csv.QUOTE_ALL if risky else csv.QUOTE_MINIMAL
    )
    writer.writerow(texts)
    return line.getvalue()


def _is_formula(text: str) -> bool:
    return bool(_FORMULA.match(text)) and not _NEGATIVE_NUMBER.fullmatch(text)
