"""Find the sign of a sum or a product with its limits, as LaTeX, Word, Unicode and the text of a PDF lay them out."""

import re
from contextlib import suppress
from typing import Literal, NamedTuple

from derive.errors import DeriveError
from derive.lazy import regex
from derive.notation.characters import RAISED_LETTERS, SUBSCRIPTS, SUPERSCRIPTS, fault, on_the_line

Span = tuple[int, int]

ANY_SIGN = regex(r"sum|prod|Sigma|Pi|[∑∏ΣΠ]")
_CERTAIN = r"\\(?:sum|prod)(?![A-Za-z])|[∑∏]"
# These are names too, so only limits with an index make them signs.
_DOUBTFUL = r"[ΣΠ]|\\(?:Sigma|Pi)(?![A-Za-z])|(?:sum|prod|product)(?=\s*[_^])"
_SIGN = regex(rf"\s*(\{{\s*)?(?:(?P<certain>{_CERTAIN})|{_DOUBTFUL})(?(1)\s*\}})")
_STACK = regex(r"\s*(\{\s*)?\\(?P<side>underset|overset|stackrel)\s*(?=\{)")
_SCRIPT = regex(rf"\s*(?:(?P<mark>[_^])\s*|(?P<low>[{SUBSCRIPTS}₌]+)|[{SUPERSCRIPTS}{RAISED_LETTERS}]+)")
_LETTER = r"(?:\\[A-Za-z]+|[^\W\d_])"
_INDEX = rf"\s*(?P<index>{_LETTER}(?:_?[0-9]|_\{{[0-9]\}})?)\s*"
# A limit without brackets, such as n−k.
_FLAT = r"(?:[0-9]+|[A-Za-z∞])(?:[-+](?:[0-9]+|[A-Za-z]))*"
_BARE_LOW = regex(rf"{_LETTER}\s*=\s*{_FLAT}|[0-9]+|{_LETTER}")
_BARE_HIGH = regex(rf"[0-9]+|∞|inf\b|{_LETTER}")
_BELOW = r"(?:<=|≤|\\leq?(?:slant)?(?![A-Za-z])|(?P<{}><|\\lt(?![A-Za-z])))"
_UNTIL = r"(?:,?\s*(?:\.{2,3}|…|\\[lc]?dots)\s*,?|\sto\s)"
_RANGES = [
    regex(rf"{_INDEX}=(?P<low>[^=,]+?){_UNTIL}(?P<high>[^=,]+)"),
    regex(rf"(?P<low>[^=,]+?){_BELOW.format('above')}{_INDEX}{_BELOW.format('below')}(?P<high>[^=,]+)"),
]
_FROM = regex(rf"{_INDEX}=(?P<low>.+)", re.DOTALL)
_CONDITION = regex(r"[=<>≤≥≠∈]|\\(?:neq?|in|[lg]eq?|substack|atop)(?![A-Za-z])")
_START = rf"\s*(?P<index>[a-zℓ])\s*=\s*(?P<low>{_FLAT})"
_HIGH_FIRST = regex(rf"\s*(?P<high>{_FLAT}){_START}(?![A-Za-z0-9])")
_BODY = r"(?=\s*[(\[{]|\s+[\w\\∑∏]|[α-ω])"
_HIGH_LAST = regex(rf"{_START}(?:\s+|(?<=[0-9])(?=[A-Za-z]))(?:to\s+)?(?P<high>{_FLAT}){_BODY}")
_HIGH_BEFORE = regex(rf"\s*(?<![-+\w^])(?P<high>{_FLAT})\s*(?P<sign>[∑∏ΣΠ]){_START}(?![A-Za-z0-9])")
_CURE = r"Write \sum_{i=0}^{n} f, or sum(f, i, 0, n)."


class Header(NamedTuple):
    """Where the index and the limits stand. `strict` is whether each limit is itself left out."""

    kind: Literal["sum", "product"]
    name: Span | None
    low: Span
    high: Span
    end: int
    strict: tuple[bool, bool] = (False, False)


