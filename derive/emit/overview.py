"""What `derive show` has to say about one model, before it is put into a format."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from derive import effort, forms
from derive.algebra import Infinite, Ratio, Value, evaluate, finite
from derive.algebra.enclosure import decimal_text, is_estimate
from derive.algebra.laplace import Inverse, NoFormulaError
from derive.analysis.asymptotics import rule_for
from derive.analysis.sensitivity import Sensitivity, sensitivities
from derive.analysis.target import Answer, solve_for
from derive.emit.digits import digits, fraction
from derive.emit.steps import Section, working
from derive.errors import DeriveError, UndefinedError
from derive.formats.prism.arithmetic import Enclosed
from derive.measure import vocabulary
from derive.measure.assignment import Assignment
from derive.measure.instance import Instance
from derive.measure.names import spread
from derive.model.laws import Law
from derive.notation import render, tree
from derive.notation.steps import inlined
from derive.notation.tree import Node, Number, Relation
from derive.solve.backends.trace import Step

# With every parameter set, the general formula is shown beside the number only where it comes cheap.
_SMALL_MODEL, _SHORT_FORMULA, _MOST_TERMS = 16, 300, 150
# Writing out one term takes as long as this many products of two terms, for each of its second to fourth variables.
_WORK_TO_WRITE = 560


@dataclass
class Request:
    measures: Sequence[str]
    matrix: bool
    steps: bool
    small: Sequence[str]
    sensitivity: bool
    target: str | None
    solve_for: str | None
    # No budget was named, so measures that were not asked for by name get only a moment.
    is_brief: bool = False


@dataclass
class Proviso:
    """Where a formula for all sizes is right. `otherwise` is the same formula without need of `unequal`."""

    conditions: Sequence[Relation]
    unequal: Sequence[Relation]
    otherwise: Node | None


@dataclass
class Quantity:
    """A formula, and its value if every parameter in it has one."""

    formula: Node
    value: Value | None
    proviso: Proviso | None = None
    # For programs, where the page has a formula for all sizes: the same with the values that are set.
    as_set: "Quantity | None" = None

    @staticmethod
    def number(value: Value) -> Value | None:
        """The value, if no parameter is left in it; as a fraction, if it is one."""
        if isinstance(value, Infinite):
            return value
        if value.parameters:
            return None
        explicit = value.explicit()
        return explicit if explicit.is_number else value

    def json(self, name: str = "result") -> dict[str, Any]:
        if self.as_set:
            return replace(self.as_set, value=self.value).json(name)
        whole = inlined(self.formula)
        data: dict[str, Any] = {"expression": forms.python(whole)} if whole else {}
        data["latex"] = forms.latex(self.formula)
        if isinstance(self.formula, tree.Steps):
            steps = [*((label.name, step) for label, step in self.formula.definitions), (name, self.formula.body)]
            data["steps"] = [
                {"name": label, "expression": forms.python(step), "latex": render(step, "latex")}
                for label, step in steps
            ]
        if self.value is not None:
            data["value"] = digits(self.value)
        if exact := fraction(self.value):
            data["exact"] = exact
        if is_estimate(self.value):
            data |= {"expression": data["value"], "estimate": True}
        if proviso := self.proviso:
            data["conditions"] = [render(relation, "python") for relation in (*proviso.conditions, *proviso.unequal)]
            if proviso.otherwise:
                data["otherwise"] = Quantity(proviso.otherwise, None).json()
        return data


@dataclass
class Slope:
    exact: Sensitivity
    derivative: Quantity
    elasticity: Quantity | None

    def json(self) -> dict[str, Any]:
        elasticity = self.elasticity.json() if self.elasticity else None
        return {"parameter": self.exact.parameter, "derivative": self.derivative.json(), "elasticity": elasticity}


@dataclass
class Measure:
    quantity: Quantity
    leading: Quantity | None = None
    error: Quantity | None = None
    slopes: list[Slope] | None = None
    # For a family: the state that stands for [*], and why the formula is for one size only.
    state: str = ""
    remark: str = ""
    # With a count for the number of that state: the model, and the measure as it then reads.
    for_any_state: tuple[Instance, str] | None = None

    def json(self, name: str = "result") -> dict[str, Any]:
        data: dict[str, Any] = {**self.quantity.json(name)}
        data |= {key: part.json() for key, part in (("leading", self.leading), ("relative_error", self.error)) if part}
        data |= {key: text for key, text in (("state", self.state), ("remark", self.remark)) if text}
        if self.slopes is not None:
            data["sensitivities"] = [slope.json() for slope in self.slopes]
        return data


@dataclass
class Overview:
    instance: Instance
    measures: dict[str, Measure] = field(default_factory=dict)
    matrix: list[list[Node]] | None = None
    steps: list[Section] | None = None
    small: list[str] = field(default_factory=list)
    target: tuple[str, Answer] | None = None
    # Why measures that were not asked for by name have no formula for all sizes.
    notes: list[str] = field(default_factory=list)

    @property
    def states(self) -> int | None:
        """How many there are, unless that depends on a count without a value."""
        sized = at_declared_size(self.instance)
        if sized.open_counts:
            return None
        if sized.description.family and (line := sized.birth_death):
            return finite(evaluate(line.last, sized.measures.resolve)).fraction().numerator + 1
        return len(sized.chain.states)

    @property
    def parameters(self) -> list[str]:
        return list(dict.fromkeys([*self.instance.description.parameters, *self.instance.free]))


class Writer:
    """Derives a model's measures, and writes each as a formula with its number."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.order = instance, instance.order

    @cached_property
    def valued(self) -> Instance:
        return self.instance.with_defaults()

    def tree(self, value: Value) -> Node:
        is_traced = isinstance(value, Ratio) and any(isinstance(atom, Step | Enclosed) for atom in value.atoms)
        if isinstance(value, Ratio) and (is_traced or is_estimate(value)):
            text = decimal_text(value)
            return Number(Fraction(text), text)
        return forms.readable(value, self.order)

    def _general(self, node: Node, number: Value) -> Value:
        """The formula without the numbers of `--set`, if it is short and right at that point; else the number."""
        instance, assignment = self.instance, self.instance.assignment
        if not assignment.numbers or len(instance.chain.states) > _SMALL_MODEL or isinstance(number, Infinite):
            return number
        kept = {name: value for name, value in assignment.given.items() if isinstance(value, Law)}
        with suppress(DeriveError), effort.budget(min(_SHORT_FORMULA, effort.current_budget())):
            general = Instance(instance.description, Assignment(kept)).value(node)
            if isinstance(general, Infinite) or sum(general.terms) >= _MOST_TERMS:
                return number
            is_over_time = any(isinstance(atom, Inverse) for atom in general.atoms)
            if not is_over_time and general.substitute(assignment.numbers) == number:
                return general
        return number

    def number(self, node: Node) -> Value | None:
        """With declared values filled in."""
        try:
            return Quantity.number(self.valued.value(node))
        except UndefinedError:
            return None

    def quantity(self, node: Node) -> Quantity:
        try:
            value = self.instance.value(node)
        except NoFormulaError:
            value = self.valued.value(node)
        if isinstance(value, Ratio) and is_estimate(value):
            if value.parameters:
                value = self.valued.number(node)
            with self.instance.located():
                return Quantity(self.tree(value), value)
        if isinstance(value, Ratio) and not value.parameters:
            return Quantity(self.tree(self._general(node, value)), Quantity.number(value))
        return Quantity(self.tree(value), self.number(node))

    def _at_values(self, value: Value) -> Quantity:
        formula = forms.readable(value, self.order, plain=True)
        try:
            there = value if isinstance(value, Infinite) else value.substitute(self.valued.assignment.numbers)
        except UndefinedError:
            return Quantity(formula, None)
        return Quantity(formula, Quantity.number(there))

    def _plain(self, value: Value) -> Quantity:
        return Quantity(self.tree(value), Quantity.number(value))

    def slopes(self, node: Node, at_a_point: bool) -> list[Slope]:
        found = []
        for exact in sensitivities(self.valued if at_a_point else self.instance, node):
            elasticity = None if exact.elasticity is None else self._plain(exact.elasticity)
            found.append(Slope(exact, self._plain(exact.derivative), elasticity))
        return found

    def measure(self, text: str, small: list[str], sensitivity: bool) -> Measure:
        node = self.instance.read(text)
        measure = Measure(self.quantity(node))
        if small:
            rule = rule_for(self.instance, node, small)
            measure.leading, measure.error = self._at_values(rule.leading), self._at_values(rule.error)
        if sensitivity:
            measure.slopes = self.slopes(node, at_a_point=measure.quantity.value is not None)
        return measure


