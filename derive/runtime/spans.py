"""Stretches of time as matrices with no negative entry, and the schedule by which periodic tests join them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy

from derive.runtime.batches import _Arithmetic
from derive.runtime.work import _Unsure

# Two times are the same if they differ by less than one part in this many: four times the spacing of doubles.
_RESOLUTION = 2**50
# The most stretches that differ, in the common cycle of some tests.
_MOST_STRETCHES = 20_000


class _Span(NamedTuple):
    """From each state to each, with a matrix for each point.

    `earned[k]` has, from each state, what some rewards earn, weighted by the k-th power of the time at which they do.
    `able` says which moves are possible, though their chances may underflow. It was joined from `steps` short spans,
    in products that are `roundings` deep.
    """

    moves: Any
    earned: Sequence[Any]
    length: Any
    able: Any
    steps: Any
    roundings: int = 0

    def then(self, other: _Span, numbers: _Arithmetic) -> _Span:
        """Rows are scaled back to a sum of one, so that rounding errors add up and do not double."""
        numbers.spend(len(self.able) ** 3)
        moves = self.moves @ other.moves
        later = (other.earned[k] + _delayed(other.earned, self.length, k) for k in range(len(self.earned)))
        return _Span(
            moves / moves.sum(2, keepdims=True),
            [own + self.moves @ more for own, more in zip(self.earned, later, strict=True)],
            self.length + other.length,
            self.able @ other.able,
            self.steps + other.steps,
            max(self.roundings, other.roundings) + 1,
        )


def _delayed(earned: Sequence[Any], delay: Any, power: int) -> Any:
    """What a delay adds to the earnings that are weighted by a power of the time."""
    return sum(math.comb(power, k) * delay ** (power - k) * earned[k] for k in range(power))


def _closure(able: Any) -> Any:
    """Which states lead to which, in any number of moves."""
    reach = able | numpy.eye(len(able), dtype=bool)
    for state in range(len(able)):
        reach[reach[:, state]] |= reach[state]
    return reach


class _Flow:
    """exp(Qt) for times up to `length`. `rates` has no diagonal, and the rewards `columns` are wanted to `powers`.

    It is summed for a short step, with Q shifted to have no negative entry, and then squared.
    """

    def __init__(
        self, numbers: _Arithmetic, rates: Any, able: Any, length: Any, columns: Any = None, powers: int = 0
    ) -> None:
        self.numbers, self.able, self.columns, self.powers = numbers, able, columns, powers
        self.halvings = int(2 * (rates.sum(2).max(1) * length).max()).bit_length()
        self.steps, self.roundings = numbers.of(2) ** self.halvings, 20 + 2 * self.halvings
        self.short = (length / self.steps)[:, None, None]
        step = rates * self.short
        self.fastest = step.sum(2).max(1)[:, None, None]
        self.step = step + numpy.eye(len(able), dtype=int) * (self.fastest - step.sum(2, keepdims=True))

    def _terms(self, term: Any) -> Iterator[Any]:
        """Of exp(step) times a matrix. Once one is negligible in every entry, so are all that follow."""
        total, order, digit = term, 0, self.numbers.of(10) ** -(self.numbers.digits + 2)
        while (term > total * digit).any() or not order:
            yield term
            order += 1
            self.numbers.spend(term.size * len(self.able))
            term = self.step @ term / order
            total = total + term

    def _first(self) -> _Span:
        identity = numpy.eye(len(self.able), dtype=int) * self.numbers.of(1)[:, None, None]
        decay, earned = self.numbers.decay(self.fastest), []
        if self.powers:
            terms = list(self._terms(self.columns))
            # The integrals of u**k exp(−fastest·u) over (0, 1), from the highest k down.
            weights = [0 * decay]
            for order in range(len(terms) + self.powers + self.numbers.digits + 10, 0, -1):
                weights.append((decay + self.fastest * weights[-1]) / order)
            for power in range(self.powers):
                total = sum(term * weights[-1 - power - order] for order, term in enumerate(terms))
                earned.append(total * self.short ** (power + 1))
        return _Span(sum(self._terms(identity)) * decay, earned, self.short, self.able, self.numbers.of(1), 20)

    def spans(self) -> Iterator[_Span]:
        """From the short step to the whole length, each twice the last."""
        yield (span := self._first())
        for _ in range(self.halvings):
            yield (span := span.then(span, self.numbers))

    def whole(self) -> _Span:
        for span in self.spans():
            last = span
        return last

    def carried(self, times: Any) -> Any:
        """exp(Qt) times the columns, at many times, which share the squares."""
        rest, spans, taken = times[:, None, None], list(self.spans()), []
        for span in reversed(spans):
            taken.append((rest >= span.length) & (span.length > 0))
            rest = rest - numpy.where(taken[-1], span.length, 0)
        share, found = rest / numpy.where(self.short > 0, self.short, 1), 0
        for term in reversed(list(self._terms(self.columns))):
            found = found * share + term
        carried = found * self.numbers.decay(self.fastest * share)
        for span, is_taken in zip(reversed(spans), taken, strict=True):
            due = numpy.broadcast_to(is_taken[:, 0, 0], len(carried))
            self.numbers.spend(int(due.sum()) * carried[0].size * len(self.able))
            carried[due] = (span.moves[due] if len(span.moves) > 1 else span.moves) @ carried[due]
        return carried


def _common_tick(numbers: _Arithmetic, intervals: Sequence[Any]) -> tuple[Any, list[int]]:
    """The longest time of which every interval is a multiple, to within the rounding of doubles, and the multiples."""
    shortest, ratios = min(intervals, key=lambda interval: interval[0]), []
    for interval in intervals:
        ratio = interval / shortest
        guess = Fraction(float(min(ratio[0], 10**18))).limit_denominator(_MOST_STRETCHES)
        fits = abs(ratio * guess.denominator - guess.numerator) * _RESOLUTION <= guess.numerator
        if not fits[0]:
            raise ValueError(
                f"the tests' intervals {float(shortest[0])} and {float(interval[0])} have no common cycle; "
                "make each a multiple of the shorter ones"
            )
        numbers.same(fits)
        ratios.append(guess)
    scale = math.lcm(*(ratio.denominator for ratio in ratios))
    return shortest / scale, [int(ratio * scale) for ratio in ratios]


def _located(numbers: _Arithmetic, time: Any, tick: Any) -> tuple[Any, Any, Any]:
    """The ticks that have passed, the time since, and how many roundings that has. A near miss is a hit."""
    ratio = time / tick
    if (ratio * numbers.unit * 100 > 1).any():
        raise _Unsure
    nearest = (2 * ratio + 1) // 2
    is_hit = abs(ratio - nearest) * _RESOLUTION <= nearest
    ticks = numpy.where(is_hit, nearest, ratio // 1)
    rest = numpy.where(is_hit, 0 * ratio, time - ticks * tick)
    return ticks, rest, numpy.where(is_hit | (ticks == 0), 0, 4 * time / numpy.where(rest > 0, rest, 1))


def _is_on_a_test(model: Any, **_: Any) -> Any:
    """As a measure: 1 if a test falls at time t, and otherwise 0."""
    numbers = model.numbers
    places = [_located(numbers, numbers.time, interval) for interval in model.intervals]
    found = numpy.sign(sum((ticks > 0) & (rest == 0) for ticks, rest, _ in places)) * numbers.of(1)
    return numbers.answer(numpy.stack([found, found]))


class _Schedule:
    """Joins `wait`, which lasts a tick, with the `tests`, each of which falls at the multiples of its period."""

    def __init__(self, numbers: _Arithmetic, wait: _Span, tests: Sequence[_Span], periods: Sequence[int]) -> None:
        self.numbers, self.wait, self.tests = numbers, wait, list(zip(tests, periods, strict=True))
        self.rising, self.stretches = sorted(set(periods)), 0
        self.known: dict[tuple[int, int, int], _Span] = {}

    def until(self, end: int) -> _Span:
        """From time 0 to just after the tests at a later tick."""
        self.stretches = 0
        return self._closed(len(self.rising), 0, end)

    def falling(self, tick: int) -> list[_Span]:
        return [test for test, period in self.tests if tick % period == 0]

    def _joined(self, first: _Span, *others: _Span) -> _Span:
        for other in others:
            first = first.then(other, self.numbers)
        return first

    def _repeated(self, span: _Span, times: int) -> _Span:
        found = span
        for bit in bin(times)[3:]:
            found = self._joined(found, found, span) if bit == "1" else self._joined(found, found)
        return found

    def _closed(self, level: int, start: int, end: int) -> _Span:
        return self._joined(self._open(level, start, end), *self.falling(end))

    def _open(self, level: int, start: int, end: int) -> _Span:
        """Between two ticks, where only the tests with the `level` shortest periods fall."""
        cycle = math.lcm(*self.rising[:level])
        key = level, start % cycle, end - start
        if key in self.known:
            return self.known[key]
        first, last = start + cycle - start % cycle, (end - 1) // cycle * cycle
        if not level:
            parts = [self._repeated(self.wait, end - start)]
        elif last > first:
            # No longer test falls at the end of one of these cycles, since it would then fall inside this stretch.
            whole = self._repeated(self._closed(level, first, first + cycle), (last - first) // cycle)
            parts = [self._closed(level, start, first), whole, self._open(level, last, end)]
        else:
            period = self.rising[level - 1]
            self.stretches += (end - start) // period
            if self.stretches > 3 * _MOST_STRETCHES:
                raise ValueError("the tests' common cycle is too long; make each interval a multiple of shorter ones")
            stops = [start, *range(start + period - start % period, end, period)]
            parts = [self._closed(level - 1, stops[k], stops[k + 1]) for k in range(len(stops) - 1)]
            parts.append(self._open(level - 1, stops[-1], end))
        self.known[key] = self._joined(*parts)
        return self.known[key]
