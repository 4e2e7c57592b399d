"""Published results, to set beside what was measured. The paper is Jain, Sah and Sawhney's."""

import json
import math
from typing import Any, NamedTuple

TIME_BOUND = "n ln²n Δ² ln Δ ln k"


class Landmark(NamedTuple):
    """A value of k/Δ at which a proof for all graphs ends. It binds no other method."""

    ratio: float
    brief: str
    meaning: str


LANDMARKS = {
    "3": Landmark(3, "bc20", "the limit of bc20"),
    "8/3": Landmark(8 / 3, "jss", "the limit of jss"),
    "5/2": Landmark(5 / 2, "barrier", "the paper's barrier"),
    "2": Landmark(2, "glauber", "glauber mixes (not exact)"),
    "11/6": Landmark(11 / 6, "flip", "flip mixes (not exact)"),
}

# Colorings per site of the infinite lattice, by lattice and k.
_SERIES = {
    ("honeycomb", 3): 1.660,  # Shrock and Tsai's simulation: an entropy of 0.507
    ("square", 3): (4 / 3) ** 1.5,  # Lieb's, and exact. The others are Salas and Sokal's series
    ("square", 4): 2.336057,
    ("square", 5): 3.250405,
    ("square", 6): 4.200096,
    ("square", 7): 5.166697,
    ("square", 8): 6.142868,
    ("triangular", 11): 8.100143,
    ("triangular", 12): 9.091003,
}


def paper_k(delta: int) -> int:
    """The least above (3 − η)Δ. Below Δ = 189 η is negative, and the older 3Δ is the better."""
    ratio = min(8 / 3 + 2 * math.sqrt(math.log(delta) / delta), 3) if delta >= 2 else 3
    return math.floor(ratio * delta) + 1


def time_bound(n: float, delta: float, k: float) -> float | None:
    """Theorem 1.1's expected time, without its constant."""
    if min(n, delta, k) < 2:
        return None
    return n * math.log(n) ** 2 * delta**2 * math.log(delta) * math.log(k)


def of_cell(cell: dict[str, Any]) -> dict[str, float | None]:
    if (delta := cell["delta"]) is None:
        return {}
    found: dict[str, float | None] = {"paper_k": paper_k(delta), "floor_k": 8 * delta // 3 + 1}
    if cell["guaranteed"] and cell["updates_per_block"] is not None:
        found["update_bound"] = 2 * cell["updates_per_block"]
    lattice = "square" if cell["family"] in ("grid", "torus") and delta == 4 else cell["family"]
    is_planar = json.loads(cell["parameters"]).get("dimension", 2) == 2
    return found | {"series_per_site": _SERIES.get((lattice, cell["k"])) if is_planar else None}
