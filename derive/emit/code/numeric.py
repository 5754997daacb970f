"""The text of the module for a model with parts or periodic tests, which builds the model in numbers."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress

from derive import effort, forms
from derive.algebra import Ratio, Value, finite
from derive.check.audit import Entry
from derive.emit.code import docstrings, runtime
from derive.emit.code.functions import indent, takes
from derive.emit.code.module import Writer
from derive.emit.code.plant import Plant, lasting, lifetime_of, until_failure
from derive.emit.code.printer import Code, is_writable
from derive.emit.code.solved import LIFETIME, chain_calls, is_over_time, on_the_chain, with_complements
from derive.emit.code.structure import Structure, margins_of
from derive.emit.code.tables import MOST_STATES_OVER_TIME, Tables
from derive.emit.parts.shape import Shape
from derive.errors import DeriveError, LimitError, UndefinedError, UnsupportedError
from derive.measure.assignment import TIME
from derive.measure.instance import Instance
from derive.measure.parts.members import outline_of
from derive.model.chain import Chain
from derive.model.laws import FAMILIES
from derive.notation.tree import Name, Node

_WHOLE, _LASTING, _JOINT = "_whole", "_lasting", "_joint"
_ABOUT = {_LASTING: "What fails for good when the system first does.", _JOINT: "The joint chain, until it fails."}
_FEW_STATES = 40
# A docstring gives the formula of a model up to this size, if it is within this budget.
_SMALL, _BUDGET = 24, 600


class NumericModule(Writer):
    """The arguments are those of an ordinary module."""

    def __init__(
        self, instance: Instance, entries: Sequence[Entry] = (), sensitivities: bool = False, documented: bool = True
    ) -> None:
        super().__init__(instance)
        self.entries, self.sensitivities, self.documented = entries, sensitivities, documented
        self.counts = [name for name, parameter in self.free.items() if parameter.kind == "count"]
        with instance.located():
            self.plant = Plant.of(instance) if instance.description.assembly else None
        self.outline = outline_of(self.plant.chains()) if self.plant else instance.chain
        conditions = [*(self.plant.conditions if self.plant else ()), *instance.sizes.constraints]
        self.code = Code(instance.order, margins=margins_of(instance, self.outline, conditions))
        self.structure = Structure(instance, self.code, self.outline, conditions)
        self.shaping = self.outline.parameters.union(self.counts, *(value.parameters for value in conditions))
        with instance.located():
            self.tables = {_WHOLE: Tables(self.code, _WHOLE, self.plant or self.outline)}
        self._found: dict[str, Plant | Chain | DeriveError] = {}

    def text(
        self, heading: Sequence[str], extra: Mapping[str, Node], usual: Iterable[str] = (), package: str | None = None
    ) -> str:
        blocks, left_out = [], dict[str, list[str]]()
        wanted = {**{name: Name(name) for name in usual}, **extra}
        with self.instance.located():
            for done, (name, node) in enumerate(wanted.items()):
                effort.report(f"writing {self.instance.name}", done, len(wanted))
                try:
                    blocks += self._functions(name, node)
                except (LimitError, UndefinedError, UnsupportedError) as error:
                    if name in extra:
                        raise
                    left_out.setdefault(f"{error.cause}. {error.cure}".strip(), []).append(name)
        blocks += [self._model(), *(block for tables in self.tables.values() for block in tables.blocks)]
        blocks.append(self.structure.margins())
        slopes = [runtime.SLOPES] if any(block.startswith("def _slopes_of_") for block in blocks) else []
        self.support = runtime.with_needs(
            [*sorted(set().union(*(each.support for each in self.tables.values()))), *slopes]
        )
        with_laws = "distributions" in self.support
        heading = [*heading, *self._usage(with_laws)]
        for reason, names in left_out.items():
            heading += docstrings.paragraph(f"There is no function for {', '.join(names)}: {reason}")
        public = sorted([*self.public, "Distribution", *FAMILIES] if with_laws else self.public)
        model = (
            f"_MODEL = _Setup(_build, _margins, {json.dumps(self.counts)}, {json.dumps(self.structure.locations())})"
        )
        return self._assembled(heading, public, blocks, model, self.support, package)

    def _model(self) -> str:
        body, ways = ['"""The model at some points."""'], []
        for name, tables in self.tables.items():
            if name != _WHOLE:
                body += ["", f"def {name}() -> Any:", *indent([f'"""{_ABOUT[name]}"""', *tables.body()]), ""]
                ways.append(f", {name[1:]}={name}")
        whole = self.tables[_WHOLE]
        body += whole.body(f"_System({whole.value}{''.join(ways)})" if self.plant else "")
        return "\n".join([f"def _build(_numbers: _Arithmetic, {takes(self.free, body)}) -> Any:", *indent(body)])

    def _once(self, name: str, find: Callable[[], Plant | Chain]) -> Plant | Chain:
        """A refusal is remembered too, since it may have taken long."""
        if name not in self._found:
            try:
                self._found[name] = find()
            except (LimitError, UnsupportedError) as error:
                cure = error.cure if "mean_up_time" in error.cure else "`mean_up_time` needs no joint chain."
                self._found[name] = type(error)(error.cause, cure)
        if isinstance(found := self._found[name], DeriveError):
            raise found
        return found

    def _lasting(self, plant: Plant) -> Plant | Chain:
        return self._once(_LASTING, lambda: lasting(plant, None if self.instance.open_counts else self.instance.system))

    def _for_moments(self, plant: Plant) -> Plant | Chain:
        """A small joint chain takes arrays at once. Otherwise the reliability is integrated, where it can be."""
        leaves = self._lasting(plant)
        if self.instance.open_counts:
            return leaves
        first = self.instance.system.life.first_failure
        if any(chain.tests or not _has_time(chain) for chain in _chains(leaves)):
            return until_failure(first.chain())
        if not any(chain.simplified().clocks for chain in _chains(leaves)):
            is_lone = len(_chains(leaves)) == 1 and sum(first.leaves.values()) == 1
            with suppress(LimitError, UnsupportedError):
                return until_failure(first.chain(MOST_STATES_OVER_TIME if is_lone else _FEW_STATES))
        return leaves

    def _require(self, call: str) -> None:
        """Refuse a question that the model in numbers cannot answer, and otherwise see that it has what it needs."""
        is_settled, is_moment = call.startswith("_chain.rate("), call.startswith(("_chain.moment(", "_chain.variance("))
        if not (plant := self.plant):
            return
        if is_settled:
            if plant.rhythms() + bool(self.outline.tests) > 1:
                raise UnsupportedError("fixed times keep parts in step, so they are not independent in the long run")
            return
        name, built = (_LASTING, self._lasting(plant)) if LIFETIME.match(call) else (_WHOLE, plant)
        if is_moment and (joint := self._once(_JOINT, lambda: self._for_moments(plant))) is not built:
            name, built = _JOINT, joint
        elif not all(map(_has_time, _chains(built))):
            limit = f"exponential chains of up to {MOST_STATES_OVER_TIME} states"
            raise UnsupportedError(f"over time, code is generated only for lifetimes and for {limit}")
        elif is_moment and any(chain.tests for chain in _chains(built)):
            raise UnsupportedError(
                "with tests it needs the joint chain, which is built for one size", "Set the counts."
            )
        known = self.tables[name].moments if name in self.tables else None
        orders = {int(order) for order in re.findall(r"\d+", call)} or {1, 2}
        if built is not plant and (known is None or (name == _JOINT and not orders.issubset(known))):
            self.tables[name] = Tables(
                self.code, name, built, sorted({*orders, *(known or ())}) if name == _JOINT else ()
            )

    def _solved(self, node: Node) -> Value:
        value = on_the_chain(self.instance.measures, node)
        if isinstance(value, Ratio) and not is_writable(value):
            raise UnsupportedError("this measure cannot be written as code")
        if is_over_time(value) and TIME in self.instance.description.parameters:
            raise UnsupportedError(f"{TIME} is a parameter of this model, and this measure needs that name")
        for call in chain_calls(value):
            self._require(call)
        return value

    def _functions(self, name: str, node: Node) -> list[str]:
        value = self._solved(node)
        if isinstance(value, Ratio):
            body, used = [f"return {self.code.typed(with_complements(value))}"], value.parameters
        else:
            body, used = [f"return {'-' if value.sign < 0 else ''}numpy.inf"], frozenset()
        names = list(dict.fromkeys([*self.free, *([TIME] if is_over_time(value) or TIME in used else [])]))
        needed = self.shaping | used | self._in_rewards(self.outline, value)
        unused = [parameter for parameter in self.free if parameter not in needed]
        self.signatures[name] = names, unused
        lines = [docstrings.summary(self.instance, name), *(self._method_lines(node, value) if self.documented else [])]
        lines += docstrings.parameter_lines(names, self.free, unused)
        lines += docstrings.source_lines(self.instance, node, self.entries)
        local = [f"def _solved(_chain: Any, {takes(sorted(used.intersection(names)), body)}) -> Any:", *indent(body)]
        laws = ", ".join(f'"{law}": _law("{law}", {law})' for law in self.laws if law not in unused)
        given = f"_MODEL, {self._arguments(names)[0]}, {{{laws}}}"
        call = f"return _solve({given}, _solved{f', unused={json.dumps(unused)}' if unused else ''})"
        head = self._signature(name, names, unused, "Floats")
        blocks = ["\n".join([*head, *indent([*docstrings.docstring(lines), "", *local, "", call])])]
        varied = [p for p in self.free if p not in (*unused, *self.laws, *self.counts)]
        if self.sensitivities and varied and isinstance(value, Ratio):
            arguments = f"{self._arguments(names)[0]}, {json.dumps(unused)}, _value"
            enclose = f"lambda _point: _enclosure(_MODEL, {{{laws}}}, _solved, _point)"
            setup = f"_slopes = _Slopes(_MODEL.margins, {arguments}, {enclose}, _relative, None, _MODEL.locations)"
            entries = [f'"{p}": {self._slope(p, given if is_over_time(value) else "", unused)},' for p in varied]
            body = [*local, "", setup, "return {", *indent(entries), "}"]
            blocks += self._slope_functions(self.public[-1], names, unused, body)
        return blocks

    def _slope(self, name: str, timed: str, unused: Sequence[str]) -> str:
        """There is none by an interval that would leave the common cycle, nor by any where a test falls at time t."""
        intervals = [test.every for test in self.outline.tests]
        if any(name in (interval / intervals[0]).parameters for interval in intervals):
            return "_slopes.zero() + numpy.nan"
        if timed and intervals and name in intervals[0].parameters:
            jumps = f"_solve({timed}, _is_on_a_test, {json.dumps(unused)})"
            return f'numpy.where({jumps}, numpy.nan, _slopes.by("{name}"))[()]'
        return f'_slopes.by("{name}")'

    def _method_lines(self, node: Node, value: Value) -> list[str]:
        if not chain_calls(value):
            return docstrings.formula_lines(self.instance, value)
        way = "from the parts by a decision diagram" if self.plant else "from the chain and its tests in numbers"
        lines = docstrings.paragraph(f"Computed {way}, without subtraction.")
        is_long = any(call.startswith(("_chain.mean(", "_chain.variance(")) for call in chain_calls(value))
        if self.plant and self.outline.tests:
            is_long |= any("failure_frequency" in call for call in chain_calls(value))
        if self.plant and not self.plant.is_for_good():
            is_long |= any(map(LIFETIME.match, chain_calls(value)))
        if is_long or self.instance.open_counts or self.instance.size > _SMALL:
            return lines
        with suppress(DeriveError), effort.budget(_BUDGET):
            if self.plant:
                shape = Shape(self.instance, lambda part: forms.readable(part, self.instance.order))
                return docstrings.tree_lines(shape.formula(node), "") + lines
            exact = finite(self.instance.value(node)).explicit()
            if is_writable(exact):
                return docstrings.formula_lines(self.instance, exact) + lines
        return lines


def _chains(built: Plant | Chain) -> list[Chain]:
    return list(built.chains()) if isinstance(built, Plant) else [built]


def _has_time(chain: Chain) -> bool:
    """Whether the runtime can follow it over time."""
    return bool(lifetime_of(chain)) or (not chain.simplified().clocks and len(chain.states) <= MOST_STATES_OVER_TIME)
