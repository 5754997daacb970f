"""The values that counts may take together: whole numbers from 0, narrowed by inequalities."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import count, islice

from derive import forms
from derive.algebra import Ratio
from derive.algebra.linear import Linear, eliminated
from derive.errors import DeriveError
from derive.model.domain import Constraint
from derive.notation import text_name
from derive.records import dataclass

Size = dict[str, int]
# The sum of the counts. No user can write this name.
_TOTAL = "#total"

_MOST_STEPS = 200_000
_MOST_ROWS = 400


class SizeError(DeriveError):
    """A family has no member of this size."""


def is_whole(value: Ratio) -> bool:
    """Whether it is a polynomial with whole coefficients, and so is whole wherever its counts are."""
    return value.den.is_one() and not value.atoms


def is_linear(value: Ratio) -> bool:
    return is_whole(value) and value.num.total_degree() <= 1


def on_counts(constraints: Iterable[Constraint], counts: Iterable[str]) -> list[Ratio]:
    """The constraints that are about counts alone, each as a polynomial that is not negative."""
    names = set(counts)
    own = [c for c in constraints if c.value.parameters <= names and not c.value.atoms]
    return [c.value.numerator * (1 if c.value.den.is_constant() else c.value.denominator) - int(c.strict) for c in own]


def size_text(size: Mapping[str, int]) -> str:
    return ", ".join(f"{text_name(name)} = {value}" for name, value in size.items())


def inequality_text(value: Ratio) -> str:
    """`value ≥ 0`, with its negative terms on the other side."""
    below = value.with_poly(value.ring.context.from_dict({e: -c for e, c in value.num.terms() if c < 0}))
    above = value + below
    if above.is_number and not below.is_number:
        return f"{forms.text(below)} ≤ {forms.text(above)}"
    return f"{forms.text(above)} ≥ {forms.text(below)}"


@dataclass(frozen=True)
class Sizes:
    """Each of `constraints` is a polynomial in `names`, with whole coefficients, that is not negative."""

    names: tuple[str, ...] = ()
    constraints: tuple[Ratio, ...] = ()

    def narrowed(self, constraints: Iterable[Ratio]) -> Sizes:
        more = (value for value in constraints if value.plain_sign() not in (0, 1))
        return Sizes(self.names, tuple(dict.fromkeys([*self.constraints, *more])))

    @property
    def linear(self) -> tuple[Ratio, ...]:
        return tuple(filter(is_linear, self.constraints))

    def contains(self, point: Mapping[str, int]) -> bool:
        values = {name: Ratio.of(value) for name, value in point.items()}
        return min(point.values(), default=0) >= 0 and all(
            value.substitute(values).plain_sign() in (0, 1) for value in self.constraints
        )

    def implies(self, value: Ratio) -> bool:
        """Whether `value` is proved not to be negative at any size."""
        if value.atoms or not value.den.is_constant() or not value.parameters <= set(self.names):
            return False
        if value.plain_sign() in (0, 1):
            return True
        return is_linear(value.numerator) and self.narrowed([-value.numerator - 1]).is_empty

    @property
    def is_empty(self) -> bool:
        """Whether there is proved to be no size."""
        return any(not row.terms for row in self._shadows[0])

    def _rows(self) -> list[Linear]:
        return [*filter(None, map(Linear.read, self.constraints)), *map(Linear.of, self.names)]

    def onto(self, names: Sequence[str]) -> Sizes:
        """The sizes of some counts, with what the linear constraints on the others ask of them."""
        kept = [value for value in self.constraints if value.parameters <= set(names)]
        if len(kept) == len(self.constraints):
            return Sizes(tuple(names), self.constraints)
        rows = self._rows()
        for name in self.names:
            rows = rows if name in names else eliminated(rows, name)[:_MOST_ROWS]
        return Sizes(tuple(names)).narrowed([*kept, *(row.ratio for row in rows)])

    @cached_property
    def _shadows(self) -> list[list[Linear]]:
        """What the linear constraints say of the total alone, then of it and the first count, and so on.

        The first entry is about nothing at all. They come from Fourier and Motzkin's elimination.
        """
        gap = sum(map(Linear.of, self.names), -Linear.of(_TOTAL))
        shadows = [[*self._rows(), gap, -gap]]
        for name in (*reversed(self.names), _TOTAL):
            shadows.append(eliminated(shadows[-1], name)[:_MOST_ROWS])
        return shadows[::-1]

    def points(self) -> Iterator[Size]:
        """Every size, those with the smallest total first. It stops after a fixed amount of work."""
        return (size for size in self._search() if size is not None)

    def all(self, most: int) -> list[Size] | None:
        """Every size, if there are no more than `most`."""
        if not self.is_empty and len(_choices(self._shadows[1], _TOTAL, {})) > _MOST_STEPS:
            return None
        found = list(islice(self._search(), most + 1))
        return None if len(found) > most or None in found else [size for size in found if size is not None]

    def _search(self) -> Iterator[Size | None]:
        """None marks that the work ran out."""
        steps = count()
        is_plain = len(self.linear) == len(self.constraints)

        order = (_TOTAL, *self.names)

        def extend(known: Size) -> Iterator[Size | None]:
            if len(known) == len(order):
                point = {name: known[name] for name in self.names}
                if is_plain or self.contains(point):
                    yield point
                return
            name = order[len(known)]
            for value in _choices(self._shadows[len(known) + 1], name, known):
                if next(steps) > (_MOST_STEPS if is_plain else _MOST_STEPS // 10):
                    yield None
                    return
                yield from extend({**known, name: value})

        return iter(()) if self.is_empty else extend({})

    def text(self) -> str:
        """The constraints, without those that follow from the others."""
        kept = list(self.constraints)
        for value in self.constraints:
            others = [other for other in kept if other is not value]
            if Sizes(self.names, tuple(others)).implies(value):
                kept = others
        return ", ".join(map(inequality_text, kept))


def _choices(rows: Sequence[Linear], name: str, known: Size) -> range:
    """For one unknown, given the values of those before it."""
    bounds = [
        (row.constant + sum(slope * known.get(own, 0) for own, slope in row.terms), row.slope(name)) for row in rows
    ]
    low = max([0, *(-(rest // slope) for rest, slope in bounds if slope > 0)])
    high = min((rest // -slope for rest, slope in bounds if slope < 0), default=low + _MOST_STEPS)
    return range(low, min(high, low + _MOST_STEPS) + 1)
