"""The measures of a system of parts: its structure at an instant, and the integrals of that over time."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy

from derive.runtime.batches import _MOST_CELLS
from derive.runtime.panels import _area, _fourfold
from derive.runtime.spans import _common_tick, _located
from derive.runtime.structure import _Structure
from derive.runtime.units import _Times

_MOST_TICKS = 200_000
_COLUMNS = {"availability": 0, "unavailability": 1, "failure_frequency": 2}


class _System:
    """A measure is one of `_COLUMNS`, or the place of a part for its importance.

    `lasting` builds what fails for good when the system first does, unless that is the system itself. `joint` builds
    the same as one chain, where that is the way to its moments.
    """

    def __init__(
        self, structure: _Structure, lasting: Callable[[], Any] | None = None, joint: Callable[[], Any] | None = None
    ) -> None:
        self.structure, self.lasting, self.joint = structure, lasting, joint or lasting
        self.numbers, self.leaves = structure.numbers, structure.leaves
        self.cells, self.intervals = structure.cells, structure.intervals

    def _of(self, times: _Times, measure: str | int) -> Any:
        if isinstance(measure, int):
            return self.structure.combined(times, (2,), list(self.structure.parts)[measure])[2]
        return self.structure.combined(times, (_COLUMNS[measure],))[_COLUMNS[measure]]

    def _curve(self, measure: str | int, times: _Times, offsets: Any) -> Any:
        """At each offset, summed over the ticks. It is taken in pieces that fit in memory."""
        most = max(1, 8 * _MOST_CELLS // self.cells)
        step, sums = max(1, most // len(offsets)), []
        for piece in numpy.array_split(offsets, -(-len(offsets) // most)):
            total = 0
            for ticks in (times.ticks[k : k + step] for k in range(0, len(times.ticks), step)):
                found = self._of(times._replace(offsets=piece, ticks=ticks), measure)
                total += numpy.broadcast_to(found, (2, len(ticks) * len(piece))).reshape(2, len(ticks), -1).sum(1)
            sums.append(total)
        return self.numbers.rounded(numpy.concatenate(sums, 1), len(times.ticks))

    def _total(self, measure: str | int, times: _Times, length: Any, power: int = 0) -> Any:
        """The integral of t**power times the measure, over `length` from each of the ticks."""
        if times.ticks.stop > _MOST_TICKS:
            raise ValueError(f"the tests cut this time into more than {_MOST_TICKS:,} stretches")
        knots = [] if times.cycle else [knot for leaf in self.leaves for knot in leaf.knots()]
        marks = [knot if times.tick is None else knot % times.tick[0] for knot in knots]
        marks = [mark for mark in (*self.structure.scales(), *marks) if mark > 0]
        return _area(self.numbers, lambda at: self._curve(measure, times, at) * at**power, marks, length)

    def _over_ticks(self, measure: str | int, times: _Times) -> Any:
        """The total over whole ticks, with the failures that the tests at their ends make."""
        total = self._total(measure, times, times.tick[0])
        for tick in times.ticks if measure == "failure_frequency" else ():
            moment = times._replace(offsets=times.tick, ticks=range(tick, tick + 1))
            if any(leaf.may_fall(moment) for leaf in self.leaves):
                total = total + self.structure.crossing(moment).get((1, 0), 0)
        return self.numbers.rounded(total, len(times.ticks))

    def _alone(self) -> None:
        """An integral is taken for one point at a time."""
        self.numbers.same(numpy.arange(self.numbers.points))

    def rate(self, measure: str | int) -> Any:
        """In the long run. Parts that are tested are not independent on average, so it is the mean over their cycle."""
        if not self.intervals:
            return self.numbers.answer(self._of(_Times(), measure))
        self._alone()
        repeats = [time for leaf in self.leaves for time in leaf.repeats()]
        tick, periods = _common_tick(self.numbers, [*self.intervals, *repeats])
        cycle = math.lcm(*periods)
        total = self._over_ticks(measure, _Times(None, tick, range(cycle), cycle))
        return self.numbers.answer(self.numbers.rounded(total / (tick * cycle), 4))

    def _built(self, build: Callable[[], Any]) -> Any:
        with numpy.errstate(all="raise"):
            found = build()
        self.numbers.fit(found.cells)
        return _System(found) if isinstance(found, _Structure) else found

    def at(self, measure: str | int, until_failure: bool = False) -> Any:
        """At time t."""
        if until_failure and self.lasting:
            return self._built(self.lasting).at(measure)
        return self.numbers.answer(self._of(_Times(self.numbers.time), measure))

    def _stretch(self, time: Any, tick: Any) -> _Times:
        """The time as an offset from a tick, which is the one before if the tests fall just then."""
        if tick is None:
            return _Times(time)
        ticks, rest, _ = _located(self.numbers, time, tick)
        first = int(ticks[0]) - (not rest[0])
        return _Times(rest if rest[0] else tick, tick, range(first, first + 1))

    def mean(self, measure: str) -> Any:
        """Over (0, t]."""
        self._alone()
        numbers, time = self.numbers, self.numbers.time
        if not time[0]:
            return self.at("availability" if measure == "failure_frequency" else measure)  # A total is t times it.
        tick = _common_tick(numbers, self.intervals)[0] if self.intervals else None
        last = self._stretch(time, tick)
        is_whole = last.offsets is tick
        total = numbers.pair(0 * time, 0) if is_whole else self._total(measure, last, last.offsets[0])
        if ticks := last.ticks.start + is_whole:
            total = total + self._over_ticks(measure, last._replace(ticks=range(ticks)))
        found = numbers.answer(numbers.rounded(total, 64))
        ends = {end for leaf in self.leaves for end in leaf.jumps()} if measure == "failure_frequency" else set()
        for moment in (self._stretch(numpy.array([end]), tick) for end in sorted(ends) if 0 < end <= time[0]):
            found += numbers.answer(self._of(moment, "unavailability"))
            found -= numbers.answer(self._of(moment._replace(just_before=True), "unavailability"))
        return found / numbers.answer(numbers.pair(time, 1))

    def moment(self, order: int) -> Any:
        """Of the time to failure."""
        if self.joint:
            return self._built(self.joint).moment(order)
        if self.structure.survives():
            return self.numbers.infinity()
        self._alone()
        if not (horizon := max(leaf.horizon() for leaf in self.leaves)):
            return self.numbers.answer(self.numbers.pair(self.numbers.of(0), 0))
        # The reliability only falls, so these bound what each panel adds, and show where the rest is negligible.
        mesh = numpy.array(_fourfold(min(self.structure.scales()), horizon))
        shares = self._curve("availability", _Times(), mesh)[0] * mesh**order
        counts = shares * 4**order * len(mesh) * 1000 >= shares.max() * self.numbers.unit
        end = 4 * mesh[counts].max() if counts.any() else horizon
        return self.numbers.answer(order * self._total("availability", _Times(), end, order - 1))

    def variance(self) -> Any:
        if self.joint:
            return self._built(self.joint).variance()
        return self.numbers.infinity() if self.structure.survives() else self.moment(2) - self.moment(1) ** 2
