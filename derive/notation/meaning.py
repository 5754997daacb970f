"""What a name can stand for, and the scope that the binder asks."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection

from derive.notation.tree import Call, Fold, Indexed, Integral, Limit, Member, Name, Node, Role, Unit, children
from derive.records import dataclass

TIME, FREQUENCY = "t", "s"
TRANSFORM_MARKS = frozenset({"*", "hat", "tilde"})
FUNCTIONS = frozenset({"exp", "sqrt", "log", "ln"})
# These are functions only before a bracket or as LaTeX commands, and where the name has no other meaning.
FURTHER_FUNCTIONS = frozenset({"log10", "log2", "cosh", "sinh", "tanh"})
# Only a claim has these.
WAVES = frozenset({"cos", "sin"})


@dataclass(frozen=True)
class Meaning:
    """`name` is the one spelling that evaluation sees."""

    name: str
    role: Role
    # For a function: the least and the most arguments, how a call is written, and whether the first
    # argument is a distribution.
    arity: tuple[int, int] = (1, 1)
    usage: str = ""
    of_law: bool = False
    # For a number: the transform that the same letter stands for before a star, as g does beside the distribution G.
    rival: Meaning | None = None
    # For a helper: the marks that are part of its name, as the bar of c̄ may be.
    marks: tuple[str, ...] = ()


class Namespace(ABC):
    """The names that one formula may use. The binder decides what the formula does with them."""

    #: The letters whose two forms, such as θ and ϑ, are two names here.
    apart: Collection[str] = ()
    #: The models that may stand before a dot.
    models: Collection[str] = ()
    #: Whether an unknown word is first tried as a product of known letters. In an exponent it always is.
    splits = True
    #: Whether an e that is not yet known is a new parameter in e², as it is in a rate, and not an exponential.
    has_new_rates = False

    @property
    def has_units(self) -> bool:
        return self.unit("h") is not None

    def unit(self, word: str) -> Unit | None:
        """The unit that a word names, where formulas may carry units."""
        return None

    def note_unit(self, word: str, is_certain: bool) -> None:
        """Hear that a word was read as a unit, or as a parameter where it might have been one."""
        return None

    @abstractmethod
    def meaning(self, name: str) -> Meaning | None:
        """What the name stands for, if it belongs here."""

    @abstractmethod
    def stray(self, name: str) -> Meaning:
        """The last resort for a name with no other reading: a new or an outside parameter, or else an error."""

    def marked(self, name: str, marks: tuple[str, ...]) -> Meaning | None:
        """What a name stands for that is defined with these marks on it."""
        return None

    def element(self, name: str, marks: tuple[str, ...], bound: Collection[str]) -> Meaning | None:
        """What a name stands for if its subscript is to be computed. `bound` are the variables in force."""
        return None

    def variable(self, meaning: Meaning) -> str:
        """What a measure or a helper is a function of: `TIME`, `FREQUENCY`, or "" for neither."""
        return ""

    def note_fold(self, fold: Fold) -> None:
        """A sum or a product has been read."""
        return None

    def is_count(self, name: str) -> bool:
        """Whether a parameter is a whole number, so that it may stand in a subscript or an index."""
        return False

    def shapes(self, name: str) -> bool:
        """Whether a parameter is in the model's rates or distributions, so that a measure could be taken at it."""
        return False

    def index(self, meaning: Meaning, label: str) -> str | None:
        """The one spelling of an index, or None if this name takes none. Raises for one that it does not know."""
        return None

    def of_measures(self, model: str | None = None) -> Namespace:
        """The names after a model's dot, or inside an operator such as `derivative`."""
        return self


def variables_of(node: Node, names: Namespace) -> set[str]:
    """The variables, such as t and s, that a bound tree is a function of."""
    match node:
        case Name(name, role="variable"):
            return {name}
        case Name(name):
            return {names.variable(Meaning(name, node.role, marks=node.marks))} - {""}
        case Indexed(name):
            return {names.variable(Meaning(name, "indexed"))} - {""}
        case Call(Name(name, role="operator")) if own := names.variable(Meaning(name, "operator")):
            return {own}
        case Member():
            return variables_of(node.measure, names.of_measures(node.model))
        case Limit():
            return (variables_of(node.body, names) - {node.variable.name}) | variables_of(node.point, names)
        case Fold():
            limits = variables_of(node.low, names) | variables_of(node.high, names)
            return (variables_of(node.body, names) - {node.index.name}) | limits
        case Integral():
            return variables_of(node.body, names) - variables_of(node.over, names)
    return set[str]().union(*(variables_of(child, names) for child in children(node)))
