"""Integrals over time in balls that are proved to hold them.

Arb applies Gauss's rule, with its error bounded from the size of the integrand on an ellipse, and halves the axis where
a fast mode needs it. Where a lifetime is singular at 0, or the integral is endless, the variable is u = log t. Each end
is then cut off where the integrand is proved to stay below a falling exponential in u.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cmp_to_key
from itertools import pairwise

from flint import acb, arb, ctx

from derive.algebra import ONE, ZERO, Ratio, Variable
from derive.algebra.elementary import Exp, Log, Pow
from derive.algebra.enclosure import ball, precision, sign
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
        """The exponent of a survival function or of a density is never positive, and is concave in u."""
        inner = _Function(Integrand(Term.of(exponent)))
        self.is_entire &= inner.is_entire
        slopes: list[_Function] = []

        def after(u: arb) -> _Ceiling:
            if not slopes:
                slopes.append(_Function(Integrand(Term.of(BOUND_RATIO * exponent.derivative(BOUND)))))
            value, slope = (function.at(acb(u.exp()), acb(u)).real.upper() for function in (inner, *slopes))
            return _Ceiling(value.exp(), slope)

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
                    fall = (root.real * time).upper() if is_after else arb(0)
                    yield _Ceiling(size.abs_upper() * time**order * fall.exp(), fall + order * is_after)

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
        return _Ceiling(size, -time.density(point, 0).abs_lower() / size) if atom.is_up else _FLAT

    return _Curve(at, lambda u: _FLAT, after)


def jumps_of(term: Term) -> list[Survival]:
    """The fixed times, at which the integrand may jump or bend."""
    atoms = dict.fromkeys(Integrand(term).varying.values()) if _may_jump(term) else {}
    return [atom for atom in atoms if isinstance(atom, Survival) and atom.law.family == "deterministic"]


def _may_jump(term: Term) -> bool:
    return any(isinstance(atom, Survival | Term) for value in term.arguments() for atom in value.atoms)


def _zones(term: Term, endless: bool) -> Iterator[tuple[Term, Ratio, Ratio | None]]:
    """The integrand between each two fixed times, with those times. None is infinity."""

    def order(first: Ratio, second: Ratio) -> int:
        if (found := sign(first - second)) is None:
            raise LimitError("it cannot be told which of two fixed times is the longer")
        return found

    places = {jump: (jump.law.arguments[0] - line(jump.time)[0]) / line(jump.time)[1] for jump in jumps_of(term)}
    inside = {place for place in places.values() if order(place, ZERO) > 0 and (endless or order(place, ONE) < 0)}
    ends = [ZERO, *sorted(inside, key=cmp_to_key(order))]
    for low, high in pairwise([*ends, None if endless else ONE]):
        assert low is not None
        steps = {jump: Ratio.of(int(order(place, low) > 0)) for jump, place in places.items()}
        yield _replaced(term, steps) if steps else term, low, high


def _replaced(term: Term, steps: dict[Survival, Ratio]) -> Term:
    def leaf(value: Ratio) -> Term:
        inner = {atom: _replaced(atom, steps).settled() for atom in value.atoms if isinstance(atom, Term)}
        return Term.of(value.replace({**steps, **inner}))

    return term.run(leaf)


def enclose(term: Term, endless: bool, bits: int) -> arb:
    """The integral from 0 to 1, or to infinity, with about so many bits. It is not finite if none can be had."""
    total = arb(0)
    for smooth, low, high in _zones(term, endless):
        if smooth is not Term.of(0):
            part = _precisely(Integrand(smooth), low, high, bits)
            with precision(bits + _GUARD_BITS):
                total += part
    return total


def _precisely(integrand: Integrand, low: Ratio, high: Ratio | None, bits: int) -> arb:
    working = bits + _GUARD_BITS
    while working <= _MOST_PRECISION:
        try:
            with precision(working):
                return _integral(_Function(integrand), low, high, bits)
        except _Imprecise:
            working *= 2
    return arb.nan()


def _integral(function: _Function, low: Ratio, high: Ratio | None, bits: int) -> arb:
    by_log = not function.is_entire or high is None
    ends = [ball(end).log() if end else None for end in (low, high)]
    known = [end for end in ends if end is not None] or [arb(0)]
    middle = (known[0] + known[-1]) / 2
    samples = [function.by_log(acb(u)).real for u in (known[0], middle, known[-1])]
    rest, cuts = arb(0), []
    for direction, end in zip((-1, 1), ends, strict=True):
        if end is None:
            # Without a cut, the walk is only to learn the integral's size.
            end, error = _cut(function, middle.mid(), direction, samples, bits if by_log else 0)
            rest += error
        cuts.append(end)
    tolerance = _size(samples, bits + 8) / 2**bits
    left = [_MOST_WORK * (128 + 128) // (128 + ctx.prec)]

    def at(x: acb, _: bool) -> acb:
        left[0] -= function.work
        if left[0] < 0:
            return acb(arb.nan())
        return function.by_log(x) if by_log else function.at(x, x)

    first, last = cuts if by_log else (ball(low), ball(high or ZERO))
    options = {"abs_tol": tolerance, "rel_tol": arb(2) ** -bits, "eval_limit": left[0] // function.work}
    found: arb = acb.integral(at, first, last, deg_limit=bits + 32, **options).real  # type: ignore[attr-defined, unused-ignore]
    if left[0] < 0:
        raise _too_much_work()
    return found + arb(0, rest) if by_log else found


def _size(samples: list[arb], bits: int) -> arb:
    if not all(sample.is_finite() for sample in samples):
        raise _Imprecise
    size = max(sample.abs_lower() for sample in samples)
    if not max(sample.rad() for sample in samples) * 2**bits < size:
        raise _Imprecise
    return size


def _cut(function: _Function, u: arb, direction: int, samples: list[arb], bits: int) -> tuple[arb, arb]:
    """A point beyond which the integral is so many bits below the largest sample, and a bound on it."""
    size = max(sample.abs_upper() for sample in samples)
    for _ in range(min(_MOST_STRIDES, _MOST_WORK // 4 // function.work)):
        u = (u + direction * _STRIDE).mid()
        samples.append(function.by_log(acb(u)).real)
        if not samples[-1].is_finite():
            raise _Imprecise
        size = max(size, samples[-1].abs_upper())
        if samples[-1].abs_lower() * 2**bits <= size and (rest := function.beyond(u, direction)) * 2**bits <= size:
            return u, rest
    raise _too_much_work()


def _too_much_work() -> LimitError:
    return LimitError("the digits of this integral over time take more work than the limit")
