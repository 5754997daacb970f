"""The measures of a family whose counts are open, or whose chain is too long to build, as `derive show` gives them."""

import re
from collections.abc import Sequence
from contextlib import suppress

from derive import effort
from derive.algebra import Ratio, Value, evaluate
from derive.counts.facts import Facts
from derive.counts.formulas import General, general_formula, general_rule, in_line, with_values
from derive.counts.numbers import is_long, number_of
from derive.counts.textbook import NoGeneralFormulaError, fresh
from derive.emit.overview import Overview, Request, at_declared_size
from derive.emit.stepwise import Stepwise
from derive.emit.writer import Measure, Proviso, Quantity, Writer
from derive.errors import DeriveError, UndefinedError
from derive.measure.instance import Instance
from derive.measure.names import has_each_state, spread
from derive.model.scope import Parameter
from derive.notation import tree
from derive.notation.indices import free_names
from derive.notation.tree import Node, Relation


def is_general(instance: Instance) -> bool:
    """Whether its formulas are those for all sizes."""
    return bool(instance.open_counts) or is_long(instance)


def loosened(instance: Instance) -> Instance:
    """At one large size the formula is shown in the counts; and beside a number, in the rates too."""
    if instance.open_counts:
        return instance
    rates = [name for name, parameter in instance.free.items() if parameter.kind != "count"]
    return instance.without(instance.measures.counts.names if rates else instance.assignment.numbers)


def value_at(instance: Instance, node: Node) -> Value:
    return number_of(instance, node) if is_long(instance) else instance.value(node)


def _as_on_the_page(node: Node) -> Node:
    return tree.replace(node, lambda part: _as_on_the_page(part.page) if isinstance(part, tree.Variant) else None)


def as_set(general: General, instance: Instance, node: Node, conditions: Sequence[Ratio] = ()) -> General:
    """At one large size, with all that is set put in. The rates go in first, since λ = μ has a form of its own."""
    counts = {name: value for name, value in instance.assignment.numbers.items() if name in general.facts.whole}
    with suppress(NoGeneralFormulaError):
        general = general_formula(instance.without(counts), node, conditions)
    return general.at(instance.assignment.numbers)


def _number(general: General, valued: Instance, node: Node) -> Value:
    """A formula may do without a rate that has no value, though a pass along the states cannot."""
    if is_long(valued) and valued.free:
        with suppress(DeriveError):
            return value_at(valued, node)
        return rule_value(general, valued)
    return value_at(valued, node)


def _measure(instance: Instance, asked: str, small: Sequence[str], sensitivity: bool) -> Measure:
    valued, loose, text, state, conditions = instance.with_defaults(), loosened(instance), asked, "", list[Ratio]()
    if has_each_state(text):
        loose, text, state, conditions = _for_any_state(in_line(loose), text)
    node = loose.read(text)
    general = general_formula(loose, node, conditions)
    measure = Measure(_quantity(general), state=state)
    sized = _for_any_state(in_line(instance), asked)[0] if state else instance
    measure.for_any_state = (sized, text) if state else None
    if not instance.open_counts:
        measure.quantity.as_set = _quantity(as_set(general, sized, node, conditions))
    if state and not valued.open_counts:
        measure.remark = f"For a number, name one state in place of the * in {asked}."
    if not state and _has_values(general, valued):
        with suppress(UndefinedError):
            measure.quantity.value = Quantity.number(_number(general, valued, node))
    if small:
        leading, error = general_rule(loose, node, small, conditions)
        measure.leading = _at_values(leading, instance)
        measure.error = _at_values(error, instance) if error else None
    if sensitivity:
        measure.slopes = Writer(instance).slopes(node, at_a_point=measure.quantity.value is not None)
    return measure


def _for_any_state(instance: Instance, text: str) -> tuple[Instance, str, str, list[Ratio]]:
    """With a new count j for the number of the state: the model, the measure, the state's name, and the bounds on j."""
    if (line := instance.birth_death) is None:
        general_formula(instance, tree.Indexed("probability", "*"))
    assert line is not None
    index = fresh("j", [*instance.free, *instance.assignment.given, *(p.name for p in instance.description.declared)])
    instance, label = (
        instance.with_counts([Parameter(index, kind="count")]),
        f"{line.naming.before}{{{index}}}{line.naming.after}",
    )
    conditions = []
    if "mttf[*]" in text.replace(" ", "") and (place := instance.position(label)):
        read = Facts.of(instance.sizes.names).read
        conditions = [row for row in [read(line.first_down) - read(place) - 1] if not row.atoms]
    return (
        instance,
        re.sub(r"(?<=\w)\[\s*\*\s*\]", lambda _: f"[{label}]", text),
        index if label == f"{{{index}}}" else label,
        conditions,
    )


def _has_values(general: General, valued: Instance) -> bool:
    numbers = valued.assignment.numbers
    names = free_names(general.written.formula)
    return not valued.open_counts and all(name in numbers and not numbers[name].parameters for name in names)


def _quantity(general: General) -> Quantity:
    written = general.written
    unequal = [Relation(sides, ("!=",)) for sides in written.unequal]
    return Quantity(written.formula, None, Proviso(general.conditions, unequal, written.otherwise))


def rule_value(general: General, instance: Instance) -> Value:
    """A part of a rule of thumb, at a size."""
    numbers = instance.assignment.numbers
    if any(row.substitute(numbers).plain_sign() == -1 for row in general.facts.rows):
        raise UndefinedError("the rule of thumb has another form at this size")
    node = with_values(_as_on_the_page(general.written.otherwise or general.written.formula), instance)
    return evaluate(node, instance.measures.resolve)


def _at_values(general: General, instance: Instance) -> Quantity:
    quantity = _quantity(general)
    if not instance.open_counts:
        quantity.as_set = _quantity(general.at(instance.assignment.numbers))
    valued = instance.with_defaults()
    if _has_values(general, valued):
        with suppress(DeriveError):
            quantity.value = Quantity.number(rule_value(general, valued))
    return quantity


def add_measures(overview: Overview, asked: Sequence[str], request: Request) -> None:
    cure = ""
    for done, text in enumerate(asked):
        effort.report(f"deriving {text}", done, len(asked))
        try:
            overview.measures |= _measures(overview.instance, text, overview.small, request)
        except NoGeneralFormulaError as error:
            if request.measures:
                raise
            overview.notes.append(f"{error.cause}.")
            cure = error.cure
    if cure:
        overview.notes.append(cure)


def _measures(instance: Instance, text: str, small: Sequence[str], request: Request) -> dict[str, Measure]:
    """A measure without a formula for all sizes is given at the size that is set or declared, if there is one."""
    try:
        return {text: _measure(instance, text, small, request.sensitivity)}
    except NoGeneralFormulaError as error:
        sized = at_declared_size(instance)
        if sized.open_counts:
            raise
        remark = f"{error.cause}. This is for the counts above." if instance.open_counts else ""
    writer, asked = Stepwise(sized, request.expand), spread([text], sized.chain)
    if request.is_brief and not (small or request.sensitivity):
        writer.try_briefly(asked)
    found = {each: writer.measure(each, [*small], request.sensitivity) for each in asked}
    next(iter(found.values())).remark = remark
    return found
