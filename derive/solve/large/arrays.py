"""A chain's rates as arrays of long decimals, which neither overflow nor underflow."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import cached_property
from hashlib import sha256
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from derive.algebra import Ratio
from derive.algebra.bounded import decimals, ends_of
from derive.algebra.enclosure import narrow, proving
from derive.errors import LimitError
from derive.solve.cycles import Weights

Indices: TypeAlias = NDArray[np.intp]
Array: TypeAlias = NDArray[Any]

# All decimal arithmetic has these digits, so a rounding changes a number by less than 10⁻⁵⁶ of itself. A number that
# was made from positive ones without subtraction, even by elimination in 10¹⁵ steps, is within `SLACK` of the truth.
DIGITS = 57
SLACK = Decimal("1e-38")
# More than all that can be lost to underflow in one sum of floats.
TINY = 1e-305


def decimal_of(value: Ratio) -> Decimal:
    """To 56 digits, for a value with no parameter left."""
    if value.is_number:
        number = value.rational()
        return decimals(DIGITS).divide(Decimal(str(number.p)), Decimal(str(number.q)))
    with proving():
        found = narrow(value, 200)
    if found.rel_accuracy_bits() < 200:
        raise LimitError("a rate or a reward cannot be computed to the digits that a large chain needs")
    return ends_of(found)[0]


def converted(values: Iterable[Ratio]) -> tuple[Array, str]:
    """The decimals, and a digest of the exact values."""
    values = list(values)
    own = {id(value): value for value in values}
    texts = {key: str(value.rational()) if value.is_number else repr(value) for key, value in own.items()}
    numbers = {text: decimal_of(own[key]) for text, key in {text: key for key, text in texts.items()}.items()}
    listed = [texts[id(value)] for value in values]
    return np.fromiter(map(numbers.__getitem__, listed), object, len(listed)), digest(*listed)


def digest(*parts: object) -> str:
    return sha256(" ".join(map(str, parts)).encode()).hexdigest()[:32]


def clipped(values: Array) -> Array:
    """Decimals, with zero for those below it."""
    return np.where(values > 0, values, np.array(Decimal(0)))


def totals(places: Indices, values: Array, size: int) -> Array:
    """The sum of the decimals at each place."""
    found = np.full(size, Decimal(0))
    np.add.at(found, places, values)
    return found


class Rates:
    """The states are numbered from zero, and loops are left out."""

    def __init__(self, rows: Weights) -> None:
        self.places = places = {state: place for place, state in enumerate(rows)}
        self.size = len(rows)
        self.sources = np.array([places[i] for i, row in rows.items() for j in row if j != i], dtype=np.intp)
        self.targets = np.array([places[j] for i, row in rows.items() for j in row if j != i], dtype=np.intp)
        self._rows = rows

    @cached_property
    def _converted(self) -> tuple[Array, str]:
        return converted(rate for i, row in self._rows.items() for j, rate in row.items() if j != i)

    @property
    def values(self) -> Array:
        return self._converted[0]

    @cached_property
    def key(self) -> str:
        return digest(self._converted[1], sha256(self.sources.tobytes() + self.targets.tobytes()).hexdigest())

    def column(self, column: Mapping[int, Ratio]) -> tuple[Array, str]:
        """With a decimal for every state, and its digest."""
        states = [state for state in self.places if state in column]
        places = [self.places[state] for state in states]
        found = np.full(self.size, Decimal(0))
        found[places], key = converted(column[state] for state in states)
        return found, digest(key, places)


def weighted(low: Array, high: Array, column: Array) -> tuple[Decimal, Decimal]:
    """The ends of Σ weight · reward, for weights between `low` and `high`, which are not negative."""
    gains, losses = column > 0, column < 0

    def total(weights: Array, where: Array) -> Decimal:
        return sum(weights[where] * column[where], Decimal(0))

    less, more = 1 - SLACK, 1 + SLACK
    return total(low, gains) * less + total(high, losses) * more, total(high, gains) * more + total(low, losses) * less
