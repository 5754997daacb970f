"""The model as a generated module carries it: tables of its transitions, rewards and conditions."""

import json

from derive import forms
from derive.algebra import Ratio
from derive.emit.code.functions import indent
from derive.emit.code.printer import Code
from derive.model.chain import Edge, add
from derive.model.description import domain_of
from derive.solve.solver import Process
from derive.system.solution import Solution


class Structure:
    def __init__(self, solution: Solution, code: Code) -> None:
        self.solution, self.code, self.chain = solution, code, solution.chain.simplified()

    def tables(self) -> list[str]:
        margins = self._table("_margins", "What must not be negative, besides the parameters.", self._margins())
        if self.chain.clocks:
            return [self._table("_weights", "The transitions: zero where one cannot happen.", self._weights()), margins]
        rates = self._table("_rates", "The transitions.", self._weights())
        return [rates, self._table("_rewards", "The rate of each reward in each state.", self._rewards()), margins]

    def model(self) -> str:
        """The statement that gathers the tables. It follows the runtime, which defines its type."""
        ends = f"{self.chain.initial}, frozenset({sorted(self.chain.down)})"
        if self.chain.clocks:
            return f"_MODEL = _Shape({ends}, _weights, _margins)"
        return f"_MODEL = _Model({len(self.chain.states)}, {ends}, _rates, _rewards, _margins)"

    def _weights(self) -> list[str]:
        weights: dict[Edge, Ratio] = {}
        for edge, weight in self.chain.weights():
            add(weights, edge, weight)
        return [
            f"({i}, {j}): {self.code.inline(weight)},  # {self.chain.arrow((i, j))}"
            for (i, j), weight in weights.items()
            if i != j
        ]

    def _rewards(self) -> list[str]:
        process, lines = Process(dict(enumerate(self.chain.rows)), self.chain.initial), []
        for name, reward in self.chain.rewards.items():
            earned = (f"{state}: {self.code.inline(value)}" for state, value in sorted(process.column(reward).items()))
            lines.append(f'"{name}": {{{", ".join(earned)}}},')
        return lines

    def _margins(self) -> list[str]:
        chain, lines = self.chain, []
        for constraint in domain_of(chain, self.solution.free, ()).constraints:
            blamed = (
                edge
                for edge, weight in chain.weights()
                if weight.plain_sign() != 1 and constraint.value.parameters <= weight.parameters
            )
            edge = next(blamed, None)
            words = f"{forms.python(forms.readable(constraint.value, self.solution.order))} must not be negative"
            complaint = words + (f": it is part of the rate of {chain.arrow(edge)}" if edge else "")
            lines.append(f"{json.dumps(complaint, ensure_ascii=False)}: {self.code.inline(constraint.value)},")
        return lines

    def _table(self, name: str, about: str, entries: list[str]) -> str:
        numbers = (name for name, parameter in self.solution.free.items() if parameter.kind != "distribution")
        takes = ", ".join([*(f"{name}: Any" for name in numbers), "**_: Any"])
        body = ["return {", *indent(entries), "}"] if entries else ["return {}"]
        return "\n".join([f"def {name}({takes}) -> dict[Any, Any]:", *indent([f'"""{about}"""', *body])])
