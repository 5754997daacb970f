"""A value between two proved ends shows only the digits that they share, and decides only what they decide."""

from decimal import Decimal

import pytest

from derive.algebra import Ratio
from derive.algebra.bounded import Bounded
from derive.algebra.enclosure import NoDigitsError, decimal_text, error_bound, sign
from derive.algebra.zero import vanishes


def between(low, high, key="x"):
    return Ratio.of(Bounded(key, Decimal(low), Decimal(high)))


def test_only_guaranteed_digits_are_written():
    value = between("1.23456781e-500", "1.23456784e-500")
    assert (decimal_text(value), decimal_text(value, 3)) == ("1.2345678e-500", "1.23e-500")
    assert Decimal("4e-508") <= Decimal(error_bound(value)) <= Decimal("4.1e-508")
    assert error_bound(Ratio.of(2)) is None


def test_arithmetic_that_cancels_loses_digits():
    value = between("0.9999990001", "0.9999990002")
    assert decimal_text(1 - value) == "0.00000100"
    with pytest.raises(NoDigitsError, match="leaves no digits"):
        decimal_text(value - between("0.9999990001", "0.9999990002", "y"))


def test_equal_ends_prove_no_equality():
    first, second = between("1", "1.1"), between("1", "1.1", "y")
    assert sign(first - second) is None and not vanishes(first - second)
    assert sign(first - 2) == -1 and vanishes(first - between("1", "1.1"))
