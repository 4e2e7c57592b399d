"""How many samples each stage gets."""

import math
from collections.abc import Callable

from perfexp.counting.ratio import Ratio
from perfexp.errors import MAX_SAMPLES, InputError, TooFewColorsError

# A stage's samples, times its relative variance where that exceeds 1, as for a rare event.
_PILOT_SAMPLES, _MIN_SAMPLES = 200, 400
_LONGEST_PILOT = 100_000
SPARE = 1.1  # samples beyond the plan, so that a top-up is seldom needed
_LEAST_TOP_UP = 0.1


def sample_until(allowed: float, ratios: list[Ratio], show: Callable[[float, float], None]) -> None:
    """Sample until the variance of the count's logarithm is within `allowed`."""
    done = total = 0.0

    def draw(ratio: Ratio, size: int) -> None:
        nonlocal done
        for drawn in ratio.draw(size):
            done += ratio.cost * drawn
            show(done, total)

    total = (_PILOT_SAMPLES + _MIN_SAMPLES) * sum(ratio.cost for ratio in ratios)
    for ratio in ratios:
        draw(ratio, _PILOT_SAMPLES)
        while ratio.size < _PILOT_SAMPLES * ratio.spread / 4:
            if ratio.size > _LONGEST_PILOT:
                raise TooFewColorsError(
                    "The count cannot be estimated: at some vertex, hardly any coloring of the "
                    "rest leaves a color free. Allow more colors."
                )
            total += ratio.cost * ratio.size
            draw(ratio, ratio.size)
    sizes = _neyman_sizes(ratios, allowed)
    for ratio in ratios:
        ratio.forget()  # samples that chose how many to draw would bias the mean
    while True:
        if sum(sizes) > MAX_SAMPLES:
            raise InputError(f"That would take {sum(sizes):.0e} samples. Allow a larger rel_error.")
        total = done + sum(ratio.cost * size for ratio, size in zip(ratios, sizes, strict=True))
        for ratio, size in zip(ratios, sizes, strict=True):
            draw(ratio, size)
        if (excess := variance_of(ratios) / allowed - 1) <= 0:
            return
        # All stages grow alike. Were each to grow by its own variance, which is tied to its mean,
        # each would be biased a little, and over hundreds of stages that adds up.
        sizes = [math.ceil(ratio.size * (excess + _LEAST_TOP_UP)) for ratio in ratios]


def variance_of(ratios: list[Ratio]) -> float:
    """That of the logarithm of their product."""
    return sum(ratio.spread / ratio.size for ratio in ratios)


def _neyman_sizes(ratios: list[Ratio], allowed: float) -> list[int]:
    """The least work that brings the variance down to `allowed`."""
    scale = SPARE * sum(math.sqrt(r.spread * r.cost) for r in ratios) / max(allowed, 1e-100)
    return [
        math.ceil(max(scale * math.sqrt(r.spread / r.cost), _MIN_SAMPLES * max(r.spread, 1)))
        for r in ratios
    ]
