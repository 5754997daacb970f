"""Tests of several parts that fall at one instant.

They act as one: only the condition before the instant and that after all of them count. So a part that is taken down
while its partner is brought up fails no system, and nor does one that is taken down and brought up again.
"""

from collections.abc import Mapping
from functools import reduce

from derive.algebra import ONE, Ratio
from derive.algebra.constants import settled
from derive.model.chain import Chain, add

Moves = Mapping[int, Mapping[int, Ratio]]


def crosses(chain: Chain, moves: Moves, falls: bool) -> bool:
    """Whether they may take the part down; or if not `falls`, bring it up."""
    return any((i in chain.down, j in chain.down) == (not falls, falls) for i, to in moves.items() for j in to)


def at_once(chain: Chain, time: Ratio) -> Moves:
    """What the tests at this time do to the chain."""
    due: list[Moves] = [test.outcomes for test in chain.tests if settled(time / test.every).integer()]
    return reduce(_then, due) if due else {}


def _then(first: Moves, second: Moves) -> Moves:
    moves: dict[int, dict[int, Ratio]] = {state: {} for state in (*first, *second)}
    for state, row in moves.items():
        for middle, chance in first.get(state, {state: ONE}).items():
            for target, onward in second.get(middle, {middle: ONE}).items():
                add(row, target, chance * onward)
    return moves
