"""Designs in order of merit, at one point."""

from collections.abc import Mapping
from functools import cmp_to_key
from typing import Literal

from derive.algebra import Infinite, Value
from derive.algebra.elementary import vanishes
from derive.algebra.enclosure import narrow, sign
from derive.errors import DeriveError, quote
from derive.notation import name_key, render, tree
from derive.notation.tree import Node
from derive.system import vocabulary
from derive.system.solution import Solution

Preference = Literal["lowest", "highest"]

_WORDS = {"cost": -1, "busy": -1, "visits": -1, "profit": 1, "revenue": 1}


def preference(solution: Solution, measure: str) -> Preference:
    """Which way is better: where every part of the measure agrees on that."""
    node = solution.read(measure)
    if len(merits := _merits(solution, node)) != 1:
        cure = "Say so with --prefer lowest or --prefer highest; in a claim, with the key `prefer`."
        raise DeriveError(f"it is not known whether more or less of {quote(render(node))} is better", cure)
    return "highest" if merits == {1} else "lowest"


def _merits(solution: Solution, node: Node, depth: int = 0) -> set[int]:
    """Holds 1 if some part says that more is better, and -1 if some part says that less is."""

    def of(part: Node, direction: int = 1) -> set[int]:
        return {direction * merit for merit in _merits(solution, part, depth + 1)} if depth < 100 else {1, -1}

    match node:
        case tree.Name(name):
            name = solution.measures.own.get(name_key(name), name)
            if not solution.measures.is_measure(name):
                return set()
            if name not in solution.measures.own.values():
                if meaning := (vocabulary.LONG_RUN | vocabulary.OVER_TIME).get(name):
                    return {1 if meaning.more_is_better else -1}
                if name.startswith(vocabulary.EXPECTED):
                    return of(tree.Name(name.removeprefix(vocabulary.EXPECTED)))
            by_name = {_WORDS[word] for word in name.lower().split("_") if word in _WORDS}
            return by_name or (of(definition) if (definition := solution.description.measures.get(name)) else {1, -1})
        case tree.Quotient():
            return of(node.numerator) | of(node.denominator, -1)
        case tree.Sum():
            return set[int]().union(*map(of, node.terms, node.signs))
        case tree.Product() | tree.Group():
            return set[int]().union(*map(of, tree.children(node)))
    return {1, -1} if solution.measures.mentions_measure(node) else set()


def compare_values(first: Value, second: Value, estimate: bool = False) -> int | None:
    """The sign of the difference, or None if it is not proved. With `estimate`, quadrature is believed."""
    if isinstance(first, Infinite) or isinstance(second, Infinite):
        left, right = (value.sign if isinstance(value, Infinite) else 0 for value in (first, second))
        return (left > right) - (left < right)
    if vanishes(difference := first - second):
        return 0
    if (proved := sign(difference)) is not None or not estimate:
        return proved
    found = narrow(difference, 4)
    return 1 if found > 0 else -1 if found < 0 else 0


def rank(values: Mapping[str, Value], prefer: Preference) -> dict[str, int]:
    """Best first. Designs that tie share a rank."""
    direction = 1 if prefer == "lowest" else -1

    def order(first: str, second: str) -> int:
        return direction * (compare_values(values[first], values[second], estimate=True) or 0)

    ranks: dict[str, int] = {}
    previous = None
    for place, name in enumerate(sorted(values, key=cmp_to_key(order)), 1):
        ranks[name] = ranks[previous] if previous is not None and not order(previous, name) else place
        previous = name
    return ranks
