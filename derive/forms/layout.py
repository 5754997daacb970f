"""Long formulas on the page: named parts, and lines that fit."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from derive.notation import name_key, render, tree
from derive.notation.tree import Name, Node, Quotient, Sum

# In characters of text. A typeset character is about as wide as a typed one, and a page holds about this many.
LINE = 72


def width(node: Node) -> int:
    """Of the typeset formula, where a fraction is stacked."""
    match node:
        case Quotient():
            return max(width(node.numerator), width(node.denominator)) + 1
        case Sum():
            return sum(map(width, node.terms)) + 3 * len(node.terms) - 1
        case tree.Product() | tree.Power() | tree.Group() | tree.RootSum():
            return sum(map(width, tree.children(node)))
    return len(render(node))


@dataclass
class Layout:
    """A formula, and the parts that it names. A part uses only parts that come after it."""

    main: Node
    parts: list[tuple[Name, Node]]


def lay_out(node: Node, line: int = LINE) -> Layout:
    """Name each long sum that stands inside a term which would not fit on a line, and each that is repeated."""
    if width(node) <= line:
        return Layout(node, [])
    everything = list(tree.walk(node))
    taken = {name_key(part.name) for part in everything if isinstance(part, Name)}
    stem = next(
        stem
        for stem in "XYZUVW" + "X" * bool(taken)
        if not any(key.startswith(stem + "_") for key in taken) or stem == "W"
    )
    numbers = (f"{stem}_{k}" for k in count(1) if f"{stem}_{k}" not in taken)
    repeats = Counter[Node](part for part in everything if isinstance(part, Sum) and len(everything) < 5000)
    names: dict[Node, Name] = {}
    queue: list[tuple[Name, Node]] = []

    def named(part: Node) -> Name:
        if part not in names:
            names[part] = Name(next(numbers))
            queue.append((names[part], part))
        return names[part]

    def fit(term: Node) -> Node:
        term = (
            tree.replace(term, lambda part: named(part) if repeats[part] > 1 and width(part) > 16 else None)
            if repeats
            else term
        )
        while width(term) > line:
            inner = [part for part in _outermost_pieces(term) if width(part) > 6]
            if not inner:
                break
            widest = max(inner, key=width)
            term = tree.replace(term, lambda part, widest=widest: named(part) if part is widest else None)  # type: ignore[misc]
        return term

    def fit_terms(part: Node) -> Node:
        if isinstance(part, Sum):
            return Sum(part.signs, tuple(map(fit, part.terms)))
        return tree.Product(tuple(map(fit, tree.children(part)))) if _is_long_product(part, line) else fit(part)

    main = fit_terms(node)
    parts = [(name, fit_terms(part)) for name, part in queue]  # The queue grows as it is walked.
    return Layout(main, parts)


def _is_long_product(node: Node, line: int) -> bool:
    return isinstance(node, tree.Product) and len(node.factors) > 8 and width(node) > line


def _outermost_pieces(node: Node) -> Iterator[Node]:
    """What may be given a name. Nothing under a sum over roots may, since it holds the bound variable."""
    for child in () if isinstance(node, tree.RootSum | tree.Integral) else tree.children(node):
        if isinstance(child, Sum | tree.Variant) or _is_long_product(child, LINE):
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
