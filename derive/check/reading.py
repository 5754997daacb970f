"""The meaning of a printed formula: its parameters, and the transforms and integrals of the model's distributions."""

from collections.abc import Iterable
from math import factorial

from derive.algebra import ZERO, Ratio, Value, evaluate, finite
from derive.algebra.elementary import Exp
from derive.errors import DeriveError, UndefinedError, UnsupportedError, nearest, quote
from derive.model.laws import Law
from derive.model.scope import Parameter, as_text, unknown_parameter
from derive.notation import name_key, parse_equation, render
from derive.notation.tree import Call, Infinity, Integral, Name, Node, Power, children, ungroup
from derive.solve.integrals import UNIT, Form, Weight, complete, integral
from derive.solve.transforms import weighted
from derive.system import vocabulary
from derive.system.settings import FREQUENCY, TIME
from derive.system.solution import Solution

_TIME = "#time"
_MEANS = ("E", "mean", "moment", "transform")
TRANSFORM_MARKS = frozenset({"*", "hat", "tilde"})


class Reader:
    """`declared` are the study's parameters: a formula may use one that this model lacks, and is then just wrong."""

    def __init__(self, solution: Solution, declared: Iterable[Parameter]) -> None:
        self.solution, self.measures = solution, solution.measures
        self.declared = {name_key(parameter.name): parameter.name for parameter in declared}
        # What s stands for, inside a definition that is taken at some point.
        self.frequency: Ratio | None = None
        self.laws: dict[str, Law] = {}
        self.densities: dict[str, Law] = {}
        for law in (clock.law for clock in solution.chain.clocks if clock.law.name):
            self.laws[name_key(law.name)] = law
            if not self.is_parameter(density := law.name[0].lower() + law.name[1:]):
                self.densities[name_key(density)] = law

    def is_parameter(self, name: str) -> bool:
        return name_key(name) in self.declared or name_key(name) in map(name_key, self.solution.free)

    @property
    def functions(self) -> set[str]:
        means = {name for name in _MEANS if self.laws and not self.is_parameter(name)}
        return {*vocabulary.OPERATORS, *self.laws, *self.densities, *means}

    def parse(self, written: object) -> Node:
        return parse_equation(as_text(written), self.functions, parameters=self.declared.keys() - {TIME, FREQUENCY})

    def check(self, node: Node) -> None:
        """Refuse an unknown name, without solving anything. Calls and integrals wait until they are used."""
        if isinstance(node, Name) and not self.measures.is_measure(node.name):
            self.resolve(node)
        for child in () if isinstance(node, Call | Integral) else children(node):
            self.check(child)

    def value(self, node: Node) -> Value:
        return evaluate(node, self.resolve)

    def resolve(self, node: Node) -> Value:
        if self.frequency is not None and node == Name(FREQUENCY) and not self.is_parameter(FREQUENCY):
            return self.frequency
        if isinstance(node, Name) and not node.marks:
            if self.measures.scope.find(node.name):
                return self.measures.parameter(node.name)
            if name_key(node.name) in self.declared:
                return Ratio.of(self.declared[name_key(node.name)])
            known = self.measures.is_measure(node.name) or node.name == "e" or self.measures.scope.letters(node.name)
            if not known and not nearest(node.name, self.measures.names(), 0.8):
                raise unknown_parameter(node.name, dict.fromkeys([*self.solution.free, *self.declared.values()]))
        if isinstance(node, Integral):
            return self._integral(node)
        if isinstance(node, Call) and node.function.name not in vocabulary.OPERATORS:
            return self._of_law(node)
        return self.measures.resolve(node)

    def _law(self, name: Node) -> Law:
        if isinstance(name, Name) and (law := (self.laws | self.densities).get(name_key(name.name))):
            return law
        raise DeriveError(f"{quote(render(name))} is not one of the model's distributions")

    def _of_law(self, node: Call) -> Ratio:
        """g*(s) and its derivatives, or the transform of the survival function."""
        marks = node.function.marks
        if node.function.name in _MEANS and name_key(node.function.name) not in self.laws:
            return self._expectation(node)
        law = self._law(node.function)
        if len(node.arguments) != 1 or TRANSFORM_MARKS.isdisjoint(marks):
            cure = "A distribution appears through its transform, as in g*(λ), its mean E[G], or inside an integral."
            raise DeriveError(f"{quote(render(node))} has no meaning here", cure)
        point = finite(self.value(node.arguments[0]))
        order = marks.count("'") + sum(int(mark[1:-1]) for mark in marks if mark[1:-1].isdigit() and len(mark) < 5)
        size = integral((Form(Weight((law,), point), None, order),)) if "bar" in marks else weighted(law, point, order)
        return -size if order % 2 else size

    def _expectation(self, node: Call) -> Ratio:
        """E[G] and E[G²], and the forms that an `expression` uses: mean(G), moment(G, k), transform(G, s, k)."""
        subject, is_transform = ungroup(node.arguments[0]), node.function.name == "transform"
        rest = [finite(self.value(argument)) for argument in node.arguments[1:]]
        point = rest.pop(0) if is_transform and rest else ZERO
        if isinstance(subject, Power):
            rest.append(finite(self.value(subject.exponent)))
            subject = subject.base
        order = rest[0].integer() if rest else int(not is_transform)
        if order is None or not 0 <= order < 100 or len(rest) > 1:
            raise DeriveError(f"{quote(render(node))}: the order must be one small whole number")
        return weighted(self._law(subject), point, order)

    def _integral(self, node: Integral) -> Ratio:
        over = (
            node.over
            if isinstance(node.over, Name)
            else node.over.arguments[0]
            if isinstance(node.over, Call)
            else None
        )
        if not isinstance(over, Name) or not isinstance(node.upper, Infinity):
            raise DeriveError(f"{quote(render(node))} is not an integral by dt or by dF(t)")
        return self.integrate(
            node.body, over.name, self._law(node.over.function) if isinstance(node.over, Call) else None
        )

    def integrate(self, body: Node, variable: str, over: Law | None = None, discount: Ratio = ZERO) -> Ratio:
        """From 0 to ∞, of a polynomial in t, exponentials and the distributions' functions, times exp(−discount·t)."""
        functions: dict[str, tuple[Law, bool]] = {}

        def resolve(node: Node) -> Value:
            if node == Name(variable):
                return Ratio.of(_TIME)
            if isinstance(node, Call) and node.arguments == (Name(variable),) and set(node.function.marks) <= {"bar"}:
                law, density = self._law(node.function), name_key(node.function.name) in self.densities
                functions[key := f"#{law.name} {density}"] = law, density
                return Ratio.of(key) if density or node.function.marks else 1 - Ratio.of(key)
            return self.resolve(node)

        value, total = finite(evaluate(body, resolve)), ZERO
        unsupported = UnsupportedError(
            f"the integral of {quote(render(body))} is not of a kind that can be done exactly"
        )
        if not value.denominator.parameters.isdisjoint([_TIME, *functions]):
            raise unsupported
        for coefficient, powers in value.monomials():
            factor, decay, alive, densities = Ratio.of(coefficient), discount, list[Law](), [over] * bool(over)
            for part, count in powers.items():
                if isinstance(part, str) and part in functions:
                    (densities if functions[part][1] else alive).extend([functions[part][0]] * count)
                elif isinstance(part, Exp) and _TIME not in (pace := part.exponent / Ratio.of(_TIME)).parameters:
                    decay -= pace * count
                elif _TIME not in Ratio.of(part).parameters:
                    factor *= Ratio.of(part) ** count
                elif part != _TIME:
                    raise unsupported
            if len(densities) > 1 or (decay and decay.plain_sign() != 1):
                raise unsupported
            form = Form(Weight.of(alive, decay), densities[0] if densities else None, powers.get(_TIME, 0))
            total += factor * _elementary(form)
        return total / value.denominator


def _elementary(form: Form) -> Ratio:
    if not form.laws:
        if not form.weight.decay:
            raise UndefinedError("the integral does not converge")
        return factorial(form.power) / form.weight.decay ** (form.power + 1)
    return integral((form,)) if form.power else complete(UNIT, form)
