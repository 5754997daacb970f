"""Guaranteed digits for tested chains: dense matrices of balls, with their derivatives carried along."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import lru_cache
from itertools import product
from math import factorial, isqrt, prod
from typing import Any, TypeAlias

from flint import arb, arb_mat, ctx, fmpq

from derive import effort
from derive.algebra import ONE, ZERO, Ratio
from derive.algebra.enclosure import ball, precision
from derive.model.chain import Reward
from derive.renewal.periodic.solution import Arithmetic, Solution, summed
from derive.renewal.periodic.system import Question, Rows, System, unshifted
from derive.solve import graph

# Each shift, with the order of the derivative by it.
Orders: TypeAlias = tuple[tuple[str, int], ...]
Powers: TypeAlias = tuple[int, ...]

# Past this many states, entries are rounded to a fixed point, where FLINT multiplies several times faster.
_LARGE = 40


class Jet:
    """A polynomial in the shifts, cut off above the powers `most`. Its coefficients are balls, or matrices of them."""

    __slots__ = ("most", "terms")

    def __init__(self, most: Powers, terms: dict[Powers, Any]) -> None:
        self.most, self.terms = most, terms

    @staticmethod
    def of(value: Ratio, orders: Orders) -> Jet:
        """With exact coefficients."""
        terms = {(0,) * len(orders): value}
        for place, (name, order) in enumerate(orders):
            for key, term in list(terms.items()):
                for power in range(1, order + 1):
                    if term := term.derivative(name) / power:
                        terms[(*key[:place], power, *key[place + 1 :])] = term
        return Jet(tuple(order for _, order in orders), terms).map(unshifted)

    @property
    def powers(self) -> list[Powers]:
        return _up_to(self.most)

    @property
    def factorial(self) -> int:
        """What the highest coefficient is multiplied by to give the derivative."""
        return prod(map(factorial, self.most))

    def map(self, function: Callable[[Any], Any]) -> Jet:
        return Jet(self.most, {powers: function(term) for powers, term in self.terms.items()})

    def __add__(self, other: Jet) -> Jet:
        sums = {key: self.terms[key] + term if key in self.terms else term for key, term in other.terms.items()}
        return Jet(self.most, self.terms | sums)

    def __mul__(self, other: Jet) -> Jet:
        terms: dict[Powers, Any] = {}
        for (first, left), (second, right) in product(self.terms.items(), other.terms.items()):
            key = tuple(map(int.__add__, first, second))
            if all(map(int.__le__, key, self.most)):
                terms[key] = terms[key] + left * right if key in terms else left * right
        return Jet(self.most, terms)

    def __truediv__(self, other: Jet) -> Jet:
        return other.solve(self, lambda constant, term: term / constant)

    def solve(self, image: Jet, divide: Callable[[Any, Any], Any]) -> Jet:
        """x with self·x = image, given the same for coefficients."""
        constant, found = self.terms[(0,) * len(self.most)], Jet(self.most, {})
        for key in self.powers:
            if key in image.terms:
                found.terms[key] = divide(constant, image.terms[key])
                if key != self.most:
                    image = image + self * Jet(self.most, {key: -found.terms[key]})
        return found


def _up_to(most: Powers) -> list[Powers]:
    return list(product(*(range(power + 1) for power in most)))


class Balls(Arithmetic[Jet]):
    """A matrix is a pair of jets: the chances, and the rewards."""

    def __init__(self, size: int, columns: int, orders: Orders) -> None:
        self.size, self.columns, self.orders = size, columns, orders
        self.most = tuple(order for _, order in orders)
        self.constant = (0,) * len(orders)
        self._ones = arb_mat(size, size, [1] * size**2) if size > _LARGE else None

    def lift(self, value: Ratio) -> Jet:
        return Jet.of(value, self.orders).map(ball)

    def _dense(self, entries: Mapping[tuple[int, int], Jet], height: int, width: int) -> Jet:
        terms = {self.constant: arb_mat(height, width)}
        for place, entry in entries.items():
            for key, term in entry.terms.items():
                if key not in terms:
                    terms[key] = arb_mat(height, width)
                terms[key][place] = term
        return Jet(self.most, terms)

    def matrix(self, rows: Rows) -> tuple[Jet, Jet]:
        entries = {(i, j): self.lift(weight) for i, row in rows.items() for j, weight in row.items()}
        return (
            self._dense({(i, j): entry for (i, j), entry in entries.items() if j >= 0}, self.size, self.size),
            self._dense({(i, ~j): entry for (i, j), entry in entries.items() if j < 0}, self.size, self.columns),
        )

    def _rounded(self, square: Jet) -> Jet:
        return square if self._ones is None else square.map(lambda term: term + self._ones - self._ones)

    def times(self, left: tuple[Jet, Jet], right: tuple[Jet, Jet]) -> tuple[Jet, Jet]:
        return self._rounded(left[0] * right[0]), left[1] + left[0] * right[1]

    def row(self, matrix: tuple[Jet, Jet], state: int) -> dict[int, Jet]:
        row = {j: Jet(self.most, {k: m[state, j] for k, m in matrix[0].terms.items()}) for j in range(self.size)}
        return row | {
            ~j: Jet(self.most, {k: m[state, j] for k, m in matrix[1].terms.items()}) for j in range(self.columns)
        }

    def flow(self, rows: Rows, length: Ratio) -> tuple[Jet, Jet]:
        """By Taylor's series over a short time, which is then doubled."""
        onward = {i: [j for j in row if j >= 0] for i, row in rows.items()}
        exits = {i: sum((rows[i][j] for j in onward[i]), ZERO) for i in rows}
        rates, gains = self.matrix({i: {**row, i: -exits[i]} for i, row in rows.items()})
        time = self.lift(length)
        norm = max(
            sum((abs(x) for j in (i, *onward[i]) for x in _row_terms(rates, time, i, j)), arb(0)).upper() for i in rows
        )
        halvings = _bits(norm) + isqrt(ctx.prec) // 8
        time = time.map(lambda term: term * fmpq(1, 2**halvings))
        small, identity = rates * time, self.matrix({i: {i: ONE} for i in rows})[0]
        mean, error = self._mean_of_exponential(small, identity, norm / 2**halvings)
        # What is dropped is zero where no path leads, and in the derivatives by shifts that are not here.
        dropped = arb_mat(self.size, self.size)
        for i in rows:
            for j in graph.reach(onward, [i]):
                dropped[i, j] = error
        present = tuple(most if any(key[k] for key in small.terms) else 0 for k, most in enumerate(self.most))
        mean += Jet(self.most, dict.fromkeys(_up_to(present), dropped))
        step = self._rounded(identity + small * mean), mean * gains * time
        for done in range(halvings):
            effort.report("raising the matrix of rates", done, halvings)
            step = self.times(step, step)
        return step

    def _mean_of_exponential(self, small: Jet, identity: Jet, norm: arb) -> tuple[Jet, arb]:
        """Σ Aᵏ/(k + 1)! for a norm of at most 1, by Paterson and Stockmeyer's rule, with a ball for what is dropped."""
        count, error = 1, norm
        while not error < arb(2) ** -ctx.prec or count <= sum(self.most):
            count += 1
            error = error * norm / (count + 1)
        powers = [identity, small]
        while len(powers) <= isqrt(count):
            powers.append(self._rounded(powers[-1] * small))
        stride, total = len(powers) - 1, Jet(self.most, {})
        for first in reversed(range(0, count, stride)):
            total = self._rounded(total * powers[-1])
            for k in range(first, min(first + stride, count)):
                total += powers[k - first] * Jet(self.most, {self.constant: 1 / arb(factorial(k + 1))})
        return total, arb(0, 1) * 2 * error

    def visits(self, rows: Mapping[int, Mapping[int, Jet]], kept: int) -> dict[int, Jet]:
        if len(rows) <= _LARGE:
            return super().visits(rows, kept)
        place = {node: k for k, node in enumerate(node for node in rows if node != kept)}
        entries = {(place[j], k): rows[i][j].map(arb.__neg__) for i, k in place.items() for j in rows[i] if j in place}
        for node, k in place.items():
            entries[k, k] = sum((chance for j, chance in rows[node].items() if j != node), Jet(self.most, {}))
        arrivals = self._dense({(place[j], 0): chance for j, chance in rows[kept].items() if j != kept}, len(place), 1)
        found = self._dense(entries, len(place), len(place)).solve(arrivals, lambda a, b: a.solve(b, nonstop=True))
        visits = {i: Jet(self.most, {key: term[k, 0] for key, term in found.terms.items()}) for i, k in place.items()}
        return {kept: self.lift(ONE), **visits}


