"""The chance of each pair of conditions of a structure, just before and just after an instant at which parts move."""

from collections.abc import Callable
from functools import cache
from itertools import product

from derive.errors import LimitError
from derive.measure.parts.circuit import Term
from derive.measure.parts.diagram import Diagram
from derive.measure.parts.modules import Input
from derive.measure.parts.nodes import WORKS, Nodes
from derive.model.chain import K

# By how many are up before and after, without what cannot happen.
Crossing = dict[tuple[int, int], Term]
_MOST_PRODUCTS = 200_000


def crossing(diagram: Diagram, of_part: Callable[[str], Crossing]) -> Crossing:
    """Two walks go down the decision diagram side by side, one for before and one for after."""
    products = 0

    def gather(table: dict[K, Term], key: K, first: Term, second: Term) -> None:
        nonlocal products
        if (products := products + 1) > _MOST_PRODUCTS:
            raise LimitError("too many parts can be moved by tests at one instant for their failures to be counted")
        table[key] = table.get(key, Term.of(0)) + first * second

    @cache
    def of(each: Input) -> Crossing:
        if isinstance(each, int):
            return walk(diagram.nodes[each], diagram.modules[each].inputs)
        found, one = {(0, 0): Term.of(1)}, of_part(each)
        for _ in range(diagram.copies[each]):
            before, found = found, {}
            for ((i, j), first), ((k, m), second) in product(before.items(), one.items()):
                gather(found, (i + k, j + m), first, second)
        return found

    def walk(nodes: Nodes, inputs: list[Input]) -> Crossing:
        def asks(node: int) -> Input | None:
            return nodes.inner[node - 2][0] if node > WORKS else None

        def onward(node: int, each: Input, up: int) -> int:
            if asks(node) != each:
                return node
            return next(child for low, high, child in nodes.inner[node - 2][1] if low <= up <= high)

        reached = {(nodes.top, nodes.top): Term.of(1)}
        for each in inputs:
            before, reached = reached, {}
            for (first, second), chance in before.items():
                answers = of(each) if each in (asks(first), asks(second)) else {(0, 0): Term.of(1)}
                for (i, j), own in answers.items():
                    gather(reached, (onward(first, each, i), onward(second, each, j)), chance, own)
        return reached

    return of(len(diagram.modules) - 1)
