"""The chance that a lifetime lasts beyond a time, and the chance that it does not."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from math import factorial

from flint import arb

from derive.algebra import ONE, ZERO, Ratio
from derive.algebra.elementary import HALF, exp, log, power
from derive.algebra.enclosure import ball, sign
from derive.algebra.expansion import Expandable, Expander, Series
from derive.algebra.series import taylor
from derive.errors import UnsupportedError
from derive.model.laws import Law
from derive.notation import tree
from derive.notation.tree import Node
from derive.renewal.transforms import refuse_slope, weighted

_MOST_PHASES = 200


def survival(law: Law, time: Ratio) -> tuple[Ratio, Ratio]:
    """A part whose life ends at the very time is down."""
    if not time:
        return ONE, ZERO
    if law.phases and law.phases[0] <= _MOST_PHASES:
        passed = law.phases[1] * time
        up = exp(-passed) * sum((passed**k / factorial(k) for k in range(law.phases[0])), ZERO)
        return up, 1 - up
    if law.family == "weibull":
        shape, scale = law.arguments
        up = exp(-power(time / scale, shape))
        return up, 1 - up
    if law.family == "uniform":
        low, high = law.arguments
        before, within = (survival(Law("", "deterministic", (end,)), time)[0] for end in (low, high))
        up = before + (within - before) * (high - time) / (high - low)
        return up, 1 - up
    if law.family == "deterministic":
        left = law.arguments[0] - time
        known = left.plain_sign() if left.parameters else sign(left)
        up = Ratio.of(Survival(law, time, True) if known is None else int(known > 0))
        return up, 1 - up
    return Ratio.of(Survival(law, time, True)), Ratio.of(Survival(law, time, False))


@dataclass(frozen=True)
class Survival(Expandable):
    """Of a law that is unknown, gamma or lognormal; or of a fixed time, which may lie on either side."""

    law: Law
    time: Ratio
    is_up: bool

    def arguments(self) -> Iterable[Ratio]:
        return self.time, *self.law.arguments

    def unknowns(self) -> frozenset[str]:
        return self.time.parameters | self.law.parameters

    def substitute(self, values: Mapping[str, Ratio]) -> Ratio:
        return survival(self.law.substitute(values), self.time.substitute(values))[not self.is_up]

    def explicit(self) -> Ratio | None:
        return None if self.is_up else 1 - Ratio.of(Survival(self.law, self.time, True))

    def derivative(self, name: str) -> Ratio:
        law, time = self.law, self.time
        if not law.family:
            raise UnsupportedError(f"there is no derivative by {name} while the distribution {law.name} is unknown")
        if law.family == "deterministic":
            return ZERO
        first, second = law.arguments
        if law.family == "lognormal":
            score = (log(time) - first) / second
            # The mean of weibull(2, 1) is half of the root of π.
            area = power(Ratio.of(8), HALF) * weighted(Law("", "weibull", (Ratio.of(2), ONE)), ZERO, 1)
            return exp(-(score**2) / 2) / area * score.derivative(name) * (-1 if self.is_up else 1)
        if name in first.parameters:
            refuse_slope([law], name)
        longer = survival(Law("", "gamma", (first + 1, second)), time)[not self.is_up]
        return first * (Ratio.of(self) - longer) * (second * time).derivative(name) / (second * time)

    def series(self, expander: Expander) -> Series:
        terms = enumerate(islice(taylor(Ratio.of(self), expander.name, ZERO), expander.depth))
        return Series({Fraction(order): term for order, term in terms if term}, Fraction(expander.depth))

    def enclose(self) -> arb:
        if not self.law.family:
            raise UnsupportedError(f"no distribution is given for {self.law.name}")
        if self.law.family == "deterministic":
            return arb(0).union(arb(1))
        time, (first, second) = ball(self.time), map(ball, self.law.arguments)
        if self.law.family == "lognormal":
            score = (time.log() - first) / (second * arb(2).sqrt())
            return (score if self.is_up else -score).erfc() / 2
        passed = second * time
        return passed.gamma_upper(first, regularized=1) if self.is_up else passed.gamma_lower(first, regularized=1)

    def tree(self, write: Callable[[Ratio], Node]) -> Node:
        up = tree.call("survival", self.law.tree(write), write(self.time))
        return up if self.is_up else tree.total([(1, tree.ONE), (-1, up)])
