"""The independent modules of a structure, and the order in which each asks about its inputs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, TypeAlias

from derive.algebra import Ratio
from derive.model.parts import Assembly, Gate

# A part by its name, or a module by its place.
Input: TypeAlias = str | int


class Rule(NamedTuple):
    """A gate inside one module."""

    least: int
    inputs: tuple[Rule | Input, ...]


@dataclass(frozen=True)
class Module:
    """`gate` is the piece of the structure that it stands for, and `rule` the same over its own inputs."""

    gate: Gate
    rule: Rule

    @property
    def inputs(self) -> list[Input]:
        """As they are written, which keeps together those that stand together."""
        return list(dict.fromkeys(_leaves(self.rule)))


def _leaves(rule: Rule) -> Iterator[Input]:
    for each in rule.inputs:
        yield from _leaves(each) if isinstance(each, Rule) else [each]


def modules_of(assembly: Assembly) -> list[Module]:
    """Each after those among its inputs."""
    modules: list[Module] = []
    repeats = Counter(assembly.works.walk())

    @cache
    def uses(gate: Gate) -> Counter[str]:
        found = Counter(each for each in gate.inputs if isinstance(each, str))
        for each in gate.inputs:
            if isinstance(each, Gate):
                found.update(uses(each))
        return found

    everywhere = uses(assembly.works)

    def is_alone(each: Gate | str, times: int) -> bool:
        """Whether its parts stand only in so many repeats of it."""
        inside = {each: 1} if isinstance(each, str) else uses(each)
        return all(everywhere[part] == count * times for part, count in inside.items())

    def module(gate: Gate, rule: Rule) -> int:
        modules.append(Module(gate, rule))
        return len(modules) - 1

    @cache
    def read(gate: Gate) -> Rule | Input:
        inputs = {each: each if isinstance(each, str) else read(each) for each in gate.inputs}
        rule = Rule(gate.least, tuple(inputs[each] for each in gate.inputs))
        own = [each for each in inputs if is_alone(each, repeats[gate])]
        if gate.word != "at_least" and 1 < len(own) < len(inputs):
            # What only this gate uses is one input of it.
            least = 1 if gate.least == 1 else len(own)
            group = module(Gate(Ratio.of(least), tuple(own), gate.word), Rule(least, tuple(map(inputs.pop, own))))
            rule = Rule(1 if least == 1 else len(inputs) + 1, (group, *inputs.values()))
        return module(gate, rule) if is_alone(gate, repeats[gate]) else rule

    read(assembly.works)
    return modules
