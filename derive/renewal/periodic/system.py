"""A tested chain as the mathematics takes it, the questions that are put to it, and what its shape alone settles."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from hashlib import sha256
from math import floor, gcd, lcm
from operator import or_
from typing import Any, Literal, TypeAlias

from derive.algebra import ONE, ZERO, Ratio
from derive.algebra.constants import settled
from derive.algebra.enclosure import exact, narrow, precision, sign
from derive.errors import LimitError, UnsupportedError, quote
from derive.model.chain import Chain, Reward, add, start_of
from derive.model.schedule import Act, Run, Schedule, Wait, Word, fold
from derive.solve import graph

# Weights by source and target. A negative target is a column of rewards: −1 for the first, −2 for the second.
Rows: TypeAlias = dict[int, dict[int, Ratio]]
# The start of the names by which parameters are moved for a derivative, which is taken where these are zero.
SHIFT = "#shift"
GAIN = -1
# The matrices are dense, so the work grows as the cube of this.
_MOST_STATES = 600


def unshifted(value: Ratio) -> Ratio:
    shifts = [name for name in value.parameters if name.startswith(SHIFT)]
    return settled(value.substitute(dict.fromkeys(shifts, ZERO))) if shifts else value


def _digest(*parts: Any) -> str:
    return sha256(repr(parts).encode()).hexdigest()


class System:
    """The states of a chain that can be reached, numbered afresh, with the tests that act on any of them."""

    def __init__(self, chain: Chain) -> None:
        chain, onward = chain.simplified(), dict[int, list[int]]()
        for source, target in chain.edges:
            onward.setdefault(source, []).append(target)
        self.places = place = {old: new for new, old in enumerate(sorted(graph.reach(onward, chain.start)))}
        tests = [
            replace(test, moves={place[i]: self._moved(to) for i, to in test.moves.items() if i in place})
            for test in chain.tests
        ]
        self.is_tested = any(test.moves for test in tests)
        if self.is_tested:
            _refuse_clocks([clock.name for clock in chain.clocks if not place.keys().isdisjoint(clock.fires)])
        self.chain = Chain(
            tuple(chain.states[state] for state in place),
            start_of(self._moved(chain.start)),
            frozenset(place[state] for state in chain.down if state in place),
            {(place[i], place[j]): rate for (i, j), rate in chain.rates.items() if i in place},
            tests=tuple([test for test in tests if test.moves] or tests[:1]),
        )
        self.size = len(place)

    def _moved(self, table: Mapping[int, Ratio]) -> dict[int, Ratio]:
        return {self.places[state]: value for state, value in table.items() if state in self.places and value}

    def reward(self, reward: Reward) -> Reward:
        """A reward of the chain that it was made from, in its own numbers."""
        edges = {
            (self.places.get(i, -1), self.places.get(j, -1)): value for (i, j), value in reward.transitions.items()
        }
        return Reward(self._moved(reward.states), {edge: edges[edge] for edge in self.chain.edges if edges.get(edge)})

    @cached_property
    def key(self) -> str:
        chain = self.chain
        return _digest(self.size, chain.start, chain.rates, [(test.every, test.moves) for test in chain.tests])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, System) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    @cached_property
    def is_shifted(self) -> bool:
        return any(name.startswith(SHIFT) for name in self.chain.parameters)

    @cached_property
    def schedule(self) -> Schedule:
        if self.size > _MOST_STATES:
            raise LimitError(f"periodic tests are solved for at most {_MOST_STATES} states, not {self.size:,}")
        return Schedule([test.every for test in self.chain.tests])

    @cached_property
    def cycle(self) -> Word:
        return self.schedule.word(self.schedule.ticks)

    def rows(self, letter: Wait | Act, rewards: Sequence[Reward] = ()) -> Rows:
        """The rates off the diagonal, or all the chances of a test; with what is earned in a unit of time, or by it."""
        rows: Rows = {}
        for i in range(self.size):
            if isinstance(letter, Wait):
                taken = self.chain.rows[i]
                row = {j: rate for j, rate in taken.items() if j != i}
            else:
                test = self.chain.tests[letter.test]
                taken, row = dict(test.moves.get(i, {})), dict(test.outcomes.get(i, {i: ONE}))
            for column, reward in enumerate(rewards):
                if isinstance(letter, Wait) and i in reward.states:
                    row[~column] = reward.states[i]
                for j in taken if reward.transitions else ():
                    if (i, j) in reward.transitions:
                        add(row, ~column, taken[j] * reward.transitions[i, j])
            rows[i] = {j: weight for j, weight in row.items() if weight}
        return rows

    def links(
        self, word: Word, reward: Reward | None = None, weigh: Callable[[Ratio], Ratio] | None = None
    ) -> dict[int, list[int]]:
        """Where each state may be at the end of a word, with `GAIN` if the reward may be earned on the way.

        With `weigh`, the transitions whose weight it takes to zero are left out.
        """
        size = self.size

        def letter(part: Wait | Act) -> list[int]:
            rows = self.rows(part, [reward] if reward else [])
            onward = {i: [j for j in row if not weigh or weigh(row[j])] for i, row in rows.items()}
            ends = (graph.reach(onward, [i]) if isinstance(part, Wait) else onward[i] for i in rows)
            return [*(sum(1 << j % (size + 1) for j in end) for end in ends), 1 << size]

        def times(left: list[int], right: list[int]) -> list[int]:
            images = {mask: reduce(or_, (right[j] for j in _bits(mask)), 0) for mask in set(left)}
            return [images[mask] for mask in left]

        masks = fold(word, letter, times, [1 << i for i in range(size + 1)])
        return {i: [j if j < size else GAIN for j in _bits(masks[i])] for i in range(size)}

    def nodes(self, links: graph.Graph) -> dict[int, list[int]]:
        """The part of these links that the start leads to, without `GAIN`."""
        return {i: [j for j in links[i] if j >= 0] for i in graph.reach(links, self.chain.start) if i >= 0}

    @cached_property
    def period(self) -> int:
        """After how many cycles the settled regime repeats. It is more than 1 only if tests permute states."""
        return lcm(*periods(self.nodes(self.links(self.cycle))))


def _refuse_clocks(names: Sequence[str]) -> None:
    if names:
        raise UnsupportedError(
            f"periodic tests need exponential times, and the clock {quote(names[0])} has a general distribution",
            "Set it to exponential(rate), or draw the phases of an Erlang time as states.",
        )


def _bits(mask: int) -> list[int]:
    return [place for place, bit in enumerate(reversed(bin(mask))) if bit == "1"]


def periods(links: graph.Graph) -> list[int]:
    """The period of each closed class."""
    found = []
    for members in graph.closed_classes(links):
        depth, period = {members[0]: 0}, 0
        for source in graph.reach(links, members[:1]):
            for target in links[source]:
                period = gcd(period, depth[source] + 1 - depth.setdefault(target, depth[source] + 1))
        found.append(period)
    return found


@dataclass(frozen=True, eq=False, repr=False)
class Question:
    """What a reward comes to.

    `mean` is its rate over the settled cycle, and `total` its sum over all time. `accrued` is its sum up to `time`.
    `point` is its part in states at `time`, and `settled` the same so long into the settled cycle. `ticks` are the
    whole ticks in a time that depends on a parameter, where the one who asks knows them.
    """

    kind: Literal["mean", "total", "point", "accrued", "settled"]
    system: System
    reward: Reward
    time: Ratio = field(default_factory=lambda: ZERO)
    ticks: int | None = None

    @property
    def chain(self) -> Chain:
        return self.system.chain

    @cached_property
    def key(self) -> str:
        earned = sorted(self.reward.states.items()), sorted(self.reward.transitions.items())
        return _digest(self.kind, self.system.key, earned, self.time, *([] if self.ticks is None else [self.ticks]))

    def __repr__(self) -> str:
        return f"Question({self.key})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Question) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    @cached_property
    def values(self) -> list[Ratio]:
        """Everything that it depends on."""
        chain, reward = self.chain, self.reward
        tables = (chain.start, reward.states, reward.transitions)
        found = [self.time, *(test.every for test in chain.tests), *(weight for _, weight in chain.weights())]
        return list({id(v): v for v in (*found, *(v for table in tables for v in table.values()))}.values())

    def substitute(self, values: Mapping[str, Ratio]) -> Question:
        chain = replace(self.chain, rewards={"": self.reward}).substitute(values, {})
        system = System(chain)
        return Question(self.kind, system, system.reward(chain.rewards[""]), settled(self.time.substitute(values)))

    @cached_property
    def position(self) -> tuple[int, Ratio] | None:
        """The whole ticks in `time` and the time that is left, unless that depends on a parameter."""
        tick = self.system.schedule.tick
        ratio = settled(unshifted(self.time) / unshifted(tick))
        if ratio.parameters:
            return None if self.ticks is None else (self.ticks, self.time - tick * self.ticks)
        ticks = floor(ratio.fraction()) if ratio.is_number else _floor(ratio)
        return ticks, settled(self.time - tick * ticks)

    @cached_property
    def cycle(self) -> Word:
        return Run((self.system.cycle,), self.system.period) if self.kind == "settled" else self.system.cycle

    @cached_property
    def links(self) -> dict[int, list[int]]:
        return self.system.links(self.cycle, self.reward)

    @cached_property
    def recurrent(self) -> list[int]:
        """The states in which a settled cycle may start."""
        return [node for members in graph.closed_classes(self.system.nodes(self.links)) for node in members]

    @cached_property
    def earning(self) -> set[int]:
        """The states at the start of a cycle from which the reward may yet be earned."""
        return set(graph.reach(graph.reverse(self.links), [GAIN])[1:]) & self.system.nodes(self.links).keys()

    @cached_property
    def is_endless(self) -> bool:
        """Whether the reward goes on being earned for ever."""
        return not self.earning.isdisjoint(self.recurrent)

    @cached_property
    def is_zero(self) -> bool:
        """Whether the reward cannot be earned."""
        if not self.reward.states and not self.reward.transitions:
            return True
        if self.kind in ("mean", "total"):
            return not (self.is_endless if self.kind == "mean" else self.earning)
        if self.position is None:
            return False
        ticks, rest = self.position
        word = Run((self.system.schedule.word(ticks), *([Wait(1)] if rest else [])))
        links = self.system.links(word, self.reward)
        starts: Iterable[int] = self.recurrent if self.kind == "settled" else self.chain.start
        return {j for i in starts for j in links[i]}.isdisjoint(
            [GAIN] if self.kind == "accrued" else self.reward.states
        )

    def is_continuous(self, weigh: Callable[[Ratio], Ratio]) -> bool:
        """Whether the answer moves smoothly to where `weigh` takes the weights, though some of them vanish there."""
        weights = {id(weight): weight for _, weight in self.chain.weights()}.values()
        if self.kind in ("point", "accrued") or all(map(weigh, weights)):
            return True
        nodes, links = self.system.nodes(self.links), self.system.links(self.cycle, weigh=weigh)
        left = {node: links[node] for node in nodes}
        if self.kind == "total":
            return all(self.earning.isdisjoint(members) for members in graph.closed_classes(left))
        count = len if self.kind == "mean" else sum
        return count(periods(left)) == count(periods(nodes))


def _floor(value: Ratio) -> int:
    found = narrow(value, 64)
    with precision(128):
        whole = floor(exact(found.mid())) if found.is_finite() else 0
    if sign(value - whole) != 1 or sign(value - whole - 1) != -1:
        raise LimitError("it cannot be told whether the time is before or after a test")
    return whole
