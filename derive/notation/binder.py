"""From a formula's syntax to its one reading. This is the only place that says what a name, a mark or a bracket is.

The result is a tree of the nodes in `tree`, in which every name has its role. A part with two readings is refused
with both spelled out, and no mark or argument is ever dropped.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from derive.errors import DeriveError
from derive.lazy import regex
from derive.notation import brackets, syntax, tree
from derive.notation.calls import CallBinder
from derive.notation.characters import fault
from derive.notation.meaning import Meaning
from derive.notation.names import spell
from derive.notation.printing import render
from derive.notation.syntax import Applied, Braces, Factor, Factorial, Root, Sign, Term
from derive.notation.tree import (
    Call,
    Convolution,
    Group,
    Integral,
    Limit,
    Member,
    Name,
    Node,
    Number,
    Power,
    Product,
    Quotient,
    Sum,
)
from derive.notation.words import product_of

_ROUND = regex(r"\s*\(")


class Binder(CallBinder):
    """Binds the syntax of `text`. Most methods return factors, since `pq` and `λ(1 − c)` turn out to be two."""

    def _factors(self, node: Node) -> list[Node]:
        match node:
            case Name():
                *before, (last, meaning) = self._letters(node)
                return [*(self._bare(*pair) for pair in before), self._bare(last, meaning)]
            case Term():
                return [self._term(node)]
            case Sum():
                return [self._sum(node)]
            case Group():
                return [Group(self.whole(node.inner), node.bracket, span=node.span)]
            case Applied():
                return self._applied(node)
            case Power():
                return self._power(node)
            case Quotient():
                return [Quotient(self._argument(node.numerator), self._argument(node.denominator), span=node.span)]
            case Factorial():
                *letters, inner = self._factors(node.inner)
                inner = inner.inner if isinstance(inner, Group) else inner
                return [*letters, replace(tree.counting("factorial", inner), span=node.span)]
            case Call():
                return [replace(node, arguments=tuple(map(self._argument, node.arguments)))]
            case Sign():
                raise self._no_body(node)
            case Root():
                return self._root(node)
            case Member():
                with self._inside(self.names.of_measures(node.model)):
                    first, *rest = self._factors(node.measure)
                return [Member(node.model, first, span=node.span), *rest]
            case Integral():
                return self._integral(node)
            case Limit():
                point = self.whole(node.point)
                with self._inside(variable="" if self._known(node.variable.name) else node.variable.name):
                    variable = self.whole(node.variable)
                    if not isinstance(variable, Name) or variable.role not in ("parameter", "variable"):
                        raise self._fault(node.variable, "a limit is taken in a parameter or a variable")
                    return [Limit(self.whole(node.body), variable, point, span=node.span)]
        return [node]

    def _sum(self, node: Sum) -> Node:
        signs, terms = list(node.signs), list[Node]()
        for term in node.terms:
            terms.append(self._next_term(terms[-1], term) if terms else self.whole(term))
        if len(terms) > 1 and isinstance(terms[0], Sum):
            signs[0], terms[0] = terms[0].signs[0], terms[0].terms[0]
        return Sum(tuple(signs), tuple(terms), span=node.span)

    # Powers, roots and integrals

    def _power(self, node: Power) -> list[Node]:
        """A power belongs to the last factor of its base, as in pq² and λ(1 − c)²."""
        if binomial := self._scripted_binomial(node):
            return binomial
        base = node.base
        if isinstance(base, Braces) and base.inner == Name("e"):
            base = base.inner
        if isinstance(base, Name):
            is_square = self.names.has_new_rates and syntax.is_whole(node.exponent, signed=False)
            *letters, (last, meaning) = self._letters(base, raised=not is_square)
            if meaning.name == "e" and meaning.role != "euler" and not syntax.is_whole(node.exponent, signed=True):
                cause = "this is the parameter e to a power, or an exponential"
                raise self._fault(node, cause, "Write exp(…) for the exponential, or (e)^(…) for the power.")
            # The bracket of Ḡ²(t) is still to come.
            is_law = meaning.role in ("law", "density") and _ROUND.match(self.plain, node.span[1])
            named = self._named(last, meaning) if is_law else self._bare(last, meaning)
            factors = [*(self._bare(*pair) for pair in letters), named]
        else:
            factors = self._factors(base)
            self._refuse_unseen_braces(base, factors[-1])
        exponent, *rest = self._exponent(node, factors[-1])
        return [*factors[:-1], *self._side_by_side(Power(factors[-1], exponent, span=node.span), rest)]

    def _refuse_unseen_braces(self, written: Node, bound: Node) -> None:
        """LaTeX prints no bare braces, so {2λ}^2 stands on the page as 2λ²."""
        is_unseen = isinstance(written, Braces) and "\\" in self.text
        if is_unseen and isinstance(bound, Group) and isinstance(bound.inner, Sum | Product):
            cause = f"the power is of all of {render(bound.inner)}, or of its last part as LaTeX prints it"
            raise self._fault(written, cause, "Write round brackets, or leave the braces out.")

    def _exponent(self, node: Power, base: Node) -> list[Node]:
        """The exponent, and any factors that only seemed to be in it."""
        signs, written = [], node.exponent
        while isinstance(written, Sum):
            signs.append(written.signs[0])
            written = written.terms[0]
        is_euler = isinstance(base, Name) and base.role == "euler"
        with self._inside(exponent=True):
            if isinstance(written, Braces) and not signs:
                return [self.whole(written.inner)]
            first, *rest = self._factors(written)
        if isinstance(last := syntax.base_of(written), Factorial):
            if not rest or not isinstance(last.inner, Applied) or is_euler or signs:
                raise self._fault(written, "the ! is on the exponent, or on the power", "Write x^(n!) or (x^n)!.")
            return [first, *rest]
        if rest and syntax.is_word(written) and (is_euler or signs):
            first, rest = product_of([first, *rest]), []
        if rest and (is_euler or signs or not isinstance(rest[0], Group | Power) or syntax.is_word(written)):
            raise self._open_exponent(rest[0])
        return [_signed(signs, first, node.exponent.span), *rest]

    def _open_exponent(self, after: Node) -> DeriveError:
        cure = "Put the whole exponent in brackets, as in e^(-λt), or write * after it."
        return self._fault(after, "it is ambiguous where this exponent ends", cure)

    def _open_root(self, node: Node) -> DeriveError:
        return self._fault(node, "it is ambiguous where this root ends", "Write √(ab) or √(a)b.")

    def _root(self, node: Root) -> list[Node]:
        first, *rest = [self.whole(node.inner.inner)] if isinstance(node.inner, Group) else self._factors(node.inner)
        if rest:
            raise self._open_root(node)
        return [Call(Name("sqrt", role="function"), (first,), ("",), span=node.span)]

    def _integral(self, node: Integral) -> list[Node]:
        """By dt, or by dF(t). The differential is bound first, since it names the variable."""
        over, variable = node.over, node.over
        if isinstance(over, Applied):
            meaning = self._known(spell(over.head.name, self.apart))
            is_law = meaning is not None and meaning.role == "law" and len(over.arguments) == 1
            if meaning and meaning.role == "kernel function":
                raise self._fault(over, "an integral by dQ(t) is not read", "Write it by a distribution, as dG(t).")
            variable = over.arguments[0] if is_law else over.head
        if not isinstance(variable, Name) or variable.marks:
            raise self._fault(over, "this is not an integral by dt or by dF(t)")
        with self._inside(variable=variable.name):
            first, *rest = self._factors(over)
            return [Integral(self.whole(node.body), first, span=node.span), *rest]

    # Terms

    def _term(self, node: Term) -> Node:
        """Factors with no sign between them go together first. Then come *, / and convolutions, from the left."""
        runs: list[list[Factor]] = []
        for factor in self._joined(self._with_folds(self.units.factors(node))):
            if factor.joint or not runs:
                runs.append([])
            runs[-1].append(factor)
        factors = self._run(runs[0])
        for run in runs[1:]:
            joint, signs, first, start = run[0]
            right = self._run(run)
            if joint == "over" and len(right) > 1 and not (len(run) == 1 and syntax.is_word(first)):
                cure = "Add brackets: 1/(2λ) divides by the whole product, (1/2)λ by its first factor only."
                raise fault(self.text, start, "a product after / is ambiguous", cure)
            operand = _signed(signs, product_of(right), (start, right[-1].span[1]))
            span = node.span[0], operand.span[1]
            if joint == "over":
                factors = [Quotient(product_of(factors), operand, span=span)]
            elif joint in ("convolve", "stieltjes"):
                factors = [Convolution(product_of(factors), operand, joint == "stieltjes", span=span)]
            else:
                factors += [operand] if signs else right
        return _signed(runs[0][0].signs, product_of(factors), node.span)

    def _joined(self, factors: Sequence[Factor]) -> list[Factor]:
        joined: list[Factor] = []
        for factor in factors:
            if factor.joint == "star" and (transform := self._starred(joined[-1].node, factor.node)):
                joined[-1] = joined[-1]._replace(node=transform)
            else:
                joined.append(factor)
        return joined

    def _run(self, run: Sequence[Factor]) -> list[Node]:
        factors = self._factors(run[0].node)
        for before, after in pairwise(run):
            self._refuse_unclear_neighbour(before.node, factors[-1], after.node)
            factors[-1:] = self._side_by_side(factors[-1], self._factors(after.node))
        return factors

    def _side_by_side(self, last: Node, following: list[Node]) -> list[Node]:
        """A bracket is an argument of R² or of probability[0] by the rules for one right after a name."""
        group = syntax.base_of(following[0]) if following else None
        if not isinstance(group, Group):
            return [last, *following]
        subject = syntax.base_of(last)
        if isinstance(subject, Group) and subject.bracket == "{":
            subject = subject.inner
        try:
            taken = self._taking(subject, group, self._is_spaced(last))
        except DeriveError as error:
            raise self._fault(last, error.cause, error.cure) from None
        if taken is None:
            return [last, *following]
        span = last.span[0], following[0].span[1]
        for outer in (last, following[0]):
            taken = Power(taken, outer.exponent, span=span) if isinstance(outer, Power) else taken
        return [replace(taken, span=span), *following[1:]]

    def _taking(self, subject: Node, group: Group, is_spaced: bool) -> Node | None:
        """The subject with the bracket as its argument, or None if that is a factor."""
        if brackets.is_measure(subject):
            return subject if brackets.of_measure(subject, group, is_spaced, self.names) == "itself" else None
        if not isinstance(subject, Name) or subject.role not in (*brackets.CALLED, "measure", "unknown"):
            return None
        call = Call(subject, (group.inner,), ("",))
        meaning = self._letters(subject)[-1][1] if subject.role == "helper" else Meaning(subject.name, subject.role)
        reading = brackets.reading(call, meaning, group.bracket, is_spaced, self.names)
        return {"call": call, "itself": subject, "product": None}[reading]

    def _refuse_unclear_neighbour(self, written: Node, bound: Node, after: Node) -> None:
        if isinstance(syntax.base_of(after), Number) and not (tree.is_counting(bound) and isinstance(after, Power)):
            cure = "Write * for a product, ^ for a power or _ for a subscript, and no spaces inside a number."
            raise self._fault(after, "a number follows with no operator before it", cure)
        if isinstance(written, Power) and isinstance(bound, Power) and syntax.has_open_exponent(written, bound):
            raise self._open_exponent(after)
        if isinstance(written, Number) and isinstance(after, Quotient) and syntax.is_numeric(after):
            raise self._fault(after, "a mixed number is ambiguous", "Write + or * before the fraction.")
        is_open_root = isinstance(written, Root) and isinstance(written.inner, Name | Number)
        if is_open_root and self.text[written.span[0]] == "√" and written.span[1] == after.span[0]:
            raise self._open_root(written)


def _signed(signs: Sequence[int], node: Node, span: tuple[int, int]) -> Node:
    for sign in reversed(signs):
        node = Sum((sign,), (node,), span=span)
    return node
