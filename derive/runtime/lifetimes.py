"""A part that lasts for a time of any distribution, and is never repaired."""

from typing import Any

import numpy

from derive.runtime.batches import _Arithmetic
from derive.runtime.distributions import Distribution
from derive.runtime.quadrature import _density, _survival, mp
from derive.runtime.spans import _RESOLUTION
from derive.runtime.units import _Chance, _Part, _Times, _Unit


def _lifetime(numbers: _Arithmetic, law: Distribution) -> _Part:
    """A scale, a width or a rate of zero gives a plainer part."""
    a, b = numbers.of(law.arguments[0]), numbers.of(law.arguments[-1])
    if law.family == "gamma" and numbers.same((a == 1) | (b == 0)):
        return _Unit(numbers, law.arguments[-1])
    if law.family != "lognormal" and numbers.same(b == 0):
        return _Chance(numbers, 0, 1)
    if law.family == "deterministic" or (law.family == "uniform" and numbers.same(a == b)):
        return _Fixed(numbers, a, a)
    return (_Fixed if law.family == "uniform" else _Wearing)(numbers, a, b, law.family)


class _Lifetime(_Part):
    """`a` and `b` are the first and the last argument of its distribution."""

    def __init__(self, numbers: _Arithmetic, a: Any, b: Any, family: str = "deterministic") -> None:
        self.numbers, self.a, self.b, self.family = numbers, a, b, family

    def chances(self, times: _Times) -> Any:
        if times.is_settled:
            return _Chance(self.numbers, 0, 1).chances(times)
        return self._at(times.all, times)

    def _at(self, time: Any, times: _Times) -> Any:
        raise NotImplementedError

    def survives(self) -> bool:
        return False


class _Fixed(_Lifetime):
    """It ends at a fixed time, or uniformly between two."""

    def _at(self, time: Any, times: _Times) -> Any:
        numbers, a, b, one = self.numbers, self.a, self.b, self.numbers.of(1)
        if self.family == "deterministic":
            is_now = abs(time - a) * _RESOLUTION <= a
            up = numpy.where(numpy.where(is_now, times.just_before, time < a), one, 0 * one)
            return [numpy.stack([value, value]) for value in (up, 1 - up, 0 * up)]
        inside, width = numpy.minimum(numpy.maximum(time, a), b), b - a
        is_near = (time * (1 + 8 * numbers.unit) > a) & (time < b * (1 + 8 * numbers.unit))
        slack = numpy.where(is_near, 8 * numbers.unit / width, 0) * numpy.array([[0], [1]])
        up, down = (numbers.pair(x / width, 1 + b / width) for x in (b - inside, inside - a))
        density = numbers.pair(numpy.where((a < time) & (time < b), one, 0) / width, 1 + b / width)
        return up + slack * b, down + slack * a, density

    def scales(self) -> list[Any]:
        return [self.b[0]]

    def horizon(self) -> Any:
        return 2 * self.b[0]

    def knots(self) -> list[Any]:
        return [self.a[0], self.b[0]]

    def jumps(self) -> list[Any]:
        return [self.a[0]] if self.family == "deterministic" else []


class _Wearing(_Lifetime):
    """Weibull, gamma or lognormal."""

    def _at(self, time: Any, times: _Times) -> Any:
        numbers, a, b, has_begun = self.numbers, self.a, self.b, time > 0
        time = numpy.where(has_begun, time, numbers.of(1))
        if self.family == "weibull":
            hazard = numbers.decay(numpy.maximum(-a * numbers.log(time / b), -500))
            up = numbers.decay(hazard)
            found, sharpness = [up, numbers.rise(hazard), a * hazard / time * up], a
        else:
            with mp.workdps(numbers.digits + 12):
                rows = [self._special(*map(_exactly, each)) for each in numpy.broadcast(a, b, time)]
            found = list(numbers.parsed(text for row in rows for text in row).reshape(-1, 3).T)
            sharpness = numpy.sqrt(a) if self.family == "gamma" else (1 + abs(a)) / b
        at_first = zip(found, (1, 0, 0), strict=True)
        return [numbers.pair(numpy.where(has_begun, x, numbers.of(first)), 8 + 2 * sharpness) for x, first in at_first]

    def _special(self, a: Any, b: Any, time: Any) -> list[str]:
        self.numbers.spend(20 * self.numbers.digits)
        law = Distribution(self.family, (a, b))
        if self.family == "lognormal":
            up, down = _survival(law, time), mp.ncdf((mp.log(time) - a) / b)
        else:
            up = _survival(law, time)
            down = 1 - up if up < 0.999 else mp.gammainc(a, 0, b * time, regularized=True)
        return [mp.nstr(value, mp.dps) for value in (up, down, _density(law, time))]

    def _spread(self) -> tuple[Any, Any]:
        """A time near its middle, and the width of its logarithm."""
        if self.family == "lognormal":
            return self.numbers.decay(-self.a), self.b
        return (self.b, 1 / self.a) if self.family == "weibull" else (self.a / self.b, 1 / numpy.sqrt(self.a))

    def scales(self) -> list[Any]:
        return [self._spread()[0][0]]

    def horizon(self) -> Any:
        middle, width = self._spread()
        if self.family == "gamma":
            return ((3 * self.a + 10_000) / self.b)[0]
        return (middle / self.numbers.decay(width * (9 if self.family == "weibull" else 100)))[0]

    def knots(self) -> list[Any]:
        (middle, width), found = self._spread(), []
        is_sharp = 8 * width[0] < 1
        while is_sharp and width[0] < 1:
            found += [(middle * self.numbers.decay(side * width))[0] for side in (-1, 1)]
            width = 2 * width
        return found


def _exactly(number: Any) -> Any:
    if isinstance(number, numpy.floating):
        top, bottom = number.as_integer_ratio()
        return mp.mpf(top) / bottom
    return mp.mpf(str(number))
