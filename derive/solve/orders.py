"""Orders in which to eliminate states. All are deterministic.

Elimination uses `least_fill`, which sweeps from the far end and so keeps few entries large. Expansion by minors wants
the narrowest front, and tries each of `SWEEPS`.
"""

import heapq
from collections.abc import Callable, Iterator

from derive.solve.graph import Graph, components, dominators, postorder, reach, reverse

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


def least_fill(graph: Graph, root: int) -> list[int]:
    """Markowitz's rule: next, the state with the smallest product of ways in and ways out; the farthest on a tie."""
    return [state for state, _ in markowitz(graph, root)]


def markowitz(graph: Graph, root: int) -> Iterator[tuple[int, int]]:
    """The states in `least_fill` order, each with the number of updates its elimination makes."""
    targets = {state: {j for j in row if j != state and j in graph} for state, row in graph.items()}
    sources = {state: set(row) for state, row in reverse(targets).items()}
    nearness = {state: -place for place, state in enumerate(reach(targets, [root, *graph]))}
    queue = [(len(sources[state]) * len(targets[state]), nearness[state], state) for state in graph]
    heapq.heapify(queue)
    while queue:
        cost, _, state = heapq.heappop(queue)
        if state not in targets or cost != len(sources[state]) * len(targets[state]):
            continue
        yield state, cost
        ways_in, ways_out = sources.pop(state), targets.pop(state)
        for neighbours, others, table in ((ways_in, ways_out, targets), (ways_out, ways_in, sources)):
            for neighbour in neighbours:
                table[neighbour] |= others
                table[neighbour] -= {state, neighbour}
        for neighbour in ways_in | ways_out:
            heapq.heappush(queue, (len(sources[neighbour]) * len(targets[neighbour]), nearness[neighbour], neighbour))


SWEEPS: tuple[Rule, ...] = (fewest_exits, least_fill, inward, inward_by_return, outward)
