"""Formulas in named steps: building them, and putting the steps back in. The work is proportional to their length."""

import keyword
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from itertools import count

from derive.notation import tree
from derive.notation.indices import every_part, parts_of, with_parts
from derive.notation.names import SPELLED, name_key, split
from derive.notation.tree import Name, Node, Steps

# Past this many leaves, or this many levels, a formula is not written without its steps.
_MOST_LEAVES, _DEEPEST = 50_000, 80
# A step without a name of its own is put back in if it has no more leaves than this: used once, and used more often.
_SHORT, _TINY = 12, 3


class Definitions:
    """Collects steps under names that differ from each other, and from those that are `taken`.

    >>> from derive.notation import render
    >>> steps = Definitions(taken=["A_pump"])
    >>> pump = steps.define("A_pump", tree.Quotient(Name("mu"), Name("nu")))
    >>> formula = steps.around(tree.power(pump, 2))
    >>> render(formula), render(formula, "python")
    ('A_pump_2² where A_pump_2 = μ/ν', '(mu/nu)**2')
    """

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(map(name_key, taken))
        self._steps: dict[str, Node] = {}
        self._unnamed: set[str] = set()
        self._numbers = Counter[str]()

    def fresh(self, wanted: str) -> Name:
        """A new name that is as near to `wanted` as every language allows."""
        letters = (char for char in unicodedata.normalize("NFKD", wanted) if not unicodedata.combining(char))
        name = stem = re.sub("[^A-Za-z0-9]+", "_", "".join(SPELLED.get(char, char) for char in letters)).strip("_")
        while name_key(name) in self._taken or keyword.iskeyword(name):
            self._numbers[stem] += 1
            name = f"{stem}_{self._numbers[stem] + 1}"
        self._taken.add(name_key(name))
        return Name(name, role="helper")

    def define(self, wanted: str, node: Node) -> Name:
        """`wanted` starts with a letter. `node` may use the steps so far."""
        name = self.fresh(wanted)
        self._steps[name.name] = node
        return name

    def share(self, node: Node) -> Node:
        """Something that stands for `node` in as many places as need it. It is X₁, X₂, … if it deserves a name."""
        if isinstance(node, Name | tree.Number):
            return node
        name = f"#{len(self._unnamed)}"
        self._unnamed.add(name)
        self._steps[name] = node
        return Name(name, role="helper")

    def around(self, body: Node) -> Node:
        """The formula with the steps that it needs. Without any, it is an ordinary tree."""
        uses = _uses(body, self._steps)
        put: dict[str, Node] = {}
        definitions = []
        stem = min("XYZW", key=lambda stem: sum(key.startswith(f"{stem}_") for key in self._taken))
        labels = (f"{stem}_{k}" for k in count(1) if f"{stem}_{k}" not in self._taken)
        for name in (name for name in self._steps if name in uses):
            node = _put(self._steps[name], put)
            if name not in self._unnamed:
                definitions.append((Name(name, role="helper"), node))
            elif tree.size(on_page(node)) <= (_SHORT if uses[name] == 1 else _TINY):
                put[name] = node
            else:
                put[name] = label = Name(next(labels), role="helper")
                definitions.append((label, node))
        return _with_steps(_put(body, put), definitions)


def _with_steps(body: Node, definitions: list[tuple[Name, Node]]) -> Node:
    return Steps(body, tuple(definitions)) if definitions else body


def _uses(body: Node, steps: Mapping[str, Node]) -> Counter[str]:
    """How often each step is named by the body, and by the steps that it needs. A variant counts as one place."""
    uses = _names(body)
    for name in reversed(list(steps)):
        if name in uses:
            uses.update(_names(steps[name]))
    return uses


def _names(node: Node) -> Counter[str]:
    found = Counter[str]()
    for part in tree.walk(node):
        if isinstance(part, tree.Variant):
            found.update(_names(part.page) | _names(part.program))
        elif type(part) is Name:
            found[part.name] += 1
    return found


def _rewritten(node: Node, substitute: Callable[[Node], Node | None]) -> Node:
    if (found := substitute(node)) is not None:
        return found
    rebuilt = with_parts(node, [_rewritten(part, substitute) for part in parts_of(node)])
    if rebuilt is node:
        return node
    if isinstance(rebuilt, tree.Sum):
        return tree.total(zip(rebuilt.signs, rebuilt.terms, strict=True))
    return tree.product(rebuilt.factors) if isinstance(rebuilt, tree.Product) else rebuilt


def _put(node: Node, values: Mapping[str, Node]) -> Node:
    return _rewritten(node, lambda part: values.get(part.name) if type(part) is Name else None)


def _extent(node: Node, known: Mapping[str, tuple[int, int]]) -> tuple[int, int]:
    """Its leaves and its levels in a program, with the known steps put in."""
    if isinstance(node, tree.Variant):
        return _extent(node.program, known)
    if not (below := [_extent(part, known) for part in tree.children(node)]):
        return known.get(node.name, (1, 1)) if type(node) is Name else (1, 1)
    return min(sum(leaves for leaves, _ in below), _MOST_LEAVES + 1), 1 + max(levels for _, levels in below)


def inlined(node: Node) -> Node | None:
    """The formula in its parameters alone, unless that is unbearably long."""
    if not isinstance(node, Steps):
        return node
    known: dict[str, tuple[int, int]] = {}
    for name, step in node.definitions:
        known[name.name] = _extent(step, known)
    leaves, levels = _extent(node.body, known)
    if leaves > _MOST_LEAVES or levels > _DEEPEST:
        return None
    values: dict[str, Node] = {}
    program = in_program(node)
    for name, step in program.definitions if isinstance(program, Steps) else ():
        values[name.name] = _put(step, values)
    return _put(program.body if isinstance(program, Steps) else program, values)


def _chosen(node: Node, choose: Callable[[tree.Variant], Node | None]) -> Node:
    def substitute(part: Node) -> Node | None:
        if not isinstance(part, tree.Variant):
            return None
        side = choose(part)
        return part if side is None else _rewritten(side, substitute)

    if not isinstance(node, Steps):
        return _rewritten(node, substitute)
    body = _rewritten(node.body, substitute)
    steps = {name.name: _rewritten(step, substitute) for name, step in node.definitions}
    uses = _uses(body, steps)
    return _with_steps(body, [(name, steps[name.name]) for name, _ in node.definitions if name.name in uses])


def on_page(node: Node) -> Node:
    """With sums as a page writes them, and only the steps that they need."""
    return _chosen(node, lambda part: part.page if isinstance(part.page, tree.Sum | tree.Fold) else None)


def in_program(node: Node) -> Node:
    """As a program writes it, with only the steps that it needs."""
    return _chosen(node, lambda part: part.program)


def from_the_top(node: Steps) -> list[tuple[Name, Node]]:
    """The steps as a reader wants them: each before those that it uses, and otherwise in their order."""
    heights: dict[str, int] = {}
    for name, step in node.definitions:
        below = (heights.get(part.name, 0) for part in every_part(step) if isinstance(part, Name))
        heights[name.name] = 1 + max(below, default=0)
    # A_pump and U_pump stand together.
    subscripts = {name.name: split(name.name)[1] for name, _ in node.definitions}
    places = {subscript: place for place, subscript in enumerate(dict.fromkeys(subscripts.values()))}
    return sorted(node.definitions, key=lambda step: (-heights[step[0].name], places[subscripts[step[0].name]]))
