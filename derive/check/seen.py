"""A study as one claim sees it."""

from collections.abc import Iterable
from dataclasses import replace

from derive.formats import Contents
from derive.measure.instance import Instance
from derive.model.scope import Parameter


def seen_from(models: Iterable[str], study: Contents) -> Contents:
    """What any of these models uses as a count is one in them all, as the claim means nothing at other values."""
    own = {name: study.instances[name] for name in models if name in study.instances}
    counts = [p.name for s in own.values() for p in s.description.parameters.values() if p.kind == "count"]
    if all(map(study.scope.is_count, counts)):
        return study

    def marked(parameter: Parameter) -> Parameter:
        is_count = parameter.name in counts and parameter.kind != "distribution"
        return replace(parameter, kind="count") if is_count else parameter

    for model, instance in own.items():
        description = instance.description
        parameters = {name: marked(parameter) for name, parameter in description.parameters.items()}
        if parameters != description.parameters:
            own[model] = Instance(replace(description, parameters=parameters), instance.assignment, instance.place)
    return replace(
        study,
        instances={**study.instances, **own},
        parameters=tuple(map(marked, study.parameters)),
        scope=study.scope.counting(counts),
    )
