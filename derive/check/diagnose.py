"""What kind of mistake a wrong formula is."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

from derive import effort
from derive.algebra import ZERO, Ratio, Value
from derive.analysis.asymptotics import leading_term
from derive.check.context import Context
from derive.check.finding import at_point, short_text
from derive.check.kinds.claim import MeasureClaim
from derive.errors import DeriveError
from derive.measure import vocabulary
from derive.measure.instance import Instance
from derive.model.scope import Parameter
from derive.notation import name_key, render, text_name, tree
from derive.notation.meaning import TIME
from derive.notation.tree import Node
from derive.prove.signs import counterexample

_CHANCES = ("availability", "reliability", "probability")
# Looking for the model that a formula belongs to is not worth a long derivation.
_BUDGET = 3000


def diagnose(
    context: Context, claim: MeasureClaim, node: Node, printed: Value, derived: Value
) -> tuple[list[str], bool]:
    """Notes on the formula, and whether they show that it is the wrong formula altogether."""
    if not isinstance(printed, Ratio):
        return [], False
    elsewhere = [*_repeats(context, claim, printed), *_right_elsewhere(context, claim, printed)]
    notes = [*elsewhere, *_dimensions(context.instance, node, derived), *_out_of_range(context, claim, printed)]
    notes += [*_at_the_start(context, printed, derived), *_leading_term(context, printed, derived)]
    return notes, bool(elsewhere)


def _repeats(context: Context, claim: MeasureClaim, printed: Ratio) -> Iterator[str]:
    reader = context.reader()
    for table in context.study.claims:
        if str(table.get("id")) == claim.id:
            return
        model, measure = table.get("model"), table.get("measure")
        is_alike = {"id", "equals"} <= table.keys() and table.get("where", {}) == claim.where
        if is_alike and (model, measure) != (claim.model, claim.measure):
            with suppress(DeriveError):
                if not printed.is_number and reader.value(reader.parse(table["equals"])) == printed:
                    yield f"It repeats {table['id']}, which is about the {measure} of {model or context.instance.name}."


def _right_elsewhere(context: Context, claim: MeasureClaim, printed: Ratio) -> Iterator[str]:
    for name, instance in context.study.instances.items():
        if printed.is_number or instance.description.family or instance.size > 100:
            continue
        # The time to failure of a system of parts may take its joint chain.
        usual = [each for each in vocabulary.LONG_RUN if not (instance.description.assembly and "mttf" in each)]
        for measure in dict.fromkeys([claim.measure, *usual, *instance.measures.own.values()]):
            with suppress(DeriveError), effort.budget(min(_BUDGET, effort.current_budget())):
                if instance.set(claim.at, lenient=True).value(measure) == printed:
                    yield f"It is the right formula for the {measure} of {name}."


def _at_the_start(context: Context, printed: Ratio, derived: Value) -> Iterator[str]:
    if not isinstance(derived, Ratio) or TIME not in derived.parameters - context.instance.free.keys():
        return
    with suppress(DeriveError):
        given, true = (side.substitute({TIME: ZERO}) for side in (printed, derived))
        if given.is_number and true.is_number and given != true:
            yield f"At t = 0 it is {short_text(given)}, and should be {short_text(true)}."


def _leading_term(context: Context, printed: Ratio, derived: Value) -> Iterator[str]:
    """A rule of thumb is often printed with an equals sign. Here it is one term in a parameter, or in a few rates."""
    if not isinstance(derived, Ratio) or printed.atoms or derived.atoms or sum(derived.terms) > _BUDGET:
        return
    names = context.instance.in_order(derived.parameters)
    failures = [name for name in names if name.startswith("lambda")]
    for small in ([failures] if failures else []) + [[name] for name in names]:
        with suppress(DeriveError):
            if printed and not printed.is_number and leading_term(derived, small)[1] == printed:
                listed = ", ".join(f'"{name.rstrip("_")}"' for name in small)
                yield (
                    f"It is the leading term for small {', '.join(map(text_name, small))}; "
                    f"`approximates` with small = [{listed}] would accept it."
                )
                return


def _out_of_range(context: Context, claim: MeasureClaim, printed: Ratio) -> Iterator[str]:
    measure = tree.ungroup(context.instance.read(claim.measure))
    if not isinstance(measure, tree.Name | tree.Indexed) or context.unknown_laws:
        return
    bounded = measure.name.endswith(_CHANCES) and name_key(measure.name) not in context.instance.measures.own
    if bounded:
        tests = [(1 - printed, "outside [0, 1]"), (printed, "outside [0, 1]")]
    elif measure.name in vocabulary.LONG_RUN:
        tests = [(printed, "negative")]
    else:
        return
    for margin, words in tests:
        if margin.plain_sign() == 1:
            continue
        point = counterexample(margin, False, context.domain(printed).points(30 if printed.atoms else 500))
        if point is not None:
            place = at_point(point)
            sentence = f"{place}it gives {short_text(printed.substitute(point))}, which is {words}."
            yield sentence[0].upper() + sentence[1:]
            return


class _Mismatch(Exception):
    pass


def _dimensions(instance: Instance, node: Node, derived: Value) -> Iterator[str]:
    units = _units(instance)
    if units is None or not isinstance(derived, Ratio):
        return
    try:
        found = _dimension(node, units)
    except _Mismatch as mismatch:
        yield f"Its dimensions disagree: {mismatch}."
        return
    expected = _degree(derived, units)
    if found is not None and expected is not None and found != expected:
        yield f"Its dimensions disagree: it is {_unit(found)}, and should be {_unit(expected)}."


def _unit(power: int) -> str:
    if not power:
        return "a pure number"
    unit = "a rate" if power > 0 else "a time"
    return unit if abs(power) == 1 else f"{unit} to the power {abs(power)}"


def _degree(value: Ratio, units: Mapping[str, int]) -> int | None:
    """The power of a rate that a value is, if it has one."""
    degrees = []
    for part in (value.numerator, value.denominator):
        if part.atoms or not part.parameters <= units.keys():
            return None
        degrees.append(
            {sum(units[str(name)] * power for name, power in powers.items()) for _, powers in part.monomials()}
        )
    return degrees[0].pop() - degrees[1].pop() if len(degrees[0]) == len(degrees[1]) == 1 else None


def _units(instance: Instance) -> dict[str, int] | None:
    """The power of a rate that each parameter is, as declared or as the transitions show; None if they disagree."""
    declared: Mapping[str, Parameter] = instance.free
    powers = {"rate": 1, "time": -1, "probability": 0, "number": 0}
    units = {"t": -1, "s": 1} | {name: powers[p.kind] for name, p in declared.items() if p.kind in powers}
    rates = sorted(set(instance.outline.rates.values()), key=lambda rate: (len(rate.parameters), repr(rate)))
    for rate in rates * 2:
        unknown = sorted(rate.parameters - units.keys())
        guesses = [{**units, **dict.fromkeys(unknown, power)} for power in (1, -1, 0)]
        guesses += [{**units, **dict.fromkeys(unknown, 0), name: 1} for name in unknown]
        fitting = {tuple(sorted(guess.items())) for guess in guesses if _degree(rate, guess) == 1}
        if len(fitting) == 1:
            units = dict(fitting.pop())
    return units if all(_degree(rate, units) == 1 for rate in rates) else None


def _dimension(node: Node, units: Mapping[str, int]) -> int | None:
    """None where it is not known."""
    if isinstance(node, tree.Number):
        return 0
    if isinstance(node, tree.Name):
        return next((power for name, power in units.items() if name_key(name) == name_key(node.name)), None)
    parts = [_dimension(child, units) for child in tree.children(node)]
    known = [(child, part) for child, part in zip(tree.children(node), parts, strict=True) if part is not None]
    if isinstance(node, tree.Sum):
        for term, part in known:
            if part != known[0][1]:
                raise _Mismatch(
                    f"{render(known[0][0])} is {_unit(known[0][1])}, but {render(term)} beside it is {_unit(part)}"
                )
        return known[0][1] if known else None
    if len(known) < len(parts):
        return None
    match node:
        case tree.Product() | tree.Group():
            return sum(part for _, part in known)
        case tree.Quotient():
            return known[0][1] - known[1][1]
        case tree.Power(_, tree.Number(value)) if value.denominator == 1:
            return known[0][1] * int(value)
    return None
