import math

import pytest

from perfexp.cli.sweep_tables import _print_measured


@pytest.mark.parametrize(
    ("low", "high", "shown"),
    [
        (367.38712, 367.38852, "367.38712 to 367.38852"),
        (1 / 3, 2 / 3, "0.333333 to 0.666667"),
        (0, 0, "0 to 0"),
        (-math.inf, math.inf, "-inf to inf"),
    ],
)
def test_an_interval_has_the_digits_that_tell_its_ends_apart(capsys, low, high, shown):
    cell = {"graph": "g", "palettes": "", "k": 3, "method": "auto", "options": "{}", "seed": 0}
    cell |= {"replicate": 2, "sweeps": None, "count_exact": None, "count_reason": None}
    mean = {"cell": "a", "observable": "x", "mean": low, "low": low, "high": high}
    _print_measured({"a": cell | {"log_count": None}}, [mean])
    said = capsys.readouterr().out
    assert shown in said and "g, k=3, auto replicate=2" in said
