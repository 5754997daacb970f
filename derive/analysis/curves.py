"""A measure as a function of one parameter, and the points where something about it changes."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeVar

from derive import effort
from derive.algebra import Infinite, Ratio, Value
from derive.algebra.roots import Root
from derive.errors import UndefinedError
from derive.notation.tree import Node
from derive.system.solution import Solution, missing_values

T = TypeVar("T")

_BISECTIONS = 44


class Curve:
    """Every parameter but `name` must have a value. `formula` is None if it is too large to derive."""

    def __init__(self, solution: Solution, measure: Node, name: str) -> None:
        self.solution, self.measure, self.name = solution, measure, name
        self.formula: Value | None = None
        try:
            self.formula = solution.value(measure)
        except effort.BudgetError:
            return
        if isinstance(self.formula, Ratio) and (missing := solution.in_order(self.formula.parameters - {name})):
            with solution.located():
                raise missing_values(missing)

    @property
    def is_rational(self) -> bool:
        return isinstance(self.formula, Infinite) or (self.formula is not None and not self.formula.atoms)

    def inside(self, point: Fraction) -> Value:
        """At a point where no rate vanishes."""
        if isinstance(self.formula, Infinite):
            return self.formula
        try:
            if self.formula is not None:
                return self.formula.substitute({self.name: Ratio.of(point)})
        except UndefinedError:
            pass
        return self.at(point)

    def at(self, point: Fraction) -> Value:
        return self.solution.set({self.name: point}, lenient=True).number(self.measure)


@dataclass
class Cut:
    """A point on a parameter's axis. One found by bisection is not `exact`, and has fewer digits."""

    root: Root
    exact: bool = True

    @staticmethod
    def at(value: Fraction, exact: bool = True) -> "Cut":
        return Cut(Root.of(value), exact)

    def decimal(self, digits: int = 17) -> str:
        return self.root.decimal(digits if self.exact else min(digits, 12))


def scan(grid: Sequence[Fraction], state: Callable[[Fraction], T]) -> tuple[list[T], list[Cut]]:
    """The states along a grid, and where each gives way to the next. A change undone within one step is missed."""
    states, cuts = [state(grid[0])], []
    for done, (low, end) in enumerate(itertools.pairwise(grid)):
        effort.report("scanning", done, len(grid))
        final = state(end)
        while states[-1] != final:
            high, found = end, final
            for _ in range(_BISECTIONS):
                if (middle_state := state(middle := (low + high) / 2)) == states[-1]:
                    low = middle
                else:
                    high, found = middle, middle_state
            cuts.append(Cut.at(low := high, exact=False))
            states.append(found)
    return states, cuts
