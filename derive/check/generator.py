"""What claims about the generator share, whether it is printed as a matrix or as equations."""

from typing import Literal

from derive.algebra import ZERO, Ratio, Value
from derive.check.context import Context
from derive.check.differences import first_difference
from derive.check.finding import Finding
from derive.check.kinds.claim import ModelClaim
from derive.errors import DeriveError, within
from derive.formats.study.schema import States
from derive.model.chain import Chain
from derive.model.diagram import state_name


class GeneratorClaim(ModelClaim):
    plural = "matrices"

    form: Literal["full", "absorbing", "up"] | None = None
    states: States | None = None

    def layout(self, chain: Chain, size: int) -> tuple[str, list[int]]:
        """The form, and the states in their printed order."""
        every = list(range(len(chain.states)))
        up = [state for state in every if state not in chain.down]
        form = self.form or ("up" if size == len(up) < len(every) else "full")
        states = up if form == "up" else every
        if self.states is None:
            return form, states
        with within("states"):
            listed = [chain.index(state_name(state)) for state in self.states]
            if sorted(listed) != states:
                raise DeriveError("list each up state once" if form == "up" else "list each state once")
        return form, listed

    def generator(self, context: Context, size: int) -> tuple[list[list[Ratio]], list[str]]:
        """Q in the form and the order that the claim names, and the names of its states."""
        context.instance.require_states("a matrix")
        chain, rows = context.instance.chain, context.instance.generator()
        form, states = self.layout(chain, size)
        if form == "absorbing":
            rows = [{} if state in chain.down else row for state, row in enumerate(rows)]
        return [[rows[i].get(j, ZERO) for j in states] for i in states], [chain.states[state] for state in states]


def other_size(printed: int, true: int) -> Finding:
    return Finding("refuted", f"it has {printed} states, and the model has {true}")


def refute(finding: Finding, reason: str, context: Context, pairs: list[tuple[Value, Ratio]]) -> None:
    """Settle a finding by the first pair of a printed and a true entry that is shown to differ."""
    finding.outcome, finding.reason = "undecided", "the entries differ in form, but at no point that was tried"
    for printed, true in pairs:
        found = first_difference(printed, true, context.domain(printed, true).points(200))
        if found and context.admits(found.witness):
            finding.outcome, finding.reason = "refuted", reason
            finding.witness, finding.printed_value, finding.derived_value = found.witness, found.left, found.right
            return
