"""Cut plain text, Unicode and LaTeX into one kind of token. Every character is used or refused."""

import re
import unicodedata
from collections.abc import Collection
from fractions import Fraction
from typing import Any, NamedTuple

from flint import fmpz

from derive import limits
from derive.errors import DeriveError, LimitError, nearest, quote, suggest
from derive.notation.characters import FRACTIONS, SUBSCRIPTS, SUPERSCRIPTS, fault
from derive.notation.names import GREEK, SPELLED, name_key, python_name, split
from derive.notation.tree import Indexed, Infinity, Name, Number, Quotient


class Token(NamedTuple):
    type: str
    value: Any
    start: int
    end: int


FUNCTIONS = frozenset({"exp", "sqrt", "log", "ln"})
_INDEXED = frozenset({"probability", "point_probability", "mttf_moment"})

_SYMBOLS = {
    **{"+": "PLUS", "-": "MINUS", "*": "TIMES", "/": "OVER", "^": "POWER", "**": "POWER", ",": "COMMA", "√": "ROOT"},
    **{r"\cdot": "TIMES", r"\times": "TIMES", r"\ast": "TIMES", r"\div": "OVER", r"\sqrt": "ROOT", "=": "EQUALS"},
    **dict.fromkeys([r"\frac", r"\dfrac", r"\tfrac", r"\cfrac", r"\nicefrac", r"\sfrac"], "FRAC"),
    r"\over": "LINE",
}
_RELATIONS = {
    **dict.fromkeys(["<", r"\lt"], "<"),
    **dict.fromkeys([">", r"\gt"], ">"),
    **dict.fromkeys(["<=", "≤", r"\le", r"\leq", r"\leqslant"], "<="),
    **dict.fromkeys([">=", "≥", r"\ge", r"\geq", r"\geqslant"], ">="),
}
_CONVOLUTIONS = {  # Whether each is the Stieltjes kind.
    **dict.fromkeys(["⊙", "⊕", "©", r"\odot", r"\oplus", r"\copyright", "[c]"], False),
    **dict.fromkeys(["⊗", "Ⓢ", r"\otimes", r"\circledS", "[s]"], True),
}
_OPENING = {"(": "(", "[": "[", "{": "{", r"\{": "{", r"\lbrace": "{", r"\lbrack": "["}
_CLOSING = {")": "(", "]": "[", "}": "{", r"\}": "{", r"\rbrace": "{", r"\rbrack": "["}
_ACCENTS = {"bar": "bar", "overline": "bar", "hat": "hat", "widehat": "hat", "tilde": "tilde", "widetilde": "tilde"}
_COMBINING = {"\u0304": "bar", "\u0305": "bar", "\u0302": "hat", "\u0303": "tilde"}
_FONTS = "text|mbox|textbf|textrm|textit|mathrm|mathit|mathbf|mathbb|mathsf|boldsymbol|operatorname"

