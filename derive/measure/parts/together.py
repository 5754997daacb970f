"""Tests of several parts that fall at one instant.

They act as one, so a part that is taken down while its partner is brought up fails no system. Only where two tests of
one part may undo each other does the instant have rounds: the last test of each part acts in the last round, and so on.
"""

from collections.abc import Mapping, Sequence
from functools import reduce

from derive.algebra import ONE, Ratio
from derive.algebra.constants import settled
from derive.model.chain import Chain, PeriodicTest, add

Moves = Mapping[int, Mapping[int, Ratio]]


def crosses(chain: Chain, moves: Moves, falls: bool) -> bool:
    """Whether they may take the part down; or if not `falls`, bring it up."""
    return any((i in chain.down, j in chain.down) == (not falls, falls) for i, to in moves.items() for j in to)


def rounds(chains: Sequence[Chain], time: Ratio) -> list[list[Moves]]:
    """For each round at this time, what it does to each chain."""
    due = [[test for test in chain.tests if settled(time / test.every).integer()] for chain in chains]
    if not any(map(_may_undo, chains, due)):
        return [[in_turn([test.outcomes for test in tests]) for tests in due]]
    count = max(map(len, due))
    return [[tests[-back].outcomes if back <= len(tests) else {} for tests in due] for back in range(count, 0, -1)]


def _may_undo(chain: Chain, tests: Sequence[PeriodicTest]) -> bool:
    falling, rising = ([test for test in tests if crosses(chain, test.moves, falls)] for falls in (True, False))
    return any(first is not second for first in falling for second in rising)


def in_turn(acts: Sequence[Moves]) -> Moves:
    return reduce(_then, acts) if acts else {}


def _then(first: Moves, second: Moves) -> Moves:
    moves: dict[int, dict[int, Ratio]] = {state: {} for state in (*first, *second)}
    for state, row in moves.items():
        for middle, chance in first.get(state, {state: ONE}).items():
            for target, onward in second.get(middle, {middle: ONE}).items():
                add(row, target, chance * onward)
    return moves
