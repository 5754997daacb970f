"""Running a model that is solved in numbers without subtraction: on batches of floats, and else in long decimals.

The same code serves both. What it finds is a *pair*: an array with a value first, and that value plus its error second.
"""

from __future__ import annotations

import decimal
import math
from collections.abc import Callable, Collection, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import numpy

from derive.runtime.arguments import Floats, _arrays, _has_a_zero, _has_no_margin, _select
from derive.runtime.boundary import _admitted, _signs
from derive.runtime.intervals import _Interval, _narrow, _product_work, _Undefined
from derive.runtime.tracked import _Tracked
from derive.runtime.work import _allowance, _Unsure, _working_on

# The bound on the relative error at which floats are good enough, in the long run. Over time it is ten times this.
_ACCEPTED = 8e-14
# Numbers in one array, and products of short decimals in one attempt: a minute or two.
_MOST_CELLS, _MOST_PRODUCTS = 1_000_000, 500_000_000


class _Setup(NamedTuple):
    """`build` takes an arithmetic and every parameter by name. `locations` are those that may have either sign."""

    build: Callable[..., Any]
    margins: Callable[..., Mapping[tuple[str, bool], Any]]
    counts: Collection[str] = ()
    locations: Collection[str] = ()


class _Apart(Exception):
    """The points of a batch cannot be computed together. Its argument has the same label for those that can."""


