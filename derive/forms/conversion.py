"""SymPy expressions from trees. This is the only way in which results reach SymPy: no text is ever parsed by it."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy

from derive.algebra import Infinite, Ratio, Value
from derive.algebra.elementary import Exp, Log, Pow
from derive.algebra.enclosure import decimal_text
from derive.forms import readable
from derive.notation import tree
from derive.notation.names import split
from derive.notation.tree import Node

_FUNCTIONS = {"exp": sympy.exp, "sqrt": sympy.sqrt, "log": sympy.log, "atanh": sympy.atanh}
_COUNTING = {"factorial": sympy.factorial, "binomial": sympy.binomial, "min": sympy.Min, "max": sympy.Max}


def to_sympy(node: Node) -> Any:
    """Steps are put in. Each is one object wherever it stands, so the expression is no larger in memory."""
    if not isinstance(node, tree.Steps):
        return _converted(node, {})
    steps: dict[str, Any] = {}
    for name, step in node.definitions:
        steps[name.name] = _converted(step, steps)
    return _converted(node.body, steps)


def _converted(node: Node, steps: Mapping[str, Any]) -> Any:
    def convert(part: Node) -> Any:
        return _converted(part, steps)

    match node:
        case tree.Number():
            return sympy.Rational(node.value.numerator, node.value.denominator)
        case tree.Element():
            return sympy.Function(split(node.name)[0] + "_")(*map(convert, node.indices))
        case tree.Name():
            return steps[node.name] if node.name in steps else sympy.Symbol(node.name)
        case tree.Infinity():
            return sympy.oo
        case tree.Variant():
            return convert(node.program)
        case tree.Sum():
            return sympy.Add(*(sign * convert(term) for sign, term in zip(node.signs, node.terms, strict=True)))
        case tree.Product():
            return sympy.Mul(*map(convert, node.factors))
        case tree.Quotient():
            above = node.numerator.factors if isinstance(node.numerator, tree.Product) else [node.numerator]
            below = node.denominator.factors if isinstance(node.denominator, tree.Product) else [node.denominator]
            return sympy.Mul(*map(convert, above), *(1 / convert(factor) for factor in below))
        case tree.Power():
            return convert(node.base) ** convert(node.exponent)
        case tree.Group():
            return convert(node.inner)
        case tree.Fold():
            limits = tuple(map(convert, (node.index, node.low, node.high)))
            return (sympy.Sum if node.kind == "sum" else sympy.Product)(convert(node.body), limits)
        case tree.Call() if node.function.name in _COUNTING and node.function.role in ("", "function"):
            return _COUNTING[node.function.name](*map(convert, node.arguments))
        case tree.Call():
            name = node.function.name
            return (_FUNCTIONS.get(name) or sympy.Function(name))(*map(convert, node.arguments))
        case tree.RootSum():
            root = convert(node.variable)
            # The public constructor factors the polynomial again, which takes minutes with a few parameters.
            polynomial = sympy.PurePoly(convert(node.polynomial), root)
            return sympy.RootSum._new(polynomial, sympy.Lambda(root, convert(node.body)), True)
    raise TypeError(f"no SymPy form for {node!r}")


def to_matrix(rows: Sequence[Mapping[int, Ratio]]) -> Any:
    matrix = sympy.zeros(len(rows))
    for i, row in enumerate(rows):
        # The diagonal is minus the sum of the row as SymPy holds it, so that the row visibly sums to zero.
        entries = {j: to_sympy(readable(rate)) for j, rate in row.items() if j != i}
        for j, entry in {**entries, i: -sympy.Add(*entries.values())}.items():
            matrix[i, j] = entry
    return matrix


def _suits_sympy(value: Ratio) -> bool:
    """SymPy cannot do our integrals, and tries to factor the number under a root, which fails for long ones."""
    for atom in value.atoms:
        if not isinstance(atom, Exp | Log | Pow) or not all(map(_suits_sympy, atom.arguments())):
            return False
        if isinstance(atom, Pow) and len(str(atom.base.num * atom.base.den)) > 30:
            return False
    return True


def to_number(value: Value) -> Any:
    """The exact expression, or 17 digits where SymPy could not evaluate it."""
    if not isinstance(value, Infinite) and not value.parameters:
        value = value.explicit()
        if not _suits_sympy(value):
            return sympy.Float(decimal_text(value), 17)
    return to_sympy(readable(value))
