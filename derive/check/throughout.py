"""Whether one quantity is above another throughout a claim's domain, for every distribution too."""

from collections.abc import Callable

from derive import effort
from derive.algebra import ZERO, Infinite, Ratio, Value
from derive.algebra.zero import vanishes
from derive.analysis.ranking import compare_values
from derive.check.context import Context
from derive.check.finding import Finding, Witness
from derive.model.laws import Law
from derive.notation.tree import Node, Relation
from derive.prove.certificates import certify
from derive.prove.signs import Decision, counterexample, decide

_POINTS_WITHOUT_FORMULA = 12
TOO_LARGE = "the formula is too large to derive within the budget, and the claim is right at every point tried"

Gap = Callable[[Context], Value]


def decide_in(context: Context, gap: Gap, strict: bool) -> tuple[Decision, Witness | None]:
    """Whether `gap` is positive (or not negative) throughout, with a witness if not."""
    try:
        value = _as_ratio(gap(context))
    except effort.BudgetError:
        return _at_points(context, gap, strict)
    if not context.unknown_laws:
        decision = decide(ZERO if vanishes(value) else value, strict, context.domain(value))
        if decision.outcome == "undecided" and has_tests(context):
            from derive.check.tested import decide_further

            decision = decide_further(value, strict, context.domain(value)) or decision
        return decision, decision.point
    domain = context.domain(value)
    if next(domain.points(3000), None) is not None and (steps := certify(value, strict, domain)):
        return Decision("holds", steps), None
    for laws, case in context.examples():
        special = _as_ratio(gap(case))
        found = counterexample(special, strict, case.domain(special).points(60 if special.atoms else 600))
        if found is not None:
            return Decision("refuted"), {**found, **laws}
    return Decision("undecided", ["No proof for every distribution, and no counterexample, was found."]), None


def has_tests(context: Context) -> bool:
    return any(instance.description.chain.tests for instance in context.instances.values())


def _as_ratio(gap: Value) -> Ratio:
    """Of an infinite gap, only the sign counts."""
    return Ratio.of(gap.sign) if isinstance(gap, Infinite) else gap


def _at_points(context: Context, gap: Gap, strict: bool) -> tuple[Decision, Witness | None]:
    wrong_signs = (-1, 0) if strict else (-1,)
    for laws, case in context.examples():
        for point in case.domain(*map(Ratio.of, case.instance.domain.names)).points(_POINTS_WITHOUT_FORMULA):
            here = _as_ratio(gap(case.set(point)))
            if not here.parameters and compare_values(here, ZERO) in wrong_signs:
                return Decision("refuted"), {**point, **laws}
    return Decision("undecided", [TOO_LARGE.capitalize() + "."]), None


def difference(larger: Value, smaller: Value) -> Value:
    return ZERO if larger == smaller else larger + -smaller


def numbers_in(witness: Witness) -> dict[str, Ratio]:
    return {name: value for name, value in witness.items() if not isinstance(value, Law)}


def unsettled(decision: Decision, printed: Node | Relation | None = None) -> Finding:
    """For a decision that has no witness."""
    return Finding(decision.outcome, " ".join(decision.steps).rstrip("."), printed)
