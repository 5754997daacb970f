"""Bounds on the measures of a tested chain that hold all the way to an end of a parameter's range: for 0 < h ≤ reach.

Where the rates times the intervals stay bounded, each chance is a power of h times something between two numbers.
Nothing is subtracted on the way to a measure, so it has that form too. Where the intervals grow without bound, the
chain runs untested for long, and it matters little where it started.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce

from flint import arb, arb_mat

from derive.algebra import ZERO, Atom, Ratio, Variable
from derive.algebra.enclosure import ball, exact
from derive.analysis.ranges import areas
from derive.analysis.ranges.bromwich import H
from derive.analysis.ranges.exact import NoBoundError, as_ball
from derive.analysis.ranges.germs import Germ, Germs
from derive.errors import UnsupportedError
from derive.measure.parts.area import Area
from derive.measure.parts.circuit import Term
from derive.model.schedule import Act, Wait
from derive.notation.tree import Node
from derive.renewal.periodic.atom import Periodic
from derive.renewal.periodic.balls import Balls
from derive.renewal.periodic.solution import Arithmetic, Solution, summed
from derive.renewal.periodic.system import GAIN, Question, Rows, System
from derive.solve import graph

# Into how many blocks a long interval is cut. Each count gives bounds of its own.
_BLOCKS = (1, 2**5, 2**20)
_LARGEST_NORM, _CELLS = 2**40, 16


@dataclass(frozen=True, eq=False)
class _Between(Atom):
    """A number in this ball, which may be another at each h. No two are known to be equal."""

    bounds: arb

    def __repr__(self) -> str:
        return f"_Between({id(self)})"

    def arguments(self) -> Iterable[Ratio]:
        return ()

    def substitute(self, values: Mapping[str, Ratio]) -> Ratio:
        return Ratio.of(self)

    def derivative(self, name: str) -> Ratio:
        raise UnsupportedError("bounds have no derivative")

    def enclose(self) -> arb:
        return self.bounds

    def tree(self, write: Callable[[Ratio], Node]) -> Node:
        raise UnsupportedError("bounds have no written form")


@dataclass(frozen=True)
class _Size:
    """h**order times a number from `low` to `high`, which are not negative. They are nan if that is not known."""

    order: int
    low: arb
    high: arb
    reach: arb

    def at(self, order: int) -> _Size:
        """The same beside a power that is no higher."""
        if order == self.order:
            return self
        return _Size(order, self.low * 0, self.high * self.reach ** (self.order - order), self.reach)

    def __add__(self, other: _Size) -> _Size:
        first, second = (size.at(min(self.order, other.order)) for size in (self, other))
        return _Size(first.order, first.low + second.low, first.high + second.high, self.reach)

    def __mul__(self, other: _Size) -> _Size:
        return _Size(self.order + other.order, self.low * other.low, self.high * other.high, self.reach)

    def __truediv__(self, other: _Size) -> _Size:
        return _Size(self.order - other.order, self.low / other.high, self.high / other.low, self.reach)


class _Sizes(Arithmetic[_Size]):
    def __init__(self, reach: Fraction) -> None:
        self.reach = as_ball(reach)

    def ball(self, value: Ratio) -> arb:
        def enclose(variable: Variable) -> arb:
            if isinstance(variable, str):
                return self.reach.union(0)
            if variable.unknowns():
                raise NoBoundError
            return variable.enclose()

        top, bottom = value.evaluate(enclose, arb)
        return top / bottom

    def lift(self, value: Ratio) -> _Size:
        top, bottom = (part.coefficients(H) for part in (value, value.denominator))
        order = next(k for k, part in enumerate(top) if part) - next(k for k, part in enumerate(bottom) if part)
        bounds = self.ball(value / Ratio.of(H) ** order)
        if not bounds > 0:
            bounds = arb.nan()
        return _Size(order, bounds.lower(), bounds.upper(), self.reach)

    def flow(self, rows: Rows, length: Ratio) -> dict[int, dict[int, _Size]]:
        """A matrix with no negative entry off its diagonal has an exponential that rises with every entry."""
        rates = self.matrix({i: {j: rate * length for j, rate in row.items()} for i, row in rows.items()})
        if any(size.order < 0 for row in rates.values() for j, size in row.items() if j >= 0):
            raise NoBoundError
        return {start: self._row(rates, start) for start in rows}

    def _row(self, rates: Mapping[int, Mapping[int, _Size]], start: int) -> dict[int, _Size]:
        """Each state is first scaled by the order of the likeliest way to it."""
        orders, waiting = {start: 0}, [start]
        for i in waiting:
            for j, size in rates.get(i, {}).items():
                if j not in orders or orders[i] + size.order < orders[j]:
                    orders[j] = orders[i] + size.order
                    waiting.append(j)
        place = {state: k for k, state in enumerate(orders)}
        lowest, highest = arb_mat(len(place), len(place)), arb_mat(len(place), len(place))
        for i, k in place.items():
            for j, size in rates.get(i, {}).items():
                scaled = size.at(orders[j] - orders[i])
                lowest[k, place[j]], highest[k, place[j]] = scaled.low, scaled.high
                if j >= 0:
                    lowest[k, k] -= size.at(0).high
                    highest[k, k] -= size.at(0).low
        low, high = _first_row(lowest), _first_row(highest)
        return {j: _Size(orders[j], low[k].lower().max(0), high[k].upper(), self.reach) for j, k in place.items()}


def _first_row(rates: arb_mat) -> list[arb]:
    if not all(abs(entry) < _LARGEST_NORM for entry in rates.entries()):
        return [arb.nan()] * rates.nrows()
    row: list[arb] = rates.exp().tolist()[0]
    return row


def _hull(balls: Iterable[arb]) -> arb:
    return reduce(arb.union, balls)


def _untested(question: Question, length: Fraction) -> dict[int, dict[int, arb]]:
    """From each state: the chance of each other after so long without a test, and the `GAIN` on the way."""
    system = question.system
    balls = Balls(system.size, 1, ())
    flow = balls.flow(system.rows(Wait(1), [question.reward]), Ratio.of(length))
    return {i: {j: jet.terms[()] for j, jet in balls.row(flow, i).items()} for i in range(system.size)}


def _mean_bounds(question: Question, tick: Fraction) -> arb:
    """All but a small share of the time falls into whole blocks without a test, each of which starts in some state."""
    system = question.system

    def gains(letter: Wait | Act) -> arb:
        return _hull(ball(row.get(GAIN, ZERO)) for row in system.rows(letter, [question.reward]).values())

    low, high = arb.neg_inf(), arb.pos_inf()
    for count in _BLOCKS:
        means = _hull(row[GAIN] / as_ball(tick / count) for row in _untested(question, tick / count).values())
        # What is left over may be taken by itself, or as a whole block less the end of one.
        for bounds in ((count * means + gains(Wait(1))) / (count + 1), means + (means - gains(Wait(1))) / count):
            low, high = low.max(means.union(bounds).lower()), high.min(means.union(bounds).upper())
    by_tests = sum((gains(Act(test)).union(0) for test in range(len(system.chain.tests))), arb(0))
    return low.union(high) + by_tests / as_ball(tick)


def _total_bounds(question: Question, tick: Fraction) -> arb:
    """What is earned in the first tick; and a geometric bound on the rest, from the chance of still earning."""
    chain, earned = question.chain, question.reward
    if earned.transitions or any(value.plain_sign() != 1 for value in earned.states.values()):
        raise NoBoundError
    sources: dict[int, list[int]] = {}
    for i, j in chain.edges:
        sources.setdefault(j, []).append(i)
    flow, earning = _untested(question, tick), graph.reach(sources, earned.states)
    lasts = _hull(sum((flow[i][j] for j in earning), arb(0)) for i in earning).upper()
    rest = 2 * lasts * _hull(flow[i][GAIN] for i in earning) / (1 - lasts) ** 2 if lasts < 1 else arb.nan()
    return sum((ball(chance) * flow[i][GAIN] for i, chance in chain.start.items()), rest.union(0))


@lru_cache(maxsize=16)
def _solution(system: System, question: Question | None, reach: Fraction) -> Solution[_Size]:
    return Solution(system, summed(question) if question else [], _Sizes(reach))


def _bounded(atom: Periodic, reach: Fraction) -> Ratio:
    """The atom, which is in `H`, as a power of that times a bounded number."""
    question, sizes = atom.question, _Sizes(reach)
    if atom.orders or question.position is None:
        raise NoBoundError
    intervals = [test.every for test in question.chain.tests]
    tick = sizes.lift(question.system.schedule.tick)
    is_fixed = all(H not in value.parameters for value in question.values if not any(value is v for v in intervals))
    if tick.order < 0 and is_fixed and question.kind in ("mean", "total"):
        if not tick.low > 0:
            return Ratio.of(_Between(arb.nan()))
        bounds = _mean_bounds if question.kind == "mean" else _total_bounds
        return Ratio.of(_Between(bounds(question, exact(tick.low) * reach**tick.order)))
    size = _solution(question.system, question if summed(question) else None, reach).answer(question)
    return ZERO if size is None else Ratio.of(H) ** size.order * Ratio.of(_Between(size.low.union(size.high)))


def germ(atom: Atom, germs: Germs, germ_of: Callable[[Ratio], Germ]) -> Germ:
    if isinstance(atom, Term):
        found: Germ = atom.run(germ_of, {"+": lambda a, b: germs.total([a, b]), "*": germs.times})
        return found
    if isinstance(atom, Area) and areas.has_bounds(atom):
        sizes = _Sizes(germs.reach)

        def ball_of(value: Ratio) -> arb:
            inner = [inner for inner in value.atoms if isinstance(inner, Periodic) and inner.unknowns()]
            return sizes.ball(value.replace({each: _bounded(each, germs.reach) for each in inner}))

        bounds, work = areas.bounds(atom, ball_of, _CELLS)
        germs.work += work // _CELLS
        return germ_of(Ratio.of(_Between(bounds)))
    if not isinstance(atom, Periodic):
        raise NoBoundError
    germs.work += atom.question.system.size**3
    return germ_of(_bounded(atom, germs.reach))
