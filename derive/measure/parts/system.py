"""A system of parts at some values: each part as a model of its own, and the chances that they give the structure."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from derive import limits
from derive.algebra import ONE, ZERO, Ratio, finite
from derive.errors import DeriveError, LimitError, UnsupportedError, quote, within
from derive.measure.assignment import TIME, Assignment
from derive.measure.instance import Instance
from derive.measure.measures import Measures
from derive.measure.parts.circuit import Term
from derive.measure.parts.members import Member, is_rhythmic, member_of, outline_of
from derive.measure.parts.survival import survival
from derive.model.chain import Chain
from derive.model.description import Description
from derive.model.laws import Law
from derive.model.parts import Assembly
from derive.notation.tree import Name

if TYPE_CHECKING:
    from derive.measure.parts.diagram import Chances, Diagram
    from derive.measure.parts.life import Life


class System:
    """`assembly` has its values put in, and its counts set. Like parts, at any depth, share their work in `shared`."""

    def __init__(self, assembly: Assembly, shared: dict[Any, Any] | None = None) -> None:
        self.assembly, self._shared = assembly, {} if shared is None else shared
        self.members: dict[str, Member] = {}
        self._inner: dict[str, System] = {}
        self._chances: dict[Ratio | None, Chances[Term]] = {}
        for name, part in assembly.parts.items():
            with within(f"parts.{name}"):
                key = part.model and part.model.name, *part.values.items(), part.failure, part.repair, part.lifetime
                key = *key, part.chance
                if key not in self._shared:
                    if len(self._shared) > limits.PARTS:
                        raise LimitError(f"in all there are more unlike parts than the limit of {limits.PARTS:,}")
                    member = member_of(part)
                    nested = member.description.assembly
                    self._shared[key] = member, nested and System(nested, self._shared)
                self.members[name], inner = self._shared[key]
            if inner:
                self._inner[name] = inner
        for gate in assembly.works.walk():
            if not 1 <= gate.least <= (size := assembly.size(gate).integer() or 0):
                written = size + 1 - gate.least if assembly.is_fault_tree else gate.least
                raise DeriveError(f"at_least({written}, …) needs a number from 1 to its {size} inputs")

    def inner(self, name: str) -> System | None:
        """A part that is a system of parts itself."""
        return self._inner.get(name)

    def description(self, name: str) -> Description:
        """A part as an ordinary model, with its values put in."""
        description = self.members[name].description
        inner = self.inner(name)
        return inner.described(description) if inner else description

    def described(self, description: Description) -> Description:
        """With this system's outline for its chain."""
        return replace(description, chain=self.outline, rates=self.conditions, assembly=self.assembly)

    def part(self, name: str, time: Ratio | None = None) -> Measures:
        """The measures of one copy, at a time or with t left free."""
        if not (inner := self.inner(name)):
            return self._instance(name, time).measures
        key = id(self.members[name]), time
        if key not in self._shared:
            self._shared[key] = Measures(self.description(name), _at(time), system=inner)
        measures: Measures = self._shared[key]
        return measures

    def _instance(self, name: str, time: Ratio | None) -> Instance:
        key = id(self.members[name]), *_at(time).given.values()
        if key not in self._shared:
            self._shared[key] = Instance(self.description(name), _at(time))
        instance: Instance = self._shared[key]
        return instance

    def _value(self, name: str, measure: str, time: Ratio | None = None) -> Ratio:
        return finite(self._instance(name, time).value(Name(measure, role="measure")))

    @cached_property
    def leaves(self) -> list[Member]:
        """The different parts, at any depth, that have no parts of their own."""
        own = [member for name, member in self.members.items() if name not in self._inner]
        below = [member for inner in self._inner.values() for member in inner.leaves]
        return list({id(member): member for member in (*own, *below)}.values())

    @cached_property
    def copies(self) -> int:
        """Of its own parts, and of those in the largest system among them."""
        below = max((inner.copies for inner in self._inner.values()), default=0)
        return below + sum(part.count for part in self.assembly.parts.values())

    @cached_property
    def outline(self) -> Chain:
        return outline_of(member.description.chain for member in self.leaves)

    @cached_property
    def conditions(self) -> tuple[Ratio, ...]:
        """What must be positive, beside the rates of the outline."""
        own = [value for member in self.members.values() for value in member.conditions]
        return tuple(dict.fromkeys([*own, *(value for inner in self._inner.values() for value in inner.conditions)]))

    @property
    def has_tests(self) -> bool:
        return bool(self.outline.tests)

    @cached_property
    def diagram(self) -> Diagram:
        from derive.measure.parts.diagram import Diagram

        return Diagram(self.assembly)

    @cached_property
    def life(self) -> Life:
        from derive.measure.parts.life import Life

        return Life(self)

    def chances(self, time: Ratio | None = None) -> Chances[Term]:
        """At a time; or in the long run, for a system without tests."""
        if time not in self._chances:
            if time is None:
                self._require_independent()
            self._chances[time] = self.diagram.evaluate(lambda name: self.pair(name, time), Term.of)
        return self._chances[time]

    def pair(self, name: str, time: Ratio | None = None) -> tuple[Term, Term]:
        """The chance that one copy is up and that it is down, at a time or in the long run."""
        with within(f"parts.{name}"):
            if inner := self.inner(name):
                chances = inner.chances(time)
                return chances.up, chances.down
            key = id(self.members[name]), "pair", time
            if key not in self._shared:
                self._shared[key] = tuple(map(Term.of, self._pair(name, time)))
        pair: tuple[Term, Term] = self._shared[key]
        return pair

    def _pair(self, name: str, time: Ratio | None) -> tuple[Ratio, Ratio]:
        part = self.assembly.parts[name]
        if part.chance is not None:
            return part.chance, 1 - part.chance
        if part.lifetime:
            return (ZERO, ONE) if time is None else survival(part.lifetime, time)
        if part.failure is not None:
            if not part.failure:
                return ONE, ZERO
            pace = part.failure + part.repair
            new, old = (ZERO, ONE) if time is None else survival(_exponential(pace), time)
            return (part.repair + part.failure * new) / pace, part.failure * old / pace
        prefix = "" if time is None else "point_"
        return self._value(name, f"{prefix}availability", time), self._value(name, f"{prefix}unavailability", time)

    @cached_property
    def frequency(self) -> Term:
        """Failures in a unit of time, in the long run, of a system without tests."""
        return self.chances().frequency({name: self.flow(name) for name in self.members})

    def flow(self, name: str) -> Term:
        """How often one copy fails, in the long run."""
        part = self.assembly.parts[name]
        if inner := self.inner(name):
            return inner.frequency
        if part.model:
            with within(f"parts.{name}"):
                return Term.of(self._value(name, "failure_frequency"))
        return Term.of(part.failure or 0) * self.pair(name)[0]

    @cached_property
    def rhythmic(self) -> Mapping[str, int]:
        """How many parts within each of these may keep a fixed rhythm for ever."""
        found = {}
        for name, part in self.assembly.parts.items():
            inner, chain = self.inner(name), self.members[name].description.chain
            found[name] = part.count * (sum(inner.rhythmic.values()) if inner else is_rhythmic(chain))
        return {name: count for name, count in found.items() if count}

    def _require_independent(self) -> None:
        if sum(self.rhythmic.values()) > 1:
            names = " and ".join(map(quote, list(self.rhythmic)[:2]))
            raise UnsupportedError(
                f"fixed times keep the parts {names} in step, so their long-run shares of time are not independent",
                "If those clocks are inspections, give them as `tests`.",
            )


def system_of(description: Description, assignment: Assignment) -> System:
    """Of a description whose counts are set."""
    assert description.assembly
    for name, value in assignment.numbers.items():
        assignment.check_range(name, value, description)
    laws = {name: replace(law, name=name) for name, law in assignment.laws.items()}
    with within("with these values" if assignment.given else ""):
        return System(description.assembly.at({**assignment.numbers, **laws}))


def _at(time: Ratio | None) -> Assignment:
    return Assignment({} if time is None or time == Ratio.of(TIME) else {TIME: time})


def _exponential(rate: Ratio) -> Law:
    return Law("", "exponential", (rate,))
