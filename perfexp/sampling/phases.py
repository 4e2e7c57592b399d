"""The phases of a block. Vertices are numbered in the schedule's order, so the neighbors that
come earlier are a prefix of each vertex's neighbors. No phase looks at the lists to decide
where to update, or how often.
"""

from perfexp.compiling.decorators import inlined, kernel, pasted
from perfexp.compiling.machine import as_bool, as_int, is_raised, rarely, span
from perfexp.sampling.chain import ADAPTIVE, CONTRACT, Chain, compress_at
from perfexp.sampling.coloring import neighbors_of
from perfexp.sampling.streams import below, two_halves

COLLAPSE, RECOLLAPSE, SWEEP, DRIFT = range(4)

_OUTGROWS_CACHE = 100_000  # vertices
_LOOK_AHEAD = 8
_STEPS_BETWEEN_POLLS = 256


@kernel
def run_phase(chain: Chain, phase: int, rule: int, first: int, end: int, replay: bool) -> None:
    """Take the steps first, …, end − 1 of a phase, or give up once `chain.stop` is raised."""
    rule = chain.rule_for(rule)
    if rule == ADAPTIVE and phase in (COLLAPSE, SWEEP) and not replay:
        # The usual case gets a copy of the code, in which the other cases are compiled away.
        known = SWEEP if phase == SWEEP else COLLAPSE
        _dispatch(chain, known, as_int(ADAPTIVE), first, end, as_bool(False))
    else:
        _dispatch(chain, phase, rule, first, end, replay)


@inlined
def _dispatch(chain: Chain, phase: int, rule: int, first: int, end: int, replay: bool) -> None:
    if phase <= RECOLLAPSE:
        collapse(chain, rule, first, end, phase == RECOLLAPSE, replay)
    else:
        drift(chain, rule, first, end, phase == DRIFT, replay)


@pasted
def collapse(chain: Chain, rule: int, first: int, end: int, again: bool, replay: bool) -> None:
    """Spruce up, then update, each vertex in turn: Phases 1 and 3, and `again`, Phase 2.

    The first time the earlier vertices are marked; the second time all of them are.
    """
    for v in range(first, end):
        if rarely(is_raised(chain.stop)):
            return
        look_ahead(chain, v)
        spruce_up(chain, v, end if again else v, rule, replay)
        chain.update_at(v, rule, not again, replay)


@pasted
def spruce_up(chain: Chain, v: int, first_unmarked: int, rule: int, replay: bool) -> None:
    """COMPRESS the unmarked neighbors of v, with a set A taken from the marked ones' lists."""
    graph, lists, neighbors = chain.graph, chain.lists, neighbors_of(chain.graph, v)
    split = 0
    for w in neighbors:
        split += w < first_unmarked
    if split == len(neighbors):
        return
    marked, unmarked = span(neighbors, 0, split), span(neighbors, split, len(neighbors))
    # ADAPTIVE runs by falling degree, so the first unmarked neighbor has the largest.
    size = len(neighbors_of(graph, unmarked[0])) if rule == ADAPTIVE else graph.max_degree
    if rule == CONTRACT:
        cover = lists.hitting_cover(marked, size)
    else:
        cover = lists.greedy_cover(marked, size)
    spare = -1  # one random word serves two neighbors
    for w in unmarked:
        bits, spare = two_halves(chain.stream) if spare < 0 else (spare, -1)
        compress_at(chain, w, cover, size, bits, replay)


@pasted
def drift(chain: Chain, rule: int, first: int, end: int, at_random: bool, replay: bool) -> None:
    """Update uniformly random vertices (Phase 4), or sweep round them in order."""
    n = chain.graph.n
    while first < end and not is_raised(chain.stop):
        start = first % n
        steps = min(end - first, n - start, _STEPS_BETWEEN_POLLS)
        for v in range(start, start + steps):
            if not at_random:
                look_ahead(chain, v)
            chosen = below(chain.vertex_stream, n) if at_random else v
            chain.update_at(chosen, rule, as_bool(False), replay)
        first += steps


@inlined
def look_ahead(chain: Chain, v: int) -> None:
    if rarely(chain.graph.n >= _OUTGROWS_CACHE) and v + _LOOK_AHEAD < chain.graph.n:
        for w in neighbors_of(chain.graph, v + _LOOK_AHEAD):
            chain.lists.expect(w)
