"""Each kind of part as an ordinary model, with what the system gives it put in."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from derive.algebra import ONE, Ratio
from derive.measure.assignment import Assignment
from derive.model.chain import Chain, Clock, start_of
from derive.model.description import Description
from derive.model.laws import Law
from derive.model.parts import Part, put_in_law, sized_model
from derive.model.scope import Parameter
from derive.solve import graph

_STATES, _DOWN = ("up", "down"), frozenset({1})


class Member(NamedTuple):
    description: Description
    # What must be positive for the part to be what it was written as, where that is not plain.
    conditions: tuple[Ratio, ...]


class _AtOnce(Assignment):
    """The values are in the system's parameters, so λ may stand for 2λ, and λ and μ for each other."""

    @cached_property
    def numbers(self) -> dict[str, Ratio]:
        return {name: value for name, value in self.given.items() if isinstance(value, Ratio)}

    @cached_property
    def laws(self) -> dict[str, Law]:
        return {}


def member_of(part: Part) -> Member:
    """The chain of one that is a system of parts is left for that system to outline."""
    if not part.model:
        chain = _two_states(part)
        return Member(described(Description(part.name, chain, {})), _open(chain.start.values()))
    model, assignment = sized_model(part), _AtOnce(part.values)
    for name, value in assignment.numbers.items():
        assignment.check_range(name, value, model)
    if model.assembly:
        # Its own conditions come from its parts.
        conditions = assignment.conditions(replace(model, rates=()))
        inner = replace(model, assembly=model.assembly.at(part.values))
        names = [name for own in model.parameters for name in sorted(part.values.get(own, Ratio.of(own)).parameters)]
        bare = Description(model.name, model.chain, {name: Parameter(name) for name in names}, title=model.title)
        return Member(replace(bare, assembly=inner.assembly), _open(c.value for c in conditions))
    chain = assignment.chain(replace(model, chain=replace(model.chain, rewards={})))
    pairs = zip(chain.clocks, model.chain.clocks, strict=True)
    chain = replace(chain, clocks=tuple(replace(new, law=put_in_law(old.law, part.values)) for new, old in pairs))
    conditions = assignment.conditions(model)
    description = Description(model.name, chain, {}, title=model.title, regeneration=model.regeneration)
    chances = [chance for clock in chain.clocks for to in clock.fires.values() for chance in to.values()]
    chances += [chance for test in chain.tests for to in test.outcomes.values() for chance in to.values()]
    return Member(described(description), _open([*(c.value for c in conditions), *chances]))


def _open(values: Iterable[Ratio]) -> tuple[Ratio, ...]:
    return tuple(value for value in values if value.parameters and value.plain_sign() != 1)


def described(description: Description) -> Description:
    unknown = {clock.law.name for clock in description.chain.clocks if not clock.law.family}
    names = sorted(description.chain.parameters)
    parameters = {name: Parameter(name, kind="distribution" if name in unknown else "") for name in names}
    return replace(description, parameters=parameters)


def _two_states(part: Part) -> Chain:
    if part.chance is not None:
        return Chain(_STATES, start_of({0: part.chance, 1: 1 - part.chance}), _DOWN, {})
    if part.lifetime:
        return Chain(_STATES, 0, _DOWN, {}, clocks=(Clock(part.name, part.lifetime, {0: {1: ONE}}),))
    rates = {(0, 1): part.failure, (1, 0): part.repair}
    return Chain(_STATES, 0, _DOWN, {edge: rate for edge, rate in rates.items() if rate})


def outline_of(chains: Iterable[Chain]) -> Chain:
    """No states, but every rate, law and interval. The chances stand in the start, where they count as no rates."""
    chains = list(chains)
    rates = dict.fromkeys(rate for chain in chains for rate in chain.rates.values())
    clocks = {clock.law: replace(clock, fires={}, restarts=frozenset()) for c in chains for clock in c.clocks}
    tests = {test.every: replace(test, moves={}) for chain in chains for test in chain.tests}
    rows = [chain.start for chain in chains]
    rows += [to for chain in chains for clock in chain.clocks for to in clock.fires.values()]
    rows += [to for chain in chains for test in chain.tests for to in test.moves.values()]
    chances = dict.fromkeys(chance for row in rows for chance in row.values() if not chance.is_number)
    return Chain(
        (),
        dict(enumerate(chances)),
        frozenset(),
        {(place, place): rate for place, rate in enumerate(rates)},
        clocks=tuple(clocks.values()),
        tests=tuple(tests.values()),
    )


def is_rhythmic(chain: Chain) -> bool:
    """Whether it may end among states where a fixed time always runs, and no random event starts one anew."""
    fixed = [clock for clock in chain.clocks if clock.law.family == "deterministic"]
    if not fixed:
        return False
    rows: dict[int, dict[int, Ratio]] = {state: {} for state in range(len(chain.states))}
    for source, target in chain.edges:
        rows[source][target] = ONE
    others = [clock for clock in chain.clocks if clock not in fixed]
    random = [*chain.rates, *((i, j) for clock in others for i, to in clock.fires.items() for j in to)]
    offbeat = {
        i for i, j in random if not any(i in c.fires and j in c.fires and (i, j) not in c.restarts for c in fixed)
    }
    reached = {state: rows[state] for state in graph.reach(rows, chain.start)}
    return any(
        offbeat.isdisjoint(states) and len({state in chain.down for state in states}) > 1
        for states in graph.closed_classes(reached)
    )
