"""A family whose states stand in a line, for every size at once."""

from collections.abc import Callable, Mapping
from dataclasses import field
from typing import NamedTuple

from derive.algebra import ZERO, Ratio
from derive.notation.tree import Name, Node
from derive.records import dataclass


class Piece(NamedTuple):
    """`value`, a formula in the index, for each state from `low` to `high`. At some sizes there may be none."""

    low: Node
    high: Node
    value: Node


Pieces = tuple[Piece, ...]


@dataclass(frozen=True)
class LineReward:
    """Earned for each unit of time in a state, and for each step up or down from it."""

    states: Pieces = ()
    births: Pieces = ()
    deaths: Pieces = ()


@dataclass(frozen=True)
class Naming:
    """A state's name is its number between `before` and `after`. Numbers start at `first`, and go by `step`.

    The last state may have a name of its own, `end`.
    """

    before: str = ""
    after: str = ""
    first: Ratio = ZERO
    step: int = 1
    end: str = ""


@dataclass(frozen=True)
class BirthDeath:
    """The states are 0 to `last`. It starts in 0, and is down from `first_down` on.

    A birth leads from a state to the next, and a death to the one before. Pieces that overlap add up, and where there
    is none the rate is zero. Every formula is a bound tree in the parameters, the counts and `index`, and may hold
    `min` and `max`.
    """

    index: Name
    last: Node
    first_down: Node
    births: Pieces
    deaths: Pieces
    rewards: Mapping[str, LineReward] = field(default_factory=dict)
    naming: Naming = field(default_factory=Naming)

    def mapped(self, change: Callable[[Node], Node]) -> "BirthDeath":
        """With each of its formulas changed."""

        def each(pieces: Pieces) -> Pieces:
            return tuple(Piece(*map(change, piece)) for piece in pieces)

        rewards = {name: LineReward(each(r.states), each(r.births), each(r.deaths)) for name, r in self.rewards.items()}
        ends = change(self.last), change(self.first_down)
        return BirthDeath(self.index, *ends, each(self.births), each(self.deaths), rewards, self.naming)