_LETTER = "[" + "".join(SPELLED) + "]"
_COMMAND = r"\\(?:up)?(?:var)?(?:" + "|".join(GREEK) + ")(?![A-Za-z])"
_NEXT = re.compile(
    rf"""\s*(?:
      (?P<number>(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<word>[A-Za-z][A-Za-z0-9]*(?:_+[A-Za-z0-9]+)*)
    | (?P<greek>{_LETTER}|{_COMMAND})
    | \\(?:{_FONTS})\s*\{{\s*(?P<font>[A-Za-z](?:[A-Za-z0-9]|\\?_)*|{_LETTER}|{_COMMAND})\s*\}}
    | \\(?P<accent>{"|".join(_ACCENTS)})(?![A-Za-z])\s*
    | (?P<integral>(?:\\int|∫)\s*(?:_\s*(?:0|\{{0\}})|₀)\s*\^\s*(?:\\infty|∞|\{{\s*(?:\\infty|∞)\s*\}}))
    | (?P<raised>[{SUPERSCRIPTS}]+)
    | (?P<other>\\[A-Za-z]+|\\[{{}}]|\*\*|<=|>=|\S)
    )""",
    re.VERBOSE,
)
_SUBSCRIPT = re.compile(
    rf"""\s*_\s*\{{(?P<braced>(?:[^{{}}]|\{{[^{{}}]*\}})*)\}}
    | _(?P<bare>[0-9]+|[A-Za-z][A-Za-z0-9]*(?:_[A-Za-z0-9]+)*|{_LETTER}|{_COMMAND}|\\(?:{_FONTS})\{{\w+\}})
    | (?P<lowered>[{SUBSCRIPTS}]+) | (?P<digits>[0-9]+) | _+(?![^\s)\]}}+*/^,<>=(²³-])""",
    re.VERBOSE,
)
_MARK = re.compile(
    r"'|⁽[⁰¹²³⁴-⁹]+⁾|\^\s*(?:\*|\\ast|\\prime|\{\s*(?:(?:\*|\\ast|\\star|\\prime|')\s*)+\}|\{\([0-9, ]+\)\})"
)
_MARK_PARTS = re.compile(r"\*|\\ast|\\star|\\prime|'|\([0-9, ]+\)")
_STARRED_CALL = re.compile(r"\*'*(?=\()")
_CALL = re.compile(r"\s*(?:[(\[]|\\?\{)")
_ROUND_CALL = re.compile(r"\s*\(")
_DIFFERENTIAL = re.compile(r"\s*(?:\\mathrm\{d\}|d)\s*(?=[A-Z]|[tuxz](?![A-Za-z]))")
_TIMES_TEN = re.compile(rf"\s*[xX]\s*10\s*(?:\^|\*\*|[{SUPERSCRIPTS}])")
_ONE_CHARACTER = re.compile(r"\s*([0-9A-Za-z])")
_MEMBER = re.compile(r"\.(?=[A-Za-z])")
# A bracket after a measure is easily meant as its argument, and must not pass for a factor.
_OVER_TIME = re.compile(r"(?:un)?reliability|point_\w+|mean_(?:un)?availability|expected_\w+")
_AT_TIME = re.compile(r"\s*\(\s*t\s*\)")
_AT_A_POINT = re.compile(r"\s*\(\s*(?:[tsT∞]|\\infty|inf|[0-9.]+(?:e[-+]?[0-9]+)?)\s*\)")


