"""`Formula`: one measure of one model, and what can be asked of it."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any

from derive import effort, forms
from derive.algebra import Infinite, Ratio, Value
from derive.algebra.bounded import NumbersOnlyError, is_bounded
from derive.algebra.enclosure import error_bound, is_estimate
from derive.algebra.laplace import NoFormulaError
from derive.api.result import Drawn, Shown, listed
from derive.emit.digits import digits, fraction
from derive.emit.overview import settled
from derive.emit.text.page import Page
from derive.emit.text.show import write_parts, write_slopes
from derive.emit.writer import Quantity, Ranking, Slope, Writer
from derive.errors import DeriveError, UndefinedError
from derive.measure.instance import Instance, missing_values
from derive.model.laws import Law
from derive.notation import tree
from derive.notation.meaning import FUNCTIONS
from derive.notation.steps import in_program
from derive.notation.tree import Name, Node

if TYPE_CHECKING:
    import sympy

    from derive.analysis.sensitivity import Sensitivity as Exact
    from derive.api.arrays import OnArrays


class Formula:
    """One measure of one model, exact and in lowest terms. Get one from `Model.derive`."""

    def __init__(self, instance: Instance, measure: str, budget: int | None = None, node: Node | None = None) -> None:
        self._instance, self._measure, self._budget = instance, measure, budget
        self._node = instance.read(measure) if node is None else node

    def _value_in(self, instance: Instance) -> Value:
        with effort.budget(self._budget):
            return instance.value(self._node)

    @cached_property
    def _value(self) -> Value:
        return self._value_in(settled(self._instance))

    @property
    def _closed_form(self) -> Value:
        if is_estimate(self._value):
            with self._instance.located():
                raise NoFormulaError
        if is_bounded(self._value):
            with self._instance.located():
                raise NumbersOnlyError("the chain is too large for an exact value", "Its digits are in `value`.")
        return self._value

    @cached_property
    def _tree(self) -> Node:
        value, description = self._closed_form, self._instance.description
        if not description.assembly and not description.chain.tests:
            return forms.printable(value, self._instance.order)
        with effort.budget(self._budget):
            return Writer(settled(self._instance)).formula(self._node, value)

    @property
    def estimate(self) -> bool:
        """Whether its numbers are estimates, as those of a measure over time are under general distributions."""
        try:
            return is_estimate(self._value_in(self._instance.with_defaults()))
        except NoFormulaError:
            return True
        except (effort.BudgetError, UndefinedError):
            return False

    @property
    def terms(self) -> tuple[int, int]:
        """The number of terms in the numerator and in the denominator. Infinity is 1/0.

        A formula in named steps is not multiplied out: it has the terms of all its steps, over one.
        """
        value = self._closed_form
        if isinstance(value, Infinite):
            return 1, 0
        if self._instance.description.assembly and isinstance(self._tree, tree.Steps):
            steps = tree.children(in_program(self._tree))
            return sum(len(step.terms) if isinstance(step, tree.Sum) else 1 for step in steps), 1
        return value.explicit().terms

    @cached_property
    def expr(self) -> sympy.Expr:
        """The readable form as a SymPy expression, over plain symbols with the parameters' Python names."""
        from derive.forms.conversion import to_sympy

        node = self._tree
        return to_sympy(forms.readable(node.value, self._instance.order) if isinstance(node, forms.Long) else node)

    @property
    def expression(self) -> str:
        """The readable form in Python, which is also its `str`. A number with an `error_bound` has only its digits."""
        try:
            return forms.python(self._tree)
        except NumbersOnlyError:
            if not is_bounded(self._value) or Quantity.number(self._value) is None:
                raise
            return digits(self._value)

    @cached_property
    def latex(self) -> str:
        """The readable form, for math mode. A long one is an `aligned` block with named parts."""
        return forms.latex(self._tree)

    @cached_property
    def _number(self) -> Value | None:
        try:
            value = self._value_in(self._instance.with_defaults())
        except UndefinedError:
            return None
        return Quantity.number(value)

    @property
    def value(self) -> str | None:
        """17 digits, or those that an `estimate` has, once every parameter is set or has a declared value."""
        return None if self._number is None else digits(self._number)

    @property
    def exact(self) -> str | None:
        """That number as a fraction, if it is one."""
        return fraction(self._number)

    @property
    def error_bound(self) -> str | None:
        """For a chain too large to solve exactly: how far `value` is proved to be from the truth, at most."""
        return error_bound(self._number)

    def __float__(self) -> float:
        value = self._value_in(self._instance.with_defaults())
        if isinstance(value, Ratio) and value.parameters:
            raise missing_values(self._instance.in_order(value.parameters))
        return float(digits(value.explicit() if isinstance(value, Ratio) else value))

    def at(self, /, **values: object) -> sympy.Expr:
        """The exact value at a point: a SymPy number, or an expression in the parameters that are left.

        Declared values fill in for parameters that are not given. The model is solved at the point, so the answer is
        right where a rate vanishes, and can be had where the formula is too large. A value that only quadrature or
        root finding can give is a `Float` of 17 digits. An `estimate`, or a value with an `error_bound`, is a `Float`
        of the digits that are known.
        """
        import sympy

        from derive.forms.conversion import to_number

        instance = self._instance.set(values).with_defaults()
        value = self._value_in(instance)
        if isinstance(value, Infinite) or not (is_estimate(value) or is_bounded(value)):
            return to_number(value)
        if value.parameters:
            raise missing_values(instance.in_order(value.parameters))
        text = digits(value)
        return sympy.Float(text, len(Decimal(text).as_tuple().digits))

    @cached_property
    def _on_arrays(self) -> OnArrays:
        from derive.api.arrays import OnArrays

        return OnArrays(self._instance, self._node, self._value_in)

    def __call__(self, /, **values: Any) -> Any:
        """The value at floats and arrays, which broadcast, as accurate as generated code. A distribution is text.

        An `estimate` has 12 digits or fewer. In an array it is nan where it has none.

        >>> import derive
        >>> mttf = derive.from_standby(working=1, cold=1, failure="lambda", repair="mu").derive("mttf")
        >>> mttf(lambda_=0.5, mu=[0.5, 1.0])
        array([6., 8.])
        """
        return self._on_arrays(values)

    def leading(self, *small: str | Iterable[str]) -> LeadingTerm:
        """The rule of thumb: the leading term as these parameters shrink together."""
        names = [name for some in small for name in listed(some)]
        if not names:
            raise DeriveError("name the parameters that are small", "Write leading('lambda').")
        return LeadingTerm(self, list(dict.fromkeys(map(self._instance.small, names))))

    def sensitivities(self, /, **values: object) -> Sensitivities:
        """The derivative and the elasticity by each parameter. With every value given, the largest comes first.

        For a system of parts, the result's `parts` ranks those too.
        """
        return self._sensitivities(values)

    def _sensitivities(self, values: Mapping[str, object], only: Container[str] | None = None) -> Sensitivities:
        writer = Writer(settled(self._instance.set(values)))
        with effort.budget(self._budget):
            ranking = writer.ranking(self._node) if only is None else None
            at_a_point = writer.number(self._node) is not None
            slopes = writer.slopes(self._node, at_a_point)
        if only is not None:
            slopes = [slope for slope in slopes if slope.exact.parameter in only]
        return Sensitivities(self, writer.valued if at_a_point else writer.instance, slopes, at_a_point, ranking)

    def _by(self, operator: str, parameter: str, instance: Instance, value: Value) -> Formula:
        """Its derivative or elasticity, which has been derived already."""
        node = tree.call(operator, self._node, Name(parameter, role="parameter"))
        formula = Formula(instance, f"{operator}({self._measure}, {parameter.rstrip('_')})", self._budget, node)
        formula._value = value
        return formula

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_on_arrays"}

    def __str__(self) -> str:
        return self.expression

    def __repr__(self) -> str:
        try:
            if sum(self.terms) < 200:
                return f"<Formula {self._measure} = {self}>"
            if self._instance.description.assembly and Quantity.number(self._value) is not None:
                return f"<Formula {self._measure} = {self.value}>"
            return f"<Formula {self._measure}: {self.terms} terms>"
        except DeriveError as error:
            if isinstance(error, NumbersOnlyError) and is_bounded(vars(self).get("_value")) and self._number:
                return f"<Formula {self._measure} ≈ {self.value}, not exact>"
            return f"<Formula {self._measure}: {error.cause}>"

    def _repr_latex_(self) -> str | None:
        try:
            return rf"$\displaystyle {self.latex}$" if sum(self.terms) < 2000 else None
        except DeriveError:
            return None


