"""A quick test of many edited formulas, in complex balls at one point. It only rules out; what passes is proved."""

import random
from math import prod

from flint import acb, fmpq

from derive.algebra import Ratio, Variable, finite
from derive.algebra.elementary import Exp, Log, Pow
from derive.algebra.enclosure import precision
from derive.check.mend.circuit import Evaluator
from derive.check.mend.normal import spelled_out
from derive.check.mend.parts import function_of
from derive.errors import DeriveError
from derive.notation.meaning import TIME
from derive.notation.tree import Group, Node, Power, Product, Quotient, Sum

_BITS, _WIDEST = 256, 2.0**-64
_ZERO, _ONE = acb(0), acb(1)
_FUNCTIONS = {
    "exp": acb.exp,
    "sqrt": acb.sqrt,
    "cosh": acb.cosh,
    "sinh": acb.sinh,
    "tanh": acb.tanh,
    "cos": acb.cos,
    "sin": acb.sin,
}


class Screen:
    def __init__(self, evaluate: Evaluator, target: Ratio) -> None:
        self._evaluate, self._draw = evaluate, random.Random(0)
        self._point: dict[Variable, acb] = {}
        self._leaves: dict[Node, acb] = {}
        # By identity, since an edited tree shares most of its parts with others. The node is kept to hold its id.
        self._parts: dict[int, tuple[Node, acb]] = {}
        with precision(_BITS):
            self._choose_time(target)
            self._goal = self._number(target)

    def _choose_time(self, target: Ratio) -> None:
        """So short that no exponential has died away."""
        atoms = [atom for atom in spelled_out(target).atoms if isinstance(atom, Exp) and TIME in atom.unknowns()]
        fastest = sum((abs(self._number(atom.exponent)).mid() for atom in atoms), acb(1))
        if atoms and fastest.is_finite():
            self._point = {name: value for name, value in self._point.items() if isinstance(name, str)}
            self._point[TIME] = (self._variable(TIME) / fastest).mid()

    def passes(self, node: Node) -> bool:
        with precision(_BITS):
            try:
                gap = self._part(node) - self._goal
            except DeriveError:
                return False
            return gap.is_finite() and gap.contains(0) and gap.rad() < _WIDEST

    def _part(self, node: Node) -> acb:
        if (known := self._parts.get(id(node))) is None:
            known = self._parts[id(node)] = node, self._compute(node)
        return known[1]

    def _compute(self, node: Node) -> acb:
        match node:
            case Sum():
                total = _ZERO
                for sign, term in zip(node.signs, node.terms, strict=True):
                    total = total + self._part(term) if sign > 0 else total - self._part(term)
                return total
            case Product():
                return prod(map(self._part, node.factors), start=_ONE)
            case Quotient():
                return self._part(node.numerator) / self._part(node.denominator)
            case Group():
                return self._part(node.inner)
        if (function := function_of(node)) and function[0] in _FUNCTIONS:
            return _FUNCTIONS[function[0]](self._part(function[1]))
        if isinstance(node, Power):
            return self._part(node.base) ** self._part(node.exponent)
        if node not in self._leaves:
            self._leaves[node] = self._number(finite(self._evaluate(node)))
        return self._leaves[node]

    def _number(self, value: Ratio) -> acb:
        top, bottom = spelled_out(value).evaluate(self._variable, acb)
        return top / bottom

    def _variable(self, variable: Variable) -> acb:
        if variable not in self._point:
            match variable:
                case Exp():
                    value = self._number(variable.exponent).exp()
                case Log():
                    value = self._number(variable.argument).log()
                case Pow():
                    value = self._number(variable.base) ** self._number(variable.exponent)
                case _:  # A parameter, or a quantity such as a transform that the proof takes as one.
                    value = acb(fmpq(self._draw.randrange(2**28, 2**30), 2**30))
            self._point[variable] = value
        return self._point[variable]
