"""Derivatives of measures whose own formula is too long to print, or is a sum over roots."""

from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from typing import Any

import numpy

from derive.runtime.arguments import Floats, _arrays, _on_an_edge, _select
from derive.runtime.chain import _Chain, _Model
from derive.runtime.evaluation import _exactly, _rounded


class _Tilted(_Chain):
    """The chain with one parameter moved a little along the imaginary axis, which carries the derivative along."""

    def number(self, value: Any) -> Any:
        return value

    def plain(self, value: Any, kind: Any = None) -> Any:
        return value

    def expectation(self, chances: Any, earned: Any) -> Any:
        # The chances' derivatives add up to zero. Measuring from the likeliest state keeps the small ones that matter.
        usual = numpy.take_along_axis(earned, chances.real.argmax(1)[:, None], 1).real
        return (chances * earned).sum(1).real + 1j * (chances * (earned - usual)).sum(1).imag


def _slope(
    model: _Model,
    arguments: Mapping[str, Any],
    formula: Callable[..., Any] | None,
    solved: Callable[..., Any] | None,
    name: str,
    unused: Collection[str] = (),
) -> Floats:
    """By a step far below the last digit: in fractions for a formula, and an imaginary one for the solved chain."""
    shape, arrays = _arrays(arguments, unused)
    result = numpy.empty(shape).reshape(-1)
    for point in range(result.size):
        values = _select(arrays, point)
        _on_an_edge(values, model.margins)
        step = (Fraction(values[name]) or Fraction(1, 2**100)) / 2**100
        if formula:
            exact = {other: Fraction(value) for other, value in values.items()}
            here, there = _exactly(formula, exact), _exactly(formula, {**exact, name: exact[name] + step})
            result[point] = _rounded(None if here is None or there is None else (there - here) / step)
        elif solved:
            tilted: dict[str, Any] = {other: numpy.clongdouble(value) for other, value in values.items()}
            tilted[name] += 1j * float(step)
            with numpy.errstate(all="ignore"):
                result[point] = numpy.ravel(solved(_Tilted(model, tilted), **tilted))[0].imag / float(step)
    return result.reshape(shape)[()]
