"""A large tree as a system of parts: static gates over events, and over modules that nothing ties together."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from graphlib import TopologicalSorter
from math import comb, prod

from derive import limits
from derive.algebra import Ratio
from derive.formats.galileo.elements import DEPENDENCIES, Element
from derive.formats.galileo.orders import distinct
from derive.formats.galileo.tree import Tree, votes
from derive.model.chain import Chain, explore_all
from derive.model.description import Description
from derive.model.parts import Assembly, Gate, Part

# A tree keeps its chain if that is sure to have no more states than this.
FEW_STATES = 300
# A structure spells a shared gate out at each use.
_MOST_INPUTS = 50_000


def split(tree: Tree) -> "Modules | None":
    """None if the chain is small, or if the tree does not come apart."""
    modules = Modules(tree)
    return modules if modules.top in modules.gates and modules.is_large() and modules.is_in_reach() else None


class Modules:
    """`gates` are static, and come after their inputs. Each other input is an event, or the top of a `dynamic` tree."""

    def __init__(self, tree: Tree) -> None:
        self._tree, self.top = tree, tree.top
        self._elements = {name: replace(element) for name, element in tree.elements.items()}
        self._spell_dependencies()
        tied = set(self._below(name for name, each in self._elements.items() if each.inputs and not votes(each)))
        while True:
            self._order()
            self.gates = {name: each for name, each in self._elements.items() if each.inputs and name not in tied}
            used = {self.top, *(child for gate in self.gates.values() for child in gate.inputs)}
            groups = [(group, used.intersection(group)) for group in self._groups(tied)]
            if not (several := next((outputs for _, outputs in groups if len(outputs) > 1), None)):
                break
            tied.update(self._below([self._gate_over(several)]))
        self._groups_by_top = {outputs.pop(): group for group, outputs in groups if outputs}
        self._leaves = tree.in_order(name for name in self._elements if name in used and name not in self.gates)

    @property
    def dynamic(self) -> dict[str, Tree]:
        groups = self._groups_by_top.items()
        return {top: self._tree.piece(top, {name: self._elements[name] for name in group}) for top, group in groups}

    def _spell_dependencies(self) -> None:
        """Among static gates alone, a dependent is down when it has failed or its trigger has."""
        tree = self._tree
        dynamic = [name for name, each in tree.elements.items() if each.inputs and not votes(each)]
        ordered = set(tree.below(name for name in dynamic if tree.elements[name].kind != "fdep"))
        triggers = tree.below(tree.elements[name].inputs[0] for name in tree.of_kind(DEPENDENCIES, dynamic))
        acting = ordered.union(triggers)
        causes = defaultdict(list)
        for name in tree.of_kind(("fdep",), dynamic):
            trigger, *dependents = tree.elements[name].inputs
            if ordered.isdisjoint(tree.below([trigger])) and acting.isdisjoint(dependents):
                del self._elements[name]
                for event in dependents:
                    causes[event].append(trigger)
        for event, own in causes.items():
            either = f'{event}"caused'
            for name in tree.users[event]:
                if name in self._elements and votes(gate := self._elements[name]):
                    gate.inputs = [either if child == event else child for child in gate.inputs]
            self._elements[either] = Element(self._elements[event].place, "or", list(dict.fromkeys([event, *own])))
            self.top = either if self.top == event else self.top
        # A dependent that no gate uses was kept for the sake of the others.
        used = set(self._below([self.top, *(name for name in dynamic if name in self._elements)]))
        self._elements = {name: element for name, element in self._elements.items() if name in used}

    def _order(self) -> None:
        order = TopologicalSorter({name: each.inputs for name, each in self._elements.items()}).static_order()
        self._elements = {name: self._elements[name] for name in order}

    def _below(self, names: Iterable[str]) -> list[str]:
        return list(explore_all(names, lambda name: self._elements[name].inputs))

    def _groups(self, tied: set[str]) -> list[list[str]]:
        """These elements, with each in the group of its inputs."""
        links = {name: list(each.inputs) for name, each in self._elements.items() if name in tied}
        for name in links:
            for child in self._elements[name].inputs:
                links[child].append(name)
        groups, seen = [], set[str]()
        for name in links:
            if name not in seen:
                groups.append(list(explore_all([name], links.__getitem__)))
                seen.update(groups[-1])
        return groups

    def _gate_over(self, outputs: set[str]) -> str:
        """The lowest gate with two of these below it. Of an and or an or, only the inputs that have some are taken."""
        reached = {name: {name} for name in outputs}
        for name, gate in self.gates.items():
            inputs = [child for child in gate.inputs if reached.get(child)]
            reached[name] = set().union(*(reached[child] for child in inputs))
            if len(reached[name]) > 1:
                if gate.kind not in ("and", "or") or inputs == gate.inputs:
                    return name
                own = f'{inputs[0]}"{len(self._elements)}'
                self._elements[own] = replace(gate, inputs=inputs)
                gate.inputs = [own, *(child for child in gate.inputs if child not in inputs)]
                return own
        raise AssertionError(outputs)

    def is_large(self) -> bool:
        """By a count of the states in which each gate is up. Like inputs that nothing else uses are not told apart."""
        uses = Counter(child for each in self._elements.values() for child in each.inputs)
        has_chances = any(each.kind in ("prob", "pdep") for each in self._elements.values())
        numbers: dict[Hashable, int] = {}
        shapes: dict[str, int] = {}
        states: dict[int, int] = {}

        def at_most(names: Iterable[str]) -> int:
            return prod(each.phases + 1 for name in names if (each := self._elements[name]).is_event)

        for name, each in self._elements.items():
            shape = each.kind, each.value, each.dormancy, each.phases, *(shapes[child] for child in each.inputs)
            own = shapes[name] = numbers.setdefault(name if has_chances or uses[name] > 1 else shape, len(numbers))
            if name not in self.gates:
                states[own] = at_most(self._groups_by_top.get(name, [name])) - 1
                continue
            # By the number of inputs that have failed.
            ways = Counter({0: 1})
            for child, like in Counter(shapes[child] for child in each.inputs).items():
                before, ways = ways, Counter()
                for failed, count in before.items():
                    for more in range(min(like + 1, votes(each) - failed)):
                        ways[failed + more] += count * comb(max(states[child], 1) + like - more - 1, like - more)
                if ways.total() > FEW_STATES:
                    break
            states[own] = ways.total()
        return min(states[shapes[self.top]], at_most(self._elements)) > FEW_STATES

    def is_in_reach(self) -> bool:
        sizes, depths = Counter[str](), Counter[str]()
        for name, gate in self.gates.items():
            sizes[name] = sum(sizes[child] + 1 for child in gate.inputs)
            depths[name] = max(depths[child] + (not self._joins(gate, child)) for child in gate.inputs)
        return sizes[self.top] <= _MOST_INPUTS and depths[self.top] <= 2 * limits.NESTING

    def _joins(self, gate: Element, child: str) -> bool:
        return gate.kind in ("and", "or") and child in self.gates and self.gates[child].kind == gate.kind

    def assembly(self, chains: Mapping[str, Chain], outline: Description) -> Assembly:
        """`chains` are those of the `dynamic` trees. `outline` knows the parameters, and the rates as written."""
        names = dict(zip(self._leaves, distinct(map(_part_name, self._leaves)), strict=True))
        parts = {}
        for leaf, name in names.items():
            event = self._elements[leaf]
            if chain := chains.get(leaf) or _in_phases(event):
                own = {key: value for key, value in outline.parameters.items() if key in chain.parameters}
                rates = tuple(rate for rate in outline.rates if rate.parameters and rate.parameters <= own.keys())
                parts[name] = Part(name, Description(name, chain, own, rates=rates))
            else:
                parts[name] = (
                    Part(name, chance=1 - event.value) if event.kind == "prob" else Part(name, failure=event.value)
                )
        gates: dict[str, Gate] = {}
        for name, gate in self.gates.items():
            inputs: list[Gate | str] = []
            for child in gate.inputs:
                inputs += gates[child].inputs if self._joins(gate, child) else [names.get(child) or gates[child]]
            if gate.kind in ("and", "or"):
                inputs = list(dict.fromkeys(inputs))
                is_or = gate.kind == "or"
                gates[name] = Gate(Ratio.of(len(inputs) if is_or else 1), tuple(inputs), "or" if is_or else "and")
            else:
                gates[name] = Gate(Ratio.of(len(inputs) + 1 - votes(gate)), tuple(inputs))
        return Assembly(parts, gates[self.top], is_fault_tree=True)


def _part_name(name: str) -> str:
    """One that a study could give. The tied inputs of a gate go by the first of them."""
    written, mark, _ = name.partition('"')
    return ("_".join(re.findall(r"\w+(?:[-.]\w+)*", written)) or "part") + ("_group" if mark else "")


def _in_phases(event: Element) -> Chain | None:
    if event.phases == 1:
        return None
    rates = {(k, k + 1): event.value for k in range(event.phases) if event.value}
    return Chain(("ok", *map(str, range(1, event.phases)), "failed"), 0, frozenset([event.phases]), rates)
