"""The text of the module for a birth-death family, whose functions take the counts as arguments."""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from derive import effort, forms
from derive.algebra import ZERO, Infinite, Ratio, evaluate, finite
from derive.check.audit import Entry
from derive.counts.arithmetic import measure_from
from derive.counts.coupling import rate_in
from derive.counts.facts import Facts, names_in
from derive.counts.formulas import general_formula
from derive.emit.code import docstrings, runtime
from derive.emit.code.functions import indent, split_signs, takes
from derive.emit.code.module import Writer
from derive.emit.code.printer import Code, is_writable
from derive.emit.code.solved import with_complements
from derive.errors import DeriveError, UndefinedError, UnsupportedError, quote
from derive.measure.assignment import TIME
from derive.measure.instance import Instance
from derive.model.birth_death import BirthDeath, Pieces
from derive.model.description import domain_of
from derive.model.domain import Constraint
from derive.notation import render, tree
from derive.notation.tree import Call, Group, Name, Node, Number, Power, Product, Quotient, Sum

_FUNCTIONS = {"exp": "_exp", "log": "_log", "ln": "_log", "sqrt": "_sqrt"}


class _Rates:
    """Formulas in the counts and the index. What is linear in those stays in integers, so that a zero is exact."""

    def __init__(self, code: Code, whole: Iterable[str]) -> None:
        self.code, self.whole = code, frozenset(whole)

    def integer(self, node: Node, spelling: str = "{}") -> str | None:
        """None unless it is plainly a whole number."""
        match node:
            case Number(value) if value.denominator == 1:
                return str(value)
            case Name(name) if name in self.whole:
                return spelling.format(name)
            case Group(inner):
                return self.integer(inner, spelling)
        parts = [text for part in _operands(node) if (text := self.integer(part, spelling))]
        if not parts or len(parts) < len(_operands(node)):
            return None
        if tree.is_counting(node, "min", "max"):
            assert isinstance(node, Call)
            return _nested(f"numpy.{node.function.name}imum", parts)
        if isinstance(node, Power) and parts[1].isdigit():
            return f"{_bracketed(parts[0])}**{parts[1]}"
        return _joined(node, parts) if isinstance(node, Sum | Product) else None

    def count(self, node: Node, spelling: str = "{}") -> str:
        if (text := self.integer(node, spelling)) is None:
            raise UnsupportedError(f"{quote(render(node))} is not a whole number that the model's counts give")
        return text

    def _small(self, node: Node) -> str | None:
        """An integer that cannot overflow."""
        for part in tree.walk(node):
            if isinstance(part, Power) or (isinstance(part, Number) and part.value > 10**4):
                return None
            if isinstance(part, Product) and sum(not isinstance(factor, Number) for factor in part.factors) > 1:
                return None
        return self.integer(node)

    def typed(self, node: Node) -> str:
        """In the arithmetic of the parameters."""
        if self.whole.isdisjoint(names_in(node)) and not any(tree.is_counting(part) for part in tree.walk(node)):
            value = finite(evaluate(node, _parameter))
            if is_writable(value):
                return self.code.typed(value)
        if text := self._small(node):
            return f"{_bracketed(text)}*_one"
        match node:
            case Group(inner):
                return self.typed(inner)
            case Product((first, *_)) if (text := self._small(first)) and len(node.factors) > 1:
                return _joined(node, [text, *map(self.typed, node.factors[1:])])
            case Sum() | Product():
                return _joined(node, [self.typed(part) for part in _operands(node)])
            case Quotient(top, bottom):
                return f"{_bracketed(self.typed(top))}/{_bracketed(self.typed(bottom))}"
            case Power(base, Number(power)) if power.denominator == 1:
                return f"{_bracketed(self.typed(base))}**{power}"
            case Power(base, exponent):
                return f"_power({self.typed(base)}, {self.typed(exponent)})"
            case Call(Name("min"), arguments):
                return _nested("_least", [self.typed(part) for part in arguments])
            case Call(Name("max"), arguments):
                return "-" + _nested("_least", [f"-{_bracketed(self.typed(part))}" for part in arguments])
            case Call(Name(name), (argument,)) if name in _FUNCTIONS:
                return f"{_FUNCTIONS[name]}({self.typed(argument)})"
        raise UnsupportedError(f"{quote(render(node))} cannot be written as code for every size")


def _parameter(leaf: Node) -> Ratio:
    if not isinstance(leaf, Name):
        raise UnsupportedError(f"{quote(render(leaf))} cannot be written as code for every size")
    return Ratio.of(leaf.name)


def _operands(node: Node) -> tuple[Node, ...]:
    return node.arguments if isinstance(node, Call) else tree.children(node)


def _nested(function: str, parts: Sequence[str]) -> str:
    return parts[0] if len(parts) == 1 else f"{function}({parts[0]}, {_nested(function, parts[1:])})"


