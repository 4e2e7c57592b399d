"""The statistical tests by name. To add one, write a module like whole.py and list it here."""

from collections.abc import Iterable, Mapping

from perfexp.checks import (
    coalescence,
    conditional,
    distance,
    geometric,
    independence,
    partitions,
    per_vertex,
    pooled,
    preference,
    swaps,
    whole,
)
from perfexp.checks.definition import StatisticalTest
from perfexp.checks.design import Design
from perfexp.checks.verdicts import FAIL, NO_EVIDENCE, PASS, UNIFORMITY, Claim, overall

# Results, tables and messages keep this order.
TESTS: dict[str, StatisticalTest] = {
    test.name: test
    for test in (
        whole.TEST,
        partitions.TEST,
        conditional.TEST,
        preference.TEST,
        swaps.TEST,
        distance.TEST,
        per_vertex.TEST,
        pooled.TEST,
        independence.TEST,
        coalescence.TEST,
        geometric.TEST,
    )
}

# Raise it when the same tally would give another result, so that stored results are not reused.
RESULTS_VERSION = 3


def left_out(design: Design) -> list[str]:
    """The tests that palettes rule out, since the colors are then no longer alike."""
    return [name for name, test in TESTS.items() if design.palettes and test.assumes_colors_alike]


def applicable(design: Design) -> list[StatisticalTest]:
    ruled_out = left_out(design)
    return [test for test in TESTS.values() if test.name not in ruled_out and test.applies(design)]


def claims(names: Iterable[str]) -> list[Claim]:
    """What the tests of these names put to the test."""
    given = set(names)
    return list(dict.fromkeys(test.claim for test in TESTS.values() if test.name in given))


def subjects(names: Iterable[str]) -> str:
    """The same in words, such as "uniformity and independence"."""
    *most, last = [claim.subject for claim in claims(names)]
    return f"{', '.join(most)} and {last}" if most else last


def verdict_of(verdicts: Mapping[str, str]) -> str:
    """One verdict from those of a cell's tests, by name.

    Any one coloring, with its colors renamed at random, has even frequencies. So only a test that
    looks at several vertices together can earn a pass.
    """
    found = overall(
        verdict
        for name, verdict in verdicts.items()
        if verdict == FAIL or TESTS[name].claim == UNIFORMITY
    )
    has_evidence = any(TESTS[name].is_joint for name in verdicts if verdicts[name] == PASS)
    return NO_EVIDENCE if found == PASS and not has_evidence else found


def verdict_text(verdicts: Mapping[str, str]) -> str:
    """The same, saying of a failure what was tested, as in "fail (independence)"."""
    failed = [name for name, verdict in verdicts.items() if verdict == FAIL]
    return f"{FAIL} ({subjects(failed)})" if failed else verdict_of(verdicts)
