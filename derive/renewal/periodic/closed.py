"""Closed forms for tested chains, where they are short."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from flint import arb

from derive import limits
from derive.algebra import ONE, ZERO, Atom, Ratio
from derive.algebra.elementary import HALF, Exp, Pow, exp, power
from derive.algebra.enclosure import ball
from derive.algebra.laplace import S_RATIO, OverPoles, S, inverse
from derive.errors import LimitError, UnsupportedError
from derive.model.schedule import Wait
from derive.notation import tree
from derive.notation.tree import Node
from derive.renewal.periodic.solution import Arithmetic, Solution, summed
from derive.renewal.periodic.system import GAIN, Question, Rows
from derive.solve import graph
from derive.solve.elimination import Elimination, T

_OUTSIDE = -1
# The most states, and the most that lead to each other between tests.
_MOST_STATES, _MOST_LINKED = 16, 4
# The most terms in one value, with parameters and without; and the most bits in one of its numbers.
_MOST_TERMS, _MOST_NUMERIC_TERMS, _MOST_BITS = 1500, 40, 600
# Products of two terms that may be worked out, for each term that a value may have.
_WORK_PER_TERM = 400


def resolvent(rows: Rows) -> Rows:
    """The Laplace transforms, in `S`, of the entries of a flow."""
    return _resolvent(rows, Ratio.of)


def _resolvent(rows: Rows, lift: Callable[[Ratio], T]) -> dict[int, dict[int, T]]:
    inner = {i: {j: lift(rate) for j, rate in row.items() if j >= 0} for i, row in rows.items()}
    order = [state for members in graph.components(inner) for state in members]
    elimination = Elimination({i: {**row, _OUTSIDE: lift(S_RATIO)} for i, row in inner.items()}, order, keep_rows=True)
    found: dict[int, dict[int, T]] = {i: {} for i in rows}
    for j in {*rows, *(j for row in rows.values() for j in row)}:
        column = {j: ONE} if j >= 0 else {i: row[j] / S_RATIO for i, row in rows.items() if j in row}
        for i, value in elimination.values({i: lift(value) for i, value in column.items()}).items():
            found[i][j] = value
    return found


class _TooLongError(Exception):
    pass


@dataclass(frozen=True)
class _Short:
    value: Ratio
    within: _Closed

    def __add__(self, other: _Short) -> _Short:
        return self.within.worked(Ratio.__add__, self.value, other.value)

    def __mul__(self, other: _Short) -> _Short:
        return self.within.worked(Ratio.__mul__, self.value, other.value)

    def __truediv__(self, other: _Short) -> _Short:
        return self.within.worked(Ratio.__truediv__, self.value, other.value)


class _Closed(Arithmetic[_Short]):
    """Exact values, for as long as they stay short."""

    def __init__(self, terms: int) -> None:
        self.terms, self.work = terms, terms * _WORK_PER_TERM

    def lift(self, value: Ratio) -> _Short:
        bits = max(int(poly.leading_coefficient().bit_length()) for poly in (value.num, value.den))
        if sum(value.terms) > self.terms or bits > _MOST_BITS or value.num.total_degree() > limits.EXPONENT:
            raise _TooLongError
        return _Short(value, self)

    def spend(self, work: int) -> None:
        self.work -= work
        if self.work < 0:
            raise _TooLongError

    def worked(self, operation: Callable[[Ratio, Ratio], Ratio], left: Ratio, right: Ratio) -> _Short:
        self.spend(sum(left.terms) * sum(right.terms))
        return self.lift(operation(left, right))

    def flow(self, rows: Rows, length: Ratio) -> dict[int, dict[int, _Short]]:
        if max(map(len, graph.components(rows))) > _MOST_LINKED:
            raise _TooLongError
        transforms = _resolvent(rows, self.lift)
        return {i: {j: self._inverse(value, length) for j, value in row.items()} for i, row in transforms.items()}

    def _inverse(self, transform: _Short, length: Ratio) -> _Short:
        # Taking it apart costs about as much as squaring it.
        self.spend(sum(transform.value.terms) ** 2)
        if any(factor.degree(S) > 2 for factor, _ in transform.value.denominator.factors()[1]):
            raise _TooLongError
        value = inverse(transform.value, length).explicit()
        if any(isinstance(atom, OverPoles) for atom in value.atoms):
            raise _TooLongError
        return self.lift(value)


def _joined(value: Ratio) -> Ratio:
    """With one exponential in each term, and no square of a root."""

    def joined(polynomial: Ratio) -> Ratio:
        groups: dict[Ratio, Ratio] = {}
        for coefficient, powers in polynomial.monomials():
            exponent, rest = ZERO, Ratio.of(coefficient)
            for variable, count in powers.items():
                if isinstance(variable, Exp):
                    exponent += variable.exponent * count
                elif isinstance(variable, Pow) and variable.exponent == HALF:
                    rest *= variable.base ** (count // 2) * Ratio.of(variable) ** (count % 2)
                else:
                    rest *= Ratio.of(variable) ** count
            groups[exponent] = groups.get(exponent, ZERO) + rest
        return sum((rest * exp(exponent) for exponent, rest in groups.items()), ZERO)

    return joined(value.numerator) / joined(value.denominator)


@dataclass(frozen=True)
class _Floor(Atom):
    """It is only ever printed."""

    value: Ratio

    def arguments(self) -> Iterable[Ratio]:
        return (self.value,)

    def substitute(self, values: Mapping[str, Ratio]) -> Ratio:
        raise UnsupportedError("a formula with a floor takes its values through its model")

    def derivative(self, name: str) -> Ratio:
        raise UnsupportedError("a formula with a floor is differentiated through its model")

    def enclose(self) -> arb:
        return ball(self.value).floor()

    def tree(self, write: Callable[[Ratio], Node]) -> Node:
        return tree.call("floor", write(self.value))


def _for_any_time(question: Question, solution: Solution[_Short]) -> Ratio | None:
    """Where all tests fall together, and put the system back at its start unless it can earn no more."""
    system, start = question.system, question.chain.initial
    if question.kind == "settled":
        return None
    if system.schedule.ticks > 1 or not isinstance(start, int) or not question.earning <= {start}:
        return None
    count = Ratio.of(_Floor(question.time / system.schedule.cycle))
    rest = question.time - count * system.schedule.cycle
    flow = solution.arithmetic.flow(system.rows(Wait(1), solution.rewards), rest)
    cycle, last = ({j: entry.value for j, entry in m[start].items()} for m in (solution.matrix(question.cycle), flow))
    if not (again := _joined(cycle.get(start, ZERO))):
        return None
    survives = power(again, count)
    if question.kind == "point":
        return survives * sum((last.get(i, ZERO) * value for i, value in question.reward.states.items()), ZERO)
    cycles = count if again == 1 else (1 - survives) / (1 - again)
    return Ratio.of(cycles * cycle.get(GAIN, ZERO) + survives * last.get(GAIN, ZERO))


@lru_cache(maxsize=256)
def closed_form(question: Question) -> Ratio | None:
    """Where the question has no `position`, the form has a floor in it, and is fit only to be printed."""
    if question.system.size > _MOST_STATES:
        return None
    is_numeric = not any(value.parameters for value in question.values)
    solution = Solution(question.system, summed(question), _Closed(_MOST_NUMERIC_TERMS if is_numeric else _MOST_TERMS))
    try:
        if question.position is None:
            found = _for_any_time(question, solution)
            return None if found is None else _joined(found)
        short = solution.answer(question)
        return _joined(short.value) if short else ZERO
    except (_TooLongError, LimitError, UnsupportedError):
        return None
