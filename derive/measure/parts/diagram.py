"""A structure as a decision diagram, and its chances in any arithmetic that has + and ×.

A node asks how many copies of one part are up, and has a branch for each stretch of answers. The branches exclude each
other, so a node's chance is a sum of products. The chance of failing is the same sum with the two ends exchanged, and
an importance is the chance of a Boolean difference. Nothing is subtracted.

A gate whose parts stand nowhere else is a module. It has a diagram of its own, and is one input of the module above it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from math import comb
from typing import Any, Generic, TypeVar

from derive.measure.parts.modules import Input, Module, modules_of
from derive.measure.parts.nodes import FAILS, WORKS, Nodes, build
from derive.model.parts import Assembly

T = TypeVar("T")


class Diagram:
    """Of an assembly whose counts are set. `modules` has each after its inputs, so the last is the whole system."""

    def __init__(self, assembly: Assembly) -> None:
        self.copies = {name: part.count for name, part in assembly.parts.items()}
        self.modules: list[Module] = modules_of(assembly)

    @cached_property
    def nodes(self) -> list[Nodes]:
        return build(self.modules, self.copies, with_gaps=False)

    @cached_property
    def nodes_with_gaps(self) -> list[Nodes]:
        return build(self.modules, self.copies, with_gaps=True)

    def evaluate(
        self,
        pair: Callable[[str], tuple[T, T]],
        lift: Callable[[int], T],
        named: Callable[[Module, bool, T], T] | None = None,
    ) -> Chances[T]:
        """`pair` gives a part's chance of being up and of being down, and `lift` a whole number, in one arithmetic.

        `named` may put something else in place of a module's chance of being up (True) or down, such as a name.
        """
        return Chances(self, pair, lift, named)


class Chances(Generic[T]):
    """Each is worked out when it is first asked for. Inside, None is zero and `_ONE` is one, which cost nothing."""

    def __init__(
        self,
        diagram: Diagram,
        pair: Callable[[str], tuple[T, T]],
        lift: Callable[[int], T],
        named: Callable[[Module, bool, T], T] | None,
    ) -> None:
        self.diagram, self._pair, self._lift, self._named = diagram, pair, lift, named
        self._known: dict[tuple[Any, ...], Any] = {}

    @property
    def up(self) -> T:
        return self._number(self._chance(len(self.diagram.modules) - 1, True))

    @property
    def down(self) -> T:
        return self._number(self._chance(len(self.diagram.modules) - 1, False))

    def importance(self, part: str) -> T:
        """The chance that the system works with one copy of the part up, and does not with it down."""
        return self._number(self._importances.get(part))

    def frequency(self, frequencies: Mapping[str, T]) -> T:
        """How often the system fails, from how often one copy of each of these parts does."""
        total = None
        for part, frequency in frequencies.items():
            share = _times(self._whole(self.diagram.copies[part]), self._importances.get(part))
            total = _plus(total, _times(share, frequency))
        return self._number(total)

    def _number(self, value: Any) -> T:
        if value is None or value is _ONE:
            return self._lift(int(value is _ONE))
        return value  # type: ignore[no-any-return]

    def _whole(self, number: int) -> Any:
        return _ONE if number == 1 else self._lift(number)

    def _chance(self, of: Input, up: bool) -> Any:
        if (of, up) not in self._known:
            if isinstance(of, str):
                self._known[of, True], self._known[of, False] = self._pair(of)
            else:
                nodes = self.diagram.nodes[of]
                value = self._values(nodes, WORKS if up else FAILS)[nodes.top]
                if self._named:
                    value = self._named(self.diagram.modules[of], up, self._number(value))
                self._known[of, up] = value
        return self._known[of, up]

    def _values(self, nodes: Nodes, end: int) -> list[Any]:
        """Each node's chance of leading to one end."""
        values: list[Any] = [None, None]
        values[end] = _ONE
        for asked, branches in nodes.inner:
            total = None
            for low, high, child in branches:
                if values[child] is not None:
                    total = _plus(total, _times(self._between(asked, low, high), values[child]))
            values.append(total)
        return values

    def _copies(self, of: Input) -> int:
        return self.diagram.copies[of] if isinstance(of, str) else 1

    def _between(self, of: Input, low: int, high: int) -> Any:
        """The chance that from `low` to `high` copies are up."""
        copies = self._copies(of)
        if copies == 1:
            return self._chance(of, bool(low))
        if high == copies:
            return self._tail(of, True, copies - low)
        if low == 0:
            return self._tail(of, False, high)
        total = None
        for up in range(high, low - 1, -1):
            total = _plus(total, self._exactly(of, up, copies))
        return total

    def _tail(self, of: Input, up: bool, most: int) -> Any:
        """The chance that all the copies but at most so many are up, or are down."""
        copies, sums = self._copies(of), self._known.setdefault(("tail", of, up), [None])
        for others in range(len(sums) - 1, most + 1):
            sums.append(_plus(sums[-1], self._exactly(of, copies - others if up else others, copies)))
        return sums[most + 1]

    def _exactly(self, of: Input, up: int, among: int) -> Any:
        key = "exactly", of, up, among
        if key not in self._known:
            ways = _times(self._whole(comb(among, up)), self._power(of, True, up))
            self._known[key] = _times(ways, self._power(of, False, among - up))
        return self._known[key]

    def _power(self, of: Input, up: bool, exponent: int) -> Any:
        if exponent < 2:
            return self._chance(of, up) if exponent else _ONE
        key = "power", of, up, exponent
        if key not in self._known:
            half = exponent // 2
            self._known[key] = _times(self._power(of, up, half), self._power(of, up, exponent - half))
        return self._known[key]

    @cached_property
    def _importances(self) -> dict[Input, Any]:
        """An input's importance in its module, times the module's own."""
        every = self.diagram.nodes_with_gaps
        found: dict[Input, Any] = {len(every) - 1: _ONE}
        for module in reversed(range(len(every))):
            for asked, share in self._critical(every[module]).items():
                found[asked] = _times(found.get(module), share)
        return found

    def _critical(self, nodes: Nodes) -> dict[Input, Any]:
        """The chance of coming to a node, of the other copies being just too few, and of the gap between branches."""
        values = self._values(nodes, WORKS)
        reach: dict[int, Any] = {nodes.top: _ONE}
        found: dict[Input, Any] = {}
        for place in sorted(nodes.gaps, reverse=True):
            asked, branches = nodes.inner[place - 2]
            for (low, _, _), gap in zip(branches, nodes.gaps[place], strict=False):
                share = _times(self._exactly(asked, low - 1, self._copies(asked) - 1), values[gap])
                found[asked] = _plus(found.get(asked), _times(reach[place], share))
            for low, high, child in branches:
                if child in nodes.gaps:
                    reach[child] = _plus(reach.get(child), _times(reach[place], self._between(asked, low, high)))
        return found


_ONE: Any = object()


def _plus(first: Any, second: Any) -> Any:
    """Of chances that exclude each other, so that one which is certain stands alone."""
    if first is None or second is None:
        return second if first is None else first
    return first + second


def _times(first: Any, second: Any) -> Any:
    if first is None or second is None:
        return None
    if first is _ONE or second is _ONE:
        return second if first is _ONE else first
    return first * second
