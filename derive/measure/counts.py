"""A model's counts at some values: those that are still open, or else the member of the family that they choose."""

from dataclasses import replace
from functools import cached_property

from derive import forms
from derive.algebra import Ratio
from derive.errors import DeriveError, quote, suggest
from derive.measure.assignment import Assignment
from derive.measure.names import named_state
from derive.model.birth_death import BirthDeath
from derive.model.chain import Chain
from derive.model.description import Description
from derive.model.indexing import Indexing, Template
from derive.model.line import place_in, put, tree_of
from derive.model.scope import OpenCountError, Parameter, Scope
from derive.model.sizes import SizeError, Sizes, inequality_text, is_whole, on_counts
from derive.notation import text_name
from derive.notation.tree import Node


def sizes_of(description: Description) -> Sizes:
    """The values that a model's counts may take."""
    names = Assignment().counts(description)
    own = description.family.constraints if description.family else ()
    every = tuple(dict.fromkeys([*names, *(p.name for p in description.declared if p.kind == "count")]))
    return Sizes(every).narrowed([*own, *on_counts(description.assumptions, every)]).onto(names) if names else Sizes()


def check_sizes(description: Description) -> None:
    if (sizes := sizes_of(description)).names and sizes.is_empty:
        raise DeriveError(f"no counts meet all of {', '.join(map(inequality_text, sizes.constraints))}")


class Counts:
    """Refuses values that no member of the family has, but builds none until it is asked to."""

    def __init__(self, description: Description, assignment: Assignment) -> None:
        self.description, self.assignment, self.family = description, assignment, description.family
        self.names = assignment.counts(description)
        self.values = {name: assignment.numbers.get(name, Ratio.of(name)) for name in self.names}
        needed = {
            name for count in (self.family.counts if self.family else ()) for name in self.values[count].parameters
        }
        self.open = tuple(name for name in self.names if name in needed)
        self.sizes = self._sizes() if self.names else Sizes()
        for name, value in assignment.numbers.items() if self.family else ():
            assignment.check_range(name, value, description)

    def _sizes(self) -> Sizes:
        known = {p.name: p for p in (*self.description.declared, *self.description.parameters.values())}
        for name, value in self.values.items():
            if (
                name in known
                and known[name].kind != "count"
                and (known[name].kind or name in self.description.parameters)
            ):
                raise SizeError(f"the value of a count cannot use {text_name(name)}, which is not one")
            if not is_whole(value) or value.plain_sign() == -1:
                raise SizeError(f"{text_name(name)} is a count: a whole number from 0, not {forms.text(value)}")
        whole = sizes_of(self.description)
        free = Sizes(tuple(name for name in self.names if name not in self.assignment.given))
        sizes = free.narrowed([*self.values.values(), *(value.substitute(self.values) for value in whole.constraints)])
        if sizes.is_empty or any(value.plain_sign() == -1 for value in sizes.constraints):
            subject = self._given or "every size"
            raise SizeError(
                f"{subject} is outside the model's domain, which needs {whole.text() or 'no negative count'}"
            )
        return sizes

    @property
    def _given(self) -> str:
        given = {name: value for name, value in self.values.items() if name in self.assignment.given}
        return ", ".join(f"{text_name(name)} = {forms.text(value)}" for name, value in given.items())

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for name, value in self.values.items() if (number := value.integer()) is not None}

    @cached_property
    def sized(self) -> Description:
        if not self.family:
            return self.description
        if self.open:
            raise OpenCountError.of(self.open)
        own = self.family.at({name: self._numbers[name] for name in self.family.counts})
        return replace(
            self.description,
            chain=own.chain,
            cost=own.cost,
            regeneration=own.regeneration,
            rates=own.rates,
            family=None,
            assembly=own.assembly,
        )

    def require_member(self) -> None:
        """Raise `SizeError` if the counts are set to a size that the family does not have."""
        if self.family and not self.open:
            self.family.at({name: self._numbers[name] for name in self.family.counts})

    @cached_property
    def _general_line(self) -> BirthDeath | None:
        return self.family.line(sizes_of(self.description)) if self.family else None

    @cached_property
    def line(self) -> BirthDeath | None:
        return self._general_line.mapped(self._put) if self._general_line else None

    def _put(self, node: Node) -> Node:
        return put(node, {name: tree_of(value) for name, value in self.assignment.numbers.items()})

    def position(self, label: str) -> Node | None:
        if not self._general_line:
            return None
        scope = self._scope()
        scope.size = dict.fromkeys((p.name for p in scope.parameters.values()), 0)  # The label is only read.
        place = place_in(self._general_line, self._template(label, scope))
        return None if place is None else self._put(place)

    def _scope(self) -> Scope:
        declared = [parameter for parameter in self.description.declared if parameter.kind == "count"]
        scope = Scope([*declared, *(Parameter(name, kind="count") for name in self.names)], closed=True)
        scope.size = self._numbers
        return scope

    def _template(self, label: str, scope: Scope) -> Template:
        return (label,) if self.family and label in self.family.some_states else Indexing(scope).label(label)

    def _computed(self, label: str) -> str:
        scope = self._scope()
        return Indexing(scope).name(self._template(label, scope), {})

    def state(self, label: str) -> str | None:
        """A label with its counts put in, if they are set. None if it can only be a state's name as it stands."""
        if not self.family and not named_state(label, self.description.chain.states, self._scope()):
            return None
        is_word = not any(char.isdigit() for char in label) and not named_state(label, (), self._scope())
        if self.family and is_word and label not in self.family.some_states:
            cure = suggest(label, self.family.some_states)
            if len(label) == 1:
                cure += f' For any state, declare {label} under [parameters] with kind = "count".'
            raise DeriveError(f"there is no state {quote(label)}", cure)
        try:
            return self._computed(label)
        except OpenCountError:
            return label

    def index(self, label: str, chain: Chain) -> int:
        state = label if label in chain.states else self._computed(label)
        if self.names and state not in chain.states:
            raise SizeError(f"there is no state {quote(state)} at {self._given}", suggest(state, chain.states))
        return chain.index(state)
