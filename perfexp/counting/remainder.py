"""What is left of a graph as counting takes its vertices away."""

from collections.abc import Iterator

from perfexp.sampling.problem import Problem


class Remainder:
    def __init__(self, problem: Problem) -> None:
        graph, palettes = problem.graph, problem.palettes
        indptr, indices = graph.indptr.tolist(), graph.indices.tolist()
        self.k = problem.k
        self.neighbors = {v: set(indices[indptr[v] : indptr[v + 1]]) for v in range(graph.n)}
        self.palettes: dict[int, list[int]] = {}  # of the vertices that may not take every color
        if palettes:
            for v, color in zip(palettes.owners().tolist(), palettes.colors.tolist(), strict=True):
                self.palettes.setdefault(v, []).append(color)
        self.fixed = {v: colors[0] for v, colors in self.palettes.items() if len(colors) == 1}
        self.removed: list[int] = []
        self.tested: set[int] = set()  # found to have no constant factor, since it was last cleared
        self._changed = set(self.neighbors)

    def palette_size(self, v: int) -> int:
        return len(self.palettes[v]) if v in self.palettes else self.k

    def remove(self, v: int) -> None:
        self.removed.append(v)
        for w in self.neighbors[v]:
            self.neighbors[w].remove(v)
        self._changed |= self.neighbors.pop(v)
        self._changed.discard(v)
        self.tested.discard(v)

    def remove_constant_factors(self) -> Iterator[int]:
        """Remove each vertex whose number of free colors is the same in all colorings; yield it.

        Trees, cliques and the other chordal graphs vanish altogether.
        """
        while self._changed:
            v = self._changed.pop()
            around = self.neighbors[v]
            if all(w in self.fixed for w in around):
                taken = {self.fixed[w] for w in around}
                if v in self.palettes:
                    taken.intersection_update(self.palettes[v])
                yield self.palette_size(v) - len(taken)
                self.remove(v)
            elif v not in self.palettes and self._is_clique(around):
                # A neighbor of the same degree lies in the same clique alone, so needs no test.
                twins = [w for w in around if len(self.neighbors[w]) == len(around)]
                for twin in [v, *(w for w in twins if w not in self.palettes)]:
                    yield max(self.k - len(self.neighbors[twin]), 0)
                    self.remove(twin)
            else:
                self.tested.add(v)

    def _is_clique(self, vertices: set[int]) -> bool:
        return all(len(vertices & self.neighbors[w]) == len(vertices) - 1 for w in vertices)
