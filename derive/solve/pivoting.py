"""Orders in which to eliminate states. All are deterministic.

Elimination uses `least_fill`, which sweeps from the far end and so keeps few entries large. Expansion by minors wants
the narrowest front, and tries each of `SWEEPS`.
"""

import heapq
from collections.abc import Callable, Iterable, Iterator

from derive.solve.graph import Graph, components, dominators, postorder, reach, reverse

# Once every state takes this many updates, the chain is as good as full and the order no longer matters.
_FULL = 10_000

Rule = Callable[[Graph, int], list[int]]


def by_component(graph: Graph, rule: Rule) -> list[int]:
    """Every key of `graph`: components from the last to the first, and within each as `rule` has it."""
    order: list[int] = []
    for members in components(graph):
        inside = set(members)
        if len(members) > 1:
            members = rule({state: [j for j in graph[state] if j in inside] for state in members}, members[0])
        order += members
    return order


def _nested(graph: Graph, root: int) -> list[int]:
    """Each state after all that it dominates; larger nests first, then from far to near."""
    nearest = dominators(graph, root)
    nests: dict[int, list[int]] = {state: [] for state in graph}
    sizes = dict.fromkeys(graph, 1)
    for state in reach(graph, [root])[:0:-1]:
        nests[nearest[state]].append(state)
        sizes[nearest[state]] += sizes[state]
    for nest in nests.values():
        nest.sort(key=lambda state: sizes[state] == 1)
    return postorder(nests, [root])


def fewest_exits(graph: Graph, root: int) -> list[int]:
    """Regions that can be left through one state only go first, and that state right after them."""
    return _nested(reverse(graph), root)


def outward(graph: Graph, root: int) -> list[int]:
    return reach(graph, [root])


def inward(graph: Graph, root: int) -> list[int]:
    return reach(graph, [root])[::-1]


def inward_by_return(graph: Graph, root: int) -> list[int]:
    return reach(reverse(graph), [root])[::-1]


class _Fill:
    """The shape of a chain as its states are eliminated."""

    def __init__(self, graph: Graph) -> None:
        self.targets = {state: {j for j in row if j != state and j in graph} for state, row in graph.items()}
        self.sources: dict[int, set[int]] = {state: set() for state in graph}
        for state, row in self.targets.items():
            for target in row:
                self.sources[target].add(state)

    def cost(self, state: int) -> int:
        """The number of updates that eliminating the state would make."""
        return len(self.sources[state]) * len(self.targets[state])

    def eliminate(self, state: int) -> set[int]:
        """Returns the neighbours, whose costs change."""
        ways_in, ways_out = self.sources.pop(state), self.targets.pop(state)
        for neighbours, others, table in ((ways_in, ways_out, self.targets), (ways_out, ways_in, self.sources)):
            for neighbour in neighbours:
                linked = table[neighbour]
                linked |= others
                linked.discard(state)
                linked.discard(neighbour)
        return ways_in | ways_out


def least_fill(graph: Graph, root: int) -> list[int]:
    """Markowitz's rule: next, the state with the smallest product of ways in and ways out; the farthest on a tie."""
    fill, order = _Fill(graph), list[int]()
    nearness = {state: -place for place, state in enumerate(reach(fill.targets, [root]))}
    queue = [(fill.cost(state), nearness[state], state) for state in graph]
    heapq.heapify(queue)
    while queue:
        cost, _, state = heapq.heappop(queue)
        if state in fill.targets and cost == fill.cost(state):
            if cost > _FULL:
                return order + sorted(fill.targets, key=lambda state: (fill.cost(state), nearness[state]))
            order.append(state)
            for neighbour in fill.eliminate(state):
                heapq.heappush(queue, (fill.cost(neighbour), nearness[neighbour], neighbour))
    return order


def updates(graph: Graph, order: Iterable[int]) -> Iterator[tuple[int, int]]:
    """Each state of the order, with the number of updates that its elimination makes."""
    fill = _Fill(graph)
    for state in order:
        yield state, fill.cost(state)
        fill.eliminate(state)


def cheap_part(graph: Graph, order: Iterable[int], most: int) -> list[int]:
    """The states of the order that can be eliminated with at most so many updates each."""
    fill, cheap = _Fill(graph), []
    for state in order:
        if fill.cost(state) <= most:
            cheap.append(state)
            fill.eliminate(state)
    return cheap


SWEEPS: tuple[Rule, ...] = (fewest_exits, least_fill, inward, inward_by_return, outward)
