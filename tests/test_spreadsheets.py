import pytest

from perfexp.output.spreadsheets import csv_line


@pytest.mark.parametrize(
    ("cells", "line"),
    [
        (["=A1", "+b", "-c", "@d", " =e"], "'=A1,'+b,'-c,'@d,' =e"),
        ([-3, "-0.25", "-1e-05", "-1+2"], "-3,-0.25,-1e-05,'-1+2"),
        (["=1+1", "'=1+1", "'a"], "'=1+1,''=1+1,'a"),
        (["a;=b", 1], '"a;=b","1"'),
        (["007", "a,b", "x=y"], '007,"a,b",x=y'),
    ],
)
def test_formulas_become_text_and_numbers_stay_numbers(cells, line):
    assert csv_line(cells) == line + "\n"
