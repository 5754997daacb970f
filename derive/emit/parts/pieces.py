"""An arithmetic whose results are formulas. What is used more than once becomes a named step."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from derive import effort
from derive.notation import tree
from derive.notation.steps import Definitions
from derive.notation.tree import Node

Builder = Callable[[Sequence[Node]], Node]
# Writing out a piece takes about as long as this many terms of a polynomial.
_TERMS_A_PIECE = 10


def _sum(terms: Sequence[Node]) -> Node:
    return tree.total((1, term) for term in terms)


def _product(factors: Sequence[Node]) -> Node:
    return tree.product(sorted(factors, key=lambda factor: not isinstance(factor, tree.Number)))


def _only(nodes: Sequence[Node]) -> Node:
    return nodes[0]


@dataclass(frozen=True, eq=False, repr=False)
class Piece:
    """`build` makes its formula from those of its operands."""

    build: Builder
    operands: Sequence[Piece] = ()
    name: str = ""

    @staticmethod
    def of(node: Node | int) -> Piece:
        return Piece(lambda _: tree.number(node) if isinstance(node, int) else node)

    @staticmethod
    def total(terms: Iterable[Piece]) -> Piece:
        return Piece(_sum, list(terms))

    @staticmethod
    def product(factors: Iterable[Piece]) -> Piece:
        return Piece(_product, list(factors))

    def __add__(self, other: Piece) -> Piece:
        return Piece.total((self, other))

    def __mul__(self, other: Piece) -> Piece:
        return Piece.product((self, other))

    def __truediv__(self, other: Piece) -> Piece:
        return Piece(lambda nodes: tree.Quotient(*nodes), (self, other))

    def __neg__(self) -> Piece:
        return Piece(lambda nodes: tree.total([(-1, nodes[0])]), (self,))

    def __pow__(self, exponent: int) -> Piece:
        return self if exponent == 1 else Piece(lambda nodes: tree.power(nodes[0], exponent), (self,))

    def named(self, name: str) -> Piece:
        return Piece(_only, (self,), name)

    def written(self, steps: Definitions) -> Node:
        """A sum within a sum is one sum, unless it is used elsewhere too. So is a product, and what a name names."""
        order = self._in_order()
        uses = Counter(operand for piece in order for operand in piece.operands)
        within = {
            operand
            for piece in order
            for operand in piece.operands
            if uses[operand] == 1 and piece.build in (_sum, _product) and operand.build is piece.build
        }
        bare = {self, *(piece.operands[0] for piece in order if piece.name and uses[piece.operands[0]] == 1)}
        nodes: dict[Piece, Node] = {}
        for piece in (piece for piece in order if piece not in within):
            operands, waiting = [], list(reversed(piece.operands))
            while waiting:
                if (operand := waiting.pop()) in within:
                    waiting += reversed(operand.operands)
                else:
                    operands.append(nodes[operand])
            node = piece.build(operands)
            if piece.name:
                nodes[piece] = steps.define(piece.name, node)
            else:
                nodes[piece] = node if piece in bare else steps.share(node)
        return steps.around(nodes[self])

    def _in_order(self) -> list[Piece]:
        """Each once, and after its operands."""
        order, seen, waiting = [], set[Piece](), [(self, False)]
        while waiting:
            piece, is_ready = waiting.pop()
            if is_ready:
                order.append(piece)
            elif piece not in seen:
                seen.add(piece)
                waiting += [(piece, True), *((operand, False) for operand in reversed(piece.operands))]
        if len(order) * _TERMS_A_PIECE > effort.current_budget():
            raise effort.BudgetError(f"the formula outgrows the budget of {effort.current_budget():,} terms")
        return order
