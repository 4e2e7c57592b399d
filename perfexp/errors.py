"""What perfexp raises, and the checks of arguments that every layer shares."""

import difflib
import secrets
import warnings
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, TypeAlias, Union

if TYPE_CHECKING:
    import numpy as np

Seed: TypeAlias = Union[int, "np.random.Generator", "np.random.SeedSequence"]

# Sizes past which input is refused before anything is allocated for it.
MAX_VERTICES = 200_000_000
MAX_EDGES = 1_000_000_000  # so that 2m fits in 31 bits
MAX_COLORS = 10_000_000  # so that DISJOINT's k²·2¹⁶ fits in 63 bits
MAX_SAMPLES = 10**12
MAX_SWEEPS = 10**10  # so that the updates of a block fit in 63 bits
MAX_THREADS = 1024


class InputError(ValueError):
    """The caller got something wrong; the message names the cause and the remedy.

    >>> import perfexp
    >>> perfexp.Sampler([(0, 1)], k=0)
    Traceback (most recent call last):
    perfexp.errors.InputError: k must be a whole number from 1 to 10,000,000, not 0.
    """


class TooFewColorsError(InputError):
    """The method cannot sample this graph with so few colors. The message names a k that works.

    >>> import perfexp
    >>> perfexp.Sampler([(0, 1)], 3, "bc20")
    Traceback (most recent call last):
    perfexp.errors.TooFewColorsError: k = 3 is too few colors for bc20, ... to work is 4. ...
    """


class BlockLimitError(RuntimeError):
    """A run reached `max_blocks` without coalescing, so it has no sample.

    >>> import perfexp
    >>> perfexp.Sampler([(0, 1)], 4, "huber", sweeps=0, max_blocks=1).sample(100, seed=0)
    Traceback (most recent call last):
    perfexp.errors.BlockLimitError: Run ... did not coalesce within 1 blocks of 0 sweeps. ...
    """


class InputWarning(UserWarning):
    """Part of the input, such as a self-loop, was dropped or merged.

    >>> import perfexp, warnings
    >>> with warnings.catch_warnings(action="error", category=perfexp.InputWarning):
    ...     perfexp.Sampler([(0, 1), (1, 1)], 4)
    Traceback (most recent call last):
    perfexp.errors.InputWarning: Dropped 1 self-loop(s): no proper coloring allows one.
    """


def warn(message: str) -> None:
    """For a place too deep in perfexp to name the user's own line."""
    warnings.warn(message, InputWarning, stacklevel=2)


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a mistyped name, which offers the nearest right one."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} The choices are: {', '.join(choices)}.")


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """`value` as an int, provided that it is a whole number in the range."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)  # such as 1e3; a larger float may have been rounded
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if least <= number and (most is None or number <= most):
            return number
    wanted = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
    raise InputError(f"{name} must be a whole number {wanted}, not {value!r}.")


def fraction(name: str, value: object) -> float:
    if isinstance(value, Real) and 0 < float(value) < 1:
        return float(value)
    raise InputError(f"{name} must lie between 0 and 1, not {value!r}. Write 2% as 0.02.")


def read_fields(kind: type, given: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Check what is given for those fields of a class that are `Annotated[type, *readers]`.

    A reader takes the key, as the user wrote it, and the value, which it hands on checked.
    """
    hints, fields = kind.__annotations__, {}
    for name, value in given.items():
        for read in getattr(hints.get(name), "__metadata__", ()):
            fields[name] = value = read(prefix + name, value)
    return fields


def seed_or_fresh(name: str, seed: Seed | None) -> int:
    """The caller's seed, checked. One that we draw fits a signed 64-bit column."""
    if seed is None:
        return secrets.randbits(63)
    if hasattr(seed, "integers"):  # a NumPy Generator, which moves on
        return int(seed.integers(2**63))
    if hasattr(seed, "generate_state"):  # a NumPy SeedSequence
        return int(seed.generate_state(1, "uint64")[0]) >> 1
    return whole_number(name, seed, 0)
