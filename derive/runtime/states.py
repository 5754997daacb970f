"""A state diagram with periodic tests, or without, as a model or as a part of one. Nothing is subtracted."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, TypeAlias

import numpy

from derive.runtime.batches import _Arithmetic
from derive.runtime.spans import _closure, _common_tick, _delayed, _Flow, _located, _Schedule, _Span
from derive.runtime.units import _Part, _Times

_Moves: TypeAlias = Mapping[tuple[int, int], Any]


def _collected(numbers: _Arithmetic, moves: Any, inside: Any, columns: Any) -> tuple[Any, Any]:
    """From each state, the sum of `columns` over the steps until the chain is not `inside`; and the most steps.

    It is state elimination, in which the chance of leaving a state is the sum of its ways out.
    """
    points, states = max(len(moves), len(columns)), numpy.flatnonzero(inside)
    size, rows = len(states), moves[:, states]
    blocks = [rows[:, :, states], rows[:, :, ~inside].sum(2, keepdims=True), columns[:, states], 1 + 0 * rows[:, :, :1]]
    table = numpy.concatenate([numpy.broadcast_to(block, (points, *block.shape[1:])) for block in blocks], 2)
    for k in reversed(range(size)):
        table[:, k, k:size] = 0
        table[:, k] /= table[:, k, : size + 1].sum(1, keepdims=True)
        entering = numpy.flatnonzero((table[:, :k, k] != 0).any(0))[:, None]
        onward = numpy.flatnonzero((table[:, k] != 0).any(0))
        numbers.spend(entering.size * onward.size)
        table[:, entering, onward] += table[:, entering, k] * table[:, k, onward][:, None]
    for k in range(size):
        table[:, k, size:] += (table[:, k, None, :k] @ table[:, :k, size:])[:, 0]
    found = numpy.zeros((points, len(inside), columns.shape[2] + 1), int) * numbers.of(0)
    found[:, states] = table[:, :, size + 1 :]
    return found[:, :, :-1], 1 + found[:, :, -1].max(1)


class _States(_Part):
    """Each of `tests` has its interval, the chances of its moves, and by state the chance that it changes nothing.

    A reward gives what is earned in states, and what by transitions and moves.
    """

    def __init__(
        self,
        numbers: _Arithmetic,
        size: int,
        start: Mapping[int, Any],
        down: Collection[int],
        rates: _Moves,
        tests: Sequence[tuple[Any, _Moves, Mapping[int, Any]]] = (),
        rewards: Mapping[str, Callable[[], tuple[Mapping[int, Any], _Moves]]] | None = None,
    ) -> None:
        self.numbers, self.size, self.cells, self.rewards = numbers, size, 8 * size**2, rewards or {}
        numbers.fit(size**2)
        self.identity, self.down = numpy.eye(size, dtype=int), numpy.isin(range(size), list(down))
        self.start = self._matrix({(0, state): chance for state, chance in start.items()})[:, :1]
        self.rates = self._matrix(rates)
        self.intervals = [numbers.of(every) for every, _, _ in tests]
        self.tests = [self._matrix(moves) for _, moves, _ in tests]
        self.stays = [self._matrix({(i, i): stays.get(i, 1) for i in range(size)}) for _, _, stays in tests]
        self.walks: dict[int, tuple[_Schedule, list[Any]]] = {}

    def _matrix(self, entries: _Moves) -> Any:
        given = {edge: self.numbers.of(value) for edge, value in entries.items()}
        points = max(map(len, given.values()), default=1)
        matrix = numpy.zeros((points, self.size, self.size), int) * self.numbers.of(0)
        for (source, target), value in given.items():
            matrix[:, source, target] = value
        return matrix

    def _able(self, matrix: Any) -> Any:
        """Which entries are not zero. Points that differ in that are taken apart."""
        able = matrix != 0
        self.numbers.same((able == able[0]).all((1, 2)))
        return able[0]

    def _stopped(self) -> _States:
        other, up = copy.copy(self), numpy.where(self.down, 0, 1)[:, None]
        other.rates, other.tests = self.rates * up, [test * up for test in self.tests]
        other.stays = [stay * up + self.identity * (1 - up) for stay in self.stays]
        return other

    def _earnings(self, *rewards: str | int) -> list[Any]:
        """By state, with a column for each reward and then one for each loss: in a unit of time, and at each test."""
        up, down = numpy.where(self.down, 0, 1)[None, :, None], numpy.where(self.down, 1, 0)[None, :, None]
        gains, losses = list[Any](), list[Any]()
        for reward in rewards:
            if isinstance(reward, int):
                stay, move = self.identity[None, :, reward, None], 0 * up
            elif reward in self.rewards:
                with numpy.errstate(all="raise"):
                    states, transitions = self.rewards[reward]()
                stay = self._matrix({(state, 0): amount for state, amount in states.items()})[:, :, :1]
                move = self._matrix(transitions)
            elif reward == "failure_frequency":
                stay, move = 0 * up, up * down.transpose(0, 2, 1)
            else:
                stay, move = {"availability": up, "unavailability": down}[reward], 0 * up
            for side, sign in ((gains, 1), (losses, -1)):
                amounts = numpy.maximum(sign * move, 0)
                flows = [(weights * amounts).sum(2, keepdims=True) for weights in (self.rates, *self.tests)]
                side.append([flows[0] + numpy.maximum(sign * stay, 0), *flows[1:]])
        return [numpy.concatenate(numpy.broadcast_arrays(*each), 2) for each in zip(*gains, *losses, strict=True)]

    def _flow(self, length: Any, columns: Any = None, powers: int = 0) -> _Flow:
        rates = self.rates * (1 - self.identity)
        return _Flow(self.numbers, rates, _closure(self._able(rates)), length, columns, powers)

    def _schedule(self, earnings: Sequence[Any] = (), powers: int = 0, tick: Any = None) -> tuple[_Schedule, Any, int]:
        """With its tick, and the number of them in its cycle. A `tick` that is given divides every interval."""
        ticks = [] if tick is None else [tick]
        tick, periods = _common_tick(self.numbers, [*self.intervals, *ticks])
        wait, tests = self._flow(tick, earnings[0] if powers else None, powers).whole(), []
        for place, (test, stay) in enumerate(zip(self.tests, self.stays, strict=True), 1):
            moves = test * (1 - self.identity) + stay
            earned = [earnings[place] * int(not power) for power in range(powers)]
            tests.append(_Span(moves, earned, 0 * wait.length, self._able(moves), self.numbers.of(1)))
        return _Schedule(self.numbers, wait, tests, periods[: len(tests)]), tick, math.lcm(*periods)

    def _step(self, earnings: Sequence[Any], powers: int = 1) -> _Span:
        """A step of the chain that is seen after each cycle of tests or, if there are none, after each transition."""
        if self.tests:
            schedule, _, cycle = self._schedule(earnings, powers)
            return schedule.until(cycle)
        rates = self.rates * (1 - self.identity)
        leaving = rates.sum(2, keepdims=True)
        stay = 1 / numpy.where(leaving > 0, leaving, self.numbers.of(1))
        return _Span(rates * stay, [earnings[0] * stay], stay, self._able(rates), self.numbers.of(1))

    def _classes(self, step: _Span) -> tuple[Any, Any]:
        """The states that are reached, and one of each closed class among them: with tests, a likely one."""
        reach, likely = _closure(step.able), numpy.ones(self.size, int)
        for _ in range(8 if self.tests else 0):
            likely = likely @ step.moves[0]
        order, reached = numpy.argsort(-likely, kind="stable"), reach[self._able(self.start)[0]].any(0)
        is_closed = (reach <= reach.T).all(1)
        return reached, reached & is_closed & (order[reach[:, order].argmax(1)] == numpy.arange(self.size))

    def _pair(self, found: Any, span: _Span, most: Any, times: int = 1) -> Any:
        """By column and point, for sums over at `most` so many steps of a span, that were taken so many `times`."""
        numbers, found = self.numbers, found.T
        lost = self.size * span.steps * most * (1 + found)
        if not self.tests:
            return numbers.rounded((found, found + numbers.lost * lost), 8 * times * (self.size + 2))
        return numbers.pair(found, times * (self.size + span.roundings) * (1 + numbers.depth(most) // 8), lost)

    def _average(self, step: _Span, columns: Any, lengths: Any) -> Any:
        """In the long run, what the steps earn for each unit of their length."""
        reached, roots = self._classes(step)
        blocks = [lengths * numpy.ones((1, self.size, 1), int), step.moves[:, :, roots], columns]
        points, count = max(map(len, blocks)), 1 + int(roots.sum())
        table = numpy.concatenate([numpy.broadcast_to(block, (points, *block.shape[1:])) for block in blocks], 2)
        until_root, most = _collected(self.numbers, step.moves, reached & ~roots, table)
        cycles = table[:, roots] + step.moves[:, roots] @ until_root
        chances = self.start[:, :, roots] + self.start @ until_root[:, :, 1:count]
        return self._pair((chances @ (cycles[:, :, count:] / cycles[:, :, :1]))[:, 0], step, most)

    def _long_run(self, *rewards: str | int) -> Any:
        step = self._step(self._earnings(*rewards))
        return self._average(step, step.earned[0], step.length)

    def _net(self, pairs: Any) -> Any:
        """A gain less a loss."""
        return self.numbers.answer(pairs[:, 0]) - self.numbers.answer(pairs[:, 1])

    def rate(self, reward: str | int) -> Any:
        """The long-run rate of a reward, or the probability of a state."""
        return self._net(self._long_run(reward))

    def survives(self) -> bool:
        stopped = self._stopped()
        return bool((stopped._classes(stopped._step(stopped._earnings(0)))[1] & ~self.down).any())

    def moment(self, order: int) -> Any:
        """Of the time to failure: `order` times the integral of t**(order − 1) R(t)."""
        stopped = self._stopped()
        step = stopped._step([columns[:, :, :1] for columns in stopped._earnings("availability")], order)
        reached, roots = self._classes(step)
        if (roots & ~self.down).any():
            return self.numbers.infinity()
        totals: list[Any] = []
        for power in range(order):
            columns = step.earned[power if self.tests else 0]
            if power and self.tests:
                columns = columns + step.moves @ _delayed(totals, step.length, power)
            elif power:
                columns = columns * power * totals[-1]
            total, most = _collected(self.numbers, step.moves, reached & ~self.down, columns)
            totals.append(total)
        return self.numbers.answer(self._pair(order * (self.start @ totals[-1])[:, 0], step, most, order)[:, 0])

    def mttf_from(self, start: int) -> Any:
        other = copy.copy(self)
        other.start = self._matrix({(0, start): 1})[:, :1]
        return other.moment(1)

    def variance(self) -> Any:
        return self.numbers.infinity() if self.survives() else self.moment(2) - self.moment(1) ** 2

    def _over_time(self, time: Any, earnings: Sequence[Any], is_total: bool) -> Any:
        """The rate of each column at a time, or its total until then."""
        numbers, chances, rest, roundings, steps = self.numbers, self.start, time, 0, 0
        earned: Any = 0
        if self.tests:
            schedule, tick, _ = self._schedule(earnings, int(is_total))
            ticks, rest, roundings = _located(numbers, time, tick)
            if any(len(each) > 1 for each in (tick, self.start, *earnings, *self.tests)):
                ticks = numpy.array([numbers.same(ticks)])
            counts, places = numpy.unique(ticks, return_inverse=True)
            wait = schedule.wait
            nothing = wait._replace(moves=0 * wait.moves + self.identity, earned=[0 * each for each in wait.earned])
            spans = [schedule.until(int(count)) if count else nothing for count in counts]
            chosen = places if len(spans) > 1 else slice(None)
            chances = numpy.concatenate([self.start @ span.moves for span in spans])[chosen]
            if is_total:
                earned = numpy.concatenate([self.start @ span.earned[0] for span in spans])[chosen]
            roundings, steps = roundings + max(span.roundings for span in spans), spans[-1].steps
        flow = self._flow(rest if is_total or len(self.rates) > 1 else rest.max(keepdims=True), earnings[0], is_total)
        found = earned + chances @ (flow.whole().earned[0] if is_total else flow.carried(rest))
        return numbers.pair(found[:, 0].T, self.size + flow.roundings + roundings, self.size * (steps + flow.steps))

    def at(self, reward: str | int, until_failure: bool = False) -> Any:
        """The rate of a reward at time t."""
        chain = self._stopped() if until_failure else self
        return self._net(chain._over_time(self.numbers.time, chain._earnings(reward), False))

    def mean(self, reward: str | int) -> Any:
        """The mean rate of a reward over (0, t]."""
        time = self.numbers.time
        if not self.numbers.same(time > 0):
            return self.at(reward)
        return self._net(self.numbers.rounded(self._over_time(time, self._earnings(reward), True) / time, 2))

    def chances(self, times: _Times) -> Any:
        measures = "availability", "unavailability", "failure_frequency"
        if times.is_settled and not self.tests:
            found = self._long_run(*measures)
        elif times.tick is None:
            found = self._over_time(times.offsets, [each[:, :, :3] for each in self._earnings(*measures)], False)
        else:
            flow = self._flow(times.offsets.max(keepdims=True), self._earnings(*measures)[0][:, :, :3])
            found = (self._walk(times)[:, :, None, None] @ flow.carried(times.offsets)).reshape(2, -1, 3)
            found = self.numbers.widened(found.transpose(0, 2, 1), self.size + flow.roundings, self.size * flow.steps)
        return found[:, 0], found[:, 1], found[:, 2]

    def _course(self, times: _Times) -> tuple[_Schedule, list[Any]]:
        """Its schedule in these ticks, and as much of `_walk` as is known."""
        if times.cycle not in self.walks:
            schedule, first = self._schedule(tick=times.tick)[0], self.numbers.pair(self.start[0, 0], 1)
            if times.cycle:
                first = self._average(schedule.until(times.cycle), self.identity[None], 1)[:, :, 0]
            self.walks[times.cycle] = schedule, [first]
        return self.walks[times.cycle]

    def may_fall(self, times: _Times) -> bool:
        tests = self._course(times)[0].falling(times.ticks.stop) if self.tests else []
        return any(test.able[~self.down][:, self.down].any() for test in tests)

    def crossing(self, times: _Times) -> dict[tuple[int, int], Any]:
        if not self.tests:
            return super().crossing(times)
        schedule, move = self._course(times)[0], self.identity
        chances, tests = self._walk(times)[:, 0] @ schedule.wait.moves[0], schedule.falling(times.ticks.stop)
        for span in tests:
            move = move @ span.moves[0]
        joint, sides = chances[:, :, None] * move, (self.down, ~self.down)
        found = {(i, j): joint[:, sides[i]][:, :, sides[j]].sum((1, 2))[:, None] for i in (0, 1) for j in (0, 1)}
        return {ends: self.numbers.rounded(pair, self.size * (2 + len(tests))) for ends, pair in found.items()}

    def _walk(self, times: _Times) -> Any:
        """A pair for the chance of each state, just after each of the ticks."""
        (schedule, walk), last = self._course(times), times.ticks.stop
        while len(walk) < last:
            chances = walk[-1]
            for span in (schedule.wait, *schedule.falling(len(walk))):
                chances = chances @ span.moves[0]
            walk.append(chances / chances[0].sum())
        found, wait = numpy.stack(walk[times.ticks.start : last], 1), schedule.wait
        return self.numbers.widened(found, self.size + wait.roundings + last // 16, self.size * wait.steps * last)

    def repeats(self) -> list[Any]:
        """More than one cycle, if tests move it round in turn."""
        if not self.tests:
            return []
        schedule, tick, cycle = self._schedule()
        step, periods = schedule.until(cycle), []
        for root in numpy.flatnonzero(self._classes(step)[1]):
            distances, queue, period = {root: 0}, [root], 0
            for state in queue:
                for target in numpy.flatnonzero(step.able[state]):
                    if target not in distances:
                        distances[target] = distances[state] + 1
                        queue.append(target)
                    period = math.gcd(period, distances[state] + 1 - distances[target])
            periods.append(tick * cycle * period)
        return periods

    def scales(self) -> list[Any]:
        fastest = self.rates.sum(2).max()
        return [1 / fastest] if fastest else []

    def horizon(self) -> Any:
        step = self._step(self._earnings(0))
        reached, roots = self._classes(step)
        return 10_000 * _collected(self.numbers, step.moves, reached & ~roots, step.length)[0].max()
