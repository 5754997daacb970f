"""The one grammar for rates, measures and claims. It builds a tree and runs nothing."""

import re
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import Any

from lark import Lark, Transformer, UnexpectedToken
from lark import Token as LarkToken
from lark.lexer import Lexer

from derive import limits
from derive.errors import DeriveError, LimitError, quote
from derive.notation.characters import EQUATION_NUMBER, fault, tidy
from derive.notation.names import name_key
from derive.notation.scan import Scanner, Token
from derive.notation.tree import (
    Call,
    Convolution,
    Group,
    Integral,
    Member,
    Name,
    Node,
    Number,
    Power,
    Product,
    Quotient,
    Relation,
    Sum,
    children,
    ungroup,
)

_GRAMMAR = """
?start: sum | sum ((COMPARES | EQUALS) sum)+ -> relation
?sum: term | term ((PLUS | MINUS) term)+ -> sum
?term: signed | signed ((TIMES | OVER | CONVOLVE) signed)+ -> term
?signed: run | (PLUS | MINUS) signed -> signed
?run: power | power power+ -> run
?power: atom | atom POWER exponent -> power
?exponent: power | (PLUS | MINUS) exponent -> signed
?atom: leaf
     | OPEN sum CLOSE -> group
     | OPEN sum LINE sum CLOSE -> lined
     | FRAC atom atom -> fraction
     | ROOT atom -> root
     | MODEL atom -> member
     | FUNCTION OPEN argument (COMMA argument)* CLOSE -> call
     | INTEGRAL sum DIFFERENTIAL atom -> integral
leaf: NUMBER | ATOM
argument: sum | ATOM EQUALS sum
%declare NUMBER ATOM FUNCTION MODEL PLUS MINUS TIMES OVER POWER FRAC ROOT OPEN CLOSE COMMA COMPARES EQUALS
%declare LINE CONVOLVE INTEGRAL DIFFERENTIAL
"""


class _Ambiguous(Exception):
    """Raised with a position, a cause and a cure; `_parse` adds the text."""


class _Run(Product):
    """A product written without signs. It exists only so that `1/2λ` can be refused."""

    __slots__ = ()


class _Braces(Group):
    """Bare braces, which are an argument's bounds after \\frac and ^, and brackets elsewhere."""

    __slots__ = ()


def _settle(node: Node) -> Node:
    return Product(node.factors, span=node.span) if type(node) is _Run else node


def _operand(node: Node) -> Node:
    return Group(node.inner, "{", span=node.span) if type(node) is _Braces else node


def _argument(node: Node) -> Node:
    return node.inner if type(node) is _Braces else node


def _span(first: Node | LarkToken, last: Node | LarkToken) -> tuple[int, int]:
    return (
        first.span[0] if isinstance(first, Node) else first.value.start,
        last.span[1] if isinstance(last, Node) else last.value.end,
    )


def _whole(node: Node) -> Node:
    return _operand(_settle(node))


