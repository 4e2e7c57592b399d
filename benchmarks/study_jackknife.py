"""How often do the intervals of the Binder ratio and the correlation length hold the true value?"""

import numpy as np

from benchmarks.study_distance import every_coloring
from benchmarks.study_output import publish
from perfexp.checks.observables import Staggered
from perfexp.graphs.families.lattices import build
from perfexp.harness.means import JACKKNIFE_GROUPS, staggered_estimates
from perfexp.sampling.problem import Problem

METHOD = """
The true values come from a list of every coloring. An entry is the share of {repeats:,} sets of
exact samples whose 95% interval holds the true value. One standard error is 0.005.
"""
REPEATS = 2000
CASES = [("4 × 4 torus", 4, 2, 3), ("16-cycle", 16, 1, 3), ("8-cycle", 8, 1, 5)]
SIZES = 64, 256, 2048


def table():
    rng = np.random.default_rng(0)
    for name, side, dimension, k in CASES:
        graph = build("square", side, dimension, periodic=True)
        rows = every_coloring(graph, k)
        columns = Staggered(Problem(graph, k))(rows, range(len(rows))).values()
        values = np.column_stack([np.ones(len(rows)), *columns])
        for measure, (true, *_) in staggered_estimates(values, side).items():
            shares = []
            for size in SIZES:
                held = 0
                for _ in range(REPEATS):
                    groups = rng.choice(values, (JACKKNIFE_GROUPS, size // JACKKNIFE_GROUPS))
                    _, low, high = staggered_estimates(groups.sum(axis=1), side)[measure]
                    held += low <= true <= high
                shares.append(f"{held / REPEATS:.3f}")
            yield f"{name}, k = {k}", f"`{measure}`", f"{true:.4f}", *shares


def main():
    header = "Graph", "Measure", "True value", *(f"{size:,} samples" for size in SIZES)
    title = "Coverage of the jackknife intervals"
    publish("jackknife", title, METHOD.format(repeats=REPEATS), header, table(), labels=2)


if __name__ == "__main__":
    main()
