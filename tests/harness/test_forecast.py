from pathlib import Path

import pytest

from perfexp.harness.cells import Cell
from perfexp.harness.execute.forecast import Forecast, Pace
from perfexp.harness.storage.contents import Contents


def cell(name, method, n):
    return Cell(
        name, "g", "f", "{}", 0, method, True, None, 0, stream_version=1, runs_wanted=100, n=n, m=0
    )


def forecast_of(directory, asked, others=()):
    contents = Contents(directory, {})
    contents.cells.update({each.cell: each for each in (*asked, *others)})
    return Forecast(contents, asked), contents.cells


def test_time_left_goes_by_measured_cells_then_by_size_and_method(tmp_path: Path):
    small, large, slow = cell("a", "auto", 900), cell("b", "auto", 9900), cell("c", "jss", 900)
    forecast, _ = forecast_of(tmp_path, [small, large, slow], [cell("d", "auto", 900)])
    assert (forecast.seconds_left(), forecast.share_done()) == (None, 0)
    forecast.record(small, 50, 1.0)
    assert forecast.seconds_left() == pytest.approx(1 + 20 + 2)
    forecast.record(slow, 10, 5.0)
    assert forecast.seconds_left() == pytest.approx(1 + 20 + 45)
    large.fail("no matter why")
    forecast.record(small, 50, 1.0)
    assert forecast.seconds_left() == pytest.approx(45)
    assert forecast.share_done() == pytest.approx(7 / 52)


def test_a_graph_that_is_not_built_counts_as_one_of_mean_size(tmp_path: Path):
    small, large, unbuilt = cell("a", "auto", 900), cell("b", "auto", 2900), cell("c", "auto", None)
    forecast, cells = forecast_of(tmp_path, [small, large, unbuilt])
    forecast.record(small, 100, 1.0)
    assert forecast.seconds_left() == pytest.approx(3 + 2)
    del cells["c"]
    cells["built"] = cell("built", "auto", 9900)
    assert forecast.seconds_left() == pytest.approx(3 + 10)


def test_the_pace_leaves_out_the_queue_and_the_start_and_follows_the_workers():
    pace = Pace()
    assert pace.seconds_left(0, 0, workers=0) is None
    assert pace.seconds_left(3600, 0, workers=0) is None
    pace.seconds_left(3660, 0.01, workers=2)
    assert pace.seconds_left(3670, 0.11, workers=2) == pytest.approx(89)
    assert pace.seconds_left(3670, 0.11, workers=4) == pytest.approx(44.5)
