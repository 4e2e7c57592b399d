"""A tally: the sums that the tests need of some runs. Tallies can be added, and stored."""

import json
import zlib
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfexp.checks import independence
from perfexp.checks.design import Design
from perfexp.checks.registry import applicable
from perfexp.checks.sums import Histogram, Sums, added
from perfexp.checks.verdicts import Result
from perfexp.errors import InputError

_MAGIC, _VERSION = b"tally", 3  # earlier ones have fewer fields in the design, and fewer sums


class Stretch(NamedTuple):
    """Runs start .. stop−1, with those colors of the first and the last that `independence` needs.

    It compares each run with the next, which may be in another tally.
    """

    start: int
    stop: int
    first: list[int]
    last: list[int]


@dataclass(frozen=True, eq=False)
class Tally:
    """Get one from `Battery.tally`. Adding tallies gives that of all their runs, in any order."""

    design: Design
    sums: Sums
    stretches: tuple[Stretch, ...]

    @property
    def samples(self) -> int:
        return sum(stretch.stop - stretch.start for stretch in self.stretches)

    @property
    def frequencies(self) -> NDArray[np.int64]:
        """Counts by watched vertex and color, or past 16,384 colors by that many even ranges.

        There are none under palettes.
        """
        return self.sums.get("per_vertex", np.zeros(0, np.int64)).reshape(-1, self.design.bins)

    def results(self, level: float = 1e-8) -> list[Result]:
        """A result for each test that applies, to be judged.

        `level` sets only `detectable`. The default is the level in a family of 100,000 tests.
        """
        arguments = self.design, self.sums, self.samples, level
        found = [test.result(*arguments) for test in applicable(self.design)]
        return [result for result in found if result is not None]

    def __add__(self, other: "Tally") -> "Tally":
        if self.design != other.design:
            raise InputError("These tallies are of different graphs, colors, palettes or methods.")
        # An optional sum that one of the two lacks would not cover all the runs, so it is dropped.
        shared = self.sums.keys() & other.sums
        sums = {name: added(self.sums[name], other.sums[name]) for name in shared}
        joined: list[Stretch] = []
        for stretch in sorted(self.stretches + other.stretches):
            if joined and stretch.start < joined[-1].stop:
                raise InputError(f"Run {stretch.start} is in both tallies, and would count twice.")
            if joined and stretch.start == joined[-1].stop:
                border = np.array([joined[-1].last, stretch.first], dtype=np.int32)
                pair = independence.tally_pairs(self.design, border, stretch.start - 1)
                sums |= {name: added(sums[name], pair[name]) for name in shared & pair.keys()}
                joined[-1] = joined[-1]._replace(stop=stretch.stop, last=stretch.last)
            else:
                joined.append(stretch)
        return Tally(self.design, sums, tuple(joined))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tally) and self.to_bytes() == other.to_bytes()

    def to_bytes(self) -> bytes:
        """`tally`, a version byte, then under zlib a line of JSON and the arrays that it lists."""
        arrays: list[NDArray] = [np.zeros(0, np.int64)]
        layout = {name: _lay_out(value, arrays) for name, value in sorted(self.sums.items())}
        header = {"design": vars(self.design), "stretches": self.stretches, "sums": layout}
        # All first bytes, then all second bytes, and so on: most of these planes are zero.
        planes = np.concatenate(arrays, dtype="<i8").view(np.uint8).reshape(-1, 8).T.tobytes()
        body = json.dumps(header, separators=(",", ":")).encode() + b"\n" + planes
        return _MAGIC + bytes([_VERSION]) + zlib.compress(body, 3)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Tally":
        if not data.startswith(_MAGIC) or len(data) == len(_MAGIC):
            raise InputError("This is not a stored tally.")
        if data[len(_MAGIC)] > _VERSION:
            raise InputError("This tally was stored by a newer perfexp. Upgrade to read it.")
        try:
            line, _, planes = zlib.decompress(data[len(_MAGIC) + 1 :]).partition(b"\n")
        except zlib.error as error:
            raise InputError(f"This stored tally is damaged ({error}).") from None
        header = json.loads(line)
        numbers = np.frombuffer(planes, np.uint8).reshape(8, -1).T.copy().view("<i8").ravel()
        design = header["design"] | {"partitions": tuple(header["design"]["partitions"])}
        sums = {name: _pick_up(entry, numbers) for name, entry in header["sums"].items()}
        return cls(Design(**design), sums, tuple(Stretch(*each) for each in header["stretches"]))


def _lay_out(value: Any, arrays: list[NDArray]) -> int | list:
    """An int as it is; else its kind and its place among the arrays, to which it is added."""
    if isinstance(value, int):
        return value
    start = sum(map(len, arrays))
    if isinstance(value, Histogram):
        arrays += [np.diff(value.keys, prepend=0), value.counts]
        return ["histogram", start, start + 2 * len(value.keys)]
    arrays.append(value)
    return ["array", start, start + len(value)]


def _pick_up(entry: int | list, numbers: NDArray[np.int64]) -> Any:
    if isinstance(entry, int):
        return entry
    kind, start, stop = entry
    if kind == "histogram":
        steps, counts = numbers[start:stop].reshape(2, -1)
        return Histogram(steps.cumsum(), counts)
    return numbers[start:stop]
