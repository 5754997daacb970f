"""Minimal cut sets, counted and listed from the decision diagram (A. Rauzy, New algorithms for fault trees analysis).

Let a node's branches, from the most copies up to the fewest, fail on the minimal sets F₀, F₁, … Then the node's own are
F₀, and those of each Fⱼ that are not in Fⱼ₋₁, joined by just enough copies down to take that branch. Each module keeps
its sets as a zero-suppressed diagram, so they are counted without being listed.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from math import comb
from typing import TYPE_CHECKING, NamedTuple

from derive import limits
from derive.errors import LimitError
from derive.measure.parts.diagram import Diagram
from derive.measure.parts.modules import Input, Module
from derive.measure.parts.nodes import Nodes

if TYPE_CHECKING:
    from oxidd.zbdd import ZBDDFunction

_NONE, _EMPTY = 0, 1


class _Choice(NamedTuple):
    """The sets in which so many copies of an input are down, and the rest, by the places of what follows."""

    asked: Input
    down: int
    taken: int
    left: int


class CutSets:
    """`counts` has their number for each order, from the lowest. Every choice among copies counts as a set."""

    def __init__(self, diagram: Diagram) -> None:
        from oxidd.util import DDMemoryError

        self._copies = diagram.copies
        self._choices: dict[int, _Choice] = {}
        self._counts = [Counter[int](), Counter({0: 1})]
        self._tops: list[int] = []
        try:
            for module, nodes in zip(diagram.modules, diagram.nodes, strict=True):
                self._tops.append(self._export(*self._minimal(module, nodes)))
        except DDMemoryError:
            raise LimitError(f"the diagram of the cut sets outgrows the limit of {limits.NODES:,} nodes") from None
        self.counts = dict(sorted(self._counts[self._tops[-1]].items()))

    def _down(self, asked: Input, up: int) -> int:
        return (self._copies[asked] if isinstance(asked, str) else 1) - up

    def _minimal(self, module: Module, nodes: Nodes) -> tuple[ZBDDFunction, list[tuple[Input, int]]]:
        """The module's sets, and what each variable in them stands for."""
        from oxidd.zbdd import ZBDDManager

        rank = {each: place for place, each in enumerate(module.inputs)}
        met = {(asked, self._down(asked, high)) for asked, branches in nodes.inner for _, high, _ in branches[1:]}
        meanings = sorted(met, key=lambda meaning: (rank[meaning[0]], meaning[1]))
        room = min(limits.NODES, 1000 * len(nodes.inner) + 100)
        manager = ZBDDManager(room + 2 * len(meanings), room // 4, 1)
        variables = dict(zip(meanings, map(manager.singleton, manager.add_vars(len(meanings))), strict=True))
        families = [manager.base(), manager.empty()]
        for asked, branches in nodes.inner:
            family = families[branches[0][2]]
            for (_, _, before), (_, high, child) in reversed(list(pairwise(branches))):
                new = families[before].imp_strict(families[child])
                family = variables[asked, self._down(asked, high)].make_node(new, family)
            families.append(family)
        return families[nodes.top], meanings

    def _export(self, top: ZBDDFunction, meanings: list[tuple[Input, int]]) -> int:
        places, waiting = {top.manager.empty(): _NONE, top.manager.base(): _EMPTY}, [top]
        while waiting:
            family = waiting[-1]
            below = () if family in places else family.cofactors() or ()
            if unmet := [each for each in below if each not in places]:
                waiting += unmet
                continue
            waiting.pop()
            if below:
                places[family] = len(self._counts)
                self._add(_Choice(*meanings[family.node_var() or 0], places[below[0]], places[below[1]]))
        return places[top]

    def _ways(self, choice: _Choice) -> dict[int, int]:
        if isinstance(choice.asked, str):
            return {choice.down: comb(self._copies[choice.asked], choice.down)}
        return self._counts[self._tops[choice.asked]]

    def _add(self, choice: _Choice) -> None:
        counts = self._counts[choice.left].copy()
        for order, ways in self._ways(choice).items():
            for rest, others in self._counts[choice.taken].items():
                counts[order + rest] += ways * others
        self._choices[len(self._counts)] = choice
        self._counts.append(counts)

    def of_order(self, order: int) -> Iterator[dict[str, int]]:
        """Each as the number of copies of each part that are down. No way is tried that leads to no set."""
        # What is chosen so far, and the families from which a set of a given order is still to be taken.
        waiting: list[tuple[dict[str, int], tuple[tuple[int, int], ...]]] = [({}, ((self._tops[-1], order),))]
        while waiting:
            chosen, needs = waiting.pop()
            if not needs:
                yield chosen
                continue
            (place, size), later = needs[0], needs[1:]
            if size not in self._counts[place]:
                continue
            if place == _EMPTY:
                waiting.append((chosen, later))
                continue
            choice = self._choices[place]
            waiting.append((chosen, ((choice.left, size), *later)))
            for own in (own for own in self._ways(choice) if size - own in self._counts[choice.taken]):
                rest = (choice.taken, size - own), *later
                if isinstance(choice.asked, str):
                    waiting.append(({**chosen, choice.asked: own}, rest))
                else:
                    waiting.append((chosen, ((self._tops[choice.asked], own), *rest)))
