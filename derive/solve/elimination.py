"""State elimination: the one routine behind formulas, exact numbers and straight-line code.

Row i holds the weights a_ij of the ways out of state i, and stands for the equation

    (Σ_j a_ij) x_i = r_i + Σ_j a_ij x_j,

where r is a column of rewards and x is zero at the states that are kept. Eliminating k reroutes each i → k over k's
ways out. A loop i → i is on both sides of the equation and is dropped, so nothing is ever subtracted (the algorithm of
Grassmann, Taksar and Heyman).

The steps are recorded, and each column of rewards is sent through the record. That is how measures share their work.
"""

from collections.abc import Mapping, Sequence
from typing import Generic, Protocol, Self, TypeAlias, TypeVar

from derive import effort


class Field(Protocol):
    def __add__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...
    def __truediv__(self, other: Self, /) -> Self: ...


T = TypeVar("T", bound=Field)
Rows: TypeAlias = Mapping[int, Mapping[int, T]]


class Elimination(Generic[T]):
    """The record of eliminating `order` from `rows`. With `keep_rows`, `values` can be asked for too."""

    def __init__(self, rows: Rows[T], order: Sequence[int], keep_rows: bool = False) -> None:
        # Each step: the state, the sum of its row, the weight of each way in, and its row divided by that sum.
        self.steps: list[tuple[int, T, dict[int, T], dict[int, T]]] = []
        live = {state: {j: a for j, a in row.items() if j != state} for state, row in rows.items()}
        sources: dict[int, dict[int, None]] = {state: {} for state in live}
        for state, row in live.items():
            for target in row:
                if target in sources:
                    sources[target][state] = None
        for done, state in enumerate(order):
            effort.report("eliminating states", done, len(order))
            row, ways_in = live.pop(state), sources.pop(state)
            weights = iter(row.values())
            pivot = next(weights)
            for weight in weights:
                pivot = pivot + weight
            onward = {target: weight / pivot for target, weight in row.items()} if len(row) > 1 or keep_rows else row
            entering = {}
            for source in ways_in:
                into = live[source]
                entering[source] = share = into.pop(state)
                for target, chance in onward.items():
                    if target == source:
                        continue
                    weight = share * chance if len(row) > 1 else share
                    if target in into:
                        into[target] = into[target] + weight
                    else:
                        into[target] = weight
                        if target in sources:
                            sources[target][source] = None
            for target in row:
                if target in sources:
                    del sources[target][state]
            self.steps.append((state, pivot, entering, onward if keep_rows else {}))
        self.rest = live

    def carry(self, column: Mapping[int, T], visits: dict[int, T] | None = None) -> dict[int, T]:
        """The rewards of the rows that were not eliminated. Absent means zero."""
        rewards = dict(column)
        for done, (state, pivot, entering, _) in enumerate(self.steps):
            if state not in rewards:
                continue
            effort.report("summing rewards", done, len(self.steps))
            visit = rewards.pop(state) / pivot
            if visits is not None:
                visits[state] = visit
            for source, share in entering.items():
                rewards[source] = rewards[source] + share * visit if source in rewards else share * visit
        return rewards

    def values(self, column: Mapping[int, T]) -> dict[int, T]:
        """x at every eliminated state, taking it as zero at all others."""
        values: dict[int, T] = {}
        self.carry(column, values)
        for state, _, _, onward in reversed(self.steps):
            for target, chance in onward.items():
                if target in values:
                    gain = chance * values[target]
                    values[state] = values[state] + gain if state in values else gain
        return values
