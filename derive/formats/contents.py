"""What any input file comes to: models, and claims about them."""

from collections.abc import Iterable, Mapping
from dataclasses import field
from typing import Any

from derive.errors import MissingError, quote, suggest
from derive.measure.instance import Instance
from derive.model.domain import Constraint
from derive.model.scope import Parameter, Scope
from derive.records import dataclass


@dataclass(frozen=True)
class Contents:
    """A study, as the engine uses it. `place` is how errors name it, and `source` cites the paper."""

    name: str
    place: str
    instances: Mapping[str, Instance]
    parameters: tuple[Parameter, ...]
    title: str = ""
    source: str = ""
    # The claims' tables, as they were written.
    claims: tuple[Mapping[str, Any], ...] = ()
    # Knows the parameters of all the models.
    scope: Scope = field(default_factory=Scope)
    # The study's assumptions; and for each model those again, with its own.
    shared: tuple[Constraint, ...] = ()
    assumptions: Mapping[str, tuple[Constraint, ...]] = field(default_factory=dict)
    # The short name of the unit that time is measured in, or "" if the study does not say.
    time_unit: str = ""
    # The helpers that all its claims may use, as they were written.
    where: Mapping[str, Any] = field(default_factory=dict)
    # Models at the values that claims give them, kept for the next claim that gives the same.
    settings: dict[object, Mapping[str, Instance]] = field(default_factory=dict, init=False, repr=False, compare=False)

    def instance(self, name: str) -> Instance:
        if name not in self.instances:
            raise self.missing(name, self.instances)
        return self.instances[name]

    def missing(self, name: object, choices: Iterable[str]) -> MissingError:
        error = MissingError(f"there is no model {quote(name)}", suggest(str(name), choices))
        error.places.append(self.place)
        return error
