"""Decision diagrams, built by OxiDD and handed back as plain lists.

The number of a part's copies that are up is held in binary, so a thousand copies are ten variables.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise

from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from derive import limits
from derive.errors import LimitError
from derive.measure.parts.modules import Input, Module, Rule, leaves

FAILS, WORKS = 0, 1
# The fewest and the most copies that are up, and the node that follows.
Branch = tuple[int, int, int]


@dataclass
class Nodes:
    """Places 0 and 1 are the ends, and `inner` has the others, each after its children. Branches go from most up."""

    inner: list[tuple[Input, tuple[Branch, ...]]] = field(default_factory=list)
    top: int = FAILS
    # For each node below `top`, and each branch but its last: the node for "this branch works, and the next does not".
    gaps: dict[int, list[int]] = field(default_factory=dict)


def build(modules: Sequence[Module], copies: Mapping[str, int], with_gaps: bool) -> list[Nodes]:
    found, left = [], limits.NODES
    for module in modules:
        found.append(_in_some_order(module, copies, with_gaps, left))
        left -= len(found[-1].inner)
    return found


def _in_some_order(module: Module, copies: Mapping[str, int], with_gaps: bool, most: int) -> Nodes:
    """Each order is tried with little room before any is given more."""
    for room in (most // 256, most // 16, most) if len(module.orders) > 1 else (most,):
        for order in module.orders:
            with suppress(DDMemoryError):
                return _Builder(module.rule, order, copies, room).nodes(with_gaps)
    raise LimitError(
        f"the decision diagram of the structure outgrows the limit of {limits.NODES:,} nodes",
        "Write next to each other the gates that share parts, and give like parts as `copies`.",
    )


class _Builder:
    def __init__(self, rule: Rule, order: Sequence[Input], copies: Mapping[str, int], room: int) -> None:
        # With room to spare nothing is collected below the limit, so the count of nodes is the same in every run.
        self.manager = manager = BDDManager(2 * limits.NODES, max(1024, room // 16), 1)
        self.rule, self.room = rule, room
        self.false, self.true = manager.false(), manager.true()
        self.copies = {each: copies[each] if isinstance(each, str) else 1 for each in order}
        self.bits = {each: manager.add_vars(count.bit_length()) for each, count in self.copies.items()}
        self.owner = {bit: each for each, bits in self.bits.items() for bit in bits}
        self.variables = {bit: manager.var(bit) for bit in self.owner}
        self.rules: dict[Rule, BDDFunction] = {}
        self.places = {self.false: FAILS, self.true: WORKS}
        self.found = Nodes()

    def nodes(self, with_gaps: bool) -> Nodes:
        self.found.top = self._export(self._function(self.rule))
        functions, gaps = list(self.places), {}
        for place, (_, branches) in enumerate(self.found.inner if with_gaps else (), 2):
            pairs = pairwise(functions[child] for _, _, child in branches)
            gaps[place] = [fewer.imp_strict(more) for more, fewer in pairs]
        self._check_room()
        self.found.gaps = {place: list(map(self._export, own)) for place, own in gaps.items()}
        return self.found

    def _check_room(self) -> None:
        if self.manager.num_inner_nodes() > self.room or self.manager.gc_count():
            raise DDMemoryError

    def _function(self, rule: Rule) -> BDDFunction:
        """From the last input back to the first: for each number that may still be needed, whether the rest give it."""
        if rule in self.rules:
            return self.rules[rule]
        inputs = sorted(rule.inputs, key=lambda each: max(self.bits[leaf].start for leaf in leaves(each)))
        sizes = [1 if isinstance(each, Rule) else self.copies[each] for each in inputs]
        before, after = sum(sizes), 0
        rest: dict[int, BDDFunction] = {}

        def given(needed: int) -> BDDFunction:
            return self.true if needed <= 0 else rest.get(needed, self.false)

        for each, size in zip(reversed(inputs), reversed(sizes), strict=True):
            before, after = before - size, after + size
            needs = range(max(1, rule.least - before), min(rule.least, after) + 1)
            if isinstance(each, Rule):
                works = self._function(each)
                rest = {k: works.ite(given(k - 1), given(k)) for k in needs}
            else:
                rest = {k: self._by_count(each, given, k, 0, self.bits[each]) for k in needs}
            self._check_room()
        self.rules[rule] = given(rule.least)
        return self.rules[rule]

    def _by_count(
        self, of: Input, given: Callable[[int], BDDFunction], needed: int, low: int, bits: range
    ) -> BDDFunction:
        """For the counts from `low` that these bits tell apart. One beyond the copies stands for all of them."""
        most = self.copies[of]
        fewest = given(needed - min(low, most))
        if not bits or fewest == given(needed - min(low + (1 << len(bits)) - 1, most)):
            return fewest
        more = self._by_count(of, given, needed, low + (1 << len(bits) - 1), bits[1:])
        return self.variables[bits[0]].ite(more, self._by_count(of, given, needed, low, bits[1:]))

    def _export(self, root: BDDFunction) -> int:
        places, inner = self.places, self.found.inner
        waiting: list[tuple[BDDFunction, list[tuple[int, int, BDDFunction]] | None]] = [(root, None)]
        while waiting:
            function, branches = waiting.pop()
            if function in places:
                continue
            asked = self.owner[function.node_var() or 0]
            if branches is None:
                branches = self._branches(function, asked)
                waiting += [(function, branches), *((child, None) for _, _, child in branches)]
            else:
                places[function] = len(places)
                inner.append((asked, tuple((low, high, places[child]) for low, high, child in branches)))
        return places[root]

    def _branches(self, function: BDDFunction, asked: Input) -> list[tuple[int, int, BDDFunction]]:
        branches: list[tuple[int, int, BDDFunction]] = []
        for low, high, child in self._stretches(function, 0, self.bits[asked]):
            if branches and branches[-1][2] == child:
                high = branches.pop()[1]
            branches.append((low, min(high, self.copies[asked]), child))
        return branches

    def _stretches(self, function: BDDFunction, low: int, bits: range) -> Iterator[tuple[int, int, BDDFunction]]:
        variable = function.node_var() if bits else None
        if variable is None or variable not in bits:
            yield low, low + (1 << len(bits)) - 1, function
            return
        more, fewer = (function.cofactors() if variable == bits[0] else None) or (function, function)
        yield from self._stretches(more, low + (1 << len(bits) - 1), bits[1:])
        yield from self._stretches(fewer, low, bits[1:])
