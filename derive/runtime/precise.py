"""Running a formula in transforms and integrals, at whatever precision its subtractions need."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from fractions import Fraction
from typing import Any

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


def _precisely(
    margins: Callable[..., Mapping[str, Any]],
    arguments: Mapping[str, Any],
    laws: Mapping[str, Any],
    formula: Callable[..., Any],
    unused: Collection[str] = (),
) -> Floats:
    shape, arrays = _arrays(arguments, unused)
    given = {name: _law(name, law) for name, law in laws.items()}
    result = numpy.empty(math.prod(shape))
    for point in range(result.size):
        values = _select(arrays, point)
        value = (
            None
            if _on_an_edge(values, lambda **found: margins(**found, **given))
            else _converge(formula, values, given, 0)
        )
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
    return result.reshape(shape)[()]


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
