"""A system of independent parts as plain data: the parts, and the gates that say when it works."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import field, replace
from typing import TYPE_CHECKING, Literal

from derive import limits
from derive.algebra import ZERO, Ratio
from derive.algebra.constants import settled
from derive.errors import DeriveError, LimitError, within
from derive.model.laws import Law
from derive.model.scope import OpenCountError
from derive.model.sizes import SizeError, Sizes, size_text
from derive.records import dataclass

if TYPE_CHECKING:
    from derive.model.description import Description

Values = Mapping[str, Ratio | Law]


@dataclass(frozen=True)
class Part:
    """One of four kinds: a `model`, a unit with a `failure` rate, a `lifetime`, or a fixed `chance` of working."""

    name: str
    model: Description | None = None
    # What stands for some of the model's parameters, all at once. The others are the system's own.
    values: Values = field(default_factory=dict)
    failure: Ratio | None = None
    # Zero for a unit that is never repaired.
    repair: Ratio = ZERO
    lifetime: Law | None = None
    chance: Ratio | None = None
    # None for a single part, which may stand outside `at_least`.
    copies: Ratio | None = None
    # Of one copy, in place of its model's.
    cost: Ratio | None = None

    @property
    def count(self) -> int:
        """How many of it there are, once the counts are set."""
        return 1 if self.copies is None else _whole(self.copies)

    @property
    def numbers(self) -> dict[str, Ratio]:
        return {name: value for name, value in self.values.items() if isinstance(value, Ratio)}

    def at(self, values: Values) -> Part:
        """With these values put in, all at once."""
        if self.model:
            own = {name: put(value, values) for name, value in self.values.items()}
            passed = {name: values[name] for name in self.model.parameters if name in values}
            changes: dict[str, object] = {"values": passed | own}
        else:
            changes = {}
        for key in ("failure", "repair", "lifetime", "chance", "copies", "cost"):
            if (value := getattr(self, key)) is not None:
                changes[key] = put(value, values)
        return replace(self, **changes)  # type: ignore[arg-type]

    def check(self) -> None:
        """Refuse what no values of the free parameters could mend."""
        for key, rate in (("failure", self.failure), ("repair", self.repair)):
            if rate is not None and rate.plain_sign() == -1:
                raise DeriveError(f"its {key} rate is negative")
        if self.chance is not None and -1 in (self.chance.plain_sign(), (1 - self.chance).plain_sign()):
            raise DeriveError("its probability is not between 0 and 1")
        if self.copies is not None and self.copies.is_number:
            if self.count < 0:
                raise DeriveError("it has fewer than no copies")
            if self.count > limits.COPIES:
                raise LimitError(f"it has more copies than the limit of {limits.COPIES:,}")


@dataclass(frozen=True)
class Gate:
    """Works when at least `needed` of its inputs do. An input is a gate, or a part's name for all of its copies.

    `word` is how it was written. In a fault tree that is about failures, so there "or" needs all of its inputs.
    """

    needed: Ratio
    inputs: tuple[Gate | str, ...]
    word: Literal["and", "or", "at_least"] = "at_least"

    @property
    def least(self) -> int:
        """`needed`, once the counts are set."""
        return _whole(self.needed)

    def walk(self) -> Iterator[Gate]:
        """Every gate, each after its inputs."""
        for each in self.inputs:
            if isinstance(each, Gate):
                yield from each.walk()
        yield self

    def at(self, values: Values) -> Gate:
        inputs = tuple(each if isinstance(each, str) else each.at(values) for each in self.inputs)
        return Gate(_put_in_number(self.needed, values), inputs, self.word)


@dataclass(frozen=True)
class Assembly:
    parts: Mapping[str, Part]
    works: Gate
    # Whether it was written as `fails`. The gates say what works in either case.
    is_fault_tree: bool = False

    def size(self, gate: Gate) -> Ratio:
        """How many inputs a gate has, with every copy counted."""
        counts = [self.parts[each].copies for each in gate.inputs if isinstance(each, str)]
        copies = [count for count in counts if count is not None]
        return sum(copies, Ratio.of(len(gate.inputs) - len(copies)))

    def at(self, values: Values) -> Assembly:
        """With these values put in, all at once."""
        if not values:
            return self
        parts = {}
        for name, part in self.parts.items():
            with within(f"parts.{name}"):
                parts[name] = part.at(values)
                parts[name].check()
        return Assembly(parts, self.works.at(values), self.is_fault_tree)


def sized_model(part: Part) -> Description:
    """Its model; or of a family, the member that its counts choose."""
    assert part.model
    if not (family := part.model.family):
        return part.model
    size = {name: _whole(part.numbers.get(name, Ratio.of(name))) for name in family.counts}
    sizes = Sizes(family.counts, family.constraints)
    if not sizes.contains(size):
        raise SizeError(
            f"{size_text(size)} is outside its model's domain, which needs {sizes.text() or 'no negative count'}"
        )
    return family.at(size)


def put(value: Ratio | Law, values: Values) -> Ratio | Law:
    if isinstance(value, Ratio):
        return _put_in_number(value, values)
    return put_in_law(value, values)


def put_in_law(law: Law, values: Values) -> Law:
    if law.family:
        return law.substitute(_numbers(law, values))
    given = values.get(law.name, law)
    assert isinstance(given, Law)
    return given


def _put_in_number(value: Ratio, values: Values) -> Ratio:
    numbers = _numbers(value, values)
    return settled(value.substitute(numbers)) if numbers else value


def _numbers(value: Ratio | Law, values: Values) -> dict[str, Ratio]:
    given = {name: values.get(name) for name in value.parameters}
    return {name: number for name, number in given.items() if isinstance(number, Ratio)}


def _whole(count: Ratio) -> int:
    if count.parameters:
        raise OpenCountError.of(sorted(count.parameters))
    if (number := count.integer()) is None:
        raise DeriveError("a count is not a whole number")
    return number
