"""Claims that a measure rises or falls with a parameter."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import islice, product

from derive import effort, forms
from derive.algebra import Infinite, Ratio, Value, finite
from derive.algebra.zero import vanishes
from derive.analysis.ranking import compare_values
from derive.analysis.teeth import is_toothed
from derive.check.context import Context
from derive.check.differences import identical, put
from derive.check.finding import Finding, Witness, apart, at_point, short_text
from derive.check.kinds.claim import MeasureClaim
from derive.check.throughout import decide_in, difference, has_tests, numbers_in, unsettled
from derive.errors import DeriveError, UndefinedError
from derive.formats import Contents
from derive.model.domain import Domain
from derive.notation import name_key, text_name, tree
from derive.notation.meaning import TIME
from derive.notation.tree import Name, Node
from derive.prove.certificates import certify
from derive.prove.signs import decide

# How many points of the domain are tried for a jump, and how far to either side of the test.
_POINTS, _STEP = 8, Fraction(1, 1000)


class Trend(MeasureClaim):
    keys = ("increases_with", "decreases_with")
    plural = "trends"

    increases_with: str | None = None
    decreases_with: str | None = None

    def parameter(self, context: Context) -> str:
        return context.instance.spelling(self.increases_with or self.decreases_with or "")

    def statement(self, study: Contents) -> str:
        context = Context.of_model(study, self)
        verb = "rises" if self.increases_with else "falls"
        return f"{context.subject(self)} {verb} with {text_name(self.parameter(context))}"

    def check(self, study: Contents) -> Finding:
        context = Context.of_model(study, self)
        direction = -1 if self.increases_with is None else 1
        name, measure = self.parameter(context), context.instance.read(self.measure)
        is_count = name in context.instance.measures.counts.names
        fixed = map(context.scope.name, self.at) if is_count else context.instance.assignment.given
        if name_key(name) in map(name_key, fixed):
            raise DeriveError(f"{text_name(name)} is fixed by `at`, so nothing can rise or fall with it")
        if is_count:
            return _stepwise(context, measure, name, direction)
        slope_node = tree.call("derivative", measure, Name(name))

        def slope(case: Context) -> Value:
            return case.instance.value(slope_node) * Ratio.of(direction)

        try:
            flat = isinstance(context.instance.value(measure), Infinite) or vanishes(finite(slope(context)))
        except effort.BudgetError:
            flat = False
        if flat:
            return Finding("refuted", f"it does not depend on {text_name(name)}")
        decision, witness = decide_in(context, slope, strict=False)
        if witness is not None:
            return context.confirmed(_wrong_slope(context, measure, name, direction, witness))
        value = context.instance.value(measure) if context.instance.description.chain.tests else None
        if is_toothed(value, name):
            return _across_tests(context, measure, name, direction)
        if decision.outcome != "holds":
            return unsettled(decision)
        value = finite(slope(context))
        is_strict = has_tests(context) and decide_in(context, slope, strict=True)[0].outcome == "holds"
        if not is_strict and not _never_flat(value, name, context.domain(value)):
            return Finding(
                "undecided",
                f"the slope never has the wrong sign, but may be zero for every {text_name(name)} somewhere",
            )
        taken = "the derivative" if direction > 0 else "minus the derivative"
        opening = f"Take {taken} by {text_name(name)}."
        return Finding(
            "holds",
            "the slope has that sign over the whole domain",
            certificate=[opening, *decision.steps],
            proviso=context.proviso(),
        )


def _across_tests(context: Context, measure: Node, name: str, direction: int) -> Finding:
    """The slope says nothing of what happens at a test. So this can refute a trend, and never proves one."""
    instance = context.instance
    time, value = instance.assignment.numbers.get(TIME, Ratio.of(TIME)), finite(instance.value(measure))
    for point, test in product(islice(context.domain(value).points(200), _POINTS), instance.outline.tests):
        count = (time / test.every).substitute({other: x for other, x in point.items() if other != name})
        for power in (1, -1):
            if (scale := count / Ratio.of(name) ** power).is_number:
                before, after = ({**point, name: scale**-power * (1 + side * _STEP)} for side in (-1, 1))
                if context.admits(before) and context.admits(after):
                    start, end = value.substitute(before), value.substitute(after)
                    if compare_values(start, end) == direction:
                        reason = f"{at_point(before)}it is {short_text(start)}, and across a test it goes to "
                        reason += f"{short_text(end)} as {text_name(name)} goes on to {short_text(after[name])}"
                        return context.confirmed(Finding("refuted", reason, witness=before))
    return Finding("undecided", "it may jump at each test, so its slope does not settle it")


def _stepwise(context: Context, measure: Node, name: str, direction: int) -> Finding:
    """From the size in hand to the next. The two may be equal at some values, but not at all."""
    following = context.instance.assignment.numbers[name] + 1
    step = f"as {text_name(name)} goes on to {short_text(following)}"
    context = context.narrowed(context.instance.assigned(name, following).domain.constraints)

    def values(case: Context) -> tuple[Value, Value]:
        return case.instance.value(measure), case.instance.assigned(name, following).value(measure)

    def gain(case: Context) -> Value:
        return difference(*values(case)[::-direction])

    with suppress(effort.BudgetError):
        if identical(*values(context)):
            return Finding("refuted", f"it stays the same {step}")
    decision, witness = decide_in(context, gain, strict=False)
    if witness is not None:
        start, end = (put(value, numbers_in(witness)) for value in values(context.set(witness)))
        reason = f"{at_point(witness)}it goes from {short_text(start)} to {short_text(end)} {step}{apart(start, end)}"
        return context.confirmed(Finding("refuted", reason, witness=witness))
    if decision.outcome != "holds":
        return unsettled(decision)
    verb = "rises" if direction > 0 else "falls"
    return Finding("holds", f"it {verb} {step}", certificate=decision.steps, proviso=context.proviso())


def _never_flat(slope: Ratio, name: str, domain: Domain) -> bool:
    """A slope that is never negative may touch zero, so long as it does not stay there as the parameter moves."""
    if (slope.parameters <= {name} and not slope.atoms) or certify(slope, True, domain):
        return True
    if slope.atoms:
        return False
    parts = [part for coefficient in slope.coefficients(name) if coefficient for part in (coefficient, -coefficient)]
    return any(certify(part, True, domain) for part in parts) or decide(slope, True, domain).outcome == "holds"


def _wrong_slope(context: Context, measure: Node, name: str, direction: int, witness: Witness) -> Finding:
    def value_at(point: Witness, node: Node) -> Value:
        return put(context.set(point).instance.value(node), numbers_in(point))

    numbers = numbers_in(witness)
    slope, start = value_at(witness, tree.call("derivative", measure, Name(name))), value_at(witness, measure)
    finding = Finding(
        "refuted", f"{at_point(witness)}the slope is {short_text(slope)}", witness=witness, derived_value=slope
    )
    for halvings in range(40):
        if name not in numbers:
            break
        moved = {**numbers, name: numbers[name] * (1 + Fraction(1, 2**halvings))}
        if context.admits({**witness, **moved}):
            try:
                end = value_at({**witness, **moved}, measure)
            except UndefinedError:
                continue
            if compare_values(start, end) == direction:
                change = f"goes from {short_text(start)} to {short_text(end)}"
                change += f" as {text_name(name)} goes on to {short_text(moved[name])}"
                finding.notes.append(f"From there the measure {change}.")
                break
    return replace(finding, notes=finding.notes + _sign_note(context, measure, name))


def _sign_note(context: Context, measure: Node, name: str) -> list[str]:
    """What the slope's sign depends on, where that is short."""
    try:
        with effort.budget(min(5000, effort.current_budget())):
            slope = finite(context.instance.value(tree.call("derivative", measure, Name(name))))
    except effort.BudgetError:
        return []
    scale, factors = slope.factors()
    core = Ratio.of(1 if scale > 0 else -1)
    for factor, power in factors:
        core *= (factor.plain_sign() or factor) ** (abs(power) % 2)
    if core.is_number:
        return [f"It {'rises' if core == 1 else 'falls'} with {text_name(name)} everywhere."]
    return [f"The slope has the sign of {forms.text(core, context.instance.order)}."] if len(core.num) <= 8 else []
