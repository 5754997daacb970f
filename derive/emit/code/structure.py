"""The model as a generated module carries it: tables of its transitions, rewards and conditions."""

import json
from collections.abc import Iterable, Iterator

from derive import forms
from derive.algebra import Ratio
from derive.emit.code.functions import indent, takes
from derive.emit.code.printer import Code
from derive.measure.instance import Instance
from derive.model.chain import Chain, Edge, add
from derive.model.description import domain_of
from derive.model.domain import Constraint
from derive.model.laws import FAMILIES
from derive.runtime.chain import _DRAWN
from derive.solve.solver import Process


def margins_of(instance: Instance, chain: Chain, more: Iterable[Ratio] = ()) -> list[Ratio]:
    """What must not be negative if no rate is to be."""
    conditions = [*instance.assignment.conditions(instance.description), *map(Constraint, more)]
    return [c.value for c in domain_of(chain.simplified(), instance.free, conditions).constraints]


def _may_be_zero(family: str, keyword: str, value: Ratio) -> bool:
    """An exponential clock's rate may be, as any other rate. So may a time or a rate whose limit is from above."""
    if keyword == "low" or family == "exponential":
        return True
    return keyword in ("time", "scale", "rate") and value.plain_sign() == 1


class Structure:
    """A system of parts has an `outline` in place of its chain, and `conditions` that its rates do not show."""

    def __init__(
        self, instance: Instance, code: Code, outline: Chain | None = None, conditions: Iterable[Ratio] = ()
    ) -> None:
        self.instance, self.code, self.written = instance, code, outline or instance.chain
        self.chain, self.conditions = self.written.simplified(), conditions

    def margins(self) -> str:
        about = (
            "What must not be negative, besides the parameters: each with its complaint, and whether it may be zero."
        )
        return self._table("_margins", about, self._margins())

    def tables(self) -> list[str]:
        margins = self.margins()
        if self.chain.clocks:
            weights = self._table("_weights", "The transitions: zero where one cannot happen.", self._weights())
            laws = [f"{place}: {self.code.law(clock.law)}," for place, clock in enumerate(self.chain.clocks)]
            return [weights, margins, self._table("_laws", "The distribution of each clock.", laws, with_laws=True)]
        rates = self._table("_rates", "The transitions.", self._weights())
        return [rates, self._table("_rewards", "The rate of each reward in each state.", self._rewards()), margins]

    def model(self) -> str:
        """The statement that gathers the tables. It follows the runtime, which defines its type."""
        return f"_MODEL = {self.shape()}"

    def shape(self) -> str:
        start = self.chain.initial if isinstance(self.chain.initial, int) else _DRAWN
        ends = f"{start}, frozenset({sorted(self.chain.down)})"
        if self.chain.clocks:
            return f"_Shape({ends}, _weights, _margins, _laws, {json.dumps(self.locations())})"
        return f"_Model({len(self.chain.states)}, {ends}, _rates, _rewards, _margins)"

    def locations(self) -> list[str]:
        """The parameters that are the `mu` of a lognormal distribution and part of no rate."""
        laws = [clock.law for clock in self.chain.clocks if clock.law.family == "lognormal"]
        located = {name for law in laws for name in law.arguments[0].parameters}
        return sorted(located.difference(*(weight.parameters for _, weight in self.chain.weights())))

    def _weights(self) -> list[str]:
        weights: dict[Edge, Ratio] = {}
        for edge, weight in self.chain.weights():
            add(weights, edge, weight)
        lines = [
            f"({i}, {j}): {self.code.leaf(weight)},  # {self.chain.arrow((i, j))}"
            for (i, j), weight in weights.items()
            if i != j
        ]
        if not isinstance(self.chain.initial, int):
            for j, chance in self.chain.start.items():
                lines.append(f"({_DRAWN}, {j}): {self.code.leaf(chance)},  # starting in {self.chain.states[j]}")
        return lines

    def _rewards(self) -> list[str]:
        process, lines = Process(dict(enumerate(self.chain.rows)), self.chain.initial), []
        for name, reward in self.chain.rewards.items():
            earned = (f"{state}: {self.code.leaf(value)}" for state, value in sorted(process.column(reward).items()))
            lines.append(f'"{name}": {{{", ".join(earned)}}},')
        return lines

    def _margins(self) -> list[str]:
        lines: dict[tuple[Ratio, bool], str] = {}
        for value, may_be_zero, reason in (*self._conditions_on_times(), *self._conditions_on_rates()):
            written = forms.python(forms.readable(value, self.instance.order))
            complaint = f"{written} must {'not be negative' if may_be_zero else 'be positive'}{reason}"
            if (value, False) not in lines:
                key = f"({json.dumps(complaint, ensure_ascii=False)}, {may_be_zero})"
                lines.setdefault((value, may_be_zero), f"{key}: {self.code.leaf(value)},")
        return list(lines.values())

    def _conditions_on_times(self) -> Iterator[tuple[Ratio, bool, str]]:
        """Also for an exponential clock, which the module holds as a rate."""
        for test in self.chain.tests:
            if not test.every.is_number:
                yield test.every, False, ": it is the interval of a test"
        for law in (clock.law for clock in self.written.clocks if clock.law.family):
            for keyword, value in zip(FAMILIES[law.family], law.arguments, strict=True):
                if keyword not in ("mu", "high") and not value.is_number:
                    yield value, _may_be_zero(law.family, keyword, value), f": it is the {keyword} of {law.family}"
            if law.family == "uniform":
                width = law.arguments[1] - law.arguments[0]
                if not width.is_number:
                    yield width, True, ": uniform needs low <= high"

    def _conditions_on_rates(self) -> Iterator[tuple[Ratio, bool, str]]:
        for written, reason in self.instance.description.nonzero.items():
            if (value := written.substitute(self.instance.assignment.numbers)).parameters:
                yield value, False, f": {reason}"
        doubtful = [(edge, weight) for edge, weight in self.chain.weights() if weight.plain_sign() != 1]
        for value in margins_of(self.instance, self.written, self.conditions):
            edge = next((edge for edge, weight in doubtful if value.parameters <= weight.parameters), None)
            is_named = edge and self.chain.states and (edge in self.chain.rates or not self.chain.tests)
            yield value, True, f": it is part of the rate of {self.chain.arrow(edge)}" if edge and is_named else ""

    def _table(self, name: str, about: str, entries: list[str], with_laws: bool = False) -> str:
        names = [name for name, p in self.instance.free.items() if with_laws or p.kind != "distribution"]
        body = ["return {", *indent(entries), "}"] if entries else ["return {}"]
        return "\n".join([f"def {name}({takes(names, body)}) -> dict[Any, Any]:", *indent([f'"""{about}"""', *body])])
