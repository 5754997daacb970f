"""Which design is best as one parameter moves, and exactly where that changes."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

from derive.algebra import Ratio, Value
from derive.algebra.roots import Line
from derive.analysis.curves import Curve, Cut, scan
from derive.analysis.ranking import Preference, rank
from derive.errors import DeriveError, UndefinedError
from derive.notation import name_key, parse_name
from derive.system.solution import Solution, set_all

_GRID = 60
_NEAR_THE_START = [Fraction(m, 10**k) for k in range(2, 19) for m in (1, 3)]


@dataclass
class Stretch:
    """`models` holds more than one name only where designs tie throughout."""

    models: tuple[str, ...]
    start: Cut
    end: Cut


class Sweep:
    def __init__(
        self,
        solutions: Mapping[str, Solution],
        by: str,
        prefer: Preference,
        written: str,
        low: Fraction,
        high: Fraction,
    ) -> None:
        if not low < high:
            raise DeriveError("a sweep must go from a lower value to a higher one")
        if any(name_key(parse_name(written)) in map(name_key, s.settings.given) for s in solutions.values()):
            raise DeriveError(f"{written} is both set and swept")
        for end in (low, high):
            set_all(solutions, {written: end})  # Refuses an unknown name, and an end at which a rate is negative.
        self.name = next(name for s in solutions.values() if (name := s.measures.scope.find(parse_name(written))))
        self.by, self.prefer, self.low, self.high = by, prefer, low, high
        self.curves = {
            model: Curve(solution.with_defaults(but=[self.name]), solution.read(by), self.name)
            for model, solution in solutions.items()
        }
        self.exact = all(curve.is_rational for curve in self.curves.values())

    def values(self, point: Fraction) -> dict[str, Value | None]:
        """None where the measure has no value."""
        found: dict[str, Value | None] = {}
        for model, curve in self.curves.items():
            try:
                found[model] = curve.inside(point) if self.low < point < self.high else curve.at(point)
            except UndefinedError:
                found[model] = None
        return found

    def best_at(self, point: Fraction) -> tuple[str, ...]:
        values = {model: value for model, value in self.values(point).items() if value is not None}
        return tuple(model for model, place in rank(values, self.prefer).items() if place == 1)

    def stretches(self) -> list[Stretch]:
        if self.exact:
            formulas = [curve.formula for curve in self.curves.values() if isinstance(curve.formula, Ratio)]
            poles = [formula.denominator for formula in formulas]
            line = Line([*(a - b for a, b in combinations(formulas, 2)), *poles], self.low, self.high)
            winners, cuts = [self.best_at(sample) for sample in line.samples], [Cut(root) for root in line.roots]
        else:
            # Never at the ends themselves: at t = 0, say, every design ties. Finely near the start, where a range
            # that spans decades has most of them.
            steps = sorted({*(Fraction(k, _GRID) for k in range(1, _GRID)), *_NEAR_THE_START, 1 - Fraction(1, 10**9)})
            winners, cuts = scan([self.low + (self.high - self.low) * step for step in steps], self.best_at)
        found: list[Stretch] = []
        for models, start, end in zip(winners, [Cut.at(self.low), *cuts], [*cuts, Cut.at(self.high)], strict=True):
            if found and found[-1].models == models:
                found[-1].end = end
            else:
                found.append(Stretch(models, start, end))
        return found
