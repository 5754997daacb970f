"""How each measure is computed in a generated module: by its formula, by the recorded elimination, or on the chain."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from derive import effort
from derive.algebra import Infinite, Ratio, Value
from derive.emit.code.printer import Code, steps_in
from derive.emit.code.solved import is_over_time, on_the_chain
from derive.errors import UnsupportedError
from derive.model.chain import Chain
from derive.notation.tree import Node
from derive.solve.trace import Step, Tape
from derive.system.measures import Measures
from derive.system.quantities import Quantities
from derive.system.settings import FREQUENCY, TIME
from derive.system.solution import Solution

# Past this many terms, the elimination is shorter and faster than the formula.
_MOST_TERMS = 130
_BUDGET = 600
_MOST_STATES_OVER_TIME = 150


@dataclass
class Method:
    """`formula` is closed if `printable`, and otherwise refers to steps of the elimination."""

    formula: Value | None
    solved: Value | None
    printable: bool

    @property
    def parameters(self) -> frozenset[str]:
        return frozenset().union(*(v.parameters for v in (self.formula, self.solved) if isinstance(v, Ratio)))

    @property
    def extra(self) -> list[str]:
        timed = self.solved is not None and is_over_time(self.solved)
        return [TIME] * (timed or TIME in self.parameters) + [FREQUENCY] * (FREQUENCY in self.parameters)


class Planner:
    def __init__(self, solution: Solution) -> None:
        self.solution, self.tape = solution, Tape()
        self.general = bool(solution.chain.simplified().clocks)

        def source(chain: Chain) -> Quantities:
            return Quantities(chain, self.tape.cycle)

        self.traced = Measures(solution.description, solution.settings, source)
        # Elimination steps that are computed together, because they share most of their work.
        self.groups: list[tuple[set[int], list[Step]]] = []

    def closed_form(self, node: Node, most: int = _MOST_TERMS) -> Value | None:
        with suppress(effort.BudgetError), effort.budget(_BUDGET), self.solution.located():
            value = self.solution.measures.value(node)
            if isinstance(value, Infinite) or sum(value.terms) <= most:
                return value
        return None

    def method(self, node: Node) -> Method:
        solved = None
        with suppress(UnsupportedError):
            solved = on_the_chain(self.solution.measures, node)
        if solved is not None and is_over_time(solved):
            if self.general or len(self.solution.chain.states) > _MOST_STATES_OVER_TIME:
                raise UnsupportedError(
                    f"measures over time are generated for exponential models of up to {_MOST_STATES_OVER_TIME} states"
                )
            return Method(None, solved, False)
        if self.general:
            solved = None
        elif isinstance(solved, Ratio) and solved.atoms:
            return Method(None, solved, False)
        if (formula := self.closed_form(node)) is not None:
            return Method(formula, solved, True)
        with self.solution.located():
            try:
                formula = self.traced.value(node)
            except (
                effort.BudgetError
            ):  # A derivative cannot be taken of the elimination, so it is the formula or nothing.
                return Method(self.solution.measures.value(node), solved, False)
        self._group(steps_in([formula]) if isinstance(formula, Ratio) else [])
        return Method(formula, solved, False)

    def _group(self, steps: list[Step]) -> None:
        for step in steps:
            work = set(self.tape.needed([step.place]))
            home = next(
                (group for group in self.groups if 2 * len(group[0] & work) > max(len(work), len(group[0]))), None
            )
            if home is None:
                self.groups.append((work, [step]))
            elif not any(step in members for _, members in self.groups):
                home[0].update(work)
                home[1].append(step)


def split_signs(polynomial: Ratio) -> tuple[Ratio, Ratio]:
    """The terms with positive coefficients, and minus the others."""
    context = polynomial.ring.context
    gain = polynomial.with_poly(context.from_dict({powers: c for powers, c in polynomial.num.terms() if c > 0}))
    return gain, gain - polynomial.numerator


def formula_body(value: Value, code: Code, planner: Planner, arguments: str) -> list[str]:
    """The statements of a function that returns the value."""
    if isinstance(value, Infinite):
        return [f"return {'-' * (value.sign < 0)}numpy.inf"]
    if value.is_number and not code.precise:
        return [f"return {_float(value)}"]
    lines, steps, names = [], steps_in([value]), code.names("e")
    for number, (_, members) in enumerate(planner.groups, 1):
        if wanted := [step for step in members if step in steps and step not in code.known]:
            code.known |= dict(zip(wanted, names, strict=False))
            targets = ", ".join(code.known[step] if step in wanted else "_" for step in members)
            lines.append(f"{targets} = _elimination_{number}({arguments})")
    parts = [*split_signs(value.numerator), *split_signs(value.denominator)]
    signed = not code.precise and bool(parts[1] or parts[3])
    shared, results = code.statements((parts if parts[3] else parts[:3]) if signed else [value])
    code.known = {}
    return [*lines, *shared, f"return _Signed({', '.join(results)})" if signed else f"return {results[0]}"]


def _float(value: Ratio) -> str:
    try:
        return repr(float(value.fraction()))
    except OverflowError:
        return f"{'-' * (value.fraction() < 0)}numpy.inf"


def indent(lines: Iterable[str], levels: int = 1) -> list[str]:
    return ["    " * levels + line if line else "" for line in lines]
