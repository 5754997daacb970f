"""A structure's chances as a textbook writes them: products, binomial sums, and the diagram only where it must be.

In place of 1 − Π stands a sum of cases that exclude each other, so that a small chance loses no digits.
"""

from collections.abc import Callable, Sequence
from math import comb

from derive.emit.parts.pieces import Piece
from derive.measure.parts.diagram import Chances, Diagram
from derive.measure.parts.modules import Input, Rule
from derive.notation import tree
from derive.notation.tree import Name, Node

# A binomial sum of more terms is written with a sign of summation, on a page and in a program.
_MOST_ON_PAGE, _MOST_IN_PROGRAM = 4, 40
_MOST_NESTED = 4


class Textbook(Chances[Piece]):
    """`index` runs through the binomial sums."""

    def __init__(self, diagram: Diagram, pair: Callable[[str], tuple[Piece, Piece]], index: Name) -> None:
        super().__init__(diagram, pair, Piece.of, None)
        self._index = index

    def _chance(self, of: Input, up: bool) -> Piece:
        if (of, up) not in self._known and (plain := self._series_or_parallel(of, up)):
            self._known[of, up] = plain
        chance: Piece = super()._chance(of, up)
        return chance

    def _series_or_parallel(self, of: Input, up: bool) -> Piece | None:
        if isinstance(of, str):
            return None
        module = self.diagram.modules[of]
        least, inputs = module.rule.least, module.inputs
        if len(inputs) < len(module.rule.inputs) or any(isinstance(each, Rule) for each in module.rule.inputs):
            return None
        inputs = list(filter(self._copies, inputs))
        if len(inputs) < 2 or least not in (1, sum(map(self._copies, inputs))):
            return None
        # A series is up only if all are up, and what is in parallel is down only if all are down.
        is_series = least > 1
        alike = [self._power(each, is_series, self._copies(each)) for each in inputs]
        if up == is_series:
            return Piece.product(alike)
        bounds = [(each, 0, self._copies(each) - 1) if is_series else (each, 1, self._copies(each)) for each in inputs]
        return _all_or_not([(event, self._between(*each)) for event, each in zip(alike, bounds, strict=True)])[1]

    def _power(self, of: Input, up: bool, exponent: int) -> Piece:
        power: Piece = self._chance(of, up) ** exponent if exponent else super()._power(of, up, exponent)
        return power

    def _between(self, of: Input, low: int, high: int) -> Piece:
        copies = self._copies(of)
        if low == high and low in (0, copies):
            return self._power(of, bool(low), copies)
        if (key := ("between", of, low, high)) not in self._known:
            pair = self._chance(of, True), self._chance(of, False)
            # The sum counts those that are up if it ends with all of them up, and otherwise those that are down.
            if high < copies:
                pair, low, high = (pair[1], pair[0]), copies - high, copies - low
            self._known[key] = Piece(lambda nodes: self._binomial(nodes[0], nodes[1], copies, low, high), pair)
        between: Piece = self._known[key]
        return between

    def _binomial(self, one: Node, other: Node, copies: int, low: int, high: int) -> Node:
        def written(most: int) -> Node:
            if high - low < most:
                terms = (
                    [tree.number(comb(copies, k)), tree.power(one, k), tree.power(other, copies - k)]
                    for k in range(low, high + 1)
                )
                return tree.total((1, tree.product(factors)) for factors in terms)
            index, whole = self._index, tree.number(copies)
            rest = tree.total([(1, whole), (-1, index)])
            body = tree.product(
                [tree.counting("binomial", whole, index), tree.Power(one, index), tree.Power(other, rest)]
            )
            return tree.Fold("sum", body, index, tree.number(low), tree.number(high))

        page, program = written(_MOST_ON_PAGE), written(_MOST_IN_PROGRAM)
        return page if page == program else tree.Variant(page, program)


def _all_or_not(events: Sequence[tuple[Piece, Piece]]) -> tuple[Piece, Piece]:
    """From the chances of each event and of its opposite: the first fails to happen, or it happens and another fails.

    Many are taken by halves, which keeps the brackets shallow.
    """
    if len(events) == 1:
        return events[0]
    middle = 1 if len(events) <= _MOST_NESTED else len(events) // 2
    (first, not_first), (rest, not_rest) = _all_or_not(events[:middle]), _all_or_not(events[middle:])
    return first * rest, not_first + first * not_rest