def header(text: str, plain: str, start: int) -> Header | None:
    """The sign that stands at `start`, if one does."""
    if before := _HIGH_BEFORE.match(plain, start):
        after = _HIGH_LAST.match(plain, before.end("sign"))
        if not after or before["index"] in after["high"]:
            return _flat(before["sign"], before)
        cause = f"the upper limit is the {before['high']} before this sign, or the {after['high']} after it"
        raise fault(text, before.start("sign"), cause, _CURE)
    scripts: dict[str, Span] = {}
    sign, end = _stacked(plain, start, scripts)
    if not sign:
        return None
    end = _scripts(plain, end, scripts)
    if not scripts and (flat := _HIGH_FIRST.match(plain, end) or _HIGH_LAST.match(plain, end)):
        return _flat(sign[0], flat)
    if not scripts and (bracket := _bracket(plain, end)):
        scripts["_"], end = bracket, bracket[1] + 1
    found = _limits(sign[0], plain, scripts, end)
    if not sign["certain"]:
        return found if found and found.name else None
    if not found:
        raise fault(text, sign.start("certain"), "a sum or a product needs one index and its two limits", _CURE)
    return found


def within_signs(plain: str) -> list[range]:
    """Where the limits of sums and products stand, whose = and ≤ compare nothing."""
    found = []
    for sign in ANY_SIGN.finditer(plain):
        start = sign.start() - (plain[sign.start() - 1 : sign.start()] == "\\")
        with suppress(DeriveError):
            if flat := re.compile(_START).match(plain, sign.end()):
                found.append(range(start, flat.end()))
            if limits := header(plain, plain, start):
                found.append(range(start, limits.end))
    return found


def _kind(sign: str) -> Literal["sum", "product"]:
    return "sum" if re.search("sum|Sigma|[∑Σ]", sign) else "product"


def _flat(sign: str, found: re.Match[str]) -> Header:
    return Header(_kind(sign), found.span("index"), found.span("low"), found.span("high"), found.end())


def _bracket(plain: str, start: int) -> Span | None:
    """What the bracket that opens next holds."""
    while plain[start : start + 1].isspace():
        start += 1
    if not plain.startswith(("{", "(", "["), start):
        return None
    depth = 0
    for end in range(start, len(plain)):
        depth += (plain[end] in "{([") - (plain[end] in "})]")
        if not depth:
            return start + 1, end
    return None


def _stacked(plain: str, start: int, scripts: dict[str, Span]) -> tuple[re.Match[str] | None, int]:
    r"""The sign and its end. Limits that \underset and \overset put on it go into `scripts`."""
    stack = _STACK.match(plain, start)
    if not stack:
        sign = _SIGN.match(plain, start)
        return sign, sign.end() if sign else start
    side, script = "_" if stack["side"] == "underset" else "^", _bracket(plain, stack.end())
    if not script or side in scripts or not (inner := _bracket(plain, script[1] + 1)):
        return None, start
    scripts[side] = script
    sign, end = _stacked(plain, inner[0], scripts)
    return (None, start) if stack[1] or plain[end : inner[1]].strip() else (sign, inner[1] + 1)


def _scripts(plain: str, end: int, scripts: dict[str, Span]) -> int:
    while found := _SCRIPT.match(plain, end):
        side = found["mark"] or ("_" if found["low"] else "^")
        if side in scripts:
            break
        if not found["mark"]:
            scripts[side], end = found.span(), found.end()
        elif bracket := _bracket(plain, found.end()):
            scripts[side], end = bracket, bracket[1] + 1
        elif bare := (_BARE_LOW if side == "_" else _BARE_HIGH).match(plain, found.end()):
            scripts[side], end = bare.span(), bare.end()
        else:
            break
    return end


def _limits(sign: str, plain: str, scripts: dict[str, Span], end: int) -> Header | None:
    if "_" not in scripts:
        return None
    first, last = scripts["_"]
    plain = plain[:first] + on_the_line(plain[first:last])
    if "^" in scripts:
        found = _FROM.fullmatch(plain, first)
        low = found.span("low") if found else scripts["_"]
        if _CONDITION.search(plain, *low):
            return None
        return Header(_kind(sign), found.span("index") if found else None, low, scripts["^"], end)
    for pattern in _RANGES:
        if (found := pattern.fullmatch(plain, first)) and not _CONDITION.search(found["low"] + " " + found["high"]):
            strict = bool(found.groupdict().get("above")), bool(found.groupdict().get("below"))
            return _flat(sign, found)._replace(end=end, strict=strict)
    return None