def default_measures(instance: Instance) -> list[str]:
    description = instance.description
    names = ["mttf", "availability"] if description.knows_failure else []
    own = set(description.measures)
    if not _is_standby(instance):
        own.update((description if description.family else instance).chain.rewards)
    names += [name for name in instance.measures.own.values() if name in own]
    if description.cost is not None:
        names.append(vocabulary.COST)
    return names


def _is_standby(instance: Instance) -> bool:
    """Its built-in `busy` and `visits` are shown only when asked for."""
    table = instance.description.table
    return "standby" in table and "rewards" not in table


def at_declared_size(instance: Instance) -> Instance:
    if not instance.open_counts:
        return instance
    return instance.with_defaults(but=[name for name, p in instance.free.items() if p.kind != "count"])


def gather(instance: Instance, request: Request) -> Overview:
    overview, writer = Overview(instance), Writer(instance)
    overview.small = list(
        dict.fromkeys(instance.small(name.strip()) for names in request.small for name in names.split(","))
    )
    if request.matrix:
        rows, zero = at_declared_size(instance).generator(), tree.number(0)
        overview.matrix = [[writer.tree(row[j]) if j in row else zero for j in range(len(rows))] for row in rows]
    if request.steps:
        overview.steps = working(at_declared_size(instance))
    if request.target:
        overview.target = request.target, solve_for(instance, request.target, request.solve_for)
    asked = list(request.measures) or ([] if request.target else default_measures(instance))
    if not request.measures and (overview.small or request.sensitivity):
        asked = [text for text in asked if text != vocabulary.COST]
    if instance.description.family:
        from derive.emit import general

        if general.is_general(instance):
            general.add_measures(overview, asked, request)
            return overview
    asked = spread(asked, instance.chain)
    for text in asked:
        instance.read(text)
    if request.is_brief and not request.measures:
        _derive_briefly(instance, asked)
    for done, text in enumerate(asked):
        effort.report(f"deriving {text}", done, len(asked))
        overview.measures[text] = writer.measure(text, overview.small, request.sensitivity)
    return overview


def _derive_briefly(instance: Instance, measures: Sequence[str]) -> None:
    """Raise unless these measures can be derived and written out in a moment. The solution keeps their values."""
    with instance.located(), effort.overview():
        for text in measures:
            value = instance.value(text)
            if isinstance(value, Ratio) and value.parameters:
                further = min(3, max(1, len(value.variables) - 1))
                effort.charge(sum(value.terms) * further * _WORK_TO_WRITE)
