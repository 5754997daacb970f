"""The spellings of a name: in Python, in Unicode, in LaTeX, and the key under which they are all one."""

import keyword
import re
import unicodedata
from functools import lru_cache

_LOWER = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau upsilon phi "
    "chi psi omega"
)
GREEK = dict(zip(_LOWER.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True))
GREEK |= {
    name.capitalize(): GREEK[name].upper()
    for name in ("gamma", "delta", "theta", "lambda", "xi", "pi", "sigma", "upsilon", "phi", "psi", "omega")
}
SPELLED = {letter: name for name, letter in GREEK.items()}

_TO_SUBSCRIPT = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_INDICES = re.compile(r"[0-9]+(?:_[0-9]+)+")
_PARTS = re.compile(r"([A-Za-z]+)(?:_(.+)|(\d.*))?")


def python_name(name: str) -> str:
    """
    >>> python_name("lambda"), python_name("lambda_1")
    ('lambda_', 'lambda_1')
    """
    return name + "_" if keyword.iskeyword(name) else name


def split(name: str) -> tuple[str, str]:
    """A name's stem and subscript."""
    parts = _PARTS.fullmatch(name.rstrip("_"))
    return (parts[1], parts[2] or parts[3] or "") if parts else (name, "")


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """Names with the same key are the same name.

    >>> name_key("lambda1") == name_key("lambda_1"), name_key("lambda_")
    (True, 'lambda')
    """
    stem, subscript = split(name)
    return f"{stem}_{subscript}" if subscript else stem


@lru_cache(maxsize=4096)
def text_name(name: str) -> str:
    """
    >>> text_name("lambda_1"), text_name("mu_fast"), text_name("raid5_rate")
    ('λ₁', 'μ_fast', 'raid5_rate')
    """
    stem, subscript = split(name)
    if subscript.isdigit():
        return GREEK.get(stem, stem) + subscript.translate(_TO_SUBSCRIPT)
    if _INDICES.fullmatch(subscript):
        return f"{GREEK.get(stem, stem)}_{{{subscript.replace('_', ',')}}}"
    if stem in GREEK and not subscript[:1].isdigit():
        return GREEK[stem] + (f"_{subscript}" if subscript else "")
    return name


@lru_cache(maxsize=4096)
def latex_name(name: str) -> str:
    r"""
    >>> print(latex_name("lambda1"), latex_name("MTTR"), latex_name("c_fast"))
    \lambda_{1} \mathrm{MTTR} c_{\mathrm{fast}}
    """
    stem, subscript = split(name)
    head = _latex_word(stem)
    if _INDICES.fullmatch(subscript):
        return f"{head}_{{{subscript.replace('_', ',')}}}"
    return f"{head}_{{{_latex_word(subscript)}}}" if subscript else head


def _latex_word(word: str) -> str:
    if word in GREEK and word != "omicron":
        return "\\" + word
    if len(word) == 1 or word.isdigit():
        return word
    return r"\mathrm{" + word.replace("_", r"\_") + "}"


_LATEX_SPECIALS = {char: "\\" + char for char in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "≤": r"\ensuremath{\le}",
    "≥": r"\ensuremath{\ge}",
    **{chr(ord("₀") + digit): rf"\textsubscript{{{digit}}}" for digit in range(10)},
}


def latex_text(text: str) -> str:
    """A user's text as LaTeX text: it typesets as written and runs no command."""

    def escape(char: str) -> str:
        if char in SPELLED:
            return rf"\ensuremath{{{_latex_word(SPELLED[char])}}}"
        if char in _LATEX_SPECIALS:
            return _LATEX_SPECIALS[char]
        # pdfLaTeX stops at a character that its default fonts lack.
        is_latin = unicodedata.normalize("NFD", char)[0].isascii() and char <= "ÿ"
        return " " if not char.isprintable() else char if is_latin else f"[U+{ord(char):04X}]"

    return "".join(map(escape, text))
