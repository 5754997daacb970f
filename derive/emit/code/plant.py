"""A system of parts as generated code needs it: with a chain for each part, and with its counts open if they are."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from derive.algebra import Ratio
from derive.errors import UnsupportedError
from derive.measure.instance import Instance
from derive.measure.parts.joint import in_phases
from derive.measure.parts.members import is_rhythmic, member_of
from derive.measure.parts.system import System
from derive.model.chain import Chain
from derive.model.description import Description
from derive.model.laws import Law
from derive.model.parts import Assembly, Part
from derive.model.scope import OpenCountError


@dataclass(frozen=True, eq=False)
class Plant:
    """Like parts have the very same member. `conditions` must be positive, beside the rates."""

    assembly: Assembly
    members: dict[str, Plant | Chain]
    conditions: tuple[Ratio, ...] = ()

    @staticmethod
    def of(instance: Instance) -> Plant:
        if not instance.open_counts:
            return _plant(instance.system.assembly, {})
        assignment = instance.assignment
        laws = {name: replace(law, name=name) for name, law in assignment.laws.items()}
        return _plant(_open(instance.description).at({**assignment.numbers, **laws}), {})

    def chains(self) -> Iterator[Chain]:
        """Of its parts, at any depth."""
        for member in {id(member): member for member in self.members.values()}.values():
            yield from member.chains() if isinstance(member, Plant) else [member]

    def rhythms(self) -> int:
        """How many parts may keep a fixed rhythm for ever, where several copies count as two."""
        found = {name: m.rhythms() if isinstance(m, Plant) else is_rhythmic(m) for name, m in self.members.items()}
        return sum(count * (1 if self.assembly.parts[name].copies in (None, 1) else 2) for name, count in found.items())

    def is_for_good(self) -> bool:
        """Whether no part that has failed works again."""
        return all(j in chain.down for chain in self.chains() for i, j in chain.edges if i in chain.down)


def _open(description: Description) -> Assembly:
    assert description.family
    assembly: Assembly | None = getattr(description.family, "assembly", None)
    if assembly is None:
        raise OpenCountError.of(description.family.counts)
    return assembly


def _plant(assembly: Assembly, known: dict[Any, tuple[Plant | Chain, tuple[Ratio, ...]]]) -> Plant:
    members, conditions = {}, dict[Ratio, None]()
    for name, part in assembly.parts.items():
        key = (
            part.model and part.model.name,
            *part.values.items(),
            part.failure,
            part.repair,
            part.lifetime,
            part.chance,
        )
        if key not in known:
            known[key] = _member(part, known)
        members[name] = known[key][0]
        conditions.update(dict.fromkeys(known[key][1]))
    return Plant(assembly, members, tuple(conditions))


def _member(part: Part, known: dict[Any, Any]) -> tuple[Plant | Chain, tuple[Ratio, ...]]:
    try:
        description, conditions = member_of(part)
    except OpenCountError:
        if not (part.model and part.model.assembly):
            raise
        inner = _plant(_open(part.model).at(part.values), known)
        return inner, inner.conditions
    if not description.assembly:
        return _plainest(description.chain), conditions
    inner = _plant(description.assembly, known)
    return inner, (*conditions, *inner.conditions)


def lifetime_of(chain: Chain) -> Law | None:
    """The distribution, if the chain is nothing but one time to failure."""
    if len(chain.clocks) != 1 or chain.rates or chain.tests or not isinstance(chain.initial, int):
        return None
    clock = chain.clocks[0]
    is_one_step = set(clock.fires) == {chain.initial} and chain.down.issuperset(clock.fires[chain.initial])
    return clock.law if is_one_step and chain.initial not in chain.down else None


def until_failure(chain: Chain) -> Chain:
    """Stopped at its first failure, without the clocks and tests that then have nothing to do."""
    stopped = chain.stopped(chain.down)
    clocks, tests = (clock for clock in stopped.clocks if clock.fires), (test for test in stopped.tests if test.moves)
    return _plainest(replace(stopped, clocks=tuple(clocks), tests=tuple(tests), rewards={}))


def _plainest(chain: Chain) -> Chain:
    return chain if lifetime_of(chain) or not chain.clocks or in_phases(chain).clocks else in_phases(chain)


def lasting(plant: Plant, system: System | None) -> Plant:
    """What fails for good when the system first does. With open counts there is no `system`, and no joint chain."""
    if plant.is_for_good():
        return plant
    assembly, stopped = plant.assembly, dict[int, Plant | Chain]()
    members = dict(plant.members)
    if system:
        first = system.life.first_failure
        copies = {name: Ratio.of(count) for name, count in first.leaves.items()}
        assembly = Assembly({name: Part(name, copies=count) for name, count in copies.items()}, first.untied.gate)
        members |= {name: first.knot(name) for name in first.untied.knots}
    elif any(gate.needed != assembly.size(gate) for gate in assembly.works.walk()):
        cause = "with repair under redundancy it needs the joint chain, which is built for one size"
        raise UnsupportedError(cause, "Set the counts, or use mean_up_time.")
    for name in assembly.parts:
        if id(member := members[name]) not in stopped:
            inner = system.inner(name) if system else None
            stopped[id(member)] = lasting(member, inner) if isinstance(member, Plant) else until_failure(member)
    return Plant(assembly, {name: stopped[id(members[name])] for name in assembly.parts})
