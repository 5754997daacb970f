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

_BURDENS = ("cost", "busy", "visits")


def preference(solution: Solution, measure: str) -> Preference:
    """Which way is better: cost and failure are burdens, and a ratio goes by its numerator."""
    node = solution.read(measure)
    if not (merit := _merit(solution, node)):
        cure = "Say so with --prefer lowest or --prefer highest; in a claim, with the key `prefer`."
        raise DeriveError(f"it is not known whether more or less of {quote(render(node))} is better", cure)
    return "highest" if merit > 0 else "lowest"


def _merit(solution: Solution, node: Node, depth: int = 0) -> int:
    """1 if more is better, -1 if less is, 0 if the formula does not say."""

    def of(part: Node) -> int:
        return _merit(solution, part, depth + 1) if depth < 100 else 0

    match node:
        case tree.Name(name):
            name = solution.measures.own.get(name_key(name), name)
            if name in solution.description.measures:
                return of(solution.description.measures[name]) or int(name == "profit")
            if meaning := (vocabulary.LONG_RUN | vocabulary.OVER_TIME).get(name):
                return 1 if meaning.more_is_better else -1
            if name.startswith(vocabulary.EXPECTED):
                return of(tree.Name(name.removeprefix(vocabulary.EXPECTED)))
            return -1 if name.split("_")[0] in _BURDENS else int(name in ("profit", "revenue"))
        case tree.Quotient():
            return of(node.numerator) or -of(node.denominator)
        case tree.Sum():
            return next(
                (sign * merit for sign, term in zip(node.signs, node.terms, strict=True) if (merit := of(term))), 0
            )
        case tree.Product() | tree.Group():
            return next(filter(None, map(of, tree.children(node))), 0)
    return 0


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
