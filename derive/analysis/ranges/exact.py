"""Exact rewritings that come before any ball, and the values that have no parameter left."""

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from math import lcm

from flint import arb, fmpq

from derive.algebra import ONE, ZERO, Atom, Ratio, Variable
from derive.algebra.elementary import Exp, exp
from derive.algebra.enclosure import is_rigorous, precision
from derive.algebra.expansion import Expandable
from derive.algebra.laplace import S_RATIO, Inverse, Mode, OverPoles, S, inverse, modes
from derive.algebra.zero import vanishes
from derive.errors import DeriveError
from derive.model.chain import add
from derive.model.laws import Law
from derive.renewal.transforms import Expectation, Transform, expect

PRECISIONS = (128, 256, 512, 1024, 2048, 4096)
_MOST_DEGREE = 60
_MOST_EXPONENTIALS = 300


class NoBoundError(DeriveError):
    """This way of enclosing gives nothing here. That says nothing about the value."""

    def __init__(self) -> None:
        super().__init__("the value could not be enclosed")


def as_ball(number: Fraction) -> arb:
    return arb(fmpq(number.numerator, number.denominator))


def all_atoms(value: Ratio) -> Iterator[Atom]:
    for atom in value.atoms:
        yield atom
        for argument in atom.arguments():
            yield from all_atoms(argument)


def is_tested(value: Ratio) -> bool:
    """Whether it holds a measure of a tested chain, or of a large system of parts."""
    return any(isinstance(atom, Expandable) for atom in all_atoms(value))


def is_enclosable(value: Ratio, quickly: bool = False) -> bool:
    """Whether it may have Taylor models, and so is more than scanned. With `quickly`, quadrature does not count."""
    moving = [atom for atom in all_atoms(value) if isinstance(atom, Expandable) and atom.unknowns()]
    if not moving:
        return is_rigorous(value)
    from derive.analysis.ranges.tested import has_models

    return is_rigorous(value) and all(has_models(atom, quickly) for atom in moving)


def without_laws(value: Ratio) -> Ratio:
    """With means over fixed and uniform times as functions of time, and the scale taken out of other distributions.

    A measure of a tested model gives way to its closed form, where that is short.
    """
    forms: dict[Atom, Ratio] = {}
    for atom in value.atoms:
        if isinstance(atom, Expandable) and atom.unknowns():
            from derive.analysis.ranges.tested import short_form

            if (form := short_form(atom)) is not None:
                forms[atom] = form
        elif isinstance(atom, Expectation) and atom.law.family == "deterministic":
            forms[atom] = inverse(atom.transform, atom.law.arguments[0])
        elif isinstance(atom, Expectation) and atom.law.family == "uniform":
            low, high = atom.law.arguments
            total = atom.transform / S_RATIO
            forms[atom] = (inverse(total, high) - inverse(total, low)) / (high - low)
        elif isinstance(atom, Expectation) and atom.law.family == "gamma":
            shape, rate = atom.law.arguments
            forms[atom] = expect(Law("", "gamma", (shape, ONE)), rate * atom.transform.replace({S: rate * S_RATIO}))
        elif isinstance(atom, Transform) and atom.law.family == "weibull" and not atom.point:
            shape, scale = atom.law.arguments
            forms[atom] = scale**atom.order * Ratio.of(Transform(Law("", "weibull", (shape, ONE)), ZERO, atom.order))
    return value.replace(forms)


@lru_cache(maxsize=256)
def by_modes(value: Ratio) -> Ratio:
    """With each function of time as a sum over its poles, so that terms which two of them share cancel exactly."""
    return value.replace({atom: _mode_sum(atom) for atom in value.atoms if isinstance(atom, Inverse)})


