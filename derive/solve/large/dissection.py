"""An order of elimination for a large chain, by nested dissection (George and Liu's, on breadth-first levels).

A level that cuts the states in two goes after both halves. The states of each cut are eliminated together, in a dense
matrix with those around them: a front.
"""

from dataclasses import dataclass

import numpy as np

from derive.solve.large.arrays import Indices

_LEAF, _MOST_HUBS = 48, 300


@dataclass
class Front:
    """`parts` are the places of the earlier fronts that are left with a share of its states."""

    states: Indices
    border: Indices
    parts: list[int]


def dissect(size: int, sources: Indices, targets: Indices, most: int) -> list[Front] | None:
    """The fronts in their order, or None if a cut has more than `most` states."""
    pairs = np.unique(np.concatenate([sources * size + targets, targets * size + sources]))
    starts = np.searchsorted(pairs, np.arange(size + 1) * size).tolist()
    ends = (pairs % size).tolist()
    around = [ends[starts[state] : starts[state + 1]] for state in range(size)]
    degrees = np.diff(starts)
    # A state that is near to all, as one of renewal is, would leave no levels to choose from.
    hubs = [
        s for s in np.argsort(-degrees, kind="stable")[:_MOST_HUBS].tolist() if degrees[s] > 4 * degrees.mean() + 16
    ]
    search = _Search(around)
    cuts: list[tuple[list[int], int]] = [(hubs, -1)]
    waiting = [(sorted(set(range(size)).difference(hubs)), 0, 2 * size)]
    while waiting:
        states, above, whole = waiting.pop()
        if len(states) <= _LEAF:
            cuts.append((states, above))
            continue
        small: list[int] = []
        for levels in search.components(states):
            if (count := sum(map(len, levels))) <= _LEAF:
                small += [state for level in levels for state in level]
                if len(small) > _LEAF // 2:
                    cuts.append((small, above))
                    small = []
                continue
            before, cut, after = search.split(levels, evenly=count > 0.85 * whole)
            if len(cut) > most:
                return None
            cuts.append((cut, above))
            waiting += [(side, len(cuts) - 1, count) for side in (before, after)]
        cuts.append((small, above))
    return _fronts(cuts, around)


class _Search:
    def __init__(self, around: list[list[int]]) -> None:
        self.around, self.marks, self.mark = around, [0] * len(around), 0

    def _open(self, states: list[int]) -> None:
        self.mark += 1
        for state in states:
            self.marks[state] = self.mark

    def components(self, states: list[int]) -> list[list[list[int]]]:
        """The levels of each connected part, from the first of its states."""
        self._open(states)
        around, marks, mark, found = self.around, self.marks, self.mark, []
        for root in states:
            if marks[root] == mark:
                marks[root], levels, level = 0, [], [root]
                while level:
                    levels.append(level)
                    level = []
                    for state in levels[-1]:
                        for other in around[state]:
                            if marks[other] == mark:
                                marks[other] = 0
                                level.append(other)
                found.append(levels)
        return found

    def split(self, levels: list[list[int]], evenly: bool) -> tuple[list[int], list[int], list[int]]:
        """At the level that is smallest for what it parts. Each side begins with a state that is far from the cut.

        That suits a tree, but only peels a tangle: after a cut that parted little, the next one is made `evenly`.
        """
        if len(levels) < 3:
            (levels,) = self.components([state for level in levels[::-1] for state in level])
        sizes = np.array([len(level) for level in levels])
        through = sizes.cumsum()
        parted = (through - sizes) * (through[-1] - through)
        place = int(np.argmax(parted if evenly else parted / sizes))
        if not place:
            return [], [state for level in levels for state in level], []
        after = [state for level in levels[:place:-1] for state in level]
        before = [state for level in levels[:place] for state in level]
        beyond, cut = set(levels[place + 1]), list[int]()
        for state in levels[place]:
            (before if beyond.isdisjoint(self.around[state]) else cut).append(state)
        return before, cut, after


def _fronts(cuts: list[tuple[list[int], int]], around: list[list[int]]) -> list[Front]:
    below: list[list[int]] = [[] for _ in cuts]
    for place, (states, above) in enumerate(cuts[1:], 1):
        if states:
            below[above].append(place)
    order, stack = [], [0]
    while stack:
        order.append(stack.pop())
        stack += below[order[-1]]
    fronts: list[Front] = []
    places: dict[int, int] = {}
    borders: dict[int, set[int]] = {}
    done: set[int] = set()
    for cut in reversed(order):
        states = cuts[cut][0]
        done.update(states)
        near = set[int]().union(*(around[state] for state in states), *(borders.pop(part) for part in below[cut]))
        places[cut], borders[cut] = len(fronts), near - done
        border = np.array(sorted(borders[cut]), dtype=np.intp)
        fronts.append(Front(np.array(states, dtype=np.intp), border, [places[part] for part in below[cut]]))
    return fronts


def cost(fronts: list[Front]) -> tuple[int, int]:
    """The products that the elimination takes, and the most floats that it holds at once."""
    work = held = peak = 0
    for front in fronts:
        own, border = len(front.states), len(front.border)
        work += own**3 + own * own * border + own * border * border + 100 * (own + border) ** 2
        peak = max(peak, held + 2 * (own + border) ** 2 + own * own)
        held += own * (own + 2 * border) + border**2 - sum(len(fronts[part].border) ** 2 for part in front.parts)
    return work, peak
