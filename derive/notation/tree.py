"""A formula as its author laid it out. Nothing is simplified, so that a slip can be pointed at and mended in place."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import field
from fractions import Fraction
from typing import Literal

from derive.records import dataclass

# What the binder found a name to be. A name that a program made has no role, and is a parameter or a measure.
Role = Literal[
    "",
    "parameter",
    "variable",  # t, s, or the variable of an integral
    "euler",  # the e of e^x
    "infinity",
    "unit",
    "function",
    "operator",  # a function of measures, such as `derivative`
    "measure",
    "indexed",  # a measure that needs an index, such as `probability`
    "law",
    "density",
    "kernel number",  # p, m and μ, with their subscripts
    "kernel function",
    "helper",
    "unknown",  # a state's probability in a differential equation
    "undefined",  # a symbol that its paper never gives
]


@dataclass(frozen=True, slots=True)
class Node:
    # Offsets into the text that was read; (0, 0) for a node made by a program.
    span: tuple[int, int] = field(default=(0, 0), compare=False, repr=False, kw_only=True)


@dataclass(frozen=True, slots=True)
class Number(Node):
    value: Fraction
    text: str = field(default="", compare=False)


@dataclass(frozen=True, slots=True)
class Name(Node):
    """`name` is spelled as in Python. `marks` holds "*", "'", "bar", "hat", "tilde" or "(3)", as written."""

    name: str
    marks: tuple[str, ...] = ()
    role: Role = field(default="", compare=False, kw_only=True)


@dataclass(frozen=True, slots=True)
class Unit(Name):
    """A unit, with its size in the unit of the study, and the power of time that it measures."""

    size: Fraction = Fraction(1)
    power: int = 1


@dataclass(frozen=True, slots=True)
class Element(Name):
    """A name whose subscript is computed, as in T_{i-1}. `name` holds the subscript as it was written."""

    indices: tuple[Node, ...] = field(default=(), kw_only=True)


@dataclass(frozen=True, slots=True)
class Infinity(Node):
    pass


@dataclass(frozen=True, slots=True)
class Sum(Node):
    """Terms with their signs, 1 or -1. A lone negative term is a sum too."""

    signs: tuple[int, ...]
    terms: tuple[Node, ...]


@dataclass(frozen=True, slots=True)
class Product(Node):
    factors: tuple[Node, ...]


@dataclass(frozen=True, slots=True)
class Quotient(Node):
    numerator: Node
    denominator: Node


@dataclass(frozen=True, slots=True)
class Power(Node):
    base: Node
    exponent: Node


@dataclass(frozen=True, slots=True)
class Group(Node):
    """Brackets that the author wrote: "(", "[" or "{"."""

    inner: Node
    bracket: str = "("


@dataclass(frozen=True, slots=True)
class Call(Node):
    """`keywords` runs beside `arguments`, with "" for a positional one."""

    function: Name
    arguments: tuple[Node, ...]
    keywords: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Indexed(Node):
    """`probability[S0]`. The index is text, not a formula."""

    name: str
    index: str


@dataclass(frozen=True, slots=True)
class IndexedAt(Indexed):
    """`probability[i + 1]`. `parts` are formulas and plain text, whose values in a row make the index."""

    parts: tuple[Node | str, ...]


@dataclass(frozen=True, slots=True)
class Member(Node):
    """`plant.mttf`."""

    model: str
    measure: Node


@dataclass(frozen=True, slots=True)
class Integral(Node):
    """From 0 to `upper`. `over` is the name `t` for dt, or the call `F(t)` for dF(t)."""

    body: Node
    over: Node
    upper: Node = field(default_factory=Infinity)


@dataclass(frozen=True, slots=True)
class Fold(Node):
    """The sum or the product of `body` for `index` from `low` to `high`. With `high` below `low` it is 0, or 1."""

    kind: Literal["sum", "product"]
    body: Node
    index: Name
    low: Node
    high: Node


@dataclass(frozen=True, slots=True)
class Limit(Node):
    """Of `body`, as `variable` tends to `point`."""

    body: Node
    variable: Name
    point: Node


@dataclass(frozen=True, slots=True)
class Convolution(Node):
    left: Node
    right: Node
    stieltjes: bool


@dataclass(frozen=True, slots=True)
class RootSum(Node):
    """The sum of `body` over the roots in `variable` of `polynomial`. Derived, never read."""

    body: Node
    variable: Name
    polynomial: Node


@dataclass(frozen=True, slots=True)
class Variant(Node):
    """One quantity that a page and a program write differently: g*(λ) and transform(G, lambda_)."""

    page: Node
    program: Node


@dataclass(frozen=True, slots=True)
class Steps(Node):
    """`body`, in terms of named steps, each of which uses only those before it. Derived, and always outermost."""

    body: Node
    definitions: tuple[tuple[Name, Node], ...]


@dataclass(frozen=True, slots=True)
class Relation:
    """`a > b >= c`. Operators are "<", "<=", ">", ">=" and "="."""

    sides: tuple[Node, ...]
    operators: tuple[str, ...]


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Sum():
            return node.terms
        case Product():
            return node.factors
        case Quotient():
            return node.numerator, node.denominator
        case Power():
            return node.base, node.exponent
        case Group():
            return (node.inner,)
        case Call():
            return node.arguments
        case Integral():
            return node.body, node.over
        case Fold():
            return node.body, node.low, node.high
        case Limit():
            return node.body, node.point
        case Convolution():
            return node.left, node.right
        case RootSum():
            return node.body, node.polynomial
        case Steps():
            return node.body, *(step for _, step in node.definitions)
    return ()


def rebuild(node: Node, parts: Sequence[Node]) -> Node:
    """The node with `parts` as its children."""
    match node:
        case Sum():
            return Sum(node.signs, tuple(parts))
        case Product():
            return Product(tuple(parts))
        case Quotient() | Power():
            return type(node)(*parts)
        case Group():
            return Group(parts[0], node.bracket)
        case Call():
            return Call(node.function, tuple(parts), node.keywords)
        case Integral():
            return Integral(parts[0], parts[1], node.upper)
        case Fold():
            return Fold(node.kind, parts[0], node.index, parts[1], parts[2])
        case Limit():
            return Limit(parts[0], node.variable, parts[1])
        case Convolution():
            return Convolution(parts[0], parts[1], node.stieltjes)
        case RootSum():
            return RootSum(parts[0], node.variable, parts[1])
        case Steps():
            return Steps(parts[0], tuple(zip((name for name, _ in node.definitions), parts[1:], strict=True)))
    return node


def replace(node: Node, substitute: Callable[[Node], Node | None]) -> Node:
    """The tree with each outermost node for which `substitute` has an answer replaced by it."""
    if (found := substitute(node)) is not None:
        return found
    return rebuild(node, [replace(child, substitute) for child in children(node)])


def number(value: int | Fraction) -> Node:
    value = Fraction(value)
    node: Node = Number(Fraction(abs(value.numerator)))
    node = node if value.denominator == 1 else Quotient(node, Number(Fraction(value.denominator)))
    return Sum((-1,), (node,)) if value < 0 else node


def product(factors: Iterable[Node]) -> Node:
    """A flat product without factors of one."""
    flat: list[Node] = []
    for factor in factors:
        if isinstance(factor, Product):
            flat.extend(factor.factors)
        else:
            flat.append(factor)
    flat = [factor for factor in flat if not isinstance(factor, Number) or factor.value != 1]
    if not flat:
        return ONE
    return flat[0] if len(flat) == 1 else Product(tuple(flat))


def times(node: Node, factor: Node) -> Node:
    """A product, with the factor above the line of a fraction."""
    if isinstance(node, Quotient):
        return Quotient(product([node.numerator, factor]), node.denominator)
    return product([node, factor])


def total(terms: Iterable[tuple[int, Node]]) -> Node:
    """A flat sum of signed terms."""
    signs: list[int] = []
    flat: list[Node] = []
    for sign, term in terms:
        if isinstance(term, Sum):
            signs += [sign * inner for inner in term.signs]
            flat += term.terms
        else:
            signs.append(sign)
            flat.append(term)
    if len(flat) == 1 and signs[0] > 0:
        return flat[0]
    return Sum(tuple(signs), tuple(flat)) if flat else number(0)


def power(base: Node, exponent: int) -> Node:
    if exponent == 0:
        return ONE
    return base if exponent == 1 else Power(base, number(exponent))


def call(function: str, *arguments: Node, marks: tuple[str, ...] = ()) -> Call:
    return Call(Name(function, marks), arguments, ("",) * len(arguments))


def counting(function: str, *arguments: Node) -> Call:
    """A factorial, a binomial, a min or a max."""
    return Call(Name(function, role="function"), arguments, ("",) * len(arguments))


def is_counting(node: Node, *functions: str) -> bool:
    """Whether it is a call of one of `functions`, or of any of `COUNTING` if none is given."""
    return isinstance(node, Call) and node.function.role == "function" and node.function.name in (functions or COUNTING)


def last_fold(node: Node) -> Fold | None:
    """The sum or the product that a term ends in."""
    if isinstance(node, Product) or (isinstance(node, Sum) and len(node.terms) == 1):
        return last_fold(children(node)[-1])
    return node if isinstance(node, Fold) else None


def size(node: Node) -> int:
    """The number of leaves."""
    return sum(1 for part in walk(node) if not children(part))


ONE = Number(Fraction(1))
COUNTING = ("factorial", "binomial", "min", "max")


def walk(node: Node, below: Callable[[Node], tuple[Node, ...]] = children) -> Iterator[Node]:
    """Every node, in reading order."""
    stack = [node]
    while stack:
        current = stack.pop()
        yield current
        stack.extend(reversed(below(current)))


def ungroup(node: Node) -> Node:
    while isinstance(node, Group):
        node = node.inner
    return node
