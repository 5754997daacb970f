"""Bounds on a mean over time while a parameter moves, by upper and lower sums.

They are good to a few per cent. That settles a sign away from a crossing, and near one the sign of the derivative does.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import pairwise

from flint import acb, acb_poly, arb

from derive.algebra import Ratio, Variable
from derive.algebra.elementary import Exp
from derive.algebra.enclosure import exact, precision
from derive.algebra.laplace import Inverse, S
from derive.analysis.ranges import taylor
from derive.analysis.ranges.exact import NoBoundError, as_ball
from derive.analysis.ranges.interval import Interval, Memory
from derive.measure.parts.area import Area
from derive.measure.parts.integrand import BOUND, Program, line

# The cells halve towards the start of a stretch, where a repair may be under way, down to 2 to minus this.
_FINEST = 12
_BITS, _FARTHEST_OCTAVE = 160, 200


@dataclass(frozen=True)
class _Bounds:
    """A wide ball. Balls themselves overstate a product, so that one of positive numbers would soon hold zero."""

    ball: arb

    def __add__(self, other: _Bounds) -> _Bounds:
        return _Bounds(self.ball + other.ball)

    def __mul__(self, other: _Bounds) -> _Bounds:
        return _Bounds((self.ball * other.ball.lower()).union(self.ball * other.ball.upper()))


def has_bounds(area: Area) -> bool:
    """Whether its parts are Markov chains whose rates stay as they are, or plain exponentials."""

    def is_plain(variable: Variable) -> bool:
        if isinstance(variable, Inverse):
            return variable.transform.parameters <= {S}
        if isinstance(variable, Exp):
            return variable.exponent.degree(BOUND) == 1 and not any(a.unknowns() for a in variable.exponent.atoms)
        return variable == BOUND

    return not area.endless and all(map(is_plain, area.steps.varying.values()))


def bounds(area: Area, ball_of: Callable[[Ratio], arb], count: int) -> tuple[arb, int]:
    """From balls around the values in it that do not hold the time, with `count` even cells; and the work it took."""
    varying = area.steps.varying
    program = Program(area.steps, lambda value: _Bounds(ball_of(value)))
    times = {place: atom.time for place, atom in varying.items() if isinstance(atom, Inverse)}
    times |= {place: atom.exponent for place, atom in varying.items() if isinstance(atom, Exp)}
    lines = {time: [_Bounds(ball_of(part)) for part in line(time)] for time in set(times.values())}
    edges = sorted({Fraction(k, count) for k in range(count + 1)} | {Fraction(1, 2**k) for k in range(_FINEST + 1)})
    total = arb(0)
    for low, high in pairwise(edges):
        cell = _Bounds(as_ball(low).union(as_ball(high)))
        spans = {time: (start + pace * cell).ball for time, (start, pace) in lines.items()}
        values = {place: _over(varying[place], spans[time]) for place, time in times.items()}
        total += program({place: values.get(place, cell) for place in varying}).ball * as_ball(high - low)
    return total, len(edges) * (len(program.steps) + 12 * len(varying)) // 2


def _over(atom: Variable, span: arb) -> _Bounds:
    """An exponential for these exponents, or a function of time for these times, which are not negative."""
    if not span.is_finite():
        return _Bounds(span)
    if not isinstance(atom, Inverse):
        return _Bounds(span.lower().exp().union(span.upper().exp()))
    low, high = max(exact(span.lower()), Fraction(0)), exact(span.upper())
    octave = high.numerator.bit_length() - high.denominator.bit_length() + 1
    if abs(octave) > _FARTHEST_OCTAVE:
        raise NoBoundError
    found, end = list[arb](), Fraction(2) ** octave
    while not found or end > low:
        start = end / 2 if 2**_FINEST * low > end else Fraction(0)
        if start < high:
            near, far = (as_ball((2 * x - start - end) / (end - start)) for x in (max(low, start), min(high, end)))
            part = _model(atom.transform, start, end)(acb_poly([acb((near + far) / 2), acb((far - near) / 2)]))
            found.append(taylor.span(part).real)
        end = start
    return _Bounds(reduce(arb.union, found))


@lru_cache(maxsize=256)
def _memory(denominator: Ratio) -> Memory:
    return Memory()


@lru_cache(maxsize=8192)
def _model(transform: Ratio, start: Fraction, end: Fraction) -> acb_poly:
    """A Taylor model of the function with this transform. All values of the parameter share it."""
    with precision(_BITS):
        interval = Interval(BOUND, start, end, _BITS, _memory(transform.denominator))
        return interval.value(Ratio.of(Inverse(transform, Ratio.of(BOUND)))).plain()
