"""Infinite values, such as the MTTF of a system that may never fail, and what arithmetic does with them."""

from __future__ import annotations

from typing import TypeAlias

from derive.algebra.ratio import ZERO, Ratio
from derive.errors import UndefinedError
from derive.records import dataclass


@dataclass(frozen=True)
class Infinite:
    sign: int = 1

    def __neg__(self) -> Infinite:
        return Infinite(-self.sign)

    def __add__(self, other: Value) -> Infinite:
        if other == -self:
            raise UndefinedError("infinity minus infinity has no value")
        return self

    def __mul__(self, other: Value) -> Infinite:
        sign = other.sign if isinstance(other, Infinite) else other.plain_sign()
        if not sign:
            raise UndefinedError("infinity times zero, or times a factor of unknown sign, has no value")
        return Infinite(self.sign * sign)

    def __truediv__(self, other: Value) -> Infinite:
        if isinstance(other, Infinite):
            raise UndefinedError("infinity over infinity has no value")
        return self * other if other else self

    def __rtruediv__(self, other: Ratio) -> Ratio:
        return ZERO

    __radd__ = __add__
    __rmul__ = __mul__


Value: TypeAlias = Ratio | Infinite
INFINITY = Infinite()


def finite(value: Value) -> Ratio:
    if isinstance(value, Infinite):
        raise UndefinedError("the value is infinite where a finite one is needed")
    return value