def formula_of(instance: Instance, measure: str, budget: int | None) -> Formula:
    if instance.description.family is None or instance.description.assembly:
        return Formula(instance, measure, budget)
    from derive.api.general import FamilyFormula

    return FamilyFormula(instance, measure, budget)


class _OfSeries(Formula):
    """A part of a measure's rule of thumb.

    The series is taken with the values that the model has. Later ones are put into the result, as into any formula.
    """

    def __init__(self, whole: Formula, small: list[str], label: str, is_error: bool) -> None:
        if isinstance(whole, _OfSeries):
            raise DeriveError("a rule of thumb has no rule of thumb of its own", "Name all that is small at once.")
        super().__init__(whole._instance, f"{label} of {whole._measure}", whole._budget, whole._node)
        self._whole, self._small, self._is_error = whole, small, is_error

    def _general(self, loose: Iterable[str], laws: Mapping[str, Law]) -> Value:
        """With the small parameters and these free, whatever their values."""
        from derive.analysis.asymptotics import rule_for

        with effort.budget(self._budget):
            rule = rule_for(self._instance.without(loose).set(laws), self._node, self._small)
        return rule.error if self._is_error else rule.leading

    def _value_in(self, instance: Instance) -> Value:
        own, given = self._instance.assignment.given, instance.assignment.given
        changed = [name for name in {**own, **given} if own.get(name) != given.get(name)]
        laws = {name: law for name, law in given.items() if name in changed and isinstance(law, Law)}
        return _put(self._general(changed, laws), instance)

    @cached_property
    def _tree(self) -> Node:
        from derive.analysis import asymptotics

        return asymptotics.written(self._value, self._instance)

    def _as_measure(self, value: Value, instance: Instance) -> Formula | None:
        """A value as arithmetic on parameters; None if it holds integrals."""
        written = tree.replace(forms.readable(value, instance.order, plain=True), _as_power)
        if any(isinstance(part, tree.Variant | tree.RootSum) for part in tree.walk(written)):
            return None
        if any(isinstance(part, tree.Call) and part.function.name not in FUNCTIONS for part in tree.walk(written)):
            return None
        node = tree.replace(written, lambda part: replace(part, role="parameter") if isinstance(part, Name) else None)
        return Formula(instance, self._measure, self._budget, node)

    def __call__(self, /, **values: Any) -> Any:
        from derive.api.arrays import OnArrays

        instance = self._instance.without(map(self._instance.spelling, values))
        plain = self._as_measure(self._value_in(instance), instance)
        return plain(**values) if plain else OnArrays(self._instance, None, self._value_in)(values)

    def sensitivities(self, /, **values: object) -> Sensitivities:
        loose = list(map(self._instance.spelling, values))
        instance = self._instance.without(loose)
        value = self._general(loose, {})
        # A parameter that is set can move too, unless the rule has another form at its value, as at a rate of zero.
        for name in (name for name, given in instance.assignment.numbers.items() if given.is_number):
            with suppress(UndefinedError):
                wider = self._general([*loose, name], {})
                if _put(wider, instance) == _put(value, instance):
                    loose, value = [*loose, name], wider
        if not (plain := self._as_measure(value, self._instance)):
            raise DeriveError("this rule of thumb holds integrals of a distribution, and has no sensitivities")
        return plain._sensitivities(values, only=value.parameters if isinstance(value, Ratio) else ())


