"""The Markov automaton that Storm builds for a tree.

Storm is given a power of ten for each rate, so the digits of a transition's rate count the events that it stands for.
That keeps all arithmetic here, and tells which event leads to a state.
"""

import json
import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from derive import limits
from derive.algebra import ONE, ZERO, Ratio
from derive.errors import DeriveError, LimitError, UnsupportedError, quote
from derive.formats.galileo.tree import VOTING, Tree
from derive.formats.prism.process import ask_storm

_AS_PARTS = "Only what dynamic gates tie together needs states. Share fewer events, spares and triggers among them."
# Where no order is open, Storm removes the instant states itself and multiplies rates by chances. This opens one.
_RACE = "z0 prob=1;\nz1 lambda=0;\nz2 lambda=0;\nz3 fdep z0 z1 z2;\nz4 pand z1 z2;\nz5 and z1 z2;\nz6 or z4 z5;"


@dataclass(frozen=True)
class Automaton:
    """A state has choices, each of them targets with the numbers of their weights. One that takes time has one choice.

    A weight is a rate, or in an instant state a chance. Its `causes` are events that are alike, one of which fails.
    """

    start: int
    failed: frozenset[int]
    instant: frozenset[int]
    choices: Sequence[Sequence[Sequence[int]]]
    weights: Sequence[Ratio]
    causes: Sequence[Sequence[str]]


def build(tree: Tree) -> Automaton:
    code = _Code(tree)
    forced = [*tree.dependents(tree.elements), *tree.of_kind(("prob",), tree.elements)]
    options = {
        "states": limits.STATES,
        "transitions": limits.TRANSITIONS,
        # Storm's search for dependencies whose order matters misses some, so it is used only where there are none.
        "one_order": not any(map(tree.minds_order, tree.above(forced))),
        # A state that Storm has sorted by a symmetry forgets which chances have been taken.
        "symmetry": not code.chances and any(events[1:] for _, events in code.rates.values()),
    }
    names = list(tree.elements)
    lines = [f"//{json.dumps(options)}", *map(code.line, names), f"toplevel {code.names[tree.top]};"]
    if forced:
        lines.append(_RACE)
    hint = f"It does that when a tree has too many states for its memory. {_AS_PARTS}"
    read = ask_storm(Path(__file__).with_name("storm.py"), "\n".join(lines), "a fault tree", hint)
    if "too_large" in read:
        sizes = f"{limits.STATES:,} states or {limits.TRANSITIONS:,} transitions"
        raise LimitError(f"the tree is past the limit of {sizes}", _AS_PARTS)
    if "error" in read:
        raise _storms_error(read["error"], tree)
    if code.chances and len(read["states"]) > 1 and all(len(choices) == 1 for choices in read["states"]):
        raise UnsupportedError("this version of Storm does not keep the chances of a tree apart from its rates")
    decoded = [code.decode(text) for text in read["values"]]
    weights, causes = [weight for weight, _ in decoded], [cause for _, cause in decoded]
    failed, instant = frozenset(read["failed"]), frozenset(read["instant"])
    return Automaton(read["start"], failed, instant, read["states"], weights, causes)


class _Code:
    """The names and numbers that Storm is given. The digit for ones is left free, so that 1 can only be a chance."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.names = {name: f'"n{k}"' for k, name in enumerate(tree.elements)}
        self.chances = [name for name, each in tree.elements.items() if each.kind in ("prob", "pdep")]
        # From each power of ten upwards: a rate, and the events that have it.
        self.rates: dict[int, tuple[Ratio, list[str]]] = {}
        self.words: dict[str, str] = {}
        self.digits = 1
        for events in _alike(tree):
            event = tree.elements[events[0]]
            assert event.dormancy is not None
            words = "lambda=0"
            if event.value:
                dormancy = "1" if event.dormancy == ONE else "0"
                # Storm lets a cold event fail at the rate 0 when its turn in a seq comes, and then divides by that.
                if event.dormancy != ONE and (event.dormancy or tree.of_kind(("seq",), tree.users[events[0]])):
                    dormancy = f"1e{self._place(event.value * event.dormancy, events) - self.digits}"
                words = f"lambda=1e{self._place(event.value, events)} dorm={dormancy}"
            self.words |= dict.fromkeys(events, words)
        for k, name in enumerate(self.chances, 1):
            self.words[name] = f"{tree.elements[name].kind}={k}/{2 * len(self.chances) + 1}"

    def _place(self, rate: Ratio, events: list[str]) -> int:
        power, self.digits = self.digits, self.digits + len(str(len(events)))
        self.rates[power] = rate, events
        return power

    def line(self, name: str) -> str:
        element = self.tree.elements[name]
        inputs = [self.names[child] for child in element.inputs]
        return " ".join([self.names[name], self.words.get(name, element.kind), *inputs]) + ";"

    def decode(self, text: str) -> tuple[Ratio, list[str]]:
        if text == "1":
            return ONE, []
        if "/" in text:
            whole = 2 * len(self.chances) + 1
            k = int(Fraction(text) * whole)
            name = self.chances[min(k, whole - k) - 1]
            chance = self.tree.elements[name].value
            return (chance, [name]) if 2 * k < whole else (1 - chance, [])
        terms = list(self._terms(text))
        return sum((rate for rate, _ in terms), ZERO), next((events for rate, events in terms if rate), [])

    def _terms(self, text: str) -> Iterator[tuple[Ratio, list[str]]]:
        for digit in re.finditer("[1-9]", text[::-1]):
            power = next(power for power in range(digit.start(), 0, -1) if power in self.rates)
            rate, events = self.rates[power]
            yield rate * (int(digit[0]) * 10 ** (digit.start() - power)), events


def _alike(tree: Tree) -> list[list[str]]:
    """The events with rates, grouped by their values and their places. Storm can swap only those of one group."""
    numbers: dict[Hashable, int] = {}
    shapes: dict[str, int] = {}
    places: dict[str, int] = {}

    def is_ordered(name: str) -> bool:
        kind = tree.elements[name].kind
        return kind not in ("and", "or", "mutex") and not VOTING.fullmatch(kind)

    for name, element in tree.elements.items():
        inputs = [shapes[child] for child in element.inputs]
        shape = element.kind, element.value, element.dormancy, *(inputs if is_ordered(name) else sorted(inputs))
        shapes[name] = numbers.setdefault(shape, len(numbers))
    for name in reversed(tree.elements):
        uses = Counter((places[u], is_ordered(u) and tree.elements[u].inputs.index(name)) for u in tree.users[name])
        places[name] = numbers.setdefault((shapes[name], name == tree.top, frozenset(uses.items())), len(numbers))
    groups: dict[int, list[str]] = {}
    for name in tree.in_order(tree.of_kind(("lambda",), tree.elements)):
        groups.setdefault(places[name], []).append(name)
    return list(groups.values())


def _storms_error(message: str, tree: Tree) -> DeriveError:
    names = list(tree.elements)
    line = re.search(r"A parsing exception occurred in line (\d+): ", message)
    cause = re.sub(r"\w+Exception: ", "", " ".join(message[line.end() if line else 0 :].split())).rstrip(".")
    cause = re.sub(r"\bn(\d+)", lambda found: names[int(found[1])] if int(found[1]) < len(names) else found[0], cause)
    error = DeriveError(f"Storm cannot read this: {quote(cause, 300)[1:-1]}")
    if line:
        error.places.append(tree.elements[names[int(line[1]) - 2]].place)
    return error
