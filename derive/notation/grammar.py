"""The one grammar for rates, measures and claims. It builds a tree, knows the meaning of no name, and runs nothing."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

from derive import limits
from derive.errors import DeriveError, LimitError, quote
from derive.lazy import regex
from derive.notation import parser
from derive.notation.characters import EQUATION_NUMBER, fault
from derive.notation.scan import Scanner, Square, Token
from derive.notation.syntax import Applied, Braces, Factor, Factorial, Joint, Root, Sign, Term, children
from derive.notation.tree import Group, Integral, Limit, Member, Name, Node, Power, Quotient, Relation, Sum, counting

# In Lark's notation. After a change, run `python -m tests.notation.refresh`.
GRAMMAR = """
?start: sum | sum ((COMPARES | EQUALS) sum)+ -> relation
?sum: term | term ((PLUS | MINUS) term)+ -> sum | LIMIT ATOM TO leaf sum -> limit
term: _signed (power | JOINT _signed)*
_signed: (PLUS | MINUS)* power
?power: banged | banged POWER exponent -> power
?banged: atom | atom BANG -> factorial
?exponent: power | (PLUS | MINUS) exponent -> signed
?atom: leaf
     | OPEN sum CLOSE -> group
     | OPEN sum LINE sum CLOSE -> lined
     | HEAD OPEN argument (COMMA argument)* CLOSE -> applied
     | HEAD OPEN sum LINE sum CLOSE -> applied_to_lined
     | FRAC atom atom -> fraction
     | BINOM atom atom -> binomial
     | OPEN sum CHOOSE sum CLOSE -> chosen
     | FOLD atom atom -> sign
     | ROOT atom -> root
     | MODEL atom -> member
     | INTEGRAL sum DIFFERENTIAL atom -> integral
