"""Intermediate steps of the regenerative point technique: statements in pᵢⱼ, μᵢ, transforms and convolutions."""

from collections.abc import Mapping

from derive import forms, limits
from derive.algebra import ONE, ZERO, Infinite, Ratio, Value, evaluate, finite
from derive.algebra.series import limit
from derive.check.equality import NOT_SEPARATED, identical, refuted_at
from derive.check.mend import mend
from derive.check.reading import TRANSFORM_MARKS
from derive.check.schema import Identity
from derive.check.setting import Difference, Setting, find_difference, first_difference
from derive.check.verdict import Finding
from derive.errors import DeriveError, UndefinedError, UnsupportedError, quote, suggest, within
from derive.kernel import AbstractKernel, Kernel, ModelKernel, Path
from derive.kernel.abstract import NEAR_ZERO
from derive.model.chain import Reward
from derive.notation import name_key, parse, parse_name, parse_relation, render, text_name, tree
from derive.notation.names import split
from derive.notation.tree import Call, Convolution, Name, Node, Relation, ungroup, walk
from derive.solve.solver import Solver
from derive.study import Study
from derive.system.measures import Measures
from derive.system.settings import FREQUENCY, TIME

_FUNCTIONS = ("q", "Q", "M", "W", "A", "B", "N", "phi")
_CONSTANTS = ("p", "m", "mu")
# As functions of time these are cumulative, and their starred transform is the Stieltjes one.
_CUMULATIVE = ("Q", "N", "phi")