class _Builder(Transformer[LarkToken, Any]):
    def leaf(self, items: list[Any]) -> Any:
        return items[0].value.value

    def relation(self, items: list[Any]) -> Relation:
        return Relation(tuple(map(_whole, items[::2])), tuple(token.value.value for token in items[1::2]))

    def sum(self, items: list[Any]) -> Node:
        signs = [1, *(1 if token.type == "PLUS" else -1 for token in items[1::2])]
        terms = [_whole(term) for term in items[::2]]
        if isinstance(terms[0], Sum):
            signs[0], terms[0] = terms[0].signs[0], terms[0].terms[0]
        return Sum(tuple(signs), tuple(terms), span=_span(items[0], items[-1]))

    def signed(self, items: list[Any]) -> Node:
        sign, node = items
        return Sum((1 if sign.type == "PLUS" else -1,), (_whole(node),), span=_span(sign, node))

    def term(self, items: list[Any]) -> Node:
        first = items[0]
        if isinstance(first, Sum):  # A leading sign belongs to the whole term.
            return Sum(first.signs, (self.term([first.terms[0], *items[1:]]),), span=_span(first, items[-1]))
        factors = list(first.factors) if isinstance(first, Product) else [_whole(first)]
        for operator, node in zip(items[1::2], items[2::2], strict=True):
            if operator.type == "CONVOLVE":
                left = factors[0] if len(factors) == 1 else Product(tuple(factors))
                factors = [Convolution(left, _whole(node), operator.value.value, span=_span(first, node))]
                continue
            if operator.type == "TIMES":
                factors.extend(node.factors if type(node) is _Run else [_whole(node)])
                continue
            divisor = node
            while isinstance(divisor, Sum):
                divisor = divisor.terms[0]
            if isinstance(divisor, Product):
                raise _Ambiguous(
                    operator.value.start,
                    "a product after / is ambiguous",
                    "Add brackets: 1/(2λ) divides by the whole product, (1/2)λ by its first factor only.",
                )
            top = factors[0] if len(factors) == 1 else Product(tuple(factors), span=_span(factors[0], factors[-1]))
            factors = [Quotient(top, _whole(node), span=_span(top, node))]
        return factors[0] if len(factors) == 1 else Product(tuple(factors), span=_span(items[0], items[-1]))

    def run(self, items: list[Any]) -> Node:
        for before, node in pairwise(items):
            if isinstance(node.base if isinstance(node, Power) else node, Number):
                raise _Ambiguous(
                    node.span[0],
                    "a number follows with no operator before it",
                    "Write * for a product, ^ for a power or _ for a subscript, and no spaces inside a number.",
                )
            if _has_open_exponent(before):
                cure = "Put the whole exponent in brackets, as in e^(-λt), or write * after it."
                raise _Ambiguous(node.span[0], "it is ambiguous where this exponent ends", cure)
            if isinstance(before, Number) and isinstance(node, Quotient) and _numeric(node):
                raise _Ambiguous(node.span[0], "a mixed number is ambiguous", "Write + or * before the fraction.")
        return _Run(tuple(map(_operand, items)), span=_span(items[0], items[-1]))

    def power(self, items: list[Any]) -> Node:
        return Power(_operand(items[0]), _argument(items[2]), span=_span(items[0], items[2]))

    def group(self, items: list[Any]) -> Node:
        bracket = items[0].value.value
        kind = _Braces if bracket == "{" else Group
        return kind(_whole(items[1]), bracket[0], span=_span(items[0], items[2]))

    def fraction(self, items: list[Any]) -> Node:
        return Quotient(_argument(items[1]), _argument(items[2]), span=_span(items[0], items[2]))

    def lined(self, items: list[Any]) -> Node:
        if items[0].value.value != "{":
            raise _Ambiguous(items[2].value.start, "\\over needs braces around the whole fraction", "Or use \\frac.")
        span = _span(items[0], items[4])
        return _Braces(Quotient(_whole(items[1]), _whole(items[3]), span=span), "{", span=span)

    def root(self, items: list[Any]) -> Node:
        inner = items[1].inner if isinstance(items[1], Group) else items[1]
        return Call(Name("sqrt"), (inner,), ("",), span=_span(*items))

    def member(self, items: list[Any]) -> Node:
        return Member(items[0].value.value, items[1], span=_span(*items))

    def argument(self, items: list[Any]) -> tuple[str, Node]:
        keyword = items[0].value.value if len(items) == 3 else Name("")
        if not isinstance(keyword, Name):
            raise _Ambiguous(keyword.span[0], "an argument's name must come before =", "")
        return keyword.name, _whole(items[-1])

    def call(self, items: list[Any]) -> Node:
        keywords, arguments = zip(*items[2::2], strict=True)
        return Call(items[0].value.value, arguments, keywords, span=_span(items[0], items[-1]))

    def integral(self, items: list[Any]) -> Node:
        return Integral(_whole(items[1]), items[3], span=_span(items[0], items[3]))


def _has_open_exponent(node: Node) -> bool:
    """e^-λt and x^-ab: a writer of plain text may mean all that follows."""
    if not isinstance(node, Power) or node.exponent.span[1] != node.span[1]:
        return False
    last = node.exponent.terms[0] if isinstance(node.exponent, Sum) else node.exponent
    is_signed_name = last is not node.exponent and isinstance(last, Name)
    return not isinstance(last, Group) and (node.base == Name("e") or is_signed_name)


def _numeric(fraction: Quotient) -> bool:
    return isinstance(fraction.numerator, Number) and isinstance(fraction.denominator, Number)


class _Feed(Lexer):
    """Hands the scanner's tokens to Lark."""

    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, tokens: list[Token]) -> Iterator[LarkToken]:  # type: ignore[override]
        for token in tokens:
            wrapped = LarkToken(token.type, "")
            wrapped.value = token
            yield wrapped


_PARSER = Lark(_GRAMMAR, parser="lalr", lexer=_Feed, transformer=_Builder())

# What may stand before "=": one name, with its scripts and one bracketed argument, as in A_{T_1}(\infty).
_BRACED = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_TIME = rf"T(?:_(?:{_BRACED}|\w+)|[₀-₉0-9]+)?"
_LABEL = re.compile(
    rf"""\s*(?P<head>\\(?:(?:text|math|operator)[a-z]*|mbox|(?:wide)?(?:hat|tilde)|bar|overline)\s*{_BRACED}
        |\{{\s*[A-Za-z]++\s*\}}|\\[A-Za-z]++|[A-Za-z][A-Za-z0-9]*+|[^\W\d_])
    (?P<scripts>(?:_(?:{_BRACED}|\\?\w++|∞)|[₀-ₜ0-9'∞\u0304\u0305]|\^\*|\^\{{(?:\*|\([0-9]+\))\}})*+)
    \s*(?:\(\s*(?:\\infty|∞|inf|[0-9ts]|{_TIME})\s*\)|\[\s*{_TIME}\s*\])?\s*(?::?=(?!=)|≈|\\approx|\\simeq)""",
    re.VERBOSE,
)
_EQUATION_NUMBER = re.compile(rf"(?<=[^\s+*/^=<>(,-])\s++{EQUATION_NUMBER}\s*$")


