"""The paths from one regeneration point to the next, with the chance of each and the time spent along it."""

import re
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property

from derive.algebra import ONE, ZERO, Ratio, finite
from derive.errors import UndefinedError, UnsupportedError, quote
from derive.measure.quantities import DISCOUNT, Quantities
from derive.model.chain import Chain, Edge, Reward, Start, add, chances_of, explore_all, start_of
from derive.renewal.regeneration import carried, embed
from derive.solve import graph
from derive.solve.elimination import Elimination
from derive.solve.solver import Process, Solver

# A start, the states passed through, and the state reached.
Path = tuple[int, ...]

_MOST_PATHS = 3000
_ENDED, _FAILED = -2, -3


class Kernel(ABC):
    """`regeneration` may leave out states that could be regeneration points, as papers often do with down states."""

    def __init__(self, chain: Chain, regeneration: frozenset[int] | None) -> None:
        self.chain = chain
        self.regeneration = frozenset(range(len(chain.states))) if regeneration is None else regeneration
        self.targets: dict[int, list[int]] = {state: [] for state in range(len(chain.states))}
        for source, target in sorted(chain.edges):
            self.targets[source].append(target)
        self._trees: dict[int, list[Path]] = {}

    @abstractmethod
    def passage(self, path: Path, s: Ratio) -> Ratio:
        """E[exp(−sT); this path is taken], where T is the time to its end. At s = 0, the chance of the path."""

    @abstractmethod
    def stay(self, path: Path, s: Ratio) -> Ratio:
        """The Laplace transform of the chance of being at the path's end. At s = 0, the mean time spent there."""

    @cached_property
    def labels(self) -> list[str]:
        """The subscript of each state: the number that ends its name, or else its place."""
        self._refuse_tests()
        endings = (re.search(r"[0-9]+$", state) for state in self.chain.states)
        numbers = [found[0] if found else "" for found in endings]
        return numbers if all(numbers) and len(set(numbers)) == len(numbers) else [str(k) for k in range(len(numbers))]

    def _refuse_tests(self) -> None:
        if self.chain.tests:
            raise UnsupportedError("a model with periodic tests has no regeneration points, and so no kernel")

    def _is_fresh(self, edge: Edge) -> bool:
        """Whether every clock is new after this transition."""
        fired = [clock for clock in self.chain.running(edge[0]) if edge[1] in clock.fires[edge[0]]]
        causes = [None, *fired] if edge in self.chain.rates else fired
        answers = {not carried(self.chain, edge, cause) for cause in causes}
        if len(answers) > 1:
            raise UnsupportedError(f"{self.chain.arrow(edge)} is sometimes a regeneration and sometimes not")
        return answers.pop()

    def can_start(self, state: int) -> bool:
        """Whether the state is ever entered with every clock new."""
        return state in self.chain.start or any(j == state and self._is_fresh((i, j)) for i, j in self.chain.edges)

    def ends(self, path: Path) -> bool:
        return len(path) > 1 and path[-1] in self.regeneration and self._is_fresh((path[-2], path[-1]))

    def branches(self, path: Path) -> list[Path]:
        return [] if self.ends(path) else [(*path, target) for target in self.targets[path[-1]]]

    def paths(self, start: int) -> list[Path]:
        """Every path from `start`, itself first, each before those that extend it."""
        if start not in self._trees:
            found: list[Path] = [(start,)]
            for path in found:
                if len(found) > _MOST_PATHS or (not self.ends(path) and path[-1] in path[:-1]):
                    raise UnsupportedError(
                        f"from state {quote(self.chain.states[start])} there are too many ways, or endless ones, "
                        "to the next regeneration point for each to have a symbol"
                    )
                found += self.branches(path)
            self._trees[start] = found
        return self._trees[start]

    def epoch(self, start: int, until_failure: bool) -> list[Path]:
        """`paths`, without those that go on from a down state if the first failure is the end."""
        return [path for path in self.paths(start) if not until_failure or self.chain.down.isdisjoint(path[:-1])]

    def nodes(self, start: Start, until_failure: bool = False) -> list[int]:
        """The regeneration states that `start` leads to."""

        def onward(state: int) -> list[int]:
            ends = [path[-1] for path in self.epoch(state, until_failure) if self.ends(path)]
            return [end for end in ends if not (until_failure and end in self.chain.down)]

        return list(explore_all(chances_of(start), onward))

    def process(self, start: Start, s: Ratio, until_failure: bool = False) -> Process:
        """The embedded process, ended at rate `s`."""
        down = self.chain.down
        rows: dict[int, dict[int, Ratio]] = {_ENDED: {}, _FAILED: {_ENDED: s} if s else {}}
        stays: dict[int, dict[int, Ratio]] = {_ENDED: {}, _FAILED: dict.fromkeys(sorted(down)[:1], ONE)}
        moves: dict[int, dict[Edge, Ratio]] = {_ENDED: {}, _FAILED: {}}
        first: dict[int, Ratio] = {}
        for state, chance in chances_of(start).items():
            add(first, _FAILED if until_failure and state in down else state, chance)
        for node in self.nodes({state: chance for state, chance in first.items() if state >= 0}, until_failure):
            row, stay, move = rows.setdefault(node, {}), stays.setdefault(node, {}), moves.setdefault(node, {})
            for path in self.epoch(node, until_failure):
                if len(path) > 1:
                    add(move, (path[-2], path[-1]), self.passage(path, s))
                if until_failure and path[-1] in down:
                    add(row, _FAILED, self.passage(path, s))
                elif self.ends(path):
                    add(row, path[-1], self.passage(path, s))
                else:
                    add(stay, path[-1], self.stay(path, s) if s or self.branches(path) or len(path) > 1 else ONE)
            if s:
                row[_ENDED] = 1 - sum(row.values(), ZERO)
            rows[node] = {target: weight for target, weight in row.items() if weight}
        return Process({node: rows[node] for node in graph.reach(rows, first)}, start_of(first), stays, moves)

    def determinant(self, start: int, s: Ratio, until_failure: bool) -> Ratio:
        """det(I − q*(s)) over the regeneration states: the denominator that Cramer's rule gives."""
        rows = {node: row for node, row in self.process(start, s, until_failure).rows.items() if node >= 0}
        result = ONE
        if not s and all(min(row, default=0) >= 0 for row in rows.values()):
            return ZERO
        for _, pivot, _, _ in Elimination(rows, list(rows)).steps:
            result *= pivot
        return result

    def quantities(self, chain: Chain) -> Quantities:
        """A source of measures that knows the model only through this kernel."""
        self._refuse_tests()
        return _KernelQuantities(self)


