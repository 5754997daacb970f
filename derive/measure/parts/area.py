"""Integrals of a function of time as exact values."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, cmp_to_key
from math import comb, prod

from flint import arb, ctx

from derive.algebra import ONE, ZERO, Ratio
from derive.algebra.enclosure import is_proving, sign
from derive.algebra.expansion import Expandable, Expander, Series
from derive.algebra.laplace import Inverse, NoFormulaError
from derive.errors import LimitError, UnsupportedError
from derive.measure.parts import quadrature
from derive.measure.parts.boundary import boundary_layer
from derive.measure.parts.circuit import Term
from derive.measure.parts.integrand import BOUND, BOUND_RATIO, Integrand, line
from derive.measure.parts.survival import Survival
from derive.measure.parts.waves import closed_terms
from derive.notation import tree
from derive.notation.tree import Node

# Of a rational value that stands for itself; of a closed form that is written; and of an integrand that is.
_PLAIN_TERMS, _SHORT_TERMS, _SHORT_LEAVES = 200, 600, 400
_SLACK_BITS, _MOST_BITS = 12, 320


def mean(term: Term) -> Ratio:
    """The integral over `BOUND` from 0 to 1."""
    if (pieces := _in_pieces(term, False)) is not None:
        return pieces
    if BOUND not in term.unknowns():
        return term.settled()
    area = Area(term, False)
    is_polynomial = not any(BOUND in atom.unknowns() for value in term.arguments() for atom in value.atoms)
    return sum(area.closed, ZERO) if is_polynomial and area.closed is not None else Ratio.of(area)


def total(term: Term) -> Ratio:
    """The integral over all time of a function that dies out."""
    if term is Term.of(0):
        return ZERO
    if (pieces := _in_pieces(term, True)) is not None:
        return pieces
    area = Area(term, True)
    if area.closed is not None and not any(part.atoms for part in area.closed):
        value = sum(map(Term.of, area.closed), Term.of(0)).settled()
        if not value.atoms and sum(value.terms) <= _PLAIN_TERMS:
            return value
    return Ratio.of(area)


def jumps(term: Term) -> dict[Survival, Ratio]:
    """The ends of bounded lives, where the function may jump or bend, with the time of each."""
    found: dict[Survival, Ratio] = {}
    for atom in (atom for value in term.arguments() for atom in value.atoms if BOUND in atom.unknowns()):
        if isinstance(atom, Term):
            found |= jumps(atom)
        elif isinstance(atom, Survival) and atom.law.family == "deterministic":
            start, pace = line(atom.time)
            found[atom] = (atom.law.arguments[0] - start) / pace
    return found


class NoOrder(Exception):
    """Which of two times is the earlier depends on a parameter."""

    def __init__(self, gap: Ratio) -> None:
        self.gap = gap


def _unknown(gap: Ratio) -> int:
    raise NoOrder(gap)


def _in_pieces(term: Term, endless: bool) -> Ratio | None:
    """None unless there are jumps, and their order is plain."""
    with suppress(NoOrder):
        return in_pieces(term, endless, _unknown) if jumps(term) else None
    return None


def in_pieces(term: Term, endless: bool, side: Callable[[Ratio], int]) -> Ratio:
    """The integral as a sum of smooth ones. `side` is the sign of a gap that has no plain one, which may also be 0."""

    def order(first: Ratio, second: Ratio) -> int:
        gap = first - second
        found = gap.plain_sign() if gap.parameters else sign(gap)
        return side(gap) if found is None else found

    ends = jumps(term)
    later = [time for time in dict.fromkeys(ends.values()) if order(time, ZERO) > 0]
    lows = [ZERO, *sorted((time for time in later if endless or order(time, ONE) < 0), key=cmp_to_key(order))]
    found = Term.of(0)
    for place, (low, high) in enumerate(zip(lows, [*lows[1:], None if endless else ONE], strict=True)):
        known = {jump: Ratio.of(int(time in later and time not in lows[: place + 1])) for jump, time in ends.items()}
        length = ONE if high is None else high - low
        smooth = _replaced(term, known).at({BOUND: low + length * BOUND_RATIO})
        found += Term.of(total(smooth) if high is None else length * mean(smooth))
    return found.settled()


def _replaced(term: Term, steps: Mapping[Survival, Ratio]) -> Term:
    def leaf(value: Ratio) -> Term:
        inner = {atom: _replaced(atom, steps).settled() for atom in value.atoms if isinstance(atom, Term)}
        return Term.of(value.replace({**steps, **inner}))

    return term.run(leaf)


@dataclass(frozen=True)
class Area(Expandable):
    """It keeps the integrand, not the closed form, so that setting parameters can make exponents vanish or coincide."""

    integrand: Term
    endless: bool
    _balls: dict[tuple[int, bool], arb] = field(default_factory=dict, compare=False, repr=False)

    def __reduce__(self) -> tuple[type[Area], tuple[Term, bool]]:
        return Area, (self.integrand, self.endless)

    @cached_property
    def steps(self) -> Integrand:
        return Integrand(self.integrand)

    @cached_property
    def closed(self) -> list[Ratio] | None:
        """The terms of its closed form, if that is in reach."""
        return closed_terms(self.steps, self.endless)

    def arguments(self) -> Iterable[Ratio]:
        return self.integrand.arguments()

    def unknowns(self) -> frozenset[str]:
        return self.integrand.unknowns() - {BOUND}

    def _of(self, term: Term) -> Ratio:
        return total(term) if self.endless else mean(term)

    def substitute(self, values: Mapping[str, Ratio]) -> Ratio:
        return self._of(self.integrand.at(values))

    def derivative(self, name: str) -> Ratio:
        if any(name in time.parameters for time in jumps(self.integrand).values()):
            raise UnsupportedError(f"there is no exact derivative by {name}, which moves the end of a bounded life")
        if self.endless and self.closed and not any(isinstance(each, Inverse) for each in self.steps.varying.values()):
            with suppress(UnsupportedError):  # The shape of a Weibull life has one only under the integral.
                return sum((Term.of(part.derivative(name)) for part in self.closed), Term.of(0)).settled()
        return self._of(self.integrand.slope(name))

    def enclose(self) -> arb:
        if jumps(self.integrand):
            raise LimitError("it cannot be told which of two fixed times is the longer")
        key = min(ctx.prec - _SLACK_BITS, _MOST_BITS), is_proving()
        if key not in self._balls:
            self._balls[key] = quadrature.enclose(self.steps, self.endless, key[0])
        return self._balls[key]

    @cached_property
    def _written_out(self) -> list[Ratio] | None:
        """`closed` with its atoms in their own closed forms, unless their powers would make that long."""
        if self.closed is None:
            return None
        atoms = {atom for part in self.closed for atom in part.atoms}
        forms = {atom: form for atom in atoms if (form := atom.explicit()) is not None}
        degrees = {atom: max(part.degree(atom) for part in self.closed) for atom in forms}
        if prod(comb(max(form.terms) + degrees[atom], degrees[atom]) for atom, form in forms.items()) > _SHORT_TERMS:
            return None
        return [part.replace(forms) for part in self.closed]

    @cached_property
    def _explicit(self) -> Ratio | None:
        if self._written_out is None:
            return None
        term = sum(map(Term.of, self._written_out), Term.of(0))
        value = term.settled()
        return term.explicit() if term in value.atoms else value

    def explicit(self) -> Ratio | None:
        return self._explicit

    def series(self, expander: Expander) -> Series:
        """Term by term, with what the modes that get fast add at the start."""
        layer = None if self.endless else boundary_layer(self.steps, expander, lambda f: total(Term.of(f)).explicit())
        if layer is not None:
            found = self.integrand.series(expander)
            terms = {order: mean(Term.of(term)).explicit() for order, term in found.terms.items()}
            if not any(isinstance(atom, Area) for term in terms.values() for atom in term.atoms):
                return Series({order: term for order, term in terms.items() if term}, found.known) + layer
        if self.closed is None:
            cure = "Give values to the parameters that do not shrink, or ask it of fewer parts."
            raise UnsupportedError("no series is known for this integral over time, which has no closed form", cure)
        return sum(map(expander.of, self.closed), Series({}))

    def tree(self, write: Callable[[Ratio], Node]) -> Node:
        if (parts := self._written_out) is not None and sum(sum(part.terms) for part in parts) <= _SHORT_TERMS:
            return tree.total((1, write(part)) for part in parts)
        taken = self.unknowns()
        name = next(name for name in ("u", "x", *(f"u_{k}" for k in range(len(taken)))) if name not in taken)
        if self.integrand.run(lambda value: 1, {"+": int.__add__, "*": int.__add__}) > _SHORT_LEAVES:
            cure = "Its value can be had once every parameter is set."
            raise NoFormulaError("this integral over time is too long to be written out", cure)
        operations = {"+": lambda a, b: tree.total([(1, a), (1, b)]), "*": lambda a, b: tree.product([a, b])}
        body = self.integrand.run(lambda value: write(value.substitute({BOUND: Ratio.of(name)})), operations)
        over, upper = tree.Name(name), tree.Infinity() if self.endless else tree.ONE
        return tree.Variant(tree.Integral(body, over, upper), tree.call("integral", body, over, upper))
