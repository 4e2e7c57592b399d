"""Each method's own color and marker, which are the same in every figure."""

import zlib
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_hex, to_rgb

from perfexp.report.evidence import Evidence, Row

Look = dict[str, Any]  # keywords of matplotlib's `plot`

# Mostly from the palettes of Okabe and Ito and of Tol, which color-blind readers tell apart.
_OURS: dict[str, tuple[str, Any]] = {
    "auto": ("#332288", "X"),
    "adaptive": ("#009E73", "s"),
    "marginal": ("#0072B2", "o"),
    "elimination": ("#9911AA", "H"),
    "certified": ("#AA3377", "D"),
    "jss": ("#D55E00", "^"),
    "bc20": ("#DDB300", "v"),
    "huber": ("#66CCEE", "P"),
    "glauber": ("#333333", "<"),
    "flip": ("#EE99AA", ">"),
    "kempe": ("#0000FF", "8"),
    "greedy": ("#7A4A1E", "p"),
    "discard": ("#8A9420", "d"),
    "stop_early": ("#999999", "h"),
}
_USERS: list[tuple[str, Any]] = [
    *(("#F0148C", "*"), ("#9955FF", (4, 1, 0)), ("#44CC22", (6, 1, 0))),
    *(("#A00000", (4, 1, 45)), ("#0B5345", (3, 1, 0)), ("#10D5C0", (8, 1, 0))),
]
_THIN = "*", *(marker for _, marker in _USERS)  # these need more size to weigh the same
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (4, 1, 1, 1)))


def method_look(evidence: Evidence, row: Row) -> Look:
    """A method that is not known to be exact has a hollow marker."""
    color, marker = _OURS.get(row["method"]) or _users(evidence)[row["method"]]
    return {
        "color": color,
        "marker": marker,
        "markersize": 6 if marker in _THIN else 3.8,
        "markerfacecolor": color if row["exact"] else "white",
        "linestyle": "-",
    }


def series_looks(evidence: Evidence, series: Sequence[list[Row]]) -> list[Look]:
    """Several series of one method differ in their dashes, and run from dark to light."""
    totals, seen = Counter(rows[0]["method"] for rows in series), Counter[str]()
    looks = []
    for first, *_ in series:
        look, method = method_look(evidence, first), first["method"]
        place, total = seen[method], totals[method]
        seen[method] += 1
        if total > 1:
            shade = _shade(look["color"], place, total)
            look |= {"color": shade, "linestyle": _DASHES[place % len(_DASHES)]}
            look["markerfacecolor"] = shade if first["exact"] else "white"
        looks.append(look)
    return looks


def _users(evidence: Evidence) -> dict[str, tuple[str, Any]]:
    """By its name, so that it holds from sweep to sweep, unless another has taken that look."""
    places: dict[str, int] = {}
    for method in sorted({cell["method"] for cell in evidence.cells.values()} - _OURS.keys()):
        place = zlib.crc32(method.encode(errors="replace")) % len(_USERS)
        while place in places.values() and len(places) < len(_USERS):
            place = (place + 1) % len(_USERS)
        places[method] = place
    return {method: _USERS[place] for method, place in places.items()}


def _shade(color: str, place: int, total: int) -> str:
    darker = (total - 1) // 2  # so that one of the shades is the color itself
    if place < darker:
        towards, share = 0, 0.6 * (darker - place) / (darker + 0.3)
    else:
        towards, share = 1, 0.7 * (place - darker) / (total - darker - 0.6)
    return to_hex(tuple((1 - share) * np.array(to_rgb(color)) + share * towards))
