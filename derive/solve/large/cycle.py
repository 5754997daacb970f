"""Rewards over a cycle of a large chain, between proved ends.

Floats answer nearly every question. Where their range or their digits do not, the states are eliminated in long
decimals. That needs no test: a step rounds each row that enters its state, which by the Markov chain tree theorem moves
no weight by more than twice as much, relative to itself (O'Cinneide, 1993).
"""

from collections.abc import Sequence
from decimal import Decimal, localcontext
from functools import cached_property

import numpy as np

from derive.algebra import ONE, ZERO, Ratio
from derive.algebra.bounded import Bounded, decimals
from derive.errors import LimitError
from derive.solve import graph, pivoting
from derive.solve.cycles import Column, Weights, order_keeping
from derive.solve.elimination import Elimination
from derive.solve.large.arrays import DIGITS, SLACK, Array, Rates, digest, weighted
from derive.solve.large.dissection import cost
from derive.solve.large.weights import Weigher

# Elimination in decimals may make so many updates. It is not even planned if the fronts take more products than
# `_HOPELESS`, and more than `_TANGLED` states lead to each other.
_UPDATES, _HOPELESS, _TANGLED = 40_000_000, 3 * 10**9, 5000
_WANTED = Decimal("1e-14")


Ends = tuple[Decimal, Decimal]


class Floating:
    """Answers as a `Cycle` that keeps `root` does."""

    def __init__(self, rows: Weights, root: int) -> None:
        self.rows, self.root, self.rates = rows, root, Rates(rows)
        self.weigher, self.place = Weigher(self.rates), self.rates.places[root]
        self._known: dict[str, Ratio] = {}

    def quotient(self, top: Column, bottom: Sequence[Column]) -> Ratio:
        """The division is left to exact arithmetic, so that 1 − U/(U + D) still becomes D/(U + D)."""
        return self._answer(top, 0) / sum((self._answer(part, 0) for part in bottom), ZERO)

    def iterated(self, column: Column, times: int) -> Ratio:
        return self._answer(column, times) if times else self.quotient(column, [{self.root: ONE}])

    def _answer(self, column: Column, times: int) -> Ratio:
        """Without `times`, the column's mean in the long run."""
        with localcontext(decimals(DIGITS)):
            rewards, key = self.rates.column(column)
            if not rewards.any():
                return ZERO
            key = digest(self.rates.key, key, times, self.place if times else "")
            if key not in self._known:
                self._known[key] = Ratio.of(Bounded(key, *self._ends(rewards, times)))
            return self._known[key]

    def _ends(self, rewards: Array, times: int) -> Ends:
        weights = self._moment_weights(times) if times else self.weigher.chances
        if weights:
            least, most = weighted(*weights, abs(rewards))
            if most - least <= _WANTED * least or not self._order:
                return weighted(*weights, rewards)
        if self._order:
            return self._in_decimals(rewards, times)
        cause = "its elimination would fill in too much, and iteration does not settle"
        if self.weigher.fronts:
            cause = "it is too stiff for an error bound in floating point, and too wide for longer numbers"
        raise LimitError(
            f"this chain of {self.rates.size:,} states cannot be solved: {cause}",
            "Count like units together, or describe independent ones as parts.",
        )

    @cached_property
    def _restarted(self) -> Weigher:
        """The root leads everywhere."""
        return Weigher(Rates({**self.rows, self.root: dict.fromkeys(self.rows, ONE)}))

    def _moment_weights(self, times: int) -> tuple[Array, Array] | None:
        """The time spent in each state is the start of the next passage, which grows with it."""
        place, found = self.place, self.weigher.chances
        if not found or not found[0][place]:
            return None
        ends = [found[0] / found[1][place], found[1] / found[0][place]]
        rates = self._restarted.rates
        starts, values = rates.sources == place, rates.values.copy()
        for _ in range(times):
            for side, start in enumerate(ends):
                values[starts] = start[rates.targets[starts]]
                if not (found := self._restarted.weights(values)) or not found[0][place]:
                    return None
                ends[side] = found[side] / found[1 - side][place]
        ends[0][place] = ends[1][place] = Decimal(0)
        return ends[0], ends[1]

    @cached_property
    def _order(self) -> list[int] | None:
        """For elimination in decimals, if that can be afforded. A chain without loops fills in nothing."""
        fronts = self.weigher.fronts
        if not fronts or cost(fronts)[0] > _HOPELESS:
            others = {state: row for state, row in self.rows.items() if state != self.root}
            if max(map(len, graph.components(others))) > _TANGLED:
                return None
        order, left = order_keeping(self.rows, self.root), _UPDATES
        for _, updates in pivoting.updates(self.rows, order):
            if (left := left - updates) < 0:
                return None
        return [self.rates.places[state] for state in order[:-1]]

    @cached_property
    def _elimination(self) -> Elimination[Decimal]:
        rates = self.rates
        rows: dict[int, dict[int, Decimal]] = {place: {} for place in range(rates.size)}
        for source, target, rate in zip(rates.sources.tolist(), rates.targets.tolist(), rates.values, strict=True):
            rows[source][target] = rate
        return Elimination(rows, self._order or (), keep_rows=True)

    def _in_decimals(self, rewards: Array, times: int) -> Ends:
        def total(column: Array) -> Decimal:
            values = {place: value for place, value in enumerate(column) if value > 0}
            for _ in range(times):
                values = self._elimination.values(values)
            return self._elimination.carry(values).get(self.place, Decimal(0))

        length = 1 if times else total(np.full(self.rates.size, Decimal(1)))
        gains, losses = total(rewards) / length, total(-rewards) / length
        return gains - losses - SLACK * (gains + losses), gains - losses + SLACK * (gains + losses)
