"""Integrals over time of what is not negative, by Gauss's rule on panels that are halved until they agree."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy

from derive.runtime.batches import _Arithmetic
from derive.runtime.work import _Unsure

_MOST_PANELS, _MOST_ROUNDS, _MOST_PLACES = 20_000, 2000, 130


def _gauss_rule(numbers: _Arithmetic, order: int) -> tuple[Any, Any]:
    """The nodes and weights on (0, 1), by Newton's method from those in doubles."""
    legendre: Any = numpy.polynomial.legendre
    nodes = numbers.parsed(map(str, legendre.leggauss(order)[0]))
    for _ in range(order.bit_length() - 2):
        lower, value = 1, nodes
        for k in range(1, order):
            lower, value = value, ((2 * k + 1) * nodes * value - k * lower) / (k + 1)
        slope = order * (lower - nodes * value) / (1 - nodes**2)
        nodes = nodes - value / slope
    return (1 + nodes) / 2, 1 / ((1 - nodes**2) * slope**2)


def _fourfold(first: Any, end: Any) -> list[Any]:
    if not first > 0 or not end < end * 2:
        raise _Unsure
    mesh = [first]
    while 4 * mesh[-1] < end:
        mesh.append(4 * mesh[-1])
    return mesh


def _area(numbers: _Arithmetic, curve: Callable[[Any], Any], marks: Sequence[Any], end: Any) -> Any:
    """A pair for the integral from 0 to `end` of the pairs that `curve` gives. Its error is an estimate.

    The first panels grow fourfold from the least of `marks`, and end at each of them too.
    """
    if numbers.digits > _MOST_PLACES:
        raise _Unsure
    nodes, weights = _gauss_rule(numbers, numbers.digits + 1)

    def rule(low: Any, high: Any) -> Any:
        values = curve((low[:, None] + (high - low)[:, None] * nodes).ravel())
        return values.reshape(2, -1, len(nodes)) @ weights * (high - low)

    mesh = _fourfold(min([end, *marks]), end)
    edges = numpy.array(sorted({0 * end, end, *mesh, *(mark for mark in marks if mark < end)}))
    low, high = edges[:-1], edges[1:]
    wholes, total = rule(low, high), numpy.zeros(2, int) * end
    for _ in range(_MOST_ROUNDS):
        middle = numpy.where(low > 0, (low + high) / 2, high / 16)  # A lifetime need not be smooth at 0.
        low, high = numpy.concatenate([low, middle]), numpy.concatenate([middle, high])
        halves = rule(low, high)
        both = halves.reshape(2, 2, -1).sum(1)
        miss = abs(both[0] - wholes[0])
        is_done = miss <= 16 * numbers.unit * (total[0] + both[0].sum()) + (both[1] - both[0]) / 4
        total = total + both[:, is_done].sum(1) + numpy.array([0, 10]) * miss[is_done].sum()
        if is_done.all():
            return numbers.rounded(total[:, None], 4 * len(nodes))
        is_open = numpy.tile(~is_done, 2)
        low, high, wholes = low[is_open], high[is_open], halves[:, is_open]
        if len(low) > _MOST_PANELS or (miss != miss).any():
            break
    raise _Unsure
