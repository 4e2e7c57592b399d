"""One command on a sweep's directory: lock it, run the tasks that are due, and test the cells."""

from contextlib import ExitStack, suppress

from distributed import Client

from perfexp.errors import InputError
from perfexp.harness.cells import Stop
from perfexp.harness.checks import write_checks
from perfexp.harness.cluster.clusters import check_cluster
from perfexp.harness.cluster.driver import Driver
from perfexp.harness.config.compose import Config
from perfexp.harness.config.plan import Point
from perfexp.harness.execute.counts import Counting
from perfexp.harness.execute.ordering import Work
from perfexp.harness.execute.rechecking import Recheck
from perfexp.harness.execute.resolving import cells_known
from perfexp.harness.interrupts import termination_interrupts
from perfexp.harness.load import Sweep
from perfexp.harness.means import write_means
from perfexp.harness.storage import kept_code, manifest
from perfexp.harness.storage.store import Store, open_store
from perfexp.output.progress import progress_bar
from perfexp.sampling.streams import STREAM_VERSION


def fill_directory(config: Config, points: list[Point], client: Client | None) -> Sweep:
    """Draw the runs that `config.out` lacks, and test every cell."""
    if client is None:
        check_cluster(config.cluster)
    with termination_interrupts(), open_store(config.out) as store:
        store.check_compatible(STREAM_VERSION, config.store_colorings)
        store.set_damage_aside()
        command = config.command, config.resolved, STREAM_VERSION
        store.manifest = manifest.with_command(store.manifest, *command)
        with ExitStack() as cluster:
            driver = Driver(config, store, cluster, client)
            vouched = Recheck(store, config, cells_known(store, points)).run(driver.run)
            work = Work(store, points, config)
            kept_code.keep(store, vouched, config.additions.texts)
            store.flush()
            _do(work, store, config, driver)
        with progress_bar("Testing") as show:
            write_checks(store, show)
        write_means(store)
        cells = work.resolver.cells()
        if all(cell.stopped == Stop.SKIPPED and cell.count.log_count is None for cell in cells):
            reasons = list(dict.fromkeys(cell.reason for cell in cells))
            raise InputError(f"No cell of this grid can run. {' '.join(reasons[:3])}")
        return Sweep(store, asked=[cell.cell for cell in cells])


def _do(work: Work, store: Store, config: Config, driver: Driver) -> None:
    """However it ends, what is finished is kept."""
    try:
        driver.run("Sampling", work.tasks(), work.filler.forecast.share_done)
        if config.count:
            counts = Counting(store, work.resolver.cells(), config.count_error)
            driver.run("Counting", counts.tasks(), counts.share_done)
    except BaseException as error:
        with suppress(OSError):  # on a full disk, the first error says it all
            store.flush()
            if isinstance(error, InputError):
                work.resolver.withdraw()
                store.flush()
        raise
    store.flush()
