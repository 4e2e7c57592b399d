"""Writing CSV in which a spreadsheet finds no formula."""

import csv
import io
import re
from collections.abc import Iterable

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?(e[+-]?[0-9]+)?")


def csv_line(cells: Iterable[object]) -> str:
    texts = [as_text(str(cell)) for cell in cells]
    # Where the delimiter is a semicolon, a spreadsheet would cut a bare `a;=b` into a formula.
    risky = any(re.search("[;\t\r]", text) for text in texts)
    line = io.StringIO()
    writer = csv.writer(
        line, lineterminator="\n", quoting=csv.QUOTE_ALL if risky else csv.QUOTE_MINIMAL
    )
    writer.writerow(texts)
    return line.getvalue()


def as_text(cell: str) -> str:
    """A cell that would be taken for a formula gets an apostrophe before it.

    So does a formula that has apostrophes already, or the two would become alike.
    """
    bare = cell.lstrip("'")
    return f"'{cell}" if _FORMULA.match(bare) and not _NEGATIVE_NUMBER.fullmatch(bare) else cell
