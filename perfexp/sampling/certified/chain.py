"""The update of `certified`. It has a chain of its own, so that no other method compiles it."""

from perfexp.compiling.decorators import inlined
from perfexp.compiling.machine import as_int, compiled_methods, rarely, span
from perfexp.sampling.chain import DISJOINT, Chain
from perfexp.sampling.coloring import neighbors_of
from perfexp.sampling.lists.interface import Neighborhood
from perfexp.sampling.streams import two_halves
from perfexp.sampling.updates import (
    COIN_BITS,
    coin_settles,
    decode_disjoint,
    decode_triple,
    disjoint,
    disjoint_applies,
    first_free,
    permute,
    triple,
    triple_applies,
)


@compiled_methods
class CertifiedChain(Chain):
    def rule_for(self, stages_rule: int) -> int:
        return as_int(DISJOINT)

    def update_at(self, v: int, rule: int, is_first: bool, replay: bool) -> None:
        """The first of DISJOINT, TRIPLE and PERMUTE that applies, with the paper's J = Δ − |Q|."""
        lists, stream, chi = self.lists, self.stream, self.chi
        neighbors, floor = neighbors_of(self.graph, v), marked_floor(self, v) if is_first else 0
        glance = lists.glance(neighbors, self.graph.max_degree)
        high, bits = two_halves(stream)
        coin = high >> (32 - COIN_BITS)
        if coin_settles(glance, coin):  # most updates end here
            color = lists.draw_unlisted(glance, bits, stream)
            lists.set_one(v, color)
        else:
            local = lists.survey(neighbors, glance)
            around = Neighborhood(local.K, local.s, local.h, glance.J, local.sets)
            least = max(floor, around.h)
            j = around.K - chi.look_at(neighbors) if rarely(replay) else 0
            if disjoint_applies(around, least):
                outcome = disjoint(lists, v, around, least, coin, bits, stream)
                color = decode_disjoint(around, least, outcome, chi, j) if rarely(replay) else 0
            elif triple_applies(around):
                count = triple(lists, v, around, bits, stream)
                color = decode_triple(lists, around, count, chi, j) if rarely(replay) else 0
            else:
                permute(lists, v, local, bits, stream)  # a list has room for the local J only
                color = first_free(lists, chi) if rarely(replay) else 0
        if rarely(replay):
            chi.colors[v] = color


@inlined
def marked_floor(chain: Chain, v: int) -> int:
    """The neighbors before v have at least this many slack colors, whatever the coloring.

    A list leaves all but one of its colors unused, and what is not left unused is taken.
    """
    neighbors, marked, unused = neighbors_of(chain.graph, v), 0, 0
    for w in neighbors:
        if w < v:
            marked += 1
            unused += chain.lists.size_of(as_int(w)) - 1
    return chain.lists.glance(span(neighbors, 0, marked), marked).s - unused
