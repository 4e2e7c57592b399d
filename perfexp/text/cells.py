"""What the text of one cell means, in every kind of table."""

import re
import unicodedata
from decimal import Decimal

MISSING = {"", "na", "n/a", "nan", "null", "none", "-"}
# A spreadsheet's #N/A or #REF! is a damaged cell, not a comment: its row must not vanish.
DAMAGED = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_SHORT_NUMBER = re.compile(r"[+-]?[0-9]{1,30}([.,][0-9]{0,30})?(e[+-]?[0-9]{1,2})?", re.IGNORECASE)
_ENTRIES = dict.fromkeys([*MISSING, "false", "inf", "+inf", "infinity"], 0.0) | {"true": 1.0}
_QUOTED = re.compile(r'(?<![^\s,;|])(?:"[^"]*")+')
_BRACKETED = re.compile(r"\([^()\t\n]*\)|\[[^][\t\n]*\]|\{[^{}\t\n]*\}")
_DEEPEST_BRACKETS = 5


def is_whole(cell: str) -> bool:
    return cell.isascii() and cell.isdigit() and len(cell) <= 30


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def as_whole(cell: str) -> int | None:
    """A whole number in any spelling: NumPy writes 2.000e+00, R 1e+05 and a spreadsheet 2,0."""
    number = Decimal(cell.replace(",", ".")) if _SHORT_NUMBER.fullmatch(cell) else None
    return int(number) if number is not None and number == int(number) else None


def entry(cell: str) -> float | None:
    """The value of a cell of a matrix, with 0 for every way to write "no edge". None for a word."""
    return float(cell.replace(",", ".")) if is_number(cell) else _ENTRIES.get(cell.lower())


def loosely(name: str) -> str:
    """A name without what spreadsheets and typists change: case, blanks and apostrophes."""
    name = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return re.sub(r"'|(?<=\W) | (?=\W)", "", name)


def masked(text: str) -> str:
    """The text with a letter in place of whatever is in quotes or brackets."""
    text = _QUOTED.sub("q", text)
    for _ in range(_DEEPEST_BRACKETS):
        text = _BRACKETED.sub("q", text)
    return text


def printable(text: str) -> str:
    """The text with its control characters spelled out, so that no terminal obeys them."""
    return re.sub(r"[\0-\x08\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def excerpt(text: str) -> str:
    """A piece of a user's file, fit to be shown in a message."""
    return repr(text if len(text) <= 40 else text[:40] + "…")
