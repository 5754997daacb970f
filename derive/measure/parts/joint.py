"""The joint chain of some parts. Like parts are merged: a state says only how many of them are in each of their own."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import comb
from typing import TypeAlias

from derive import effort
from derive.algebra import ONE, Ratio
from derive.errors import LimitError, UnsupportedError, quote
from derive.measure.parts.together import Moves, at_once, crosses
from derive.model.chain import Chain, Clock, Edge, PeriodicTest, add, start_of
from derive.model.parts import Gate
from derive.model.schedule import Schedule
from derive.renewal.regeneration import _in_phases

# How many of a group are in each of its states, without the empty ones.
Census: TypeAlias = tuple[tuple[int, int], ...]
# The number of each group's census. The last is the tick of the tests' cycle, where that must be known.
State: TypeAlias = tuple[int, ...]
# The one down state of a chain that ends at the first failure.
_FAILED: State = ()
# In about microseconds.
_MOST_WORK = 4_000_000
_TRANSITIONS_PER_STATE = 5


class TooManyStatesError(LimitError):
    """The joint chain is past a limit."""


@dataclass(frozen=True)
class Group:
    """Parts that have one chain, and stand alike in the structure; with the copies of each."""

    copies: Mapping[str, int]
    chain: Chain

    @cached_property
    def size(self) -> int:
        return sum(self.copies.values())

    @cached_property
    def name(self) -> str:
        return "/".join(self.copies)


def in_phases(chain: Chain) -> Chain:
    """With its clocks as states, if all are Erlang."""
    chain = chain.simplified()
    if not chain.clocks or chain.tests or not all(clock.law.phases for clock in chain.clocks):
        return chain
    process = _in_phases(chain)
    assert process.stays
    states, seen, names = [next(iter(stay)) for stay in process.stays.values()], Counter[int](), []
    for state in states:
        seen[state] += 1
        names.append(chain.states[state] + (f", {seen[state]}" if seen[state] > 1 else ""))
    rates = {(i, j): rate for i, row in process.rows.items() for j, rate in row.items()}
    down = frozenset(node for node, state in enumerate(states) if state in chain.down)
    return Chain(tuple(names), process.start, down, rates)


def joint_chain(gate: Gate, groups: Sequence[Group], until_failure: bool, most_states: int) -> Chain:
    """With `until_failure`, only up states are explored, and there is one down state."""
    return _Joint(gate, groups, until_failure, most_states).chain()


class _Joint:
    def __init__(self, gate: Gate, groups: Sequence[Group], until_failure: bool, most_states: int) -> None:
        self.groups, self.until_failure, self.most_states = groups, until_failure, most_states
        self.numbers: list[dict[Census, int]] = [{} for _ in groups]
        self.censuses: list[list[Census]] = [[] for _ in groups]
        # For each group and census, how many copies of each of its parts count as up.
        self.ups: list[list[dict[str, int]]] = [[] for _ in groups]
        self.ways: dict[tuple[int, int], list[tuple[int, Ratio, Edge]]] = {}
        self.index: dict[State, int] = {}
        self.states: list[State] = []
        self.down: set[int] = set()
        self.work = 0
        self.up = {name: 0 for group in groups for name in group.copies}
        self.current = [-1] * len(groups)
        places = {id(each): place for place, each in enumerate(gate.walk())}
        self.gates = [
            (
                places[id(each)],
                each.least,
                [name for name in each.inputs if isinstance(name, str)],
                [places[id(inner)] for inner in each.inputs if isinstance(inner, Gate)],
            )
            for each in gate.walk()
        ]
        self.cost = 4 + len(self.gates) + (len(groups) + sum(len(each.inputs) for each in gate.walk())) // 16

    def chain(self) -> Chain:
        start: dict[int, Ratio] = {}
        starts = [self._spread(place, [(g.size, g.chain.start)]) for place, g in enumerate(self.groups)]
        for state, chance in self._together(starts):
            add(start, self._number((*state, 0)), chance)
        rates: dict[Edge, Ratio] = {}
        clocks = {
            (place, own): Clock(group.name + f".{clock.name}" * (clock.name not in group.copies), clock.law, {})
            for place, group in enumerate(self.groups)
            for own, clock in enumerate(group.chain.clocks)
        }
        restarts: dict[tuple[int, int], set[Edge]] = {key: set() for key in clocks}
        tests = _Tests(self)
        for source, state in enumerate(self.states):
            effort.report("building states", source, len(self.states))
            if state is _FAILED:
                continue
            running = self._running(state) if clocks else []
            for place in range(len(self.groups)):
                for census, rate, edge in self._ways(place, state[place]):
                    target = self._number(_put(state, place, census))
                    renewed = [key for key, _ in running if key[0] == place and edge in self._clock(key).restarts]
                    if target != source or renewed:
                        add(rates, (source, target), rate)
                    for key in renewed:
                        restarts[key].add((source, target))
            for key, own in running:
                fires: dict[int, Ratio] = {}
                for other, chance in self._clock(key).fires[own].items():
                    target = self._number(_put(state, key[0], self._moved(key[0], state[key[0]], own, other)))
                    add(fires, target, chance)
                    if (own, other) in self._clock(key).restarts:
                        restarts[key].add((source, target))
                    for rival, _ in running:
                        if rival[0] == key[0] and (own, other) in self._clock(rival).restarts:
                            restarts[rival].add((source, target))
                clocks[key].fires[source] = fires  # type: ignore[index]
            tests.explore(source, state)
            if len(rates) > (most := _TRANSITIONS_PER_STATE * self.most_states):
                raise TooManyStatesError(f"the joint chain has more transitions than the limit of {most:,}")
        used = tuple(replace(clock, restarts=frozenset(restarts[key])) for key, clock in clocks.items() if clock.fires)
        return Chain(self._names(), start_of(start), frozenset(self.down), rates, clocks=used, tests=tests.found())

    def _clock(self, key: tuple[int, int]) -> Clock:
        return self.groups[key[0]].chain.clocks[key[1]]

    def _running(self, state: State) -> list[tuple[tuple[int, int], int]]:
        """Each general clock that runs, with the state of its part."""
        found, busy = [], list[str]()
        for place, group in enumerate(self.groups):
            for own, count in self.censuses[place][state[place]] if group.chain.clocks else ():
                keys = [(place, k) for k, clock in enumerate(group.chain.clocks) if own in clock.fires]
                found += [(key, own) for key in keys]
                busy += [group.name] * min(count, 2) if keys else []
        if len(busy) > (1 if self.until_failure else len(set(busy))):
            names = " and ".join(map(quote, list(dict.fromkeys(busy))[:2]))
            raise UnsupportedError(
                f"general times run in several parts at once ({names}), which has no exact solution",
                "Give those times as erlang(shape, rate).",
            )
        return found

    def spend(self, work: int) -> None:
        self.work += work
        if self.work > _MOST_WORK:
            raise TooManyStatesError("the joint chain takes more work to build than the limit")

    def _census(self, place: int, counts: Mapping[int, int]) -> int:
        census = tuple(sorted(pair for pair in counts.items() if pair[1]))
        if census not in self.numbers[place]:
            group = self.groups[place]
            self.numbers[place][census] = len(self.censuses[place])
            self.censuses[place].append(census)
            # The parts of a group stand alike, so it does not matter which are the ones that are up.
            left, ups = sum(count for own, count in census if own not in group.chain.down), {}
            for name, copies in group.copies.items():
                ups[name] = min(left, copies)
                left -= ups[name]
            self.ups[place].append(ups)
            self.spend(len(ups) // 4)
        return self.numbers[place][census]

    def _moved(self, place: int, census: int, source: int, target: int) -> int:
        counts = Counter(dict(self.censuses[place][census]))
        counts[source] -= 1
        counts[target] += 1
        return self._census(place, counts)

    def _ways(self, place: int, census: int) -> list[tuple[int, Ratio, Edge]]:
        if (place, census) not in self.ways:
            rows = self.groups[place].chain.rows
            self.ways[place, census] = [
                (self._moved(place, census, own, other), rate * count, (own, other))
                for own, count in self.censuses[place][census]
                for other, rate in rows[own].items()
            ]
        return self.ways[place, census]

    def _spread(self, place: int, draws: Sequence[tuple[int, Mapping[int, Ratio]]]) -> dict[int, Ratio]:
        """The chance of each census, where so many copies go to a state with these chances, and so on."""
        found: dict[Census, Ratio] = {(): ONE}
        for count, chances in draws:
            before, found = found, {}
            for drawn, chance in self._draws(count, list(chances.items())):
                self.spend(30 * len(before))
                for census, earlier in before.items():
                    add(found, tuple(sorted((Counter(dict(census)) + drawn).items())), earlier * chance)
        return {self._census(place, dict(census)): chance for census, chance in found.items()}

    def _draws(self, count: int, chances: list[tuple[int, Ratio]]) -> Iterator[tuple[Counter[int], Ratio]]:
        (state, chance), *others = chances
        if not others:
            yield Counter({state: count}), chance**count
            return
        for here in range(count, -1, -1):
            for drawn, rest in self._draws(count - here, others):
                self.spend(sum(rest.terms) * 10)
                yield drawn + Counter({state: here}), rest * chance**here * comb(count, here)

    def _together(self, choices: Sequence[Mapping[int, Ratio]]) -> list[tuple[State, Ratio]]:
        """Each way in which all the groups can choose, with its chance."""
        found: list[tuple[State, Ratio]] = [((), ONE)]
        for choice in choices:
            self.spend(len(found) * (len(choice) * 10 - 9))
            found = [
                ((*state, census), chance * own if len(choice) > 1 else chance)
                for state, chance in found
                for census, own in choice.items()
            ]
        return found

    def _number(self, state: State) -> int:
        self.spend(self.cost)
        if state not in self.index:
            is_up = state is not _FAILED and self._works(state)
            if self.until_failure and not is_up and state is not _FAILED:
                return self._number(_FAILED)
            if len(self.states) >= self.most_states:
                raise TooManyStatesError(f"the joint chain has more states than the limit of {self.most_states:,}")
            self.index[state] = len(self.states)
            self.states.append(state)
            if not is_up:
                self.down.add(self.index[state])
        return self.index[state]

    def _works(self, state: State) -> bool:
        for place, (old, new) in enumerate(zip(self.current, state, strict=False)):
            if old != new:
                self.current[place] = new
                self.up.update(self.ups[place][new])
        working = [False] * len(self.gates)
        for place, least, names, inner in self.gates:
            working[place] = sum(map(self.up.__getitem__, names)) + sum(map(working.__getitem__, inner)) >= least
        return working[-1]

    def _names(self) -> tuple[str, ...]:
        """By the parts that are not as new, as in `2 pump + valve` and `feed(1)`."""
        names: dict[str, None] = {}
        for state in self.states:
            words = [word for place, census in enumerate(state[:-1]) for word in self._words(place, census)]
            words += [f"tick({state[-1]})"] if state and state[-1] else []
            name = " + ".join(words) or ("ok" if state else "failed")
            while name in names:
                name += "'"
            names[name] = None
        return tuple(names)

    def _words(self, place: int, census: int) -> Iterator[str]:
        group = self.groups[place]
        chain = group.chain
        new = next(iter(chain.start))
        for own, count in self.censuses[place][census]:
            if own != new or own in chain.down:
                is_plain = own in chain.down and len(chain.states) == 2
                yield (f"{count} " if count > 1 else "") + group.name + ("" if is_plain else f"({chain.states[own]})")


def _put(state: State, place: int, census: int) -> State:
    return (*state[:place], census, *state[place + 1 :])


class _Tests:
    """The tests of the joint chain.

    If the parts' tests only bring up, or only take down, their order does not matter and each stays a test of its own.
    Otherwise they act together at each tick of their common cycle, which the state then counts.
    """

    def __init__(self, joint: _Joint) -> None:
        self.joint, self.chains = joint, [group.chain for group in joint.groups]
        self.own = [(place, test) for place, chain in enumerate(self.chains) for test in chain.tests if test.moves]
        is_mixed = all(
            any(crosses(self.chains[place], test.moves, falls) for place, test in self.own) for falls in (True, False)
        )
        self.schedule = Schedule([test.every for _, test in self.own]) if is_mixed else None
        self.acting: dict[int, dict[int, Moves]] = {}
        self.moves: list[dict[int, dict[int, Ratio]]] = [{} for _ in self.own]

    def explore(self, source: int, state: State) -> None:
        if not self.schedule:
            for moves, (place, test) in zip(self.moves, self.own, strict=True):
                self._act(moves, source, state, {place: test.outcomes}, 0)
            return
        tick = state[-1]
        if tick not in self.acting:
            acts = (at_once(chain, self.schedule.tick * (tick + 1)) for chain in self.chains)
            self.acting[tick] = {place: own for place, own in enumerate(acts) if own}
        self._act(self.moves[0], source, state, self.acting[tick], (tick + 1) % self.schedule.ticks)

    def _act(
        self, moves: dict[int, dict[int, Ratio]], source: int, state: State, acting: Mapping[int, Moves], tick: int
    ) -> None:
        joint, choices = self.joint, [{census: ONE} for census in state[:-1]]
        for place, own in acting.items():
            census = joint.censuses[place][state[place]]
            choices[place] = joint._spread(place, [(count, own.get(i, {i: ONE})) for i, count in census])
        for after, chance in joint._together(choices):
            if (target := joint._number((*after, tick))) != source:
                add(moves.setdefault(source, {}), target, chance)

    def found(self) -> tuple[PeriodicTest, ...]:
        if self.schedule:
            return (PeriodicTest("tests", self.schedule.tick, self.moves[0]),) if self.moves[0] else ()
        return tuple(
            PeriodicTest(f"{self.joint.groups[place].name}.{test.name}", test.every, moves)
            for moves, (place, test) in zip(self.moves, self.own, strict=True)
            if moves
        )
