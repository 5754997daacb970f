"""Sums and products of exact values, kept as they were worked out where multiplying them out would cost too much."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from hashlib import blake2b
from operator import add, mul
from typing import Any, NamedTuple, TypeVar

from flint import arb, ctx, fmpq

from derive.algebra import ONE, ZERO, Ratio
from derive.algebra.enclosure import ball, is_proving
from derive.algebra.expansion import Expandable, Expander, Series
from derive.effort import BudgetError
from derive.notation.tree import Node

T = TypeVar("T")

_OPERATIONS = {"+": add, "*": mul}
_MOST_BITS = 40_000
# The least work that an operation takes.
_STEP = 5


class _Allowance(NamedTuple):
    terms: int
    variables: int
    degree: int
    work: int


# What is multiplied out at once, and what is when a proof or a formula asks for it.
_CHEAP = _Allowance(1_500, 60, 100, 1_500_000)
_BEARABLE = _Allowance(70_000, 200, 2_000, 15_000_000)
_TOO_LARGE: Any = object()


class Term(Expandable):
    """A `value`, or an `operation` on two terms, which many others may share. It is an atom too.

    >>> x = Term.of(Ratio.of("x"))
    >>> (x * x + x).settled() == Ratio.of("x") ** 2 + Ratio.of("x")
    True
    """

    __slots__ = ("_ball", "_digest", "_exact", "_is_rational", "_leaves", "_unknowns", "operands", "operation", "value")

    def __init__(self, operation: str, operands: tuple[Term, ...], value: Ratio = ZERO) -> None:
        self.operation, self.operands, self.value = operation, operands, value
        self._is_rational: bool = operands[0]._is_rational and operands[1]._is_rational if operands else value.is_number
        self._exact: Any = None
        self._digest = b""
        self._ball: tuple[object, arb] | None = None
        self._leaves: list[Term] | None = None
        self._unknowns: frozenset[str] | None = None

    @staticmethod
    def of(value: Ratio | int) -> Term:
        value = Ratio.of(value)
        if (whole := value.integer()) in (0, 1):
            return _ONE if whole else _ZERO
        return Term("", (), value)

    def __add__(self, other: Term) -> Term:
        if self is _ZERO or other is _ZERO:
            return other if self is _ZERO else self
        return Term("+", (self, other))

    def __mul__(self, other: Term) -> Term:
        if self is _ZERO or other is _ONE:
            return self
        return other if other is _ZERO or self is _ONE else Term("*", (self, other))

    def steps(self, is_done: Callable[[Term], object] = lambda _: False) -> list[Term]:
        """The terms that it is made of, each once and after its operands, without those that are done."""
        found, seen, waiting = [], set(), [(self, False)]
        while waiting:
            term, is_ready = waiting.pop()
            if is_ready:
                found.append(term)
            elif id(term) not in seen and not is_done(term):
                seen.add(id(term))
                waiting.append((term, True))
                for operand in term.operands:
                    waiting.append((operand, False))
        return found

    def run(self, lift: Callable[[Ratio], T], operations: Mapping[str, Callable[[T, T], T]] = _OPERATIONS) -> T:
        """Its value in the arithmetic that `lift` takes exact values into."""
        values: dict[int, T] = {}
        for term in self.steps():
            if term.operands:
                values[id(term)] = operations[term.operation](*(values[id(each)] for each in term.operands))
            else:
                values[id(term)] = lift(term.value)
        return values[id(self)]

    def settled(self) -> Ratio:
        """Multiplied out if that is cheap, and otherwise as an atom."""
        if not self.operands:
            return self.value
        steps = self.steps(lambda term: term._exact is not None)
        left = _CHEAP.work - _STEP * len(steps)
        for term in steps:
            if not term.operands:
                term._exact = _plain(term.value)
            elif left < 0:
                term._exact = _TOO_LARGE
            else:
                term._exact, work = _worked_out(term.operation, [each._exact for each in term.operands], _CHEAP)
                left -= work
        return Ratio.of(self if self._exact is _TOO_LARGE else self._exact)

    def explicit(self) -> Ratio | None:
        return self._multiplied_out if self.unknowns() else None

    @cached_property
    def _multiplied_out(self) -> Ratio | None:
        left = _BEARABLE.work

        def operate(operation: str, *operands: Any) -> Any:
            nonlocal left
            value, work = _worked_out(operation, operands, _BEARABLE)
            left -= work
            if value is _TOO_LARGE or left < 0:
                raise BudgetError
            return value

        operations = {"+": lambda a, b: operate("+", a, b), "*": lambda a, b: operate("*", a, b)}
        try:
            return Ratio.of(self.run(lambda value: _plain(value.explicit()), operations))
        except BudgetError:
            return None

    def arguments(self) -> Iterable[Ratio]:
        return [leaf.value for leaf in self._open_leaves()]

    def _open_leaves(self) -> list[Term]:
        if self._leaves is None:
            self._leaves = [term for term in self.steps(lambda term: term._is_rational) if not term.operands]
        return self._leaves

    def unknowns(self) -> frozenset[str]:
        if self._unknowns is None:
            names = (leaf.unknowns() for leaf in self._open_leaves()) if self.operands else [self.value.parameters]
            self._unknowns = frozenset().union(*names)
        return self._unknowns

    def substitute(self, values: Mapping[str, Ratio]) -> Ratio:
        return self.at(values).settled()

    def at(self, values: Mapping[str, Ratio]) -> Term:
        return self.run(lambda value: Term.of(value.substitute(values)))

    def derivative(self, name: str) -> Ratio:
        return self.slope(name).settled()

    def slope(self, name: str) -> Term:
        def lift(value: Ratio) -> tuple[Term, Term]:
            return Term.of(value), Term.of(value.derivative(name) if name in value.parameters else ZERO)

        operations: dict[str, Callable[[Any, Any], Any]] = {
            "+": lambda a, b: (a[0] + b[0], a[1] + b[1]),
            "*": lambda a, b: (a[0] * b[0], a[0] * b[1] + a[1] * b[0]),
        }
        slope: Term = self.run(lift, operations)[1]
        return slope

    def series(self, expander: Expander) -> Series:
        def times(first: Series, second: Series) -> Series:
            return _bounded(first.times(second, expander.depth))

        found: Series = self.run(expander.of, {"+": add, "*": times})
        return found

    def enclose(self) -> arb:
        """The balls of shared terms are kept, so a thousand importances cost little more than one."""
        key = ctx.prec, is_proving()
        for term in self.steps(lambda term: term._ball and term._ball[0] == key):
            balls = [operand._ball[1] for operand in term.operands if operand._ball]
            term._ball = key, _OPERATIONS[term.operation](*balls) if balls else ball(term.value)
        assert self._ball
        return self._ball[1]

    def tree(self, write: Callable[[Ratio], Node]) -> Node:
        raise _too_long()

    @property
    def digest(self) -> bytes:
        """Equal for terms that are worked out alike."""
        for term in () if self._digest else self.steps(lambda term: term._digest):
            content = b"".join(sorted(operand._digest for operand in term.operands)) or repr(term.value).encode()
            term._digest = blake2b(term.operation.encode() + content, digest_size=20).digest()
        return self._digest

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Term) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"Term({self.digest.hex()})"

    def __reduce__(self) -> tuple[Any, ...]:
        steps = self.steps()
        places = {id(term): place for place, term in enumerate(steps)}
        rows = [(t.operation, *(places[id(each)] for each in t.operands)) if t.operands else t.value for t in steps]
        return _rebuilt, (rows,)


_ZERO, _ONE = Term("", (), ZERO), Term("", (), ONE)


def _rebuilt(rows: Iterable[Ratio | tuple[str, int, int]]) -> Term:
    terms: list[Term] = []
    for row in rows:
        terms.append(Term.of(row) if isinstance(row, Ratio) else Term(row[0], (terms[row[1]], terms[row[2]])))
    return terms[-1]


def _too_long() -> BudgetError:
    cure = "`derive show` gives it in the shape of the structure, and numbers once every parameter is set."
    return BudgetError("the formula of this system of parts is too long to be multiplied out", cure)


def _bounded(series: Series) -> Series:
    if any(
        sum(term.terms) > _CHEAP.terms or len(term.ring.variables) > _CHEAP.variables for term in series.terms.values()
    ):
        raise _too_long()
    return series


def _plain(value: Ratio) -> Ratio | fmpq:
    return value.rational() if value.is_number else value


def _worked_out(operation: str, operands: Sequence[Any], allowance: _Allowance) -> tuple[Any, int]:
    """The result, unless it is too large, and the work that it took in about microseconds."""
    first, second = operands
    if first is _TOO_LARGE or second is _TOO_LARGE:
        return _TOO_LARGE, 0
    if isinstance(first, fmpq) and isinstance(second, fmpq):
        number = _OPERATIONS[operation](first, second)
        bits = number.height_bits()
        return number if bits <= _MOST_BITS else _TOO_LARGE, bits // 100 + bits**2 // 2_000_000
    first, second = Ratio.of(first), Ratio.of(second)
    sizes = max(first.terms), max(second.terms)
    is_plain_sum = operation == "+" and first.den.is_one() and second.den.is_one()
    products = sum(sizes) if is_plain_sum else sizes[0] * sizes[1]
    variables = len({*first.ring.variables, *second.ring.variables})
    if products > 100 * allowance.terms or variables > allowance.variables:
        return _TOO_LARGE, 0
    value = _OPERATIONS[operation](first, second)
    bits = max(part.leading_coefficient().bit_length() for part in (value.num, value.den))
    work = 100 + 10 * variables + products // 4 + sum(value.terms) * (10 + bits // 20)
    degree = max(part.total_degree() for part in (value.num, value.den))
    fits = max(value.terms) <= allowance.terms and degree <= allowance.degree and bits <= _MOST_BITS
    return value if fits else _TOO_LARGE, work
