"""What the grammar leaves open, because only the meaning of a name can settle it. None of it survives binding."""

from collections.abc import Iterator
from dataclasses import field
from typing import Literal, NamedTuple

from derive.errors import DeriveError
from derive.notation import tree
from derive.notation.tree import Group, Member, Name, Node, Number, Power, Quotient, Sum
from derive.records import dataclass

# Between two factors: nothing, a sign, or the * of `g*(λ)`, which is a product's sign or a transform's mark.
Joint = Literal["", "times", "star", "over", "convolve", "stieltjes"]


class Factor(NamedTuple):
    """`start` is where its joint stands, or its first sign."""

    joint: Joint
    signs: tuple[int, ...]
    node: Node
    start: int


@dataclass(frozen=True, slots=True)
class Term(Node):
    """Factors in a row, not yet grouped."""

    factors: tuple[Factor, ...]


@dataclass(frozen=True, slots=True)
class Braces(Group):
    """Bare braces, which are an argument's bounds after \\frac and ^, and brackets elsewhere."""


@dataclass(frozen=True, slots=True)
class Applied(Node):
    """A name and the bracket after it: a call, an index or a product.

    A square bracket may hold a state's name, which need not be a formula. `problem` then says why it is not one.
    """

    head: Name
    bracket: str
    arguments: tuple[Node, ...]
    keywords: tuple[str, ...]
    # The offsets of the bracket, with what it holds.
    bounds: tuple[int, int] = field(compare=False)
    problem: DeriveError | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Root(Node):
    inner: Node


@dataclass(frozen=True, slots=True)
class Factorial(Node):
    inner: Node


@dataclass(frozen=True, slots=True)
class Sign(Node):
    """Σ or Π with its limits. It stands as a factor, and the binder finds its body."""

    kind: Literal["sum", "product"]
    index: Name | None
    low: Node
    high: Node


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Term():
            return tuple(factor.node for factor in node.factors)
        case Applied():
            return (node.head, *node.arguments)
        case Root() | Factorial():
            return (node.inner,)
        case Sign():
            return node.low, node.high
        case Member():
            return (node.measure,)
    return tree.children(node)


def walk(node: Node) -> Iterator[Node]:
    return tree.walk(node, children)


def base_of(node: Node) -> Node:
    return node.base if isinstance(node, Power) else node


def is_word(node: Node) -> bool:
    """One run of letters, with at most a power on its end."""
    if isinstance(node, Power):
        return isinstance(node.base, Name) and not isinstance(base_of(node.exponent), Applied)
    return isinstance(node, Name)


def is_whole(exponent: Node, signed: bool) -> bool:
    exponent = tree.ungroup(exponent)
    if signed and isinstance(exponent, Sum | Term) and len(children(exponent)) == 1:
        exponent = children(exponent)[0]
    return isinstance(exponent, Number) and exponent.value.denominator == 1


def is_numeric(fraction: Quotient) -> bool:
    return all(isinstance(tree.ungroup(part), Number) for part in (fraction.numerator, fraction.denominator))


def has_open_exponent(written: Power, bound: Power) -> bool:
    """e^-λt and x^-ab: a writer of plain text may mean all that follows."""
    last = written.exponent.terms[0] if isinstance(written.exponent, Sum) else written.exponent
    is_signed_name = last is not written.exponent and isinstance(last, Name)
    is_euler = isinstance(bound.base, Name) and bound.base.role == "euler"
    return not isinstance(last, Group) and (is_euler or is_signed_name)
