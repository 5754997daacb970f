"""Distributions of times, with their transforms and the integrals in which they compete, in mpmath."""

import bisect
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from mpmath import mp


class Distribution(NamedTuple):
    """A distribution of a time. Make one with `exponential`, `erlang`, `weibull` and the like."""

    family: str
    arguments: tuple[Any, ...]


def _distribution(family: str, **arguments: float) -> Distribution:
    for name, value in arguments.items():
        if not math.isfinite(value) or (name != "mu" and value < 0) or (name not in ("mu", "low") and value == 0):
            raise ValueError(f"the {name} of {family} must be positive and finite, not {value}")
    return Distribution(family, tuple(float(value) for value in arguments.values()))


def exponential(rate: float) -> Distribution:
    """The exponential distribution with mean 1/rate."""
    return _distribution("gamma", shape=1, rate=rate)


def erlang(shape: int, rate: float) -> Distribution:
    """The sum of `shape` exponential phases, each with this rate."""
    if shape != int(shape):
        raise ValueError(f"the shape of erlang must be a whole number, not {shape}")
    return _distribution("gamma", shape=shape, rate=rate)


def gamma(shape: float, rate: float) -> Distribution:
    """The gamma distribution with mean shape/rate."""
    return _distribution("gamma", shape=shape, rate=rate)


def deterministic(time: float) -> Distribution:
    """A fixed time."""
    return _distribution("deterministic", time=time)


def uniform(low: float, high: float) -> Distribution:
    """The uniform distribution between two times."""
    if not low < high:
        raise ValueError(f"uniform needs low < high, not {low} and {high}")
    return _distribution("uniform", low=low, high=high)


def weibull(shape: float, scale: float) -> Distribution:
    """The distribution with survival function exp(-(t/scale)**shape)."""
    return _distribution("weibull", shape=shape, scale=scale)


def lognormal(mu: float, sigma: float) -> Distribution:
    """The time whose logarithm is normal with mean `mu` and standard deviation `sigma`."""
    return _distribution("lognormal", mu=mu, sigma=sigma)


def _survival(law: Distribution, t: Any) -> Any:
    a, b = mp.mpf(law.arguments[0]), mp.mpf(law.arguments[-1])
    if law.family == "deterministic":
        return mp.mpf(t < a)
    if law.family == "uniform":
        return min(1, max(0, (b - t) / (b - a)))
    if law.family == "lognormal":
        return mp.ncdf((a - mp.log(t)) / b)
    if law.family == "weibull":
        return _decay((t / b) ** a)
    return _decay(b * t) if a == 1 or b * t > 1e6 * (a + 1) else mp.gammainc(a, b * t, regularized=True)


def _density(law: Distribution, t: Any) -> Any:
    a, b = mp.mpf(law.arguments[0]), mp.mpf(law.arguments[-1])
    if law.family == "uniform":
        return (a < t < b) / (b - a)
    if law.family == "lognormal":
        return mp.npdf(mp.log(t), a, b) / t
    if law.family == "weibull":
        hazard = (t / b) ** a
        return a * hazard / t * _decay(hazard)
    return _decay(b * t - a * mp.log(b * t) + mp.loggamma(a)) / t


def _decay(x: Any) -> Any:
    return mp.exp(-x) if mp.re(x) < 1e6 else mp.zero


def _moment(law: Distribution, order: int = 1) -> Any:
    a, b = mp.mpf(law.arguments[0]), mp.mpf(law.arguments[-1])
    if law.family == "deterministic":
        return a**order
    if law.family == "uniform":
        return (b ** (order + 1) - a ** (order + 1)) / ((order + 1) * (b - a))
    if law.family == "lognormal":
        return mp.exp(order * a + (order * b) ** 2 / 2)
    return b**order * mp.gamma(1 + order / a) if law.family == "weibull" else mp.rf(a, order) / b**order


def _knots(law: Distribution) -> list[Any]:
    """Times at which the distribution changes character, so that quadrature sees a smooth piece between two."""
    a, b = mp.mpf(law.arguments[0]), mp.mpf(law.arguments[-1])
    if law.family in ("deterministic", "uniform"):
        return [a, b]
    if law.family == "lognormal":
        return [mp.exp(a + k * b) for k in (-6, -2, 0, 2, 6, 14)]
    if law.family == "weibull":
        return [b * mp.mpf(hazard) ** (1 / a) for hazard in ((0.01, 1, 12, 250) if a > 3 else (1, 12, 250))]
    return [(a + k * mp.sqrt(a)) / b for k in (-8, 0, 10)] + [(3 * a + 250) / b]


