"""The independent modules of a structure, and the order in which each asks about its inputs."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from heapq import heapify, heappop, heappush
from typing import NamedTuple, TypeAlias

from derive.algebra import Ratio
from derive.model.parts import Assembly, Gate

# A part by its name, or a module by its place.
Input: TypeAlias = str | int
_FEW_SHARED = 64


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
        return list(dict.fromkeys(leaves(self.rule)))

    @cached_property
    def orders(self) -> list[list[Input]]:
        """Orders of its inputs that are worth trying. If none is repeated, the written one is as good as any."""
        written = self.inputs
        if len(written) == len(list(leaves(self.rule))):
            return [written]
        orders = [written]
        for direction in (1, -1):
            placed: dict[Input, None] = {}
            _place(self.rule, placed, direction)
            if list(placed) not in orders:
                orders.append(list(placed))
        return [*orders, *(order for order in _by_shared(self.rule) if order not in orders)]


def leaves(each: Rule | Input) -> Iterator[Input]:
    if isinstance(each, Rule):
        for inner in each.inputs:
            yield from leaves(inner)
    else:
        yield each


def _place(rule: Rule, placed: dict[Input, None], direction: int) -> None:
    """Depth first. Next is the input that brings in least among those that share a part with what is placed.

    If none does it is the largest, or with a `direction` of −1 the smallest.
    """
    missing = [set(leaves(each)) for each in rule.inputs]
    sizes, users = list(map(len, missing)), defaultdict(list)
    for place, own in enumerate(missing):
        for leaf in own:
            users[leaf].append(place)
    waiting = [(1, -direction * size, place) for place, size in enumerate(sizes)]
    heapify(waiting)
    done, new = set[int](), [leaf for leaf in users if leaf in placed]
    while len(done) < len(missing):
        for leaf in new:
            for place in users[leaf]:
                missing[place].discard(leaf)
                heappush(waiting, (0, len(missing[place]), place))
        place, new = heappop(waiting)[2], []
        if place not in done:
            done.add(place)
            each, new = rule.inputs[place], list(missing[place])
            if isinstance(each, Rule):
                _place(each, placed, direction)
            else:
                placed[each] = None


def _by_shared(rule: Rule) -> Iterator[list[Input]]:
    """If few inputs are shared: each of those, and then the gates that it is the last to be shared by.

    The one that meets the fewest others comes last, so that the fewest need be remembered.
    """
    gates = [list(dict.fromkeys(leaves(each))) for each in rule.inputs]
    uses = Counter(leaf for gate in gates for leaf in gate)
    meets = {leaf: set[Input]() for leaf, count in uses.items() if count > 1}
    if not 0 < len(meets) <= _FEW_SHARED:
        return
    for gate in gates:
        shared = [leaf for leaf in gate if leaf in meets]
        # A gate with nothing of its own costs next to nothing, whatever it ties together.
        for leaf in shared if len(shared) < len(gate) else ():
            meets[leaf].update(shared)
    places: dict[Input, tuple[int, int]] = {}
    while meets:
        last = min(meets, key=lambda leaf: len(meets[leaf]))
        others = meets.pop(last) - {last}
        places[last] = len(meets), -1
        for other in others:
            meets[other] = (meets[other] | others) - {last}
    for place, gate in enumerate(gates):
        after = max((places[leaf][0] for leaf in gate if leaf in places), default=_FEW_SHARED)
        places |= {leaf: (after, place) for leaf in gate if leaf not in places}
    yield sorted(places, key=places.__getitem__)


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