class Scanner:
    """`plain` is `text` after `tidy`. `functions` holds the keys of names that take arguments."""

    def __init__(self, text: str, plain: str, functions: Collection[str], models: Collection[str]) -> None:
        self.text, self.plain, self.functions = text, plain, functions
        self.models = sorted(models, key=len, reverse=True)
        self.position = 0
        self.tokens: list[Token] = []
        # Each open bracket: its kind, its place, whether it holds a call's arguments, and `owed` outside it.
        self.open: list[tuple[str, int, bool, int]] = []
        self.owed = 0  # Arguments that a \frac or \sqrt still waits for.
        self.integrals = 0

    def scan(self) -> list[Token]:
        while self._special() or self._ordinary():
            pass
        if self.open:
            raise fault(self.text, self.open[-1][1], "this bracket is never closed")
        return self.tokens

    def _emit(self, kind: str, value: object, start: int, end: int) -> None:
        self.tokens.append(Token(kind, value, start, end))
        self.position = end

    def _special(self) -> bool:
        """Tokens that exist only in a context: the 1 of \\frac12, the d of dt, the model of plant.mttf."""
        if self.owed and (found := _ONE_CHARACTER.match(self.plain, self.position)):
            self.owed -= 1
            span = found.span(1)
            if found[1].isdigit():
                self._emit("NUMBER", Number(Fraction(found[1]), found[1], span=span), *span)
            else:
                self._emit("ATOM", Name(found[1], span=span), *span)
            return True
        if self.integrals and (found := _DIFFERENTIAL.match(self.plain, self.position)):
            self.integrals -= 1
            self._emit("DIFFERENTIAL", None, *found.span())
            return True
        if self.models:
            start = self.position
            while self.plain[start : start + 1].isspace():
                start += 1
            for model in self.models:
                if self.text.startswith(model, start) and _MEMBER.match(self.plain, start + len(model)):
                    self._emit("MODEL", model, start, start + len(model) + 1)
                    return True
        return False

    def _ordinary(self) -> bool:
        found = _NEXT.match(self.plain, self.position)
        if not found:
            return False
        kind = found.lastgroup or ""
        piece, end = found[kind], found.end()
        start = end - len(found[0].lstrip())
        if kind == "number":
            if not self.text[start:end].isascii() and "-" in piece and self.plain[end : end + 1].isalpha():
                cure = "For an exponential, write e^(…); for a number, put a space after it."
                raise fault(self.text, start, "this is ambiguous, and may have lost a superscript", cure)
            if _TIMES_TEN.match(self.plain, end):
                raise fault(
                    self.text, end, "the letter x is not a sign of multiplication", "Write 1.5e-6 or 1.5*10^-6."
                )
            self._emit("NUMBER", Number(read_number(piece), piece, span=(start, end)), start, end)
        elif kind == "other":
            self._symbol(piece, start, end)
        elif kind == "raised":
            self._raised(piece, start, end)
        elif kind == "integral":
            self.integrals += 1
            self._emit("INTEGRAL", None, start, end)
        elif kind == "accent":
            self._accented(_ACCENTS[piece], start, end)
        else:
            self._name(*self._spelling(piece, end), start, ())
        return True

    def _raised(self, piece: str, start: int, end: int) -> None:
        digits = unicodedata.normalize("NFKC", piece).replace("−", "-")
        if not re.fullmatch(r"[-+]?[0-9]+", digits):
            raise fault(self.text, start, "this superscript is not a whole number", "Write it after a ^.")
        self._emit("POWER", None, start, start)
        if digits[0] == "-":
            self._emit("MINUS", None, start, start + 1)
        digits = digits.lstrip("+-")
        self._emit("NUMBER", Number(read_number(digits), digits, span=(end - len(digits), end)), start, end)

    def _accented(self, accent: str, start: int, end: int) -> None:
        braced = self.plain.startswith("{", end)
        found = _NEXT.match(self.plain, end + braced)
        if not found or found.lastgroup not in ("word", "greek", "font"):
            raise fault(self.text, start, "an accent must stand on a name")
        name, end = self._spelling(found[found.lastgroup], found.end())
        if braced:
            if not self.plain.startswith("}", end):
                raise fault(self.text, start, "an accent must stand on one name")
            name, end = self._spelling(name, end + 1)
        self._name(name, end, start, (accent,))

    def _spelling(self, stem: str, end: int) -> tuple[str, int]:
        """The name that starts with `stem`, with its subscript, and where it ends."""
        name = _spell(stem)
        if found := _SUBSCRIPT.match(self.plain, end):
            if found["digits"]:
                if self.owed:
                    return name, end
                name += found["digits"]
            elif found.lastgroup:
                written = re.sub(rf"\\(?:{_FONTS})|[{{}}\s]", "", unicodedata.normalize("NFKC", found[found.lastgroup]))
                parts = [_spell(part) for part in re.split(r"\\_|[,;:._]", written)]
                if not all(part.isascii() and part.isalnum() for part in parts):
                    raise fault(self.text, end, "a subscript may hold only letters and digits")
                name = "_".join([name, *parts])
            end = found.end()
        return name, end

    def _name(self, name: str, end: int, start: int, marks: tuple[str, ...]) -> None:
        plain = self.plain
        self.owed = max(0, self.owed - 1)
        if accent := _COMBINING.get(plain[end : end + 1]):
            (name, end), marks = self._spelling(name, end + 1), (*marks, accent)
        while found := _MARK.match(plain, end):
            for part in _MARK_PARTS.findall(unicodedata.normalize("NFKC", found[0])):
                marks += ("'" if part in ("'", r"\prime") else part.replace(" ", "") if part[0] == "(" else "*",)
            name, end = self._spelling(name, found.end()) if plain.startswith("_", found.end()) else (name, found.end())
        if name in _INDEXED and plain.startswith("[", end):
            return self._indexed(name, start, end)
        if name in ("inf", "infinity"):
            return self._emit("ATOM", Infinity(span=(start, end)), start, end)
        callable_ = name in FUNCTIONS or (bool(self.functions) and self._takes_arguments(name))
        if callable_ and name not in FUNCTIONS and (found := _STARRED_CALL.match(plain, end)):
            marks, end = (*marks, *found[0]), found.end()
        called = (callable_ or "*" in marks) and (_ROUND_CALL if marks else _CALL).match(plain, end)
        if name in FUNCTIONS and not called:
            raise fault(self.text, start, f"{name} needs its argument in brackets")
        if not called:
            end = self._past_time(name, end)
        return self._emit(
            "FUNCTION" if called else "ATOM", Name(python_name(name), marks, span=(start, end)), start, end
        )

    def _past_time(self, name: str, end: int) -> int:
        """Where a name ends, counting the (t) that a measure over time may carry."""
        if len(name) < 4 or not self.plain[end : end + 20].lstrip().startswith("("):
            return end
        over_time, stem = _OVER_TIME.fullmatch(name), split(name)[0]
        if over_time and (found := _AT_TIME.match(self.plain, end)):
            return found.end()
        is_word = len(stem) > 3 and stem.lower() not in GREEK
        if (over_time and self.plain[end] == "(") or (is_word and _AT_A_POINT.match(self.plain, end)):
            cure = (
                "For a product, write *. A measure over time, such as point_availability, is taken at the value of t."
            )
            raise fault(self.text, end, f"{name} takes no argument", cure)
        return end

    def _takes_arguments(self, name: str) -> bool:
        """A key that ends in an underscore, such as `q_`, stands for that stem with any subscript."""
        stem, subscript = split(name)
        return name_key(name) in self.functions or (bool(subscript) and f"{stem}_" in self.functions)

    def _indexed(self, name: str, start: int, opening: int) -> None:
        depth = 0
        for end in range(opening, len(self.plain)):
            depth += {"[": 1, "]": -1}.get(self.plain[end], 0)
            if not depth:
                index = self.text[opening + 1 : end].strip()
                end = self._past_time(name, end + 1)
                return self._emit("ATOM", Indexed(name, index, span=(start, end)), start, end)
        raise fault(self.text, opening, "this bracket is never closed")

    def _symbol(self, piece: str, start: int, end: int) -> None:
        if piece == "[" and self.functions and self.plain[start : start + 3] in _CONVOLUTIONS:
            piece, end = self.plain[start : start + 3], start + 3
        if kind := _SYMBOLS.get(piece):
            if piece == "," and not (self.open and self.open[-1][2]):
                raise self._refuse(piece, start)
            if piece == r"\sqrt" and self.plain[end:].lstrip().startswith("["):
                raise fault(self.text, start, "roots with an index are not read", "Write a power, such as x^{1/3}.")
            if piece[0] == "\\" and kind in ("FRAC", "ROOT"):
                self.owed = 2 if kind == "FRAC" else 1
            self._emit(kind, "=", start, end)
        elif piece in _OPENING:
            if len(self.open) >= limits.NESTING:
                raise LimitError(f"brackets are nested deeper than the limit of {limits.NESTING}")
            called = bool(self.tokens) and self.tokens[-1].type == "FUNCTION"
            self.open.append((_OPENING[piece], start, called, max(0, self.owed - 1)))
            self.owed = 0
            self._emit("OPEN", piece if piece == "{" else _OPENING[piece] + "!", start, end)
        elif piece in _CLOSING:
            if not self.open:
                raise fault(self.text, start, "this bracket closes nothing")
            bracket, opened, _, self.owed = self.open.pop()
            if bracket != _CLOSING[piece]:
                raise fault(self.text, start, f"this bracket does not match the {bracket} at character {opened + 1}")
            self._emit("CLOSE", None, start, end)
        elif piece in _CONVOLUTIONS:
            self._emit("CONVOLVE", _CONVOLUTIONS[piece], start, end)
        elif piece in _RELATIONS:
            self._emit("COMPARES", _RELATIONS[piece], start, end)
        elif piece in ("∞", r"\infty"):
            self._emit("ATOM", Infinity(span=(start, end)), start, end)
        elif piece[0] == "\\" and piece[1:] in FUNCTIONS:
            self._name(piece[1:], end, start, ())
        elif piece in FRACTIONS:
            top, bottom = (Number(Fraction(n), n) for n in unicodedata.normalize("NFKC", piece).split("⁄"))
            self._emit("ATOM", Quotient(top, bottom, span=(start, end)), start, end)
        else:
            raise self._refuse(piece, start)

    def _refuse(self, piece: str, start: int) -> DeriveError:
        text, before, after = self.text, self.plain[start - 1 : start], self.plain[start + 1 : start + 2]
        if piece == "," and before.isdigit() and after.isdigit():
            cure = "Write a decimal point (0.5), and no separator between thousands (1000)."
            return fault(text, start, "a decimal comma or thousands separator is ambiguous", cure)
        if piece in "“”‘’„":
            return fault(text, start, "a curly quote is not part of a formula", "Remove it; for a prime, type '.")
        if piece == "." and (word := re.search(r"[\w-]+$", text[max(0, start - 80) : start])) and self.models:
            return fault(text, start, f"there is no model {quote(word[0])}", suggest(word[0], self.models))
        if piece == ".":
            return fault(text, start, "this full stop is not part of a number", "For a product, write * or a space.")
        if re.fullmatch(rf"\\(?:{_FONTS})", piece):
            return fault(text, start, f"{piece} may hold only one name")
        if piece in (r"\begin", r"\end"):
            return fault(text, start, "this LaTeX environment is not read", "Give the formula that is inside it.")
        if piece[0] == "\\":
            known = [*GREEK, *(name[1:] for name in _SYMBOLS if name[0] == "\\")]
            cure = f"Did you mean '\\{near}'?" if (near := nearest(piece[1:], known, 0.72)) else ""
            return fault(text, start, f"the LaTeX command {piece[:40]} is not known", cure)
        name = unicodedata.name(piece, "").lower()
        if "À" <= piece <= "ÿ":
            cure = "Names use plain Latin and Greek letters. If this was typed as Greek, save the file as UTF-8."
            return fault(text, start, f"{quote(piece)} ({name}) is not part of a formula", cure)
        return fault(text, start, f"{quote(piece)} ({name or 'unnamed character'}) is not part of a formula")


def _spell(word: str) -> str:
    if word.startswith("\\"):
        word = word[1:] if word[1:] in GREEK else word[1:].removeprefix("up").removeprefix("var")
        return word if word in GREEK else "\\" + word
    return SPELLED.get(word) or word.replace("\\_", "_")


def read_number(text: str) -> Fraction:
    """The exact value of an unsigned decimal."""
    if len(text) < 19 and text.isdigit():
        return Fraction(int(text))
    mantissa, _, exponent = text.lower().partition("e")
    whole, _, decimals = mantissa.partition(".")
    if len(exponent) > 9 or len(mantissa) + abs(int(exponent or 0)) > limits.NUMBER_DIGITS:
        raise LimitError(f"the number {quote(text, 30)} is past the limit of {limits.NUMBER_DIGITS:,} digits")
    return int(fmpz((whole + decimals).lstrip("0") or "0")) * Fraction(10) ** (int(exponent or 0) - len(decimals))
