"""Parameters, and the reading of formulas over them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Rational

from derive import limits
from derive.algebra import Ratio, evaluate, finite
from derive.algebra.enclosure import rational_text
from derive.algebra.evaluate import EULER
from derive.errors import DeriveError, LimitError, quote, suggest
from derive.model.laws import Law, parse_law, read_law
from derive.notation import name_key, parse, render
from derive.notation.tree import Name, Node, ungroup

_LETTERS = re.compile(r"[A-Za-z](?:_?[0-9]+)?")


@dataclass(frozen=True)
class Parameter:
    name: str
    about: str = ""
    kind: str = ""  # "rate", "probability", "time", "number" or "distribution"; empty when the study does not say
    value: Ratio | Law | None = None


class Scope:
    """Gives each name its one spelling, and notes which are used. In a closed scope, a new name is an error."""

    def __init__(self, parameters: Iterable[Parameter] = (), closed: bool = False) -> None:
        self.parameters = {name_key(parameter.name): parameter for parameter in parameters}
        self.closed = closed
        self.used: dict[str, None] = {}
        self.laws: set[str] = set()
        self.probabilities: set[str] = set()
        self._numbers: set[str] = set()
        self._values: dict[str, Ratio] = {}

    def fresh(self) -> "Scope":
        """A scope for another model of the same study."""
        scope = Scope(closed=self.closed)
        scope.parameters = self.parameters
        return scope

    def find(self, name: str) -> str | None:
        parameter = self.parameters.get(name_key(name))
        return parameter.name if parameter else None

    def _use(self, name: str) -> str:
        if (known := self.find(name)) is None:
            if self.closed:
                raise unknown_parameter(name, [parameter.name for parameter in self.parameters.values()])
            if len(self.parameters) >= limits.PARAMETERS:
                raise LimitError(f"there are more parameters than the limit of {limits.PARAMETERS}")
            known, self.parameters[name_key(name)] = name, Parameter(name)
        self.used[known] = None
        return known

    def letters(self, name: str) -> list[str] | None:
        """The known one-letter names that a word such as `nc` or `K_1A` is a product of."""
        pieces = _LETTERS.findall(name)
        known = [found for piece in pieces if (found := self.find(piece))]
        return known if len(known) == len(pieces) > 1 and "".join(pieces) == name else None

    def resolve(self, node: Node) -> Ratio:
        if not isinstance(node, Name) or node.marks:
            raise DeriveError(f"{quote(render(node))} has no meaning here", "Use parameters, numbers and + − * / ^.")
        if self.closed and not self.find(node.name):
            if node.name == "e":
                return EULER
            if letters := self.letters(node.name):
                return finite(evaluate(parse(" * ".join(letters)), self.resolve))
        name = self._use(node.name)
        if name in self.laws or self.parameters[name_key(name)].kind == "distribution":
            raise DeriveError(f"{name} is a distribution, and cannot be used as a number")
        self._numbers.add(name)
        return Ratio.of(name)

    def of_tree(self, node: Node) -> Ratio:
        return finite(evaluate(node, self.resolve))

    def value(self, written: object) -> Ratio:
        """A rational function, from a formula or a number."""
        if isinstance(written, Rational) and not isinstance(written, bool):
            return Ratio.of(Fraction(int(written.numerator), int(written.denominator)))
        text = as_text(written)
        if text not in self._values:
            value = self.of_tree(parse(text))
            if len(value.ring.variables) and not isinstance(value.ring.variables[-1], str) and value.atoms:
                cure = "Use + − * / and whole-number powers, or give the other part a parameter of its own."
                raise DeriveError(f"{quote(text)} is not a rational expression", cure)
            self._values[text] = value
        return self._values[text]

    def probability(self, written: object) -> Ratio:
        value = self.value(written)
        if value.plain_sign() == -1 or (1 - value).plain_sign() == -1:
            raise DeriveError(f"{quote(written)} is not a probability between 0 and 1")
        self.probabilities.update(name for name in value.parameters if value == Ratio.of(name))
        return value

    def law(self, written: object) -> Law:
        """A distribution's name, or a distribution written out."""
        node = ungroup(parse_law(as_text(written)))
        if not isinstance(node, Name) or node.marks:
            return read_law(node, self.of_tree)
        name = self._use(node.name)
        if name in self._numbers or self.parameters[name_key(name)].kind not in ("", "time", "distribution"):
            raise DeriveError(f"{name} is a number, and cannot be used as a distribution")
        self.laws.add(name)
        return Law(name)

    def used_parameters(self) -> Mapping[str, Parameter]:
        """In declared order, or else as first written."""
        names = [p.name for p in self.parameters.values() if p.name in self.used] if self.closed else self.used
        found = {}
        for name in names:
            parameter = self.parameters[name_key(name)]
            kind = (
                "distribution" if name in self.laws else parameter.kind or "probability" * (name in self.probabilities)
            )
            if parameter.value is not None and isinstance(parameter.value, Law) != (kind == "distribution"):
                raise DeriveError(f"the declared value of {name} must be a {kind if name in self.laws else 'number'}")
            found[name] = Parameter(name, parameter.about, kind, parameter.value)
        return found


def as_text(written: object) -> str:
    """A formula's text. A float stands for the decimal that Python prints for it, so 0.1 is 1/10."""
    if isinstance(written, str):
        return written
    numeric = isinstance(written, int | float | Decimal | Fraction) or hasattr(written, "__float__")
    if isinstance(written, bool) or not numeric or getattr(written, "shape", ()) != ():
        raise DeriveError(f"expected a number or a formula, not {quote(written)}")
    if isinstance(written, int | Fraction):
        return rational_text(Fraction(written))
    if (text := str(written)).lower().lstrip("+-") in ("nan", "inf", "infinity", "oo", "zoo"):
        raise DeriveError(f"expected a finite number, not {text}")
    return text


def unknown_parameter(name: str, known: Iterable[str]) -> DeriveError:
    cure = suggest(name_key(name), [other.rstrip("_") for other in known])
    return DeriveError(f"there is no parameter {quote(name.rstrip('_'))}", cure)
