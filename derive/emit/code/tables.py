"""A tested diagram or a system of parts, as the code that builds it in numbers."""

import json
from collections.abc import Collection, Mapping

from derive.algebra import ZERO, Ratio
from derive.emit.code.functions import indent
from derive.emit.code.module import Module
from derive.emit.code.plant import Plant, lifetime_of
from derive.emit.code.printer import Code
from derive.errors import UnsupportedError, printable
from derive.measure.instance import Instance
from derive.model.chain import Chain, PeriodicTest
from derive.model.description import Description
from derive.model.laws import Law
from derive.model.parts import Gate
from derive.model.scope import Parameter
from derive.notation.tree import Indexed, Name, Node

# The most states of a diagram: in the long run without tests, and otherwise.
MOST_STATES, MOST_STATES_OVER_TIME = 2500, 300
_LONG_RUN = "availability", "unavailability", "failure_frequency"


class Tables:
    """The function `name`, which builds one thing. Like parts are built once.

    If that is a chain with general distributions, it is asked for its `moments` of the time to failure.
    """

    def __init__(self, code: Code, name: str, built: Plant | Chain, moments: Collection[int] = ()) -> None:
        self.code, self.name, self.moments = code, name, moments
        # The runtime modules that it needs, and the functions with the formulas of its general parts.
        self.support, self.blocks = set[str](), list[str]()
        self._lines, self._names = list[str](), dict[int, str]()
        if isinstance(built, Plant):
            self.value = self._structure(built)
        else:
            self.value = self._with_clocks(built) if built.simplified().clocks else self._diagram(built.simplified())

    def body(self, value: str = "") -> list[str]:
        return [*self._lines, *f"return {value or self.value}".split("\n")]

    def _named(self, member: Plant | Chain) -> str:
        if id(member) not in self._names:
            text = self._part(member)
            self._names[id(member)] = f"_part_{len(self._names) + 1}"
            self._lines += f"{self._names[id(member)]} = {text}".split("\n")
        return self._names[id(member)]

    def _entries(self, table: Mapping[int, Ratio] | Mapping[tuple[int, int], Ratio]) -> str:
        return f"{{{', '.join(f'{key}: {self.code.leaf(value)}' for key, value in table.items())}}}"

    def _test(self, test: PeriodicTest) -> list[str]:
        moves = {(i, j): chance for i, to in test.moves.items() for j, chance in to.items()}
        stays = {i: to.get(i, ZERO) for i, to in test.outcomes.items()}
        arguments = self.code.leaf(test.every), self._entries(moves), self._entries(stays)
        return [f"({', '.join(arguments)}),  # {printable(test.name)}"]

    def _diagram(self, chain: Chain) -> str:
        if len(chain.states) > (most := MOST_STATES_OVER_TIME if chain.tests else MOST_STATES):
            kind = "with periodic tests" if chain.tests else "within a system"
            raise UnsupportedError(f"code is generated for a diagram {kind} of up to {most:,} states")
        self.support.add("states")
        chain = chain.by_instants(chain.down)
        rates = [f"{edge}: {self.code.leaf(rate)},  # {chain.arrow(edge)}" for edge, rate in chain.rates.items()]
        lines = ["_numbers,", f"size={len(chain.states)},", f"start={self._entries(chain.start)},"]
        lines += [f"down={sorted(chain.down)},", "rates={", *indent(rates), "},"]
        if chain.tests:
            lines += ["tests=[", *indent(line for test in chain.tests for line in self._test(test)), "],"]
        if chain.rewards:
            rewards = (
                f'"{name}": lambda: ({self._entries(reward.states)}, {self._entries(reward.transitions)}),'
                for name, reward in chain.rewards.items()
            )
            lines += ["rewards={", *indent(rewards), "},"]
        return "\n".join(["_States(", *indent(lines), ")"])

    def _structure(self, plant: Plant) -> str:
        self.support.add("parts")
        places: dict[Gate, int] = {}
        gates = []
        for gate in plant.assembly.works.walk():
            if gate not in places:
                inputs = [each if isinstance(each, str) else places[each] for each in gate.inputs]
                gates.append(f"({self.code.leaf(gate.needed)}, {json.dumps(inputs)}),")
                places[gate] = len(places)
        parts = [f"{json.dumps(name)}: {self._named(each)}," for name, each in plant.members.items()]
        lines = ["_numbers,", "parts={", *indent(parts), "},", "gates=[", *indent(gates), "],"]
        copies = {name: part.copies for name, part in plant.assembly.parts.items() if part.copies is not None}
        if copies:
            counts = (f"{json.dumps(name)}: {self.code.leaf(count)}" for name, count in copies.items())
            lines.append(f"copies={{{', '.join(counts)}}},")
        return "\n".join(["_Structure(", *indent(lines), ")"])

    def _part(self, member: Plant | Chain) -> str:
        if isinstance(member, Plant):
            return self._structure(member)
        leaf, chain = self.code.leaf, member.simplified()
        if law := lifetime_of(chain):
            self.support.add("lifetimes")
            return f"_lifetime(_numbers, {self._law(law)})"
        if chain.clocks:
            return self._with_clocks(member)
        if len(chain.states) == 2 and chain.down == {1} and not chain.tests:
            if not chain.rates:
                return f"_Chance(_numbers, {', '.join(leaf(chain.start.get(k, ZERO)) for k in (0, 1))})"
            if chain.initial == 0:
                return f"_Unit(_numbers, {', '.join(leaf(chain.rates.get(edge, ZERO)) for edge in ((0, 1), (1, 0)))})"
        return self._diagram(chain)

    def _law(self, law: Law) -> str:
        if not law.family:
            return law.name
        family = "gamma" if law.family == "erlang" else law.family
        return f'Distribution("{family}", ({", ".join(map(self.code.leaf, law.arguments))},))'

    def _with_clocks(self, chain: Chain) -> str:
        if chain.tests:
            raise UnsupportedError("code is not generated for a diagram with both periodic tests and general clocks")
        self.support.add("repairs")
        laws = sorted({clock.law.name for clock in chain.clocks if not clock.law.family})
        names = sorted(chain.parameters.difference(laws))
        kinds = {name: Parameter(name) for name in names} | {law: Parameter(law, kind="distribution") for law in laws}
        measures: dict[str | int, Node] = {order: Indexed("mttf_moment", str(order)) for order in self.moments}
        function = f"{self.name}_{len(self.blocks) + 1}"
        module = Module(Instance(Description("a part", chain, kinds)), documented=False)
        self.blocks.append(module.as_part(function, measures or {name: Name(name) for name in _LONG_RUN}))
        given = ", ".join(f'"{name}": {name}' for name in laws)
        return f"_General(_numbers, {json.dumps(names)}, {{{given}}}, *{function}())"
