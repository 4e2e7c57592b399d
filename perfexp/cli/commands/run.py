"""`perfexp run`"""

import argparse
import shlex
from typing import TYPE_CHECKING

from perfexp.errors import InputError
from perfexp.output.wording import method_label

if TYPE_CHECKING:
    from perfexp.harness.config.compose import Config
    from perfexp.harness.config.plan import Point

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
    conf = arguments.config_dir, arguments.config_name
    config = load_config(arguments.overrides, *conf, import_code=arguments.import_code)
    if arguments.cfg or arguments.dry_run:
        points = plan(config)
        print(yaml.safe_dump(config.resolved, sort_keys=False, allow_unicode=True))
        if arguments.dry_run:
            _print_plan(config, points)
        return 0
    try:
        sweep = run_sweep(config)
    except KeyboardInterrupt:
        raise KeyboardInterrupt(
            f"The finished runs are kept in {config.out}. "
            f"To go on, run the same command again:\n  {shlex.join(config.command)}"
        ) from None
    from perfexp.cli.sweep_tables import print_summary  # slow, so after the workers' start

    is_sound = print_summary(sweep._contents, sweep.asked)
    if config.write_report:
        print(f"The report is {config.out / 'report' / 'index.html'}")
    return 0 if is_sound else 1


def _print_plan(config: "Config", points: list["Point"]) -> None:
    from perfexp.cli.terminal import print_table
    from perfexp.harness.config.grid import is_exact

    if config.cluster.kind not in ("local", "remote"):
        from perfexp.harness.cluster.job_scripts import example_job

        print(example_job(config.cluster, config.out))
    rows = []
    for point in points[:_MOST_PLANNED_ROWS]:
        graph = f"{point.graph.label} {point.palettes}".rstrip(), point.graph.replicate
        method = method_label(point.method, is_exact(point.method))
        method += "".join(f" {key}={value}" for key, value in point.options)
        k = point.k or f"above {point.k_ratio}·Δ"
        sweeps = "own" if point.sweeps is None else f"{point.sweeps:g}"
        rows.append([*graph, k, method, sweeps, point.seed, f"{point.runs:,}"])
    print_table(["graph", "replicate", "k", "method", "sweeps", "seed", "runs"], rows)
    if len(points) > _MOST_PLANNED_ROWS:
        print("...")
    print(f"\nPlanned cells: {len(points):,}. Runs: {sum(point.runs for point in points):,}.")
