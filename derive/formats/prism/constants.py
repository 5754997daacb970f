"""The constants of a PRISM file: those with a definition, those that are set, and those that stay open."""

from collections.abc import Mapping
from typing import Any

from derive.algebra import Ratio
from derive.errors import DeriveError, quote, suggest, within
from derive.formats.prism import arithmetic
from derive.formats.prism.expressions import Term, compile_tree, computed_once
from derive.formats.prism.program import Constant, Program
from derive.model.scope import Scope
from derive.notation import name_key, parse_name, python_name
from derive.notation.meaning import FREQUENCY, TIME


class Constants:
    """`parameters` are the Python names of the open ones, and `later` the formulas that some of those are set to."""

    def __init__(self, program: Program, values: Mapping[str, object]) -> None:
        self._mark = program.mark
        self._declared = {constant.name: constant for constant in program.constants}
        self._given: dict[str, object] = {}
        self.later: dict[str, object] = {}
        for written, value in values.items():
            if written in (TIME, FREQUENCY) and written not in self._declared:
                self.later[written] = value
                continue
            name = self._settable(written)
            if name in self._given:
                raise DeriveError(f"{name} is given twice")
            self._given[name] = value
        self._terms: dict[str, Term] = {}
        self._waiting: set[str] = set()
        self._open: set[str] = set()
        for name in self._declared:
            self.term(name)
        self.parameters = [python_name(name) for name in self._declared if name in self._open]
        if len(set(map(name_key, self.parameters))) < len(self._open) or any(name[0] == "_" for name in self._open):
            raise DeriveError(
                "a symbolic constant starts with _, or two differ only by an underscore", "Rename it, or set it."
            )

    def _spelled(self, written: str) -> str | None:
        if written in self._declared:
            return written
        key = name_key(parse_name(written))
        alike = [constant for constant in self._declared.values() if name_key(constant.name) == key]
        alike.sort(key=lambda constant: constant.definition is not None)
        return alike[0].name if alike else None

    def _settable(self, written: str) -> str:
        name = self._spelled(written)
        if name is None or self._declared[name].definition is not None:
            cause = "is no constant of the file" if name is None else "already has a value in the file"
            choices = [constant.name for constant in self._declared.values() if constant.definition is None]
            raise DeriveError(f"{quote(written)} {cause}", suggest(written, choices))
        return name

    def term(self, name: str) -> Term:
        if name not in self._terms:
            if name in self._waiting:
                raise DeriveError(f"the value of {name} depends on itself")
            self._waiting.add(name)
            self._terms[name] = self._read(self._declared[name])
        return self._terms[name]

    def _read(self, constant: Constant) -> Term:
        if constant.name in self._given:
            with within(f"value of {constant.name}"):
                value = self._set(constant, self._given[constant.name])
            return computed_once(lambda _: value)
        if constant.definition is None:
            return computed_once(lambda _: self._left_open(constant))
        definition = compile_tree(constant.definition, self.term, self._mark)

        def evaluate(_: object) -> Any:
            with within(f"constant {constant.name}"):
                found = definition.at(())
                return arithmetic.whole(found) if constant.kind == "int" else found

        return computed_once(evaluate)

    def _left_open(self, constant: Constant) -> Ratio:
        name = constant.name
        if constant.kind != "double":
            raise DeriveError(
                f"the constant {name} shapes the model, so it needs a value", f"Give it one: --set {name}=…"
            )
        self._open.add(name)
        return Ratio.of(python_name(name))

    def _set(self, constant: Constant, written: object) -> Any:
        if constant.kind == "bool":
            if str(written).lower() not in ("true", "false"):
                raise DeriveError(f"expected true or false, not {quote(written)}")
            return str(written).lower() == "true"
        formula = Scope().value(written)
        value = arithmetic.settled(formula.substitute(self._constants_in(formula)))
        if constant.kind == "int" and not (isinstance(value, int) and abs(value) < 2**63):
            raise DeriveError(f"expected a whole number, not {quote(written)}")
        if not isinstance(value, Ratio):
            return value
        self.later[constant.name] = written if value == formula else value
        return self._left_open(constant)

    def _constants_in(self, formula: Ratio) -> dict[str, Ratio]:
        """What the names in a formula stand for, where they are constants of the file."""
        values = {}
        for written in formula.parameters:
            if (name := self._spelled(written)) is not None:
                if self._declared[name].kind == "bool":
                    raise DeriveError(f"{name} is true or false, and cannot be used as a number")
                values[written] = Ratio.of(self.term(name).at(()))
        return values
