"""Integrals over time in balls that are proved to hold them.

Arb applies Gauss's rule, with its error bounded from the size of the integrand on an ellipse, and halves the axis where
a fast mode needs it. Where a lifetime is singular at 0, or the integral is endless, the variable is u = log t. Each end
is then cut off where the integrand is proved to stay below a falling exponential in u.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from flint import acb, arb, ctx

from derive.algebra import Ratio, Variable
from derive.algebra.elementary import Exp, Log, Pow
from derive.algebra.enclosure import ball, precision
from derive.algebra.laplace import Inverse, S, modes, roots_of
from derive.errors import LimitError, UnsupportedError
from derive.measure.parts.circuit import Term
from derive.measure.parts.integrand import BOUND, BOUND_RATIO, Integrand, Program, line
from derive.measure.parts.survival import Survival
from derive.renewal.pieces import Time

_GUARD_BITS, _MOST_PRECISION = 48, 8192
# Operations on balls for one integral, which take about a microsecond each.
_MOST_WORK = 60_000_000
# The ends are looked for in steps of u.
_STRIDE, _MOST_STRIDES = 2, 3000


class _Imprecise(Exception):
    """The integrand cancels, and needs more working precision."""


@dataclass(slots=True)
class _Ceiling:
    """At a distance d in u beyond some point, a function is at most size·exp(growth·d)."""

    size: arb
    growth: arb

    def __add__(self, other: _Ceiling) -> _Ceiling:
        return _Ceiling(self.size + other.size, self.growth.max(other.growth))

    def __mul__(self, other: _Ceiling) -> _Ceiling:
        return _Ceiling(self.size * other.size, self.growth + other.growth)


_FLAT = _Ceiling(arb(1), arb(0))


@dataclass
class _Curve:
    """An atom's value at a complex t and u; and its ceilings before and after a real u."""

    at: Callable[[acb, acb], acb]
    before: Callable[[arb], _Ceiling]
    after: Callable[[arb], _Ceiling]