def _bracketed(text: str) -> str:
    """Unless it is a name, a number or a call."""
    outside, depth = "", 0
    for char in text:
        depth += (char in "([") - (char in ")]")
        outside += "" if depth else char
    return f"({text})" if set(outside) & set("+-*/") else text


def _joined(node: Sum | Product, parts: Sequence[str]) -> str:
    if isinstance(node, Product):
        return "*".join(map(_bracketed, parts))
    terms = (f"+ {part}" if sign > 0 else f"- {_bracketed(part)}" for sign, part in zip(node.signs, parts, strict=True))
    return " ".join(terms).removeprefix("+ ")


class _Asked:
    """Each quantity as a variable whose name is the code that computes it. `nodes` are the formulas that they read."""

    def __init__(self, instance: Instance, family: BirthDeath, rates: _Rates) -> None:
        self.instance, self.family, self.rates = instance, family, rates
        self.nodes: list[Node] = []

    def rate(self, reward: str) -> Ratio:
        if own := self.family.rewards.get(reward):
            self.nodes += _nodes(own.states, own.births, own.deaths)
        return Ratio.of(f'_chain.rate("{reward}")')

    def _place(self, state: Node) -> str:
        self.nodes.append(state)
        return self.rates.count(state, '_counts["{}"]')

    def probability(self, state: Node) -> Ratio:
        return Ratio.of(f"_chain.probability({self._place(state)})")

    def mttf(self, state: Node) -> Ratio:
        return Ratio.of(f"_chain.passage({self._place(state)})")

    def variance(self) -> Ratio:
        return Ratio.of("_chain.passage(0, True)")

    def survival(self, has_failed: bool) -> Ratio:
        sizes, family, index = self.instance.sizes, self.family, self.family.index.name
        facts = Facts.of(sizes.names, sizes.constraints)
        facts = facts.within(index, ZERO, facts.read(family.first_down) - 1)
        state = Ratio.of(index)
        birth = rate_in(family.births, facts, {index: state}, index)
        fall = -birth.partial(index)
        is_repaired = not facts.given(state - 1).is_zero(rate_in(family.deaths, facts, {index: state}, index))
        if is_repaired or birth.atoms or index in fall.parameters or TIME in self.instance.description.parameters:
            raise UnsupportedError("for every size, R(t) needs no repair and failure rates in arithmetic progression")
        self.nodes.append(Name(TIME))
        return Ratio.of(f"_chain.survival({self.rates.code.typed(fall)}, {TIME}, {has_failed})")


def _nodes(*tables: Pieces) -> list[Node]:
    return [node for pieces in tables for piece in pieces for node in piece]


