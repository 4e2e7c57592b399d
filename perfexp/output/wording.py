"""Phrases that messages, tables and captions share."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def method_label(method: str, exact: bool) -> str:
    doubt = "not known to be exact" if ":" in method else "not exact"  # a user's has a colon
    return method if exact else f"{method} ({doubt})"
