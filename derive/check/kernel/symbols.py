"""The symbols of the regenerative point technique, such as pᵢⱼ, μᵢ and q*ᵢⱼ(s): their names and their values."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import count
from typing import Protocol

from derive.algebra import ONE, ZERO, Ratio, Value, finite
from derive.algebra.expansion import limit
from derive.check.helpers import Helpers
from derive.check.kernel import AbstractKernel, Kernel, ModelKernel, Path
from derive.check.kernel.abstract import NEAR_ZERO
from derive.check.names import ClaimNames
from derive.check.reading import Reader
from derive.errors import DeriveError, UnsupportedError, quote, suggest
from derive.measure.instance import Instance
from derive.measure.measures import Measures
from derive.model.chain import Reward
from derive.model.scope import Scope
from derive.notation import Meaning, name_key, parse_name, read_relation, render, tree
from derive.notation.meaning import FREQUENCY, TIME, TRANSFORM_MARKS, variables_of
from derive.notation.names import split
from derive.notation.tree import Call, Convolution, Indexed, Name, Node, Relation, ungroup, walk
from derive.solve.solver import Solver

_FUNCTIONS = ("q", "Q", "M", "W", "A", "B", "N", "phi")
_CONSTANTS = ("p", "m", "mu")
# As functions of time these are cumulative, and their starred transform is the Stieltjes one.
_CUMULATIVE = ("Q", "N", "phi")
_CRAMER = ("numerator", "denominator")


class Working(Protocol):
    """The keys of a claim about a paper's working."""

    identity: str
    abstract: bool
    symbols: dict[str, str]
    undefined: list[str]
    # None stands for `visits` in N, and for `busy` elsewhere.
    reward: str | None


class SymbolNames(ClaimNames):
    """A claim's names, with its helpers and the kernel's symbols. A helper hides a parameter, and that a symbol."""

    may_hide = True

    def __init__(self, instance: Instance, study: Scope, claim: Working, helpers: Helpers) -> None:
        super().__init__({instance.name: instance}, study, helpers)
        known = _FUNCTIONS + _CONSTANTS
        for stem in claim.symbols.values():
            if stem not in known:
                raise DeriveError(f"symbols: there is no kernel symbol {quote(stem)}", suggest(stem, known))
        self.stems = {stem: stem for stem in known}
        self.stems |= {parse_name(written, self.apart).rstrip("_"): stem for written, stem in claim.symbols.items()}
        self.undefined = {name_key(parse_name(written, self.apart)) for written in claim.undefined}

    def stem(self, name: str) -> str | None:
        stem, subscript = split(name)
        return self.stems.get(stem) if subscript[:1].isdigit() else None

    def symbol(self, name: str) -> Meaning | None:
        if name in _CRAMER:
            return Meaning(name, "function", usage=f"{name}(A_0^*(s))")
        if stem := self.stem(name):
            return Meaning(name, "kernel number" if stem in _CONSTANTS else "kernel function")
        return None

    def meaning(self, name: str) -> Meaning | None:
        if name_key(name) in self.undefined:
            return Meaning(name, "undefined")
        return super().meaning(name)

    def variable(self, meaning: Meaning) -> str:
        return FREQUENCY if meaning.role in ("kernel function", "undefined") else super().variable(meaning)


