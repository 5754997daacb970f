"""The measures of a tested chain as exact series in what shrinks, with no need of their closed form.

The resolvent of a stretch between tests is found by elimination in series, and each term is inverted. A rate may also
grow as the others shrink, as 1/MTTR does. Its mode is then a polynomial in s at every order, and is left out: at the
end of the stretch it is smaller than any power, and what it earned on the way is in the terms that remain.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

from derive import effort
from derive.algebra import ONE, Ratio
from derive.algebra.expansion import Expander, Series, proper
from derive.algebra.laplace import S_RATIO, inverse, modes
from derive.algebra.relations import relations
from derive.errors import UnsupportedError
from derive.renewal.periodic.balls import Jet, Orders
from derive.renewal.periodic.solution import Arithmetic, Solution, summed
from derive.renewal.periodic.system import Question, Rows, System
from derive.solve import graph
from derive.solve.elimination import Elimination

_OUTSIDE = -1
# The most terms in one coefficient, and the products of two terms that one series may take.
_MOST_TERMS, _MOST_WORK = 20_000, 60_000_000


@dataclass(frozen=True)
class _Number:
    series: Series
    within: _InSeries

    def __add__(self, other: _Number) -> _Number:
        return self.within.worked(self.series + other.series)

    def __mul__(self, other: _Number) -> _Number:
        return self.within.worked(self.series.times(other.series, self.within.expander.depth))

    def __truediv__(self, other: _Number) -> _Number:
        return self.within.worked(self.within.expander.quotient(self.series, other.series))

    def __neg__(self) -> _Number:
        return _Number(self.series.scaled(-ONE), self.within)


class _InSeries(Arithmetic[Jet]):
    def __init__(self, expander: Expander, orders: Orders) -> None:
        self.expander, self.orders, self.work = expander, orders, 0
        self._flows: dict[Ratio, dict[int, dict[int, Jet]]] = {}

    def worked(self, series: Series) -> _Number:
        size = sum(sum(term.terms) for term in series.terms.values())
        self.work += 200 + size
        effort.report("expanding the cycle of tests", min(self.work, _MOST_WORK), _MOST_WORK)
        if size > _MOST_TERMS or self.work > _MOST_WORK:
            raise UnsupportedError("the series is too long to be worked out", "Give some other parameters a value.")
        return _Number(series, self)

    def lift(self, value: Ratio) -> Jet:
        return Jet.of(value, self.orders).map(lambda term: _Number(self.expander.of(term), self))

    def flow(self, rows: Rows, length: Ratio) -> dict[int, dict[int, Jet]]:
        if length not in self._flows:
            self._flows[length] = self._flow({i: {j: a * length for j, a in row.items()} for i, row in rows.items()})
        return self._flows[length]

    def _flow(self, rows: Rows) -> dict[int, dict[int, Jet]]:
        """Over one unit of time."""
        inner = {i: {j: rate for j, rate in row.items() if j >= 0} for i, row in rows.items()}
        order = [state for members in graph.components(inner) for state in members]
        killed = self.matrix({i: {**row, _OUTSIDE: S_RATIO} for i, row in inner.items()})
        elimination = Elimination(killed, order, keep_rows=True)
        found: dict[int, dict[int, Jet]] = {i: {} for i in rows}
        for j in sorted({*rows, *(j for row in rows.values() for j in row)}):
            column = {j: ONE} if j >= 0 else {i: row[j] / S_RATIO for i, row in rows.items() if j in row}
            for i, transform in elimination.values({i: self.lift(value) for i, value in column.items()}).items():
                found[i][j] = transform.map(self._inverse)
        numbers = [number for row in found.values() for jet in row.values() for number in jet.terms.values()]
        powers = relations(term for number in numbers for term in number.series.terms.values())
        for terms in (number.series.terms for number in numbers):
            terms.update({order: term.replace(powers) for order, term in terms.items()})
        return found

    def _inverse(self, number: _Number) -> _Number:
        terms = {order: _at_one(proper(term)) for order, term in number.series.terms.items()}
        return self.worked(Series({order: term for order, term in terms.items() if term}, number.series.known))


def _at_one(transform: Ratio) -> Ratio:
    """Written out where the poles are rational. Otherwise it must keep its transform, to take values later."""
    value = inverse(transform, ONE)
    return value.explicit() if transform and all(mode.pole is not None for mode in modes(transform)) else value


@lru_cache(maxsize=16)
def _solution(system: System, question: Question | None, orders: Orders, name: str, depth: int) -> Solution[Jet]:
    """The chances of a system's states share their work, and so do the leading term and its error."""
    return Solution(system, summed(question) if question else [], _InSeries(Expander(name, depth), orders))


def series_of(question: Question, orders: Orders, expander: Expander) -> Series:
    own = question if summed(question) else None
    found = _solution(question.system, own, orders, expander.name, expander.depth).answer(question)
    number = found.terms.get(found.most) if found else None
    series: Series = number.series.scaled(Ratio.of(found.factorial)) if found and number else Series({})
    return series
