"""From a setting to the values that it sweeps.

A setting is text in Hydra's syntax, or a value that has its type already, or a list of these.
"""

import math
import re
from collections.abc import Callable, Collection
from typing import Annotated, Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, IntervalSweep, QuotedString, RangeSweep
from hydra.errors import HydraException

from perfexp.errors import InputError, whole_number

MAX_CELLS = 1_000_000

Layer = dict[str, Any]  # by dotted key

_PARSER = OverridesParser.create()
_NULLS = {"", "~", "null", "none"}
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Verbatim(str):
    """Text that is one value, whatever commas, brackets or dollars it holds."""


def is_null(setting: Any) -> bool:
    return setting is None or (type(setting) is str and setting.strip().lower() in _NULLS)


def unquote(text: str) -> str:
    quoted = re.fullmatch(r"""(['"])((?:(?!\1).)*)\1""", text.strip())
    return quoted[2] if quoted else text


def single_text(key: str, setting: Any) -> str | None:
    if isinstance(setting, list):
        raise InputError(f"{key} takes one value, not a list.")
    if is_null(setting):
        return None
    return unquote(setting) if type(setting) is str else str(setting)


def single_value(key: str, setting: Any) -> Any:
    if len(values := sweep(key, setting)) != 1:
        raise InputError(f"{key} takes one value: only the keys of the grid can be swept.")
    return values[0]


def truth(key: str, value: object) -> bool:
    if (word := str(value).strip().lower()) not in _TRUTHS:
        raise InputError(f"{key} must be true or false, not {value!r}.")
    return _TRUTHS[word]


Flag = Annotated[bool, truth]


def number_up_to(most: int, *, may_be_null: bool = True) -> Callable[[str, Any], int | None]:
    """The reader of a key that takes a whole number from 1 on."""
    return lambda key, x: (
        None if may_be_null and is_null(x) else whole_number(key, single_value(key, x), 1, most)
    )


def sweep(key: str, setting: Any, names: Collection[str] = ()) -> list[Any]:
    """The values of a setting. `names` are those from which `glob(...)` chooses."""
    if isinstance(setting, list):
        values: list[Any] = []
        for item in setting:
            values += sweep(key, item, names)
            check_grid_size(len(values))
    elif is_null(setting) or type(setting) is not str:
        return [None if is_null(setting) else _plain(key, setting)]
    elif re.fullmatch(r"[0-9]{1,30}", setting):
        return [int(setting)]
    else:
        values = _parse(key, setting, names)
    if not values:
        raise InputError(f"{key}={setting} sweeps no value.")
    return values


def check_grid_size(cells: float) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"The grid has more than {MAX_CELLS:,} cells, which is the limit. "
            "Split it over several directories."
        )


def _parse(key: str, text: str, names: Collection[str]) -> list[Any]:
    try:
        override = _PARSER.parse_override(f"key={text.strip()}")
    except (HydraException, RecursionError, ValueError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(
            f"Cannot read {key}={text} ({cause}). Write one value, a list such as 1,2,3, "
            "or range(start,stop,step)."
        ) from None
    value = override.value()
    if isinstance(value, IntervalSweep):
        raise InputError(f"{key}={text} has no step. Write range(start,stop,step).")
    if isinstance(value, RangeSweep):
        return _range(key, value)
    items = value if isinstance(value, list) else [value]
    if override.is_sweep_override() and not isinstance(value, Glob):
        items = list(override.sweep_iterator())
    chosen = (item.filter(list(names)) if isinstance(item, Glob) else [item] for item in items)
    return [_plain(key, item) for some in chosen for item in some]


def _range(key: str, span: RangeSweep) -> list[Any]:
    assert span.start is not None and span.stop is not None
    if span.step == 0 or not all(abs(x) < 1e300 for x in (span.start, span.stop, span.step)):
        raise InputError(f"The range of {key} needs finite ends, and a step other than 0.")
    # Rounded, or range(2, 2.6, 0.2) would end with 2.6 and hold 2.4000000000000004.
    count = round((span.stop - span.start) / span.step, 9)
    check_grid_size(count)
    values = (span.start + i * span.step for i in range(math.ceil(max(count, 0))))
    return [_plain(key, float(f"{x:.12g}")) if isinstance(x, float) else x for x in values]


def _plain(key: str, value: Any) -> Any:
    if isinstance(value, list | dict):
        raise InputError(f"{key} takes plain values, not {value}.")
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)  # so that 1e6 counts, and 3.0 is the same cell as 3
    if isinstance(value, Verbatim):
        return str(value)
    return value.text if isinstance(value, QuotedString) else value
