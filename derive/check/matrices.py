"""Printed generator matrices and differential equations, cell by cell."""

import re

from derive import forms
from derive.algebra import ZERO, Ratio, Value, evaluate, finite
from derive.check.schema import Matrix
from derive.check.setting import Setting, first_difference
from derive.check.verdict import Finding
from derive.errors import DeriveError, within
from derive.model.diagram import state_name
from derive.model.scope import as_text
from derive.notation import name_key, parse, parse_name, render, text_name
from derive.notation.names import split
from derive.notation.tree import Call, Name, Node
from derive.study import Study
from derive.system.settings import TIME

_ENVIRONMENT = re.compile(
    r"""\s*(?:[^=]*=)?[\s$]*(?:\\left[(\[]\s*)?\\begin\{([pbvB]?matrix|array)\}(?:(?<=array\})\{[clr| ]*\})?
    (.*)\\end\{\1\}(?:\s*\\right[)\]])?[\s$.,]*""",
    re.DOTALL | re.VERBOSE,
)
_ROW_END = re.compile(r"\\\\(?:\[-?[\d.]+(?:pt|ex|em|mm)\])?")
_NAMED = 6


def read_matrix(claim: Matrix) -> list[list[Node]]:
    """The cells, or for differential equations one row with the right-hand sides."""
    rows = claim.matrix if claim.derivatives is None else [claim.derivatives]
    if isinstance(rows, str) and (found := _ENVIRONMENT.fullmatch(rows)):
        rows = [row.split("&") for row in _ROW_END.split(found[2]) if row.strip()]
    if not isinstance(rows, list) or not rows or not all(isinstance(row, list) for row in rows):
        raise DeriveError("`matrix` is a list of rows, or a LaTeX pmatrix, bmatrix or array")
    if claim.derivatives is None and any(len(row) != len(rows) for row in rows):
        raise DeriveError(f"the matrix has {len(rows)} rows, so each must have {len(rows)} cells")
    if (claim.derivatives is None) != (claim.unknowns is None) or len(claim.unknowns or ()) != len(
        claim.derivatives or ()
    ):
        raise DeriveError("`derivatives` and `unknowns` go together, with one entry for each state")
    # An unknown may be written P_0(t), which is not P_0 times t.
    names = [parse_name(name) for name in claim.unknowns or ()]
    functions = {*map(name_key, names), *(f"{split(name)[0]}_" for name in names)}
    cells: list[list[Node]] = []
    for i, row in enumerate(rows, 1):
        cells.append([])
        for j, cell in enumerate(row, 1):
            with within(f"row {i}, column {j}" if claim.derivatives is None else f"derivative {j}"):
                cells[-1].append(parse(as_text(cell), functions))
    return cells


def _generator(setting: Setting, claim: Matrix, size: int) -> tuple[list[list[Ratio]], list[str]]:
    """Q in the form and the order that the claim names."""
    chain, rows = setting.solution.chain, setting.solution.generator()
    up = [state for state in range(len(chain.states)) if state not in chain.down]
    form = claim.form or ("up" if size == len(up) else "full")
    every = up if form == "up" else list(range(len(chain.states)))
    with within("states"):
        states = every if claim.states is None else [chain.index(state_name(state)) for state in claim.states]
        if sorted(states) != every:
            raise DeriveError(f"list each {'up ' * (form == 'up')}state once")
    matrix = [
        [ZERO if form == "absorbing" and i in chain.down else rows[i].get(j, ZERO) for j in states] for i in states
    ]
    return matrix, [chain.states[state] for state in states]


def check_matrix(study: Study, claim: Matrix) -> Finding:
    setting, cells = Setting.of_model(study, claim), read_matrix(claim)
    true, states = _generator(setting, claim, len(cells[0]))
    if len(true) != len(cells[0]):
        return Finding("refuted", f"it has {len(cells[0])} states, and the model has {len(true)}")
    if claim.unknowns is not None:
        return _check_equations(setting, cells[0], [parse_name(name) for name in claim.unknowns], true)
    reader, order = setting.reader(), setting.solution.order
    printed = [[reader.value(cell) for cell in row] for row in cells]
    readings = {"rows": true, "columns": [list(column) for column in zip(*true, strict=True)]}
    places = [(i, j) for i in range(len(true)) for j in range(len(true))]
    errors = {key: [(i, j) for i, j in places if printed[i][j] != matrix[i][j]] for key, matrix in readings.items()}
    sources = min(errors, key=lambda key: len(errors[key]))
    wrong, right = errors[sources], readings[sources]
    finding = Finding("holds", f"every cell agrees, with the {sources} as the states that are left")
    finding.cells = [
        [(cell, forms.readable(right[i][j], order) if (i, j) in wrong else None) for j, cell in enumerate(row)]
        for i, row in enumerate(cells)
    ]
    for i, j in wrong[:_NAMED]:
        source, target = (i, j) if sources == "rows" else (j, i)
        meaning = f"leaving {states[i]}" if i == j else f"{states[source]} → {states[target]}"
        found, should = render(cells[i][j]), forms.text(right[i][j], order)
        finding.notes.append(f"Row {i + 1}, column {j + 1} ({meaning}) is {found} and should be {should}.")
    if wrong:
        where = (
            f"the cell in row {wrong[0][0] + 1}, column {wrong[0][1] + 1} is"
            if len(wrong) == 1
            else f"{len(wrong)} cells are"
        )
        _refute(finding, f"{where} wrong", setting, [(printed[i][j], right[i][j]) for i, j in wrong])
    return finding


def _refute(finding: Finding, reason: str, setting: Setting, pairs: list[tuple[Value, Ratio]]) -> None:
    finding.outcome, finding.reason = "undecided", "the entries differ in form, but at no point that was tried"
    for printed, true in pairs:
        if found := first_difference(printed, true, setting.domain(printed, true).points(200)):
            finding.outcome, finding.reason = "refuted", reason
            finding.witness, finding.printed_value, finding.derived_value = found.witness, found.left, found.right
            return


def _check_equations(setting: Setting, sides: list[Node], unknowns: list[str], true: list[list[Ratio]]) -> Finding:
    reader, stems = setting.reader(), {split(name)[0] for name in unknowns}
    spelling = {name_key(name): name for name in unknowns}
    if len(spelling) < len(unknowns) or any(map(reader.is_parameter, unknowns)):
        raise DeriveError("the unknowns must differ from each other and from the parameters")

    def resolve(node: Node) -> Value:
        if isinstance(node, Call) and node.arguments == (Name(TIME),):
            node = node.function
        if (
            isinstance(node, Name)
            and not node.marks
            and split(node.name)[0] in stems
            and not reader.is_parameter(node.name)
        ):
            return Ratio.of(spelling.get(name_key(node.name), node.name))
        return reader.resolve(node)

    finding, pairs = Finding("holds", "each equation agrees with Q"), list[tuple[Value, Ratio]]()
    for j, side in enumerate(sides):
        right = sum((Ratio.of(name) * true[i][j] for i, name in enumerate(unknowns)), ZERO)
        if (printed := finite(evaluate(side, resolve))) != right:
            pairs.append((printed, right))
            should = forms.text(right, [*setting.solution.free, *unknowns])
            finding.notes.append(f"d{text_name(unknowns[j])}/dt is printed as {render(side)} and should be {should}.")
    if pairs:
        _refute(finding, f"{len(pairs)} of the {len(sides)} equations disagree with Q", setting, pairs)
    return finding
