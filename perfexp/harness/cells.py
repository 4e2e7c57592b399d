"""Cells, which are named by their content, and the grid points that lead to them.

A cell begins as a placeholder, while its graph or its k is unknown. The real cell that replaces
it gets a `Setup` when a worker has made its sampler, and then runs. A refusal skips it and an error
fails it, until a later command reopens it.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from enum import StrEnum
from typing import Any, NamedTuple

from perfexp.graphs.graph import Graph
from perfexp.harness.spans import Spans
from perfexp.harness.storage.schemas import FORMAT_VERSION
from perfexp.harness.user_code import is_users
from perfexp.output.wording import options_in_words
from perfexp.sampling.palettes import Palettes
from perfexp.sampling.problem import Problem

NO_OPTIONS = "{}"  # options are stored as JSON, with sorted keys


class Stop(StrEnum):
    SKIPPED = "skipped"
    FAILED = "failed"


class Setup(NamedTuple):
    """What making a cell's sampler found out."""

    method_used: str | None
    guaranteed: bool = False
    block_sweeps: float | None = None
    updates_per_block: int | None = None
    setup_seconds: float | None = None
    compile_seconds: float | None = None
    geometric_blocks: bool = False  # its blocks are independent tries at one success


class CountOutcome(NamedTuple):
    """The number of a cell's colorings, or the reason that there is none."""

    count_error: float | None = None  # as asked; None if the count should be tried again
    log_count: float | None = None
    log_count_low: float | None = None
    log_count_high: float | None = None
    count_exact: str | None = None
    count_reason: str | None = None
    count_kind: str | None = None  # as `Count.kind`; None for an estimate of format 2

    def serves(self, error: float) -> bool:
        """An estimate of format 2 could miss at hubs, so it is made again."""
        is_final = self.count_kind or self.count_reason
        return self.count_kind == "exact" or bool(is_final and (self.count_error or 1) <= error)

    def shortfall(self) -> tuple[float, ...]:
        """Of two outcomes, the one with less is the better."""
        kind = self.count_kind
        return self.log_count is None, kind != "exact", kind is None, self.count_error or 1


@dataclass(slots=True)
class Asked:
    """What a cell has from the point that first led to it. See docs/output.md."""

    cell: str
    graph: str
    family: str
    parameters: str
    replicate: int
    method: str
    exact: bool
    sweeps: float | None
    seed: int
    palettes: str = ""
    options: str = NO_OPTIONS
    graph_id: str | None = None
    names_id: str | None = None  # None for the names in graphs/, which formats 1 and 2 used


@dataclass(slots=True, kw_only=True)
class PointRow(Asked):
    grid: str
    k_asked: str | None
    k_ratio_asked: str | None

    @property
    def key(self) -> tuple[Any, ...]:
        """What was asked for, as against what it came to."""
        asked = self.k_asked, self.k_ratio_asked, self.method, self.sweeps, self.seed
        rare = self.palettes, self.options != NO_OPTIONS and self.options
        return self.grid, self.family, self.parameters, *asked, *filter(None, rare)


@dataclass(slots=True, kw_only=True)
class Cell(Asked):
    """A graph with its palettes, k, a method with its settings, and a seed."""

    stream_version: int
    runs_wanted: int
    observe: str = ""
    format_version: int = FORMAT_VERSION  # of the release that last tried it
    # Unknown in a placeholder:
    n: int | None = None
    m: int | None = None
    delta: int | None = None
    graph_seconds: float | None = None
    k: int | None = None
    palettes_id: str | None = None
    sampler_seed: int | None = None
    # What became of it:
    setup: Setup | None = None
    count: CountOutcome = CountOutcome()  # noqa: RUF009
    stopped: Stop | None = None
    reason: str = ""

    @property
    def is_placeholder(self) -> bool:
        return self.sampler_seed is None

    @property
    def problem_key(self) -> tuple[Any, ...]:
        """Equal for cells that sample the same colorings. A count's seed comes from it."""
        return self.graph_id, self.k, self.palettes_id

    def problem(self, graph: Graph, palettes: Palettes | None) -> Problem:
        assert self.k is not None
        return Problem(graph, self.k, palettes)

    @property
    def observables(self) -> list[str]:
        return self.observe.split(",") if self.observe else []

    @property
    def functions(self) -> list[str]:
        """The user's own, among its method and observables."""
        return list(filter(is_users, [self.method, *self.observables]))

    def skip(self, reason: str) -> None:
        self.stopped, self.reason = Stop.SKIPPED, reason

    def fail(self, reason: str) -> None:
        self.stopped, self.reason = Stop.FAILED, reason

    def reopen(self) -> None:
        """Try again, unless the same refusal is certain. Earlier releases reached less far."""
        may_differ = is_users(self.method) or self.format_version < FORMAT_VERSION
        if self.format_version < FORMAT_VERSION and self.count.count_reason:
            self.count = CountOutcome()
        if self.stopped != Stop.SKIPPED or may_differ:
            self.stopped, self.reason, self.format_version = None, "", FORMAT_VERSION

    def describe(self) -> str:
        palettes = f", {self.palettes}" if self.palettes else ""
        method = " ".join([self.method, *options_in_words(self.options)])
        about = f"{self.graph}{palettes}, k={self.k}, {method}, seed={self.seed}"
        return f"cell {self.cell} ({about})"

    def as_dict(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in _PLAIN_FIELDS}
        return own | (self.setup or Setup(None))._asdict() | self.count._asdict()

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> "Cell":
        """From a row of cells.parquet or from `as_dict`, in any format so far."""
        if "format_version" not in row:
            row = {**row, "format_version": 1, "method_used": _method_used_in_format_1(row)}
        if "geometric_blocks" not in row:
            has_blocks = row["method"] not in ("glauber", "flip", "greedy")
            row = {**row, "geometric_blocks": has_blocks and row["updates_per_block"] is not None}
        cell = cls(**{name: row[name] for name in _PLAIN_FIELDS if name in row})
        if row["method_used"] or row["compile_seconds"] is not None:
            cell.setup = Setup._make(row[name] for name in Setup._fields)
        cell.count = CountOutcome._make(map(row.get, CountOutcome._fields))
        if "count_kind" not in row and cell.count.count_exact:
            cell.count = cell.count._replace(count_kind="exact")
        if row.get("status") in tuple(Stop):
            cell.stopped, cell.reason = Stop(row["status"]), row["reason"]
        return cell


_OUTCOME = "setup", "count", "stopped", "reason"
_PLAIN_FIELDS = [each.name for each in fields(Cell) if each.name not in _OUTCOME]


def _method_used_in_format_1(row: Mapping[str, Any]) -> str | None:
    """There `auto` was guaranteed just where it was `jss`, unless sweeps was set."""
    if row["updates_per_block"] is None:
        return None
    if row["method"] != "auto":
        return str(row["method"])
    return "jss" if row["guaranteed"] else "adaptive" if row["sweeps"] is None else None


@dataclass(slots=True)
class Held:
    """The runs of a cell that are on disk."""

    spans: Spans = field(default_factory=Spans)
    batches: int = 0
    blocks: int = 0
    seconds: float = 0.0
    task_seconds: float = 0.0
    first_run: tuple[str, int] | None = None  # a shard, and a row of its file in runs/


def identify(*content: object) -> tuple[str, int]:
    """A name and a 63-bit seed for this content. Stored sweeps rely on them: never change them."""
    digest = hashlib.sha256(json.dumps(content).encode()).digest()
    return digest[:8].hex(), int.from_bytes(digest[8:16], "big") >> 1
