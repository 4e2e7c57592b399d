"""The statistical tests of every cell, from the stored tallies."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from perfexp.checks import distance
from perfexp.checks.registry import RESULTS_VERSION, left_out
from perfexp.checks.statistics import Values
from perfexp.checks.tally import Tally
from perfexp.checks.verdicts import ALPHA, LEFT_OUT, WHY_LEFT_OUT, Result, judge
from perfexp.harness.cells import Cell
from perfexp.harness.storage import parquet, shards
from perfexp.harness.storage.contents import Contents
from perfexp.harness.storage.schemas import CHECKS
from perfexp.harness.user_code import is_users
from perfexp.output.progress import Show

_MOST_OBSERVED = 2**26  # values in memory at once, over all the cells that are compared


def checks_table(contents: Contents, show: Show = lambda *_: None) -> pa.Table:
    """The stored table if today's tests made it of just these runs, or else a new one."""
    with suppress(FileNotFoundError, parquet.DamagedError):
        stored = parquet.read_table(contents.directory / "checks.parquet")
        if (stored.schema.metadata or {}).get(b"basis") == _basis(contents).encode():
            return stored
    results, ruled_out, histograms, rivals = {}, {}, {}, _exact_rivals(contents)
    compared = {*rivals, *rivals.values()}
    for key, tally in _tallies(contents):
        results[key], ruled_out[key] = tally.results(), left_out(tally.design)
        if key in compared and tally.design.has_a_choice:
            histograms[key] = tally.sums.get(distance.SUM)
        show(len(results), len(contents.cells))
    rivals = {key: rival for key, rival in rivals.items() if key in histograms}
    level = ALPHA / max(sum(map(len, results.values())) + len(rivals), 1)
    observed = _observed(contents, compared)
    for pair in rivals.items():
        own, exact = (distance.values_in(histograms[key]) for key in pair)
        if _observe_alike(*(contents.cells[key] for key in pair)):
            own, exact = own | observed[pair[0]], exact | observed[pair[1]]
        results[pair[0]].append(distance.compare(own, exact, level))
    return parquet.table_of(_rows(contents, results, ruled_out), CHECKS)


def write_checks(contents: Contents, show: Show = lambda *_: None) -> None:
    content = parquet.encode(checks_table(contents, show), basis=_basis(contents))
    parquet.write_files({contents.directory / "checks.parquet": content})


def _basis(contents: Contents) -> str:
    done = sorted(key for key, cell in contents.cells.items() if contents.status(cell) == "done")
    words = [f"results-{RESULTS_VERSION}", *contents.shards, *done]
    return hashlib.sha256(" ".join(words).encode()).hexdigest()


def _exact_rivals(contents: Contents) -> dict[str, str]:
    """For each cell that is not known to be exact, the longest exact one of the same problem.

    One whose observables mean the same comes first.
    """
    done = [cell for cell in contents.cells.values() if contents.status(cell) == "done"]
    exact = defaultdict(list)
    for cell in (cell for cell in done if cell.exact):
        exact[cell.problem_key].append(cell)
    return {
        cell.cell: max((_observe_alike(cell, e), e.runs_wanted, e.cell) for e in rivals)[-1]
        for cell in done
        if not cell.exact and (rivals := exact[cell.problem_key])
    }


def _observe_alike(one: Cell, other: Cell) -> bool:
    """A user's observable may be another function where the vertices have other names."""
    return one.names_id == other.names_id or not any(map(is_users, one.observables))


def _observed(contents: Contents, cells: set[str]) -> dict[str, Values]:
    """The observables in the cells' first runs, without those that a cell never had."""
    names, parts = list(contents.observables), defaultdict(list)
    stop = min(_MOST_OBSERVED // max(len(cells) * len(names), 1), distance.MOST_RUNS)
    for piece in contents.scan("runs", ["cell", "run", *names], cells) if names and cells else ():
        for key, rows in piece.filter(pc.field("run") < stop).to_pandas().groupby("cell"):
            parts[key].append(rows[names].to_numpy(np.float64))
    found: dict[str, Values] = defaultdict(dict)
    for key, rows in parts.items():
        columns = zip(names, np.vstack(rows).T, strict=True)
        found[key] = {f"observable {name}": x for name, x in columns if not np.isnan(x).all()}
    return found


def _tallies(contents: Contents) -> Iterator[tuple[str, Tally]]:
    """Each as soon as it is whole. A cell's batches lie close together, so few are open at once."""
    open_tallies: dict[str, Tally] = {}
    seen: Counter[str] = Counter()
    for name in contents.shards:
        for batch in shards.read_batches(contents.directory, name, tables=()):
            key, tally = batch.cell, Tally.from_bytes(batch.tally)
            open_tallies[key] = open_tallies[key] + tally if key in open_tallies else tally
            seen[key] += 1
            if seen[key] == contents.held(contents.cells[key]).batches:
                yield key, open_tallies.pop(key)


def _rows(
    contents: Contents, results: dict[str, list[Result]], ruled_out: dict[str, list[str]]
) -> Iterator[dict[str, Any]]:
    """All tests of the directory are one family, so an exact sweep of any size rarely fails."""
    family = sum(map(len, results.values()))
    for key, cell in contents.cells.items():
        # The runs that finish first are a biased sample, so they get no verdict either way.
        unfinished = {} if contents.status(cell) == "done" else {"verdict": "partial"}
        judged = judge(results.get(key, []), tests_in_family=max(family, 1))
        about = {"cell": key, "method": cell.method, "exact": cell.exact}
        yield from (about | vars(result) | unfinished for result in judged)
        for test in ruled_out.get(key, []):
            yield about | vars(Result(test, 0, verdict=LEFT_OUT, detail=WHY_LEFT_OUT))
