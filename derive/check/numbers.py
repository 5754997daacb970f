"""Printed numbers, and printed approximations."""

import re
from dataclasses import replace
from fractions import Fraction

from derive import effort, forms
from derive.algebra import ONE, ZERO, Infinite, Ratio, Value, finite
from derive.algebra.elementary import vanishes
from derive.algebra.enclosure import decimal_text
from derive.analysis.asymptotics import leading_term, rule_of_thumb
from derive.analysis.ranking import compare_values
from derive.check.mend import describe_mend
from derive.check.schema import Approximates, PrintedValue
from derive.check.setting import Setting, find_difference
from derive.check.verdict import Finding, at_point, short_text
from derive.errors import DeriveError, quote
from derive.model.domain import Domain
from derive.model.scope import Scope, as_text
from derive.notation import parse_equation, text_name, tree
from derive.notation.tree import Node
from derive.study import Study

_PER_CENT = re.compile(r"\\?%\s*\$?\s*$")


def read_digits(written: object) -> tuple[Node, Value, Fraction]:
    """A printed number, and the unit of its last digit. A fraction or a formula is exact, and has a unit of zero."""
    text = as_text(written)
    scale = Fraction(1, 100) if _PER_CENT.search(text) else Fraction(1)
    node = parse_equation(_PER_CENT.sub("", text))
    body = node.terms[0] if isinstance(node, tree.Sum) and len(node.terms) == 1 else node
    if isinstance(body, tree.Infinity):
        return node, Infinite(node.signs[0] if isinstance(node, tree.Sum) else 1), Fraction(0)
    value = Scope().of_tree(node) * scale
    if not value.is_number:
        raise DeriveError(f"{quote(text)} is not a number", "For a formula, use `equals`.")
    first, *rest = body.factors if isinstance(body, tree.Product) else (body,)
    if not isinstance(first, tree.Number) or not all(
        isinstance(f, tree.Power) and f.base == tree.number(10) for f in rest
    ):
        return node, value, Fraction(0)
    mantissa, _, exponent = first.text.lower().partition("e")
    unit = Fraction(10) ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
    return node, value, unit * scale * Scope().of_tree(tree.product(rest)).fraction()


def check_value(study: Study, claim: PrintedValue) -> Finding:
    solution = Setting.of_model(study, claim).with_defaults().solution
    node, printed, unit = read_digits(claim.value)
    derived = solution.number(claim.measure)
    finding = Finding(
        "undecided", "", node, witness=solution.settings.numbers, printed_value=printed, derived_value=derived
    )
    if isinstance(derived, Infinite) or isinstance(printed, Infinite) or not unit:
        order = compare_values(derived, printed)
        tests, how = [None if order is None else order == 0], "is exactly that"
    else:
        flip = printed.fraction() < 0 or (not printed and compare_values(derived, ZERO, estimate=True) == -1)
        size, shown = (-derived, -printed) if flip else (derived, printed)
        below, above = compare_values(size, shown - unit / 2), compare_values(size, shown + unit)
        tests = [None if below is None else below >= 0, None if above is None else above < 0]
        how = "truncates to those digits" if compare_values(size, shown + unit / 2) == 1 else "rounds to those digits"
    digits = (
        short_text(derived)
        if isinstance(derived, Infinite)
        else decimal_text(derived, min(17, len(as_text(claim.value)) + 4))
    )
    if False in tests:
        finding.outcome, finding.reason = "refuted", f"the value is {digits}"
    elif None in tests:
        finding.reason = f"quadrature gives {digits}, but its error is only estimated, so this proves nothing"
    else:
        finding.outcome, finding.reason, finding.witness = "holds", f"the value, {digits}, {how}", None
    return finding


def check_approximation(study: Study, claim: Approximates) -> Finding:
    setting = Setting.of_model(study, claim)
    solution, node = setting.solution, setting.reader().parse(claim.approximates)
    small = list(dict.fromkeys(map(solution.spelling, claim.small)))
    if not small or not solution.settings.given.keys().isdisjoint(small):
        raise DeriveError("`small` must name parameters that `at` does not fix")
    shrink = f"as {', '.join(map(text_name, small))} shrink{'s' * (len(small) == 1)}"

    domain = setting.domain(*map(Ratio.of, small))
    eventually = [replace(c, value=leading_term(c.value, small)[1]) if c.value else c for c in domain.constraints]
    if next(Domain.of(domain.names, eventually).points(3000), None) is None:
        return Finding("uncheckable", f"the parameters leave the domain {shrink}", node)

    def limit_of_ratio(case: Setting) -> tuple[Value, Value]:
        true, printed = case.solution.value(claim.measure), finite(case.reader().value(node))
        if isinstance(true, Infinite) or vanishes(true) or vanishes(printed):
            return (true if isinstance(true, Infinite) else ZERO if printed else Infinite()), ONE
        (order, term), (printed_order, printed_term) = leading_term(true, small), leading_term(printed, small)
        return (term / printed_term if order == printed_order else ZERO if order > printed_order else Infinite()), ONE

    try:
        factor = limit_of_ratio(setting)[0]
    except effort.BudgetError as error:
        return Finding("undecided", error.cause, node)
    rule = rule_of_thumb(solution.value(claim.measure), small)
    order = solution.order
    finding = Finding("holds", f"the ratio tends to 1 {shrink}", node, forms.readable(rule.leading, order, plain=True))
    if isinstance(factor, Ratio) and vanishes(factor - 1):
        gap = rule_of_thumb(
            finite(setting.reader().value(node)) / finite(solution.value(claim.measure)) - 1, small
        ).leading
        finding.certificate = [f"Its relative error is about {forms.text(gap, order)}." if gap else "It is exact."]
        return finding
    if not (found := find_difference(setting, limit_of_ratio)):
        finding.outcome, finding.reason = "undecided", "the limit of the ratio was neither shown to be 1 nor to differ"
        return finding
    finding.outcome = "refuted"
    if isinstance(factor, Infinite) or not factor:
        finding.reason = (
            f"the true value over the printed one tends to {short_text(factor)} {shrink}: the order is wrong"
        )
        return finding
    written = forms.text(factor.explicit(), order)
    finding.reason = f"off by a factor of {written}: the true value is {written} times the printed one {shrink}"
    if factor.is_number:
        finding.notes.append("A constant factor usually comes from assuming another number of repair crews.")
    else:
        finding.witness = found.witness
        finding.notes.append(f"Starting {at_point(found.witness)}the factor is {short_text(found.left)}.")
    if not factor.atoms:
        finding.mend = describe_mend(node, tree.product([forms.readable(factor, order, plain=True), node]))
        finding.mend.edits = [f"multiply by {written}"]
    return finding