class _Function:
    """An integrand at FLINT's working precision."""

    def __init__(self, integrand: Integrand) -> None:
        self._waves: dict[tuple[Ratio, Ratio], _Exponentials] = {}
        self.is_entire = True
        self._integrand = integrand
        self._curves = {place: self._curve(variable) for place, variable in integrand.varying.items()}
        self._values = Program(integrand, lambda value: acb(ball(value)))
        self._ceilings: Program[_Ceiling] | None = None
        self.work = len(self._values.steps) + 10 * len(self._curves) + 10

    def at(self, t: acb, u: acb) -> acb:
        return self._values({place: curve.at(t, u) for place, curve in self._curves.items()})

    def by_log(self, u: acb) -> acb:
        t = u.exp()
        return self.at(t, u) * t

    def beyond(self, u: arb, direction: int) -> arb:
        """A bound on the integral from u to one end of the axis."""
        self._ceilings = self._ceilings or Program(self._integrand, lambda value: _Ceiling(abs(ball(value)), arb(0)))
        ceilings = {place: (c.after if direction > 0 else c.before)(u) for place, c in self._curves.items()}
        found = self._ceilings(ceilings) * _Ceiling(u.exp(), arb(direction))
        return (found.size / -found.growth).abs_upper() if found.growth < 0 else arb.pos_inf()

    def _curve(self, variable: Variable) -> _Curve:
        match variable:
            case str():
                return _Curve(lambda t, u: t, lambda u: _Ceiling(u.exp(), arb(-1)), lambda u: _Ceiling(u.exp(), arb(1)))
            case Exp():
                return self._exponential(variable.exponent)
            case Inverse():
                return self._inverse(variable)
        self.is_entire = False
        match variable:
            case Pow():
                return _power(variable)
            case Log():
                return _logarithm(variable)
            case Survival():
                return _survival(variable)
        raise UnsupportedError("this function of time cannot be integrated")

    def _exponential(self, exponent: Ratio) -> _Curve:
        """The exponent of a survival function or of a density is never positive, and is concave in u once it falls."""
        inner = _Function(Integrand(Term.of(exponent)))
        self.is_entire &= inner.is_entire
        slopes: list[_Function] = []

        def after(u: arb) -> _Ceiling:
            if not slopes:
                slopes.append(_Function(Integrand(Term.of(BOUND_RATIO * exponent.derivative(BOUND)))))
            value, slope = (function.at(acb(u.exp()), acb(u)).real.upper() for function in (inner, *slopes))
            return _Ceiling(value.exp(), slope if slope <= 0 else arb.pos_inf())

        return _Curve(lambda t, u: inner.at(t, u).exp(), lambda u: _FLAT, after)

    def _inverse(self, atom: Inverse) -> _Curve:
        """No pole of a chain is to the right of zero."""
        start, pace = map(ball, line(atom.time))
        groups = []
        for mode in modes(atom.transform):
            if (key := (mode.poles, atom.time)) not in self._waves:
                self._waves[key] = _Exponentials(roots_of(mode.poles), start, pace)
            waves = self._waves[key]
            groups.append((waves, mode.order, [_at_root(mode.coefficient, root) for root in waves.roots]))

        def at(t: acb, u: acb) -> acb:
            total = acb(0)
            for waves, order, sizes in groups:
                part = sum(map(acb.__mul__, sizes, waves.at(t)), acb(0))
                total += part * (start + pace * t) ** order if order else part
            return total

        def ceilings(u: arb, is_after: bool) -> Iterator[_Ceiling]:
            time = start + pace * u.exp()
            for waves, order, sizes in groups:
                for root, size in zip(waves.roots, sizes, strict=True):
                    rate = root.real.upper().min(arb(0)) * is_after
                    growth = rate * pace * u.exp() + order * is_after
                    yield _Ceiling(size.abs_upper() * time**order * (rate * time).exp(), growth)

        def ceiling(u: arb, is_after: bool) -> _Ceiling:
            first, *others = ceilings(u, is_after)
            return sum(others, first)

        return _Curve(at, lambda u: ceiling(u, False), lambda u: ceiling(u, True))


class _Exponentials:
    """exp(r·(start + pace·t)) for each root, which the functions of one chain share."""

    def __init__(self, roots: list[acb], start: arb, pace: arb) -> None:
        self.roots, self._start, self._pace = roots, start, pace
        self._last: tuple[acb | None, list[acb]] = None, []

    def at(self, t: acb) -> list[acb]:
        if self._last[0] is not t:
            time = self._start + self._pace * t
            self._last = t, [(root * time).exp() for root in self.roots]
        return self._last[1]


def _at_root(coefficient: Ratio, root: acb) -> acb:
    top, bottom = coefficient.evaluate(lambda v: root if v == S else acb(ball(Ratio.of(v))), acb)
    return top / bottom


def _log_of(time: Ratio) -> Callable[[acb], acb]:
    """By u. It is not finite on the cut of the logarithm, where the integrand is not analytic."""
    start, pace = map(ball, line(time))
    if start.is_zero():
        shift = pace.log()
        return lambda u: u + shift
    return lambda u: (start + pace * u.exp()).log(analytic=True)


def _power(atom: Pow) -> _Curve:
    log, shape = _log_of(atom.base), ball(atom.exponent)

    def ceiling(u: arb, growth: arb) -> _Ceiling:
        return _Ceiling((shape * log(acb(u)).real).exp(), growth)

    return _Curve(lambda t, u: (shape * log(u)).exp(), lambda u: ceiling(u, arb(0)), lambda u: ceiling(u, shape))


def _logarithm(atom: Log) -> _Curve:
    log, start = _log_of(atom.argument), line(atom.argument)[0]
    least = abs(ball(start).log()) if start else arb(0)

    def ceiling(u: arb) -> _Ceiling:
        return _Ceiling(abs(log(acb(u)).real) + least + 64, arb(1) / 64)

    return _Curve(lambda t, u: log(u), ceiling, ceiling)


