"""Text that holds several formulas: a chain of equals, or a list. Its pieces are found before any is read."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from derive.lazy import regex
from derive.notation.characters import LINE_BREAK, fault, tidy
from derive.notation.reading import is_label
from derive.notation.signs import within_signs

_EQUALS = regex(
    r"(?P<about>[≈≃≅≐∼]|~=|\\(?:sim|approx|simeq|cong|doteq|thickapprox)(?![A-Za-z]))"
    r"|(?<![<>!]):?==?|[≡≜≔]|\\(?:equiv|triangleq|coloneqq)(?![A-Za-z])"
)
# The = of R(s)|s=0, or of a sum's limit that has lost its braces.
_BEFORE_A_LIMIT = regex(r"[|_]\s*\w$")
_ANOTHER_STATEMENT = regex(r"[,;]\s|;|(?<![A-Za-z\\])(?:where|with|when|if|for|and|so|then)(?![A-Za-z])|⇒|\\Rightarrow")
_TEXT = regex(r"\\(?:text|mbox|textrm)\s*\{([^{}]*)\}")
_FOR_ALL_TIME = regex(
    r"""(?:[,;]|\\q?quad|\s(?=\(|for|∀|\\forall|\\text))(?:[\s~]|\\[,;: ]|\\q?quad)*
    (?:\\(?:text|mbox)\s*\{\s*for(?:\s+all)?\s*\}|for(?:\s+all)?|∀|\\forall)?(?:[\s~]|\\[,;: ])*
    (?P<bracket>\()?\s*t\s*(?:>=?|[≥⩾]|\\geq?(?:slant)?|\\gt)\s*0\s*(?(bracket)\))""",
    re.VERBOSE,
)
_BRACKET = regex(r"[(\[{)\]}]")


class Side(NamedTuple):
    """`is_about` is whether the sign before it is ≈."""

    text: str
    is_about: bool = False


def outside_brackets(pattern: re.Pattern[str], plain: str) -> Iterator[re.Match[str]]:
    depth, position = 0, 0
    for found in pattern.finditer(plain):
        depth += sum(1 if bracket in "([{" else -1 for bracket in _BRACKET.findall(plain, position, found.start()))
        position = found.start()
        if not depth:
            yield found


def sides(text: str) -> list[Side]:
    """The sides of `R = P_0 + P_1 = …`, of which a formula alone has one. A closing "t ≥ 0" says nothing new.

    >>> [side.text for side in sides(r"R(t) = P\\{T > t\\} = e^{-λt}, \\quad t \\ge 0")]
    ['R(t)', 'P\\\\{T > t\\\\}', 'e^{-λt}']
    """
    for remark in _FOR_ALL_TIME.finditer(text):
        if not tidy(text[remark.end() :]).strip(" \n}"):
            text = text[: remark.start()] + text[remark.end() :]
            break
    plain = tidy(text)
    signs = [
        sign for sign in outside_brackets(_EQUALS, plain) if not _BEFORE_A_LIMIT.search(plain[: sign.start()][-9:])
    ]
    limits = within_signs(plain)
    signs = [sign for sign in signs if not any(sign.start() in span for span in limits)]
    if not signs:
        inner = _unwrapped(text, plain)
        return sides(inner) if inner else [Side(text)]
    found, start, is_about = list[Side](), 0, False
    for sign in signs:
        if plain[start : sign.start()].strip():
            if found:
                _refuse_two_statements(text, start, sign.start())
            found.append(Side(text[start : sign.start()].strip(), is_about))
        start, is_about = sign.end(), bool(sign["about"])
    return [*found, Side(text[start:].strip(), is_about)]


def _unwrapped(text: str, plain: str) -> str:
    """What is inside braces that go round a whole equation, as in {\\displaystyle R = …}; or nothing."""
    first, last = len(plain) - len(plain.lstrip()), len(plain.rstrip()) - 1
    is_wrapped = plain[first : first + 1] == "{" and plain[last] == "}"
    if not is_wrapped:
        return ""
    inside = plain[first + 1 : last]
    is_one = not any(outside_brackets(re.compile(r"\}"), inside))
    return text[first + 1 : last] if is_one and any(outside_brackets(_EQUALS, inside)) else ""


def _refuse_two_statements(text: str, start: int, end: int) -> None:
    """In `R = e^{-xt}, x = 2λ` the last side is not the claim."""
    side = _TEXT.sub(lambda found: found[1].center(len(found[0])), text[start:end])
    other = next(outside_brackets(_ANOTHER_STATEMENT, tidy(side + " 1")), None)
    *before, last = re.split(rf"{LINE_BREAK}|\n|\\q?quad", side)
    if other or (tidy(" ".join(before)).strip()[-1:] not in "+-*/" and is_label(last)):
        cure = "Give each statement a claim of its own, definitions under `where`, and values under `at`."
        raise fault(text, start + other.start() if other else end, "a second statement starts here", cure)


_SEPARATOR = regex(rf"(?<!\\)[,;]|(?<!=)&(?!\s*=)|{LINE_BREAK}")
_SPACE_IN_A_ROW = regex(r"(?<![-+*/^\s])\s+(?![-+*/^\s])")
_VECTOR = regex(
    r"\\begin\{(?P<kind>[pbB]?matrix|array)\}(?:(?<=array\})\{[clr| ]*\})?(.*)\\end\{(?P=kind)\}", re.DOTALL
)
_TRANSPOSED = regex(r"^\s*(?:\^\s*(?:T|\\top|\{\s*(?:\\\w+\s*)?\{?T?\}?\s*\})|[ᵀ'])")


def entries(text: str) -> list[str]:
    """The entries of `a, b, c`, or of a vector such as `π = (1/D)(a, b, c)`, each with the vector's factor."""
    text = _VECTOR.sub(lambda found: f"({found[2]})", re.sub(r"\\(?:left|right)(?![A-Za-z])", "", text))
    if len(listed := _separated(text)) > 1:
        return listed
    text = sides(text)[-1].text
    if row := re.fullmatch(r"\s*\[([^,;&]*)\]'?;?\s*", text):
        return _at(list(outside_brackets(_SPACE_IN_A_ROW, row[1].strip())), row[1].strip())
    for opening in outside_brackets(re.compile(r"[(\[]"), text):
        closing = next(outside_brackets(re.compile(r"[)\]]"), text[opening.end() :]), None)
        if closing and len(listed := _separated(text[opening.end() : opening.end() + closing.start()])) > 1:
            before, after = text[: opening.start()], _TRANSPOSED.sub("", text[opening.end() + closing.end() :])
            if not tidy(before + after).strip():
                return listed
            joint = " * " if tidy(before).strip()[-1:] not in "+-*/" else ""
            return [f"{before}{joint}({entry}){after}" for entry in listed]
    return [text]


def _separated(text: str) -> list[str]:
    """A comma between digits belongs to a number, unless it is the only kind there is. `&=` only aligns."""
    marks = list(outside_brackets(_SEPARATOR, text))
    plain = [mark for mark in marks if not re.fullmatch(r"\d,\d", text[mark.start() - 1 : mark.end() + 1])]
    return _at(plain or marks, text)


def _at(marks: list[re.Match[str]], text: str) -> list[str]:
    ends = [0, *(end for mark in marks for end in mark.span()), len(text)]
    pieces = (text[start:end].strip() for start, end in zip(ends[::2], ends[1::2], strict=True))
    return [piece for piece in pieces if tidy(piece).strip()]
