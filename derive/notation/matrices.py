"""Cut a printed matrix into its cells, which are formulas: from LaTeX, MATLAB, Mathematica, Word or plain rows."""

import re
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from derive import limits
from derive.errors import DeriveError, LimitError, quote
from derive.lazy import regex
from derive.notation.characters import EQUATION_NUMBER, LINE_BREAK, tidy, without_comments
from derive.notation.reading import is_label

Sense = Literal["Q", "−Q", "sI − Q"]


class PrintedMatrix(NamedTuple):
    """`sense` is what a label says it is. A name other than Q does not say."""

    rows: list[list[Any]]
    sense: Sense | None = None
    is_transposed: bool = False


_WRAPPER = regex(
    r"\\(?:begin|end)\{(?:equation|align|aligned|gather|displaymath)\*?\}|\\(?:tag|label)\{[^{}]*\}"
    r"|\\(?:nonumber|displaystyle|small|hline)(?![A-Za-z])|(?<!\\)\\\[(?![A-Z][a-z]+\])|\\\]|\$|//\s*MatrixForm"
)
_T = r"(?:T|t|\\top|\\intercal)"
_TRANSPOSED = regex(rf"\^\s*(?:{_T}|\{{\s*(?:\\math\w+\s*)?\{{?\s*{_T}\s*\}}?\s*\}})|ᵀ")
_ENDING = regex(
    rf"(?<=[)\]}}])\s*+(?P<transposed>{_TRANSPOSED.pattern}|\.?')?[\s.,;]*+(?:(?:\\q?quad\s*)*{EQUATION_NUMBER}\s*)?\Z"
)
_ENVIRONMENT = regex(
    r"""(?:\\left[(\[]\s*+\{?\s*+)?
    \\begin\{(?P<kind>[pbvB]?(?:small)?matrix\*?|array)\}
    (?:(?<=array\})\{(?:[clr| ]|\*\{\d+\}\{?[clr]\}?)*\}|(?<=\*\})\[[clr]\])?
    (?P<body>.*)\\end\{(?P=kind)\}(?:[\s}]*\\right[)\]])?""",
    re.DOTALL | re.VERBOSE,
)
_WORD = regex(r"[(\[]?\s*■\((?P<body>.*?)\)\s*[)\]]?", re.DOTALL)
_CALL = regex(r"(?:\w+\.)?(?:array|[mM]atrix)\((?P<body>.*)\)", re.DOTALL)
_NEGATED = regex(r"\s*(?P<resolvent>s\s*\*?\s*(?:I|\\math\w+\s*\{\s*I\s*\}))?\s*-(?P<rest>.*)", re.DOTALL)
_SCALED = regex(r"\s*[a-z][A-Z]")
_BRACKETED = regex(r"\s*[(\[](.*)[)\]]\s*", re.DOTALL)
_GENERATOR = regex(r"\s*(?:\\\w+\s*)?\{?\s*Q(?![A-Za-z])")
# As in MATLAB, a space parts two cells unless an operator stands on one side of it. A sign that touches what follows
# starts a cell.
_GAP = r"(?<![-−–+*/^×·\s])\s++(?![*/^×·]|[-−–+]\s)"
_MATHEMATICA = (
    (regex(r"\\\[Capital([A-Z][a-z]+)\]"), lambda found: f"\\{found[1]} "),
    (regex(r"\\\[([A-Z][a-z]+)\](\d*)"), lambda found: f"\\{found[1].lower()}{found[2]} "),
    (regex(r"Subscript\[\s*([^\[\],]+?)\s*,([^\[\]]+)\]"), lambda found: f"{found[1]}_{{{found[2]}}}"),
    (regex(r"(?<=\d)\.?\*\^"), lambda _: "e"),
)


def read_matrix(written: object) -> PrintedMatrix:
    """A square matrix, from a text or a list of rows.

    >>> read_matrix("-Q = [a -a; -b b]")
    PrintedMatrix(rows=[['a', '-a'], ['-b', 'b']], sense='−Q', is_transposed=False)
    """
    if isinstance(written, str):
        matrix = _of_text(written)
    elif isinstance(written, list) and all(isinstance(row, list) for row in written):
        matrix = PrintedMatrix(written)
    else:
        matrix = PrintedMatrix([])
    if not (size := len(matrix.rows)):
        raise DeriveError("`matrix` is a list of rows, or the text of a matrix in LaTeX, MATLAB or Mathematica")
    for number, row in enumerate(matrix.rows, 1):
        if len(row) != size:
            cause = f"the matrix has {size} rows, so each must have {size} cells, but row {number} has {len(row)}"
            is_spaced = isinstance(written, str) and "&" not in written and len(row) > size
            raise DeriveError(cause, "A space parts cells: write 2*a, or put commas between them." if is_spaced else "")
    return matrix


