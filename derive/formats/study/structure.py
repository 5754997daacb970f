"""The formula of `works` or `fails`, read into gates that say what works."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from typing import Literal

from derive import limits
from derive.algebra import ONE, Ratio
from derive.errors import DeriveError, LimitError, quote, suggest
from derive.lazy import regex
from derive.model.parts import Assembly, Gate, Part
from derive.notation.characters import fault

_NAME = regex(r"\w+(?:[-.]\w+)*")
_TOKEN = regex(rf"{_NAME.pattern}|&&|\|\||\S")
_WORDS = {
    **dict.fromkeys(("and", "&", "&&", "∧"), "and"),
    **dict.fromkeys(("or", "|", "||", "∨"), "or"),
    **dict.fromkeys(("not", "!", "~", "¬", "xor", "nand", "nor"), "not"),
    **dict.fromkeys(("at_least", "atleast"), "at_least"),
}
_CLOSING = {"(": ")", "[": "]"}
_HOW = "Join the parts with and, or and at_least(k, …), as in 'a and (b or c)'."


def check_name(name: str) -> None:
    if not _NAME.fullmatch(name) or _WORDS.get(name.lower()) in ("and", "or", "at_least"):
        cure = "Use letters, digits, underscores and hyphens, and none of the words and, or and at_least."
        raise DeriveError(f"{quote(name)} cannot name a part", cure)


def written_numbers(text: str, parts: Collection[str]) -> list[str]:
    """The first argument of each `at_least`, unless it is left out."""
    found = re.findall(r"(?i)\bat_?least\s*\(((?:[^(),]|\([^()]*\))*+),", text)
    return [written for written in found if written.strip() not in parts]


def read_structure(text: str, parts: Mapping[str, Part], is_fault_tree: bool, count: Callable[[str], Ratio]) -> Gate:
    """`count` reads the first argument of `at_least`."""
    if len(text) > limits.FORMULA_CHARACTERS:
        raise LimitError(f"the formula is longer than the limit of {limits.FORMULA_CHARACTERS:,} characters")
    reader = _Reader(text, parts, is_fault_tree, count)
    top = reader.single(reader.either(0))
    if reader.next:
        raise reader.unexpected("and, or, or the end")
    if unused := [name for name in parts if name not in reader.used]:
        raise DeriveError(
            f"the part {quote(unused[0])} is not used", "Put it into the formula, or take it out of `parts`."
        )
    return top if isinstance(top, Gate) else Gate(ONE, (top,), "or" if is_fault_tree else "and")


class _Reader:
    """By recursive descent. `and` binds more tightly than `or`."""

    def __init__(
        self, text: str, parts: Mapping[str, Part], is_fault_tree: bool, count: Callable[[str], Ratio]
    ) -> None:
        self.text, self.parts, self.is_fault_tree, self.count = text, parts, is_fault_tree, count
        self.tokens, self.place = list(_TOKEN.finditer(text)), 0
        self.used: set[str] = set()

    @property
    def next(self) -> str:
        return self.tokens[self.place][0] if self.place < len(self.tokens) else ""

    @property
    def _column(self) -> int:
        return self.tokens[self.place].start() if self.next else len(self.text)

    def _takes(self, word: str) -> bool:
        is_next = _WORDS.get(self.next.lower(), self.next) == word
        self.place += is_next
        return is_next

    def _require(self, token: str, expected: str) -> None:
        if not self._takes(token):
            raise self.unexpected(expected)

    def unexpected(self, expected: str) -> DeriveError:
        if _WORDS.get(self.next.lower()) == "not":
            cure = "A part that fails never helps the system. To say when it has failed, write `fails` for `works`."
            return fault(self.text, self._column, f"{quote(self.next)} has no place in a structure", cure)
        found = f"not {quote(self.next)}" if self.next else "but the formula ends"
        return fault(self.text, self._column, f"expected {expected}, {found}", _HOW)

    def single(self, each: Gate | str) -> Gate | str:
        if isinstance(each, str) and self.parts[each].copies is not None:
            cure = f"Say how many are meant, as in at_least(1, {each})."
            raise DeriveError(f"the part {quote(each)} has copies, and can stand only in at_least", cure)
        return each

    def either(self, depth: int) -> Gate | str:
        if depth > limits.NESTING:
            raise LimitError(f"brackets are nested deeper than the limit of {limits.NESTING}")
        choices = [[self._input(depth)]]
        while True:
            if self._takes("or"):
                choices.append([])
            elif not self._takes("and"):
                return self._joined("or", [self._joined("and", inputs) for inputs in choices])
            choices[-1].append(self._input(depth))

    def _joined(self, word: Literal["and", "or"], inputs: list[Gate | str]) -> Gate | str:
        if len(inputs) == 1:
            return inputs[0]
        needs_all = (word == "and") != self.is_fault_tree
        return Gate(Ratio.of(len(inputs)) if needs_all else ONE, tuple(map(self.single, inputs)), word)

    def _input(self, depth: int) -> Gate | str:
        token = self.next
        if token in self.parts:
            self.place += 1
            self.used.add(token)
            return token
        if token in _CLOSING:
            self.place += 1
            inside = self.either(depth + 1)
            self._require(_CLOSING[token], f"and, or, or {quote(_CLOSING[token])}")
            return inside
        if self._takes("at_least"):
            return self._at_least(depth + 1)
        if not _NAME.fullmatch(token) or token.lower() in _WORDS:
            raise self.unexpected("a part")
        is_call = self.text[self.tokens[self.place].end() :].startswith("(")
        cure = _HOW if is_call else suggest(token, self.parts)
        raise fault(self.text, self._column, f"there is no part {quote(token)}", cure)

    def _at_least(self, depth: int) -> Gate:
        self._require("(", "'(' after at_least")
        start, brackets = self._column, 0
        while self.next and (brackets or self.next not in ",)"):
            brackets += (self.next == "(") - (self.next == ")")
            self.place += 1
        written = self.text[start : self._column].strip()
        if not written or self.next != "," or (written in self.parts and not written.isdigit()):
            raise fault(self.text, start, "at_least takes a number, and then its inputs", "Write at_least(2, a, b, c).")
        least, inputs = self.count(written), []
        while self._takes(","):
            inputs.append(self.either(depth))
        self._require(")", "and, or, a comma, or ')'")
        names = Counter(each for each in inputs if isinstance(each, str))
        if twice := [name for name, times in names.items() if times > 1]:
            cure = "For several like parts, give it `copies` and name it once."
            raise fault(self.text, start, f"the part {quote(twice[0])} stands twice in one at_least", cure)
        gate = Gate(least, tuple(inputs))
        size = Assembly(self.parts, gate).size(gate)
        if -1 in ((least - 1).plain_sign(), (size - least).plain_sign()):
            reach = f"from 1 to {size.integer()}, the number of its inputs" if size.is_number else "from 1 up"
            raise fault(self.text, start, f"at_least takes a number {reach}, not {quote(least.integer() or written)}")
        return Gate(size + 1 - least, gate.inputs) if self.is_fault_tree else gate
