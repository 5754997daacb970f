"""What a formula picks up on its way out of a PDF or a LaTeX source, and how it is put aside.

Every step keeps the length of the text, so that an offset still points into what the user wrote.
"""

import re
import unicodedata

from derive.errors import DeriveError, quote
from derive.lazy import regex
from derive.notation.names import VARIANTS, unstyled

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉ₐₑₒₓₕₖₗₘₙₚₛₜᵢⱼᵣᵤᵥ₊₋"
RAISED_LETTERS = "ᵃᵇᶜᵈʰⁱʲᵏˡᵐⁿᵖʳˢᵘᵛʷˣᴷᴸᴹᴺᴿ"
FRACTIONS = "½⅓⅔¼¾⅕⅖⅗⅘⅙⅚⅛⅜⅝⅞"

_ALIKE = {
    **dict.fromkeys("−–‐‑‒﹣", "-"),
    **dict.fromkeys("×·⋅∙•∗⨯", "*"),
    **dict.fromkeys("÷⁄∕", "/"),
    **dict.fromkeys("\u200b\u200c\u200d\u2060\u2061\u2062\ufeff\u00ad", " "),
    **{"′": "'", "⩽": "≤", "⩾": "≥", "≦": "≤", "≧": "≥", "∆": "Δ", "▒": " ", "〖": "{", "〗": "}"},
}
# Python's escapes for a double-quoted TOML string's \b, \f, \t, \n and \r, and the commands they swallow.
_SWALLOWED = regex(
    r"\x08|\x0c|\x07|\x0b|\x1b|\t(?=(?:heta|au|imes|frac|ext|ag|ilde)(?![A-Za-z]))|\r(?=(?:ho|ight)(?![A-Za-z]))"
    r"|(?<![\s+*/({\[-])\n(?=u(?![A-Za-z0-9_]))|^\n(?=u(?![A-Za-z0-9_]))"
)
_ESCAPES = {"\x08": "b", "\x0c": "f", "\x07": "a", "\x0b": "v", "\x1b": "e", "\t": "t", "\r": "r", "\n": "n"}

EQUATION_NUMBER = r"\([1-9][0-9]*(?:\.[0-9]+)*[a-z]?\)"
LINE_BREAK = r"\\\\(?:\[-?[\d.]+(?:pt|ex|em|mm)\])?"
_LAYOUT = regex(
    r"""(?:\\times|\\cdot|\*)(?=\s*\\\\[\s&]*(?:\\q?quad\s*)*(?:\\times|\\cdot|\*))
    | LINE_BREAK
    | \\(?:begin|end)\{(?:aligned|align|split|equation|gathered|gather|multline|multlined|eqnarray|displaymath)\*?\}
    | \\begin\{array\}\{l\} | \\end\{array\} | \{\}(?=\s*[-+=])(?<![\^_}]\{\})
    | \\(?:tag\*?|label|hspace\*?|[hv]?phantom)\{(?:[^{}]|\{[^{}]*\})*\}
    | \\(?:q?quad|eqno)\s*NUMBER(?=[\s.,$]*(?:\\\]|\\end\{\w+\*?\})?[\s$]*$)
    | \\(?:left|right)\. | \\(?=\*) | (?<![\w.])(?:math|np|numpy|sympy|sp|Math)\.(?=(?:exp|sqrt|log\d*|cosh?|sinh?)\()
    | \\(?:boxed|rm|it|bf|mathop|nolimits|(?:math)?strut|(?:script)+style|enspace|hfill?|allowbreak)(?![A-Za-z])
    | \\(?:text)?color\s*\{[\w!]+\} | \\m?kern\s*-?[\d.]+\s*(?:pt|em|ex|mu) | </?math>
    | \\(?:text|mbox)\s*\{\s*(?:[.,;]|NUMBER)?\s*\}(?=[\s.,$]*(?:\\\]|\\end\{\w+\*?\})?[\s$]*$)
    | (?:\\[lc]?dots|…|\.{3}|(?:\\[;:, ]){3})(?:\\[lc]?dots|[….\s]|\\[;:, ]){0,80}NUMBER(?=[\s.,$]*$)
    | (?<=[\w)\]\s])\.(?=[*/^])
    | \\(?:left|middle|right|[bB]igg?[lr]?|q?quad|displaystyle|textstyle|nonumber|notag|limits|thinspace)(?![A-Za-z])
    | \\[,;:!\s()\[\]] | [$&~]""".replace("NUMBER", EQUATION_NUMBER).replace("LINE_BREAK", LINE_BREAK),
    re.VERBOSE,
)
_REPEATED_MINUS = regex(r"-\s*\\\\[\s&]*(?:\\q?quad\s*)*-")
# \lambda^2_1 is \lambda_1^2.
_RAISED_FIRST = regex(r"(\^(?:\{[^{}]*\}|[0-9]|\\infty))(_(?:\{[^{}]*\}|[0-9]|[a-z]\b))")
_BINOMIAL_RAISED_FIRST = regex(r"(?<=\bC)(\^(?:[a-zN]|\{[^{}]*\}))(_(?:[a-zN]|\{[^{}]*\}))(?!\w)")
_ANY_LAYOUT = regex(r"[\\$&~]|\.[celms*/^.]|…|<math")


