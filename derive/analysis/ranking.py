"""Designs in order of merit, at one point."""

from collections.abc import Mapping
from functools import cmp_to_key
from typing import Literal

from derive.algebra import Infinite, Ratio, Value
from derive.algebra.enclosure import ball, enclosed_sign, is_rigorous, precision, sign
from derive.algebra.zero import vanishes
from derive.errors import DeriveError, quote

Preference = Literal["lowest", "highest"]


def check_preference(prefer: object) -> None:
    if prefer not in (None, "lowest", "highest"):
        raise DeriveError(f'prefer is "lowest" or "highest", not {quote(prefer)}')


def is_nothing(value: Ratio) -> bool:
    """Whether it is proved to be zero. A ball tells most numbers from zero, with nothing multiplied out."""
    if value.atoms and not value.parameters and is_rigorous(value):
        with precision(64):
            if abs(ball(value)) > 0:
                return False
    return vanishes(value)


def compare_values(first: Value, second: Value, estimate: bool = False) -> int | None:
    """The sign of the difference, or None if it is not proved. With `estimate`, estimates are believed."""
    if isinstance(first, Infinite) or isinstance(second, Infinite):
        left, right = (value.sign if isinstance(value, Infinite) else 0 for value in (first, second))
        return (left > right) - (left < right)
    difference = first - second
    if is_nothing(difference):
        return 0
    if (proved := sign(difference)) is not None or not estimate:
        return proved
    return enclosed_sign(difference) or 0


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
