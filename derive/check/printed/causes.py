"""Why printed numbers are wrong: they belong to another value of one input, another measure, or another model."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from itertools import zip_longest
from statistics import median

from derive import effort
from derive.algebra import Ratio
from derive.algebra.enclosure import decimal_text
from derive.check.context import Context
from derive.check.finding import short_text
from derive.check.printed.agreement import Actual, Tolerance
from derive.check.printed.cells import Cell
from derive.check.printed.points import Points
from derive.check.printed.scales import power_of_measure
from derive.errors import DeriveError
from derive.measure import vocabulary
from derive.notation import text_name

# The searches together may solve chains of this many states in all. A general clock counts as many states.
_STATES, _CLOCK = 12_000, 150
_STRIDES = (1.02, 1.3, 3, 12, 150, 20_000)
_STEPS, _MOST_FIGURES = 14, 7
_SAMPLE = 6
_HUGE = Fraction(10**100)


@dataclass(frozen=True)
class Judged:
    cell: Cell
    actual: Actual | None
    agrees: bool | None


class _Spent(Exception):
    pass


class Causes:
    """Floats steer the searches. What is said to be right has been proved so."""

    def __init__(self, context: Context, judged: Sequence[Judged], tolerance: Tolerance | None) -> None:
        self.context, self.tolerance = context, tolerance
        self.judged = [item for item in judged if item.agrees is not None]
        self.wrong = [item for item in judged if item.agrees is False]
        self.points, self.left = Points(context), _STATES

    def notes(self) -> list[str]:
        found: list[str] = []
        with suppress(_Spent), effort.budget(min(3000, effort.current_budget())):
            self.left = _STATES // 3
            found.extend(self._other_measures())
        if not found:
            with suppress(_Spent):
                self.left = _STATES
                found.extend(self._other_inputs())
        return found[:4]

    def _actual(self, cell: Cell, points: Points | None = None) -> Actual | None:
        points = points or self.points
        instance = points.context.instances[cell.model]
        try:
            sized = points.at(cell.model, cell.point).instance if instance.open_counts else instance
            self.left -= sized.size + _CLOCK * len(sized.outline.clocks)
        except DeriveError:
            return None
        if self.left < 0:
            raise _Spent
        try:
            return Actual(points.value(cell.model, cell.measure, cell.point))
        except DeriveError:
            return None

    def _holds(self, cell: Cell, points: Points | None = None) -> bool:
        actual = self._actual(cell, points)
        return bool(actual and actual.agrees(cell.digits, self.tolerance))

    def _width(self, cell: Cell) -> Fraction:
        """How far a value may be from the printed one. An exact number counts as one of twelve digits."""
        assert isinstance(cell.digits.value, Ratio)
        size = abs(cell.digits.value.fraction())
        return (size * self.tolerance.share if self.tolerance else cell.digits.unit) or (size or Fraction(1)) / 10**12

    def _miss(self, cell: Cell, actual: Actual | None) -> float | None:
        """In widths."""
        if not actual or actual.roughly is None or cell.digits.bound or not isinstance(cell.digits.value, Ratio):
            return None
        miss = (actual.roughly - cell.digits.value.fraction()) / self._width(cell)
        return float(max(-_HUGE, min(miss, _HUGE)))

    def _other_measures(self) -> Iterator[str]:
        columns: dict[tuple[int, str, str], list[Judged]] = {}
        for item in self.judged:
            columns.setdefault((item.cell.column, item.cell.model, item.cell.measure), []).append(item)
        study, claim = self.context.study, self.context.claim
        instances = dict(self.context.instances)
        for name in study.instances.keys() - instances.keys():
            with suppress(DeriveError):
                instances[name] = study.instance(name).set(claim.at, lenient=True)
        points = Points(replace(self.context, instances=instances))
        found: dict[tuple[str, str, str], list[str]] = {}
        for (_, model, measure), items in columns.items():
            wrong = [item for item in items if not item.agrees]
            if sum(len(item.cell.digits.figures.rstrip("0")) for item in wrong) < 3:
                continue
            if 2 * len(wrong) <= len(items):
                yield from self._stray_powers(wrong)
                continue
            cells = [item.cell for item in (*wrong, *(item for item in items if item.agrees))]
            # What has been found is kept, though the search can go no further.
            with suppress(_Spent):
                for other_model, other, words in self._rivals(points.context, wrong[0]):
                    if all(self._holds(replace(cell, model=other_model, measure=other), points) for cell in cells):
                        found.setdefault((model, measure, words), []).append(cells[0].heading)
                        break
        for (model, measure, words), headings in found.items():
            name = measure if len(self.context.instances) == 1 else f"{model}.{measure}"
            if len(headings) < sum(key[1:] == (model, measure) for key in columns):
                name += f" under {' and '.join(headings)}"
            yield f"It is right {words}." if len(self.judged) == 1 else f"The cells for {name} are right {words}."

    def _stray_powers(self, wrong: Sequence[Judged]) -> Iterator[str]:
        """Of a few wrong cells among right ones."""
        for item in wrong[:_SAMPLE]:
            for _, measure, words in _power_of_ten(item):
                cell = item.cell
                if len(cell.digits.figures.rstrip("0")) >= 3 and self._holds(replace(cell, measure=measure)):
                    yield f"The cell {cell.text} is right {words}."

    def _rivals(self, context: Context, wrong: Judged) -> Iterator[tuple[str, str, str]]:
        """A model and a measure, and the words for them."""
        model, measure = wrong.cell.model, wrong.cell.measure
        instance, time_unit = context.instances[model], context.study.time_unit
        power = power_of_measure(instance, measure)
        if power == 0:
            yield model, f"100*({measure})", "as per cent"
        yield from _power_of_ten(wrong)
        for name, hours in (("years", 8760), ("days", 24)) if power in (1, -1) and time_unit in ("", "h") else ():
            words, sign = (f"in {name}", "/") if power == 1 else (f"per {name[:-1]}", "*")
            yield model, f"({measure}){sign}{hours}", f"{words}, with rates per hour"
        others = [name for name in context.study.instances if name in context.instances and name != model]
        for other in others:
            yield other, measure, f"for the {measure} of {other}"
        for other in (model, *others):
            own = context.instances[other].measures.own.values()
            for name in dict.fromkeys([*vocabulary.LONG_RUN, *own, *vocabulary.OVER_TIME]):
                if name != measure:
                    yield other, name, f"for the {name} of {other}"

    def _other_inputs(self) -> Iterator[str]:
        """An input is a parameter's value that all the wrong cells share."""
        points = [self.points.values(item.cell) for item in self.judged]
        shared = [point for point, item in zip(points, self.judged, strict=True) if not item.agrees]
        for name, stated in shared[0].items():
            if not isinstance(stated, Ratio) or stated.parameters or any(p.get(name) != stated for p in shared):
                continue
            if self.context.study.scope.is_count(name):
                continue
            items = [item for point, item in zip(points, self.judged, strict=True) if point.get(name) == stated]
            if note := self._other_input(name, stated, items):
                yield note

    def _other_input(self, name: str, stated: Ratio, items: list[Judged]) -> str:
        misses = {k: abs(miss) for k, item in enumerate(items) if (miss := self._miss(item.cell, item.actual))}
        wrong = sorted((k for k in misses if not items[k].agrees), key=lambda k: -misses[k])
        start = Actual(stated).roughly
        if not wrong or not start or not 1e-200 < start < 1e200:
            return ""
        # The middle one too, since the worst may have a misprint of its own.
        pilots = dict.fromkeys([wrong[0], wrong[len(wrong) // 2]])
        roots = [root for k in pilots if (root := self._root(items[k].cell, name, float(start)))]
        # A new value explains something only if it gets more digits right than it has itself.
        explained = sum(min(math.log10(max(1, misses[k])), len(items[k].cell.digits.figures) or 4) for k in wrong)
        most = _MOST_FIGURES if len(wrong) > 2 else min(_MOST_FIGURES, round(explained) - 3 + len(wrong))
        tries = dict.fromkeys(Fraction(f"{root:.{figures}e}") for figures in range(most) for root in roots)
        if len(wrong) == 1:
            tries = dict.fromkeys(value for value in tries if _looks_like(value, start))
        cells = [items[k].cell for k in (*wrong, *(k for k in range(len(items)) if k not in wrong))]
        change = f"With {text_name(name)} = {{}} in place of {_decimal(stated)}"
        for value in tries:
            if all(self._holds(_moved(cell, name, value)) for cell in cells):
                subject = "it" if len(self.judged) == 1 else "every cell"
                return f"{change.format(_decimal(Ratio.of(value)))}, {subject} would be right."
        if len(wrong) < 3:
            return ""
        sample = wrong[:: max(1, len(wrong) // _SAMPLE)]
        before = _most(misses[k] for k in sample)
        after = {value: _most(self._misses([items[k].cell for k in sample], name, value)) for value in tries}
        best = min(after.values(), default=before)
        for value, miss in after.items():
            if miss <= before / 5 and miss <= max(1, 3 * best):
                return self._nearly(change.format(_decimal(Ratio.of(value))), items, name, value)
        return ""

    def _misses(self, cells: list[Cell], name: str, value: Fraction) -> Iterator[float]:
        for cell in cells:
            miss = self._miss(cell, self._actual(_moved(cell, name, value)))
            yield math.inf if miss is None else abs(miss)

    def _nearly(self, change: str, items: list[Judged], name: str, value: Fraction) -> str:
        moved = [self._actual(_moved(item.cell, name, value)) for item in items]
        pairs = [(item.cell, actual) for item, actual in zip(items, moved, strict=True)]
        right = sum(bool(actual and actual.agrees(cell.digits, self.tolerance)) for cell, actual in pairs)
        before = median(_share(item.cell, item.actual) for item in items)
        after = median(_share(cell, actual) for cell, actual in pairs)
        if right < len(items) - len(self.wrong) or after > before / 3:
            return ""
        errors = f"the median error falls from {100 * before:.2g}% to {100 * after:.2g}%"
        return f"{change}, the cells are nearly right: {errors}, and {right} of {len(items)} hold."

    def _root(self, cell: Cell, name: str, start: float) -> float | None:
        """The value of the input at which the cell is just as printed, by false position on a logarithmic scale."""

        def miss(place: float) -> float | None:
            return self._miss(cell, self._actual(_moved(cell, name, Fraction(f"{math.exp(place):.11e}"))))

        near = math.log(start)
        here = miss(near)
        places = [start * stride**way for stride in _STRIDES for way in (1, -1)]
        if start < 1:  # A probability can come close to 1, and cannot pass it.
            places += [1 - (1 - start) / stride for stride in _STRIDES[2:]]
        for far in map(math.log, places):
            there = miss(far)
            if here is None or there == here:
                return None
            if there is not None and there * here <= 0:
                break
        else:
            return None
        for step in range(2 * _STEPS):
            # Halving first keeps a steep curve from holding one end back.
            place = (
                (near + far) / 2 if step < 6 and abs(far - near) > 0.3 else far - there * (far - near) / (there - here)
            )
            found = miss(place)
            if found is None or abs(found) < 0.01 or abs(far - near) < 1e-10:
                break
            near, here = (far, there) if found * there < 0 else (near, here / 2)
            far, there = place, found
        return math.exp(place)


def _power_of_ten(wrong: Judged) -> Iterator[tuple[str, str, str]]:
    """The rival that is the measure times the power of ten nearest to the cell's error."""
    printed = wrong.cell.digits.value
    if wrong.actual and wrong.actual.roughly and isinstance(printed, Ratio) and printed:
        top, bottom = abs(printed.fraction() / wrong.actual.roughly).as_integer_ratio()
        if 0 < abs(shift := round(math.log10(top) - math.log10(bottom))) <= 15:
            words = f"but for a power of ten: {10 ** abs(shift):,} times too {'large' if shift > 0 else 'small'}"
            yield wrong.cell.model, f"10^({shift})*({wrong.cell.measure})", words


def _looks_like(value: Fraction, stated: Fraction) -> bool:
    """Whether one is the other rounded, or with one other digit, two digits swapped, or the point moved."""
    own, other = (Decimal(f"{float(number):.10e}").normalize() for number in (value, stated))
    first, second = own.as_tuple().digits, other.as_tuple().digits
    if first == second or len(first) == len(second) == 1:
        return True
    if len(first) < len(second) and Decimal(f"{other:.{len(first) - 1}e}") == own:
        return True
    if own.adjusted() != other.adjusted():
        return False
    changed = sum(a != b for a, b in zip_longest(first, second, fillvalue=0))
    return changed == 1 or (changed == 2 and sorted(first) == sorted(second))


def _most(misses: Iterable[float]) -> float:
    """What three in four are within."""
    ordered = sorted(misses)
    return ordered[3 * (len(ordered) - 1) // 4]


def _moved(cell: Cell, name: str, value: Fraction) -> Cell:
    return replace(cell, point={**cell.point, name: Ratio.of(value)})


def _share(cell: Cell, actual: Actual | None) -> float:
    if not actual or not actual.roughly or not isinstance(cell.digits.value, Ratio):
        return math.inf
    return float(min(abs(cell.digits.value.fraction() / actual.roughly - 1), _HUGE))


def _decimal(value: Ratio) -> str:
    text = decimal_text(value, 10)
    return text if len(text) < 11 else short_text(value)
