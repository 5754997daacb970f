"""From an automaton to a chain: instant states go, states that behave alike merge, and open orders are compared.

Nothing is repaired, so there is no cycle, and each state is settled after those that it leads to.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import Any, TypeAlias

from flint import nmod

from derive import effort
from derive.algebra import ONE, ZERO, Ratio
from derive.formats.galileo.automaton import Automaton
from derive.model.chain import Chain, check_size, start_of
from derive.solve import graph

# Blocks of states that behave alike, each with the number of a rate or of a chance.
Mix: TypeAlias = tuple[tuple[int, int], ...]

_DOWN, _SAFE = 0, 1
_PRIME = 2**61 - 1
# A term of a cancelled sum costs about as much as this many products of two terms.
_WORK_PER_TERM = 500


class Orders:
    """The chain of the first order, and how the others differ from it. `weights` replace those of the automaton."""

    def __init__(self, automaton: Automaton, weights: Sequence[Ratio]) -> None:
        self._automaton = automaton
        # Values are numbered, since a large tree has few sums and products, many times over.
        self._values: list[Ratio] = []
        self._numbers: dict[Ratio, int] = {}
        self._plus = cache(lambda i, j: self._number(self._values[i] + self._values[j]))
        self._times = cache(lambda i, j: self._number(self._values[i] * self._values[j]))
        self._weights = [self._number(weight) if weight else None for weight in weights]
        self._rows: list[Mix] = [(), ()]
        # The events on a shortest way to each state.
        self.paths: dict[int, tuple[str, ...]] = {automaton.start: ()}
        # The instant states whose choices lead to different blocks.
        self.open: dict[int, list[Mix]] = {}
        self._onward = self._explore()
        self._mixes: dict[int, Mix] = {}
        self._merge()

    def _number(self, value: Ratio) -> int:
        if self._numbers.setdefault(value, len(self._values)) == len(self._values):
            self._values.append(value)
        return self._numbers[value]

    def _moves(self, choice: Sequence[int]) -> Iterator[tuple[int, int]]:
        return ((j, k) for j, k in zip(choice[::2], choice[1::2], strict=True) if self._weights[k] is not None)

    def _explore(self) -> dict[int, list[int]]:
        onward: dict[int, list[int]] = {}
        states = list(self.paths)
        for state in states:
            moves = [move for choice in self._automaton.choices[state] for move in self._moves(choice)]
            onward[state], path = [target for target, _ in moves], self.paths[state]
            for target, k in moves:
                if target not in self.paths:
                    self.paths[target] = (*path, *[name for name in self._automaton.causes[k] if name not in path][:1])
                    states.append(target)
        return onward

    def _mix(self, choice: Sequence[int]) -> Mix:
        total: dict[int, int] = {}
        for target, k in self._moves(choice):
            for block, chance in self._mixes[target]:
                weight = self._times(self._weights[k], chance)
                total[block] = self._plus(total[block], weight) if block in total else weight
        return tuple(sorted(total.items()))

    def _merge(self) -> None:
        automaton, one, moves = self._automaton, self._number(ONE), 0
        blocks: dict[Mix, int] = {}
        for state in graph.postorder(self._onward, [automaton.start]):
            first, *others = dict.fromkeys(map(self._mix, automaton.choices[state]))
            if state in automaton.failed:
                self._mixes[state] = ((_DOWN, one),)
            elif state in automaton.instant:
                self._mixes[state] = first
                if others:
                    self.open[state] = [first, *others]
            elif all(block == _SAFE for block, _ in first):
                self._mixes[state] = ((_SAFE, one),)
            else:
                if blocks.setdefault(first, len(self._rows)) == len(self._rows):
                    self._rows.append(first)
                self._mixes[state] = ((blocks[first], one),)
            check_size(0, moves := moves + len(first))

    def chain(self) -> Chain:
        """A state is named by events that lead to it. The state `safe` stands for all from which none leads down."""
        start = self._mixes[self._automaton.start]
        reached = set(self._reached([start]))
        names: dict[int, str] = {}
        for state, path in self.paths.items():
            block = self._mixes[state][0][0]
            if state not in self._automaton.instant and block > _SAFE and block in reached and block not in names:
                names[block] = "+".join(path).replace('"', ".") or "ok"
        names |= {_SAFE: "safe", _DOWN: "failed"} if _SAFE in reached else {_DOWN: "failed"}
        index = {block: k for k, block in enumerate(names)}
        rates = {(index[i], index[j]): self._values[rate] for i in names for j, rate in self._rows[i]}
        initial = start_of({index[block]: self._values[chance] for block, chance in start})
        states = tuple(distinct(names.values()))
        return Chain(states, initial, frozenset([index[_DOWN]]), dict(sorted(rates.items())))

    def _reached(self, mixes: Iterable[Mix]) -> list[int]:
        onward = {block: [target for target, _ in row] for block, row in enumerate(self._rows)}
        return graph.reach(onward, [block for mix in mixes for block, _ in mix])

    def lifetime_differs(self) -> int | None:
        """An instant state in which the order changes the time to failure, as its Laplace transform shows."""
        return self._differs(Ratio.of("_s"), ONE, ZERO)

    def chance_differs(self) -> int | None:
        """The same for the chance that the top event ever happens."""
        return self._differs(ZERO, ONE, ZERO)

    def mean_differs(self) -> int | None:
        """The same for the mean time to failure. It is infinite in every order if none is sure to end down."""
        automaton, may_last = self._automaton, set[int]()
        for state in self._mixes:
            choices = (any(j in may_last for j, _ in self._moves(choice)) for choice in automaton.choices[state])
            if state not in automaton.failed and (not self._onward[state] or all(choices)):
                may_last.add(state)
        if automaton.start in may_last:
            return None
        if may_last:
            return next(state for state in self.open if not may_last.isdisjoint(self._onward[state]))
        return self._differs(ZERO, ZERO, ONE)

    def _differs(self, discount: Ratio, at_failure: Ratio, while_up: Ratio) -> int | None:
        """A value at one point modulo a prime refutes quickly. Only equal formulas prove."""
        if not self.open:
            return None
        blocks = sorted(self._reached(mix for mixes in self.open.values() for mix in mixes))
        point: dict[object, nmod] = {}

        def residue(value: Ratio) -> nmod:
            above, below = value.evaluate(
                lambda name: point.setdefault(name, nmod(7, _PRIME) ** (len(point) + 3) ** 5), lambda n: nmod(n, _PRIME)
            )
            return above / below

        def first_difference(lift: Callable[[Ratio], Any]) -> int | None:
            weights, s, zero, earned = list(map(lift, self._values)), lift(discount), lift(ZERO), lift(while_up)
            worth = {_DOWN: lift(at_failure), _SAFE: zero}

            def total(mix: Mix) -> Any:
                return sum((weights[k] * worth[block] for block, k in mix), zero)

            for block in blocks:
                if row := self._rows[block]:
                    worth[block] = (earned + total(row)) / sum((weights[k] for _, k in row), s)
                    effort.charge(_WORK_PER_TERM * sum(worth[block].terms) if isinstance(s, Ratio) else 0)
            unequal = (
                state for state, (one, *others) in self.open.items() if any(total(one) != total(o) for o in others)
            )
            return next(unequal, None)

        with suppress(ZeroDivisionError):
            if (state := first_difference(residue)) is not None:
                return state
        with effort.overview():
            return first_difference(lambda value: value)


def distinct(names: Iterable[str]) -> Iterator[str]:
    seen: Counter[str] = Counter()
    for name in names:
        own = name
        while seen[own]:
            seen[name] += 1
            own = f"{name}.{seen[name]}"
        seen[own] += 1
        yield own
