"""A structure as it is drawn: gates and blocks with their labels, in the terms in which it was written."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from derive import forms
from derive.algebra import Ratio
from derive.emit.digits import as_given
from derive.emit.picture import Tone
from derive.model.parts import Assembly, Gate, Part
from derive.notation import render

REPEATED = "dashed: one part that stands in several places"
_LONGEST_NOTE = 34


@dataclass(frozen=True)
class Block:
    """`copies` is empty for a single part."""

    name: str
    note: str
    copies: str
    tone: Tone

    @property
    def title(self) -> str:
        return f"{self.name} × {self.copies}" if self.copies else self.name


@dataclass(frozen=True)
class Junction:
    """`word` is "and", "or", or a vote such as "2/3". In a fault tree all of these count failures."""

    word: str
    inputs: tuple[Junction | Block, ...]

    @property
    def is_vote(self) -> bool:
        return self.word not in ("and", "or")

    @property
    def blocks(self) -> list[Block]:
        return [block for each in self.inputs for block in (each.blocks if isinstance(each, Junction) else [each])]


def outline(assembly: Assembly, write: Callable[[Ratio], str] = forms.text) -> Junction:
    uses = Counter(each for gate in assembly.works.walk() for each in gate.inputs if isinstance(each, str))
    plain: Tone = "down" if assembly.is_fault_tree else "up"

    def count(value: Ratio) -> str:
        return f"({text})" if " " in (text := write(value)) else text

    def block(part: Part) -> Block:
        note = about(part, write)
        note = note if len(note) <= _LONGEST_NOTE else f"{note[: _LONGEST_NOTE - 1]}…"
        copies = "" if part.copies is None else count(part.copies)
        return Block(part.name, note, copies, "repeated" if uses[part.name] > 1 else plain)

    def junction(gate: Gate) -> Junction:
        inputs = tuple(block(assembly.parts[each]) if isinstance(each, str) else junction(each) for each in gate.inputs)
        if gate.word != "at_least":
            return Junction(gate.word, inputs)
        size = assembly.size(gate)
        needed = size - gate.needed + 1 if assembly.is_fault_tree else gate.needed
        return Junction(f"{count(needed)}/{count(size)}", inputs)

    return junction(assembly.works)


def about(part: Part, write: Callable[[Ratio], str] = forms.text) -> str:
    """What kind of part it is, in a few words."""

    def shown(value: Ratio) -> str:
        return min(write(value), as_given(value), key=lambda text: len(text) + ("/" in text))

    if part.model:
        return f"model {part.model.name}"
    if part.lifetime:
        return f"life {render(part.lifetime.tree(forms.readable))}"
    if part.chance is not None:
        return f"works with {shown(part.chance)}"
    assert part.failure is not None
    return f"fails {shown(part.failure)}" + (f", repair {shown(part.repair)}" if part.repair else "")
