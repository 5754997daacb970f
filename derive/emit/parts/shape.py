"""A measure of a system of parts in the shape of its structure, in terms of what its parts do."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from derive.algebra import INFINITY, ONE, Infinite, Ratio, Value, finite
from derive.algebra.evaluate import is_elementary
from derive.algebra.ratio import Variable
from derive.emit.parts.named import Named, never_repaired
from derive.emit.parts.pieces import Piece
from derive.measure.assignment import FREQUENCY, TIME
from derive.measure.instance import Instance
from derive.measure.parts.area import Area
from derive.measure.parts.circuit import Term
from derive.measure.parts.ends import ordered
from derive.measure.parts.integrand import BOUND
from derive.measure.parts.life import Awaited
from derive.notation import name_key, render, tree
from derive.notation.steps import Definitions, on_page
from derive.notation.tree import Call, Indexed, Name, Node

Write = Callable[[Value], Node]

# Whether each is the chance of being up, and whether it is over time.
_SHARES = {
    "availability": (True, False),
    "unavailability": (False, False),
    "point_availability": (True, True),
    "point_unavailability": (False, True),
}
# Whether each is of the time up.
_TOTALS = {
    "mean_availability": True,
    "mean_unavailability": False,
    "expected_up_time": True,
    "expected_down_time": False,
}
_PER_FAILURE = {"mean_up_time": "availability", "mean_down_time": "unavailability", "mtbf": ""}
_ARITHMETIC = tree.Sum, tree.Product, tree.Quotient, tree.Power, tree.Group
# A closed form of more terms tells less than the integral.
_MOST_SUMMED = 200


class Shape:
    """Writes one formula. `write` lays out an exact value."""

    def __init__(self, instance: Instance, write: Write) -> None:
        self.instance, self.measures, self.write = instance, instance.measures, write
        self.steps = Definitions([*instance.description.parameters, *instance.free, TIME, FREQUENCY])
        self.index = replace(self.steps.fresh("i"), role="variable")
        self.known: dict[Node, Piece] = {}
        self.system = Named(instance.system, self.exact, self.index, {})

    def formula(self, node: Node) -> Node:
        if isinstance(node, Name):
            self.steps.fresh(node.name)
        return self.piece(node).written(self.steps)

    def criticality(self, part: str, is_over_time: bool) -> Node:
        time = self.measures.variable(TIME) if is_over_time else None
        whole = self.system.chances(time).down.named("U")
        return (self.system.importance(part, time) * self.system.pair(part, time)[1] / whole).written(self.steps)

    def results(self, is_over_time: bool) -> list[tuple[Name, Node]]:
        """What each part does, as steps."""
        time, pieces = self.measures.variable(TIME) if is_over_time else None, list[Piece]()
        is_life = never_repaired(self.instance.system)
        for name in self.instance.system.members:
            if time is None and self.instance.system.has_tests:
                pieces += self.system.means(name)
                continue
            pieces += self.system.life(name, time) if time is not None and is_life else self.system.pair(name, time)
            if time is None and (frequency := self.system.part_frequency(name)):
                pieces.append(frequency)
        written = on_page(Piece.total(pieces).written(self.steps))
        return list(written.definitions) if isinstance(written, tree.Steps) else []

    def piece(self, node: Node) -> Piece:
        if self._is_arithmetic(node):
            return Piece(lambda parts: tree.rebuild(node, parts), list(map(self._operand, tree.children(node))))
        value = ordered(self.measures.value(node), lambda: self.instance.domain)[0]
        if isinstance(value, Infinite) or value.integer() in (0, 1):
            return self.exact(value)
        return self._by_structure(node) or (None if _is_short(value) else self._over_time(node)) or self.exact(value)

    def _is_arithmetic(self, node: Node) -> bool:
        is_function = isinstance(node, Call) and is_elementary(node.function)
        return (isinstance(node, _ARITHMETIC) or is_function) and self.measures.mentions_measure(node)

    def _operand(self, node: Node) -> Piece:
        """A measure within a formula is a step under its own name."""
        if self._is_arithmetic(node) or not self.measures.mentions_measure(node):
            return self.piece(node)
        if node not in self.known:
            self.known[node] = self.piece(node).named(render(node, "python"))
        return self.known[node]

    def _by_structure(self, node: Node) -> Piece | None:
        description, has_tests = self.instance.description, self.instance.system.has_tests
        if share := self._share(node):
            chances = self.system.chances(share[1])
            return chances.up if share[0] else chances.down
        match node:
            case Name(name) if self.measures.is_own(name) and self.measures.mentions_measure(node):
                return self.piece(description.measures[self.measures.own[name_key(name)]])
            case Name("reliability" | "unreliability" as name, role="measure"):
                chances = self.system.lasting(self.measures.variable(TIME))
                return chances.up if name == "reliability" else chances.down
            case Name("failure_frequency") if not has_tests:
                return self.system.frequency()
            case Name(name, role="measure") if name in _PER_FAILURE:
                share_of_time = self._operand(_measure(_PER_FAILURE[name])) if _PER_FAILURE[name] else Piece.of(1)
                return share_of_time / self._operand(_measure("failure_frequency"))
            case Indexed("importance", part) if not has_tests:
                return self.system.chances(None).importance(part)
            case Indexed("point_importance", part):
                return self.system.chances(self.measures.variable(TIME)).importance(part)
            case Call(Name("derivative"), (measure, Name(name))) if name in self.instance.free:
                if (share := self._share(measure)) and name != TIME:
                    return self.system.slope(name, *share)
            case Call(Name("elasticity"), (measure, Name(name) as parameter)) if name in self.instance.free:
                if slope := self._by_structure(tree.call("derivative", measure, parameter)):
                    return Piece.of(Name(name)) * slope / self._operand(measure)
        return None

    def _over_time(self, node: Node) -> Piece | None:
        """A measure as the integral of what the structure gives at each instant."""
        if not isinstance(node, Name | Indexed) or not self.measures.mentions_measure(node):
            return None
        name, is_total = node.name, node.name in _TOTALS
        is_free = not is_total and TIME not in self.instance.description.parameters
        over = Name(TIME if is_free else self.steps.fresh("u").name)
        time = Ratio.of(over.name)

        if name == "mttf":
            return self._integral(self.system.lasting(time).up.named("R"), over, INFINITY)
        if is_total:
            chances, end, up = self.system.chances(time), self.measures.variable(TIME), _TOTALS[name]
        elif name in ("availability", "unavailability", "importance"):
            cycle = self.instance.system.life._cycle
            chances, end, up = replace(self.system, cycle=cycle).chances(time), cycle.end, name == "availability"
        else:
            return None
        if isinstance(node, Indexed):
            body = chances.importance(node.index).named("I")
        else:
            body = chances.up.named("A") if up else chances.down.named("U")
        if name.startswith("expected_"):
            return self._integral(body, over, end)
        return self._integral(body, over, end) / self.exact(end)

    def _integral(self, body: Piece, over: Name, end: Value) -> Piece:
        def build(nodes: Sequence[Node]) -> Node:
            upper = self.write(end)
            page = tree.Integral(nodes[0], over, upper if tree.size(upper) == 1 else tree.Group(upper))
            return tree.Variant(page, tree.call("integral", nodes[0], over, upper))

        return Piece(build, [body])

    def _share(self, node: Node) -> tuple[bool, Ratio | None] | None:
        """For a measure that is the structure's chance at one instant: whether of being up, and at what time."""
        if not isinstance(node, Name) or node.role != "measure" or self.measures.is_own(node.name):
            return None
        if node.name not in _SHARES:
            return None
        up, is_over_time = _SHARES[node.name]
        if is_over_time:
            return up, self.measures.variable(TIME)
        return None if self.instance.system.has_tests else (up, None)

    def exact(self, value: Value) -> Piece:
        """Sums and products that were too long to multiply out become steps, under an integral too."""
        atoms = value.atoms if isinstance(value, Ratio) else ()
        terms = [a for a in atoms if isinstance(a, Term) or (isinstance(a, Area) and not _is_short(Ratio.of(a)))]
        if not terms:
            return Piece(lambda _: self.write(value))
        places: dict[Variable, Ratio] = {term: Ratio.of(f"term_{place}_") for place, term in enumerate(terms)}
        outer = self.write(finite(value).replace(places))

        def build(nodes: Sequence[Node]) -> Node:
            put = {Name(f"term_{place}_"): node for place, node in enumerate(nodes)}
            return tree.replace(outer, lambda part: put.get(part) if isinstance(part, Name) else None)

        return Piece(build, [term.run(self.exact) if isinstance(term, Term) else self._area(term) for term in terms])

    def _area(self, area: Area) -> Piece:
        over = Name(self.steps.fresh("u").name)
        body = area.integrand.run(lambda value: self.exact(value.substitute({BOUND: Ratio.of(over.name)})))
        return self._integral(body.named("g"), over, INFINITY if area.endless else ONE)


def _is_short(value: Ratio) -> bool:
    """Whether its integrals over time have closed forms that tell more than they do."""
    if any(isinstance(atom, Awaited) for atom in value.atoms):
        return False
    forms = [atom._written_out for atom in value.atoms if isinstance(atom, Area)]
    return all(terms is not None and sum(sum(term.terms) for term in terms) <= _MOST_SUMMED for terms in forms)


def _measure(name: str) -> Name:
    return Name(name, role="measure")
