"""Read one name with what is written on it: a subscript, an accent, primes and stars."""

import keyword
import re
import unicodedata
from typing import NamedTuple

from derive.lazy import regex
from derive.notation.characters import RAISED_LETTERS, SUBSCRIPTS, SUPERSCRIPTS, fault
from derive.notation.names import GREEK, SPELLED, VARIANT_NAMES, VARIANTS

ACCENTS = {"bar": "bar", "overline": "bar", "hat": "hat", "widehat": "hat", "tilde": "tilde", "widetilde": "tilde"}
ACCENTS["dot"] = "dot"
_COMBINING = {"\u0304": "bar", "\u0305": "bar", "\u0302": "hat", "\u0303": "tilde", "\u0307": "dot"}
FONTS = "text|mbox|textbf|textrm|textit|mathrm|mathit|mathbf|mathbb|mathsf|mathcal|bm|boldsymbol|operatorname"

_LETTER = "[" + "".join([*SPELLED, *VARIANTS]) + "]"
_COMMAND = r"\\(?:up)?(?:var)?(?:" + "|".join([*GREEK, "ell"]) + ")(?![A-Za-z])"
# The next piece of a formula, of any kind. A name starts with a word, a Greek letter, a font or an accent.
NEXT = regex(
    rf"""\s*(?:
      (?P<number>(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<word>[A-Za-z][A-Za-z0-9]*(?:_+[A-Za-z0-9]+)*)
    | (?P<greek>{_LETTER}|{_COMMAND})
    | \\(?:{FONTS})\s*\{{\s*(?P<font>[A-Za-z](?:[A-Za-z0-9]|\\?_)*|{_LETTER}|{_COMMAND})\s*\}}
    | \\(?P<accent>{"|".join(ACCENTS)})(?![A-Za-z])\s*
    | (?P<integral>(?:\\int|∫)\s*(?:_\s*(?:0|\{{\s*(?:[tuxz]\s*=\s*)?0\s*\}})|₀)
        \s*\^\s*(?:\\infty|∞|\{{\s*\+?\s*(?:\\infty|∞)\s*\}}))
    | (?P<raised>[{SUPERSCRIPTS}{RAISED_LETTERS}]+)
    | (?P<other>\\[A-Za-z]+|\\[{{}}]|\*\*|<=|>=|\S)
    )""",
    re.VERBOSE,
)
_SUBSCRIPT = regex(
    rf"""\s*_\s*\{{(?P<braced>(?:[^{{}}]|\{{[^{{}}]*\}})*)\}}
    | _\((?P<round>[A-Za-z0-9,+\- ]+)\)
    | _(?P<bare>[0-9]+|[A-Za-z][A-Za-z0-9]*(?:_[A-Za-z0-9]+)*|{_LETTER}|{_COMMAND}|\\(?:{FONTS})\{{\w+\}})
    | (?P<lowered>[{SUBSCRIPTS}]+) | (?P<digits>[0-9]+) | _+(?![^\s)\]}}+*/^,<>=(²³-])""",
    re.VERBOSE,
)
# The binder refuses a sum, such as i-1, wherever it cannot be computed.
_SUBSCRIPT_PART = regex(rf"[A-Za-z0-9{''.join(VARIANTS)}]+(?:[-+][A-Za-z0-9]+)*")
_MARK_PARTS = regex(r"\*|\\ast|\\star|\\prime|'|\([0-9, ]+\)")
_MARK = regex(rf"'|⁽[⁰¹²³⁴-⁹]+⁾|\^\s*(?:\*|\\ast|\\star|\\prime|\{{\s*(?:(?:{_MARK_PARTS.pattern})\s*)+\}})")
_BRACES = regex(r"(?:\s*\{)+")
_CLOSING_BRACE = regex(r"\s*\}")
_PLAIN_BRACKET = regex(r"\s*[(\[]")
_STAR_AND_PRIMES = regex(r"\*'+(?=\s*\()")


class Written(NamedTuple):
    name: str
    end: int
    start: int
    marks: tuple[str, ...]