def _mode_sum(atom: Inverse) -> Ratio:
    total = ZERO
    for mode in modes(atom.transform):
        if mode.pole is None:
            wave = Ratio.of(OverPoles(Mode(mode.poles, 0, mode.coefficient), atom.time))
        else:
            wave = mode.coefficient * exp(mode.pole * atom.time)
        total += wave * atom.time**mode.order
    return total


def with_exponentials_joined(value: Ratio) -> Ratio:
    """With exp(a + b) for each exp(a)·exp(b). Thousands of products often come to a few dozen sums."""
    if sum(isinstance(atom, Exp) for atom in value.atoms) < 2:
        return value
    top, bottom = (_joined(part) for part in (value.numerator, value.denominator))
    return top / bottom


def _joined(polynomial: Ratio) -> Ratio:
    weights = {ZERO: polynomial}
    for atom in polynomial.atoms:
        if isinstance(atom, Exp):
            previous, weights = weights, {}
            for exponent, weight in previous.items():
                for count, part in enumerate(weight.coefficients(atom)):
                    if part:
                        add(weights, exponent + count * atom.exponent, part)
        if len(weights) > _MOST_EXPONENTIALS:
            return polynomial
    return sum((weight.trimmed() * exp(exponent) for exponent, weight in weights.items()), ZERO)


def in_one_exponential(value: Ratio) -> Ratio | None:
    """The value in small powers of one exponential and nothing else, if it has that form.

    Its factors then show the roots that are double, or that several values share.
    """
    if not value.atoms or not all(isinstance(atom, Exp | Inverse) for atom in value.atoms):
        return None
    value = by_modes(value)
    exponents = {atom: atom.exponent for atom in value.variables if isinstance(atom, Exp)}
    if not exponents or len(exponents) < len(value.variables):
        return None
    first = next(iter(exponents.values()))
    if not all((exponent / first).is_number for exponent in exponents.values()):
        return None
    multiples = {atom: (exponent / first).fraction() for atom, exponent in exponents.items()}
    parts = lcm(*(multiple.denominator for multiple in multiples.values()))
    degree = int(max(value.num.total_degree(), value.den.total_degree()))
    if degree * parts * max(map(abs, multiples.values())) > _MOST_DEGREE:
        return None
    return value.replace({atom: exp(first / parts) ** int(k * parts) for atom, k in multiples.items()})


def is_zero(value: Ratio) -> bool:
    """Whether `value` is proved to be zero throughout. Functions of one time are added by their transforms."""
    rest, transforms = value.numerator, dict[Ratio, Ratio]()
    for atom in value.atoms:
        if isinstance(atom, Inverse) and rest.degree(atom) == 1:
            others, weight = rest.coefficients(atom)
            if not weight.atoms:
                rest = others
                transforms[atom.time] = transforms.get(atom.time, ZERO) + weight * atom.transform
    for time, transform in transforms.items():
        if transform.denominator.degree(S):
            rest += inverse(transform, time)
    return vanishes(rest)


@lru_cache(maxsize=4096)
def atom_ball(atom: Atom, bits: int) -> arb:
    with precision(bits):
        return atom.enclose()


@lru_cache(maxsize=16384)
def constant(value: Ratio) -> arb:
    """A ball around a value with no parameter. It is exactly zero only if the value is proved to be."""
    for bits in PRECISIONS:
        found = _constant_at(value, bits)
        if found.rel_accuracy_bits() >= 50:
            break
        if bits == PRECISIONS[0] and found.contains(0) and is_zero(value):
            return arb(0)
    return found


def _constant_at(value: Ratio, bits: int) -> arb:
    def enclose(variable: Variable) -> arb:
        if isinstance(variable, str):
            raise NoBoundError
        return atom_ball(variable, bits)

    with precision(bits):
        if value.is_number:
            return arb(value.rational())
        top, bottom = value.evaluate(enclose, arb)
        return top / bottom


def sign_of(ball: arb) -> int | None:
    if ball.is_zero():
        return 0
    if ball > 0:
        return 1
    return -1 if ball < 0 else None
