"""The values of a count for which a measure meets a goal. Past those that are tried, only a proof says anything."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count, groupby

from derive import effort, limits
from derive.algebra import ONE, ZERO, Ratio, Value, evaluate, finite
from derive.algebra.enclosure import decimal_text, is_estimate, is_rigorous
from derive.analysis.curves import Cut
from derive.analysis.goal import ACCEPTED
from derive.analysis.ranking import compare_values
from derive.analysis.target import Answer, Range
from derive.counts import coupling
from derive.counts.facts import Facts
from derive.counts.line import PLACE, Runs, whole, within
from derive.counts.numbers import Line, number_of
from derive.errors import DeriveError, LimitError, UndefinedError, UnsupportedError
from derive.measure import vocabulary
from derive.measure.assignment import TIME
from derive.measure.instance import Instance, missing_values
from derive.model.sizes import SizeError, on_counts
from derive.notation import name_key, text_name, tree
from derive.notation.meaning import variables_of
from derive.notation.tree import Name, Node, Relation

# The work of trying counts, in states of a birth-death family. It lasts a second or two.
_ALLOWANCE = 400_000
# Far enough out for the rates to have the form that they keep.
_FAR = 10**6
_TERMS = 300


@dataclass(frozen=True)
class _Condition:
    """`gap` must be positive, or unless `strict` zero."""

    gap: Node
    strict: bool

    def accepts(self, value: Value, estimate: bool = False) -> bool | None:
        side = compare_values(value, ZERO, estimate)
        return None if side is None else side in ACCEPTED[">" if self.strict else ">="]


class _NoOrderError(Exception):
    """At some count a condition has no value, or is not decided."""


def solve_for_count(instance: Instance, goal: Relation, name: str) -> Answer:
    """Every other parameter has a value."""
    if others := [other for other in instance.open_counts if other != name]:
        with instance.located():
            raise missing_values(others)
    question = _Question(instance, goal, name)
    if question.is_empty:
        return Answer(name, [], True, [], is_count=True, reason=f"No {question.shown} meets the study's assumptions.")
    with suppress(_NoOrderError):
        return question.by_halving()
    return question.one_by_one()


def _conditions(goal: Relation) -> Iterator[_Condition]:
    for left, operator, right in zip(goal.sides, goal.operators, goal.sides[1:], strict=False):
        if -1 not in ACCEPTED[operator]:
            yield _Condition(tree.Sum((1, -1), (left, right)), operator == ">")
        if 1 not in ACCEPTED[operator]:
            yield _Condition(tree.Sum((1, -1), (right, left)), operator == "<")


class _Question:
    def __init__(self, instance: Instance, goal: Relation, name: str) -> None:
        self.instance, self.name, self.conditions = instance, name, list(_conditions(goal))
        self.shown, self.left = text_name(name), _ALLOWANCE
        tied = [c for c in instance.description.assumptions if name in c.value.parameters]
        tied = [replace(c, value=c.value.substitute(instance.assignment.numbers)) for c in tied]
        sizes = instance.sizes.narrowed(on_counts(tied, [name]))
        own = [value for value in sizes.linear if value.parameters == {name}]
        rows = [(value.replace({name: ZERO}).fraction(), value.partial(name).fraction()) for value in own]
        self.low = max([0, *(-(rest // slope) for rest, slope in rows if slope > 0)])
        self.high = min((rest // -slope for rest, slope in rows if slope < 0), default=None)
        self.is_interval = all(value in own for value in sizes.constraints if name in value.parameters)
        self.is_interval &= not any(c.value.atoms for c in tied)
        self.is_empty = sizes.is_empty or (self.high is not None and self.high < self.low)
        self.facts = Facts.of([name], own)

    def _at(self, number: int) -> Instance:
        return self.instance.assigned(self.name, Ratio.of(number))

    def _gap(self, condition: _Condition, number: int) -> Value:
        """Its work is counted, roughly as it grows with the states."""
        member = self._at(number)
        member.require_assumed([self.name])
        if member.birth_death:
            with suppress(UnsupportedError):
                value = number_of(member, condition.gap)
                if isinstance(value, Ratio) and value.parameters:
                    raise missing_values(member.in_order(value.parameters))
                self.left -= 1000 + whole(member.birth_death.last)
                return value
        states = member.size
        value = member.number(condition.gap)
        each = 100 * states if variables_of(condition.gap, member.measures.namespace) else 200
        if member.outline.tests:
            each = 2000 + states**2 // 20
        if member.outline.clocks:
            each = states * (1200 if isinstance(value, Ratio) and not is_rigorous(value) else 500)
        self.left -= 5000 + each * states * (4 if is_estimate(value) else 1)
        return value

    def _verdict(self, number: int) -> tuple[bool, bool]:
        """Whether the goal is met, and whether that is proved."""
        try:
            gaps = [(condition, self._gap(condition, number)) for condition in self.conditions]
        except (SizeError, UndefinedError):
            self.left -= 2000
            return False, True
        verdicts = [condition.accepts(gap) for condition, gap in gaps]
        if False in verdicts or None not in verdicts:
            return all(verdicts), True
        return all(condition.accepts(gap, estimate=True) for condition, gap in gaps), False

    def one_by_one(self) -> Answer:
        found: dict[int, tuple[bool, bool]] = {}
        self.left = _ALLOWANCE
        for number in count(self.low) if self.high is None else range(self.low, self.high + 1):
            effort.report("trying counts", _ALLOWANCE - max(0, self.left), _ALLOWANCE)
            if self.left < 0 and len(found) > 4:
                break
            try:
                found[number] = self._verdict(number)
            except LimitError:
                if not found:
                    raise
                break
        met = _runs([number for number, (is_met, _) in found.items() if is_met])
        ranges = [replace(_range(run[0], run[-1]), proved=all(found[number][1] for number in run)) for run in met]
        unsettled = _runs([number for number, (_, is_proved) in found.items() if not is_proved])
        return self._answer(ranges, [_range(run[0], run[-1]) for run in unsettled], max(found), "")

    def _answer(self, ranges: list[Range], unsettled: list[Range], tried: int | None, reason: str) -> Answer:
        """Nothing is known past `tried`, unless that is None."""
        if tried is not None and tried != self.high:
            unsettled = [*unsettled, _range(tried + 1, self.high)]
            reason = f"It is settled for {self.shown} from {self.low} to {tried}, and nothing is proved beyond."
            if len(unsettled) > 1:
                reason = f"Each {self.shown} from {self.low} to {tried} was tried, and an estimate proves nothing."
        return Answer(self.name, ranges, not unsettled, unsettled, is_count=True, reason=reason)

    def by_halving(self) -> Answer:
        """Where each condition is proved to change at most once."""
        trends = [self._trend(condition.gap) for condition in self.conditions]
        if None in trends or not self.is_interval:
            raise _NoOrderError
        first, last, tried = self.low, self.high, None
        for condition, trend in zip(self.conditions, trends, strict=True):
            rises = trend != -1
            if rises and (reason := self._out_of_reach(condition)):
                return self._answer([], [], None, reason)
            number, has_changed = self._change(condition, rises) if trend else self._change(condition, True, self.low)
            if not has_changed and trend and number != self.high and not self._is_level(condition.gap, number):
                tried = number if tried is None else min(tried, number)
            if rises:
                first = max(first, number if has_changed else number + 1)
                last = last if has_changed or tried is not None else number
            elif has_changed:
                last = number - 1 if last is None else min(last, number - 1)
        if tried is not None and last is not None and last <= tried:
            tried = None
        last = last if tried is None else tried
        ranges = [_range(first, last)] if last is None or first <= last else []
        reason = f"The goal's measure moves only one way as {self.shown} grows"
        if any(self._in_measures(condition.gap).parameters - {self.name} for condition in self.conditions):
            reason += ", by a coupling of the chains of two sizes"
        return self._answer(ranges, [], tried, f"{reason}.")

    def _change(self, condition: _Condition, final: bool, high: int | None = None) -> tuple[int, bool]:
        """The first count at which the condition is `final`, or else the last that was tried."""

        def has_changed(number: int) -> bool:
            with suppress(SizeError, UndefinedError):
                if (verdict := condition.accepts(self._gap(condition, number))) is not None:
                    return verdict == final
            raise _NoOrderError

        self.left, high = _ALLOWANCE, self.high if high is None else high
        before, number = self.low - 1, self.low
        while True:
            try:
                if has_changed(number):
                    break
            except LimitError:
                if number == self.low:
                    raise
                return before, False
            if number == high or (self.left < _ALLOWANCE // 2 and number > self.low + 4):
                return number, False
            before, number = number, 2 * number - self.low + 1
            number = number if high is None else min(number, high)
        while number - before > 1:
            middle = (before + number) // 2
            before, number = (before, middle) if has_changed(middle) else (middle, number)
        return number, True

    def _in_measures(self, gap: Node, depth: int = 0) -> Ratio:
        """With a positive variable for each measure that the coupling orders. It is the odds, for a chance."""
        measures = self.instance.measures

        def resolve(leaf: Node) -> Value:
            if not isinstance(leaf, Name) or depth > limits.NESTING:
                raise _NoOrderError
            own = measures.own.get(name_key(leaf.name)) if leaf.role == "measure" else None
            if leaf.role != "measure" or (leaf.name == vocabulary.COST and not own):
                return measures.resolve(leaf)
            if own and own in self.instance.description.measures:
                return self._in_measures(self.instance.description.measures[own], depth + 1)
            if own or leaf.name not in coupling.ORDERED:
                raise _NoOrderError
            variable = Ratio.of(f"#{leaf.name}")
            return variable / (1 + variable) if leaf.name.endswith("ability") else variable

        try:
            return finite(evaluate(gap, resolve))
        except DeriveError:
            raise _NoOrderError from None

    def _trend(self, gap: Node, facts: Facts | None = None) -> int | None:
        """1 if the gap never falls as the count grows, −1 if it never rises, and 0 if it stays."""
        value, family = self._in_measures(gap), self.instance.birth_death
        slopes = [value.derivative(self.name).plain_sign()]
        if measured := [name for name in value.parameters if name.startswith("#")]:
            pairs = facts or self.facts
            if self.high is not None:
                pairs = pairs.given(self.high - 1 - Ratio.of(self.name))
            if family is None or self.instance.assignment.numbers.get(TIME, ZERO).parameters:
                return None
            moves = coupling.trend(family, pairs, self.name)
            for name in measured:
                slope = value.derivative(name).plain_sign()
                slopes.append(None if moves is None or slope is None else moves * slope * coupling.ORDERED[name[1:]])
        ways = set(slopes) - {0}
        return None if len(ways) > 1 else next(iter(ways), 0)

    def _is_level(self, gap: Node, number: int) -> bool:
        """From this count on, as when there are more crews than units."""
        return self._trend(gap, self.facts.given(Ratio.of(self.name) - number)) == 0

    def _out_of_reach(self, condition: _Condition) -> str:
        """Why no count meets a condition on the availability alone, if repairs cannot keep up with failures."""
        value, family = self._in_measures(condition.gap), self.instance.birth_death
        if not family or self.high is not None or value.parameters not in ({"#availability"}, {"#unavailability"}):
            return ""
        (name,) = value.parameters
        if value.derivative(name).plain_sign() != coupling.ORDERED[name[1:]]:
            return ""
        with suppress(DeriveError):
            line = Line(self._at(self.low + _FAR).birth_death or family)
            births, death = within(line.births, 0, line.first_down - 1), _extreme(line.deaths, 1)
            place = {PLACE: line.first_down - Ratio.of(coupling.DISTANCE)}
            for birth in [*(run.value.substitute(place) for run in births[-1:]), _extreme(births, -1)]:
                odds = _most_odds(birth, death)
                if not odds or not coupling.has_bounds(family, self.facts, self.name, birth, death):
                    continue
                if condition.accepts(value.substitute({name: odds if name == "#availability" else 1 / odds})) is False:
                    least = decimal_text(1 / (1 + odds), 6)
                    return f"Repairs cannot keep up: at every {self.shown} the unavailability is about {least} or more."
        return ""


def _most_odds(birth: Ratio, death: Ratio) -> Ratio | None:
    """A bound on availability over unavailability, if births are at least `birth` and deaths at most `death`.

    In the long run each step is taken as often up as down, so a state's chance is at most death/birth times the next's.
    """
    slope = birth.partial(coupling.DISTANCE)
    if slope.parameters or slope.plain_sign() not in (0, 1):
        return None
    odds, weight = ZERO, ONE
    for distance in range(1, _TERMS):
        rate = birth.substitute({coupling.DISTANCE: Ratio.of(distance)})
        if rate.plain_sign() != 1:
            return None
        weight *= death / rate
        odds += weight
        if not slope or compare_values(weight * 10**20, odds) == -1 or distance == _TERMS - 1:
            return odds + weight * death / (rate - death) if compare_values(rate, death) == 1 else None
    return None


def _extreme(runs: Runs, side: int) -> Ratio:
    """A guess at the largest or the smallest rate."""
    ends = [run.value.substitute({PLACE: Ratio.of(end)}) for run in runs for end in (run.low, run.high)]
    found = ends[0] if ends else ZERO
    for end in ends:
        found = end if compare_values(end, found) == side else found
    return found


def _runs(numbers: list[int]) -> list[list[int]]:
    return [[number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]


def _range(first: int, last: int | None) -> Range:
    start = Cut.at(Fraction(first))
    if last is None:
        return Range(start, None, True, False)
    return Range(start, start if last == first else Cut.at(Fraction(last)), True, True)