class NameReader:
    """`plain` is `text` after `tidy`."""

    def __init__(self, text: str, plain: str) -> None:
        self.text, self.plain = text, plain
        self.owed = 0  # Arguments that a \frac or \sqrt still waits for. A digit after a name may be one of them.

    def _accented(self, accent: str, start: int, end: int) -> Written:
        braced = self.plain.startswith("{", end)
        found = NEXT.match(self.plain, end + 1 if braced else end)
        if not found or found.lastgroup not in ("word", "greek", "font"):
            raise fault(self.text, start, "an accent must stand on a name")
        name, end = self._spelling(found[found.lastgroup], found.end())
        if braced:
            if not self.plain.startswith("}", end):
                raise fault(self.text, start, "an accent must stand on one name")
            name, end = self._spelling(name, end + 1)
        return self._marked(name, end, start, (accent,))

    def _wrapped(self, position: int) -> Written | None:
        """A name in braces that only hide what follows it, as equation editors write {P}_{0} and {P_0}(t)."""
        braces = _BRACES.match(self.plain, position)
        if not braces:
            return None
        found = NEXT.match(self.plain, braces.end())
        if not found or found.lastgroup not in ("word", "greek", "font", "accent"):
            return None
        start = self.plain.index("{", position)
        if found["accent"]:
            written = self._accented(ACCENTS[found["accent"]], start, found.end())
        else:
            written = self._marked(*self._spelling(found[found.lastgroup], found.end()), start, ())
        inside = written
        for _ in range(braces[0].count("{")):
            if not (closing := _CLOSING_BRACE.match(self.plain, written.end)):
                return None
            inside = written._replace(end=closing.end())
            if self.plain[inside.end : inside.end + 1].isdigit():
                return None
            written = self._marked(*self._spelling(written.name, inside.end), start, written.marks)
        return written if written != inside or _PLAIN_BRACKET.match(self.plain, written.end) else None

    def _spelling(self, stem: str, end: int) -> tuple[str, int]:
        """The name that starts with `stem`, with its subscript, and where it ends."""
        name = _spell(stem)
        if found := _SUBSCRIPT.match(self.plain, end):
            if found["digits"]:
                if self.owed:
                    return name, end
                name += found["digits"]
            elif found.lastgroup:
                written = re.sub(rf"\\(?:{FONTS})|[{{}}\s]", "", _lowered(found[found.lastgroup]))
                parts = [_spell(part) for part in re.split(r"\\_|[,;:._]", written)]
                if not all(_SUBSCRIPT_PART.fullmatch(part) for part in parts):
                    raise fault(self.text, end, "a subscript may hold only letters and digits")
                name = "_".join([name, *parts])
            elif self.plain.startswith(("+", "-", "*"), found.end()) and not keyword.iskeyword(stem):
                raise fault(self.text, end, "a subscript may hold only letters and digits")
            end = found.end()
        return name, end

    def _marked(self, name: str, end: int, start: int, marks: tuple[str, ...]) -> Written:
        plain = self.plain
        if accent := _COMBINING.get(plain[end : end + 1]):
            (name, end), marks = self._spelling(name, end + 1), (*marks, accent)
        while found := _MARK.match(plain, end):
            for part in _MARK_PARTS.findall(unicodedata.normalize("NFKC", found[0])):
                marks += (_mark(part),)
            end = found.end()
            if plain.startswith("_", end):
                name, end = self._spelling(name, end)
        if found := _STAR_AND_PRIMES.match(plain, end):
            marks, end = (*marks, *found[0]), found.end()
        return Written(name, end, start, marks)


def _mark(written: str) -> str:
    """A prime, the order of a derivative in brackets, or a star."""
    if written in ("'", r"\prime"):
        return "'"
    if written[0] == "(":
        return written.replace(" ", "")
    return "*"


def _lowered(subscript: str) -> str:
    plain = "".join(unicodedata.normalize("NFKC", char) if char in SUBSCRIPTS else char for char in subscript)
    return plain.replace("−", "-")


_VARIANT_COMMANDS = {name: letter for letter, name in VARIANT_NAMES.items()}


def _spell(word: str) -> str:
    """In ASCII, but for variant letters, which wait for the binder."""
    if word.startswith("\\"):
        word = word[1:] if word[1:] in GREEK else word[1:].removeprefix("up")
        if word in _VARIANT_COMMANDS:
            return _VARIANT_COMMANDS[word]
        word = word.removeprefix("var")
        return word if word in GREEK else "\\" + word
    return SPELLED.get(word) or word.replace("\\_", "_")
