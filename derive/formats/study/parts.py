"""The tables under `parts`, checked and turned into an assembly and its cost."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter

from derive import limits
from derive.algebra import ZERO, Ratio
from derive.errors import DeriveError, LimitError, quote, suggest, within
from derive.formats.study.schema import ModelTable, PartTable
from derive.formats.study.standby import read_rate
from derive.formats.study.structure import check_name, read_structure, written_numbers
from derive.model.description import Description
from derive.model.domain import Constraint
from derive.model.family import SIZED_COST
from derive.model.laws import Law, names_a_family
from derive.model.parts import Assembly, Part, sized_model
from derive.model.scope import OpenCountError, Parameter, Scope, unknown_parameter
from derive.model.sizes import is_whole
from derive.notation import name_key
from derive.notation.tree import Name

Models = Mapping[str, Description]

_KINDS = ("model", "failure", "lifetime", "probability")
_COMPANIONS = {"set": "model", "repair": "failure"}
_KEYS = {"title", "parts", "works", "fails", "measures", "cost", "assume"}


def in_order(tables: Mapping[str, ModelTable]) -> list[str]:
    """The models as they are listed, except that each comes after its parts."""
    uses: dict[str, list[str]] = {model: [] for model in tables}
    for model, table in tables.items():
        for name, part in (table.parts or {}).items():
            if part.model is None:
                continue
            if part.model not in tables:
                with within(f"models.{model}"), within(f"parts.{name}"):
                    others = [other for other in tables if other != model]
                    raise DeriveError(f"there is no model {quote(part.model)}", suggest(part.model, others))
            uses[model].append(part.model)
    depths: dict[str, int] = {}
    try:
        for model in TopologicalSorter(uses).static_order():
            depths[model] = max((depths[other] + 1 for other in uses[model]), default=0)
    except CycleError as error:
        cycle = error.args[1][::-1]
        path = " → ".join(map(quote, cycle if len(cycle) < 12 else [*cycle[:8], "…", cycle[-1]]))
        with within(f"models.{cycle[0]}"):
            raise DeriveError(f"it is a part of itself, in the cycle {path}", "Take one of these parts out.") from None
    if max(depths.values()) > limits.NESTING:
        raise LimitError(f"models are parts of each other deeper than the limit of {limits.NESTING}")
    return sorted(tables, key=depths.__getitem__)


def written_counts(table: ModelTable, scope: Scope, models: Models) -> Iterator[object]:
    """Each formula that must be a count. What cannot be read is refused where it stands."""
    yield from written_numbers(table.works or table.fails or "", table.parts or {})
    for part in (table.parts or {}).values():
        if isinstance(part.copies, str):
            yield part.copies
        for key, value in part.set.items():
            with suppress(DeriveError):
                if scope.name(key) in _counts_of(part, models):
                    yield value


def inherited_counts(table: ModelTable, scope: Scope, models: Models) -> Iterator[str]:
    """The counts of the parts' models that `set` gives no value."""
    for part in (table.parts or {}).values():
        with suppress(DeriveError):
            given = set(map(scope.name, part.set))
            yield from (name for name in _counts_of(part, models) if name not in given)


def _counts_of(part: PartTable, models: Models) -> list[str]:
    parameters = models[part.model].parameters if part.model else {}
    return [name for name, parameter in parameters.items() if parameter.kind == "count"]


def read_assembly(table: ModelTable, scope: Scope, models: Models) -> Assembly:
    if not table.parts:
        raise DeriveError("there are no parts", 'Add some, such as parts.pump = { failure = "lambda", repair = "mu" }.')
    if stray := sorted(table.model_fields_set - _KEYS):
        cure = "Give that to a model of its own, and make the model a part."
        raise DeriveError(f"a system of parts cannot have `{stray[0]}`", cure)
    if (table.works is None) == (table.fails is None):
        raise DeriveError("give either `works` or `fails`: the formula that says when the system is up, or down")
    if len(table.parts) > limits.PARTS:
        raise LimitError(f"there are more parts than the limit of {limits.PARTS:,}")
    scope.most_parameters = limits.PARAMETERS + 4 * limits.PARTS
    parts = {}
    for name, part in table.parts.items():
        with within("parts"):
            check_name(name)
        with within(f"parts.{name}"):
            parts[name] = _read_part(name, part, scope, models)
            parts[name].check()
    is_fault_tree = table.works is None
    with within("fails" if is_fault_tree else "works"):
        text = table.works or table.fails or ""
        return Assembly(parts, read_structure(text, parts, is_fault_tree, lambda k: _count(k, scope)), is_fault_tree)


def _count(written: object, scope: Scope) -> Ratio:
    count = scope.value(written)
    if not is_whole(count) or not all(map(scope.is_count, count.parameters)):
        raise DeriveError(f"expected a whole number or a count, not {quote(written)}")
    return count


