"""The chain solved in numbers: over time, and wherever a rate of zero changes its shape. Nothing is subtracted."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy

from derive.runtime.wide import _Wide


class _Model(NamedTuple):
    """Each function takes every parameter by name. Rewards are rates for each state, with transitions folded in."""

    size: int
    start: int
    down: Collection[int]
    rates: Callable[..., Mapping[tuple[int, int], Any]]
    rewards: Callable[..., Mapping[str, Mapping[int, Any]]]
    margins: Callable[..., Mapping[str, Any]]


class _Chain:
    """The model at points where the same transitions are present."""

    def __init__(self, model: _Model, values: Mapping[str, Any], absent: Collection[tuple[int, int]] = ()) -> None:
        self.model, self.values = model, values
        numbers = {name: self.number(value) for name, value in values.items()}
        self.rows: list[dict[int, Any]] = [{} for _ in range(model.size)]
        for (source, target), rate in model.rates(**numbers).items():
            if (source, target) not in absent:
                self.rows[source][target] = self.number(rate)
        up = [state for state in range(model.size) if state not in model.down]
        self.rewards: dict[str, Mapping[int, Any]] = {
            "availability": dict.fromkeys(up, 1),
            "unavailability": dict.fromkeys(model.down, 1),
            "failure_frequency": {i: sum(rate for j, rate in self.rows[i].items() if j in model.down) for i in up},
            **model.rewards(**numbers),
        }
        self.flows: dict[bool, tuple[Any, Any]] = {}

    def number(self, value: Any) -> Any:
        return _Wide.of(value)

    def plain(self, value: Any, kind: Any = numpy.longdouble) -> Any:
        return _Wide.of(value).scaled(0, kind)

    def _reward(self, reward: str | int) -> Mapping[int, Any]:
        return {reward: 1} if isinstance(reward, int) else self.rewards[reward]

    def _reach(self, start: int, stop: Collection[int]) -> dict[int, None]:
        found, queue = {start: None}, [start]
        for state in queue:
            new = [] if state in stop else [target for target in self.rows[state] if target not in found]
            found.update(dict.fromkeys(new))
            queue += new
        return found

    def _parts(self, stop: Collection[int] = ()) -> tuple[list[int], list[list[int]]]:
        """The states that are passed through, and the closed classes, if the chain halts in `stop`."""
        reach = {state: self._reach(state, stop) for state in self._reach(self.model.start, stop)}
        passing = [state for state in reach if any(state not in reach[other] for other in reach[state])]
        return passing, [list(found) for state, found in reach.items() if state == min(found) and state not in passing]

    def _time_in(self, states: Iterable[int], arrivals: Mapping[int, Any]) -> dict[int, Any]:
        """The mean time in each of `states` before they are left, by state elimination."""
        rows, arrivals, steps = {state: dict(self.rows[state]) for state in states}, dict(arrivals), []
        while rows:
            state, row = rows.popitem()
            leaving = sum(row.values())
            entering = {source: other.pop(state) for source, other in rows.items() if state in other}
            for target, rate in row.items():
                arrivals[target] = arrivals.get(target, 0) + rate / leaving * arrivals.get(state, 0)
                for source in entering.keys() - {target}:
                    rows[source][target] = rows[source].get(target, 0) + entering[source] * rate / leaving
            steps.append((state, leaving, entering))
        time: dict[int, Any] = {}
        for state, leaving, entering in reversed(steps):
            time[state] = (arrivals.get(state, 0) + sum(time[i] * rate for i, rate in entering.items())) / leaving
        return time

    def _chance(self, time: Mapping[int, Any], goal: Collection[int]) -> Any:
        into = (time[i] * rate for i in time for j, rate in self.rows[i].items() if j in goal)
        return sum(into) if time else int(self.model.start in goal)

    def rate(self, reward: str | int) -> Any:
        """The long-run rate of a reward, or the probability of a state."""
        (passing, classes), earned, total = self._parts(), self._reward(reward), 0
        before = self._time_in(passing, {self.model.start: 1})
        for root, *others in classes:
            time = {root: 1, **self._time_in(others, self.rows[root])}
            mean = sum(time[state] * earned.get(state, 0) for state in time) / self.number(sum(time.values()))
            total = total + self._chance(before, [root, *others]) * mean
        return self.plain(total)

    def moment(self, order: int) -> Any:
        """Of the time to failure."""
        passing, classes = self._parts(self.model.down)
        if any(members[0] not in self.model.down for members in classes):
            return numpy.float64(numpy.inf)
        time: dict[int, Any] = {self.model.start: 1}
        for step in range(1, order + 1):
            time = self._time_in(passing, {state: value * step for state, value in time.items()})
        return self.plain(sum(time.values()))

    def variance(self) -> Any:
        mean = self.moment(1)
        return numpy.where(mean == numpy.inf, mean, self.moment(2) - mean**2)

    def passage(self, goal: Collection[int], avoid: Collection[int] = (), reward: str | None = None) -> Any:
        """The chance of reaching `goal` before `avoid`, or the reward earned until then."""
        passing, classes = self._parts({*goal, *avoid})
        time = self._time_in(passing, {self.model.start: 1})
        if reward is None:
            return self.plain(self._chance(time, goal))
        if any(members[0] not in goal for members in classes):
            return numpy.float64(numpy.inf)
        return self.plain(sum(time[state] * self.rewards[reward].get(state, 0) for state in time))

    def _flow(self, until_failure: bool) -> tuple[Any, Any]:
        """The chance of each state at time t, and its mean over (0, t].

        exp(Qh) is summed for a short step h with Q shifted to have no negative entry, and then squared. Rows are scaled
        back to a sum of one each time, so that rounding errors add up and do not double.
        """
        size, kind = self.model.size, numpy.result_type(numpy.longdouble, *self.values.values())
        count = max(numpy.size(value) for value in self.values.values())
        step = numpy.zeros((count, size, size), kind)
        for source, row in enumerate(self.rows):
            for target, rate in () if until_failure and source in self.model.down else row.items():
                step[:, source, target] = self.plain(rate, kind) * self.values["t"]
        halvings = numpy.maximum(0, numpy.frexp(step.sum(2).real.max(1))[1] + 1)
        step *= numpy.ldexp(numpy.longdouble(1), -halvings)[:, None, None]
        fastest = step.sum(2).real.max(1)[:, None, None]
        step += numpy.eye(size) * (fastest - step.sum(2, keepdims=True))
        weights = [0 * fastest]
        for order in range(size + 44, 0, -1):
            weights.append((1 + fastest * weights[-1]) / order)
        term = at = numpy.eye(size) + 0 * step
        mean = term * weights.pop()
        for order in range(1, size + 22):
            term = term @ step / order
            at, mean = at + term, mean + term * weights.pop()
        for done in range(-1, halvings.max()):
            due = halvings > done
            now, average = at[due], mean[due]
            now, average = (now, average) if done < 0 else (now @ now, average + now @ average)
            at[due], mean[due] = now / now.sum(2, keepdims=True), average / average.sum(2, keepdims=True)
        return at[:, self.model.start], mean[:, self.model.start]

    def _weigh(self, reward: str | int, until_failure: bool, which: int) -> Any:
        if until_failure not in self.flows:
            self.flows[until_failure] = self._flow(until_failure)
        chances = self.flows[until_failure][which]
        earned = numpy.zeros_like(chances)
        for state, value in self._reward(reward).items():
            earned[:, state] = self.plain(value, chances.dtype)
        return self.expectation(chances, earned)

    def expectation(self, chances: Any, earned: Any) -> Any:
        return (chances * earned).sum(1)

    def at(self, reward: str | int, until_failure: bool = False) -> Any:
        """The rate of a reward at time t."""
        return self._weigh(reward, until_failure, 0)

    def mean(self, reward: str | int) -> Any:
        """The mean rate of a reward over (0, t]."""
        return self._weigh(reward, False, 1)
