"""The statements of a Galileo file, as words, and the values in them.

Storm reads the gates. It is given neither the file's names, which it takes for regular expressions, nor its values, in
which it has -a^2 for a²; and it drops some words in silence. So those are looked at here first.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from derive import limits
from derive.algebra import ONE, ZERO, Ratio
from derive.errors import DeriveError, LimitError, UnsupportedError, quote, suggest, within
from derive.model.scope import Parameter, Scope
from derive.notation import name_key, parse_name, python_name

SPARES = ("csp", "wsp", "hsp", "spare")
DEPENDENCIES = ("fdep", "pdep")
RESTRICTIONS = ("seq", "mutex")

_MOST_ELEMENTS = 2_000
_WORD = re.compile(r'//[^\n]*|/\*.*?\*/|"[^"\n]*"|[;"]|/\*|(?:(?!//|/\*)[^\s;"])+', re.DOTALL)
_KEY = re.compile(r"(?<![\w.])([A-Za-z]+) ?=")
_READ = ("lambda", "prob", "dorm", "phases")
# What Storm passes over, and the value with which that does no harm.
_UNREAD = {
    "cov": ("a coverage", ONE),
    "res": ("a restoration factor", ZERO),
    "repl": ("a replication", ONE),
    "repair": ("a repair", ZERO),
    "interval": ("an inspection interval", None),
    **dict.fromkeys(["shape", "rate"], ("a Weibull distribution", None)),
    **dict.fromkeys(["mean", "stddev"], ("a lognormal distribution", None)),
}
_AS_PARTS = "Write the system as a study file, whose parts may be repaired or tested and have any lifetime."


@dataclass
class Element:
    """A gate, whose `kind` is its word; or an event, of the kind "lambda" or "prob". `value` is a rate or a chance."""

    place: str
    kind: str
    inputs: list[str] = field(default_factory=list)
    value: Ratio = ONE
    dormancy: Ratio | None = None
    phases: int = 1

    @property
    def is_event(self) -> bool:
        return not self.inputs

    @property
    def has_output(self) -> bool:
        return self.kind not in (*DEPENDENCIES, *RESTRICTIONS)


def read_elements(text: str) -> tuple[str, dict[str, Element], Scope]:
    """The name of the top event, every element by its name, and the parameters."""
    statements = list(_statements(text))
    scope = _scope([(place, words[1:]) for place, words in statements if words[0] == "param"])
    top, elements = "", dict[str, Element]()
    for place, words in statements:
        with within(place):
            if words[0].lower() == "toplevel":
                if top or len(words) != 2:
                    raise DeriveError("there is a toplevel already" if top else "expected one name after toplevel")
                top = _name(words[1])
            elif words[0] != "param":
                if (name := _name(words[0])) in elements:
                    raise DeriveError(f"{quote(name)} is defined on {elements[name].place} already")
                elements[name] = _element(place, words[1:], scope)
    if not top:
        raise DeriveError("the tree has no top event", 'Name it in a line such as toplevel "system";')
    if top not in elements:
        raise DeriveError(f"the top event {quote(top)} is not defined", suggest(top, elements))
    if sum(element.phases for element in elements.values()) > _MOST_ELEMENTS:
        raise LimitError(f"the tree has more elements and phases than the limit of {_MOST_ELEMENTS:,}")
    return top, elements, scope


def _statements(text: str) -> Iterator[tuple[str, list[str]]]:
    line, start, first = 1, 0, 1
    words: list[str] = []
    for found in _WORD.finditer(text):
        line, start, word = line + text.count("\n", start, found.start()), found.start(), found[0]
        if word in ('"', "/*"):
            raise DeriveError(f"line {line}: this {'comment' if word == '/*' else 'quotation mark'} is not closed")
        if word == ";" and words:
            yield f"line {first}", words
            words = []
        elif not word.startswith((";", "//", "/*")):
            first = first if words else line
            words.append(word)
    if words:
        raise DeriveError(f"line {first}: a semicolon is missing")


def _name(word: str) -> str:
    name = " ".join(word.strip('"').split())
    if not name or not name.isprintable():
        raise DeriveError(f"{quote(word)} is not a name")
    return name


def _scope(declarations: list[tuple[str, list[str]]]) -> Scope:
    parameters: dict[str, Parameter] = {}
    for place, words in declarations:
        with within(place):
            if len(words) != 1:
                raise DeriveError("expected one name after param, and then a semicolon")
            name = python_name(parse_name(_name(words[0])))
            if name_key(name) in parameters:
                earlier = parameters[name_key(name)].name.rstrip("_")
                raise DeriveError(f"{quote(words[0])} is the parameter {quote(earlier)} again", "Rename it.")
            parameters[name_key(name)] = Parameter(name)
    if len(parameters) > limits.PARAMETERS:
        raise LimitError(f"there are more parameters than the limit of {limits.PARAMETERS}")
    scope = Scope(parameters.values(), closed=True)
    scope.splits = False
    return scope


def _element(place: str, words: list[str], scope: Scope) -> Element:
    if not words:
        raise DeriveError('expected a gate, such as and "A" "B", or an event, such as lambda=0.1')
    kind, _, chance = words[0].partition("=")
    if kind.lower() == "pdep" and chance and words[1:]:
        return Element(place, "pdep", list(map(_name, words[1:])), scope.probability(chance))
    if _KEY.match(" ".join(words[:2])):
        return _event(place, " ".join(words), scope)
    if "insp" in kind:
        raise UnsupportedError("an inspection is not read from a fault tree", _AS_PARTS)
    if not words[1:] or kind.startswith('"'):
        raise DeriveError(f"expected the kind of a gate and then its inputs, not {quote(' '.join(words))}")
    if any("=" in word and word[0] != '"' for word in words[1:]) or kind.lower() == "pdep":
        raise DeriveError("an input has an = in it, or a pdep has no chance", "Is a semicolon missing?")
    return Element(place, words[0].lower(), list(map(_name, words[1:])))


def _event(place: str, text: str, scope: Scope) -> Element:
    if '"' in text:
        raise DeriveError("there is a name among the values of an event", "Is a semicolon missing?")
    pieces, given = _KEY.split(text), dict[str, str]()
    for key, value in zip(map(str.lower, pieces[1::2]), pieces[2::2], strict=True):
        if key in given:
            raise DeriveError(f"{key} is given twice")
        if key not in (*_READ, *_UNREAD):
            raise DeriveError(f"an event has no {quote(key)}", suggest(key, _READ))
        if key in _UNREAD and (_UNREAD[key][1] is None or scope.value(value) != _UNREAD[key][1]):
            raise UnsupportedError(f"{_UNREAD[key][0]} ({key}=) is not read from a fault tree", _AS_PARTS)
        given[key] = value.strip()
    if ("lambda" in given) == ("prob" in given) or {"prob", "phases"} <= given.keys():
        raise DeriveError("an event has either lambda=, perhaps with phases=, or prob=")
    event = Element(place, "lambda" if "lambda" in given else "prob")
    with within(event.kind):
        event.value = scope.rate(given["lambda"]) if "lambda" in given else scope.probability(given["prob"])
        if event.value.plain_sign() == -1:
            raise DeriveError("the rate is negative")
    with within("dorm"):
        event.dormancy = scope.probability(given["dorm"]) if "dorm" in given else None
    with within("phases"):
        event.phases = scope.value(given.get("phases", "1")).integer() or 0
        if event.phases < 1:
            raise DeriveError(f"expected a whole number above 0, not {quote(given['phases'])}")
    return event
