"""Exponentials, logarithms and powers as atoms."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from math import comb

from flint import arb, fmpz

from derive import limits
from derive.algebra.enclosure import ball, decimal_text, precision, sign
from derive.algebra.ratio import ONE, ZERO, Atom, Ratio
from derive.errors import LimitError, UndefinedError
from derive.notation import tree
from derive.notation.tree import Node
from derive.records import dataclass

HALF = Ratio.of(Fraction(1, 2))
_LONG_POWER = 100


class Elementary(Atom):
    @cached_property
    def is_constant(self) -> bool:
        parts = (variable for argument in self.arguments() for variable in argument.variables)
        return all(not isinstance(part, str) and part.is_constant for part in parts)


@dataclass(frozen=True)
class Exp(Elementary):
    exponent: Ratio
    range = "positive"

    def arguments(self) -> Iterable[Ratio]:
        return (self.exponent,)

    def substitute(self, values: Mapping[str, Ratio]) -> Ratio:
        return exp(self.exponent.substitute(values))

    def derivative(self, name: str) -> Ratio:
        return Ratio.of(self) * self.exponent.derivative(name)

    def enclose(self) -> arb:
        return ball(self.exponent).exp()

    def tree(self, write: Callable[[Ratio], Node]) -> Node:
        return tree.call("exp", write(self.exponent))


@dataclass(frozen=True)
class Log(Elementary):
    argument: Ratio

    def arguments(self) -> Iterable[Ratio]:
        return (self.argument,)

    def substitute(self, values: Mapping[str, Ratio]) -> Ratio:
        return log(self.argument.substitute(values))

    def derivative(self, name: str) -> Ratio:
        return self.argument.derivative(name) / self.argument

    def enclose(self) -> arb:
        return ball(self.argument).log()

    def tree(self, write: Callable[[Ratio], Node]) -> Node:
        return tree.call("log", write(self.argument))


@dataclass(frozen=True)
class Pow(Elementary):
    """A power whose exponent is not a whole number, or is too large for the power to be multiplied out."""

    base: Ratio
    exponent: Ratio

    def arguments(self) -> Iterable[Ratio]:
        return self.base, self.exponent

    def substitute(self, values: Mapping[str, Ratio]) -> Ratio:
        return power(self.base.substitute(values), self.exponent.substitute(values), of_any_size=True)

    def derivative(self, name: str) -> Ratio:
        slope = self.exponent * self.base.derivative(name) / self.base
        return Ratio.of(self) * (slope + log(self.base) * self.exponent.derivative(name))

    def enclose(self) -> arb:
        return ball(self.base) ** ball(self.exponent)

    def tree(self, write: Callable[[Ratio], Node]) -> Node:
        if self.exponent == HALF:
            return tree.call("sqrt", write(self.base))
        if not self.exponent.is_number or abs(self.exponent.fraction()) < _LONG_POWER:
            return tree.Power(write(self.base), write(self.exponent))
        if not self.is_constant:
            return tree.Power(write(self.base), _short(self.exponent, write))
        # SymPy would multiply b**n out, and exp(n log b) too. In floats both lose the digits of a b that is near 1.
        half_log = tree.call("atanh", write((self.base - 1) / (self.base + 1)))
        program = tree.call("exp", tree.product([write(2 * self.exponent), half_log]))
        gap = self.base - 1
        is_near_one = gap.is_number and abs(gap.fraction()) < Fraction(1, 1000)
        base = tree.total([(1, tree.ONE), (sign(gap) or 1, _short(gap * (sign(gap) or 1), write))])
        page = tree.Power(base if is_near_one else write(self.base), _short(self.exponent, write))
        return tree.Variant(page, program)


def _short(number: Ratio, write: Callable[[Ratio], Node]) -> Node:
    """As a decimal such as 4.8e13, if that is exact."""
    value = number.fraction()
    text = format(Decimal(decimal_text(number)).normalize(), "e").replace("+", "")
    return tree.Number(value, text) if value > 0 and Fraction(text) == value else write(number)


def atoms_within(value: Ratio) -> Iterator[Atom]:
    """Its atoms, and those in the arguments of its elementary functions."""
    for atom in value.atoms:
        yield atom
        if isinstance(atom, Elementary):
            for argument in atom.arguments():
                yield from atoms_within(argument)


def square_roots(value: Ratio) -> list[Pow]:
    return [atom for atom in value.atoms if isinstance(atom, Pow) and atom.exponent == HALF]


def exp(exponent: Ratio) -> Ratio:
    return Ratio.of(Exp(exponent)) if exponent else ONE


def log(argument: Ratio) -> Ratio:
    if argument.is_number and argument.fraction() <= 0:
        raise UndefinedError("the logarithm of a number that is not positive")
    return ZERO if argument == 1 else Ratio.of(Log(argument))


def power(base: Ratio, exponent: Ratio, of_any_size: bool = False) -> Ratio:
    """`base ** exponent`. One that is too long to multiply out is an atom, unless its very size is past the limits."""
    if base == 1:
        return ONE
    if not base and (direction := exponent.plain_sign()):
        return base**direction
    if (whole := exponent.integer()) is not None:
        try:
            _check_power(base, abs(whole))
        except LimitError:
            if not _may_stay_a_power(base, whole, of_any_size):
                raise
            return Ratio.of(Pow(base, exponent))
        return base**whole
    if base.is_number and exponent.is_number:
        value, fraction = base.fraction(), exponent.fraction()
        if value < 0:
            raise UndefinedError("a fractional power of a negative number")
        if fraction.denominator <= limits.EXPONENT:
            top, bottom = (int(fmpz(part).root(fraction.denominator)) for part in value.as_integer_ratio())
            if Fraction(top, bottom) ** fraction.denominator == value:
                return power(Ratio.of(Fraction(top, bottom)), Ratio.of(fraction.numerator), of_any_size)
    if exponent.is_number and exponent != HALF and (twice := (2 * exponent).integer()) is not None:
        return power(Ratio.of(Pow(base, HALF)), Ratio.of(twice), of_any_size)
    return Ratio.of(Pow(base, exponent))


def _may_stay_a_power(base: Ratio, exponent: int, of_any_size: bool) -> bool:
    """As (1 − 1e-14)^4.8e13 may, and (1 − p)^4.8e13."""
    if base.parameters:
        is_chance = (1 - base).plain_sign() == 1 and base.plain_sign() is None
        return exponent > limits.EXPONENT and (is_chance or of_any_size)
    if not all(atom.is_constant for atom in base.atoms) or sign(base) != 1:
        return False
    with precision(64 + exponent.bit_length()):
        return of_any_size or bool(abs(ball(base).log() * exponent) < limits.NUMBER_DIGITS * arb(10).log())


def _check_power(base: Ratio, exponent: int) -> None:
    if exponent > limits.EXPONENT:
        raise LimitError(f"an exponent is larger than the limit of {limits.EXPONENT:,}")
    for poly in (base.num, base.den):
        if poly.is_zero() or exponent < 2:
            continue
        degree, count = int(poly.total_degree()) * exponent, len(base.variables)
        if degree > limits.EXPONENT:
            raise LimitError(f"a power has a degree larger than the limit of {limits.EXPONENT:,}")
        digits = exponent * (int(sum(abs(c) for c in poly.coeffs())) - 1).bit_length() * 3 // 10
        terms = min(comb(len(poly) + exponent - 1, exponent), comb(degree + count, count))
        check_size(terms, digits)


def check_size(terms: int, digits: int) -> None:
    if digits > limits.NUMBER_DIGITS:
        raise LimitError(f"a number in the formula grows past the limit of {limits.NUMBER_DIGITS:,} digits")
    if terms > limits.FORMULA_TERMS or terms * digits > 500 * limits.FORMULA_TERMS:
        cure = "No budget raises this limit. Give some parameters a value (--set), or take the formula's parts singly."
        raise LimitError(f"multiplied out, the formula is past the limit of {limits.FORMULA_TERMS:,} terms", cure)
