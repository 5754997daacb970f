"""What a mean over time owes to modes that get fast as other things shrink, as a repair does with `--small MTTR`.

At any fixed time such a mode is smaller than every power, so the integrand's series has nothing of it. It lives in a
layer at the start of the stretch, as wide as the scale. There the integrand has another series, in time over the scale.
Those terms of it that die away are what the first series lacks.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from derive.algebra import ZERO, Ratio, Variable
from derive.algebra.elementary import Exp, Pow
from derive.algebra.expansion import Expander, Series
from derive.algebra.laplace import Inverse, S
from derive.measure.parts.integrand import BOUND, BOUND_RATIO, Integrand, Program, line


@dataclass(frozen=True)
class _Number:
    series: Series
    depth: int

    def __add__(self, other: _Number) -> _Number:
        return _Number(self.series + other.series, self.depth)

    def __mul__(self, other: _Number) -> _Number:
        return _Number(self.series.times(other.series, self.depth), self.depth)


def boundary_layer(integrand: Integrand, expander: Expander, integral: Callable[[Ratio], Ratio]) -> Series | None:
    """`integral` is over all time. None unless each mode is slow, or gets fast as one over the scale does."""
    paces = {place: _pace(variable, expander) for place, variable in integrand.varying.items()}
    if None in paces.values():
        return None
    if not any(paces.values()):
        return Series({})
    inner = {place: _inner(variable, expander) for place, variable in integrand.varying.items()}
    program = Program(integrand, lambda value: _Number(expander.of(value), expander.depth))
    found = program({place: _Number(series, expander.depth) for place, series in inner.items()}).series
    terms = {}
    for order, term in found.terms.items():
        waves = [atom for atom in term.atoms if BOUND in atom.unknowns()]
        if not all(isinstance(atom, Exp) and atom.exponent.plain_sign() == -1 for atom in waves):
            return None
        if area := integral(term - term.replace(dict.fromkeys(waves, ZERO))):
            terms[order + 1] = area
    return Series(terms, found.known + 1)


def _pace(variable: Variable, expander: Expander) -> int | None:
    """1 if some of its modes get fast and the others stay slow, and 0 if all do. That is read off Newton's polygon."""
    if isinstance(variable, str) or expander.name not in variable.unknowns():
        return 0
    if isinstance(variable, Pow):
        return 0 if expander.of(variable.base).start >= 0 else None
    if isinstance(variable, Exp):
        sums = [variable.exponent]
    elif isinstance(variable, Inverse):
        *lower, highest = variable.transform.denominator.coefficients(S)
        sums = [part / highest * variable.time**k for k, part in enumerate(reversed(lower), 1)]
    else:
        return None
    orders = [Fraction(0), *(expander.of(part).start for part in sums)]
    fast = [k for k, order in enumerate(orders) if order == -k][-1]
    return min(fast, 1) if all(order >= -min(k, fast) for k, order in enumerate(orders)) else None


def _inner(variable: Variable, expander: Expander) -> Series:
    """Its series within the layer. One whose time does not start there has no fast modes left."""
    stretched = {BOUND: BOUND_RATIO * Ratio.of(expander.name)}
    if not isinstance(variable, Inverse) or not line(variable.time)[0]:
        found = expander.of(Ratio.of(variable).substitute(stretched))
    else:
        outer = expander.of(Ratio.of(variable))
        parts = (expander.of(term.substitute(stretched)).scaled(Ratio.of(1), k) for k, term in outer.terms.items())
        found = sum(parts, Series({}, outer.known))
    return Series({order: term.explicit() for order, term in found.terms.items()}, found.known)
