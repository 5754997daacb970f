"""The signs, commands and patterns that the scanner knows."""

import re

from derive.lazy import regex
from derive.notation.characters import RAISED_LETTERS, SUBSCRIPTS, SUPERSCRIPTS
from derive.notation.names import GREEK

SYMBOLS = {
    **{"+": "PLUS", "-": "MINUS", "^": "POWER", "**": "POWER", ",": "COMMA", "=": "EQUALS"},
    **{"√": "ROOT", r"\sqrt": "ROOT", r"\over": "LINE"},
    **dict.fromkeys([r"\frac", r"\dfrac", r"\tfrac", r"\cfrac", r"\nicefrac", r"\sfrac"], "FRAC"),
    **dict.fromkeys([r"\binom", r"\dbinom", r"\tbinom"], "BINOM"),
    **{r"\choose": "CHOOSE", "¦": "CHOOSE", "!": "BANG"},
}
JOINTS = {
    **dict.fromkeys(["*", r"\cdot", r"\times", r"\ast"], "times"),
    **dict.fromkeys(["/", r"\div"], "over"),
    **dict.fromkeys(["⊙", "⊕", "©", r"\odot", r"\oplus", r"\copyright", "[c]"], "convolve"),
    **dict.fromkeys(["⊗", "Ⓢ", r"\otimes", r"\circledS", "[s]"], "stieltjes"),
}
# Commands that only set a word upright.
WORDS = (r"\exp", r"\log", r"\ln", r"\cosh", r"\sinh", r"\tanh", r"\cos", r"\sin", r"\min", r"\max")
RELATIONS = {
    **dict.fromkeys(["<", r"\lt"], "<"),
    **dict.fromkeys([">", r"\gt"], ">"),
    **dict.fromkeys(["<=", "≤", r"\le", r"\leq", r"\leqslant"], "<="),
    **dict.fromkeys([">=", "≥", r"\ge", r"\geq", r"\geqslant"], ">="),
}
OPENING = {"(": "(", "[": "[", "{": "{", r"\{": "{", r"\lbrace": "{", r"\lbrack": "["}
CLOSING = {")": "(", "]": "[", "}": "{", r"\}": "{", r"\rbrace": "{", r"\rbrack": "["}
BRACKET = regex(r"\s*(?:(?P<square>\[)|\(|\\?\{|\\lbrac[ek])")
AT_TIME = regex(r"\(\s*t\s*\)")
DIFFERENTIAL = regex(
    r"\s*(?:(?:\\(?:mathrm|text|textrm|operatorname))?\{\s*d\s*\}|d)\s*(?=[A-Z]|[tuxz](?![A-Za-z])|\\(?:bar|overline)\b)"
)
TIMES_TEN = regex(rf"\s*[xX]\s*10\s*(?:\^|\*\*|[{SUPERSCRIPTS}])")
# Words after a % are a LaTeX comment, or the other operand of a remainder.
PER_CENT = regex(r"\s*\\%|%(?!\w)|\s+%(?=\s*(?:$|[-+*/)\]}]))")
LIMIT = regex(
    r"""\s*(?:\\underset\s*\{(?=[^{}]*\}\s*\{\s*\\?lim)|\\?lim\s*_?\s*[{(]?)\s*(?P<variable>\\[A-Za-z]+|[^\W\d_])\s*
    (?:\\to|\\(?:long)?rightarrow|→|->)\s*\+?(?:(?P<zero>0)(?:\^\{\+\}|\^?\+|⁺)?|\\infty|∞|inf)(?![\w.])
    (?:\s*\}\s*\{\s*\\?lim\s*\}|\s*[})])?""",
    re.VERBOSE,
)
# What a function takes without brackets. A logarithm takes one number or letter, since ln 2 t has two readings.
_FACTOR = rf"\s*(?:[^\W\d_]|\\(?:{'|'.join(GREEK)})(?![A-Za-z]))(?:_\w|_\{{\w+\}}|[₀-₉])?"
_TERM_ENDS = r"(?=\s*(?:[-+)\]}=]|$))"
_OF_LOGARITHM = regex(rf"\s*[0-9]+(?:\.[0-9]+)?(?:{_TERM_ENDS}|(?=\s*(?:[*/]|\\cdot|\\times)))|{_FACTOR}{_TERM_ENDS}")
_OF_WAVE = regex(rf"\s*[0-9.]*(?:{_FACTOR}){{1,4}}{_TERM_ENDS}")
BARE_ARGUMENTS = {
    **dict.fromkeys(["ln", "log", "log_10", "log_2"], _OF_LOGARITHM),
    **dict.fromkeys(["cosh", "sinh", "tanh", "cos", "sin"], _OF_WAVE),
}
# Such a font may also hold a number or a product, and its braces then only group.
MATH_FONT = regex(r"\\(?:math(?:rm|it|bf|sf)|bm|boldsymbol)\s*(?=\{)|\\text(?:bf|rm|it)?\s*(?=\{\s*[0-9.]+\s*\})")
ONE_CHARACTER = regex(r"\s*([0-9A-Za-z])")
# A binomial with its upper number before the C. Where a power could stand, it needs {} or a space before it.
_SCRIPT = r"(?:\{{(?P<{0}>[^{{}}]+)\}}|(?P<{0}_bare>[0-9]+|[A-Za-z]))"
BEFORE_C = regex(
    rf"""(?P<gap>\s*\{{\s*\}}|\s*)(?:[\^_]{_SCRIPT.format("top")}|(?P<top_small>[{SUPERSCRIPTS}{RAISED_LETTERS}]+))
    \s*(?:C|\\mathrm\{{C\}})(?:_{_SCRIPT.format("bottom")}|(?P<bottom_small>[{SUBSCRIPTS}]+))""",
    re.VERBOSE,
)
BRACES = regex(r"(?:\s*\{)+")
CHOSEN = regex(r"\s*[({](?:[^(){}]|\([^()]{0,80}\)|\{[^{}]{0,80}\}){1,80}?(?:\\choose|¦)")
RANGE = regex(r"[({]\s*\w+\s*,")
MEMBER = regex(r"\.(?=[A-Za-z])")