def _survival(atom: Survival) -> _Curve:
    """Of a gamma or a lognormal time. Its logarithm is concave in u."""
    law, log = atom.law, _log_of(atom.time)
    first, second = map(ball, law.arguments)
    time = Time("lognormal" if law.family == "lognormal" else "gamma", first, second)

    def at(t: acb, u: acb) -> acb:
        if not (point := log(u)).is_finite():
            return point
        centre = point.real.mid()
        around = acb(point.real, arb(0, point.imag.abs_upper()))
        error = arb(0, (point - centre).abs_upper() * time.density(around, 0).abs_upper())
        up = time.survival(centre, 0) + acb(error, error)
        return up if atom.is_up else 1 - up

    def after(u: arb) -> _Ceiling:
        point = log(acb(u)).real
        size = time.survival(point, 0).abs_upper()
        slope = time.density(point, 0).abs_lower() * (u - point).exp() * ball(line(atom.time)[1])
        return _Ceiling(size, -slope / size) if atom.is_up else _FLAT

    return _Curve(at, lambda u: _FLAT, after)


def enclose(integrand: Integrand, endless: bool, bits: int) -> arb:
    """The integral from 0 to 1, or to infinity, with about so many bits. It is not finite if none can be had."""
    working = bits + _GUARD_BITS
    while working <= _MOST_PRECISION:
        try:
            with precision(working):
                return _integral(_Function(integrand), endless, bits)
        except _Imprecise:
            working *= 2
    return arb.nan()


def _integral(function: _Function, endless: bool, bits: int) -> arb:
    by_log = endless or not function.is_entire
    samples = [function.by_log(acb(0)).real]
    low, head = _cut(function, -1, samples, bits if by_log else None)
    high, tail = _cut(function, 1, samples, bits) if endless else (arb(0), arb(0))
    tolerance = _size(samples, bits + 8) / 2**bits
    left = _MOST_WORK * 256 // (128 + ctx.prec) // function.work
    stopped: list[BaseException] = []

    def at(x: acb, _: bool) -> acb:
        """No exception can pass through Arb. Zeros bring it to an end at once."""
        nonlocal left
        try:
            if (left := left - 1) < 0:
                raise _too_much_work()
            return acb(0) if stopped else function.by_log(x) if by_log else function.at(x, x)
        except BaseException as error:
            stopped.append(error)
            return acb(0)

    first, last = (low, high) if by_log else (arb(0), arb(1))
    options: dict[str, Any] = {"rel_tol": arb(2) ** -bits, "deg_limit": bits + 32, "eval_limit": left}
    found = acb.integral(at, first, last, abs_tol=tolerance, **options).real
    if stopped:
        raise stopped[0]
    return found + arb(0, head + tail) if by_log else found


def _size(samples: list[arb], bits: int) -> arb:
    if not all(sample.is_finite() for sample in samples):
        raise _Imprecise
    size = max(sample.abs_lower() for sample in samples)
    if not max(sample.rad() for sample in samples) * 2**bits < size:
        raise _Imprecise
    return size


def _cut(function: _Function, direction: int, samples: list[arb], bits: int | None) -> tuple[arb, arb]:
    """A point beyond which the integral is so many bits below the largest sample, and a bound on it.

    Without `bits` nothing is cut, and the walk is only to learn the integral's size.
    """
    u, size = arb(0), max(sample.abs_upper() for sample in samples)
    for _ in range(min(_MOST_STRIDES, _MOST_WORK // 4 // function.work)):
        u = (u + direction * _STRIDE).mid()
        samples.append(function.by_log(acb(u)).real)
        if not samples[-1].is_finite():
            raise _Imprecise
        size = max(size, samples[-1].abs_upper())
        if bits is None:
            if samples[-1].abs_lower() * 100 <= size:
                return u, arb(0)
        elif samples[-1].abs_lower() * 2**bits <= size and (rest := function.beyond(u, direction)) * 2**bits <= size:
            return u, rest
    raise _too_much_work()


def _too_much_work() -> LimitError:
    return LimitError("the digits of this integral over time take more work than the limit")
