"""A study file, read into its models and its claims."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from derive import files
from derive.algebra import Ratio
from derive.errors import DeriveError, quote, within
from derive.formats.contents import Contents
from derive.formats.study.family import read_family
from derive.formats.study.models import read_assumptions
from derive.formats.study.parameters import check_values, read_parameters
from derive.formats.study.parts import carried, in_order
from derive.formats.study.schema import FORMAT, StudyTable
from derive.formats.study.syntax import read_tables
from derive.formats.study.tables import validate
from derive.measure.counts import check_sizes
from derive.measure.instance import Instance
from derive.model.description import Description, check_rates
from derive.model.domain import Constraint, bearing_on
from derive.model.scope import Parameter, Scope
from derive.model.units import read_time_unit
from derive.notation.names import twin_letters


def read_study(path: Path, place: str) -> Contents:
    with within(place):
        data = read_tables(files.read_text(path))
    return make_study(path.stem, data, place)


def make_study(name: str, data: Mapping[str, Any], place: str = "", known: Iterable[Parameter] = ()) -> Contents:
    """`known` are the parameters of a larger study that this one is a part of."""
    with within(place):
        version = data.get("format")
        if isinstance(version, int) and version != FORMAT:
            raise DeriveError(f"this release reads format {FORMAT}, not {quote(version)}", "Install a newer release.")
        table = validate(StudyTable, data)
        if not table.models:
            raise DeriveError("there are no models", "Add a table such as [models.plant].")
        with within("time_unit"):
            time_unit = read_time_unit(table.time_unit)
        scope = read_parameters(
            table.parameters, twin_letters(_texts([list(table.parameters or ()), data["models"]])), time_unit
        )
        if known and not scope.closed:
            scope = Scope(known, apart=scope.apart, time_unit=time_unit)
        for model in table.models:
            if not model.isprintable() or not model.strip():
                raise DeriveError(f"{quote(model)} cannot name a model")
        tables = {model: table.models[model] for model in in_order(table.models)}
        descriptions: dict[str, Description] = {}
        for model, model_table in tables.items():
            with within(f"models.{model}"):
                descriptions[model] = read_family(model, model_table, scope, descriptions)
        parameters = _with_kinds(scope, descriptions.values())
        shared = read_assumptions(table.assume, scope.around(parameter.name for parameter in parameters))
        chances = [Constraint(1 - Ratio.of(p.name)) for p in parameters if p.kind == "probability"]
        models, assumptions = {}, {}
        own: dict[str, list[Constraint]] = {}
        sources: dict[str, dict[str, Any]] = {}
        for model, description in descriptions.items():
            with within(f"models.{model}"):
                own[model] = read_assumptions(tables[model].assume, scope.around(description.parameters))
                sources[model] = {model: data["models"][model]}
                if assembly := description.assembly:
                    own[model] += carried(assembly, own)
                    for part in assembly.parts.values():
                        sources[model] |= sources[part.model.name] if part.model else {}
                stated = [*shared, *own[model]]
                mentioned = {name for constraint in stated for name in constraint.value.parameters}
                outside = [c for c in chances if c.value.parameters <= mentioned - description.parameters.keys()]
                assumptions[model] = (*stated, *outside)
                description = replace(
                    description,
                    assumptions=bearing_on(description.parameters, assumptions[model]),
                    origin={**data, "models": sources[model], "claims": []},
                    declared=tuple(scope.parameters.values()),
                    time_unit=time_unit,
                )
                check_sizes(description)
                if not description.family:
                    check_rates(description)
            models[model] = Instance(description, place=f"{place}: models.{model}" if place else "")
        check_values(table.parameters, scope, models.values())
    claims = tuple(table.claims)
    return Contents(
        name,
        place,
        {model: models[model] for model in table.models},
        parameters,
        table.title,
        table.source,
        claims,
        scope,
        tuple(shared),
        assumptions,
        time_unit=time_unit,
        where=table.where,
    )


def _with_kinds(scope: Scope, descriptions: Iterable[Description]) -> tuple[Parameter, ...]:
    """The study's parameters. One that is a probability in every model that has it is one."""
    uses = [parameter for description in descriptions for parameter in description.parameters.values()]
    others = {p.name for p in uses if p.kind != "probability"}
    chances = {p.name: p for p in uses if p.name not in others}
    return tuple(chances.get(parameter.name, parameter) for parameter in scope.parameters.values())


def _texts(data: object) -> Iterator[str]:
    """Every key and text in some tables, but for those that are prose."""
    waiting = [data]
    while waiting:
        item = waiting.pop()
        if isinstance(item, str):
            yield item
        elif isinstance(item, Mapping):
            waiting += [part for key, value in item.items() if key not in ("title", "about") for part in (key, value)]
        elif isinstance(item, list | tuple):
            waiting += item
