"""Chains of inequalities, within one model or between several."""

from functools import partial

from derive import forms
from derive.algebra import Value
from derive.check.context import Context
from derive.check.differences import put
from derive.check.finding import Finding, Witness, apart, at_point, short_text
from derive.check.kinds.claim import ModelClaim
from derive.check.names import ClaimNames
from derive.check.pieces import in_order, pieces
from derive.check.throughout import decide_in, difference, numbers_in, unsettled
from derive.errors import DeriveError
from derive.formats import Contents
from derive.notation import read_relation, render, tree
from derive.notation.reading import named_models
from derive.notation.tree import Indexed, Name, Node, Relation, Unit, walk


class _Names(ClaimNames):
    """A bound may carry a unit, as in mttf ≥ 10 years."""

    def unit(self, word: str) -> Unit | None:
        return self.study.unit(word)


class Inequality(ModelClaim):
    keys = ("inequality",)
    plural = "inequalities"

    inequality: str

    def _read(self, study: Contents) -> tuple[Relation, Context]:
        named = named_models(self.inequality, list(study.instances))
        default = [self.model] if self.model else []
        context = Context.of(study, self, dict.fromkeys(default + named) or list(study.instances)[:1])
        relation = read_relation(
            self.inequality, _Names(context.instances, study.scope, context.helpers, list(study.instances))
        )
        if "=" in relation.operators:
            raise DeriveError("an inequality has <, <=, > or >=", "For an equation, use `equals` or `identity`.")
        if self.model is None and len(study.instances) > 1:
            for part in (part for side in relation.sides for part in walk(side)):
                if isinstance(part, Indexed) or (isinstance(part, Name) and part.role == "measure"):
                    written = render(part)
                    raise DeriveError(f"whose {written} is meant?", f"Write MODEL.{written}, or give the key `model`.")
        return relation, context

    def is_about(self, study: Contents, model: str) -> bool:
        return model in named_models(self.inequality, list(study.instances)) or super().is_about(study, model)

    def statement(self, study: Contents) -> str:
        return render(self._read(study)[0])

    def check(self, study: Contents) -> Finding:
        relation, context = self._read(study)
        certificate, doubt = [], None
        for left, operator, right in zip(relation.sides, relation.operators, relation.sides[1:], strict=False):
            larger, smaller = (left, right) if operator[0] == ">" else (right, left)
            gap = partial(_gap, larger, smaller)
            for piece in pieces(context, gap):
                decision, witness = decide_in(piece, gap, strict=len(operator) == 1)
                if witness is not None:
                    reason = at_point(witness) + _sides_at(context, left, right, witness)
                    return context.confirmed(Finding("refuted", reason, relation, witness=witness))
                if decision.outcome == "refuted":
                    return unsettled(decision, relation)
                if decision.outcome == "undecided":
                    doubt = decision
                certificate += [
                    *_case(piece, context),
                    f"Take {render(tree.Sum((1, -1), (larger, smaller)))}.",
                    *decision.steps,
                ]
        if doubt:
            return unsettled(doubt, relation)
        return Finding(
            "holds", "proved over the whole domain", relation, certificate=certificate, proviso=context.proviso()
        )


def _gap(larger: Node, smaller: Node, case: Context) -> Value:
    reader = case.reader()
    return in_order(case, difference(reader.value(larger), reader.value(smaller)))


def _case(piece: Context, whole: Context) -> list[str]:
    sides = [f"{forms.text(bound.value)} ≥ 0" for bound in piece.bounds[len(whole.bounds) :]]
    return [f"Suppose that {' and '.join(sides)}."] if sides else []


def _sides_at(context: Context, left: Node, right: Node, witness: Witness) -> str:
    first, second = (put(context.set(witness).reader().value(side), numbers_in(witness)) for side in (left, right))
    return f"{render(left)} is {short_text(first)} and {render(right)} is {short_text(second)}{apart(first, second)}"
