"""Integrals of a structure over time: totals from the start, and means over the settled cycle of the parts' tests.

Time is cut at every test. Within a stretch each part follows its own rates from where its last test left it, and the
parts are independent at each instant, though not on average.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, cached_property
from itertools import count

from derive import effort
from derive.algebra import ONE, ZERO, Ratio
from derive.algebra.constants import settled
from derive.algebra.enclosure import sign
from derive.algebra.laplace import S_RATIO, inverse
from derive.errors import LimitError, UnsupportedError, quote, within
from derive.measure.parts.area import mean
from derive.measure.parts.circuit import Term
from derive.measure.parts.crossing import Crossing, crossing
from derive.measure.parts.diagram import Chances
from derive.measure.parts.integrand import BOUND_RATIO
from derive.measure.parts.system import System
from derive.measure.parts.together import Moves, at_once, crosses
from derive.measure.quantities import DISCOUNT, Quantities
from derive.model.chain import Chain, Reward, add
from derive.model.schedule import Schedule
from derive.renewal.periodic.atom import after_tests, settled_cycle

_MOST_STRETCHES = 2_000


class _Course:
    """One part that is a model, over time."""

    def __init__(self, chain: Chain, is_settled: bool) -> None:
        self.chain, self.is_settled = chain, is_settled
        self.untested = replace(chain, tests=())
        self.period = settled_cycle(chain) if chain.tests and is_settled else None
        self.transform, self.vector = cache(self._transform), cache(self._vector)

    def _transform(self, state: int, weights: tuple[tuple[int, Ratio], ...], falls: bool | None) -> Ratio:
        """Of the weight of the state; or of how often it goes down, or with `falls` false comes up."""
        chain = replace(self.untested, initial=state)
        edges = [(i, j) for i, j in chain.edges if (i in chain.down, j in chain.down) == (not falls, falls)]
        reward = Reward(dict(weights), dict.fromkeys(edges, ONE))
        return Quantities(chain).transform(reward).substitute({DISCOUNT: S_RATIO})

    def _vector(self, time: Ratio) -> dict[int, Ratio]:
        return after_tests(self.chain, time, self.is_settled) if self.chain.tests else dict(self.chain.start)

    def earned(self, start: Ratio, elapsed: Ratio, weights: dict[int, Ratio], falls: bool | None = None) -> Term:
        """A time after the start of a stretch, before any test that ends it."""
        since = ZERO
        if self.chain.tests:
            unit = self.chain.tests[0].every
            lasts = (test.every * _whole(start, test.every) for test in self.chain.tests)
            since = max(lasts, key=lambda last: settled(last / unit).fraction())
        phase = since - self.period * _whole(since, self.period) if self.period else since
        total = Term.of(0)
        for state, chance in self.vector(phase).items():
            transform = self.transform(state, tuple(weights.items()), falls)
            total += Term.of(chance) * Term.of(inverse(transform, start - since + elapsed))
        return total


def _whole(time: Ratio, interval: Ratio) -> int:
    return int(settled(time / interval).fraction())


class Timeline:
    """From the start to `end`; or without one, over the settled cycle."""

    def __init__(self, system: System, end: Ratio | None = None) -> None:
        self.system, self.is_settled = system, end is None
        self.tested = [chain for member in system.leaves if (chain := member.description.chain).tests]
        self._courses: dict[int, _Course] = {}
        self.intervals = list(dict.fromkeys(test.every for chain in self.tested for test in chain.tests))
        if end is None and system.rhythmic:
            raise UnsupportedError(
                f"fixed times keep the part {quote(next(iter(system.rhythmic)))} in step with the tests, "
                "so its long-run share of time is not independent of theirs",
                "If that clock is an inspection, give it as one of the `tests`.",
            )
        self.end = Schedule([*self.intervals, *map(settled_cycle, self.tested)]).cycle if end is None else end

    def course(self, chain: Chain) -> _Course:
        if id(chain) not in self._courses:
            self._courses[id(chain)] = _Course(chain, self.is_settled)
        return self._courses[id(chain)]

    @cached_property
    def stretches(self) -> list[tuple[Ratio, Ratio]]:
        """The start and the length of each."""
        if not self.tested:
            return [(ZERO, self.end)]
        schedule, found, instant = Schedule(self.intervals), list[tuple[Ratio, Ratio]](), 0
        ticks = settled(self.end / schedule.tick)
        for number in count():
            if number >= _MOST_STRETCHES:
                what = "their common cycle" if self.is_settled else "the time t"
                cure = "Round the intervals, so that each is a multiple of the shorter ones."
                raise LimitError(
                    f"the parts' tests cut {what} into more than {_MOST_STRETCHES:,} stretches",
                    cure if self.is_settled else "Over so long a time, ask for the long-run measure.",
                )
            start = schedule.tick * instant
            instant = min(instant + period - instant % period for period in schedule.periods)
            if (beyond := sign(ticks - instant)) is None:
                raise LimitError("it cannot be told whether the time is before or after a test")
            found.append((start, (schedule.tick * instant if beyond > 0 else self.end) - start))
            if beyond <= 0:
                break
        return found

    def _mean(self, function: Callable[[_Instant], Term]) -> Ratio:
        shares: dict[Term, Ratio] = {}
        for place, (start, length) in enumerate(self.stretches):
            effort.report("following the tests", place, len(self.stretches))
            add(shares, function(_Instant(self, start, length * BOUND_RATIO)), length / self.end)
        return mean(sum((term * Term.of(share) for term, share in shares.items()), Term.of(0)))

    def share(self, up: bool) -> Ratio:
        """The share of the time that the system is up, or is down."""
        return self._mean(lambda instant: getattr(instant.chances(self.system), "up" if up else "down"))

    def importance(self, part: str) -> Ratio:
        return self._mean(lambda instant: instant.chances(self.system).importance(part))

    def critical(self, part: str) -> Ratio:
        """The share of the time that one copy is down, and that the system would work if it were not."""
        system = self.system
        return self._mean(lambda instant: instant.chances(system).importance(part) * instant._pair(system, part)[1])

    def failures(self) -> Ratio:
        """Their mean number in all the time.

        A lifetime's density may be unbounded, or a spike. So where there is one, the returns are counted instead, and
        the failures are more by the rise in the chance of being down.
        """
        falls = self.is_settled or not any(map(_has_lifetime, _systems(self.system)))
        total = self._mean(lambda instant: instant.flow(self.system, falls)) * self.end
        if any(crosses(chain, test.moves, falls) for chain in self.tested for test in chain.tests):
            jumps = Counter(_Instant(self, *stretch).jump(falls) for stretch in self.stretches)
            total += sum((jump * Term.of(times) for jump, times in jumps.items()), Term.of(0)).settled()
        if falls:
            return total
        return total + self.system.chances(self.end).down.settled() - self.system.chances(ZERO).down.settled()


def _systems(system: System) -> Iterator[System]:
    yield system
    for inner in {id(inner): inner for name in system.members if (inner := system.inner(name))}.values():
        yield from _systems(inner)


def _has_lifetime(system: System) -> bool:
    return any(part.lifetime for part in system.assembly.parts.values())


class _Instant:
    """A time after the start of a stretch."""

    def __init__(self, timeline: Timeline, start: Ratio, elapsed: Ratio) -> None:
        self.timeline, self.start, self.elapsed = timeline, start, elapsed
        self.chances, self.flow = cache(self._chances), cache(self._flow)

    def _course(self, system: System, name: str) -> _Course | None:
        """None for a part whose chances the system knows: a simple one, or one that has settled for good."""
        chain = system.members[name].description.chain
        is_own = chain.tests or (system.assembly.parts[name].model and not self.timeline.is_settled)
        return self.timeline.course(chain) if is_own else None

    def _chances(self, system: System) -> Chances[Term]:
        return system.diagram.evaluate(lambda name: self._pair(system, name), Term.of)

    def _pair(self, system: System, name: str) -> tuple[Term, Term]:
        if inner := system.inner(name):
            with within(f"parts.{name}"):
                return self.chances(inner).up, self.chances(inner).down
        if not (course := self._course(system, name)):
            return system.pair(name, None if self.timeline.is_settled else self.start + self.elapsed)
        with within(f"parts.{name}"):
            shares = course.chain.up_time, course.chain.down_time
            up, down = (course.earned(self.start, self.elapsed, dict(share.states)) for share in shares)
        return up, down

    def _flow(self, system: System, falls: bool) -> Term:
        """How often the system goes down, or comes up, by the parts' rates."""
        flows = {}
        for name, part in system.assembly.parts.items():
            if inner := system.inner(name):
                flows[name] = self.flow(inner, falls)
            elif course := self._course(system, name):
                flows[name] = course.earned(self.start, self.elapsed, {}, falls)
            elif self.timeline.is_settled:
                flows[name] = system.flow(name)
            elif part.failure is not None:
                flows[name] = Term.of(part.failure if falls else part.repair) * self._pair(system, name)[not falls]
        return self.chances(system).frequency(flows)

    def jump(self, falls: bool) -> Term:
        """The chance that the tests at this time take the system down, or bring it up."""
        tested = self.timeline.tested
        moves = {id(chain): at_once(chain, self.start + self.elapsed) for chain in tested}
        if not any(crosses(chain, moves[id(chain)], falls) for chain in tested):
            return Term.of(0)
        return self._crossing(self.timeline.system, moves).get((int(falls), int(not falls)), Term.of(0))

    def _crossing(self, system: System, moves: dict[int, Moves]) -> Crossing:
        def of_part(name: str) -> Crossing:
            if inner := system.inner(name):
                return self._crossing(inner, moves)
            chain = system.members[name].description.chain
            if id(chain) in moves:
                earned = self.timeline.course(chain).earned
                found = {key: earned(self.start, self.elapsed, w) for key, w in _weights(chain, moves[id(chain)])}
            else:
                found = dict(zip([(1, 1), (0, 0)], self._pair(system, name), strict=True))
            return {key: chance for key, chance in found.items() if chance is not Term.of(0)}

        return crossing(system.diagram, of_part)


def _weights(chain: Chain, moves: Moves) -> Iterator[tuple[tuple[int, int], dict[int, Ratio]]]:
    """For each pair of conditions before and after the moves, its chance from each state."""
    found: dict[tuple[int, int], dict[int, Ratio]] = {}
    for before in range(len(chain.states)):
        for after, chance in moves.get(before, {before: ONE}).items():
            add(found.setdefault((int(before not in chain.down), int(after not in chain.down)), {}), before, chance)
    return iter(found.items())