leaf: NUMBER | ATOM
argument: sum | ATOM EQUALS sum
%declare NUMBER ATOM HEAD MODEL PLUS MINUS JOINT POWER FRAC ROOT OPEN CLOSE COMMA COMPARES EQUALS
%declare LIMIT TO LINE INTEGRAL DIFFERENTIAL BANG BINOM CHOOSE FOLD
"""

# Chains such as a^a^a… and a/a/a… nest without brackets. Each bracket may add up to four levels.
_DEEPEST = 4 * limits.NESTING


class _Misplaced(Exception):
    """Raised with a position, a cause and a cure; `_build` adds the text."""


def _span(first: Node | Token, last: Node | Token) -> tuple[int, int]:
    return (
        first.span[0] if isinstance(first, Node) else first.start,
        last.span[1] if isinstance(last, Node) else last.end,
    )


def _sign(token: Token) -> int:
    return 1 if token.type == "PLUS" else -1


class _Builder:
    def leaf(self, items: list[Any]) -> Any:
        return items[0].value

    def relation(self, items: list[Any]) -> Relation:
        return Relation(tuple(items[::2]), tuple(token.value for token in items[1::2]))

    def sum(self, items: list[Any]) -> Node:
        return Sum((1, *map(_sign, items[1::2])), tuple(items[::2]), span=_span(items[0], items[-1]))

    def signed(self, items: list[Any]) -> Node:
        return Sum((_sign(items[0]),), (items[1],), span=_span(*items))

    def term(self, items: list[Any]) -> Any:
        if len(items) == 1:
            return items[0]
        if sum(isinstance(item, Sign) for item in items) > limits.NESTING // 4:
            raise _too_deep()
        factors: list[Factor] = []
        before: list[Token] = []
        for item in items:
            if not isinstance(item, Node):
                before.append(item)
                continue
            if len(before) > _DEEPEST:
                raise _too_deep()
            joint: Joint = before[0].value if before and before[0].type == "JOINT" else ""
            signs = tuple(_sign(token) for token in before if token.type != "JOINT")
            factors.append(Factor(joint, signs, item, before[0].start if before else item.span[0]))
            before = []
        return Term(tuple(factors), span=_span(items[0], items[-1]))

    def power(self, items: list[Any]) -> Node:
        return Power(items[0], items[2], span=_span(items[0], items[2]))

    def group(self, items: list[Any]) -> Node:
        bracket = items[0].value
        kind = Braces if bracket == "{" else Group
        return kind(items[1], bracket[0], span=_span(items[0], items[2]))

    def fraction(self, items: list[Any]) -> Node:
        return Quotient(items[1], items[2], span=_span(items[0], items[2]))

    def lined(self, items: list[Any]) -> Braces:
        if items[0].value != "{":
            raise _Misplaced(items[2].start, "\\over needs braces around the whole fraction", "Or use \\frac.")
        span = _span(items[0], items[4])
        return Braces(Quotient(Braces(items[1], "{"), Braces(items[3], "{"), span=span), "{", span=span)

    def factorial(self, items: list[Any]) -> Node:
        return Factorial(items[0], span=_span(*items))

    def binomial(self, items: list[Any]) -> Node:
        return replace(counting("binomial", items[1], items[2]), span=_span(items[0], items[2]))

    def chosen(self, items: list[Any]) -> Node:
        return replace(counting("binomial", items[1], items[3]), span=_span(items[0], items[4]))

    def sign(self, items: list[Any]) -> Node:
        kind, index = items[0].value
        return Sign(kind, index, items[1].inner, items[2].inner, span=(items[0].start, items[0].end))

    def root(self, items: list[Any]) -> Node:
        return Root(items[1], span=_span(*items))

    def member(self, items: list[Any]) -> Node:
        return Member(items[0].value, items[1], span=_span(*items))

    def argument(self, items: list[Any]) -> tuple[str, Node]:
        keyword = items[0].value if len(items) == 3 else Name("")
        if not isinstance(keyword, Name) or keyword.marks:
            raise _Misplaced(keyword.span[0], "an argument's name must come before =", "")
        return keyword.name, items[-1]

    def applied(self, items: list[Any]) -> Node:
        keywords, arguments = zip(*items[2::2], strict=True)
        head, bracket = items[0].value, items[1].value[0]
        return Applied(head, bracket, arguments, keywords, _span(items[1], items[-1]), span=_span(items[0], items[-1]))

    def applied_to_lined(self, items: list[Any]) -> Node:
        return self.applied([items[0], items[1], ("", self.lined(items[1:]).inner), items[-1]])

    def limit(self, items: list[Any]) -> Node:
        return Limit(items[4], items[1].value, items[3], span=_span(items[0], items[4]))

    def integral(self, items: list[Any]) -> Node:
        return Integral(items[1], items[3], span=_span(items[0], items[3]))


_EQUATION_NUMBER = regex(rf"(?<=[^\s+*/^=<>(,-])\s++{EQUATION_NUMBER}\s*$")


def parse(text: str, plain: str, models: Collection[str] = (), scanner: type[Scanner] = Scanner) -> Node | Relation:
    """The syntax of a formula or of a chain of comparisons. `plain` is `text` after `tidy`.

    A model's name may be any text, so the scanner must be given `models` to see where one starts.
    """
    tokens = scanner(text, plain, models).scan()
    if not tokens:
        raise DeriveError("the formula is empty")
    opening = next((k for k in (-3, -4) if len(tokens) > -k and tokens[k].type == "OPEN"), None)
    if opening and tokens[opening + 1].type == "NUMBER":
        before = tokens[opening - 1]
        if before.type in ("CLOSE", "SQUARE") or (opening == -3 and before.type in ("ATOM", "NUMBER")):
            refuse_equation_number(text, plain, before.end)
    tree = _build(text, tokens)
    if len(text) > limits.NESTING:
        check_depth(tree.sides if isinstance(tree, Relation) else (tree,))
    return tree


def refuse_equation_number(text: str, plain: str, start: int) -> None:
    """Raise if all that follows `start` is a space and a number in brackets."""
    if _EQUATION_NUMBER.match(plain, start):
        cure = "Remove it, or write * before it if it is a factor."
        raise fault(text, start + 1, "this looks like an equation number", cure)


def _build(text: str, tokens: list[Token]) -> Node | Relation:
    tokens = [_closed_up(text, token) if token.type == "SQUARE" else token for token in tokens]
    try:
        tree: Any = parser.build(tokens, _Builder())
    except parser.Unexpected as error:
        (token,) = error.args
        if token.type == parser.END:
            raise fault(text, tokens[-1].start, "the formula ends too early") from None
        raise fault(text, token.start, f"{quote(text[token.start : token.end])} is not expected here") from None
    except _Misplaced as error:
        raise fault(text, *error.args) from None
    return tree  # type: ignore[no-any-return]


def _closed_up(text: str, token: Token) -> Token:
    """A name with its square bracket, as one atom, whether or not the bracket holds a formula."""
    square: Square = token.value
    problem = square.problem
    if problem is None:
        try:
            return token._replace(type="ATOM", value=_build(text, square.tokens))
        except LimitError:
            raise
        except DeriveError as error:
            problem = error
    bounds, span = (square.opening, token.end), (token.start, token.end)
    return token._replace(type="ATOM", value=Applied(square.head, "[", (), (), bounds, problem, span=span))


def check_depth(roots: Iterable[Node]) -> None:
    level = tuple(roots)
    for _ in range(_DEEPEST):
        level = tuple(child for node in level for child in children(node))
        if not level:
            return
    raise _too_deep()


def _too_deep() -> LimitError:
    return LimitError(f"the formula is nested deeper than the limit of {limits.NESTING}")
