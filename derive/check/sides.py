"""What the earlier sides of a chain of equals are: further claims, or labels."""

import re

from derive.check.context import Context
from derive.check.inlining import inlined
from derive.check.kinds.approximates import Approximates
from derive.check.kinds.claim import Claim, MeasureClaim
from derive.check.kinds.equals import Equals
from derive.check.kinds.value import PrintedValue
from derive.check.names import StrayError, helpers_in
from derive.check.printed.digits import read_value
from derive.check.working import Working
from derive.errors import DeriveError, nearest
from derive.formats import Contents
from derive.notation import Meaning, name_key, read, render, tree
from derive.notation.characters import tidy
from derive.notation.meaning import FREQUENCY, TIME, variables_of
from derive.notation.names import GREEK, SPELLED
from derive.notation.reading import is_label, label_name
from derive.notation.tree import Node


class Sides:
    """`claim` is what the last side says."""

    def __init__(self, claim: MeasureClaim, study: Contents) -> None:
        self.claim, self.study = claim, study
        self.context = Context.of_model(study, claim)
        self.names = self.context.reader().names

    def _read(self, text: str) -> Node | None:
        try:
            return read(text, self.names)
        except DeriveError:
            return None

    def shown(self, side: str) -> str:
        node = self._read(side)
        text = render(node) if node else side
        words = " ".join(text.replace("&", " ").replace("$", " ").split()).removesuffix("\\\\").strip()
        return words if len(words) <= 60 else f"{words[:59]}…"

    def claim_of(self, side: str, is_exact: bool) -> Claim | None:
        """The claim that a side makes, if it has a meaning."""
        claim, node = self.claim, self._read(side)
        if self._is_label(side) or (node and self._is_in_another_variable(side, node)):
            return None
        part: Claim = claim.model_copy(update={claim.keys[0]: side})
        if is_exact and isinstance(claim, Approximates):
            part = Equals(**{key: getattr(claim, key) for key in MeasureClaim.model_fields}, equals=side)
        if isinstance(claim, PrintedValue) and node and not _is_printed_number(side):
            keys = {key: getattr(claim, key) for key in claim.model_fields}
            keys["measure"] = side
            part = inlined(Working(**keys, subject=claim.measure), self.study)
        try:
            part.statement(self.study)
        except StrayError:
            return None
        except DeriveError:
            if self._is_arithmetic(side):
                raise
            return None
        return part

    def _is_label(self, side: str) -> bool:
        """Whether it is a bare name that stands for nothing; or for something else, as in MTTF = MTTF²/(2 MTTR)."""
        if not (name := label_name(side)):
            return False
        meaning = self.names.marked(name.name, name.marks) or self.names.meaning(name.name)
        if meaning and meaning.role == "parameter" and not name.marks and not re.search(r"[(\[]", tidy(side)):
            cause = f"{render(name)} is a parameter, so it is not clear that it is a label here"
            raise DeriveError(cause, "Leave it out, with its equals sign.")
        if meaning and meaning.role == "helper":
            last = self._read(getattr(self.claim, self.claim.keys[0]))
            return last is not None and any(name_key(used.name) == name_key(name.name) for used in helpers_in(last))
        return not meaning or meaning.role != "measure"

    def _is_in_another_variable(self, side: str, node: Node) -> bool:
        """Papers use one letter for A and A(t), and for R(t) and R(s). A helper is only one of them."""
        for part in tree.walk(node):
            if isinstance(part, tree.Call) and part.function.role == "helper":
                own = self.names.variable(Meaning(part.function.name, "helper", marks=part.function.marks))
                if own and part.arguments == (tree.Name(FREQUENCY if own == TIME else TIME),):
                    return True
        of_measure = variables_of(self.context.instance.read(self.claim.measure), self.names)
        return is_label(side) and bool(helpers_in(node)) and not variables_of(node, self.names) <= of_measure

    def _is_arithmetic(self, side: str) -> bool:
        """Whether it has parameters and nothing else, so that a fault in it is a slip, and no sign of a label."""
        words = re.findall(r"[A-Za-z]+|[^\W\d_]", re.sub(r"\\(?:[dt]?frac|cdot|times|sqrt)", " ", tidy(side)))
        known = [self.names.meaning(SPELLED.get(word) or nearest(word, GREEK, 0.85) or word) for word in words]
        return bool(known) and "|" not in side and all(found and found.role == "parameter" for found in known)


def _is_printed_number(side: str) -> bool:
    try:
        return bool(read_value(side).figures)
    except DeriveError:
        return False
