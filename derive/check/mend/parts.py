"""The parts of a printed formula that an edit may reach, and the formula with one of them changed."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

from derive.algebra.evaluate import is_elementary
from derive.check.finding import Mend
from derive.notation import tree
from derive.notation.tree import Call, Group, Name, Node, Number, Power, Product, Quotient, Sum


class Candidate(NamedTuple):
    """One slip of the pen costs 1, and anything less likely a little more.

    `told` describes an edit that cannot be made out by comparing the trees.
    """

    cost: float
    tree: Node
    told: Mend | None = None


class Site(NamedTuple):
    """`put` gives the whole formula with another node in this one's place."""

    node: Node
    parent: Node | None
    put: Callable[[Node], Node]


def is_euler(node: Node) -> bool:
    return isinstance(node, Name) and node.role == "euler"


def function_of(node: Node) -> tuple[str, Node] | None:
    """The name and the argument of an elementary function, however it is written."""
    if isinstance(node, Call) and is_elementary(node.function):
        return node.function.name, node.arguments[0]
    if isinstance(node, Power) and is_euler(node.base):
        return "exp", node.exponent
    return None


def inside(node: Node) -> tuple[Node, ...]:
    """The children that are formulas themselves, as the arguments of a distribution or a measure are not."""
    is_helper = isinstance(node, Call) and node.function.role == "helper"
    if is_helper or isinstance(node, Sum | Product | Quotient | Power | Group) or function_of(node):
        return tree.children(node)
    return ()


def sites(node: Node, parent: Node | None = None, put: Callable[[Node], Node] = lambda new: new) -> Iterator[Site]:
    """Every part but a whole-number exponent and the e of an exponential."""
    yield Site(node, parent, put)
    for place, child in enumerate(inside(node)):
        if not is_euler(child) and not (isinstance(node, Power) and place and isinstance(child, Number)):

            def put_child(new: Node, place: int = place) -> Node:
                return put(with_child(node, place, new))

            yield from sites(child, node, put_child)


def with_child(node: Node, place: int, child: Node) -> Node:
    parts = list(tree.children(node))
    parts[place] = child
    if isinstance(node, Sum):
        return tree.total(zip(node.signs, parts, strict=True))
    if isinstance(node, Product):
        return times(*parts)
    return tree.rebuild(node, parts)


def within_brackets(old: Node, new: Node) -> Node:
    """`new`, in the brackets that `old` has."""
    return Group(within_brackets(old.inner, new), old.bracket) if isinstance(old, Group) else new


def times(*factors: Node) -> Node:
    return tree.product([Group(factor) if isinstance(factor, Sum) else factor for factor in factors])


def signed(node: Node) -> list[tuple[int, Node]]:
    return list(zip(node.signs, node.terms, strict=True)) if isinstance(node, Sum) else [(1, node)]


def takes_coefficient(node: Node) -> bool:
    first = node.factors[0] if isinstance(node, Product) else node
    return not isinstance(first, Number) and not isinstance(node, Quotient)


def substituted(node: Node, changes: Callable[[Node], Node | None]) -> Node:
    """As `tree.replace`, but untouched parts stay the same objects."""
    if (found := changes(node)) is not None:
        return found
    old = inside(node)
    new = [substituted(child, changes) for child in old]
    if all(a is b for a, b in zip(old, new, strict=True)):
        return node
    if isinstance(node, Sum):
        return tree.total(zip(node.signs, new, strict=True))
    return times(*new) if isinstance(node, Product) else tree.rebuild(node, new)


def decimal(value: Fraction) -> Number | None:
    """A positive number, written with a point if it needs one; None if it takes more than a dozen places."""
    places = next((k for k in range(13) if 10**k % value.denominator == 0), None)
    if not places:
        return None if places is None else Number(value)
    whole, rest = divmod(int(value * 10**places), 10**places)
    return Number(value, f"{whole}.{rest:0{places}}") if whole < 10**12 else None


def is_root(node: Node) -> bool:
    return (function_of(node) or ("",))[0] == "sqrt"


def turned(node: Node, is_marked: Callable[[Node], bool]) -> Node:
    """With the other sign before each term that has a marked factor, as from one root of a quadratic to the other."""

    def has_mark(term: Node) -> bool:
        return is_marked(term) or (isinstance(term, Product | Quotient) and any(map(has_mark, tree.children(term))))

    def turn(part: Node) -> Node | None:
        if not isinstance(part, Sum) or not any(map(has_mark, part.terms)):
            return None
        return tree.total((-sign if has_mark(term) else sign, term) for sign, term in signed(part))

    return substituted(node, turn)


def with_exp(node: Node) -> Node:
    """With each e as a call of exp, for a program that knows no e."""

    def call(part: Node) -> Node | None:
        if isinstance(part, Power) and is_euler(part.base):
            return tree.call("exp", with_exp(tree.ungroup(part.exponent)))
        return tree.call("exp", tree.ONE) if is_euler(part) else None

    return tree.replace(node, call)
