"""Rewards over one cycle through a kept state: the single question that every measure is reduced to."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, Generic, TypeAlias

from flint import fmpq

from derive import effort
from derive.algebra import ZERO, Ratio
from derive.algebra.ratio import Ring, ring_of
from derive.solve import lumping, minors, orders
from derive.solve.elimination import Elimination, T
from derive.solve.factored import Factored, Polynomials
from derive.solve.lifting import Lifting

Weights: TypeAlias = Mapping[int, Mapping[int, Ratio]]
Column: TypeAlias = Mapping[int, Ratio]


class Cycle(ABC):
    """An irreducible chain with the order in which to eliminate it. The last state of `order` is kept."""

    def __init__(self, rows: Weights, order: Sequence[int]) -> None:
        self.rows, self.order, self.kept = rows, order, order[-1]

    @abstractmethod
    def quotient(self, top: Column, bottom: Sequence[Column]) -> Ratio:
        """The mean of `top` over a cycle, divided by that of the sum of `bottom`."""

    @abstractmethod
    def iterated(self, column: Column, times: int) -> Ratio:
        """As `quotient` by the kept state alone, with the column first replaced `times` times by its solution x."""


class Eliminated(Cycle, Generic[T]):
    """A cycle solved by elimination in some arithmetic."""

    @abstractmethod
    def lift(self, value: Ratio) -> T: ...

    @abstractmethod
    def lower(self, value: T) -> Ratio: ...

    def __init__(self, rows: Weights, order: Sequence[int]) -> None:
        super().__init__(rows, order)
        # Both caches go by identity, and hold on to the key's object so that its id is not used again.
        self._lifted: dict[int, tuple[Ratio, T]] = {}
        self._carried: dict[int, tuple[Column, T | None]] = {}

    def lift_all(self, column: Column) -> dict[int, T]:
        for value in column.values():
            if id(value) not in self._lifted:
                self._lifted[id(value)] = value, self.lift(value)
        return {state: self._lifted[id(value)][1] for state, value in column.items() if state in self.rows}

    @cached_property
    def lifted(self) -> dict[int, dict[int, T]]:
        return {state: self.lift_all(row) for state, row in self.rows.items()}

    @cached_property
    def elimination(self) -> Elimination[T]:
        return Elimination(self.lifted, self.order[:-1])

    def carry(self, column: dict[int, T]) -> T | None:
        return self.elimination.carry(column).get(self.kept)

    def _mean(self, column: Column) -> T | None:
        if id(column) not in self._carried:
            lifted = self.lift_all(column)
            self._carried[id(column)] = (
                column,
                self.carry(lifted) if lifted.keys() - {self.kept} else lifted.get(self.kept),
            )
        return self._carried[id(column)][1]

    def divide(self, top: T, bottom: list[T]) -> Ratio:
        return self.lower(top / sum(bottom[1:], bottom[0]))

    def quotient(self, top: Column, bottom: Sequence[Column]) -> Ratio:
        if (mean := self._mean(top)) is None:
            return ZERO
        return self.divide(mean, [part for part in map(self._mean, bottom) if part is not None])

    def iterated(self, column: Column, times: int) -> Ratio:
        elimination, values = Elimination(self.lifted, self.order[:-1], keep_rows=True), self.lift_all(column)
        for _ in range(times):
            values = elimination.values(values)
        mean = elimination.carry(values).get(self.kept)
        return ZERO if mean is None else self.lower(mean)


class Numbers(Eliminated[fmpq]):
    # Lifting wins once elimination makes this many updates for each state, on a chain of at least this many states.
    WIDE, LARGE = 25, 150

    def lift(self, value: Ratio) -> fmpq:
        return value.rational()

    def lower(self, value: fmpq) -> Ratio:
        return Ratio.of(value)

    @cached_property
    def lifting(self) -> Lifting | None:
        if len(self.order) < self.LARGE:
            return None
        graph = {state: row for state, row in self.rows.items() if state != self.kept}
        if sum(cost for _, cost in orders.markowitz(graph, self.order[-2])) < self.WIDE * len(self.order):
            return None
        with suppress(ZeroDivisionError):  # The prime divides a pivot.
            return Lifting(self.lifted, self.order[:-1], self.kept)
        return None

    def carry(self, column: dict[int, fmpq]) -> fmpq | None:
        return self.lifting.carry(column) if self.lifting else super().carry(column)


class _MinorsAreCheaper(Exception):
    pass


class Formulas(Eliminated[Factored]):
    """Elimination on factored polynomials, which hands over to expansion by minors when that is cheaper."""

    MOST_MINORS = 1500

    def __init__(self, rows: Weights, order: Sequence[int], ring: Ring) -> None:
        super().__init__(rows, order)
        self.field = Polynomials(ring, self._weigh)
        self._by_minors = self._may_switch = False

    def lift(self, value: Ratio) -> Factored:
        return self.field.lift(value)

    def lower(self, value: Factored) -> Ratio:
        self._may_switch = False
        return self.field.lower(value)

    @cached_property
    def _plan(self) -> minors.Plan | None:
        best, most = None, self.MOST_MINORS
        graph = {state: [j for j in row if j != self.kept] for state, row in self.rows.items()}
        start = next(iter(self.rows))
        sweeps = [self.order, *(rule(self.rows, start) for rule in orders.SWEEPS)]
        for order in sweeps:
            found = minors.plan(graph, order, self.kept, most)
            if found and (not best or found.width < best.width):
                best, most = found, min(most, 4 * int(found.width) + 8)
        return best

    def _weigh(self, terms: int) -> None:
        """For each row, elimination is about to make a few products with `terms` terms, and minors `width` with few."""
        if self._may_switch and self._plan and terms > self._plan.width:
            raise _MinorsAreCheaper

    def quotient(self, top: Column, bottom: Sequence[Column]) -> Ratio:
        self.field.meter = effort.Meter()
        if not self._by_minors:
            self._may_switch = True
            try:
                return super().quotient(top, bottom)
            except _MinorsAreCheaper:
                self._by_minors = True
            finally:
                self._may_switch = False
        return self._by_expansion(top, bottom)

    def _by_expansion(self, top: Column, bottom: Sequence[Column]) -> Ratio:
        assert self._plan
        columns = list({id(column): column for column in (top, *bottom)}.values())
        found = dict(
            zip(map(id, columns), minors.determinants(self._plan, self.field.ring, self.rows, columns), strict=True)
        )
        return found[id(top)] / sum((found[id(column)] for column in bottom), ZERO)


class Exact(Cycle):
    """Picks numbers or formulas for each question, after merging the states that the question cannot tell apart."""

    MERGE_ABOVE = 24

    def __init__(self, rows: Weights, order: Sequence[int]) -> None:
        super().__init__(rows, order)
        self._ring = _common_ring(list(rows.values()))
        self._solvers: dict[Any, Cycle] = {}

    def _solver(self, columns: Sequence[Column]) -> Cycle:
        ring = ring_of(self._ring.variables + _common_ring(columns).variables)
        group = None
        if ring.variables and len(self.rows) > self.MERGE_ABOVE:
            group = lumping.representatives(self.rows, columns, self.kept)
        key = ring, group and tuple(group.values())
        if key not in self._solvers:
            rows, order = _merged(self.rows, self.kept, group) if group else (self.rows, self.order)
            self._solvers[key] = Formulas(rows, order, ring) if ring.variables else Numbers(rows, order)
        return self._solvers[key]

    def quotient(self, top: Column, bottom: Sequence[Column]) -> Ratio:
        return self._solver([top, *bottom]).quotient(top, bottom)

    def iterated(self, column: Column, times: int) -> Ratio:
        return self._solver([column]).iterated(column, times)


def _common_ring(columns: Sequence[Column]) -> Ring:
    rings = {value.ring for column in columns for value in column.values() if not value.is_number}
    return ring_of(variable for ring in rings for variable in ring.variables)


def _merged(rows: Weights, kept: int, group: Mapping[int, int]) -> tuple[Weights, list[int]]:
    merged: dict[int, dict[int, Ratio]] = {state: {} for state in rows if group[state] == state}
    for state, row in merged.items():
        for target, rate in rows[state].items():
            row[group[target]] = row[group[target]] + rate if group[target] in row else rate
    return merged, order_keeping(merged, kept)


def order_keeping(rows: Weights, kept: int) -> list[int]:
    return [*orders.by_component({i: row for i, row in rows.items() if i != kept}, orders.least_fill), kept]


Backend: TypeAlias = Callable[[Weights, Sequence[int]], Cycle]
