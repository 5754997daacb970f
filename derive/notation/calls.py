"""The part of the binder that reads a name with a bracket after it: a call, an index, a transform or a product."""

import re
from dataclasses import replace

from derive.errors import DeriveError
from derive.lazy import regex
from derive.notation import brackets
from derive.notation.folds import FoldBinder
from derive.notation.grammar import refuse_equation_number
from derive.notation.meaning import Meaning
from derive.notation.names import name_key, spell
from derive.notation.syntax import Applied, walk
from derive.notation.tree import (
    Call,
    Group,
    Indexed,
    IndexedAt,
    Name,
    Node,
    Number,
    Power,
    Sum,
)

_GAP = regex(r"\s|\\[,; ]")
_STATE_END = regex(r"\\(?:right|[bB]igg?r?)\s*$")


class CallBinder(FoldBinder):
    def _applied(self, node: Applied) -> list[Node]:
        if counting := self._counting(node):
            return [counting]
        *before, (head, meaning) = self._letters(node.head)
        return [*(self._bare(*pair) for pair in before), *self._with_bracket(node, head, meaning)]

    def _with_bracket(self, node: Applied, head: Name, meaning: Meaning) -> list[Node]:
        if meaning.rival and (head.marks or self._is_integrand(node)):
            meaning = meaning.rival
        name = self._named(head, meaning)
        if indexed := self._indexed(node, meaning):
            return [indexed]
        if meaning.role == "indexed":
            raise self._needs_index(head, meaning)
        if node.problem:
            raise node.problem
        if meaning.role in ("function", "operator"):
            return [self._call(node, name, meaning)]
        if meaning.role not in brackets.CALLED and isinstance(node.arguments[0], Number):
            refuse_equation_number(self.text, self.plain, head.span[1])
        arguments = tuple(map(self.whole, node.arguments))
        is_spaced = self._is_spaced(head)
        call = Call(name, arguments, node.keywords, span=node.span)
        try:
            reading = brackets.reading(call, meaning, node.bracket, is_spaced, self.names)
        except DeriveError as error:
            raise self._fault(head, error.cause, error.cure) from None
        if reading == "call":
            return [call]
        if reading == "itself":
            return [name]
        return [self._bare(head, meaning), Group(arguments[0], node.bracket, span=node.bounds)]

    def _is_spaced(self, node: Node) -> bool:
        """Whether the author left a gap after it."""
        return bool(_GAP.match(self.text, node.span[1]))

    def _is_integrand(self, node: Applied) -> bool:
        """Whether the bracket holds just the variable of an integral, as the density in s(t) dt does."""
        first = node.arguments[0] if node.arguments else None
        return isinstance(first, Name) and name_key(first.name) in self.variables

    def _indexed(self, node: Applied, meaning: Meaning) -> Indexed | None:
        if node.bracket != "[":
            return None
        label = _STATE_END.sub("", self.text[node.bounds[0] + 1 : node.bounds[1] - 1]).strip()
        words = re.findall("[A-Za-z]+", label)
        takes_index = meaning.role == "indexed" or (meaning.name, meaning.role) == ("mttf", "measure")
        if takes_index and any(map(self._is_index, words)):
            return self._indexed_at(node, meaning, label)
        try:
            index = self.names.index(meaning, label)
        except DeriveError:
            if any(map(self.names.is_count, words)):
                return self._indexed_at(node, meaning, label)
            if meaning.role != "indexed" and node.arguments and isinstance(node.arguments[0], Sum):
                return None
            raise
        return None if index is None else Indexed(meaning.name, index, span=node.span)

    def _indexed_at(self, node: Applied, meaning: Meaning, label: str) -> IndexedAt:
        parts: list[Node | str] = []
        for part in filter(None, re.split(r"(,|\{[^{}]*\})" if "{" in label else "(,)", label)):
            words = re.findall("[A-Za-z]+", part)
            is_computed = any(self._is_index(word) or self.names.is_count(word) for word in words)
            is_computed = is_computed and (part.startswith("{") or "{" not in label)
            parts.append(self._formula(part) if is_computed else part.strip())
        return IndexedAt(meaning.name, label, tuple(parts), span=node.span)

    def _call(self, node: Applied, name: Name, meaning: Meaning) -> Call:
        least, most = meaning.arity
        if any(node.keywords) or not least <= len(node.arguments) <= most:
            raise self._fault(node, f"{meaning.name} does not take these arguments", f"Write {meaning.usage}.")
        names = self.names.of_measures() if meaning.role == "operator" else self.names
        with self._inside(names, exponent=meaning.name == "exp"):
            arguments = [self._subject(node.arguments[0], meaning), *map(self.whole, node.arguments[1:])]
        return Call(name, tuple(arguments), node.keywords, span=node.span)

    def _subject(self, node: Node, function: Meaning) -> Node:
        """A function's first argument, which for a mean or a transform is a distribution, or a power of one."""
        if not function.of_law:
            return self.whole(node)
        if isinstance(node, Group):
            return self._subject(node.inner, function)
        if isinstance(node, Power):
            return Power(self._subject(node.base, function), self._argument(node.exponent), span=node.span)
        meaning = self._known(spell(node.name, self.apart)) if isinstance(node, Name) and not node.marks else None
        if not meaning or meaning.role not in ("law", "density"):
            raise self._fault(node, "this is not one of the model's distributions", f"Write {function.usage}.")
        return Name(meaning.name, span=node.span, role=meaning.role)

    def _starred(self, head: Node, after: Node) -> Node | None:
        """`g`, `*` and `(λ)` as one transform, or None if the star is a product's sign."""
        group = after.base if isinstance(after, Power) else after
        if not isinstance(head, Name) or not isinstance(group, Group):
            return None
        marks = (*head.marks, "*")
        defined = self.names.marked(spell(head.name, self.apart), marks)
        if not (defined and defined.marks == marks and defined.usage) and not self._is_transform(head, group):
            return None
        starred = replace(head, marks=marks, span=(head.span[0], group.span[0]))
        span = head.span[0], group.span[1]
        applied = Applied(starred, "(", (group.inner,), ("",), group.span, span=span)
        return Power(applied, after.exponent, span=(span[0], after.span[1])) if isinstance(after, Power) else applied

    def _is_transform(self, head: Name, group: Group) -> bool:
        last, meaning = self._letters(head)[-1]
        if meaning.role not in brackets.CALLED and not meaning.rival:
            return False
        if meaning.rival and meaning.role == "variable" and not self._stands_alone(meaning.name):
            meaning = meaning.rival
        inner = self._ready[id(group.inner)] = self.whole(group.inner)
        call = Call(Name(meaning.name, last.marks, role=meaning.role), (inner,), ("",))
        try:
            return brackets.is_starred(call, meaning, self.names)
        except DeriveError as error:
            raise self._fault(head, error.cause, error.cure) from None

    def _stands_alone(self, variable: str) -> bool:
        """Whether t or s is plainly a variable somewhere in the formula."""
        parts = (part for side in self.sides for part in walk(side))
        return any(part == Name(variable) and not self.plain.startswith("*(", part.span[1]) for part in parts)
