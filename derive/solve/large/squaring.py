"""A high power of a matrix of chances, with a bound on the error of every entry.

Squaring doubles what has been rounded, so floats alone would leave few digits. Each entry is therefore held as a
multiple of 2⁻²⁶ and a rest. The multiples have an exact product, and only the far smaller rests are rounded.
"""

from dataclasses import dataclass

import numpy as np

from derive import effort
from derive.solve.large.arrays import TINY, Array

# The terms of the series for the first stride, and more than all that they leave out.
TERMS, TAIL = 70, 1e-100

# Values, and their errors.
Pair = tuple[Array, Array]

_GRID, _UNIT = 2.0**26, 2.0**-53
_MOST_STATES, _MOST_JUMPS = 2500, 10**16


@dataclass
class _Matrix:
    """Within `error` of `coarse` + `rest`. None of them is negative."""

    coarse: Array
    rest: Array
    error: Array

    @staticmethod
    def of(exact: Array, rest: Array | float, error: Array) -> "_Matrix":
        """What is nearly too small for a float is moved into the error, since products with it would be slow."""
        coarse = np.floor(exact * _GRID) / _GRID
        rest = ((exact - coarse) + rest).astype(float)
        carried = np.floor(rest * _GRID) / _GRID
        error = (error + 2 * _UNIT * rest).astype(float) * (1 + 1e-12) + 2e-150
        rest -= carried
        return _Matrix(coarse.astype(float) + carried, np.where(rest < 1e-150, 0, rest), error)

    def squared(self) -> "_Matrix":
        """Every partial sum of `coarse` squared is a multiple of 2⁻⁵² that is under 2, and so is a float."""
        whole, rounding = self.coarse + self.rest, (len(self.rest) + 4) * _UNIT * 1.01
        rest = self.coarse @ self.rest + self.rest @ whole
        error = (whole @ self.error + self.error @ (whole + self.error) + rounding * rest) * (1 + 2 * rounding)
        if not self.coarse.sum(axis=1).max() < 1.4:
            error += np.inf
        return _Matrix.of(self.coarse @ self.coarse, rest, error)

    def after(self, values: Array, errors: Array) -> Pair:
        """A row times the matrix, in the row's own type of float."""
        whole, rounding = self.coarse.astype(values.dtype) + self.rest, (len(values) + 4) * np.finfo(values.dtype).eps
        found = values @ whole
        return found, (errors @ whole + (values + errors) @ self.error + rounding * found) * (1 + 1e-11) + TINY


def cost(size: int, transitions: int, jumps: int) -> int:
    """In transitions followed by uniformisation, which take as long."""
    if size > _MOST_STATES or jumps > _MOST_JUMPS:
        return 10**18
    return TERMS * size * (transitions + 4 * size) + jumps.bit_length() * (size**3 // 40 + 20 * size**2 + 20_000)


def power(start: Array, stride: Pair, block: Pair, count: int) -> tuple[Pair, Pair]:
    """The chances after `count` strides and the time spent until then, each with its error.

    `stride` has the chances after one, and `block` the times during the first. Powers of one matrix commute, so
    those times can be moved on as a row.
    """
    eps = np.finfo(start.dtype).eps
    matrix = _Matrix.of(stride[0], 0.0, stride[1])
    now, total = (start, 0 * start), (0 * start, 0 * start)

    def plus(first: Pair, second: Pair) -> Pair:
        return first[0] + second[0], (first[1] + second[1] + eps * (first[0] + second[0])) * (1 + 1e-12)

    for bit in range(count.bit_length()):
        effort.report("squaring", bit, count.bit_length())
        if count >> bit & 1:
            now, total = matrix.after(*now), plus(block, matrix.after(*total))
        if count >> (bit + 1):
            block, matrix = plus(block, matrix.after(*block)), matrix.squared()
    return now, total
