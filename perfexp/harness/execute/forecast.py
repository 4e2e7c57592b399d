"""How much of a sweep's work is done, when cells differ in cost by many orders of magnitude."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import timedelta
from statistics import fmean

from perfexp.harness.cells import Cell
from perfexp.harness.storage.contents import Contents

_SIZE_OF_A_RUN = 100  # what a run costs on the empty graph, in vertices and arcs
_MOST_SECONDS = 10**12  # within what a timedelta holds


class Forecast:
    """For the `asked` cells of a directory, and those that come to it later.

    A cell that has runs goes by their time; the others by their size, at their method's rate.
    A cell whose graph is not built yet is taken to be of the mean size of those that are.
    """

    def __init__(self, contents: Contents, asked: Iterable[Cell]):
        self._contents = contents
        self._not_asked = contents.cells.keys() - {cell.cell for cell in asked}
        held = ((key, contents.held(cell)) for key, cell in contents.cells.items())
        self._timings = {key: (h.spans.count, h.task_seconds) for key, h in held if h.batches}
        self._new_seconds = 0.0

    def record(self, cell: Cell, runs: int, seconds: float) -> None:
        done, spent = self._timings.get(cell.cell, (0, 0.0))
        self._timings[cell.cell] = done + runs, spent + seconds
        self._new_seconds += seconds
        self._not_asked.discard(cell.cell)

    def share_done(self) -> float:
        """Of what was left at first."""
        done = self._new_seconds
        return done and done / (done + (self.seconds_left() or 0))

    def seconds_left(self) -> float | None:
        """Of drawing, on one worker; None until a run has been timed."""
        cells = [cell for key, cell in self._contents.cells.items() if key not in self._not_asked]
        mean_size = fmean([_size(cell) for cell in cells if cell.n is not None] or [0])
        size_done: dict[str, float] = defaultdict(float)  # by method, like the next two
        seconds: dict[str, float] = defaultdict(float)
        size_untimed: dict[str, float] = defaultdict(float)
        left = 0.0
        for cell in cells:
            done, spent = self._timings.get(cell.cell, (0, 0.0))
            missing = 0 if cell.stopped else max(cell.runs_wanted - done, 0)
            size = mean_size if cell.n is None else _size(cell)
            if done:
                size_done[cell.method] += done * size
                seconds[cell.method] += spent
                left += missing * spent / done
            else:
                size_untimed[cell.method] += missing * size
        if not size_done:
            return None
        overall = sum(seconds.values()) / sum(size_done.values())
        rates = {method: seconds[method] / size for method, size in size_done.items()}
        return left + sum(size * rates.get(name, overall) for name, size in size_untimed.items())


class Pace:
    """The time left by the clock, which includes set-up, waiting and all else beside the runs."""

    def __init__(self) -> None:
        self._spent = 0.0  # in seconds of one worker
        self._asked_at: float | None = None
        self._first: tuple[float, float] | None = None  # spent and done, at the first progress

    def seconds_left(self, now: float, share_done: float, workers: int) -> float | None:
        """Call this often."""
        self._spent += workers * (0 if self._asked_at is None else now - self._asked_at)
        self._asked_at = now
        if not share_done or not workers:
            return None
        spent_first, done_first = self._first = self._first or (self._spent, share_done)
        if share_done < 2 * done_first:  # too early to leave out the time of starting up
            spent_first = done_first = 0
        return (self._spent - spent_first) / (share_done - done_first) * (1 - share_done) / workers


def duration(seconds: float) -> timedelta:
    return timedelta(seconds=round(min(seconds, _MOST_SECONDS)))


def _size(cell: Cell) -> int:
    return _SIZE_OF_A_RUN + (cell.n or 0) + 2 * (cell.m or 0)
