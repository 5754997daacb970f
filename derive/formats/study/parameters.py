"""The table `[parameters]`: names, kinds and declared values."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from derive.algebra import Ratio
from derive.errors import DeriveError, quote, within
from derive.formats.study.schema import ParameterTable
from derive.measure.instance import Instance
from derive.model import dimensions
from derive.model.laws import Law, names_a_family, read_law
from derive.model.scope import Parameter, Scope, as_text
from derive.model.sizes import is_whole
from derive.notation import name_key, parse_name


def read_parameters(tables: Mapping[str, ParameterTable] | None, apart: Collection[str], time_unit: str) -> Scope:
    parameters: dict[str, Parameter] = {}
    for written, table in (tables or {}).items():
        with within(f"parameters.{written}" if written.isprintable() else "parameters"):
            name = parse_name(written, apart)
            if name_key(name) in parameters:
                raise DeriveError(f"this is the parameter {quote(parameters[name_key(name)].name)} again")
            parameters[name_key(name)] = Parameter(name, table.about, table.kind or "")
    scope = Scope(parameters.values(), closed=tables is not None, apart=apart, time_unit=time_unit)
    for parameter, table in zip(parameters.values(), (tables or {}).values(), strict=True):
        if table.value is not None:
            with _at_value(parameter):
                scope.parameters[name_key(parameter.name)] = replace(
                    parameter, value=_declared_value(table, scope.fresh())
                )
    return scope


def _at_value(parameter: Parameter) -> within:
    return within(f"parameters.{parameter.name.rstrip('_')}.value")


def _declared_value(table: ParameterTable, scope: Scope) -> Ratio | Law:
    family = names_a_family(as_text(table.value))
    if family and not scope.find(family):
        return read_law(as_text(table.value), scope, scope.of_tree)
    value = scope.setting(table.value, dimensions.OF_KIND.get(table.kind or ""))
    is_too_low = value.plain_sign() == -1 and table.kind not in (None, "", "number")
    if is_too_low or (table.kind == "probability" and (1 - value).plain_sign() == -1):
        raise DeriveError(f"a {table.kind or 'parameter'} cannot be {quote(table.value)}")
    return value


def check_values(tables: Mapping[str, ParameterTable] | None, scope: Scope, models: Iterable[Instance]) -> None:
    """Refuse a declared value that the use of its parameter in a model rules out."""
    for written, table in (tables or {}).items():
        parameter = scope.parameters[name_key(scope.name(written))]
        name, value = parameter.name, parameter.value
        if not isinstance(value, Ratio):
            continue
        users = [model for model in models if name in model.free]
        with _at_value(parameter):
            is_count = "count" in (parameter.kind, *(model.free[name].kind for model in users))
            if is_count and (not is_whole(value) or value.plain_sign() == -1):
                raise DeriveError(f"a count is a whole number from 0, not {quote(table.value)}")
            # A location may come in with a distribution that is set later.
            if value.plain_sign() == -1 and not all(model.is_location(name) for model in users):
                cure = "Only what stands in the mu of a lognormal distribution, and in no rate, can be."
                raise DeriveError(f"{name.rstrip('_')} cannot be negative", cure)
            for model in users if scope.time_unit else ():
                scope.fresh().setting(table.value, model.description.dimension(name))
