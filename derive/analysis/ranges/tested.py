"""The measures of a tested chain as Taylor models on an interval of one parameter.

The exponential of the rates is a polynomial in u with matrices of balls for coefficients, found by repeated squaring.
A fast repair costs only squarings, so an interval may be an octave wide however stiff the chain is.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from math import ceil
from operator import add, mul
from typing import Any

from flint import acb, acb_poly, arb, arb_mat, ctx, fmpq

from derive.algebra import ZERO, Atom, Ratio
from derive.algebra.elementary import Exp
from derive.algebra.enclosure import ball, exact, precision
from derive.analysis.ranges import areas, taylor
from derive.analysis.ranges.exact import NoBoundError, all_atoms
from derive.analysis.ranges.interval import Interval
from derive.analysis.ranges.taylor import Scaled
from derive.errors import UndefinedError
from derive.measure.parts.area import Area
from derive.measure.parts.circuit import Term
from derive.renewal.periodic.atom import Periodic
from derive.renewal.periodic.balls import Jet, Orders
from derive.renewal.periodic.solution import Arithmetic, Solution, summed
from derive.renewal.periodic.system import Rows, unshifted
from derive.solve import graph

# The powers of u that a matrix keeps, and the most squarings, after which rounding would leave nothing.
_TERMS, _MOST_SQUARINGS = 7, 70
# The norm to which the rates are scaled is below 2 to minus this.
_HEADROOM = 6
# Products of two entries that count for one unit of work.
_ENTRIES_PER_WORK = 320
# What a mean over time counts for at one point, the most states that have models, and the terms of a short form.
_QUADRATURE_WORK, _MOST_STATES, _SHORT = 12_000, 40, 30


@dataclass(frozen=True)
class _Number:
    model: acb_poly

    def __add__(self, other: _Number) -> _Number:
        return _Number(self.model + other.model)

    def __mul__(self, other: _Number) -> _Number:
        return _Number(taylor.times(self.model, other.model))

    def __truediv__(self, other: _Number) -> _Number:
        return self * _Number(taylor.reciprocal(other.model))

    def __neg__(self) -> _Number:
        return _Number(-self.model)


@dataclass(frozen=True)
class _Matrix:
    """The coefficient of each power of u."""

    terms: Sequence[arb_mat]

    def __add__(self, other: _Matrix) -> _Matrix:
        short, long = sorted((self.terms, other.terms), key=len)
        return _Matrix([*map(add, short, long), *long[len(short) :]])

    def __mul__(self, other: _Matrix) -> _Matrix:
        left, right = self.terms, other.terms
        terms = [
            reduce(add, (left[i] * right[k - i] for i in range(max(0, k - len(right) + 1), min(k + 1, len(left)))))
            for k in range(min(_TERMS, len(left) + len(right) - 1))
        ]
        # What is cut off: each power on the left, times all those on the right that are too high beside it.
        tail = None
        for k in reversed(range(_TERMS - len(left) + 1, _TERMS)):
            if k < len(right):
                spread = right[k] * arb(0, 1)
                tail = spread if tail is None else tail + spread
                terms[0] += left[_TERMS - k] * tail
        return _Matrix(terms)

    def scaled(self, factor: Any) -> _Matrix:
        return _Matrix([term * factor for term in self.terms])


class _OnInterval(Arithmetic[Jet]):
    def __init__(self, interval: Interval, orders: Orders) -> None:
        self.interval, self.orders = interval, orders

    def lift(self, value: Ratio) -> Jet:
        return Jet.of(value, self.orders).map(lambda term: _Number(self.interval.value(term).plain()))

    def times(self, left: Any, right: Any) -> Any:
        self.interval.work += sum(len(right[j]) for row in left.values() for j in row if j >= 0) * (
            1 + 2 * len(self.orders)
        )
        return super().times(left, right)

    def visits(self, rows: Mapping[int, Mapping[int, Jet]], kept: int) -> dict[int, Jet]:
        """They are counted from the likeliest state: the chance of another may be too slight to divide by."""

        def arrivals(node: int) -> arb:
            chances = (row[node].terms[(0,) * len(self.orders)].model[0] for row in rows.values() if node in row)
            return sum((chance.real for chance in chances), arb(0)).mid()

        return super().visits(rows, kept if kept < 0 else max(rows, key=arrivals))

    def flow(self, rows: Rows, length: Ratio) -> dict[int, dict[int, Jet]]:
        """A reward is one more state, in the last column."""
        size = len(rows) + any(j < 0 for row in rows.values() for j in row)
        exits = {i: sum((rate for j, rate in row.items() if j >= 0), ZERO) for i, row in rows.items()}
        rates = self.matrix({i: {j: a * length for j, a in {**row, i: -exits[i]}.items()} for i, row in rows.items()})
        sizes = ([taylor.size(n.model) for jet in row.values() for n in jet.terms.values()] for row in rates.values())
        norm = max(sum(row, arb(0)).upper() for row in sizes)
        if not norm < 2**_MOST_SQUARINGS:
            raise NoBoundError
        squarings = _HEADROOM + ceil(exact(norm)).bit_length()
        small = self._dense(rates, size).map(lambda term: term.scaled(fmpq(1, 2**squarings)))
        reached = {i: graph.reach(rows, [i]) for i in rows}
        moving = [(i, j % size) for i in rows if rows[i] for j in reached[i]]
        step = _exponential(small, size, moving)
        for _ in range(squarings):
            step = step * step
        products = (squarings + 4) * max(len(term.terms) for term in step.terms.values()) ** 2 * len(step.terms) ** 2
        self.interval.work += products * (size**3 + 10 * size**2) // _ENTRIES_PER_WORK

        def entry(i: int, j: int) -> Jet:
            return step.map(lambda matrix: _Number(acb_poly([acb(term[i, j % size]) for term in matrix.terms])))

        return {i: {j: entry(i, j) for j in reached[i]} for i in rows}

    def _dense(self, rates: dict[int, dict[int, Jet]], size: int) -> Jet:
        found: dict[Any, list[arb_mat]] = {}
        for i, row in rates.items():
            for j, jet in row.items():
                for powers, number in jet.terms.items():
                    terms = found.setdefault(powers, [arb_mat(size, size)])
                    kept = number.model.truncate(_TERMS) + taylor.size(number.model.right_shift(_TERMS)) * arb(0, 1)
                    terms += [arb_mat(size, size) for _ in range(len(terms), kept.length())]
                    for term, coefficient in zip(terms, kept.coeffs(), strict=False):
                        term[i, j % size] = coefficient.real
        return Jet(
            tuple(order for _, order in self.orders), {powers: _Matrix(terms) for powers, terms in found.items()}
        )


def _exponential(small: Jet, size: int, moving: Sequence[tuple[int, int]]) -> Jet:
    """For a norm below 2**−`_HEADROOM`. What is dropped is zero but at the entries that are `moving`."""
    count, error = 0, arb(2) ** (1 - _HEADROOM)
    while not error < arb(2) ** -ctx.prec:
        count += 1
        error = error / 2**_HEADROOM / (count + 1)
    unit, dropped = arb_mat(size, size), arb_mat(size, size)
    for i in range(size):
        unit[i, i] = 1
    for place in moving:
        dropped[place] = arb(0, 1) * error
    total = identity = Jet(small.most, {(0,) * len(small.most): _Matrix([unit])})
    for k in range(count, 0, -1):
        total = identity + small.map(lambda term, k=k: term.scaled(fmpq(1, k))) * total  # type: ignore[misc]
    return total + Jet(small.most, dict.fromkeys(small.powers, _Matrix([dropped])))


def short_form(atom: Atom) -> Ratio | None:
    """Its closed form, if that is a few plain exponentials."""
    if isinstance(atom, Area) and (atom.closed is None or sum(sum(part.terms) for part in atom.closed) > _SHORT):
        return None
    form = atom.explicit() if isinstance(atom, Area | Periodic) else None
    if form is None or sum(form.terms) > _SHORT or not all(isinstance(inner, Exp) for inner in form.atoms):
        return None
    return form


def has_models(atom: Atom, quickly: bool = False) -> bool:
    if isinstance(atom, Periodic):
        return atom.question.position is not None and atom.question.system.size <= _MOST_STATES
    return not quickly and areas.has_bounds(atom) if isinstance(atom, Area) else isinstance(atom, Term)


def model(atom: Atom, interval: Interval) -> Scaled:
    if isinstance(atom, Term):
        found: Scaled = atom.run(interval.value, {"+": lambda a, b: Scaled.total([a, b]), "*": mul})
        interval.work += len(atom.steps())
        return found
    if not has_models(atom):
        raise NoBoundError
    if interval.is_point:
        return Scaled(acb_poly([_at_point(atom, interval)]))
    if isinstance(atom, Area):
        narrowness = int(abs(interval.centre) / (interval.high - interval.centre))
        cells = 2 ** min(max(narrowness.bit_length(), 4), 8)
        bounds, work = areas.bounds(atom, lambda value: taylor.span(interval.value(value).plain()).real, cells)
        interval.work += work
        return Scaled(acb_poly([bounds]))
    assert isinstance(atom, Periodic)
    question = atom.question
    key = question if summed(question) else question.system, atom.orders
    if key not in interval.solutions:
        interval.solutions[key] = Solution(question.system, summed(question), _OnInterval(interval, atom.orders))
        interval.work += question.system.size**3
    jet = interval.solutions[key].answer(question)
    number = jet.terms.get(jet.most) if jet else None
    return Scaled(number.model * jet.factorial if number else acb_poly([]))


def _at_point(atom: Atom, interval: Interval) -> arb:
    """The formula breaks down where a chain changes its shape, so that is left to germs."""
    point = {interval.name: Ratio.of(interval.centre)}
    chains = {inner.question.system: None for inner in all_atoms(Ratio.of(atom)) if isinstance(inner, Periodic)}
    interval.work += sum(system.size**3 for system in chains) + _QUADRATURE_WORK * isinstance(atom, Area)
    try:
        if all(unshifted(weight).substitute(point) for system in chains for _, weight in system.chain.weights()):
            # Quadrature is costly, and its digits do not cancel as those of a closed form do.
            with precision(interval.bits // 2 + 24 if isinstance(atom, Area) else interval.bits):
                return ball(atom.substitute(point))
    except UndefinedError:
        pass
    raise NoBoundError