# A column of two in round brackets, which is how equation editors write a binomial.
_COLUMN = regex(
    r"""(?P<open>\(\s*\{*\s*\\begin\{(?:array\}\s*\{(?:\*\{\d+\})?\{?[cl]\}?|(?:small)?matrix)\}|\\begin\{pmatrix\})
    (?P<top>[^&\\]{1,80})\\\\(?P<bottom>[^&\\]{1,80})
    (?P<close>(?:\\\\\s*)?\\end\{(?:pmatrix\}|\w+\}\s*\}*\s*(?:\\right\s*)?\)))""",
    re.VERBOSE,
)
_ATOP = regex(r"(\(\s*\{?[^{}()\\]{1,80})\\atop(?![A-Za-z])")
_BRACED_ARGUMENTS = regex(r"(\\m(?:in|ax)\s*)\{(\s*(?:\([^(){}]*\)|\\\{[^{}]*\\\})\s*)\}")


def _as_binomial(found: re.Match[str]) -> str:
    return f"{'('.ljust(len(found['open']))}{found['top']}¦ {found['bottom']}{')'.rjust(len(found['close']))}"


def on_the_line(scripts: str) -> str:
    """Unicode's subscripts or superscripts as plain characters, if the text is nothing else."""
    if not all(char.isspace() or unicodedata.decomposition(char).startswith("<su") for char in scripts):
        return scripts
    return unicodedata.normalize("NFKC", scripts).replace("−", "-")


def without_comments(text: str) -> str:
    """Without what follows a % on its line, in LaTeX or MATLAB. After a number, it is per cent."""
    return re.sub(r"(?<![\\\d])(?<!\d )%.*|(?<=\d )%[ %]*[A-Za-z].*", "", text)


def fault(text: str, position: int, cause: str, cure: str = "") -> DeriveError:
    """An error that shows where in the formula it is."""
    start = max(0, position - 25)
    excerpt = ("…" if start else "") + text[start : position + 35] + ("…" if len(text) > position + 35 else "")
    return DeriveError(f"{cause}, at character {position + 1} of {quote(excerpt, 70)}", cure)


def tidy(text: str) -> str:
    """The text with look-alike characters made plain, and layout and closing punctuation blanked out."""
    if not text.isprintable() and (found := _SWALLOWED.search(text)):
        raise fault(
            text,
            found.start(),
            f"a control character stands where the LaTeX command \\{_ESCAPES[found[0]]}… was meant",
            "In double quotes a backslash starts an escape. Put LaTeX in single quotes: '\\frac{1}{\\beta}'.",
        )
    plain = text if text.isascii() else "".join(map(_plain, text))
    if _ANY_LAYOUT.search(plain):
        if found := _REPEATED_MINUS.search(plain):
            raise fault(text, found.start(), "a minus on both sides of a line break is ambiguous", "Keep one of them.")
        plain = _LAYOUT.sub(lambda found: " " * len(found[0]), _COLUMN.sub(_as_binomial, plain))
        plain = _ATOP.sub(lambda found: found[1] + "¦".ljust(5), plain)
        plain = _BRACED_ARGUMENTS.sub(r"\1 \2 ", plain)
    if "^" in plain:
        plain = _BINOMIAL_RAISED_FIRST.sub(r"\2\1", _RAISED_FIRST.sub(r"\2\1", plain))
    body = plain.rstrip()
    if body.endswith((".", ",", ";")) and not body.endswith(".."):
        return body[:-1].ljust(len(text))
    return plain


def _plain(char: str) -> str:
    char = unstyled(char)
    if char.isascii() or char in VARIANTS or char in SUPERSCRIPTS or char in SUBSCRIPTS or char in FRACTIONS:
        return char
    if unicodedata.decomposition(char).startswith(("<super>", "<sub>", "<circle>")):
        return char  # Folding these to the base line would change the meaning; the scanner refuses them.
    folded = unicodedata.normalize("NFKC", char)
    char = folded if len(folded) == 1 else char
    return _ALIKE.get(char, char)