def _row_terms(rates: Jet, time: Jet, i: int, j: int) -> list[arb]:
    return list((rates.map(lambda term: term[i, j]) * time).terms.values())


def _bits(size: arb) -> int:
    """A power of two that is not below it."""
    if not size.is_finite():
        raise ArithmeticError
    mantissa, exponent = size.upper().man_exp()
    return max(0, int(mantissa.bit_length() + exponent))


@lru_cache(maxsize=12)
def _solution(system: System, question: Question | None, is_shares: bool, orders: Orders, bits: int) -> Solution[Jet]:
    rewards = [Reward({i: ONE}) for i in range(system.size)] if is_shares else [question.reward] if question else []
    return Solution(system, rewards, Balls(system.size, len(rewards), orders))


def enclose(question: Question, orders: Orders) -> arb:
    """At the working precision, and beyond it by what repeated squaring loses."""
    system, reward, chain = question.system, question.reward, question.chain
    schedule = system.schedule
    ticks = max(schedule.ticks, question.position[0] if question.position else 0)
    try:
        pace = sum((ball(unshifted(rate)) for rate in chain.rates.values()), arb(0)) * ball(unshifted(schedule.tick))
        bits = ctx.prec + 16 * (1 + (ticks.bit_length() + _bits(pace)) // 16)
        # One who asks for the share of one state is likely to ask for the others.
        is_shares = question.kind in ("mean", "accrued") and list(reward.states.values()) == [ONE]
        is_shares = is_shares and not reward.transitions and reward != chain.down_time
        own = Question("mean", system, reward) if summed(question) and not is_shares else None
        with precision(bits):
            found = _solution(system, own, is_shares, orders, bits).answer(question)
            return arb(found.terms.get(found.most, 0)) * found.factorial if found else arb(0)
    except ArithmeticError:
        return arb.nan()
