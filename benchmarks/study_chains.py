"""Is a chain's autocorrelation time right, and does a chain with the right law pass?"""

from collections import Counter

import networkx as nx
import numpy as np
from scipy.sparse.linalg import aslinearoperator, cg, eigsh

from benchmarks.study_distance import every_coloring, glauber_matrix
from benchmarks.study_output import publish
from perfexp import check_samples, lattice
from perfexp.graphs.convert import as_graph

METHOD = """
Each chain is run {repeats} times from an exact sample, and judged by `check_samples(chain=True)`
with exact samples as `against`, at alpha = {alpha}. A lazy chain draws a fresh exact sample with
chance p, so every statistic has the time 2/p − 1. For Glauber, a row is one sweep, and the
transition matrix gives the time of a vertex's color, which is among those measured, and the slowest
of any statistic at all. The estimate is the largest of about 13, which errs on the safe side. The
chain on the 5 × 5 torus is the control: it has a finite time within its own colorings, and never
reaches the others.
"""
REPEATS, ALPHA = 40, 0.05


def glauber_draw(rows, size, rng):
    """All the repeats at once, from the transition matrix."""
    matrix = glauber_matrix(rows).tocsr()
    ladder = matrix.data.cumsum()  # row i's steps lie between i and i + 1
    states, path = rng.integers(len(rows), size=REPEATS), []
    for _ in range(size):
        for chance in rng.random((rows.shape[1], REPEATS)).clip(1e-6, 1 - 1e-6):
            states = matrix.indices[ladder.searchsorted(states + chance)]
        path.append(states)
    return rows[np.array(path).T]


def glauber_times(rows):
    """τ = 2·⟨f, (1 − P)⁻¹ f⟩/⟨f, f⟩ − 1, for the sweep P and each vertex's centered color f."""
    step, n = glauber_matrix(rows), rows.shape[1]
    second = eigsh(step, 2, which="LA", return_eigenvectors=False).min() ** n
    if second > 1 - 1e-9:
        return np.inf, np.inf
    lag = aslinearoperator(step) ** 0 - aslinearoperator(step) ** n
    centered = (rows - rows.mean(axis=0)).T
    times = [2 * f @ cg(lag, f)[0] / (f @ f) - 1 for f in centered]
    return max(times), (1 + second) / (1 - second)


def table():
    rng, petersen = np.random.default_rng(0), as_graph(nx.petersen_graph())
    cases = [
        *(
            ("Petersen", petersen, 4, p, size)
            for p, size in [(1, 2000), (0.1, 1000), (0.1, 20_000)]
        ),
        ("Petersen", petersen, 4, 0.01, 100_000),
        ("3 × 3 grid", lattice("square", 3), 4, None, 5000),
        ("3 × 3 grid", lattice("square", 3), 3, None, 20_000),
        ("5 × 5 torus", lattice("square", 5, periodic=True), 3, None, 40_000),
    ]
    for name, graph, k, chance, size in cases:
        rows = every_coloring(graph, k)
        if chance:
            fresh = np.cumsum(rng.random((REPEATS, size)) < chance, axis=1)
            chains = (rng.choice(rows, size + 1)[each] for each in fresh)
            times = 2 / chance - 1, 2 / chance - 1
        else:
            chains, times = glauber_draw(rows, size, rng), glauber_times(rows)
        checks = [
            check_samples(graph, k, each, chain=True, against=rng.choice(rows, 2000), alpha=ALPHA)
            for each in chains
        ]
        low, middle, high = np.quantile([c.autocorrelation_time for c in checks], [0.1, 0.5, 0.9])
        verdicts = Counter(check.verdict for check in checks)
        yield (
            f"{name}, k = {k}",
            f"lazy, p = {chance}" if chance else "glauber",
            f"{size:,}",
            *(f"{time:.1f}".replace("inf", "∞") for time in times),
            f"{middle:.1f} ({low:.1f}–{high:.1f})",
            *(str(verdicts[each]) for each in ("pass", "fail", "too few samples")),
        )


def main():
    header = "Graph", "Chain", "Rows", "True time", "Slowest possible", "Median (10%–90%)"
    header += "Pass", "Fail", "Too short"
    method = METHOD.format(repeats=REPEATS, alpha=ALPHA)
    publish("chains", "Autocorrelation times and verdicts", method, header, table(), labels=2)


if __name__ == "__main__":
    main()
