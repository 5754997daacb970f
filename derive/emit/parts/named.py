"""What a system's parts do, each under a name such as A_valve, and what its structure makes of those names."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from derive.algebra import ZERO, Ratio, finite
from derive.emit.parts.pieces import Piece
from derive.emit.parts.textbook import Textbook
from derive.measure.parts.cycle import Timeline
from derive.measure.parts.knots import names_in
from derive.measure.parts.system import System
from derive.notation.tree import Name
from derive.renewal.periodic.atom import after_tests, value_of
from derive.renewal.periodic.system import Question
from derive.renewal.periodic.system import System as Tested

T = TypeVar("T")
Pair = tuple[Piece, Piece]

# A part's result of more terms is written once, and like parts refer to it.
_REPEATED = 8
LONG_RUN = {"A": "availability", "U": "unavailability", "f": "failure_frequency"}


def never_repaired(system: System) -> bool:
    chains = (member.description.chain for member in system.leaves)
    return not any(i in chain.down and j not in chain.down for chain in chains for i, j in chain.edges)


def own_value(system: System, name: str, measure: str) -> Ratio:
    return finite(system.part(name).resolve(Name(measure, role="measure")))


@dataclass(frozen=True)
class Named:
    """`exact` writes a value. Nested systems share `known`, and the names of their parts start with `path`."""

    system: System
    exact: Callable[[Ratio], Piece]
    index: Name
    known: dict[Any, Any]
    path: str = ""
    # If times count from the start of the tests' settled cycle.
    cycle: Timeline | None = None

    def _once(self, key: tuple[Any, ...], make: Callable[[], T]) -> T:
        if (key := (id(self.system), self.cycle, *key)) not in self.known:
            self.known[key] = make()
        found: T = self.known[key]
        return found

    def _inner(self, name: str) -> Named | None:
        inner = self.system.inner(name)
        return replace(self, system=inner, path=f"{self.path}{name}_") if inner else None

    def _named(self, letter: str, name: str, about: Any, result: Piece | Ratio) -> Piece:
        """`about` tells this result from others under the same letter."""
        key = id(self.system.members[name]), letter, about, self.cycle
        if key in self.known and (isinstance(result, Piece) or sum(result.terms) > _REPEATED):
            result = self.known[key]
        named = (result if isinstance(result, Piece) else self.exact(result)).named(f"{letter}_{self.path}{name}")
        self.known.setdefault(key, named)
        return named

    def _both(self, letters: str, name: str, time: Ratio | None, up: Piece | Ratio, down: Piece | Ratio) -> Pair:
        return self._named(letters[0], name, time, up), self._named(letters[1], name, time, down)

    def chances(self, time: Ratio | None) -> Textbook:
        """Of being up and down, at a time or in the long run."""
        diagram = self.system.diagram
        return self._once(("chances", time), lambda: Textbook(diagram, lambda name: self.pair(name, time), self.index))

    def pair(self, name: str, time: Ratio | None) -> Pair:
        def make() -> Pair:
            if inner := self._inner(name):
                return self._both("AU", name, time, inner.chances(time).up, inner.chances(time).down)
            if self.cycle and time is not None:
                return self._both("AU", name, time, *self._saw_teeth(name, time, self.cycle))
            up, down = self.system.pair(name, time)
            return self._both("AU", name, time, up.value, down.value)

        return self._once(("pair", name, time), make)

    def _saw_teeth(self, name: str, time: Ratio, cycle: Timeline) -> list[Ratio]:
        """A part's chances of being up and down so long into the settled cycle."""
        chain = self.system.members[name].description.chain
        if not chain.tests:
            return [term.value for term in self.system.pair(name)]
        if all(test.every == cycle.end for test in chain.tests):
            shares = chain.up_time, chain.down_time
            return [cycle.course(chain).earned(ZERO, time, dict(share.states)).settled() for share in shares]
        if after_tests(chain, ZERO, settled=True) == chain.start:
            return [term.value for term in self.system.pair(name, time)]
        tested = Tested(chain)
        shares = tested.chain.up_time, tested.chain.down_time
        return [value_of(Question("settled", tested, share, time)) for share in shares]

    def lasting(self, time: Ratio) -> Textbook:
        """Of no failure by a time, and of one."""
        diagram = self.system.life.first_failure.diagram
        return self._once(("lasting", time), lambda: Textbook(diagram, lambda name: self.life(name, time), self.index))

    def life(self, name: str, time: Ratio) -> Pair:
        """Of a part; or of a group that needs its joint chain, which is named after its first parts."""

        def make() -> Pair:
            lifetime = self.system.life.first_failure
            if inner := self._inner(name):
                return self._both("RF", name, time, inner.lasting(time).up, inner.lasting(time).down)
            up, down = (term.settled() for term in lifetime._pair(name, time))
            if name not in lifetime.untied.knots:
                return self._both("RF", name, time, up, down)
            group = f"{self.path}{'_'.join(names_in(lifetime.untied.knots[name])[:3])}_group"
            return self.exact(up).named(f"R_{group}"), self.exact(down).named(f"F_{group}")

        return self._once(("life", name, time), make)

    def importance(self, name: str, time: Ratio | None) -> Piece:
        label = f"I_{self.path}{name}"
        return self._once(("importance", name, time), lambda: self.chances(time).importance(name).named(label))

    def _weighted(self, time: Ratio | None, of_part: Callable[[str], Piece | None]) -> Piece | None:
        """The sum over all copies of all parts, each by its importance."""
        terms = [
            Piece.product([Piece.of(part.count), self.importance(name, time), own])
            for name, part in self.system.assembly.parts.items()
            if part.count and (own := of_part(name))
        ]
        return Piece.total(terms) if terms else None

    def frequency(self) -> Piece | None:
        return self._once(("frequency",), lambda: self._weighted(None, self.part_frequency))

    def part_frequency(self, name: str) -> Piece | None:
        part = self.system.assembly.parts[name]
        if part.failure and part.repair:
            return (self.exact(part.failure) * self.pair(name, None)[0]).named(f"f_{self.path}{name}")
        if not part.model:
            return None
        inner = self._inner(name)
        own = inner.frequency() if inner else own_value(self.system, name, "failure_frequency")
        return self._named("f", name, None, own) if own else None

    def means(self, name: str) -> list[Piece]:
        """What a part does in the long run, even if it is tested."""
        return [
            self._named(letter, name, None, own_value(self.system, name, each)) for letter, each in LONG_RUN.items()
        ]

    def slope(self, parameter: str, up: bool, time: Ratio | None) -> Piece | None:
        """The derivative of its chance of being up, or down."""

        def of_part(name: str) -> Piece | None:
            own: Piece | Ratio | None
            if inner := self._inner(name):
                own = inner.slope(parameter, up, time)
            else:
                own = self.system.pair(name, time)[not up].value.derivative(parameter)
            return self._named("D", name, (parameter, up, time), own) if own else None

        return self._once(("slope", parameter, up, time), lambda: self._weighted(time, of_part))
