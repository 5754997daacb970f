"""Formulas fit to print: the search for a short form, and its layout as text, LaTeX and Python."""

from collections.abc import Sequence

from derive.algebra import Infinite, Ratio, Value
from derive.algebra.elementary import Exp
from derive.forms.layout import latex, latex_rows, text_rows
from derive.forms.search import Search
from derive.notation import render, tree
from derive.notation.names import GREEK, split
from derive.notation.tree import Node

__all__ = ["latex", "latex_rows", "python", "readable", "text", "text_rows"]


def readable(value: Value, order: Sequence[str] = (), plain: bool = False) -> Node:
    """A short tree for a value. Parameters read in `order`. With `plain`, the tree is one fraction."""
    if isinstance(value, Infinite):
        return tree.total([(value.sign, tree.Infinity())])
    if value.is_number:
        return tree.number(value.fraction())
    value = value.trimmed()
    variables = value.ring.variables

    def write(part: Ratio) -> Node:
        return readable(part, order, plain=True)

    def rank(place: int) -> tuple[int, ...]:
        name = variables[place]
        if not isinstance(name, str):
            return 2, isinstance(name, Exp)
        return (0, order.index(name)) if name in order else (1, name in ("s", "t"), split(name)[0] in GREEK, split(name)[0] != "lambda")

    leaves = [tree.Name(v) if isinstance(v, str) else v.tree(write) for v in variables]
    if len(variables) == 1 and value == Ratio.of(variables[0]):
        return leaves[0]
    return Search(leaves, sorted(range(len(variables)), key=rank)).ratio(value, plain)


def python(node: Node) -> str:
    return render(node, "python")


def text(value: Value, order: Sequence[str] = (), plain: bool = False) -> str:
    """A value on one line, in Unicode."""
    return render(readable(value, order, plain))
