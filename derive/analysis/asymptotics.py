"""Rules of thumb: what a measure tends to as some parameters shrink together."""

from collections.abc import Sequence
from dataclasses import dataclass

from derive.algebra import ZERO, Infinite, Ratio, Value
from derive.algebra.elementary import vanishes
from derive.algebra.series import expand

_SCALE = "#scale"


@dataclass(frozen=True)
class RuleOfThumb:
    """The measure is `leading · (1 + error + …)`. An `error` of zero means that the leading term is exact."""

    leading: Value
    error: Ratio


def leading_term(value: Ratio, small: Sequence[str]) -> tuple[int, Ratio]:
    """The degree in the small parameters, and the term, of a value that is not zero."""
    scaled = value.substitute({name: Ratio.of(name) * Ratio.of(_SCALE) for name in small})
    order, (term,) = expand(scaled, _SCALE, ZERO, 1)
    return order, term


def rule_of_thumb(value: Value, small: Sequence[str]) -> RuleOfThumb:
    if isinstance(value, Infinite) or vanishes(value):
        return RuleOfThumb(value, ZERO)
    leading = leading_term(value, small)[1]
    rest = value - leading
    return RuleOfThumb(
        leading.explicit(), ZERO if vanishes(rest) else (leading_term(rest, small)[1] / leading).explicit()
    )
