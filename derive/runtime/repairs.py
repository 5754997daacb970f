"""A part with general distributions, or the joint chain of such parts, by its own formulas."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy

from derive.runtime.arguments import _refuse_a_jump
from derive.runtime.batches import _Arithmetic, _Decimals
from derive.runtime.boundary import _signs
from derive.runtime.intervals import _decide, _Interval
from derive.runtime.precise import _FIRST_DIGITS, _INFINITY, _precisely, _Shape
from derive.runtime.transforms import _GUARD
from derive.runtime.units import _Part, _Times


class _General(_Part):
    """It depends only on `names`. Its `formulas` are by the name of a long-run measure, or a moment's order."""

    def __init__(
        self,
        numbers: _Arithmetic,
        names: Sequence[str],
        laws: Mapping[str, Any],
        shape: _Shape,
        formulas: Mapping[str | int, Callable[..., Any]],
    ) -> None:
        self.numbers, self.laws, self.shape, self.formulas = numbers, laws, shape, formulas
        self.values, self.found = {name: numbers.values[name] for name in (*names, "_one")}, list[Any]()

    def _pair(self, measure: str | int, horizon: str, unfailing: float) -> Any:
        formula, values = self.formulas[measure], self.values
        if not isinstance(self.numbers, _Decimals):
            doubles = numpy.atleast_1d(
                _precisely(self.shape, values, self.laws, formula, [horizon], (), False, unfailing)
            )
            value = self.numbers.of(doubles)
            return numpy.stack([value, value + numpy.spacing(doubles)])
        present = {edge: sign > 0 for edge, sign in _signs(self.shape.weights, values).items()}
        _refuse_a_jump(self.shape.start, self.shape.down, present, [horizon])
        digits = max(_FIRST_DIGITS, self.numbers.digits + _GUARD)
        try:
            found = _decide(lambda: _Interval.of(formula(**values, **self.laws)), digits, digits, poles=False)
        except ZeroDivisionError:
            # Its limit can be had only to the digits of a double.
            floats = {name: float(value.low) for name, value in values.items()}
            found = _Interval.of(_precisely(self.shape, floats, self.laws, formula, [], (), False, unfailing))
            found = found.widened(found.size.scaleb(-15)) if found.size.is_finite() else found
        return numpy.array([[max(found.low, Decimal(0))], [found.high]])

    def chances(self, times: _Times) -> Any:
        if not self.found:
            unfailing = {"availability": 1, "unavailability": 0, "failure_frequency": 0}
            self.found = [self._pair(measure, "long run", value) for measure, value in unfailing.items()]
        return self.found

    def moment(self, order: int) -> Any:
        pair = self._pair(order, "lifetime", _INFINITY)
        return self.numbers.infinity() if pair[0, 0] == _INFINITY else self.numbers.answer(pair)

    def variance(self) -> Any:
        square = self.moment(2)
        is_infinite = isinstance(square, _Interval) and square.low.is_infinite()
        return square if is_infinite else square - self.moment(1) ** 2
