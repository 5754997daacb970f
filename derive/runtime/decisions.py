"""The decision diagram of some threshold gates, as tables of sums of products. It is built here, as counts may vary."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy

# How many inputs must work, and the inputs: k is the k-th variable, and ~k the k-th gate. The last gate is the system.
_Gates: TypeAlias = tuple[tuple[int, tuple[int, ...]], ...]
_MOST_NODES = 8_000_000


class _Decisions:
    """A node is its variable, and the nodes that follow if that works and if it does not. Node 1 works, and 0 fails."""

    def __init__(self, gates: _Gates, variables: int) -> None:
        self.nodes = [(variables, 0, 0), (variables, 1, 1)]
        self.places: dict[tuple[int, int, int], int] = {}
        self.known: dict[tuple[int, int, int], int] = {}
        found: list[int] = []
        for needed, inputs in gates:
            found.append(self._at_least(needed, [self._node(k, 1, 0) if k >= 0 else found[~k] for k in inputs]))
        self.top = found[-1]

    def _node(self, variable: int, works: int, fails: int) -> int:
        if works == fails:
            return works
        place = self.places.setdefault((variable, works, fails), len(self.nodes))
        if place == len(self.nodes):
            self.nodes.append((variable, works, fails))
        return place

    def _at_least(self, needed: int, inputs: Sequence[int]) -> int:
        """From the last input to the first: for each number that may still be needed, whether the rest give it."""
        rest = {0: 1}
        for after, each in enumerate(reversed(inputs), 1):
            needs = range(max(1, needed - len(inputs) + after), min(needed, after) + 1)
            rest = {0: 1} | {k: self._choose(each, rest[k - 1], rest.get(k, 0)) for k in needs}
        return rest.get(max(needed, 0), 0)

    def _choose(self, *first: int) -> int:
        """If the first node then the second, and else the third. It has its own stack, as diagrams are deep."""
        nodes, known, results = self.nodes, self.known, list[int]()
        waiting: list[Any] = [first]
        while waiting:
            task = waiting.pop()
            if len(task) == 2:
                fails = results.pop()
                results[-1] = known[task[1]] = self._node(task[0], results[-1], fails)
                _refuse_too_many(len(known))
            elif task[0] < 2 or task[1] == task[2]:
                results.append(task[1] if task[0] else task[2])
            elif task in known:
                results.append(known[task])
            else:
                variable = min(nodes[task[0]][0], nodes[task[1]][0], nodes[task[2]][0])
                a, b, c = (nodes[place] if nodes[place][0] == variable else (0, place, place) for place in task)
                waiting += [(variable, task), (a[2], b[2], c[2]), (a[1], b[1], c[1])]
        return results[0]


def _refuse_too_many(nodes: int) -> None:
    if nodes > _MOST_NODES:
        raise ValueError(f"the decision diagram of the structure outgrows the limit of {_MOST_NODES:,} nodes")


@lru_cache(maxsize=64)
def _nodes_of(gates: _Gates, variables: int) -> tuple[Any, int]:
    diagram = _Decisions(gates, variables)
    return numpy.array(diagram.nodes), diagram.top


@lru_cache(maxsize=64)
def _layers_of(gates: _Gates, variables: int, wanted: tuple[int, ...]) -> tuple[list[tuple[int, Any]], Any, int]:
    """The layers from the last variable up; the rows for up, for down and for the rate of failing; how many there are.

    Of those three, any whose place is not `wanted` is left at zero.
    A row is the chance that one node works and another does not, or else the rate at which a node fails. It is
    up × row + down × row + rate of failing × row, of its layer's variable. Rows 0 and 1 are those numbers.
    """
    nodes, top = _nodes_of(gates, variables)
    size, waiting, layers, count = len(nodes), dict[int, list[Any]](), [], 2

    def asked(first: Any, second: Any) -> Any:
        """The rows, which are filled in when their layers are reached. A node with itself stands for its rate."""
        rows, levels = numpy.array((first == 1) & (second == 0), int), numpy.minimum(nodes[first, 0], nodes[second, 0])
        is_open = (first > 0) & (second != 1) & (levels < variables)
        for level in numpy.unique(levels[is_open]).tolist():
            due = numpy.flatnonzero(is_open & (levels == level))
            waiting.setdefault(level, []).append((first[due] * size + second[due], rows, due))
        return rows

    ends = asked(numpy.array([top, 1, top]) * numpy.isin(range(3), wanted), numpy.array([0, top, top]))
    for level in range(variables):
        if requests := waiting.pop(level, None):
            keys = numpy.unique(numpy.concatenate([request[0] for request in requests]))
            for some, rows, due in requests:
                rows[due] = count + numpy.searchsorted(keys, some)
            pairs = numpy.stack(numpy.divmod(keys, size))
            works, fails = (numpy.where(nodes[pairs, 0] == level, nodes[pairs, k], pairs) for k in (1, 2))
            is_rate = pairs[0] == pairs[1]
            firsts = [numpy.where(is_rate | (side[0] != side[1]), side[0], 0) for side in (works, fails)]
            rows = asked(
                numpy.concatenate([*firsts, works[0] * is_rate]), numpy.concatenate([works[1], fails[1], fails[0]])
            )
            layers.append((level, (slice(count, count + len(keys)), rows.reshape(3, -1))))
            count += len(keys)
            _refuse_too_many(count)
    return layers[::-1], ends, count