def parse(text: str, functions: Collection[str] = (), models: Collection[str] = ()) -> Node:
    """Read a formula. `functions` are the keys of further names that take arguments; `models` may precede a dot.

    >>> parse("2λ") == parse(r"$2\\,\\lambda$.")
    True
    """
    return _formula(text, _tidy(text), functions, models)


def parse_equation(
    text: str, functions: Collection[str] = (), models: Collection[str] = (), parameters: Collection[str] = ()
) -> Node:
    """Read a formula that may start with what it defines, as in `MTTF_1 = …`.

    A left side is put aside only if it is a bare label. The key of one of `parameters` is not a label.
    """
    plain, start = _tidy(text), 0
    while label := _LABEL.match(plain, start):
        try:
            named = ungroup(parse(label["head"] + label["scripts"]))
        except DeriveError:
            named = None
        if isinstance(named, Name) and name_key(named.name) in parameters and "[" not in label[0]:
            break
        start = label.end()
    return _formula(text, " " * start + plain[start:], functions, models)


def parse_relation(text: str, functions: Collection[str] = (), models: Collection[str] = ()) -> Relation:
    """Read a chain of comparisons, such as `0 < alpha < lambda`."""
    tree = _parse(text, _tidy(text), functions, models)
    if not isinstance(tree, Relation):
        raise DeriveError(f"{quote(text)} compares nothing", "Write two formulas with =, <, <=, > or >= between them.")
    return tree


def parse_name(text: str) -> str:
    """The Python spelling of one name, however it is written."""
    try:
        node = parse(text)
    except DeriveError:
        node = None
    if not isinstance(node, Name) or node.marks:
        raise DeriveError(f"{quote(text)} is not a name", "Use Latin or Greek letters, then digits or a subscript.")
    return node.name


def _tidy(text: str) -> str:
    if len(text) > limits.FORMULA_CHARACTERS:
        raise LimitError(f"the formula is longer than the limit of {limits.FORMULA_CHARACTERS:,} characters")
    return tidy(text)


def _formula(text: str, plain: str, functions: Collection[str], models: Collection[str]) -> Node:
    tree = _parse(text, plain, functions, models)
    if isinstance(tree, Relation):
        cure = "Give one formula, with no = or comparison in it."
        raise fault(text, tree.sides[0].span[1], f"a formula ends here, but {tree.operators[0]} follows", cure)
    return tree


def _parse(text: str, plain: str, functions: Collection[str], models: Collection[str]) -> Node | Relation:
    tokens = Scanner(text, plain, functions, models).scan()
    if not tokens:
        raise DeriveError("the formula is empty")
    opening = next((k for k in (-3, -4) if len(tokens) > -k and tokens[k].type == "OPEN"), None)
    if opening and tokens[opening + 1].type == "NUMBER" and tokens[opening - 1].type in ("ATOM", "NUMBER", "CLOSE"):
        tail = max(0, tokens[opening - 1].end - 1)
        if (found := _EQUATION_NUMBER.search(plain, tail)) and (opening == -3 or tokens[opening - 1].type == "CLOSE"):
            cure = "Remove it, or write * before it if it is a factor."
            raise fault(text, found.start() + 1, "this looks like an equation number", cure)
    try:
        tree: Any = _PARSER.parse(tokens)
    except UnexpectedToken as error:
        if error.token.type == "$END":
            raise fault(text, tokens[-1].start, "the formula ends too early") from None
        token = error.token.value
        raise fault(text, token.start, f"{quote(text[token.start : token.end])} is not expected here") from None
    except _Ambiguous as error:
        raise fault(text, *error.args) from None
    result: Node | Relation = tree if isinstance(tree, Relation) else _whole(tree)
    if len(tokens) > limits.NESTING:
        _check_depth(result.sides if isinstance(result, Relation) else (result,))
    return result


def _check_depth(level: tuple[Node, ...]) -> None:
    """Chains such as a^a^a… and a/a/a… nest without brackets. Each bracket may add up to four levels."""
    for _ in range(4 * limits.NESTING):
        level = tuple(child for node in level for child in children(node))
        if not level:
            return
    raise LimitError(f"the formula is nested deeper than the limit of {limits.NESTING}")
