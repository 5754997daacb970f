"""A fault tree made fit for Storm: what it would get wrong is refused, noted or written another way."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from copy import copy
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from derive.algebra import ONE, ZERO
from derive.errors import DeriveError, UnsupportedError, quote, suggest, within
from derive.formats.galileo.elements import DEPENDENCIES, RESTRICTIONS, SPARES, Element
from derive.model.chain import explore_all

PRIORITIES = ("pand", "por")
VOTING = re.compile(r"vot([0-9]{1,9})|([0-9]{1,9})of([0-9]{1,9})")
_KINDS = ("and", "or", *PRIORITIES, *SPARES, *DEPENDENCIES, *RESTRICTIONS)
_PRIORITY = re.compile(r"p(and|or)(-incl|-excl|<=|<)")


class Tree:
    """`elements` come after their inputs. Every event has the dormancy that holds for it."""

    def __init__(self, top: str, elements: dict[str, Element]) -> None:
        self.top, self.elements = top, elements
        self.notes: list[str] = []
        self._rank = {name: k for k, name in enumerate(elements)}
        self._link()
        for name, element in elements.items():
            with within(element.place):
                self._check(name, element)
        self._drop_unused()
        self._waiting = self._settle_dormancy()

    def piece(self, top: str, elements: dict[str, Element]) -> "Tree":
        """Some of its elements, to which no others are tied, perhaps under new gates."""
        tree = copy(self)
        tree.top, tree.elements = top, elements
        tree._link()
        return tree

    def for_storm(self) -> "Tree":
        """A copy with the same meaning, in which every event has one phase."""
        tree = self.piece(self.top, {name: replace(element) for name, element in self.elements.items()})
        tree._rewrite(self._waiting)
        return tree

    def _rewrite(self, waiting: Collection[str]) -> None:
        acting = [name for name in self.elements if any(self._acts_through(name, user) for user in self.users[name])]
        watched = {*acting, *(g for g in self.above(acting) if self.of_kind(SPARES, [g, *self.users[g]]))}
        for name, element in list(self.elements.items()):
            if element.phases > 1:
                self._spell_phases(name, element)
            elif name in watched and not element.is_event:
                # Storm forgets a gate that no other waits for, though it still wakes a spare or is a trigger.
                kind = "and" if name in waiting else "or"
                self.elements[f'{name}"watch'] = Element(element.place, kind, [name, f'{name}"idle'])
                self.elements[f'{name}"idle'] = _never(element)
        for name, element in list(self.elements.items()):
            if element.kind == "seq":
                # Storm counts an event that no longer matters as failed, which in a longer seq blocks the first.
                pairs = enumerate(pairwise(self.elements.pop(name).inputs))
                self.elements |= {f'{name}"{k}': replace(element, inputs=list(pair)) for k, pair in pairs}
            elif element.kind.startswith(PRIORITIES) and name in waiting:
                # Storm passes over a spare that can no longer fail, unless that is hidden from it.
                own = {f'{name}"gate': element, f'{name}"never': _never(element)}
                self.elements |= {**own, name: Element(element.place, "or", list(own))}
        self._link()

    def _link(self) -> None:
        self.users: dict[str, list[str]] = defaultdict(list)
        for name, element in self.elements.items():
            for child in element.inputs:
                if child not in self.elements:
                    raise DeriveError(f"{element.place}: {quote(child)} is not defined", suggest(child, self.elements))
                self.users[child].append(name)
        try:
            order = TopologicalSorter({name: each.inputs for name, each in self.elements.items()}).static_order()
            self.elements = {name: self.elements[name] for name in order}
        except CycleError as error:
            raise DeriveError(f"these gates are inputs of each other: {self.listed(error.args[1])}") from None

    def in_order(self, names: Iterable[str]) -> list[str]:
        """As in the file. A name that is made here is one of the file's, a quotation mark, and more."""
        return sorted(names, key=lambda name: self._rank[name.partition('"')[0]])

    def listed(self, names: Iterable[str]) -> str:
        shown = list(dict.fromkeys(quote(name.partition('"')[0]) for name in self.in_order(names)))
        return ", ".join(shown[:8]) + (f" and {len(shown) - 8} more" if len(shown) > 8 else "")

    def of_kind(self, kinds: tuple[str, ...], names: Iterable[str]) -> list[str]:
        return [name for name in names if self.elements[name].kind.startswith(kinds)]

    def below(self, names: Iterable[str], stop: tuple[str, ...] = ()) -> list[str]:
        """These elements and all their inputs, but for the inputs of gates of the kinds in `stop`."""

        def inputs(name: str) -> list[str]:
            own = [] if self.elements[name].kind in stop else self.elements[name].inputs
            return [child for child in own if self.elements[child].has_output]

        return _closure(names, inputs)

    def above(self, names: Iterable[str]) -> list[str]:
        """These elements, and the gates and restrictions that have them as inputs at any depth."""
        return _closure(names, lambda name: [u for u in self.users[name] if self.elements[u].kind not in DEPENDENCIES])

    def dependents(self, names: Iterable[str]) -> list[str]:
        """The events that the dependencies among these elements make fail."""
        return [event for name in self.of_kind(DEPENDENCIES, names) for event in self.elements[name].inputs[1:]]

    def minds_order(self, name: str) -> bool:
        """Whether it may matter to this gate which of two events below it fails first at one instant."""
        gate = self.elements[name]
        if gate.kind in SPARES:
            return any(self.elements[c].inputs or len(self.of_kind(SPARES, self.users[c])) > 1 for c in gate.inputs)
        return gate.kind.startswith((*PRIORITIES, *RESTRICTIONS))

    def _acts_through(self, name: str, user: str) -> bool:
        kind, inputs = self.elements[user].kind, self.elements[user].inputs
        return kind in RESTRICTIONS or (kind in DEPENDENCIES and inputs[0] == name)

    def _check(self, name: str, gate: Element) -> None:
        inputs = [child for child in gate.inputs if self.elements[child].has_output]
        if name == self.top and not gate.has_output:
            raise DeriveError(f"{quote(name)} has no output, and cannot be the top event")
        if mute := set(gate.inputs) - set(inputs):
            if not inputs or gate.kind not in ("and", "or"):
                raise DeriveError(f"{self.listed(mute)} has no output, and cannot be an input of {quote(name)}")
            self.notes.append(f"{self.listed(mute)} acts, but has no output and so is no input of {quote(name)}")
            gate.inputs = inputs
        if len(set(inputs)) < len(inputs) and gate.kind not in ("and", "or"):
            raise DeriveError(f"{quote(name)} has an input twice")
        if voting := VOTING.fullmatch(gate.kind):
            if not 1 <= votes(gate) <= len(inputs):
                raise DeriveError(f"{quote(name)} must need at least one of its inputs, and at most all {len(inputs)}")
            if voting[3] and int(voting[3]) != len(inputs):
                raise DeriveError(f"{quote(name)} is a {gate.kind}, but has {len(inputs)} inputs")
        elif inputs and gate.kind not in _KINDS and not _PRIORITY.fullmatch(gate.kind):
            raise DeriveError(f"there is no gate {quote(gate.kind)}", f"The gates are 2of3, vot2, {', '.join(_KINDS)}.")
        if not gate.has_output and len(inputs) < 2:
            raise DeriveError(f"{quote(name)} needs at least two inputs")
        self._check_support(name, gate)

    def _check_support(self, name: str, gate: Element) -> None:
        inputs = gate.inputs
        if gate.kind.endswith(("-excl", "<")) and sum(len(self.below([c])) for c in inputs) > len(self.below(inputs)):
            raise UnsupportedError(
                f"inputs of {quote(name)} can fail together, and Storm has no exclusive gate",
                "Write pand or por, for which inputs that fail together are in order.",
            )
        if gate.kind in SPARES:
            inner = [c for g in self.of_kind(SPARES, self.below(inputs)) for c in self.elements[g].inputs]
            if shared := set(inputs).intersection(inner):
                raise UnsupportedError(
                    f"{quote(name)} shares {self.listed(shared)} with a spare gate inside it",
                    "List all the spares, in their order, under one gate.",
                )
            owners = [g for g in self.of_kind(SPARES, self.users[inputs[0]]) if self.elements[g].inputs[0] == inputs[0]]
            if owners[1:]:
                raise UnsupportedError(f"{self.listed(owners)} share their primary, {quote(inputs[0])}", _SEPARATE)
        if gate.kind in DEPENDENCIES and (gates := [child for child in inputs[1:] if self.elements[child].inputs]):
            raise UnsupportedError(
                f"{quote(name)} can make only events fail, not the gate {self.listed(gates)}",
                "Put the gate under an or-gate, beside a new event with lambda=0, and make that event the dependent.",
            )
        waiting = [child for child in inputs if child != inputs[0] or self.elements[child].phases > 1]
        if gate.kind == "seq" and (forced := [c for c in waiting if c in self.dependents(self.users[c])]):
            raise UnsupportedError(
                f"a dependency may make {self.listed(forced)} fail before its turn in {quote(name)}",
                "Make the trigger an input of an or-gate beside it.",
            )
        if gate.kind == "mutex" and (phased := [child for child in inputs if self.elements[child].phases > 1]):
            raise UnsupportedError(
                f"{self.listed(phased)} has phases, and cannot be an input of a mutex",
                "Write each phase as an event, with a seq over them all, and use the last in its place.",
            )
        if gate.kind in RESTRICTIONS and (gates := [child for child in inputs if self.elements[child].inputs]):
            raise UnsupportedError(
                f"a {gate.kind} takes only events as inputs, not {self.listed(gates)}",
                f"Write a {gate.kind} for each of the events that are meant.",
            )

    def _drop_unused(self) -> None:
        self._link()
        spared = {name: self.of_kind(SPARES, self.above([name])) for name in self.elements}

        def bearing_on(name: str) -> list[str]:
            element = self.elements[name]
            acting = [user for user in self.of_kind(DEPENDENCIES, self.users[name]) if name in self.dependents([user])]
            return [*element.inputs, *acting, *self.of_kind(RESTRICTIONS, self.users[name]), *spared[name]]

        used = set(_closure([self.top], bearing_on))
        if unused := self.elements.keys() - used:
            self.notes.append(f"the top event does not depend on {self.listed(unused)}")
        self.elements = {name: element for name, element in self.elements.items() if name in used}
        self._link()

    def _settle_dormancy(self) -> Collection[str]:
        """Gives the elements that wait as spares at first. A module is what a spare gate switches on at once."""
        waits: dict[str, list[str]] = {}
        modules: dict[str, str] = {}
        main = set(self.below([self.top], SPARES))
        for gate in self.of_kind(SPARES, reversed(self.elements)):
            inputs = self.elements[gate].inputs
            for head in inputs:
                is_primary = any(self.elements[g].inputs[0] == head for g in self.of_kind(SPARES, self.users[head]))
                for name in self.below([head], SPARES):
                    if modules.setdefault(name, head) != head:
                        both = self.listed([modules[name], head])
                        with within(self.elements[gate].place):
                            raise UnsupportedError(f"the spare modules {both} share {quote(name)}", _SEPARATE)
                    if not is_primary:
                        waits.setdefault(name, []).append(gate)
                    elif head == inputs[0] and gate in waits:
                        waits[name] = waits[gate]
        for name, element in self.elements.items():
            if element.is_event:
                self._set_dormancy(name, element, waits.get(name, []))
        for name in (name for name in modules if name in main):
            if any(self.elements[part].dormancy not in (None, ONE) for part in self.below([modules[name]])):
                user = next((u for u in self.users[name] if u in main and not self.of_kind(SPARES, [u])), name)
                with within(self.elements[user].place):
                    raise UnsupportedError(
                        f"{quote(name)} waits in a spare that is not hot, and is also in use in {quote(user)}",
                        f"Put a new event with lambda=0 there, and let {quote(name)} trigger it through an fdep.",
                    )
        return waits

    def _set_dormancy(self, name: str, event: Element, gates: list[str]) -> None:
        """Storm goes by `dorm` alone, and so takes the spare of a csp as hot if it has none."""
        kinds, given = {self.elements[gate].kind for gate in gates}, event.dormancy
        meant = ZERO if kinds == {"csp"} else ONE
        event.dormancy = ONE if not gates or event.kind == "prob" else meant if given is None else given
        if not gates or not event.value:
            return
        if event.kind == "prob":
            if given not in (None, ONE):
                self.notes.append(f"{quote(name)} has failed from the start or never does, whatever its dorm")
        elif given is None and kinds != {"hsp"}:
            self.notes.append(f"the spare {quote(name)} has no dorm, and is taken as {'hot' if meant else 'cold'}")
        elif kinds in ({"csp"}, {"hsp"}) and event.dormancy != meant:
            self.notes.append(f"the spare {quote(name)} keeps its dorm, though {quote(gates[0])} is a {kinds.pop()}")

    def _spell_phases(self, name: str, event: Element) -> None:
        """Storm's own phases of an Erlang event are never dormant, ignore a seq, and shut out dependencies."""
        phases = [f'{name}"{k}' for k in range(1, event.phases + 1)]
        users = [self.elements[user] for user in self.users[name]]
        forcing = [user for user in users if user.kind in DEPENDENCIES and name in user.inputs[1:]]
        worn, forced = f'{name}"worn', f'{name}"forced'
        self.elements |= {phase: replace(event, phases=1) for phase in phases}
        self.elements[f'{name}"order'] = Element(event.place, "seq", phases)
        self.elements[worn] = Element(event.place, "and", phases)
        self.elements[name] = Element(event.place, "or", [worn, forced] if forcing else [worn])
        if forcing:
            self.elements[forced] = _never(event)
        for user in forcing:
            user.inputs = [forced if child == name else child for child in user.inputs]
        for user in users:
            if user.kind == "seq":
                user.inputs = [part for child in user.inputs for part in (phases if child == name else [child])]


_SEPARATE = "Give each place a new event with lambda=0, and let the shared one trigger them through an fdep."


def votes(gate: Element) -> int:
    """How many inputs must fail for a static gate to fail. Zero for any other element."""
    if voting := VOTING.fullmatch(gate.kind):
        return int(voting[1] or voting[2])
    return {"and": len(gate.inputs), "or": 1}.get(gate.kind, 0)


def _never(beside: Element) -> Element:
    return Element(beside.place, "lambda", value=ZERO, dormancy=ONE)


def _closure(names: Iterable[str], onward: Callable[[str], Iterable[str]]) -> list[str]:
    return list(explore_all(names, onward))
