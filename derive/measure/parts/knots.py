"""Where the reliability of a structure is the structure of reliabilities, and where it is not.

A system has not failed by time t if it was up at every instant. "At every instant" passes into the inputs of a gate
that needs them all, of one whose inputs never come back up, and of one in which only a single input ever changes. Any
other gate is a knot: it needs the joint chain of its parts, and takes in whatever shares a part with it.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from enum import IntEnum

from derive.algebra import Ratio
from derive.measure.parts.diagram import Diagram
from derive.model.parts import Gate

Counts = Mapping[str, int]


class Course(IntEnum):
    """What a part can do."""

    STAYS = 0
    FAILS = 1
    RETURNS = 2


def names_in(each: Gate | str) -> list[str]:
    if isinstance(each, str):
        return [each]
    return list(dict.fromkeys(name for gate in each.walk() for name in gate.inputs if isinstance(name, str)))


def _size(inputs: Collection[Gate | str], copies: Counts) -> int:
    return sum(copies[each] if isinstance(each, str) else 1 for each in inputs)


def all_of(inputs: Collection[Gate | str], copies: Counts) -> Gate:
    """A name that is no key of `copies` is a single part."""
    size = sum(copies.get(each, 1) if isinstance(each, str) else 1 for each in inputs)
    return Gate(Ratio.of(size), tuple(inputs), "and" if size == len(inputs) else "at_least")


def works(gate: Gate, up: Counts) -> bool:
    """With so many copies of each part up."""
    return sum(up[each] if isinstance(each, str) else works(each, up) for each in gate.inputs) >= gate.least


def relevant(diagram: Diagram) -> set[str]:
    """The parts that can decide whether the system works."""
    found, waiting = set(), [len(diagram.nodes) - 1]
    while waiting:
        for asked in {asked for asked, _ in diagram.nodes[waiting.pop()].inner}:
            if isinstance(asked, str):
                found.add(asked)
            else:
                waiting.append(asked)
    return found


def vital(gate: Gate, copies: Counts) -> list[str]:
    """The parts in series, however the structure is written: the loss of one copy is enough."""
    lost = Counter(name for each in gate.inputs for name in ([each] if isinstance(each, str) else vital(each, copies)))
    spare = _size(gate.inputs, copies) - gate.least
    return [name for name, count in lost.items() if count > spare and copies[name]]


def given(gate: Gate, up: Collection[str], copies: Counts) -> Gate | None:
    """The gate with these parts up for good. None is a gate that always works."""
    needed, inputs = gate.least, list[Gate | str]()
    for each in gate.inputs:
        if isinstance(each, str):
            needed -= copies[each] * (each in up)
            inputs += [] if each in up else [each]
        elif rest := given(each, up, copies):
            inputs.append(rest)
        else:
            needed -= 1
    return Gate(Ratio.of(needed), tuple(inputs), gate.word) if needed > 0 else None


class Untied:
    """`gate` is the structure with a name for each knot, and `knots` has the gate that each name stands for."""

    def __init__(self, gate: Gate, copies: Counts, courses: Mapping[str, Course]) -> None:
        self._copies, self._courses = copies, courses
        self.knots: dict[str, Gate] = {}
        self.gate = all_of([self._untied(gate)], copies)

    def _course(self, each: Gate | str) -> Course:
        return max(self._courses[name] for name in names_in(each))

    def _passes(self, gate: Gate) -> bool:
        """Whether "at every instant" passes into its inputs."""
        changing = [each for each in gate.inputs if self._course(each) > Course.STAYS]
        return gate.least == _size(gate.inputs, self._copies) or _size(changing, self._copies) == 1

    def _is_free(self, each: Gate | str) -> bool:
        if isinstance(each, str) or self._course(each) < Course.RETURNS:
            return True
        return self._passes(each) and all(map(self._is_free, each.inputs))

    def _untied(self, each: Gate | str) -> Gate | str:
        if isinstance(each, str) or self._is_free(each):
            return each
        if not self._passes(each):
            return self._knot(each)
        needs_all = each.least == _size(each.inputs, self._copies)
        inputs: list[Gate | str] = []
        for group in _sharing(list(self._conjuncts(each)) if needs_all else each.inputs):
            if len(group) == 1 or all(map(self._is_free, group)):
                inputs += map(self._untied, group)
            elif needs_all:
                inputs.append(self._knot(all_of(group, self._copies)))
            else:
                return self._knot(each)
        return all_of(inputs, self._copies) if needs_all else Gate(each.needed, tuple(inputs), each.word)

    def _conjuncts(self, gate: Gate) -> Iterator[Gate | str]:
        for each in gate.inputs:
            if isinstance(each, Gate) and each.least == _size(each.inputs, self._copies):
                yield from self._conjuncts(each)
            else:
                yield each

    def _knot(self, gate: Gate) -> str:
        name = f"#{len(self.knots)}"
        self.knots[name] = gate
        return name


def _sharing(inputs: Collection[Gate | str]) -> list[list[Gate | str]]:
    """In groups that have no part in common."""
    groups: dict[int, list[Gate | str]] = {}
    homes: dict[str, int] = {}
    for place, each in enumerate(inputs):
        met = sorted({homes[name] for name in names_in(each) if name in homes})
        groups[place] = [*(other for home in met for other in groups.pop(home)), each]
        homes |= {name: place for other in groups[place] for name in names_in(other)}
    return list(groups.values())
