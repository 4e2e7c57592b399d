"""Tables, and what a step does to them: cut, sum out and share.

An entry is a logarithm to base 2, as a whole number of units, or −inf for 0. So products and
quotients are exact, and the huge products around a hub stay in range. Only `sum_out` rounds: up.
"""

import math
from dataclasses import dataclass
from decimal import Context, Decimal

import numpy as np
from numpy.typing import NDArray

from perfexp.compiling.decorators import inlined, kernel
from perfexp.sampling.elimination.shapes import Edges, Places, Shape, Shapes

Logs = NDArray[np.float64]
Rows = NDArray[np.int32]

DECIMALS = Context(prec=20)  # its powers and logarithms, unlike a float's, are the same everywhere
UNIT = 2**30  # in a factor of 2
_WEIGHT_BITS = 31
_LN_2 = 0.6931471805599453
_ROOTS = np.array([float(DECIMALS.power(2, Decimal(-i / 256))) for i in range(256)])
_ATANH_SERIES = tuple(1 / i for i in range(25, 0, -2))
_HALVINGS = np.ldexp(1.0, -np.arange(501, dtype=np.int32))
_PROBES, _CANDIDATES = 16, 256


@dataclass(frozen=True, eq=False)
class Table:
    edges: Edges
    logs: Logs


def cut(table: Table, inside: Places, shapes: Shapes) -> tuple[Table, Table, float]:
    """Two tables whose product is at least this one: over `inside`, and without the last vertex.

    The first starts as the mean of the positive entries over the colorings of the other vertices.
    Then each in turn becomes the least that will do beside the other.
    The number is a rough guess at the bits that this loses.
    """
    shape, (edges, part) = shapes.of(table.edges), shapes.part(table.edges, inside)
    fewest, most = int(shape.classes.min()), int(shape.classes.max())
    ways = [1] * (fewest + 1) + [shape.k - used for used in range(fewest, most)]
    colorings = np.cumprod(ways, dtype=np.float64)
    close, far = np.zeros(shapes.of(edges).rows), np.zeros(shape.shorter.rows)
    _mean(table.logs, part, shape.classes, colorings, close)
    _largest_quotient(table.logs, close, part, far, shape.above)
    _largest_quotient(table.logs, far, shape.above, close, part)
    rows = np.arange(_PROBES) * shape.rows // _PROBES
    rows = rows[table.logs[rows] > -np.inf]
    slack = (close[part[rows]] + far[shape.above[rows]] - table.logs[rows]).clip(max=UNIT).sum()
    return Table(edges, close), Table(table.edges[:-1], far), slack / (_PROBES * UNIT)


def sum_out(shape: Shape, logs: Logs, colors: int) -> tuple[NDArray[np.uint32], Table]:
    """The last vertex's weights, by the others' row and its class, and a bound on their sum.

    The vertex has at most that many colors.
    """
    weights, sums = np.zeros(shape.below.shape, np.uint32), np.full(len(shape.below), -np.inf)
    _sum_out(logs, shape.above, shape.last, shape.shorter.classes, shape.k, colors, weights, sums)
    return weights, Table(shape.edges[:-1], sums)


class Shelf:
    """Earlier tables, which stand in for new ones that are nearly multiples of them."""

    def __init__(self) -> None:
        self._by_shape: dict[Edges, tuple[list[Table], Logs]] = {}

    def share(self, table: Table, tolerance: float) -> tuple[Table, int]:
        """A table, and the logarithm of a factor that makes it at least the given one."""
        probes = table.logs[np.arange(_PROBES) * len(table.logs) // _PROBES].clip(-(2.0**60))
        tables, known = self._by_shape.get(table.edges, ([], np.empty((0, _PROBES))))
        distances = np.abs(known - probes).max(axis=1)
        for index in np.argsort(distances, kind="stable")[:3]:
            if distances[index] <= tolerance:
                with np.errstate(invalid="ignore"):  # 0/0 is no ratio, and fmax passes over it
                    ratios = table.logs - tables[index].logs
                if (most := np.fmax.reduce(ratios)) - np.fmin.reduce(ratios) <= tolerance:
                    return tables[index], int(most)
        known = np.concatenate([probes[None], known[:_CANDIDATES]])
        self._by_shape[table.edges] = [table, *tables[:_CANDIDATES]], known
        return table, 0


@kernel
def _mean(logs: Logs, part: Rows, classes: NDArray[np.uint8], colorings: Logs, means: Logs) -> None:
    """A row with c classes counts colorings[c] times. `logs` has no entry above 0."""
    counts = np.zeros(len(means))
    for i in range(len(logs)):
        if logs[i] > -np.inf:
            row, count = np.uint32(part[i]), colorings[classes[i]]
            means[row] += count * _power(logs[i])
            counts[row] += count
    for j in range(len(means)):
        means[j] = np.floor(_log2(means[j] / counts[j]) * UNIT) if counts[j] else -np.inf


@kernel
def _largest_quotient(logs: Logs, divisor: Logs, its_rows: Rows, result: Logs, rows: Rows) -> None:
    for j in range(len(result)):
        result[j] = -np.inf
    for i in range(len(logs)):
        if logs[i] > -np.inf:
            row = np.uint32(rows[i])
            result[row] = max(result[row], logs[i] - divisor[np.uint32(its_rows[i])])


@kernel
def _sum_out(
    logs: Logs,
    above: Rows,
    last: NDArray[np.uint8],
    classes: NDArray[np.uint8],
    k: int,
    colors: int,
    weights: NDArray[np.uint32],
    sums: Logs,
) -> None:
    totals = np.zeros(len(sums), np.int64)
    for i in range(len(logs)):
        row = np.uint32(above[i])
        sums[row] = max(sums[row], logs[i])
    for i in range(len(logs)):
        if logs[i] > -np.inf:
            row = np.uint32(above[i])
            share = _power(logs[i] - sums[row])
            weights[row, last[i]] = weight = int(np.ceil(share * 2**_WEIGHT_BITS))  # never 0
            totals[row] += weight * (k - last[i] if last[i] == classes[row] else 1)
    for j in range(len(sums)):
        if totals[j]:
            total = min(totals[j], colors << _WEIGHT_BITS)
            # The spare unit covers the two series' errors, and the rounding in a trial.
            sums[j] += np.ceil((_log2(float(total)) - _WEIGHT_BITS) * UNIT) + 1


@inlined
def _power(log: float) -> float:
    """An entry of at most 1 as a number, to 12 digits, but at least 2⁻⁵⁰⁰."""
    log = max(log / UNIT, -500.0)
    steps = np.uint32(log * -256)
    x = (log + steps / 256) * _LN_2
    series = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24))))
    return series * _ROOTS[steps & 255] * _HALVINGS[steps >> 8]


@inlined
def _log2(number: float) -> float:
    """To 12 decimals, from the four operations alone, which are the same on every processor."""
    mantissa, exponent = math.frexp(number)
    x, value = (mantissa - 1) / (mantissa + 1), 0.0
    for coefficient in _ATANH_SERIES:
        value = value * (x * x) + coefficient
    return exponent + value * x * (2 / _LN_2)
