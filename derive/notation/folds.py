"""The binder's rules for sums, products and binomials: what the index is, and how far the body reaches."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from derive.errors import DeriveError
from derive.lazy import regex
from derive.notation import syntax, tree
from derive.notation.indices import every_part, free_names, substituted
from derive.notation.meaning import FREQUENCY, TIME, variables_of
from derive.notation.names import letters_of, name_key, spell, split
from derive.notation.printing import render
from derive.notation.syntax import Applied, Braces, Factor, Sign, Term
from derive.notation.tree import Fold, Group, Name, Node, Number, Power, Quotient
from derive.notation.words import WordBinder

_KINDS: dict[str, Literal["sum", "product"]] = {"sum": "sum", "product": "product", "prod": "product"}
_BINOMIALS = ("binomial", "binom", "choose", "nchoosek", "comb")
_WORDS = (*_KINDS, *_BINOMIALS, "min", "max", "factorial")
_CALLED = regex(r"[A-Za-z]+\s*[(\[]")
_USUAL_INDICES = frozenset("ijklmnr")


class FoldBinder(WordBinder):
    def _counting(self, node: Applied) -> Node | None:
        """sum(f, k, 0, n), min(a, b) and their like. A helper of that name comes first."""
        written, count = node.head.name, len(node.arguments)
        word = written.lower()
        is_counting = word in _WORDS or written == "C"
        if not is_counting or node.head.marks or any(node.keywords):
            return None
        meaning = self._known(written)
        if meaning and (count < 2 or (meaning.role == "helper" and meaning.usage)):
            return None
        if word in _KINDS and count > 1:
            if count != 4 or not isinstance(node.arguments[1], Name):
                raise self._fault(node, f"{written} does not take these arguments", f"Write {word}(f, k, 1, n).")
            body, _, low, high = node.arguments
            return self._fold(Sign(_KINDS[word], node.arguments[1], low, high, span=node.span), body)
        if written == "C" and meaning and all(isinstance(part, Number) for part in node.arguments):
            return None
        if word in (*_BINOMIALS, "c"):
            word = "binomial"
        if not {"binomial": count == 2, "factorial": count == 1}.get(word, count > 1):
            return None
        return replace(tree.counting(word, *map(self.whole, node.arguments)), span=node.span)

    def _scripted_binomial(self, node: Power) -> list[Node] | None:
        """C_n^k. Some write the n above, which shows where the subscript is an index that runs up to it."""
        base = node.base
        if not isinstance(base, Name) or base.marks or not base.name.startswith("C_") or base.name.count("_") > 1:
            return None
        if self._known(base.name) or self.names.has_new_rates or self._is_family(base.name):
            return None
        try:
            self.names.stray(base.name)
            return None
        except DeriveError:
            if not all(map(self._known, re.findall("[A-Za-z]", base.name[2:]))):
                return None
        (below,) = self._subscripts(base.name)
        with self._inside(exponent=True):
            above, *rest = self._factors(node.exponent)
        above = tree.ungroup(above)
        reach = self.reaches.get(below.name, set()) if isinstance(below, Name) else set()
        lower, upper = free_names(below), free_names(above)
        is_turned = isinstance(below, Number) or upper & reach or (upper & set("nN") and not lower & set("nNmM"))
        if isinstance(below, Number) and isinstance(above, Number):
            if max(below.value, above.value) < 3:  # More likely the square of a constant that was never defined.
                return None
            is_turned = above.value > below.value
        top, bottom = (above, below) if is_turned else (below, above)
        return [replace(tree.counting("binomial", top, bottom), span=node.span), *rest]

    def _with_folds(self, factors: Sequence[Factor]) -> Sequence[Factor]:
        """With the first sign and its body as one factor, which is bound already."""
        place = next((k for k, factor in enumerate(factors) if isinstance(factor.node, Sign)), None)
        if place is None:
            return factors
        first, rest = factors[place], factors[place + 1 :]
        sign = first.node
        assert isinstance(sign, Sign)
        if not rest or rest[0].joint:
            raise self._no_body(sign)
        index = sign.index or self._plain_index(sign, rest)
        letters = [self._letters_in(factor.node) for factor in rest]
        uses, end = [index.name in used for used in letters], _reach(index.name, rest, letters)
        span = rest[0].start, rest[end - 1].node.span[1]
        body = Term(tuple(rest[:end]), span=span) if end > 1 else rest[0].node
        fold = self._fold(replace(sign, index=index, span=(sign.span[0], span[1])), body)
        self._refuse_unclear_end(fold, rest[:end], uses[:end], is_divisor=first.joint == "over")
        if first.joint == "over" and rest[end:] and not rest[end].joint:
            raise self._fault(rest[end].node, "a product after / is ambiguous", "Add brackets around the divisor.")
        return [*factors[:place], first._replace(node=fold), *self._with_folds(rest[end:])]

    def _no_body(self, sign: Sign) -> DeriveError:
        cure = "Put a limit of several parts in braces, as in ^{n-1}, and a body that starts with a sign in brackets."
        return self._fault(sign, f"this {sign.kind} has nothing after its limits", cure)

    def _fold(self, sign: Sign, body: Node) -> Fold:
        assert sign.index
        name = name_key(spell(sign.index.name, self.apart))
        if sign.index.marks or not name.isidentifier():
            raise self._fault(sign.index, "an index is one plain name")
        low, high = self.whole(sign.low), self.whole(sign.high)
        outer, self.reaches = self.reaches, {**self.reaches, name: free_names(high)}
        try:
            with self._inside(variable=name):
                bound = self._argument(body)
        finally:
            self.reaches = outer
        if name in (TIME, FREQUENCY) and name in variables_of(substituted(bound, {name: 0}), self.names):
            raise self._fault(sign, f"{name} is the index here, and the variable of a function", "Rename the index.")
        fold = Fold(sign.kind, bound, Name(name, role="variable"), low, high, span=sign.span)
        self.names.note_fold(fold)
        return fold

    def _letters_in(self, node: Node) -> set[str]:
        """Every name that some syntax may use, alone, in a word or in a subscript."""
        found: set[str] = set()
        for part in syntax.walk(node):
            if isinstance(part, Name):
                found.add(part.name)
                if not self._known(part.name) and part.name.lower() not in _WORDS:
                    found.update(letters_of(part.name), re.findall("[A-Za-z]+", split(part.name)[1]))
        return found

    def _plain_index(self, sign: Sign, body: Sequence[Factor]) -> Name:
        """The one letter under a sum from 0 to n that means nothing else."""
        letters = set[str]().union(*(self._letters_in(factor.node) for factor in body)) - self._letters_in(sign)
        inner = (part for factor in body for part in syntax.walk(factor.node) if isinstance(part, Sign))
        letters -= {part.index.name for part in inner if part.index}
        found = [letter for letter in letters & _USUAL_INDICES if not self._known(letter)]
        if len(found) != 1:
            raise self._fault(sign, f"the index of this {sign.kind} is not plain", r"Name it, as in \sum_{i=0}^{n}.")
        return Name(found[0], span=sign.span)

    def _refuse_unclear_end(self, fold: Fold, body: Sequence[Factor], uses: Sequence[bool], is_divisor: bool) -> None:
        """Last factors without the index may be outside, which matters to a product and below a line."""
        if (fold.kind == "sum" and not is_divisor) or not any(uses) or uses[-1]:
            return
        place = len(uses) - uses[::-1].index(True)
        last, after = body[place - 1], body[place]
        if isinstance(last.node, Sign) or any(isinstance(factor.node, Sign) for factor in body[:place]):
            return
        is_apart = after.joint not in ("", "over") or isinstance(last.node, Quotient | Braces)
        if fold.kind == "sum" or is_divisor:
            is_apart = is_apart or after.joint == "over"
        if fold.kind == "product":
            tail = [self.whole(factor.node) for factor in body[place:]]
            counts = free_names(fold.low) | free_names(fold.high)
            is_apart = is_apart or any(free_names(part) & counts or _is_result(part) for part in tail)
        if is_apart:
            with self._inside(variable=fold.index.name):
                short = replace(fold, body=self.whole(Term(tuple(body[:place]))))
            tail_text = self.text[after.start : body[-1].node.span[1]].strip()
            whole = render(replace(fold, body=Group(fold.body)))
            cause = f"it is ambiguous where this {fold.kind} ends: it is {whole}, or ({render(short)}) {tail_text}"
            raise self._fault(after.node, cause, "Add brackets.")

    def _next_term(self, before: Node, written: Node) -> Node:
        """In Σ a_k + k the last k is outside the sum, where its author may not have meant it to be."""
        term, fold = self.whole(written), tree.last_fold(before)
        if not fold or _CALLED.match(self.plain, fold.span[0]) or fold.index.name not in free_names(term):
            return term
        cause = f"this term has the index {fold.index.name}: it is inside {render(fold)}, or after it"
        raise self._fault(written, cause, f"Put brackets around the body, or around the whole {fold.kind}.")


def _reach(index: str, rest: Sequence[Factor], letters: Sequence[set[str]]) -> int:
    """How many factors are the body: all, or those before another sign that has nothing to do with the indices."""
    indices = {index}
    for place, factor in enumerate(rest):
        if not isinstance(factor.node, Sign):
            continue
        own = {factor.node.index.name} if factor.node.index else set()
        later = set[str]().union(*letters[place + 1 :]) - own | letters[place]
        has_body = any(index in used for used in letters[:place]) and not isinstance(rest[place - 1].node, Sign)
        if has_body and not later & indices:
            return place
        indices |= own
    return len(rest)


def _is_result(node: Node) -> bool:
    """A measure, or a helper such as P_0: what a product is multiplied by, more often than its every factor."""
    for part in every_part(node):
        if isinstance(part, tree.Indexed | tree.Member):
            return True
        if isinstance(part, Name) and (part.role == "measure" or (part.role == "helper" and split(part.name)[1])):
            return True
    return False