def _as_power(node: Node) -> Node | None:
    """A long power, which is spelled in another way only for programs."""
    match node:
        case tree.Variant(page, tree.Call(Name("exp"))):
            return page
    return None


def _put(value: Value, instance: Instance) -> Value:
    try:
        return value if isinstance(value, Infinite) else value.substitute(instance.assignment.numbers)
    except UndefinedError:
        cure = "It has another form there: set these values on the model, and then ask for its rule."
        raise UndefinedError("the rule of thumb has no value at these values", cure) from None


class LeadingTerm(_OfSeries):
    """The measure is about this times 1 + `relative_error`."""

    def __init__(self, whole: Formula, small: list[str]) -> None:
        super().__init__(whole, small, "leading term", is_error=False)

    @cached_property
    def relative_error(self) -> Formula:
        return _OfSeries(self._whole, self._small, "relative error", is_error=True)


@dataclass(frozen=True)
class Sensitivity:
    """`elasticity` is the per cent by which the measure moves for one per cent of the parameter; None at zero."""

    parameter: str
    derivative: Formula
    elasticity: Formula | None


@dataclass(frozen=True)
class Importance:
    """Birnbaum's, of one copy; and the chance that this copy is what keeps the system down, when it is down.

    Each is 17 digits, or a formula in Python while a value is missing.
    """

    part: str
    importance: str
    criticality: str | None


def plot_of(measure: str, ranked: Sequence[Exact], ranking: Ranking | None, kind: str) -> bytes:
    if not ranking or not ranking.is_in_digits:
        from derive.emit import plots

        return plots.sensitivity_plot(measure, ranked, kind)
    from derive.emit.parts.ranking import ranking_plot

    return ranking_plot(measure, ranking, ranked, kind)


class Sensitivities(Drawn, list[Sensitivity]):
    """By parameter. `parts` has the parts of a system, the most important first."""

    def __init__(
        self,
        formula: Formula,
        instance: Instance,
        slopes: Sequence[Slope],
        at_a_point: bool,
        ranking: Ranking | None = None,
    ) -> None:
        super().__init__()
        self._ranking = ranking
        self.parts = tuple(Importance(**each.json()) for each in ranking.parts) if ranking else ()
        self._measure, self._slopes, self._at_a_point = formula._measure, slopes, at_a_point
        for exact in (slope.exact for slope in slopes):
            derivative, elasticity = formula._by("derivative", exact.parameter, instance, exact.derivative), None
            if exact.elasticity is not None:
                elasticity = formula._by("elasticity", exact.parameter, instance, exact.elasticity)
            self.append(Sensitivity(exact.parameter, derivative, elasticity))

    def to_json(self) -> list[dict[str, Any]]:
        return [slope.json() for slope in self._slopes]

    def _write(self, page: Page) -> None:
        write_slopes(self._slopes, self._at_a_point, page)
        if self._ranking:
            write_parts(self._ranking, page)

    def _draw(self, kind: str) -> bytes:
        return plot_of(self._measure, [s.exact for s in self._slopes] if self._at_a_point else [], self._ranking, kind)

    def _repr_png_(self) -> bytes | None:
        return super()._repr_png_() if self._at_a_point and self else None

    def _repr_html_(self) -> str | None:
        return None if self._at_a_point and self else Shown._repr_html_(self)
