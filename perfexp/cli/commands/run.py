"""`perfexp run`"""

import argparse
import shlex
import sys
from typing import TYPE_CHECKING, Any

from perfexp.errors import InputError
from perfexp.output.wording import method_label

if TYPE_CHECKING:
    from perfexp.harness.config.compose import Config
    from perfexp.harness.config.plan import Point
    from perfexp.harness.load import Sweep

EXAMPLE = (
    "perfexp run graph=random_regular graph.n=1000 graph.delta=12,30 k_ratio=2.85,3 "
    "method=jss,bc20 runs=200 out=sweep"
)

_MOST_PLANNED_ROWS = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "overrides",
        nargs="*",
        metavar="KEY=VALUE",
        help="Hydra overrides, such as experiment=NAME or method=jss,auto (see --dry-run)",
    )
    parser.add_argument(
        "--dry-run",
        action="store_true",
        help="print the config, any job script and the planned cells, and stop",
    )
    parser.add_argument(
        "--import-code",
        action="store_true",
        help="to go on with a directory, import the functions that it names; only if you trust it",
    )
    parser.add_argument(
        "-c",
        "--cfg",
        choices=["job", "all", "hydra"],
        metavar="job",
        help="print the config, and stop",
    )
    parser.add_argument(
        "-cd",
        "--config-dir",
        "-cp",
        "--config-path",
        metavar="DIR",
        help="a conf/ of your own, with config.yaml and the folders graph, cluster and experiment",
    )
    parser.add_argument(
        "-cn", "--config-name", metavar="NAME", help="the file there to use in place of config.yaml"
    )
    # Hydra's users type these, but every command here may be a sweep, and is resolved.
    parser.add_argument(
        "-m", "--multirun", "--resolve", action="store_true", help=argparse.SUPPRESS
    )


def run(arguments: argparse.Namespace) -> int:
    import yaml

    from perfexp.harness.config.compose import load_config
    from perfexp.studies.running import plan, run_sweep

    if arguments.cfg == "hydra":
        raise InputError("perfexp reads none of Hydra's own settings. `--cfg job` prints ours.")
    config = load_config(
        arguments.overrides,
        arguments.config_dir,
        arguments.config_name,
        import_code=arguments.import_code,
    )
    if arguments.cfg or arguments.dry_run:
        points = plan(config)
        print(yaml.safe_dump(config.resolved, sort_keys=False, allow_unicode=True))
        if arguments.dry_run:
            _print_job(config)
            _print_plan(points)
        return 0
    try:
        sweep = run_sweep(config)
    except KeyboardInterrupt:
        print(
            f"perfexp: Interrupted. The finished runs are kept in {config.out}. "
            f"To go on, run the same command again:\n  {shlex.join(config.command)}",
            file=sys.stderr,
        )
        return 130
    status = _summarize(sweep)
    if config.write_report:
        print(f"The report is {config.out / 'report' / 'index.html'}")
    return status


def _print_job(config: "Config") -> None:
    if config.cluster.kind not in ("local", "remote"):
        from perfexp.harness.cluster.job_scripts import example_job

        print(example_job(config.cluster, config.out))


def _print_plan(points: list["Point"]) -> None:
    from perfexp.cli.terminal import print_table
    from perfexp.harness.config.grid import is_exact

    rows = (
        [
            f"{point.graph.label} {point.palettes}".rstrip(),
            point.graph.replicate,
            point.k or f"above {point.k_ratio}·Δ",
            method_label(point.method, is_exact(point.method))
            + "".join(f" {key}={value}" for key, value in point.options),
            "own" if point.sweeps is None else f"{point.sweeps:g}",
            point.seed,
            f"{point.runs:,}",
        ]
        for point in points[:_MOST_PLANNED_ROWS]
    )
    print_table(["graph", "replicate", "k", "method", "sweeps", "seed", "runs"], rows)
    if len(points) > _MOST_PLANNED_ROWS:
        print("...")
    print(f"\nPlanned cells: {len(points):,}. Runs: {sum(point.runs for point in points):,}.")


def _summarize(sweep: "Sweep") -> int:
    import pyarrow.compute as pc

    from perfexp.cli.sweep_tables import (
        MOST_ROWS,
        count_statuses,
        print_cells,
        print_failures,
        print_reasons,
    )
    from perfexp.harness.load import asked_tables

    rows, checks, means = asked_tables(sweep)
    cells = {cell["cell"]: cell for cell in rows}
    shown = pc.field("cell").isin(list(cells)[:MOST_ROWS])
    failures = checks.filter(pc.field("verdict") == "fail").to_pylist()
    failed = [check for check in failures if check["cell"] in cells]
    print_cells(rows, checks.filter(shown).to_pylist())
    print()
    _print_measured(cells, means.filter(shown).to_pylist())
    print_reasons(rows)
    print_failures(cells, failed)
    print(f"{count_statuses(rows)} The results are in {sweep.directory}")
    a_cell_failed = any(cell["status"] == "failed" for cell in rows)
    return int(a_cell_failed or any(check["exact"] for check in failed))


def _print_measured(cells: dict[str, dict[str, Any]], means: list[dict[str, Any]]) -> None:
    from perfexp.cli.sweep_tables import MOST_ROWS, name_of, print_notes
    from perfexp.cli.terminal import print_table

    def row(cell: dict[str, Any], what: str, value: float, *ends: float | None) -> list[str]:
        interval = "-" if None in ends else " to ".join(f"{end:.6g}" for end in ends)
        return [name_of(cell), what, f"{value:.6g}", interval]

    order = {key: place for place, key in enumerate(cells)}
    rows = [
        row(cells[mean["cell"]], mean["observable"], mean["mean"], mean["low"], mean["high"])
        for mean in sorted(means, key=lambda mean: order[mean["cell"]])
    ]
    for cell in cells.values():
        if cell["count_exact"] and len(cell["count_exact"]) < 30:
            rows.append([name_of(cell), "count", cell["count_exact"], "exact"])
        elif cell["log_count"] is not None:
            ends = cell["log_count_low"], cell["log_count_high"]
            rows.append(row(cell, "log_count", cell["log_count"], *ends))
            if kind := cell["count_kind"]:
                rows[-1][-1] = kind if kind == "exact" else f"{rows[-1][-1]} ({kind})"
    if rows:
        print_table(["cell", "quantity", "estimate", "95% interval"], rows[:MOST_ROWS])
        more = "... and more, which are in observables.parquet and cells.parquet.\n"
        print(more if rows[MOST_ROWS:] else "")
    uncounted = (cell for cell in cells.values() if cell["count_reason"])
    print_notes(f"not counted: {name_of(cell)}: {cell['count_reason']}" for cell in uncounted)
