"""Expansion by minors, for narrow chains whose formulas are large.

Where the eliminated states have two ways in and two ways out, elimination must multiply large polynomials and divide
by a third. Expanding the determinant row by row keeps one minor for each set of columns used so far, and only ever
multiplies a minor by a rate (Gentleman and Johnson, "Analysis of Algorithms, A Case Study: Determinants of Matrices
with Polynomial Entries"). The number of sets grows exponentially with the width, so this pays on narrow chains only.

The determinant is that of −Q with the kept state's column replaced by a column of rewards. By Cramer's rule it is
proportional to what elimination leaves in the kept row.
"""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from flint import fmpz_mpoly

from derive import effort
from derive.algebra.ratio import Ratio, Ring
from derive.solve.graph import Graph

# From which set, to which set, by which column, and whether with a minus. Sets are bit masks of places in the order.
Move = tuple[int, int, int, bool]


class TooLong(Exception):
    """A method takes more work than it was allowed."""


@dataclass
class Plan:
    order: Sequence[int]
    kept: int
    moves: list[list[Move]]

    @property
    def width(self) -> float:
        """The mean number of products for each row."""
        return sum(map(len, self.moves)) / len(self.moves)


def plan(graph: Graph, order: Sequence[int], kept: int, most: int) -> Plan | None:
    """Which minors each row extends, or None if some row has more than `most` of them."""
    place = {state: index for index, state in enumerate(order)}
    columns = [sorted({place[state], place[kept], *(place[j] for j in graph[state])}) for state in order]
    last_chance = {column: index for index, row in enumerate(columns) for column in row}
    sets, moves = {0}, []
    for index, row in enumerate(columns):
        due = sum([1 << column for column in row if last_chance[column] == index])
        found = []
        for used in sorted(sets):
            # A column that no later row has must be used now.
            if not (missing := due & ~used) & (missing - 1):
                for column in (missing.bit_length() - 1,) if missing else row:
                    if not (later := used >> column) & 1:
                        found.append((used, used | 1 << column, order[column], later.bit_count() & 1 == 1))
        moves.append(found)
        sets = {move[1] for move in moves[-1]}
        if len(sets) > most:
            return None
    for index in reversed(range(len(moves))):
        moves[index] = [move for move in moves[index] if move[1] in sets]
        sets = {move[0] for move in moves[index]}
    return Plan(order, kept, moves)


def determinants(
    layout: Plan,
    ring: Ring,
    rows: Mapping[int, Mapping[int, Ratio]],
    rewards: Sequence[Mapping[int, Ratio]],
    most: int = sys.maxsize,
) -> list[Ratio]:
    """One value for each column of rewards, all with the same unknown positive factor.

    If it is likely to take more than `most` products of two terms, it raises `TooLong`.
    """
    meter, zero, kept, room = effort.Meter(), ring.one * 0, layout.kept, 8 * effort.current_budget()
    moved = [in_ring(column, ring) for column in rewards]
    # For each set, its minor under each column of rewards; under -1 while that column is not among those used.
    minors: dict[int, dict[int, fmpz_mpoly]] = {0: {-1: ring.one}}
    for done, (state, moves) in enumerate(zip(layout.order, layout.moves, strict=True)):
        effort.report("expanding minors", done, len(layout.order))
        weights, earned = whole_row(state, rows[state], [column.get(state) for column in moved], ring)
        entries, diagonal = {}, zero
        for target, weight in weights.items():
            entries[target], diagonal = (-weight, weight), weight if diagonal is zero else diagonal + weight
        entries[state] = diagonal, -diagonal
        extended: dict[int, dict[int, fmpz_mpoly]] = {}
        slowness, work = 2 + done // _ROWS_PER_WORD, 0
        for used, after, column, negative in moves:
            if not (known := minors.get(used)):
                continue
            sums = extended.get(after) or extended.setdefault(after, {})
            for which in earned if column == kept else known:
                if column == kept:
                    minor, entry = known[-1], -earned[which] if negative else earned[which]
                else:
                    minor, entry = known[which], entries[column][negative]
                if (cost := len(minor) * (len(entry) + _TERM_OVERHEAD)) > _TRIFLE:
                    meter.spend(len(minor), len(entry) + _TERM_OVERHEAD)
                    effort.charge(slowness * cost)
                    if meter.work > most:
                        raise TooLong
                else:
                    work += cost
                product = minor if entry.is_one() else minor * entry
                sums[which] = sums[which] + product if which in sums else product
        meter.work += work
        effort.charge(slowness * work + _PRODUCT_OVERHEAD * len(moves))
        # The work grows at least as the cube of the rows done, so most runs that are too long show it early.
        if meter.work * len(layout.order) ** 3 > most * max(done + 1, len(layout.order) // 2) ** 3:
            raise TooLong
        minors = extended
        if meter.work > room and sum(len(minor) for sums in minors.values() for minor in sums.values()) > room:
            raise effort.BudgetError
    (result,) = minors.values() or [{}]
    meter.spend(max(map(len, result.values()), default=0), 0)
    return [Ratio(ring, result.get(which, zero), ring.one) for which in range(len(rewards))]


# Smaller products than this are counted at the end of their row.
_TRIFLE = 1000
# Allocating and adding up a product costs about as much as this many more terms in the small factor.
_TERM_OVERHEAD = 2
# Beside elimination's large products, these many small ones are slower for each term, and have a cost of their own.
# Coefficients grow by a machine word in about this many rows.
_PRODUCT_OVERHEAD, _ROWS_PER_WORD = 300, 30


def in_ring(column: Mapping[int, Ratio], ring: Ring) -> dict[int, Ratio]:
    """Most states earn the very same value, which is moved once."""
    moved = {key: value.into(ring) for key, value in {id(value): value for value in column.values()}.items()}
    return {state: moved[id(value)] for state, value in column.items()}


def whole_row(
    state: int, row: Mapping[int, Ratio], rewards: Sequence[Ratio | None], ring: Ring
) -> tuple[dict[int, fmpz_mpoly], dict[int, fmpz_mpoly]]:
    """A state's weights and rewards, with the denominators cleared."""
    weights = {target: weight.into(ring) for target, weight in row.items() if target != state}
    earned = {which: reward.into(ring) for which, reward in enumerate(rewards) if reward is not None and reward.num}
    scale = ring.one
    for value in (*weights.values(), *earned.values()):
        if not value.den.is_one():
            scale *= value.den / value.den.gcd(scale)
    if scale is ring.one:
        return {j: weight.num for j, weight in weights.items()}, {which: r.num for which, r in earned.items()}
    entries = {target: weight.num * (scale / weight.den) for target, weight in weights.items()}
    return entries, {which: reward.num * (scale / reward.den) for which, reward in earned.items()}
