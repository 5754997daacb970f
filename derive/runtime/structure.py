"""A structure of independent parts at an instant: the chances that its decision diagram gives it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy

from derive.runtime.batches import _Arithmetic
from derive.runtime.decisions import _Gates, _layers_of, _nodes_of, _refuse_too_many
from derive.runtime.units import _Part, _Times

_MOST_COPIES = 10_000
# A part's name, how many of its copies are needed, and how many are asked.
_Variable: TypeAlias = tuple[str, int, int]


def _vote(numbers: _Arithmetic, needed: int, copies: int, up: Any, down: Any, failing: Any) -> list[Any]:
    """The chances of a gate whose inputs are the copies of one part, by the binomial distribution."""

    def powers(chance: Any) -> Any:
        return numpy.cumprod([1 + 0 * chance, *[chance] * copies], 0)

    numbers.spend(4 * copies * up.size)
    ups, downs, steps = powers(up), powers(down)[::-1], numpy.arange(copies) * numbers.of(1)
    ways = numpy.cumprod([*numbers.of(1), *((copies - steps) / (steps + 1))])[:, None, None]
    terms, just_enough = ways * ups * downs, needed * ways[needed] * ups[needed - 1] * downs[needed]
    found = terms[needed:].sum(0), terms[:needed].sum(0), just_enough * failing
    lost = numbers.lost * (numbers.lost * ways.max()) * copies
    return [numbers.rounded(pair, 4 * copies) + numpy.array([[0], [1]]) * lost for pair in found]


class _Structure(_Part):
    """A gate says how many of its inputs must work. An input is a part's name, or the place of an earlier gate."""

    def __init__(
        self,
        numbers: _Arithmetic,
        parts: Mapping[str, _Part],
        gates: Sequence[tuple[Any, Sequence[str | int]]],
        copies: Mapping[str, Any] | None = None,
    ) -> None:
        self.numbers, self.parts = numbers, parts
        self.copies = dict.fromkeys(parts, 1) | {name: numbers.whole(count) for name, count in (copies or {}).items()}
        if max(self.copies.values()) > _MOST_COPIES:
            raise ValueError(f"a part has more copies than the limit of {_MOST_COPIES:,}")
        self.written = [(numbers.whole(needed), inputs) for needed, inputs in gates]
        self.gates, self.variables = self._numbered(with_votes=True)
        below = (part.leaves if isinstance(part, _Structure) else [part] for part in parts.values())
        self.leaves: list[_Part] = list(dict.fromkeys(leaf for leaves in below for leaf in leaves))
        self.intervals = [interval for leaf in self.leaves for interval in leaf.intervals]
        rows = len(_nodes_of(self.gates, len(self.variables))[0])
        self.cells = 8 * (rows + sum(self.copies.values())) + max(part.cells for part in parts.values())

    def _numbered(self, with_votes: bool) -> tuple[_Gates, list[_Variable]]:
        """In the order written. Each copy is a variable, but those that only vote among themselves may be one."""
        gates, uses, variables = list(self.written), dict[str | int, int](), list[_Variable]()
        for used in (each for _, inputs in gates for each in inputs):
            uses[used] = uses.get(used, 0) + 1
        places: dict[str | int, Sequence[int]] = {}
        waiting: list[str | int] = [len(gates) - 1]
        while waiting:
            each, first = waiting.pop(), len(variables)
            if each in places:
                continue
            if isinstance(each, str):
                variables += [(each, 1, 1)] * self.copies[each]
                places[each] = range(first, len(variables))
                continue
            needed, inputs = gates[each]
            places[each], name = [~each], inputs[0]
            if with_votes and isinstance(name, str) and len(inputs) == uses[name] == 1 <= needed <= self.copies[name]:
                variables.append((name, needed, self.copies[name]))
                places[name], gates[each] = [first], (1, inputs)
            waiting += reversed(inputs)
        return tuple((needed, tuple(k for each in inputs for k in places[each])) for needed, inputs in gates), variables

    def combined(self, times: _Times, wanted: tuple[int, ...], singled: str = "") -> Any:
        """The `wanted` among `chances`. For a `singled` part, only one copy fails, at rate 1: its importance."""
        numbers, known, chances = self.numbers, dict[_Part, Any](), {}
        layers, ends, count = _layers_of(self.gates, len(self.variables), wanted)
        for variable in dict.fromkeys(self.variables[level] for level, _ in layers):
            name, needed, copies = variable
            part = self.parts[name]
            if part not in known and isinstance(part, _Structure):
                known[part] = part.combined(times, (0, 1, 2) if 2 in wanted and not singled else (0, 1))
            elif part not in known:
                known[part] = part.chances(times)
            up, down, failing = known[part]
            if singled:
                failing = numbers.pair(numbers.of(int(name == singled)) / self.copies[name], 1)
            chances[variable] = _vote(numbers, needed, copies, up, down, failing) if copies > 1 else (up, down, failing)
        width = max((pair.shape[1] for each in chances.values() for pair in each), default=1)
        numbers.spend(6 * count * width)
        rows = numpy.full((count, 2, width), numbers.of(0)[0])
        rows[1] += 1
        for level, (place, following) in layers:
            up, down, failing = chances[self.variables[level]]
            rows[place] = up * rows[following[0]] + down * rows[following[1]]
            if 2 in wanted:
                rows[place] += failing * rows[following[2]]
        return [numbers.rounded(rows[end], 2 * len(layers)) for end in ends]

    def crossing(self, times: _Times) -> Any:
        """Two walks go down the diagram side by side, one for before and one for after."""
        gates, variables = self._numbered(with_votes=False)
        table, top = _nodes_of(gates, len(variables))
        known = {part: part.crossing(times) for part in set(self.parts.values())}
        nodes, reached = table.tolist(), {(top, top): self.numbers.pair(self.numbers.of(1), 0)}
        for level, (name, _, _) in enumerate(variables):
            due = {ends: reached.pop(ends) for ends in list(reached) if level in (nodes[ends[0]][0], nodes[ends[1]][0])}
            _refuse_too_many(4 * len(due) * len(variables))
            for ends, chance in due.items():
                first, second = (nodes[end][:0:-1] if nodes[end][0] == level else (end, end) for end in ends)
                for (before, after), own in known[self.parts[name]].items():
                    onward = first[before], second[after]
                    reached[onward] = reached.get(onward, 0) + chance * own
        return {ends: self.numbers.rounded(chance, 8 * len(variables)) for ends, chance in reached.items()}

    def survives(self) -> bool:
        works = {name: part.survives() for name, part in self.parts.items()}
        found: list[bool] = []
        for needed, inputs in self.gates:
            found.append(sum(works[self.variables[k][0]] if k >= 0 else found[~k] for k in inputs) >= needed)
        return found[-1]

    def scales(self) -> list[Any]:
        scales = [scale for part in set(self.parts.values()) for scale in part.scales()]
        return [min(scales) / (1 + sum(self.copies.values()))] if scales else []
