"""The binder's rules for units: which words are units, and what `per` divides by.

A word such as `hours` is a unit after any factor, unless it is a parameter. The letters s, h, d and y are common
parameters, so one is a unit only in a plain quantity, such as `10 h` or `1e-6/h`. A word that may be either is refused.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from derive.errors import DeriveError
from derive.lazy import regex
from derive.notation.characters import fault
from derive.notation.meaning import FUNCTIONS, FURTHER_FUNCTIONS, Namespace
from derive.notation.names import letters_of
from derive.notation.scripts import FONTS
from derive.notation.syntax import Applied, Braces, Factor, Sign, Term, base_of, children, walk
from derive.notation.tree import Group, Name, Node, Number, Power, Quotient, Sum, Unit

_PER = Name("per")
# What a rate counts, as in "3 failures per year".
_EVENTS = frozenset({"failure", "failures", "fault", "faults", "repair", "repairs", "event", "events"})
_VAGUE = frozenset({"month", "months"})
# An upright font around more than one word, as in \text{ per year} and \mathrm{h^{-1}}.
_UPRIGHT = regex(rf"\\(?:{FONTS})\s*\{{(?P<inside>(?:[A-Za-z\s/~]|\\[,; ]|\^\{{-1\}})*)\}}")
_WORDS = {"s": "seconds", "h": "hours", "d": "days", "y": "years"}


def two_readings(word: str) -> DeriveError:
    cause = f"{word} is ambiguous here: it is a parameter, or a unit"
    other = f"write {_WORDS[word]}" if word in _WORDS else "use another of its spellings"
    return DeriveError(cause, f"For the unit, {other}. For the parameter, put it in brackets of its own: ({word}).")


def without_fonts(text: str, names: Namespace) -> str:
    """The text, at the same length, with no font around its units."""

    def bared(found: re.Match[str]) -> str:
        words = re.findall("[A-Za-z]+", found["inside"])
        is_units = any(map(names.unit, words)) and all(names.unit(word) or word in ("per", *_EVENTS) for word in words)
        is_one_name = words == [found["inside"].strip()]
        return f"{found['inside']} ".rjust(len(found[0])) if is_units and not is_one_name else found[0]

    return _UPRIGHT.sub(bared, text) if names.has_units else text


class Units:
    """The units in the syntax of one formula."""

    def __init__(self, text: str, names: Namespace, sides: Sequence[Node]) -> None:
        self.text, self.names = text, names
        # By where each stands in the text.
        self.found: dict[tuple[int, int], Unit] = {}
        if not names.has_units:
            return
        parts = [part for side in sides for part in walk(side)]
        self._words = [part for part in parts if isinstance(part, Name)]
        self._factors = {id(factor.node) for part in parts if isinstance(part, Term) for factor in part.factors}
        self._indices: set[Node | None] = {part.index for part in parts if isinstance(part, Sign)}
        self._indices |= {part.arguments[1] for part in parts if isinstance(part, Applied) and len(part.arguments) == 4}
        # From the inside out, so that a bracket such as (10 h) is known to be a quantity.
        for part in reversed(parts):
            self._read_row(self._row(part))
        for word in self._words:
            if word.name.lower() in _VAGUE and not names.meaning(word.name):
                cure = "Write the time in days or years. If it is a parameter, declare it under [parameters]."
                raise fault(text, word.span[0], f"{word.name} is not a unit of one length", cure)

    def factors(self, term: Term) -> Sequence[Factor]:
        """With each `per` as a division by all that stands side by side after it."""
        if not self.names.has_units:
            return term.factors
        done, waiting = list[Factor](), self._parted(term)
        while waiting:
            factor = waiting.pop(0)
            follows = bool(done and waiting) and not factor.joint and not factor.signs
            if follows and self._is_event(factor.node) and (waiting[0].joint == "over" or self._is_per(waiting[0])):
                continue
            if not (follows and self._is_per(factor)):
                done.append(factor)
                continue
            end = next((k for k, other in enumerate(waiting) if other.joint or self._is_per(other)), len(waiting))
            if not end:
                raise fault(self.text, factor.start, "per needs a unit after it", "Write 2 per year.")
            span = waiting[0].start, waiting[end - 1].node.span[1]
            below = Group(Term(tuple(waiting[:end]), span=span), span=span) if end > 1 else waiting[0].node
            done.append(Factor("over", (), below, factor.start))
            del waiting[:end]
        return done

    def _is_per(self, factor: Factor) -> bool:
        return factor.node == _PER and not self.names.meaning("per")

    def _is_event(self, node: Node) -> bool:
        return isinstance(node, Name) and node.name in _EVENTS and not self.names.meaning(node.name)

    def _is_unit(self, node: Node) -> bool:
        if not isinstance(node, Name) or node.marks or node in self._indices:
            return False
        return self.names.unit(node.name) is not None

    def _take(self, word: Name) -> None:
        if not word.marks and (unit := self.names.unit(word.name)):
            self.found[word.span] = replace(unit, span=word.span)
            self.names.note_unit(word.name, is_certain=True)

    def _is_taken(self, word: Name) -> bool:
        """Whether the word has another meaning. The variable s has one only in a formula about transforms."""
        if not (meaning := self.names.meaning(word.name)):
            letters = letters_of(word.name) if len(word.name) == 2 else None
            return bool(letters) and all(map(self.names.meaning, letters or ()))
        return meaning.role != "variable" or "laplace" in self.text or self._words.count(word) > 1

    def _row(self, node: Node) -> Sequence[Factor]:
        """The factors of a term or of a fraction."""
        if isinstance(node, Term):
            return self._parted(node)
        if isinstance(node, Quotient):
            below = node.denominator.inner if isinstance(node.denominator, Braces) else node.denominator
            return Factor("", (), node.numerator, 0), Factor("over", (), below, 0)
        return [Factor("", (), node, 0)] if _is_reciprocal(node) and id(node) not in self._factors else []

    def _parted(self, term: Term) -> list[Factor]:
        """With `per (3 h)` as the word and a bracket."""
        parted = []
        for factor in term.factors:
            node = factor.node
            if isinstance(node, Applied) and node.keywords == ("",) and self._is_per(factor._replace(node=node.head)):
                bracket = Group(node.arguments[0], node.bracket, span=node.bounds)
                parted += [factor._replace(node=node.head), Factor("", (), bracket, node.bounds[0])]
            else:
                parted.append(factor)
        return parted

    def _is_numeric(self, node: Node) -> bool:
        if isinstance(node, Applied):
            return node.head.name in FUNCTIONS | FURTHER_FUNCTIONS and all(map(self._is_numeric, node.arguments))
        if isinstance(node, Name):
            return node.span in self.found or (
                node.name in ("e", "per", *_EVENTS) and not self.names.meaning(node.name)
            )
        return all(map(self._is_numeric, children(node)))

    def _read_row(self, factors: Sequence[Factor]) -> None:
        others = [factor.node for factor in factors if not self._is_unit(base_of(factor.node))]
        is_quantity = all(map(self._is_numeric, others))
        for before, factor in zip([None, *factors], factors, strict=False):
            word = base_of(factor.node)
            if not isinstance(word, Name) or not self._is_unit(word):
                continue
            is_measured = bool(before and others) or _is_reciprocal(factor.node)
            if before and self._is_per(before):
                self._take(word)
            elif is_quantity and is_measured and factor.joint in ("", "over"):
                if self._is_taken(word):
                    error = two_readings(word.name)
                    raise fault(self.text, word.span[0], error.cause, error.cure)
                self._take(word)
            elif before and not self._is_taken(word):
                if len(word.name) > 1:
                    self._take(word)
                elif _may_be_measured(before, factor, is_quantity):
                    self.names.note_unit(word.name, is_certain=False)


def _is_reciprocal(node: Node) -> bool:
    """A word to a negative power, as in h⁻¹."""
    if not isinstance(node, Power):
        return False
    exponent = node.exponent.inner if isinstance(node.exponent, Group) else node.exponent
    return exponent.signs[0] < 0 if isinstance(exponent, Sum) else _starts_negative(exponent)


def _starts_negative(node: Node) -> bool:
    return isinstance(node, Term) and -1 in node.factors[0].signs


def _may_be_measured(before: Factor, factor: Factor, is_quantity: bool) -> bool:
    """As in `2 h λ`, `λ/h` and `10*h`, where a reader could take the letter either way."""
    return is_quantity or factor.joint == "over" or (not factor.joint and isinstance(base_of(before.node), Number))
