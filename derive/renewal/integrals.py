"""Iterated integrals of survival functions, in a normal form.

Clocks that start together give integrals of the forms W·dF(t) and W·dt, where W is a product of survival functions
and an exponential. Since −dW is a sum of such forms, one form of each W is written in terms of the others, by parts.
What is left is linearly independent, so that chances which add up to one are seen to, and nested integrals collapse
wherever they can.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from math import factorial
from typing import TypeAlias

from flint import arb

from derive.algebra import ONE, ZERO, Atom, Ratio
from derive.algebra.laplace import S_RATIO
from derive.model.chain import add
from derive.model.laws import Law
from derive.notation import tree
from derive.notation.tree import Node
from derive.records import dataclass
from derive.renewal.transforms import Writer, expect, refuse_slope


@dataclass(frozen=True)
class Weight:
    """exp(−decay·t) times the survival function of each law."""

    alive: tuple[Law, ...] = ()
    decay: Ratio = ZERO

    @staticmethod
    def of(alive: Iterable[Law], decay: Ratio = ZERO) -> "Weight":
        return Weight(tuple(sorted(alive, key=repr)), decay)

    def __mul__(self, other: "Weight") -> "Weight":
        return Weight.of(self.alive + other.alive, self.decay + other.decay)

    def without(self, law: Law) -> "Weight":
        place = self.alive.index(law)
        return Weight(self.alive[:place] + self.alive[place + 1 :], self.decay)


@dataclass(frozen=True)
class Form:
    """t**power · weight, by d`over`(t) or else by dt."""

    weight: Weight
    over: Law | None = None
    power: int = 0

    @property
    def laws(self) -> tuple[Law, ...]:
        return (*self.weight.alive, self.over) if self.over else self.weight.alive


Word: TypeAlias = tuple[Form, ...]
# A function of t: for each weight and word, the coefficient of the weight times the word's integral up to t.
Function: TypeAlias = dict[tuple[Weight, Word], Ratio]
UNIT: Function = {(Weight(), ()): ONE}


def accumulate(function: Function, form: Form) -> Function:
    """The integral from 0 to t of `function` against `form`."""
    result: Function = {}
    for (weight, word), coefficient in function.items():
        _accumulate(Form(form.weight * weight, form.over), word, coefficient, result)
    return {key: coefficient for key, coefficient in result.items() if coefficient}


def _accumulate(form: Form, word: Word, coefficient: Ratio, result: Function) -> None:
    whole = Weight.of(form.laws, form.weight.decay)
    # −d(whole) is the sum of these forms, and the last of them is the one that is written in terms of the others.
    parts = [(Form(whole), whole.decay)] if whole.decay else []
    parts += [(Form(whole.without(law), law), Ratio.of(count)) for law, count in Counter(whole.alive).items()]
    if not parts or parts[-1][0] != form:
        return add(result, (Weight(), (form, *word)), coefficient)
    share = coefficient / parts[-1][1]
    for other, count in parts[:-1]:
        add(result, (Weight(), (other, *word)), -share * count)
    add(result, (whole, word), -share)
    if word:
        return _accumulate(Form(word[0].weight * whole, word[0].over), word[1:], share, result)
    return add(result, (Weight(), ()), share)


def complete(function: Function, form: Form) -> Ratio:
    """The integral from 0 to infinity of `function` against `form`."""
    terms = accumulate(function, form).items()
    return sum((c * integral(word) for (weight, word), c in terms if weight == Weight()), ZERO)


def integral(word: Word) -> Ratio:
    """A word's integral to infinity, through the transform where at most one law in it is not Erlang."""
    if not word:
        return ONE
    if len(word) == 1 and (closed := _closed_form(word[0])) is not None:
        return closed
    return Ratio.of(Race(word))


