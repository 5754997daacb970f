"""Running a formula on arrays, to the last digits."""

import math
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy

from derive.runtime.arguments import Floats, _arrays, _on_an_edge, _select
from derive.runtime.chain import _Chain, _Model
from derive.runtime.wide import _Wide


class _Signed(NamedTuple):
    """(gain − loss) / (base − rebate), where no part subtracts, so that cancellation can be seen."""

    gain: Any
    loss: Any
    base: Any = 1
    rebate: Any = 0


def _evaluate(
    model: _Model,
    arguments: Mapping[str, Any],
    formula: Callable[..., Any] | None,
    solved: Callable[..., Any] | None,
    unused: Collection[str] = (),
    block: int = 65536,
) -> Floats:
    """`formula` holds while every rate is positive. `solved` reads the same measure off the chain solved in numbers.

    Points are taken a block at a time, which keeps the checks and the intermediate values in the cache.
    """
    shape, arrays = _arrays(arguments, unused)
    result = numpy.empty(math.prod(shape))
    block = block if formula else 1 + 100_000 // model.size**2
    for start in range(0, result.size, block):
        values, out = _select(arrays, slice(start, start + block)), result[start : start + block]
        edge = _on_an_edge(values, model.margins)
        if formula:
            _by_formula(formula, values, out)
        if solved and (edge or not formula):
            _by_chain(model, solved, values, out, everywhere=not formula)
    return result.reshape(shape)[()]


def _by_formula(formula: Callable[..., Any], values: Mapping[str, Any], out: Any) -> None:
    try:
        with numpy.errstate(all="raise"):
            out[:], shaky = _settle(formula(**values), 16)
    except (FloatingPointError, OverflowError):
        with numpy.errstate(all="ignore"):
            found, shaky = _settle(formula(**{name: _Wide(value) for name, value in values.items()}), 16)
            out[:] = _Wide.of(found).scaled()
    if shaky is False or not (points := numpy.flatnonzero(numpy.broadcast_to(shaky, out.shape))).size:
        return
    # Where digits have cancelled, go to extended precision, and where that is not enough, to fractions.
    try:
        with numpy.errstate(all="raise"):
            longer = {name: value.astype(numpy.longdouble) for name, value in _select(values, points).items()}
            out[points], shaky = _settle(formula(**longer), 16 * 2 ** min(40, numpy.finfo(numpy.longdouble).nmant - 52))
            points = points[numpy.broadcast_to(shaky, points.shape)]
    except (FloatingPointError, OverflowError):
        pass
    for point in points:
        out[point] = _rounded(_exactly(formula, {name: Fraction(x) for name, x in _select(values, point).items()}))


def _settle(found: Any, tolerance: float) -> tuple[Any, Any]:
    """A formula's value, and where cancellation has magnified its rounding errors more than `tolerance` times."""
    if not isinstance(found, _Signed):
        return found, False
    parts, shaky = [], False
    for plus, minus in (found[:2], found[2:]):
        parts.append(plus if isinstance(minus, int) and not minus else plus - minus)
        if isinstance(parts[-1], _Wide):
            shaky = shaky | (abs((plus / parts[-1]).scaled()) > tolerance)
        elif parts[-1] is not plus:
            shaky = shaky | (abs(parts[-1]) * tolerance < plus)
    return parts[0] / parts[1], shaky


def _exactly(formula: Callable[..., Any], point: Mapping[str, Fraction]) -> Fraction | None:
    try:
        found = formula(**point)
        return Fraction(found[0] - found[1]) / (found[2] - found[3]) if isinstance(found, _Signed) else Fraction(found)
    except (ZeroDivisionError, OverflowError):
        return None


def _rounded(value: Fraction | None) -> float:
    try:
        return math.nan if value is None else float(value)
    except OverflowError:
        return math.inf if value and value > 0 else -math.inf


def _by_chain(model: _Model, solved: Callable[..., Any], values: Mapping[str, Any], out: Any, everywhere: bool) -> None:
    """Solve the chain where a rate is zero, or everywhere, once for each set of transitions that are missing."""
    with numpy.errstate(all="ignore"):
        rates = model.rates(**{name: _Wide(value) for name, value in values.items()})
        sizes = numpy.ones((len(rates) + 1, out.size))
        for row, rate in zip(sizes, rates.values(), strict=False):
            row[:] = _Wide.of(rate).mantissa
        if not numpy.isfinite(sizes).all():
            zeros = ", ".join(name for name, value in values.items() if numpy.min(value) == 0)
            raise ValueError(f"a rate is divided by zero at {zeros or 'these values'}" + " = 0" * bool(zeros))
        waiting = numpy.flatnonzero((sizes == 0).any(0) | everywhere)
        while waiting.size:
            missing = sizes[:, waiting[0]] == 0
            alike = ((sizes[:, waiting] == 0) == missing[:, None]).all(0)
            here = _select(values, waiting[alike])
            absent = {edge for edge, gone in zip(rates, missing, strict=False) if gone}
            out[waiting[alike]], waiting = solved(_Chain(model, here, absent), **here), waiting[~alike]