class FamilyModule(Writer):
    """For an instance with open counts. Unless `documented`, a docstring gives no formula."""

    def __init__(self, instance: Instance, entries: Sequence[Entry] = (), documented: bool = True) -> None:
        super().__init__(instance)
        if (family := instance.birth_death) is None:
            raise UnsupportedError(instance.why_no_line)
        self.family, self.entries, self.documented = family, entries, documented
        self.counts = [name for name, parameter in self.free.items() if parameter.kind == "count"]
        self.code = Code(instance.order)
        self.rates = _Rates(self.code, [*self.counts, family.index.name])
        self.support = list(runtime.FAMILY)
        # Why each of the model's own measures that gets no function does not.
        self.left_out: dict[str, str] = {}

    def text(
        self, heading: Sequence[str], extra: Mapping[str, Node], usual: Iterable[str] = (), package: str | None = None
    ) -> str:
        blocks, wanted = [], {**{name: Name(name, role="measure") for name in usual}, **extra}
        with self.instance.located():
            tables = [self._layout(), self._sizes(), self._margins()]
            for done, (name, node) in enumerate(wanted.items()):
                effort.report(f"writing {self.instance.name}", done, len(wanted))
                try:
                    blocks.append(self._function(name, node))
                except (UndefinedError, UnsupportedError) as error:
                    if name in extra:
                        raise
                    if name in self.instance.measures.own.values():
                        self.left_out[name] = error.cause
        usage = "Every function broadcasts over arrays and lists, also of counts, and refuses a negative rate by name."
        heading = [*heading, *docstrings.paragraph(f"{usage} Its time is in proportion to the number of states.")]
        model = f"_MODEL = _Family({json.dumps(self.counts)}, _layout, _sizes, _margins)"
        return self._assembled(heading, sorted(self.public), [*blocks, *tables], model, self.support, package)

    def _function(self, name: str, node: Node) -> str:
        family, asked = self.family, _Asked(self.instance, self.family, self.rates)
        value = measure_from(asked, self.instance, node)
        if isinstance(value, Infinite) or not is_writable(value):
            raise UnsupportedError("this measure cannot be written as code")
        nodes = [*asked.nodes, family.last, family.first_down, *_nodes(family.births, family.deaths)]
        used = value.parameters.union(*map(names_in, nodes), *(c.parameters for c in self.instance.sizes.constraints))
        is_timed = TIME in value.parameters or Name(TIME) in asked.nodes
        names = list(dict.fromkeys([*self.free, *([TIME] if is_timed else [])]))
        unused = [parameter for parameter in self.free if parameter not in used]
        self.signatures[name] = names, unused
        lines = [docstrings.summary(self.instance, name), *(self._formula_lines(node) if self.documented else [])]
        lines += docstrings.parameter_lines(names, self.free, unused)
        lines += docstrings.source_lines(self.instance, node, self.entries)
        body = [f"return {self.code.typed(with_complements(value))}"]
        inputs = [parameter for parameter in names if parameter in runtime.names_in(body[0].removeprefix("return "))]
        local = [f"def _solved(_chain: _Line, _counts: Any, {takes(inputs, body)}) -> Any:", *indent(body)]
        options = [f"unused={json.dumps(unused)}"] if unused else []
        call = f"return _along({', '.join(['_MODEL', self._arguments(names)[0], '_solved', *options])})"
        head = self._signature(name, names, unused, "Floats")
        return "\n".join([*head, *indent([*docstrings.docstring(lines), "", *local, "", call])])

    def _formula_lines(self, node: Node) -> list[str]:
        """A formula that divides by a difference of rates is passed over for one that holds everywhere."""
        method = docstrings.paragraph("Computed state by state along the chain.")
        try:
            general = general_formula(self.instance, node)
        except DeriveError:
            return method
        sizes = ", ".join(map(render, general.conditions))
        formula = general.written.otherwise or general.written.formula
        return docstrings.tree_lines(formula, f"For {sizes}:" if sizes else "") + method

    def _pieces(self, pieces: Pieces) -> str:
        index, rates = self.family.index.name, self.rates
        parts = (
            f"({rates.count(p.low)}, {rates.count(p.high)}, lambda {index}: {rates.typed(p.value)})" for p in pieces
        )
        return f"[{', '.join(parts)}]"

    def _layout(self) -> str:
        family = self.family
        rewards = [
            f'"{name}": ({", ".join(map(self._pieces, (own.states, own.births, own.deaths)))}),'
            for name, own in family.rewards.items()
        ]
        fields = [f"last={self.rates.count(family.last)},", f"first_down={self.rates.count(family.first_down)},"]
        fields += [f"births={self._pieces(family.births)},", f"deaths={self._pieces(family.deaths)},"]
        body = ["return _Layout(", *indent([*fields, "rewards={", *indent(rewards), "},"]), ")"]
        return self._table("_layout", "The states, and the rates from one state to another.", body, "_Layout")

    def _sizes(self) -> str:
        lines = []
        for margin in self.instance.sizes.constraints:
            gain, loss = (forms.readable(side, self.instance.order) for side in split_signs(margin))
            condition = f"{forms.python(gain)} >= {forms.python(loss)}"
            lines.append(f"{json.dumps(condition)}: {self.rates.count(forms.readable(margin))},")
        return self._table("_sizes", "The domain of the counts, as what must not be negative.", _mapping(lines))

    def _margins(self) -> str:
        """With the factor of each rate that is the same in every state, so that its boundary allows for rounding."""
        description, lines = self.instance.description, []
        conditions = self.instance.assignment.conditions(description)
        for piece in (*self.family.births, *self.family.deaths):
            factors = piece.value.factors if isinstance(piece.value, Product) else (piece.value,)
            with suppress(UnsupportedError):
                level = tree.product(factor for factor in factors if self.rates.whole.isdisjoint(names_in(factor)))
                conditions += [Constraint(value) for value in [finite(evaluate(level, _parameter))] if value.parameters]
        for margin in (each.value for each in domain_of(description.chain, self.free, conditions).constraints):
            if is_writable(margin) and not margin.parameters.issubset(self.counts):
                complaint = f"{forms.python(forms.readable(margin, self.instance.order))} must not be negative"
                lines.append(f"({json.dumps(complaint)}, True): {self.code.typed(margin)},")
        return self._table("_margins", "What else must not be negative, with its complaint.", _mapping(lines))

    def _table(self, name: str, about: str, body: list[str], returns: str = "dict[Any, Any]") -> str:
        names = self.counts if name == "_sizes" else self.free
        return "\n".join([f"def {name}({takes(names, body)}) -> {returns}:", *indent([f'"""{about}"""', *body])])


def _mapping(entries: list[str]) -> list[str]:
    return ["return {", *indent(entries), "}"] if entries else ["return {}"]
