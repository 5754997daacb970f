"""The quick ways through a ratio's arithmetic agree with fractions."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from derive.algebra import ZERO, Ratio
from derive.algebra.ratio import by_powers, ring_of
from derive.errors import UndefinedError

x, y, z = map(Ratio.of, "xyz")
NUMBERS = st.fractions(-5, 5, max_denominator=6)


@given(NUMBERS, NUMBERS)
def test_a_value_at_a_point(a, b):
    value = ((x * x - 3 * y) / (x - y)).into(ring_of("wxyz"))
    point = {"x": Ratio.of(a), "y": Ratio.of(b)}
    if a == b:
        with pytest.raises(UndefinedError):
            value.substitute(point)
    else:
        assert value.substitute(point).fraction() == (a * a - 3 * b) / (a - b)


@pytest.mark.parametrize("others", ["", "a", "abcdefghijklmnopq"])
def test_a_change_of_ring_keeps_the_value(others):
    value = (x + 2 * z * z) / (z + 3)
    wide = value.into(ring_of(f"{others}xyz"))
    for moved in (wide, wide.trimmed(), wide.into(ring_of("xz{"))):
        assert moved == value
        assert moved.parameters == {"x", "z"}
        assert moved.substitute({"x": Ratio.of(1), "z": Ratio.of(2)}).fraction() == Fraction(9, 5)


def test_equality_with_whole_numbers():
    assert x / x == 1 and ZERO == 0 and x - x == 0 and (x - x) + 10**30 == 10**30
    assert x != 1 and Ratio.of(Fraction(1, 2)) != 1 and 1 / x != 1 and x + y != x


@given(st.dictionaries(st.tuples(st.integers(0, 70), st.integers(0, 2)), st.integers(-9, 9).filter(bool), max_size=9))
def test_the_coefficients_of_each_power(terms):
    context = ring_of("xy").context
    found = by_powers(context.from_dict(terms), 0)
    assert list(found) == sorted({i for i, _ in terms})
    assert {(i, j): c for i, part in found.items() for (_, j), c in part.terms()} == terms
    assert all(part.degrees()[0] == 0 for part in found.values())
