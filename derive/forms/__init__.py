"""Formulas fit to print: the search for a short form, and its layout as text, LaTeX and Python."""

from collections.abc import Iterable, Mapping
from functools import lru_cache

from flint import fmpq

from derive.algebra import Infinite, Ratio, Value
from derive.algebra.elementary import Exp
from derive.forms.layout import latex, latex_rows, text_rows
from derive.forms.search import Search
from derive.notation import render, tree
from derive.notation.names import GREEK, split
from derive.notation.tree import Node

__all__ = ["latex", "latex_rows", "python", "readable", "text", "text_rows"]

# Parameters in the order in which they should read; as a mapping, each with a typical value.
Order = Iterable[str] | Mapping[str, fmpq]


def readable(value: Value, order: Order = (), plain: bool = False) -> Node:
    """A short tree for a value. With `plain`, the tree is one fraction."""
    if isinstance(value, Infinite):
        return tree.total([(value.sign, tree.Infinity())])
    if value.is_number:
        return tree.number(value.fraction())
    # A part of a large system uses few of its parameters.
    used = value.parameters
    typical = tuple((name, order[name] if isinstance(order, Mapping) else fmpq(1, 2)) for name in order if name in used)
    return (_search if sum(value.terms) > 500 else _remembered)(value, typical, plain)


def _search(value: Ratio, typical: tuple[tuple[str, fmpq], ...], plain: bool) -> Node:
    value = value.replace({atom: form for atom in value.atoms if (form := atom.shown()) is not None})
    if value.is_number:
        return tree.number(value.fraction())
    value, order = value.trimmed(), dict(typical)
    variables, names = value.ring.variables, list(order)

    def rank(place: int) -> tuple[int, ...]:
        name = variables[place]
        if not isinstance(name, str):
            return 2, isinstance(name, Exp)
        stem = split(name)[0]
        return (0, names.index(name)) if name in order else (1, name in ("s", "t"), stem in GREEK, stem != "lambda")

    leaves = [
        tree.Name(v) if isinstance(v, str) else v.tree(lambda part: readable(part, order, True)) for v in variables
    ]
    if len(variables) == 1 and value == Ratio.of(variables[0]):
        return leaves[0]
    point = [order.get(str(v), fmpq(8) if v == "t" else fmpq(1, 2)) for v in variables]
    return Search(leaves, sorted(range(len(variables)), key=rank), point).ratio(value, plain)


_remembered = lru_cache(maxsize=512)(_search)


def python(node: Node) -> str:
    return render(node, "python")


def text(value: Value, order: Order = (), plain: bool = False) -> str:
    """A value on one line, in Unicode."""
    return render(readable(value, order, plain))
