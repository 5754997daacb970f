"""Closed forms: proved by exact identity, or refuted at a point, and then mended or diagnosed."""

from contextlib import suppress
from typing import Any

from derive import effort, forms
from derive.algebra import ZERO, Ratio, Value
from derive.algebra.evaluate import NotRealError
from derive.analysis.ranking import compare_values
from derive.check.context import Context
from derive.check.diagnose import diagnose
from derive.check.differences import (
    NOT_SEPARATED,
    Difference,
    find_difference,
    first_difference,
    identical_within,
    put,
    refuted_at,
)
from derive.check.finding import Finding, at_point, short_text
from derive.check.kinds.claim import MeasureClaim
from derive.check.mend import mend_claim
from derive.check.pieces import in_order, pieces
from derive.check.throughout import TOO_LARGE
from derive.errors import DeriveError, UndefinedError, within
from derive.formats import Contents
from derive.notation.tree import Node

_POINTS_WITHOUT_FORMULA = 6


class Equals(MeasureClaim):
    keys = ("equals",)
    plural = "closed forms"

    equals: Any
    rounded: bool = False

    def statement(self, study: Contents) -> str:
        context = Context.of_model(study, self)
        subject = context.subject(self)
        with within("equals"):
            context.reader().parse(self.equals)
        return f"{subject}, with rounded decimals" if self.rounded else subject

    def check(self, study: Contents) -> Finding:
        from derive.check.printed.rounded import judge_rounded, rounding_note

        context = Context.of_model(study, self)
        reader, instance = context.reader(), context.instance
        node = reader.parse(self.equals)
        try:
            printed = reader.value(node)
        except UndefinedError as error:
            not_real = _not_real(context, node, error.imaginary) if isinstance(error, NotRealError) else None
            finding = not_real or Finding("uncheckable", f"the printed formula has no value: {error.cause}", node)
            with suppress(DeriveError):
                if isinstance(true := instance.value(self.measure), Ratio):
                    finding.mend = mend_claim(node, reader, true, instance.free)
            return finding
        try:
            derived = instance.value(self.measure)
        except effort.BudgetError:
            rounded = self.rounded and judge_rounded(context, self.measure, node, Finding("undecided", "", node))
            return rounded or _without_formula(context, self, node, printed)
        finding = Finding("holds", "identical to the derived formula", node)
        with suppress(effort.BudgetError):
            finding.derived = forms.readable(derived, instance.order)
        if identical_within(context, printed, derived) or _identical_in_pieces(context, printed, derived):
            return finding
        if self.rounded and (rounded := judge_rounded(context, self.measure, node, finding)):
            return rounded
        found = find_difference(context, lambda case: (case.reader().value(node), case.instance.value(self.measure)))
        if not found:
            finding.outcome, finding.reason = "undecided", NOT_SEPARATED
            return finding
        finding.notes, mistaken = diagnose(context, self, node, printed, derived)
        finding.notes += rounding_note(context, self.measure, node)
        if isinstance(derived, Ratio):
            finding.mend = mend_claim(node, reader, derived, instance.free, thorough=not mistaken)
        return context.confirmed(refuted_at(finding, found))


def _identical_in_pieces(context: Context, printed: Value, derived: Value) -> bool:
    for piece in pieces(context, lambda _: derived):
        there = in_order(piece, derived)
        if there is derived or not identical_within(piece, in_order(piece, printed), there):
            return False
    return True


def _not_real(context: Context, node: Node, imaginary: Ratio) -> Finding | None:
    found = first_difference(imaginary, ZERO, context.domain(imaginary).points(25))
    if not found:
        return None
    reason = f"{at_point(found.witness)}it is not real: its imaginary part is {short_text(found.left)}"
    return context.confirmed(Finding("refuted", reason, node, witness=found.witness))


def _without_formula(context: Context, claim: Equals, node: Node, printed: Value) -> Finding:
    for laws, case in context.examples():
        domain = case.domain(printed, *map(Ratio.of, case.instance.domain.names))
        simple = list(domain.points(3))
        # The simplest points are symmetric, and a wrong formula is often right at those.
        for point in [*simple, *list(domain.points(1200))[-_POINTS_WITHOUT_FORMULA:]]:
            there = case.set(point)
            try:
                left, right = put(there.reader().value(node), point), put(there.instance.value(claim.measure), point)
            except UndefinedError:
                continue
            if compare_values(left, right):
                found = Difference({**point, **laws}, left, right)
                return context.confirmed(refuted_at(Finding("refuted", "", node), found))
    return Finding("undecided", TOO_LARGE, node)