class Steps:
    """The value of each symbol that a paper's working uses."""

    def __init__(self, setting: Setting, claim: Identity) -> None:
        self.claim, self.reader, solution = claim, setting.reader(), setting.solution
        self.chain = solution.chain
        regeneration, names = solution.description.regeneration, [*self.reader.declared, *solution.free]
        self.kernel: Kernel = (
            AbstractKernel(self.chain, regeneration, names) if claim.abstract else ModelKernel(self.chain, regeneration)
        )
        self.measures = (
            Measures(solution.description, solution.settings, self.kernel.quantities) if claim.abstract else None
        )
        for stem in claim.symbols.values():
            if stem not in _FUNCTIONS + _CONSTANTS:
                raise DeriveError(
                    f"symbols: there is no kernel symbol {quote(stem)}", suggest(stem, _FUNCTIONS + _CONSTANTS)
                )
        self.stems = {stem: stem for stem in _FUNCTIONS + _CONSTANTS} | {
            parse_name(k).rstrip("_"): v for k, v in claim.symbols.items()
        }
        self.undefined = {name_key(parse_name(name)) for name in claim.undefined}
        defined = {name_key(parse_name(name)): text for name, text in claim.where.items()}
        families = [f"{stem}_" for stem, meaning in self.stems.items() if meaning in _FUNCTIONS]
        self.functions = {*self.reader.functions, *families, *defined, *self.undefined, "numerator", "denominator"}
        self.definitions = {}
        for key, text in defined.items():
            with within(f"where.{key}"):
                self.definitions[key] = parse(text, self.functions)
        self.depth = 0

    def relation(self) -> Relation:
        relation = parse_relation(self.claim.identity, self.functions)
        if set(relation.operators) != {"="}:
            raise DeriveError("an identity has only = between its sides", "For a comparison, use `inequality`.")
        return relation

    def missing(self, relation: Relation) -> list[str]:
        parts = (part for node in (*relation.sides, *self.definitions.values()) for part in walk(node))
        names = (part.function if isinstance(part, Call) else part for part in parts)
        return list(dict.fromkeys(n.name for n in names if isinstance(n, Name) and name_key(n.name) in self.undefined))

    def sides(self, relation: Relation) -> list[Value]:
        """A statement about functions of time is compared through its Laplace transform."""
        s = self.reader.measures.parameter(FREQUENCY)
        if any(self.in_time(side) for side in relation.sides):
            for part in (part for side in relation.sides for part in walk(side)):
                is_transform = isinstance(part, Name) and self._stem(part) in _FUNCTIONS
                if is_transform or (part == Name(FREQUENCY) and not self.reader.is_parameter(FREQUENCY)):
                    raise DeriveError("this mixes functions of t with transforms in s")
            return [self._transformed(side, s) for side in relation.sides]
        return [self.value(side, s) for side in relation.sides]

    def _stem(self, name: Name) -> str | None:
        stem, subscript = split(name.name)
        taken = self.reader.is_parameter(name.name) or name_key(name.name) in self.definitions
        return self.stems.get(stem) if subscript[:1].isdigit() and not taken else None

    def in_time(self, node: Node) -> bool:
        if isinstance(node, Call) and node.arguments == (Name(TIME),) and self._stem(node.function):
            return True
        return isinstance(node, Convolution) or any(map(self.in_time, tree.children(node)))

    def _transformed(self, node: Node, s: Ratio) -> Ratio:
        node = ungroup(node)
        if not self.in_time(node):
            return self.reader.integrate(node, TIME, discount=s)
        match node:
            case tree.Sum():
                return sum(
                    (self._transformed(term, s) * sign for sign, term in zip(node.signs, node.terms, strict=True)), ZERO
                )
            case Convolution():
                # Convolving with a distribution function Q is always meant in the Stieltjes sense.
                first = next((self._stem(part.function) for part in walk(node.left) if isinstance(part, Call)), None)
                scale = s if node.stieltjes or first == "Q" else ONE
                return self._transformed(node.left, s) * self._transformed(node.right, s) * scale
            case Call(name) if all(mark.startswith("(") for mark in name.marks):
                value = self._symbol(name, s)
                return value / s if self._stem(name) in _CUMULATIVE else value
            case tree.Product() if len(moving := [factor for factor in node.factors if self.in_time(factor)]) == 1:
                scale = finite(self.value(tree.product(f for f in node.factors if f is not moving[0]), s))
                if TIME not in scale.parameters:
                    return scale * self._transformed(moving[0], s)
        cure = "Write a convolution as ⊙ or [c], and a Stieltjes convolution as ⊗ or [s]."
        raise DeriveError(f"{quote(render(node))} is not a sum of convolutions", cure)

    def value(self, node: Node, s: Ratio) -> Value:
        def resolve(part: Node) -> Value:
            name = part.function if isinstance(part, Call) else part
            if not isinstance(name, Name):
                return (
                    self.measures.resolve(part)
                    if self.measures and isinstance(part, tree.Indexed)
                    else self.reader.resolve(part)
                )
            if isinstance(part, Call) and name.name in ("numerator", "denominator"):
                return self._cramer(name.name, part.arguments[0], s)
            if name_key(name.name) in self.definitions or self._stem(name):
                self._refuse_unclear(part, name)
                point = finite(self.value(part.arguments[0], s)) if isinstance(part, Call) else s
                return self._differentiated(name, point)
            if self.measures and (self.measures.is_measure(name.name) or name.name == "laplace"):
                return self.measures.resolve(part)
            return self.reader.resolve(part)

        outer, self.reader.frequency = self.reader.frequency, s
        try:
            return evaluate(node, resolve)
        finally:
            self.reader.frequency = outer

    def _refuse_unclear(self, part: Node, name: Name) -> None:
        """Only a mark, or the argument s, says that the transform is meant and not the function of time."""
        arguments = part.arguments if isinstance(part, Call) else ()
        unmarked = TRANSFORM_MARKS.isdisjoint(name.marks) and arguments != (Name(FREQUENCY),)
        if len(arguments) > 1 or (self._stem(name) in _FUNCTIONS and unmarked):
            cure = "Write a transform with a star or a hat, as in q_{01}^*(0), and a function of time as q_{01}(t)."
            raise DeriveError(f"{quote(render(part))} is neither a transform nor a function of t", cure)

    def _differentiated(self, name: Name, point: Ratio) -> Value:
        """A prime is a derivative by s, except on μ, where it marks the time to the next regeneration."""
        order = 0 if self._stem(name) in _CONSTANTS else name.marks.count("'")
        if order and self.claim.abstract and (point or order > 1):
            raise UnsupportedError("with an abstract kernel, only a first derivative at 0 can be taken")
        variable = Ratio.of(NEAR_ZERO) if order else point
        if definition := self.definitions.get(name_key(name.name)):
            if self.depth > limits.NESTING:
                raise DeriveError(f"where: {text_name(name.name)} is defined in terms of itself")
            self.depth += 1
            value = finite(self.value(definition, variable))
            self.depth -= 1
        else:
            value = self._symbol(name, variable)
        for _ in range(order):
            value = value.derivative(NEAR_ZERO)
        return limit(value, NEAR_ZERO, point) if order else value

    def _states(self, name: Name) -> list[int]:
        labels = self.kernel.labels
        parts = split(name.name)[1].split("_") + [
            p for mark in name.marks if mark[0] == "(" for p in mark[1:-1].split(",")
        ]
        parts = list("".join(parts)) if max(map(len, labels)) == 1 else parts
        if not set(parts) <= set(labels):
            known = ", ".join(
                f"{label} is {state}" for label, state in list(zip(labels, self.chain.states, strict=True))[:12]
            )
            raise DeriveError(f"{quote(render(name))} names a state that the model lacks", f"In subscripts, {known}.")
        return [labels.index(part) for part in parts]

    def _symbol(self, name: Name, s: Ratio) -> Ratio:
        stem, states, kernel = self._stem(name), self._states(name), self.kernel
        if (len(states) > 1) != (stem in ("p", "m", "q", "Q")) and stem != "mu":
            raise DeriveError(f"{quote(render(name))} has the wrong number of subscripts")
        if stem in _CONSTANTS and not TRANSFORM_MARKS.isdisjoint(name.marks):
            raise DeriveError(f"{quote(render(name))} is a number, and has no transform")
        primes = name.marks.count("'") if stem in _CONSTANTS else 0
        if "bar" in name.marks or primes > (stem == "mu" and len(states) == 1):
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
            return sum((kernel.stay(path, ZERO) for path in (staying if "'" in name.marks else staying[:1])), ZERO)
        reward = self._reward(stem or "")
        if stem in ("M", "W"):
            return sum(
                (kernel.stay(path, s) * reward.states[path[-1]] for path in staying if path[-1] in reward.states), ZERO
            )
        return finite(Solver(kernel.process(start, s, until_failure=stem == "phi")).total(reward))

    def _reward(self, stem: str) -> Reward:
        if stem in ("M", "A", "phi"):
            return self.chain.failures if stem == "phi" else self.chain.up_time
        name = "visits" if stem == "N" and "reward" not in self.claim.model_fields_set else self.claim.reward
        rewards: Mapping[str, Reward] = self.chain.rewards
        if name not in rewards:
            raise DeriveError(
                f"the model has no reward {quote(name)}", "Name the one that is meant with the key `reward`."
            )
        return rewards[name]

    def _cramer(self, part: str, node: Node, s: Ratio) -> Ratio:
        """The numerator or denominator of a transform, as solving the recursions by determinants gives them."""
        name = node.function if isinstance(node, Call) else node
        if not isinstance(name, Name) or self._stem(name) not in ("A", "B", "N", "phi"):
            raise DeriveError(f"{part} takes one transform, such as A_0^*(s)")
        point = finite(self.value(node.arguments[0], s)) if isinstance(node, Call) else s
        determinant = self.kernel.determinant(self._states(name)[0], point, self._stem(name) == "phi")
        return determinant if part == "denominator" else determinant * self._symbol(name, point)