def _closed_form(form: Form) -> Ratio | None:
    hard = [law for law in form.laws if not law.phases]
    if len(hard) > 1:
        return None
    subject = (hard or list(form.laws))[0]
    factors = [(law, False) for law in form.weight.alive] + ([(form.over, True)] if form.over else [])
    by_density = next(density for law, density in factors if law == subject)
    factors.remove((subject, by_density))
    decay, polynomial = form.weight.decay, {form.power: ONE}
    for law, density in factors:
        count, rate = law.phases or (0, ZERO)
        if density:
            terms = {count - 1: rate**count / factorial(count - 1)}
        else:
            terms = {k: rate**k / factorial(k) for k in range(count)}
        decay, previous, polynomial = decay + rate, polynomial, {}
        for i, a in previous.items():
            for j, b in terms.items():
                add(polynomial, i + j, a * b)
    transform = sum((c * factorial(k) / (S_RATIO + decay) ** (k + 1) for k, c in polynomial.items()), ZERO)
    return expect(subject, transform if by_density else transform / S_RATIO)


@dataclass(frozen=True)
class Race(Atom):
    """The integral of a word over 0 < tₙ < … < t₁ < ∞, outermost form first."""

    word: Word

    def _laws(self) -> list[Law]:
        return [law for form in self.word for law in form.laws]

    def arguments(self) -> Iterable[Ratio]:
        return [*(form.weight.decay for form in self.word), *(a for law in self._laws() for a in law.arguments)]

    def unknowns(self) -> frozenset[str]:
        return super().unknowns().union(*(law.parameters for law in self._laws()))

    def mapped(self, law_of: Callable[[Law], Law], values: Mapping[str, Ratio]) -> Ratio:
        def put(form: Form) -> Form:
            weight = Weight.of(map(law_of, form.weight.alive), form.weight.decay.substitute(values))
            over = law_of(form.over) if form.over else None
            return Form(weight, over, form.power)

        return integral(tuple(map(put, self.word)))

    def substitute(self, values: Mapping[str, Ratio]) -> Ratio:
        return self.mapped(lambda law: law.substitute(values), values)

    def derivative(self, name: str) -> Ratio:
        refuse_slope(self._laws(), name)
        result = ZERO
        for place, form in enumerate(self.word):
            raised = (*self.word[:place], replace(form, power=form.power + 1), *self.word[place + 1 :])
            result -= form.weight.decay.derivative(name) * integral(raised)
        return result

    def rigorous(self) -> bool:
        return False

    def enclose(self) -> arb:
        from derive.renewal.quadrature import integrate

        return integrate((form.weight.alive, form.over, form.weight.decay, form.power) for form in self.word).real

    def tree(self, write: Writer) -> Node:
        taken = self.unknowns()
        names = [
            name
            for name in ("t", "u", "x", "z", *(f"t_{k}" for k in range(len(self.word) + len(taken))))
            if name not in taken
        ]
        page: list[Node] = []
        program: list[Node] = []
        for depth, form in reversed(list(enumerate(self.word))):
            time = tree.Name(names[depth])
            upper = tree.Name(names[depth - 1]) if depth else tree.Infinity()
            common = [tree.power(time, form.power)]
            if form.weight.decay:
                common.append(tree.call("exp", write(-form.weight.decay * Ratio.of(time.name))))
            on_page = [_function(law, time, write, ("bar",)) for law in form.weight.alive]
            over = _function(form.over, time, write, ()) if form.over else time
            page = [tree.Integral(tree.product(common + on_page + page), over, upper)]
            calls = [tree.call("survival", law.tree(write), time) for law in form.weight.alive]
            if form.over:
                calls.append(tree.call("density", form.over.tree(write), time))
            program = [tree.call("integral", tree.product([*common, *calls, *program]), time, upper)]
        return tree.Variant(page[0], program[0])


def _function(law: Law, time: Node, write: Writer, marks: tuple[str, ...]) -> Node:
    if law.name:
        return tree.call(law.name, time, marks=marks)
    return tree.call("F", time, law.tree(write), marks=marks)
