"""Derivatives and elasticities, by differences of intervals wherever a formula does not give them."""

import decimal
from collections.abc import Callable, Collection, Mapping
from decimal import Decimal
from typing import Any

import numpy

from derive.runtime.arguments import Floats, _arrays, _select
from derive.runtime.boundary import _admitted, _signs
from derive.runtime.intervals import _Interval, _limit, _nudged
from derive.runtime.work import _Unsure, _working_on


def _no_formula(*_: Any, **__: Any) -> float:
    """Stands for a derivative where a rate is zero, since its formula need not hold there."""
    return numpy.nan


class _Slopes:
    """Of a measure that is `value` at the arguments, and that `enclose` holds in an interval at any point.

    With general distributions, `least_rate` gives what stands in for a zero at a point. The formula may then be 0/0 at
    the point itself, and is taken beside it. `locations` are the parameters that may have either sign.
    """

    def __init__(
        self,
        margins: Callable[..., Mapping[tuple[str, bool], Any]],
        arguments: Mapping[str, Any],
        unused: Collection[str],
        value: Floats,
        enclose: Callable[[Mapping[str, _Interval]], Any],
        relative: bool,
        least_rate: Callable[[Mapping[str, _Interval]], _Interval] | None = None,
        locations: Collection[str] = (),
    ) -> None:
        self.margins, self.arguments, self.unused, self.value = margins, arguments, unused, value
        self.enclose, self.relative, self.least_rate, self.locations = enclose, relative, least_rate, locations
        self.known: dict[Any, Any] = {}

    def zero(self) -> Floats:
        """By a parameter that has no part in the measure."""
        return numpy.zeros(numpy.shape(self.value))[()]

    def by(self, name: str, derivative: Any = numpy.nan) -> Floats:
        """`derivative` is what a formula gives, with NaN where it gives nothing."""
        shape, arrays = _arrays(self.arguments, self.unused)
        result = numpy.broadcast_to(derivative, shape).flatten()
        value = numpy.ravel(self.value)
        if self.relative:
            with numpy.errstate(all="ignore"):
                change = result * arrays[name]
                sound = _is_normal(value) & _is_normal(result) & (_is_normal(change) | (arrays[name] == 0))
                result = numpy.where(sound, change / value, numpy.nan)
            if self.least_rate:
                # The measure has no jump here, or it would have been refused.
                result[_is_normal(value) & (arrays[name] == 0)] = 0
        for place in numpy.flatnonzero(numpy.isnan(result)):
            values = _select(arrays, place)
            with _working_on(values, f"the {'elasticity' if self.relative else 'derivative'} by {name}"):
                result[place] = self._at(name, _admitted(self.margins, values), value[place])
        return result.reshape(shape)[()]

    def _at(self, name: str, point: Mapping[str, _Interval], value: float) -> float:
        try:
            slope = self._by_differences(name, point, self.least_rate is not None)
        except _Unsure:
            if self.relative and value == 0:
                return numpy.nan  # A share of what cannot be told from zero.
            raise
        if numpy.isnan(slope) and numpy.isinf(value) and not self.relative and self._edges(point) <= 1:
            return self._by_differences(name, point, True)
        return slope

    def _edges(self, point: Mapping[str, _Interval]) -> int:
        """How many parameters and margins are zero. With several, a limit may depend on the way to the point."""
        return sum(x.is_zero for x in point.values()) + list(_signs(self.margins, point).values()).count(0)

    def _by_differences(self, name: str, point: Mapping[str, _Interval], beside: bool) -> float:
        """At zero, the limit from above. With `beside`, the other parameters are moved a little too."""
        from_zero = point[name].is_zero and name not in self.locations

        def quotient(step: _Interval) -> Any:
            here = dict(point)
            if beside:
                here = _nudged(point, step, _Interval.of(min(x.size for x in point.values() if not x.is_zero)))
            if from_zero:
                here[name] = step * (self.least_rate or self._beside_zero)(point)
            if name in self.locations:
                change = step
            elif from_zero and not self.relative:
                change = here[name]
            else:
                change = here[name] * step
            before, after = self._shared(here), self.enclose({**here, name: here[name] + change})
            slope = (after - before) / change
            return slope * here[name] / before if self.relative else slope

        if self.least_rate:
            return _limit(quotient, (20, 60, 400), 90)
        return _limit(quotient, (20, 60, 400), 480 if from_zero else 40)

    def _shared(self, point: Mapping[str, _Interval]) -> Any:
        """The differences by every parameter, and with every step, start from the same value."""
        key = decimal.getcontext().prec, *((x.low, x.high) for x in point.values())
        if key not in self.known:
            self.known[key] = self.enclose(point)
        return self.known[key]

    def _beside_zero(self, point: Mapping[str, _Interval]) -> _Interval:
        """A parameter that is far smaller than any float, and than the measure at zero or its reciprocal."""
        orders = 400
        try:
            at_zero = _Interval.of(self.enclose(point))
            if at_zero.sign():
                orders += abs(at_zero.size.adjusted())
        except (ArithmeticError, _Unsure):
            pass
        return _Interval.of(Decimal(f"1e-{orders}"))


def _is_normal(value: Any) -> Any:
    return (abs(value) >= numpy.finfo(numpy.float64).tiny) & numpy.isfinite(value)
