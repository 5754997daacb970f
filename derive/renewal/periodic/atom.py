"""The measures of a tested chain as exact values."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal

from flint import arb

from derive.algebra import ONE, ZERO, Infinite, Ratio
from derive.algebra.constants import settled
from derive.algebra.enclosure import decimal_text
from derive.algebra.expansion import Expandable, Expander, Series, limit
from derive.errors import DeriveError, UndefinedError
from derive.model.chain import Chain, Reward
from derive.notation import tree
from derive.notation.meaning import FREQUENCY
from derive.notation.tree import Name, Node
from derive.renewal.periodic import balls
from derive.renewal.periodic.balls import Orders
from derive.renewal.periodic.closed import closed_form
from derive.renewal.periodic.system import SHIFT, Question, System, unshifted
from derive.renewal.periodic.writing import FUNCTIONS, question_tree

# The rate of discount whose derivatives give the moments of a lifetime.
MOMENT = f"{SHIFT} {FREQUENCY}"
# The most terms of a closed form that is printed: with parameters, and where its number says more.
_SHORT, _SHORT_NUMBER = 60, 6


@dataclass(frozen=True)
class Periodic(Expandable):
    """The answer to a question, or a derivative of it by the shifts in `orders`, where those are zero.

    It keeps the chain, not the closed form, so that setting parameters can make eigenvalues coincide.
    """

    question: Question
    orders: Orders = ()

    @cached_property
    def range(self) -> Literal["real", "positive"]:  # type: ignore[override]
        question = self.question
        earned = (*question.reward.states.values(), *question.reward.transitions.values())
        is_positive = not self.orders and question.position and all(value.plain_sign() == 1 for value in earned)
        return "positive" if is_positive else "real"

    def arguments(self) -> Iterable[Ratio]:
        return self.question.values

    @cached_property
    def _unknowns(self) -> frozenset[str]:
        return super().unknowns().difference(name for name, _ in self.orders)

    def unknowns(self) -> frozenset[str]:
        return self._unknowns

    def substitute(self, values: Mapping[str, Ratio]) -> Ratio:
        def weigh(value: Ratio) -> Ratio:
            return settled(unshifted(value).substitute(values))

        if not all(weigh(test.every) for test in self.question.chain.tests):
            raise UndefinedError("the interval of a test must be positive")
        if not self.question.is_continuous(weigh):
            raise UndefinedError("at these values a rate vanishes, and the formula does not hold")
        try:
            question = self.question.substitute(values)
        except DeriveError as error:
            raise UndefinedError(": ".join([*error.places, error.cause]), error.cure) from None
        return value_of(question, self.orders)

    def derivative(self, name: str) -> Ratio:
        question = self.question
        if name not in self.unknowns():
            return ZERO
        for shift, _ in self.orders:
            if all(value.derivative(name) == value.derivative(shift) for value in question.values):
                return value_of(question, tuple((other, order + (other == shift)) for other, order in self.orders))
        shift = f"{SHIFT}{len(self.orders)} {name}"
        return value_of(question.substitute({name: Ratio.of(name) + Ratio.of(shift)}), (*self.orders, (shift, 1)))

    def finish(self, value: Ratio) -> Ratio:
        """Its value, given the answer to its question."""
        for shift, order in self.orders:
            for _ in range(order):
                value = value.derivative(shift)
            if isinstance(found := limit(value, shift, ZERO), Infinite):
                raise UndefinedError("the derivative is unbounded")
            value = found
        return value

    def series(self, expander: Expander) -> Series:
        from derive.renewal.periodic.series import series_of

        return series_of(self.question, self.orders, expander)

    def enclose(self) -> arb:
        return balls.enclose(self.question, self.orders)

    @cached_property
    def _closed(self) -> Ratio | None:
        if (form := closed_form(self.question)) is None or not self.orders:
            return form
        try:
            is_short = sum(form.terms) * sum(order for _, order in self.orders) ** 2 <= 4 * _SHORT
            return self.finish(form) if is_short and self.question.position and self.unknowns() else None
        except DeriveError:
            return None

    def explicit(self) -> Ratio | None:
        return self._closed if self.question.position else None

    def shown(self) -> Ratio | None:
        most = _SHORT if self.unknowns() else _SHORT_NUMBER
        return self._closed if self._closed is not None and sum(self._closed.terms) <= most else None

    def tree(self, write: Callable[[Ratio], Node]) -> Node:
        if (form := self.shown()) is not None:
            return write(form)
        page = question_tree(self.question, write)
        for shift, order in self.orders:
            page = tree.call("derivative", page, Name(shift.split()[1]), *([tree.number(order)] if order > 1 else []))
            if shift == MOMENT:
                page = tree.Limit(page, Name(FREQUENCY), tree.number(0))
        if not self.unknowns():
            text = decimal_text(Ratio.of(self))
            return tree.Variant(page, tree.Number(Fraction(text), text))
        name = "_".join([FUNCTIONS[self.question.kind], self.question.key[:6], *(str(k) for _, k in self.orders)])
        return tree.Variant(page, tree.call(name, *map(Name, sorted(self.unknowns()))))


def value_of(question: Question, orders: Orders = ()) -> Ratio:
    """A number where the shape of the chain shows it. A total must be finite."""
    reward, system = question.reward, question.system
    if unshifted(question.time).plain_sign() == -1:
        raise UndefinedError("t cannot be negative")
    if question.is_zero or not all(any(shift in v.parameters for v in question.values) for shift, _ in orders):
        return ZERO
    if orders and question.position and question.position[0]:
        ticks, rest = question.position
        if rest and not unshifted(rest) and system.schedule.falling(ticks):
            raise UndefinedError("at the instant of a test there is no derivative by the time or by an interval")
    if not orders and question.kind != "total" and not reward.transitions and set(reward.states.values()) == {ONE}:
        others = replace(question, reward=Reward({i: ONE for i in range(system.size) if i not in reward.states}))
        if others.is_zero:
            return question.time if question.kind == "accrued" else ONE
        # So that availability and unavailability are seen to add up to 1, and share their work.
        is_up = question.kind == "mean" and reward == system.chain.up_time
        if is_up and (not system.chain.parameters or closed_form(question) is None):
            return 1 - Ratio.of(Periodic(others))
    return Ratio.of(Periodic(question, orders))


def after_tests(chain: Chain, time: Ratio, settled: bool) -> dict[int, Ratio]:
    """The chance of each state that is possible just after any tests at a time: from the start, or once settled."""
    system, kind = System(chain), "settled" if settled else "point"
    asked = {old: Question(kind, system, Reward({new: ONE}), time) for old, new in system.places.items()}  # type: ignore[arg-type]
    return {state: value for state, question in asked.items() if (value := value_of(question))}


def settled_cycle(chain: Chain) -> Ratio:
    """The time after which the settled regime repeats."""
    system = System(chain)
    return system.schedule.cycle * system.period
