"""Cut a pasted block of equations into single ones, and put aside what stands around them."""

import re
from collections.abc import Iterator

from derive import limits
from derive.errors import DeriveError, LimitError, quote
from derive.lazy import regex
from derive.notation.characters import LINE_BREAK, tidy, without_comments
from derive.notation.names import unstyled

_APART = str.maketrans(
    {"Ṗ": "P\u0307", "ṗ": "p\u0307", "Ẋ": "X\u0307", "ẋ": "x\u0307", "Ẏ": "Y\u0307", "ẏ": "y\u0307", "ż": "z\u0307"}
    | {"’": "'", "′": "'", "ʹ": "'", "∗": "*", "−": "-", "–": "-", "〖": " ", "〗": " ", "\u00a0": " "}
)
_BLOCKS = "aligned|align|alignat|alignedat|flalign|eqnarray|d?cases|array|matrix|gather|gathered|equation|subequations"
_AROUND = regex(
    rf"""(?:\\left\s*(?:\\\{{|\\lbrace|\.)\s*)?\\begin\{{(?:{_BLOCKS}|displaymath)\*?\}}
        (?:\{{(?:[clr| ]+|\d+|\*\{{\d+\}}\{{?[clr]\}}?)\}})?
    | \\end\{{(?:{_BLOCKS}|displaymath)\*?\}}(?:\s*\\right\s*(?:\\\}}|\\rbrace|\.))?
    | \$\s*\$ | (?<!\\)\\[\[\]()]""",
    re.VERBOSE,
)
_ASIDE = regex(
    r"""\\(?:tag\*?|label)\{[^{}]*\} | \\(?:nonumber|notag|eqno|displaystyle)(?![A-Za-z]) | \\(?:begin|end)\{split\}
    | \{\}(?=\s*[-+=])(?<![\^_}]\{\}) | \$ | &\s*+(?==) | (?<==)\s*+& | (?<!\\)\\[,;:!\ ]""",
    re.VERBOSE,
)
_WORDS = r"(?:(?:and|with|where|the|subject\ to|initial\ conditions?)\b[\s:,]*+)+"
_BREAK = regex(
    rf"""{LINE_BREAK} | [\n;] | (?<!\d), | ,(?!\d) | \\(?:text|mbox|textrm)\{{\s*{_WORDS}\}} | (?<![\w\\]){_WORDS}
    | (?<=[\w)]\ )\([1-9][0-9]*\)(?=\ +[^-+*/=\s]) | (?P<soft>\\q?quad(?![A-Za-z])|[&\t])""",
    re.VERBOSE | re.IGNORECASE,
)
_NUMBER = r"\((?:Eq\.?\s*)?(?:[A-Z]\.?)?[1-9][0-9]*(?:[.-][0-9]+)*[a-z]?\)"
_TRAILING_NUMBER = regex(rf"(?:^|(?<=[\s).…]))(?<![-+*/=]\s)(?:---+\s*)?{_NUMBER}\Z")
_LEADING_NUMBER = regex(r"\([1-9][0-9]*(?:\.[0-9]+)*[a-z]?\)\s+(?![-+*/=]\s)")
_FOR_ALL_TIME = regex(r"(?:(?:for|\\forall|∀)\s*)?t\s*(?:>=?|≥|\\geq?)\s*0")
_OPERATOR = r"(?:[-+*/=×·]|\\times|\\cdot)"
_OPEN_END = regex(rf"{_OPERATOR}\Z")
# Out of a PDF, the lower half of a fraction comes on a line of its own.
_OPEN_START = regex(rf"{_OPERATOR}|[d∂]t\b")


def split_equations(written: str) -> list[str]:
    r"""One text for each equation. A line goes on from the one before if an operator stands between them.

    >>> split_equations(r"x' &= -a x \\ &\quad + b y, \qquad (1) \\ x(0) = 1; y(0) = 0.")
    ["x' = -a x + b y", 'x(0) = 1', 'y(0) = 0']
    """
    if len(written) > limits.FORMULA_CHARACTERS:
        raise LimitError(f"the equations are longer than the limit of {limits.FORMULA_CHARACTERS:,} characters")
    if not written.isprintable():
        tidy(written)  # It tells a backslash that TOML has swallowed from a line's end.
    text = without_comments("".join(map(unstyled, written)).translate(_APART))
    pieces = list(_pieces(_ASIDE.sub(" ", _AROUND.sub(";", text))))
    equations: list[str] = []
    for place, (piece, is_soft) in enumerate(pieces):
        following = pieces[place + 1][0] if place + 1 < len(pieces) else ""
        if equations and _goes_on(equations[-1], piece, is_soft and not following.startswith("=")):
            if equations[-1].endswith("-") and piece.startswith("-"):
                raise DeriveError(f"a minus on both sides of a line break is ambiguous, before {quote(piece)}")
            equations[-1] += f" {piece}"
        else:
            equations.append(piece)
    for equation in equations:
        if "=" not in equation:
            raise DeriveError(f"{quote(equation)} is not an equation", "Remove it, or join it to its equation.")
    return equations


def _goes_on(before: str, piece: str, is_soft: bool) -> bool:
    if _OPEN_END.search(before[-8:]) or piece.startswith("="):
        return True
    if "=" in before and "=" in piece:
        return False
    return is_soft or bool(_OPEN_START.match(piece))


def _pieces(text: str) -> Iterator[tuple[str, bool]]:
    """What lies between the breaks outside brackets, each with whether only spacing came before it."""
    start = seen = depth = 0
    # Where LaTeX ends the lines, those of its source are only spacing.
    is_soft, spacing = True, "\n" if "\\\\" in text else None
    for found in _BREAK.finditer(text + "\n"):
        depth += sum((char in "([{") - (char in ")]}") for char in text[seen : found.start()])
        seen = found.start()
        if depth > 0 and found.start() < len(text):
            continue
        if piece := _bare(text[start : found.start()]):
            yield piece, is_soft
            is_soft = True
        start, is_soft = found.end(), is_soft and (bool(found["soft"]) or found[0] == spacing)


def _bare(piece: str) -> str:
    """Without its number and its punctuation."""
    piece = " ".join(piece.split()).rstrip(". …")
    if number := _TRAILING_NUMBER.search(piece, max(0, len(piece) - 60)):
        piece = piece[: number.start()].rstrip(". …")
    if number := _LEADING_NUMBER.match(piece):
        piece = piece[number.end() :]
    return "" if _FOR_ALL_TIME.fullmatch(piece) else piece