def _of_text(written: str) -> PrintedMatrix:
    if len(written) > limits.FORMULA_CHARACTERS:
        raise LimitError(f"the matrix's text is longer than the limit of {limits.FORMULA_CHARACTERS:,} characters")
    # In Octave, the code of a test stands behind %!.
    written = re.sub(r"^[ \t]*%!", "", written, flags=re.MULTILINE)
    label, _, body = _WRAPPER.sub(" ", without_comments(written)).rpartition("=")
    sense, is_transposed = _sense(label.removesuffix(":")), bool(_TRANSPOSED.search(label))
    if ending := _ENDING.search(body):
        body, is_transposed = body[: ending.start()], is_transposed != bool(ending["transposed"])
    return PrintedMatrix(_rows(body.strip()), sense, is_transposed)


def _rows(body: str) -> list[list[str]]:
    if found := _ENVIRONMENT.fullmatch(body):
        return _aligned(re.split(rf"{LINE_BREAK}|\\cr\b", found["body"]))
    if found := _WORD.fullmatch(body):
        return _aligned(found["body"].split("@"))
    if "\\begin" in body:
        cure = "Give one pmatrix, bmatrix or array, with at most a name and = before it."
        raise DeriveError("this is not a matrix alone", cure)
    if "&" in body:
        return _aligned(re.split(rf"{LINE_BREAK}|\n" if "\\\\" not in body else LINE_BREAK, body))
    for pattern, plain in _MATHEMATICA:
        body = pattern.sub(plain, body)
    body = re.sub(r"(?:\.\.\.[^\n]*|(?<!\\)\\[ \t\r]*)\n", " ", re.sub(r"(?<=\d)\.(?![\d.])", "", body))
    if found := _CALL.fullmatch(body):
        body = found["body"].strip()
    body = _inside(body, "()") or body
    nested = [_inside(row) for row in _split(body, r"[,;\s]")]
    rows = [row for row in nested if row] if all(nested) else _split(body, r"[;\n]")
    return [_cells(row, len(rows)) for row in rows]


def _aligned(rows: list[str]) -> list[list[str]]:
    """A cell that is left blank is zero."""
    return [[cell.strip() or "0" for cell in row.split("&")] for row in rows if row.strip()]


def _cells(row: str, size: int) -> list[str]:
    """Commas or tabs alone part the cells if that gives enough, so that `2 a, b` is two."""
    for separator in (",", "\t"):
        if len(cells := _split(row, separator)) == size:
            return cells
    return _split(row, f",|{_GAP}")


def _inside(text: str, *others: str) -> str | None:
    """What one pair of square, curly or other brackets around the whole text holds."""
    is_whole = text[:1] + text[-1:] in ("[]", "{}", *others) and all(depth for depth in list(_depths(text))[1:])
    return text[1:-1].strip() if is_whole else None


def _depths(text: str) -> Iterator[int]:
    """How many brackets are open before each character."""
    depth = 0
    for char in text:
        yield depth
        depth += (char in "([{") - (char in ")]}")


def _split(text: str, separator: str) -> list[str]:
    """At the separators outside brackets."""
    depths, parts, start = list(_depths(text)), [], 0
    for found in re.finditer(separator, text):
        if not depths[found.start()]:
            parts.append(text[start : found.start()])
            start = found.end()
    return [part.strip() for part in (*parts, text[start:]) if part.strip()]


def _sense(label: str) -> Sense | None:
    """What stands before the matrix's equals sign."""
    text, sense = tidy(_TRANSPOSED.sub("", label)), None
    if bracketed := _BRACKETED.fullmatch(text):
        text = bracketed[1]
    if negated := _NEGATED.fullmatch(text):
        text, sense = negated["rest"], negated["resolvent"] or "-"
    if _SCALED.match(text) or (not is_label(text) and (sense or text.strip())):
        cure = "Before the equals sign, write the matrix's name alone, or as in -Q or sI - Q."
        raise DeriveError(f"it is not clear which matrix {quote(label.strip())} is", cure)
    if sense:
        return "−Q" if sense == "-" else "sI − Q"
    return "Q" if _GENERATOR.match(text) else None
