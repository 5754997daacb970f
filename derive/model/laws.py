"""Distributions of times: named but unknown, or from a family with exact arguments."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction

from derive.algebra import Ratio
from derive.algebra.constants import settled
from derive.algebra.enclosure import sign
from derive.errors import DeriveError, quote, suggest, within
from derive.model import dimensions
from derive.model.domain import Constraint
from derive.notation import Namespace, render, tree
from derive.notation.reading import read_call
from derive.notation.tree import Call, Node
from derive.records import dataclass

FAMILIES = {
    "exponential": ("rate",),
    "erlang": ("shape", "rate"),
    "gamma": ("shape", "rate"),
    "deterministic": ("time",),
    "uniform": ("low", "high"),
    "weibull": ("shape", "scale"),
    "lognormal": ("mu", "sigma"),
}
_DIMENSIONS = {"rate": dimensions.RATE, **dict.fromkeys(("time", "low", "high", "scale"), dimensions.TIME)}


@dataclass(frozen=True)
class Law:
    """An unknown distribution has a name and no family. One written in place has a family and no name."""

    name: str
    family: str = ""
    arguments: tuple[Ratio, ...] = ()

    @property
    def parameters(self) -> frozenset[str]:
        return frozenset().union(*(a.parameters for a in self.arguments)) if self.family else frozenset({self.name})

    @property
    def phases(self) -> tuple[int, Ratio] | None:
        """The number and rate of the phases, if this is an Erlang distribution under any name."""
        match self.family, self.arguments:
            case "exponential", (rate,):
                return 1, rate
            case "erlang" | "gamma", (shape, rate) if count := shape.integer():
                return count, rate
            case "weibull", (shape, scale) if shape == 1:
                return 1, 1 / scale
        return None

    @property
    def support(self) -> tuple[Fraction, Fraction | None]:
        """Numbers that the time is known to lie between. None is infinity."""
        if self.family in ("deterministic", "uniform") and all(a.is_number for a in self.arguments):
            return self.arguments[0].fraction(), self.arguments[-1].fraction()
        return Fraction(0), None

    def substitute(self, values: Mapping[str, Ratio], laws: Mapping[str, Law] | None = None) -> Law:
        if not self.family:
            given = (laws or {}).get(self.name)
            return Law(self.name, given.family, given.arguments) if given else self
        return Law(self.name, self.family, tuple(settled(a.substitute(values)) for a in self.arguments)).checked()

    def dimensions(self) -> Iterable[tuple[Ratio, int]]:
        """The arguments, each with its power of time."""
        pairs = zip(FAMILIES.get(self.family, ()), self.arguments, strict=True)
        return [(value, _DIMENSIONS.get(keyword, dimensions.PLAIN)) for keyword, value in pairs]

    def checked(self) -> Law:
        for keyword, value in zip(FAMILIES[self.family], self.arguments, strict=True):
            lowest = {"mu": -1, "low": 0}.get(keyword, 1)
            if (found := _known_sign(value)) is not None and found < lowest:
                raise DeriveError(f"the {keyword} of {self.family} must be {'positive' if lowest else 'zero or more'}")
        first = self.arguments[0]
        if self.family == "uniform" and _known_sign(self.arguments[1] - first) in (0, -1):
            raise DeriveError("uniform(low, high) needs low < high", "For a fixed time, use deterministic(time).")
        if self.family == "erlang" and first.is_number and first.integer() is None:
            raise DeriveError("the shape of erlang must be a whole number", "For any other, use gamma(shape, rate).")
        # A symbolic shape ranges over all positive numbers, as any parameter does.
        return Law(self.name, "gamma", self.arguments) if self.family == "erlang" and not first.is_number else self

    def conditions(self) -> list[Constraint]:
        """What the arguments must meet for this to be a distribution of times."""
        given = dict(zip(FAMILIES.get(self.family, ()), self.arguments, strict=True))
        if self.family == "uniform":
            return [Constraint(given["low"], strict=False), Constraint(given["high"] - given["low"])]
        return [Constraint(value) for keyword, value in given.items() if keyword != "mu"]

    def tree(self, write: Callable[[Ratio], Node]) -> Node:
        if not self.family:
            return tree.Name(self.name)
        arguments = tuple(map(write, self.arguments))
        return Call(tree.Name(self.family, role="function"), arguments, ("",) * len(arguments))


def _known_sign(value: Ratio) -> int | None:
    return value.plain_sign() if value.parameters else sign(value)


def bind_law(text: str, names: Namespace) -> Call | None:
    """The call of a family, such as `erlang(shape=2, rate=mu)` or `Weibull(2, 1)`; None for text that is no call."""
    return read_call(text, FAMILIES, "distribution", names)


def names_a_family(text: str) -> str | None:
    """The family that the text starts to call."""
    word, bracket, _ = text.partition("(")
    return word.strip().lower() if bracket and word.strip().lower() in FAMILIES else None


def read_law(text: str, names: Namespace, value_of: Callable[[Node], Ratio]) -> Law:
    if not (node := bind_law(text, names)):
        forms = ", ".join(f"{family}({', '.join(keywords)})" for family, keywords in FAMILIES.items())
        raise DeriveError(f"{quote(text)} is not a distribution", f"Choose from {forms}.")
    family, expected = node.function.name, FAMILIES[node.function.name]
    signature = f"Write {family}({', '.join(expected)})."
    if len(node.arguments) != len(expected):
        noun = "arguments" if len(expected) > 1 else "argument"
        raise DeriveError(f"{family} takes {len(expected)} {noun}", signature)
    given = {
        keyword or expected[k]: a for k, (keyword, a) in enumerate(zip(node.keywords, node.arguments, strict=True))
    }
    for keyword in given:
        if keyword not in expected:
            raise DeriveError(f"{family} has no argument {quote(keyword)}", suggest(keyword, expected))
    if len(given) < len(expected):
        raise DeriveError(f"an argument of {family} is given twice", signature)
    for keyword, argument in given.items():
        with within(f"the {keyword} of {family}"):
            dimensions.require(
                dimensions.dimension(argument), _DIMENSIONS.get(keyword, dimensions.PLAIN), render(argument)
            )
    return Law("", family, tuple(settled(value_of(given[keyword])) for keyword in expected)).checked()