def check_identity(study: Study, claim: Identity) -> Finding:
    setting = Setting.of_model(study, claim)
    steps = Steps(setting, claim)
    relation = steps.relation()
    if missing := steps.missing(relation):
        return Finding(
            "uncheckable",
            f"{' and '.join(map(text_name, missing))} {'is' if len(missing) == 1 else 'are'} never given",
            relation,
        )
    try:
        values = steps.sides(relation)
    except UndefinedError as error:
        return Finding("uncheckable", f"a side has no value: {error.cause}", relation)
    wrong = next((k for k, value in enumerate(values) if not identical(value, values[0])), None)
    if wrong is None:
        return Finding(
            "holds",
            "an identity for every kernel with this diagram" if claim.abstract else "an identity for this model",
            relation,
        )
    finding = Finding("undecided", NOT_SEPARATED, relation)
    if not (found := _separate(setting, claim, steps, relation, values, wrong)):
        return finding
    in_time = any(map(steps.in_time, relation.sides))
    if isinstance(true := values[0], Ratio) and sum(true.terms) < 60 and not true.is_number and not in_time:
        finding.derived = forms.readable(true, setting.solution.order, plain=True)
        if len(values) == 2 and not claim.abstract and not true.atoms:
            finding.mend = mend(
                relation.sides[1],
                lambda node: steps.value(node, Ratio.of(FREQUENCY)),
                true,
                setting.solution.free,
                False,
            )
    subject = "the Laplace transform of the " if in_time else "the "
    return refuted_at(
        finding,
        found,
        (
            f"{subject}{'right' if len(values) == 2 else 'other'} side is",
            "that of the left is" if in_time else "the left is",
        ),
    )


def _separate(
    setting: Setting, claim: Identity, steps: Steps, relation: Relation, values: list[Value], wrong: int
) -> Difference | None:
    if not isinstance(steps.kernel, AbstractKernel):

        def sides(case: Setting) -> tuple[Value, Value]:
            found = values if case is setting else Steps(case, claim).sides(relation)
            return found[wrong], found[0]

        return find_difference(setting, sides)
    used = sorted(
        {name for value in (values[0], values[wrong]) if not isinstance(value, Infinite) for name in value.parameters}
    )
    others = next(setting.domain().points(3000), {})
    points = ({name: {**others, **point}.get(name, ONE) for name in used} for point in steps.kernel.points(40))
    return (
        None
        if setting.unknown_laws and not set(used).isdisjoint(setting.unknown_laws)
        else first_difference(values[wrong], values[0], points)
    )
