"""Phrases that messages, tables and captions share."""

import json
from collections import Counter
from collections.abc import Iterable


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def counted_statuses(statuses: Iterable[str]) -> str:
    counts, order = Counter(statuses), ("done", "partial", "skipped", "failed")
    return ", ".join(f"{counts[each]:,} {each}" for each in order if counts[each]) or "none"


def may_be_exact(method: str, exact: bool) -> bool:
    """Whether a failed test is news. Of a user's method, which has a colon, nothing is known."""
    return exact or ":" in method


def method_label(method: str, exact: bool) -> str:
    doubt = "not known to be exact" if may_be_exact(method, exact) else "not exact"
    return method if exact else f"{method} ({doubt})"


def options_in_words(options: str) -> list[str]:
    """From the JSON of the column `options`."""
    return [f"{name}={value}" for name, value in json.loads(options).items()]