class _Arithmetic:
    """Extended precision. Each number is an array with an entry for each point, or with one for them all."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values, self.points = values, max(map(numpy.size, values.values()))
        # The relative error of a rounding, or of the roughest input if that is more.
        self.unit: Any = numpy.finfo(numpy.longdouble).eps
        self.digits: int = numpy.finfo(numpy.longdouble).precision + 1

    @property
    def lost(self) -> Any:
        """Far more than a step can lose by underflow."""
        return numpy.sqrt(numpy.finfo(numpy.longdouble).tiny)

    @property
    def time(self) -> Any:
        return self.of(self.values["t"])

    def of(self, value: Any) -> Any:
        number = numpy.atleast_1d(numpy.asarray(value, numpy.longdouble))
        if not numpy.isfinite(number).all():
            raise _Unsure
        return number

    def parsed(self, texts: Any) -> Any:
        least = numpy.finfo(numpy.longdouble).minexp * 0.3
        return numpy.array(
            [text if int(text.partition("e")[2] or 0) > least else "0" for text in texts], numpy.longdouble
        )

    def log(self, value: Any) -> Any:
        return numpy.log(value)

    def decay(self, value: Any) -> Any:
        return numpy.exp(-value)

    def rise(self, value: Any) -> Any:
        """1 − exp(−value)."""
        return -numpy.expm1(-value)

    def depth(self, value: Any) -> Any:
        """About the size of the logarithm. A chance of exp(−x) magnifies the errors in its rates x times."""
        return abs(numpy.frexp(value)[1])

    def answer(self, pair: Any) -> Any:
        return _Tracked(pair[0], pair[1] - pair[0])

    def infinity(self) -> Any:
        return _Tracked(numpy.full(1, numpy.inf, numpy.longdouble))

    def spend(self, products: int) -> None:
        """Work in floats is not limited."""

    def pair(self, value: Any, roundings: Any, lost: Any = 1) -> Any:
        return self.widened((value, value), roundings, lost)

    def widened(self, pair: Any, roundings: Any, lost: Any) -> Any:
        error = pair[0] * self.unit * roundings * (4 + self.depth(pair[0]) // 2) + self.lost * lost
        return numpy.stack(numpy.broadcast_arrays(pair[0], pair[1] + error))

    def rounded(self, pair: Any, roundings: int) -> Any:
        """A pair that was found from others by sums and products, with the error of those."""
        return numpy.stack([pair[0], pair[1] * (1 + self.unit * roundings) + self.lost * roundings])

    def same(self, labels: Any) -> Any:
        """What all the points have in common. If they differ, the batch is taken apart."""
        if (labels != labels[0]).any():
            raise _Apart(labels)
        return labels[0]

    def fit(self, cells: int) -> None:
        """Take the batch apart if it is too large for arrays with so many numbers for each point."""
        self.same(numpy.arange(self.points) // max(1, _MOST_CELLS // cells))

    def whole(self, value: Any) -> int:
        count = self.same(self.of(value))
        if count % 1:
            raise ValueError(f"a count must be a whole number, but is {float(count)}")
        return int(count)


class _Decimals(_Arithmetic):
    """One point, which is given in intervals, at their precision. A rounding is counted a thousand times."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values, self.points, self.products = values, 1, 0.0
        self.digits = decimal.getcontext().prec
        self.unit = Decimal(1).scaleb(4 - self.digits)

    @property
    def lost(self) -> Any:
        context = decimal.getcontext()
        return Decimal(context.flags[decimal.Underflow]).scaleb(context.Emin // 2)

    def of(self, value: Any) -> Any:
        found = _Interval.of(value)
        if not found.size.is_finite():
            raise _Undefined
        if found.sign():
            self.unit = max(self.unit, 1000 * (found.high - found.low) / found.size)
        return numpy.array([found.low])

    def parsed(self, texts: Any) -> Any:
        return numpy.array([decimal.getcontext().create_decimal(text) for text in texts])

    def log(self, value: Any) -> Any:
        self.spend(value.size * self.digits)
        return numpy.frompyfunc(Decimal.ln, 1, 1)(value)

    def decay(self, value: Any) -> Any:
        self.spend(value.size * self.digits)
        return numpy.exp(-value)

    def rise(self, value: Any) -> Any:
        self.spend(4 * value.size * self.digits)
        with decimal.localcontext() as context:
            context.prec *= 2
            return numpy.where(value < Decimal(1).scaleb(-self.digits), value, 1 - numpy.exp(-value))

    def depth(self, value: Any) -> Any:
        return numpy.frompyfunc(lambda x: 3 * abs(x.adjusted()) if x else 0, 1, 1)(value)

    def answer(self, pair: Any) -> Any:
        value, upper = map(Decimal, pair.flat)
        if not upper.is_finite():
            raise _Unsure
        return _Interval(max(value - (upper - value), Decimal(0)), upper)

    def infinity(self) -> Any:
        return _Interval.of(math.inf)

    def spend(self, products: int) -> None:
        self.products += products * _product_work()
        if self.products > _MOST_PRODUCTS:
            raise ValueError("at these values the result needs more digits than a model of this size can be given")
        _allowance.spend(products * _product_work())


def _solve(
    model: _Setup,
    arguments: Mapping[str, Any],
    laws: Mapping[str, Any],
    solved: Callable[..., Any],
    unused: Collection[str] = (),
) -> Floats:
    """`solved` reads a measure off the model that is built at some points."""
    shape, arrays = _arrays(arguments, unused)
    result = numpy.empty(math.prod(shape))
    waiting = [numpy.arange(result.size)] if result.size else []
    with numpy.errstate(all="ignore"):
        while waiting:
            points = waiting.pop()
            try:
                result[points], is_good = _on_a_batch(model, _select(arrays, points), laws, solved)
            except _Apart as apart:
                labels = numpy.unique(apart.args[0], return_inverse=True)[1]
                order = numpy.argsort(labels, kind="stable")
                waiting += numpy.split(points[order], numpy.cumsum(numpy.bincount(labels))[:-1])
                continue
            for point in points[~numpy.broadcast_to(is_good, points.shape)]:
                result[point] = _at_one_point(model, _select(arrays, point), laws, solved)
    return result.reshape(shape)[()]


def _on_a_batch(model: _Setup, values: Mapping[str, Any], laws: Mapping[str, Any], solved: Callable[..., Any]) -> Any:
    """The measure, and where it can be trusted."""
    _has_a_zero({name: abs(x) if name in model.locations else x for name, x in values.items()})
    for name in model.counts:
        if (wrong := numpy.extract(values[name] % 1 != 0, values[name])).size:
            raise ValueError(f"{name} must be a whole number, but is {wrong[0]}")
    numbers, inside = _Arithmetic(values), numpy.ones(1, bool)
    extended = {name: value.astype(numpy.longdouble) for name, value in values.items()}
    try:
        with numpy.errstate(all="raise"):
            for (_, may_be_zero), margin in model.margins(**extended).items():
                inside = inside & ((margin > 0) | (may_be_zero & (margin == 0)))
            if not numbers.same(inside):
                return numpy.nan, False
            built = model.build(numbers, **extended, **laws)
        numbers.fit(built.cells)
        found = solved(built, **{name: _Tracked(value) for name, value in extended.items()})
    except (ArithmeticError, _Unsure):
        numbers.same(2 * numpy.arange(numbers.points) // numbers.points)
        return numpy.nan, False
    if not isinstance(found, _Tracked):
        return found, True
    too_small = (abs(found.value) + found.error) * 2**60 < numpy.finfo(numpy.float64).tiny
    return found.value, found.within(_ACCEPTED * (10 if "t" in values else 1)) | too_small


def _at_one_point(
    model: _Setup, values: Mapping[str, Any], laws: Mapping[str, Any], solved: Callable[..., Any]
) -> float:
    with _working_on(values):
        point = _admitted(model.margins, values)
        _has_no_margin(_signs(model.margins, point))
        return _narrow(lambda: _enclosure(model, laws, solved, point))


def _enclosure(model: _Setup, laws: Mapping[str, Any], solved: Callable[..., Any], point: Mapping[str, Any]) -> Any:
    """An interval that holds the measure at a point."""
    try:
        built = model.build(_Decimals(point), **point, **laws)
    except _Undefined:
        raise ValueError("a rate is divided by zero at these values") from None
    return _Interval.of(solved(built, **point))