class SymbolReader(Reader):
    """The value of each symbol that a paper's working uses."""

    names: SymbolNames

    def __init__(self, instance: Instance, study: Scope, claim: Working, helpers: Helpers) -> None:
        instance.require_states("an identity")
        super().__init__(SymbolNames(instance, study, claim, helpers))
        self.claim, self.chain = claim, instance.chain
        regeneration = instance.description.regeneration
        self.kernel: Kernel = ModelKernel(self.chain, regeneration)
        self.kernel_measures = self.measures
        if claim.abstract:
            outside = [parameter.name for parameter in study.parameters.values()]
            self.kernel = AbstractKernel(self.chain, regeneration, [*outside, *instance.free])
            self.kernel_measures = Measures(instance.description, instance.assignment, self.kernel.quantities)

    def relation(self) -> Relation:
        relation = read_relation(self.claim.identity, self.names)
        if set(relation.operators) != {"="}:
            raise DeriveError("an identity has only = between its sides", "For a comparison, use `inequality`.")
        return relation

    def missing(self, relation: Relation) -> list[str]:
        own = [helper for helper in self.names.helpers.definitions if not helper.is_shared]
        trees = [*relation.sides, *map(self.names.body, [*own, *self.names.used_by(relation.sides)])]
        names = (part.function if isinstance(part, Call) else part for node in trees for part in walk(node))
        return list(dict.fromkeys(name.name for name in names if isinstance(name, Name) and name.role == "undefined"))

    def sides(self, relation: Relation) -> list[Value]:
        """A statement about functions of time is compared through its Laplace transform."""
        if not any(map(is_in_time, relation.sides)):
            return list(map(self.value, relation.sides))
        if any(FREQUENCY in variables_of(side, self.names) for side in relation.sides):
            raise DeriveError("this mixes functions of t with transforms in s")
        taken = {*self.measures.description.parameters, *self.measures.assignment.given}
        if TIME in taken:
            raise UnsupportedError("t has a value or is a parameter, and this statement needs it as the time")
        # The transforms must agree at every s, and not only at the value of a parameter of that name.
        s = Ratio.of(FREQUENCY)
        if FREQUENCY in taken:
            s = next(Ratio.of(f"s_{k}") for k in count(1) if not self.names.parameter(f"s_{k}"))
        return [self._transformed(side, s) for side in relation.sides]

    def _transformed(self, node: Node, s: Ratio) -> Ratio:
        node = ungroup(node)
        if not is_in_time(node):
            return self.integrate(node, TIME, discount=s)
        match node:
            case tree.Sum():
                terms = zip(node.signs, node.terms, strict=True)
                return sum((self._transformed(term, s) * sign for sign, term in terms), ZERO)
            case Convolution():
                # Convolving with a distribution function Q is always meant in the Stieltjes sense.
                calls = (part.function for part in walk(node.left) if isinstance(part, Call))
                first = next((self._stem(name) for name in calls if name.role == "kernel function"), None)
                scale = s if node.stieltjes or first == "Q" else ONE
                return self._transformed(node.left, s) * self._transformed(node.right, s) * scale
            case Call(Name(role="kernel function") as name) if all(mark.startswith("(") for mark in name.marks):
                value = self._symbol(name, s)
                return value / s if self._stem(name) in _CUMULATIVE else value
            case tree.Product():
                moving = [factor for factor in node.factors if TIME in variables_of(factor, self.names)]
                if len(moving) == 1:
                    scale = finite(self.value(tree.product(f for f in node.factors if f is not moving[0])))
                    return scale * self._transformed(moving[0], s)
        cure = "Write a convolution as ⊙ or [c], and a Stieltjes convolution as ⊗ or [s]."
        raise DeriveError(f"{quote(render(node))} is not a sum of convolutions", cure)

    def resolve(self, node: Node) -> Value:
        name = node.function if isinstance(node, Call) else node
        match name:
            case Name(role="kernel function" | "kernel number"):
                return self._at_its_point(node, name)
            case Name(part, role="function") if part in _CRAMER and isinstance(node, Call):
                return self._cramer(part, node.arguments[0])
            case Indexed("mttf") if self.claim.abstract:
                raise UnsupportedError("with an abstract kernel, mttf is from the initial state only")
            case Indexed() | Name(role="measure") | Name("laplace", role="operator"):
                if FREQUENCY in variables_of(node, self.names):
                    self._refuse_other_points(self.variable(FREQUENCY))
                return self.measure(self.kernel_measures, node)
        return super().resolve(node)

    def _refuse_other_points(self, point: Ratio, power: int = 0) -> None:
        if self.claim.abstract and (power or point != Ratio.of(FREQUENCY)):
            raise UnsupportedError("with an abstract kernel, the transform of a measure is known at s only")

    def discounted(self, transform: Ratio, decay: Ratio, power: int) -> Ratio:
        self._refuse_other_points(decay, power)
        return super().discounted(transform, decay, power)

    def _stem(self, name: Name) -> str:
        return self.names.stem(name.name) or ""

    def _point(self, node: Node, name: Name) -> Ratio:
        """Where a symbol or a helper is taken. Only a mark, or the argument s, says that a transform is meant."""
        arguments = node.arguments if isinstance(node, Call) else ()
        is_marked = not TRANSFORM_MARKS.isdisjoint(name.marks) or arguments == (Name(FREQUENCY),)
        if name.role == "kernel function" and not is_marked:
            cure = "Write a transform with a star or a hat, as in q_{01}^*(0), and a function of time as q_{01}(t)."
            raise DeriveError(f"{quote(render(node))} is neither a transform nor a function of t", cure)
        return finite(self.value(arguments[0])) if arguments else self.variable(FREQUENCY)

    def _at_its_point(self, node: Node, name: Name) -> Value:
        """A prime is a derivative, except on μ, where it marks the time to the next regeneration."""
        order = 0 if name.role == "kernel number" else name.marks.count("'")
        return self.derivative(partial(self._symbol, name), self._point(node, name), order)

    def derivative(self, function: Callable[[Ratio], Ratio], point: Ratio, order: int) -> Value:
        if order and self.claim.abstract and (point or order > 1):
            raise UnsupportedError("with an abstract kernel, only a first derivative at 0 can be taken")
        return super().derivative(function, point, order)

    def _states(self, name: Name) -> list[int]:
        """p_{13;2}, p_{1,3;2} and p_{13}^{(2)} are the same. Digits run together only where each is a state."""
        labels, own = self.kernel.labels, split(name.name)[1].split("_")
        through = [part for mark in name.marks if mark[0] == "(" for part in mark[1:-1].split(",")]
        if max(map(len, labels)) == 1:
            ends = list(own.pop(0))
            if len(ends) == 1 and own:
                ends.append(own.pop(0))
            own, through = [*ends, *"".join(own)], list("".join(through))
        if not {*own, *through} <= set(labels):
            known = ", ".join(
                f"{label} is {state}" for label, state in zip(labels[:12], self.chain.states, strict=False)
            )
            raise DeriveError(f"{quote(render(name))} names a state that the model lacks", f"In subscripts, {known}.")
        if through and len(own) < 2:
            raise DeriveError(f"{quote(render(name))} has the wrong number of subscripts")
        return [labels.index(part) for part in (*own, *through)]

    def _symbol(self, name: Name, s: Ratio) -> Ratio:
        stem, states, kernel = self._stem(name), self._states(name), self.kernel
        if (len(states) > 1) != (stem in ("p", "m", "q", "Q")) and stem != "mu":
            raise DeriveError(f"{quote(render(name))} has the wrong number of subscripts")
        primes = name.marks.count("'") if stem in _CONSTANTS else 0
        most_primes = 1 if stem == "mu" and len(states) == 1 else 0
        if primes > most_primes:
            raise DeriveError(f"{quote(render(name))} has a mark that has no meaning on it")
        start = states[0]
        if len(states) > 1:
            path: Path = (start, *states[2:], states[1])
            if path not in kernel.paths(start):
                return ZERO
            if stem in ("m", "mu"):
                return -finite(limit(kernel.passage(path, Ratio.of(NEAR_ZERO)).derivative(NEAR_ZERO), NEAR_ZERO, ZERO))
            return kernel.passage(path, ZERO if stem == "p" else s)
        staying = [path for path in kernel.paths(start) if not kernel.ends(path)]
        if stem == "mu":
            if "'" not in name.marks:
                staying = staying[:1]
            return sum((kernel.stay(path, ZERO) for path in staying), ZERO)
        reward = self._reward(stem)
        if stem in ("M", "W"):
            return sum(
                (kernel.stay(path, s) * reward.states[path[-1]] for path in staying if path[-1] in reward.states), ZERO
            )
        return finite(Solver(kernel.process(start, s, until_failure=stem == "phi")).total(reward))

    def _reward(self, stem: str) -> Reward:
        if stem in ("M", "A", "phi"):
            return self.chain.failures if stem == "phi" else self.chain.up_time
        name = self.claim.reward
        if name is None:
            name = "visits" if stem == "N" else "busy"
        rewards: Mapping[str, Reward] = self.chain.rewards
        if name not in rewards:
            raise DeriveError(
                f"the model has no reward {quote(name)}", "Name the one that is meant with the key `reward`."
            )
        return rewards[name]

    def _cramer(self, part: str, node: Node) -> Ratio:
        """The numerator or denominator of a transform, as solving the recursions by determinants gives them."""
        name = node.function if isinstance(node, Call) else node
        is_symbol = isinstance(name, Name) and name.role == "kernel function" and set(name.marks) <= TRANSFORM_MARKS
        if not isinstance(name, Name) or not is_symbol or self._stem(name) not in ("A", "B", "N", "phi"):
            raise DeriveError(f"{part} takes one transform, such as A_0^*(s)")
        point = self._point(node, name) if isinstance(node, Call) else self.variable(FREQUENCY)
        value = self._symbol(name, point) if part == "numerator" or len(self._states(name)) > 1 else ONE
        return self.kernel.determinant(self._states(name)[0], point, self._stem(name) == "phi") * value


def is_in_time(node: Node) -> bool:
    """Whether it holds a convolution, or one of the kernel's functions at t."""
    for part in walk(node):
        if isinstance(part, Convolution):
            return True
        if isinstance(part, Call) and part.function.role == "kernel function" and part.arguments == (Name(TIME),):
            return True
    return False
