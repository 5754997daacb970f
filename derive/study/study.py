"""A study: the models of one file, and the claims made about them."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from derive import files
from derive.errors import DeriveError, MissingError, quote, suggest, within
from derive.model.description import Description, check_rates
from derive.model.domain import Constraint
from derive.model.scope import Parameter
from derive.study.models import read_assumptions, read_model, read_parameters
from derive.study.schema import FORMAT, StudyTable
from derive.study.syntax import read_tables
from derive.study.tables import validate
from derive.system.model import Model, solution_of
from derive.system.solution import Solution


class Study(Mapping[str, Model]):
    """Maps each model's name to the model."""

    def __init__(self, name: str, title: str, models: Mapping[str, Model], contents: "Contents") -> None:
        self.name, self.title = name, title
        self._models, self._contents = models, contents

    def __getitem__(self, name: str) -> Model:
        if name not in self._models:
            error = MissingError(f"there is no model {quote(name)}", suggest(str(name), self._models))
            error.places.append(self._contents.place)
            raise error
        return self._models[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._models)

    def __len__(self) -> int:
        return len(self._models)

    def __repr__(self) -> str:
        return f"<Study {self.name}: {', '.join(self)}>"


class Contents:
    """The rest of a study, for the engine. `place` is how errors name it, and `source` cites the paper."""

    def __init__(
        self,
        place: str,
        source: str = "",
        parameters: tuple[Parameter, ...] = (),
        claims: tuple[Mapping[str, Any], ...] = (),
    ) -> None:
        self.place, self.source, self.parameters, self.claims = place, source, parameters, claims


def contents_of(study: Study) -> Contents:
    return study._contents


def solutions_of(study: Study) -> dict[str, Solution]:
    return {name: solution_of(model) for name, model in study.items()}


def read_study(path: Path, place: str) -> Study:
    with within(place):
        data = read_tables(files.read_text(path))
    return make_study(path.stem, data, place)


def make_study(name: str, data: Mapping[str, Any], place: str = "") -> Study:
    with within(place):
        if isinstance(version := data.get("format"), int) and version != FORMAT:
            raise DeriveError(f"this release reads format {FORMAT}, not {quote(version)}", "Install a newer release.")
        table = validate(StudyTable, data)
        if not table.models:
            raise DeriveError("there are no models", "Add a table such as [models.plant].")
        scope = read_parameters(table.parameters)
        descriptions = {}
        for model, model_table in table.models.items():
            if not model.isprintable() or not model.strip():
                raise DeriveError(f"{quote(model)} cannot name a model")
            with within(f"models.{model}"):
                descriptions[model] = read_model(model, model_table, scope.fresh())
        shared = read_assumptions(table.assume, scope)
        models = {}
        for model, description in descriptions.items():
            with within(f"models.{model}"):
                own = read_assumptions(table.models[model].assume, scope)
                origin = {**data, "models": {model: data["models"][model]}, "claims": []}
                description = replace(
                    description,
                    assumptions=_bearing_on(description, [*shared, *own]),
                    origin=origin,
                    declared=tuple(scope.parameters.values()),
                )
                check_rates(description)
            models[model] = Model(Solution(description, place=f"{place}: models.{model}" if place else ""))
    return Study(
        name, table.title, models, Contents(place, table.source, tuple(scope.parameters.values()), tuple(table.claims))
    )


def _bearing_on(description: Description, constraints: list[Constraint]) -> tuple[Constraint, ...]:
    """The assumptions that involve the model's parameters, directly or through other assumptions."""
    names, found = set(description.parameters), list[Constraint]()
    while more := [c for c in constraints if c not in found and (c.value.is_number or names & c.value.parameters)]:
        found += more
        names.update(*(constraint.value.parameters for constraint in more))
    # Whatever the model's own parameters are, an outside one that only one assumption bounds can be chosen to meet it.
    outside = Counter(name for c in found for name in c.value.parameters - description.parameters.keys())
    return tuple(c for c in found if not any(count == 1 and _only_bounds(c, name) for name, count in outside.items()))


def _only_bounds(constraint: Constraint, name: str) -> bool:
    value = constraint.value
    if value.degree(name) != 1 or not value.den.is_constant():
        return False
    return 1 in (part.plain_sign() for part in value.coefficients(name))
