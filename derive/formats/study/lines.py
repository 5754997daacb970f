"""The birth-death description of a family, where its table shows it to be a line of states at every size."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain, count
from typing import NamedTuple, TypeVar

from derive.algebra import ONE, ZERO, Ratio
from derive.errors import DeriveError
from derive.formats.study.models import indexing_of
from derive.formats.study.schema import ModelTable, StandbyTable
from derive.model.birth_death import BirthDeath, LineReward, Naming, Piece, Pieces
from derive.model.diagram import read_arrow, state_name
from derive.model.indexing import Indexing, Template
from derive.model.line import number_in, put, tree_of, value_of
from derive.model.scope import Scope, as_text
from derive.model.sizes import Sizes, is_whole
from derive.notation import parse_name, tree
from derive.notation.tree import Call, Group, Name, Node

T = TypeVar("T")

_FEATURES = ("demand", "coverage", "switch_failure", "common_cause", "station_failure")


class _NoLineError(DeriveError):
    pass


def _need(found: T | None) -> T:
    if found is None or found is False:
        raise _NoLineError("the states are not shown to stand in a line")
    return found


class _Span(NamedTuple):
    """`value` in the places from `low` to `high`. For transitions, `step` leads from each to its target."""

    low: Ratio
    high: Ratio
    value: Node
    step: int = 0
    names_end: bool = False


def read_line(table: ModelTable, study: Scope, sizes: Sizes) -> tuple[BirthDeath, list[Ratio]] | None:
    """The line, with whatever more the counts must meet for it to be the model: formulas that are not negative."""
    if table.tests or table.has_parts:
        return None
    try:
        reader = _Reader(table, study, sizes)
        line = reader.standby(table.standby) if table.standby else reader.diagram()
        return reader.with_rewards(line), reader.conditions
    except DeriveError:
        return None


def _least(*arguments: Node) -> Node:
    return Call(Name("min", role="function"), arguments, ("",) * len(arguments))


def _times(count: Node, rate: Node) -> Node:
    return tree.product(Group(part) if isinstance(part, tree.Sum) else part for part in (count, rate))


class _Reader:
    def __init__(self, table: ModelTable, study: Scope, sizes: Sizes) -> None:
        self.table, self.sizes, self.scope = table, sizes, study.fresh()
        self.scope.size = dict.fromkeys(sizes.names, 0)  # Formulas are only read, and never taken at this size.
        self.indexing = indexing_of(table, self.scope) or Indexing(self.scope)
        self.index = next(name for name in chain("kijm", (f"k_{i}" for i in count())) if not study.find(name))
        self.naming, self.last = Naming(), ZERO
        self.conditions: list[Ratio] = []

    def _tree(self, value: Ratio) -> Node:
        return tree_of(value, self.index)

    def _whole(self, node: Node) -> Ratio:
        value = _need(value_of(node))
        _need(is_whole(value))
        return value

    def _count(self, written: object) -> Ratio:
        return self._whole(self.scope.read(written))

    def standby(self, table: StandbyTable) -> BirthDeath:
        _need(len(table.units) <= 1)
        kind = next(iter(table.units.values()), table)
        modes = list((kind.modes or (table.modes if kind.failure is None else {})).values())
        tables = [*modes, kind, table]
        _need(len(modes) <= 1 and table.repair_phases == 1 and self._count(kind.capacity) == 1)
        _need(all(getattr(table, key) is None for key in _FEATURES) and self.table.initial in (None, 0, "0"))
        _need(all(own.repair_time is None for own in tables))
        failure, waiting, repair = (
            self.scope.read(next((getattr(own, key) for own in tables if getattr(own, key) is not None), 0))
            for key in ("failure", "standby_failure", "repair")
        )
        _need(value_of(failure) != ZERO)
        working, warm, cold = map(self._count, (kind.working, kind.warm, kind.cold))
        spares, failed = warm + cold, Ratio.of(self.index)
        first_down = spares + 1 + (ZERO if table.needed is None else working - self._count(table.needed))
        self.last = working + spares if table.fail_while_down else first_down

        def rate(working: Ratio, warm: Ratio) -> Node:
            parts = [(working, failure), (warm, waiting)]
            return tree.total((1, _times(self._tree(n), each)) for n, each in parts if n and value_of(each) != ZERO)

        if value_of(waiting) == ZERO:
            warm, cold = ZERO, spares
        births = [_Span(ZERO, cold, rate(working, warm))] if cold else []
        if warm:
            births.append(_Span(cold + 1 if cold else ZERO, spares, rate(working, spares - failed)))
        if not spares or self.last != spares + 1:
            births.append(_Span(spares + 1 if spares else ZERO, self.last - 1, rate(working + spares - failed, ZERO)))
        busy = self._tree(failed)
        if table.crews != "ample":
            busy = tree.ONE if table.crews == 1 else _least(busy, self.scope.read(table.crews))
        deaths = [] if value_of(repair) == ZERO else [_Span(ONE, self.last, _times(busy, repair))]
        rewards = {
            "busy": LineReward(states=self._pieces([_Span(ONE, self.last, tree.ONE)])),
            "visits": LineReward(births=self._pieces([_Span(ZERO, ZERO, tree.ONE)])),
        }
        return self._line(first_down, births, deaths, rewards)

    def _line(
        self, first_down: Ratio, births: list[_Span], deaths: list[_Span], rewards: Mapping[str, LineReward]
    ) -> BirthDeath:
        index, ends = Name(self.index, role="variable"), map(self._tree, (self.last, first_down))
        return BirthDeath(
            index, next(ends), next(ends), self._pieces(births), self._pieces(deaths), rewards, self.naming
        )

    def _pieces(self, spans: Iterable[_Span]) -> Pieces:
        """Cut off at the last state. What lies past it is never reached."""
        pieces = []
        for span in spans:
            top = self.last - int(span.step > 0)
            high = self._tree(span.high)
            if not self._within(span, top - span.high):
                high = _least(high, self._tree(top))
            pieces.append(Piece(self._tree(span.low), high, span.value))
        return tuple(pieces)

    def _within(self, span: _Span, value: Ratio) -> bool:
        """Whether a value is not negative wherever the span has a state."""
        return self.sizes.narrowed([span.high - span.low]).implies(value)

    def _require(self, value: Ratio) -> None:
        if not self.sizes.implies(value):
            self.conditions.append(value)
            self.sizes = self.sizes.narrowed([value])
            _need(not self.sizes.is_empty)

    def diagram(self) -> BirthDeath:
        table = self.table
        _need(not table.clocks and not isinstance(table.initial, Mapping))
        arrows = [a if isinstance(a, str) else f"{a[0]} -> {a[1]}: {as_text(a[2])}" for a in table.transitions]
        self.naming = self._naming(arrows)
        for step in (1, -1):
            self.naming, self.conditions, sizes = replace(self.naming, step=step), [], self.sizes
            try:
                return self._numbered(arrows)
            except _NoLineError:
                self.sizes = sizes
        raise _NoLineError("the states are not shown to stand in a line")

    def _naming(self, arrows: list[str]) -> Naming:
        templates = []
        for entry in arrows:
            head, ranges = self.indexing.ranges(entry)
            templates += [self.indexing.template(name, [r.name for r in ranges]) for name in read_arrow(head)[:2]]
        computed = _need(next((t for t in templates if any(isinstance(part, Node) for part in t)), None))
        before, *after = "".join(part if isinstance(part, str) else "\0" for part in computed).split("\0")
        _need(len(after) == 1)
        naming = Naming(before, after[0])
        others = {template for template in templates if number_in(template, naming) is None}
        _need(len(others) <= 1 and all(len(template) == 1 for template in others))
        # Without `initial`, the start is the first state that is written.
        entry = next(iter(self.table.states or arrows)) if self.table.initial is None else self.table.initial
        head, ranges = self.indexing.ranges(entry)
        is_arrow = self.table.initial is None and not self.table.states
        name = read_arrow(head)[0] if is_arrow else state_name(head)
        first = _need(number_in(self.indexing.template(name, [r.name for r in ranges]), naming))
        for each in ranges:
            first = first.substitute({each.name: self._whole(each.low)})
        return replace(naming, first=first, end="".join(str(template[0]) for template in others))

    def _numbered(self, arrows: list[str]) -> BirthDeath:
        spans = [self._arrow(arrow) for arrow in arrows]
        if self.table.initial is None:
            first = self._states(self.table.states[0], 1) if self.table.states else spans[0]
            self._require(first.high - first.low)
        spans = [self._trimmed(span) for span in spans if value_of(span.value) != ZERO]
        births, deaths = ([span for span in spans if span.step == step] for step in (1, -1))
        ends = [span for span in births if span.names_end] or births
        tops = [span.high + 1 for span in ends]
        self.last = _need(next((top for top in tops if all(self._within(s, top - s.high - 1) for s in births)), None))
        self._require(self.last - bool(self.naming.end))
        for span in spans:
            lowest = span.low - (span.step < 0)
            if span.low == span.high:
                self._require(lowest)
            _need(self._within(span, lowest))
            if span.names_end:
                _need(span.high + (span.step > 0) == self.last)
            elif self.naming.end:
                _need(self._within(span, self.last - 1 - span.high - (span.step > 0)))
        return self._line(self._first_down(), births, deaths, {})

    def _first_down(self) -> Ratio:
        """The listed states must be one stretch, at the end of the line if they are down and at its start if up."""
        is_up = self.table.up is not None
        waiting = [self._states(entry, 1) for entry in self.table.up or self.table.down or ()]
        edge = ZERO if is_up else self.last + 1
        while waiting:
            span = _need(next((s for s in waiting if (s.low if is_up else s.high + 1) == edge), None))
            waiting.remove(span)
            self._require(span.high - span.low + 1)
            edge = span.high + 1 if is_up else span.low
        self._require(edge)
        self._require(self.last + 1 - edge)
        return edge

    def _trimmed(self, span: _Span) -> _Span:
        """Without an end at which the rate is zero."""
        low, high = (
            int(self._is_zero(put(span.value, {self.index: self._tree(end)}, "variable")))
            for end in (span.low, span.high)
        )
        return span._replace(low=span.low + low, high=span.high - high)

    def _is_zero(self, node: Node) -> bool:
        node = tree.ungroup(node)
        if isinstance(node, Call) and node.function.name == "min":
            values = [value_of(argument) for argument in node.arguments]
            return ZERO in values and all(value is not None and self.sizes.implies(value) for value in values)
        if isinstance(node, tree.Product | tree.Quotient):
            return any(map(self._is_zero, node.factors if isinstance(node, tree.Product) else [node.numerator]))
        return value_of(node) == ZERO

    def _places(self, entry: object, is_arrow: bool, formula: object) -> tuple[_Span, list[Ratio | None]]:
        """An entry over the places of its first numbered state, and how far from it each state is. The end has None."""
        head, ranges = self.indexing.ranges(entry)
        _need(len(ranges) <= 1)
        indices, names = [r.name for r in ranges], [state_name(head)]
        if is_arrow:
            source, target, rate = read_arrow(head)
            names, formula = [source, target], formula if rate is None else rate
        value = self.scope.read(formula, indices)
        _need(not any(isinstance(part, tree.Element | tree.Fold) for part in tree.walk(value)))
        places = [self._place(self.indexing.template(name, indices)) for name in names]
        known = next((place for place in places if place is not None), self.last)
        offsets = [None if place is None else place - known for place in places]
        if not ranges:
            return _Span(known, known, value), offsets
        own, slope = ranges[0].name, known.partial(ranges[0].name).integer()
        _need(slope in (1, -1) and None not in offsets and own not in self.naming.first.parameters)
        low, high = (
            known.substitute({own: self._whole(end)}) for end in (ranges[0].low, ranges[0].high)[:: slope or 1]
        )
        written = (Ratio.of(self.index) - known.substitute({own: ZERO})) * (slope or 1)
        return _Span(low, high, put(value, {own: self._tree(written)}, "variable")), offsets

    def _place(self, template: Template) -> Ratio | None:
        if template == (self.naming.end,):
            return None
        number = _need(number_in(template, self.naming))
        _need(is_whole(number))
        return (number - self.naming.first) * self.naming.step

    def _states(self, entry: object, formula: object) -> _Span:
        return self._places(entry, False, formula)[0]

    def _arrow(self, entry: str, formula: object = None) -> _Span:
        span, (source, target) = self._places(entry, True, formula)
        if source is None:
            _need(target)
            return _Span(span.low + 1, span.high + 1, span.value, -1, names_end=True)
        step = 1 if target is None else target.integer()
        _need(step in (1, -1))
        return span._replace(step=step or 0, names_end=target is None)

    def with_rewards(self, line: BirthDeath) -> BirthDeath:
        """A reward that does not fit the line is left out."""
        rewards = dict(line.rewards)
        for written in (*self.table.rewards, *self.table.measures):
            rewards.pop(parse_name(written, self.scope.apart), None)
        return replace(line, rewards={**rewards, **dict(self._rewards())})

    def _rewards(self) -> Iterator[tuple[str, LineReward]]:
        for written, reward in self.table.rewards.items():
            try:
                states = [self._states(entry, value) for entry, value in reward.states.items()]
                moves = [self._arrow(entry, value) for entry, value in reward.transitions.items()]
                _need(all(self._within(span, span.low) for span in (*states, *moves)))
            except _NoLineError:
                continue
            births, deaths = (self._pieces(span for span in moves if span.step == step) for step in (1, -1))
            yield parse_name(written, self.scope.apart), LineReward(self._pieces(states), births, deaths)
