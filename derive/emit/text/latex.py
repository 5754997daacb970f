"""A model's overview as a fragment for a document that loads amsmath."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from derive import forms
from derive.algebra import Infinite
from derive.emit.digits import caveat, digits, has_exact_digits
from derive.emit.overview import Overview
from derive.emit.stepwise import IN_STEPS, InSteps
from derive.emit.text.target import open_question, target_sentence
from derive.emit.writer import Quantity, Ranking
from derive.notation import latex_text, render, tree
from derive.notation.tree import Node

_ROWS = 35
_PLAIN = str.maketrans({"…": "...", "−": "-", "·": "*"})


def latex_lines(overview: Overview) -> Iterator[str]:
    yield f"% {latex_text(overview.instance.name)}"
    if overview.matrix:
        yield _matrix("Q", overview.matrix)
    for section in overview.steps or ():
        yield f"\\paragraph{{{latex_text(section.heading)}.}} {latex_text(section.remark)}"
        yield from _table(section.rows)
        if section.matrix:
            yield _matrix(render(section.matrix.symbol, "latex"), section.matrix.cells)
        if rows := [row for left, right in section.equations for row in forms.latex_rows(right, render(left, "latex"))]:
            yield _block(rows)
    for name, measure in overview.measures.items():
        if measure.remark:
            yield latex_text(measure.remark)
        if isinstance(measure.quantity, InSteps):
            yield f"% {IN_STEPS}"
        shown = name.replace("*]", f"{measure.state}]") if measure.state else name
        parts = {shown: measure.quantity, "leading term": measure.leading, "relative error": measure.error}
        for slope in measure.slopes or ():
            parameter = slope.exact.parameter.rstrip("_")
            parts |= {f"derivative by {parameter}": slope.derivative, f"elasticity by {parameter}": slope.elasticity}
        yield from (_block(_rows(rf"\text{{{latex_text(label)}}}", part)) for label, part in parts.items() if part)
    for ranking in overview.rankings:
        yield from _ranking(ranking)
    yield from map(latex_text, overview.notes)
    if overview.target:
        goal, answer = overview.target
        yield latex_text(target_sentence(goal, answer))
        yield from map(latex_text, open_question(answer))


def _matrix(symbol: str, rows: Sequence[Sequence[Node]]) -> str:
    cells = " \\\\\n".join(" & ".join(render(cell, "latex") for cell in row) for row in rows)
    return f"\\[ {symbol} = \\left(\\begin{{array}}{{{'c' * len(rows)}}}\n{cells}\n\\end{{array}}\\right) \\]"


def _table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """In pieces that fit on a page. A last column of long lines is wrapped."""
    for start in range(1, len(rows), _ROWS):
        piece = [rows[0], *rows[start : start + _ROWS]]
        last = r"p{0.6\linewidth}" if any(len(row[-1]) > 50 for row in piece) else "l"
        # Braces keep a cell that starts with [ or * from being read as part of the row's end before it.
        head, *body = (
            " & ".join(f"{{{latex_text(cell.translate(_PLAIN))}}}" for cell in row) + r" \\" for row in piece
        )
        opening = rf"\begin{{flushleft}}\begin{{tabular}}{{{'l' * (len(rows[0]) - 1)}{last}}}"
        yield "\n".join([opening, head + r" \hline", *body, r"\end{tabular}\end{flushleft}"])


def _ranking(ranking: Ranking) -> Iterator[str]:
    yield rf"\paragraph{{Parts by importance.}} For one copy, {latex_text(ranking.when)}."
    if ranking.is_in_digits:
        rows = [[each.part, str(each.importance), str(each.criticality or "none")] for each in ranking.parts]
        yield from _table([["part", "importance", "criticality"], *rows])
    for each in ranking.parts:
        for label, size in (("importance", each.importance), ("criticality", each.criticality)):
            if isinstance(size, Node):
                yield _block(forms.latex_rows(size, rf"\text{{{label} of {latex_text(each.part)}}}"))


def _block(rows: list[str]) -> str:
    return "{\\allowdisplaybreaks\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}}"


def _formula_rows(left: str, quantity: Quantity) -> list[str]:
    rows = forms.latex_rows(quantity.formula, left)
    if proviso := quantity.proviso:
        if relations := [render(relation, "latex") for relation in (*proviso.conditions, *proviso.unequal)]:
            rows.append(r"&\qquad \text{for } " + r",\ ".join(relations))
        if proviso.otherwise:
            equal = (render(tree.Relation(relation.sides, ("=",)), "latex") for relation in proviso.unequal)
            rows += [*forms.latex_rows(proviso.otherwise, left), r"&\qquad \text{also at } " + r",\ ".join(equal)]
    return rows


def _rows(left: str, quantity: Quantity) -> list[str]:
    if quantity.value is None or isinstance(quantity.value, Infinite):
        return _formula_rows(left, quantity)
    shown = digits(quantity.value)
    number = render(tree.Number(Fraction(0), shown.lstrip("-")), "latex")
    if shown.startswith("-"):
        number = f"-{number}"
    if remark := caveat(quantity.value):
        number += rf" \quad \text{{({remark})}}"
    has_names = any(isinstance(part, tree.Name | tree.Variant | forms.Long) for part in tree.walk(quantity.formula))
    rows = _formula_rows(left, quantity) if has_names and not quantity.is_hidden else []
    sign = "=" if has_exact_digits(quantity.value) else r"\approx"
    return [*rows, f"{left} &{sign} {number}"]
