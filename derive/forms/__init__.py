"""Formulas fit to print: the search for a short form, and its layout as text, LaTeX and Python."""

from collections.abc import Iterable, Mapping
from functools import lru_cache

from flint import fmpq

from derive.algebra import Infinite, Ratio, Value
from derive.algebra.elementary import Exp
from derive.forms.layout import LINE, latex, latex_rows, text_rows, width
from derive.forms.long import Long
from derive.forms.search import MOST_POLISHED, Search
from derive.notation import render, tree
from derive.notation.names import GREEK, split
from derive.notation.tree import Node

__all__ = ["Long", "latex", "latex_rows", "printable", "python", "readable", "text", "text_rows"]

# Parameters in the order in which they should read; as a mapping, each with a typical value.
Order = Iterable[str] | Mapping[str, fmpq]


def readable(value: Value, order: Order = (), plain: bool = False) -> Node:
    """A short tree for a value. With `plain`, the tree is one fraction."""
    if isinstance(value, Infinite):
        return tree.total([(value.sign, tree.Infinity())])
    if value.is_number:
        return tree.number(value.fraction())
    return (_search if sum(value.terms) > 500 else _remembered)(value, _typical(value, order), plain)


def printable(value: Value, order: Order = ()) -> Node:
    """As `readable`, for `python`, `latex` and the rows alone: a value of thousands of terms gets no tree."""
    if isinstance(value, Ratio) and sum(value.terms) > MOST_POLISHED and not (shown := _shown(value)).is_number:
        leaves, places = _variables(shown, dict(_typical(value, order)))
        if sum(shown.terms) > MOST_POLISHED and max(map(width, leaves)) <= LINE:
            return Long(shown, tuple(leaves), tuple(places))
    return readable(value, order)


def _typical(value: Ratio, order: Order) -> tuple[tuple[str, fmpq], ...]:
    used = value.parameters  # A part of a large system uses few of its parameters.
    return tuple((name, order[name] if isinstance(order, Mapping) else fmpq(1, 2)) for name in order if name in used)


def _shown(value: Ratio) -> Ratio:
    return value.replace({atom: form for atom in value.atoms if (form := atom.shown()) is not None}).trimmed()


def _variables(value: Ratio, order: Mapping[str, fmpq]) -> tuple[list[Node], list[int]]:
    """Each variable's tree, and the variables' places in the order in which they should read."""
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
    return leaves, sorted(range(len(variables)), key=rank)


def _search(value: Ratio, typical: tuple[tuple[str, fmpq], ...], plain: bool) -> Node:
    value, order = _shown(value), dict(typical)
    if value.is_number:
        return tree.number(value.fraction())
    variables, (leaves, places) = value.ring.variables, _variables(value, order)
    if len(variables) == 1 and value == Ratio.of(variables[0]):
        return leaves[0]
    point = [order.get(str(v), fmpq(8) if v == "t" else fmpq(1, 2)) for v in variables]
    return Search(leaves, places, point).ratio(value, plain)


_remembered = lru_cache(maxsize=512)(_search)


def python(node: Node) -> str:
    return node.python if isinstance(node, Long) else render(node, "python")


def text(value: Value, order: Order = (), plain: bool = False) -> str:
    """A value on one line, in Unicode."""
    return render(readable(value, order, plain))