def _read_part(name: str, table: PartTable, scope: Scope, models: Models) -> Part:
    kinds = [key for key in _KINDS if getattr(table, key) is not None]
    for key, kind in _COMPANIONS.items():
        if key in table.model_fields_set and kind not in kinds:
            cure = "For other times to fail and to repair, make a model with `clocks`, and give it as `model`."
            raise DeriveError(f"`{key}` goes with `{kind}`", cure if table.lifetime and key == "repair" else "")
    if len(kinds) != 1:
        cause = (
            f"`{kinds[0]}` and `{kinds[1]}` each give the whole part" if kinds else "it is not said what the part is"
        )
        raise DeriveError(cause, "Give one of `model`, `failure`, `lifetime` and `probability`.")
    model = None if table.model is None else models[table.model]
    values = _read_values(table, model, scope) if model else {}
    failure = None if table.failure is None else read_rate(table.failure, "failure", scope)
    repair = ZERO if table.repair is None else read_rate(table.repair, "repair", scope)
    with within("lifetime"):
        lifetime = None if table.lifetime is None else scope.law(table.lifetime)
    with within("probability"):
        chance = None if table.probability is None else scope.probability(table.probability)
    with within("copies"):
        copies = None if table.copies is None else _count(table.copies, scope)
    with within("cost"):
        cost = None if table.cost is None else scope.value(table.cost)
    return Part(name, model, values, failure, repair, lifetime, chance, copies, cost)


def _read_values(table: PartTable, model: Description, scope: Scope) -> dict[str, Ratio | Law]:
    """The parameters that only the model's rewards and measures use do not become the system's."""
    known, written = {name_key(name): name for name in model.parameters}, dict[str, object]()
    with within("set"):
        for key, value in table.set.items():
            if (name := known.get(name_key(scope.name(key)))) is None:
                raise unknown_parameter(scope.name(key), model.parameters)
            if name in written:
                raise DeriveError(f"{name.rstrip('_')} is given twice")
            written[name] = value
    uses = [*model.rates, *([model.cost] if model.cost is not None and table.cost is None else [])]
    needed = model.chain.parameters.union(*(value.parameters for value in uses))
    values = {}
    for name, parameter in model.parameters.items():
        is_needed = name in needed or bool(model.family)
        if name in written:
            with within(f"set.{name.rstrip('_')}"):
                own = scope if is_needed else scope.fresh()
                values[name] = _read_value(written[name], parameter, model, own)
        elif is_needed and parameter.kind == "distribution":
            scope.law(name)
        elif is_needed:
            scope.probabilities.update([name] if parameter.kind == "probability" else [])
            if (count := scope.resolve(Name(name))).is_number:
                values[name] = count
    return values


def _read_value(written: object, parameter: Parameter, model: Description, scope: Scope) -> Ratio | Law:
    if parameter.kind == "distribution":
        return scope.law(written)
    if isinstance(written, str) and names_a_family(written) not in (None, "gamma"):
        raise DeriveError(f"it takes a number, not the distribution {quote(written)}")
    if parameter.kind == "count":
        return _count(written, scope)
    if parameter.kind == "probability":
        return scope.probability(written)
    return scope.value(written, model.dimension(parameter.name) if scope.time_unit else None)


def parts_cost(assembly: Assembly) -> Ratio | None:
    """Of every copy of the parts that have one."""
    costs = []
    for part in assembly.parts.values():
        cost = part.cost
        if cost is None and part.model:
            with within(f"parts.{part.name}"):
                cost = sized_model(part).cost if part.model.cost == SIZED_COST else part.model.cost
            cost = None if cost is None else cost.substitute(part.numbers)
        if cost is not None:
            costs.append(cost if part.copies is None else cost * part.copies)
    return sum(costs, ZERO) if costs else None


def count_conditions(assembly: Assembly) -> Iterator[Ratio]:
    """What must not be negative for the counts to give a system."""
    for part in assembly.parts.values():
        yield from [] if part.copies is None else [part.copies]
        if part.model and part.model.family:
            own = [*map(Ratio.of, part.model.family.counts), *part.model.family.constraints]
            yield from (value.substitute(part.numbers) for value in own)
    for gate in assembly.works.walk():
        yield from (gate.needed - 1, assembly.size(gate) - gate.needed)


def require_counts(assembly: Assembly) -> None:
    counts = [gate.needed for gate in assembly.works.walk()]
    for part in assembly.parts.values():
        counts += [] if part.copies is None else [part.copies]
        family = part.model and part.model.family
        counts += [part.numbers.get(name, Ratio.of(name)) for name in (family.counts if family else ())]
    if names := [name for count in counts for name in sorted(count.parameters)]:
        raise OpenCountError.of(names)


def carried(assembly: Assembly, assumed: Mapping[str, list[Constraint]]) -> list[Constraint]:
    """What the parts' models assume, in the system's parameters."""
    found = []
    for part in assembly.parts.values():
        with within(f"parts.{part.name}"):
            for constraint in assumed[part.model.name] if part.model else ():
                found.append(Constraint(constraint.value.substitute(part.numbers), constraint.strict))
    return [constraint for constraint in dict.fromkeys(found) if constraint.value.parameters]
