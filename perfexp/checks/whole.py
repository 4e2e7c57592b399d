"""The test `whole`: is every proper coloring of a small graph as likely as any other?"""

import math

import numpy as np

from perfexp.checks import multinomial
from perfexp.checks.definition import Runs, StatisticalTest
from perfexp.checks.design import Design
from perfexp.checks.enumeration import MAX_COLORINGS, palette_of
from perfexp.checks.sums import Histogram, Sums
from perfexp.checks.verdicts import MIN_SAMPLES, UNIFORMITY, Result, too_few

_MIN_REPEATS = 50  # with few samples a coloring, only pairs of equal samples tell anything


def _applies(design: Design) -> bool:
    has_codes = bool(design.palettes) or (design.n < 63 and design.k**design.n < 2**63)
    return 1 < design.colorings <= MAX_COLORINGS and has_codes


def _tally(runs: Runs) -> Sums:
    """A coloring's code has a digit for each vertex: the place of its color in its palette."""
    k, palettes = runs.design.k, runs.problem.palettes
    if palettes is None:
        codes = runs.colors @ k ** np.arange(runs.design.n, dtype=np.int64)
        return {"whole": Histogram.of(codes)}
    codes = np.zeros(len(runs.colors), np.int64)
    for v in np.flatnonzero(palettes.sizes(k) > 1).tolist():
        palette = palette_of(v, k, palettes)
        codes = codes * len(palette) + palette.searchsorted(runs.colors[:, v])
    return {"whole": Histogram.of(codes)}


def _result(design: Design, sums: Sums, samples: int, level: float) -> Result:
    cells, seen = design.colorings, sums["whole"].counts
    needed = max(MIN_SAMPLES, math.ceil(math.sqrt(2 * _MIN_REPEATS * cells)))
    if samples < needed:
        return too_few("whole", samples, f"{needed:,} samples for {cells:,} colorings")
    observed = np.pad(seen, (0, cells - len(seen)))
    detail = f"{len(seen):,} of {cells:,} colorings seen, the commonest {seen.max():,} times"
    return multinomial.fit("whole", observed, np.full(cells, samples / cells), level, detail)


TEST = StatisticalTest(
    "whole",
    UNIFORMITY,
    fault="Some colorings come up more often than others",
    assumes_colors_alike=False,
    tally=_tally,
    result=_result,
    applies=_applies,
    is_joint=True,
)
