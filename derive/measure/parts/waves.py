"""Integrals in closed form: the integrand is multiplied out, while that stays short, into terms c·tᵏ·exp(E(t))."""

from __future__ import annotations

from dataclasses import dataclass
from math import factorial

from derive.algebra import ONE, ZERO, Ratio, Variable
from derive.algebra.elementary import Exp, Pow, exp
from derive.algebra.expansion import _root
from derive.algebra.laplace import Inverse, modes
from derive.errors import LimitError, UnsupportedError
from derive.measure.parts.integrand import BOUND, BOUND_RATIO, Integrand, Program, line
from derive.model.chain import add
from derive.model.laws import Law
from derive.renewal.transforms import weighted

# Products of two terms, beyond one for each step; the terms of a coefficient; the degree of a transform; and the
# exponents that hold roots or other atoms.
_MOST_PRODUCTS, _MOST_TERMS, _MOST_POLES, _MOST_ROOTS = 3000, 400, 40, 30


class _NotShort(Exception):
    """There is no closed form, or it is too long."""


@dataclass
class _Waves:
    """c by E and k. `left` holds the products that may still be made."""

    terms: dict[tuple[Ratio, int], Ratio]
    left: list[int]

    def __add__(self, other: _Waves) -> _Waves:
        terms = dict(self.terms)
        for key, coefficient in other.terms.items():
            add(terms, key, coefficient)
        return self._with(terms)

    def __mul__(self, other: _Waves) -> _Waves:
        self.left[0] -= len(self.terms) * len(other.terms) - 1
        if self.left[0] < 0:
            raise _NotShort
        terms: dict[tuple[Ratio, int], Ratio] = {}
        for (first, i), a in self.terms.items():
            for (second, j), b in other.terms.items():
                add(terms, (first + second if first and second else first or second, i + j), a * b)
        return self._with(terms)

    def _with(self, terms: dict[tuple[Ratio, int], Ratio]) -> _Waves:
        if any(sum(coefficient.terms) > _MOST_TERMS for coefficient in terms.values()):
            raise _NotShort
        return _Waves({key: coefficient for key, coefficient in terms.items() if coefficient}, self.left)


def closed_terms(integrand: Integrand, endless: bool) -> list[Ratio] | None:
    """Values that add up to the integral from 0 to 1, or to infinity."""
    left = [_MOST_PRODUCTS]
    if sum(isinstance(each, Exp) and each.exponent.may_hold_atoms for each in integrand.varying.values()) > _MOST_ROOTS:
        return None
    try:
        varying = {place: _waves(variable, left) for place, variable in integrand.varying.items()}
        waves = Program(integrand, lambda value: _Waves({(ZERO, 0): value}, left))(varying)
        integral = _to_infinity if endless else _to_one
        return [size * integral(exponent, power) for (exponent, power), size in waves.terms.items()]
    except (_NotShort, LimitError, UnsupportedError):
        return None


def _waves(variable: Variable, left: list[int]) -> _Waves:
    if variable == BOUND:
        return _Waves({(ZERO, 1): ONE}, left)
    if isinstance(variable, Exp):
        return _Waves({(variable.exponent, 0): ONE}, left)
    if not isinstance(variable, Inverse) or variable.transform.den.total_degree() > _MOST_POLES:
        raise _NotShort
    start, pace = line(variable.time)
    total, time = _Waves({}, left), _Waves({(ZERO, 0): start, (ZERO, 1): pace}, left)
    for mode in modes(variable.transform):
        if (pole := mode.pole) is None:
            raise _NotShort
        wave = _Waves({(pole * variable.time, 0): mode.coefficient}, left)
        for _ in range(mode.order):
            wave *= time
        total += wave
    return total


def _to_one(exponent: Ratio, power: int) -> Ratio:
    """The integral of tᵏ·exp(E(t)), for a linear E."""
    if any(BOUND in atom.unknowns() for atom in exponent.atoms):
        raise _NotShort
    if exponent.degree(BOUND) > 1:
        raise _NotShort
    start, pace = line(exponent)
    if not pace:
        return exp(start) / (power + 1)
    by_parts = [factorial(power) // factorial(power - k) / (-pace) ** (k + 1) for k in range(power + 1)]
    return exp(start) * by_parts[-1] - exp(start + pace) * sum(by_parts, ZERO)


def _to_infinity(exponent: Ratio, power: int) -> Ratio:
    """For E(t) = −a·tᵝ, which like Weibull shapes give, it is a moment of a Weibull time."""
    start = exponent.replace({BOUND: ZERO}) if not exponent.atoms else ZERO
    if not (exponent := exponent - start):
        raise _NotShort
    shape, order = BOUND_RATIO * exponent.derivative(BOUND) / exponent, power + 1
    if BOUND in shape.parameters:
        raise _NotShort
    # At the scale of one of the lives its own power is 1, and so leaves no root of a power.
    powers = [atom for atom in exponent.atoms if isinstance(atom, Pow) and BOUND in atom.unknowns()]
    scale = 1 / line(powers[0].base)[1] if powers else ONE
    rate = -exponent.substitute({BOUND: scale})
    if (whole := (order / shape).integer()) is not None:
        return exp(start) * scale**order * factorial(whole) / rate**whole / order
    moment = weighted(Law("", "weibull", (shape, ONE)), ZERO, order)
    return exp(start) * scale**order * moment / _root(rate, order / shape) / order
