"""Does the bound on the distance hold, and how near does it come to the true distance?"""

import networkx as nx
import numpy as np
from scipy import sparse

from benchmarks.study_output import publish
from perfexp import Sampler, lattice
from perfexp.checks.distance import compare
from perfexp.checks.statistics import Statistics
from perfexp.graphs.convert import as_graph
from perfexp.sampling.problem import Problem

METHOD = """
Every coloring is listed, and Glauber's law after so many sweeps is worked out from its transition
matrix. The true distance is then exact. "Up to names" is the true distance once the colors are
renamed at random, which is all that the statistics can see. Each row draws {samples:,} samples of
each law {repeats} times, and gives the mean bound at a level of {level}, and the share of the
bounds above the distance up to names, which is proved not to exceed that level. Single-vertex moves
cannot change how a 3-coloring winds round a torus, so there Glauber never gets to uniform.
"""
SAMPLES, REPEATS, LEVEL = 2000, 200, 0.05
CASES = [
    ("3 × 3 grid", lattice("square", 3), 4, (1, 2, 4, 8)),
    ("Petersen", as_graph(nx.petersen_graph()), 4, (1, 4)),
    ("4 × 4 torus", lattice("square", 4, periodic=True), 3, (1, 4, 16)),
    ("5 × 5 torus", lattice("square", 5, periodic=True), 3, (4, 1000)),
]


def every_coloring(graph, k):
    """In rising order."""
    rows = np.zeros((1, 0), np.int32)
    for v in range(graph.n):
        neighbors = graph.indices[graph.indptr[v] : graph.indptr[v + 1]]
        taken = (rows[:, neighbors[neighbors < v], None] == np.arange(k)).any(axis=1)
        parents, colors = np.nonzero(~taken)
        rows = np.c_[rows[parents], colors].astype(np.int32)
    return rows


def glauber_matrix(rows):
    """A step is uniform over the colorings that differ at most at a uniform vertex."""
    n, steps = rows.shape[1], []
    for v in range(n):
        rest = np.unique(np.delete(rows, v, axis=1), axis=0, return_inverse=True)[1].ravel()
        member = sparse.csr_array((np.ones(len(rows)), (np.arange(len(rows)), rest)))
        steps.append(member @ sparse.diags_array(1 / np.bincount(rest)) @ member.T)
    return sum(steps) / n


def partitions_of(rows):
    firsts = (rows[:, :, None] == rows[:, None]).argmax(axis=2)
    return np.unique(firsts, axis=0, return_inverse=True)[1].ravel()


def table():
    rng = np.random.default_rng(0)
    for name, graph, k, lengths in CASES:
        rows = every_coloring(graph, k)
        values, partitions = Statistics(Problem(graph, k))(rows), partitions_of(rows)
        start = Sampler(graph, k, "glauber", sweeps=0).sample(seed=0).colors
        uniform, matrix = np.full(len(rows), 1 / len(rows)), glauber_matrix(rows)
        laws = {"exact": uniform}
        for sweeps in lengths:
            law = (rows == start).all(axis=1).astype(float)
            for _ in range(sweeps * graph.n):
                law = matrix @ law
            laws[f"glauber, {sweeps:,} sweeps".replace(" 1 sweeps", " 1 sweep")] = law / law.sum()
        for label, law in laws.items():
            bounds = []
            for _ in range(REPEATS):
                picks = (rng.choice(len(rows), SAMPLES, p=each) for each in (law, uniform))
                sides = ({key: x[chosen] for key, x in values.items()} for chosen in picks)
                bounds.append(compare(*sides, LEVEL).estimate)
            true = np.abs(law - uniform).sum() / 2
            visible = np.abs(np.bincount(partitions, law - uniform)).sum() / 2
            numbers = true, visible, np.mean(bounds), np.greater(bounds, visible).mean()
            yield f"{name}, k = {k}", label, *(f"{number:.3f}" for number in numbers)


def main():
    method = METHOD.format(samples=SAMPLES, repeats=REPEATS, level=LEVEL)
    header = "Graph", "Law", "True distance", "Up to names", "Mean bound", "Share too high"
    publish("distance", "The bound on the distance", method, header, table(), labels=2)


if __name__ == "__main__":
    main()
