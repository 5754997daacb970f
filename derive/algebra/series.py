"""Taylor series, limits and leading terms."""

from collections.abc import Iterator
from itertools import count, islice

from derive.algebra.elementary import vanishes
from derive.algebra.enclosure import sign
from derive.algebra.infinity import Infinite, Value
from derive.algebra.ratio import ZERO, Ratio
from derive.errors import UndefinedError, UnsupportedError

_ORDERS = 24


def taylor(polynomial: Ratio, name: str, centre: Ratio) -> Iterator[Ratio]:
    """The coefficients, about `centre`, of something that is smooth there."""
    for order in count(1):
        yield polynomial.substitute({name: centre})
        polynomial = polynomial.derivative(name) / order


def divide_series(top: list[Ratio], bottom: list[Ratio]) -> list[Ratio]:
    """As many coefficients of the quotient as `top` has."""
    quotient: list[Ratio] = []
    for order, coefficient in enumerate(top):
        known = (bottom[k] * quotient[order - k] for k in range(1, min(order + 1, len(bottom))))
        quotient.append((coefficient - sum(known, ZERO)) / bottom[0])
    return quotient


def expand(value: Ratio, name: str, centre: Ratio, length: int) -> tuple[int, list[Ratio]]:
    """The order of the first term of a non-zero value's Laurent series, and `length` coefficients from there on."""
    (up, top), (down, bottom) = (
        _from_first(part, name, centre, length) for part in (value.numerator, value.denominator)
    )
    return up - down, divide_series(top, bottom)


def _from_first(polynomial: Ratio, name: str, centre: Ratio, length: int) -> tuple[int, list[Ratio]]:
    if not any(name in atom.unknowns() for atom in polynomial.atoms):
        shifted = polynomial.replace({name: centre + Ratio.of(name)})
        known = [part / shifted.denominator for part in shifted.coefficients(name)]
        order = next(order for order, part in enumerate(known) if part)
        return order, (known[order:] + [ZERO] * length)[:length]
    coefficients = taylor(polynomial, name, centre)
    try:
        for order, coefficient in enumerate(islice(coefficients, _ORDERS)):
            if not vanishes(coefficient):
                return order, [coefficient, *islice(coefficients, length - 1)]
    except UndefinedError:
        raise UnsupportedError(f"the formula has no power series in {name} there") from None
    raise UnsupportedError(f"the series in {name} has no term up to order {_ORDERS}")


def limit(value: Ratio, name: str, centre: Ratio) -> Value:
    """The limit as `name` falls to `centre`."""
    if vanishes(value):
        return ZERO
    if not vanishes(bottom := value.denominator.substitute({name: centre})):
        return value.numerator.substitute({name: centre}) / bottom
    order, (first,) = expand(value, name, centre, 1)
    if order >= 0:
        return ZERO if order else first
    if direction := (first.plain_sign() if first.parameters else sign(first)):
        return Infinite(direction)
    raise UndefinedError(f"the value is unbounded as {name} nears that point")
