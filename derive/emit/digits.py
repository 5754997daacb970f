"""Exact values as the digits and fractions that every kind of output shares."""

from fractions import Fraction

from derive import forms
from derive.algebra import Infinite, Ratio, Value
from derive.algebra.bounded import is_bounded
from derive.algebra.enclosure import decimal_text, error_bound, is_estimate, rational_text
from derive.model.laws import Law
from derive.notation import render

ESTIMATE = "an estimate, by numerical inversion"
BOUNDED = "not exact, with digits that a proved error bound guarantees"


def digits(value: Value, count: int = 17) -> str:
    if isinstance(value, Infinite):
        return "inf" if value.sign > 0 else "-inf"
    return decimal_text(value, count)


def cell(value: Value | None, count: int = 17) -> str:
    return "" if value is None else digits(value, count)


def marked(value: Value | None, count: int = 17) -> str:
    """A cell for people to read, which shows if it is not exact."""
    return f"≈ {cell(value, count)}" if is_estimate(value) or is_bounded(value) else cell(value, count)


def caveat(value: Value | None) -> str:
    """What to say beside the `digits` of a value that is not exact; for any other, nothing."""
    if bound := error_bound(value):
        return f"not exact: the error is proved to be at most {bound}"
    return ESTIMATE if is_estimate(value) else ""


def fraction(value: Value | None) -> str | None:
    """`p/q`, if the value is rational."""
    return rational_text(value.rational()) if isinstance(value, Ratio) and value.is_number else None


def has_exact_digits(value: Value) -> bool:
    return not isinstance(value, Infinite) and value.is_number and Fraction(digits(value)) == value.fraction()


def as_given(value: Value | Law) -> str:
    """A parameter's value, much as it was written."""
    if isinstance(value, Law):
        return render(Law("", value.family, value.arguments).tree(forms.readable))
    return digits(value) if has_exact_digits(value) else forms.text(value)
