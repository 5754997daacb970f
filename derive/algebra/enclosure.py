"""Numbers from exact values: balls that are known to hold the value, signs decided by them, and digits."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import MAX_EMAX, MIN_EMIN, ROUND_HALF_EVEN, Context, Decimal, Inexact
from fractions import Fraction
from threading import RLock

from flint import arb, ctx, fmpq, fmpz

from derive.algebra.bounded import distance, ends_of, is_bounded, shared_digits
from derive.algebra.ratio import Atom, Ratio, Variable
from derive.errors import DeriveError, LimitError

_PRECISIONS = (96, 160, 320, 1024, 4096, 16384)

# For values that take quadrature or numerical inversion, whose cost rises steeply with the precision.
_FEW_PRECISIONS = _PRECISIONS[:3]
# An estimate is worked on until it has these bits, and is never given with more digits than these.
_ESTIMATE_BITS, _ESTIMATE_DIGITS = 24, 12
_NO_DIGITS = "the chain is too large for an exact value, and the error bound leaves no digits"

_turn = RLock()
_proving: ContextVar[bool] = ContextVar("proving", default=False)

if hasattr(os, "register_at_fork"):
    # A child made while another thread held the lock could never take it.
    os.register_at_fork(before=_turn.acquire, after_in_parent=_turn.release, after_in_child=_turn.release)


class Estimate(Atom):
    """A quantity whose ball has only an estimate of the error for its radius. Nothing is proved from one."""

    def rigorous(self) -> bool:
        return False


class NoDigitsError(LimitError):
    """The error is about as large as the value."""


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Inside the block FLINT works with `bits` bits, and after it with what the caller had set.

    FLINT has one precision for the whole process, so threads take turns. All arithmetic on balls belongs inside such
    a block. Blocks may be nested.

    >>> with precision(200):
    ...     (arb(1) / 3).rel_accuracy_bits() > 190
    True
    """
    with _turn, ctx.workprec(bits):
        yield


def ball(value: Ratio) -> arb:
    """A ball around a value with no parameter left, at FLINT's working precision."""
    if value.is_number:
        return arb(value.rational())

    def enclose(variable: Variable) -> arb:
        if isinstance(variable, str):
            raise DeriveError(f"{variable} has no value")
        return variable.enclose()

    top, bottom = value.evaluate(enclose, arb)
    return top / bottom


@contextmanager
def proving() -> Iterator[None]:
    """Inside the block, quadrature gives a proved ball, however wide, where it could give a narrower estimate."""
    token = _proving.set(True)
    try:
        yield
    finally:
        _proving.reset(token)


def is_proving() -> bool:
    return _proving.get()


def is_estimate(value: object) -> bool:
    """Whether this is a value that rests on an `Estimate`."""
    if not isinstance(value, Ratio):
        return False
    return any(isinstance(atom, Estimate) or any(map(is_estimate, atom.arguments())) for atom in value.atoms)


def is_rigorous(value: Ratio) -> bool:
    """Whether every ball around the value is proved. For quadrature, only those made while `proving` are."""
    return all(atom.rigorous() and all(map(is_rigorous, atom.arguments())) for atom in value.atoms)


def narrow(value: Ratio, bits: int) -> arb:
    """A ball with `bits` of relative accuracy, or the last one tried."""
    precisions = _PRECISIONS if is_rigorous(value) else _FEW_PRECISIONS
    for working in precisions:
        with precision(working):
            found = ball(value)
        if found.rel_accuracy_bits() >= bits:
            break
    return found


def sign(value: Ratio) -> int | None:
    """The sign of a value with no parameter left, or None if it cannot be proved."""
    if value.is_number:
        number = value.rational()
        return (number > 0) - (number < 0)
    if is_estimate(value):
        return None
    with proving():
        return enclosed_sign(value)


def enclosed_sign(value: Ratio) -> int | None:
    """The sign of an enclosure, or None if that holds zero. It is a proof only as `sign` uses it."""
    found = narrow(value, 4)
    if found > 0:
        return 1
    if found < 0:
        return -1
    return None