class _KernelQuantities(Quantities):
    def __init__(self, kernel: Kernel) -> None:
        super().__init__(kernel.chain)
        self.kernel = kernel

    def solver(self, until_failure: bool, discounted: bool) -> Solver:
        return Solver(
            self.kernel.process(self.chain.initial, Ratio.of(DISCOUNT) if discounted else ZERO, until_failure)
        )


class ModelKernel(Kernel):
    """The kernel of the model itself, in its rates and the transforms of its distributions."""

    def __init__(self, chain: Chain, regeneration: frozenset[int] | None) -> None:
        super().__init__(chain, regeneration)
        self._solvers: dict[tuple[int, Ratio], tuple[Solver, dict[Path, int]]] = {}

    def passage(self, path: Path, s: Ratio) -> Ratio:
        if not s and len(path) == 2 and len(self.targets[path[0]]) == 1:
            return ONE
        solver, index = self._unrolled(path[0], s)
        return finite(solver.total(Reward({}, {(index[path[:-1]], index[path]): ONE})))

    def stay(self, path: Path, s: Ratio) -> Ratio:
        solver, index = self._unrolled(path[0], s)
        return finite(solver.total(Reward({index[path]: ONE})))

    def _unrolled(self, start: int, s: Ratio) -> tuple[Solver, dict[Path, int]]:
        """The chain whose states are the paths from `start`."""
        if (start, s) not in self._solvers:
            chain = self.chain
            if not self.can_start(start):
                raise UndefinedError(
                    f"state {quote(chain.states[start])} is never entered afresh, so it has no kernel of its own"
                )
            index = {path: place for place, path in enumerate(self.paths(start))}
            edges = {(index[path[:-1]], place): (path[-2], path[-1]) for path, place in index.items() if len(path) > 1}
            clocks = []
            for clock in chain.clocks:
                fires = {
                    place: {index[(*path, j)]: chance for j, chance in clock.fires[path[-1]].items()}
                    for path, place in index.items()
                    if path[-1] in clock.fires and not self.ends(path)
                }
                clocks.append(
                    replace(clock, fires=fires, restarts=frozenset(e for e in edges if edges[e] in clock.restarts))
                )
            rates = {edge: chain.rates[old] for edge, old in edges.items() if old in chain.rates}
            unrolled = Chain(tuple(chain.states[path[-1]] for path in index), 0, frozenset(), rates, {}, tuple(clocks))
            self._solvers[start, s] = Solver(embed(unrolled.killed(s) if s else unrolled)), index
        return self._solvers[start, s]
