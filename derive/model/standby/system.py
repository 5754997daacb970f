"""What a standby system is made of, and which of its healthy units work, wait warm or wait cold."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from math import ceil
from typing import NamedTuple

from derive.algebra import Ratio
from derive.model.laws import Law
from derive.records import dataclass


@dataclass(frozen=True)
class Unit:
    """A kind of unit, with how many start in each role."""

    working: int
    warm: int
    cold: int
    capacity: Fraction
    can_be_warm: bool

    @property
    def count(self) -> int:
        return self.working + self.warm + self.cold


@dataclass(frozen=True)
class Mode:
    """One way in which one kind of unit fails. Modes are listed in order of repair priority."""

    label: str
    unit: int
    failure: Ratio
    standby_failure: Ratio
    repair: Ratio | Law


class Roles(NamedTuple):
    """For each kind of unit."""

    working: tuple[int, ...]
    warm: tuple[int, ...]


@dataclass(frozen=True)
class System:
    """A feature that is None is absent."""

    units: tuple[Unit, ...]
    modes: tuple[Mode, ...]
    demand: Fraction
    crews: int
    priority: bool = False
    repair_phases: int = 1
    fail_while_down: bool = False
    coverage: Ratio | None = None
    reboot: Ratio | None = None
    switch_failure: Ratio | None = None
    common_cause: Ratio | None = None
    common_cause_repair: Ratio | None = None
    station_failure: Ratio | None = None
    station_repair: Ratio | None = None

    @cached_property
    def first_modes(self) -> list[int]:
        """The mode in which each kind is repaired after a failed switch or a common cause."""
        return [next(k for k, mode in enumerate(self.modes) if mode.unit == unit) for unit in range(len(self.units))]

    @cached_property
    def _known(self) -> dict[tuple[int, ...], tuple[Roles, bool]]:
        """Many states have the same healthy units."""
        return {}

    def _assess(self, healthy: tuple[int, ...]) -> tuple[Roles, bool]:
        if healthy not in self._known:
            working = self._fill(healthy, [unit.working for unit in self.units])
            spare = [h - w if unit.can_be_warm else 0 for h, w, unit in zip(healthy, working, self.units, strict=True)]
            roles = Roles(working, self._fill(spare, [unit.warm for unit in self.units]))
            self._known[healthy] = roles, self.capacity(working) >= self.demand
        return self._known[healthy]

    def roles(self, healthy: Sequence[int]) -> Roles:
        return self._assess(tuple(healthy))[0]

    def meets_demand(self, healthy: Sequence[int]) -> bool:
        return self._assess(tuple(healthy))[1]

    def _fill(self, available: Sequence[int], places: Sequence[int]) -> tuple[int, ...]:
        """Each kind takes its own places. Capacity that is still missing comes from the others, in listed order."""
        taken = [min(pair) for pair in zip(available, places, strict=True)]
        if len(taken) > 1:
            missing = self.capacity(places) - self.capacity(taken)
            for kind, unit in enumerate(self.units):
                more = max(0, min(available[kind] - taken[kind], ceil(missing / unit.capacity)))
                taken[kind], missing = taken[kind] + more, missing - more * unit.capacity
        return tuple(taken)

    def capacity(self, counts: Sequence[int]) -> Fraction:
        return sum((count * unit.capacity for count, unit in zip(counts, self.units, strict=True)), Fraction(0))
