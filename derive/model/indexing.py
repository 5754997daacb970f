"""Entries of a diagram that stand for many: `{k} -> {k+1}: (n - k) lambda for k = 0..n-1`."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from derive import limits
from derive.errors import DeriveError, LimitError, quote
from derive.lazy import regex
from derive.model.chain import check_size
from derive.model.scope import Computed, Scope, as_text, parameters_in
from derive.notation import name_key, parse_name
from derive.notation.indices import free_names
from derive.notation.tree import Node

_WORD = r"\\?[^\W\d]\w*"
_DOTS = r"(?:\.{2,3}|…|\\[lc]?dots)"
_FOR = regex(rf"(?:[\s,;]|(?<=[)}}]))for\s+(?={_WORD}\s*(?:=|∈|\sin\s).*(?:{_DOTS}|\sto\s))")
_NEXT_RANGE = regex(rf"(?:[,;]\s*(?:for\s|and\s)?|\s(?:for|and)\s)\s*(?={_WORD}\s*(?:=|∈|\sin\s))")
_RANGE = regex(rf"\s*({_WORD})\s*(?:=|∈|\sin\s)(.+?)(?:,\s*)?(?:{_DOTS}|\sto\s)(?:\s*,)?(.+)")
_BRACES = regex(r"\{((?:[^{}]|\{[^{}]*\})*)\}")
_COMMA = regex(r",(?![^()]*\))")
_NUMBERS = regex(r"\s*[0-9]+\s*(?:,\s*[0-9]+\s*)*")

Point = Mapping[str, int]
# A state's name: text, and the formulas that are computed.
Template = tuple[str | Node, ...]


class Range(NamedTuple):
    name: str
    low: Node
    high: Node


def split_ranges(text: str) -> tuple[str, list[tuple[str, str, str]]]:
    """What comes before `for`, and each index with its limits as they are written."""
    if "for" not in text or not (start := _FOR.search(text)):
        return text, []
    ranges = []
    for part in _NEXT_RANGE.split(text[start.end() :]):
        found = _RANGE.fullmatch(part)
        low, *second = _COMMA.split(found[2]) if found else [""]
        is_next = not second or (low.strip().isdecimal() and [s.strip() for s in second] == [str(int(low) + 1)])
        if not found or not is_next or re.search(_DOTS, found[3]):
            raise DeriveError(f"{quote(part.strip())} is not a range", "Write it as 'for k = 0..n-1'. It rises by one.")
        ranges.append((found[1], low, found[3]))
    return text[: start.start()].rstrip(" ,;"), ranges


@lru_cache(maxsize=1024)
def _key(word: str, apart: frozenset[str]) -> str:
    with suppress(DeriveError):
        return name_key(parse_name(word.rstrip("_"), apart))
    return ""


def _blank(name: str) -> str:
    return _BRACES.sub("{}", name)


class Indexing:
    """Reads the ranges and the braces of one model."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.counts = [p.name for p in scope.parameters.values() if p.kind == "count"]
        # The shapes of the computed names. Beside S_{k}, the name S_{0} is one of them.
        self.shapes: set[str] = set()
        self._templates: dict[tuple[str, tuple[str, ...]], Template] = {}
        self._trees: dict[tuple[str, tuple[str, ...]], Node] = {}

    def ranges(self, entry: object) -> tuple[str, list[Range]]:
        """An entry without its ranges, and those in an order in which each needs only the ones before it."""
        head, written = split_ranges(str(entry))
        names = [parse_name(name, self.scope.apart) for name, _, _ in written]
        if len(set(map(name_key, names))) < len(names):
            raise DeriveError("an index has two ranges")
        waiting = [
            Range(name, self._whole(low, names), self._whole(high, names))
            for name, (_, low, high) in zip(names, written, strict=True)
        ]
        ranges: list[Range] = []
        while waiting:
            later = {other.name for other in waiting}
            ready = next((r for r in waiting if later.isdisjoint(_indices(r.low) | _indices(r.high))), None)
            if ready is None:
                raise DeriveError(f"the range of {waiting[0].name} depends on itself")
            ranges.append(waiting.pop(waiting.index(ready)))
        return head, ranges

    def _whole(self, text: str, indices: Sequence[str]) -> Node:
        node = self.scope.read(text, indices)
        self.scope.require_counts(node)
        return node

    def is_computed(self, inside: str, indices: Collection[str]) -> bool:
        """Whether some text holds an index or a count."""
        known = set(map(name_key, (*indices, *self.counts)))
        return bool(known) and any(
            _key(word, frozenset(self.scope.apart)) in known for word in re.findall(_WORD, inside)
        )

    def note_shape(self, name: str, indices: Collection[str]) -> None:
        if any(self.is_computed(inside, indices) for inside in _BRACES.findall(name)):
            self.shapes.add(_blank(name))

    def template(self, name: str, indices: Sequence[str] = ()) -> Template:
        if "{" not in name:
            return (name,)
        key = name, tuple(indices)
        if key not in self._templates:
            self.note_shape(name, indices)
            parts: list[str | Node] = []
            for place, part in enumerate(_BRACES.split(name)):
                if not place % 2:
                    parts.append(part)
                elif self.is_computed(part, indices) or (_blank(name) in self.shapes and _NUMBERS.fullmatch(part)):
                    parts += [piece for text in _COMMA.split(part) for piece in (",", self._whole(text, indices))][1:]
                else:
                    parts.append(f"{{{part}}}")
            self._templates[key] = tuple(parts)
        return self._templates[key]

    def label(self, label: str) -> Template:
        """A state as a measure names it, where a formula in counts needs no braces."""
        if "{" not in label and self.is_computed(label, ()):
            label = "".join(
                f"{{{part}}}" if self.is_computed(part, ()) else part for part in re.split(f"({_COMMA.pattern})", label)
            )
        self.shapes.add(_blank(label))
        return self.template(label)

    def name(self, template: Template, point: Point) -> str:
        return "".join(part if isinstance(part, str) else str(self.scope.whole(part, point)) for part in template)

    def tree(self, written: object, indices: Sequence[str]) -> Node:
        """A formula's parameters belong to the model even at a size at which its range is empty."""
        key = as_text(written), tuple(indices)
        if key not in self._trees:
            self._trees[key] = self.scope.read(*key)
            self.scope.note_parameters(self._trees[key])
        return self._trees[key]

    def each(
        self, ranges: Sequence[Range], names: Sequence[str], formula: object
    ) -> Iterator[tuple[list[str], object]]:
        """The states' names and the formula, at each point of the ranges."""
        indices = [r.name for r in ranges]
        templates = [self.template(name, indices) for name in names]
        used = [set[str]().union(*(_indices(part) for part in t if isinstance(part, Node))) for t in templates]
        if ranges and not any(used):
            raise DeriveError(f"no state's name holds the index {indices[0]}", f"Write it in braces: {{{indices[0]}}}.")
        node = self.tree(formula, indices) if ranges and formula is not None else None
        self._refuse_too_many(ranges, are_states=any(len(own) == len(ranges) for own in used))
        values: dict[tuple[int, ...], Computed] = {}
        own = sorted(_indices(node)) if node else []
        for point in self._points(ranges, {}):
            key = tuple(point[index] for index in own)
            if node and key not in values:
                values[key] = self.scope.computed(as_text(formula), node, {index: point[index] for index in own})
            yield [self.name(template, point) for template in templates], values.get(key, formula)

    def _span(self, of: Range, point: Point) -> range:
        low, high = self.scope.whole(of.low, point), self.scope.whole(of.high, point)
        check_size(high - low - 1, 0)
        return range(low, high + 1)

    def _points(self, ranges: Sequence[Range], point: Point) -> Iterator[Point]:
        if not ranges:
            yield point
            return
        for value in self._span(ranges[0], point):
            yield from self._points(ranges[1:], {**point, ranges[0].name: value})

    def _refuse_too_many(self, ranges: Sequence[Range], are_states: bool) -> None:
        """Count the points, outer ranges first, before any is visited."""
        for depth, last in enumerate(ranges):
            total = 0
            for point in self._points(ranges[:depth], {}):
                total += len(self._span(last, point))
                if are_states:
                    check_size(total - 2, 0)
                elif total > limits.TRANSITIONS:
                    raise LimitError(f"the ranges have more points than the limit of {limits.TRANSITIONS:,}")


def _indices(node: Node) -> set[str]:
    return free_names(node) - set(parameters_in(node))


def is_zero(value: object) -> bool:
    """Whether a formula in indices has come to nothing, as a rate may at the end of its range."""
    return isinstance(value, Computed) and not value.value
