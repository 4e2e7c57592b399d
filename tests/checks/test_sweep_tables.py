import pytest

from perfexp.cli.sweep_tables import print_failures

CELL = {"graph": "cycle", "k": 5, "method": "auto", "palettes": "", "options": "{}", "sweeps": 2.0}
CELL |= {"replicate": 0, "seed": 0}


@pytest.mark.parametrize(
    ("test", "exact", "heading"),
    [
        ("whole", True, "NOT UNIFORM"),
        ("independence", True, "NOT INDEPENDENT"),
        ("geometric", True, "BLOCK COUNTS NOT GEOMETRIC"),
        ("coalescence", True, "GUARANTEE NOT MET"),
        ("whole", False, "an inexact method, not uniform"),
    ],
)
def test_a_failure_is_headed_by_what_it_refutes(capsys, test, exact, heading):
    print_failures(
        {"c": CELL | {"exact": exact}},
        [{"cell": "c", "test": test, "exact": exact, "p_value": 1e-9}],
    )
    assert capsys.readouterr().out.startswith(
        f"{heading}: cycle, k=5, auto sweeps=2: {test}, p = 1e-09."
    )
