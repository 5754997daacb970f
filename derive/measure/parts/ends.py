"""Integrals over bounded lives, worked out where a domain says which life ends first."""

from collections.abc import Callable
from functools import cache

from derive.algebra import Infinite, Ratio, Value
from derive.algebra.ratio import Variable
from derive.measure.parts.area import Area, NoOrder, in_pieces, jumps
from derive.model.domain import Domain
from derive.prove.certificates import certify


def ordered(value: Value, domain: Callable[[], Domain]) -> tuple[Value, Ratio | None]:
    """The value throughout the domain; and if an integral is left, a gap between two ends that may have either sign."""
    if isinstance(value, Infinite):
        return value, None

    @cache
    def order(gap: Ratio) -> int:
        for side in (1, -1):
            if certify(gap * side, False, domain()):
                return side
        raise NoOrder(gap)

    found: dict[Variable, Ratio] = {}
    doubt = None
    for atom in value.atoms:
        if isinstance(atom, Area) and jumps(atom.integrand):
            try:
                found[atom] = in_pieces(atom.integrand, atom.endless, order)
            except NoOrder as error:
                doubt = error.gap
    return value.replace(found) if found else value, doubt
