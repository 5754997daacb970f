"""Long formulas on the page: named parts, and lines that fit."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from derive.notation import name_key, render, text_name, tree
from derive.notation.tree import Name, Node, Quotient, Sum

# In characters of text. A typeset character is about as wide as a typed one, and a page holds about this many.
LINE = 72


def width(node: Node, enough: int = 3 * LINE) -> int:
    """Of the typeset formula, where a fraction is stacked. Counting stops once it is past `enough`."""
    if isinstance(node, Name) and not node.marks:
        return len(text_name(node.name))
    if isinstance(node, tree.Number) and not node.text:
        return 1 + int(math.log10(abs(node.value.numerator) or 1))
    if isinstance(node, Quotient):
        return max(width(node.numerator, enough), width(node.denominator, enough)) + 1
    if not isinstance(node, Sum | tree.Product | tree.Power | tree.Group | tree.RootSum):
        return len(render(node))
    total = 3 * len(node.terms) - 1 if isinstance(node, Sum) else 0
    for child in tree.children(node):
        if total > enough:
            break
        total += width(child, enough - total)
    return total


@dataclass
class Layout:
    """A formula, and the parts that it names. A part uses only parts that come after it."""

    main: Node
    parts: list[tuple[Node, Node]]


def lay_out(node: Node, line: int = LINE) -> Layout:
    """Name each long sum that stands inside a term which would not fit on a line, and each that is repeated."""
    if width(node) <= line:
        return Layout(node, [])
    namer = _Namer(node, line)
    main = namer.fit_terms(node)
    return Layout(main, [(name, namer.fit_terms(part)) for name, part in namer.queue])  # The queue grows on the way.


class _Namer:
    def __init__(self, node: Node, line: int) -> None:
        everything = list(tree.walk(node))
        taken = {name_key(part.name) for part in everything if isinstance(part, Name)}
        stem = min("XYZUVW", key=lambda stem: sum(key.startswith(f"{stem}_") for key in taken))
        self.fresh = (f"{stem}_{k}" for k in count(1) if f"{stem}_{k}" not in taken)
        self.repeats = Counter[Node](part for part in everything if isinstance(part, Sum) and len(everything) < 5000)
        self.roots = {part.variable for part in everything if isinstance(part, tree.RootSum)}
        self.polynomials = {part.polynomial for part in everything if isinstance(part, tree.RootSum)}
        self.line, self.names, self.queue = line, dict[Node | int, Node](), list[tuple[Node, Node]]()

    def _named(self, part: Node) -> Node:
        """A part under a sum over roots is named as a function of the root."""
        key = part if self.repeats else id(part)  # A huge formula is not searched for repeats.
        if key not in self.names:
            bound = [root for root in self.roots if root in tree.walk(part)]
            self.names[key] = tree.call(next(self.fresh), *bound) if bound else Name(next(self.fresh))
            self.queue.append((self.names[key], part))
        return self.names[key]

    def _always_named(self, part: Node) -> Node | None:
        if isinstance(part, Sum) and (self.repeats[part] > 1 or part in self.polynomials) and width(part) > 16:
            return self._named(part)
        return None

    def _with_named(self, term: Node, chosen: Node) -> Node:
        def swap(part: Node) -> Node | None:
            return self._named(part) if part is chosen else part if isinstance(part, Sum) else None

        return tree.replace(term, swap)

    def _fit(self, term: Node) -> Node:
        term = tree.replace(term, self._always_named) if self.repeats else term
        while width(term) > self.line and (inner := [part for part in _outermost_pieces(term) if width(part) > 6]):
            term = self._with_named(term, max(inner, key=width))
        return term

    def fit_terms(self, part: Node) -> Node:
        if isinstance(part, Sum) or _is_long_product(part, self.line):
            return tree.rebuild(part, list(map(self._fit, tree.children(part))))
        return self._fit(part)


def _is_long_product(node: Node, line: int) -> bool:
    return isinstance(node, tree.Product) and len(node.factors) > 8 and width(node) > line


def _outermost_pieces(node: Node) -> Iterator[Node]:
    """What may be given a name."""
    for child in tree.children(node):
        is_integral = isinstance(child, tree.Variant) and isinstance(child.page, tree.Integral)
        if isinstance(child, Sum) or is_integral or _is_long_product(child, LINE):
            yield child
        else:
            yield from _outermost_pieces(child)


def lines(node: Node, line: int = LINE) -> list[tuple[str, Node]]:
    """A sum or product cut into pieces that fit, each with the operator that comes before it."""
    if width(node) <= line or not isinstance(node, Sum | tree.Product):
        return [("", node)]
    signs = node.signs if isinstance(node, Sum) else (1,) * len(node.factors)
    groups: list[list[tuple[int, Node]]] = [[]]
    used = 0
    for sign, part in zip(signs, tree.children(node), strict=True):
        if groups[-1] and used + width(part) > line:
            groups.append([])
            used = 0
        groups[-1].append((sign, part))
        used += width(part) + 3 * isinstance(node, Sum)
    if isinstance(node, tree.Product):
        return [("×" * bool(k), tree.Product(tuple(part for _, part in group))) for k, group in enumerate(groups)]
    rest = [("+-"[group[0][0] < 0], tree.total([(1, group[0][1]), *group[1:]])) for group in groups[1:]]
    return [("", tree.total(groups[0])), *rest]


def latex_rows(node: Node, left: str = "") -> list[str]:
    """The rows of an `align` block, with `left` before the first equals sign."""
    layout, rows = lay_out(node), []
    for head, part in [(left, layout.main), *((render(name, "latex"), part) for name, part in layout.parts)]:
        for operator, piece in lines(part):
            start = r"&\quad " + operator.replace("×", r"\times") if operator else f"{head} &=" if head else "&"
            rows.append(f"{start} {render(piece, 'latex')}")
    return rows


def latex(node: Node) -> str:
    rows = latex_rows(node)
    if len(rows) == 1:
        return render(node, "latex")
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"


def text_rows(node: Node, line: int = LINE) -> list[str]:
    """The formula as lines of text, followed by its named parts."""
    if len(whole := render(node)) <= line:
        return [whole]
    layout = lay_out(node, line * 2 // 3) if len(whole) > 2 * line else lay_out(node, line)
    rows: list[str] = []
    for place, (name, part) in enumerate([(None, layout.main), *layout.parts]):
        head = ("where " if place == 1 else "      ") + f"{render(name)} = " if name else ""
        for operator, piece in lines(part, line * 2 // 3 if len(render(part)) > line else line):
            lead = " " * max(0, len(head) - 2) + operator.replace("-", "−") + " " if operator else head
            rows += (
                _stacked(lead, piece)
                if isinstance(piece, Quotient) and len(render(piece)) > line
                else [lead + render(piece)]
            )
    return rows


def _stacked(lead: str, fraction: Quotient) -> list[str]:
    top, bottom = render(fraction.numerator), render(fraction.denominator)
    span, margin = max(len(top), len(bottom)), " " * len(lead)
    return [margin + top.center(span).rstrip(), lead + "─" * span, margin + bottom.center(span).rstrip()]