class _Factor(NamedTuple):
    """t**power · exp(-decay·t) · the survival functions of `alive`, integrated by d`over`(t), or else by dt."""

    alive: tuple[Distribution, ...]
    over: Distribution | None = None
    decay: Any = 0
    power: int = 0


class _Quadrature:
    """An iterated integral over 0 < tₙ < … < t₁ < ∞, outermost factor first. `error` adds up mpmath's estimates."""

    def __init__(self, *factors: _Factor) -> None:
        laws = [law for factor in factors for law in (*factor.alive, factor.over) if law]
        if any(law.family == "deterministic" and laws.count(law) > 1 for law in laws):
            raise ValueError("two clocks end at the same fixed time, so their order is not defined")
        knots = [knot for law in laws for knot in _knots(law)]
        knots += [k / abs(factor.decay) for factor in factors if factor.decay for k in (1, 12, 250)]
        self.knots = sorted({knot for knot in knots if knot > 0})
        shapes = [law.arguments[0] for law in laws if law.family in ("weibull", "gamma")]
        self.smoothing = math.ceil(1 / min([1, *shapes]))
        self.error = mp.zero
        inner: Callable[[Any], Any] = lambda t: 1  # noqa: E731
        for factor in reversed(factors):
            inner = self._cumulative(factor, inner)
        self.value = inner(mp.inf)

    def _cumulative(self, factor: _Factor, inner: Callable[[Any], Any]) -> Callable[[Any], Any]:
        def weight(t: Any) -> Any:
            value = t**factor.power * _decay(factor.decay * t) * mp.fprod(_survival(law, t) for law in factor.alive)
            return value and value * inner(t)

        over = factor.over
        if over and over.family == "deterministic":
            jump = weight(mp.mpf(over.arguments[0]))
            return lambda t: jump * (t > over.arguments[0])
        times, sums = [mp.zero], [mp.zero]

        def integrand(t: Any) -> Any:
            density = _density(over, t) if over else 1
            return density and density * weight(t)

        def upto(end: Any) -> Any:
            place = bisect.bisect_right(times, end) - 1
            for stop in [knot for knot in self.knots if times[place] < knot < end] + [end] * (times[place] < end):
                total = sums[place] + self._piece(integrand, times[place], stop, bool(over))
                place += 1
                times.insert(place, stop)
                sums.insert(place, total)
            return sums[place]

        return upto

    def _piece(self, integrand: Callable[[Any], Any], low: Any, high: Any, is_chance: bool) -> Any:
        # mpmath aims at an absolute error, so each piece is scaled to be of order one.
        unit = 1 if is_chance else (low if high == mp.inf else high)
        if not low:
            m = self.smoothing
            value, error = mp.quad(
                lambda v: integrand(high * v**m) * m * v ** (m - 1) * high / unit, [0, 1], error=True
            )
        elif high == mp.inf:
            value, error = mp.quad(lambda v: integrand(low / v) * low / v**2 / unit, [0, 1], error=True)
        else:
            span = mp.log(high / low)
            method = "gauss-legendre" if span < 0.1 else "tanh-sinh"

            def stretched(v: Any) -> Any:
                t = low * mp.exp(span * v)
                return integrand(t) * t * span / unit

            value, error = mp.quad(stretched, [0, 1], method=method, error=True)
        self.error += (error + mp.eps * 64 * abs(value)) * unit
        return value * unit


def _transform(law: Distribution, point: Any, order: int = 0) -> Any:
    """E[T**order · exp(-point·T)]: the Laplace transform of the density, or its derivative up to the sign."""
    a, b = mp.mpf(law.arguments[0]), mp.mpf(law.arguments[-1])
    if not point:
        return _moment(law, order)
    if law.family == "deterministic":
        return a**order * mp.exp(-point * a)
    if law.family == "gamma":
        return mp.rf(a, order) / (b + point) ** order * (b / (b + point)) ** a
    if law.family == "uniform":
        ends = [end ** (order + 1) * mp.hyp1f1(order + 1, order + 2, -point * end) for end in (a, b)]
        return (ends[1] - ends[0]) / ((order + 1) * (b - a))
    return _Quadrature(_Factor((), law, point, order)).value
