"""The time to the first failure of a system of parts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property

from derive import effort
from derive.algebra import INFINITY, ZERO, Infinite, Ratio, Value, finite
from derive.algebra.laplace import NoFormulaError
from derive.errors import DeriveError, LimitError, UnsupportedError, within
from derive.measure.assignment import TIME, Assignment
from derive.measure.instance import Instance
from derive.measure.parts import knots
from derive.measure.parts.area import Area, total
from derive.measure.parts.circuit import Term
from derive.measure.parts.diagram import Chances, Diagram
from derive.measure.parts.integrand import BOUND, BOUND_RATIO
from derive.measure.parts.joint import Group, TooManyStatesError, in_phases, joint_chain
from derive.measure.parts.knots import Course, Untied, all_of, names_in
from derive.measure.parts.members import described
from derive.measure.parts.survival import survival
from derive.measure.parts.system import System
from derive.measure.quantities import Quantities
from derive.model.chain import Chain, PeriodicTest
from derive.model.description import Description
from derive.model.laws import Law
from derive.model.parts import Assembly, Gate, Part
from derive.notation.tree import Indexed, Name, Node
from derive.renewal.periodic.atom import value_of
from derive.renewal.periodic.system import Question
from derive.renewal.periodic.system import System as Tested
from derive.renewal.transforms import BY_QUADRATURE
from derive.solve import graph

# The states of a joint chain that is solved for the moments; and of one that is solved over time, in two ways.
MOST_STATES = 4000
_FEW_POLES, _MOST_POLES, _MOST_DENSE = 40, 120, 400
# Independent groups are put into one chain, for the sake of a rational formula, only while it stays this small.
_FEW_STATES, _FEW_TERMS = 200, 5_000
_INSTEAD = "`mean_up_time`, the mean length of an up period in the long run, needs no joint chain."
_UNITS = "#units"


def ask(chain: Chain, measure: Node, time: Ratio | None = None) -> Value:
    """A measure of a chain that has no place in the study."""
    assignment = Assignment({} if time is None or time == Ratio.of(TIME) else {TIME: time})
    try:
        return Instance(described(Description("", chain, {})), assignment).value(measure)
    except DeriveError as error:
        error.places.clear()
        raise


@contextmanager
def _or_mean_up_time() -> Iterator[None]:
    try:
        yield
    except (LimitError, UnsupportedError) as error:
        if not isinstance(error, effort.BudgetError | NoFormulaError) and _INSTEAD not in error.cure:
            cause = f"the time to the first failure needs the parts' joint chain here, and {error.cause}"
            error.args = error.cause, error.cure = cause, f"{error.cure} {_INSTEAD}".lstrip()
        raise


class Lifetime:
    """`untied.gate` is a structure over independent leaves, each a part or a knot, that gives the reliability."""

    def __init__(self, system: System) -> None:
        self.system, self.copies = system, system.diagram.copies
        self._knots: dict[str, Chain] = {}
        self._chances: dict[Ratio, Chances[Term]] = {}
        self._quantities: dict[int, Quantities] = {}
        works, relevant = system.assembly.works, knots.relevant(system.diagram)
        self.vital = knots.vital(works, self.copies)
        rest = knots.given(works, {*self.vital, *(self.copies.keys() - relevant)}, self.copies)
        self.rest = [rest] if rest else []
        self.courses = {name: self._course(name) for name in self.copies if name in relevant}
        self.course = max(self.courses.values())
        self.untied = Untied(all_of([*self.vital, *self.rest], self.copies), self.copies, self.courses)
        self.leaves = {name: self.copies.get(name, 1) for name in names_in(self.untied.gate)}

    def _own(self, name: str) -> Chain:
        return self.system.members[name].description.chain

    def _inner(self, name: str) -> Lifetime | None:
        inner = self.system.inner(name)
        return inner.life.first_failure if inner else None

    def _course(self, name: str) -> Course:
        if inner := self._inner(name):
            return inner.course
        chain = self._own(name)
        moves = {(i in chain.down, j in chain.down) for i, to in _links(chain).items() for j in to}
        return Course.RETURNS if (True, False) in moves else Course((False, True) in moves)

    @cached_property
    def diagram(self) -> Diagram:
        parts = {
            name: Part(name, copies=Ratio.of(copies) if copies > 1 else None) for name, copies in self.leaves.items()
        }
        return Diagram(Assembly(parts, self.untied.gate))

    def knot(self, name: str) -> Chain:
        """Its joint chain until it fails."""
        if name not in self._knots:
            gate = self.untied.knots[name]
            self._knots[name] = joint_chain(gate, groups_of(self.system, gate, names_in(gate)), True, MOST_STATES)
        return self._knots[name]

    def chain(self, most_states: int = MOST_STATES) -> Chain:
        """The joint chain of all that matters, until the system fails. The units in series are one."""
        parts, groups = self.system.assembly.parts, list[Group]()
        units = {name: rate for name in self.vital if (rate := parts[name].failure) is not None}
        if rate := sum((rate * self.copies[name] for name, rate in units.items()), ZERO):
            groups.append(Group({_UNITS: 1}, Chain(("up", "down"), 0, frozenset({1}), {(0, 1): rate})))
        alike: dict[int, dict[str, int]] = {}
        for name in self.vital:
            if name not in units:
                alike.setdefault(id(self.system.members[name]), {})[name] = self.copies[name]
        for copies in alike.values():
            inner = self._inner(name := next(iter(copies)))
            own = inner.chain(most_states) if inner else self._own(name)
            groups.append(Group(copies, in_phases(own.stopped(own.down))))
        gate = all_of([*(name for group in groups for name in group.copies), *self.rest], self.copies)
        groups += [group for rest in self.rest for group in groups_of(self.system, rest, names_in(rest))]
        return joint_chain(gate, groups, True, most_states)

    def chances(self, time: Ratio) -> Chances[Term]:
        """Of no failure by a time, and of one."""
        if time not in self._chances:
            self._chances[time] = self.diagram.evaluate(lambda name: self._pair(name, time), Term.of)
        return self._chances[time]

    def _pair(self, name: str, time: Ratio) -> tuple[Term, Term]:
        if name in self.untied.knots:
            with _or_mean_up_time():
                return self._of_large(self.knot(name), time) or self._of_chain(self.knot(name), time)
        with within(f"parts.{name}"):
            if inner := self._inner(name):
                return inner.chances(time).up, inner.chances(time).down
            return self._of_chain(self._own(name), time)

    def _of_large(self, chain: Chain, time: Ratio) -> tuple[Term, Term] | None:
        """At a given time, the exponential of a large matrix costs far less than the roots of its polynomial."""
        size = len(chain.states)
        if size <= _FEW_POLES or chain.tests or not time:
            return None
        if size <= _MOST_DENSE and not time.parameters and not chain.clocks:
            system = Tested(replace(chain, tests=(PeriodicTest("", 2 * time, {}),)))
            shares = (system.reward(share) for share in (chain.up_time, chain.down_time))
            up, down = (Term.of(value_of(Question("point", system, share, time))) for share in shares)
            return up, down
        if size > _MOST_POLES:
            raise TooManyStatesError(
                f"it has {size:,} states",
                f"The limit is {_MOST_POLES} for a function of t, and {_MOST_DENSE} once t is set.",
            )
        return None

    def _of_chain(self, chain: Chain, time: Ratio) -> tuple[Term, Term]:
        if (lives := _lives(chain)) is not None:
            start = chain.start
            up = Term.of(sum((chance for state, chance in start.items() if state not in chain.down), ZERO))
            down = Term.of(sum((chance for state, chance in start.items() if state in chain.down), ZERO))
            for law in lives:
                lasts, ends = map(Term.of, survival(law, time))
                up, down = up * lasts, down + up * ends
            return up, down
        quantities = self._quantities.setdefault(id(chain), Quantities(chain))
        is_general = any(c.fires and not c.law.phases for c in chain.stopped(chain.down).clocks)
        if BOUND in time.parameters and (is_general or quantities.tested(until_failure=True)):
            raise NoFormulaError
        if is_general:
            values = [finite(ask(chain, Name(name, role="measure"), time)) for name in ("reliability", "unreliability")]
        else:
            transforms = [quantities.transform(share, until_failure=True) for share in (chain.up_time, chain.down_time)]
            values = [quantities.at_time(transform, time) for transform in transforms]
        return Term.of(values[0]), Term.of(values[1])

    def moment(self, order: int) -> Value:
        """In closed form from the structure, or from a small joint chain; else the integral; else from a large one."""
        name = next(iter(self.leaves))
        is_lone = sum(self.leaves.values()) == 1
        if is_lone and (inner := self._inner(name)):
            with within(f"parts.{name}"):
                return inner.moment(order)
        measure = Indexed("mttf_moment", str(order))
        if self.course < Course.RETURNS:
            with suppress(NoFormulaError):
                value = self._integral(order)
                if isinstance(value, Infinite) or all(a.closed for a in value.atoms if isinstance(a, Area)):
                    return value
        if not is_lone:
            with suppress(LimitError, UnsupportedError), effort.budget(min(_FEW_TERMS, effort.current_budget())):
                if not any(clock.law.family in BY_QUADRATURE for clock in self.system.outline.clocks):
                    sizes = [*self.leaves.values(), *(len(self.knot(knot).states) for knot in self.untied.knots)]
                    return ask(self.chain(_FEW_STATES + max(sizes)), measure)
            with suppress(NoFormulaError, TooManyStatesError):
                return self._integral(order)
        with _or_mean_up_time():
            chain = self.chain()
            _charge(chain)
            return ask(chain, measure)

    def transform(self, measure: Node) -> Ratio:
        """`laplace(reliability)` or `laplace(unreliability)`, in s."""
        with _or_mean_up_time():
            return finite(ask(self.chain(), measure))

    def _integral(self, order: int) -> Value:
        reliability = self.chances(BOUND_RATIO).up
        if self.may_last:
            return INFINITY
        return total(reliability * Term.of(order * BOUND_RATIO ** (order - 1)))

    @cached_property
    def may_last(self) -> bool:
        """Whether it has a chance of never failing."""

        def lasts(name: str) -> bool:
            if inner := self._inner(name):
                return inner.may_last
            chain = self.knot(name) if name in self.untied.knots else self._own(name)
            ends = graph.closed_classes(_links(chain.stopped(chain.down)))
            return any(members[0] not in chain.down for members in ends)

        return knots.works(self.untied.gate, {name: copies * lasts(name) for name, copies in self.leaves.items()})


def _charge(chain: Chain) -> None:
    """An overview passes over a chain that is wide. One that is a line costs next to nothing."""
    size = len(chain.states)
    try:
        effort.charge(12 * size * max(0, len(chain.rates) - 2 * size))
    except effort.BudgetError:
        cause = f"the parts' joint chain has {size:,} states, which take longer than an overview may"
        raise effort.BudgetError(cause, f"Name the measure with --measure. {_INSTEAD}") from None


def _links(chain: Chain) -> dict[int, list[int]]:
    """Where each state that can be reached may lead."""
    links: dict[int, list[int]] = {}
    for source, target in chain.edges:
        links.setdefault(source, []).append(target)
    return {state: links.get(state, []) for state in graph.reach(links, chain.start)}


def _lives(chain: Chain) -> list[Law] | None:
    """The times of which the first ends it, if it has one up state and anything that happens there is a failure."""
    stopped = chain.stopped(chain.down).simplified()
    links = _links(stopped)
    up = [state for state in links if state not in chain.down]
    if len(up) != 1 or up[0] in links[up[0]] or any(up[0] in test.moves for test in stopped.tests):
        return None
    rate = sum(stopped.rows[up[0]].values(), ZERO)
    laws = [clock.law for clock in stopped.running(up[0])]
    return [Law("", "exponential", (rate,)), *laws] if rate else laws


def groups_of(system: System, gate: Gate, names: list[str]) -> list[Group]:
    """The parts of a gate, with those merged that are alike and can be exchanged in it."""
    copies, parents = system.diagram.copies, {name: list[int]() for name in names}
    for place, each in enumerate(gate.walk()):
        for name in each.inputs:
            if isinstance(name, str):
                parents[name].append(place)
    siblings: dict[Hashable, list[str]] = {}
    for name in names:
        siblings.setdefault((id(system.members[name]), *parents[name]), []).append(name)
    classes: list[list[str]] = []
    shape = _shape(gate, {})
    for group in siblings.values():
        # With more classes than this, the chain is past the limit however they are merged.
        for other in classes if len(siblings) < 50 else ():
            is_alike = system.members[group[0]] is system.members[other[0]]
            is_single = all(copies[name] == 1 for name in (*group, *other))
            if is_alike and is_single and _shape(gate, {group[0]: other[0], other[0]: group[0]}) == shape:
                other += group
                break
        else:
            classes.append(group)
    return [Group({name: copies[name] for name in group}, part_chain(system, group[0])) for group in classes]


def _shape(each: Gate | str, swap: Mapping[str, str]) -> Hashable:
    """Equal for gates that differ only in the order of inputs."""
    if isinstance(each, str):
        return swap.get(each, each)
    return each.least, frozenset(Counter(_shape(inner, swap) for inner in each.inputs).items())


def part_chain(system: System, name: str) -> Chain:
    """The whole chain of one copy."""
    with within(f"parts.{name}"):
        if inner := system.inner(name):
            gate = inner.assembly.works
            return joint_chain(gate, groups_of(inner, gate, names_in(gate)), False, MOST_STATES)
        return in_phases(system.members[name].description.chain)
