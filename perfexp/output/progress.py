"""Progress on standard error: a bar in a terminal or a notebook; in a log, an occasional line."""

import html
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from functools import cache
from multiprocessing import parent_process
from typing import Any, Protocol


class Show(Protocol):
    def __call__(self, done: float, total: float, outlook: str | None = None, /) -> None:
        """`outlook` takes the place of the bar's own estimate of the time left."""


_SECONDS_BETWEEN_LOG_LINES = 10
_SECONDS_BETWEEN_FRAMES = 0.25


@contextmanager
def progress_bar(description: str, enabled: bool = True) -> Iterator[Show]:
    """Yield `show(done, total)`."""
    if not enabled:
        yield lambda *_: None
        return
    from rich import progress
    from rich.console import Console

    notebook = _notebook_display()
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[outlook]}", markup=False),
        console=Console(stderr=True, force_jupyter=False),
        transient=True,
        redirect_stdout=False,
        disable=bool(notebook) or not sys.stderr.isatty(),
    )
    task, last_shown = bar.add_task(description, total=None, outlook=""), time.monotonic()
    pause = _SECONDS_BETWEEN_FRAMES if notebook else _SECONDS_BETWEEN_LOG_LINES

    def show(done: float, total: float, outlook: str | None = None) -> None:
        nonlocal last_shown
        if outlook is None:
            seconds = bar.tasks[0].time_remaining
            outlook = "" if seconds is None else f"{timedelta(seconds=seconds)} left"
        bar.update(task, completed=done, total=total, outlook=outlook)
        if bar.disable and time.monotonic() - last_shown > pause:
            last_shown = time.monotonic()
            percent = bar.tasks[0].percentage
            line = f"{description}: {percent:.0f}%{outlook and ', '}{outlook}"
            if notebook:
                meter = f'<progress max="100" value="{percent:.1f}"></progress> {html.escape(line)}'
                notebook.update({"text/html": meter, "text/plain": line}, raw=True)
            else:
                print(line, file=sys.stderr)

    if not bar.disable:
        with bar:
            yield show
        return
    try:
        yield show
    finally:
        if notebook:
            notebook.update({"text/plain": ""}, raw=True)


@contextmanager
def late_progress_bar(description: str) -> Iterator[Show]:
    """For work that is usually quick: the bar appears after a second, and never in a worker."""
    began = time.monotonic()
    with ExitStack() as stack:
        bar = cache(lambda: stack.enter_context(progress_bar(description, not parent_process())))
        yield lambda *state: bar()(*state) if time.monotonic() - began > 1 else None


def _notebook_display() -> Any:
    """In Jupyter, an output that can be redrawn. rich's own bar would need ipywidgets."""
    ipython = sys.modules.get("IPython")
    if not (ipython and hasattr(ipython.get_ipython(), "kernel")):
        return None
    from IPython.display import display

    return display({"text/plain": ""}, raw=True, display_id=True)
