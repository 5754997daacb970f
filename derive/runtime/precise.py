"""Running a formula in transforms and integrals, at whatever precision its subtractions need."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy
from mpmath import mp

from derive.runtime.arguments import Floats, _arrays, _on_an_edge, _select
from derive.runtime.distributions import (
    Distribution,
    _moment,
    _transform,
    deterministic,
    erlang,
    exponential,
    gamma,
    lognormal,
    uniform,
    weibull,
)

_exp, _log, _sqrt = mp.exp, mp.log, mp.sqrt


def _law(name: str, given: Any) -> Distribution:
    """From a `Distribution` of any generated module, or from text such as "erlang(shape=2, rate=0.5)"."""
    if hasattr(given, "family") and hasattr(given, "arguments"):
        return Distribution(given.family, given.arguments)
    makers: list[Callable[..., Distribution]] = [exponential, erlang, gamma, deterministic, uniform, weibull, lognormal]
    found = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", given) if isinstance(given, str) else None
    for maker in makers:
        if found and found[1] == maker.__name__:
            parts = [part.rpartition("=") for part in found[2].split(",")]
            try:
                numbers = [(key.strip(), float(Fraction(text) if "/" in text else text)) for key, _, text in parts]
                return maker(*(x for key, x in numbers if not key), **{key: x for key, x in numbers if key})
            except (TypeError, ValueError, ZeroDivisionError) as error:
                raise ValueError(f"{name}: {error}") from None
    raise TypeError(f"{name} must be a distribution, such as erlang(2, 0.5) from this module, not {given!r:.60}")


def _over_poles(law: Distribution, order: int, poles: Sequence[Any], coefficient: Callable[[Any], Any]) -> Any:
    """The sum of coefficient(r) · E[T**order · exp(rT)] over the roots r of a polynomial, highest power first."""
    roots = mp.polyroots(poles, maxsteps=4 * mp.prec, extraprec=2 * mp.prec)
    return mp.re(mp.fsum(coefficient(root) * _transform(law, -root, order) for root in roots))


class _Shape(NamedTuple):
    """`weights` gives the rate or the chance of each transition, and `margins` what must not be negative."""

    start: int
    down: Collection[int]
    weights: Callable[..., Mapping[tuple[int, int], Any]]
    margins: Callable[..., Mapping[str, Any]]


def _refuse_a_jump(shape: _Shape, values: Mapping[str, Any], asks: Collection[str]) -> None:
    """Where a transition vanishes, the formula's limit is the measure only if no state is cut off from the rest."""
    with numpy.errstate(all="ignore"):
        weights = shape.weights(**values)

    def reach(start: int, stop: Collection[int]) -> set[int]:
        found = {start}
        while more := {j for (i, j), weight in weights.items() if weight and i in found and i not in stop} - found:
            found |= more
        return found

    if all(weights.values()):
        return
    states = {state for edge in weights for state in edge}
    safe = {state for state in states if reach(state, shape.down).isdisjoint(shape.down)}
    cut_off = {
        "long run": not set.intersection(*(reach(state, ()) for state in states)),
        "lifetime": bool(safe) and safe.isdisjoint(reach(shape.start, shape.down)),
    }
    if any(cut_off[question] for question in asks):
        raise ValueError("a rate of zero splits the model at these values; generate it again with them in --set")


def _precisely(
    shape: _Shape,
    arguments: Mapping[str, Any],
    laws: Mapping[str, Any],
    formula: Callable[..., Any],
    asks: Collection[str],
    unused: Collection[str] = (),
) -> Floats:
    size, arrays = _arrays(arguments, unused)
    given = {name: _law(name, law) for name, law in laws.items()}
    result = numpy.empty(math.prod(size))
    for point in range(result.size):
        values = _select(arrays, point)
        if on_an_edge := _on_an_edge(values, shape.margins):
            _refuse_a_jump(shape, values, asks)
        value = None if on_an_edge else _converge(formula, values, given, 0)
        if value is None:
            # The formula divides by a rate or by a difference of rates. Its limit is the measure.
            near, nearer = _converge(formula, values, given, 64), _converge(formula, values, given, 84)
            if near is None or nearer is None:
                value = math.inf
            else:
                value = (
                    mp.sign(nearer) * mp.inf
                    if abs(nearer) > 1e3 * abs(near)
                    else nearer * (abs(near) < 1e3 * abs(nearer))
                )
        result[point] = value
    return result.reshape(size)[()]


def _converge(
    formula: Callable[..., Any], values: Mapping[str, Any], laws: Mapping[str, Distribution], nudge: int
) -> Any:
    """The value once two precisions agree on it, with the parameters moved by about 2**-nudge. None if it has none."""
    scales = [mp.mpf(x) for x in values.values() if x] + [1 / _moment(law) for law in laws.values()] + [mp.one]
    bits = 72 + nudge + int(mp.log(max(scales) / min(scales), 2))
    most = (
        4 * bits if any(law.family in ("weibull", "lognormal") for law in laws.values()) or len(laws) > 2 else 64 * bits
    )
    found: list[Any] = []
    while bits <= most and found[-2:] != [None, None]:
        with mp.workprec(bits):
            point = {name: mp.mpf(x) for name, x in values.items()}
            for place, (name, x) in enumerate(point.items() if nudge else ()):
                point[name] = x - (x or -min(scales)) * mp.ldexp(mp.sqrt(place + 2), -nudge)
            try:
                found.append(+mp.mpf(formula(**point, **laws)))
            except (ZeroDivisionError, mp.NoConvergence):
                found.append(None)
        if (
            len(found) > 1
            and found[-1]
            and found[-2]
            and (found[-1] == found[-2] or abs(found[-2] / found[-1] - 1) < 1e-15)
        ):
            return found[-1]
        bits += bits // 2
    # Only rounding noise is left: the value is zero, or one over zero.
    first, last = found[0], found[-1]
    return None if last is None else mp.zero if first is not None and abs(last) <= abs(first) else mp.inf