def exact(end: arb) -> Fraction:
    """The value of a ball with no radius."""
    mantissa, exponent = end.man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def rational_text(value: Fraction | fmpq) -> str:
    """`p/q`, of any length."""
    top, bottom = str(fmpz(value.numerator)), str(fmpz(value.denominator))
    return top if bottom == "1" else f"{top}/{bottom}"


def decimal_text(value: Ratio, digits: int = 17) -> str:
    """The value to `digits` significant digits, however large or small. One that is not exact gets only those known.

    >>> decimal_text(Ratio.of(2) / 3), decimal_text(Ratio.of(10) ** -400), decimal_text(Ratio.of(1200), 3)
    ('0.66666666666666667', '1e-400', '1.2e+3')
    """
    context = Context(prec=digits, rounding=ROUND_HALF_EVEN, Emax=MAX_EMAX, Emin=MIN_EMIN)
    if value.is_number:
        number = value.rational()
        rounded = context.divide(Decimal(str(number.p)), Decimal(str(number.q)))
    elif is_bounded(value) and not is_estimate(value):
        rounded = _guaranteed(value, digits)
        digits = len(rounded.as_tuple().digits)
    else:
        found, digits = _estimated(value, digits) if is_estimate(value) else (_enclosed(value, digits), digits)
        context.prec = digits
        middle, _, exponent = found.mid_rad_10exp(digits + 10)
        if abs(exponent) > MAX_EMAX // 2:
            raise LimitError("the value is too far from 1 to be written as a decimal")
        rounded = context.create_decimal(f"{middle}e{exponent}")
    # Zeros at the end are dropped only if nothing follows them.
    rounded = rounded.normalize(context) if value.is_number and not context.flags[Inexact] else rounded
    return format(rounded, "f" if -6 <= rounded.adjusted() < digits else "e")


def error_bound(value: object) -> str | None:
    """How far the truth can be from the `decimal_text` of a value that is not exact, but has a proved bound."""
    if not isinstance(value, Ratio) or not is_bounded(value) or is_estimate(value):
        return None
    return f"{distance(_guaranteed(value, 17), *_ends(value)):.1e}"


def span_text(value: object) -> str:
    """Where a value lies whose proved bound leaves it no digits. For any other, nothing."""
    if not isinstance(value, Ratio) or not is_bounded(value) or is_estimate(value):
        return ""
    try:
        low, high = _ends(value)
    except NoDigitsError:
        return "of unknown size"
    return _between(low, high) if shared_digits(low, high, 17) is None else ""


def _between(low: Decimal, high: Decimal) -> str:
    return f"between about {low:.2e} and {high:.2e}"


def _ends(value: Ratio) -> tuple[Decimal, Decimal]:
    with proving(), precision(_PRECISIONS[2]):
        found = ball(value)
        if not found.is_finite():
            raise NoDigitsError(_NO_DIGITS)
        return ends_of(found)


def _guaranteed(value: Ratio, digits: int) -> Decimal:
    low, high = _ends(value)
    if (shared := shared_digits(low, high, digits)) is None:
        raise NoDigitsError(f"{_NO_DIGITS}: it is {_between(low, high)}")
    return shared


def _enclosed(value: Ratio, digits: int) -> arb:
    bits = 4 * digits + 4
    found = narrow(value, bits)
    if found.rel_accuracy_bits() < bits:
        with precision(53):
            raise LimitError(f"the value cannot be computed to {digits} digits; it lies in {found}")
    return found


def _estimated(value: Ratio, digits: int) -> tuple[arb, int]:
    """The ball, and the most digits for which its radius is under half a unit of the last."""
    found = narrow(value, _ESTIMATE_BITS)
    middle, radius, _ = found.mid_rad_10exp(2 * _ESTIMATE_DIGITS) if found.is_finite() else (0, 1, 0)
    known = len(str(abs(middle))) - len(str(2 * radius))
    if known >= 2:
        return found, min(digits, known, _ESTIMATE_DIGITS)
    cause = "numerical inversion gives no digits of this value"
    with precision(53):
        if found.is_finite():
            low, high = (end.str(3, radius=False) for end in (found.lower(), found.upper()))
            cause += f", only that it is between about {low} and {high}"
    cure = "That happens where it jumps, is zero or all but zero, or still swings after very many fixed times."
    raise NoDigitsError(cause, cure)
