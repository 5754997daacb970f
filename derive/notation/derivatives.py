"""The scanner's further tokens in an equation: d/dt in all its spellings. No other formula is scanned for them."""

from derive.lazy import regex
from derive.notation.scan import Scanner
from derive.notation.tree import Name

# The name of the operator. No user can write it as one.
SLOPE = "d/dt"

_D = r"(?:d|∂|\\partial|\\(?:mathrm|text|operatorname)\s*\{\s*d\s*\}|\{\s*(?:\\mathrm\s*)?d\s*\})"
_DT = rf"(?:{_D}\s*(?:t(?![A-Za-z0-9_])|\{{t\}})|\\(?:mathrm|text)\s*\{{\s*dt\s*\}})"
_BELOW = rf"(?:{_DT}|\{{\s*{_DT}\s*\}}|\(\s*{_DT}\s*\))"
_FRAC = r"\\[dt]?frac\s*"
_BRACES = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_BRACKET = r"\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)|\[[^\[\]]*\]"
# One name with its argument, or one bracket: whatever has no sign outside brackets.
_SUBJECT = rf"(?:[^-+=/()\[\]{{}}]|{_BRACES}|{_BRACKET}){{1,80}}?"

_ALONE = regex(
    rf"\s*({_FRAC}(?:\{{\s*{_D}\s*\}}|{_D})\s*\{{\s*{_BELOW}\s*\}}|{_D}\s*/\s*{_BELOW}|(?:∂|\\partial)_(?:t|\{{t\}}))"
)
# Each stands around its subject. A fraction out of a PDF has lost its line.
_AROUND = [
    regex(rf"\s*({before}){_SUBJECT}(?P<after>{after})")
    for before, after in (
        (rf"{_FRAC}\{{\s*\{{\s*{_D}", rf"\}}\s*\}}\s*\{{\s*{_BELOW}\s*\}}"),
        (rf"{_FRAC}\{{\s*{_D}", rf"\}}\s*\{{\s*{_BELOW}\s*\}}"),
        (rf"\{{\s*{_D}", rf"\\over\s*{_BELOW}\s*\}}"),
        (rf"\(\s*{_D}", rf"\)\s*/\s*{_BELOW}"),
        (_D, rf"/\s*{_BELOW}|\s{_DT}"),
    )
]


class EquationScanner(Scanner):
    """Every derivative becomes the operator `SLOPE`, followed by its subject as a factor."""

    # Where the rest of the derivative in hand lies.
    _rest: tuple[int, int] | None = None

    def _special(self) -> bool:
        if self._rest and not self.plain[self.position : self._rest[0]].strip():
            self.position, self._rest = self._rest[1], None
            return True
        if not self._rest and not self.owed:
            for pattern in (_ALONE, *_AROUND):
                if found := pattern.match(self.plain, self.position):
                    self._emit("ATOM", Name(SLOPE, span=found.span(1)), *found.span(1))
                    self._rest = None if pattern is _ALONE else found.span("after")
                    return True
        return super()._special()

    def _name(self, name: str, end: int, start: int, marks: tuple[str, ...]) -> None:
        super()._name(name, end, start, tuple("'" if mark == "dot" else mark for mark in marks))
