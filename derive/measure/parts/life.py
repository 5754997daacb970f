"""What a system of parts does that its parts' values at one instant do not tell."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256

from flint import arb

from derive import limits
from derive.algebra import Ratio, Value, finite
from derive.algebra.constants import settled
from derive.algebra.expansion import Expandable, Expander, Series
from derive.algebra.laplace import NoFormulaError
from derive.errors import UndefinedError, UnsupportedError
from derive.measure.parts.cycle import Timeline
from derive.measure.parts.joint import Group, joint_chain
from derive.measure.parts.lifetime import Lifetime, ask, part_chain
from derive.measure.parts.system import System
from derive.model.chain import Chain
from derive.model.parts import Assembly
from derive.notation import tree
from derive.notation.tree import Name, Node


class Life:
    def __init__(self, system: System) -> None:
        self.system = system

    @cached_property
    def chain(self) -> Chain:
        """The joint chain, in which only copies are merged."""
        system = self.system
        groups = [Group({name: part.count}, part_chain(system, name)) for name, part in system.assembly.parts.items()]
        return joint_chain(system.assembly.works, groups, False, limits.STATES)

    @cached_property
    def first_failure(self) -> Lifetime:
        return Lifetime(self.system)

    @cached_property
    def _cycle(self) -> Timeline:
        return Timeline(self.system)

    def moment(self, order: int) -> Value:
        return self.first_failure.moment(order)

    def settled(self, kind: str) -> Ratio:
        """With tests: the long-run share of time `up` or `down`, or the rate of `failures`."""
        return self._cycle.failures() / self._cycle.end if kind == "failures" else self._cycle.share(kind == "up")

    def importance(self, part: str) -> Ratio:
        return self._cycle.importance(part)

    def critical(self, part: str) -> Ratio:
        return self._cycle.critical(part)

    def measure(self, name: str, time: Ratio) -> Ratio:
        """The reliability, the unreliability, or a mean or a total over (0, time]."""
        system = self.system
        if name in ("reliability", "unreliability"):
            chances = self.first_failure.chances(time)
            return (chances.up if name == "reliability" else chances.down).settled()
        is_mean, is_up = name.startswith("mean_"), name in ("mean_availability", "expected_up_time")
        if not time:
            return (system.chances(time).up if is_up else system.chances(time).down).settled() * is_mean
        if system.has_tests and settled(time / system.outline.tests[0].every).parameters:
            return Ratio.of(Awaited(system, name, time))
        try:
            timeline = Timeline(system, time)
            return timeline.failures() if name == "expected_failures" else timeline.share(is_up) * time ** (not is_mean)
        except NoFormulaError:
            if time.parameters or system.outline.parameters:
                raise
        return finite(ask(self.chain, Name(name, role="measure"), time))


@dataclass(frozen=True, eq=False, repr=False)
class Awaited(Expandable):
    """A mean or a total of tested parts, while it is not known how many tests fall before the time."""

    system: System
    measure: str
    time: Ratio

    def arguments(self) -> Iterable[Ratio]:
        return self.time, *map(Ratio.of, sorted(self.system.outline.parameters))

    def substitute(self, values: Mapping[str, Ratio]) -> Ratio:
        if (time := self.time.substitute(values)).plain_sign() == -1:
            raise UndefinedError("t cannot be negative")
        is_same = self.system.outline.parameters.isdisjoint(values)
        system = self.system if is_same else System(self.system.assembly.at(values))
        return Life(system).measure(self.measure, time)

    def derivative(self, name: str) -> Ratio:
        raise UnsupportedError(
            f"with tested parts, {self.measure} has a derivative only where t is a fixed multiple of the intervals",
            "Set t and the intervals, and ask by another parameter.",
        )

    def series(self, expander: Expander) -> Series:
        raise UnsupportedError("with tested parts, this rule of thumb needs t as a multiple of the intervals", "Set t.")

    def enclose(self) -> arb:
        raise UndefinedError("t and the intervals of the tests have no values")

    def tree(self, write: Callable[[Ratio], Node]) -> Node:
        return tree.call(self.measure, write(self.time))

    @cached_property
    def _key(self) -> str:
        return sha256(repr((self.system.assembly, self.measure, self.time)).encode()).hexdigest()

    def __repr__(self) -> str:
        return f"Awaited({self._key})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Awaited) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __reduce__(self) -> tuple[object, ...]:
        return _awaited, (self.system.assembly, self.measure, self.time)


def _awaited(assembly: Assembly, measure: str, time: Ratio) -> Awaited:
    return Awaited(System(assembly), measure, time)
