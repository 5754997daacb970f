"""What one claim is checked against: the models it names, at its values, over its domain."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from derive import effort
from derive.algebra import Infinite, Ratio, Value
from derive.analysis.ranking import compare_values
from derive.check.reading import Reader
from derive.check.schema import Claim, ModelClaim
from derive.check.verdict import Witness
from derive.errors import DeriveError, UndefinedError, UnsupportedError
from derive.model.domain import Constraint, Domain
from derive.model.laws import Law
from derive.model.scope import Parameter, Scope
from derive.study import Study, contents_of, solutions_of
from derive.study.models import read_assumptions
from derive.system.settings import FREQUENCY, TIME
from derive.system.solution import Solution, set_all


@dataclass
class Setting:
    study: Study
    claim: Claim
    solutions: Mapping[str, Solution]

    @staticmethod
    def of(study: Study, claim: Claim, models: Iterable[str]) -> "Setting":
        everything = solutions_of(study)
        return Setting(study, claim, set_all({study[name].name: everything[name] for name in models}, claim.at))

    @staticmethod
    def of_model(study: Study, claim: ModelClaim) -> "Setting":
        if claim.model is None and len(study) > 1:
            raise DeriveError("the key 'model' is missing", f"This study has several: {', '.join(study)}.")
        return Setting.of(study, claim, [claim.model or next(iter(study))])

    @property
    def solution(self) -> Solution:
        return next(iter(self.solutions.values()))

    def reader(self, model: str | None = None) -> Reader:
        return Reader(self.solutions[model] if model else self.solution, contents_of(self.study).parameters)

    def set(self, values: Mapping[str, Ratio | Law]) -> "Setting":
        return replace(self, solutions={name: s.set(values, lenient=True) for name, s in self.solutions.items()})

    def with_defaults(self, but: Iterable[str] = ()) -> "Setting":
        return replace(self, solutions={name: s.with_defaults(list(but)) for name, s in self.solutions.items()})

    def domain(self, *values: Value) -> Domain:
        """Over the parameters of the rates, and any others that `values` use."""
        used = {name for value in values if isinstance(value, Ratio) for name in value.parameters}
        names, constraints = list[str](), list[Constraint]()
        for solution in self.solutions.values():
            chain = solution.chain
            parts = [*(weight for _, weight in chain.weights()), *(a for c in chain.clocks for a in c.law.arguments)]
            needed = used.union(*(part.parameters for part in parts))
            names += [name for name in solution.domain.names if name in needed]
            constraints += solution.domain.constraints
        declared = contents_of(self.study).parameters
        scope = Scope([Parameter(TIME), Parameter(FREQUENCY), *declared, *map(Parameter, names)])
        numbers = {name: value for s in self.solutions.values() for name, value in s.settings.numbers.items()}
        constraints += [
            replace(c, value=c.value.substitute(numbers)) for c in read_assumptions(self.claim.assume, scope)
        ]
        constraints += [
            Constraint(1 - Ratio.of(p.name)) for p in declared if p.kind == "probability" and p.name in used
        ]
        domain = Domain.of([*names, *sorted(used - set(self.unknown_laws))], constraints)
        if self.claim.assume and not domain.charts():
            raise UnsupportedError("no values meet both what the claim assumes and what the model needs")
        return domain

    @property
    def unknown_laws(self) -> list[str]:
        laws = (clock.law for solution in self.solutions.values() for clock in solution.chain.clocks)
        return list(dict.fromkeys(law.name for law in laws if not law.family))

    def examples(self) -> Iterator[tuple[dict[str, Law], "Setting"]]:
        """The setting itself or, if distributions are unknown, some of its cases whose values can be had exactly."""
        if not (names := self.unknown_laws):
            yield {}, self
        for family, shape in (("exponential", ()), ("erlang", (Ratio.of(2),)), ("deterministic", ())) if names else ():
            laws = {name: Law("", family, (*shape, Ratio.of(k))) for k, name in enumerate(names, 1)}
            yield laws, self.set(laws)


@dataclass
class Difference:
    witness: Witness
    left: Value
    right: Value


def put(value: Value, point: Mapping[str, Ratio]) -> Value:
    return value if isinstance(value, Infinite) else value.substitute(point)


def find_difference(
    setting: Setting, sides: Callable[[Setting], tuple[Value, Value]], tries: int = 200
) -> Difference | None:
    """The simplest point of the domain at which the two sides are proved to differ."""
    for laws, case in setting.examples():
        try:
            left, right = sides(case)
        except (UndefinedError, UnsupportedError, effort.BudgetError):
            continue
        exact = not any(isinstance(side, Ratio) and side.atoms for side in (left, right))
        if left != right and (
            found := first_difference(left, right, case.domain(left, right).points(tries if exact else 25))
        ):
            return replace(found, witness={**found.witness, **laws})
    return None


def first_difference(left: Value, right: Value, points: Iterable[Mapping[str, Ratio]]) -> Difference | None:
    for point in points:
        try:
            here, there = put(left, point), put(right, point)
        except UndefinedError:
            continue
        if compare_values(here, there):
            return Difference(point, here, there)
    return None
