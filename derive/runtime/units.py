"""What a system asks of its parts, and the simplest of them: a unit with two rates, and a fixed chance."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy

from derive.runtime.batches import _Arithmetic


class _Times(NamedTuple):
    """`offsets` from time 0, or from each of `ticks`, in which case no test falls within an offset.

    With no offsets, it is the long run. With a `cycle` of so many ticks, it is that cycle once it has settled.
    What ends at a fixed time has not yet ended then, if the times are `just_before`.
    """

    offsets: Any = None
    tick: Any = None
    ticks: range = range(1)
    cycle: int = 0
    just_before: bool = False

    @property
    def is_settled(self) -> bool:
        return self.offsets is None or self.cycle > 0

    @property
    def all(self) -> Any:
        if self.tick is None:
            return self.offsets
        return (numpy.array(self.ticks)[:, None] * self.tick + self.offsets).ravel()


class _Part:
    """`cells` is how many numbers it holds for each point, and `intervals` are those of its tests."""

    cells = 1
    intervals: Sequence[Any] = ()

    def chances(self, times: _Times) -> Any:
        """Pairs for its being up, for its being down, and for the rate at which it fails between tests."""
        raise NotImplementedError

    def may_fall(self, times: _Times) -> bool:
        """Whether its tests at the end of a tick may take it down."""
        return False

    def crossing(self, times: _Times) -> dict[tuple[int, int], Any]:
        """Pairs for its being up (1) or down before and after all of those tests."""
        up, down, _ = self.chances(times)
        return {(1, 1): up, (0, 0): down}

    def survives(self) -> bool:
        """Whether it may never fail."""
        raise NotImplementedError

    def repeats(self) -> list[Any]:
        """The times after which it comes round again, once it has settled."""
        return []

    def scales(self) -> list[Any]:
        """The shortest time in which it changes, if it ever does."""
        return []

    def horizon(self) -> Any:
        """If it is never repaired, a time by which it has stopped changing, to thousands of digits."""
        return 10_000 * max(self.scales(), default=0)

    def knots(self) -> list[Any]:
        """Times near which it changes sharply."""
        return []

    def jumps(self) -> list[Any]:
        """The fixed times at which it fails."""
        return []


class _Chance(_Part):
    def __init__(self, numbers: _Arithmetic, up: Any, down: Any) -> None:
        self.numbers, self.up, self.down = numbers, numbers.of(up), numbers.of(down)

    def chances(self, times: _Times) -> Any:
        return [self.numbers.pair(value, 1) for value in (self.up, self.down, 0 * self.up)]

    def survives(self) -> bool:
        return bool(self.numbers.same(self.up > 0))


class _Unit(_Part):
    def __init__(self, numbers: _Arithmetic, failure: Any, repair: Any = 0) -> None:
        self.numbers, self.failure, self.repair = numbers, numbers.of(failure), numbers.of(repair)

    def chances(self, times: _Times) -> Any:
        numbers, total = self.numbers, self.failure + self.repair
        divisor = numpy.where(total > 0, total, 1)
        up, down = numpy.where(total > 0, self.repair, 1 + total) / divisor, self.failure / divisor
        if not times.is_settled:
            up, down = up + down * numbers.decay(total * times.all), down * numbers.rise(total * times.all)
        return [numbers.pair(value, 4) for value in (up, down, self.failure * up)]

    def survives(self) -> bool:
        return bool(self.numbers.same(self.failure == 0))

    def scales(self) -> list[Any]:
        return [1 / total for total in self.failure + self.repair if total]
