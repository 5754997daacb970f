"""The long-run weights of a large irreducible chain, between proved ends.

With P the chances of the jumps, the visits between two to a kept state solve v = vP, with 1 at that state. Floats give
a guess g, which is refined by its residual r = gP − g, computed in long decimals. Among the other states (I − P)⁻¹ has
no negative entry, so any z with z − zP ≥ |r| proves that |v − g| ≤ z. Only that test has to be right.

The kept state is the busiest: z is about r times the jumps that it takes to come there.
"""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from functools import cached_property

import numpy as np

from derive.solve.large.arrays import TINY, Array, Rates, clipped, totals
from derive.solve.large.dissection import Front, cost, dissect
from derive.solve.large.fronts import Factors, Iteration, Jumps, NotSettledError

# Elimination may take so many products, hold so many floats, and have so many states in one cut.
_PRODUCTS, _FLOATS, _WIDEST = 6 * 10**11, 170_000_000, 6000
# Iteration may follow so many transitions in all. One takes as long as `_PER_TRANSITION` products.
_FOLLOWED, _PER_TRANSITION = 2 * 10**9, 100
_ROUNDS, _ENOUGH = 5, 1e-27


class Weigher:
    """For one pattern of transitions. Its methods need a context of long decimals."""

    def __init__(self, rates: Rates) -> None:
        self.rates = rates

    @cached_property
    def fronts(self) -> list[Front] | None:
        """None if elimination would fill in too much."""
        fronts = dissect(self.rates.size, self.rates.sources, self.rates.targets, _WIDEST)
        if fronts is None:
            return None
        products, floats = cost(fronts)
        return fronts if products <= _PRODUCTS and floats <= _FLOATS else None

    def is_wider_than(self, cut: int) -> bool:
        """Whether it takes more than so many states to cut the chain in two, its hubs apart."""
        return not self.fronts or any(len(front.states) > cut for front in self.fronts[:-1] if front.parts)

    @cached_property
    def chances(self) -> tuple[Array, Array] | None:
        """The ends of each state's share of the long run."""
        if not (found := self.weights(self.rates.values)):
            return None
        low, high = found
        return low / high.sum(), high / low.sum()

    def weights(self, values: Array) -> tuple[Array, Array] | None:
        """With these rates: the ends of each state's weight, up to a common factor. None if nothing is proved."""
        rates = self.rates
        leaving = totals(rates.sources, values, rates.size)
        if not leaving.all():
            return None
        chances = values / leaving[rates.sources]
        jumps = Jumps(rates.size, rates.sources, rates.targets, chances.astype(float))
        with np.errstate(all="ignore"):
            for solver, guess in self._guesses(jumps):
                with suppress(NotSettledError):
                    if found := _proved(jumps, chances, solver, guess):
                        visits, error = found
                        return clipped(visits - error) / leaving, (visits + error) / leaving
        return None

    def _guesses(self, jumps: Jumps) -> Iterator[tuple[Factors | Iteration, Array]]:
        """Iteration is tried for about half as long as elimination would take."""
        followed = cost(self.fronts)[0] // (2 * _PER_TRANSITION) if self.fronts else _FOLLOWED
        if (steps := followed // (len(jumps.sources) + 2 * jumps.size + 2000)) > 500:
            with suppress(NotSettledError):
                iteration = Iteration(jumps, steps)
                yield iteration, iteration.visits
        if not self.fronts:
            return
        visits = np.zeros(jumps.size)
        visits[0] = 1
        for _ in range(100):
            visits = visits + jumps.inflow(visits)
        for attempt in range(4):
            kept = int(np.nan_to_num(visits).argmax())
            factors = Factors(jumps, self.fronts, kept)
            visits = factors.solve(jumps.inflow(np.eye(1, jumps.size, kept)[0]))
            visits[kept] = 1
            if visits.max() < 1000 or attempt == 3:
                yield factors, visits
                return
            if not np.isfinite(visits).all():
                visits = _far_ahead(jumps, self.fronts, kept)


def _far_ahead(jumps: Jumps, fronts: list[Front], start: int) -> Array:
    """The visits in the first 10¹² jumps or so, which cannot overflow. An extra state ends the walk."""
    size, everywhere = jumps.size, np.arange(jumps.size)
    sources, targets = np.append(jumps.sources, everywhere), np.append(jumps.targets, np.full(size, size))
    stopped = Jumps(size + 1, sources, targets, np.append(jumps.chances, np.full(size, 1e-12)))
    last = Front(np.array([size]), everywhere[:0], [])
    return Factors(stopped, [*fronts, last], size).solve(np.eye(1, size + 1, start)[0])[:size]


def _proved(jumps: Jumps, chances: Array, solver: Factors | Iteration, guess: Array) -> tuple[Array, Array] | None:
    """The visits, and how far each can be from the truth."""
    kept, visits, step = solver.kept, np.full(jumps.size, Decimal(0)), guess
    for left in reversed(range(_ROUNDS)):
        if not np.isfinite(step).all():
            return None
        visits = clipped(visits + _to_decimals(step))
        visits[kept] = Decimal(1)
        inflow = totals(jumps.targets, visits[jumps.sources] * chances, jumps.size)
        residual, sizes = (inflow - visits).astype(float), (inflow + visits).astype(float)
        residual[kept] = 0
        if not left or (abs(residual) <= _ENOUGH * sizes + TINY).all():
            break
        step = solver.solve(residual)
    # The second term is far more than the decimals have rounded, in the chances and in the residual.
    error = _above(jumps, solver, abs(residual) * 1.001 + _ENOUGH * sizes + TINY)
    return None if error is None else (visits, _to_decimals(error))


def _to_decimals(floats: Array) -> Array:
    return np.fromiter(map(Decimal, floats.tolist()), object, len(floats))


def _above(jumps: Jumps, solver: Factors | Iteration, least: Array) -> Array | None:
    """Some z ≥ 0, zero at the kept state, with z − zP ≥ `least` at all others, whatever the floats have rounded."""
    rounding = (np.bincount(jumps.targets, minlength=jumps.size) + 8) * 2.0**-52
    error = np.zeros(jumps.size)
    for margin in (0, 16, 1024):
        error = np.maximum(solver.solve(4 * least + margin * rounding * error), 0)
        error[solver.kept] = 0
        needed = (jumps.inflow(error) + least) * (1 + rounding) + TINY * (1 + error.max())
        needed[solver.kept] = 0
        if np.isfinite(error).all() and (error >= needed).all():
            return error
    return None
