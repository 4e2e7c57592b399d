"""`perfexp.run_sweep`: from a config to a directory of runs, tests and a report."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec
from typing import TYPE_CHECKING

from perfexp.errors import InputWarning
from perfexp.harness.cluster.forking import fork_server
from perfexp.harness.config.compose import Config, Study, config_of
from perfexp.harness.config.plan import Point, plan_points
from perfexp.output.wording import counted

if TYPE_CHECKING:
    from distributed import Client

    from perfexp.harness.load import Sweep


def run_sweep(
    config: Study | Config,
    out: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
) -> "Sweep":
    """Run a sweep, or go on with one, as `perfexp run` does. Returns what `perfexp.load` does.

    A cell that fails raises nothing: it gives a warning, and `cells` has its status and reason.

    Args:
        config: A mapping with the keys of a study, or a study's name or path. In a mapping, `graph`
            may be a graph, `fixed` and `allowed` may be mappings, and `graph`, `method` and
            `observe` may be your own functions. A list of values is swept.
        out: The directory, in place of the config's `out`.
        client: Your own `dask.distributed.Client`, in place of the config's `cluster`. It is left
            running.

    >>> import perfexp, tempfile
    >>> config = {"graph": perfexp.lattice("square", 4), "k": [11, 13], "runs": 50}
    >>> config |= {"observe": "free_colors", "write_report": False, "cluster.workers": 1}
    >>> with tempfile.TemporaryDirectory() as out:
    ...     perfexp.run_sweep(config, out).observables["samples"].tolist()
    [50, 50]
    """
    checked = config if isinstance(config, Config) else config_of(config, out)
    points = plan(checked)
    is_local = client is None and checked.cluster.kind == "local"
    with _main_not_rerun(), fork_server(wanted=is_local):
        from perfexp.harness.sweep import fill_directory  # slow, so after the fork server's start

        sweep = fill_directory(checked, points, client)
    if checked is not config:  # the command line prints every cell
        _warn_of_failures(sweep)
    if checked.write_report:
        from perfexp.report.build import write_report

        write_report(checked.out)
    return sweep


def plan(config: Config) -> list[Point]:
    """The points of the grid. A mistake in the `report` section is found now, not at the end."""
    if config.stored:
        return config.stored.points
    if config.write_report and config.resolved["report"] is not None:
        from perfexp.report.spec import read_spec

        read_spec(config.resolved["report"], None if config.observe else ())
    return plan_points(config.grids, config.additions, config.observe)


def _warn_of_failures(sweep: "Sweep") -> None:
    cells = sweep.cells
    reasons = cells.reason[cells.cell.isin(sweep.asked) & (cells.status == "failed")].tolist()
    if reasons:
        message = f"{counted(len(reasons), 'cell')} failed. The first: {reasons[0]}"
        warnings.warn(message, InputWarning, stacklevel=3)


@contextmanager
def _main_not_rerun() -> Iterator[None]:
    """A new worker would import the user's script, and so start the sweep again.

    multiprocessing spares a module that is named `__main__`. Workers need nothing from it, since a
    user's functions travel whole.
    """
    main = sys.modules["__main__"]
    before, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = before
