"""The answer to a question about a tested chain, in any arithmetic that can add, multiply and divide.

A stretch of time is a matrix: the chance of each state at its end, and in further columns the rewards on the way. The
matrix of the cycle is a chain of its own, which is solved by elimination.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Generic

from derive.algebra import ONE, Ratio
from derive.algebra.laplace import NoFormulaError
from derive.model.chain import Reward
from derive.model.schedule import Act, Run, Wait, Word, fold
from derive.notation.meaning import TIME
from derive.renewal.periodic.system import Question, Rows, System, unshifted
from derive.solve import graph
from derive.solve.cycles import order_keeping
from derive.solve.elimination import Elimination, T

# The node that closes a passage into a cycle.
_RETURN = -1
_MOST_KEPT = 5000


class Arithmetic(ABC, Generic[T]):
    """Numbers, and their matrices. Unless the methods on those are replaced, a matrix is rows without their zeros."""

    @abstractmethod
    def lift(self, value: Ratio) -> T: ...

    @abstractmethod
    def flow(self, rows: Rows, length: Ratio) -> Any:
        """The matrix of a time without tests: exp(Q·length), and the integral of exp(Qu) times each reward."""

    def matrix(self, rows: Rows) -> Any:
        return {i: {j: self.lift(weight) for j, weight in row.items()} for i, row in rows.items()}

    def times(self, left: Any, right: Any) -> Any:
        return {i: self.after(row, right) for i, row in left.items()}

    def row(self, matrix: Any, state: int) -> Mapping[int, T]:
        return dict(matrix[state])

    def after(self, vector: Mapping[int, T], matrix: Any) -> dict[int, T]:
        """Chances and rewards so far, a stretch later."""
        result = {column: value for column, value in vector.items() if column < 0}
        for state, chance in vector.items():
            for target, weight in self.row(matrix, state).items() if state >= 0 else ():
                result[target] = result[target] + chance * weight if target in result else chance * weight
        return result

    def visits(self, rows: Mapping[int, Mapping[int, T]], kept: int) -> dict[int, T]:
        """The mean number of visits to each node of an irreducible chain, for each visit to `kept`."""
        shape: Any = rows
        visits = {kept: self.lift(ONE)}
        for node, pivot, entering, _ in reversed(Elimination(rows, order_keeping(shape, kept)[:-1]).steps):
            visits[node] = _total(visits[source] * share for source, share in entering.items()) / pivot
        return visits


def _total(terms: Iterable[T]) -> T:
    first, *rest = terms
    return sum(rest, first)


class Solution(Generic[T]):
    """Questions about one system share their matrices. They may sum only these `rewards`."""

    def __init__(self, system: System, rewards: Sequence[Reward], arithmetic: Arithmetic[T]) -> None:
        self.system, self.rewards, self.arithmetic = system, rewards, arithmetic
        self.start = {state: arithmetic.lift(chance) for state, chance in system.chain.start.items()}
        self._letters: dict[Wait | Act, Any] = {}
        self._vectors: dict[Any, dict[int, T]] = {}

    def matrix(self, word: Word) -> Any:
        """None for a word without letters."""
        return fold(word, self._letter, self.arithmetic.times, None)

    def _letter(self, letter: Wait | Act) -> Any:
        if isinstance(letter, Wait) and letter.ticks > 1:
            return self.matrix(Run((Wait(1),), letter.ticks))
        if letter not in self._letters:
            rows, tick = self.system.rows(letter, self.rewards), self.system.schedule.tick
            self._letters[letter] = (
                self.arithmetic.flow(rows, tick) if isinstance(letter, Wait) else self.arithmetic.matrix(rows)
            )
        return self._letters[letter]

    def answer(self, question: Question) -> T | None:
        """None is zero."""
        vector, lift = self.vector(question), self.arithmetic.lift
        if question.kind in ("point", "settled"):
            terms = [vector[i] * lift(value) for i, value in question.reward.states.items() if i in vector]
            return _total(terms) if terms else None
        gain = vector.get(~self.rewards.index(question.reward))
        return gain / lift(self.system.schedule.cycle) if gain is not None and question.kind == "mean" else gain

    def vector(self, question: Question) -> dict[int, T]:
        """The chances at the question's time or after its cycle, with the rewards."""
        key = question if question.kind == "total" else (question.kind, question.time)
        if key not in self._vectors:
            if len(self._vectors) > _MOST_KEPT:
                self._vectors.clear()
            self._vectors[key] = self._vector(question)
        return self._vectors[key]

    def _vector(self, question: Question) -> dict[int, T]:
        arithmetic, system = self.arithmetic, self.system
        if question.kind in ("mean", "total"):
            cycle = self.matrix(question.cycle)
            if question.kind == "mean":
                return arithmetic.after(self._settled(question, cycle), cycle)
            return arithmetic.after(self._passage(self._rows(question, cycle), question.earning), cycle)
        if question.position is None:
            if TIME in question.time.parameters:
                raise NoFormulaError(
                    "with periodic tests, this measure needs a value for t", "Give one with --set t=…."
                )
            cause = "with periodic tests, this measure needs the number of tests before t, and that is not fixed"
            raise NoFormulaError(cause, "Give the intervals values too, or set t to a multiple of one, as in t = 2T.")
        vector, (ticks, rest) = self.start, question.position
        if question.kind == "settled":
            if "settled" not in self._vectors:
                self._vectors["settled"] = self._settled(question, self.matrix(question.cycle))
            vector = self._vectors["settled"]
        if ticks:
            vector = arithmetic.after(vector, self.matrix(system.schedule.word(ticks)))
        return arithmetic.after(vector, arithmetic.flow(system.rows(Wait(1), self.rewards), rest)) if rest else vector

    def _rows(self, question: Question, cycle: Any) -> dict[int, dict[int, T]]:
        rows = {}
        for node, targets in self.system.nodes(question.links).items():
            row = self.arithmetic.row(cycle, node)
            rows[node] = {target: row[target] for target in targets}
        return rows

    def _passage(self, rows: Mapping[int, Mapping[int, T]], inside: set[int]) -> dict[int, T]:
        """How many cycles start in each of these nodes, which the system leaves for good in the end."""
        passage = {_RETURN: {node: chance for node, chance in self.start.items() if node in inside}}
        for node in sorted(inside):
            passage[node] = {target: chance for target, chance in rows[node].items() if target in inside}
            if leaving := [chance for target, chance in rows[node].items() if target not in inside]:
                passage[node][_RETURN] = _total(leaving)
        return {node: count for node, count in self.arithmetic.visits(passage, _RETURN).items() if node in inside}

    def _settled(self, question: Question, cycle: Any) -> dict[int, T]:
        """The long-run share of cycles that start in each state."""
        rows = self._rows(question, cycle)
        classes, shares = graph.closed_classes(rows), dict[int, T]()
        passing = self._passage(rows, rows.keys() - question.recurrent) if len(classes) > 1 else {}
        # A derivative may be taken where a rate is zero. The node that is kept must be recurrent there too.
        links = self.system.links(question.cycle, weigh=unshifted) if self.system.is_shifted else rows
        lasting = {node for members in graph.closed_classes(links) for node in members}
        for members in classes:
            visits = self.arithmetic.visits({i: rows[i] for i in members}, min(lasting.intersection(members)))
            scale = self.arithmetic.lift(ONE) / _total(visits.values())
            if len(classes) > 1:
                entries = [count * rows[i][j] for i, count in passing.items() for j in rows[i] if j in visits]
                scale = scale * _total([*entries, *(self.start[i] for i in members if i in self.start)])
            shares |= {node: count * scale for node, count in visits.items()}
        return shares


def summed(question: Question) -> list[Reward]:
    """The rewards that need columns."""
    return [] if question.kind in ("point", "settled") else [question.reward]


def answer(question: Question, arithmetic: Arithmetic[T]) -> T | None:
    """None is zero."""
    return Solution(question.system, summed(question), arithmetic).answer(question)
